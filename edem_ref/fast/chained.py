"""A chain of sparse products in one kernel, where each product may use the results before it.

A window has many small calls, and a kernel for each would spend its time in being called.
"""

from collections.abc import Sequence

import numpy as np

from edem_ref import limits
from edem_ref.fast.jit import Array, kernel, tight_kernel
from edem_ref.fast.sparse import Columns, add_into

# Some consecutive columns: the first, and how many.
Run = tuple[int, int]


class Chain:
    """A list of columns that grows by products. It starts as an identity, then empty columns."""

    def __init__(self, height: int, empty: int) -> None:
        self._height, self._given = height, height + empty
        self._width = self._given
        self._steps: list[int] = []
        self._runs: list[int] = []

    def append(self, left: Sequence[Run], right: Run) -> int:
        """Add the product of runs of this chain, side by side, with a run of the `factors`.

        Returns the number of its first column.
        """
        for run in left:
            self._runs += run
        self._steps += (len(self._runs) // 2, *right)
        self._width += right[1]
        return self._width - right[1]

    def computed(self, factors: Columns) -> Columns:
        """All columns.

        >>> chain = Chain(height=3, empty=0)
        >>> chain.append([(0, 2)], (0, 1)), chain.append([(3, 1), (1, 1)], (0, 1))
        (3, 4)
        >>> chain.computed(Columns.of([[0, 1]])).between(3, 5).entries.tolist()
        [0, 1, 0]
        """
        steps, runs = np.array(self._steps, np.int64), np.array(self._runs, np.int64)
        starts = np.empty(self._width + 1, np.int64)
        starts[: self._given + 1] = np.minimum(np.arange(self._given + 1), self._height)
        plan = steps.reshape(-1, 3), runs.reshape(-1, 2)
        entries, size = _products(starts, self._given, *plan, *factors, limits.FLAT_ENTRIES.value)
        limits.FLAT_ENTRIES.check(size, "the window has at least", "take fewer calls")
        return Columns(starts, entries[:size])


@kernel
def _products(
    starts: Array, width: int, steps: Array, runs: Array, bounds: Array, terms: Array, limit: int
) -> tuple[Array, int]:
    """Fills in `starts` from `width` on. Returns the entries and their number, or one past `limit`.

    A step has where its runs end, and its run of the factors `(bounds, terms)`.
    """
    height = starts[width]
    entries = np.empty(2 * len(starts) + 4 * height, np.int32)
    entries[:height] = np.arange(height)
    spans, run = np.empty((runs[:, 1].sum() + 1, 2), np.int64), 0
    for last_run, first, count in steps:
        row = 0
        for start, length in runs[run:last_run]:
            for column in range(start, start + length):
                spans[row, 0], spans[row, 1] = starts[column], starts[column + 1]
                row += 1
        run, own = last_run, bounds[first : first + count + 1]
        done = 0
        while True:
            done = _add_spans(spans, own, terms, height, done, starts[width:], entries)
            size = starts[width + done]
            if size > limit:
                return entries, size
            if done == count:
                break
            larger = np.empty(2 * len(entries), np.int32)
            larger[:size] = entries[:size]
            entries = larger
        width += count
    return entries, starts[width]


@tight_kernel
def _add_spans(
    spans: Array, bounds: Array, terms: Array, height: int, done: int, ends: Array, entries: Array
) -> int:
    """Append a sum of `spans` of the entries for each column, and say how many columns fitted.

    The partial sums alternate between two areas at the end of `entries`.
    """
    out, spare = ends[done], len(entries) - 2 * height
    for column in range(done, len(bounds) - 1):
        if out + height > spare:
            return column
        low = high = first = last = 0
        for position in range(bounds[column], bounds[column + 1]):
            if low == high:
                low, high = first, last
            elif first < last:
                area = spare + height if low == spare else spare
                low, high = area, add_into(entries, area, entries, low, high, first, last)
            term = np.uint64(terms[np.uint64(position)])
            first, last = spans[term, 0], spans[term, 1]
        ends[column + 1] = out = add_into(entries, out, entries, low, high, first, last)
    return len(bounds) - 1
