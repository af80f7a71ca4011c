"""The claims table: the registry in claims.toml, joined with the tests that declare evidence."""

import pkgutil
import tomllib
from dataclasses import dataclass, field

from tools.sources import ROOT

KINDS = ("general", "bounded", "instance", "sampled", "example")
COLUMNS = (*KINDS, "general formula", "bounded formula")


@dataclass
class Evidence:
    """One `claim` marker on one test. `passed` is None while the test has not been run.

    `about` is what the marker says: "code" or "formula". `fails_when_broken` is what happened when
    the claim's functions were broken, if that was tried.
    """

    test: str
    kind: str
    scope: str
    passed: bool | None = None
    examples: int | None = None
    about: str = "code"
    fails_when_broken: bool | None = None

    @property
    def column(self):
        """Its name in a claim's `needs`. A bare kind there asks for evidence about the code."""
        return self.kind if self.about == "code" else f"{self.kind} formula"


@dataclass
class Claim:
    label: str
    statement: str
    implemented_by: list[str]
    required: list[str]
    evidence: list[Evidence] = field(default_factory=list)


def registry():
    entries = tomllib.loads((ROOT / "proofs" / "claims.toml").read_text(encoding="utf-8"))
    del entries["format"]
    return [
        Claim(
            label,
            entry["statement"],
            [f"edem_ref.{name}" for name in entry["code"]],
            entry["needs"],
        )
        for label, entry in entries.items()
    ]


def attach(claims, found):
    """Add each (label, evidence) to its claim, and return what is wrong with the whole table."""
    by_label = {claim.label: claim for claim in claims}
    problems = []
    for label, evidence in found:
        if label not in by_label:
            problems.append(f"{evidence.test} names {label}, which is not in claims.toml")
        elif evidence.kind not in KINDS or not evidence.scope:
            problems.append(f"{evidence.test} needs a scope, and a kind from {', '.join(KINDS)}")
        elif evidence.about not in ("code", "formula") or evidence.column not in COLUMNS:
            problems.append(f"{evidence.test} is about the code, or a proof about a formula")
        else:
            by_label[label].evidence.append(evidence)
    for claim in claims:
        claim.evidence.sort(key=lambda evidence: (COLUMNS.index(evidence.column), evidence.test))
        problems += [f"{claim.label} {gap}" for gap in gaps(claim)]
    return problems


def gaps(claim):
    if not claim.implemented_by:
        yield "has no code"
    for name in claim.implemented_by:
        try:
            pkgutil.resolve_name(name)
        except (ImportError, AttributeError):
            yield f"has no code at {name}"
    if not claim.evidence:
        yield "has no evidence"
    for kind in claim.required:
        if not any(e.column == kind and e.passed is not False for e in claim.evidence):
            yield f"has no passing evidence of the kind {kind}"
    yield from (f"did not pass {e.test}" for e in claim.evidence if e.passed is False)
    for e in claim.evidence:
        if e.passed and e.about == "code" and e.fails_when_broken is False:
            yield f"still passes {e.test} when its code is broken"
        if e.passed and e.about == "formula" and e.fails_when_broken:
            yield f"calls {e.test} a formula, but it runs the code"


def markdown(claims):
    lines = [
        "# Claims and their evidence",
        "",
        "`python -m tools.claims_table` writes this page from a run of the tests that it lists.",
        "[What is proved, and how](../docs/evidence.md) explains the kinds of evidence.",
        "The overview counts passing test cases. The kinds that a claim needs are in bold.",
        "The first five columns are about the code: each of those tests was also run with the",
        "claim's functions broken, and failed then.",
        "",
        _row("Claim", *COLUMNS, "Status"),
        _row(*["---"] * (len(COLUMNS) + 2)),
    ]
    for claim in claims:
        counts = {k: sum(e.column == k and bool(e.passed) for e in claim.evidence) for k in COLUMNS}
        cells = (f"**{n}**" if k in claim.required else str(n or "") for k, n in counts.items())
        lines.append(_row(f"`{claim.label}`", *cells, "FAILS" if any(gaps(claim)) else "supported"))
    for claim in claims:
        code = ", ".join(f"`{name}`" for name in claim.implemented_by)
        lines += ["", f"## {claim.label}", "", claim.statement, "", f"Code: {code}", ""]
        lines += [
            _row("Kind", "About", "Scope", "Test", "Result"),
            _row(*["---"] * 5),
            *_evidence_rows(claim),
        ]
    return "\n".join(lines) + "\n"


def _evidence_rows(claim):
    """One row for all the cases of a parametrized test."""
    groups = {}
    for e in claim.evidence:
        groups.setdefault((e.kind, e.about, e.scope, e.test.partition("[")[0]), []).append(e)
    for (*heads, test), cases in groups.items():
        passed = sum(bool(e.passed) for e in cases)
        result = f"{passed} of {len(cases)} passed"
        if examples := sum(e.examples or 0 for e in cases):
            result += f", {examples:,} examples"
        yield _row(*heads, f"`{test}`", result if passed == len(cases) else f"**{result}**")


def _row(*cells):
    return "| " + " | ".join(cell.replace("|", r"\|") for cell in cells) + " |"
