"""The physical faults behind a mechanism.

One walk back through the calls keeps, for each block, the detectors and observables that its
interface data flip. It skips the periods of long loops, so it serves programs of any length.
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Hashable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, partial, reduce
from operator import add, or_
from typing import Any, NamedTuple

import numpy as np

from edem_ref import limits
from edem_ref.core.plan import Apply, Loop, Walk
from edem_ref.core.span import set_bits, total
from edem_ref.engines import is_small
from edem_ref.gadgets.gadget import Gadget
from edem_ref.programs.faults import Effect, PhysicalFault, in_program
from edem_ref.programs.lowering import Lowered
from edem_ref.programs.numbering import numbers_from
from edem_ref.programs.periods import find_period
from edem_ref.programs.program import Program, as_program
from edem_ref.windows.reach import rows_of

# With so few repetitions left, looking for a period is not worth it.
_SHORT_LOOP = 4

# Pairs of a row, and the mask of a block's interface bits that flip it. Detector `d` is the row
# `d`, and observable `k` is the row `-1 - k`.
Wire = frozenset[tuple[int, int]]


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


def _carries(wires: Iterable[Wire], rows: set[int]) -> bool:
    return any(row in rows for wire in wires for row, _ in wire)


def _moved(wire: Wire, end: int, move: Callable[[int], Any]) -> Wire:
    """With `move(d)` in place of each detector `d` below `end`."""
    return frozenset((move(row) if 0 <= row < end else row, mask) for row, mask in wire)


class _Tracer(Walk[Gadget, Wire]):
    backwards = True

    def __init__(self, lowered: Lowered, effects: Collection[Effect], most: int) -> None:
        self.lowered, self.most, program = lowered, most, lowered.program
        self.wanted = {effect.detectors for effect in effects}
        self.watched = {d for effect in effects for d in effect.detectors}
        self.watched |= {-1 - k for e in effects if not e.detectors for k in e.observables}
        self.unseen = set(self.watched)
        self.found: dict[Effect, Causes] = {}
        self.rows = cache(lambda gadget: rows_of(gadget, is_small(as_program(gadget))))
        self.faults = cache(lambda gadget: gadget.physical_circuit().faults)
        faults = sum(n * gadget.num_faults for gadget, n in program.gadget_counts.items())
        self.position = _Position(program.num_detectors, faults)
        self.walked = 0
        # How many of the blocks that are open carry a row that is watched.
        self.carrying = 0

    def loop(self, node: Loop[Gadget], values: Sequence[Wire]) -> Sequence[Wire]:
        """Once the wires come round, jump to the next watched detector or to the loop's start."""
        wires, left, end = list(values), node.count, self.position.detectors

        def step() -> None:
            wires[:] = self.through(node.body, wires)

        def look() -> tuple[Hashable, int, tuple[_Position, dict[Effect, int]]]:
            # The detectors below `end` are the loop's own, and move along with it.
            here = self.position.detectors
            passed = {d for d in self.watched if here <= d < end}
            listed = sum(len(causes.faults) for causes in self.found.values())
            state = tuple(_moved(wire, end, lambda d: (d - here,)) for wire in wires), len(passed)
            counts = {effect: causes.count for effect, causes in self.found.items()}
            return (state, listed, _carries(wires, passed) and here + 1), 0, (self.position, counts)

        while left > _SHORT_LOOP:
            left, period = find_period(left, look, step, lambda *_: None)
            if period:
                periods, stride = self._skip(left // period.length, *period.since)
                wires[:] = (_moved(wire, end, partial(add, -periods * stride)) for wire in wires)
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

    def apply(self, node: Apply[Gadget], values: Sequence[Wire]) -> Sequence[Wire]:
        gadget, moves = node.operation, self.lowered.sources[node].moves
        self.walked += 1
        limits.CALLS.check(self.walked, "listing the faults takes at least", "pass --show 0")
        detectors, faults = self.position
        self.position = _Position(detectors - gadget.num_detectors, faults - gadget.num_faults)
        own = numbers_from(self.position.detectors, gadget.num_detectors, moves)
        self.unseen.difference_update(own)
        # For each row of the model, the mask of the gadget's rows that it sums.
        sums, first = defaultdict(int, {d: 1 << j for j, d in enumerate(own)}), len(own)
        for outcome, mask in node.taps.items():
            for k in set_bits(mask):
                sums[-1 - k] ^= 1 << first + outcome
        first += gadget.num_outcomes
        for wire, code in zip(values, gadget.output_codes, strict=True):
            for row, mask in wire:
                sums[row] ^= mask << first
            first += code.interface_bits
        if not self.watched.isdisjoint(sums):
            self._note_faults(gadget, sums)

        reads, before = {r: total(self.rows(gadget).inputs, s) for r, s in sums.items()}, []
        for code in gadget.input_codes:
            parts = {row: divmod(mask, 1 << code.interface_bits) for row, mask in reads.items()}
            before.append(frozenset((row, low) for row, (_, low) in parts.items() if low))
            reads = {row: rest for row, (rest, _) in parts.items()}
        for wires, sign in ((before, 1), (values, -1)):
            self.carrying += sign * sum(_carries([wire], self.watched) for wire in wires)
        if not self.unseen and not self.carrying:
            raise _Finished
        return before

    def _note_faults(self, gadget: Gadget, sums: Mapping[int, int]) -> None:
        """Those of the present call that have a wanted effect, from the last."""
        rows, faults = self.rows(gadget), self.faults(gadget)
        flipping = {row: total(rows.faults, mask) for row, mask in sorted(sums.items())}
        near = reduce(or_, (flipping[row] for row in self.watched & sums.keys()))
        numbers = np.flatnonzero(np.isin(rows.column_of_fault, [*set_bits(near)]))
        for number in reversed(numbers.tolist()):
            column, p = 1 << int(rows.column_of_fault[number]), faults[number].probability
            flips = [row for row, columns in flipping.items() if columns & column]
            detectors = tuple(row for row in flips if row >= 0)
            if p and detectors in self.wanted:
                effect = Effect(detectors, tuple(-1 - row for row in reversed(flips) if row < 0))
                causes = self.found.setdefault(effect, Causes(0, []))
                causes.count += 1
                if len(causes.faults) < self.most:
                    fault = PhysicalFault(self.position.faults + number, *effect, probability=p)
                    causes.faults.insert(0, in_program(self.lowered.program, fault))
