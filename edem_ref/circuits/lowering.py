"""From Stim instructions to elementary operations."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cache

from edem_ref.circuits.instructions import (
    ANNOTATIONS,
    CONTROLLED,
    CORRELATED,
    GATES,
    HERALDED,
    MEASUREMENTS,
    NOISE,
    RESETS,
    Circuit,
    Instruction,
    Target,
)
from edem_ref.circuits.noise import noise_of, with_chain_probabilities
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
)
from edem_ref.core.clifford import Clifford
from edem_ref.core.pauli import Pauli


@cache
def clifford_of(name: str) -> Clifford:
    """What a Stim gate name means, from the flows in Stim's gate table."""
    qubits = 2 if GATES[name].is_two_qubit_gate else 1
    images = {
        Pauli.parse(str(flow.input_copy()), qubits): Pauli.parse(str(flow.output_copy()), qubits)
        for flow in GATES[name].flows
    }
    xs, zs = (tuple(images[Pauli.on(letter, q)] for q in range(qubits)) for letter in "XZ")
    return Clifford(xs, zs)


def basis_of(name: str) -> str:
    """The Pauli letter of a reset or of a measurement other than MPP."""
    return name[-1] if name[-1] in "XYZ" else "Z"


def lower(
    circuit: Circuit, inputs: Sequence[int] = (), outputs: Sequence[int] = (), noisy: bool = True
) -> StabilizerCircuit:
    """The operations of a circuit, with its qubits renumbered from 0 in increasing order.

    Faults are listed by instruction, then by target, then by Pauli, and are left out unless
    `noisy`. Sweep bits are 0. Detectors, and the outcomes in observables, are not operations.
    """
    names = tuple(sorted(circuit.qubits.union(inputs, outputs)))
    index = {name: qubit for qubit, name in enumerate(names)}
    operations: list[Elementary] = []
    outcomes = faults = 0
    for instruction, chance in with_chain_probabilities(circuit.unrolled()):
        if instruction.name in NOISE - HERALDED and not noisy:
            continue
        for group in instruction.groups:
            for operation in _operations(instruction, group, index, outcomes, faults, chance):
                outcomes += isinstance(operation, Measure)
                faults += isinstance(operation, Fault)
                if noisy or not isinstance(operation, Fault):
                    operations.append(operation)
    return StabilizerCircuit(
        names, tuple(index[q] for q in inputs), tuple(index[q] for q in outputs), tuple(operations)
    )


def _operations(
    instruction: Instruction,
    group: Sequence[Target],
    index: Mapping[int, int],
    outcomes: int,
    faults: int,
    chance: float,
) -> Iterator[Elementary]:
    """One application of an instruction, after so many outcomes and faults."""
    name, arguments, line = instruction.name, instruction.arguments, instruction.line
    if name in ANNOTATIONS:
        if name == "OBSERVABLE_INCLUDE" and instruction.qubits:
            pauli = _product([target for target in group if target.on_qubit], index)
            yield Probe(pauli, int(arguments[0]), line)
    elif name in CORRELATED:
        yield Fault(chance, _product(group, index).unsigned, line=line)
    elif name in NOISE:
        noise = noise_of(name, arguments)
        herald = outcomes if name in HERALDED else None
        if herald is not None:
            yield Measure(Pauli(), herald, line)
        qubits = [index[target.value] for target in group]
        for word, probability in zip(noise.words, noise.probabilities, strict=True):
            pauli = Pauli.from_factors(zip(qubits, word, strict=True))
            yield Fault(probability, pauli, herald, faults if noise.disjoint else None, line)
    elif name in MEASUREMENTS or name == "MPAD":
        if name == "MPAD":
            pauli = Pauli(negative=group[0].value == 1)
        else:
            pauli = _product(group, index, basis_of(name))
        yield Measure(pauli, outcomes, line)
        if arguments:
            yield Fault(arguments[0], Pauli(), outcomes, line=line)
        if name in RESETS:
            yield Reset(index[group[0].value], basis_of(name), line)
    elif name in RESETS:
        yield Reset(index[group[0].value], basis_of(name), line)
    elif name in ("SPP", "SPP_DAG"):
        pauli = _product(group, index)
        yield Rotation(pauli if name == "SPP" else -pauli, line)
    elif all(target.on_qubit for target in group):
        yield Gate(clifford_of(name), tuple(index[target.value] for target in group), name, line)
    else:
        for position, letter in CONTROLLED[name].items():
            control, target = group[position], group[1 - position]
            if control.kind == "rec" and target.on_qubit:
                pauli = Pauli.on(letter, index[target.value])
                yield Feedback(outcomes - control.value, pauli, line)


def _product(targets: Sequence[Target], index: Mapping[int, int], basis: str = "") -> Pauli:
    """The signed product of Pauli targets, without a left-over factor of i."""
    product, quarter_turns = Pauli(), 0
    for target in targets:
        product, imaginary = product.times(Pauli.on(target.kind or basis, index[target.value]))
        quarter_turns += imaginary + 2 * target.inverted
    return -product if quarter_turns % 4 >= 2 else product
