"""The fault distance by its definition, on dense matrices. The faster methods are held to this."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from edem_ref.core.gf2 import Bits


def lightest_error(D_F: Bits, O_F: Bits, channels: Sequence[int]) -> tuple[int, ...] | None:
    """The fewest faults f with D_F f = 0 and O_F f ≠ 0, or None if there are none.

    Faults with one number in `channels`, other than -1, exclude each other.

    >>> D_F, O_F = np.array([[1, 1, 0], [0, 1, 1]]), np.array([[1, 0, 0]])
    >>> lightest_error(D_F, O_F, [-1, -1, -1]), lightest_error(D_F, O_F, [0, 0, -1])
    ((0, 1, 2), None)
    """
    for weight in range(1, len(channels) + 1):
        for faults in combinations(range(len(channels)), weight):
            used = [channels[fault] for fault in faults if channels[fault] >= 0]
            d, o = (np.sum(block[:, faults], axis=1) % 2 for block in (D_F, O_F))
            if not d.any() and o.any() and len(set(used)) == len(used):
                return faults
    return None
