"""The one reader of the matrices that users hand in: each means its dense form, modulo 2.

What is given is never changed, and the bits that are read from it are a copy.
"""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from edem_ref.arguments import as_array
from edem_ref.core.gf2 import Bits
from edem_ref.errors import InputError

if TYPE_CHECKING:
    from scipy.sparse import csc_matrix


def as_matrix(given: Any, name: str, width: int | None = None) -> Any:
    """A NumPy or SciPy matrix, whose shape can be checked before its entries are read.

    A row may also be a text like "011". `width` is the number of columns if no row tells it.
    """
    matrix = given
    if not _is_sparse(given):
        if isinstance(given, Iterable) and not hasattr(given, "__array__"):
            matrix = given if isinstance(given, str | Mapping) else list(given)
        if isinstance(matrix, list) or (isinstance(matrix, np.ndarray) and matrix.ndim == 1):
            matrix = [_row(row, name, number) for number, row in enumerate(matrix)]
        matrix = _exact_array(matrix, name)
        if matrix.shape == (0,) or (matrix.shape[:1] == (0,) and width is not None):
            matrix = np.zeros((0, width or 0), np.uint8)
    if matrix.ndim != 2 or matrix.dtype.kind not in "biufO":
        kind = "complex numbers" if matrix.dtype.kind == "c" else f"{given!r:.60}"
        raise InputError(f"expected a matrix of whole numbers, not {kind}", name)
    return matrix


def bit_matrix(given: Any, width: int | None, name: str) -> Bits:
    """As a NumPy array.

    >>> bit_matrix([[3, -1, 2.0], "011"], None, "checks").tolist()
    [[1, 1, 0], [0, 1, 1]]
    """
    matrix = as_matrix(given, name, width)
    if _is_sparse(matrix):
        return np.asarray(sparse_bit_matrix(matrix, width, name).toarray(order="C"))
    if (bad := _first_not_whole(matrix)) is not None:
        raise _not_whole(matrix.flat[bad], name, *divmod(bad, matrix.shape[1]))
    return _parities(matrix)


def sparse_bit_matrix(given: Any, width: int | None, name: str) -> "csc_matrix":
    """As a SciPy matrix that stores just its ones, each once and in order."""
    from scipy.sparse import csc_matrix

    matrix = as_matrix(given, name, width)
    if not _is_sparse(matrix):
        return csc_matrix(bit_matrix(matrix, width, name))
    stored = matrix.tocsc()
    try:
        # A new object, since SciPy's note that a matrix is in order outlives changes in place.
        own = csc_matrix((stored.data, stored.indices, stored.indptr), stored.shape, copy=True)
        own.check_format()
    except ValueError as error:
        raise InputError(f"the sparse matrix is malformed: {error}", name) from None
    # In the given type, as `toarray` adds them: True and True make True.
    own.sum_duplicates()
    if (bad := _first_not_whole(own.data)) is not None:
        column = int(np.searchsorted(own.indptr, bad, "right")) - 1
        raise _not_whole(own.data[bad], name, int(own.indices[bad]), column)
    own.data = _parities(own.data)
    own.eliminate_zeros()
    return own


def bit_row(given: Any, length: int, name: str) -> Bits:
    """A vector, which may also come as a matrix with one row or one column."""
    array = given.toarray() if _is_sparse(given) else _exact_array(given, name)
    if array.shape in ((length,), (1, length), (length, 1)):
        with suppress(InputError):
            return bit_matrix(array.reshape(1, length), length, name).ravel()
    raise InputError(f"expected {length} zeros and ones, not {given!r:.60}", name)


def probabilities(given: Any) -> NDArray[np.float64]:
    """The priors that come with a matrix, one for each column."""
    priors = np.zeros(())
    with suppress(TypeError, ValueError, OverflowError):
        if not np.iscomplexobj(given):
            priors = np.array(given, np.float64)
    if priors.ndim != 1:
        raise InputError(f"expected one list of real numbers, not {given!r:.60}", "priors")
    for bad in np.flatnonzero(~((priors >= 0) & (priors <= 1))):
        raise InputError(f"{priors[bad]} is not a probability, from 0 to 1", "priors", int(bad))
    return priors


def _is_sparse(given: Any) -> bool:
    """Without importing SciPy."""
    return hasattr(given, "tocsc")


def _exact_array(given: Any, name: str) -> NDArray[Any]:
    """NumPy makes floats of a list of mixed numbers, and from 2**53 on those lose the last bit."""
    array = as_array(given, name)
    converted = array.dtype.kind == "f" and not isinstance(given, np.ndarray)
    if converted and 2**53 <= float(np.abs(array).max(initial=0)) < np.inf:
        return np.array(given, object)
    return array


def _row(row: Any, *path: str | int) -> Any:
    if not isinstance(row, str):
        return row
    if row.strip("01"):
        raise InputError(f"expected a row of zeros and ones, not {row!r:.60}", *path)
    return list(map(int, row))


def _first_not_whole(values: NDArray[Any]) -> int | None:
    if values.dtype.kind in "biu":
        return None
    if values.dtype.kind == "f":
        whole = np.isfinite(values) & (values == np.floor(values))
    else:
        whole = np.array([isinstance(v, Real | np.bool_) and v % 1 == 0 for v in values.flat])
    return None if whole.all() else int(np.argmin(whole))


def _not_whole(value: Any, *path: str | int) -> InputError:
    return InputError(f"{value!s:.60} is not a whole number, so it is no sum of bits", *path)


def _parities(values: NDArray[Any]) -> Bits:
    # A cast wraps an integer round, which keeps its parity and is far quicker than `%`.
    bits: Bits = (values if values.dtype.kind in "biu" else values % 2).astype(np.uint8)
    return np.bitwise_and(bits, 1, out=bits)
