"""Adding the probabilities of faults into the mechanisms that they cause.

Sums are kept in a *signed* form: `q` for a probability `q` up to 1/2, and `-q` for `1 - q`. Two
certain faults cancel, and a rare one between them would otherwise be lost in rounding.
"""

import math

import numpy as np

from edem_ref.fast.jit import Array, kernel


def to_signed(priors: Array) -> Array:
    return np.where(priors > 0.5, -(1 - priors), priors)


def from_signed(signed: Array) -> Array:
    """In place. The sign of a zero counts too."""
    signed[np.signbit(signed)] += 1
    return signed


@kernel
def add_faults(totals: Array, mechanisms: Array, signed: Array) -> None:
    """Each total becomes the chance that exactly one of it and the fault happens."""
    for fault in range(len(signed)):
        total, p = totals[mechanisms[fault]], signed[fault]
        a, b = abs(total), abs(p)
        totals[mechanisms[fault]] = math.copysign(a * (1 - b) + b * (1 - a), total * p)


@kernel
def summed_within_channels(mechanisms: Array, priors: Array, channels: Array) -> Array:
    """The priors, with disjoint cases that have one effect summed into the first of them."""
    summed = priors.copy()
    for fault in range(len(priors)):
        if channels[fault] >= 0:
            for other in range(channels[fault], fault):
                if mechanisms[other] == mechanisms[fault]:
                    summed[other] = min(summed[other] + summed[fault], 1.0)
                    summed[fault] = 0
                    break
    return summed


@kernel
def repeated(
    starts: Array, rows: Array, mechanisms: Array, priors: Array, loop_end: int, count: int
) -> tuple[Array, bool]:
    """The signed priors of the faults in a period that stands for `count` of them.

    A fault that flips no detector below `loop_end` has the same effect in every period, so its
    copies merge. The second result says whether some fault flips detectors on both sides of
    `loop_end`; such mechanisms are not shifted copies of each other. Observables are rows from 0.
    """
    result = priors.copy()
    for fault in range(len(priors)):
        first, last = starts[mechanisms[fault]], starts[mechanisms[fault] + 1]
        if first == last or rows[first] >= loop_end:
            q = abs(priors[fault])
            odd = abs(math.expm1(count * math.log1p(-2 * q))) / 2 if q < 0.5 else 0.5
            result[fault] = math.copysign(odd, priors[fault]) if count % 2 else odd
        else:
            for position in range(first, last):
                if loop_end <= rows[position] < 0:
                    return result, True
    return result, False


def signed_sums(mechanisms: Array, priors: Array, count: int) -> Array:
    totals = np.zeros(count)
    add_faults(totals, mechanisms, to_signed(priors))
    return totals


def merged(mechanisms: Array, priors: Array, count: int) -> Array:
    return from_signed(signed_sums(mechanisms, priors, count))
