"""Paulis from the notations of other tools: check matrices, and Stim's Pauli strings."""

from typing import Any

import numpy as np
import stim

from edem_ref import limits
from edem_ref.algebra.pauli import Pauli
from edem_ref.algebra.span import vector_of
from edem_ref.arguments import as_array
from edem_ref.errors import InputError


def from_stim(string: stim.PauliString) -> Pauli:
    """The same Pauli, with its sign.

    >>> from_stim(stim.PauliString("-X_Y"))
    Pauli('-X0*Y2')
    """
    if string.sign.imag:
        raise InputError(f"{string} has an imaginary sign, so it is not an observable")
    return Pauli.from_label(np.concatenate(string.to_numpy()), string.sign == -1)


def matrix_rows(matrix: Any, name: str) -> tuple[list[int], int | None]:
    """The rows of a NumPy or SciPy matrix of bits, as integers, and the number of its columns.

    An empty list is a matrix without rows, whose number of columns is not known.

    >>> matrix_rows([[1, 1, 0], [0, 1, 1]], "checks")
    ([3, 6], 3)
    """
    from scipy.sparse import csr_array, issparse

    given = matrix if issparse(matrix) else as_array(matrix, name)
    if given.shape == (0,):
        return [], None
    if given.ndim != 2 or given.dtype.kind not in "biuf":
        message = (
            f"expected a matrix of zeros and ones with a row for each check, not {matrix!r:.60}"
        )
        raise InputError(message, name)
    limits.QUBITS.check(given.shape[1] // 2, f"{name} has at least")
    limits.DENSE_BYTES.check(given.shape[0] ** 2 // 16, f"relating the rows of {name} needs")
    entries = csr_array(given if issparse(given) else given.astype(float), copy=True)
    entries.sum_duplicates()
    entries.eliminate_zeros()
    rows = []
    for row in range(entries.shape[0]):
        own = slice(*entries.indptr[row : row + 2])
        for column, value in zip(entries.indices[own], entries.data[own], strict=True):
            if value != 1:
                advice = "if the entries are sums of bits, take them modulo 2"
                raise InputError(f"{value:g} is not 0 or 1; {advice}", name, row, int(column))
        rows.append(vector_of(entries.indices[own]))
    return rows, int(entries.shape[1])
