"""A gadget's raw EDEM with each row as an integer, for following a few rows through many calls.

The rows are the gadget's detectors, its logical outcomes, and then the interface data of each
output wire: its boundary error (x, z), then its virtual-syndrome flips. The columns are the faults,
and the interface data of each input wire. Small gadgets are analysed by the dense engine, which
saves loading numba.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edem_ref.core.gadget_maps import gadget_edem
from edem_ref.core.gf2 import Bits
from edem_ref.core.span import set_bits
from edem_ref.gadgets.code import Code
from edem_ref.gadgets.gadget import Gadget


class Rows(NamedTuple):
    """Each row in the columns of the faults, and in those of the inputs. Faults may share one."""

    faults: list[int]
    inputs: list[int]
    column_of_fault: NDArray[np.integer]

    def first_fault(self, columns: int) -> int:
        return int(np.argmax(np.isin(self.column_of_fault, list(set_bits(columns)))))


def _wires(codes: Sequence[Code]) -> list[tuple[str, int]]:
    return [(letter, block) for block in range(len(codes)) for letter in "BV"]


def _vectors_of(matrix: Bits) -> list[int]:
    """Each row as an integer."""
    packed = np.packbits(matrix, axis=1, bitorder="little")
    return [int.from_bytes(row.tobytes(), "little") for row in packed]


def rows_of(gadget: Gadget, small: bool) -> Rows:
    if small:
        raw = gadget_edem(gadget.lowered(), compressed=False)
        rows = ["D", "O", *_wires(gadget.output_codes)]
        faults, inputs = raw.matrix(rows, ["F"]), raw.matrix(rows, _wires(gadget.input_codes))
        return Rows(_vectors_of(faults), _vectors_of(inputs), np.arange(faults.shape[1]))
    from edem_ref.fast.analysis import analyse
    from edem_ref.fast.sparse import row_vectors

    analysis = analyse(gadget)
    shape, structure = analysis.shape, analysis.structure
    blocks = structure.faults, structure.transfer.between(0, analysis.input_bounds[-1])
    of_faults, of_inputs = (row_vectors(block.to_scipy(shape.rows).tocsr()) for block in blocks)
    return Rows(of_faults, of_inputs, analysis.column_of_fault)
