"""Detectors that are declared long after their measurements, and the tags of declarations."""

from random import Random

import pytest
import stim

from edem_ref import Call, ClaimError, Gadget, InputError, Program, block_grid, check, compose, cut
from edem_ref.circuits.stim_text import as_circuit
from edem_ref.decoding.decomposition.models import decomposed_model
from edem_ref.engines import folded_model
from edem_ref.files.library_reader import parse_library
from edem_ref.files.library_writer import library_data, library_text
from edem_ref.programs.composite import composite_gadget
from edem_ref.verification.smt.cutting import prove_cut
from edem_ref.windows import History, decode, program_span, sequential
from tests.cutting.declarations import declared_later
from tests.decoding.splits import splits_of
from tests.stim_judge import assert_same_dem

SWAPPED = """
    X_ERROR[first](0.125) 0
    M 0
    TICK
    SHIFT_COORDS(10)
    X_ERROR(0.25) 1
    M 1
    SHIFT_COORDS(100)
    DETECTOR[b](2) rec[-1]
    DETECTOR[a](1) rec[-2]
    OBSERVABLE_INCLUDE[z](0) rec[-2]
"""


def memory(rounds):
    noise = ("after_clifford_depolarization", "before_measure_flip_probability")
    return stim.Circuit.generated(
        "surface_code:rotated_memory_z", distance=3, rounds=rounds, **dict.fromkeys(noise, 0.003)
    )


def test_detectors_at_the_end_give_the_gadgets_and_the_errors_of_the_usual_circuit():
    circuit = memory(30).flattened()
    usual, late = cut(circuit), cut(declared_later(circuit)[0])
    assert library_data(late) == library_data(usual) and library_data(late)["format"] == 3
    assert program_span(late).span == 1 and len(late.gadget_counts) <= 5
    assert decode(late, shots=500, commit=3, buffer=3, seed=0).errors < 100


def test_shuffled_detectors_decompose_and_decode_under_their_own_numbers():
    circuit = stim.Circuit(declared_later(memory(8).flattened(), Random(0), shuffled=True)[0])
    program, theirs = cut(circuit), circuit.detector_error_model(decompose_errors=True)
    for options in ({"engine": "dense"}, {"engine": "fast"}, {"fold_loops": True}):
        ours = stim.DetectorErrorModel("".join(decomposed_model(program, **options)))
        assert splits_of(ours) == pytest.approx(splits_of(theirs))
    assert_same_dem(block_grid(program).to_dem(), theirs)
    assert prove_cut(as_circuit(circuit), program).status == "proved"
    shots, flips = circuit.compile_detector_sampler(seed=0).sample(500, separate_observables=True)
    predicted, _ = sequential(History(program), commit=2, buffer=3).compile().decode(shots)
    assert (predicted != flips).sum() < 30


def loop_then_detectors(count, lookbacks):
    text = f"REPEAT {count} {{\nR 0\nX_ERROR(0.125) 0\nM 0\n}}\n"
    return text + "".join(f"DETECTOR rec[-{k}]\n" for k in lookbacks)


@pytest.mark.parametrize(("count", "reached"), [(20, 20), (10**9, 2)])
def test_a_loop_is_unrolled_as_far_as_later_detectors_end_in_it(count, reached):
    program = cut(loop_then_detectors(count, range(1, reached + 1)))
    assert [call.gadget.num_detectors for call in program.calls[-reached:]] == [1] * reached
    assert len(program.calls) <= reached + 3
    model = stim.DetectorErrorModel("".join(folded_model(program)))
    assert splits_of(model) == {frozenset([f"D{d}"]): 0.125 for d in range(reached)}


def test_one_late_detector_does_not_unroll_a_long_loop():
    text = "X_ERROR(0.25) 1\nM 1\nREPEAT 1000000000 {\nH 0\n}\nDETECTOR rec[-1]"
    assert "".join(folded_model(cut(text))).startswith("error(0.25) D0\n")


def test_the_circuit_and_the_library_keep_numbers_coordinates_and_tags():
    data = library_data(cut(SWAPPED))
    assert data["format"] == 3
    assert [call["order"] for call in data["programs"]["main"]["calls"]] == [[1], [0]]
    circuit = parse_library(library_text(cut(SWAPPED))).program().to_stim()
    assert_same_dem(circuit.detector_error_model(), stim.Circuit(SWAPPED).detector_error_model())
    tagged = [(i.name[0], i.tag, len(i.targets_copy())) for i in circuit if i.tag]
    assert tagged == [("X", "first", 1), ("O", "z", 1), ("D", "b", 1), ("D", "a", 1)]
    assert [call.detectors for call in cut(SWAPPED).unrolled_calls()] == [(1,), (0,)]


def test_a_called_program_keeps_its_order():
    twice = Program([Call(cut(SWAPPED), repeat=9)], observables=[])
    theirs = twice.to_stim().detector_error_model()
    for model in (compose(twice, engine="dense"), compose(twice, engine="fast")):
        assert_same_dem(model, theirs)
    assert_same_dem(stim.DetectorErrorModel("".join(folded_model(twice))), theirs)
    assert theirs.get_detector_coordinates()[17] == [991]
    detectors = composite_gadget(twice).contract.detectors
    assert [min(parity.outcomes) for parity in detectors[:4]] == [1, 0, 3, 2]


def test_faults_are_traced_under_the_files_numbers_and_with_their_tags():
    report = str(check(SWAPPED, "error(0.25) D0"))
    assert "missing D1 L0" in report and "X0 from X_ERROR[first] on line 2" in report


@pytest.mark.parametrize("engine", ["dense", "fast"])
def test_a_random_detector_is_named_by_its_number(engine):
    with pytest.raises(ClaimError, match=r"line 5: detector D1 is not"):
        cut("MX 0\nTICK\nM 1\nDETECTOR rec[-1]\nDETECTOR rec[-2]", engine=engine)
    random, fixed = (Gadget(name, f"{name} 0", detectors=["m0"]) for name in ("MX", "M"))
    inner = Program([Call(random, order=[7]), Call(fixed, order=[3])])
    with pytest.raises(ClaimError, match=r"D2 \(m0 in calls\[1\] \(program\) > calls\[0\] \(MX"):
        compose(Program([Call(fixed), Call(inner)], observables=[]), engine=engine)


def test_the_refusal_of_a_random_observable_mentions_pauli_targets():
    with pytest.raises(ClaimError, match=r"L0 is not deterministic.*Pauli targets"):
        cut("MX 0\nOBSERVABLE_INCLUDE(0) rec[-1]")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"order": [1, 2]}, "one number for each detector"),
        ({"order": [0.5]}, "whole number"),
        ({"order": [1], "repeat": 2}, "only a single call"),
        ({"tags": ["a", "b"]}, "room for 1 tag"),
        ({"tags": "a"}, "expected a list"),
        ({"outcome_tags": ["a"]}, "room for 0 tags"),
    ],
)
def test_a_call_refuses_an_order_or_tags_that_do_not_fit(arguments, message):
    with pytest.raises(InputError, match=message):
        Call(Gadget("read", "M 0", detectors=["m0"]), **arguments)
