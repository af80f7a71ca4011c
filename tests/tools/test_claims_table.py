"""The claims table is complete, and reports what really happened."""

import json
import subprocess
import sys
from pathlib import Path

from tools.claims import Claim, Evidence, attach

ROOT = Path(__file__).parents[2]


def report(*arguments):
    command = [sys.executable, "-m", "tools.claims_table", *map(str, arguments)]
    return subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=False)


def test_every_claim_has_code_and_evidence_of_each_kind_it_needs():
    result = report("--check")
    assert result.returncode == 0, result.stdout or result.stderr


def test_each_kind_of_gap_is_named():
    claims = [
        Claim("a", "", [], []),
        Claim("b", "", ["edem_ref.algebra.gf2.missing"], ["general", "sampled"]),
        Claim("c", "", ["edem_ref.algebra.gf2.rank"], ["general"]),
    ]
    found = [
        ("b", Evidence("t1", "sampled", "some", passed=True)),
        ("b", Evidence("t2", "general", "all", passed=False)),
        ("c", Evidence("t3", "general", "all", passed=True)),
        ("c", Evidence("t4", "proved", "all")),
        ("d", Evidence("t5", "general", "all")),
    ]
    assert attach(claims, found) == [
        "t4 needs a scope, and a kind from general, bounded, instance, sampled, example",
        "t5 names d, which is not in claims.toml",
        "a has no code",
        "a has no evidence",
        "b has no code at edem_ref.algebra.gf2.missing",
        "b has no passing evidence of the kind general",
        "b did not pass t2",
    ]


SUITE = """
import pytest
from hypothesis import assume, given, strategies as st

pytestmark = pytest.mark.claim("def:window", kind="example", scope="a | b")

@pytest.fixture
def failing_teardown():
    yield
    raise RuntimeError

def test_passes(): assert 1
def test_fails(): assert 0
def test_skipped(): pytest.skip()
def test_teardown(failing_teardown): assert 1

@pytest.mark.xfail
def test_expected_to_fail(): assert 1

@given(st.sampled_from(range(5)))
def test_sampled(n): assume(n)
"""


def test_the_report_holds_the_real_results(tmp_path):
    (tmp_path / "test_suite.py").write_text(SUITE)
    assert report(tmp_path / "test_suite.py", "-o", tmp_path).returncode == 1
    records = json.loads((tmp_path / "claims.json").read_text(encoding="utf-8"))
    (window,) = (record for record in records if record["label"] == "def:window")
    results = {e["test"].partition("::test_")[2]: e for e in window["evidence"]}
    assert len(results) == 6
    assert {name for name, e in results.items() if e["passed"]} == {"passes", "sampled"}
    assert results["sampled"]["examples"] == 4
    assert r"| example | a \| b |" in (tmp_path / "claims.md").read_text(encoding="utf-8")
