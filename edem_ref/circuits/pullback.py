"""Pulling observables back through a circuit, with their signs.

For a Pauli `P` on the output and a parity `a` of the outcomes, this is the adjoint channel
applied to `P ⊗ Z(a)`. The result is a signed Pauli on the input, which makes a boundary
constraint (def:boundary-constraint), or it is zero because a measurement or a reset on the way
anticommutes with it.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from edem_ref import limits
from edem_ref.core import gf2
from edem_ref.core.circuits import (
    ClassicalInput,
    Feedback,
    Gate,
    Measure,
    Probe,
    Reset,
    Rotation,
    StabilizerCircuit,
    fixed_pauli,
)
from edem_ref.core.clifford import Clifford
from edem_ref.core.gf2 import Bits
from edem_ref.core.pauli import Pauli, labels

# The product of two one-qubit Paulis, numbered x + 2z, is i to this power times a Pauli.
_QUARTER_TURNS = np.array([[0, 0, 0, 0], [0, 0, 3, 1], [0, 1, 0, 3], [0, 3, 1, 0]], np.uint8)


@dataclass(frozen=True, eq=False)
class PullBack:
    """What became of each observable.

    Where column `j` of `randomised` is zero, observable `j` equals `paulis[j]`, on the circuit's
    inputs in their order, times the sign that the bits in column `j` of `classical` give.
    Row `i` of `randomised` marks the observables that anticommute with `collapses()[i]`, and
    `classical` has one row for each outcome, which is zero unless that is a classical input.
    """

    paulis: list[Pauli]
    classical: Bits
    randomised: Bits


class _Columns:
    """Signed Paulis side by side: `letters[q, j]` is x + 2z for Pauli `j` on qubit `q`."""

    def __init__(self, qubits: int, count: int) -> None:
        self.letters = gf2.zeros(qubits, count)
        self.negative = gf2.zeros(count)

    def write(self, qubits: Sequence[int], paulis: Sequence[Pauli]) -> None:
        x, z = np.split(labels(paulis, len(qubits)).T, 2)
        self.letters[list(qubits)] = x + 2 * z
        self.negative ^= gf2.bits([pauli.negative for pauli in paulis])

    def read(self, qubits: Sequence[int]) -> list[Pauli]:
        letters = self.letters[list(qubits)]
        return [Pauli.from_label(label) for label in np.vstack([letters % 2, letters // 2]).T]

    def anticommute(self, pauli: Pauli) -> Bits:
        result = np.zeros_like(self.negative)
        for qubit, letter in pauli.factors:
            result ^= _QUARTER_TURNS[self.letters[qubit], "IXZY".index(letter)] % 2
        return result

    def multiply(self, chosen: Bits, pauli: Pauli, quarter_turns: int = 0) -> None:
        """Multiply the chosen columns, on the right, by `pauli` and by a power of i."""
        turns = np.full_like(self.negative, quarter_turns + 2 * pauli.negative)
        for qubit, letter in pauli.factors:
            turns += _QUARTER_TURNS[self.letters[qubit], "IXZY".index(letter)]
            self.letters[qubit] ^= chosen * np.uint8("IXZY".index(letter))
        self.negative ^= chosen & (turns % 4 // 2)

    def undo(self, clifford: Clifford, qubits: Sequence[int]) -> None:
        if len(qubits) not in (1, 2):
            self.write(qubits, [*map(clifford.inverse(), self.read(qubits))])
            return
        letters, negative = _preimages(clifford)
        case = sum(self.letters[qubit] * 4**position for position, qubit in enumerate(qubits))
        self.letters[list(qubits)] = letters[:, case]
        self.negative ^= negative[case]


@cache
def _preimages(clifford: Clifford) -> tuple[Bits, Bits]:
    """The letters and the sign of what one of Stim's few small gates takes to each Pauli."""
    qubits = range(clifford.qubits)
    cases = range(4**clifford.qubits)
    paulis = [Pauli.from_factors((q, "IXZY"[case // 4**q % 4]) for q in qubits) for case in cases]
    images = _Columns(len(qubits), len(cases))
    images.write(qubits, [*map(clifford.inverse(), paulis)])
    return images.letters, images.negative


def pull_back(
    circuit: StabilizerCircuit,
    paulis: Sequence[Pauli],
    parities: Sequence[Collection[int]],
    probed: Mapping[int, Collection[int]] | None = None,
) -> PullBack:
    """Pull back each `paulis[j]`, on the outputs in their order, times the outcomes `parities[j]`.

    `probed[k]` lists the `j` that also take in the Pauli targets of the circuit's observable `k`.
    """
    count, collapses = len(paulis), len(circuit.collapses())
    rows = circuit.num_qubits + circuit.num_outcomes + collapses
    limits.DENSE_BYTES.check(2 * rows * count, "following the parities back needs")
    columns = _Columns(circuit.num_qubits, count)
    columns.write(circuit.outputs, paulis)
    reads = gf2.from_supports(parities, circuit.num_outcomes).T.copy()
    classical = np.zeros_like(reads)
    randomised = gf2.zeros(collapses, count)

    for operation in reversed([*circuit.allocations(), *circuit.operations]):
        if isinstance(operation, Reset | Measure):
            collapses -= 1
            randomised[collapses] = columns.anticommute(fixed_pauli(operation))
        match operation:
            case Gate(clifford, qubits):
                columns.undo(clifford, qubits)
            case Rotation(pauli):
                # R† Q R = -i Q P for each Q that anticommutes with the axis P.
                columns.multiply(columns.anticommute(pauli), pauli, quarter_turns=3)
            case Reset(qubit):
                columns.letters[qubit] = 0
            case Measure(pauli, outcome):
                columns.multiply(reads[outcome], pauli)
            case ClassicalInput(outcome):
                classical[outcome] = reads[outcome]
            case Feedback(outcome, pauli):
                reads[outcome] ^= columns.anticommute(pauli)
            case Probe(pauli, observable) if probed and observable in probed:
                columns.multiply(gf2.from_supports([probed[observable]], count)[0], pauli)

    found = zip(columns.read(circuit.inputs), columns.negative, strict=True)
    return PullBack([-pauli if minus else pauli for pauli, minus in found], classical, randomised)
