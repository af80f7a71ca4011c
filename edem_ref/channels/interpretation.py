"""The channel ⟦C⟧ of a stabilizer circuit (def:stabilizer-circuit), and its refinement."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from itertools import count

from edem_ref.channels.instrument import Instrument
from edem_ref.channels.matrices import Matrix, clifford_matrix, gate_matrix, identity, word_matrix
from edem_ref.channels.register import Register
from edem_ref.core.circuits import (
    ClassicalInput,
    Elementary,
    Fault,
    Feedback,
    Gate,
    Measure,
    Reset,
    Rotation,
    StabilizerCircuit,
)
from edem_ref.core.pauli import Pauli


def interpret(circuit: StabilizerCircuit, faults: Collection[int] = ()) -> Instrument:
    """Φ_v: the channel of the circuit when exactly the numbered faults happen.

    >>> from edem_ref.circuits.lowering import lower
    >>> from edem_ref.circuits.stim_text import as_circuit
    >>> bell = lower(as_circuit("H 0\\nCX 0 1\\nX_ERROR(0.1) 0\\nM 0 1"))
    >>> sorted(interpret(bell).outcome_code), sorted(interpret(bell, [0]).outcome_code)
    ([(0, 0), (1, 1)], [(0, 1), (1, 0)])
    """
    register = Register(circuit.num_qubits, circuit.inputs)
    numbers = count()
    for operation in circuit.operations:
        match operation:
            case Gate(clifford, qubits, name):
                register.unitary(gate_matrix(name) if name else clifford_matrix(clifford), qubits)
            case Rotation(pauli):
                register.rotate(*_on_support(pauli))
            case Reset(qubit, basis):
                register.reset(qubit, basis)
            case Measure(pauli, outcome):
                register.measure(*_on_support(pauli), 1 << outcome)
            case ClassicalInput(outcome):
                register.apply([(identity(0), 0), (identity(0), 1 << outcome)], [])
            case Feedback(outcome, pauli):
                register.unitary(*_on_support(pauli), control=1 << outcome)
            case Fault(pauli=pauli, outcome=flipped) if next(numbers) in faults:
                matrix, support = _on_support(pauli)
                register.apply([(matrix, 0 if flipped is None else 1 << flipped)], support)
    chosen = tuple(op.outcome for op in circuit.operations if isinstance(op, ClassicalInput))
    return recorded(register, circuit.outputs, circuit.num_outcomes, chosen)


def recorded(
    register: Register, outputs: Sequence[int], outcomes: int, chosen: tuple[int, ...] = ()
) -> Instrument:
    """What a register has been through, where bit `i` of its record is outcome `i`."""
    maps = register.maps(outputs).items()
    return Instrument({tuple(r >> i & 1 for i in range(outcomes)): m for r, m in maps}, chosen)


def _on_support(pauli: Pauli) -> tuple[Matrix, list[int]]:
    matrix = word_matrix("".join(letter for _, letter in pauli.factors))
    return -matrix if pauli.negative else matrix, [qubit for qubit, _ in pauli.factors]


def outcome_complete_refinement(circuit: StabilizerCircuit) -> tuple[StabilizerCircuit, list[int]]:
    """The circuit that measures whatever this one forgets, and where the old outcomes are in it.

    Discarding the new outcomes gives the old channel (eq:outcome-complete-refinement).
    """
    operations: list[Elementary] = []
    kept: list[int] = []
    numbers = count()
    for operation in circuit.operations:
        if isinstance(operation, Reset):
            operations.append(Measure(Pauli.on("Z", operation.qubit), next(numbers)))
        elif isinstance(operation, Measure | ClassicalInput):
            kept.append(next(numbers))
        match operation:
            case Measure() | ClassicalInput() | Feedback() | Fault() if (
                operation.outcome is not None
            ):
                operations.append(replace(operation, outcome=kept[operation.outcome]))
            case _:
                operations.append(operation)
    discarded = (q for q in range(circuit.num_qubits) if q not in circuit.outputs)
    operations += [Measure(Pauli.on("Z", qubit), next(numbers)) for qubit in discarded]
    return circuit.with_operations(operations), kept
