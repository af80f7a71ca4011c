"""The claims, the property runs and the mutation run, from the records that they wrote."""

import json
from pathlib import Path

from edem_ref.files.text import read_text
from tools.claims import COLUMNS, Claim, Evidence, gaps, registry
from tools.deep_run import EXAMPLES
from tools.mutation.groups import GROUPS, LEAST_KILLED, package_lines
from tools.project_report.section import (
    Code,
    Findings,
    Table,
    Verdict,
    fraction,
    overall,
    status_of,
)
from tools.sources import deep_run_hash


def _claims(path: Path) -> list[Claim]:
    """Each claim of the registry, so that one that the file lacks shows as without evidence."""
    recorded = {record["label"]: record["evidence"] for record in json.loads(read_text(path))}
    claims = registry()
    for claim in claims:
        claim.evidence = [Evidence(**evidence) for evidence in recorded.get(claim.label, ())]
    return claims


def _verdict(claim: Claim) -> Verdict:
    if failed := sum(evidence.passed is False for evidence in claim.evidence):
        return Verdict("fail", f"{failed} failing")
    if any(evidence.passed is None for evidence in claim.evidence):
        return Verdict("incomplete", "not run")
    gap = next(gaps(claim), None)
    return Verdict("incomplete", gap) if gap else Verdict("pass", "supported")


def claims(path: Path) -> Findings:
    rows = []
    for claim in _claims(path):
        passed = [evidence.column for evidence in claim.evidence if evidence.passed]
        counts = [str(passed.count(kind) or "") for kind in COLUMNS]
        rows.append([Code(claim.label), *counts, _verdict(claim)])
    total = overall([row[-1] for row in rows])
    text = (
        "The numbers count passing test cases. General evidence holds for all sizes, bounded for "
        "every instance up to a size, and instance for all runs of one circuit. Sampled evidence "
        "is on random inputs, and an example is on fixed ones. The last two kinds are about a "
        "formula, and the others run the shipped code."
    )
    table = Table(("Claim", *COLUMNS, "Status"), rows, COLUMNS)
    headline = f"Claims with the evidence that they need: {total.text}"
    return Findings(total.status, headline, [text, table])


def sampled_claims(path: Path) -> Findings:
    rows, tests = [], {}
    for claim in _claims(path):
        own = {e.test: e for e in claim.evidence if e.kind == "sampled"}
        if own or "sampled" in claim.required:
            examples = sum(e.examples or 0 for e in own.values() if e.passed)
            rows.append([Code(claim.label), _passing(own), f"{examples:,}" if examples else ""])
            tests |= own
    total = sum(e.examples or 0 for e in tests.values() if e.passed)
    text = (
        "The examples are those on which a passing Hypothesis test ran to its end. A test can "
        "serve several claims, and the total counts it once."
    )
    lacking = sum(row[1].text == "none" for row in rows)
    return Findings(
        overall([row[1] for row in rows]).status,
        f"Property tests that pass: {_passing(tests).text}, on {total:,} examples"
        + (f"; claims that lack one: {lacking}" if lacking else ""),
        [text, Table(("Claim", "Tests", "Examples"), rows, ("Examples",))],
    )


def _passing(tests: dict[str, Evidence]) -> Verdict:
    results = [evidence.passed for evidence in tests.values()]
    if not results:
        return Verdict("incomplete", "none")
    return fraction(results.count(True), len(results) - results.count(None), len(results))


def deep_run(path: Path) -> Findings:
    run = json.loads(read_text(path))
    count, bad = run["count"], run["num_disagreements"]
    headline = f"Disagreements: {bad:,} in {count:,} examples, seed {run['seed']}"
    body = [
        "Seeded random inputs through the dense engine, the fast engine and Stim. Stim converts "
        "PAULI_CHANNEL_1(0.25, 0.25, 0.25) inexactly, so it gets that channel as DEPOLARIZE1(0.75)."
    ]
    if stale := run["source_sha256"] != deep_run_hash():
        headline += ", on earlier source"
        body.append("The engines, the generators or the judge have been edited since this run.")
    headline += f"; a full run has {EXAMPLES:,}" if count < EXAMPLES else ""
    rows = [[f"Examples: {kind}", f"{number:,}"] for kind, number in run["kinds"].items()]
    names = {
        "refused": "Refused by all three as not deterministic",
        "folded": "Models also compared with folded loops",
        "models": "Models compared",
        "mechanisms": "Mechanisms compared",
    }
    rows += [
        [names.get(name, f"Models {name.replace('_', ' ')}"), f"{number:,}"]
        for name, number in run["tally"].items()
    ]
    rows.append(["Seconds of processor time", f"{run['cpu_seconds']:,.0f}"])
    body.append(Table(("What", "Count"), rows, ("Count",)))
    if bad:
        listed = [[str(d["number"]), d["kind"], d["problem"][:300]] for d in run["disagreements"]]
        body.append(Table(("Example", "Kind", "Disagreement"), listed))
    versions = ", ".join(f"{name} {number}" for name, number in run["versions"].items())
    body.append(f"Run with {versions}.")
    status = status_of(failing=bad, incomplete=stale or count < EXAMPLES)
    return Findings(status, headline, body)


def mutation(path: Path) -> Findings:
    recorded = json.loads(read_text(path))["folders"]
    runs = {name: recorded[name] for name in GROUPS if name in recorded}
    heads = ("mutants", "killed")
    total = {head: sum(run[head] for run in runs.values()) for head in heads}
    coverage = {
        name: _coverage(runs.get(name), group.source_hash) for name, group in GROUPS.items()
    }
    rows = [
        [
            Code(name),
            *(f"{runs[name][h]:,}" if name in runs else "" for h in heads),
            covered or "all",
        ]
        for name, covered in coverage.items()
    ]
    partial = [name for name, covered in coverage.items() if covered]
    weak = [name for name, run in runs.items() if run["killed"] < LEAST_KILLED * run["mutants"]]
    lines, left_out = package_lines()
    headline = (
        f"Mutants killed: {total['killed']:,} of {total['mutants']:,}; "
        f"lines of the package that are not mutated: {left_out.total():,} of {lines:,}"
    )
    headline += f"; under {LEAST_KILLED:.0%}: {', '.join(weak)}" * bool(weak)
    headline += f"; without a full and current run: {', '.join(partial)}" * bool(partial)
    text = (
        "Each mutant is one small change to a function, tried against the quick tests that run it. "
        "A survivor may change no result, or may show a gap in the tests."
    )
    folders = ", ".join(f"{count:,} in {folder}" for folder, count in left_out.most_common())
    rest = (
        f"The lines that are not mutated are {folders}. In the other files, the statements "
        "outside functions are not mutated either."
    )
    table = Table(("Group", *heads, "tried"), rows, heads)
    return Findings(status_of(failing=weak, incomplete=partial), headline, [text, table, rest])


def _coverage(run: dict | None, source_hash: str) -> str:
    """How a group's run falls short of all the mutants of today's source, if it does."""
    if run is None:
        return "not run"
    sample = [f"a sample from {run['all_mutants']:,}"] if run.get("sample_seed") is not None else []
    return ", ".join(sample + ["on earlier source"] * (run.get("source_sha256") != source_hash))
