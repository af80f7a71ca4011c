"""Contracting a program from its end, and cutting its long loops short.

The *response* of a wire has one column for each bit of its interface data: the later detectors
and the observables that this bit flips. Detectors are labelled from the end of the shortened
program, so their labels are negative, and observable `k` has the label `k`.

In a loop the responses come round, up to a shift of the loop's own detectors. From then on every
period has the same mechanisms. One period, a *fold*, then stands for all of them, except for a
margin on either side that is as long as the responses reach.
"""

from collections.abc import Collection, Hashable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from edem_ref import limits
from edem_ref.algebra.span import set_bits
from edem_ref.fast.analysis import Analysis, analyse
from edem_ref.fast.sparse import Columns, side_by_side
from edem_ref.gadgets.definition import Coordinates
from edem_ref.gadgets.gadget import Gadget
from edem_ref.programs.labels import describe_call
from edem_ref.programs.network import Call, Network
from edem_ref.programs.program import Program
from edem_ref.programs.refusals import not_deterministic
from edem_ref.programs.unrolling import Run, Taps, call_label, own_taps, runs

# A loop that has not come round by then is refused if it is too long to unroll.
_PATIENCE = 256
# A fold needs a period of its own, a margin on either side, and a period to skip.
_SHORTEST_FOLD = 4


class Step(NamedTuple):
    """A gadget call. `response` has one column for each row of its analysis.

    `first` is the lowest label of this call and all later ones. `numbers` are those of the call's
    detectors, counted from where they start in the order of the calls.
    """

    call: Call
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


def contract(program: Program, unfoldable: Collection[Call] = ()) -> Schedule:
    """Raises a `ClaimError` if a detector or an observable is not deterministic."""
    limits.CALLS.check(_fewest_calls(program), "with its loops folded, the program has at least")
    walk = _Walk(program, unfoldable)
    walk.program(program, [], own_taps(program))
    return Schedule(walk.events[::-1], walk.folds, -walk.first, walk.steps)


def _fewest_calls(program: Program) -> int:
    """What the walk takes one by one, if every loop comes round at once."""

    @cache
    def taken(inner: Network) -> int:
        return sum(
            min(call.repeat, _SHORTEST_FOLD - 1)
            * (1 + taken(call.gadget) if isinstance(call.gadget, Network) else 1)
            for call in inner.calls
        )

    return taken(program)


class _Walk:
    def __init__(self, program: Program, unfoldable: Collection[Call]) -> None:
        self.whole, self.unfoldable = program, unfoldable
        self.events: list[Event] = []
        self.folds: list[Fold] = []
        self.first = self.lowest = 0
        self.real_first = program.num_detectors
        self.path: list[tuple[Run, int]] = []
        self.calls = self.steps = self.entries = 0
        self.most_calls, self.most_entries = limits.CALLS.value, limits.FLAT_ENTRIES.value

    def program(self, program: Network, outputs: Sequence[Columns], taps: Taps) -> list[Columns]:
        live = dict(zip(program.outputs, outputs, strict=True))
        for run in reversed(runs(program, taps)):
            left = len(run.repetitions)
            if left >= _SHORTEST_FOLD:
                left = self._fold(run, live)
            self._repeat(run, live, left, left, program.moves.get(run.number))
        return [live[block] for block in program.inputs]

    def _repeat(
        self,
        run: Run,
        live: dict[str, Columns],
        left: int,
        times: int,
        moves: Sequence[int] | None = None,
    ) -> int:
        """Take the last `times` of the `left` repetitions that remain. Returns the new `left`."""
        call = run.call
        for number in range(left - 1, left - 1 - times, -1):
            self.path.append((run, run.repetitions[number]))
            if call.shift:
                self.events.append(Shift(call.shift))
            outputs = [live.pop(block) for block in call.outputs]
            if isinstance(call.gadget, Network):
                inputs = self.program(call.gadget, outputs, run.taps)
            else:
                inputs = self._gadget(call, call.gadget, outputs, run.taps, moves)
            live.update(zip(call.inputs, inputs, strict=True))
            self.path.pop()
            self.calls += 1
            if self.calls > self.most_calls or self.entries > self.most_entries:
                self._check_size(self.calls, self.entries, "the program has at least")
        return left - times

    def _fold(self, run: Run, live: dict[str, Columns]) -> int:
        """Take repetitions until a period shows, and fold it. Returns how many are left."""
        left, loop_end = len(run.repetitions), self.first
        calls, size = self.calls, _size(run, live)
        seen: dict[Hashable, tuple[int, int]] = {}
        while left and len(seen) < _PATIENCE and run.call not in self.unfoldable:
            state, reach = self._state([live[block] for block in run.call.inputs], loop_end)
            left_then, first_then = seen.setdefault(state, (left, self.first))
            if left_then > left:
                margin = -(-reach // max(first_then - self.first, 1))
                period = left_then - left
                return self._fold_period(run, live, left, period, max(margin, 1), loop_end, reach)
            left = self._repeat(run, live, left, 1)
        each = (self.calls - calls) // max(len(seen), 1)
        growth = max(_size(run, live) - size, 0) / max(len(seen), 1)
        subject = f"the faults of {call_label('', run, 0)} do not repeat, and unrolled it has"
        self._check_size(left * max(each, 1), int(growth * left * left / 2), subject)
        return left

    def _fold_period(
        self,
        run: Run,
        live: dict[str, Columns],
        left: int,
        period: int,
        margin: int,
        loop_end: int,
        reach: int,
    ) -> int:
        # The period that was just seen is the first of the later margin.
        count = left // period - (margin - 1) - margin
        if count < 2:
            return left
        settled = left + period
        left = self._repeat(run, live, left, (margin - 1) * period)
        start, real_end = len(self.events), self.real_first
        left = self._repeat(run, live, left, period)
        events, stride = self.events[start:][::-1], real_end - self.real_first
        fold = Fold(run.call, events, count, stride, loop_end, period, settled, reach)
        self.events[start:] = [fold]
        self.folds.append(fold)
        self.real_first -= fold.skipped
        return left - (count - 1) * period

    def _state(self, responses: Sequence[Columns], loop_end: int) -> tuple[Hashable, int]:
        """The responses with the loop's detectors counted from here, and how far those reach."""
        state, reach = [], 0
        for starts, entries in responses:
            inside = entries < loop_end
            relative = np.where(inside, entries - self.first, entries)
            state.append((starts.tobytes(), inside.tobytes(), relative.tobytes()))
            reach = max(reach, int(relative.max(initial=-1, where=inside)) + 1)
        return tuple(state), reach

    def _gadget(
        self,
        call: Call,
        gadget: Gadget,
        outputs: list[Columns],
        taps: Taps,
        moves: Sequence[int] | None,
    ) -> list[Columns]:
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
        self.events.append(Step(call, analysis, self.lowest, response, numbers))
        self.steps += 1
        self.entries += len(response.entries)

        before, bounds = response @ analysis.structure.transfer, analysis.input_bounds
        if before.starts[bounds[-1]] < len(before.entries):
            self._refuse(gadget, before.between(bounds[-1], before.width))
        return [before.between(bounds[i], bounds[i + 1]) for i in range(len(bounds) - 1)]

    def _refuse(self, gadget: Gadget, gauges: Columns) -> None:
        collapse = int(np.flatnonzero(np.diff(gauges.starts))[-1])
        label = int(gauges.entries[gauges.starts[collapse]])
        row = self.whole.num_detectors + label
        if label < 0:
            row -= sum(fold.skipped for fold in self.folds if fold.loop_end > label)
        place = describe_call(self.whole, self.path)
        raise not_deterministic(self.whole, row, place, gadget, collapse)

    def _check_size(self, calls: int, entries: int, subject: str) -> None:
        limits.CALLS.check(calls, subject)
        limits.FLAT_ENTRIES.check(entries, subject)


def _size(run: Run, live: dict[str, Columns]) -> int:
    return sum(len(live[block].entries) for block in run.call.inputs)
