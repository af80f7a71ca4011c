"""The physical faults behind a mechanism.

One walk back through the calls keeps, for each qubit, the set of detectors and observables that
an error there flips. It holds no matrix and skips the periods of long loops, so it also serves
jobs that only the fast engine takes.
"""

from collections.abc import Collection, Hashable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, partial
from operator import add
from typing import NamedTuple

from edem_ref import limits
from edem_ref.core import plan
from edem_ref.gadgets.gadget import Gadget
from edem_ref.oracle.sensitivity import Walk, Wire, carries, moved
from edem_ref.programs.faults import Effect, PhysicalFault, in_program
from edem_ref.programs.lowering import Lowered
from edem_ref.programs.numbering import numbers_from
from edem_ref.programs.periods import find_period
from edem_ref.programs.program import Program

# With so few repetitions left, looking for a period is not worth it.
_SHORT_LOOP = 4


@dataclass
class Causes:
    """How many faults have one effect, and the last few of them in causal order."""

    count: int
    faults: list[PhysicalFault]


def trace_faults(program: Program, effects: Collection[Effect], most: int) -> dict[Effect, Causes]:
    """The causes of these effects, and of those that differ from one only in the observables.

    Faults that never happen are left out.

    >>> from edem_ref import cut
    >>> program = cut("H 3\\nZ_ERROR(0.25) 3\\nMX 3\\nDETECTOR rec[-1]")
    >>> print(trace_faults(program, [Effect((0,), ())], 1)[(0,), ()].faults[0])
    Z3 from Z_ERROR on line 2, p = 0.25
    """
    if not effects:
        return {}
    tracer = _Tracer(program.frameless, effects, most)
    with suppress(_Finished):
        tracer.through(program.frameless.plan.body, [])
    return tracer.found


class _Finished(Exception):
    """No earlier fault can flip a row that is watched."""


class _Position(NamedTuple):
    """How many of each come before a point of the program."""

    detectors: int
    faults: int


class _Tracer(plan.Walk[Gadget, Wire]):
    backwards = True

    def __init__(self, lowered: Lowered, effects: Collection[Effect], most: int) -> None:
        self.lowered, self.most, program = lowered, most, lowered.program
        self.wanted = {effect.detectors for effect in effects}
        self.watched = {d for effect in effects for d in effect.detectors}
        self.watched |= {-1 - k for e in effects if not e.detectors for k in e.observables}
        self.unseen = set(self.watched)
        self.found: dict[Effect, Causes] = {}
        self.circuit = cache(Gadget.physical_circuit)
        faults = sum(n * gadget.num_faults for gadget, n in program.gadget_counts.items())
        self.position = _Position(program.num_detectors, faults)
        self.walked = 0
        # How many of the blocks that are open carry a row that is watched.
        self.carrying = 0

    def loop(self, node: plan.Loop[Gadget], values: Sequence[Wire]) -> Sequence[Wire]:
        """Once the wires come round, jump to the next watched detector or to the loop's start."""
        wires, left, end = list(values), node.count, self.position.detectors

        def step() -> None:
            wires[:] = self.through(node.body, wires)

        def look() -> tuple[Hashable, int, tuple[_Position, dict[Effect, int]]]:
            # The detectors below `end` are the loop's own, and move along with it.
            here = self.position.detectors
            passed = {d for d in self.watched if here <= d < end}
            listed = sum(len(causes.faults) for causes in self.found.values())
            state = tuple(moved(wire, end, lambda d: (d - here,)) for wire in wires), len(passed)
            counts = {effect: causes.count for effect, causes in self.found.items()}
            return (state, listed, carries(wires, passed) and here + 1), 0, (self.position, counts)

        while left > _SHORT_LOOP:
            left, period = find_period(left, look, step, lambda *_: None)
            if period:
                periods, stride = self._skip(left // period.length, *period.since)
                wires[:] = (moved(wire, end, partial(add, -periods * stride)) for wire in wires)
                left -= periods * period.length
        for _ in range(left):
            step()
        return wires

    def _skip(self, most: int, then: _Position, counts: dict[Effect, int]) -> tuple[int, int]:
        """Returns how many periods were skipped, and the detectors in each."""
        here = self.position.detectors
        periods, stride = most, then.detectors - here
        if stride:
            ahead = max((d for d in self.watched if 0 <= d < here), default=-1)
            periods = min(periods, (here - ahead - 1) // stride)
        for effect, causes in self.found.items():
            causes.count += periods * (causes.count - counts.get(effect, 0))
        steps = zip(then, self.position, strict=True)
        self.position = _Position(*(new - periods * (old - new) for old, new in steps))
        return periods, stride

    def apply(self, node: plan.Apply[Gadget], values: Sequence[Wire]) -> Sequence[Wire]:
        gadget, moves = node.operation, self.lowered.sources[node].moves
        self.walked += 1
        limits.CALLS.check(self.walked, "listing the faults takes at least", "pass --show 0")
        detectors, faults = self.position
        self.position = _Position(detectors - gadget.num_detectors, faults - gadget.num_faults)
        own = numbers_from(self.position.detectors, gadget.num_detectors, moves)
        self.unseen.difference_update(own)
        walk = Walk(gadget, self.circuit(gadget), own, node.taps, values)
        for number, fault, flips in walk.faults(self.watched):
            flipped = tuple(sorted(row for row in flips if row >= 0))
            if flipped in self.wanted:
                effect = Effect(flipped, tuple(sorted(-1 - row for row in flips if row < 0)))
                causes = self.found.setdefault(effect, Causes(0, []))
                causes.count += 1
                if len(causes.faults) < self.most:
                    found = PhysicalFault(faults + number, *effect, probability=fault.probability)
                    causes.faults.insert(0, in_program(self.lowered.program, found))
        before = walk.inputs()
        for wires, sign in ((before, 1), (values, -1)):
            self.carrying += sign * sum(carries([wire], self.watched) for wire in wires)
        if not self.unseen and not self.carrying:
            raise _Finished
        return before
