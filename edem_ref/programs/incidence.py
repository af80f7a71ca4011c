"""Sparse matrices of ones without SciPy, whose import takes longer than all of a small job."""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from scipy.sparse import csc_matrix


class Incidence(NamedTuple):
    """Column `j` is one in the rows `indices[indptr[j] : indptr[j + 1]]`. The names are SciPy's."""

    indptr: NDArray[Any]
    indices: NDArray[Any]
    shape: tuple[int, int]

    @staticmethod
    def of(matrix: NDArray[Any]) -> "Incidence":
        columns, rows = np.nonzero(matrix.T)
        height, width = matrix.shape
        return Incidence(np.searchsorted(columns, np.arange(width + 1)), rows, (height, width))

    def tocsc(self) -> "csc_matrix":
        from scipy.sparse import csc_matrix

        ones = np.ones(len(self.indices), np.uint8)
        return csc_matrix((ones, self.indices, self.indptr), shape=self.shape)
