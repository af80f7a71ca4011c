"""The blocks of a gadget's EDEM (eq:edem-blocks) and of its frames, by the engine for its size."""

from collections.abc import Iterable, Sequence

from scipy.sparse import block_diag, csc_matrix, hstack

from edem_ref.core import gf2
from edem_ref.core.edem import BLOCK_NAMES
from edem_ref.core.gf2 import Bits
from edem_ref.core.parity import Parity
from edem_ref.dense.edem import edem
from edem_ref.engines import is_small
from edem_ref.gadgets.frames import byproduct_bits
from edem_ref.gadgets.gadget import Gadget
from edem_ref.gadgets.unframed import unframed
from edem_ref.programs.program import as_program
from edem_ref.report.matrix_picture import MatrixPicture, matrix_picture


def block_pictures(gadget: Gadget) -> dict[str, MatrixPicture]:
    """The compressed blocks by name, with one column for each elementary fault."""
    for code in gadget.input_codes + gadget.output_codes:
        code.require_valid()
    if is_small(as_program(gadget)):
        model = edem(gadget, approximate_disjoint_errors=True)
        blocks = model.blocks | model.frame_blocks
    else:
        blocks = sparse_blocks(gadget)
    return {name: matrix_picture(block) for name, block in blocks.items()}


def sparse_blocks(gadget: Gadget) -> dict[str, csc_matrix]:
    """The `blocks` and `frame_blocks` of `edem(gadget)`, from the fast engine."""
    from edem_ref.fast.analysis import analyse

    # The bits of the byproduct are flipped as further logical outcomes would be.
    left, k = [bit for bits in byproduct_bits(gadget) for bit in bits], gadget.num_outcomes
    analysis = analyse(unframed(gadget, left) if gadget.byproduct else gadget)
    section = _direct_sum(code.section for code in gadget.input_codes)
    presentation_map = _direct_sum(code.presentation_map for code in gadget.output_codes)
    blocks = {}
    for name in BLOCK_NAMES:
        block = analysis.block(name)
        block = presentation_map @ block if name.startswith("B") else block
        block = csc_matrix(block @ section if name.endswith("B") else block)
        block.data %= 2
        blocks[name] = block[:, analysis.column_of_fault] if name.endswith("F") else block
    for column in "FB":
        flips = blocks[f"O_{column}"]
        flips.resize(k + len(left), flips.shape[1])
        blocks[f"O_{column}"], blocks[f"L_{column}"] = flips[:k], flips[k:]
    outcomes, frames = gadget.frame_map
    blocks["O_V"], blocks["O_L"] = _on_wires(gadget, outcomes)
    blocks["L_V"], blocks["L_L"] = _on_wires(gadget, [bit for frame in frames for bit in frame])
    return blocks


def _on_wires(gadget: Gadget, parities: Sequence[Parity]) -> tuple[csc_matrix, csc_matrix]:
    """The terms of some parities in the virtual syndromes, and those in the frames."""
    syndromes, frames = [], []
    for port, code in enumerate(gadget.input_codes):
        rows = [[bit for own, bit in parity.syndromes if own == port] for parity in parities]
        generators = len(code.stabilizers)
        matrix = csc_matrix(gf2.from_supports(rows, generators + 2 * code.num_logical))
        syndromes.append(matrix[:, :generators])
        frames.append(matrix[:, generators:])
    empty = csc_matrix((len(parities), 0), dtype="uint8")
    return hstack([empty, *syndromes], "csc"), hstack([empty, *frames], "csc")


def _direct_sum(matrices: Iterable[Bits]) -> csc_matrix:
    return block_diag([csc_matrix((0, 0), dtype="uint8"), *map(csc_matrix, matrices)], "csc")
