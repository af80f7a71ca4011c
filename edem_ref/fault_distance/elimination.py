"""Logical errors by Gaussian elimination, which also shows where there are none.

Effects are taken in some order, and each that is a sum of earlier ones closes an undetected error.
The errors are light if the order is that of a decoder which was asked to flip an observable.
"""

from collections.abc import Iterator

import numpy as np
from scipy.sparse import vstack

from edem_ref.core.span import Span, set_bits, vector_of
from edem_ref.fast.jit import Array
from edem_ref.fault_distance.effects import Effects, entries

_COLUMNS_AT_ONCE = 256
# Few, so that the beliefs stay close to the one effect. More found heavier errors.
_ITERATIONS = 8


def closed_errors(effects: Effects, order: Array) -> Iterator[tuple[int, list[int]] | None]:
    """Undetected errors, each with its mask of observables, and None as a pause.

    An error is given only if it is the lightest so far for one of its observables. So if `order`
    has all effects, an observable that none of them flips has no logical error.
    """
    count = effects.observables.shape[0]
    span, basis, lightest = Span(), list[int](), [len(effects) + 1] * count
    for position, column in enumerate(order.tolist(), start=1):
        own = vector_of(entries(effects.observables, column)) | 1 << count + len(basis)
        closed = span.add(vector_of(entries(effects.checks, column)), own)
        if closed is None:
            basis.append(column)
        elif flipped := closed & (1 << count) - 1:
            weight = (closed >> count).bit_count()
            if lighter := [k for k in set_bits(flipped) if weight < lightest[k]]:
                for k in lighter:
                    lightest[k] = weight
                *earlier, _ = set_bits(closed >> count)
                yield flipped, [*(basis[i] for i in earlier), column]
        if position % _COLUMNS_AT_ONCE == 0:
            yield None


def likeliest_first(effects: Effects, observable: int, random: np.random.Generator) -> Array:
    """The effects in the order that belief propagation gives them, for one random question.

    It is told that one effect which flips the observable has happened, and that no detector fired.
    """
    flipping = entries(effects.by_observable, observable)
    rows = vstack([effects.by_detector, effects.by_observable[[observable]]]).tocoo()
    row, column = rows.row, rows.col
    asked = row == rows.shape[0] - 1
    prior = random.uniform(3, 5, len(effects))
    prior[random.choice(flipping)] = -30
    beliefs, replies = prior, np.zeros(len(row))
    for _ in range(_ITERATIONS):
        told = beliefs[column] - replies
        doubts = _doubt(np.abs(told))
        # A row tells each of its effects what the others make of it, and how sure they are.
        likely = np.signbit(told)
        needed = asked ^ likely ^ (np.bincount(row, likely)[row] % 2 == 1)
        sure = _doubt(np.bincount(row, doubts)[row] - doubts)
        replies = (replies + np.where(needed, -sure, sure)) / 2
        beliefs = prior + np.bincount(column, replies, len(effects))
    return np.argsort(beliefs)


def _doubt(certainty: Array) -> Array:
    """-log tanh(x / 2), which is its own inverse, and turns a parity's log-odds into a sum."""
    return np.asarray(-np.log(np.tanh(np.clip(certainty, 1e-9, 30) / 2)))
