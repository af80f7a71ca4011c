"""Gadget circuits whose maps are arbitrary matrices, contracted along named wires."""

from functools import reduce
from typing import NamedTuple

from proofs.identities import Equation

# The input port that is always 1. Its blocks are the constants of an affine map.
ONE = 1


def wired(first, second):
    """Two maps, given as blocks by (output, input), joined wherever a port has the same name."""
    inner = {output for output, _ in first} & {input for _, input in second}
    whole = {ports: block for ports, block in first.items() if ports[0] not in inner}
    for (output, middle), late in second.items():
        earlier = {i: block for (o, i), block in first.items() if o == middle}
        terms = {i: late @ block for i, block in earlier.items()} if earlier else {middle: late}
        for input, term in terms.items():
            known = whole.get((output, input))
            whole[output, input] = term if known is None else known + term
    return whole


def contracted(maps):
    return reduce(wired, maps)


def linear_part(affine):
    return {ports: block for ports, block in affine.items() if ports[1] != ONE}


class Maps(NamedTuple):
    """The raw fault-effect map, the detector map and the outcome map of a gadget."""

    rfe: dict
    dm: dict
    om: dict

    @property
    def edem(self):
        """def:raw-extended-detector-error-model."""
        return wired(self.rfe, linear_part(self.dm) | linear_part(self.om))


def gadget(m, name, inputs, outputs):
    """A call with arbitrary maps. Each letter names a wire `w`, with the ports Bw and Vw."""

    def arbitrary(rows, columns):
        return {(o, i): m(f"{o}_{i}", o, i) for o in rows for i in columns}

    B_in, V_in, B_out, V_out = ([p + w for w in ws] for ws in (inputs, outputs) for p in "BV")
    F, M, D, O = (letter + name for letter in "FMDO")
    return Maps(
        arbitrary([M, *B_out], [F, *B_in]),
        arbitrary([D, *V_out], [M, *V_in, ONE]),
        arbitrary([O], [M, ONE]),
    )


def composite(calls):
    """The induced maps: RFE and DM are contracted apart, and OM is a direct sum."""
    return Maps(*map(contracted, zip(*calls, strict=True)))


def block(m, whole, output, input):
    return whole.get((output, input), m.zero(output, input))


def same_blocks(m, first, second):
    ports = sorted(first.keys() | second.keys())
    return [Equation(block(m, first, *pair), block(m, second, *pair)) for pair in ports]


def without(whole, letter):
    """A map with its wires of one kind cut, for a false variant."""
    return {ports: b for ports, b in whole.items() if not ports[1].startswith(letter)}
