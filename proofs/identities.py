"""General proofs about formulas: identities between complex matrices of symbolic shape, in SymPy.

A statement is a function of a `Symbols` or a `Numbers`, and returns its equations. SymPy proves it
for all sizes. The two controls run the very same function on small matrices of numbers.
"""

import random
from typing import NamedTuple

import numpy as np
import sympy
from sympy.matrices.expressions import MatrixExpr

_ATTEMPTS = 3000


class Equation(NamedTuple):
    """`left = right` if each hypothesis H in `given` is zero.

    With `given = [(L, H, R), ...]`, the proof is that `left - right` equals the sum of `L H R`.
    """

    left: object
    right: object
    given: tuple = ()


class Symbols:
    """Matrices whose dimensions are names, which stand for any positive integers."""

    @staticmethod
    def _size(name):
        return sympy.Symbol(name, integer=True, positive=True) if isinstance(name, str) else name

    def __call__(self, name, rows, columns=1):
        return sympy.MatrixSymbol(name, self._size(rows), self._size(columns))

    def identity(self, size):
        return sympy.Identity(self._size(size))

    def dagger(self, matrix):
        return matrix.adjoint()


class Numbers:
    """Random matrices of zeros and ones, with one or two rows and columns."""

    def __init__(self, seed):
        self._random, self._sizes, self._matrices = random.Random(seed), {1: 1}, {}

    def _size(self, name):
        return self._sizes.setdefault(name, self._random.randint(1, 2))

    def __call__(self, name, rows, columns=1):
        shape = self._size(rows), self._size(columns)
        entries = [self._random.randint(0, 1) for _ in range(shape[0] * shape[1])]
        return self._matrices.setdefault(name, np.reshape(entries, shape))

    def identity(self, size):
        return np.eye(self._size(size), dtype=int)

    def dagger(self, matrix):
        return matrix.T


def _vanishes(value):
    if not isinstance(value, MatrixExpr):
        return not value.any()
    return value.doit().expand().doit().is_ZeroMatrix


def _proved(statement):
    def residual(equation):
        value = equation.left - equation.right
        for left, hypothesis, right in equation.given:
            value = value - left @ hypothesis @ right
        return value

    return all(_vanishes(residual(equation)) for equation in statement(Symbols()))


def _instances(statement):
    """The equations of each random instance that satisfies the hypotheses."""
    for seed in range(_ATTEMPTS):
        equations = list(statement(Numbers(seed)))
        if all(_vanishes(h) for equation in equations for _, h, _ in equation.given):
            yield equations


def prove(statement):
    """Prove `statement(m, False)`.

    The controls: the hypotheses hold in an instance where not everything is zero, and the false
    variant `statement(m, True)` is not proved and has a counterexample.
    """

    def true(m):
        return statement(m, False)

    def false(m):
        return statement(m, True)

    assert _proved(true)

    telling = (es for es in _instances(true) if not all(_vanishes(e.left) for e in es))
    assert all(_vanishes(e.left - e.right) for e in next(telling))
    assert not _proved(false)
    assert any(not _vanishes(e.left - e.right) for es in _instances(false) for e in es)
