"""Where a flat circuit is cut, and what each piece declares."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain
from operator import add
from typing import Literal, get_args

from edem_ref.arguments import require_choice
from edem_ref.circuits.instructions import (
    ANNOTATIONS,
    MEASUREMENTS,
    NOISE,
    Circuit,
    Instruction,
    Repeat,
    Series,
    Target,
    Targets,
)
from edem_ref.gadgets.definition import Coordinates
from edem_ref.programs.coordinates import add_shifts

CutRule = Literal["rounds", "ticks", "none", "auto"]
Straight = Instruction | Series


@dataclass(frozen=True)
class Content:
    """What two pieces must share to be one gadget type.

    Outcomes are numbered from the piece's first, so those of earlier pieces are negative.
    `observables` pairs each observable that the piece adds to with the outcomes that it adds.
    """

    body: Circuit
    detectors: tuple[frozenset[int], ...]
    observables: tuple[tuple[int, frozenset[int]], ...]


@dataclass(frozen=True, eq=False)
class Piece:
    """A part of the circuit between two cuts, with what it declares.

    If the file has not numbered the detectors piece by piece, `moves` has for each detector its
    number in the file, less the number that it would get by counting through the pieces.
    """

    content: Content
    coordinates: tuple[Coordinates, ...]
    shift: Coordinates
    detector_lines: tuple[int, ...]
    tags: tuple[str, ...]
    observable_tags: Mapping[int, str]
    moves: tuple[int, ...] | None = None

    @property
    def num_outcomes(self) -> int:
        return self.content.body.num_outcomes


@dataclass(frozen=True, eq=False)
class Loop:
    count: int
    body: list["Piece | Loop"]
    line: int

    @property
    def num_outcomes(self) -> int:
        return self.count * sum(item.num_outcomes for item in self.body)


def split(circuit: Circuit, at: CutRule, joined: int = 1) -> list[Piece | Loop]:
    """The pieces in order. Unless `at` is "none", each iteration of a loop is cut out too.

    Outside loops, only every `joined`-th cut is made.
    """
    require_choice("cut", at, get_args(CutRule))
    if at == "none":
        return [_piece(circuit.unrolled_layers())]
    return list(_items(circuit, at, joined))


def between_pieces(items: list[Piece | Loop]) -> list[Piece | Loop]:
    """With a piece first and last, since those have no inputs and no outputs, unlike a loop."""
    if not items or isinstance(items[0], Loop):
        items.insert(0, _piece([]))
    if isinstance(items[-1], Loop):
        items.append(_piece([]))
    return items


def _items(circuit: Circuit, at: CutRule, joined: int = 1) -> Iterator[Piece | Loop]:
    def cut(straight: Sequence[Straight]) -> Iterator[list[Straight]]:
        parts = list((_after_ticks if at == "ticks" else _after_layers)(straight))
        return ([*chain(*parts[i : i + joined])] for i in range(0, len(parts), joined))

    straight: list[Straight] = []
    for item in circuit.layers:
        if not isinstance(item, Repeat):
            straight.append(item)
        elif item.body.size:
            yield from map(_piece, cut(straight))
            yield Loop(item.count, list(_items(item.body, at)), item.line)
            straight = []
    yield from map(_piece, cut(straight))


def _after_ticks(instructions: Sequence[Straight]) -> Iterator[Sequence[Straight]]:
    start = 0
    for position, instruction in enumerate(instructions, start=1):
        if instruction.name == "TICK" or position == len(instructions):
            yield instructions[start:position]
            start = position


def _after_layers(instructions: Sequence[Straight]) -> Iterator[Sequence[Straight]]:
    """A layer of measurements keeps the noise, annotations and feedback that follow it."""
    start, ticked = 0, False
    measured: set[int] = set()
    for position, instruction in enumerate(instructions):
        name = instruction.name
        ticked = ticked or (name == "TICK" and bool(measured))
        if isinstance(instruction, Series) or name in ANNOTATIONS or name in NOISE:
            continue
        if name == "MPAD" or instruction.lookbacks:
            continue
        same_layer = name in MEASUREMENTS and not ticked and measured.isdisjoint(instruction.qubits)
        if measured and not same_layer:
            yield instructions[start:position]
            start, ticked, measured = position, False, set()
        if name in MEASUREMENTS:
            measured.update(instruction.qubits)
    if instructions:
        yield instructions[start:]


def _piece(instructions: Sequence[Straight]) -> Piece:
    body: list[Straight] = []
    detectors: list[frozenset[int]] = []
    coordinates: list[Coordinates] = []
    lines: list[int] = []
    tags: list[str] = []
    observable_tags: dict[int, str] = {}
    observables: dict[int, frozenset[int]] = {}
    shift: Coordinates = ()
    outcomes = 0
    for instruction in instructions:
        if isinstance(instruction, Series):
            if instruction.name == "DETECTOR":
                detectors += [_outcomes(targets, outcomes) for targets in instruction.targets]
                coordinates += _shifted(instruction.arguments, shift)
                lines += instruction.lines
                tags += [""] * len(instruction.lines)
            else:
                body.append(instruction)
            continue
        name, arguments = instruction.name, instruction.arguments
        if name == "DETECTOR":
            detectors.append(_outcomes(instruction.targets, outcomes))
            coordinates += _shifted([arguments], shift)
            lines.append(instruction.line)
            tags.append(instruction.tag)
        elif name == "OBSERVABLE_INCLUDE":
            k = int(arguments[0])
            observables[k] = observables.get(k, frozenset()) ^ _outcomes(
                instruction.targets, outcomes
            )
            paulis = tuple(t for t in instruction.targets if isinstance(t, Target) and t.on_qubit)
            if paulis:
                body.append(Instruction(name, paulis, arguments, instruction.tag, instruction.line))
            if instruction.tag and (instruction.lookbacks or not paulis):
                observable_tags.setdefault(k, instruction.tag)
        elif name == "SHIFT_COORDS":
            shift = add_shifts(shift, arguments)
        else:
            body.append(instruction)
            outcomes += instruction.num_outcomes
    content = Content(Circuit.of_layers(body), tuple(detectors), tuple(sorted(observables.items())))
    return Piece(content, tuple(coordinates), shift, tuple(lines), tuple(tags), observable_tags)


def _shifted(places: Sequence[Coordinates], shift: Coordinates) -> Sequence[Coordinates]:
    padded = shift + (0.0,) * max(map(len, places))
    return [tuple(map(add, place, padded)) for place in places] if shift else places


def _outcomes(targets: Targets, so_far: int) -> frozenset[int]:
    """The outcomes that an annotation names an odd number of times."""
    named = [so_far - t.value for t in targets if isinstance(t, Target) and t.kind == "rec"]
    if len(distinct := frozenset(named)) == len(named):
        return distinct
    return frozenset(outcome for outcome, times in Counter(named).items() if times % 2)
