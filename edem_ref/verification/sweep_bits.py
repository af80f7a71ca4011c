"""Which parities of a gadget depend on its sweep bits, which all other checks take to be 0."""

from collections.abc import Iterator
from dataclasses import replace

from edem_ref.circuits.instructions import Circuit, Instruction, Target
from edem_ref.gadgets.gadget import Gadget


def with_random_sweep_bits(gadget: Gadget) -> Gadget:
    """Each sweep bit becomes a further qubit, which is 0 or 1 at random and controls the same."""
    bits = sorted({target.value for target in _sweep_targets(gadget.realization)})
    qubits = {
        Target("sweep", bit): q for q, bit in enumerate(bits, max(gadget.qubits, default=0) + 1)
    }

    def controlled(step: Instruction) -> list[Instruction]:
        targets = (qubits.get(t, t) if isinstance(t, Target) else t for t in step.targets)
        return [replace(step, targets=tuple(targets))]

    tosses, body = Instruction("RX", tuple(qubits.values())), gadget.realization.changed(controlled)
    return gadget.replace(realization=Circuit((tosses, *body.items)))


def _sweep_targets(circuit: Circuit) -> Iterator[Target]:
    targets = (target for step in circuit.instructions() for target in step.targets)
    return (target for target in targets if isinstance(target, Target) and target.kind == "sweep")
