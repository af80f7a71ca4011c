"""Faults with the same effect: merging them, and compressing the fault coordinates."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from edem_ref.core import gf2
from edem_ref.core.gf2 import Bits

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]


def odd_probabilities(priors: Floats, classes: Integers, count: int) -> Floats:
    """For each class, the chance that an odd number of its faults occur.

    This is (1 - ∏(1 - 2p)) / 2 (eq:equivalent-fault-probability), taken through logarithms so
    that a tiny p survives. A fault that is alone in its class keeps its p to the last digit.

    >>> odd_probabilities(np.array([1e-30, 1e-30, 1, 1]), np.array([0, 0, 1, 1]), 2).tolist()
    [2e-30, 0.0]
    """
    with np.errstate(divide="ignore"):
        logs = np.log1p(-2 * np.minimum(priors, 1 - priors))
    near_zero = np.abs(np.expm1(np.bincount(classes, logs, count))) / 2
    negative_product = np.bincount(classes[priors > 0.5], minlength=count) % 2 == 1
    odd = np.where(negative_product, 1 - near_zero, near_zero)
    alone = np.bincount(classes, priors > 0, count) == 1
    return np.where(alone, np.bincount(classes, priors, count), odd)


def merge(effects: Bits, priors: Floats, channels: Integers) -> tuple[Bits, Floats]:
    """One mechanism for each distinct column of `effects`, in the order of its first fault.

    Empty effects and mechanisms that never happen are left out. Disjoint cases of one channel
    add their probabilities where they have the same effect.
    """
    classes = _classes(effects)
    _, first_faults = np.unique(classes, return_index=True)
    distinct = effects[:, first_faults]

    event_priors, event_classes = _independent_events(priors, classes, channels)
    merged = odd_probabilities(event_priors, event_classes, len(first_faults))

    kept = distinct.any(axis=0) & (merged > 0)
    return distinct[:, kept], merged[kept]


def _classes(effects: Bits) -> Integers:
    """For each column, the number of its value among the distinct ones, by first appearance."""
    number_of: dict[bytes, int] = {}
    columns = np.packbits(effects, axis=0).T
    return np.array([number_of.setdefault(c.tobytes(), len(number_of)) for c in columns], np.int64)


def _independent_events(
    priors: Floats, classes: Integers, channels: Integers
) -> tuple[Floats, Integers]:
    """The probability and the class of each event: one fault, or a channel's cases in one class."""
    # A channel has the number of its first fault, so no other fault has that number.
    sources = np.where(channels < 0, np.arange(len(priors)), channels)
    pairs = sources * len(priors) + classes
    _, first_faults, event_of_fault = np.unique(pairs, return_index=True, return_inverse=True)
    return np.minimum(np.bincount(event_of_fault, priors), 1.0), classes[first_faults]


@dataclass(frozen=True, eq=False)
class FaultCompression:
    """A fault-compression map (def:fault-compression-map) that keeps the noise model.

    `expansion` is FCM. Fault α stays an independent mechanism with the probability `priors[α]`,
    and flips the compressed coordinates `coordinates[:, α]`. Those are not independent.
    """

    expansion: Bits
    coordinates: Bits
    priors: Floats


def is_fault_compression(effects: Bits, expansion: Bits) -> bool:
    """im(R ∘ FCM) = im(R) (eq:fault-compression-map). One inclusion always holds."""
    return gf2.rank(gf2.product(effects, expansion)) == gf2.rank(effects)


def compress_faults(effects: Bits, priors: Floats) -> FaultCompression:
    """The minimal compression, which selects the faults whose effects form a basis.

    >>> compress_faults(gf2.bits([[1, 0, 1], [0, 1, 1]]), np.full(3, 0.1)).coordinates.tolist()
    [[1, 0, 1], [0, 1, 1]]
    """
    coordinates, selected = gf2.row_reduce(effects)
    expansion = gf2.from_supports([[fault] for fault in selected], effects.shape[1]).T
    return FaultCompression(expansion, coordinates, priors)
