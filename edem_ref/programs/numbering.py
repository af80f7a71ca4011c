"""The numbers of a program's detectors, where a call's `order` makes them differ from their places.

A detector's *place* counts the detectors before it in the order of the calls.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby, islice
from typing import TYPE_CHECKING, TypeVar

import numpy as np

from edem_ref.gadgets.gadget import Gadget
from edem_ref.programs.calls import Call

if TYPE_CHECKING:
    from edem_ref.programs.program import Program

Item = TypeVar("Item")


def detector_moves(calls: Sequence[Call]) -> dict[int, tuple[int, ...]]:
    """For each call with an `order`: the numbers of its detectors, less their places."""
    moves: dict[int, tuple[int, ...]] = {}
    for ordered, group in groupby(enumerate(calls), lambda c: c[1].order is not None):
        orders = {index: call.order or () for index, call in group} if ordered else {}
        keys = [key for order in orders.values() for key in order]
        numbers = np.argsort(sorted(range(len(keys)), key=keys.__getitem__))
        found = iter((numbers - np.arange(len(keys))).tolist())
        moves |= {index: tuple(islice(found, len(order))) for index, order in orders.items()}
    return moves


def numbers_from(first: int, count: int, moves: Sequence[int] | None) -> Sequence[int]:
    """The numbers of a call's detectors, if the calls before it have `first` in all."""
    if moves is None:
        return range(first, first + count)
    return [place + move for place, move in enumerate(moves, start=first)]


def place_of(program: Program, number: int) -> int:
    """The place of the detector with this number."""
    first = 0
    for index, call in enumerate(program.calls):
        each = call.gadget.num_detectors
        if call.order is not None:
            for place, move in enumerate(program.moves[index], start=first):
                if place + move == number:
                    return place
        elif not isinstance(call.gadget, Gadget) and 0 <= number - first < each * call.repeat:
            rest = (number - first) % each
            return number - rest + place_of(call.gadget, rest)
        first += each * call.repeat
    return number


def by_number(numbered: Iterable[tuple[int, Item]]) -> Iterator[Item]:
    """The items numbered 0, 1, ..., each as soon as it and those before it have come."""
    waiting: dict[int, Item] = {}
    due = 0
    for number, item in numbered:
        waiting[number] = item
        while due in waiting:
            yield waiting.pop(due)
            due += 1
