"""Random programs on subsystem codes, made by giving each code of a program one gauge qubit."""

from functools import cache
from itertools import count

from edem_ref import Code, Gadget, Pauli, Port
from edem_ref.circuits.instructions import Circuit, Instruction, Target
from edem_ref.circuits.lowering import lower
from edem_ref.circuits.pullback import pull_back
from edem_ref.core.parity import Parity
from edem_ref.oracle.generators.instructions import InstructionSource, inverse
from edem_ref.oracle.generators.vocabulary import EVERYTHING
from edem_ref.programs.rewriting import rewritten


def with_gauge_qubits(choices, program):
    """The same logical program. Its gadgets remain correct."""
    gauged_code = cache(lambda code: _gauged_code(choices, code))
    gauged_gadget = cache(lambda gadget: _gauged_gadget(choices, gadget, gauged_code))

    def changed(call, callee):
        return call.replace(gadget=gauged_gadget(callee) if isinstance(callee, Gadget) else callee)

    return rewritten(program, changed)


def _gauged_code(choices, code):
    """A subsystem code, and the gates that take it to `code` followed by a bare gauge qubit."""
    qubits = range(code.qubits + 1)
    source = InstructionSource(choices, EVERYTHING.less(["tags"]), qubits)
    gates = [gate for _ in range(choices.between(0, 2)) for gate in source.gate()]
    pair = choices.shuffled([choices.pick(qubits[:-1]), code.qubits])
    gates.append(Instruction(choices.pick(("CX", "CZ", "XCY", "SWAP")), tuple(pair)))
    listed = [*code.stabilizers, *(pauli for pair in code.logicals for pauli in pair)]
    images = pull_back(lower(Circuit(gates), qubits, qubits), listed, [()] * len(listed)).paulis
    generators, rest = images[: len(code.stabilizers)], images[len(code.stabilizers) :]
    logicals = list(zip(rest[::2], rest[1::2], strict=True))
    return Code(len(qubits), generators, logicals, gauge_qubits=1, name=code.name), gates


def _gauged_gadget(choices, gadget, gauged_code):
    """Gauge qubits pass from the inputs to the outputs as far as they go, and may be measured."""
    first = max(gadget.qubits, default=-1) + 1
    contract, outcomes = gadget.contract, count(gadget.realization.num_outcomes, 2)
    items, inputs, outputs, detectors = [], [], [], list(contract.detectors)

    def gauged_port(port, gauge):
        code, gates = gauged_code(port.code)
        qubits = (*port.qubits, gauge)
        return Port(code, qubits), [gate.moved(dict(enumerate(qubits))) for gate in gates]

    for gauge, old in enumerate(gadget.inputs, start=first):
        port, gates = gauged_port(old, gauge)
        inputs.append(port)
        items += gates
    items += gadget.realization.items
    for gauge, (old, signs) in enumerate(
        zip(gadget.outputs, contract.syndromes, strict=True), start=first
    ):
        if signs and not choices.one_in(3):
            # As in the Bacon-Shor code, two random outcomes add up to the sign of a generator.
            g = choices.between(0, len(signs) - 1)
            generator, alone = old.code.stabilizers[g], Pauli.on(choices.pick("XY"), gauge)
            products = [alone, alone * generator.moved(old.qubits)]
            groups = [[Target(letter, qubit) for qubit, letter in p.factors] for p in products]
            items.append(Instruction("MPP", (), (0.0625,)).with_groups(groups))
            outcome = next(outcomes)
            detectors.append(Parity.of([outcome, outcome + 1], (), generator.negative) + signs[g])
        port, gates = gauged_port(old, gauge)
        outputs.append(port)
        items += map(inverse, reversed(gates))
        items.append(Instruction("DEPOLARIZE1", (choices.pick(port.qubits),), (0.03,)))
    # A byproduct that is added later may depend on these outcomes.
    for gauge in range(first + len(outputs), first + len(inputs)):
        items.append(Instruction(choices.pick(("M", "MX", "MY")), (gauge,)))
    return gadget.replace(
        realization=Circuit(items), inputs=inputs, outputs=outputs, detectors=detectors
    )
