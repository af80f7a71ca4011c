"""A register of qubits and a classical record, to which Kraus operators are applied in turn."""

from collections.abc import Mapping, Sequence

import numpy as np

from edem_ref.channels.channel import ROUNDING, Channel, fewest
from edem_ref.channels.matrices import Matrix, eigenspace, identity, ket, require_fit, word_matrix

# A Kraus operator, and the bits of the record that are flipped when it is the one that acts.
Case = tuple[Matrix, int]

# What Python takes for one branch beside its matrices, in complex entries.
_OVERHEAD = 64


class Register:
    """For each value of the record, the Kraus operators from the inputs to all qubits."""

    def __init__(self, qubits: int, inputs: Sequence[int] = ()) -> None:
        require_fit(2 ** (qubits + len(inputs)))
        self.qubits = qubits
        start = np.zeros((*[2] * qubits, 2 ** len(inputs)), dtype=np.complex128)
        for column in range(start.shape[-1]):
            bits = {q: column >> place & 1 for place, q in enumerate(reversed(inputs))}
            start[(*(bits.get(q, 0) for q in range(qubits)), column)] = 1
        self.branches: dict[int, Matrix] = {0: start.reshape(1, 2**qubits, -1)}

    def apply(self, cases: Sequence[Case], qubits: Sequence[int], control: int = 0) -> None:
        """Split each branch into the cases, unless a bit of `control` is 0 in its record."""
        held = sum(kraus.size + _OVERHEAD for kraus in self.branches.values())
        require_fit(held * len(cases))
        parts: dict[int, list[Matrix]] = {}
        for record, kraus in self.branches.items():
            if record & control != control:
                parts.setdefault(record, []).append(kraus)
                continue
            rounding = ROUNDING * np.abs(kraus).max()
            for operator, flips in cases:
                result = self._product(operator, qubits, kraus)
                if np.abs(result).max() > rounding * np.abs(operator).max():
                    parts.setdefault(record ^ flips, []).append(result)
        self.branches = {
            record: stacks[0] if len(stacks) == 1 else fewest(np.concatenate(stacks))
            for record, stacks in parts.items()
        }

    def _product(self, operator: Matrix, qubits: Sequence[int], kraus: Matrix) -> Matrix:
        axes = [1 + qubit for qubit in qubits]
        order = axes + [axis for axis in range(self.qubits + 2) if axis not in axes]
        moved = kraus.reshape(len(kraus), *[2] * self.qubits, -1).transpose(order)
        result = (operator @ moved.reshape(len(operator), -1)).reshape(moved.shape)
        return np.asarray(result.transpose(np.argsort(order)).reshape(kraus.shape))

    def unitary(self, matrix: Matrix, qubits: Sequence[int], control: int = 0) -> None:
        self.apply([(matrix, 0)], qubits, control)

    def rotate(self, observable: Matrix, qubits: Sequence[int]) -> None:
        """exp(-iπP/4)."""
        self.unitary((identity(len(qubits)) - 1j * observable) / 2**0.5, qubits)

    def measure(self, observable: Matrix, qubits: Sequence[int], flips: int) -> None:
        """eq:nondestructive-pauli-measurement. The eigenvalue -1 flips those bits of the record."""
        plus, minus = (eigenspace([sign * observable], len(qubits)) for sign in (1, -1))
        self.apply([(plus, 0), (minus, flips)], qubits)

    def reset(self, qubit: int, basis: str) -> None:
        state = eigenspace([word_matrix(basis)], 1)[:, [0]]
        state = state / np.linalg.norm(state)
        self.apply([(state @ ket([bit]).T, 0) for bit in (0, 1)], [qubit])

    def mix(self, cases: Sequence[tuple[float, Matrix, int]], qubits: Sequence[int]) -> None:
        """At most one of some (probability, unitary, flips of the record) happens."""
        rest = max(0.0, 1 - sum(probability for probability, _, _ in cases))
        everything = [(rest, identity(len(qubits)), 0), *cases]
        self.apply([(p**0.5 * matrix, flips) for p, matrix, flips in everything if p > 0], qubits)

    def forget(self, bits: int) -> None:
        """Discard some bits of the record."""
        kept: dict[int, list[Matrix]] = {}
        for record, kraus in self.branches.items():
            kept.setdefault(record & ~bits, []).append(kraus)
        self.branches = {record: fewest(np.concatenate(stacks)) for record, stacks in kept.items()}

    def maps(self, outputs: Sequence[int]) -> Mapping[int, Channel]:
        """For each record, the map to `outputs`, with the other qubits traced out."""
        order = [q for q in range(self.qubits) if q not in outputs] + list(outputs)
        maps = {}
        for record, kraus in self.branches.items():
            by_qubit = kraus.reshape(len(kraus), *[2] * self.qubits, -1)
            moved = by_qubit.transpose(0, *(1 + q for q in order), self.qubits + 1)
            maps[record] = Channel(fewest(moved.reshape(-1, 2 ** len(outputs), kraus.shape[-1])))
        return maps
