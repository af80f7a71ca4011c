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
# Proving the cut takes quadratic time too. This many take some seconds.
_MOST_UNKNOWNS = 20_000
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


def cut_proof(target: CutOnce, seconds: float) -> Check:
    """A circuit with long loops is tried with short ones, which can refute but cannot prove."""
    from edem_ref.verification.smt.cutting import num_unknowns, prove_cut

    circuit, program = target.circuit, target.pieces().program()
    short = circuit if num_unknowns(program) <= _MOST_UNKNOWNS else shortened_circuit(circuit)
    if short.size == circuit.size:
        answer = prove_cut(circuit, program, seconds)
        return Check("circuit", "smt cut", _STATUSES[answer.status], answer.message)
    try:
        answer = prove_cut(short, CutOnce(short).pieces().program(), seconds)
    except EdemError:  # With other counts, a loop may leave a detector random.
        return Check("circuit", "smt cut", "skipped", "the loops are too long to prove it")
    status: Status = "fail" if answer.status == "refuted" else "skipped"
    tried = f"with short ones it is {answer.status}: {answer.message}"
    return Check("circuit", "smt cut", status, f"the loops are too long to prove it; {tried}")


def proof_findings(gadget: Gadget, subject: str, seconds: float) -> Iterator[Check]:
    from edem_ref.verification.smt.proofs import prove_gadget

    for proof in prove_gadget(gadget, seconds):
        status = _STATUSES[proof.status]
        # Without an action, a deterministic parity may be a logical one, left out on purpose.
        optional = gadget.action is None or gadget.allow_missing
        if (proof.check, status) == ("rank", "fail") and optional:
            status = "warning"
        yield Check(subject, f"smt {proof.check}", status, proof.message)
