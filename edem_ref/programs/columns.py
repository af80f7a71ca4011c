"""Sparse matrices of ones without SciPy, whose import takes longer than all of a small job."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from scipy.sparse import csc_matrix


class PlainColumns(NamedTuple):
    """Column `j` is one in the rows `entries[starts[j] : starts[j + 1]]`, which are sorted."""

    starts: NDArray[Any]  # int64
    entries: NDArray[Any]  # int32

    @classmethod
    def of(cls, columns: Sequence[Sequence[int]]) -> Self:
        starts = np.zeros(len(columns) + 1, np.int64)
        np.cumsum([len(column) for column in columns], out=starts[1:])
        return cls(starts, np.array([row for column in columns for row in column], np.int32))

    @classmethod
    def from_dense(cls, matrix: NDArray[Any]) -> Self:
        columns, rows = np.nonzero(matrix.T)
        return cls(np.searchsorted(columns, np.arange(matrix.shape[1] + 1)), rows.astype(np.int32))

    @classmethod
    def from_scipy(cls, matrix: "csc_matrix") -> Self:
        ordered = matrix.tocsc().sorted_indices()
        return cls(ordered.indptr.astype(np.int64), ordered.indices.astype(np.int32))

    def to_scipy(self, rows: int) -> "csc_matrix":
        from scipy.sparse import csc_matrix

        ones = np.ones(len(self.entries), np.uint8)
        return csc_matrix((ones, self.entries, self.starts), shape=(rows, self.width))

    @property
    def width(self) -> int:
        return len(self.starts) - 1

    def between(self, first: int, last: int) -> Self:
        starts = self.starts[first : last + 1]
        return type(self)(starts - starts[0], self.entries[starts[0] : starts[-1]].copy())
