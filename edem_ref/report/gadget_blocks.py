"""The ten blocks of a gadget's EDEM (eq:edem-blocks), from the engine that suits its size."""

from collections.abc import Iterable

from scipy.sparse import block_diag, csc_matrix

from edem_ref.algebra.gf2 import Bits
from edem_ref.dense.edem import BLOCK_NAMES, edem
from edem_ref.engines import is_small
from edem_ref.gadgets.gadget import Gadget
from edem_ref.programs.program import as_program
from edem_ref.report.matrix_picture import MatrixPicture, matrix_picture


def block_pictures(gadget: Gadget) -> dict[str, MatrixPicture]:
    """The compressed blocks by name, with one column for each elementary fault."""
    for code in gadget.input_codes + gadget.output_codes:
        code.require_valid()
    if is_small(as_program(gadget)):
        blocks = edem(gadget, approximate_disjoint_errors=True).blocks
    else:
        blocks = sparse_blocks(gadget)
    return {name: matrix_picture(block) for name, block in blocks.items()}


def sparse_blocks(gadget: Gadget) -> dict[str, csc_matrix]:
    """What `edem(gadget).blocks` has, from the fast engine."""
    from edem_ref.fast.analysis import analyse

    analysis = analyse(gadget)
    section = _direct_sum(code.section for code in gadget.input_codes)
    presentation_map = _direct_sum(code.presentation_map for code in gadget.output_codes)
    blocks = {}
    for name in BLOCK_NAMES:
        block = analysis.block(name)
        block = presentation_map @ block if name.startswith("B") else block
        block = csc_matrix(block @ section if name.endswith("B") else block)
        block.data %= 2
        blocks[name] = block[:, analysis.column_of_fault] if name.endswith("F") else block
    return blocks


def _direct_sum(matrices: Iterable[Bits]) -> csc_matrix:
    return block_diag([csc_matrix((0, 0), dtype="uint8"), *map(csc_matrix, matrices)], "csc")
