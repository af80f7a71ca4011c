"""The blocks of a gadget's compressed EDEM (eq:edem-compression), port by port and sparse."""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import csc_matrix, identity

from edem_ref.fast.analysis import analyse
from edem_ref.gadgets.code import Code
from edem_ref.gadgets.gadget import Gadget
from edem_ref.symbolic.contraction import PortName
from edem_ref.symbolic.values import Value


def _interface(
    codes: Sequence[Code], units: csc_matrix, entering: bool
) -> dict[PortName, csc_matrix]:
    """For S, L and V of each block, the rows that take the raw interface to that port.

    On the way in, they are the transposed columns of the section.
    """
    ports, first = {}, 0
    for number, code in enumerate(codes):
        middle, generators = first + 2 * code.qubits, len(code.stabilizers)
        coordinates = csc_matrix(code.section.T if entering else code.presentation_map)
        errors = coordinates @ units[first:middle]
        first = middle + generators
        ports["S", number], ports["L", number] = errors[:generators], errors[generators:]
        ports["V", number] = units[middle:first]
    return ports


def compressed_blocks(gadget: Gadget) -> dict[tuple[PortName, PortName], csc_matrix]:
    """Every block from F, S, L or V to D, O, S, L or V, with those from F first."""
    analysis = analyse(gadget)
    shape, transfer = analysis.shape, analysis.structure.transfer
    units, free = identity(shape.rows, np.uint8, "csr"), shape.detectors + shape.outcomes
    rows = {("D", 0): units[: shape.detectors], ("O", 0): units[shape.detectors : free]}
    rows |= _interface(gadget.output_codes, units[free:], entering=False)

    raw, width = transfer.to_scipy(shape.rows), analysis.input_bounds[-1]
    sections = _interface(gadget.input_codes, identity(width, np.uint8, "csr"), entering=True)
    columns = {("F", 0): analysis.structure.faults.to_scipy(shape.rows)}
    columns |= {port: raw[:, :width] @ section.T for port, section in sections.items()}
    blocks = {(o, i): Value.of(rows[o] @ columns[i]).matrix for i in columns for o in rows}

    # Only attainable syndromes ever reach a port S, so with an overcomplete presentation a block
    # may be replaced by any that agrees with it on those. The identity, or the block that treats
    # the virtual syndromes alike, lets the two cancel as polynomials.
    for number, code in enumerate(gadget.input_codes):
        generators = len(code.stabilizers)
        attainable = csc_matrix(code.presentation_map[:generators]) @ csc_matrix(
            code.section[:, :generators]
        )
        candidates = [identity(generators, np.uint8), *(blocks[o, ("V", number)] for o in rows)]
        for o in rows:
            block = blocks[o, ("S", number)]
            alike = (c for c in candidates if c.shape == block.shape and block.nnz)
            same = (c for c in alike if Value.of(c @ attainable + block).digest == "0")
            blocks[o, ("S", number)] = next(same, block)
    return blocks
