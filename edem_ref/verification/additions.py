"""What `verify` adds on request: detector spans, and instance proofs by z3."""

from collections.abc import Iterator

from edem_ref.errors import EdemError
from edem_ref.gadgets.gadget import Gadget
from edem_ref.gadgets.library import Library
from edem_ref.verification.results import Check, Fact, Status

_STATUSES: dict[str, Status] = {"proved": "pass", "refuted": "fail", "undecided": "undecided"}


def span_findings(library: Library, circuit: bool) -> Iterator[Fact]:
    """The pieces of a `circuit` are no instruction set, so only the whole has a span."""
    from edem_ref.windows.facts import program_facts, span_facts

    try:
        for fact in program_facts(library) if circuit else span_facts(library):
            subject = fact.kind if fact.kind == "instruction set" else f"{fact.kind} {fact.name}"
            text = fact.text.removeprefix("span ")
            if circuit:
                yield Fact("circuit", "span", f"{text}, cut into rounds")
            else:
                yield Fact(subject, "span", text)
    except EdemError as error:
        yield Fact("circuit" if circuit else "instruction set", "span", f"not computed: {error}")


def proof_findings(gadget: Gadget, subject: str, seconds: float) -> Iterator[Check]:
    from edem_ref.verification.smt import prove_gadget

    for proof in prove_gadget(gadget, seconds):
        status = _STATUSES[proof.status]
        # Without an action, a deterministic parity may be a logical one, left out on purpose.
        if (proof.check, status, gadget.action) == ("rank", "fail", None):
            status = "warning"
        yield Check(subject, f"smt {proof.check}", status, proof.message)
