"""Matrices over GF(2), held as NumPy arrays of zeros and ones. Their sum is `^`."""

from collections.abc import Collection, Iterable, Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

Bits = NDArray[np.uint8]

# Single precision counts exactly below this.
_EXACT_IN_FLOAT32 = 1 << 24


def bits(values: ArrayLike) -> Bits:
    return np.asarray(np.asarray(values) % 2, np.uint8)


def zeros(*shape: int) -> Bits:
    return np.zeros(shape, dtype=np.uint8)


def identity(size: int) -> Bits:
    return np.eye(size, dtype=np.uint8)


def from_supports(supports: Sequence[Collection[int]], columns: int) -> Bits:
    """The matrix whose row `i` is one at the positions `supports[i]`."""
    matrix = zeros(len(supports), columns)
    for row, support in zip(matrix, supports, strict=True):
        row[list(support)] = 1
    return matrix


def support(vector: Bits) -> list[int]:
    return [int(position) for position in np.flatnonzero(vector)]


def product(first: Bits, *rest: Bits) -> Bits:
    """The matrix product, modulo 2.

    >>> product(bits([[1, 1], [0, 1]]), bits([1, 1])).tolist()
    [0, 1]
    """
    result = first
    for factor in rest:
        # NumPy multiplies floats far faster than integers, and these sums are exact.
        short = len(factor) < _EXACT_IN_FLOAT32
        real, whole = (np.float32, np.int32) if short else (np.float64, np.int64)
        counts = (result.astype(real) @ factor.astype(real)).astype(whole)
        counts &= 1
        result = counts.astype(np.uint8)
    return result


def direct_sum(matrices: Iterable[Bits]) -> Bits:
    """The block-diagonal matrix of the given blocks."""
    blocks = list(matrices)
    result = zeros(sum(b.shape[0] for b in blocks), sum(b.shape[1] for b in blocks))
    row = column = 0
    for block in blocks:
        result[row : row + block.shape[0], column : column + block.shape[1]] = block
        row, column = row + block.shape[0], column + block.shape[1]
    return result


def row_reduce(matrix: Bits) -> tuple[Bits, list[int]]:
    """The non-zero rows of the reduced row echelon form, and their pivot columns."""
    rows = np.packbits(matrix, axis=1).copy()
    pivots: list[int] = []
    for column in range(matrix.shape[1]):
        top = len(pivots)
        if top == len(rows):
            break
        ones = np.flatnonzero(rows[:, column // 8] & (0x80 >> column % 8))
        below = ones[ones >= top]
        if len(below):
            pivot = below[0]
            rows[ones[ones != pivot]] ^= rows[pivot]
            rows[[top, pivot]] = rows[[pivot, top]]
            pivots.append(column)
    return np.unpackbits(rows[: len(pivots)], axis=1, count=matrix.shape[1]), pivots


def rank(matrix: Bits) -> int:
    return len(row_reduce(matrix)[1])


def independent_rows(matrix: Bits) -> list[int]:
    """The rows that are not sums of earlier rows."""
    return row_reduce(matrix.T)[1]


def extend_basis(basis: Bits, candidates: Bits) -> list[int]:
    """The candidate rows that are not sums of rows of `basis` and earlier candidates."""
    chosen = independent_rows(np.vstack([basis, candidates]))
    return [row - len(basis) for row in chosen if row >= len(basis)]


def kernel(matrix: Bits) -> Bits:
    """A basis, as rows, of the vectors `x` with `matrix @ x = 0`.

    Each vector ends at a position of its own, and the vectors are sorted by it.
    """
    reduced, pivots = row_reduce(matrix)
    free = np.setdiff1d(np.arange(matrix.shape[1]), pivots)
    basis = zeros(len(free), matrix.shape[1])
    basis[np.arange(len(free)), free] = 1
    basis[:, pivots] = reduced[:, free].T
    return basis


def solve(matrix: Bits, target: Bits) -> Bits | None:
    """One `x` with `matrix @ x = target`, for a vector or a matrix `target`, if there is any."""
    unknowns = matrix.shape[1]
    reduced, pivots = row_reduce(np.column_stack([matrix, target]))
    if pivots and pivots[-1] >= unknowns:
        return None
    solution = zeros(unknowns, reduced.shape[1] - unknowns)
    solution[pivots] = reduced[:, unknowns:]
    return solution if target.ndim == 2 else solution[:, 0]


def inverse(matrix: Bits) -> Bits:
    """A right inverse of a matrix with independent rows."""
    solution = solve(matrix, identity(len(matrix)))
    if solution is None:
        raise ValueError("the rows of the matrix are not independent")
    return solution


def in_row_space(vectors: Bits, matrix: Bits) -> bool:
    """Whether a vector, or every row of `vectors`, is a sum of rows of `matrix`."""
    return solve(matrix.T, vectors.T) is not None
