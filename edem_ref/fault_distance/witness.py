"""The faults of a logical error in the user's terms, and the circuit in which just they happen."""

from bisect import bisect_right
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import accumulate

from edem_ref.circuits.instructions import (
    HERALDED,
    NOISE,
    WITH_OUTCOMES,
    Circuit,
    Instruction,
    Repeat,
    Target,
)
from edem_ref.circuits.lowering import lower
from edem_ref.circuits.noise import count_faults
from edem_ref.fault_distance.effects import entries
from edem_ref.fault_distance.faults import Faults
from edem_ref.fault_distance.subjects import Subject
from edem_ref.programs.flat_circuit import flat_circuit
from edem_ref.programs.program import Program
from edem_ref.programs.unrolling import unroll


@dataclass(frozen=True)
class WitnessFault:
    """One fault of a logical error, and what it flips.

    `number` counts the elementary faults of the unrolled program, or the errors of a model, from
    0. The fields from `call` on are None or empty for a model. `position` counts unrolled calls.

    In a library, `line`, `qubits` and `outcome` count within the gadget's realization. In a Stim
    circuit they are the circuit's own, there is no `call` or `gadget`, and `iterations` has the
    iteration, from 1, of each REPEAT block around the fault, the outermost first. `pauli` has one
    letter for each of `qubits`, and `outcome` is the measurement result that the fault flips.
    """

    number: int
    detectors: tuple[int, ...]
    observables: tuple[int, ...]
    call: str | None = None
    position: int | None = None
    gadget: str | None = None
    line: int | None = None
    iterations: tuple[int, ...] = ()
    instruction: str | None = None
    tag: str = ""
    pauli: str = ""
    qubits: tuple[int, ...] = ()
    outcome: int | None = None

    @property
    def flips(self) -> str:
        return " ".join([*(f"D{d}" for d in self.detectors), *(f"L{k}" for k in self.observables)])

    @property
    def cause(self) -> str:
        if self.instruction is None:
            return f"error {self.number} of the model"
        parts = ["*".join(f"{p}{q}" for p, q in zip(self.pauli, self.qubits, strict=True))]
        parts += [] if self.outcome is None else [f"a flip of outcome {self.outcome}"]
        tag, line = self.tag and f"[{self.tag}]", f" on line {self.line}" if self.line else ""
        within = " of ".join(f"iteration {number}" for number in reversed(self.iterations))
        place = f"{line} in {within}" if within else line
        return f"{' and '.join(filter(None, parts))} from {self.instruction}{tag}{place}"

    def __str__(self) -> str:
        return f"{self.cause}{f' in {self.call}' if self.call else ''}: flips {self.flips}"


Witness = tuple[WitnessFault, ...]


def witness(faults: Faults, error: Mapping[int, int]) -> Witness:
    """From the effect of each fault's number, in the order in which the faults happen."""
    checks, observables = faults.effects.checks, faults.effects.observables
    return tuple(
        WitnessFault(
            number,
            tuple(sorted(faults.detectors[entries(checks, effect)].tolist())),
            tuple(entries(observables, effect).tolist()),
        )
        for number, effect in sorted(error.items())
    )


def placed(subject: Subject, errors: Sequence[Witness]) -> list[Witness]:
    """The same faults, with where and what they are."""
    program, circuit = subject
    sites = unroll(program.with_observables.lowered).sites
    counts = {gadget: count_faults(gadget.realization) for gadget in program.gadget_counts}
    firsts = list(accumulate((counts[site.gadget] for site in sites), initial=0))

    def located(fault: WitnessFault) -> WitnessFault:
        position = bisect_right(firsts, fault.number) - 1
        site, rest = sites[position], fault.number - firsts[position]
        outcome = site.first_measurement if site.call.written else 0
        for instruction in (site.call.written or site.gadget.realization).unrolled():
            if rest < (count := _count(instruction)):
                break
            rest, outcome = rest - count, outcome + instruction.num_outcomes
        group, pauli, qubits = _case(instruction, rest)
        return replace(
            fault,
            call=site.label,
            position=position,
            gadget=site.gadget.name,
            line=instruction.line or None,
            instruction=instruction.name,
            tag=instruction.tag,
            pauli=pauli,
            qubits=qubits,
            outcome=outcome + group if instruction.name in WITH_OUTCOMES else None,
        )

    found = [tuple(map(located, error)) for error in errors]
    return found if circuit is None else _in_circuit(circuit, found)


def _in_circuit(circuit: Circuit, errors: Sequence[Witness]) -> list[Witness]:
    """With the circuit's loops in place of the calls of its pieces, which the user never saw."""

    @cache
    def firsts(block: Circuit) -> list[int]:
        return list(accumulate(map(_count, block.items), initial=0))

    def iterations(block: Circuit, number: int) -> tuple[int, ...]:
        index = bisect_right(firsts(block), number) - 1
        if not isinstance(loop := block.items[index], Repeat):
            return ()
        done, rest = divmod(number - firsts(block)[index], firsts(loop.body)[-1])
        return done + 1, *iterations(loop.body, rest)

    def moved(fault: WitnessFault) -> WitnessFault:
        return replace(fault, call=None, gadget=None, iterations=iterations(circuit, fault.number))

    return [tuple(map(moved, error)) for error in errors]


def _count(item: Instruction | Repeat) -> int:
    return count_faults(Circuit((item,)))


def _case(instruction: Instruction, number: int) -> tuple[int, str, tuple[int, ...]]:
    """For one of an instruction's faults: which target group it is on, its letters and qubits."""
    group, case = divmod(number, _count(instruction) // len(instruction.groups))
    alone = lower(Circuit((instruction.with_groups([instruction.groups[group]]),)))
    factors = alone.faults[case].pauli.factors
    return group, "".join(p for _, p in factors), tuple(alone.names[q] for q, _ in factors)


def witness_circuit(program: Program, faults: Sequence[WitnessFault]) -> Circuit:
    """The unrolled flat circuit, with these faults certain and no other noise."""
    items: list[Instruction] = []
    first = 0
    for instruction in flat_circuit(program).unrolled():
        count = _count(instruction)
        own = [fault.number - first for fault in faults if 0 <= fault.number - first < count]
        items += _made_certain(instruction, own)
        first += count
    return Circuit(tuple(items))


def _made_certain(instruction: Instruction, numbers: Sequence[int]) -> Iterator[Instruction]:
    name, cases = instruction.name, [_case(instruction, number) for number in numbers]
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
