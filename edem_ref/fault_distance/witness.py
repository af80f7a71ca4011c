"""The faults of a logical error in the user's terms, and the circuit in which just they happen."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache

from edem_ref.circuits.instructions import (
    HERALDED,
    NOISE,
    WITH_OUTCOMES,
    Circuit,
    Instruction,
    Target,
)
from edem_ref.circuits.noise import count_faults
from edem_ref.fault_distance.effects import entries
from edem_ref.fault_distance.faults import Faults
from edem_ref.fault_distance.subjects import Subject
from edem_ref.programs.faults import PhysicalFault, case_of, in_circuit, in_program
from edem_ref.programs.flat_circuit import flat_circuit
from edem_ref.programs.program import Program

Witness = tuple[PhysicalFault, ...]


def witness(faults: Faults, error: Mapping[int, int]) -> Witness:
    """From the effect of each fault's number, in the order in which the faults happen."""
    checks, observables = faults.effects.checks, faults.effects.observables
    return tuple(
        PhysicalFault(
            number,
            tuple(sorted(faults.detectors[entries(checks, effect)].tolist())),
            tuple(entries(observables, effect).tolist()),
        )
        for number, effect in sorted(error.items())
    )


def placed(subject: Subject, errors: Sequence[Witness]) -> list[Witness]:
    """The same faults, with where and what they are."""

    @cache
    def located(fault: PhysicalFault) -> PhysicalFault:
        fault = in_program(subject.program, fault)
        return fault if subject.circuit is None else in_circuit(subject.circuit, fault)

    return [tuple(map(located, error)) for error in errors]


def witness_circuit(program: Program, faults: Sequence[PhysicalFault]) -> Circuit:
    """The unrolled flat circuit, with these faults certain and no other noise."""
    items: list[Instruction] = []
    first = 0
    for instruction in flat_circuit(program).unrolled():
        count = count_faults(Circuit((instruction,)))
        own = [fault.number - first for fault in faults if 0 <= fault.number - first < count]
        items += _made_certain(instruction, own)
        first += count
    return Circuit(tuple(items))


def _made_certain(instruction: Instruction, numbers: Sequence[int]) -> Iterator[Instruction]:
    name, cases = instruction.name, [case_of(instruction, number) for number in numbers]
    if name in WITH_OUTCOMES:
        # A herald is an outcome that is 0 unless its fault happens.
        if name in HERALDED:
            instruction = replace(instruction, name="MPAD", targets=(0,) * len(instruction.targets))
        groups, start = instruction.groups, 0
        for group in [*sorted(group for group, _, _ in cases), len(groups)]:
            if start < group:
                yield replace(instruction.with_groups(groups[start:group]), arguments=())
            if group < len(groups):
                yield replace(instruction.with_groups([groups[group]]), arguments=(1.0,))
            start = group + 1
    elif name not in NOISE:
        yield instruction
    for _, pauli, qubits in cases:
        if pauli:
            yield Instruction("E", tuple(map(Target, pauli, qubits)), (1.0,), instruction.tag)
