"""What a verification finds, as plain data, and its forms as text and as JSON."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any, Literal, get_args

from edem_ref.errors import printable_lines

FORMAT = 1
Status = Literal["pass", "warning", "fail", "skipped", "undecided"]
Witness = Mapping[str, Any]

_LONGEST_RUN_SHOWN = 400
# The worst comes last, where a terminal still shows it.
_PROBLEMS = "warning", "undecided", "fail"


@dataclass(frozen=True)
class Check:
    """The verdict on one claim about one subject, such as "gadget extract".

    The values in `witness` are texts, numbers and lists of them.
    """

    subject: str
    name: str
    status: Status
    message: str
    witness: Witness = field(default_factory=dict)


@dataclass(frozen=True)
class Fact:
    """Something found out about a subject that is neither right nor wrong."""

    subject: str
    name: str
    value: str | int


Finding = Check | Fact


def fails(finding: Finding) -> bool:
    return isinstance(finding, Check) and finding.status == "fail"


@dataclass(frozen=True, repr=False)
class Verification:
    """All checks and facts about a target. With `strict`, a warning counts as a failure.

    >>> result = Verification().extended([Check("circuit", "completeness", "warning", "1 missing")])
    >>> result.ok, Verification(result.checks, strict=True).ok
    (True, False)
    """

    checks: tuple[Check, ...] = ()
    facts: tuple[Fact, ...] = ()
    strict: bool = False

    def extended(self, findings: Iterable[Finding]) -> "Verification":
        found = list(findings)
        return replace(
            self,
            checks=(*self.checks, *(f for f in found if isinstance(f, Check))),
            facts=(*self.facts, *(f for f in found if isinstance(f, Fact))),
        )

    @property
    def failures(self) -> list[Check]:
        return [check for check in self.checks if self._counts_as(check) == "fail"]

    def _counts_as(self, check: Check) -> Status:
        """A warning that a limit stopped a check has found nothing false."""
        if self.strict and check.status == "warning":
            return "undecided" if "limit" in check.witness else "fail"
        return check.status

    @property
    def verdict(self) -> Literal["pass", "fail", "undecided"]:
        if self.failures:
            return "fail"
        made = set(map(self._counts_as, self.checks)) - {"skipped"}
        return "pass" if made and "undecided" not in made else "undecided"

    @property
    def ok(self) -> bool:
        """Whether something was checked, nothing failed and nothing was left undecided."""
        return self.verdict == "pass"

    def __bool__(self) -> bool:
        return self.ok

    @property
    def summary(self) -> str:
        counts = Counter(check.status for check in self.checks)
        parts = [f"{counts[status]} {status}" for status in get_args(Status) if counts[status]]
        strictly = "; warnings count as failures" if len(self.failures) > counts["fail"] else ""
        return f"{self.verdict.upper()} ({', '.join(parts) or 'nothing to check'}{strictly})"

    def __repr__(self) -> str:
        return f"<Verification: {self.summary}>"

    def to_data(self) -> dict[str, Any]:
        """What `verify --json` writes."""
        return {
            "format": FORMAT,
            "ok": self.ok,
            "verdict": self.verdict,
            "strict": self.strict,
            "checks": [asdict(check) for check in self.checks],
            "facts": [asdict(fact) for fact in self.facts],
        }

    @property
    def problems(self) -> list[Check]:
        """The warnings, then the undecided checks, then the failures."""
        return [check for status in _PROBLEMS for check in self.checks if check.status == status]

    def __str__(self) -> str:
        return self.text()

    def text(self, *, quiet: bool = False) -> str:
        """All findings, the problems again, and the verdict. `quiet` leaves out what is in order.

        >>> checks = Check("code a", "signs", "fail", "wrong"), Check("code b", "signs", "pass", "")
        >>> print(Verification(checks).text(quiet=True))
        code a
          FAIL       signs: wrong
        FAIL (1 pass, 1 fail)
        """
        if quiet:
            lines = [*_listing(self.problems), self.summary]
        else:
            lines = [*_listing([*self.checks, *self.facts]), *self._reminder(), self.summary]
        return printable_lines(lines)

    def _reminder(self) -> Iterator[str]:
        """Without witnesses, since one long witness would push the other lines off the screen."""
        if self.problems:
            yield from ("", "Problems found above:")
        for check in self.problems:
            yield _line(check.status, f"{check.subject}, {check.name}: {check.message}")


def _listing(findings: Iterable[Finding]) -> Iterator[str]:
    by_subject: dict[str, list[Finding]] = {}
    for finding in findings:
        by_subject.setdefault(finding.subject, []).append(finding)
    for subject, own in by_subject.items():
        yield subject
        for finding in own:
            if isinstance(finding, Fact):
                yield _line("", f"{finding.name}: {finding.value}")
            else:
                yield _line(finding.status, f"{finding.name}: {finding.message}")
                yield from (" " * 15 + line for line in _witness_lines(finding.witness))


def _line(status: str, text: str) -> str:
    return f"  {'FAIL' if status == 'fail' else status:<9}  {text}"


def _witness_lines(witness: Witness) -> Iterator[str]:
    for key, value in witness.items():
        label = key.replace("_", " ")
        if isinstance(value, list):
            yield f"{label}:"
            yield from (f"  {item}" for item in value)
        elif key.endswith("outcomes") and len(value) > _LONGEST_RUN_SHOWN:
            yield f"{label}: {value[:_LONGEST_RUN_SHOWN]}... (--json has all {len(value):,})"
        else:
            yield f"{label}: {value}"


def first_failure(
    subject: str, name: str, labels: Sequence[str], reason: str, witness: Witness
) -> Check:
    """One failed check for the false claims `labels`, with the reason and witness of the first."""
    if len(labels) == 1:
        return Check(subject, name, "fail", f"{labels[0]} {reason}", witness)
    verb = "is" if len(labels) == 2 else "are"
    message = f"{labels[0]} {reason} (and {len(labels) - 1:,} more {verb} false)"
    return Check(subject, name, "fail", message, {**witness, "also_false": ", ".join(labels[1:])})
