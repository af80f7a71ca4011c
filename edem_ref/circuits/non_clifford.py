"""How other tools write the gates that Stim lacks: by further names, or as tags on Stim's gates."""

import re

from edem_ref.circuits.instructions import GATES, Circuit, Instruction

_EIGHTH_TURN = r"(?:T|T_?[XYZ]|TPP)(?:_?DAG|DG)?"
_FIXED = (
    r"(?:C{2,}[XYZ]|CCNOT|TOFFOLI|FREDKIN|CSWAP|C[HST]|CSX|SQRT_(?:T|S|C[XZ]|SWAP))(?:_?DAG|DG)?"
)
_ROTATION = r"C?R_[XYZ]{1,2}|R_PAULI|U3"
# Without an angle after it, such a word is more likely a label or one of Stim's resets.
_WITH_ANGLE = r"C?(?:R[XYZ]{1,2}|U[123]?|P|PHASE)(?=\s*\()"
_GATE = rf"(?P<eighth>{_EIGHTH_TURN})|{_FIXED}|{_ROTATION}|{_WITH_ANGLE}"

_LINE = re.compile(rf"(?:{_GATE})\b", re.IGNORECASE)
# tsim puts the user's own tag after a colon, and ppvm has lists of tags.
_TAG = re.compile(rf"(?:^|,)\s*(?:{_GATE})\s*(?:$|[(:,])", re.IGNORECASE)
_IDENTITIES = ("I", "II", "I_ERROR", "II_ERROR")
_QUARTER_TURNS = ("S", "S_DAG", "SPP", "SPP_DAG")


def starts_with_non_clifford(line: str) -> bool:
    """Whether a line without a tag names such a gate.

    >>> [starts_with_non_clifford(line) for line in ("T_DAG 0", "RZ(0.3) 0", "RZ 0", "TICK")]
    [True, True, False, False]
    """
    return bool(_LINE.match(line))


def tagged_gates(circuit: Circuit) -> list[Instruction]:
    """The instructions, like `S[T]`, that are Clifford only because a tag is a comment to us."""
    return [i for i in circuit.lone_instructions() if i.tag and _stands_for_another(i)]


def _stands_for_another(instruction: Instruction) -> bool:
    name = instruction.name
    if not (found := _TAG.search(instruction.tag)):
        return False
    if name in _IDENTITIES + _QUARTER_TURNS or name.startswith("SQRT_"):
        return True
    # On another gate, a T may as well mean "target" or "transversal".
    return GATES[name].is_unitary and not found["eighth"]
