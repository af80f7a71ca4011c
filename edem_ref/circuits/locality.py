"""Choosing local parities among the deterministic ones.

A parity is a vector over the outcomes. Its *weight* is the number of different one-qubit faults
and outcome flips that flip it, wherever the circuit's own noise may be. That, and not the number
of terms, is what makes a check compare neighbouring rounds. The search is greedy: it changes
which basis is chosen, and never what the basis spans.
"""

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from edem_ref import limits
from edem_ref.circuits.tableau import anticommuting_places
from edem_ref.core.circuits import (
    ClassicalInput,
    Feedback,
    Gate,
    Measure,
    Reset,
    Rotation,
    StabilizerCircuit,
)
from edem_ref.core.pauli import Pauli
from edem_ref.core.span import Span, set_bits, total, vector_of

_FAULTS_AT_ONCE = 1 << 10
# The search in one basis stops after comparing this many words, which bounds its time.
_MOST_WORK = 3_000_000_000


def nearest_checks(forms: Sequence[int], among: Iterable[int]) -> Iterable[tuple[int, int]]:
    """A basis of the checks among some outcomes: each redundant one, and a check that ends there.

    An outcome that repeats an earlier one is compared with the latest such.
    """
    span = Span()
    latest: dict[int, int] = {}
    for outcome in among:
        coins = forms[outcome] & ~1
        if coins in latest:
            yield outcome, vector_of((latest[coins], outcome))
        elif (check := span.add(coins, 1 << outcome)) is not None:
            yield outcome, check
        if coins:
            latest[coins] = outcome


def require_regions_fit(outcomes: int, effects: int, subject: str = "local detectors") -> None:
    """Refuse if so many different effects of faults do not fit. Each outcome's flip is one."""
    limits.DENSE_BYTES.check(3 * (outcomes // 8) * effects, f"choosing {subject} needs at least")


def _fault_effects(circuit: StabilizerCircuit, faulty: range) -> tuple[list[int], dict[int, int]]:
    """The different sets of outcomes that one fault flips, from a pass through the circuit.

    Also those of a fault on a freshly prepared qubit, each with the number of outcomes before it.
    """
    # What an X on qubit q flips is at 2q, and what a Z flips is at 2q + 1.
    flips = [0] * (2 * circuit.num_qubits)
    fed_back: dict[int, int] = {}
    effects: dict[int, None] = {}
    prepared: dict[int, int] = {}
    earlier = outcomes = circuit.num_outcomes

    def effect(pauli: Pauli) -> int:
        return total(flips, (place ^ 1 for place in anticommuting_places(pauli)))

    def spread(pauli: Pauli, flipped: int) -> None:
        for place in anticommuting_places(pauli):
            flips[place] ^= flipped

    for position in reversed(range(len(circuit.operations))):
        touched: Sequence[int] = ()
        match operation := circuit.operations[position]:
            case Gate(clifford, touched):
                after = [flips[2 * qubit + side] for side in (0, 1) for qubit in touched]
                for qubit, *images in zip(touched, clifford.xs, clifford.zs, strict=True):
                    for side, image in enumerate(images):
                        flips[2 * qubit + side] = total(after, image.x | image.z << len(touched))
            case Rotation(pauli):
                spread(pauli, effect(pauli))
                touched = pauli.support
            case Reset(qubit):
                prepared |= dict.fromkeys(flips[2 * qubit : 2 * qubit + 2], earlier)
                flips[2 * qubit] = flips[2 * qubit + 1] = 0
            case Feedback(outcome, pauli):
                fed_back[outcome] = fed_back.get(outcome, 0) ^ effect(pauli)
            case Measure() | ClassicalInput():
                flipped = 1 << operation.outcome ^ fed_back.pop(operation.outcome, 0)
                effects[flipped], earlier = None, operation.outcome
                if isinstance(operation, Measure):
                    spread(operation.pauli, flipped)
                    touched = operation.pauli.support
        if position in faulty:
            effects.update((flips[2 * qubit + side], None) for qubit in touched for side in (0, 1))
        if position % _FAULTS_AT_ONCE == 0:
            require_regions_fit(outcomes, max(len(effects), outcomes))
    return list(effects), prepared | dict.fromkeys(flips, 0)


class Regions:
    """Which faults flip each parity. Faults stand before the operations at the places `faulty`."""

    def __init__(self, circuit: StabilizerCircuit, faulty: range | None = None) -> None:
        effects, self.prepared = _fault_effects(circuit, faulty or range(len(circuit.operations)))
        size = circuit.num_outcomes // 8 + 1
        table = np.zeros((8 * size, (len(effects) // 64 + 1) * 8), np.uint8)
        for start in range(0, len(effects), _FAULTS_AT_ONCE):
            chunk = effects[start : start + _FAULTS_AT_ONCE]
            data = b"".join(e.to_bytes(size, "little") for e in chunk)
            by_byte = np.frombuffer(data, np.uint8).reshape(-1, size).T.copy()
            for bit in range(8):
                packed = np.packbits(by_byte & 1 << bit, axis=1)
                table[bit::8, start // 8 : start // 8 + packed.shape[1]] = packed
        self._table = table.view(np.uint64)
        latest: dict[Pauli, int] = {}
        self._same_before: dict[int, int] = {}
        for operation in circuit.operations:
            if isinstance(operation, Measure):
                outcome = operation.outcome
                self._same_before[outcome] = latest.get(operation.pauli, -1)
                latest[operation.pauli] = outcome

    def of(self, parity: int) -> NDArray[np.uint64]:
        return np.asarray(np.bitwise_xor.reduce(self._table[list(set_bits(parity))]))

    def weight(self, parity: int) -> int:
        return int(np.bitwise_count(self.of(parity)).sum())

    def paired(self, check: int, forms: Sequence[int], among: range) -> int:
        """A constant outcome plus the one before it on the same qubits, unless that is heavier.

        The search would find this too, but only slowly in a long series of constant outcomes.
        """
        earlier = self._same_before.get(check.bit_length() - 1, -1)
        if check.bit_count() == 1 and earlier in among and forms[earlier] <= 1:
            return min(check | 1 << earlier, check, key=self.weight)
        return check


class LocalBasis:
    """Some parities, which may be added to others to make those lighter.

    The parities from position `fixed` on are themselves made lighter by the others.
    """

    def __init__(self, regions: Regions, parities: Sequence[int], fixed: int = 0) -> None:
        self._regions = regions
        self._work = 0
        self.parities = list(parities)
        self._words = np.zeros((len(regions.of(0)), len(parities)), np.uint64)
        self._weights = np.zeros(len(parities), np.int64)
        for number, parity in enumerate(parities):
            self._store(number, parity)
        changed = True
        while changed:
            changed = False
            # Last first, so that a check that reaches far back cancels against its predecessor.
            for number in reversed(range(fixed, len(parities))):
                lighter = self.lightened(self.parities[number], without=number)
                if lighter != self.parities[number]:
                    self._store(number, lighter)
                    changed = True

    def _store(self, number: int, parity: int) -> None:
        self.parities[number] = parity
        self._words[:, number] = region = self._regions.of(parity)
        self._weights[number] = np.bitwise_count(region).sum()

    def lightened(self, parity: int, without: int | None = None) -> int:
        """The parity plus a sum of these, such that adding no single one makes it lighter."""
        region = self._regions.of(parity)
        while self.parities and self._work < _MOST_WORK:
            used = np.flatnonzero(region)
            self._work += len(used) * len(self.parities)
            shared = np.bitwise_count(self._words[used] & region[used, None])
            gains = 2 * shared.sum(axis=0, dtype=np.int64) - self._weights
            if without is not None:
                gains[without] = 0
            best = int(np.argmax(gains))
            if gains[best] <= 0:
                break
            parity ^= self.parities[best]
            region ^= self._words[:, best]
        return parity
