"""A preset on a circuit or a library that has no noise."""

import pytest
import stim

import edem_ref
from edem_ref import (
    Call,
    ClaimError,
    Code,
    ConditionalPauli,
    Gadget,
    InputError,
    Library,
    Port,
    Program,
)
from edem_ref.circuits.stim_text import as_circuit, circuit_text
from edem_ref.families.added_noise import noisy_circuit, noisy_library
from edem_ref.families.presets import PRESETS, noise_model
from tests.samples import CIRCUITS, run
from tests.stim_judge import assert_same_dem


def noisy(text, preset="si1000"):
    circuit = noisy_circuit(as_circuit(text.replace("; ", "\n")), noise_model(preset, 0.01))
    return "; ".join(line.strip() for line in circuit_text(circuit).splitlines())


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("H 0", "H 0; DEPOLARIZE1(0.001) 0"),
        ("CZ 0 1 1 2", "CZ 0 1; DEPOLARIZE2(0.01) 0 1; CZ 1 2; DEPOLARIZE2(0.01) 1 2"),
        ("RX 0; RY 1", "RX 0; Z_ERROR(0.02) 0; RY 1; X_ERROR(0.02) 1"),
        ("MRX[a] !0", "MRX[a](0.05) !0; Z_ERROR(0.02) 0"),
        (
            "MPP X0*Z1 X2*X3*X4",
            "MPP(0.05) X0*Z1; DEPOLARIZE2(0.01) 0 1; MPP(0.05) X2*X3*X4; DEPOLARIZE1(0.01) 2 3 4",
        ),
        (
            "M 0; TICK; CX rec[-1] 1; TICK",
            "M(0.05) 0; DEPOLARIZE1(0.01) 0; DEPOLARIZE1(0.001) 1; DEPOLARIZE1(0.02) 1; TICK; "
            "CX rec[-1] 1; TICK",
        ),
        ("R 0; H 1", "R 0; X_ERROR(0.02) 0; H 1; DEPOLARIZE1(0.001) 1; DEPOLARIZE1(0.02) 1"),
        ("CX sweep[0] 0 0 1", "CX sweep[0] 0; CX 0 1; DEPOLARIZE2(0.01) 0 1"),
        ("X_ERROR(0) 0; MPAD 1", "X_ERROR(0) 0; MPAD 1"),
        (
            "H 0; REPEAT 9 {; H 1; }",
            "H 0; DEPOLARIZE1(0.001) 0; DEPOLARIZE1(0.001) 1; "
            "REPEAT 9 {; H 1; DEPOLARIZE1(0.001) 1; DEPOLARIZE1(0.001) 0; }",
        ),
    ],
)
def test_where_the_noise_goes(text, expected):
    assert noisy(text) == expected


@pytest.mark.parametrize("path", [p for p in CIRCUITS if p.stem.endswith("_d5")], ids=str)
def test_si1000_is_the_noise_of_published_circuits(path, tmp_path):
    published = stim.Circuit.from_file(path)
    published.without_noise().to_file(tmp_path / "bare.stim")
    library = edem_ref.load(tmp_path / "bare.stim", noise="SI1000", p=0.001)
    assert_same_dem(edem_ref.compose(library.program()), published.detector_error_model())


@pytest.mark.parametrize("preset", PRESETS)
@pytest.mark.parametrize("suffix", [".toml", ".edem"])
def test_a_family_without_its_noise_gets_it_back(preset, suffix, tmp_path):
    path = tmp_path / f"bare{suffix}"
    edem_ref.save(edem_ref.load("surface:3", noise="xz", p=0), path)
    ours, family = (edem_ref.load(t, noise=preset, p=0.01) for t in (path, "surface:3"))
    assert isinstance(ours, Library) and ours.programs.keys() == family.programs.keys()
    for name in ("hadamard", "cnot"):
        theirs = family.program(name).to_stim().detector_error_model()
        assert_same_dem(edem_ref.compose(ours.program(name)), theirs)


@pytest.mark.parametrize(
    ("text", "error", "message"),
    [
        ("H 0\n\nM(0.1) 0", InputError, "line 3: this M is noisy already"),
        ("H 0\nREPEAT 2 {\nX_ERROR(0.1) 0\n}", InputError, "line 3: this X_ERROR is noisy"),
        ("H 0\nSPP X0*X1*X2", InputError, "line 2: the presets have no noise for a gate on 3"),
        ("R 0\nTICK\nH 0\nM 0\nDETECTOR rec[-1]", ClaimError, "line 5: detector D0"),
    ],
)
def test_refusals_name_the_line_of_the_file(text, error, message, tmp_path):
    (tmp_path / "a.stim").write_text(text)
    with pytest.raises(error, match=f"a.stim, {message}"):
        edem_ref.compose(edem_ref.load(tmp_path / "a.stim", p=0.01).program())


def test_a_conditional_pauli_gets_no_noise_and_derived_claims_stay_derived():
    block = [Port(Code(1), [0])]
    start = Gadget("start", "R 0", outputs=block, action="derive")
    read = Gadget("read", "M 0", inputs=block, action="derive", outcomes="derive")
    calls = [Call(start, [], ["a"]), ConditionalPauli("X0", "a"), Call(read, ["a"])]
    library = noisy_library(Library(programs=[Program(calls)]), noise_model(p=0.25))
    assert all(gadget.derived for gadget in library.gadgets.values())
    assert edem_ref.compose(library.program()).priors.tolist() == [0.375]


def test_a_library_with_noise_is_refused():
    with pytest.raises(
        InputError, match=r"gadgets\.\w+\.realization: its line \d+: this \w+ is noisy"
    ):
        edem_ref.load("steane", noise="xz")


def test_the_commands_take_the_preset():
    text = "R 0\nTICK\nM 0\nDETECTOR rec[-1]"
    done = run("dem", "-", "--noise", "si1000", "--p", 0.1, input=text)
    assert_same_dem(stim.DetectorErrorModel(done.stdout), stim.DetectorErrorModel("error(0.5) D0"))
    assert run("verify", "-", "--p", 0.1, input=text).returncode == 0
    assert "noisy already" in run("verify", "-", "--p", 0.1, input="M(0.1) 0").stderr
