"""The sizes that are counted before a program's calls are walked, each at its limit."""

import pytest

import edem_ref
from edem_ref import LimitError

REPETITION = edem_ref.load("repetition:2")


@pytest.mark.parametrize(("rounds", "calls"), [(0, 8), (1, 16), (3, 32), (4, 32), (10**6, 32)])
def test_the_calls_that_folding_leaves_are_counted_first(rounds, calls, monkeypatch):
    # Three preparations, two CNOTs and three readouts; a round is a program of three calls.
    program = REPETITION.program("ghz:3", rounds=rounds)
    monkeypatch.setenv("EDEM_REF_MAX_CALLS", str(calls - 1))
    with pytest.raises(
        LimitError, match=f"with its loops folded, the program has at least {calls} "
    ):
        edem_ref.compose(program, engine="fast")


@pytest.mark.parametrize("rounds", [1, 3, 4, 5, 1000])
def test_a_memory_needs_no_more_calls_than_are_counted(rounds, monkeypatch):
    idle = edem_ref.Gadget("idle", "M(0.1) 0", detectors=["m0"])
    program = edem_ref.Program([edem_ref.Call(idle, repeat=rounds)], observables=[])
    monkeypatch.setenv("EDEM_REF_MAX_CALLS", str(min(rounds, 3)))
    assert edem_ref.compose(program, engine="fast").num_errors == rounds


def test_a_flat_circuit_is_counted_first(monkeypatch):
    gates = edem_ref.Gadget("gates", "H 0 1 2", detectors=[])
    inner = edem_ref.Program([edem_ref.Call(gates)] * 5, observables=[])
    program = edem_ref.Program([edem_ref.Call(inner), edem_ref.Call(inner, repeat=0)] * 5)
    monkeypatch.setenv("EDEM_REF_MAX_TARGETS", "1")
    with pytest.raises(LimitError, match="the flat circuit has at least 100 "):
        program.to_stim()


def test_the_faults_of_a_flat_model_are_counted_first(monkeypatch):
    seen = edem_ref.Gadget("seen", "DEPOLARIZE1(0.1) 0\nM(0.1) 0", detectors=["m0"])
    unseen = seen.replace(detectors=[])
    calls = [edem_ref.Call(seen, repeat=5), edem_ref.Call(unseen, repeat=10**12)]
    program = edem_ref.Program(calls, observables=[])
    monkeypatch.setenv("EDEM_REF_MAX_FLAT_FAULTS", "20")
    assert edem_ref.compose(program).num_errors == 5
    monkeypatch.setenv("EDEM_REF_MAX_FLAT_FAULTS", "19")
    with pytest.raises(LimitError, match=r"at least 20 elementary faults.*--fold-loops"):
        edem_ref.compose(program)
