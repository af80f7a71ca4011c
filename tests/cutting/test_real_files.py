"""Circuits fitted to a device, and detectors that stay open: the same model, for less work."""

import random

import pytest
import stim

import edem_ref
from edem_ref.circuits.stim_text import as_circuit
from edem_ref.cutting.flat import cut_circuit
from edem_ref.cutting.piece_gadgets import dense_puller
from edem_ref.fast.analysis import analyse


def fitted(rounds, most=0.01):
    memory = stim.Circuit.generated(
        "surface_code:rotated_memory_x",
        distance=3,
        rounds=rounds,
        after_clifford_depolarization=0.01,
        before_measure_flip_probability=0.01,
    )
    rng, lines = random.Random(1), []
    for instruction in memory.flattened():
        if instruction.name in ("DEPOLARIZE1", "DEPOLARIZE2", "X_ERROR", "MR"):
            for group in instruction.target_groups():
                qubits = " ".join(str(target.value) for target in group)
                lines.append(f"{instruction.name}({rng.uniform(0, most)}) {qubits}")
        else:
            lines.append(str(instruction))
    return stim.Circuit("\n".join(lines))


def against_first(rounds):
    later = (
        f"X_ERROR(0.1) 0 1\nMZZ(0.2) 0 1\nDETECTOR({r}) rec[-1] rec[-{r + 2}]"
        for r in range(rounds)
    )
    return "\n".join(["RX 0 1\nMZZ(0.3) 0 1", *later])


@pytest.mark.parametrize("engine", ["dense", "fast"])
@pytest.mark.parametrize("most", [1e-20, 0.01, 0.7])
def test_each_location_keeps_its_own_probability(engine, most):
    circuit = fitted(5, most)
    program = edem_ref.cut(circuit, engine=engine)
    assert program.to_stim().flattened().detector_error_model() == circuit.detector_error_model()
    ours = edem_ref.compose(program, engine=engine).to_stim()
    assert edem_ref.check(circuit, ours, engine="dense").ok
    assert edem_ref.check(circuit, circuit.detector_error_model(), engine=engine).ok


def test_more_rounds_with_other_probabilities_are_not_analysed_again():
    def work(rounds):
        asked = []
        program = cut_circuit(
            as_circuit(fitted(rounds)), pull=lambda q: asked.append(q) or dense_puller(q)
        )
        assert len(program.gadget_counts) == rounds
        return len(asked), len({id(analyse(g).structure) for g in program.gadget_counts})

    assert work(6) == work(12)


def test_a_channel_that_is_disjoint_in_one_round_only_has_its_own_structure():
    cases = ("0.1, 0.1, 0.1", "0.1, 0.1, 0", "0.1, 0.1, 0.1", "0.2, 0.3, 0", "0.1, 0.1, 0.1")
    text = "".join(f"R 0\nPAULI_CHANNEL_1({p}) 0\nM 0\nDETECTOR rec[-1]\n" for p in cases)
    dem = edem_ref.compose(edem_ref.cut(text), engine="fast", approximate_disjoint_errors=True)
    assert dem.priors == pytest.approx([0.2, 0.2, 0.2, 0.5, 0.2])


def test_rounds_are_joined_only_where_detectors_stay_open():
    text = against_first(40)
    joined, rounds = (edem_ref.cut(text, at=at) for at in ("auto", "rounds"))
    assert (joined.num_calls, rounds.num_calls) == (3, 41)
    ours, expected = (edem_ref.compose(program).to_stim() for program in (joined, rounds))
    assert ours.approx_equals(expected, atol=1e-15)
    assert edem_ref.cut(fitted(9), at="auto").num_calls == edem_ref.cut(fitted(9)).num_calls


def test_a_random_detector_in_joined_rounds_keeps_its_number_and_line():
    text = against_first(40) + "\nMX 0\nMZZ 0 1\nDETECTOR rec[-1] rec[-43]"
    with pytest.raises(edem_ref.ClaimError, match=r"line 125.*D40 .*line 123"):
        edem_ref.cut(text, at="auto")
