"""A part of the project's report as plain data, from which both HTML and Markdown are made."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

Status = Literal["pass", "incomplete", "fail"]


class Verdict(NamedTuple):
    """A cell that is marked as good or bad."""

    status: Status
    text: str


class Code(str):
    """A cell with a name from the code or the paper."""


class Table(NamedTuple):
    """The columns whose `heads` are among `numbers` are aligned to the right."""

    heads: Sequence[str]
    rows: Sequence[Sequence[str | Verdict]]
    numbers: Sequence[str] = ()


class Findings(NamedTuple):
    """`body` has paragraphs and tables."""

    status: Status
    headline: str
    body: Sequence[str | Table] = ()


class Section(NamedTuple):
    """`command` reproduces the findings, and the files `sources` have their details."""

    title: str
    command: str
    sources: Sequence[str]
    findings: Findings

    @property
    def anchor(self) -> str:
        return self.title.lower().replace(" ", "-")


def status_of(*, failing: object, incomplete: object = False) -> Status:
    return "fail" if failing else "incomplete" if incomplete else "pass"


def fraction(good: int, done: int, wanted: int, rest: str = "not run") -> Verdict:
    """What has not been run never counts as good."""
    waiting = f", {wanted - done:,} {rest}" if done < wanted else ""
    bad = f", {done - good:,} failing" if good < done else ""
    return Verdict(status_of(failing=bad, incomplete=waiting), f"{good:,}/{wanted:,}{bad}{waiting}")


def overall(verdicts: Sequence[Verdict]) -> Verdict:
    statuses = [verdict.status for verdict in verdicts]
    done = len(statuses) - statuses.count("incomplete")
    return fraction(statuses.count("pass"), done, len(statuses), "incomplete")
