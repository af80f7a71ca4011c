"""Spans, proofs, reports and certificates, as `verify` offers them."""

import json

import pytest

import edem_ref
from edem_ref.files.library_reader import parse_library
from tests.samples import LIBRARY, memory_circuit, run


def proofs(result):
    return {(c.subject, c.name): c.status for c in result.checks if c.name.startswith("smt")}


def test_a_false_contract_is_refuted_by_z3_too():
    right = edem_ref.verify(parse_library(LIBRARY), smt=True)
    assert list(proofs(right).values()) == ["pass"] * 12
    wrong = edem_ref.verify(parse_library(LIBRARY.replace("m0 + v0.0", "m0 + v0.0 + 1")), smt=True)
    assert proofs(wrong)["gadget check", "smt contract"] == "fail"
    assert proofs(wrong)["gadget read", "smt contract"] == "pass"


def test_a_time_out_is_undecided_and_no_pass():
    result = edem_ref.verify(parse_library(LIBRARY), smt=True, smt_seconds=1e-9)
    assert (set(proofs(result).values()), result.verdict) == ({"undecided"}, "undecided")


def test_spans_are_printed():
    assert "span: 1 when repeated" in run("verify", "surface:3").stdout
    # A reset error stays with the round before the one that it spoils.
    facts = edem_ref.verify(memory_circuit(), spans=True).facts
    assert [f.value for f in facts if f.name == "span"] == ["2, bandwidth 2, cut into rounds"]


@pytest.mark.parametrize(
    ("name", "text"), [("a.toml", LIBRARY), ("a.stim", str(memory_circuit()))], ids=["toml", "stim"]
)
def test_a_report_and_a_certificate_from_one_run(tmp_path, name, text):
    (tmp_path / name).write_text(text)
    options = ["--json", "--report", "a.html", "--certificate", "a.json"]
    assert json.loads(run("verify", name, *options, cwd=tmp_path).stdout)["ok"]
    assert f"<title>PASS: {name}</title>" in (tmp_path / "a.html").read_text(encoding="utf-8")
    assert run("confirm", name, "a.json", cwd=tmp_path).stdout.endswith("\nCONFIRMED\n")


def test_a_failing_library_gets_a_report_and_no_certificate(tmp_path):
    (tmp_path / "a.toml").write_text(LIBRARY.replace('"I 0"', '"Z 0"'))
    result = run("verify", "a.toml", "--report", "a.html", "--certificate", "a.json", cwd=tmp_path)
    assert (result.returncode, "no certificate" in result.stderr) == (1, True)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.html", "a.toml"]
