"""The steps of a COMPOSE or a PROGRAM, and the routines that they call."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from edem_ref.core.pauli import Pauli
from edem_ref.gadgets.gadget import Gadget
from edem_ref.origins import Place, Tie
from edem_ref.programs.program import Program


class Assertion(NamedTuple):
    """That the readout with this number, from the first of a routine, has this value."""

    readout: int
    value: int
    place: Place


class Routine(NamedTuple):
    """What can be called. Its outcomes are all its readouts, and its assertions are a caller's too.

    `conditional` is the place of some CONDITIONAL in it, and `tie` a reason why its loops cannot
    be varied, both at any depth. It `stretches` if a loop in it has readouts.
    """

    callee: Gadget | Program
    assertions: Sequence[Assertion] = ()
    conditional: Place | None = None
    tie: Tie | None = None
    stretches: bool = False


class Apply(NamedTuple):
    routine: Routine
    inputs: Sequence[str]
    outputs: Sequence[str]
    place: Place
    repeat: int = 1

    @property
    def readouts(self) -> int:
        return self.repeat * self.routine.callee.num_outcomes


class Correct(NamedTuple):
    """A Pauli on a wire, if the readout `back` places back is 1, or in any case."""

    pauli: Pauli
    wire: str
    back: int | None
    place: Place


class Assert(NamedTuple):
    back: int
    value: int
    place: Place


Step = Apply | Correct | Assert


def stretches(steps: Sequence[Step]) -> bool:
    """Whether the number of their readouts depends on the count of a loop."""
    calls = (step for step in steps if isinstance(step, Apply) and step.readouts)
    return any(call.repeat > 1 or call.routine.stretches for call in calls)


def first_tie(steps: Sequence[Step]) -> Tie | None:
    """What keeps their loops from being varied. `rec[-k]` counts back through a loop's readouts."""
    # So many of the latest readouts are the same ones at every length.
    steady = math.inf
    for step in steps:
        if not isinstance(step, Apply):
            if (step.back or 0) > steady:
                reason = f"which readout rec[-{step.back}] names depends on the count of a loop"
                return Tie(step.place, reason)
            continue
        routine = step.routine
        if routine.tie:
            return routine.tie
        if routine.assertions and (step.repeat > 1 or routine.stretches):
            reason = "this assertion is in a loop, or in a called program with readouts in a loop"
            return Tie(routine.assertions[0].place, reason)
        if stretches([step]):
            steady = 0 if routine.stretches else routine.callee.num_outcomes
        else:
            steady += step.readouts
    return None
