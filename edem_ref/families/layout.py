"""What a family says about its CSS code, from which every gadget is built."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from edem_ref.core.pauli import Pauli
from edem_ref.gadgets.code import Code

Position = tuple[int, int]
DUAL = {"X": "Z", "Z": "X"}


class Check(NamedTuple):
    """A generator. `schedule` has the data qubit that its ancilla meets in each layer, if any."""

    basis: str
    position: Position
    schedule: tuple[int | None, ...]

    @property
    def support(self) -> list[int]:
        return [qubit for qubit in self.schedule if qubit is not None]


class Relation(NamedTuple):
    """Generators of one basis whose product is the identity."""

    basis: str
    position: Position
    checks: tuple[int, ...]


class Duality(NamedTuple):
    """A permutation of the qubits that exchanges the X and Z generators.

    It takes qubit `q` to `qubits[q]`, and the support of generator `g` to that of `checks[g]`.
    Together with H on each qubit, it acts as H on each logical qubit and then swaps `swaps`.
    """

    qubits: tuple[int, ...]
    checks: tuple[int, ...]
    swaps: tuple[int, ...] = ()


@dataclass(frozen=True)
class Layout:
    """A CSS code in the plane. The X checks come before the Z checks.

    `logicals` has the supports of X and Z for each logical qubit, and `relations` is a basis.
    `correction(g)` is the support of a Pauli of the other basis; for an attainable syndrome, the
    product of the corrections of its generators has that syndrome.
    """

    name: str
    qubits: int
    checks: tuple[Check, ...]
    logicals: tuple[tuple[Sequence[int], Sequence[int]], ...]
    correction: Callable[[int], Sequence[int]]
    relations: tuple[Relation, ...] = ()
    duality: Duality | None = None

    def numbers(self, basis: str) -> list[int]:
        """The numbers of the checks of one basis."""
        return [g for g, check in enumerate(self.checks) if check.basis == basis]

    def code(self) -> Code:
        generators = [Pauli.on(check.basis, *check.support) for check in self.checks]
        logicals = [(Pauli.on("X", *x), Pauli.on("Z", *z)) for x, z in self.logicals]
        return Code(self.qubits, generators, logicals, name=self.name)
