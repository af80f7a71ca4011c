"""Pieces of `.deq` text that the tests of this folder share."""

from textwrap import dedent

import edem_ref
from edem_ref.programs.composite import composite_gadget

# Gadgets on a bare qubit, and on the three-qubit repetition code.
BASICS = """
CODE Bare [[1,1]] { LOGICAL X0 Z0 }
GADGET Zero { R 0 X_ERROR(0.01) 0 OUTPUT Bare 0 }
GADGET Plus { RX 0 Z_ERROR(0.02) 0 OUTPUT Bare 0 }
GADGET ReadZ { INPUT Bare 0 MZ(0.03) 0 READOUT M0 }
GADGET ReadX { INPUT Bare 0 MX(0.04) 0 READOUT M0 }
GADGET Copy { INPUT Bare 0 INPUT Bare 1 CX 0 1 OUTPUT Bare 0 OUTPUT Bare 1 }

CODE Three [[3,1,1]] {
    LOGICAL X0*X1*X2 Z0
    STABILIZER Z0*Z1 Z1*Z2
}
GADGET Start { R 0 1 2 X_ERROR(0.01) 0 1 2 OUTPUT Three 0 1 2 }
GADGET Round { INPUT Three 0 1 2 X_ERROR(0.02) 0 1 2 MPP(0.03) Z0*Z1 Z1*Z2 OUTPUT Three 0 1 2 }
GADGET End { INPUT Three 0 1 2 MZ(0.04) 0 1 2 READOUT M2 }
"""


def written(folder, text):
    """A file whose first line is that of the text, and which imports `BASICS` on its last."""
    (folder / "basics.deq").write_text(BASICS)
    path = folder / "mine.deq"
    path.write_text(dedent(text).lstrip("\n") + '\nIMPORT "basics.deq"\n', encoding="utf-8")
    return path


def loaded(folder, text):
    return edem_ref.load(written(folder, text))


def parities(program):
    """Each observable in the raw outcomes of the whole program."""
    return [str(parity) for parity in composite_gadget(program).outcomes]
