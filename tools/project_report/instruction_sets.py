"""`verify --strict` on the built-in families and on the libraries in codes/."""

from collections.abc import Mapping
from pathlib import Path

import edem_ref
from edem_ref.windows.facts import span_facts
from tools.project_report.section import Code, Findings, Table, Verdict, overall

FAMILIES = ("repetition:3", "repetition:7", "surface:3", "surface:5", "toric:3", "toric4d:2")


def shipped(root: Path) -> dict[str, str | Path]:
    files = sorted(root.glob("codes/*.toml"))
    return {name: name for name in FAMILIES} | {f"codes/{file.name}": file for file in files}


def instruction_sets(targets: Mapping[str, str | Path]) -> Findings:
    rows, problems = [], []
    for name, target in targets.items():
        try:
            library = edem_ref.load(target)
        except edem_ref.EdemError as error:
            rows.append([Code(name), "", "", "", "", Verdict("fail", "cannot be read")])
            problems.append([Code(name), "reading", error.message])
            continue
        result = edem_ref.verify(library, strict=True)
        passed = sum(check.status == "pass" for check in result.checks)
        open_checks = [c for c in result.checks if c.status not in ("pass", "skipped")]
        problems += [[Code(name), f"{c.subject}: {c.name}", c.message] for c in open_checks]
        status = "incomplete" if result.verdict == "undecided" else result.verdict
        framed = sum((fact.name, fact.value) == ("kind", "framed") for fact in result.facts)
        closed = sum(program.closed for program in library.programs.values())
        counts = len(library.gadgets), framed, closed
        verdict = Verdict(status, f"{passed}/{passed + len(open_checks)}")
        rows.append([Code(name), *map(str, counts), _span(library) if result else "", verdict])
    total = overall([row[-1] for row in rows])
    numbers = ("Gadgets", "Framed", "Closed programs", "Largest span")
    body = [
        "Every code, gadget, contract and closed program is checked, and a warning counts as a "
        "failure. A framed gadget leaves signs in its virtual syndromes. The span is the largest "
        "in the library's own programs.",
        Table(("Target", *numbers, "Checks"), rows, numbers),
    ]
    body += [Table(("Target", "Check", "Problem"), problems)] if problems else []
    return Findings(total.status, f"Libraries that verify: {total.text}", body)


def _span(library: edem_ref.Library) -> str:
    spans = [fact.span for fact in span_facts(library) if fact.kind == "program"]
    return "" if not spans or None in spans else str(max(spans))
