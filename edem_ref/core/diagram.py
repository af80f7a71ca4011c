"""Map diagrams: acyclic networks of affine maps, and their contraction."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter
from typing import Any

from edem_ref.core import gf2
from edem_ref.core.affine import AffineMap, PortName
from edem_ref.core.gf2 import Bits

# A port of a box: (the box's name, the port's name).
End = tuple[Any, PortName]


@dataclass(frozen=True, eq=False)
class MapDiagram:
    """Named boxes, and wires that each lead from one output port to one input port.

    A port without a wire is a boundary port of the diagram.
    """

    boxes: Mapping[Any, AffineMap]
    wires: Mapping[End, End]

    def __post_init__(self) -> None:
        if len(set(self.wires.values())) < len(self.wires):
            raise ValueError("two wires end at the same input port")
        for (source, output), (target, input) in self.wires.items():
            size = self.boxes[source].outputs.get(output)
            if size is None or size != self.boxes[target].inputs.get(input):
                raise ValueError(
                    f"port {output!r} of {source!r} does not fit {input!r} of {target!r}"
                )
        self.causal_order()

    def causal_order(self) -> list[Hashable]:
        """The names of the boxes, each after every box that feeds it."""
        sorter: TopologicalSorter[Hashable] = TopologicalSorter(dict.fromkeys(self.boxes, ()))
        for (source, _), (target, _) in self.wires.items():
            sorter.add(target, source)
        try:
            return list(sorter.static_order())
        except CycleError as cycle:
            raise ValueError(f"the wires form a cycle through {cycle.args[1]}") from None


def contract(diagram: MapDiagram) -> AffineMap:
    """The one map that a diagram stands for. Its ports are named (box, port).

    The boxes are taken from last to first. The *response* of a port holds, for each boundary
    output, the matrix by which a value at that port enters it.
    """
    fed = set(diagram.wires.values())
    ports = diagram.boxes.items()
    inputs = {(n, i): s for n, box in ports for i, s in box.inputs.items() if (n, i) not in fed}
    outputs = {
        (n, o): s for n, box in ports for o, s in box.outputs.items() if (n, o) not in diagram.wires
    }
    responses: dict[End, dict[End, Bits]] = {}
    constants: dict[End, Bits] = {}

    for name in reversed(diagram.causal_order()):
        box = diagram.boxes[name]
        # None stands for the identity response of a boundary output to itself.
        after: dict[PortName, Mapping[End, Bits | None]] = {
            o: {(name, o): None} if (name, o) in outputs else responses.pop(diagram.wires[name, o])
            for o in box.outputs
        }
        responses.update({(name, input): {} for input in box.inputs})
        for (output, input), block in box.blocks.items():
            _add_products(responses[name, input], after[output], block)
        for output, constant in box.constants.items():
            _add_products(constants, after[output], constant)

    blocks = {(o, i): block for i in inputs for o, block in responses[i].items()}
    return AffineMap(inputs, outputs, blocks, constants)


def _add_products(total: dict[End, Bits], response: Mapping[End, Bits | None], value: Bits) -> None:
    """`total += response @ value`, leaving out the terms that are zero."""
    if not value.any():
        return
    for output, matrix in response.items():
        term = value if matrix is None else gf2.product(matrix, value)
        if output in total:
            term = term ^ total.pop(output)
        if term.any():
            total[output] = term


def serial(first: AffineMap, second: AffineMap) -> AffineMap:
    """`first`, then `second`, with each output wired to the input of the same name.

    The other ports keep their names.
    """
    wires = {(0, port): (1, port) for port in first.outputs if port in second.inputs}
    return _unboxed(contract(MapDiagram({0: first, 1: second}, wires)))


def parallel(*maps: AffineMap) -> AffineMap:
    """The direct sum of maps whose ports have different names."""
    return _unboxed(contract(MapDiagram(dict(enumerate(maps)), {})))


def _unboxed(contraction: AffineMap) -> AffineMap:
    inputs = {port: [(box, port)] for box, port in contraction.inputs}
    outputs = {port: [(box, port)] for box, port in contraction.outputs}
    if (len(inputs), len(outputs)) != (len(contraction.inputs), len(contraction.outputs)):
        raise ValueError("two of the remaining ports have the same name")
    return contraction.regrouped(inputs, outputs)
