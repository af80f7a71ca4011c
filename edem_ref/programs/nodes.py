"""Gadget calls joined by numbered wires, as windows and streams see them."""

from collections.abc import Sequence
from itertools import accumulate
from typing import NamedTuple

from edem_ref.gadgets.gadget import Gadget
from edem_ref.programs.unrolling import NamedCalls


class Node(NamedTuple):
    """A gadget call, with its place in the order of issue and the numbers of its wires."""

    number: int
    gadget: Gadget
    inputs: tuple[int, ...]
    outputs: tuple[int, ...]


def nodes_of(program: NamedCalls) -> list[Node]:
    return [Node(t, site.gadget, site.inputs, site.outputs) for t, site in enumerate(program.sites)]


def detector_bounds(nodes: Sequence[Node]) -> list[int]:
    """Where the detectors of each call start, and then how many there are."""
    return list(accumulate((node.gadget.num_detectors for node in nodes), initial=0))
