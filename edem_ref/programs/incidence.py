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


class ConvertedWhenRead:
    """A field that may be given an `Incidence`, and always reads as a SciPy matrix."""

    def __init__(self, name: str) -> None:
        self.name = name

    def __set__(self, owner: object, matrix: "csc_matrix | Incidence") -> None:
        vars(owner)[self.name] = matrix

    def __get__(self, owner: object, _: type) -> Any:
        if owner is None:
            return self
        if isinstance(matrix := vars(owner)[self.name], Incidence):
            matrix = vars(owner)[self.name] = matrix.tocsc()
        return matrix
