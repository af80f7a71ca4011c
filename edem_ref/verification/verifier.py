"""`verify`: every check of a code, a gadget, a program, a library or a Stim circuit."""

from collections.abc import Iterable, Iterator
from itertools import chain

import stim

from edem_ref.arguments import require_seconds
from edem_ref.circuits.instructions import Circuit
from edem_ref.circuits.stim_text import as_circuit
from edem_ref.errors import InputError, LimitError
from edem_ref.gadgets.code import Code
from edem_ref.gadgets.gadget import Gadget
from edem_ref.programs.library import Library
from edem_ref.programs.program import Program
from edem_ref.verification.additions import circuit_span, cut_proof, proof_findings, span_findings
from edem_ref.verification.circuit_checks import check_circuit
from edem_ref.verification.code_checks import check_code
from edem_ref.verification.cut_once import CutOnce
from edem_ref.verification.distance_checks import with_distance
from edem_ref.verification.emptiness import check_circuit_content, check_library_content
from edem_ref.verification.gadget_checks import check_gadget
from edem_ref.verification.open_programs import check_open_program
from edem_ref.verification.places import with_places
from edem_ref.verification.program_checks import check_program
from edem_ref.verification.results import Check, Finding, Verification, fails
from edem_ref.verification.tag_checks import check_tags


def verify(
    target: "Library | Program | Gadget | Code | stim.Circuit | Circuit | CutOnce",
    *,
    strict: bool = False,
    spans: bool = False,
    smt: bool = False,
    smt_seconds: float = 60,
) -> Verification:
    """Check all that a target claims, and all that it uses. With `strict`, warnings fail too.

    A false claim is a failed check with a witness, and never an exception. `spans` adds the
    detector spans as facts. `smt` adds proofs by z3, which stops after `smt_seconds` for each
    gadget. The other checks have no time limit.

    >>> from edem_ref import Port
    >>> block = [Port(Code(2, ["ZZ"], [["XX", "Z_"]]), [0, 1])]
    >>> result = verify(Gadget("idle", "X 0 1", inputs=block, outputs=block, action="I 0"))
    >>> result.ok, result.failures[0].message
    (False, 'the action has Z0 -> Z0, but the realization has the opposite sign')
    """
    require_seconds("the time limit", smt_seconds)
    result = Verification(strict=strict)
    if isinstance(target, stim.Circuit | Circuit):
        target = CutOnce(as_circuit(target))
    if isinstance(target, CutOnce):
        result = result.extended(check_tags(target.circuit, "circuit"))
        if nothing := check_circuit_content(target.circuit):
            return result.extended(nothing)
        result = result.extended(_within_limits("circuit", check_circuit(target, "circuit")))
        if (spans or smt) and not any(map(fails, result.checks)):
            findings = _of_pieces(target, spans, smt_seconds if smt else None)
            result = result.extended(_within_limits("circuit", findings))
        return result
    library = as_library(target)
    result = result.extended(_check_library(library, smt_seconds if smt else None))
    if not any(map(fails, result.checks)):
        result = result.extended(check_library_content(library))
    if spans and not any(code.problems for code in library.codes.values()):
        result = result.extended(span_findings(library))
    return result


def _of_pieces(circuit: CutOnce, spans: bool, smt_seconds: float | None) -> Iterator[Finding]:
    if spans:
        yield circuit_span(circuit)
    if smt_seconds:
        for name, gadget in circuit.pieces().gadgets.items():
            yield from proof_findings(gadget, f"gadget {name}", smt_seconds)
        yield cut_proof(circuit, smt_seconds)


def as_library(target: Library | Program | Gadget | Code) -> Library:
    """The target with all that it uses."""
    match target:
        case Library():
            return target
        case Program():
            return Library(programs=[target])
        case Gadget():
            return Library(gadgets=[target])
        case Code():
            return Library(codes=[target])
    raise InputError(
        "expected a library, a program, a gadget, a code or a stim.Circuit, "
        f"not {type(target).__name__}; edem_ref.load reads a file or a family"
    )


def _within_limits(subject: str, findings: Iterable[Finding]) -> Iterator[Finding]:
    try:
        yield from findings
    except InputError as limit:  # The notation is checked by now, so this is about size.
        yield Check(subject, "size", "undecided", f"the remaining checks were not made: {limit}")


def _check_library(library: Library, smt_seconds: float | None) -> Iterator[Finding]:
    failed: dict[Code | Gadget | Program, str] = {}

    def checked(
        item: Code | Gadget | Program,
        subject: str,
        uses: Iterable[Code | Gadget],
        findings: Iterable[Finding],
    ) -> Iterator[Finding]:
        """The findings, unless something that is used has failed: a fault is blamed once."""
        culprit = next((failed[used] for used in uses if used in failed), None)
        if culprit:
            findings = [Check(subject, "all", "skipped", f"it uses {culprit}, which fails")]
        elif not isinstance(item, Code):
            findings = with_distance(findings, item, subject)
        for finding in with_places(_within_limits(subject, findings), subject, item.origin):
            # What is not as fault tolerant as it claims is still correct.
            if culprit or (fails(finding) and finding.name != "distance"):
                failed[item] = culprit or subject
            yield finding

    for name, code in library.codes.items():
        subject = f"code {name}"
        yield from checked(code, subject, (), check_code(code, subject))
    # Apart from the programs, so that a gadget keeps a name that a program has too.
    for name, gadget in Library(gadgets=library.gadgets.values()).gadgets.items():
        subject, codes = f"gadget {name}", gadget.input_codes + gadget.output_codes
        proofs = proof_findings(gadget, subject, smt_seconds) if smt_seconds else ()
        findings = chain(check_tags(gadget, subject), check_gadget(gadget, subject), proofs)
        yield from checked(gadget, subject, codes, findings)
    for name, program in library.programs.items():
        subject = f"program {name}"
        yield from checked(program, subject, program.gadget_counts, _of_program(program, subject))


def _of_program(program: Program, subject: str) -> Iterator[Finding]:
    try:
        program.require_trackable()
    except LimitError:
        raise
    except InputError as error:
        yield Check(subject, "frames", "undecided", error.message)
    else:
        yield from (check_program if program.closed else check_open_program)(program, subject)
