"""Random Stim circuits with deterministic detectors and observables, in a scrambled basis.

A sum of outcomes is deterministic if it commutes with every collapse on its way back. That is a
linear condition, so the annotations that may stand at a place are the kernel of one matrix. For a
place inside a loop, the matrix has the conditions of every iteration.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from edem_ref.circuits.instructions import Circuit, Instruction, Repeat, Target
from edem_ref.circuits.lowering import lower
from edem_ref.circuits.pullback import pull_back
from edem_ref.core import gf2
from edem_ref.core.gf2 import Bits
from edem_ref.core.pauli import Pauli
from edem_ref.oracle.generators.choices import Choices
from edem_ref.oracle.generators.instructions import InstructionSource, Items
from edem_ref.oracle.generators.vocabulary import Vocabulary

# The gap after an item, by the positions that lead to that item through the loops.
Place = tuple[int, ...]

_EVERYTHING = Vocabulary.of()
_SPARSE_QUBITS = (0, 1, 5, 31, 32, 63, 64, 65, 127, 300, 1000)
_LONGEST_LOOKBACK = 24


def random_circuit(
    choices: Choices,
    vocabulary: Vocabulary = _EVERYTHING,
    *,
    max_qubits: int = 5,
    max_steps: int = 8,
    max_repeat: int = 12,
    deterministic: bool = True,
) -> Circuit:
    """A circuit. Unless `deterministic`, one annotation is arbitrary, and so may be random.

    A step is an instruction, a loop or a short pattern. Nested counts multiply to `max_repeat`
    at most.

    >>> sum(random_circuit(Choices.seeded(n)).num_detectors for n in range(10)) > 10
    True
    """
    count = choices.between(1, max_qubits)
    sparse = "sparse-qubits" in vocabulary and choices.one_in(5)
    qubits = choices.sample(_SPARSE_QUBITS, count) if sparse else list(range(count))
    source = InstructionSource(choices, vocabulary, qubits, max_repeat)
    items = source.steps(choices.between(0, max_steps - 1)) + source.echo()
    bare = Circuit(tuple(items + (source.again() if choices.one_in(2) else [])))

    counts: dict[Place, list[int]] = {}
    for place, outcomes in _visits(bare, (), 0):
        counts.setdefault(place, []).append(outcomes)
    probes = []
    if counts and source.uses("pauli-observables", 3):
        places = choices.some(list(counts), 2)
        probes = [(at, Target(letter, q)) for at in places for q in qubits for letter in "XZ"]
    of_outcomes, of_probes = _obstacles(bare, probes)

    notes: dict[Place, list[Instruction]] = {place: [] for place in counts}
    if "DETECTOR" in vocabulary:
        for place, detector in _detectors(source, counts, of_outcomes):
            notes[place].append(detector)
    if "OBSERVABLE_INCLUDE" in vocabulary:
        terms, obstacles = _observable_terms(choices, counts, of_outcomes)
        basis = gf2.kernel(np.column_stack([of_probes, *obstacles]))
        for place, part in _observables(source, probes + terms, basis):
            notes[place].append(part)
    if not deterministic and counts:
        place = choices.pick(list(counts))
        notes[place].append(_arbitrary(source, counts[place][0]))
    return _annotated(bare, notes, ())


def _visits(circuit: Circuit, path: Place, outcomes: int) -> Iterator[tuple[Place, int]]:
    """Each place as often as it is passed, with the number of outcomes so far."""
    for position, item in enumerate(circuit.items):
        if isinstance(item, Repeat):
            for _ in range(item.count):
                yield from _visits(item.body, (*path, position), outcomes)
                outcomes += item.body.num_outcomes
        else:
            outcomes += item.num_outcomes
        following = circuit.items[position + 1 : position + 2]
        if not any(getattr(i, "name", "") == "ELSE_CORRELATED_ERROR" for i in following):
            yield (*path, position), outcomes


def _annotated(circuit: Circuit, notes: Mapping[Place, list[Instruction]], path: Place) -> Circuit:
    items: Items = []
    for position, item in enumerate(circuit.items):
        place = (*path, position)
        if isinstance(item, Repeat):
            item = replace(item, body=_annotated(item.body, notes, place))
        items += [item, *notes.get(place, ())]
    return Circuit(tuple(items))


def _obstacles(circuit: Circuit, probes: Sequence[tuple[Place, Target]]) -> list[Bits]:
    """The collapses that randomise each outcome, and each Pauli target, one in each column."""
    notes: dict[Place, list[Instruction]] = {}
    for number, (place, target) in enumerate(probes):
        notes.setdefault(place, []).append(Instruction("OBSERVABLE_INCLUDE", (target,), (number,)))
    lowered = lower(_annotated(circuit, notes, ()), noisy=False)
    count = circuit.num_outcomes
    parities = [[outcome] for outcome in range(count)] + [[] for _ in probes]
    probed = {number: [count + number] for number in range(len(probes))}
    randomised = pull_back(lowered, [Pauli()] * len(parities), parities, probed).randomised
    return np.split(randomised[randomised.any(axis=1)], [count], axis=1)


def _detectors(
    source: InstructionSource, counts: Mapping[Place, list[int]], obstacles: Bits
) -> Iterator[tuple[Place, Instruction]]:
    choices = source.choices
    scrambled = choices.one_in(2)
    done = 0
    for place, visits in counts.items():
        fresh, done = visits[0] - done, visits[0]
        if not fresh and not choices.one_in(8):
            continue
        reach = min(visits[0], _LONGEST_LOOKBACK)
        conditions = np.vstack([obstacles[:, end - reach : end] for end in visits])
        # With the newest outcome first, the kernel's basis has the short lookbacks first.
        basis = gf2.kernel(conditions[conditions.any(axis=1), ::-1])
        new = [vector for vector in basis if vector[:fresh].any()]
        chosen = choices.sample(new[: fresh + 1], min(fresh, 3))
        if not chosen and choices.one_in(4):
            chosen = [_sum_of_some(choices, basis)]
        for vector in chosen:
            if scrambled and choices.one_in(2):
                vector = vector ^ _sum_of_some(choices, basis)
            targets = [Target("rec", k + 1) for k in gf2.support(vector)]
            if reach and source.uses("repeated-targets", 12):
                targets += [Target("rec", choices.between(1, reach))] * 2
            coordinates = source.coordinates() if source.uses("coordinates", 3) else ()
            yield place, Instruction("DETECTOR", tuple(targets), coordinates, source.tag())


def _sum_of_some(choices: Choices, basis: Bits) -> Bits:
    return np.asarray(np.bitwise_xor.reduce(basis[choices.some(range(len(basis)), 3)], axis=0))


def _observable_terms(
    choices: Choices, counts: Mapping[Place, list[int]], obstacles: Bits
) -> tuple[list[tuple[Place, Target]], list[Bits]]:
    """Outcomes that an observable may include. One in a loop is included in every iteration."""
    terms, columns = [], []
    places = list(counts)
    for place in dict.fromkeys(places[-1:] + choices.some(places, 4)):
        visits = counts[place]
        for k in range(1, min(visits[0], 4) + 1):
            terms.append((place, Target("rec", k)))
            columns.append(np.bitwise_xor.reduce(obstacles[:, np.subtract(visits, k)], axis=1))
    return terms, columns


def _observables(
    source: InstructionSource, terms: Sequence[tuple[Place, Target]], basis: Bits
) -> Iterator[tuple[Place, Instruction]]:
    choices = source.choices
    numbers = (0, 1, 2, 5, 64) if choices.one_in(6) else (0, 1, 2)
    for number in choices.sample(numbers, choices.pick((0, 1, 1, 2, 3))):
        parts: dict[Place, list[Target]] = {}
        for term in gf2.support(_sum_of_some(choices, basis)):
            place, target = terms[term]
            part = parts.setdefault(place, [])
            if target.kind == "Z" and part[-1:] == [Target("X", target.value)]:
                part[-1] = Target("Y", target.value)
            else:
                part.append(target)
        for place, part in parts.items():
            yield (
                place,
                Instruction("OBSERVABLE_INCLUDE", tuple(part), (float(number),), source.tag()),
            )


def _arbitrary(source: InstructionSource, outcomes: int) -> Instruction:
    choices = source.choices
    targets = [Target("rec", k + 1) for k in choices.some(range(min(outcomes, 6)), 3)]
    if not source.uses("OBSERVABLE_INCLUDE", 3):
        return Instruction("DETECTOR", tuple(targets))
    if source.uses("pauli-observables", 2):
        targets.append(Target(choices.pick("ZXY"), choices.pick(source.qubits)))
    return Instruction("OBSERVABLE_INCLUDE", tuple(targets), (0.0,))
