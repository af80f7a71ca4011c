"""Stabilizer circuits and channels that are small enough for complex matrices."""

from itertools import combinations

import numpy as np
from hypothesis import strategies as st

from edem_ref.channels.channel import Channel
from edem_ref.circuits.instructions import GATES
from edem_ref.circuits.lowering import clifford_of
from edem_ref.core.circuits import (
    ClassicalInput,
    Fault,
    Feedback,
    Gate,
    Measure,
    Reset,
    Rotation,
    StabilizerCircuit,
)
from edem_ref.core.clifford import Clifford
from edem_ref.core.pauli import Pauli
from edem_ref.oracle.generators.choices import Choices

NAMED_GATES = sorted(n for n, gate in GATES.items() if gate.is_unitary and not n.startswith("SPP"))

# Hypothesis draws only a seed: its own choices lean to zero, which here means the identity.
choices = st.integers(0, 2**32).map(Choices.seeded)


def subsets(items):
    items = list(items)
    return [chosen for size in range(len(items) + 1) for chosen in combinations(items, size)]


def all_paulis(qubits):
    return [Pauli(x, z) for x in range(2**qubits) for z in range(2**qubits)]


def some_pauli(c, qubits):
    return Pauli(c.between(0, 2**qubits - 1), c.between(0, 2**qubits - 1), c.one_in(2))


def some_clifford(c, qubits):
    xs, zs = ([Pauli.on(letter, q) for q in range(qubits)] for letter in "XZ")
    for _ in range(2 * qubits + 2):
        axis = some_pauli(c, qubits)
        xs, zs = ([p if p.commutes(axis) else p.times(axis)[0] for p in ps] for ps in (xs, zs))
    return Clifford(tuple(xs), tuple(zs))


def some_circuit(c, qubits=3, *, inputs=None, outputs=None, outcomes=3, classical=True, faults=0):
    """Every kind of operation, on up to `qubits`, with at most so many outcomes and faults."""
    n = c.between(max(1, inputs or 0, outputs or 0), qubits)
    operations, made, measured = [], 0, []
    for _ in range(c.between(1, 9)):
        kind = c.pick(
            ["gate", "gate", "unnamed", "rotation", "reset", "feedback"] + ["measure"] * 4
        )
        if kind == "gate" and (clifford := clifford_of(name := c.pick(NAMED_GATES))).qubits <= n:
            operations.append(Gate(clifford, tuple(c.sample(range(n), clifford.qubits)), name))
        elif kind == "unnamed":
            targets = c.some(range(n), n)
            operations.append(Gate(some_clifford(c, len(targets)), tuple(targets)))
        elif kind == "rotation":
            operations.append(Rotation(some_pauli(c, n)))
        elif kind == "reset":
            operations.append(Reset(c.between(0, n - 1), c.pick("XYZ")))
        elif kind == "feedback" and made:
            operations.append(Feedback(c.between(0, made - 1), some_pauli(c, n).unsigned))
        elif kind == "measure" and made < outcomes:
            if classical and c.one_in(6):
                operations += [ClassicalInput(made), Feedback(made, some_pauli(c, n).unsigned)]
            else:
                # Measuring again what was measured before makes detectors common.
                measured.append(c.pick(measured) if measured and c.one_in(2) else some_pauli(c, n))
                operations.append(Measure(measured[-1], made))
            made += 1
        if faults and c.one_in(2):
            flipped = c.between(0, made - 1) if made and c.one_in(2) else None
            operations.append(Fault(0.1, some_pauli(c, n).unsigned, flipped))
            faults -= 1
    boundary = (
        tuple(c.sample(range(n), c.between(0, n) if size is None else size))
        for size in (inputs, outputs)
    )
    return StabilizerCircuit(tuple(range(n)), *boundary, tuple(operations))


def some_matrix(c, rows, columns):
    generator = np.random.default_rng(c.between(0, 2**32))
    return generator.normal(size=(rows, columns)) + 1j * generator.normal(size=(rows, columns))


def some_state(c, qubits):
    """A density matrix of full rank."""
    root = some_matrix(c, 2**qubits, 2**qubits)
    return root @ root.conj().T / np.linalg.norm(root) ** 2


def some_channel(c, inputs, outputs):
    """A generic channel, which is no stabilizer channel if it has an output."""
    count = 2 ** max(0, inputs - outputs) * c.between(1, 2)
    isometry, _ = np.linalg.qr(some_matrix(c, count * 2**outputs, 2**inputs))
    return Channel(isometry.reshape(count, 2**outputs, 2**inputs))
