"""The statements of a COMPOSE or a PROGRAM, as steps on blocks that deq's wire numbers name."""

from collections.abc import Callable, Mapping, Sequence
from itertools import count
from typing import Any, NamedTuple

from deqagram import ComposeStatement as InCompose
from deqagram import Instruction, Target
from deqagram import ProgramStatement as InProgram

from edem_ref import limits
from edem_ref.errors import InputError, counted, unknown_name
from edem_ref.files.deq.routines import routine_of
from edem_ref.files.deq.sources import Loop, Statement, Written, expected_bit, product
from edem_ref.files.deq.steps import Apply, Assert, Correct, Routine, Step
from edem_ref.gadgets.code import Code
from edem_ref.origins import Place, Tie
from edem_ref.programs.conditions import identity_gadget


class _Port(NamedTuple):
    wire: str
    code: Code
    place: Place


class ProgramReader:
    """`look_up` gives the routine of a name."""

    def __init__(
        self, written: Written, codes: Mapping[str, Code], look_up: Callable[[str], Routine]
    ) -> None:
        self._written, self._codes, self._look_up = written, codes, look_up
        self._inputs: list[_Port] = []
        self._outputs: list[_Port] = []
        self._loops = count(1)
        self._tie: Tie | None = None
        self._steps = self._read(written.body, in_loop=False)
        # A PROGRAM that declares no ports has those that its calls leave open.
        self.declares_ports = bool(self._inputs or self._outputs or written.keyword == "COMPOSE")

    def routine(self) -> Routine:
        name, place = self._written.name, self._written.place
        if not self.declares_ports:
            return routine_of(name, place, self._steps, *_open_wires(self._steps), self._tie)
        # A block gets its code from the gadget that takes it, so one that passes through needs one.
        taken = {wire for step in self._steps if isinstance(step, Apply) for wire in step.inputs}
        idle = [
            Apply(Routine(identity_gadget(port.code)), [port.wire], [port.wire], port.place)
            for port in self._inputs
            if port.wire not in taken
        ]
        inputs, outputs = ([port.wire for port in side] for side in (self._inputs, self._outputs))
        routine = routine_of(name, place, [*idle, *self._steps], inputs, outputs, self._tie)
        found = routine.callee.input_codes + routine.callee.output_codes
        for port, code in zip(self._inputs + self._outputs, found, strict=True):
            if reason := port.code.mismatch(code):
                message = f"wire {port.wire} carries {code.name!r}, not {port.code.name!r}"
                raise port.place.error(f"{message}: {reason}")
        return routine

    def _read(self, statements: Sequence[Statement], in_loop: bool) -> list[Step]:
        steps: list[Step] = []
        for node, place in statements:
            with place.blamed():
                steps += self._steps_of(node, place, in_loop)
                limits.CALLS.check(len(steps), f"up to here, {self._written.name!r} has")
        return steps

    def _steps_of(self, node: Any, place: Place, in_loop: bool) -> Sequence[Step]:
        match node:
            case InCompose.Instruction(short) | InProgram.Instruction(short):
                return [_short_call(self._look_up(short.name), short, place)]
            case InCompose.GadgetApplication(call) | InProgram.GadgetApplication(call):
                wires = ([*map(str, side or ())] for side in (call.in_indices, call.out_indices))
                return [Apply(self._look_up(call.gadget_name), next(wires), next(wires), place)]
            case InCompose.ConditionalCorrection(c) | InProgram.ConditionalCorrection(c):
                return [Correct(product(c.paulis), str(c.wire), c.readout_offset, place)]
            case InProgram.VirtualCorrection(virtual):
                return [Correct(product(virtual.paulis), str(virtual.wire), None, place)]
            case InProgram.Assert(assertion):
                if not isinstance(target := assertion.target, Target.MeasurementRecord):
                    raise InputError("ASSERT_EQ takes a readout, like rec[-1]")
                return [Assert(target.offset, expected_bit(assertion.expected_value), place)]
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

    def _loop(self, body: list[Step], times: int, place: Place) -> list[Step]:
        """A repeated call where the body can stand alone, and otherwise the body written out."""
        inputs, outputs = _open_wires(body)
        if not body:
            return body
        if times == 1 or inputs != outputs or not _stands_alone(body):
            self._tie = self._tie or Tie(place, "this loop is written out as the file is read")
            limits.CALLS.check(len(body) * times, "written out, the loop has")
            return body * times
        if len(body) == 1 and isinstance(only := body[0], Apply):
            return [only._replace(repeat=only.repeat * times)]
        name = f"{self._written.name}_repeat{next(self._loops)}"
        return [
            Apply(routine_of(name, place, body, inputs, outputs), inputs, outputs, place, times)
        ]


def _short_call(routine: Routine, written: Instruction, place: Place) -> Apply:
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
    return Apply(routine, wires[:takes], wires[:gives], place)


def _open_wires(steps: Sequence[Step]) -> tuple[list[str], list[str]]:
    """Those that are taken before they are produced, and those that are left, by their numbers."""
    inputs: set[str] = set()
    produced: set[str] = set()
    live: set[str] = set()
    for step in steps:
        if isinstance(step, Apply):
            inputs |= set(step.inputs) - produced
            produced.update(step.outputs)
            live = live.difference(step.inputs).union(step.outputs)
    return sorted(inputs, key=int), sorted(live, key=int)


def _stands_alone(steps: Sequence[Step]) -> bool:
    """Whether they refer only to their own readouts, and to wires that their own calls use."""
    wires = {w for s in steps if isinstance(s, Apply) for w in (*s.inputs, *s.outputs)}
    readouts = 0
    for step in steps:
        if isinstance(step, Apply):
            readouts += step.readouts
        elif (step.back or 0) > readouts or (isinstance(step, Correct) and step.wire not in wires):
            return False
    return True
