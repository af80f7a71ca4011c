"""Contracting a program from its end, and cutting its long loops short.

The *response* of a wire has one column for each bit of its interface data: the later detectors
and the observables that this bit flips. Detectors are labelled from the end of the shortened
program, so their labels are negative, and observable `k` has the label `k`.

In a loop the responses come round, up to a shift of the loop's own detectors. From then on every
period has the same mechanisms. One period, a *fold*, then stands for all of them, except for a
margin on either side that is as long as the responses reach.
"""

from collections.abc import Callable, Collection, Hashable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from edem_ref import limits
from edem_ref.core.plan import Apply, Loop, Node, Serial, Walk
from edem_ref.core.span import set_bits
from edem_ref.fast.analysis import Analysis, analyse
from edem_ref.fast.sparse import Columns, side_by_side
from edem_ref.gadgets.definition import Coordinates
from edem_ref.gadgets.gadget import Gadget
from edem_ref.programs.calls import Call
from edem_ref.programs.lowering import Lowered
from edem_ref.programs.periods import Period, find_period, no_period
from edem_ref.programs.refusals import not_deterministic

# A fold needs a period of its own, a margin on either side, and a period to skip.
_SHORTEST_FOLD = 4


class Step(NamedTuple):
    """A gadget call. `response` has one column for each row of its analysis.

    `first` is the lowest label of this call and all later ones. `numbers` are those of the call's
    detectors, counted from where they start in the order of the calls.
    """

    call: Call
    gadget: Gadget
    analysis: Analysis
    first: int
    response: Columns
    numbers: Sequence[int]


class Shift(NamedTuple):
    coordinates: Coordinates


@dataclass(frozen=True, eq=False)
class Fold:
    """One period of a loop that stands for `count` of them, each with `stride` real detectors.

    `loop_end` is the label of the first detector after the whole loop. The responses repeat every
    `period` repetitions throughout the first `settled` ones, and those that enter a period reach
    at most `reach` of the loop's detectors ahead.
    """

    call: Call
    events: list["Event"]
    count: int
    stride: int
    loop_end: int
    period: int
    settled: int
    reach: int

    @property
    def skipped(self) -> int:
        return (self.count - 1) * self.stride


Event = Step | Shift | Fold


class Schedule(NamedTuple):
    """The events of the shortened program in order, all folds, and its size."""

    events: list[Event]
    folds: list[Fold]
    detectors: int
    steps: int


def contract(lowered: Lowered, unfoldable: Collection[Call] = ()) -> Schedule:
    """Frames are ignored. Raises a `ClaimError` if a detector or an observable is random."""
    fewest = _fewest_calls(lowered.plan.body)
    limits.CALLS.check(fewest, "with its loops folded, the program has at least")
    walk = _Walk(lowered, unfoldable)
    walk.through(lowered.plan.body, [])
    return Schedule(walk.events[::-1], walk.folds, -walk.first, walk.steps)


def _fewest_calls(body: Serial[Gadget]) -> int:
    """What the walk takes one by one, if every loop comes round at once."""

    @cache
    def taken(node: Node[Gadget]) -> int:
        if isinstance(node, Loop):
            return min(node.count, _SHORTEST_FOLD - 1) * taken(node.body)
        return 1 + sum(taken(step.node) for step in node.steps) if isinstance(node, Serial) else 1

    return taken(body) - 1


class _Walk(Walk[Gadget, Columns]):
    backwards = True

    def __init__(self, lowered: Lowered, unfoldable: Collection[Call]) -> None:
        self.lowered, self.unfoldable = lowered, unfoldable
        self.events: list[Event] = []
        self.folds: list[Fold] = []
        self.first = self.lowest = 0
        # How many real detectors and calls come before the point that the walk has reached.
        self.real_first, self.position = lowered.program.num_detectors, lowered.program.num_calls
        self.calls = self.steps = self.entries = 0
        self.most_calls, self.most_entries = limits.CALLS.value, limits.FLAT_ENTRIES.value

    def through(self, node: Node[Gadget], values: Sequence[Columns]) -> Sequence[Columns]:
        if shift := self.lowered.shift_after(node):
            self.events.append(Shift(shift))
        before = super().through(node, values)
        if self.calls > self.most_calls or self.entries > self.most_entries:
            self._check_size(self.calls, self.entries, "the program has at least")
        self.calls += not isinstance(node, Loop)
        return before

    def loop(self, node: Loop[Gadget], values: Sequence[Columns]) -> Sequence[Columns]:
        live, left, loop_end, calls = list(values), node.count, self.first, self.calls

        def repeat(times: int = 1) -> None:
            for _ in range(times):
                live[:] = self.through(node.body, live)

        def look() -> tuple[Hashable, int, tuple[int, int]]:
            state, reach = self._state(live, loop_end)
            return state, sum(len(own.entries) for own in live), (self.first, reach)

        def afford(done: int, left: int, growth: float) -> None:
            each = max((self.calls - calls) // max(done, 1), 1)
            subject = no_period(self.lowered.loop_name(node), done, left)
            self._check_size(left * each, int(growth * left * left / 2), subject)

        if self.lowered.sources[node].call in self.unfoldable:
            name = self.lowered.loop_name(node)
            limits.CALLS.check(left, f"the faults of {name} do not repeat, and unrolled it has")
        elif left >= _SHORTEST_FOLD:
            left, period = find_period(left, look, repeat, afford)
            if period:
                left = self._fold(node, repeat, left, period, loop_end)
        repeat(left)
        return live

    def _fold(
        self,
        node: Loop[Gadget],
        repeat: Callable[[int], None],
        left: int,
        found: Period[tuple[int, int]],
        loop_end: int,
    ) -> int:
        """Let one period stand for as many as the margins leave. Returns the new `left`."""
        period, (first_then, reach) = found
        margin = max(-(-reach // max(first_then - self.first, 1)), 1)
        # The period that was just seen is the first of the later margin.
        count = left // period - (margin - 1) - margin
        if count < 2:
            return left
        repeat((margin - 1) * period)
        start, real_end, position = len(self.events), self.real_first, self.position
        repeat(period)
        events, stride = self.events[start:][::-1], real_end - self.real_first
        call = self.lowered.sources[node].call
        fold = Fold(call, events, count, stride, loop_end, period, left + period, reach)
        self.events[start:] = [fold]
        self.folds.append(fold)
        self.real_first -= fold.skipped
        self.position -= (count - 1) * (position - self.position)
        return left - (margin - 1 + count) * period

    def _state(self, responses: Sequence[Columns], loop_end: int) -> tuple[Hashable, int]:
        """The responses with the loop's detectors counted from here, and how far those reach."""
        state, reach = [], 0
        for starts, entries in responses:
            inside = entries < loop_end
            relative = np.where(inside, entries - self.first, entries)
            state.append((starts.tobytes(), inside.tobytes(), relative.tobytes()))
            reach = max(reach, int(relative.max(initial=-1, where=inside)) + 1)
        return tuple(state), reach

    def apply(self, node: Apply[Gadget], values: Sequence[Columns]) -> Sequence[Columns]:
        gadget, taps, outputs = node.operation, node.taps, list(values)
        call, _, moves = self.lowered.sources[node]
        self.position -= 1
        analysis = analyse(gadget)
        detectors, outcomes = analysis.shape.detectors, analysis.shape.outcomes
        self.first -= detectors
        self.real_first -= detectors
        numbers: Sequence[int] = range(detectors)
        own = np.arange(self.first, self.first + detectors, dtype=np.int32)
        self.lowest = min(self.lowest, self.first)
        if moves:
            own += moves
            numbers, self.lowest = (own - self.first).tolist(), min(self.lowest, int(own.min()))
        if outcomes:
            outputs = [
                Columns.of([list(set_bits(taps.get(o, 0))) for o in range(outcomes)]),
                *outputs,
            ]
        if detectors or not outputs:
            outputs = [Columns(np.arange(detectors + 1), own), *outputs]
        response = outputs[0] if len(outputs) == 1 else side_by_side(outputs)
        self.events.append(Step(call, gadget, analysis, self.lowest, response, numbers))
        self.steps += 1
        self.entries += len(response.entries)

        before, bounds = response @ analysis.structure.transfer, analysis.input_bounds
        if before.starts[bounds[-1]] < len(before.entries):
            self._refuse(gadget, before.between(bounds[-1], before.width))
        return [before.between(bounds[i], bounds[i + 1]) for i in range(len(bounds) - 1)]

    def _refuse(self, gadget: Gadget, gauges: Columns) -> None:
        collapse = int(np.flatnonzero(np.diff(gauges.starts))[-1])
        label = int(gauges.entries[gauges.starts[collapse]])
        row = self.lowered.program.num_detectors + label
        if label < 0:
            row -= sum(fold.skipped for fold in self.folds if fold.loop_end > label)
        raise not_deterministic(self.lowered.program, row, self.position, gadget, collapse)

    def _check_size(self, calls: int, entries: int, subject: str) -> None:
        limits.CALLS.check(calls, subject)
        limits.FLAT_ENTRIES.check(entries, subject)
