"""Paulis from the notations of other tools: check matrices, and Stim's Pauli strings."""

from itertools import pairwise
from typing import Any

import numpy as np
import stim

from edem_ref import limits
from edem_ref.core.pauli import Pauli
from edem_ref.core.span import vector_of
from edem_ref.errors import InputError
from edem_ref.matrix_reader import as_matrix, sparse_bit_matrix


def from_stim(string: stim.PauliString) -> Pauli:
    """The same Pauli, with its sign.

    >>> from_stim(stim.PauliString("-X_Y"))
    Pauli('-X0*Y2')
    """
    if string.sign.imag:
        raise InputError(f"{string} has an imaginary sign, so it is not an observable")
    return Pauli.from_label(np.concatenate(string.to_numpy()), string.sign == -1)


def matrix_rows(matrix: Any, name: str) -> tuple[list[int], int | None]:
    """The rows of a matrix modulo 2, as integers, and the number of its columns.

    An empty list is a matrix without rows, whose number of columns is not known.

    >>> matrix_rows([[1, 1, 0], [0, 1, 1]], "checks")
    ([3, 6], 3)
    """
    given = as_matrix(matrix, name)
    if given.shape == (0, 0):
        return [], None
    limits.QUBITS.check(given.shape[1] // 2, f"{name} has at least")
    limits.DENSE_BYTES.check(given.shape[0] ** 2 // 16, f"relating the rows of {name} needs")
    ones = sparse_bit_matrix(given, None, name).tocsr()
    rows = [vector_of(ones.indices[start:end]) for start, end in pairwise(ones.indptr)]
    return rows, int(ones.shape[1])
