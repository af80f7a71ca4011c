"""Pauli observables: Hermitian Paulis with their signs."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from numbers import Integral
from operator import index

import numpy as np

from edem_ref.core import gf2
from edem_ref.core.gf2 import Bits
from edem_ref.core.span import set_bits
from edem_ref.errors import InputError, counted

_SPARSE = re.compile(r"[IXYZ][0-9]{1,18}(?:\s*\*?\s*[IXYZ][0-9]{1,18})*")
_FACTOR = re.compile(r"([IXYZ])([0-9]+)")
_DENSE = re.compile(r"[IXYZ_]+")
_BITS = {"I": (0, 0), "X": (1, 0), "Y": (1, 1), "Z": (0, 1)}


@dataclass(frozen=True, slots=True, repr=False)
class Pauli:
    """A signed tensor product of I, X, Y and Z.

    Bit `q` of `x` and of `z` gives the factor on qubit `q`; both together mean Y.

    >>> Pauli.parse("X0*X1", 2) * Pauli.parse("ZZ", 2)
    Pauli('-Y0*Y1')
    """

    x: int = 0
    z: int = 0
    negative: bool = False

    @staticmethod
    def on(letter: str, *qubits: int) -> "Pauli":
        """The same factor on each of some distinct qubits."""
        if len(set(qubits)) < len(qubits):
            raise InputError(f"{qubits} names a qubit twice")
        return Pauli.from_factors((qubit, letter) for qubit in qubits)

    @staticmethod
    def parse(text: str, qubits: int) -> "Pauli":
        """Read the sparse form `-X0*Z2` or the dense form `-X_Z`, on `qubits` qubits."""
        if not isinstance(text, str):
            raise InputError(f"expected str, not {text!r:.60}", "text")
        if not isinstance(qubits, Integral) or isinstance(qubits, bool):
            raise InputError(f"expected a whole number, not {qubits!r:.60}", "qubits")
        body = text.strip().upper()
        negative = body.startswith("-")
        body = body[1:].lstrip() if body.startswith(("+", "-")) else body
        if body in ("I", "1"):
            factors = []
        elif _SPARSE.fullmatch(body):
            factors = [(int(qubit), letter) for letter, qubit in _FACTOR.findall(body)]
        elif _DENSE.fullmatch(body):
            if len(body) != qubits:
                letters = counted(len(body), "letter")
                raise InputError(f"{text!r} has {letters}, for {counted(qubits, 'qubit')}")
            factors = list(enumerate(body.replace("_", "I")))
        else:
            raise InputError(f"{text!r} is not a Pauli; write it like 'X0*Z2' or '-X_Z'")
        if len(dict(factors)) < len(factors):
            raise InputError(f"{text!r} names a qubit twice")
        if any(qubit >= qubits for qubit, _ in factors):
            last = max(factors)[0]
            raise InputError(f"{text!r} names qubit {last}, of only {counted(qubits, 'qubit')}")
        return Pauli.from_factors(factors, negative)

    @staticmethod
    def from_factors(factors: Iterable[tuple[int, str]], negative: bool = False) -> "Pauli":
        """From (qubit, letter) pairs. Factors on one qubit multiply without their phase."""
        x = z = 0
        for qubit, letter in factors:
            if letter not in _BITS or qubit < 0:
                raise InputError(f"{letter!r} on qubit {qubit} is not a factor of a Pauli")
            # A shift by a NumPy integer would lose the qubits from 64 on.
            x ^= _BITS[letter][0] << index(qubit)
            z ^= _BITS[letter][1] << index(qubit)
        return Pauli(x, z, negative)

    @staticmethod
    def from_label(label: Bits, negative: bool = False) -> "Pauli":
        """From the vector (x, z) of the phase-free Pauli group."""
        x, z = (
            int.from_bytes(np.packbits(half, bitorder="little").tobytes(), "little")
            for half in (label[: len(label) // 2], label[len(label) // 2 :])
        )
        return Pauli(x, z, negative)

    def label(self, qubits: int) -> Bits:
        """The vector (x, z) of length `2 * qubits`."""
        if (self.x | self.z) >> qubits:
            raise InputError(f"{self} does not fit on {counted(qubits, 'qubit')}")
        packed = (self.x | self.z << qubits).to_bytes((qubits + 3) // 4, "little")
        return np.unpackbits(np.frombuffer(packed, np.uint8), count=2 * qubits, bitorder="little")

    @property
    def support(self) -> list[int]:
        return list(set_bits(self.x | self.z))

    @property
    def factors(self) -> list[tuple[int, str]]:
        return [(q, "IXZY"[(self.x >> q & 1) + 2 * (self.z >> q & 1)]) for q in self.support]

    @property
    def unsigned(self) -> "Pauli":
        return Pauli(self.x, self.z)

    def moved(self, qubits: Sequence[int]) -> "Pauli":
        """The same Pauli with its qubit `q` renamed to `qubits[q]`."""
        return Pauli.from_factors(((qubits[q], p) for q, p in self.factors), self.negative)

    def commutes(self, other: "Pauli") -> bool:
        return ((self.x & other.z) ^ (self.z & other.x)).bit_count() % 2 == 0

    def times(self, other: "Pauli") -> tuple["Pauli", bool]:
        """The product as `(P, imaginary)`: it is `i * P` if imaginary, and otherwise `P`."""
        x, z = self.x ^ other.x, self.z ^ other.z
        # Y = iXZ, and moving each Z of the left factor past an X of the right gives -1.
        quarter_turns = (
            (self.x & self.z).bit_count()
            + (other.x & other.z).bit_count()
            - (x & z).bit_count()
            + 2 * ((self.z & other.x).bit_count() + self.negative + other.negative)
        ) % 4
        return Pauli(x, z, quarter_turns >= 2), quarter_turns % 2 == 1

    def __mul__(self, other: "Pauli") -> "Pauli":
        result, imaginary = self.times(other)
        if imaginary:
            raise ValueError(f"{self} and {other} anticommute, so their product is no observable")
        return result

    def __neg__(self) -> "Pauli":
        return Pauli(self.x, self.z, not self.negative)

    def __str__(self) -> str:
        body = "*".join(f"{letter}{qubit}" for qubit, letter in self.factors)
        return ("-" if self.negative else "") + (body or "I")

    def __repr__(self) -> str:
        return f"Pauli({str(self)!r})"


def labels(paulis: Sequence[Pauli], qubits: int) -> Bits:
    """The matrix with the label of one Pauli in each row."""
    matrix = gf2.zeros(len(paulis), 2 * qubits)
    for row, pauli in zip(matrix, paulis, strict=True):
        row[:] = pauli.label(qubits)
    return matrix


def with_consistent_signs(paulis: Sequence[Pauli]) -> list[Pauli]:
    """Commuting Paulis, signed so that no product of them is -I.

    A Pauli keeps its sign unless it is a product of earlier ones.

    >>> with_consistent_signs([Pauli.parse(text, 2) for text in ("XX", "ZZ", "YY")])[2]
    Pauli('-Y0*Y1')
    """
    echelon: dict[tuple[int, int], Pauli] = {}
    signed = []
    for pauli in paulis:
        rest = pauli
        while (leading := _leading_bit(rest)) in echelon:
            rest, _ = rest.times(echelon[leading])
        if rest.x or rest.z:
            echelon[leading] = rest
            signed.append(pauli)
        else:
            signed.append(-pauli if rest.negative else pauli)
    return signed


def _leading_bit(pauli: Pauli) -> tuple[int, int]:
    return (pauli.x.bit_length(), 0) if pauli.x else (0, pauli.z.bit_length())


def anticommuting_pairs(paulis: Sequence[Pauli]) -> set[tuple[int, int]]:
    """The pairs i < j that anticommute, found in time that follows the weights."""
    with_x: dict[int, int] = {}
    with_z: dict[int, int] = {}
    pairs: set[tuple[int, int]] = set()
    for j, pauli in enumerate(paulis):
        xs, zs = list(set_bits(pauli.x)), list(set_bits(pauli.z))
        earlier = 0
        for qubits, opposite in ((xs, with_z), (zs, with_x)):
            for qubit in qubits:
                earlier ^= opposite.get(qubit, 0)
        for qubits, same in ((xs, with_x), (zs, with_z)):
            for qubit in qubits:
                same[qubit] = same.get(qubit, 0) | 1 << j
        pairs.update((i, j) for i in set_bits(earlier))
    return pairs
