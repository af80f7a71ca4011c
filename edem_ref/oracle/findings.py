"""What `conform` finds, and how it is reported."""

import json
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from edem_ref.errors import counted, plural
from edem_ref.oracle.causes import Failure
from edem_ref.oracle.trials import Counterexample

FORMAT = 1

_HEADLINES = {
    "wrong": "the builder's model is wrong",
    "crash": "the builder crashed",
    "hang": "the builder hangs",
    "unreadable": "the builder's output is unreadable",
}
_STATUSES = (*_HEADLINES, "unsupported", "not judged", "right")


class Remark(NamedTuple):
    """The first input that something holds of, by name and as text, and the details."""

    name: str
    input: str
    details: str


@dataclass(frozen=True, eq=False, repr=False)
class Conformance:
    """The verdict of `conform`. As text it is the report of `edem-ref conform`.

    The builder passed `fixed` and `random` inputs, with `effects` effects in all. In `tiny` of
    them, a tiny probability had a large relative error. It failed on `failed`, and `skipped` some
    as unsupported. A run is `undecided` if it has no failure, but skipped nearly everything.

    `failures` has one entry for each cause. `without` is a list of instructions and features that
    a run was seen to pass without, or None. `table` has the status of each of them.
    """

    noun: str
    seed: int
    fixed: int
    random: int
    failed: int
    skipped: int
    effects: int
    tiny: int
    undecided: bool
    first_tiny: Remark | None
    first_skipped: Remark | None
    failures: Sequence[Failure]
    without: list[str] | None
    table: Mapping[str, str] | None

    @property
    def ok(self) -> bool:
        return not self.failures and not self.undecided

    def __bool__(self) -> bool:
        return self.ok

    @property
    def counterexample(self) -> Counterexample | None:
        """That of the first failure."""
        return self.failures[0].example.counterexample if self.failures else None

    @property
    def found_in(self) -> str:
        """The input that the counterexample was shrunk from."""
        return self.failures[0].example.found_in if self.failures else ""

    @property
    def minimal(self) -> bool:
        """False if the time for shrinking ran out."""
        return all(failure.example.minimal for failure in self.failures)

    def __repr__(self) -> str:
        return f"<Conformance: {next(self._lines())}>"

    def __str__(self) -> str:
        return "\n".join(self._lines())

    def _lines(self) -> Iterator[str]:
        passed = (
            f"{self.fixed} fixed and {self.random} random {plural(self.noun)} (seed {self.seed})"
        )
        if self.counterexample is None:
            verdict = (
                "UNDECIDED: nearly everything was skipped; it passed"
                if self.undecided
                else "PASSES:"
            )
            yield f"{verdict} {passed}, {self.effects:,} effects"
        elif self.table is None:
            yield f"FAILS ({self.counterexample.kind}): {_HEADLINES[self.counterexample.kind]}"
            yield from _example(self.failures[0], f"It passed {passed}, and failed on", self.noun)
        else:
            yield f"FAILS: {counted(len(self.failures), 'cause')}"
            yield f"It passed {passed}, and failed on {self.failed}."
            for number, failure in enumerate(self.failures, start=1):
                yield from ("", f"{number}. {_title(failure)}")
                kinds = ", ".join(f"{count} {kind}" for kind, count in failure.kinds.items())
                yield from _example(
                    failure, f"Failures with this cause: {kinds}. One is", self.noun
                )
        if self.failures and (self.first_skipped or self.first_tiny or self.table):
            yield ""
        if skip := self.first_skipped:
            said = f": {skip.details}" if skip.details else ""
            yield f"skipped: {self.skipped} as unsupported, first {skip.name}{said}"
        if tiny := self.first_tiny:
            yield (
                f"warning: in {counted(self.tiny, self.noun)} a tiny probability has a large "
                f"relative error, which an atol of 0 makes a failure; first in {tiny.name}:"
            )
            yield textwrap.indent(tiny.details, "  ")
        if self.table is not None:
            yield from self._summary(self.table)
        elif self.undecided:
            yield "Name what it supports with --instructions or --without; --keep-going finds that."

    def _summary(self, table: Mapping[str, str]) -> Iterator[str]:
        for status in _STATUSES:
            if words := " ".join(word for word in table if table[word] == status):
                indents = {"initial_indent": f"{status:13}", "subsequent_indent": " " * 13}
                yield textwrap.TextWrapper(100, break_on_hyphens=False, **indents).fill(words)  # type: ignore[arg-type]
        if self.without is None:
            yield "\nNo list for --without was found that makes it pass."
        elif not self.ok:
            yield f"\nIt passes with: --without {','.join(self.without)}"

    def to_json(self) -> str:
        data = {
            "format": FORMAT,
            "ok": self.ok,
            "verdict": "fails" if self.failures else "undecided" if self.undecided else "passes",
            "input": plural(self.noun),
            "seed": self.seed,
            "passed": {"fixed": self.fixed, "random": self.random},
            "failed": self.failed,
            "skipped": self.skipped,
            "effects": self.effects,
            "tiny": self.first_tiny and {"count": self.tiny, **self.first_tiny._asdict()},
            "failures": [_as_data(failure) for failure in self.failures],
            "without": self.without,
            "table": self.table,
        }
        return json.dumps(data, indent=1)


def _title(failure: Failure) -> str:
    example = failure.example.counterexample
    cause = f"with {' or '.join(failure.words)}"
    if not failure.named:
        cause = "with plain instructions" + " and an observable" * bool(failure.words)
    return f"{example.kind}: {_HEADLINES[example.kind]} {cause}"


def _example(failure: Failure, opening: str, noun: str) -> Iterator[str]:
    example, _, found_in, minimal = failure.example
    yield f"{opening} {found_in}, shrunk{'' if minimal else ' until the time ran out,'} to:\n"
    for number, line in enumerate(example.shown.splitlines(), start=1):
        # Only in a circuit do the faults count their lines from the top.
        yield f"{number if example.shown == example.input else '':4}  {line}".rstrip()
    if not example.shown:
        yield f"      (the empty {noun})"
    yield f"\n{example.explanation}"


def _as_data(failure: Failure) -> dict[str, Any]:
    example, words, found_in, minimal = failure.example
    return {
        "kind": example.kind,
        "cause": failure.words,
        "count": failure.kinds.total(),
        "found_in": found_in,
        "minimal": minimal,
        "uses": sorted(words),
        "input": example.input,
        "output": example.output.decode(errors="replace"),
        "explanation": example.explanation,
    }
