"""The first condition of def:gadget: on zero syndromes, the sandwich is the action.

A byproduct is undone first, as if by feedback at the end of the realization.

Two stabilizer channels are equal exactly when they have the same boundary constraints. So each
constraint of the action must hold in the sandwich, and each one of the sandwich, on its logical
qubits and logical outcomes, must hold in the action. For a subsystem code, none of the sandwich's
may involve the gauge qubits of the input.
"""

from edem_ref import limits
from edem_ref.circuits.simulation import BoundaryConstraint, Simulation
from edem_ref.core.pauli import Pauli
from edem_ref.core.span import Span, total
from edem_ref.errors import counted
from edem_ref.gadgets.gadget import Gadget
from edem_ref.gadgets.inference import Inference
from edem_ref.gadgets.logical_channel import LogicalChannel, pauli_of_vector
from edem_ref.gadgets.sandwich import Sandwich
from edem_ref.verification.behaviour import (
    claims_to_paste,
    file_lines,
    flow_text,
    flows_found,
    inference_of,
)
from edem_ref.verification.results import Check, Witness


def check_action(gadget: Gadget, sandwich: Sandwich, subject: str) -> Check:
    if gadget.action is None:
        return _without_action(sandwich, subject)
    if sandwich.probed:
        message = (
            f"outcomes[{min(sandwich.probed)}] has Pauli targets, which nothing measures, so there "
            "is no channel to compare; measure them with MPP, or claim no action"
        )
        return Check(subject, "action", "undecided", message)
    limits.SIMULATED.check(gadget.action.size, f"the action of {gadget.name!r} has")
    circuit = gadget.logical_circuit()
    assert circuit is not None
    action = Simulation(circuit)
    realized = LogicalChannel(sandwich, gadget.outcomes, gadget.byproduct)
    if gauge := realized.revealed_gauge():
        message = (
            f"what the realization does depends on the gauge operator {gauge} of its input, and "
            "an action must hold whatever the state of the gauge qubits"
        )
        return Check(subject, "action", "fail", message, {"gauge": str(gauge)})
    for claimed in action.constraints:
        if realized.residue(claimed) != 0:
            reason, witness = _explain(realized, claimed)
            if circuit.num_qubits > len(circuit.outputs) > 0:
                kept = counted(len(circuit.outputs), "qubit")
                witness = {**witness, "note": f"the action's output is its first {kept}"}
            remark, remedy = _up_to_a_pauli(sandwich, action)
            message = f"the action has {_text(claimed)}, but {reason}{remark}"
            witness = {"flow": _text(claimed), **witness, **remedy}
            return Check(subject, "action", "fail", message, witness)
    for found in realized.constraints():
        if not action.holds(found):
            message = f"the realization has {_text(found)}, but the action does not"
            return Check(subject, "action", "fail", message, {"flow": _text(found)})
    proviso = ", with all sweep bits 0" if gadget.realization.has_sweep_bits else ""
    whose = "the derived action" if gadget.derived else "the action"
    whose += " up to its byproduct" * bool(gadget.byproduct)
    message = f"the realization equals {whose}, signs included{proviso}"
    derived = file_lines(gadget.derived_fields)
    return Check(subject, "action", "pass", message, {"derived": derived} if derived else {})


def _without_action(sandwich: Sandwich, subject: str) -> Check:
    """Any byproduct is true of some action, so all that one can lack here is completeness."""
    gadget, message = sandwich.gadget, "no action is claimed"
    if (inference := inference_of(sandwich)) is None:
        return Check(subject, "action", "skipped", message)
    witness = {**flows_found(inference), "to_paste": claims_to_paste(inference)}
    if gadget.byproduct and inference.lacks_byproduct(gadget.outcomes, gadget.byproduct):
        message += ", and the byproduct does not give all the signs that the outcomes leave"
        return Check(subject, "action", "warning", message, witness)
    return Check(subject, "action", "skipped", message, witness)


def _up_to_a_pauli(sandwich: Sandwich, action: Simulation) -> tuple[str, Witness]:
    """A remark and a remedy, if a false action is off by no more than a logical Pauli."""
    gadget = sandwich.gadget
    byproduct = Inference(sandwich).byproduct_for(action, gadget.outcomes)
    if byproduct is None:
        return "", {}
    if byproduct and not gadget.byproduct and not any(parity.outcomes for _, parity in byproduct):
        return "", {"stray_pauli": f"the realization is the action and then {byproduct[0][0]}"}
    if not byproduct:
        return "; the action holds without a byproduct", {}
    lines = file_lines({"byproduct": {str(pauli): str(parity) for pauli, parity in byproduct}})
    which = "another byproduct" if gadget.byproduct else "a byproduct that is not declared"
    return f"; the action holds up to {which}", {"to_paste": lines}


def _text(flow: BoundaryConstraint) -> str:
    outcomes = (f"outcomes[{k}]" for k in sorted(flow.outcomes))
    return flow_text(flow.before, flow.after, outcomes, flow.constant)


def _explain(channel: LogicalChannel, claim: BoundaryConstraint) -> tuple[str, Witness]:
    """What the realization does in place of a false claim."""
    sandwich, residue = channel.sandwich, channel.residue(claim)
    forms = [sandwich.on_zero_syndromes(form) for form in sandwich.forms]
    count = sandwich.after.start
    span = Span.numbered(form & ~1 for form in forms[:count])
    if residue is not None and (chosen := span.solve(residue & ~1)) is not None:
        lacking = sandwich.parity(chosen, residue ^ total(forms, chosen))
        witness = {"lacking": str(lacking)}
        if len(claim.outcomes) == 1:
            (k,) = claim.outcomes
            witness["holds_with"] = f'outcomes[{k}] = "{channel.outcomes[k] + lacking}"'
        if not chosen:
            return "the realization has the opposite sign", witness
        return f"in the realization the sign also depends on {lacking}", witness
    if claim.before == Pauli():
        return "the realization leaves that random", {}
    for number, vector in enumerate(channel.on_output, start=count):
        span.add(vector, 1 << number)
    chosen = span.solve(channel.uncertainty(claim.before, Pauli()))
    if chosen is None:
        return f"the realization neither keeps nor measures logical {claim.before}", {}
    image = pauli_of_vector(chosen >> count)
    if image == Pauli():
        return f"the realization measures logical {claim.before}", {}
    return f"the realization takes logical {claim.before} to ±{image}", {}
