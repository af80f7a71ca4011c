"""A program's model, split by calls."""

from edem_ref.core import spans
from edem_ref.core.gf2 import Bits
from edem_ref.dense.edem import edem
from edem_ref.programs.program import Program
from edem_ref.programs.unrolling import unroll


def call_blocks(program: Program) -> dict[tuple[int, int], Bits]:
    """As in `core.spans`.

    >>> import edem_ref
    >>> list(call_blocks(edem_ref.load("repetition:3").program(rounds=1)))
    [(1, 0), (1, 1), (2, 1), (2, 2), (3, 0), (3, 1), (3, 2)]
    """
    model = edem(program, compressed=False, approximate_disjoint_errors=True)
    calls = unroll(program.lowered)
    return spans.call_blocks(calls, model.D_F[calls.detector_numbers], model.O_F)
