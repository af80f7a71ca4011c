"""The checks of an open program, as those of its composite gadget (def:gadget-circuit)."""

from collections.abc import Iterator
from dataclasses import replace

from edem_ref.errors import InputError, LimitError
from edem_ref.gadgets.sandwich import Sandwich
from edem_ref.programs.composite import composite_gadget
from edem_ref.programs.program import Program
from edem_ref.programs.unrolling import unroll
from edem_ref.verification.action_check import check_action
from edem_ref.verification.gadget_checks import ContractChecks, syndrome_condition
from edem_ref.verification.logical_parities import gaps_among
from edem_ref.verification.long_loops import SHORTENED, shortened_program
from edem_ref.verification.program_checks import require_simulable
from edem_ref.verification.results import Check, Fact, Finding


def check_open_program(program: Program, subject: str) -> Iterator[Finding]:
    """Its `observables` only select outcomes for a caller, and claim nothing here."""
    if program.origin and program.origin.claims:
        message = "it is open, so its assertions are checked only in a closed program that calls it"
        yield Check(subject, "observables", "skipped", message)
    program = program.replace(observables=None)
    try:
        yield from [*_as_gadget(program, subject)]
    except LimitError as limit:
        try:
            findings = [*_as_gadget(shortened_program(program), subject)]
        except InputError:
            message = "it is too long to simulate, and is checked where it is called"
            yield Check(subject, "all", "skipped", message, {"limit": limit.message})
        else:
            yield Fact(subject, "length", f"too long to simulate, so checked {SHORTENED}")
            *others, completeness = findings
            yield from others
            if isinstance(completeness, Check) and completeness.status == "pass":
                message = "not checked at full length; with short loops, no detector is missing"
                completeness = replace(completeness, status="skipped", message=message)
            yield completeness


def _as_gadget(program: Program, subject: str) -> Iterator[Finding]:
    require_simulable(program)
    gadget = composite_gadget(program)
    sandwich = Sandwich(gadget)
    action = check_action(gadget, sandwich, subject)
    if action.status == "pass":
        action = replace(action, message=action.message.replace("the action", "the wired actions"))
    elif gadget.action is None:
        found = {key: action.witness[key] for key in action.witness if key != "to_paste"}
        message = "a gadget in it claims none, or a program in it selects outcomes"
        action = Check(subject, "action", "skipped", message, found)
    yield action
    # Readers of the results count on one fact `kind` for each gadget, and no other.
    yield from (
        found for found in syndrome_condition(sandwich, subject) if isinstance(found, Check)
    )
    contract = ContractChecks(sandwich, gadget.contract, subject)
    yield from contract.determinism()
    # Its gadgets are complete, so a gap is no false claim. It is a warning, as in a closed program.
    if missing := contract.missing():
        vectors = sandwich.deterministic_outcomes
        known = [sandwich.parity(vector) for vector in vectors]
        gaps = gaps_among(unroll(program.lowered), known, missing, len(missing))
        yield Check(subject, "completeness", "warning", gaps.message, gaps.witness)
    else:
        yield Check(subject, "completeness", "pass", "no detector is missing")
