"""`edem-ref confirm`: its verdicts and exit codes."""

import json

import pytest

import edem_ref
from edem_ref import Code, Gadget, Library, Port
from edem_ref.checker.claims import confirm
from edem_ref.verification.certificate import certify
from tests.checker.certificate_samples import changed, data_of
from tests.samples import memory_circuit, run


def confirming(folder, gadget, certificate, *options):
    edem_ref.save(Library(gadgets=[gadget]), folder / "g.toml")
    text = certificate if isinstance(certificate, str) else json.dumps(certificate)
    (folder / "g.json").write_text(text, encoding="utf-16")
    return run("confirm", "g.toml", "g.json", *options, cwd=folder)


def test_the_command_says_what_it_did_not_confirm(tmp_path):
    lacking = Gadget("a\x1b[2Jb", "M 0", detectors=[])
    for options, status in (([], 0), (["--strict"], 1)):
        result = confirming(tmp_path, lacking, certify(lacking), *options)
        assert result.returncode == status
        assert "unconfirmed  rank" in result.stdout
        assert "not covered  programs" in result.stdout
        assert "\x1b" not in result.stdout
    probed = Gadget("g", "OBSERVABLE_INCLUDE(0) Z0", action="M 0", outcomes=["0"])
    result = confirming(tmp_path, probed, certify(probed))
    assert (result.returncode, result.stdout.split()[-1]) == (2, "UNDECIDED")
    result = confirming(tmp_path, probed, json.dumps(certify(probed))[:-1])
    assert (result.returncode, result.stdout) == (2, "")
    assert "g.json, line 1: not valid JSON" in result.stderr


def test_the_command_rejects_other_logicals_than_the_derived_ones(tmp_path):
    wrong = Gadget("g", "RX 0", outputs=[Port(Code(1), [0])], action="R 0")
    swapped = wrong.replace(outputs=[Port(Code(1, [], [["Z", "X"]]), [0])])
    certificate = changed(certify(swapped), ("codes", "code", "logicals"), [["Z", "X"]])
    assert "the certificate's logical operators" in confirm(data_of(wrong), certificate)[0].text
    result = confirming(tmp_path, wrong, certificate)
    assert (result.returncode, result.stdout) == (1, "")
    assert "not the logical operators that edem-ref derives" in result.stderr


@pytest.mark.parametrize("target", ["surface:3", "memory.stim"])
def test_verify_then_confirm(tmp_path, target):
    (tmp_path / "memory.stim").write_text(str(memory_circuit()))
    assert run("verify", target, "--certificate", "c.json", cwd=tmp_path).returncode == 0
    result = run("confirm", target, "c.json", cwd=tmp_path)
    assert (result.returncode, result.stdout.split("\n")[-2]) == (0, "CONFIRMED")
    other = run("confirm", "surface:2", "c.json", cwd=tmp_path)
    assert (other.returncode, other.stdout) == (1, "")
    assert "c.json does not confirm surface:2" in other.stderr
