"""The checks of one gadget (def:gadget) and of its contract (par:profile-correctness)."""

from collections.abc import Iterator, Sequence
from functools import cached_property, reduce
from operator import mul
from typing import Any, NamedTuple

from edem_ref.circuits.pullback import pull_back
from edem_ref.core.operation import Contract
from edem_ref.core.parity import Parity
from edem_ref.core.pauli import Pauli
from edem_ref.core.span import Span, total
from edem_ref.errors import counted
from edem_ref.gadgets.derivation import Derivation, undetermined_syndromes, why_undetermined
from edem_ref.gadgets.gadget import Gadget
from edem_ref.gadgets.sandwich import Sandwich, generators_on
from edem_ref.verification.action_check import check_action
from edem_ref.verification.closed_circuit import randomising_collapse
from edem_ref.verification.code_checks import generator_relations
from edem_ref.verification.results import Check, Fact, Finding, Witness, first_failure
from edem_ref.verification.sweep_bits import with_random_sweep_bits


def check_gadget(gadget: Gadget, subject: str) -> Iterator[Finding]:
    """The codes at the gadget's ports must be valid."""
    sandwich = Sandwich(gadget)
    yield check_action(gadget, sandwich, subject)
    undetermined = undetermined_syndromes(sandwich)
    if undetermined:
        generators = [sandwich.describe_output(bit) for bit in undetermined]
        reason = why_undetermined(sandwich, undetermined[0])
        yield Check(subject, "syndromes", "fail", reason, {"undetermined": generators})
    else:
        yield from syndrome_condition(sandwich, subject)
    if undetermined and gadget.declared_contract is None:
        yield Check(
            subject, "contract", "skipped", "no whole one is declared, and none can be derived"
        )
        return
    derived = "partly declared" if gadget.partial_contract else "derived"
    yield Fact(subject, "contract", "declared" if gadget.declared_contract else derived)
    contract = ContractChecks(sandwich, gadget.contract, subject)
    yield from contract.determinism()
    if gadget.realization.has_sweep_bits:
        yield from contract.sweep_bits(gadget)
    if undetermined:
        yield Check(subject, "rank", "skipped", "the output is not in its code")
    else:
        yield contract.rank()


def syndrome_condition(sandwich: Sandwich, subject: str) -> Iterator[Finding]:
    framed = [bit for bit in sandwich.after if sandwich.on_zero_syndromes(sandwich.forms[bit])]
    message = "zero-syndrome: zero input syndromes give zero output syndromes"
    if framed:
        signs = counted(len(framed), "output syndrome")
        message = f"framed: zero input syndromes leave {signs} random or 1"
    yield Check(subject, "syndromes", "pass", message)
    yield Fact(subject, "kind", "framed" if framed else "zero-syndrome")


class _Claim(NamedTuple):
    """That a parity is zero or, if `output` is a bit of the sandwich, equals that syndrome."""

    label: str
    parity: Parity
    output: int | None = None


class ContractChecks:
    def __init__(self, sandwich: Sandwich, contract: Contract, subject: str) -> None:
        self.sandwich, self.subject = sandwich, subject
        self.detectors = [_Claim(f"detectors[{i}]", p) for i, p in enumerate(contract.detectors)]
        self.success = [_Claim(f"success[{i}]", p) for i, p in enumerate(contract.success)]
        self.relations = [
            _Claim(f"syndromes[{port}][{g}]", contract.syndromes[port][g], bit)
            for bit, (port, g) in zip(sandwich.after, sandwich.output_generators, strict=True)
        ]

    @cached_property
    def _derivation(self) -> Derivation:
        return Derivation(self.sandwich)

    def _vector(self, claim: _Claim) -> int:
        output = 0 if claim.output is None else 1 << claim.output
        return self.sandwich.vector(claim.parity) | output

    def _residue(self, claim: _Claim) -> int:
        return total(self.sandwich.forms, self._vector(claim)) ^ claim.parity.constant

    def determinism(self) -> Iterator[Check]:
        for name, noun, claims in (
            ("detectors", "detector", self.detectors),
            ("success", "success bit", self.success),
            ("relations", "output relation", self.relations),
        ):
            if false := [claim for claim in claims if self._residue(claim)]:
                labels = [claim.label for claim in false]
                yield first_failure(self.subject, name, labels, *self._explain(false[0]))
            elif claims:
                message = f"{counted(len(claims), noun)}, true in every fault-free run"
                yield Check(self.subject, name, "pass", message)

    def _explain(self, claim: _Claim) -> tuple[str, Witness]:
        sandwich, residue = self.sandwich, self._residue(claim)
        run = sandwich.simulation.run_where(residue)
        witness: dict[str, Any] = {"parity": str(claim.parity)}
        if sandwich.outcomes:
            witness["outcomes"] = run[sandwich.outcomes.start : sandwich.outcomes.stop]
        if sandwich.before:
            ports = [""] * len(sandwich.gadget.inputs)
            for bit, (port, _) in enumerate(sandwich.input_generators):
                ports[port] += run[bit]
            witness["input_syndromes"] = " ".join(bits or "-" for bits in ports)
        if (right := self._correction(claim)) is not None:
            witness["holds_as"] = str(right)
        if claim.output is None:
            reason = "is 1 in every fault-free run" if residue == 1 else "is not deterministic"
        else:
            witness["output_syndrome"] = int(run[claim.output])
            kind = "is the opposite of" if residue == 1 else "is not"
            reason = f"{kind} the syndrome of {sandwich.describe_output(claim.output)}"
        return reason + (f": {self._cause(claim)}" if residue != 1 else ""), witness

    def _correction(self, claim: _Claim) -> Parity | None:
        """The parity with its constant and input syndromes put right, or the right relation."""
        sandwich, vector = self.sandwich, self._vector(claim)
        inputs = Span.numbered(sandwich.coins[: len(sandwich.before)])
        if (chosen := inputs.solve(total(sandwich.coins, vector))) is not None:
            return sandwich.parity(vector ^ chosen) if vector != chosen else None
        if claim.output is None:
            return None
        relation = self._derivation.relations().get(claim.output)
        return None if relation is None else sandwich.parity(relation)

    def _cause(self, claim: _Claim) -> str:
        sandwich, circuit = self.sandwich, self.sandwich.realization
        generator = Pauli()
        if claim.output is not None:
            everywhere = generators_on(sandwich.gadget.output_codes, range(len(circuit.outputs)))
            generator = list(everywhere)[claim.output - sandwich.after.start]
        pulled = pull_back(circuit, [generator], [claim.parity.outcomes])
        if cause := randomising_collapse(circuit, pulled):
            return cause
        gadget = sandwich.gadget
        pauli = pulled.paulis[0].unsigned.moved(gadget.input_qubits)
        what = "its outcomes read" if claim.output is None else "with its outcomes, it comes from"
        if not claim.parity.syndromes:
            return f"{what} {pauli} on the input, and it has no v terms"
        inputs = [*generators_on(gadget.input_codes, gadget.input_qubits)]
        own = (inputs[sandwich.input_generators.index(term)] for term in claim.parity.syndromes)
        return f"{what} {pauli} on the input, but its v terms stand for {reduce(mul, own).unsigned}"

    def sweep_bits(self, gadget: Gadget) -> Iterator[Check]:
        """A warning, if a parity that holds with all sweep bits 0 does not hold with others."""
        swept = Sandwich(with_random_sweep_bits(gadget))
        other = ContractChecks(swept, gadget.contract, self.subject)
        claims = [
            c for c in (*self.detectors, *self.success, *self.relations) if not self._residue(c)
        ]
        if labels := [claim.label for claim in claims if other._residue(claim)]:
            message = f"{labels[0]} depends on a sweep bit, and may fail unless that is 0"
            witness = {"also": ", ".join(labels[1:])} if labels[1:] else {}
            yield Check(self.subject, "sweep bits", "warning", message, witness)

    @cached_property
    def _gaps(self) -> tuple[list[int], list[int]]:
        """The deterministic parities that only the output relations give, and the missing ones."""
        sandwich = self.sandwich
        claims = self.detectors + self.success
        declared = [self._vector(claim) for claim in claims if self._residue(claim) <= 1]
        span = Span(declared + sandwich.presentation_relations + sandwich.deterministic_outcomes)
        unreported = [vector for vector in self._implied_checks() if span.add(vector) is None]
        bits = sandwich.after.start
        if len(span) == bits - len(Span(sandwich.coins[:bits])):
            return unreported, []
        candidates = self._derivation.detectors(declared)
        return unreported, [vector for vector in candidates if span.add(vector) is None]

    def missing(self) -> list[Parity]:
        return [*map(self.sandwich.parity, self._gaps[1])]

    def rank(self) -> Check:
        subject, (unreported, missing) = self.subject, map(self._texts, self._gaps)
        if missing:
            message = f"the contract lacks {counted(len(missing), 'detector')}"
            if self.sandwich.gadget.allow_missing:
                return Check(subject, "rank", "warning", message, {"missing": missing})
            if self.sandwich.gadget.action is not None:
                return Check(subject, "rank", "fail", message, {"missing": missing})
            message += f" or {counted(len(missing), 'logical outcome')}"
            message += "; without an action, the two cannot be told apart"
            return Check(subject, "rank", "warning", message, {"missing": missing})
        message = "the contract generates every deterministic parity"
        if not unreported:
            return Check(subject, "rank", "pass", message)
        message += ", some only through the output relations, where no detector reports them"
        return Check(subject, "rank", "pass", message, {"implied": unreported})

    def _implied_checks(self) -> list[int]:
        """The sums of true output relations whose generators multiply to the identity."""
        sandwich, first = self.sandwich, 0
        implied = []
        for code in sandwich.gadget.output_codes:
            own = self.relations[first : first + len(code.stabilizers)]
            vectors = [sandwich.vector(claim.parity) for claim in own]
            implied += [total(vectors, chosen) for chosen in generator_relations(code)]
            first += len(own)
        return [vector for vector in implied if not total(sandwich.coins, vector)]

    def _texts(self, vectors: Sequence[int]) -> list[str]:
        return [str(self.sandwich.parity(vector)) for vector in vectors]
