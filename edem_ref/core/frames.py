"""Pauli frames on dense blocks (app:generalized-syndrome-extraction).

A frame is a boundary error that we know: σ(v, l), with `v` the virtual syndromes of a block and
`l` its logical frame. The frame of block `i` is the interface port `("L", i)`, which has a bit for
each logical X and then for each logical Z. The free port `C` flips the conditions of the
conditional Paulis.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from edem_ref.core import gf2
from edem_ref.core.affine import AffineMap, PortName
from edem_ref.core.codes import Presentation
from edem_ref.core.diagram import MapDiagram, serial
from edem_ref.core.gadget_maps import (
    detector_map,
    interface,
    outcome_map,
    raw_edem,
    raw_fault_effect_map,
    syndrome_ports,
    with_blocks_of,
)
from edem_ref.core.gf2 import Bits
from edem_ref.core.operation import Operation
from edem_ref.core.pauli import labels
from edem_ref.core.unrolled import Op, Unrolled


def _frame_ports(codes: Sequence[Presentation]) -> dict[PortName, int]:
    return interface("L", [2 * code.num_logical for code in codes])


def byproduct_map(gadget: Operation) -> AffineMap:
    """M to L: how flips of the outcomes change the logical Pauli that is left on the outputs."""
    paulis, parities = [p for p, _ in gadget.byproduct], [p for _, p in gadget.byproduct]
    sizes = [code.num_logical for code in gadget.output_codes]
    xs, zs = np.vsplit(labels(paulis, sum(sizes)).T, 2)
    by_block = (np.split(half, np.cumsum(sizes)) for half in (xs, zs))
    left = np.vstack([rows for pair in zip(*by_block, strict=True) for rows in pair])
    outcomes = gadget.circuit.num_outcomes
    when = gf2.from_supports([parity.outcomes for parity in parities], outcomes)
    frames = _frame_ports(gadget.output_codes)
    return AffineMap.from_matrix({"M": outcomes}, frames, gf2.product(left, when))


def known_error_map(
    raw: AffineMap, inputs: Sequence[Presentation], outputs: Sequence[Presentation], syndromes: bool
) -> AffineMap:
    """(V, L) to (O, L). The known error passes a raw EDEM as any boundary error does.

        Δo     = O_F f + O_B (b + σ(Δv, Δl))
        Δl_out = L_F f + L_B (b + σ(Δv, Δl)) + the logical part of B_B σ(Δv, Δl)

    L_F and L_B are the flips of the byproduct. Without `syndromes`, σ(0, Δl) stands for σ(Δv, Δl).
    """
    blocks: dict[tuple[PortName, PortName], Bits] = {}
    for i, code in enumerate(inputs):
        of_syndromes, of_frame = _section(code)
        sigma = {("L", i): of_frame} | ({("V", i): of_syndromes} if syndromes else {})
        reached: dict[PortName, Bits] = {"O": raw.matrix(["O"], [("B", i)])}
        for j, later in enumerate(outputs):
            reached["L", j] = gf2.product(_logical_part(later), raw.matrix([("B", j)], [("B", i)]))
            if ("L", j) in raw.outputs:
                reached["L", j] ^= raw.matrix([("L", j)], [("B", i)])
        blocks |= {(o, p): gf2.product(reached[o], sigma[p]) for o in reached for p in sigma}
    virtual = syndrome_ports(inputs) | _frame_ports(inputs)
    return AffineMap(virtual, {"O": raw.outputs["O"], **_frame_ports(outputs)}, blocks)


def _section(code: Presentation) -> tuple[Bits, Bits]:
    """σ on the syndromes, and on the logical frame."""
    return code.section[:, : len(code.stabilizers)], code.logical_labels.T


def _logical_part(code: Presentation) -> Bits:
    """The rows of CPM that give the logical Pauli of a boundary error."""
    return code.presentation_map[len(code.stabilizers) :][: 2 * code.num_logical]


def framed_edem(gadget: Operation) -> AffineMap:
    """The raw EDEM of one gadget with frames: (F, B, V, L) to (D, O, B, V, L)."""
    readers = with_blocks_of(outcome_map(gadget), byproduct_map(gadget))
    raw = raw_edem(raw_fault_effect_map(gadget), detector_map(gadget), readers)
    known = known_error_map(raw, gadget.input_codes, gadget.output_codes, gadget.reads_syndromes)
    return with_blocks_of(raw, known)


def with_conditions(diagram: MapDiagram, program: Unrolled[Op]) -> MapDiagram:
    """Each conditional Pauli adds its condition to a frame, over a wire from each call it names."""
    boxes, wires = dict(diagram.boxes), dict(diagram.wires)
    for t, control in program.controls.items():
        (code,) = program.sites[t].operation.output_codes
        pauli = control.pauli.label(code.num_logical)[:, np.newaxis]
        boxes[t] = _with_input(boxes[t], "C", pauli)
        for s, outcome in control.outcomes:
            port = f"outcome {outcome} of {s} for {t}"
            boxes[s] = _with_copy(boxes[s], port, outcome)
            boxes[t] = _with_input(boxes[t], port, pauli)
            wires[s, port] = t, port
    return MapDiagram(boxes, wires)


def _with_input(box: AffineMap, port: PortName, pauli: Bits) -> AffineMap:
    return replace(
        box, inputs={**box.inputs, port: 1}, blocks={**box.blocks, (("L", 0), port): pauli}
    )


def _with_copy(box: AffineMap, port: PortName, outcome: int) -> AffineMap:
    """With one logical outcome on a further output, since a port has only one wire."""
    k = box.outputs["O"]
    unit = gf2.identity(k)
    copy = AffineMap({"O": k}, {"O": k, port: 1}, {("O", "O"): unit, (port, "O"): unit[[outcome]]})
    return serial(box, copy)
