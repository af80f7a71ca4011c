"""Shrinking a circuit while it keeps a property, such as making a builder fail."""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain, combinations, count, product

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

# One application of a written instruction: the instruction's number, and its target group.
_Atom = tuple[int, int]
_Items = tuple[Instruction | Repeat, ...]

_LONGEST_UNROLLED = 2000
_MOST_FOR_PAIRS = 24


def shrink(
    circuit: Circuit,
    keeps: Callable[[Circuit], bool],
    out_of_time: Callable[[], bool] = lambda: False,
) -> Circuit:
    """A circuit that `keeps` accepts, and that no single one of the edits below improves.

    `keeps` is also shown circuits that are not valid, and must turn those down.

    >>> from edem_ref.circuits.stim_text import as_circuit, circuit_text
    >>> start = as_circuit("H 4\\nREPEAT 9 {\\nS 4 7\\n}")
    >>> print(circuit_text(shrink(start, lambda c: "S" in circuit_text(c))))
    S 0
    """
    tried = {circuit}
    improved = True
    while improved:
        improved = False
        for edit in _EDITS:
            candidates = edit(circuit)
            while (candidate := next(candidates, None)) is not None:
                if out_of_time():
                    return circuit
                # Every edit makes progress by some measure, and none is tried twice.
                if candidate not in tried:
                    tried.add(candidate)
                    if keeps(candidate):
                        circuit, candidates, improved = candidate, edit(candidate), True
    return circuit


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


def _fewer_kinds(circuit: Circuit) -> Iterator[Circuit]:
    """All parts of an observable go together, and so do all the gates that undo each other."""
    kinds: dict[tuple[str, int], set[_Atom]] = {}
    for atoms, instruction in zip(_atoms(circuit), circuit.instructions(), strict=True):
        gate = GATES[instruction.name]
        name = min(gate.name, gate.inverse.name) if gate.is_unitary else gate.name
        number = int(instruction.arguments[0]) if name == "OBSERVABLE_INCLUDE" else 0
        kinds.setdefault((name, number), set()).update(atoms)
        kinds.setdefault(("unitary" if gate.is_unitary else name, -1), set()).update(atoms)
    yield from (_without(circuit, atoms) for atoms in kinds.values())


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
        yield from _replaced(_without(circuit, gates), moved_fault)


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


def _atoms(circuit: Circuit) -> list[list[_Atom]]:
    instructions = enumerate(circuit.instructions())
    return [[(n, group) for group in range(max(len(i.groups), 1))] for n, i in instructions]


def _fewer_instructions(circuit: Circuit) -> Iterator[Circuit]:
    atoms, instructions = _atoms(circuit), list(circuit.instructions())
    # Without an annotation or a channel the rest stays deterministic, so those go first.
    for names in (ANNOTATIONS, NOISE, {i.name for i in instructions}):
        own = [atoms[n] for n, i in enumerate(instructions) if i.name in names]
        size = len(own)
        while size:
            for start in range(0, len(own), size):
                yield _without(circuit, {a for part in own[start : start + size] for a in part})
            size //= 2


def _fewer_groups(circuit: Circuit) -> Iterator[Circuit]:
    atoms = _atoms(circuit)
    for qubit in sorted(circuit.qubits):
        yield _without(
            circuit,
            {
                (n, g)
                for n, instruction in enumerate(circuit.instructions())
                for g, group in enumerate(instruction.groups)
                if any(target.on_qubit and target.value == qubit for target in group)
            },
        )
    yield from (_without(circuit, {atom}) for own in atoms for atom in own)


def _fewer_pairs(circuit: Circuit) -> Iterator[Circuit]:
    """A gate and its inverse, or two equal measurements, can only go together."""
    atoms = [atom for own in _atoms(circuit) for atom in own]
    for parts in (_atoms(circuit), [[atom] for atom in atoms]):
        if len(parts) <= _MOST_FOR_PAIRS:
            yield from (_without(circuit, {*a, *b}) for a, b in combinations(parts, 2))


def _without(circuit: Circuit, atoms: Collection[_Atom]) -> Circuit:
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


# Cheap edits that remove much come first.
_EDITS: tuple[Callable[[Circuit], Iterator[Circuit]], ...] = (
    _fewer_kinds,
    partial(_replaced, options=_shorter_loop),
    _fewer_instructions,
    partial(_replaced, options=_unrolled_loop),
    _classical,
    _fewer_instructions,
    _fewer_groups,
    _without_gates,
    _fewer_qubits,
    partial(_replaced, options=_plainer),
    _renumbered,
    _fewer_pairs,
)
