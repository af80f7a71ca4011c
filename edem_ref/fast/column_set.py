"""Sets of distinct sparse columns, which is where faults with one effect are merged."""

import numpy as np

from edem_ref import limits
from edem_ref.fast.jit import Array, inlined, kernel, tight_kernel
from edem_ref.fast.sparse import Columns, add_into, enlarged, side_by_side

_BELOW_ALL, _ABOVE_ALL = -(1 << 31), (1 << 31) - 1


class ColumnSet:
    """Distinct columns, numbered in the order in which they were first added.

    A hash only finds a candidate: the rows are then compared one by one.
    """

    def __init__(self) -> None:
        self.count = 0
        self.starts = np.zeros(1, np.int64)
        self.entries = np.empty(0, np.int32)
        # The share of all columns that has been added, if known, to make room in few steps.
        self.progress = 1.0
        # A slot holds 31 bits of a column's hash above its number, or -1.
        self._slots = np.full(16, -1, np.int64)
        # The same values in the order of their columns, which makes rebuilding a linear scan.
        self._held = np.empty(8, np.int64)
        self._filled = 0

    @property
    def columns(self) -> Columns:
        return Columns(self.starts[: self.count + 1], self.entries[: self.starts[self.count]])

    def add(self, columns: Columns) -> Array:
        """The number that each column has here, or is now given."""
        numbers = np.arange(columns.width, dtype=np.int32)
        with_empty = np.column_stack([numbers, np.full_like(numbers, columns.width)])
        return self.add_sums(side_by_side([columns, Columns.of([()])]), with_empty)

    def add_sums(self, parts: Columns, pairs: Array, floor: int = _BELOW_ALL) -> Array:
        """The number of the sum of each pair of columns of `parts`.

        No column from now on has a row below `floor`. Forgetting those that do keeps the hash
        table small enough for the processor's cache.
        """
        more = len(pairs)
        if self._filled + more > len(self._held):
            held = self._held[: self._filled]
            self._slots, self._held, self._filled = _rehashed(held, *self.columns, floor, more)
        if self.count + more >= len(self.starts):
            self.starts = self._with_room(self.starts, self.count + more + 1)
        numbers, done = np.empty(more, np.int32), 0
        summands = parts.starts, *_prepared(*parts)
        while True:
            table = self._slots, self._held, self._filled
            done, added, needed = _intern(
                *summands, pairs, *table, self.starts, self.entries, self.count, done, numbers
            )
            self.count += added
            self._filled += added
            if done == more:
                return numbers
            limits.FLAT_ENTRIES.check(needed, "the model has at least")
            self.entries = self._with_room(self.entries, needed + 8 * more)

    def _with_room(self, array: Array, needed: int) -> Array:
        return enlarged(array, int(needed * min(max(1.2 / self.progress, 1.4), 6)))


@inlined
def _interleave(
    result: Array, low: int, rows: Array, a: int, a_end: int, b: int, b_end: int
) -> bool:
    """Merge two sorted ranges from both ends at once, which halves the processor's waiting.

    Each range must lie between `_BELOW_ALL` and `_ABOVE_ALL`. Returns False if they share a row.
    """
    size = a_end - a + b_end - b
    a_last, b_last, shared = a_end - 1, b_end - 1, False
    for step in range((size + 1) // 2):
        x, y = rows[np.uint64(a)], rows[np.uint64(b)]
        u, v = rows[np.uint64(a_last)], rows[np.uint64(b_last)]
        result[np.uint64(low + step)] = min(x, y)
        result[np.uint64(low + size - 1 - step)] = max(u, v)
        shared |= (x == y) | (u == v)
        a, b = a + (x < y), b + (x >= y)
        a_last, b_last = a_last - (u > v), b_last - (u <= v)
    return not shared


@kernel
def _prepared(starts: Array, entries: Array) -> tuple[Array, Array]:
    """The rows with a guard at both ends of each column, and the columns' hashes."""
    # The hash is linear, so that of a sum is the sum of those of its two parts.
    hashes = np.empty(len(starts) - 1, np.int64)
    rows = np.empty(len(entries) + 2 * len(hashes), np.int32)
    for part in range(len(hashes)):
        digest, padding = 0, 2 * part + 1
        for position in range(starts[part], starts[part + 1]):
            row = rows[np.uint64(position + padding)] = entries[np.uint64(position)]
            mixed = (row + 0x3C6EF372FE94F82B) * 0x5851F42D4C957F2D
            digest ^= (mixed ^ mixed >> 29) * 0x2545F4914F6CDD1D
        hashes[part] = digest >> 33 & 0x7FFFFFFF
        rows[starts[part] + padding - 1], rows[starts[part + 1] + padding] = _BELOW_ALL, _ABOVE_ALL

    return rows, hashes


@tight_kernel
def _intern(
    starts: Array,
    rows: Array,
    hashes: Array,
    pairs: Array,
    slots: Array,
    held: Array,
    filled: int,
    known_starts: Array,
    known: Array,
    count: int,
    done: int,
    numbers: Array,
) -> tuple[int, int, int]:
    """Returns the pairs done, the columns added, and the room needed if that was why it stopped."""
    mask, added = len(slots) - 1, 0
    for column in range(done, len(pairs)):
        left, right = pairs[column, 0], pairs[column, 1]
        digest = hashes[left] ^ hashes[right]
        slot, number = digest & mask, -1
        occupant = slots[slot]
        a, a_end = starts[left] + 2 * left + 1, starts[left + 1] + 2 * left + 1
        b, b_end = starts[right] + 2 * right + 1, starts[right + 1] + 2 * right + 1
        # The sum is written where it stays if it turns out to be new.
        low = known_starts[count + added]
        high = low + a_end - a + b_end - b
        if high > len(known):
            return column, added, high
        if not _interleave(known, low, rows, a, a_end, b, b_end):
            high = add_into(known, low, rows, a, a_end, b, b_end)
        while occupant >= 0:
            if occupant >> 32 == digest:
                first = known_starts[occupant & 0xFFFFFFFF]
                differences = known_starts[(occupant & 0xFFFFFFFF) + 1] - first - (high - low)
                for offset in range(0 if differences else high - low):
                    differences |= known[np.uint64(first + offset)] ^ known[np.uint64(low + offset)]
                if not differences:
                    number = occupant & 0xFFFFFFFF
                    break
            slot = (slot + 1) & mask
            occupant = slots[slot]
        if number < 0:
            number = count + added
            known_starts[number + 1] = high
            slots[slot] = held[filled + added] = digest << 32 | number
            added += 1
        numbers[column] = number
    return len(pairs), added, 0


@kernel
def _rehashed(
    held: Array, starts: Array, entries: Array, floor: int, more: int
) -> tuple[Array, Array, int]:
    """New slots, half empty when full, for the columns that have no row below `floor`."""
    kept = 0
    for value in held:
        number = value & 0xFFFFFFFF
        held[kept] = value
        kept += starts[number] == starts[number + 1] or entries[starts[number]] >= floor
    size = 16
    while size < 5 * kept + 2 * more:
        size *= 2
    slots, still_held = np.full(size, -1, np.int64), np.empty(size // 2, np.int64)
    for position in range(kept):
        slot = (held[position] >> 32) & (size - 1)
        while slots[slot] >= 0:
            slot = (slot + 1) & (size - 1)
        slots[slot] = still_held[position] = held[position]
    return slots, still_held, kept
