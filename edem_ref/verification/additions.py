"""What `verify` adds on request: detector spans, and instance proofs by z3."""

from collections.abc import Iterator

from edem_ref.errors import EdemError
from edem_ref.gadgets.gadget import Gadget
from edem_ref.programs.library import Library
from edem_ref.verification.cut_once import CutOnce
from edem_ref.verification.long_loops import shortened_circuit
from edem_ref.verification.results import Check, Fact, Status

# Cutting a loop of unbounded span takes quadratic time.
_MOST_REPEATS = 64
_STATUSES: dict[str, Status] = {"proved": "pass", "refuted": "fail", "undecided": "undecided"}


def span_findings(library: Library) -> Iterator[Fact]:
    from edem_ref.windows.facts import span_facts

    try:
        for fact in span_facts(library):
            subject = fact.kind if fact.kind == "instruction set" else f"{fact.kind} {fact.name}"
            yield Fact(subject, "span", fact.text)
    except EdemError as error:
        yield Fact("instruction set", "span", f"not computed: {error}")


def circuit_span(target: CutOnce) -> Fact:
    """The pieces of a circuit are no instruction set, so only the whole has a span."""
    from edem_ref.windows.facts import program_facts

    try:
        note = "each round is one call"
        if target.circuit.size > _MOST_REPEATS * target.circuit.written_size:
            target = CutOnce(shortened_circuit(target.circuit))
            note += "; measured with short loops, and perhaps more at full length"
        (fact,) = program_facts(target.pieces())
    except EdemError as error:
        return Fact("circuit", "span", f"not computed: {error}")
    return Fact("circuit", "span", f"{fact.text}; {note}")


def proof_findings(gadget: Gadget, subject: str, seconds: float) -> Iterator[Check]:
    from edem_ref.verification.smt.proofs import prove_gadget

    for proof in prove_gadget(gadget, seconds):
        status = _STATUSES[proof.status]
        # Without an action, a deterministic parity may be a logical one, left out on purpose.
        if (proof.check, status, gadget.action) == ("rank", "fail", None):
            status = "warning"
        yield Check(subject, f"smt {proof.check}", status, proof.message)
