"""Gadget calls joined by numbered wires, as windows and streams see them."""

from collections.abc import Sequence
from itertools import accumulate
from typing import NamedTuple

from edem_ref.gadgets.gadget import Gadget
from edem_ref.programs.unrolling import Unrolled


class Node(NamedTuple):
    """A gadget call, with its place in the order of issue and the numbers of its wires."""

    number: int
    gadget: Gadget
    inputs: tuple[int, ...]
    outputs: tuple[int, ...]


def nodes_of(program: Unrolled) -> list[Node]:
    return [Node(t, site.gadget, site.inputs, site.outputs) for t, site in enumerate(program.sites)]


def entering(nodes: Sequence[Node]) -> list[int]:
    """The wires that come into these calls from others."""
    produced = {wire for node in nodes for wire in node.outputs}
    return [wire for node in nodes for wire in node.inputs if wire not in produced]


def leaving(nodes: Sequence[Node]) -> list[int]:
    """The wires that these calls produce and do not consume."""
    consumed = {wire for node in nodes for wire in node.inputs}
    return [wire for node in nodes for wire in node.outputs if wire not in consumed]


def detector_bounds(nodes: Sequence[Node]) -> list[int]:
    """Where the detectors of each call start, and then how many there are."""
    return list(accumulate((node.gadget.num_detectors for node in nodes), initial=0))
