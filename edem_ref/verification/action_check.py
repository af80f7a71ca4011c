"""The first condition of def:gadget: on zero syndromes, the sandwich is the action.

Two stabilizer channels are equal exactly when they have the same boundary constraints. So each
constraint of the action must hold in the sandwich, and each one of the sandwich, on its logical
qubits and logical outcomes, must hold in the action. For a subsystem code, none of the sandwich's
may involve the gauge qubits of the input.
"""

from edem_ref import limits
from edem_ref.algebra.pauli import Pauli
from edem_ref.algebra.span import Span, total
from edem_ref.circuits.simulation import BoundaryConstraint, Simulation
from edem_ref.errors import counted
from edem_ref.gadgets.logical_channel import LogicalChannel, pauli_of_vector
from edem_ref.gadgets.sandwich import Sandwich
from edem_ref.verification.results import Check, Witness


def check_action(sandwich: Sandwich, subject: str) -> Check:
    gadget = sandwich.gadget
    if gadget.action is None:
        return Check(subject, "action", "skipped", "no action is claimed")
    if sandwich.probed:
        message = (
            f"outcomes[{min(sandwich.probed)}] has Pauli targets, which nothing measures, so there "
            "is no channel to compare; measure them with MPP, or claim no action"
        )
        return Check(subject, "action", "undecided", message)
    limits.SIMULATED.check(gadget.action.size, f"the action of {gadget.name!r} has")
    circuit = gadget.logical_circuit()
    assert circuit is not None
    action, realized = Simulation(circuit), LogicalChannel(sandwich, gadget.outcomes)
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
            message = f"the action has {flow_text(claimed)}, but {reason}"
            return Check(subject, "action", "fail", message, {**_witness(claimed), **witness})
    for found in realized.constraints():
        if not action.holds(found):
            message = f"the realization has {flow_text(found)}, but the action does not"
            return Check(subject, "action", "fail", message, _witness(found))
    proviso = ", with all sweep bits 0" if gadget.realization.has_sweep_bits else ""
    return Check(
        subject, "action", "pass", f"the realization equals the action, signs included{proviso}"
    )


def flow_text(constraint: BoundaryConstraint) -> str:
    """A constraint on logical qubits and logical outcomes, much as Stim writes a flow.

    >>> flow_text(BoundaryConstraint(Pauli.on("Z", 0), Pauli(), frozenset([1]), constant=1))
    'Z0 -> -I xor outcomes[1]'
    """
    after = -constraint.after if constraint.constant else constraint.after
    terms = [str(after), *(f"outcomes[{k}]" for k in sorted(constraint.outcomes))]
    if after == Pauli() and constraint.outcomes:
        del terms[0]
    return f"{constraint.before} -> {' xor '.join(terms)}"


def _witness(constraint: BoundaryConstraint) -> dict[str, str]:
    return {"flow": flow_text(constraint)}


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
