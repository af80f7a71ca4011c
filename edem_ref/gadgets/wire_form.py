"""Clifford gates that take a list of Paulis to one qubit each, without regard to signs."""

from collections.abc import Sequence
from typing import NamedTuple

from edem_ref.core.pauli import Pauli

# A Pauli letter on a qubit.
Factor = tuple[int, str]


class Controlled(NamedTuple):
    """The gate that applies either factor where the other is -1, as CX does for Z and X."""

    first: Factor
    second: Factor

    def written(self) -> tuple[str, tuple[int, int]]:
        """Stim's name for it, and its targets."""
        (control, a), (target, b) = sorted(self, key=lambda factor: (factor[1] != "Z", factor))
        return f"{a}C{b}".removeprefix("Z"), (control, target)


class Wire(NamedTuple):
    """Where one Pauli, or two that anticommute, have been taken, and the letters there."""

    qubit: int
    letters: str


class WireForm:
    """Takes independent groups of Paulis, one after the other, to qubits of their own.

    A group is one Pauli or two that anticommute, and Paulis of different groups commute. The
    groups of two come first. A group goes to its `preferred` qubit where that costs nothing.

    >>> xx, zz = Pauli.on("X", 0, 1), Pauli.on("Z", 0, 1)
    >>> form = WireForm([[xx], [zz]], qubits=2)
    >>> [gate.written() for gate in form.gates], form.wires
    ([('CX', (0, 1))], [Wire(qubit=0, letters='X'), Wire(qubit=1, letters='Z')])
    """

    def __init__(
        self, groups: Sequence[Sequence[Pauli]], qubits: int, preferred: Sequence[int] = ()
    ) -> None:
        # For each qubit, the Paulis that have an X part and those that have a Z part there.
        self._xs, self._zs = [0] * qubits, [0] * qubits
        for row, pauli in enumerate(pauli for group in groups for pauli in group):
            for factor in pauli.factors:
                self._multiply(1 << row, factor)
        self.gates: list[Controlled] = []
        self.wires: list[Wire] = []
        row = 0
        for number, group in enumerate(groups):
            rows = range(row, row := row + len(group))
            self.wires.append(self._place(rows, preferred[number : number + 1]))

    def _multiply(self, rows: int, factor: Factor) -> None:
        qubit, letter = factor
        self._xs[qubit] ^= rows if letter != "Z" else 0
        self._zs[qubit] ^= rows if letter != "X" else 0

    def _anticommuting(self, factor: Factor) -> int:
        qubit, letter = factor
        return (self._zs[qubit] if letter != "Z" else 0) ^ (self._xs[qubit] if letter != "X" else 0)

    def _letters(self, rows: range, qubit: int) -> str:
        x, z = self._xs[qubit], self._zs[qubit]
        return "".join("IXZY"[(x >> row & 1) + 2 * (z >> row & 1)] for row in rows)

    def _place(self, rows: range, preferred: Sequence[int]) -> Wire:
        qubits, taken = range(len(self._xs)), {wire.qubit for wire in self.wires}
        pivot = next(
            qubit
            for qubit in (*preferred, *qubits)
            if qubit in qubits
            and qubit not in taken
            and len(set(self._letters(rows, qubit)) - {"I"}) == len(rows)
        )
        for position in range(len(rows)):
            own = self._letters(rows, pivot)
            for qubit in qubits:
                letters = self._letters(rows, qubit)
                if qubit != pivot and letters[position] != "I":
                    # The control anticommutes with this Pauli. With two, it leaves the other one
                    # alone, unless one gate can clear both.
                    controls = [letter for letter in "ZXY" if letter != own[position]]
                    if len(rows) == 2:
                        both = letters[0] == letters[1]
                        controls.sort(key=lambda letter: (letter in own) == both)
                    factors = (pivot, controls[0]), (qubit, letters[position])
                    self._apply(Controlled(*sorted(factors)))
        return Wire(pivot, self._letters(rows, pivot))

    def _apply(self, gate: Controlled) -> None:
        against_first, against_second = map(self._anticommuting, gate)
        self._multiply(against_first, gate.second)
        self._multiply(against_second, gate.first)
        self.gates.append(gate)
