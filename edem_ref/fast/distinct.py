"""Finding equal columns, and equal sums of two columns, among many that are all at hand.

A hash only finds a candidate, which is then compared exactly. The hash of a column is linear, so
that of a sum is known before the sum is. Positions are cast to unsigned, as in `add_into`.
"""

from typing import Any, NamedTuple

import numpy as np

from edem_ref.fast.jit import Array, inlined, kernel, tight_kernel
from edem_ref.fast.sparse import Columns, add_into


def kinds_of(columns: Columns) -> Array:
    """A number for each column, counted from 0, which is the same where the columns are.

    >>> kinds_of(Columns.of([[0, 2], [], [0, 2], [1]])).tolist()
    [0, 1, 0, 2]
    """
    firsts = _first_copies(*columns, _hashes(*columns))
    return np.asarray(np.cumsum(firsts == np.arange(len(firsts)), dtype=np.int32)[firsts] - 1)


@inlined
def _slots(items: int) -> Array:
    """An empty hash table that so many items leave at least a third empty."""
    size = 2
    while 2 * size <= 3 * items:
        size *= 2
    return np.full(size, -1, np.int32)


@kernel
def _first_copies(starts: Array, rows: Array, hashes: Array) -> Array:
    """For each column, the first that is equal to it."""
    firsts = np.empty(len(hashes), np.int32)
    _find_copies(starts, rows, hashes, _slots(len(hashes)), firsts)
    return firsts


class Sums(NamedTuple):
    """The first pair of each distinct sum, in order, and for every pair the number of its sum.

    The first `leading` sums come from the leading batches. All have at most `size` entries in all.
    """

    pairs: Array
    numbers: Array
    leading: int
    size: int


def distinct_sums(parts: Columns, pairs: Array, batches: Array, leading: int) -> Sums:
    """The sums of pairs of `parts`. A column `(offset, first, count)` of `batches` takes so many of
    the `pairs` from `first` on, and adds the offset to both their members.

    Sums of the first `leading` batches stay apart from those of the others. A sum that is empty
    gets the number -1.

    >>> parts, pairs = Columns.of([[0], [0, 1], [1], []]), np.array([[0, 1], [2, 3], [1, 1]])
    >>> sums = distinct_sums(parts, pairs.astype(np.int32), np.array([[0, 0], [0, 0], [3, 1]]), 1)
    >>> sums.pairs.tolist(), sums.numbers.tolist(), sums.leading
    ([[0, 1], [0, 1]], [0, 0, -1, 1], 1)
    """
    return Sums(*_distinct_sums(*parts, _hashes(*parts), pairs, batches, leading))


@kernel
def _distinct_sums(
    starts: Array, rows: Array, hashes: Array, pairs: Array, batches: Array, leading: int
) -> tuple[Array, Array, int, int]:
    total, firsts = batches[2].sum(), _first_copies(starts, rows, hashes)
    numbers, chosen = np.empty(total, np.int32), np.empty((total, 2), np.int32)
    slots, known, spare = (
        _slots(total),
        np.empty(total, np.uint32),
        np.empty(2 * len(rows), np.int32),
    )
    count, before, size = _number_sums(
        starts, rows, firsts, hashes, pairs, batches, leading, slots, known, chosen, spare, numbers
    )
    return chosen[:count], numbers, before, size


def written(parts: Columns, pairs: Array, size: int, bound: int) -> tuple[Columns, Columns]:
    """The sums of pairs, with at most `size` entries: their rows below `bound`, and the rest.

    The starts have 32 bits where that is enough, as SciPy wants them.

    >>> low, high = written(Columns.of([[0, 2], [1, 3]]), np.array([[0, 1]], np.int32), 4, 3)
    >>> low.entries.tolist(), high.entries.tolist()
    ([0, 1, 2], [3])
    """
    kind = np.int32 if size < 1 << 31 else np.int64
    low_ends, high_ends = np.empty(len(pairs) + 1, kind), np.empty(len(pairs) + 1, kind)
    low, high = np.empty(size, np.int32), np.empty(size, np.int32)
    kept, moved = _write_sums(*parts, pairs, bound, low_ends, low, high_ends, high)
    return Columns(low_ends, low[:kept]), Columns(high_ends, high[:moved])


@kernel
def _hashes(starts: Array, entries: Array) -> Array:
    """The sum of a scrambled number for each row. Running sums spare a loop for each column."""
    running, hashes = np.empty(len(entries) + 1, np.uint32), np.empty(len(starts) - 1, np.uint32)
    digest = running[0] = 0
    for position in range(len(entries)):
        mixed = (entries[position] + 0x3C6EF372FE94F82B) * 0x5851F42D4C957F2D
        digest ^= (mixed ^ mixed >> 29) * 0x2545F4914F6CDD1D >> 32
        running[position + 1] = digest
    for column in range(len(hashes)):
        hashes[column] = running[np.uint64(starts[column])] ^ running[np.uint64(starts[column + 1])]
    return hashes


@inlined
def _equal(rows: Array, a: int, a_end: int, b: int, b_end: int) -> bool:
    differences = (a_end - a) - (b_end - b)
    for offset in range(0 if differences else a_end - a):
        differences |= rows[np.uint64(a + offset)] ^ rows[np.uint64(b + offset)]
    return not differences


@tight_kernel
def _find_copies(starts: Array, rows: Array, hashes: Array, slots: Array, firsts: Array) -> None:
    mask = len(slots) - 1
    for column in range(len(firsts)):
        slot = hashes[column] & mask
        while slots[np.uint64(slot)] >= 0:
            other = np.uint32(slots[np.uint64(slot)])
            if hashes[other] == hashes[column] and _equal(
                rows, starts[column], starts[column + 1], starts[other], starts[other + 1]
            ):
                break
            slot = (slot + 1) & mask
        else:
            slots[np.uint64(slot)] = column
        firsts[column] = slots[np.uint64(slot)]


@inlined
def _add(result: Array, out: int, starts: Array, rows: Array, first: Any, second: Any) -> int:
    a, b = np.uint32(first), np.uint32(second)
    return add_into(result, out, rows, starts[a], starts[a + 1], starts[b], starts[b + 1])


@tight_kernel
def _number_sums(
    starts: Array,
    rows: Array,
    firsts: Array,
    part_hashes: Array,
    pairs: Array,
    batches: Array,
    leading: int,
    slots: Array,
    hashes: Array,
    chosen: Array,
    spare: Array,
    numbers: Array,
) -> tuple[int, int, int]:
    """Fills in `numbers`, and `chosen` with one pair for each distinct sum.

    Returns how many those are, how many of them lead, and a bound on their entries. Most equal
    sums have equal parts, so few have to be written out in `spare` to be compared.
    """
    mask, count, oldest, done, size = len(slots) - 1, 0, 0, 0, 0
    for batch in range(batches.shape[1]):
        offset, first, length = batches[0, batch], batches[1, batch], batches[2, batch]
        for pair in range(first, first + length):
            x = firsts[np.uint64(offset + pairs[np.uint64(pair), 0])]
            y = firsts[np.uint64(offset + pairs[np.uint64(pair), 1])]
            a, b = np.uint32(min(x, y)), np.uint32(max(x, y))
            digest = part_hashes[a] ^ part_hashes[b]
            slot, number = digest & mask, -1
            while a != b:
                number = slots[np.uint64(slot)]
                if number < 0:
                    number = slots[np.uint64(slot)] = count
                    new = np.uint64(count)
                    hashes[new], chosen[new, 0], chosen[new, 1] = digest, a, b
                    size += starts[a + 1] - starts[a] + starts[b + 1] - starts[b]
                    count += 1
                    break
                if hashes[np.uint64(number)] == digest and number >= oldest:
                    c, d = chosen[np.uint64(number), 0], chosen[np.uint64(number), 1]
                    if a == c and b == d:
                        break
                    middle = _add(spare, 0, starts, rows, a, b)
                    if _equal(spare, 0, middle, middle, _add(spare, middle, starts, rows, c, d)):
                        break
                slot = (slot + 1) & mask
            numbers[np.uint64(done)] = number
            done += 1
        if batch + 1 == leading:
            oldest = count
    return count, oldest, size


@tight_kernel
def _write_sums(
    starts: Array,
    rows: Array,
    pairs: Array,
    bound: int,
    low_ends: Array,
    low: Array,
    high_ends: Array,
    high: Array,
) -> tuple[int, int]:
    """Each sum is written to `low`, and its rows from `bound` on, which are few, then move."""
    out = moved = low_ends[0] = high_ends[0] = 0
    for pair in range(len(pairs)):
        start = out
        out = end = _add(low, out, starts, rows, pairs[pair, 0], pairs[pair, 1])
        while out > start and low[np.uint64(out - 1)] >= bound:
            out -= 1
        for position in range(out, end):
            high[np.uint64(moved)] = low[np.uint64(position)]
            moved += 1
        low_ends[pair + 1], high_ends[pair + 1] = out, moved
    return out, moved
