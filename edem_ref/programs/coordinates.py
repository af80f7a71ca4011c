"""Where the detectors of a program lie, given its calls' coordinates and shifts."""

from __future__ import annotations

from collections.abc import Iterator
from functools import reduce
from itertools import zip_longest
from typing import TYPE_CHECKING

from edem_ref.gadgets.definition import Coordinates
from edem_ref.gadgets.gadget import Gadget
from edem_ref.programs.calls import Call
from edem_ref.programs.numbering import by_number, numbers_from

if TYPE_CHECKING:
    from edem_ref.programs.program import Program


def add_shifts(first: Coordinates, second: Coordinates) -> Coordinates:
    return tuple(a + b for a, b in zip_longest(first, second, fillvalue=0.0)) if second else first


def without_shift(place: Coordinates, shift: Coordinates) -> Coordinates:
    return add_shifts(place, tuple(-value for value in shift))[: len(place)]


def least_coordinates(program: Program) -> int:
    """How many coordinates each detector is given at least, by adding zeros.

    sinter's postselection reads the fourth coordinate of every detector. Where that coordinate is
    shifted, an added zero would become a mark, so none is added.
    """
    marks = any(gadget.success for gadget in program.gadget_counts)
    return 4 if marks and not program.fourth_shifts else 0


def local_coordinates(call: Call, least: int) -> Iterator[Coordinates]:
    """The coordinates of a gadget call's detectors and success bits, before any shift.

    A success bit has the fourth coordinate 1, which is how sinter marks postselection.
    """
    gadget = call.gadget
    assert isinstance(gadget, Gadget)
    given, zeros = call.coordinates or gadget.coordinates or (), (0.0,) * least
    yield from (own + zeros[len(own) :] for own in given)
    yield from [zeros] * (len(gadget.contract.detectors) - len(given))
    for _ in gadget.success:
        yield 0.0, 0.0, 0.0, 1.0


def detector_coordinates(program: Program) -> Iterator[Coordinates]:
    """The coordinates of each detector in order. Calls without detectors are not unrolled."""
    offset: Coordinates = ()
    first, least = 0, least_coordinates(program)

    def visit(inner: Program) -> Iterator[tuple[int, Coordinates]]:
        nonlocal offset, first
        for index, call in enumerate(inner.calls):
            if not call.gadget.num_detectors:
                offset = add_shifts(offset, _total_shift(call))
                continue
            for _ in range(call.repeat):
                if not isinstance(call.gadget, Gadget):
                    yield from visit(call.gadget)
                else:
                    numbers = numbers_from(first, call.gadget.num_detectors, inner.moves.get(index))
                    for number, own in zip(numbers, local_coordinates(call, least), strict=True):
                        yield number, add_shifts(own, offset)[: len(own)]
                    first += len(numbers)
                offset = add_shifts(offset, call.shift)

    return by_number(visit(program))


def _total_shift(call: Call) -> Coordinates:
    inner = call.gadget.calls if not isinstance(call.gadget, Gadget) and call.repeat else ()
    once = reduce(add_shifts, map(_total_shift, inner), call.shift)
    return tuple(call.repeat * value for value in once)
