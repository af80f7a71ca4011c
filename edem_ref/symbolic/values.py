"""The matrices that variables and polynomials stand for, each computed once."""

import hashlib
from collections import OrderedDict
from collections.abc import Callable, Hashable, Mapping
from typing import NamedTuple

import numpy as np
from scipy.sparse import csc_matrix, identity

from edem_ref.symbolic.polynomial import IDENTITY, Polynomial, Word


class Value(NamedTuple):
    """A matrix, with a digest that equal matrices share: "0" for any zero, "I" for any identity."""

    digest: str
    matrix: csc_matrix

    @staticmethod
    def of(counts: csc_matrix) -> "Value":
        """The integer matrix modulo 2. It is shared, so it is made read-only."""
        matrix = csc_matrix(counts, dtype=np.uint8, copy=True)
        matrix.sum_duplicates()
        matrix.data &= 1
        matrix.eliminate_zeros()
        for array in (matrix.data, matrix.indices, matrix.indptr):
            array.flags.writeable = False
        if not matrix.nnz:
            return Value("0", matrix)
        if matrix.shape == (matrix.nnz, matrix.nnz) and matrix.diagonal().all():
            return Value("I", matrix)
        content = np.concatenate([matrix.shape, matrix.indptr, matrix.indices], dtype=np.int64)
        return Value(hashlib.sha256(content.tobytes()).hexdigest(), matrix)

    @property
    def nbytes(self) -> int:
        # The constant stands for the objects around the arrays.
        return int(5 * self.matrix.nnz + self.matrix.indptr.nbytes + 1000)


class ValueCache:
    """Sums and products by the digests of their operands, so that programs can share them.

    The least recently used go when there are more than `max_bytes`. `evaluations` counts the sums
    and products that had to be computed.
    """

    def __init__(self, max_bytes: int = 1 << 28) -> None:
        self.max_bytes = max_bytes
        self.nbytes = self.evaluations = 0
        self._values: OrderedDict[Hashable, Value] = OrderedDict()

    def value(self, key: Hashable, compute: Callable[[], csc_matrix]) -> Value:
        if key in self._values:
            self._values.move_to_end(key)
            return self._values[key]
        value = self._values[key] = Value.of(compute())
        self.evaluations += 1
        self.nbytes += value.nbytes
        while self._values and self.nbytes > self.max_bytes:
            self.nbytes -= self._values.popitem(last=False)[1].nbytes
        return value


class Assignment:
    """A value for each variable, and through them for each polynomial."""

    def __init__(self, variables: Mapping[str, Value], cache: ValueCache) -> None:
        self.variables = dict(variables)
        self.cache = cache
        self._values: dict[Polynomial, Value] = {}

    def digest(self, polynomial: Polynomial) -> str:
        """Also for 0 and I, which have no size of their own."""
        return self[polynomial].digest if polynomial.length else str(polynomial)

    def __getitem__(self, polynomial: Polynomial) -> Value:
        if polynomial not in self._values:
            first, *others = (self._product(word) for word in sorted(polynomial.words) if word)
            if polynomial.words >= IDENTITY.words:
                others.append(Value.of(identity(first.matrix.shape[0])))
            for other in others:
                first = self._sum(first, other)
            self._values[polynomial] = first
        return self._values[polynomial]

    def _sum(self, a: Value, b: Value) -> Value:
        key = frozenset({a.digest, b.digest}), a.matrix.shape
        return self.cache.value(key, lambda: a.matrix + b.matrix)

    def _product(self, word: Word) -> Value:
        b = self.variables[word[-1]]
        if len(word) == 1:
            return b
        a = self._product(word[:-1])
        # Sums of bytes wrap at 256, which keeps their parity.
        key = a.digest, b.digest, a.matrix.shape, b.matrix.shape
        return self.cache.value(key, lambda: a.matrix @ b.matrix)
