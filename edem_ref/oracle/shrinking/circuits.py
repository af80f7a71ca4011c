"""The edits that make a circuit simpler."""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain, combinations, count, product

import numpy as np

from edem_ref.circuits.instructions import (
    ANNOTATIONS,
    GATES,
    MEASUREMENTS,
    NOISE,
    Circuit,
    Instruction,
    Repeat,
    Target,
)
from edem_ref.circuits.stim_text import circuit_text
from edem_ref.dense.edem import edem
from edem_ref.engines import cut
from edem_ref.oracle.generators.vocabulary import PLAIN, words_used
from edem_ref.oracle.shrinking.search import Edit

# One application of a written instruction: the instruction's number, and its target group.
_Atom = tuple[int, int]
_Items = tuple[Instruction | Repeat, ...]
# Offers sets of atoms that may go together.
Removal = Callable[[Circuit], Iterator[set[_Atom]]]

_LONGEST_UNROLLED = 2000
_MOST_FOR_PAIRS = 24
_MOST_FAULTS_COPIED = 40
_OTHER_BASIS = {"X": "Z", "Z": "X"}


def _replaced(
    circuit: Circuit, options: Callable[[Instruction | Repeat], Iterator[_Items]]
) -> Iterator[Circuit]:
    """The circuit with one item, at any depth, replaced by one of its options."""
    for position, item in enumerate(circuit.items):
        found = options(item)
        if isinstance(item, Repeat):
            inner = ((replace(item, body=body),) for body in _replaced(item.body, options))
            found = chain(found, inner)
        for option in found:
            yield Circuit(circuit.items[:position] + option + circuit.items[position + 1 :])


def _shorter_loop(item: Instruction | Repeat) -> Iterator[_Items]:
    if isinstance(item, Repeat):
        yield from ((), item.body.items, (replace(item, tag=""),))
        counts = (2, 3, item.count // 2, item.count - 2, item.count - 1)
        yield from ((replace(item, count=n),) for n in counts if 1 < n < item.count)


def _unrolled_loop(item: Instruction | Repeat) -> Iterator[_Items]:
    if isinstance(item, Repeat) and item.count * item.body.size <= _LONGEST_UNROLLED:
        yield item.body.items * item.count


def _kinds(circuit: Circuit) -> Iterator[set[_Atom]]:
    """All parts of an observable go together, and so do all the gates that undo each other."""
    kinds: dict[tuple[str, int], set[_Atom]] = {}
    for atoms, instruction in zip(_atoms(circuit), circuit.instructions(), strict=True):
        gate = GATES[instruction.name]
        name = min(gate.name, gate.inverse.name) if gate.is_unitary else gate.name
        number = int(instruction.arguments[0]) if name == "OBSERVABLE_INCLUDE" else 0
        kinds.setdefault((name, number), set()).update(atoms)
        kinds.setdefault(("unitary" if gate.is_unitary else name, -1), set()).update(atoms)
    yield from kinds.values()


def _fewer_qubits(circuit: Circuit) -> Iterator[Circuit]:
    for kept, gone in combinations(sorted(circuit.qubits), 2):
        yield circuit.moved({qubit: qubit for qubit in circuit.qubits} | {gone: kept})


def _without_gates(circuit: Circuit) -> Iterator[Circuit]:
    """The gates may only have moved a fault, which can be put where it arrives instead."""
    pairs = zip(_atoms(circuit), circuit.instructions(), strict=True)
    gates = {atom for atoms, i in pairs if GATES[i.name].is_unitary for atom in atoms}

    def moved_fault(item: Instruction | Repeat) -> Iterator[_Items]:
        if isinstance(item, Instruction) and item.name in NOISE and not item.num_outcomes:
            for qubit, name in product(sorted(circuit.qubits), ("X_ERROR", "Z_ERROR")):
                yield (Instruction(name, (qubit,), (0.125,)),)

    if gates:
        yield from _replaced(without(circuit, gates), moved_fault)


def _classical(circuit: Circuit) -> Iterator[Circuit]:
    """With every basis Z and every fault X, any instruction can go without making others random."""
    if any(isinstance(item, Repeat) for item in circuit.items):
        return
    for flip in ("X_ERROR", None):
        items = []
        for instruction in circuit.instructions():
            name, groups = instruction.name, instruction.groups
            if name in MEASUREMENTS:
                instruction = replace(instruction, name="M").with_groups(
                    [Target("", group[0].value)] for group in groups
                )
            elif flip and name in ("Y_ERROR", "Z_ERROR"):
                instruction = replace(instruction, name=flip)
            if not GATES[name].is_unitary and name not in ("RX", "RY"):
                items.append(instruction)
        yield Circuit(tuple(items))


def lone_instructions(circuit: Circuit) -> Iterator[tuple[Instruction, ...]]:
    """Each instruction that is not plain on its own, with only bit flips and M around it."""
    for instruction in circuit.instructions():
        qubits = sorted(set(instruction.qubits))
        if instruction.name in PLAIN | ANNOTATIONS or instruction.lookbacks:
            continue
        moved = instruction.moved({qubit: place for place, qubit in enumerate(qubits)})
        places = tuple(range(len(qubits)))
        flips = [Instruction("X_ERROR", (q,), (0.125,)) for q in places if moved.name not in NOISE]
        exchanged = moved.with_groups(
            [t._replace(kind=_OTHER_BASIS.get(t.kind, t.kind)) for t in g] for g in moved.groups
        )
        for form in dict.fromkeys([moved, exchanged]):
            yield (*flips, form, *[Instruction("M", places)] * bool(places))


def _one_instruction(circuit: Circuit) -> Iterator[Circuit]:
    """Most faults lie in one instruction, and this finds them without the long way down."""
    words = words_used(circuit) - PLAIN
    for items in lone_instructions(circuit):
        outcomes = range(Circuit(items).num_outcomes, 0, -1)
        lone = Circuit((*items, *(Instruction("DETECTOR", (Target("rec", k),)) for k in outcomes)))
        if words_used(lone) - PLAIN < words:
            yield lone


def _same_faults(circuit: Circuit) -> Iterator[Circuit]:
    """A bit flip on a qubit of its own for each fault, and then with detectors for observables.

    If a builder fails on this too, the cause lies in what it does with faults, and in none of the
    instructions that made them.
    """
    words = words_used(circuit)
    if words <= PLAIN - {"OBSERVABLE_INCLUDE"}:
        return
    program = cut(circuit_text(circuit), at="none", engine="dense")
    model = edem(program, compressed=False, approximate_disjoint_errors=True)
    effects = np.vstack([model.D_F, model.O_F])
    faults = np.flatnonzero(effects.any(axis=0) & (model.priors > 0))
    if not 0 < len(faults) <= _MOST_FAULTS_COPIED:
        return
    items = [
        Instruction("X_ERROR", (qubit,), (float(f"{model.priors[fault]:.6g}"),))
        for qubit, fault in enumerate(faults)
    ]
    items.append(Instruction("M", tuple(range(len(faults)))))
    sums = {
        row: tuple(Target("rec", len(faults) - int(qubit)) for qubit in np.flatnonzero(flips))
        for row, flips in enumerate(effects[:, faults])
        if flips.any()
    }
    yield Circuit((*items, *(Instruction("DETECTOR", records) for records in sums.values())))
    if not words <= PLAIN:
        for row, records in sums.items():
            k = row - circuit.num_detectors
            name, arguments = ("DETECTOR", ()) if k < 0 else ("OBSERVABLE_INCLUDE", (float(k),))
            items.append(Instruction(name, records, arguments))
        yield Circuit(tuple(items))


def _atoms(circuit: Circuit) -> list[list[_Atom]]:
    instructions = enumerate(circuit.instructions())
    return [[(n, group) for group in range(max(len(i.groups), 1))] for n, i in instructions]


def _stretches(circuit: Circuit) -> Iterator[set[_Atom]]:
    atoms, instructions = _atoms(circuit), list(circuit.instructions())
    # Without an annotation or a channel the rest stays deterministic, so those go first.
    for names in (ANNOTATIONS, NOISE, {i.name for i in instructions}):
        own = [atoms[n] for n, i in enumerate(instructions) if i.name in names]
        size = len(own)
        while size:
            for start in range(0, len(own), size):
                yield {atom for part in own[start : start + size] for atom in part}
            size //= 2


def _groups(circuit: Circuit) -> Iterator[set[_Atom]]:
    atoms = _atoms(circuit)
    for qubit in sorted(circuit.qubits):
        yield (
            {
                (n, g)
                for n, instruction in enumerate(circuit.instructions())
                for g, group in enumerate(instruction.groups)
                if any(target.on_qubit and target.value == qubit for target in group)
            }
        )
    yield from ({atom} for own in atoms for atom in own)


def _pairs(circuit: Circuit) -> Iterator[set[_Atom]]:
    """A gate and its inverse, or two equal measurements, can only go together."""
    atoms = [atom for own in _atoms(circuit) for atom in own]
    for parts in (_atoms(circuit), [[atom] for atom in atoms]):
        if len(parts) <= _MOST_FOR_PAIRS:
            yield from ({*a, *b} for a, b in combinations(parts, 2))


def _removing(removal: Removal) -> Edit[Circuit]:
    return lambda circuit: (without(circuit, atoms) for atoms in removal(circuit))


def without(circuit: Circuit, atoms: Collection[_Atom]) -> Circuit:
    """Lookbacks still name the same outcomes; in a loop, those of its first iteration."""
    numbers = count()
    survives: list[bool] = []

    def renumbered(group: Sequence[Target]) -> list[Target]:
        return [
            Target("rec", sum(survives[-t.value :])) if t.kind == "rec" else t
            for t in group
            if t.kind != "rec" or (t.value <= len(survives) and survives[-t.value])
        ]

    def visit(block: Circuit) -> Iterator[Instruction | Repeat]:
        for item in block.items:
            if isinstance(item, Repeat):
                start = len(survives)
                body = Circuit(tuple(visit(item.body)))
                survives.extend(survives[start:] * (item.count - 1))
                if body.items:
                    yield replace(item, body=body)
                continue
            number = next(numbers)
            kept = [(number, g) not in atoms for g in range(len(item.groups))]
            groups = [
                new
                for old, stays in zip(item.groups, kept, strict=True)
                if stays and (len(new := renumbered(old)) == len(old) or item.name in ANNOTATIONS)
            ]
            survives.extend(kept if item.num_outcomes else ())
            if groups:
                yield item.with_groups(groups)

    return Circuit(tuple(visit(circuit)))


def _renumbered(circuit: Circuit) -> Iterator[Circuit]:
    yield circuit.moved({qubit: number for number, qubit in enumerate(sorted(circuit.qubits))})


def _plainer(item: Instruction | Repeat) -> Iterator[_Items]:
    if isinstance(item, Instruction):
        yield from ((form,) for form in _plainer_forms(item))
        if item.name in NOISE - {"X_ERROR"} and not item.num_outcomes:
            yield from ((Instruction("X_ERROR", (q,), (0.125,)),) for q in item.qubits)
        elif item.name in MEASUREMENTS and item.arguments:
            flips = Instruction("X_ERROR", tuple(item.qubits), item.arguments)
            yield flips, replace(item, arguments=())


def _plainer_forms(instruction: Instruction) -> Iterator[Instruction]:
    name, groups, arguments = instruction.name, instruction.groups, instruction.arguments
    yield replace(instruction, tag="")
    yield instruction.with_groups([[t._replace(inverted=False) for t in g] for g in groups])
    if name == "OBSERVABLE_INCLUDE":
        yield replace(instruction, arguments=(0.0,))
    elif name in MEASUREMENTS or name in ("DETECTOR", "MPAD"):
        yield replace(instruction, arguments=())
    if name not in ANNOTATIONS:
        for position, p in enumerate(arguments):
            for simple in (0.0, 0.125) if len(arguments) > 1 and p else (0.125,) if p else ():
                plain = (*arguments[:position], simple, *arguments[position + 1 :])
                yield replace(instruction, arguments=plain)
    if name in ANNOTATIONS or GATES[name].takes_pauli_targets:
        for g, group in enumerate(groups):
            for size in (1, 2):
                for kept in (
                    combinations(group, len(group) - size) if size < len(group) < 12 else ()
                ):
                    yield instruction.with_groups([*groups[:g], kept, *groups[g + 1 :]])


REMOVALS: tuple[Removal, ...] = (_kinds, _stretches, _groups, _pairs)
# These make single instructions and loops simpler.
REWRITES: tuple[Edit[Circuit], ...] = tuple(
    partial(_replaced, options=options) for options in (_shorter_loop, _plainer)
)
# Cheap edits that remove much come first.
EDITS: tuple[Edit[Circuit], ...] = (
    _one_instruction,
    _removing(_kinds),
    partial(_replaced, options=_shorter_loop),
    _removing(_stretches),
    partial(_replaced, options=_unrolled_loop),
    _same_faults,
    _classical,
    _removing(_stretches),
    _removing(_groups),
    _without_gates,
    _fewer_qubits,
    partial(_replaced, options=_plainer),
    _renumbered,
    _removing(_pairs),
)
