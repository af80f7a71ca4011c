"""Turning one piece of a flat circuit into a gadget, given what is open at its end."""

from collections.abc import Callable, Collection, Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import count, islice, repeat
from typing import NamedTuple

import numpy as np

from edem_ref.circuits.instructions import Circuit, Instruction, Target
from edem_ref.circuits.lowering import lower
from edem_ref.circuits.pullback import pull_back
from edem_ref.core.parity import Parity
from edem_ref.core.pauli import Pauli, with_consistent_signs
from edem_ref.cutting.pieces import Content
from edem_ref.gadgets.code import Code
from edem_ref.gadgets.definition import Port
from edem_ref.gadgets.gadget import Gadget, with_noise_of

_NONE: frozenset[tuple[int, int]] = frozenset()


class Region(NamedTuple):
    """A parity at a cut: its Pauli there, and its outcomes before the cut, counted from -1."""

    pauli: Pauli = Pauli()
    pending: frozenset[int] = frozenset()

    @property
    def open(self) -> bool:
        return bool(self.pauli.x or self.pauli.z or self.pending)


class Frontier(NamedTuple):
    """All that the circuit after a cut needs from the circuit before it.

    `remembered` lists the earlier outcomes that control later feedback. Each crosses the cut on
    a qubit of its own, after the circuit's qubits, as the paper treats classical wires.
    """

    detectors: tuple[Region, ...] = ()
    observables: tuple[tuple[int, Region], ...] = ()
    remembered: tuple[int, ...] = ()


class Question(NamedTuple):
    """The arguments of `pull_back`, for a circuit that is not lowered yet."""

    circuit: Circuit
    inputs: Sequence[int]
    outputs: Sequence[int]
    paulis: Sequence[Pauli]
    parities: Sequence[Collection[int]]
    probed: Mapping[int, Collection[int]]


class Randomised(Exception):
    """Parity `column` of a question anticommutes with the collapse that `cause` describes."""

    def __init__(self, column: int, cause: str) -> None:
        self.column, self.cause = column, cause
        self.observable: int | None = None


# Gives the signed Pauli on the inputs for each parity, or raises `Randomised`.
Puller = Callable[[Question], list[Pauli]]


def dense_puller(question: Question) -> list[Pauli]:
    circuit = lower(question.circuit, question.inputs, question.outputs, noisy=False)
    result = pull_back(circuit, question.paulis, question.parities, question.probed)
    if result.randomised.any():
        column = int(np.argmax(result.randomised.any(axis=0)))
        collapse = int(np.flatnonzero(result.randomised[:, column])[-1])
        raise Randomised(column, circuit.describe_collapse(collapse))
    return result.paulis


@dataclass(frozen=True, eq=False)
class Step:
    """A piece's gadget, and the frontier at its start.

    The piece's own detectors come before those that are open at its end, and `still_open`
    selects among them. Logical outcome `i` of the gadget belongs to `observables[i]`.
    """

    gadget: Gadget
    before: Frontier
    still_open: tuple[int, ...]
    observables: tuple[int, ...]


class _Wired(NamedTuple):
    """A piece's instructions, with qubits for the earlier outcomes that its feedback reads."""

    body: Circuit
    remembered: tuple[int, ...]
    inputs: tuple[int, ...]
    outputs: tuple[int, ...]


class GadgetMaker:
    """Makes the gadgets of one circuit, and shares those that are equal.

    A piece that differs from another only in its probabilities is not followed back again.
    """

    def __init__(self, qubits: Collection[int], pull: Puller) -> None:
        self.qubits = tuple(sorted(qubits))
        self.pull = pull
        self.codes: dict[Hashable, Code] = {}
        self.gadgets: dict[Hashable, Gadget] = {}
        self.steps: dict[Hashable, Step] = {}
        self.with_other_noise: dict[tuple[Gadget, Circuit], Gadget] = {}

    def step(self, content: Content, after: Frontier | None, first: bool) -> Step:
        """`after` is None for the last piece, which has no output; the first has no input."""
        end = after or Frontier()
        wired = self._with_memory(content.body, end.remembered)
        key = content.body.skeleton, content.detectors, content.observables, after, first
        if (step := self.steps.get(key)) is None:
            step = self.steps[key] = self._new_step(content, wired, after, first)
        body = _with_own_outcome_numbers(wired.body, step.observables)
        if body == step.gadget.realization:
            return step
        if (gadget := self.with_other_noise.get((step.gadget, body))) is None:
            gadget = self.with_other_noise[step.gadget, body] = with_noise_of(step.gadget, body)
        return replace(step, gadget=gadget)

    def _new_step(
        self, content: Content, wired: _Wired, after: Frontier | None, first: bool
    ) -> Step:
        if first:
            wired = wired._replace(inputs=())
        detectors, observables = _regions_at_end(content, after or Frontier())
        starts, inside = self._followed_back(wired, detectors, observables)

        # Each detector that is still open gets a generator of the input code.
        still_open = tuple(j for j in range(len(detectors)) if starts[j].open)
        port = self._port([starts[j].pauli for j in still_open], wired.inputs)
        shares, regions = {}, []
        for g, (j, generator) in enumerate(zip(still_open, port.code.stabilizers, strict=True)):
            constant = int(starts[j].pauli.negative != generator.negative)
            shares[j] = Parity(inside[j], frozenset([(0, g)]), constant)
            regions.append(Region(generator, starts[j].pending))
        parities = tuple(
            shares.get(j) or Parity(inside[j], _NONE, int(start.pauli.negative))
            for j, start in enumerate(starts)
        )
        columns = dict(enumerate(observables, start=len(detectors)))
        open_observables = tuple(
            (k, Region(starts[j].pauli.unsigned, starts[j].pending))
            for j, k in columns.items()
            if starts[j].open
        )
        before = Frontier(tuple(regions), open_observables, wired.remembered)

        # The piece reports its own detectors, and hands on its shares of the later ones.
        own, declared = len(content.detectors), dict(content.observables)
        logical = {
            k: parities[j] for j, k in columns.items() if parities[j] != Parity() or k in declared
        }
        later = [region.pauli for region in (after or Frontier()).detectors]
        gadget = self._gadget(
            _with_own_outcome_numbers(wired.body, tuple(logical)),
            inputs=() if first else (port,),
            outputs=() if after is None else (self._port(later, wired.outputs),),
            detectors=parities[:own],
            syndromes=parities[own : len(detectors)],
            outcomes=tuple(logical.values()),
        )
        return Step(gadget, before, still_open, tuple(logical))

    def _followed_back(
        self, wired: _Wired, detectors: Sequence[Region], observables: Mapping[int, Region]
    ) -> tuple[list[Region], list[frozenset[int]]]:
        """Each region at the start of the piece, with its sign, and its outcomes in the piece."""
        regions = [*detectors, *observables.values()]
        columns = dict(enumerate(observables, start=len(detectors)))
        paulis = [region.pauli for region in regions]
        inside = [own and frozenset([m for m in own if m >= 0]) for _, own in regions]
        probed = {k: [column] for column, k in columns.items()}
        question = Question(wired.body, wired.inputs, wired.outputs, paulis, inside, probed)
        try:
            pulled = self.pull(question)
        except Randomised as error:
            error.observable = columns.get(error.column)
            raise
        earlier = [r.pending - outcomes for r, outcomes in zip(regions, inside, strict=True)]
        return list(map(Region, pulled, earlier)), inside

    def _with_memory(self, body: Circuit, needed_later: Sequence[int]) -> _Wired:
        handed_on = [outcome + body.num_outcomes for outcome in needed_later]
        needed, so_far = set(handed_on), 0
        for instruction in body.lone_instructions():
            needed.update(so_far - k for k in instruction.lookbacks if k > so_far)
            so_far += instruction.num_outcomes
        if not needed:
            return _Wired(body, (), self.qubits, self.qubits)
        taken = set(self.qubits)
        spare = islice((qubit for qubit in count() if qubit not in taken), len(needed))
        memory = dict(zip(sorted(needed), spare, strict=True))

        items, so_far = [], 0
        for instruction in body.instructions():
            targets = tuple(
                memory[so_far - t.value]
                if isinstance(t, Target) and t.kind == "rec" and t.value > so_far
                else t
                for t in instruction.targets
            )
            items.append(replace(instruction, targets=targets))
            so_far += instruction.num_outcomes
        items += [
            Instruction("CX", (Target("rec", so_far - outcome), memory[outcome]))
            for outcome in handed_on
            if outcome >= 0
        ]
        remembered = tuple(outcome for outcome in memory if outcome < 0)
        inputs = self.qubits + tuple(memory[outcome] for outcome in remembered)
        outputs = self.qubits + tuple(memory[outcome] for outcome in handed_on)
        return _Wired(Circuit(tuple(items)), remembered, inputs, outputs)

    def _port(self, paulis: Sequence[Pauli], qubits: Sequence[int]) -> Port:
        """On the code with these generators, whatever signs they come with."""
        key = len(qubits), tuple([(pauli.x, pauli.z) for pauli in paulis])
        if (code := self.codes.get(key)) is None:
            generators = with_consistent_signs([pauli.unsigned for pauli in paulis])
            code = self.codes[key] = Code(len(qubits), generators)
        return Port(code, qubits)

    def _gadget(
        self,
        body: Circuit,
        inputs: tuple[Port, ...],
        outputs: tuple[Port, ...],
        detectors: tuple[Parity, ...],
        syndromes: tuple[Parity, ...],
        outcomes: tuple[Parity, ...],
    ) -> Gadget:
        key = body.skeleton, inputs, outputs, detectors, syndromes, outcomes
        if (gadget := self.gadgets.get(key)) is None:
            gadget = self.gadgets[key] = Gadget(
                "piece",
                body,
                inputs=inputs,
                outputs=outputs,
                detectors=detectors,
                syndromes=[syndromes] * len(outputs),
                outcomes=outcomes,
                piece=True,
            )
        return gadget


def _regions_at_end(content: Content, end: Frontier) -> tuple[list[Region], dict[int, Region]]:
    """The detectors and observables that a piece declares or meets, counted from its start."""
    outcomes = content.body.num_outcomes

    def from_start(region: Region) -> Region:
        return Region(region.pauli, frozenset([m + outcomes for m in region.pending]))

    detectors = list(map(Region, repeat(Pauli()), content.detectors))
    detectors += map(from_start, end.detectors)
    observables = {k: from_start(region) for k, region in end.observables}
    for k, added in content.observables:
        pauli, pending = observables.get(k, Region())
        observables[k] = Region(pauli, pending ^ added)
    return detectors, {k: observables[k] for k in sorted(observables)}


def _with_own_outcome_numbers(body: Circuit, observables: Sequence[int]) -> Circuit:
    """Pauli targets name a logical outcome of the gadget, and not an observable of the file."""
    if not body.num_observables:
        return body

    def renumbered(i: Instruction) -> Instruction:
        return replace(i, arguments=(float(observables.index(int(i.arguments[0]))),))

    return body.changed(lambda i: [renumbered(i) if i.name == "OBSERVABLE_INCLUDE" else i])
