"""Where random circuits show Stim and our engines to differ, and what the channels say.

Stim turns depolarizing and Pauli channels into independent faults with an absolute error of about
1e-16. That is within the paper's tolerance, but a mechanism can vanish or appear. For a
Pauli channel that depolarizes fully, the error is 3e-8.
"""

import math

import pytest
import stim

import edem_ref
from edem_ref.channels.stim_circuits import flip_distribution
from edem_ref.oracle.checking import check
from properties.agreement import stims_model
from tests.stim_judge import effects

D0 = frozenset({"D0"})


@pytest.mark.parametrize("engine", ["dense", "fast"])
@pytest.mark.parametrize(
    "noise",
    [
        "DEPOLARIZE1(1e-20) 0",
        "DEPOLARIZE2(1e-20) 0 1",
        "PAULI_CHANNEL_1(1e-20, 0, 0) 0",
        "DEPOLARIZE1(1e-15) 0",
    ],
)
def test_a_tiny_channel_keeps_its_probability(noise, engine):
    text = f"{noise}\nM 0\nDETECTOR rec[-1]"
    (ours,) = edem_ref.compose(edem_ref.cut(text), engine=engine).priors
    assert math.isclose(ours, flip_distribution(text)[D0], rel_tol=1e-9)
    theirs = stim.Circuit(text).detector_error_model()
    # A later Stim may be exact here. Either way, `check` must tell which.
    close = math.isclose(effects(theirs).get(D0, 0), ours, rel_tol=1e-3)
    assert check(text, theirs).verdict == ("AGREES" if close else "AGREES WITH A WARNING")


@pytest.mark.parametrize("engine", ["dense", "fast"])
def test_a_case_that_never_happens_gets_no_mechanism(engine):
    text = """
        MPP X0*X1 Z0*Z1
        PAULI_CHANNEL_1(1e-9, 1e-9, 0) 0
        MPP X0*X1 Z0*Z1
        DETECTOR rec[-2] rec[-4]
        DETECTOR rec[-1] rec[-3]
    """
    assert flip_distribution(text).get(D0, 0) < 1e-25
    assert D0 not in effects(edem_ref.compose(edem_ref.cut(text), engine=engine).to_stim())
    assert check(text, stim.Circuit(text).detector_error_model()).ok


@pytest.mark.parametrize("engine", ["dense", "fast"])
@pytest.mark.parametrize("tag", ["", "[a]"])
def test_a_pauli_channel_that_depolarizes_fully_is_three_fair_coins(engine, tag):
    text = f"""
        MPP X0*X1 Z0*Z1
        PAULI_CHANNEL_1{tag}(0.25, 0.25, 0.25) 0
        MPP X0*X1 Z0*Z1
        DETECTOR rec[-2] rec[-4]
        DETECTOR rec[-1] rec[-3]
    """
    assert [*flip_distribution(text).values()] == pytest.approx([0.25] * 4, abs=1e-15)
    assert edem_ref.compose(edem_ref.cut(text), engine=engine).priors.tolist() == [0.5] * 3
    assert [*effects(stims_model(stim.Circuit(text))).values()] == [0.5] * 3
    theirs = stim.Circuit(text).detector_error_model()
    # A later Stim may be exact here too.
    assert check(text, theirs).ok == ([*effects(theirs).values()] == [0.5] * 3)
    assert check(text, theirs, rtol=1e-7).ok
