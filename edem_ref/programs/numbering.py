"""The numbers of a program's detectors, where a call's `order` makes them differ from their places.

A detector's *place* counts the detectors before it in the order of the calls.
"""

from collections.abc import Iterable, Iterator
from typing import TypeVar

from edem_ref.programs.network import Network

Item = TypeVar("Item")


def place_of(program: Network, number: int) -> int:
    """The place of the detector with this number."""
    first = 0
    for index, call in enumerate(program.calls):
        each = call.gadget.num_detectors
        if call.order is not None:
            for place, move in enumerate(program.moves[index], start=first):
                if place + move == number:
                    return place
        elif isinstance(call.gadget, Network) and 0 <= number - first < each * call.repeat:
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
