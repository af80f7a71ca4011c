"""Stabilizer circuits as lists of elementary operations (def:stabilizer-circuit).

Qubits and outcomes are numbered from 0. `line` is where the operation was written, or 0.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from edem_ref.core.clifford import Clifford
from edem_ref.core.pauli import Pauli
from edem_ref.errors import InputError


@dataclass(frozen=True, slots=True)
class Gate:
    """A Clifford unitary. `name` is Stim's name for it, if it has one."""

    clifford: Clifford
    qubits: tuple[int, ...]
    name: str = ""
    line: int = 0


@dataclass(frozen=True, slots=True)
class Rotation:
    """The unitary exp(-iπP/4), which is Stim's SPP."""

    pauli: Pauli
    line: int = 0


@dataclass(frozen=True, slots=True)
class Reset:
    """Discard a qubit, and prepare the +1 eigenstate of `basis` in its place."""

    qubit: int
    basis: str = "Z"
    line: int = 0


@dataclass(frozen=True, slots=True)
class Measure:
    """Measure a signed Pauli without destroying it. The outcome is 1 for the eigenvalue -1."""

    pauli: Pauli
    outcome: int
    line: int = 0


@dataclass(frozen=True, slots=True)
class ClassicalInput:
    """A bit that is chosen from outside. It is recorded among the outcomes."""

    outcome: int
    line: int = 0


@dataclass(frozen=True, slots=True)
class Feedback:
    """Apply a Pauli if an earlier outcome is 1."""

    outcome: int
    pauli: Pauli
    line: int = 0


@dataclass(frozen=True, slots=True)
class Probe:
    """A Pauli target of an observable: an error that anticommutes with it flips the observable.

    Nothing is measured, and the state is left as it is.
    """

    pauli: Pauli
    observable: int
    line: int = 0


@dataclass(frozen=True, slots=True)
class Fault:
    """An elementary fault: a Pauli insertion, a flip of an earlier outcome, or both.

    The disjoint cases of one approximated channel stand together, and `channel` is the number
    of the first of them among the circuit's faults. It is None for an independent fault.
    """

    probability: float
    pauli: Pauli
    outcome: int | None = None
    channel: int | None = None
    line: int = 0


Elementary = Gate | Rotation | Reset | Measure | ClassicalInput | Feedback | Probe | Fault


@dataclass(frozen=True)
class StabilizerCircuit:
    """Operations in causal order, with a quantum boundary (def:stabilizer-circuit).

    Qubits outside `inputs` start in the zero state, and qubits outside `outputs` are discarded.
    `names[q]` is the number that the user gave to qubit `q`.
    """

    names: tuple[int, ...]
    inputs: tuple[int, ...]
    outputs: tuple[int, ...]
    operations: tuple[Elementary, ...]

    def __post_init__(self) -> None:
        for boundary in (self.inputs, self.outputs):
            if len(set(boundary) & set(range(self.num_qubits))) < len(boundary):
                raise InputError(f"the boundary {boundary} repeats a qubit or names a missing one")
        outcomes = 0
        for operation in self.operations:
            if isinstance(operation, Measure | ClassicalInput):
                if operation.outcome != outcomes:
                    raise InputError(f"outcome {operation.outcome} should have number {outcomes}")
                outcomes += 1
            elif isinstance(operation, Feedback) and not 0 <= operation.outcome < outcomes:
                raise InputError(f"feedback reads outcome {operation.outcome} before it exists")

    @property
    def num_qubits(self) -> int:
        return len(self.names)

    @property
    def num_outcomes(self) -> int:
        return sum(isinstance(op, Measure | ClassicalInput) for op in self.operations)

    @property
    def faults(self) -> list[Fault]:
        return [operation for operation in self.operations if isinstance(operation, Fault)]

    @property
    def probed(self) -> set[int]:
        """The observables that have Pauli targets."""
        return {op.observable for op in self.operations if isinstance(op, Probe)}

    def with_operations(self, operations: Sequence[Elementary]) -> "StabilizerCircuit":
        return replace(self, operations=tuple(operations))

    def allocations(self) -> list[Reset]:
        """The preparation of the qubits that are not inputs, as explicit resets."""
        return [Reset(qubit) for qubit in sorted(set(range(self.num_qubits)) - set(self.inputs))]

    def collapses(self) -> list[Reset | Measure]:
        """The operations that can make an outcome random, in order, allocations first."""
        later = [op for op in self.operations if isinstance(op, Reset | Measure)]
        return [*self.allocations(), *later]

    def describe_collapse(self, number: int) -> str:
        """One of `collapses()`, in the user's words and qubit numbers."""
        collapse = self.collapses()[number]
        line = f" on line {collapse.line}" if collapse.line else ""
        if isinstance(collapse, Measure):
            return f"the measurement of {collapse.pauli.moved(self.names)}{line}"
        if number < len(self.allocations()):
            return f"the initial zero state of qubit {self.names[collapse.qubit]}"
        return f"the {collapse.basis}-basis reset of qubit {self.names[collapse.qubit]}{line}"


def fixed_pauli(collapse: Reset | Measure) -> Pauli:
    """The Pauli of which a reset or a measurement leaves an eigenstate."""
    if isinstance(collapse, Reset):
        return Pauli.on(collapse.basis, collapse.qubit)
    return collapse.pauli
