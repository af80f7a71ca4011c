"""Where the detectors of a program lie, given its calls' coordinates and shifts."""

from collections.abc import Iterator
from functools import reduce
from itertools import zip_longest

from edem_ref.gadgets.definition import Coordinates
from edem_ref.gadgets.gadget import Gadget
from edem_ref.programs.network import Call, Network


def add_shifts(first: Coordinates, second: Coordinates) -> Coordinates:
    return tuple(a + b for a, b in zip_longest(first, second, fillvalue=0.0)) if second else first


def local_coordinates(call: Call) -> Iterator[Coordinates]:
    """The coordinates of a gadget call's detectors and success bits, before any shift.

    A success bit has the fourth coordinate 1, which is how sinter marks postselection.
    """
    gadget = call.gadget
    assert isinstance(gadget, Gadget)
    given = call.coordinates or gadget.coordinates or ()
    yield from given
    yield from [()] * (len(gadget.contract.detectors) - len(given))
    for _ in gadget.success:
        yield 0.0, 0.0, 0.0, 1.0


def detector_coordinates(program: Network) -> Iterator[Coordinates]:
    """The coordinates of each detector in order. Calls without detectors are not unrolled."""
    offset: Coordinates = ()

    def visit(inner: Network) -> Iterator[Coordinates]:
        nonlocal offset
        for call in inner.calls:
            if not call.gadget.num_detectors:
                offset = add_shifts(offset, _total_shift(call))
                continue
            for _ in range(call.repeat):
                if isinstance(call.gadget, Network):
                    yield from visit(call.gadget)
                else:
                    for own in local_coordinates(call):
                        yield add_shifts(own, offset)[: len(own)]
                offset = add_shifts(offset, call.shift)

    return visit(program)


def _total_shift(call: Call) -> Coordinates:
    inner = call.gadget.calls if isinstance(call.gadget, Network) and call.repeat else ()
    once = reduce(add_shifts, map(_total_shift, inner), call.shift)
    return tuple(call.repeat * value for value in once)
