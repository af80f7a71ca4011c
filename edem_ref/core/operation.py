"""A gadget (def:gadget) with its detector contract (def:code-profile), and nothing to derive."""

from dataclasses import dataclass

from edem_ref.core.circuits import StabilizerCircuit
from edem_ref.core.codes import Presentation
from edem_ref.core.parity import Parity
from edem_ref.core.pauli import Pauli

# Paulis on the logical qubits of the output, each with the parity that says if it is left.
Byproduct = tuple[tuple[Pauli, Parity], ...]


@dataclass(frozen=True)
class Contract:
    """Virtual detectors, output virtual syndromes (a tuple for each port) and success bits."""

    detectors: tuple[Parity, ...]
    syndromes: tuple[tuple[Parity, ...], ...]
    success: tuple[Parity, ...] = ()

    @property
    def checks(self) -> tuple[Parity, ...]:
        """The detector rows of a call: its detectors, then its success bits."""
        return self.detectors + self.success


@dataclass(frozen=True, eq=False)
class Operation:
    """The boundary of `circuit` lists the qubits of the code blocks, in the order of the ports.

    `outcomes` are the logical outcomes on an input with zero syndromes. If it `reads_syndromes`,
    other syndromes are a known error, for which those outcomes and the byproduct are corrected.
    """

    circuit: StabilizerCircuit
    input_codes: tuple[Presentation, ...]
    output_codes: tuple[Presentation, ...]
    contract: Contract
    outcomes: tuple[Parity, ...] = ()
    byproduct: Byproduct = ()
    reads_syndromes: bool = True

    @property
    def num_faults(self) -> int:
        return len(self.circuit.faults)

    @property
    def num_detectors(self) -> int:
        return len(self.contract.checks)

    @property
    def num_outcomes(self) -> int:
        return len(self.outcomes)


def identity(code: Presentation) -> Operation:
    """Does nothing to a block."""
    qubits = tuple(range(code.qubits))
    syndromes = tuple(Parity.of((), [(0, g)]) for g in range(len(code.stabilizers)))
    circuit = StabilizerCircuit(qubits, qubits, qubits, ())
    return Operation(circuit, (code,), (code,), Contract((), (syndromes,)))
