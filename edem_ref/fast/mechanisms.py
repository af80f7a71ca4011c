"""From a contracted program to its merged mechanisms, with the folds kept."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

import numpy as np

from edem_ref.errors import InputError
from edem_ref.fast import probabilities
from edem_ref.fast.column_set import ColumnSet
from edem_ref.fast.jit import Array, kernel
from edem_ref.fast.responses import Event, Fold, Schedule, Shift, Step, contract
from edem_ref.fast.sparse import Columns
from edem_ref.programs.calls import Call
from edem_ref.programs.program import Program


class Arrays(NamedTuple):
    """Mechanisms as the index arrays of two CSC matrices, and their priors."""

    check_starts: Array
    checks: Array
    observable_starts: Array
    observables: Array
    priors: Array


class Segment(NamedTuple):
    """The mechanisms whose first fault is in some consecutive calls, and those calls.

    Inside a `Repeated`, the detectors have the numbers of its first repetition.
    """

    arrays: Arrays
    events: Sequence[Step | Shift]


@dataclass(frozen=True)
class Repeated:
    """`count` copies of `body`, with the detectors of each `stride` after those of the last."""

    count: int
    stride: int
    body: list["Segment | Repeated"]


Merge = Callable[[Program], list[Segment | Repeated]]


def segments(parts: Sequence[Segment | Repeated], copies: int = 1) -> Iterator[tuple[Arrays, int]]:
    """The mechanisms of each segment, and how many copies of them the flat model has."""
    for part in parts:
        if isinstance(part, Segment):
            yield part.arrays, copies
        else:
            yield from segments(part.body, copies * part.count)


class _Unfoldable(Exception):
    def __init__(self, call: Call) -> None:
        self.call = call


def mechanisms(program: Program, kind: "type[Merger] | None" = None) -> list[Segment | Repeated]:
    """The model of a closed program that declares its observables, by some `kind` of merger."""
    if program.num_detectors >= 1 << 62:
        raise InputError("the program has more detectors than 62 bits can number")
    unfoldable: set[Call] = set()
    while True:
        schedule = contract(program.frameless, unfoldable)
        merger = (kind or Merger)(schedule, program.num_detectors)
        try:
            merger.merge(schedule.events, ())
        except _Unfoldable as found:
            unfoldable.add(found.call)
        else:
            return merger.finish(schedule.events)


class Merger:
    """Merges the faults that have the same effect."""

    def __init__(self, schedule: Schedule, real_detectors: int) -> None:
        self.effects = ColumnSet()
        self.priors = np.zeros(0)
        self.counts: list[int] = []
        self.steps = schedule.steps
        # The real number of each label, if only the loops that have ended there are folded.
        skips = np.zeros(schedule.detectors + 1, np.int64)
        for fold in schedule.folds:
            skips[schedule.detectors + fold.loop_end] += fold.skipped
        kind = np.int32 if real_detectors < 1 << 31 else np.int64
        self.numbers = (np.arange(len(skips)) + np.cumsum(skips))[:-1].astype(kind)
        self.steps_done = self.mechanisms_done = 0
        self.passed: list[Fold] = []

    def merge(self, events: Sequence[Event], inside: tuple[Fold, ...]) -> None:
        """Add the faults in order. A fault cannot flip a detector of an earlier call."""
        for event in events:
            if isinstance(event, Fold):
                self.merge(event.events, (event, *inside))
            elif isinstance(event, Step):
                effects = self.effects
                effects.progress = (len(self.counts) + 1) / self.steps
                found, priors = self.add(event, inside)
                if effects.count > len(self.priors):
                    room = np.zeros(len(effects.starts) - len(self.priors))
                    self.priors = np.concatenate([self.priors, room])
                probabilities.add_faults(self.priors, found, priors)
                self.counts.append(effects.count)

    def add(self, step: Step, inside: Sequence[Fold]) -> tuple[Array, Array]:
        """The number in `effects`, and the signed prior, of each fault column of a call."""
        structure = step.analysis.structure
        found = self.effects.add_sums(step.response @ structure.parts, structure.pairs, step.first)
        priors = step.analysis.signed_priors_given(found)
        return found, over_folds(self.effects.columns, found, priors, inside)

    def finish(self, events: Sequence[Event]) -> list[Segment | Repeated]:
        """Only now are the priors final: a mechanism also has faults in later calls."""
        parts: list[Segment | Repeated] = []
        for is_fold, group in groupby(events, lambda event: isinstance(event, Fold)):
            if not is_fold:
                parts.append(self._segment([e for e in group if not isinstance(e, Fold)]))
                continue
            for fold in (event for event in group if isinstance(event, Fold)):
                parts.append(Repeated(fold.count, fold.stride, self.finish(fold.events)))
                self.passed.append(fold)
        return parts

    def _segment(self, events: Sequence[Step | Shift]) -> Segment:
        steps = [event for event in events if isinstance(event, Step)]
        first = self.mechanisms_done
        if steps:
            self.steps_done += len(steps)
            self.mechanisms_done = self.counts[self.steps_done - 1]
            self.passed = [fold for fold in self.passed if fold.loop_end > steps[0].first]
        # Seen from behind a fold, the rest of its loop also comes after the skipped periods.
        behind = np.array([(f.loop_end, f.skipped) for f in self.passed], np.int64).reshape(-1, 2)
        arrays = self.arrays(first, self.mechanisms_done, behind)
        return Segment(arrays, events)

    def arrays(self, first: int, last: int, behind: Array) -> Arrays:
        """A range of `effects`, with the real numbers of the detectors."""
        starts = self.effects.starts[first : last + 1]
        priors = probabilities.from_signed(self.priors[first:last])
        # The labels are not needed again, so the detectors take their place where they fit.
        checks = self.effects.entries[starts[0] : starts[-1]].astype(self.numbers.dtype, copy=False)
        return Arrays(*separate(starts - starts[0], checks, priors, self.numbers, behind))


def over_folds(effects: Columns, found: Array, priors: Array, inside: Sequence[Fold]) -> Array:
    """The signed priors of faults that stand for their copies in all periods of some folds."""
    for fold in inside:
        priors, straddles = probabilities.repeated(
            *effects, found, priors, fold.loop_end, fold.count
        )
        if straddles:
            raise _Unfoldable(fold.call)
    return priors


@kernel
def separate(
    starts: Array, rows: Array, priors: Array, numbers: Array, behind: Array
) -> tuple[Array, Array, Array, Array, Array]:
    """Split the labels into detectors and observables, and drop what is empty or impossible."""
    most_observables = 0
    for label in rows:
        most_observables += label >= 0
    d_starts, o_starts = np.empty(len(starts), rows.dtype), np.empty(len(starts), rows.dtype)
    o = np.empty(most_observables, rows.dtype)
    count = checks = observables = d_starts[0] = o_starts[0] = 0
    for column in range(len(priors)):
        if priors[column] > 0 and starts[column] < starts[column + 1]:
            for position in range(starts[column], starts[column + 1]):
                label = rows[np.uint64(position)]
                if label >= 0:
                    o[observables] = label
                    observables += 1
                    continue
                number = numbers[np.uint64(len(numbers) + label)]
                for fold in range(len(behind)):
                    number += behind[fold, 1] if label < behind[fold, 0] else 0
                rows[np.uint64(checks)] = number
                checks += 1
            priors[count] = priors[column]
            count += 1
            d_starts[count], o_starts[count] = checks, observables
    ends = slice(count + 1)
    return d_starts[ends], rows[:checks], o_starts[ends], o[:observables], priors[:count]
