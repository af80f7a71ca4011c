"""The serial composition of stabilizer circuits."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import count

from edem_ref.core.circuits import (
    ClassicalInput,
    Elementary,
    Fault,
    Feedback,
    Gate,
    Measure,
    Probe,
    Reset,
    Rotation,
    StabilizerCircuit,
)
from edem_ref.errors import InputError


def in_series(first: StabilizerCircuit, *later: StabilizerCircuit) -> StabilizerCircuit:
    """Each circuit's outputs wired, in their order, to the inputs of the next.

    Outcomes and faults are numbered on from one circuit to the next.
    """
    for second in later:
        if len(first.outputs) != len(second.inputs):
            raise InputError(
                f"one circuit gives {len(first.outputs)} qubits, "
                f"and the next takes {len(second.inputs)}"
            )
        wired = dict(zip(second.inputs, first.outputs, strict=True))
        fresh = count(first.num_qubits)
        places = [wired[q] if q in wired else next(fresh) for q in range(second.num_qubits)]
        names = [name for q, name in enumerate(second.names) if q not in wired]
        outcomes, faults = first.num_outcomes, len(first.faults)
        first = StabilizerCircuit(
            (*first.names, *names),
            first.inputs,
            tuple(places[q] for q in second.outputs),
            first.operations
            + tuple(_moved(o, places, outcomes, faults) for o in second.operations),
        )
    return first


def _moved(operation: Elementary, places: Sequence[int], outcomes: int, faults: int) -> Elementary:
    match operation:
        case Gate():
            return replace(operation, qubits=tuple(places[q] for q in operation.qubits))
        case Reset():
            return replace(operation, qubit=places[operation.qubit])
        case ClassicalInput():
            return replace(operation, outcome=outcomes + operation.outcome)
        case Rotation() | Probe():
            return replace(operation, pauli=operation.pauli.moved(places))
        case Measure() | Feedback():
            pauli = operation.pauli.moved(places)
            return replace(operation, pauli=pauli, outcome=outcomes + operation.outcome)
        case Fault(_, pauli, outcome, channel):
            return replace(
                operation,
                pauli=pauli.moved(places),
                outcome=None if outcome is None else outcomes + outcome,
                channel=None if channel is None else faults + channel,
            )
