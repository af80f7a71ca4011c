"""Matrices over GF(2), held as NumPy arrays of zeros and ones. Their sum is `^`.

Sums, products and `zeros` also take arrays of objects, whose entries are symbols that stand for
whole blocks. That is how proofs/ runs the dense level on matrices of every size at once.
"""

from collections.abc import Collection, Iterable, Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

Bits = NDArray[np.uint8]

# Single precision counts exactly below this.
_EXACT_IN_FLOAT32 = 1 << 24


def bits(values: ArrayLike) -> Bits:
    return np.asarray(np.asarray(values) % 2, np.uint8)


def zeros(*shape: int, to_hold: Iterable[Bits] = ()) -> Bits:
    """An array of zeros, into which the matrices `to_hold` can be copied."""
    for matrix in to_hold:
        if matrix.dtype.hasobject:
            return np.zeros(shape, dtype=object)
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
        symbolic = result.dtype.hasobject or factor.dtype.hasobject
        result = result @ factor % 2 if symbolic else _product_of_bits(result, factor)
    return result


def _product_of_bits(left: Bits, right: Bits) -> Bits:
    """`left @ right % 2`. NumPy multiplies floats far faster than integers."""
    real, whole = counting_types(len(right))
    counts = (left.astype(real) @ right.astype(real)).astype(whole)
    counts &= 1
    parities: Bits = counts.astype(np.uint8)
    return parities


def counting_types(terms: int) -> tuple[type[np.floating], type[np.signedinteger]]:
    """A floating-point type and an integer type that both hold any sum of so many bits exactly."""
    return (np.float32, np.int32) if terms < _EXACT_IN_FLOAT32 else (np.float64, np.int64)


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
