"""Spans, proofs, reports and certificates, as `verify` offers them."""

import json
import re

import pytest
import stim
from typer.testing import CliRunner

import edem_ref
from edem_ref.cli.main import app
from edem_ref.files.library_reader import parse_library
from tests.samples import LIBRARY, memory_circuit, run


def proofs(result):
    return {(c.subject, c.name): c.status for c in result.checks if c.name.startswith("smt")}


def test_a_false_contract_is_refuted_by_z3_too():
    right = edem_ref.verify(parse_library(LIBRARY), smt=True)
    assert list(proofs(right).values()) == ["pass"] * 18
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
    assert [f.value for f in facts if f.name == "span"] == [
        "2, bandwidth 2: a fault flips detectors at most 2 calls later; each round is one call"
    ]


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


def test_a_check_that_a_limit_stopped_is_no_failure_under_strict():
    circuit = stim.Circuit("REPEAT 100000000 {\nMR 0\nDETECTOR rec[-1]\n}")
    assert [edem_ref.verify(circuit, strict=s).verdict for s in (False, True)] == [
        "pass",
        "undecided",
    ]


def test_a_verdict_says_that_it_took_sweep_bits_as_zero():
    result = edem_ref.verify(parse_library(LIBRARY.replace("MXX", "CZ sweep[0] 0\nMXX")))
    assert str(result).count("with all sweep bits 0") == 1


def test_the_span_of_a_shortened_loop_is_not_stated_as_exact():
    circuit = stim.Circuit("REPEAT 5000 {\nX_ERROR(0.1) 0\nM 0\nDETECTOR rec[-1]\n}")
    (span,) = (f.value for f in edem_ref.verify(circuit, spans=True).facts if f.name == "span")
    assert span.endswith("perhaps more at full length")


RANDOM_AND_MISSING = "M 0\nH 0\nM 0\nDETECTOR rec[-1]"


def test_the_problems_stand_again_before_the_verdict():
    *listing, heading, warning, failure, verdict = str(
        edem_ref.verify(stim.Circuit(RANDOM_AND_MISSING))
    ).splitlines()
    assert (heading, verdict) == ("Problems found above:", "FAIL (1 pass, 1 warning, 1 fail)")
    assert warning.startswith("  warning    circuit, completeness: ")
    assert failure.startswith("  FAIL       circuit, detectors: D0 ")
    assert failure.replace("circuit, ", "", 1) in listing
    assert "Problems" not in str(edem_ref.verify(parse_library(LIBRARY)))


def test_quiet_keeps_the_problems_their_witnesses_and_the_exit_code():
    whole, quiet = (run("verify", "-", *flag, input=RANDOM_AND_MISSING) for flag in ([], ["-q"]))
    assert (whole.returncode, quiet.returncode) == (1, 1)
    listing = whole.stdout.partition("\n\n")[0].splitlines()
    expected = [line for line in listing if not line.startswith("  pass")]
    assert len(expected) < len(listing)
    assert sorted(quiet.stdout.splitlines()[:-1]) == sorted(expected)
    assert re.fullmatch(r"PASS \(.*\)\n", run("verify", "repetition:2", "--quiet").stdout)


@pytest.mark.parametrize(
    ("text", "code"),
    [("MR 0\nDETECTOR rec[-1]", 0), ("REPEAT 100000000 {\nH 0\nMR 0\nDETECTOR rec[-1]\n}", 1)],
    ids=["right", "long and wrong"],
)
def test_a_circuit_takes_all_options_at_once(tmp_path, monkeypatch, text, code):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a.stim").write_text(text)
    words = ["verify", "a.stim", "--smt", "--report", "a.html", "--certificate", "a.json"]
    assert CliRunner().invoke(app, words).exit_code == code
    assert (tmp_path / "a.html").exists()
