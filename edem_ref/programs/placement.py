"""Laying gadget calls out on the qubits of one circuit."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from itertools import count

from edem_ref import limits
from edem_ref.circuits.instructions import (
    ANNOTATIONS,
    MEASUREMENTS,
    NOISE,
    RESETS,
    Circuit,
    Instruction,
    Repeat,
)
from edem_ref.core.parity import Parity
from edem_ref.core.plan import Taps
from edem_ref.core.span import set_bits
from edem_ref.gadgets.frames import FrameMap
from edem_ref.gadgets.gadget import Gadget


@dataclass(frozen=True)
class Block:
    """A code block in the circuit: its qubits, and its virtual syndromes in the circuit's terms.

    Where frames are followed, `frame` has the bits of its logical frame in the same terms.
    """

    qubits: tuple[int, ...]
    syndromes: tuple[Parity, ...]
    frame: tuple[Parity, ...] = ()

    def toggled(self, bits: Collection[int], when: Parity) -> "Block":
        frame = (own + when if bit in bits else own for bit, own in enumerate(self.frame))
        return replace(self, frame=tuple(frame))


@dataclass(frozen=True)
class Placed:
    """One call's share of the circuit. The parities number the outcomes of the whole circuit."""

    items: list[Instruction | Repeat]
    outputs: list[Block]
    detectors: list[Parity]
    success: list[Parity]
    outcomes: list[Parity]
    observables: dict[int, Parity]


class Layout:
    """Which qubits hold a block, which have ever been used, and how many outcomes there are."""

    def __init__(self, inputs: Sequence[Block] = (), frames: bool = False) -> None:
        self.frames = frames
        self.held = {qubit for block in inputs for qubit in block.qubits}
        self.used = set(self.held)
        self.measurements = 0

    def place(self, gadget: Gadget, inputs: Sequence[Block], taps: Taps) -> Placed:
        """Append one call, substituting the virtual syndromes of its input blocks."""
        carriers = [qubit for block in inputs for qubit in block.qubits]
        qubits = dict(zip(gadget.input_qubits, carriers, strict=True))
        fresh = self._allocate([qubit for qubit in gadget.qubits if qubit not in qubits])
        qubits |= fresh
        # A qubit that is not an input must start in the zero state.
        stale = {own for own, qubit in fresh.items() if qubit in self.used}
        stale -= _reset_before_use(gadget.realization) if stale else set()
        items: list[Instruction | Repeat] = []
        if stale:
            items.append(Instruction("R", tuple(sorted(qubits[own] for own in stale))))
        unmoved = all(own == qubit for own, qubit in qubits.items())
        circuit = gadget.realization if unmoved else gadget.realization.moved(qubits)
        items += circuit.changed(lambda instruction: _tapped(instruction, taps)).items

        def induced(parities: Sequence[Parity]) -> list[Parity]:
            syndromes = [block.syndromes + block.frame for block in inputs]
            return [parity.substituted(self.measurements, syndromes) for parity in parities]

        contract = gadget.contract
        plain = FrameMap(gadget.outcomes, ((),) * len(gadget.outputs))
        corrected, frames = gadget.frame_map if self.frames else plain
        outputs = [
            Block(tuple(qubits[q] for q in port.qubits), tuple(induced(v)), tuple(induced(l)))
            for port, v, l in zip(gadget.outputs, contract.syndromes, frames, strict=True)
        ]
        outcomes = induced(corrected)
        observables: dict[int, Parity] = {}
        for outcome, parity in enumerate(outcomes):
            for observable in set_bits(taps.get(outcome, 0)):
                observables[observable] = observables.get(observable, Parity()) + parity
        detectors, success = induced(contract.detectors), induced(contract.success)

        self.held = self.held.difference(carriers).union(*(block.qubits for block in outputs))
        self.used.update(qubits.values())
        limits.QUBITS.check(len(self.used), "the flat circuit has")
        self.measurements += gadget.realization.num_outcomes
        return Placed(items, outputs, detectors, success, outcomes, observables)

    def _allocate(self, wanted: Sequence[int]) -> dict[int, int]:
        """A free qubit for each one wanted: the same number if it is free, else the lowest."""
        taken = self.held.union(wanted)
        free = (qubit for qubit in count() if qubit not in taken)
        return {qubit: next(free) if qubit in self.held else qubit for qubit in wanted}


def _reset_before_use(circuit: Circuit) -> set[int]:
    """The qubits whose first state cannot matter."""
    reset: set[int] = set()
    seen: set[int] = set()
    for instruction in circuit.instructions():
        name = instruction.name
        if name in RESETS - MEASUREMENTS:
            reset.update(set(instruction.qubits) - seen)
        if name == "OBSERVABLE_INCLUDE" or name not in NOISE | ANNOTATIONS:
            seen.update(instruction.qubits)
    return reset


def _tapped(instruction: Instruction, taps: Taps) -> list[Instruction]:
    """The Pauli targets of a logical outcome move to its observables."""
    if instruction.name != "OBSERVABLE_INCLUDE":
        return [instruction]
    observables = set_bits(taps.get(int(instruction.arguments[0]), 0))
    return [replace(instruction, arguments=(float(k),)) for k in observables]
