"""A COMPOSE or a PROGRAM. Both become a program, whose blocks are named by deq's wire numbers."""

import re
from bisect import bisect_right
from collections.abc import Callable, Mapping, Sequence
from itertools import accumulate, count
from typing import Any, NamedTuple

from deqagram import ComposeStatement as InCompose
from deqagram import Instruction, Target
from deqagram import ProgramStatement as InProgram

from edem_ref import limits
from edem_ref.algebra.pauli import Pauli
from edem_ref.errors import EdemError, InputError, counted, unknown_name
from edem_ref.files.deq.sources import Loop, Statement, Written, expected_bit, product
from edem_ref.gadgets.code import Code
from edem_ref.gadgets.gadget import Gadget
from edem_ref.origins import Origin, Place
from edem_ref.programs.conditions import ConditionalPauli, identity_gadget
from edem_ref.programs.network import Call
from edem_ref.programs.observable import Observable, Term
from edem_ref.programs.program import Program


class Assertion(NamedTuple):
    """That the readout with this number, from the first of a routine, has this value."""

    readout: int
    value: int
    place: Place


class Routine(NamedTuple):
    """What can be called. Its outcomes are all its readouts, and its assertions are a caller's too.

    `conditional` is the place of some CONDITIONAL in it, at any depth.
    """

    callee: Gadget | Program
    assertions: Sequence[Assertion] = ()
    conditional: Place | None = None


class _Apply(NamedTuple):
    routine: Routine
    inputs: Sequence[str]
    outputs: Sequence[str]
    place: Place
    repeat: int = 1

    @property
    def readouts(self) -> int:
        return self.repeat * self.routine.callee.num_outcomes


class _Correct(NamedTuple):
    """A Pauli on a wire, if the readout `back` places back is 1, or in any case."""

    pauli: Pauli
    wire: str
    back: int | None
    place: Place


class _Assert(NamedTuple):
    back: int
    value: int
    place: Place


class _Port(NamedTuple):
    wire: str
    code: Code
    place: Place


_Step = _Apply | _Correct | _Assert


class ProgramReader:
    """`look_up` gives the routine of a name."""

    def __init__(
        self, written: Written, codes: Mapping[str, Code], look_up: Callable[[str], Routine]
    ) -> None:
        self._written, self._codes, self._look_up = written, codes, look_up
        self._inputs: list[_Port] = []
        self._outputs: list[_Port] = []
        self._loops = count(1)
        self._steps = self._read(written.body, in_loop=False)
        # A PROGRAM that declares no ports has those that its calls leave open.
        self.declares_ports = bool(self._inputs or self._outputs or written.keyword == "COMPOSE")

    def routine(self) -> Routine:
        name, place = self._written.name, self._written.place
        if not self.declares_ports:
            return _routine(name, place, self._steps, *_open_wires(self._steps))
        # A block gets its code from the gadget that takes it, so one that passes through needs one.
        taken = {wire for step in self._steps if isinstance(step, _Apply) for wire in step.inputs}
        idle = [
            _Apply(Routine(identity_gadget(port.code)), [port.wire], [port.wire], port.place)
            for port in self._inputs
            if port.wire not in taken
        ]
        wires = ([port.wire for port in side] for side in (self._inputs, self._outputs))
        routine = _routine(name, place, [*idle, *self._steps], *wires)
        found = routine.callee.input_codes + routine.callee.output_codes
        for port, code in zip(self._inputs + self._outputs, found, strict=True):
            if reason := port.code.mismatch(code):
                message = f"wire {port.wire} carries {code.name!r}, not {port.code.name!r}"
                raise port.place.error(f"{message}: {reason}")
        return routine

    def _read(self, statements: Sequence[Statement], in_loop: bool) -> list[_Step]:
        steps: list[_Step] = []
        for node, place in statements:
            with place.blamed():
                steps += self._steps_of(node, place, in_loop)
                limits.CALLS.check(len(steps), f"up to here, {self._written.name!r} has")
        return steps

    def _steps_of(self, node: Any, place: Place, in_loop: bool) -> Sequence[_Step]:
        match node:
            case InCompose.Instruction(short) | InProgram.Instruction(short):
                return [_short_call(self._look_up(short.name), short, place)]
            case InCompose.GadgetApplication(call) | InProgram.GadgetApplication(call):
                wires = ([*map(str, side or ())] for side in (call.in_indices, call.out_indices))
                return [_Apply(self._look_up(call.gadget_name), next(wires), next(wires), place)]
            case InCompose.ConditionalCorrection(c) | InProgram.ConditionalCorrection(c):
                return [_Correct(product(c.paulis), str(c.wire), c.readout_offset, place)]
            case InProgram.VirtualCorrection(virtual):
                return [_Correct(product(virtual.paulis), str(virtual.wire), None, place)]
            case InProgram.Assert(assertion):
                if not isinstance(target := assertion.target, Target.MeasurementRecord):
                    raise InputError("ASSERT_EQ takes a readout, like rec[-1]")
                return [_Assert(target.offset, expected_bit(assertion.expected_value), place)]
            case Loop():
                return self._loop(self._read(node.body, in_loop=True), node.times, place)
        if in_loop:
            raise InputError("a port cannot be inside a REPEAT block")
        entering = isinstance(node, InCompose.InputPort | InProgram.InputPort)
        (self._inputs if entering else self._outputs).append(self._port(node.port, place))
        return []

    def _port(self, port: Any, place: Place) -> _Port:
        if port.code_name not in self._codes:
            raise InputError(unknown_name("code", port.code_name, self._codes))
        if len(port.qubit_indices) != 1:
            raise InputError("outside a GADGET, a port names one wire, which is a whole block")
        return _Port(str(port.qubit_indices[0]), self._codes[port.code_name], place)

    def _loop(self, body: list[_Step], times: int, place: Place) -> list[_Step]:
        """A repeated call where the body can stand alone, and otherwise the body written out."""
        inputs, outputs = _open_wires(body)
        if times == 1 or not body:
            return body
        if inputs != outputs or not _stands_alone(body):
            limits.CALLS.check(len(body) * times, "written out, the loop has")
            return body * times
        if len(body) == 1 and isinstance(only := body[0], _Apply):
            return [only._replace(repeat=only.repeat * times)]
        name = f"{self._written.name}_repeat{next(self._loops)}"
        return [_Apply(_routine(name, place, body, inputs, outputs), inputs, outputs, place, times)]


def _short_call(routine: Routine, written: Instruction, place: Place) -> _Apply:
    """In `Name 0 1`, the inputs and the outputs each take as many wires as they need."""
    takes, gives = len(routine.callee.input_codes), len(routine.callee.output_codes)
    wires = [
        str(t.index) for t in written.targets if isinstance(t, Target.Qubit) and not t.inverted
    ]
    if written.arguments or written.tag or len(wires) < len(written.targets):
        raise InputError(f"a call of {written.name!r} takes only the numbers of wires")
    if len(wires) != max(takes, gives):
        needed = counted(max(takes, gives), "wire")
        raise InputError(f"{written.name!r} needs {needed}, and the call names {len(wires)}")
    return _Apply(routine, wires[:takes], wires[:gives], place)


def _open_wires(steps: Sequence[_Step]) -> tuple[list[str], list[str]]:
    """Those that are taken before they are produced, and those that are left, by their numbers."""
    inputs: set[str] = set()
    produced: set[str] = set()
    live: set[str] = set()
    for step in steps:
        if isinstance(step, _Apply):
            inputs |= set(step.inputs) - produced
            produced.update(step.outputs)
            live = live.difference(step.inputs).union(step.outputs)
    return sorted(inputs, key=int), sorted(live, key=int)


def _stands_alone(steps: Sequence[_Step]) -> bool:
    """Whether they refer only to their own readouts, and to wires that their own calls use."""
    wires = {w for s in steps if isinstance(s, _Apply) for w in (*s.inputs, *s.outputs)}
    readouts = 0
    for step in steps:
        if isinstance(step, _Apply):
            readouts += step.readouts
        elif (step.back or 0) > readouts or (isinstance(step, _Correct) and step.wire not in wires):
            return False
    return True


class _Record:
    """The readouts of some calls in order, as terms of observables."""

    def __init__(self, calls: Sequence[Call | ConditionalPauli]) -> None:
        self._calls = [call for call in calls if isinstance(call, Call) and call.name]
        counts = (call.repeat * call.gadget.num_outcomes for call in self._calls)
        self._starts = list(accumulate(counts, initial=0))

    def observable(self, readout: int, constant: int = 0) -> Observable:
        number = bisect_right(self._starts, readout) - 1
        call = self._calls[number]
        assert call.name
        repetition, outcome = divmod(readout - self._starts[number], call.gadget.num_outcomes)
        term = Term(call.name, outcome, None if call.repeat == 1 else repetition)
        return Observable((term,), constant)


def _routine(
    name: str, place: Place, steps: Sequence[_Step], inputs: Sequence[str], outputs: Sequence[str]
) -> Routine:
    calls: list[Call | ConditionalPauli] = []
    places: list[Place] = []
    assertions: list[Assertion] = []
    conditions: dict[int, int] = {}
    conditional, readouts = None, 0
    limits.OBSERVABLES.check(sum(isinstance(step, _Assert) for step in steps), f"{name!r} has")
    for step in steps:
        with step.place.blamed():
            if isinstance(step, _Assert):
                assertions.append(Assertion(_earlier(step.back, readouts), step.value, step.place))
                continue
            if isinstance(step, _Apply):
                calls.append(_call(step, len(calls)))
                assertions += _inherited(step, readouts, len(assertions))
                conditional = conditional or step.routine.conditional
                readouts += step.readouts
            else:
                if step.back is not None:
                    conditions[len(calls)], conditional = _earlier(step.back, readouts), step.place
                calls.append(ConditionalPauli(step.pauli, step.wire))
            places.append(step.place)
    record = _Record(calls)
    for number, readout in conditions.items():
        pauli = calls[number]
        assert isinstance(pauli, ConditionalPauli)
        calls[number] = ConditionalPauli(pauli.pauli, pauli.block, when=record.observable(readout))
    try:
        program = Program(calls, inputs=inputs, outputs=outputs, name=name)
    except EdemError as error:
        raise _in_deq_terms(error, places, place) from None
    program.origin = Origin(place)
    return Routine(program, assertions, conditional)


def _call(step: _Apply, number: int) -> Call:
    callee = step.routine.callee
    name = f"{callee.name}_{number}" if callee.num_outcomes else None
    return Call(callee, step.inputs, step.outputs, name=name, repeat=step.repeat)


def _earlier(back: int, readouts: int) -> int:
    if not 1 <= back <= readouts:
        raise InputError(f"rec[-{back}] names no readout; there are {readouts:,} so far")
    return readouts - back


def _inherited(step: _Apply, first: int, before: int) -> list[Assertion]:
    own, length = step.routine.assertions, step.routine.callee.num_outcomes
    limits.OBSERVABLES.check(before + len(own) * step.repeat, "with this, the program has")
    starts = (first + repetition * length for repetition in range(step.repeat if own else 0))
    return [each._replace(readout=start + each.readout) for start in starts for each in own]


def _in_deq_terms(error: EdemError, places: Sequence[Place], whole: Place) -> EdemError:
    message = re.sub(r"calls\[(\d+)\]", lambda n: f"line {places[int(n[1])].line}", error.message)
    message = message.replace("list it in 'outputs'", "name it in an OUTPUT")
    match error.path:
        case ("calls", int(number), *_):
            return places[number].error(message, type(error))
    return whole.error(message, type(error))


def with_assertions(routine: Routine) -> Program:
    """With one observable for each assertion, if there are any."""
    program = routine.callee
    assert isinstance(program, Program) and program.origin
    if not routine.assertions:
        return program
    record = _Record(program.calls)
    observables = [record.observable(each.readout, each.value) for each in routine.assertions]
    places = {f"observables[{k}]": each.place for k, each in enumerate(routine.assertions)}
    observed = program.replace(observables=observables)
    observed.origin = Origin(program.origin.place, places)
    return observed
