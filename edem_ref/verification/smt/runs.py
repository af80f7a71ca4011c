"""All runs of a stabilizer circuit, as equations over unknown bits, for a solver to reason about.

This shares nothing with `circuits.simulation`, `circuits.pullback` or the fault propagation, whose
answers it is there to check. It keeps the generators of a *mixed* stabilizer state, so that what is
forgotten leaves no hidden coin, and takes the meaning of a gate from its complex matrix.

Every outcome is an unknown of its own. A record can occur exactly if it satisfies `equations`, and
the state is then the one that `generators` describe.
"""

import time
from collections.abc import Iterator, Sequence
from functools import cache
from math import inf
from typing import NamedTuple

from edem_ref.channels.matrices import as_pauli, dagger, gate_matrix, word_matrix
from edem_ref.core.circuits import (
    Fault,
    Feedback,
    Gate,
    Measure,
    Reset,
    Rotation,
    StabilizerCircuit,
)
from edem_ref.core.pauli import Pauli

# A sum of unknowns and perhaps 1. Bit 0 is the constant, and bit `j` stands for unknown `j`.
Form = int


class Unknowns:
    """The named bits that forms are sums of."""

    def __init__(self) -> None:
        self.names = ["1"]

    def new(self, name: str, count: int) -> list[Form]:
        first = len(self.names)
        self.names += [f"{name}{number}" for number in range(count)]
        return [1 << position for position in range(first, len(self.names))]

    def text(self, form: Form) -> str:
        return " + ".join([self.names[bit] for bit in ones(form & ~1)] + ["1"] * (form & 1)) or "0"


def ones(mask: int) -> Iterator[int]:
    """The positions of the ones in a number."""
    digits = bin(mask)[:1:-1]
    position = digits.find("1")
    while position >= 0:
        yield position
        position = digits.find("1", position + 1)


def seconds_left(deadline: float) -> float:
    """The seconds until a time of `time.monotonic`, or a `TimeoutError` if it has come."""
    if (seconds := deadline - time.monotonic()) <= 0:
        raise TimeoutError
    return seconds


class Operator(NamedTuple):
    """i^turns X^x Z^z, times -1 to the power of `sign`, which has no constant."""

    x: int
    z: int
    turns: int = 0
    sign: Form = 0

    @staticmethod
    def of(pauli: Pauli, places: Sequence[int]) -> "Operator":
        x, z = (sum(1 << places[q] for q in ones(mask)) for mask in (pauli.x, pauli.z))
        return Operator(x, z, (x & z).bit_count() + 2 * pauli.negative)

    def times(self, other: "Operator") -> "Operator":
        turns = self.turns + other.turns + 2 * (self.z & other.x).bit_count()
        return Operator(self.x ^ other.x, self.z ^ other.z, turns % 4, self.sign ^ other.sign)

    def anticommutes(self, other: "Operator") -> bool:
        return ((self.x & other.z) ^ (self.z & other.x)).bit_count() % 2 == 1

    def signed(self, form: Form) -> "Operator":
        return Operator(self.x, self.z, (self.turns + 2 * (form & 1)) % 4, self.sign ^ form & ~1)


@cache
def _images(name: str) -> list[Pauli]:
    """U X_q U† for each qubit of a named gate, and then U Z_q U†."""
    unitary = gate_matrix(name)
    qubits = len(unitary) // 2
    images = []
    for word in ("I" * q + p + "I" * (qubits - q - 1) for p in "XZ" for q in range(qubits)):
        found = as_pauli(unitary @ word_matrix(word) @ dagger(unitary))
        assert found  # Stim's gates are Cliffords.
        x, z = (sum(1 << q for q, p in enumerate(found[1]) if p in both) for both in ("XY", "YZ"))
        images.append(Pauli(x, z, found[0].real < 0))
    return images


class Runs:
    """A state on `qubits`, at first fully mixed, and the circuits that are run on it.

    A fully mixed input can give every record that any input can. With `entangled`, each qubit is
    half of a Bell pair instead, with `references`, so the state stands for the whole channel.
    """

    def __init__(self, qubits: int, *, entangled: bool = False, deadline: float = inf) -> None:
        self.qubits = list(range(qubits))
        self.references = list(range(qubits, 2 * qubits)) if entangled else []
        self.generators: list[Operator] = []
        self.equations: list[Form] = []
        self._allocated = qubits + len(self.references)
        self._deadline = deadline
        for qubit, reference in zip(self.qubits, self.references, strict=False):
            pair = 1 << qubit | 1 << reference
            self.generators += [Operator(pair, 0), Operator(0, pair)]

    def run(
        self, circuit: StabilizerCircuit, record: Sequence[Form], faults: Sequence[Form] = ()
    ) -> None:
        """Run a circuit on `qubits`, which become its outputs.

        `record[i]` is what outcome `i` reads in the end, or the value of a classical input. Fault
        `j` happens if `faults[j]` is 1, and none does if that list is empty.
        """
        wired = dict(zip(circuit.inputs, self.qubits, strict=True))
        places = [wired[q] if q in wired else self._allocate() for q in range(circuit.num_qubits)]
        # What an outcome reads until a fault flips it. Feedback in between sees that value.
        reads = list(record)
        for fault, happens in zip(circuit.faults, faults, strict=False):
            if fault.outcome is not None:
                reads[fault.outcome] ^= happens
        pending = iter(faults)
        for operation in circuit.operations:
            match operation:
                case Gate():
                    self._conjugate(operation, [places[qubit] for qubit in operation.qubits])
                case Rotation(pauli):
                    self._rotate(Operator.of(pauli, places))
                case Reset(qubit, basis):
                    self._discard(places[qubit])
                    state = Pauli(int(basis != "Z"), int(basis != "X"))
                    self.generators.append(Operator.of(state, [places[qubit]]))
                case Measure(pauli, outcome):
                    self.measure(Operator.of(pauli, places), reads[outcome])
                case Feedback(outcome, pauli):
                    self.flip(Operator.of(pauli, places), reads[outcome])
                case Fault(_, pauli, flipped) if faults:
                    self.flip(Operator.of(pauli, places), happens := next(pending))
                    if flipped is not None:
                        reads[flipped] ^= happens
        self.qubits = [places[qubit] for qubit in circuit.outputs]
        for place in set(places) - set(self.qubits):
            self._discard(place)

    def _allocate(self) -> int:
        self.generators.append(Operator(0, 1 << self._allocated))
        self._allocated += 1
        return self._allocated - 1

    def _touching(self, x: int, z: int) -> list[int]:
        """The generators with an X part within `x`, or a Z part within `z`."""
        seconds_left(self._deadline)
        return [i for i, g in enumerate(self.generators) if g[0] & x or g[1] & z]

    def _anticommuting(self, pauli: Operator) -> list[int]:
        touching = self._touching(pauli.z, pauli.x)
        return [i for i in touching if self.generators[i].anticommutes(pauli)]

    def flip(self, pauli: Operator, condition: Form) -> None:
        """Apply a Pauli if the condition is 1."""
        for i in self._anticommuting(pauli):
            self.generators[i] = self.generators[i].signed(condition)

    def flip_each(self, error: Sequence[Form]) -> None:
        """Apply the Pauli whose label (x, z) on `qubits` has these bits."""
        singles = [Operator(1 << q, 0) for q in self.qubits]
        singles += [Operator(0, 1 << q) for q in self.qubits]
        for single, condition in zip(singles, error, strict=True):
            self.flip(single, condition)

    def _rotate(self, axis: Operator) -> None:
        # exp(-iπP/4) Q exp(iπP/4) = i Q P, if Q anticommutes with P.
        for i in self._anticommuting(axis):
            self.generators[i] = self.generators[i].times(axis).times(Operator(0, 0, 1))

    def _conjugate(self, gate: Gate, places: Sequence[int]) -> None:
        paulis = _images(gate.name) if gate.name else [*gate.clifford.xs, *gate.clifford.zs]
        images = [Operator.of(pauli, places) for pauli in paulis]
        inside = sum(1 << place for place in places)
        for i in self._touching(inside, inside):
            x, z, turns, sign = self.generators[i]
            result = Operator(x & ~inside, z & ~inside, turns, sign)
            present = [mask >> place & 1 for mask in (x, z) for place in places]
            for image in (image for image, bit in zip(images, present, strict=True) if bit):
                result = result.times(image)
            self.generators[i] = result

    def keep_commuting(self, pauli: Operator) -> bool:
        """Pass to the subgroup that commutes with a Pauli. Whether that is a smaller group."""
        found = self._anticommuting(pauli)
        if found:
            # Multiplying by the lightest generator keeps the equations short.
            pivot = min(found, key=lambda i: sum(m.bit_count() for m in self.generators[i][:2]))
            for i in set(found) - {pivot}:
                self.generators[i] = self.generators[i].times(self.generators[pivot])
            del self.generators[pivot]
        return bool(found)

    def _discard(self, place: int) -> None:
        self.keep_commuting(Operator(0, 1 << place))
        self.keep_commuting(Operator(1 << place, 0))

    def value(self, pauli: Operator) -> Form | None:
        """The outcome that measuring an observable would give, if the unknowns decide it."""
        if self._anticommuting(pauli):
            return None
        shift = self._allocated
        leading: dict[int, tuple[int, int]] = {}
        for number, operator in enumerate([*self.generators, pauli]):
            vector, chosen = operator.x << shift | operator.z, 1 << number
            while vector and vector.bit_length() in leading:
                other, others = leading[vector.bit_length()]
                vector, chosen = vector ^ other, chosen ^ others
            leading[vector.bit_length()] = vector, chosen
        if vector:
            return None
        for number in ones(chosen ^ 1 << len(self.generators)):
            pauli = pauli.times(self.generators[number])
        return pauli.sign | pauli.turns // 2

    def measure(self, pauli: Operator, outcome: Form) -> None:
        """Keep the runs in which an observable is measured with this outcome."""
        if not self.keep_commuting(pauli) and (known := self.value(pauli)) is not None:
            self.equations.append(known ^ outcome)
        else:
            self.generators.append(pauli.signed(outcome))

    def measure_each(self, paulis: Sequence[Pauli], first: int, outcomes: Sequence[Form]) -> None:
        """Measure Paulis on the block of `qubits` that starts at position `first`."""
        for pauli, outcome in zip(paulis, outcomes, strict=True):
            self.measure(Operator.of(pauli, self.qubits[first:]), outcome)

    def stabilizers(self) -> list[tuple[Pauli, Form]]:
        """Generators on `qubits` and then `references` by position, each with its outcome."""
        position = {place: i for i, place in enumerate(self.qubits + self.references)}
        found = []
        for x, z, turns, sign in self.generators:
            xs, zs = (sum(1 << position[place] for place in ones(mask)) for mask in (x, z))
            found.append((Pauli(xs, zs), sign | (turns - (x & z).bit_count()) % 4 // 2))
        return found
