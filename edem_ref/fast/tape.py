"""A circuit as arrays of numbers, for the reverse pass in `sweep_back`.

Noise becomes *taps*. A tap records the effect of one reference fault: X or Z on a qubit, the flip
of an outcome, or a whole Pauli product. Each elementary fault is a sum of neighbouring taps.
"""

import struct
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import groupby

import numpy as np

from edem_ref.circuits.instructions import (
    ANNOTATIONS,
    CONTROLLED,
    CORRELATED,
    GATES,
    HERALDED,
    MEASUREMENTS,
    NOISE,
    PAIRWISE,
    RESETS,
    Circuit,
    Instruction,
    Target,
    as_target,
)
from edem_ref.circuits.lowering import basis_of
from edem_ref.circuits.noise import noise_of
from edem_ref.fast.jit import Array
from edem_ref.fast.priors import Priors, fault_priors

# An operation is four numbers, and its kind comes first. `first:last` is a range of `factors`.
GATE = 0  # gate, qubit, second qubit or -1
MEASURE = 1  # first, last, 2 * outcome + negative
RESET = 2  # first, last
ROTATE = 3  # first, last, negative
FEEDBACK = 4  # first, last, outcome
PROBE = 5  # first, last, 2 * (number of outcomes + observable) + negative
TAP_PRODUCT = 6  # first, last
TAP_QUBIT = 7  # qubit; two taps, X and then Z
TAP_OUTCOME = 8  # outcome

UNITARIES = sorted(
    name
    for name, gate in GATES.items()
    if gate.is_unitary and (gate.is_single_qubit_gate or gate.is_two_qubit_gate)
)
_GATE_NUMBERS = {name: number for number, name in enumerate(UNITARIES)}
_LETTERS = {"I": 0, "X": 1, "Z": 2, "Y": 3}


@dataclass(frozen=True, eq=False)
class Tape:
    """`factors` holds 4 * qubit + x + 2z. Fault `f` sums the taps `bases[f] + i` for each bit `i`
    of `masks[f]`. `channels[f]` is the first fault of its disjoint channel, or -1.
    """

    qubits: Array
    num_outcomes: int
    operations: Array
    factors: Array
    bases: Array
    masks: Array
    channels: Array
    priors: Array

    def positions(self, qubits: Sequence[int]) -> Array:
        return _positions(self.qubits, qubits)


def _positions(among: Array, qubits: Sequence[int]) -> Array:
    numbers = np.frombuffer(struct.pack(f"{len(qubits)}q", *qubits), np.int64)  # The quickest way.
    return numbers if len(among) and among[-1] < len(among) else among.searchsorted(numbers)


def compile_tape(
    circuit: Circuit, inputs: Sequence[int], outputs: Sequence[int], noisy: bool = True
) -> Tape:
    """The resets of the qubits that are not inputs come first."""
    qubits = sorted(circuit.qubits.union(inputs, outputs))
    writer = _Writer(np.array(qubits, np.int64), circuit.num_outcomes, noisy)
    writer.write(Instruction("R", tuple(sorted(set(qubits).difference(inputs)))))
    for layer in circuit.unrolled_layers():
        if isinstance(layer, Instruction):
            writer.write(layer)
        elif layer.name in NOISE:
            writer.write(replace(layer.joined, arguments=(0.0,)))
    return writer.tape(fault_priors(circuit if noisy else Circuit()))


@cache
def _masks(words: tuple[str, ...], heralded: bool) -> Array:
    """A group's taps are X and Z on each of its qubits, and then its herald."""
    return np.array(
        [
            sum(_LETTERS[p] << 2 * q for q, p in enumerate(word)) + (heralded << 2 * len(word))
            for word in words
        ],
        np.int64,
    )


class _Writer:
    def __init__(self, qubits: Array, num_outcomes: int, noisy: bool) -> None:
        self.qubits, self.num_outcomes, self.noisy = qubits, num_outcomes, noisy
        self.operations = [np.zeros((0, 4), np.int64)]
        self.factors = [np.zeros(0, np.int64)]
        self.bases, self.masks = [np.zeros(0, np.int64)], [np.zeros(0, np.int64)]
        self.outcomes = self.num_factors = self.taps = 0

    def tape(self, priors: Priors) -> Tape:
        operations, factors = np.concatenate(self.operations), np.concatenate(self.factors)
        bases, masks = np.concatenate(self.bases), np.concatenate(self.masks)
        faults = bases, masks, priors.channels, priors.probabilities
        return Tape(self.qubits, self.num_outcomes, operations, factors, *faults)

    def write(self, instruction: Instruction) -> None:
        name = instruction.name
        if name in ANNOTATIONS:
            if name == "OBSERVABLE_INCLUDE" and instruction.qubits:
                targets = [t for t in instruction.groups[0] if t.on_qubit]
                first, last, negative = self._products([targets])
                row = self.num_outcomes + int(instruction.arguments[0])
                self._emit(1, (PROBE, first, last, 2 * row + negative))
        elif name in CORRELATED:
            if self.noisy:
                first, last, _ = self._products(instruction.groups)
                self._emit(1, (TAP_PRODUCT, first, last))
                self._faults(1, 1, np.ones(1, np.int64))
        elif not instruction.targets:
            return
        elif name in NOISE:
            self._noise(instruction)
        elif name in MEASUREMENTS or name in RESETS or name == "MPAD":
            self._collapses(instruction)
        elif name in ("SPP", "SPP_DAG"):
            first, last, negative = self._products(instruction.groups)
            self._emit(len(first), (ROTATE, first, last, negative ^ (name == "SPP_DAG")))
        elif instruction.plain:
            self._gates(name, _positions(self.qubits, instruction.qubits))
        else:
            for quantum, pairs in groupby(instruction.groups, _on_qubits):
                if quantum:
                    qubits = [target.value for pair in pairs for target in pair]
                    self._gates(name, _positions(self.qubits, qubits))
                else:
                    self._feedback(name, pairs)

    def _emit(self, count: int, *layers: tuple[int | Array, ...]) -> None:
        """For each of `count` target groups, one operation from each layer."""
        block = np.zeros((count, len(layers), 4), np.int64)
        for number, layer in enumerate(layers):
            for field, value in enumerate(layer):
                block[:, number, field] = value
        self.operations.append(block.reshape(-1, 4))

    def _store(self, factors: Array, lengths: Array) -> tuple[Array, Array]:
        last = self.num_factors + np.cumsum(lengths)
        self.factors.append(factors)
        self.num_factors += len(factors)
        return last - lengths, last

    def _products(self, products: Sequence[Sequence[Target]]) -> tuple[Array, Array, Array]:
        """Store Pauli products with one factor for each qubit. Returns their ranges and signs."""
        qubits: list[int] = []
        letters: list[int] = []
        lengths, signs = [], []
        for product in products:
            on_qubit: dict[int, int] = {}
            turns = 0
            for target in product:
                left, right = on_qubit.get(target.value, 0), _LETTERS[target.kind]
                on_qubit[target.value] = left ^ right
                turns += 2 * target.inverted
                if left and right and left != right:
                    turns += 1 if (left, right) in ((1, 3), (3, 2), (2, 1)) else 3
            qubits += on_qubit
            letters += on_qubit.values()
            lengths.append(len(on_qubit))
            signs.append(turns % 4 // 2)
        factors = 4 * _positions(self.qubits, qubits) + np.array(letters, np.int64)
        return *self._store(factors, np.array(lengths)), np.array(signs)

    def _faults(self, groups: int, taps: int, masks: Array) -> None:
        """The same faults on each of the last target groups, which have `taps` taps each."""
        first, self.taps = self.taps, self.taps + groups * taps
        self.bases.append(np.arange(first, self.taps, taps).repeat(len(masks)))
        self.masks.append(masks[np.newaxis].repeat(groups, axis=0).ravel())

    def _noise(self, instruction: Instruction) -> None:
        noise = noise_of(instruction.name, instruction.arguments)
        heralded = instruction.name in HERALDED
        tapped = self.noisy and bool(noise.words)
        if not tapped and not heralded:
            return
        arity = 2 if instruction.name in PAIRWISE else 1
        qubits = _positions(self.qubits, instruction.qubits).reshape(-1, arity)
        layers: list[tuple[int | Array, ...]] = [(TAP_QUBIT, q) for q in qubits.T if tapped]
        if heralded:
            outcomes = self._new_outcomes(len(qubits))
            layers.append((MEASURE, 0, 0, 2 * outcomes))
            if tapped:
                layers.append((TAP_OUTCOME, outcomes))
        self._emit(len(qubits), *layers)
        if tapped:
            self._faults(len(qubits), 2 * arity + heralded, _masks(noise.words, heralded))

    def _new_outcomes(self, count: int) -> Array:
        self.outcomes += count
        return np.arange(self.outcomes - count, self.outcomes)

    def _collapses(self, instruction: Instruction) -> None:
        name = instruction.name
        if name == "MPP":
            first, last, negative = self._products(instruction.groups)
        elif name == "MPAD":
            negative = np.array([as_target(target).value for target in instruction.targets])
            first = last = np.zeros_like(negative)
        else:
            arity = 2 if name in PAIRWISE else 1
            factors = 4 * _positions(self.qubits, instruction.qubits) + _LETTERS[basis_of(name)]
            first, last = self._store(factors, np.full(len(factors) // arity, arity))
            negative = np.zeros_like(first)
            if not instruction.plain:
                negative += [sum(t.inverted for t in group) % 2 for group in instruction.groups]
        layers: list[tuple[int | Array, ...]] = []
        if instruction.num_outcomes:
            outcomes = self._new_outcomes(len(first))
            layers.append((MEASURE, first, last, 2 * outcomes + negative))
            if instruction.arguments and self.noisy:
                layers.append((TAP_OUTCOME, outcomes))
                self._faults(len(first), 1, np.ones(1, np.int64))
        if name in RESETS:
            layers.append((RESET, first, last))
        self._emit(len(first), *layers)

    def _gates(self, name: str, qubits: Array) -> None:
        if name in PAIRWISE:
            self._emit(len(qubits) // 2, (GATE, _GATE_NUMBERS[name], qubits[::2], qubits[1::2]))
        else:
            self._emit(len(qubits), (GATE, _GATE_NUMBERS[name], qubits, -1))

    def _feedback(self, name: str, pairs: Iterable[Sequence[Target]]) -> None:
        """Pairs with a classical bit. A sweep bit is 0, and two bits act on no qubit."""
        controlled = [
            (pair[1 - position].value, _LETTERS[letter], pair[position].value)
            for pair in pairs
            for position, letter in CONTROLLED[name].items()
            if pair[position].kind == "rec" and pair[1 - position].on_qubit
        ]
        if controlled:
            qubits, letters, lookbacks = np.array(controlled, np.int64).T
            factors = 4 * _positions(self.qubits, qubits) + letters
            first, last = self._store(factors, np.ones_like(factors))
            self._emit(len(factors), (FEEDBACK, first, last, self.outcomes - lookbacks))


def _on_qubits(pair: Sequence[Target]) -> bool:
    return pair[0].on_qubit and pair[1].on_qubit
