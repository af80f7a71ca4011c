"""The extended detector error model of a gadget or a program, as users number its rows."""

from dataclasses import replace

import numpy as np

from edem_ref.core import gf2
from edem_ref.core.edem import Edem, Frames, contracted_edem, contracted_map
from edem_ref.core.operation import Operation, identity
from edem_ref.core.unrolled import Unrolled
from edem_ref.dense.size import require_dense_fit
from edem_ref.errors import ClaimError
from edem_ref.gadgets.frames import reads_syndromes
from edem_ref.gadgets.gadget import Gadget
from edem_ref.programs.program import Program, as_program
from edem_ref.programs.refusals import require_composable
from edem_ref.programs.unrolling import operations, unroll


def edem(
    target: Gadget | Program, *, compressed: bool = True, approximate_disjoint_errors: bool = False
) -> Edem:
    """The EDEM of a gadget, or of a program as the contraction of those of its calls.

    The contracts are taken as they are declared; `verify` says whether they are correct.

    >>> from edem_ref import Code, Gadget, Port
    >>> block = [Port(Code(2, ["ZZ"]), [0, 1])]
    >>> check = Gadget("check", "X_ERROR(0.1) 0\\nMZZ(0.2) 0 1", inputs=block, outputs=block,
    ...                detectors=["m0 + v0.0"], syndromes=[["m0"]])
    >>> model = edem(check)
    >>> model.D_F.tolist(), model.D_V.tolist(), model.priors.tolist()
    ([[1, 1]], [[1]], [0.1, 0.2])
    """
    program = as_program(target)
    require_composable(program, approximate_disjoint_errors)
    require_dense_fit(program)
    calls = unroll(program.lowered)
    frames: Frames = "on every wire" if program.framed else "at the ports"
    model = named_edem(program.name, operations(calls), frames, compressed)
    if program.rows.chosen:
        model = _with_chosen_rows(model, program)
    if program.inputs and len(set(map(reads_syndromes, program.gadget_counts))) > 1:
        model = _with_signs_call_by_call(model, program)
    order = np.argsort(calls.detector_numbers)
    blocks = {ports: b[order] if ports[0] == "D" else b for ports, b in model.map.blocks.items()}
    return replace(model, map=replace(model.map, blocks=blocks))


def named_edem(name: str, calls: Unrolled[Operation], frames: Frames, compressed: bool) -> Edem:
    try:
        return contracted_edem(calls, frames, compressed)
    except ClaimError as error:
        advice = "verify the gadgets, or pass compressed=False"
        raise ClaimError(f"in program {name!r}, {error.message}; {advice}") from None


def _with_chosen_rows(model: Edem, program: Program) -> Edem:
    """With the rows that `Rows` chooses, which a frame on an input passes as one known error."""
    calls = operations(unroll(program.rows.resolved))
    reads = all(map(reads_syndromes, program.gadget_counts))
    calls = calls.with_operations({g: replace(g, reads_syndromes=reads) for g in calls.operations})
    other = named_edem(program.name, calls, "at the ports", model.compressed)
    chosen = np.isin(np.arange(program.num_outcomes), program.rows.chosen)
    blocks = dict(model.map.blocks)
    for port in other.map.inputs:
        own, new = (each.map.matrix(["O"], [port]) for each in (model, other))
        blocks["O", port] = np.where(chosen[:, np.newaxis], new, own)
    deterministic = np.where(chosen, other.deterministic, model.deterministic)
    return replace(model, map=replace(model.map, blocks=blocks), deterministic=deterministic)


def _with_signs_call_by_call(model: Edem, program: Program) -> Edem:
    """With O_V and L_V as frames on every wire give them, where only some gadgets read signs.

    Those rows differ from the model's by sums of detectors. A flip Δv together with the error
    σ(Δv, 0) flips no detector, so it does the same to both.
    """
    calls = operations(program.rows.as_read()).without_bare_wires(identity)
    framed, blocks = contracted_map(calls, True, model.compressed), dict(model.map.blocks)
    for i, code in enumerate(calls.input_codes):
        sigma = gf2.identity(code.section.shape[1]) if model.compressed else code.section
        for row in ["O", *(("L", j) for j in range(len(calls.output_codes)))]:
            difference = framed.matrix([row], [("B", i)]) ^ model.map.matrix([row], [("B", i)])
            by_error = gf2.product(difference, sigma[:, : len(code.stabilizers)])
            blocks[row, ("V", i)] = framed.matrix([row], [("V", i)]) ^ by_error
    return replace(model, map=replace(model.map, blocks=blocks))
