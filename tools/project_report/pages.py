"""The sections of the project's report, and their two forms."""

import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from jinja2 import FileSystemLoader

from edem_ref.errors import EdemError, printable
from edem_ref.report.rendering import html_environment
from edem_ref.report.verification_page import versions
from tools.project_report import evidence
from tools.project_report.instruction_sets import instruction_sets
from tools.project_report.section import Code, Findings, Section, Table, Verdict, overall
from tools.project_report.validation import validation

_MARKS = {"pass": "✅", "incomplete": "⚠️", "fail": "❌"}
_TITLE = "Verification reports of edem-ref"
_ORIGIN = (
    "The command make report writes this page. The paper is Kliuchnikov, Lietz and "
    "Pastawski, Composing Detector Error Models."
)


def sections(folder: Path, targets: Mapping[str, str | Path]) -> list[Section]:
    def recorded(title, command, read, *sources):
        path = folder / sources[0]
        try:
            findings = read(path) if path.exists() else Findings("incomplete", "Not run")
        except (EdemError, ValueError, LookupError, TypeError, AttributeError) as error:
            # Without the place, which would be a path of this machine.
            reason = error.message if isinstance(error, EdemError) else repr(error)[:200]
            findings = Findings("fail", f"{path.name} cannot be read: {reason}")
        return Section(title, command, [s for s in sources if (folder / s).exists()], findings)

    proofs, sweep = "python -m tools.claims_table", "edem-ref sweep -o reports/validation.jsonl"
    return [
        recorded("Validation table", sweep, validation, "validation.jsonl"),
        Section(
            "Instruction sets", "edem-ref verify TARGET --strict", (), instruction_sets(targets)
        ),
        recorded("Deep run", "python -m tools.deep_run", evidence.deep_run, "deep_run.json"),
        recorded("Claims", proofs, evidence.claims, "claims.json", "claims.md"),
        recorded("Property tests", proofs, evidence.sampled_claims, "claims.json", "claims.md"),
        recorded(
            "Mutation tests", "python -m tools.mutation.run", evidence.mutation, "mutation.json"
        ),
    ]


def verdict_of(parts: Sequence[Section]) -> Verdict:
    return overall([Verdict(part.findings.status, "") for part in parts])


def _made_with() -> str:
    found = versions(("numpy", "stim", "z3-solver"))
    return f"Made with {', '.join(f'{name} {number}' for name, number in found.items())}."


def html(parts: Sequence[Section]) -> str:
    environment = html_environment(FileSystemLoader(Path(__file__).parent))
    environment.tests["code"] = lambda cell: isinstance(cell, Code)
    return environment.get_template("index.html").render(
        title=_TITLE, about=f"{_ORIGIN} {_made_with()}", verdict=verdict_of(parts), sections=parts
    )


def markdown(parts: Sequence[Section]) -> str:
    verdict = verdict_of(parts)
    summary = [f"| [{s.title}](#{s.anchor}) | {_cell(Verdict(*s.findings[:2]))} |" for s in parts]
    blocks = [
        f"# {_TITLE}",
        f"{_MARKS[verdict.status]} **{verdict.status.upper()}.** Parts that pass: {verdict.text}.",
        "\n".join(["| Part | Result |", "| --- | --- |", *summary]),
        f"{_ORIGIN.replace('make report', '`make report`')} {_made_with()} "
        "[index.html](index.html) has the same for a browser.",
    ]
    for part in parts:
        details = ", ".join(f"[{name}]({name})" for name in part.sources)
        blocks += [f"## {part.title}", f"{_cell(Verdict(*part.findings[:2]))}."]
        blocks += [
            "\n".join(_table_lines(item)) if isinstance(item, Table) else _cell(item)
            for item in part.findings.body
        ]
        blocks.append(f"Run: `{part.command}`." + (details and f" Details: {details}."))
    return "\n\n".join(blocks) + "\n"


def _table_lines(table: Table) -> Iterator[str]:
    rule = ["---:" if head in table.numbers else "---" for head in table.heads]
    for row in (table.heads, rule, *(map(_cell, row) for row in table.rows)):
        yield f"| {' | '.join(row)} |"


def _cell(cell: str | Verdict) -> str:
    if isinstance(cell, Verdict):
        return f"{_MARKS[cell.status]} {_cell(cell.text)}"
    if isinstance(cell, Code) and re.fullmatch(r"[\w:./-]+", cell):
        return f"`{cell}`"
    return re.sub(r"[][\\`*_<>|&~$]", r"\\\g<0>", printable(str(cell)).replace("\n", " "))
