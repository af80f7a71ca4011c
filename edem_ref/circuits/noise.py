"""Noise instructions as elementary faults with independent probabilities."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import product

from edem_ref.circuits.instructions import (
    CORRELATED,
    NOISE,
    PAIRWISE,
    Circuit,
    Instruction,
    Repeat,
    Series,
)
from edem_ref.errors import InputError

_ONE_QUBIT = ("X", "Y", "Z")
_TWO_QUBIT = tuple(a + b for a, b in product("IXYZ", repeat=2))[1:]

# Stim counts a Pauli channel as exact if independent faults reproduce it this closely.
_EXACT = 1e-14
# Two products this close differ only by rounding.
_ROUNDED = 1 + 2e-15


@dataclass(frozen=True)
class Noise:
    """The faults that a noise instruction puts on each of its target groups.

    A fault is a word with one Pauli letter for each target. If `disjoint`, at most one of the
    faults happens, and no independent faults are known to be the same channel. They are then
    approximated: those with the same effect are summed, and the sums are taken as independent.
    """

    words: tuple[str, ...]
    probabilities: tuple[float, ...]
    disjoint: bool = False


@lru_cache(maxsize=1024)
def noise_of(name: str, arguments: tuple[float, ...]) -> Noise:
    """The faults of any noise instruction except E and ELSE_CORRELATED_ERROR.

    Each fault of a heralded channel also flips the herald.

    >>> noise_of("PAULI_CHANNEL_1", (0.25, 0.25, 0.25))
    Noise(words=('X', 'Y', 'Z'), probabilities=(0.5, 0.5, 0.5), disjoint=False)
    """
    match name:
        case "I_ERROR" | "II_ERROR":
            return Noise((), ())
        case "X_ERROR" | "Y_ERROR" | "Z_ERROR":
            return Noise((name[0],), arguments)
        case "DEPOLARIZE1" | "DEPOLARIZE2":
            words = _ONE_QUBIT if name == "DEPOLARIZE1" else _TWO_QUBIT
            count, p = len(words), arguments[0]
            if p > count / (count + 1):
                return _disjoint(words, (p / count,) * count)
            return Noise(words, (depolarizing_fault_probability(p, len(words[0])),) * count)
        case "PAULI_CHANNEL_1":
            exact = independent_xyz(*arguments)
            return Noise(_ONE_QUBIT, exact) if exact else _disjoint(_ONE_QUBIT, arguments)
        case "PAULI_CHANNEL_2":
            return _disjoint(_TWO_QUBIT, arguments)
        case "HERALDED_ERASE":
            return _disjoint(("I", *_ONE_QUBIT), (arguments[0] / 4,) * 4)
        case "HERALDED_PAULI_CHANNEL_1":
            return _disjoint(("I", *_ONE_QUBIT), arguments)
    raise InputError(f"the noise channel {name} is not supported")


def _disjoint(words: tuple[str, ...], probabilities: tuple[float, ...]) -> Noise:
    return Noise(words, probabilities, disjoint=sum(p > 0 for p in probabilities) > 1)


def depolarizing_fault_probability(p: float, qubits: int) -> float:
    """The q at which independent faults, one for each non-identity Pauli, depolarize with `p`.

    The channel scales a Pauli by `1 - p * 4^n / (4^n - 1)`. Half of the `4^n` Paulis
    anticommute with it, and each of those faults scales it by `1 - 2q`.
    """
    paulis = 4**qubits
    return _flip_probability(_log_scale(p * paulis / (paulis - 1) / 2) / (paulis / 2))


def independent_xyz(x: float, y: float, z: float) -> tuple[float, float, float] | None:
    """Independent X, Y and Z faults that equal the channel with these disjoint cases, if any.

    Since XYZ is the identity, (a, b, c) and (1 - a, 1 - b, 1 - c) are the same channel, though not
    the same model. Taking the Paulis in the order X, Y, Z below gives the one that Stim gives.
    """
    cases, always = [x, y, z], [False, False, False]
    for _ in range(3):
        # Make the identity the likeliest case: apply a likelier Pauli always, and let the
        # opposite of its fault undo it. Numbered from 0 as I, X, Y, Z, Paulis multiply by XOR.
        with_identity = [max(0.0, 1 - cases[0] - cases[1] - cases[2]), *cases]
        if likelier := next((k for k in (1, 2, 3) if with_identity[k] > with_identity[0]), 0):
            cases = [with_identity[likelier ^ k] for k in (1, 2, 3)]
            always[likelier - 1] ^= True
    found = _independent_near_identity(*cases)
    if found is None:
        return None
    a, b, c = (1 - q if opposite else q for q, opposite in zip(found, always, strict=True))
    return a, b, c


def _independent_near_identity(x: float, y: float, z: float) -> tuple[float, float, float] | None:
    for own in _log_scales_of_faults(x, y, z):
        a, b, c = map(_flip_probability, own)
        residual = (
            abs(a * (1 - b) * (1 - c) + (1 - a) * b * c - x)
            + abs(b * (1 - a) * (1 - c) + (1 - b) * a * c - y)
            + abs(c * (1 - a) * (1 - b) + (1 - c) * a * b - z)
        )
        if residual < _EXACT:
            return a, b, c
    return None


def _log_scales_of_faults(x: float, y: float, z: float) -> Iterator[list[float]]:
    """Solutions for log(1 - 2q) of each fault, in forms that round differently."""
    # The logarithm of the factor on each Pauli is the sum of those of the two other faults.
    logs = [_log_scale(y + z), _log_scale(x + z), _log_scale(x + y)]
    finite = [log for log in logs if log > -math.inf]
    if len(finite) < 3:
        # A fault of probability 1/2 erases two Paulis. The other two faults share the rest.
        yield [-math.inf if log > -math.inf or not finite else finite[0] / 2 for log in logs]
        return
    # In the first form, a rare case is not lost in the rounding of a likely one.
    none, orders = 1 - x - y - z, ((x, y, z), (y, x, z), (z, x, y))
    yield [
        _log_scale(2 * (u * none - v * w) / (1 - 2 * (v + w))) / 2
        if u * none > v * w * _ROUNDED
        else 0.0
        for u, v, w in orders
    ]
    # The second stays accurate where a factor is close to zero.
    yield [min(sum(logs) / 2 - log, 0.0) for log in logs]


def _log_scale(p: float) -> float:
    """log(1 - 2p), without losing a tiny p."""
    return math.log1p(-2 * p) if p < 0.5 else -math.inf


def _flip_probability(log_scale: float) -> float:
    return abs(math.expm1(log_scale)) / 2


def with_chain_probabilities(
    instructions: Iterable[Instruction],
) -> Iterator[tuple[Instruction, float]]:
    """Each instruction and, for E and ELSE_CORRELATED_ERROR, the chance that its case happens."""
    none_yet = 1.0
    for instruction in instructions:
        probability = 0.0
        if instruction.name in CORRELATED:
            none_yet = 1.0 if instruction.name == "E" else none_yet
            probability = none_yet * instruction.arguments[0]
            none_yet *= 1 - instruction.arguments[0]
        yield instruction, probability


def first_approximated(circuit: Circuit) -> Instruction | None:
    """The first instruction whose noise is not exactly a set of independent faults."""
    for instruction in circuit.lone_instructions():
        name = instruction.name
        if name == "ELSE_CORRELATED_ERROR":
            return instruction
        may_be_disjoint = name.startswith(("DEPOLARIZE", "PAULI_CHANNEL", "HERALDED"))
        if (
            may_be_disjoint
            and instruction.targets
            and noise_of(name, instruction.arguments).disjoint
        ):
            return instruction
    return None


def count_faults(circuit: Circuit) -> int:
    """The number of elementary faults, without listing them."""
    total = 0
    for layer in circuit.layers:
        item = replace(layer.joined, arguments=(0.0,)) if isinstance(layer, Series) else layer
        if isinstance(item, Repeat):
            total += item.count * count_faults(item.body)
        elif item.name in CORRELATED:
            total += 1
        elif item.name in NOISE:
            groups = len(item.targets) // (2 if item.name in PAIRWISE else 1)
            total += groups * len(noise_of(item.name, item.arguments).words)
        elif item.arguments:
            total += item.num_outcomes
    return total
