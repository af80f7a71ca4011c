"""The identity of an elementary fault: its call, its instruction and its case.

Faults are numbered through the unrolled program, by call, by instruction, by target and then by
Pauli. That is the order of the columns `F` of an `Edem`, and of the faults of the flat circuit.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

from edem_ref.circuits.instructions import WITH_OUTCOMES, Circuit, Instruction, Repeat
from edem_ref.circuits.lowering import lower
from edem_ref.circuits.noise import count_faults
from edem_ref.circuits.stim_text import tag_text
from edem_ref.gadgets.gadget import Gadget
from edem_ref.programs.labels import locate
from edem_ref.programs.program import Program


class Effect(NamedTuple):
    """What a fault or a mechanism flips."""

    detectors: tuple[int, ...]
    observables: tuple[int, ...]

    def __str__(self) -> str:
        return " ".join([*(f"D{d}" for d in self.detectors), *(f"L{k}" for k in self.observables)])


@dataclass(frozen=True)
class PhysicalFault:
    """One fault, what it flips, and where it is.

    `number` counts the elementary faults of the unrolled program, or the errors of a model, from
    0. The fields from `call` on are None or empty for a model. `position` counts unrolled calls.

    `line`, `qubits` and `outcome` count within the gadget's realization or, if the fault is
    `in_circuit`, within the Stim circuit that was cut. What was not read from text has the lines
    that it is written with. `iterations` has the iteration, from 1, of each REPEAT block around
    the fault, the outermost first. `pauli` has one letter for each of `qubits`, and `outcome` is
    the measurement result that the fault flips.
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
    in_circuit: bool = False
    # Known where the fault is named as the cause of a mechanism.
    probability: float | None = None

    @property
    def effect(self) -> Effect:
        return Effect(self.detectors, self.observables)

    @property
    def flips(self) -> str:
        return str(self.effect)

    @property
    def cause(self) -> str:
        if self.instruction is None:
            return f"error {self.number} of the model"
        parts = ["*".join(f"{p}{q}" for p, q in zip(self.pauli, self.qubits, strict=True))]
        parts += [] if self.outcome is None else [f"a flip of outcome {self.outcome}"]
        within = " of ".join(f"iteration {number}" for number in reversed(self.iterations))
        source = f"{self.instruction}{tag_text(self.tag)} on line {self.line}"
        return f"{' and '.join(filter(None, parts))} from {source}{within and f' in {within}'}"

    def __str__(self) -> str:
        if self.probability is None:
            return f"{self.cause}{f' in {self.call}' if self.call else ''}: flips {self.flips}"
        call = "" if self.in_circuit else f" in {self.call}"
        return f"{self.cause}{call}, p = {self.probability:.6g}"


def in_program(program: Program, fault: PhysicalFault) -> PhysicalFault:
    """With the place that the fault's number has."""
    call, label, rest, (position, outcomes) = locate(
        program, fault.number, lambda g: g.num_faults, lambda g: g.realization.num_outcomes
    )
    assert isinstance(call.gadget, Gadget)
    # A piece that was cut from text has its own copy of the realization, with the file's lines.
    own = _placed(fault, call.written or call.gadget.realization, rest)
    cut = call.written is not None and all(i.line for i in call.written.instructions())
    if cut and own.outcome is not None:
        own = replace(own, outcome=outcomes + own.outcome)
    return replace(own, call=label, position=position, gadget=call.gadget.name, in_circuit=cut)


def in_circuit(circuit: Circuit, fault: PhysicalFault) -> PhysicalFault:
    """With the circuit's lines and loops in place of the calls of its pieces."""
    return replace(_placed(fault, circuit, fault.number), call=None, gadget=None, in_circuit=True)


def _placed(fault: PhysicalFault, circuit: Circuit, number: int) -> PhysicalFault:
    """As the fault with this `number` among those of a circuit."""
    line, outcome, iterations, items = 1, 0, list[int](), iter(circuit.items)
    while True:
        item = next(items)
        alone = Circuit((item,))
        if number >= (count := count_faults(alone)):
            number, outcome, line = (
                number - count,
                outcome + alone.num_outcomes,
                line + _lines(item),
            )
        elif isinstance(item, Repeat):
            done, number = divmod(number, count // item.count)
            iterations.append(done + 1)
            line, outcome = line + 1, outcome + done * item.body.num_outcomes
            items = iter(item.body.items)
        else:
            break
    group, pauli, qubits = case_of(item, number)
    return replace(
        fault,
        line=item.line or line,
        iterations=tuple(iterations),
        instruction=item.name,
        tag=item.tag,
        pauli=pauli,
        qubits=qubits,
        outcome=outcome + group if item.name in WITH_OUTCOMES else None,
    )


def _lines(item: Instruction | Repeat) -> int:
    return 2 + sum(map(_lines, item.body.items)) if isinstance(item, Repeat) else 1


def case_of(instruction: Instruction, number: int) -> tuple[int, str, tuple[int, ...]]:
    """For one of an instruction's faults: which target group it is on, its letters and qubits."""
    each = count_faults(Circuit((instruction,))) // len(instruction.groups)
    group, case = divmod(number, each)
    alone = lower(Circuit((instruction.with_groups([instruction.groups[group]]),)))
    factors = alone.faults[case].pauli.factors
    return group, "".join(p for _, p in factors), tuple(alone.names[q] for q, _ in factors)
