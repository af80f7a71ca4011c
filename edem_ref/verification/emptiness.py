"""Targets that would pass every check only because they say nothing."""

from edem_ref.circuits.instructions import Circuit
from edem_ref.gadgets.gadget import Gadget
from edem_ref.programs.library import Library
from edem_ref.verification.results import Check

NOTHING_TO_CHECK = "content"


def check_circuit_content(circuit: Circuit) -> list[Check]:
    """With a measurement, at least the completeness of the detectors is a question."""
    if _observes(circuit):
        return []
    return [_nothing("circuit", "it measures nothing")]


def check_library_content(library: Library) -> list[Check]:
    """Programs have no say, since all their parities are sums of those of their gadgets."""
    codes, gadgets = library.codes.values(), library.gadgets.values()
    if any(code.stabilizers or code.declared_logicals for code in codes) or any(
        _acts(gadget) or _observes(gadget.realization) for gadget in gadgets
    ):
        return []
    reason = "no code lists an operator, and no gadget has a measurement, or an action on anything"
    return [_nothing("library", reason)]


def _acts(gadget: Gadget) -> bool:
    """An action speaks only of ports and logical outcomes."""
    claimed = gadget.derived or gadget.action is not None
    return claimed and bool(gadget.inputs or gadget.outputs or gadget.outcomes)


def _observes(circuit: Circuit) -> bool:
    return bool(circuit.num_outcomes) or circuit.has_pauli_targets


def _nothing(subject: str, reason: str) -> Check:
    return Check(subject, NOTHING_TO_CHECK, "undecided", f"there is nothing to check: {reason}")
