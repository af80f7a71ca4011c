"""The check of a distance that a gadget or a program claims."""

from collections.abc import Iterable, Iterator
from typing import Any

from edem_ref import limits
from edem_ref.errors import EdemError, counted
from edem_ref.gadgets.gadget import Gadget
from edem_ref.programs.program import Program
from edem_ref.verification.results import Check, Finding, fails


def with_distance(
    findings: Iterable[Finding], target: Gadget | Program, subject: str
) -> Iterator[Finding]:
    """The other findings, and then the distance, which has a meaning only if those hold."""
    correct = True
    for finding in findings:
        correct &= not fails(finding)
        yield finding
    if target.distance and correct:
        yield _check(target, target.distance, subject)
    elif target.distance:
        yield Check(subject, "distance", "skipped", "another check fails")


def _check(target: Gadget | Program, claimed: int, subject: str) -> Check:
    """The claim is that no logical error has fewer faults."""
    from edem_ref.fault_distance.progress import Clock
    from edem_ref.fault_distance.questions import gadget_distance, program_distance

    clock = Clock(limits.DISTANCE_SECONDS.value)
    try:
        if isinstance(target, Gadget):
            found = gadget_distance(target, clock, claimed)
        else:
            found = program_distance(target, clock, claimed)
    except EdemError as error:
        return Check(subject, "distance", "undecided", str(error))
    if found.interrupted:
        raise KeyboardInterrupt
    if found.lower is None:
        message = f"{claimed} is claimed, and that says nothing: {found.summary}"
        return Check(subject, "distance", "warning", message)
    holds = found.at_least(claimed)
    if holds is None:
        way_out = f"{limits.DISTANCE_SECONDS.variable} gives the search more time"
        return Check(subject, "distance", "undecided", f"{found.summary}; {way_out}")
    if not holds:
        witness: dict[str, Any] = {"faults": [*map(str, found.witness)]}
        if isinstance(target, Program):
            witness["calls_of_faults"] = found.calls_of_faults
        lighter = counted(len(found.witness), "fault")
        message = f"{claimed} is claimed, but there is a logical error of {lighter}"
        return Check(subject, "distance", "fail", message, witness)
    return Check(subject, "distance", "pass", f"at least {claimed}, by {found.lower_by}")
