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
        Claim("b", "", ["edem_ref.core.gf2.missing"], ["general", "sampled"]),
        Claim("c", "", ["edem_ref.core.gf2.rank"], ["general"]),
        Claim("e", "", ["edem_ref.core.gf2.rank"], ["general", "general formula"]),
    ]
    found = [
        ("b", Evidence("t1", "sampled", "some", passed=True)),
        ("b", Evidence("t2", "general", "all", passed=False)),
        ("c", Evidence("t3", "general", "all", passed=True)),
        ("c", Evidence("t4", "proved", "all")),
        ("d", Evidence("t5", "general", "all")),
        ("c", Evidence("t6", "general", "all", about="paper")),
        ("e", Evidence("t7", "general", "all", passed=True, about="formula")),
    ]
    assert attach(claims, found) == [
        "t4 needs a scope, and a kind from general, bounded, instance, sampled, example",
        "t5 names d, which is not in claims.toml",
        "t6 is about the code, or a proof about a formula",
        "a has no code",
        "a has no evidence",
        "b has no code at edem_ref.core.gf2.missing",
        "b has no passing evidence of the kind general",
        "b did not pass t2",
        "e has no passing evidence of the kind general",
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

from edem_ref.core.affine import port_slices

@pytest.mark.claim("port-slices", kind="general", scope="runs it")
def test_code(): assert port_slices({}) == {}

@pytest.mark.claim("port-slices", kind="general", scope="types it again")
def test_retyped(): assert 1

@pytest.mark.claim("port-slices", kind="general", scope="runs it", about="formula")
def test_modest(): assert port_slices({}) == {}
"""


def test_the_report_holds_the_real_results(tmp_path):
    (tmp_path / "test_suite.py").write_text(SUITE)
    run = report(tmp_path / "test_suite.py", "-o", tmp_path)
    assert run.returncode == 1
    modest, retyped = sorted(line for line in run.stdout.splitlines() if "port-slices" in line)
    assert modest.endswith("test_modest a formula, but it runs the code")
    assert retyped.endswith("test_retyped when its code is broken")
    records = json.loads((tmp_path / "claims.json").read_text(encoding="utf-8"))
    (window,) = (record for record in records if record["label"] == "def:window")
    results = {e["test"].partition("::test_")[2]: e for e in window["evidence"]}
    assert len(results) == 9
    passed = {name for name, e in results.items() if e["passed"]}
    assert passed == {"passes", "sampled", "code", "retyped", "modest"}
    assert results["sampled"]["examples"] == 4
    assert r"| example | code | a \| b |" in (tmp_path / "claims.md").read_text(encoding="utf-8")
