"""Comparing one of our models with a flat one from Stim, at millions of effects a second.

This shares no code with the fast engine's merging, which it is there to judge.
"""

from typing import NamedTuple

import numpy as np
import stim

from edem_ref.fast.jit import Array, kernel
from edem_ref.programs.dem import Dem

_AT_ONCE = 1 << 18
_PRIME = 0x100000001B3
_SPACE, _NEWLINE, _CLOSE, _POINT, _MINUS, _ZERO, _E, _L = b" \n).-0eL"


class Agreement(NamedTuple):
    """`unmatched` counts the effects that one side has and the other lacks, or has twice."""

    effects: int
    unmatched: int
    max_difference: float
    agrees: bool


def compare_with_flat(ours: Dem, theirs: stim.DetectorErrorModel) -> Agreement:
    """By the paper's criterion: equal sets of effects, and |p - q| <= 1e-12 (1 + p + q).

    `theirs` must have no loops, tags, separators or detector shifts.
    """
    d, o = ours.check_matrix, ours.observable_matrix
    columns = d.indptr, d.indices, o.indptr, o.indices
    slots = _index(*columns)
    found, unmatched = np.zeros(ours.num_errors), 0
    for start in range(0, len(theirs), _AT_ONCE):
        text = f"{theirs[start : start + _AT_ONCE]}\n".encode()
        if any(mark in text for mark in (b"repeat", b"[", b"^")) or _shifts_detectors(text):
            raise ValueError("the model is not flat")
        unmatched += _look_up(np.frombuffer(text, np.uint8), slots, *columns, found)
    effects = ours.num_errors + unmatched
    unmatched += int(np.count_nonzero(found == 0))
    differences = np.abs(ours.priors - found)
    close = bool((differences <= 1e-12 * (1 + ours.priors + found)).all())
    same_shape = (d.shape[0], o.shape[0]) == (theirs.num_detectors, theirs.num_observables)
    largest = float(differences.max(initial=0))
    return Agreement(effects, unmatched, largest, close and same_shape and not unmatched)


def _shifts_detectors(text: bytes) -> bool:
    shifts = (rest[: rest.index(b"\n")] for rest in text.split(b"shift_detectors")[1:])
    return not all(line.endswith(b" 0") for line in shifts)


@kernel
def _index(d_starts: Array, d: Array, o_starts: Array, o: Array) -> Array:
    """A hash table of the column numbers. Observable `k` counts as the target `-1 - k`."""
    size = 16
    while size < 2 * len(d_starts):
        size *= 2
    slots = np.full(size, -1, np.int32)
    for column in range(len(d_starts) - 1):
        digest = 0
        for position in range(d_starts[column], d_starts[column + 1]):
            digest = (digest ^ digest >> 23) * _PRIME + d[position] + 1
        for position in range(o_starts[column], o_starts[column + 1]):
            digest = (digest ^ digest >> 23) * _PRIME - 1 - o[position]
        slot = (digest * _PRIME * _PRIME >> 30) & (size - 1)
        while slots[slot] >= 0:
            slot = (slot + 1) & (size - 1)
        slots[slot] = column
    return slots


@kernel
def _digit(text: Array, at: int) -> int:
    # In a kernel, `int` alone would leave the byte unsigned.
    return int(np.int64(text[at])) - _ZERO


@kernel
def _read_number(text: Array, at: int) -> tuple[float, int]:
    """A decimal number up to its closing bracket, to within a few units in the last place."""
    digits, exponent, fraction = 0, 0, False
    while text[at] != _CLOSE and text[at] != _E:
        if text[at] == _POINT:
            fraction = True
        elif digits < 10**17:
            digits = 10 * digits + _digit(text, at)
            exponent -= fraction
        at += 1
    if text[at] == _E:
        sign, power, at = -1 if text[at + 1] == _MINUS else 1, 0, at + 2
        while text[at] != _CLOSE:
            power, at = 10 * power + _digit(text, at), at + 1
        exponent += sign * power
    return digits / 10.0 ** float(-exponent), at + 1


@kernel
def _look_up(
    text: Array, slots: Array, d_starts: Array, d: Array, o_starts: Array, o: Array, found: Array
) -> int:
    """Merge each error line into `found` at its column. Returns how many lines have none."""
    targets = np.empty(len(text) // 3 + 1, np.int64)
    at = unmatched = 0
    while at < len(text):
        if text[at] != _E:
            while text[at] != _NEWLINE:
                at += 1
            at += 1
            continue
        p, at = _read_number(text, at + len("error("))
        count = digest = 0
        while text[at] == _SPACE:
            is_observable, value, at = text[at + 1] == _L, 0, at + 2
            while text[at] >= _ZERO:
                value, at = 10 * value + _digit(text, at), at + 1
            targets[count] = -1 - value if is_observable else value + 1
            digest = (digest ^ digest >> 23) * _PRIME + targets[count]
            count += 1
        at += 1
        if count == 0 or p == 0:
            continue
        slot = (digest * _PRIME * _PRIME >> 30) & (len(slots) - 1)
        while slots[slot] >= 0:
            column = slots[slot]
            detectors = d_starts[column + 1] - d_starts[column]
            same = count == detectors + o_starts[column + 1] - o_starts[column]
            for i in range(count if same else 0):
                if i < detectors:
                    same &= targets[i] == d[d_starts[column] + i] + 1
                else:
                    same &= targets[i] == -1 - o[o_starts[column] + i - detectors]
            if same:
                found[column] += p - 2 * p * found[column]
                break
            slot = (slot + 1) & (len(slots) - 1)
        unmatched += slots[slot] < 0
    return unmatched
