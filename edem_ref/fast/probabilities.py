"""Adding the probabilities of faults into the mechanisms that they cause."""

import math

import numpy as np

from edem_ref.fast.jit import Array, inlined, kernel


@inlined
def _either(p: float, q: float) -> float:
    """The chance of exactly one of two independent events."""
    return p * (1 - q) + q * (1 - p)


@inlined
def _odd_of_copies(p: float, copies: int) -> float:
    """The chance that an odd number of so many independent events happen."""
    if p == 0.5:
        return p
    near_zero = abs(math.expm1(copies * math.log1p(-2 * min(p, 1 - p)))) / 2
    return 1 - near_zero if p > 0.5 and copies % 2 == 1 else near_zero


@kernel
def add_faults(totals: Array, mechanisms: Array, priors: Array) -> None:
    for fault in range(len(priors)):
        totals[mechanisms[fault]] = _either(totals[mechanisms[fault]], priors[fault])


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
    """The priors of the faults in a period that stands for `count` of them.

    A fault that flips no detector below `loop_end` has the same effect in every period, so its
    copies merge. The second result says whether some fault flips detectors on both sides of
    `loop_end`; such mechanisms are not shifted copies of each other. Observables are rows from 0.
    """
    result = priors.copy()
    for fault in range(len(priors)):
        first, last = starts[mechanisms[fault]], starts[mechanisms[fault] + 1]
        if first == last or rows[first] >= loop_end:
            result[fault] = _odd_of_copies(priors[fault], count)
        else:
            for position in range(first, last):
                if loop_end <= rows[position] < 0:
                    return result, True
    return result, False


def merged(mechanisms: Array, priors: Array, count: int) -> Array:
    totals = np.zeros(count)
    add_faults(totals, mechanisms, priors)
    return totals
