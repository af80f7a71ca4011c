"""The project's own report shows a missing, partial or failing result as just that."""

import json
from dataclasses import asdict

import pytest

from edem_ref.oracle.sweep.journal import Record
from edem_ref.oracle.sweep.source import sweep_hash
from edem_ref.oracle.sweep.table import TABLE, configurations
from tests.samples import LIBRARY
from tools import sources
from tools.claims import Evidence, registry
from tools.deep_run import starting_report
from tools.mutation.groups import GROUPS
from tools.project_report import pages
from tools.project_report.validation import PAPER_ROWS
from tools.sources import source_hash


def sweep_lines(wanted, agrees=True):
    same = {"format": 2, "effects": 2, "unmatched": 0, "max_difference": 1e-16, "stim": "1.16"}
    same["source"] = sweep_hash()
    return [Record(**same, **c._asdict(), agrees=agrees).line for c in wanted]


@pytest.fixture
def folder(tmp_path):
    """Made-up results in which everything passes."""
    (tmp_path / "validation.jsonl").write_text("".join(sweep_lines(configurations())))
    run = starting_report(tmp_path / "deep_run.json", 5) | {"count": 200_000}
    (tmp_path / "deep_run.json").write_text(json.dumps(run))
    counts = {"mutants": 20, "killed": 19}
    groups = {name: counts | {"source_sha256": g.source_hash} for name, g in GROUPS.items()}
    (tmp_path / "mutation.json").write_text(json.dumps({"folders": groups}))
    claims = registry()
    for claim in claims:
        claim.evidence = [
            Evidence(need, need.split()[0], "all", True, 7, *need.split()[1:])
            for need in claim.required
        ]
    (tmp_path / "claims.json").write_text(json.dumps(list(map(asdict, claims))))
    return tmp_path


def report(folder, targets=()):
    """The parts that do not pass, and the Markdown."""
    parts = pages.sections(folder, dict(targets))
    markdown, html = pages.markdown(parts), pages.html(parts)
    verdict = pages.verdict_of(parts).status.upper()
    assert f"**{verdict}.**" in markdown
    assert f'<span class="verdict">{verdict}<' in html
    assert str(folder) not in markdown + html
    assert "<i>" not in html + markdown.replace("\\<", "")
    statuses = {p.title: p.findings.status for p in parts if p.findings.status != "pass"}
    assert (verdict == "PASS") == (not statuses)
    return statuses, markdown


def edit(path, change):
    data = json.loads(path.read_text())
    change(data)
    path.write_text(json.dumps(data))


def test_the_papers_rows_are_ours():
    assert tuple(len(row.configurations()) for row in TABLE) == PAPER_ROWS


def test_complete_results_pass(folder):
    statuses, text = report(folder, {"repetition:2": "repetition:2"})
    assert statuses == {}
    assert "| Effects compared | 496,696,358 | 3,672 |" in text
    assert "0 in 200,000 examples, seed 5." in text
    assert "Property tests that pass: 1/1, on 7 examples" in text


def test_missing_results_are_incomplete(tmp_path):
    assert list(report(tmp_path)[0].values()) == ["incomplete"] * 5


def test_repeated_and_foreign_lines_do_not_fill_a_sweep(folder):
    first, *rest = configurations()
    lines = sweep_lines([*rest, rest[0], first._replace(rounds=77)])
    (folder / "validation.jsonl").write_text("".join(lines) + lines[0][:30])
    statuses, text = report(folder)
    assert statuses == {"Validation table": "incomplete"}
    assert "1,835/1,836, 1 not run" in text


def test_a_disagreement_fails_a_sweep_even_beside_a_success(folder):
    lines = sweep_lines(configurations()[:1], agrees=False) + sweep_lines(configurations())
    (folder / "validation.jsonl").write_text("".join(lines))
    statuses, text = report(folder)
    assert statuses == {"Validation table": "fail"}
    assert "❌ 215/216, 1 failing" in text
    assert str(configurations()[0]) in text


def test_a_sweep_of_other_code_is_incomplete(folder):
    path = folder / "validation.jsonl"
    path.write_text(path.read_text().replace(sweep_hash(), "0", 1))
    statuses, text = report(folder)
    assert statuses == {"Validation table": "incomplete"}
    assert "on earlier source" in text


def test_a_stale_and_a_failing_mutation_run(folder):
    def change(group, **values):
        edit(folder / "mutation.json", lambda run: run["folders"][group].update(values))

    count = len(GROUPS)
    assert f"Mutants killed: {19 * count} of {20 * count};" in report(folder)[1]
    change("dense", source_sha256="0")
    change("windows", sample_seed=0, all_mutants=1500)
    edit(folder / "mutation.json", lambda run: run["folders"].pop("checker"))
    statuses, text = report(folder)[:2]
    assert statuses == {"Mutation tests": "incomplete"}
    assert "without a full and current run: checker, dense, windows" in text
    change("core", killed=18)
    statuses, text = report(folder)[:2]
    assert statuses == {"Mutation tests": "fail"} and "under 95%: core;" in text


def test_the_report_counts_the_lines_that_are_not_mutated(folder):
    def lines(paths):
        return sum(path.read_bytes().count(b"\n") for path in paths)

    package = sources.ROOT / "edem_ref"
    total = lines(package.rglob("*.py"))
    mutated = lines(sources.ROOT / path for group in GROUPS.values() for path in group.paths)
    text = report(folder)[1]
    assert f"not mutated: {total - mutated:,} of {total:,}" in text
    assert f"{lines(package.glob('fast/*.py')):,} in fast/" in text
    assert not [name for name in ("core", "programs", "checker") if f" in {name}/" in text]


def test_source_that_has_moved_is_not_left_out_of_a_hash():
    with pytest.raises(FileNotFoundError, match="edem_ref/moved"):
        source_hash(["edem_ref/dense/*.py", "edem_ref/moved/*.py"])


@pytest.mark.parametrize(
    ("edited", "same"),
    [
        ('"""Module."""\n\n\ndef f(a=0):\n    """Other."""\n    return (a, "#")  # Why.\n', True),
        ("def f(a=0): return a, '#'", True),
        ("def f(a=False): return a, '#'", False),
        ("def f(a=None): return a, '#'", False),
        ("def f(a=0): return a, '#!'", False),
        ("def f(a=0): return '#', a", False),
    ],
)
def test_the_hash_follows_the_code_and_not_its_comments(tmp_path, monkeypatch, edited, same):
    monkeypatch.setattr(sources, "ROOT", tmp_path)
    (tmp_path / "a.py").write_text('def f(a=0):\n    """Text."""\n    return a, "#"\n')
    (tmp_path / "b.py").write_text(edited)
    assert (source_hash(["a.py"]) == source_hash(["b.py"])) == same


def test_a_short_a_stale_and_a_failing_deep_run(folder):
    path = folder / "deep_run.json"
    edit(path, lambda run: run.update(count=199_999))
    assert report(folder)[0] == {"Deep run": "incomplete"}
    edit(path, lambda run: run.update(count=200_000, source_sha256="0"))
    statuses, text = report(folder)
    assert statuses == {"Deep run": "incomplete"}
    assert "on earlier source" in text
    wrong = [{"number": 3, "kind": "circuit", "problem": "<i>a|b\nc"}]
    edit(path, lambda run: run.update(num_disagreements=1, disagreements=wrong))
    statuses, text = report(folder)
    assert statuses == {"Deep run": "fail"}
    assert r"| 3 | circuit | \<i\>a\|b c |" in text


@pytest.mark.parametrize(("passed", "status"), [(False, "fail"), (None, "incomplete")])
def test_a_test_that_did_not_pass(folder, passed, status):
    def spoil(claims):
        sampled = (e for claim in claims for e in claim["evidence"] if e["kind"] == "sampled")
        next(sampled)["passed"] = passed

    edit(folder / "claims.json", spoil)
    assert report(folder)[0] == {"Claims": status, "Property tests": status}


def test_a_claim_that_the_file_lacks(folder):
    edit(folder / "claims.json", lambda claims: claims.pop(0))
    assert report(folder)[0]["Claims"] == "incomplete"


@pytest.mark.parametrize("name", ["validation.jsonl", "deep_run.json", "claims.json"])
@pytest.mark.parametrize("text", ["<i>\n", "[1]\n"])
def test_a_damaged_file_fails(folder, name, text):
    (folder / name).write_text(text)
    statuses, markdown = report(folder)
    assert set(statuses.values()) == {"fail"}
    assert "cannot be read" in markdown


@pytest.mark.parametrize("new", ['["m0 + v0.0 + 1"]', '["<i>"]'])
def test_a_false_or_unreadable_library_fails(folder, new):
    (folder / "pair.toml").write_text(LIBRARY.replace('["m0 + v0.0"]', new))
    assert report(folder, {"<i>": folder / "pair.toml"})[0] == {"Instruction sets": "fail"}
