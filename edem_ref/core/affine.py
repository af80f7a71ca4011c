"""Affine maps over GF(2) between named bit-vector ports."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from edem_ref.core import gf2
from edem_ref.core.gf2 import Bits

# Any hashable value names a port.
PortName = Any


@dataclass(frozen=True, eq=False)
class AffineMap:
    """The map `y[o] = sum(blocks[o, i] @ x[i] for i in inputs) + constants[o]`.

    `inputs` and `outputs` give the size of each port. An absent block or constant is zero.

    >>> parity = AffineMap({"m": 2}, {"d": 1}, {("d", "m"): gf2.bits([[1, 1]])})
    >>> parity({"m": gf2.bits([1, 0])})["d"].tolist()
    [1]
    """

    inputs: Mapping[PortName, int]
    outputs: Mapping[PortName, int]
    blocks: Mapping[tuple[PortName, PortName], Bits]
    constants: Mapping[PortName, Bits] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for (output, input), block in self.blocks.items():
            if block.shape != (self.outputs.get(output), self.inputs.get(input)):
                raise ValueError(f"a {block.shape} block does not fit from {input!r} to {output!r}")
        for output, constant in self.constants.items():
            if constant.shape != (self.outputs.get(output),):
                raise ValueError(f"a {constant.shape} constant does not fit port {output!r}")

    @staticmethod
    def from_matrix(
        inputs: Mapping[PortName, int],
        outputs: Mapping[PortName, int],
        matrix: Bits,
        constant: Bits | None = None,
    ) -> "AffineMap":
        """Split one matrix, and one constant vector, along the ports in their order."""
        if matrix.shape != (sum(outputs.values()), sum(inputs.values())):
            raise ValueError(f"a {matrix.shape} matrix does not fit the ports")
        if constant is not None and len(constant) != len(matrix):
            raise ValueError(f"a {constant.shape} constant does not fit the ports")
        rows, columns = port_slices(outputs), port_slices(inputs)
        blocks = {(o, i): matrix[rows[o], columns[i]] for o in outputs for i in inputs}
        constants = {} if constant is None else {o: constant[rows[o]] for o in outputs}
        return AffineMap(inputs, outputs, blocks, constants)

    def __call__(self, values: Mapping[PortName, Bits]) -> dict[PortName, Bits]:
        result = {output: self.constant([output]) for output in self.outputs}
        for (output, input), block in self.blocks.items():
            result[output] = result[output] ^ gf2.product(block, values[input])
        return result

    @property
    def linear_part(self) -> "AffineMap":
        """The paper's Δf, which takes flips of the inputs to flips of the outputs."""
        return AffineMap(self.inputs, self.outputs, self.blocks)

    def matrix(self, outputs: Sequence[Hashable], inputs: Sequence[Hashable]) -> Bits:
        """The blocks between the given ports, as one matrix."""
        heights = {output: self.outputs[output] for output in outputs}
        widths = {input: self.inputs[input] for input in inputs}
        rows, columns = port_slices(heights), port_slices(widths)
        chosen = {
            (o, i): block for (o, i), block in self.blocks.items() if o in rows and i in columns
        }
        result = gf2.zeros(sum(heights.values()), sum(widths.values()), to_hold=chosen.values())
        for (output, input), block in chosen.items():
            result[rows[output], columns[input]] = block
        return result

    def constant(self, outputs: Sequence[Hashable]) -> Bits:
        """The constants of the given ports, as one vector."""
        parts = [self.constants.get(o, gf2.zeros(self.outputs[o])) for o in outputs]
        return np.concatenate([gf2.zeros(0), *parts])

    def regrouped(
        self,
        inputs: Mapping[PortName, Sequence[Hashable]],
        outputs: Mapping[PortName, Sequence[Hashable]],
    ) -> "AffineMap":
        """The same map on new ports, each of which joins a list of the old ones."""
        return AffineMap(
            {new: sum(self.inputs[port] for port in old) for new, old in inputs.items()},
            {new: sum(self.outputs[port] for port in old) for new, old in outputs.items()},
            {(o, i): self.matrix(outputs[o], inputs[i]) for o in outputs for i in inputs},
            {new: self.constant(old) for new, old in outputs.items()},
        )


def port_slices(sizes: Mapping[PortName, int]) -> dict[PortName, slice]:
    """Where each port stands in a vector that joins them all, in their order."""
    slices, start = {}, 0
    for port, size in sizes.items():
        slices[port] = slice(start, start + size)
        start += size
    return slices
