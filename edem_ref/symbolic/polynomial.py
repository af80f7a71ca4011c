"""Polynomials over GF(2) in matrix variables, which do not commute."""

from dataclasses import dataclass

Word = tuple[str, ...]


@dataclass(frozen=True, slots=True, repr=False)
class Polynomial:
    """A sum of distinct products of variables. The empty product is the identity.

    >>> A, B = Polynomial.variable("A"), Polynomial.variable("B")
    >>> print((A + B) @ (A + IDENTITY) + A)
    B + A A + B A
    """

    words: frozenset[Word] = frozenset()

    @staticmethod
    def variable(name: str) -> "Polynomial":
        return Polynomial(frozenset({(name,)}))

    def __bool__(self) -> bool:
        return bool(self.words)

    def __add__(self, other: "Polynomial") -> "Polynomial":
        return Polynomial(self.words ^ other.words)

    def __matmul__(self, other: "Polynomial") -> "Polynomial":
        words: set[Word] = set()
        for left in self.words:
            words ^= {left + right for right in other.words}
        return Polynomial(frozenset(words))

    @property
    def length(self) -> int:
        """How many variables it takes to write it down."""
        return sum(map(len, self.words))

    def __str__(self) -> str:
        ordered = sorted(self.words, key=lambda word: (len(word), word))
        return " + ".join(" ".join(word) or "I" for word in ordered) or "0"

    def __repr__(self) -> str:
        return f"<Polynomial {self}>"


ZERO = Polynomial()
IDENTITY = Polynomial(frozenset({()}))
