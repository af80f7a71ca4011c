"""Products of Paulis, and of bit matrices. Nothing here eliminates or searches."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import reduce
from operator import xor
from typing import NamedTuple

from edem_ref.errors import ClaimError, InputError


class Word(NamedTuple):
    """The operator i^turns times some factors X and Z, each with its qubit, from left to right."""

    turns: int = 0
    factors: tuple[tuple[str, int], ...] = ()

    def moved(self, qubits: Sequence[int]) -> "Word":
        return Word(self.turns, tuple((letter, qubits[q]) for letter, q in self.factors))


def word(factors: Iterable[tuple[str, int]], sign: int = 0) -> Word:
    """The product of some I, X, Y and Z, times (-1)^sign. Y is iXZ."""
    turns, parts = 2 * sign, list[tuple[str, int]]()
    for letter, qubit in factors:
        turns += letter == "Y"
        parts += [(part, qubit) for part in "XZ" if letter in (part, "Y")]
    return Word(turns % 4, tuple(parts))


def read_pauli(text: str, qubits: int) -> Word:
    """From `-X0*Z2` or `-X_Z`."""
    signed = text.strip().upper()
    body = re.sub(r"^[+-]\s*", "", signed)
    if body in ("I", "1"):
        factors = []
    elif re.fullmatch(r"[IXYZ_]+", body) and len(body) == qubits:
        factors = [(letter, qubit) for qubit, letter in enumerate(body)]
    elif re.fullmatch(r"[IXYZ][0-9]{1,18}(\s*(\*\s*)?[IXYZ][0-9]{1,18})*", body):
        factors = [(letter, int(q)) for letter, q in re.findall(r"([IXYZ])([0-9]+)", body)]
    else:
        raise InputError(f"{text!r:.60} is not a Pauli on {qubits} qubits")
    if len({qubit for _, qubit in factors if qubit < qubits}) < len(factors):
        raise InputError(f"{text!r:.60} repeats a qubit, or is not on {qubits} qubits")
    return word(factors, signed.startswith("-"))


class Columns:
    """Operators i^(low + 2 high) X^x Z^z side by side: operator j is bit j of every integer."""

    def __init__(self) -> None:
        self.low = self.high = 0
        self.x: dict[int, int] = defaultdict(int)
        self.z: dict[int, int] = defaultdict(int)

    def multiply(self, chosen: int, by: Word) -> None:
        """Multiply the chosen operators on the right."""
        if by.turns & 1:
            self.high ^= self.low & chosen
            self.low ^= chosen
        if by.turns & 2:
            self.high ^= chosen
        for letter, qubit in by.factors:
            if letter == "X":
                self.high ^= self.z[qubit] & chosen
                self.x[qubit] ^= chosen
            else:
                self.z[qubit] ^= chosen

    def anticommuting(self, other: Word) -> int:
        rows = ((self.z if letter == "X" else self.x)[qubit] for letter, qubit in other.factors)
        return reduce(xor, rows, 0)

    def not_scalar(self) -> int:
        return reduce(int.__or__, [*self.x.values(), *self.z.values()], 0)


def sums(chosen: Iterable[Sequence[int]], rows: Sequence[int]) -> list[int]:
    """A matrix product: for each list of row numbers, the sum of those rows."""
    result = []
    for numbers in chosen:
        if len({n for n in numbers if 0 <= n < len(rows)}) < len(numbers):
            raise ClaimError(f"a sum repeats a row, or names one that is not among {len(rows)}")
        result.append(reduce(xor, (rows[n] for n in numbers), 0))
    return result


def require_independent(vectors: Sequence[int], what: str) -> None:
    """Vectors whose last ones are in different places form a triangular matrix."""
    if len({vector.bit_length() for vector in vectors if vector}) < len(vectors):
        raise ClaimError(f"{what} are not shown to be independent")
