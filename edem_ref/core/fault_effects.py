"""The raw fault-effect map of a stabilizer circuit (def:raw-fault-effect-map), in two ways.

Its inputs are the fault configuration `F` and the boundary error `E`. Its outputs are the outcome
flips `M`, the boundary error `E`, and the flips `P` of the observables' Pauli targets.

Both ways choose the same representative: an error passes a measurement unchanged, and a reset
removes it. A Pauli error is a column (x, z) with one row for each of the X and the Z of a qubit.
"""

from collections.abc import Sequence

import numpy as np

from edem_ref.core import gf2
from edem_ref.core.affine import AffineMap
from edem_ref.core.circuits import (
    Elementary,
    Fault,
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
from edem_ref.core.pauli import Pauli


def forward_fault_effects(circuit: StabilizerCircuit, observables: int = 0) -> AffineMap:
    """Push every fault and every boundary error to the end of the circuit, one in each column."""
    n, matrices = circuit.num_qubits, _matrices(circuit)
    inputs, outputs = _ports(circuit, observables)
    columns = inputs["F"] + inputs["E"]
    error = gf2.zeros(2 * n, columns)
    error[_rows(circuit.inputs, n), inputs["F"] :] = gf2.identity(inputs["E"])
    flips, probes = gf2.zeros(outputs["M"], columns), gf2.zeros(observables, columns)
    fault = 0

    for operation in circuit.operations:
        match operation:
            case Gate(clifford, qubits):
                rows = _rows(qubits, n)
                error[rows] = gf2.product(matrices[clifford], error[rows])
            case Rotation(pauli):
                error[_label(pauli, n)] ^= _total(error[_opposite(pauli, n)])
            case Reset(qubit):
                error[_rows([qubit], n)] = 0
            case Measure(pauli, outcome):
                flips[outcome] = _total(error[_opposite(pauli, n)])
            case Probe(pauli, observable) if observable < observables:
                probes[observable] ^= _total(error[_opposite(pauli, n)])
            case Feedback(outcome, pauli):
                error[_label(pauli, n)] ^= flips[outcome]
            case Fault(pauli=pauli, outcome=flipped):
                error[_label(pauli, n), fault] = 1
                if flipped is not None:
                    flips[flipped, fault] = 1
                fault += 1

    matrix = np.vstack([flips, probes, error[_rows(circuit.outputs, n)]])
    return AffineMap.from_matrix(inputs, outputs, matrix)


def reverse_fault_effects(circuit: StabilizerCircuit, observables: int = 0) -> AffineMap:
    """Carry back, from the end of the circuit, the effect that each single error would have."""
    n, matrices = circuit.num_qubits, _matrices(circuit)
    inputs, outputs = _ports(circuit, observables)
    units = gf2.identity(sum(outputs.values()))
    of_flip, of_probe, of_output = np.split(units, [outputs["M"], outputs["M"] + observables])
    of_error = gf2.zeros(2 * n, len(units))
    of_error[_rows(circuit.outputs, n)] = of_output
    of_fault = gf2.zeros(inputs["F"], len(units))
    fault = inputs["F"]

    for operation in reversed(circuit.operations):
        match operation:
            case Gate(clifford, qubits):
                rows = _rows(qubits, n)
                of_error[rows] = gf2.product(matrices[clifford].T, of_error[rows])
            case Rotation(pauli):
                of_error[_opposite(pauli, n)] ^= _total(of_error[_label(pauli, n)])
            case Reset(qubit):
                of_error[_rows([qubit], n)] = 0
            case Measure(pauli, outcome):
                of_error[_opposite(pauli, n)] ^= of_flip[outcome]
            case Probe(pauli, observable) if observable < observables:
                of_error[_opposite(pauli, n)] ^= of_probe[observable]
            case Feedback(outcome, pauli):
                of_flip[outcome] ^= _total(of_error[_label(pauli, n)])
            case Fault(pauli=pauli, outcome=flipped):
                fault -= 1
                of_fault[fault] = _total(of_error[_label(pauli, n)])
                if flipped is not None:
                    of_fault[fault] ^= of_flip[flipped]

    matrix = np.vstack([of_fault, of_error[_rows(circuit.inputs, n)]]).T
    return AffineMap.from_matrix(inputs, outputs, matrix)


def with_gauge_faults(circuit: StabilizerCircuit) -> StabilizerCircuit:
    """The circuit with, in place of its noise, one fault after each of its `collapses()`.

    The fault is the Pauli that the collapse has just fixed, so it changes nothing physical.
    Their effects span the freedom in the choice of a representative (rem:rfe-representatives).
    Without quantum or classical inputs, a parity is deterministic exactly if none flips it.
    """
    operations: list[Elementary] = [Fault(0.5, fixed_pauli(r)) for r in circuit.allocations()]
    for operation in circuit.operations:
        if not isinstance(operation, Fault):
            operations.append(operation)
        if isinstance(operation, Reset | Measure):
            operations.append(Fault(0.5, fixed_pauli(operation), line=operation.line))
    return circuit.with_operations(operations)


def _matrices(circuit: StabilizerCircuit) -> dict[Clifford, Bits]:
    cliffords = {op.clifford for op in circuit.operations if isinstance(op, Gate)}
    return {clifford: clifford.matrix for clifford in cliffords}


def _ports(circuit: StabilizerCircuit, observables: int) -> tuple[dict[str, int], dict[str, int]]:
    inputs = {"F": len(circuit.faults), "E": 2 * len(circuit.inputs)}
    outputs = {"M": circuit.num_outcomes, "P": observables, "E": 2 * len(circuit.outputs)}
    return inputs, outputs


def _rows(qubits: Sequence[int], n: int) -> list[int]:
    """The rows of the X errors on these qubits, then those of the Z errors."""
    return [*qubits, *(n + qubit for qubit in qubits)]


def _label(pauli: Pauli, n: int) -> list[int]:
    """The single errors that multiply to `pauli`."""
    factors = pauli.factors
    return [q for q, p in factors if p in "XY"] + [n + q for q, p in factors if p in "YZ"]


def _opposite(pauli: Pauli, n: int) -> list[int]:
    """The single errors that anticommute with `pauli`."""
    return [(row + n) % (2 * n) for row in _label(pauli, n)]


def _total(rows: Bits) -> Bits:
    return np.asarray(np.bitwise_xor.reduce(rows, axis=0))
