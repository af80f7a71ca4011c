"""Sparse matrices over GF(2), by columns."""

from collections.abc import Sequence
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from edem_ref.fast.jit import Array, inlined, kernel, tight_kernel
from edem_ref.programs.columns import PlainColumns

if TYPE_CHECKING:
    from scipy.sparse import csc_matrix, csr_matrix


class Columns(PlainColumns):
    """With the compiled product."""

    __slots__ = ()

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


def enlarged(array: Array, size: int) -> Array:
    """A longer array that starts with the same values. The rest is not initialised."""
    larger = np.empty(size, array.dtype)
    larger[: len(array)] = array
    return larger


@inlined
def add_into(result: Array, out: int, rows: Array, a: int, a_end: int, b: int, b_end: int) -> int:
    """Write the sum of two sorted ranges of rows from `result[out]` on. Returns where it ends.

    The positions are cast to unsigned, which spares numba's test for negative ones.
    """
    while a < a_end and b < b_end:
        x, y = rows[np.uint64(a)], rows[np.uint64(b)]
        result[np.uint64(out)] = min(x, y)
        out += x != y
        a += x <= y
        b += y <= x
    while a < a_end:
        result[np.uint64(out)] = rows[np.uint64(a)]
        out, a = out + 1, a + 1
    while b < b_end:
        result[np.uint64(out)] = rows[np.uint64(b)]
        out, b = out + 1, b + 1
    return out


@kernel
def _product(starts: Array, entries: Array, bounds: Array, terms: Array) -> tuple[Array, Array]:
    most = 0
    for term in terms:
        most += starts[term + 1] - starts[term]
    result, ends = np.empty(most, np.int32), np.zeros(len(bounds), np.int64)
    work = np.empty(3 * len(entries), np.int32)
    for position in range(len(entries)):
        work[position] = entries[position]
    _add_columns(starts, work, bounds, terms, ends, result)
    return ends, result[: ends[-1]]


@tight_kernel
def _add_columns(
    starts: Array, work: Array, bounds: Array, terms: Array, ends: Array, result: Array
) -> None:
    """`work` holds the entries, and then two areas which the partial sums alternate between."""
    size = len(work) // 3
    out = 0
    for column in range(len(bounds) - 1):
        low = high = first = last = 0
        for position in range(bounds[column], bounds[column + 1]):
            if low == high:
                low, high = first, last
            elif first < last:
                area = 2 * size if low == size else size
                low, high = area, add_into(work, area, work, low, high, first, last)
            term = np.uint64(terms[np.uint64(position)])
            first, last = starts[term], starts[term + np.uint64(1)]
        ends[column + 1] = out = add_into(result, out, work, low, high, first, last)


def row_vectors(matrix: "csc_matrix | csr_matrix") -> list[int]:
    """Each row, modulo 2, as an integer whose bit `j` is column `j`."""
    rows, vectors = matrix.tocsr(), []
    for start, end in pairwise(rows.indptr.tolist()):
        row = np.zeros(rows.shape[1] if start < end else 0, np.uint8)
        row[rows.indices[start:end]] = rows.data[start:end] & 1
        vectors.append(int.from_bytes(np.packbits(row, bitorder="little").tobytes(), "little"))
    return vectors
