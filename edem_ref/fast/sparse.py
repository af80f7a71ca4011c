"""Sparse matrices over GF(2), by columns: products, and sets of distinct columns."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import csc_matrix

from edem_ref import limits
from edem_ref.fast.jit import Array, inlined, kernel


class Columns(NamedTuple):
    """Column `j` is one in the rows `entries[starts[j] : starts[j + 1]]`, which are sorted."""

    starts: Array  # int64
    entries: Array  # int32

    @staticmethod
    def of(columns: Sequence[Sequence[int]]) -> "Columns":
        starts = np.zeros(len(columns) + 1, np.int64)
        np.cumsum([len(column) for column in columns], out=starts[1:])
        return Columns(starts, np.array([row for column in columns for row in column], np.int32))

    @staticmethod
    def from_scipy(matrix: csc_matrix) -> "Columns":
        ordered = csc_matrix(matrix).sorted_indices()
        return Columns(ordered.indptr.astype(np.int64), ordered.indices.astype(np.int32))

    def to_scipy(self, rows: int) -> csc_matrix:
        ones = np.ones(len(self.entries), np.uint8)
        return csc_matrix((ones, self.entries, self.starts), shape=(rows, self.width))

    @property
    def width(self) -> int:
        return len(self.starts) - 1

    def between(self, first: int, last: int) -> "Columns":
        starts = self.starts[first : last + 1]
        return Columns(starts - starts[0], self.entries[starts[0] : starts[-1]])

    def __matmul__(self, selection: "Columns") -> "Columns":
        return Columns(*_product(*self, *selection))

    def pick(self, columns: Array) -> "Columns":
        return self @ Columns(np.arange(len(columns) + 1), columns.astype(np.int32))


def side_by_side(parts: Sequence[Columns]) -> Columns:
    starts, size = [np.zeros(1, np.int64)], 0
    for part in parts:
        starts.append(part.starts[1:] + size)
        size += len(part.entries)
    return Columns(np.concatenate(starts), np.concatenate([part.entries for part in parts]))


@inlined
def _sum(
    starts: Array, entries: Array, terms: Array, first: int, last: int, work: Array
) -> tuple[int, int]:
    """Add the columns `terms[first:last]`. The sum is left in `work`, between the two results."""
    half = len(work) // 2
    low = high = 0
    for term in range(first, last):
        a, b, end = low, starts[terms[term]], starts[terms[term] + 1]
        if b == end:
            continue
        low = out = half - low
        while a < high and b < end:
            # A merge without branches: equal rows cancel.
            left, right = work[a], entries[b]
            work[out] = min(left, right)
            out += left != right
            a += left <= right
            b += right <= left
        while a < high:
            work[out] = work[a]
            out, a = out + 1, a + 1
        while b < end:
            work[out] = entries[b]
            out, b = out + 1, b + 1
        high = out
    return low, high


@kernel
def _product(starts: Array, entries: Array, bounds: Array, terms: Array) -> tuple[Array, Array]:
    most = 0
    for term in terms:
        most += starts[term + 1] - starts[term]
    result, ends = np.empty(most, np.int32), np.zeros(len(bounds), np.int64)
    work = np.empty(2 * len(entries) + 2, np.int32)
    size = 0
    for column in range(len(bounds) - 1):
        low, high = _sum(starts, entries, terms, bounds[column], bounds[column + 1], work)
        for position in range(low, high):
            result[size] = work[position]
            size += 1
        ends[column + 1] = size
    return ends, result[:size].copy()


class ColumnSet:
    """Distinct columns, numbered in the order in which they were first added.

    A hash finds a candidate, and the rows are then compared one by one.
    """

    def __init__(self) -> None:
        self.count = 0
        self.starts = np.zeros(1024, np.int64)
        self.entries = np.empty(4096, np.int32)
        # A slot holds 31 bits of a column's hash above its number, or -1.
        self._slots = np.full(16, -1, np.int64)
        self._filled = 0

    @property
    def columns(self) -> Columns:
        return Columns(self.starts[: self.count + 1], self.entries[: self.starts[self.count]])

    def add_products(self, matrix: Columns, selection: Columns, floor: int = -(1 << 31)) -> Array:
        """The number of each column of `matrix @ selection`.

        No column from now on has a row below `floor`. Forgetting those that do keeps the hash
        table small enough for the processor's cache.
        """
        width = selection.width
        if 2 * (self._filled + width) > len(self._slots):
            self._slots, self._filled = _rehashed(
                self._slots, self.starts, self.entries, floor, width
            )
        if self.count + width >= len(self.starts):
            grow(self.starts, self.count + width + 1)
        numbers, done, before = np.empty(width, np.int32), 0, self.count
        while True:
            done, self.count, needed = _intern(
                *matrix,
                *selection,
                self._slots,
                self.starts,
                self.entries,
                self.count,
                done,
                numbers,
            )
            if done == width:
                break
            limits.FLAT_ENTRIES.check(needed, "the model has at least")
            grow(self.entries, needed)
        self._filled += self.count - before
        return numbers


def grow(array: Array, needed: int) -> None:
    """Make room in place, with zeros. No view of the array may be in use."""
    array.resize(max(needed, len(array) * 5 // 4 + 65536), refcheck=False)


@kernel
def _intern(
    starts: Array,
    entries: Array,
    bounds: Array,
    terms: Array,
    slots: Array,
    known_starts: Array,
    known: Array,
    count: int,
    done: int,
    numbers: Array,
) -> tuple[int, int, int]:
    """Returns the columns done, the new count, and the room needed if it stopped for lack of it."""
    work = np.empty(2 * len(entries) + 2, np.int32)
    mask = len(slots) - 1
    for column in range(done, len(bounds) - 1):
        low, high = _sum(starts, entries, terms, bounds[column], bounds[column + 1], work)
        digest = 0
        for position in range(low, high):
            digest = (digest + work[position] + 1) * 0x5851F42D4C957F2D
        digest = ((digest ^ digest >> 29) * 0x2545F4914F6CDD1D >> 33) & 0x7FFFFFFF
        slot, number = digest & mask, -1
        while slots[slot] >= 0 and number < 0:
            if slots[slot] >> 32 == digest:
                number = slots[slot] & 0xFFFFFFFF
                shift = known_starts[number] - low
                same = known_starts[number + 1] == high + shift
                position = low
                while same and position < high:
                    same = known[position + shift] == work[position]
                    position += 1
                number = number if same else -1
            slot = (slot + 1) & mask
        if number < 0:
            shift = known_starts[count] - low
            if high + shift > len(known):
                return column, count, high + shift
            for position in range(low, high):
                known[position + shift] = work[position]
            number, count = count, count + 1
            known_starts[count] = high + shift
            slots[slot] = digest << 32 | number
        numbers[column] = number
    return len(bounds) - 1, count, 0


@kernel
def _rehashed(
    slots: Array, starts: Array, entries: Array, floor: int, more: int
) -> tuple[Array, int]:
    kept = 0
    for held in slots:
        if held >= 0:
            number = held & 0xFFFFFFFF
            if starts[number] == starts[number + 1] or entries[starts[number]] >= floor:
                slots[kept] = held
                kept += 1
    size = 16
    while size < 5 * kept + 2 * more:
        size *= 2
    fresh = np.full(size, -1, np.int64)
    for held in slots[:kept]:
        slot = (held >> 32) & (size - 1)
        while fresh[slot] >= 0:
            slot = (slot + 1) & (size - 1)
        fresh[slot] = held
    return fresh, kept
