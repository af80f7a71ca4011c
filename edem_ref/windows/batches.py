"""Sparse matrices applied to many shots at once. Each row of a batch is one shot."""

from itertools import pairwise

import numpy as np
from scipy.sparse import csc_matrix, csr_matrix

from edem_ref.algebra.gf2 import Bits
from edem_ref.fast.jit import Array, kernel


class Ones:
    """The positions of the ones in a batch, counted along its rows."""

    def __init__(self, batch: "Bits | csr_matrix") -> None:
        self.width = int(batch.shape[1])
        if isinstance(batch, np.ndarray):
            # NumPy finds true values many times faster than it finds non-zero bytes.
            self.positions = np.flatnonzero(batch.view(np.bool_))
        else:
            rows = np.repeat(np.arange(batch.shape[0]), np.diff(batch.indptr))
            self.positions = (rows * self.width + batch.indices)[batch.data != 0]

    def add_product(self, matrix: csc_matrix, total: Bits) -> Bits:
        """Add `matrix @ shot`, for each shot, to its row of `total`, and return `total`."""
        if matrix.shape != (total.shape[1], self.width):
            raise ValueError(f"a {matrix.shape} matrix does not fit the batch")
        _toggle(matrix.indptr, matrix.indices, self.positions, self.width, total)
        return total


@kernel
def _toggle(starts: Array, rows: Array, positions: Array, width: int, total: Array) -> None:
    for position in positions:
        shot = position // width
        column = position - shot * width
        for entry in range(starts[column], starts[column + 1]):
            total[shot, rows[entry]] ^= 1


def product(matrix: csc_matrix, batch: Bits) -> Bits:
    """`matrix @ shot` modulo 2, for each shot.

    >>> product(csc_matrix([[1, 1], [0, 1]]), np.array([[1, 1], [1, 0]], np.uint8)).tolist()
    [[0, 1], [1, 0]]
    """
    return Ones(batch).add_product(matrix, np.zeros((len(batch), matrix.shape[0]), np.uint8))


def row_vectors(matrix: "csc_matrix | csr_matrix") -> list[int]:
    """Each row, modulo 2, as an integer whose bit `j` is column `j`."""
    rows, vectors = matrix.tocsr(), []
    for start, end in pairwise(rows.indptr.tolist()):
        row = np.zeros(rows.shape[1] if start < end else 0, np.uint8)
        row[rows.indices[start:end]] = rows.data[start:end] & 1
        vectors.append(int.from_bytes(np.packbits(row, bitorder="little").tobytes(), "little"))
    return vectors


def joined(batches: list[Bits], shots: int) -> Bits:
    """A new batch with the given ones side by side."""
    return np.concatenate(batches, axis=1) if batches else np.zeros((shots, 0), np.uint8)
