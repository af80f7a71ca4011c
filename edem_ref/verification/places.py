"""Verdicts in the terms of the file that a code, a gadget or a program was imported from."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from edem_ref.origins import Origin
from edem_ref.verification.program_checks import ALWAYS_ONE
from edem_ref.verification.results import Check, Fact, Finding

_FALSE_ASSERTION = "is not 0: the readout has the other value in every fault-free run"


def with_places(
    findings: Iterable[Finding], subject: str, origin: Origin | None
) -> Iterator[Finding]:
    if origin is None:
        yield from findings
        return
    yield Fact(subject, "source", str(origin.place))
    for finding in findings:
        if isinstance(finding, Check) and finding.status not in ("pass", "skipped"):
            finding = _placed(finding, origin)
        yield finding


def _placed(check: Check, origin: Origin) -> Check:
    """A failure starts with the label of the false claim, where it is about a single one."""
    place = origin.claims.get(check.message.partition(" ")[0], origin.place)
    witness = {"file": place.source, "line": place.line, "statement": place.statement}
    witness |= check.witness
    if labels := check.witness.get("also_false"):
        others = (origin.claims.get(label.partition(" ")[0]) for label in labels.split(", "))
        witness["also_false_at"] = [str(other) for other in others if other]
    message = check.message.replace(ALWAYS_ONE, _FALSE_ASSERTION)
    return replace(check, message=f"{place}: {message}", witness=witness)
