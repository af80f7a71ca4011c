"""A target that says nothing does not pass."""

import json

import pytest
import stim

import edem_ref
from edem_ref import Code, Gadget, InputError, Library, Program
from tests.samples import refusal, run

EMPTY = {
    "a.stim": "",
    "b.stim": "# only a comment\n",
    "c.stim": "H 0\nTICK\nX_ERROR(0.1) 0\nREPEAT 3 {\nCX 0 1\n}",
    "d.stim": "DETECTOR\nOBSERVABLE_INCLUDE(0)",
    "a.toml": "format = 1",
    "b.toml": "format = 1\nprograms.main.calls = []",
    "c.toml": 'format = 1\ncodes.bare.qubits = 1\ngadgets.g.realization = "H 0"',
    "d.toml": 'format = 2\ngadgets.g = {realization = "", action = ""}',
    "e.toml": 'format = 2\ngadgets.g = {realization = "", action = "derive"}',
    "a.json": '{"format": 2, "gadgets": {}}',
}


@pytest.mark.parametrize("name", EMPTY)
def test_verify_is_undecided_also_after_an_export(name, tmp_path):
    (tmp_path / name).write_text(EMPTY[name])
    assert run("export", name, "-o", "out.toml", cwd=tmp_path).returncode == 0
    for arguments in ([name], [name, "--strict"], ["out.toml", "--certificate", "hints.json"]):
        result = run("verify", *arguments, cwd=tmp_path)
        assert result.returncode == 2
        assert "there is nothing to check" in result.stdout
    assert not (tmp_path / "hints.json").exists()


@pytest.mark.parametrize("target", [stim.Circuit(), Library(), Program([]), Gadget("g", "")])
def test_in_python(target):
    result = edem_ref.verify(target)
    assert (result.ok, result.verdict) == (False, "undecided")


@pytest.mark.parametrize(
    "target",
    [
        stim.Circuit("MX 0"),
        stim.Circuit("OBSERVABLE_INCLUDE(0) Z0"),
        Code(1, ["Z"]),
        Code(1, [], [["X", "Z"]]),
        Gadget("g", "M 0"),
        Gadget("g", "", outcomes=["1"], action="MPAD 1"),
    ],
)
def test_a_little_is_enough(target):
    assert edem_ref.verify(target, strict=True).ok


def test_a_false_claim_about_nothing_still_fails():
    assert edem_ref.verify(Program([], observables=["1"])).verdict == "fail"


@pytest.mark.parametrize(("name", "gadgets"), [("a.toml", {}), ("a.stim", {"piece0": {}})])
def test_an_empty_certificate_confirms_nothing(name, gadgets, tmp_path):
    (tmp_path / name).write_text(EMPTY[name])
    (tmp_path / "c.json").write_text(json.dumps({"format": 1, "codes": {}, "gadgets": gadgets}))
    result = run("confirm", name, "c.json", cwd=tmp_path)
    assert (result.returncode, result.stdout.split()[-1]) == (2, "UNDECIDED")
    assert "nothing to check" in refusal(
        InputError, edem_ref.certify, edem_ref.load(tmp_path / name)
    )


@pytest.mark.parametrize(
    "target",
    [
        "M 0\nOBSERVABLE_INCLUDE(0) rec[-1]",
        "M(0.1) 0\nDETECTOR rec[-1]",
        "M(0.1) 0\nOBSERVABLE_INCLUDE(0)",
        "M(0.1) 0\nOBSERVABLE_INCLUDE(0) rec[-1] rec[-1]",
        "E(0.1)\nM 0\nOBSERVABLE_INCLUDE(0) rec[-1]",
        "M 0\nOBSERVABLE_INCLUDE(0) rec[-1]\nDEPOLARIZE1(0.1) 0",
        stim.DetectorErrorModel("error(0.1) L0 L0"),
        Gadget("flag", "M(0.1) 0", detectors=["m0"]),
        Gadget("constant", "M(0.1) 0", outcomes=["0"]),
    ],
)
def test_a_vacuous_distance_meets_no_bound(target):
    result = edem_ref.distance(target)
    assert result.vacuous
    assert {bounds.at_least(1) for bounds in (result, *result.observables)} == {None}


def test_nor_does_it_for_all_rounds():
    circuit = "REPEAT 3 {\nM(0.1) 0\nDETECTOR rec[-1]\n}\nOBSERVABLE_INCLUDE(0) rec[-1] rec[-1]"
    assert edem_ref.distance(circuit, all_rounds=True, at_least=3).at_least(3) is None


@pytest.mark.parametrize("all_rounds", [False, True])
@pytest.mark.parametrize(
    ("noise", "end", "vacuous"),
    [
        ("Z", "M 1\nOBSERVABLE_INCLUDE(0) rec[-1]", True),
        ("X", "M 1\nOBSERVABLE_INCLUDE(0) rec[-1]", False),
        ("X", "MPAD 1\nOBSERVABLE_INCLUDE(0) rec[-1]", True),
        ("X", "MPAD(0.1) 1\nOBSERVABLE_INCLUDE(0) rec[-1]", False),
        ("X", "OBSERVABLE_INCLUDE(0) X1 Y1 Z1", True),
        ("X", "OBSERVABLE_INCLUDE(0) Z1\nH 2\nOBSERVABLE_INCLUDE(0) Z1", True),
        ("X", "OBSERVABLE_INCLUDE(0) Z1\nZ_ERROR(0.1) 1\nOBSERVABLE_INCLUDE(0) Z1", False),
        ("X", "OBSERVABLE_INCLUDE(0) Z1", False),
    ],
)
def test_a_fault_must_flip_and_an_observable_must_read(noise, end, vacuous, all_rounds):
    circuit = f"REPEAT 3 {{\n{noise}_ERROR(0.1) 0\nMR 0\nDETECTOR rec[-1]\n}}\n{end}"
    result = edem_ref.distance(circuit, all_rounds=all_rounds, at_least=3)
    assert (result.vacuous, result.at_least(3) is None) == (vacuous, vacuous)


@pytest.mark.parametrize("action", ["", "derive"])
def test_an_action_on_nothing_confirms_nothing(action, tmp_path):
    gadget = f'format = 2\ngadgets.g = {{realization = "", action = "{action}"}}\n'
    (tmp_path / "a.toml").write_text(gadget)
    (tmp_path / "b.toml").write_text(gadget + 'codes.c = {qubits = 1, stabilizers = ["Z"]}')
    hints = edem_ref.certify(edem_ref.load(tmp_path / "b.toml")) | {"codes": {}}
    (tmp_path / "c.json").write_text(json.dumps(hints))
    result = run("confirm", "a.toml", "c.json", cwd=tmp_path)
    assert (result.returncode, result.stdout.split()[-1]) == (2, "UNDECIDED")
