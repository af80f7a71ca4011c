"""General proofs about the shipped dense functions, which are run on symbolic blocks.

A symbolic matrix is a NumPy array of objects. Each entry stands for a whole block of bits, of any
height and width, and is a polynomial over GF(2) in variables that do not commute. Sums and products
of block matrices follow the same rules as those of bit matrices. So if two results are the same
polynomial, they are the same matrix for all sizes and values of the blocks.

A statement is a function of `m`, which makes its matrices, and of `false`. It returns pairs that
it claims to be equal. `prove` runs it on symbols, and for the two controls on bits.
"""

import random
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

_INSTANCES = 200


class Variable(NamedTuple):
    """A block from the space `columns` to the space `rows`. Spaces are names, and have no size."""

    name: str
    rows: object
    columns: object


@dataclass(frozen=True, slots=True)
class Block:
    """A sum of distinct products of variables. The numbers 0 and 1 are the zero and the identity.

    Blocks between different spaces cannot be added, so no proof rests on two sizes being equal.
    """

    words: frozenset

    def __post_init__(self):
        if len({(word[0].rows, word[-1].columns) for word in self.words if word}) > 1:
            raise TypeError(f"the terms of {self} have different shapes")
        if () in self.words and any(w[0].rows != w[-1].columns for w in self.words if w):
            raise TypeError(f"the identity has not the shape of the other terms of {self}")

    def __xor__(self, other):
        return Block(self.words ^ _words(other))

    __rxor__ = __add__ = __radd__ = __xor__

    def __mul__(self, other):
        return _product(self.words, _words(other))

    def __rmul__(self, other):
        return _product(_words(other), self.words)

    def __mod__(self, two):
        return self

    def __bool__(self):
        return bool(self.words)

    def __repr__(self):
        return " + ".join(sorted(" ".join(v.name for v in w) or "1" for w in self.words)) or "0"


def _words(entry):
    return entry.words if isinstance(entry, Block) else frozenset([()] * (entry % 2))


def _product(lefts, rights):
    words = set()
    for left in lefts:
        if left and any(right and left[-1].columns != right[0].rows for right in rights):
            raise TypeError(f"{Block(lefts)} cannot be multiplied by {Block(rights)}")
        words ^= {left + right for right in rights}
    return Block(frozenset(words))


class Symbols:
    """Matrices of variables. A space is one block, or as many as `split` has given it."""

    def __init__(self):
        self._parts, self._single = {}, {"one"}

    def split(self, space, parts):
        """Ports with different numbers of parts show a wrong offset, which single blocks hide."""
        self._parts[space] = parts

    def bits(self, space, count):
        """A space of just so many bits, which the code may pick out one by one."""
        self.split(space, count)
        self._single.add(space)

    def size(self, space):
        return self._parts.setdefault(space, 1)

    def _part(self, space, number):
        return "a bit" if space in self._single else (space, number)

    def __call__(self, name, rows, columns):
        matrix = np.empty((self.size(rows), self.size(columns)), dtype=object)
        for i, j in np.ndindex(matrix.shape):
            variable = Variable(f"{name}[{i},{j}]", self._part(rows, i), self._part(columns, j))
            matrix[i, j] = Block(frozenset({(variable,)}))
        return matrix

    def vector(self, name, space):
        return self(name, space, "one")[:, 0]


class Numbers:
    """Random bit matrices. A space has up to three bits, and some matrices are zero."""

    def __init__(self, seed):
        self._random, self._sizes, self._matrices = random.Random(seed), {"one": 1}, {}

    def split(self, space, parts):
        self._sizes[space] = parts

    bits = split

    def size(self, space):
        return self._sizes.setdefault(space, self._random.choice([0, 1, 1, 2, 2, 2, 3, 3]))

    def __call__(self, name, rows, columns):
        shape, density = (self.size(rows), self.size(columns)), self._random.choice([0, *[0.6] * 7])
        bits = [self._random.random() < density for _ in range(shape[0] * shape[1])]
        return self._matrices.setdefault(name, np.array(bits, np.uint8).reshape(shape))

    def vector(self, name, space):
        return self(name, space, "one")[:, 0]


def _equal(left, right):
    return left.shape == right.shape and not (left ^ right).any()


def holds(equations):
    equations = list(equations)
    assert equations, "a statement without equations says nothing"
    return all(_equal(*equation) for equation in equations)


def prove_all(statement, cases):
    """Prove `statement(m, False, case)` for each case, with the controls on the last.

    The controls: the statement holds on bits, where not everything is zero, and its false variant
    is not proved and has a counterexample.
    """
    for case in cases:
        assert holds(statement(Symbols(), False, case)), case

    def telling(seed):
        equations = list(statement(Numbers(seed), False, case))
        assert holds(equations), f"the statement is false on the bits of seed {seed}"
        return any(left.any() for left, _ in equations)

    assert sum(map(telling, range(5))) or any(map(telling, range(5, _INSTANCES)))
    assert not holds(statement(Symbols(), True, case))
    assert not all(holds(statement(Numbers(seed), True, case)) for seed in range(_INSTANCES))


def prove(statement):
    """The same for one statement `statement(m, false)`."""
    prove_all(lambda m, false, _: statement(m, false), [None])
