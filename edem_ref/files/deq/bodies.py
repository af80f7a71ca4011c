"""The body of a GADGET: its ports, its circuit, and what the other statements refer to."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

from deqagram import GadgetStatement, MeasurementRef, PropagateTerm, Target
from deqagram import Instruction as ParsedInstruction

from edem_ref import limits
from edem_ref.circuits.instructions import ANNOTATIONS, Circuit, Instruction, Repeat
from edem_ref.circuits.stim_text import as_circuit, number_text, read_instruction
from edem_ref.core.parity import Parity
from edem_ref.errors import InputError, counted, unknown_name
from edem_ref.files.deq.sources import Loop, Statement, Written, letter
from edem_ref.gadgets.code import Code
from edem_ref.gadgets.definition import Port
from edem_ref.gadgets.sandwich import generator_numbers, require_few_outcomes
from edem_ref.origins import Place

_NO_LOSS = "is not supported: a detector error model has Pauli faults only, and no qubit loss"


class Note(NamedTuple):
    """A statement that is not part of the circuit, and the length of the record before it.

    deq's record has the generators of the inputs, the measurements, and those of the outputs.
    """

    node: Any
    place: Place
    recorded: int


class Sum(NamedTuple):
    """A parity, and the (port, generator) of the output syndromes that are added to it."""

    parity: Parity
    outputs: frozenset[tuple[int, int]] = frozenset()


class Body:
    def __init__(self, written: Written, codes: Mapping[str, Code]) -> None:
        self.inputs: list[Port] = []
        self.outputs: list[Port] = []
        self._name, self._codes, self._notes = written.name, codes, list[Note]()
        self._recorded, self._begun = 0, False
        self.realization = as_circuit(self._circuit(written.body, in_loop=False))

    def notes(self, *kinds: type) -> list[Note]:
        return [note for note in self._notes if isinstance(note.node, kinds)]

    def _circuit(self, statements: Sequence[Statement], in_loop: bool) -> Circuit:
        items: list[Instruction | Repeat] = []
        for node, place in statements:
            with place.blamed():
                match node:
                    case GadgetStatement.Instruction(instruction):
                        items.append(self._instruction(instruction, place.line))
                    case Loop():
                        items += self._loop(node, place.line)
                    case GadgetStatement.InputPort() | GadgetStatement.OutputPort() if in_loop:
                        raise InputError("a port cannot be inside a REPEAT block")
                    case GadgetStatement.InputPort() if self._begun or self.outputs:
                        raise InputError("an INPUT stands before the circuit and the outputs")
                    case GadgetStatement.InputPort(port):
                        self.inputs.append(self._port(port.code_name, port.qubit_indices))
                    case GadgetStatement.OutputPort(port):
                        self.outputs.append(self._port(port.code_name, port.qubit_indices))
                    case GadgetStatement.Loss():
                        raise InputError(f"LOSS {_NO_LOSS}")
                    case GadgetStatement.Error():
                        raise InputError(
                            "ERROR is not supported: it states the effect of a fault, and edem-ref "
                            "derives every effect from the circuit; write the fault as noise on "
                            "qubits, like X_ERROR(0.01) 0"
                        )
                    case _:
                        self._notes.append(Note(node, place, self._recorded))
        return Circuit(tuple(items))

    def _port(self, name: str, qubits: Sequence[int]) -> Port:
        if name not in self._codes:
            raise InputError(unknown_name("code", name, self._codes))
        self._recorded += len(self._codes[name].stabilizers)
        return Port(self._codes[name], qubits)

    def _instruction(self, parsed: ParsedInstruction, line: int) -> Instruction:
        instruction = read_instruction(_stim_text(parsed), line)
        if instruction.name not in ANNOTATIONS:
            if self.outputs:
                raise InputError(f"{parsed.name} comes after an OUTPUT, which ends the circuit")
            self._begun = True
        self._recorded += instruction.num_outcomes
        return instruction

    def _loop(self, loop: Loop, line: int) -> list[Repeat]:
        """The circuit stays a loop, and the notes in it are written out for each repetition."""
        first = len(self._notes)
        body = self._circuit(loop.body, in_loop=True)
        notes = self._notes[first:]
        size = first + loop.times * (body.size + len(notes))
        limits.SIMULATED.check(size, "with this loop, the gadget has at least")
        self._recorded += (loop.times - 1) * body.num_outcomes
        require_few_outcomes(self._name, self._recorded)
        for repetition in range(1, loop.times if notes else 0):
            shift = repetition * body.num_outcomes
            self._notes += [note._replace(recorded=note.recorded + shift) for note in notes]
        return [Repeat(loop.times, body, line=line)] if body.items else []

    @cached_property
    def _before(self) -> list[tuple[int, int]]:
        return generator_numbers([port.code for port in self.inputs])

    @cached_property
    def _after(self) -> list[tuple[int, int]]:
        return generator_numbers([port.code for port in self.outputs])

    def sum(self, targets: Iterable[Any], recorded: int) -> Sum:
        """Of targets like rec[-1], M0, IN0.S1 and OUT0.S1."""
        parity, outputs = Parity(), frozenset[tuple[int, int]]()
        for target in targets:
            position = self._position(target, recorded)
            outcome = position - len(self._before)
            if outcome < 0:
                parity += Parity.of((), [self._before[position]])
            elif outcome < self.realization.num_outcomes:
                parity += Parity.of([outcome])
            else:
                outputs ^= {self._after[outcome - self.realization.num_outcomes]}
        return Sum(parity, outputs)

    def measured(self, targets: Iterable[Any], recorded: int) -> Parity:
        """Of targets that must all be measurements of the circuit."""
        parity, outputs = self.sum(targets, recorded)
        if parity.syndromes or outputs:
            raise InputError("this names a generator of a port, and only a measurement will do")
        return parity

    def preselected(self, targets: Iterable[Any], recorded: int) -> Parity:
        """Here, as in the circuit itself, rec[-k] does not count the generators of the outputs."""
        end = len(self._before) + self.realization.num_outcomes
        return self.measured(targets, min(recorded, end))

    def _position(self, target: Any, recorded: int) -> int:
        first, count = len(self._before), self.realization.num_outcomes
        match target:
            case (
                Target.MeasurementRecord(back)
                | MeasurementRef.Record(back)
                | PropagateTerm.MeasurementRecord(back)
            ):
                if not 1 <= back <= recorded:
                    raise InputError(f"rec[-{back}] names nothing; there are {recorded} so far")
                return recorded - back
            case (
                Target.PhysicalMeasurement(index)
                | MeasurementRef.Physical(index)
                | PropagateTerm.PhysicalMeasurement(index)
            ):
                if index >= count:
                    has = counted(count, "measurement")
                    raise InputError(f"M{index} names nothing; the gadget has {has}")
                return first + index
            case Target.InputVirtual(port, number) | MeasurementRef.InputVirtual(port, number):
                return _generator(self._before, "IN", port, number)
            case Target.OutputVirtual(port, number) | MeasurementRef.OutputVirtual(port, number):
                return first + count + _generator(self._after, "OUT", port, number)
        raise InputError("expected a measurement, like rec[-1] or M0")


def _generator(generators: list[tuple[int, int]], side: str, port: int, number: int) -> int:
    if (port, number) not in generators:
        raise InputError(f"{side}{port}.S{number} names no generator of a port")
    return generators.index((port, number))


def _stim_text(instruction: ParsedInstruction) -> str:
    name = instruction.name
    if name.upper() == "LOSS_ERROR":
        raise InputError(f"{name} {_NO_LOSS}")
    if instruction.tag:
        name += "[" + instruction.tag.translate({ord("\\"): r"\B", ord("]"): r"\C"}) + "]"
    if arguments := instruction.arguments:
        name += f"({', '.join(map(number_text, arguments))})"
    return " ".join([name, *map(_target_text, instruction.targets)])


def _target_text(target: Target) -> str:
    match target:
        case Target.Qubit(inverted, index):
            return f"{'!' * inverted}{index}"
        case Target.Pauli(inverted, pauli, index):
            return f"{'!' * inverted}{letter(pauli)}{index}"
        case Target.Combiner():
            return "*"
        case Target.MeasurementRecord(back):
            return f"rec[-{back}]"
        case Target.SweepBit(index):
            return f"sweep[{index}]"
        case Target.Loss(index):
            raise InputError(f"the loss target L{index} {_NO_LOSS}")
    raise InputError("a gate takes only Stim's targets; name a measurement like rec[-1]")
