"""Turning one piece of a flat circuit into a gadget, given what is open at its end."""

from collections.abc import Callable, Collection, Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import count, islice
from typing import NamedTuple

import numpy as np

from edem_ref.algebra.pauli import Pauli, with_consistent_signs
from edem_ref.circuits.instructions import Circuit, Instruction, Target
from edem_ref.circuits.lowering import lower
from edem_ref.circuits.pullback import pull_back
from edem_ref.cutting.pieces import Content
from edem_ref.gadgets.code import Code
from edem_ref.gadgets.definition import Port
from edem_ref.gadgets.gadget import Gadget
from edem_ref.gadgets.parity import Parity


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


class _Followed(NamedTuple):
    """A detector or an observable: what is left of it at a piece's start, and the piece's share."""

    start: Region
    share: Parity


class GadgetMaker:
    """Makes the gadgets of one circuit, and shares those that are equal."""

    def __init__(self, qubits: Collection[int], pull: Puller) -> None:
        self.qubits = tuple(sorted(qubits))
        self.pull = pull
        self.codes: dict[Hashable, Code] = {}
        self.gadgets: dict[Hashable, Gadget] = {}

    def step(self, content: Content, after: Frontier | None, first: bool) -> Step:
        """`after` is None for the last piece, which has no output; the first has no input."""
        end = after or Frontier()
        wired = self._with_memory(content.body, end.remembered)
        if first:
            wired = wired._replace(inputs=())
        detectors, observables = self._followed_back(wired, *_regions_at_end(content, end))

        # Each detector that is still open gets a generator of the input code.
        still_open = tuple(j for j, detector in enumerate(detectors) if detector.start.open)
        generators = with_consistent_signs([detectors[j].start.pauli for j in still_open])
        for g, (j, generator) in enumerate(zip(still_open, generators, strict=True)):
            start, share = detectors[j]
            incoming = Parity.of(syndromes=[(0, g)], constant=generator.negative)
            detectors[j] = _Followed(Region(generator, start.pending), share + incoming)
        before = Frontier(
            tuple(detectors[j].start for j in still_open),
            tuple((k, start) for k, (start, _) in observables.items() if start.open),
            wired.remembered,
        )

        # The piece reports its own detectors, and hands on its shares of the later ones.
        shares, own = tuple(detector.share for detector in detectors), len(content.detectors)
        declared = dict(content.observables)
        logical = {
            k: share for k, (_, share) in observables.items() if share != Parity() or k in declared
        }
        gadget = self._gadget(
            _with_own_outcome_numbers(wired.body, list(logical)),
            inputs=() if first else (self._port(before, wired.inputs),),
            outputs=() if after is None else (self._port(after, wired.outputs),),
            detectors=shares[:own],
            syndromes=shares[own:],
            outcomes=tuple(logical.values()),
        )
        return Step(gadget, before, still_open, tuple(logical))

    def _followed_back(
        self, wired: _Wired, detectors: Sequence[Region], observables: Mapping[int, Region]
    ) -> tuple[list[_Followed], dict[int, _Followed]]:
        """Each region, from the end of the piece to its start."""
        regions = [*detectors, *observables.values()]
        columns = dict(enumerate(observables, start=len(detectors)))
        paulis = [region.pauli for region in regions]
        inside = [frozenset(m for m in region.pending if m >= 0) for region in regions]
        probed = {k: [column] for column, k in columns.items()}
        question = Question(wired.body, wired.inputs, wired.outputs, paulis, inside, probed)
        try:
            pulled = self.pull(question)
        except Randomised as error:
            error.observable = columns.get(error.column)
            raise
        followed = [
            _Followed(
                start=Region(pauli.unsigned, region.pending - outcomes),
                share=Parity.of(outcomes, constant=pauli.negative),
            )
            for pauli, region, outcomes in zip(pulled, regions, inside, strict=True)
        ]
        return followed[: len(detectors)], {k: followed[column] for column, k in columns.items()}

    def _with_memory(self, body: Circuit, needed_later: Sequence[int]) -> _Wired:
        handed_on = [outcome + body.num_outcomes for outcome in needed_later]
        needed, so_far = set(handed_on), 0
        for instruction in body.instructions():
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

    def _port(self, frontier: Frontier, qubits: Sequence[int]) -> Port:
        key = len(qubits), tuple(region.pauli for region in frontier.detectors)
        return Port(self.codes.get(key) or self.codes.setdefault(key, Code(*key)), qubits)

    def _gadget(
        self,
        body: Circuit,
        inputs: tuple[Port, ...],
        outputs: tuple[Port, ...],
        detectors: tuple[Parity, ...],
        syndromes: tuple[Parity, ...],
        outcomes: tuple[Parity, ...],
    ) -> Gadget:
        key = body, inputs, outputs, detectors, syndromes, outcomes
        return self.gadgets.get(key) or self.gadgets.setdefault(
            key,
            Gadget(
                "piece",
                body,
                inputs=inputs,
                outputs=outputs,
                detectors=detectors,
                syndromes=[syndromes] * len(outputs),
                outcomes=outcomes,
            ),
        )


def _regions_at_end(content: Content, end: Frontier) -> tuple[list[Region], dict[int, Region]]:
    """The detectors and observables that a piece declares or meets, counted from its start."""
    outcomes = content.body.num_outcomes

    def from_start(region: Region) -> Region:
        return Region(region.pauli, frozenset(m + outcomes for m in region.pending))

    detectors = [Region(pending=detector) for detector in content.detectors]
    detectors += map(from_start, end.detectors)
    observables = {k: from_start(region) for k, region in end.observables}
    for k, added in content.observables:
        pauli, pending = observables.get(k, Region())
        observables[k] = Region(pauli, pending ^ added)
    return detectors, {k: observables[k] for k in sorted(observables)}


def _with_own_outcome_numbers(body: Circuit, observables: list[int]) -> Circuit:
    """Pauli targets name a logical outcome of the gadget, and not an observable of the file."""
    if not body.num_observables:
        return body
    return Circuit(
        tuple(
            replace(i, arguments=(float(observables.index(int(i.arguments[0]))),))
            if i.name == "OBSERVABLE_INCLUDE"
            else i
            for i in body.instructions()
        )
    )
