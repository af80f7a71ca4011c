"""The first condition of def:gadget: on zero syndromes, the sandwich is the action.

Two stabilizer channels are equal exactly when they have the same boundary constraints. So each
constraint of the action must hold in the sandwich, and each one of the sandwich, on its logical
qubits and logical outcomes, must hold in the action.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property

from edem_ref import limits
from edem_ref.algebra.clifford import Clifford
from edem_ref.algebra.pauli import Pauli
from edem_ref.algebra.span import Span, dependencies, set_bits, total
from edem_ref.circuits.simulation import (
    BoundaryConstraint,
    Simulation,
    one_qubit_paulis,
    pauli_of,
)
from edem_ref.errors import counted
from edem_ref.gadgets.code import Code
from edem_ref.gadgets.sandwich import Sandwich, logical_pairs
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
    action, realized = Simulation(circuit), _LogicalChannel(sandwich)
    for claimed in action.constraints:
        if realized.residue(claimed) != 0:
            reason, witness = realized.explain(claimed)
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


def _logical_operators(codes: Sequence[Code]) -> Clifford:
    """The map from a logical Pauli on some blocks to its representative."""
    pairs = list(logical_pairs(codes))
    return Clifford(tuple(x for x, _ in pairs), tuple(z for _, z in pairs))


class _LogicalChannel:
    """The sandwich on zero input syndromes, seen through the logicals and the outcome map."""

    def __init__(self, sandwich: Sandwich) -> None:
        gadget = sandwich.gadget
        self.sandwich = sandwich
        self.enter = _logical_operators(gadget.input_codes)
        self.leave = _logical_operators(gadget.output_codes)
        self.forms = [sandwich.on_zero_syndromes(sandwich.value(p)) for p in gadget.outcomes]

    def _uncertainty(self, before: Pauli, after: Pauli) -> int:
        vector = self.sandwich.simulation.uncertainty(self.enter(before), self.leave(after))
        return self.sandwich.on_zero_syndromes(vector)

    def residue(self, claim: BoundaryConstraint) -> int | None:
        """The form by which a claim is off: zero if it holds, None if the Paulis are unrelated."""
        form = self.sandwich.simulation.form(self.enter(claim.before), self.leave(claim.after))
        if form is None:
            return None
        parity = total(self.forms, claim.outcomes) ^ claim.constant
        return self.sandwich.on_zero_syndromes(form) ^ parity

    @cached_property
    def _on_output(self) -> list[int]:
        return [self._uncertainty(Pauli(), p) for p in one_qubit_paulis(self.leave.qubits)]

    def constraints(self) -> Iterator[BoundaryConstraint]:
        inputs, outputs, outcomes = self.enter.qubits, self.leave.qubits, len(self.forms)
        on_input = [self._uncertainty(p, Pauli()) for p in one_qubit_paulis(inputs)]
        for chosen in dependencies([*(f & ~1 for f in self.forms), *self._on_output, *on_input]):
            parts = (
                pauli_of(chosen >> outcomes + 2 * outputs, inputs),
                pauli_of(chosen >> outcomes, outputs),
                frozenset(set_bits(chosen % (1 << outcomes))),
            )
            yield BoundaryConstraint(*parts, self.residue(BoundaryConstraint(*parts)) or 0)

    def explain(self, claim: BoundaryConstraint) -> tuple[str, Witness]:
        """What the realization does in place of a false claim."""
        sandwich, residue = self.sandwich, self.residue(claim)
        forms = [sandwich.on_zero_syndromes(form) for form in sandwich.forms]
        count = sandwich.after.start
        span = Span.numbered(form & ~1 for form in forms[:count])
        if residue is not None and (chosen := span.solve(residue & ~1)) is not None:
            lacking = sandwich.parity(chosen, residue ^ total(forms, chosen))
            witness = {"lacking": str(lacking)}
            if len(claim.outcomes) == 1:
                (k,) = claim.outcomes
                witness["holds_with"] = f'outcomes[{k}] = "{sandwich.gadget.outcomes[k] + lacking}"'
            if not chosen:
                return "the realization has the opposite sign", witness
            return f"in the realization the sign also depends on {lacking}", witness
        if claim.before == Pauli():
            return "the realization leaves that random", {}
        for number, vector in enumerate(self._on_output, start=count):
            span.add(vector, 1 << number)
        chosen = span.solve(self._uncertainty(claim.before, Pauli()))
        if chosen is None:
            return f"the realization neither keeps nor measures logical {claim.before}", {}
        image = pauli_of(chosen >> count, self.leave.qubits)
        if image == Pauli():
            return f"the realization measures logical {claim.before}", {}
        return f"the realization takes logical {claim.before} to ±{image}", {}
