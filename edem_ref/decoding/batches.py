"""Sparse matrices applied to many shots at once. Each row of a batch is one shot."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csc_matrix, csr_matrix

from edem_ref.core.gf2 import Bits
from edem_ref.fast.jit import Array, kernel


class Ones(NamedTuple):
    """The positions of the ones in a batch, counted along its rows, one row after another."""

    positions: Array
    width: int

    @staticmethod
    def of(batch: "Bits | csr_matrix") -> "Ones":
        width = int(batch.shape[1])
        if isinstance(batch, np.ndarray):
            # NumPy finds true values many times faster than it finds non-zero bytes.
            return Ones(batch.view(np.bool_).ravel().nonzero()[0], width)
        rows = np.repeat(np.arange(batch.shape[0]), np.diff(batch.indptr))
        return Ones((rows * width + batch.indices)[batch.data != 0], width)

    def add_product(self, matrix: csc_matrix, total: Bits) -> Bits:
        """Add `matrix @ shot`, for each shot, to its row of `total`, and return `total`."""
        if matrix.shape != (total.shape[1], self.width):
            raise ValueError(f"a {matrix.shape} matrix does not fit the batch")
        _toggle(matrix.indptr, matrix.indices, self.positions, self.width, total)
        return total

    def product(self, matrix: csc_matrix, shots: int) -> Bits:
        return self.add_product(matrix, np.zeros((shots, matrix.shape[0]), np.uint8))


@kernel
def _toggle(starts: Array, rows: Array, positions: Array, width: int, total: Array) -> None:
    shot = 0
    for position in positions:
        while position >= (shot + 1) * width:
            shot += 1
        column = position - shot * width
        for entry in range(starts[column], starts[column + 1]):
            total[shot, rows[entry]] ^= 1


def product(matrix: csc_matrix, batch: Bits) -> Bits:
    """`matrix @ shot` modulo 2, for each shot.

    >>> product(csc_matrix([[1, 1], [0, 1]]), np.array([[1, 1], [1, 0]], np.uint8)).tolist()
    [[0, 1], [1, 0]]
    """
    return Ones.of(batch).product(matrix, len(batch))


def distinct_rows(batch: Bits) -> tuple[Bits, Array]:
    """A new batch without most repeats of a row, and the place in it of each given row."""
    if len(batch) == 1:
        return batch.copy(), np.zeros(1, np.int64)
    firsts, places = _first_copies(np.ascontiguousarray(batch))
    return batch.take(firsts, axis=0), places


@kernel
def _first_copies(batch: Array) -> tuple[Array, Array]:
    """A row's hash leads to one earlier row. If that is another, the row counts as new."""
    shots, width = batch.shape
    slots = np.full(4 * shots + 1, -1, np.int32)
    firsts, places, count = np.empty(shots, np.int64), np.empty(shots, np.int64), 0
    weights = ((np.arange(width) + 1) ** 2 * 0x9E3779B1 >> 7).astype(np.uint32)
    for shot in range(shots):
        row, digest = batch[shot], np.uint32(0)
        for column in range(width):
            digest ^= np.uint32(weights[column] * row[column])
        slot = np.uint32(digest) % np.uint32(len(slots))
        different = np.uint8(slots[slot] < 0)
        if not different:
            other = batch[firsts[slots[slot]]]
            for column in range(width):
                different |= np.uint8(row[column] ^ other[column])
        if different:
            slots[slot], firsts[count] = count, shot
            count += 1
        places[shot] = slots[slot]
    return firsts[:count], places


def compact(numbers: Array) -> "Array | slice":
    """Consecutive numbers as a slice, which is far quicker to copy, and others as they are."""
    if len(numbers) and (np.diff(numbers) == 1).all():
        return slice(numbers[0], numbers[-1] + 1)
    return numbers


def joined(batches: list[Bits], shots: int) -> Bits:
    """A new batch with the given ones side by side."""
    return np.concatenate(batches, axis=1) if batches else np.zeros((shots, 0), np.uint8)
