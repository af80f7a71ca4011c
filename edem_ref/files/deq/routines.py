"""From the steps of a COMPOSE or a PROGRAM to a program, with its assertions."""

import re
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import replace
from itertools import accumulate

from edem_ref import limits
from edem_ref.errors import EdemError, InputError
from edem_ref.files.deq.steps import Apply, Assert, Assertion, Routine, Step, first_tie, stretches
from edem_ref.origins import Origin, Place, Tie
from edem_ref.programs.calls import Call
from edem_ref.programs.conditions import ConditionalPauli
from edem_ref.programs.observable import Observable, Term
from edem_ref.programs.program import Program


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
        # Counted from the end, the last repetition stays the last when the loop is varied.
        repetition = -1 if repetition == call.repeat - 1 else repetition
        term = Term(call.name, outcome, None if call.repeat == 1 else repetition)
        return Observable((term,), constant)


def routine_of(
    name: str,
    place: Place,
    steps: Sequence[Step],
    inputs: Sequence[str],
    outputs: Sequence[str],
    tie: Tie | None = None,
) -> Routine:
    calls: list[Call | ConditionalPauli] = []
    places: list[Place] = []
    assertions: list[Assertion] = []
    conditions: dict[int, int] = {}
    conditional, readouts = None, 0
    limits.OBSERVABLES.check(sum(isinstance(step, Assert) for step in steps), f"{name!r} has")
    for step in steps:
        with step.place.blamed():
            if isinstance(step, Assert):
                assertions.append(Assertion(_earlier(step.back, readouts), step.value, step.place))
                continue
            if isinstance(step, Apply):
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
    tie = tie or first_tie(steps)
    program.origin = Origin(place, tie=tie)
    return Routine(program, assertions, conditional, tie, stretches(steps))


def _call(step: Apply, number: int) -> Call:
    callee = step.routine.callee
    name = f"{callee.name}_{number}" if callee.num_outcomes else None
    return Call(callee, step.inputs, step.outputs, name=name, repeat=step.repeat)


def _earlier(back: int, readouts: int) -> int:
    if not 1 <= back <= readouts:
        raise InputError(f"rec[-{back}] names no readout; there are {readouts:,} so far")
    return readouts - back


def _inherited(step: Apply, first: int, before: int) -> list[Assertion]:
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
    observed.origin = replace(program.origin, claims=places)
    return observed
