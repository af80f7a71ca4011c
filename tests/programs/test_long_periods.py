"""Loops that come back to their state only after hundreds of iterations."""

import pytest
import stim

from tests.samples import run_here
from tests.stim_judge import assert_same_dem


def turn(qubits):
    return "SWAP " + " ".join(f"{q} {q + 1}" for q in qubits[:-1])


# The rings come round together after 16 * 17 turns. The register steps by x^10 + x^3 + 1, which is
# primitive, so it passes through all its states but zero.
STEPS = {272: f"{turn(range(16))}\n{turn(range(16, 33))}", 1023: f"{turn(range(10))}\nCX 9 2"}


def circuit(period, count):
    return (
        f"REPEAT {count} {{\n{STEPS[period]}\nX_ERROR(0.0001) 0 16\n"
        "MR(0.125) 40\nDETECTOR rec[-1]\n}\nM 0 16\nOBSERVABLE_INCLUDE(0) rec[-1] rec[-2]\n"
    )


@pytest.mark.parametrize("period", STEPS)
def test_the_samples_have_these_periods(period):
    step = stim.Circuit(STEPS[period]).to_tableau()
    assert [n for n in range(1, period + 1) if step**n == stim.Tableau(len(step))] == [period]


def folded(folder, period, count):
    """The files of the circuit, and of the model that `dem --fold-loops` gives."""
    source, model = folder / "loop.stim", folder / "loop.dem"
    source.write_text(circuit(period, count))
    assert run_here("dem", source, "--fold-loops", "-o", model) == (0, "", "")
    assert "repeat" in model.read_text()
    return source, model


@pytest.mark.parametrize("period", STEPS)
def test_the_folded_model_is_stims(tmp_path, period):
    source, model = folded(tmp_path, period, 10 * period + 50)
    theirs = stim.Circuit.from_file(source).detector_error_model()
    assert_same_dem(stim.DetectorErrorModel.from_file(model), theirs)


@pytest.mark.parametrize("period", STEPS)
def test_a_million_iterations_fold_and_pass_check_and_verify(tmp_path, period):
    source, model = folded(tmp_path, period, 10**6)
    assert len(model.read_text().splitlines()) < 10 * period
    stim.Circuit.from_file(source).detector_error_model().to_file(theirs := tmp_path / "stim.dem")
    for candidate in model, theirs:
        status, output, _ = run_here("check", source, candidate)
        assert (status, output.split()[0]) == (0, "AGREES")
    status, output, _ = run_here("verify", source)
    assert status == 0 and output.splitlines()[-1].startswith("PASS")
