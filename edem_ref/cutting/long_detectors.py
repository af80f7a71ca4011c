"""Joining pieces where cutting between them cannot pay.

Each cut lists all the detectors that are open there. If those compare every round with the first,
as in a repeated measurement without resets, that work grows with the square of the rounds.
"""

from bisect import bisect
from collections.abc import Sequence
from itertools import accumulate

from edem_ref.cutting.pieces import Loop, Piece

# Rounds are joined if the average detector is open at more cuts than this. One is usual.
_TOLERATED = 4


def rounds_to_join(items: Sequence[Piece | Loop]) -> int:
    """How many rounds make a piece, so that the average detector is open at about one cut.

    Loops stay as they are, so they count as one round each.
    """
    starts = list(accumulate((item.num_outcomes for item in items), initial=0))
    detectors = crossings = 0
    for start, item in zip(starts, items, strict=False):
        for outcomes in item.content.detectors if isinstance(item, Piece) else ():
            if outcomes:
                detectors += 1
                crossings += bisect(starts, start + max(outcomes))
                crossings -= bisect(starts, start + min(outcomes))
    return crossings // detectors if crossings > _TOLERATED * detectors else 1
