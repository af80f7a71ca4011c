"""Lining up models that have loops, without unrolling them.

Mechanisms with the same effect have the same lowest detector, their *anchor*. So two models agree
exactly if they agree on each range of anchors. Where every mechanism in a range comes from the
middle of a loop, both models repeat with the least common multiple of the loops' strides, and one
such period stands for all. That holds wherever the loops start, and however they are nested.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from math import lcm, prod

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csc_matrix

from edem_ref import limits
from edem_ref.files.dem_reader import Batch, Integers, Loop
from edem_ref.oracle.comparison import first_detectors
from edem_ref.programs.dem import Dem

# A fault before a loop may flip only detectors after it. So that it does not seem to lie all over
# the loop, a batch is split at its widest gaps between anchors.
_WIDE_GAP = 64
_MOST_GAPS = 32
_SUBJECT = "the loops of the two models have no short common period, and lining them up takes"


@dataclass(frozen=True, eq=False)
class Excerpt:
    """Of each model, the mechanisms that stand for all of them, with their line numbers.

    A mechanism with an anchor from `starts[i]` up to the next start stands for `copies[i]`.
    """

    models: list[Dem]
    lines: list[Integers]
    starts: list[int]
    copies: list[int]

    def copies_at(self, anchor: int) -> int:
        return self.total(np.array([anchor]))

    def total(self, anchors: Integers) -> int:
        """How many mechanisms those with these anchors stand for."""
        ranges = np.searchsorted(self.starts, anchors, "right") - 1
        return sum(int(n) * self.copies[i] for i, n in enumerate(np.bincount(ranges)))


@dataclass(frozen=True, eq=False)
class _Family:
    """Some columns of one batch, sorted by anchor, moved by `shift` and repeated by `loops`."""

    batch: int
    columns: Integers
    anchors: Integers
    loops: tuple[Loop, ...]
    shift: int = 0

    @cached_property
    def extent(self) -> range:
        reach = sum((loop.iterations - 1) * loop.stride for loop in self.loops)
        return range(
            self.shift + int(self.anchors[0]), self.shift + int(self.anchors[-1]) + reach + 1
        )

    @cached_property
    def middle(self) -> range:
        """Where no further iteration of the outermost loop, before or after, would be seen."""
        if not self.loops:
            return range(self.extent.start, self.extent.start)
        length = self.loops[0].iterations * self.loops[0].stride
        return range(self.extent.stop - length, self.extent.start + length)

    def iterations(self, anchors: range) -> range:
        """Those of the outermost loop that reach into a range."""
        count, stride = self.loops[0]
        first = (anchors.start - self.extent.stop) // stride + count
        return range(max(first, 0), min(-((self.extent.start - anchors.stop) // stride), count))

    def opened(self, anchors: range) -> Iterator["_Family"]:
        for number in self.iterations(anchors):
            shift = self.shift + number * self.loops[0].stride
            yield replace(self, loops=self.loops[1:], shift=shift)


def excerpt(models: Sequence[Sequence[Batch]]) -> Excerpt:
    """A short excerpt on which the models differ as they do in full.

    >>> from edem_ref.files.dem_reader import WrittenDem
    >>> loop = "repeat {} {{\\n{}shift_detectors {}\\n}}"
    >>> ones = WrittenDem(loop.format(10**9, "error(0.1) D0\\n", 1))
    >>> twos = WrittenDem(loop.format(10**9 // 2, "error(0.1) D0\\nerror(0.1) D1\\n", 2))
    >>> found = excerpt([ones.batches(), twos.batches()])
    >>> [model.num_errors for model in found.models], found.copies_at(0)
    ([2, 2], 500000000)
    """
    batches = [_with_repetitions_merged(batch) for model in models for batch in model]
    picker = _Picker(batches)
    families = [f for number, batch in enumerate(batches) for f in _families(number, batch)]
    picker.visit(families, range(max((f.extent.stop for f in families), default=0)), 1)
    numbers = iter(range(len(batches)))
    joined = [picker.joined([next(numbers) for _ in model]) for model in models]
    return Excerpt([m for m, _ in joined], [n for _, n in joined], picker.starts, picker.copies)


def _with_repetitions_merged(batch: Batch) -> Batch:
    """A mechanism that a loop does not move happens again with the same effect."""
    moving = tuple(loop for loop in batch.loops if loop.stride and loop.iterations > 1)
    still = prod(loop.iterations for loop in batch.loops if not loop.stride)
    every = prod(loop.iterations for loop in batch.loops)
    priors = np.where(
        first_detectors(batch.model) < 0,
        _odd_of(every, batch.model.priors),
        _odd_of(still, batch.model.priors),
    )
    return Batch(replace(batch.model, priors=priors), batch.lines, moving)


def _odd_of(count: int, priors: NDArray[np.float64]) -> NDArray[np.float64]:
    """(1 - (1 - 2p)^count) / 2, in a form that a tiny p survives."""
    if count == 1:
        return priors
    with np.errstate(divide="ignore", over="ignore"):
        logs = float(min(count, 10**300)) * np.log1p(-2 * np.minimum(priors, 1 - priors))
    near_zero = np.abs(np.expm1(logs)) / 2
    return np.asarray(np.where((priors > 0.5) & bool(count % 2), 1 - near_zero, near_zero))


def _families(number: int, batch: Batch) -> Iterator[_Family]:
    anchors = first_detectors(batch.model)
    order = np.argsort(anchors, kind="stable")[np.count_nonzero(anchors < 0) :]
    gaps = np.diff(anchors[order])
    widest = np.argsort(gaps)[-_MOST_GAPS:]
    for columns in np.split(order, np.sort(widest[gaps[widest] > _WIDE_GAP]) + 1):
        if len(columns):
            yield _Family(number, columns, anchors[columns], batch.loops)


class _Picker:
    """For each batch, `picks` has the columns that the excerpt takes, and how far each is moved."""

    def __init__(self, batches: Sequence[Batch]) -> None:
        self.batches = batches
        unanchored = (np.flatnonzero(first_detectors(batch.model) < 0) for batch in batches)
        self.picks = [[(columns, np.zeros_like(columns))] for columns in unanchored]
        self.starts, self.copies = [-1], [1]
        self.picked = self.opened = 0

    def visit(self, families: Sequence[_Family], anchors: range, copies: int) -> None:
        ends = {x for f in families for r in (f.extent, f.middle) for x in (r.start, r.stop)}
        cuts = sorted({anchors.start, anchors.stop, *(x for x in ends if x in anchors)})
        waiting = sorted(families, key=lambda family: -family.extent.start)
        active: list[_Family] = []
        for start, stop in pairwise(cuts):
            while waiting and waiting[-1].extent.start < stop:
                active.append(waiting.pop())
            active = [family for family in active if family.extent.stop > start]
            if active and all(start in family.middle for family in active):
                period = lcm(*(family.loops[0].stride for family in active))
                if (periods := (stop - start) // period) > 1:
                    self._open(active, range(start, start + period), copies * periods)
                    start += periods * period
            if active and start < stop:
                self._open(active, range(start, stop), copies)

    def _open(self, families: Sequence[_Family], anchors: range, copies: int) -> None:
        """Write out the loops with the longest stride, so that the others show their periods."""
        strides = {loop.stride for family in families for loop in family.loops}
        if len(strides) <= 1:
            self.starts.append(anchors.start)
            self.copies.append(copies)
            for family in families:
                self._pick(family, anchors)
            return
        inner: list[_Family] = []
        for family in families:
            if family.loops and family.loops[0].stride == max(strides):
                self.opened += len(family.iterations(anchors))
                limits.CALLS.check(self.opened, _SUBJECT + " iterations for at least")
                inner += family.opened(anchors)
            else:
                inner.append(family)
        self.visit(inner, anchors, copies)

    def _pick(self, family: _Family, anchors: range) -> None:
        ends = anchors.start - family.shift, anchors.stop - family.shift
        if not family.loops:
            columns = family.columns[slice(*np.searchsorted(family.anchors, ends))]
            self.picks[family.batch].append((columns, np.full_like(columns, family.shift)))
            return
        ((count, stride),) = family.loops
        first, stop = (np.clip(-((family.anchors - end) // stride), 0, count) for end in ends)
        times = stop - first
        self.picked += int(times.sum(dtype=np.float64))
        limits.TARGETS.check(2 * self.picked, _SUBJECT + " at least")
        iterations = np.arange(times.sum()) + np.repeat(first - (np.cumsum(times) - times), times)
        shifts = family.shift + stride * iterations
        self.picks[family.batch].append((np.repeat(family.columns, times), shifts))

    def joined(self, numbers: Sequence[int]) -> tuple[Dem, Integers]:
        """The picks of some batches as one model, and the line of each of its mechanisms."""
        checks, observables, priors, lines = [], [], [np.zeros(0)], [np.zeros(0, np.int64)]
        for number in numbers:
            model, own_lines, _ = self.batches[number]
            columns, shifts = map(np.concatenate, zip(*self.picks[number], strict=True))
            checks.append((model.check_matrix[:, columns], shifts))
            observables.append((model.observable_matrix[:, columns], np.zeros_like(shifts)))
            priors.append(model.priors[columns])
            lines.append(own_lines[columns])
        whole = Dem(_side_by_side(checks), _side_by_side(observables), np.concatenate(priors))
        return whole, np.concatenate(lines)


def _side_by_side(parts: Sequence[tuple[csc_matrix, Integers]]) -> csc_matrix:
    """The matrices, with each column moved down by its shift."""
    none = np.zeros(0, np.int64)
    weights = np.concatenate([none, *(np.diff(matrix.indptr) for matrix, _ in parts)])
    rows = np.concatenate([none, *(matrix.indices for matrix, _ in parts)])
    rows += np.repeat(np.concatenate([none, *(shifts for _, shifts in parts)]), weights)
    shape = max((matrix.shape[0] for matrix, _ in parts), default=0), len(weights)
    entries = np.ones(len(rows), np.uint8), rows, np.append(0, np.cumsum(weights))
    return csc_matrix(entries, shape=shape)
