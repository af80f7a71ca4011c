"""Decomposition, the decoders and the `decode` command."""

import json
import sys
from math import sqrt

import pymatching
import pytest
import stim
from scipy.stats import binomtest

from edem_ref import Call, ClaimError, Gadget, InputError, Program, compose, cut, load
from edem_ref.decoding.sampling import SCHEDULES, wilson_interval
from edem_ref.windows import decode, decompose
from tests.samples import CIRCUITS, CODES, LIBRARIES, run_here
from tests.stim_judge import assert_same_dem


def generated(name, distance, rounds, p):
    noise = ("after_clifford_depolarization", "before_measure_flip_probability")
    return stim.Circuit.generated(name, distance=distance, rounds=rounds, **dict.fromkeys(noise, p))


def matching_errors(circuit, model, shots):
    sampler = circuit.compile_detector_sampler(seed=0)
    detectors, actual = sampler.sample(shots, separate_observables=True)
    predicted = pymatching.Matching.from_detector_error_model(model).decode_batch(detectors)
    return int((predicted != actual).any(axis=1).sum())


def decomposed(circuit):
    return stim.DetectorErrorModel("".join(decompose(compose(cut(circuit)))))


def with_mechanisms(*errors):
    noise = "".join(f"E(0.125) {error}\n" for error in errors)
    detectors = "".join(f"DETECTOR rec[{k}]\n" for k in range(-5, -1))
    return stim.Circuit(f"{noise}M 0 1 2 3 4\n{detectors}OBSERVABLE_INCLUDE(0) rec[-1]")


def test_what_cannot_be_decomposed_is_named_and_goes_to_belief_propagation():
    circuit = with_mechanisms("X0 X1 X2 X4", "X3")
    with pytest.raises(ClaimError, match=r"for 1 of the(.|\n)*error\(0.12\d*\) D0 D1 D2 L0"):
        decomposed(circuit)
    with pytest.raises(ClaimError, match="use the decoder bp-lsd"):
        decode(cut(circuit), shots=10, decoder="pymatching")
    tally = decode(cut(circuit), shots=200, seed=0)
    assert (tally.errors, tally.decoders) == (0, ("bp-lsd",))


@pytest.mark.parametrize("path", CIRCUITS, ids=lambda path: path.stem)
def test_published_circuits_decompose_where_stim_does_and_decode(path):
    circuit = stim.Circuit.from_file(path)
    if circuit.num_detectors > 1500:
        pytest.skip("belief propagation takes about a second for each shot")
    try:
        theirs = circuit.detector_error_model(decompose_errors=True)
    except ValueError:
        with pytest.raises(ClaimError, match="no decomposition"):
            decomposed(circuit)
    else:
        assert_same_dem(ours := decomposed(circuit), theirs)
        expected = matching_errors(circuit, theirs, 5000)
        assert matching_errors(circuit, ours, 5000) <= expected + 3 * sqrt(2 * expected + 1)
    assert decode(cut(circuit), shots=20, seed=0).errors < 8


@pytest.mark.parametrize("schedule", SCHEDULES)
def test_windows_match_whole_history_matching_and_need_their_buffer(schedule):
    program = load("surface:5", p=0.004).program(rounds=15)
    circuit = program.to_stim()
    whole = matching_errors(circuit, circuit.detector_error_model(decompose_errors=True), 10_000)
    buffered, bare = (
        decode(program, shots=10_000, commit=5, buffer=buffer, schedule=schedule, seed=0).errors
        for buffer in (5, 0)
    )
    assert abs(buffered - whole) < 3 * sqrt(2 * whole) < bare - whole


@pytest.mark.parametrize("decoder", ["bp-lsd", "bp-osd"])
@pytest.mark.parametrize(
    ("target", "name"), [("surface:3", "cnot"), (CODES / "bivariate_bicycle.toml", "memory")]
)
def test_belief_propagation_corrects_most_flips(target, name, decoder):
    program = load(target).program(name)
    _, raw = (
        program.to_stim().compile_detector_sampler(seed=0).sample(600, separate_observables=True)
    )
    tally = decode(program, shots=600, commit=1, buffer=3, decoder=decoder, seed=0)
    assert 5 * tally.errors < raw.any(axis=1).sum()


@pytest.mark.parametrize("buffer", [3, 100])
def test_matching_keeps_an_edge_whose_halves_differ_from_it_by_a_logical(buffer):
    program = load(CODES / "repetition.toml").program("bell")
    circuit = program.to_stim()
    whole = matching_errors(circuit, circuit.detector_error_model(decompose_errors=True), 4096)
    tally = decode(program, shots=4096, commit=1, buffer=buffer, decoder="pymatching", seed=0)
    assert tally.errors <= whole + 3 * sqrt(2 * whole + 1)


@pytest.mark.parametrize(
    ("name", "expected"), [("memory", "pymatching"), ("hadamard", "pymatching"), ("cnot", "bp-lsd")]
)
def test_the_default_decoder_matches_only_where_that_suits(name, expected):
    program = load("surface:3").program(name)
    assert decode(program, shots=1, commit=100).decoders == (expected,)
    # The windows that do not hold the CNOT are matched.
    assert set(decode(program, shots=1, commit=3, buffer=3).decoders) == {expected, "pymatching"}


def test_a_likely_y_fault_does_not_join_the_two_graphs_of_a_short_window():
    program = load("surface:3").program("hadamard")
    whole, short = (decode(program, shots=30_000, commit=n, buffer=3, seed=1) for n in (100, 3))
    assert short.errors < whole.errors + 3 * sqrt(2 * whole.errors)


def test_a_cut_at_every_tick_decodes_as_well_as_one_at_rounds():
    circuit = generated("surface_code:rotated_memory_x", 3, 40, 0.003)
    rounds, ticks = (decode(cut(circuit, at=at), shots=3000, seed=0) for at in ("rounds", "ticks"))
    assert rounds.commit + rounds.buffer < 40 and ticks.buffer > 40
    assert abs(rounds.errors - ticks.errors) < 3 * sqrt(2 * rounds.errors)
    assert 0 < rounds.errors < 600 and ticks.unexplained == 0


@pytest.mark.parametrize("path", LIBRARIES, ids=lambda path: path.stem)
@pytest.mark.parametrize("schedule", SCHEDULES)
def test_every_shipped_program_decodes(path, schedule):
    for program in load(path).programs.values():
        if program.closed:
            tally = decode(program, shots=100, commit=2, buffer=6, schedule=schedule, seed=0)
            assert tally.errors < 20


@pytest.mark.parametrize("decoder", ["pymatching", "bp-lsd", "bp-osd"])
def test_likely_and_certain_faults_are_expected(decoder):
    text = "X_ERROR(1) 0 1\nX_ERROR(0.9) 2\nM 0 1 2\nDETECTOR rec[-1]\nDETECTOR rec[-2]\n"
    text += "".join(f"OBSERVABLE_INCLUDE({k}) rec[-{k + 1}]\n" for k in range(3))
    assert decode(cut(text), shots=100, decoder=decoder).errors == 0


@pytest.mark.parametrize("decoder", ["pymatching", "bp-lsd", "bp-osd"])
@pytest.mark.parametrize("other", [0.9, 0.4])
def test_likely_faults_on_the_same_detectors_are_told_apart(decoder, other):
    text = f"X_ERROR(1) 0\nX_ERROR({other}) 1\nM 0 1\nDETECTOR rec[-1] rec[-2]\n"
    text += "OBSERVABLE_INCLUDE(0) rec[-2]"
    assert decode(cut(text), shots=100, decoder=decoder, seed=0).errors == 0


def test_discarded_shots_are_left_out_of_the_rate():
    gadget = Gadget("try", "M(0.25) 0 1", detectors=[], success=["m0"], outcomes=["m0 + m1"])
    tally = decode(Program([Call(gadget)]), shots=10_000, seed=0)
    assert tally.discards == pytest.approx(2500, abs=200)
    assert tally.rate == tally.errors / (10_000 - tally.discards) == pytest.approx(0.25, abs=0.02)
    never = decode(Program([Call(gadget.replace(realization="M(1) 0 1"))]), shots=10)
    assert (never.discards, never.rate, never.interval) == (10, None, (0, 1))


@pytest.mark.parametrize(("errors", "shots"), [(0, 10), (3, 1000), (7, 7), (500, 100_000)])
def test_the_interval_is_wilsons(errors, shots):
    expected = binomtest(errors, shots).proportion_ci(method="wilson")
    assert wilson_interval(errors, shots) == pytest.approx(tuple(expected))


@pytest.mark.parametrize("decoder", ["pymatching", "bp-osd"])
def test_a_missing_decoder_names_the_extra(decoder, monkeypatch):
    monkeypatch.setitem(sys.modules, "pymatching", None)
    monkeypatch.setitem(sys.modules, "ldpc", None)
    with pytest.raises(InputError, match="'decode' extra"):
        decode(load("repetition:3").program(), shots=1, decoder=decoder)


def command(*arguments):
    return run_here("decode", *arguments)


def test_the_command_gives_json_and_a_seed_repeats_it():
    arguments = [
        "surface:3",
        "--p",
        0.01,
        "--shots",
        5000,
        "--commit",
        1,
        "--buffer",
        2,
        "--seed",
        7,
    ]
    first, second = (json.loads(command(*arguments, "--json")[1]) for _ in range(2))
    assert first | {"seconds": 0} == second | {"seconds": 0}
    assert (first["format"], first["shots"], first["decoders"]) == (1, 5000, ["pymatching"])
    assert 0 < first["interval"][0] < first["errors"] / 5000 == first["rate"] < first["interval"][1]
    status, text, messages = command(*arguments)
    assert (status, messages) == (0, "") and f"logical errors: {first['errors']:,}\n" in text


def test_the_command_reports_discards_and_unexplained_shots(tmp_path):
    assert "discarded for a violated" in command(CODES / "steane.toml", "--shots", 500)[1]
    # The fault is committed before its detector is seen.
    path = tmp_path / "late.stim"
    path.write_text("X_ERROR(0.5) 0\nTICK\nH 1\nTICK\nM 0\nDETECTOR rec[-1]")
    status, text, messages = command(path, "--cut", "ticks", "--commit", 1, "--buffer", 0, "--json")
    assert status == 0 and 4000 < json.loads(text)["errors"] == json.loads(text)["unexplained"]
    assert "a longer --buffer" in messages and "no observable" in messages


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--shots", 0], "shots must be"),
        (["--commit", 0], "commit must be"),
        (["--buffer", -1], "buffer must be"),
        (["--seed", 2**64], "below 2^64"),
        (["--decoder", "bposd"], "did you mean 'bp-osd'"),
        (["--schedule", "edge"], "unknown schedule"),
        (["--rounds", 10**12], "the limit is"),
    ],
)
def test_the_command_refuses_unusable_options(arguments, message):
    status, text, messages = command("repetition:3", *arguments)
    assert (status, text) == (2, "") and message in messages


def test_the_command_refuses_a_random_observable_and_accepts_an_empty_circuit(tmp_path):
    path = tmp_path / "circuit.stim"
    path.write_text("MX 0\nOBSERVABLE_INCLUDE(0) rec[-1]")
    status, _, messages = command(path)
    assert status == 1 and "not deterministic" in messages
    path.write_text("")
    for schedule in SCHEDULES:
        assert json.loads(command(path, "--schedule", schedule, "--json")[1])["errors"] == 0


def test_the_command_postselects_lists_observables_and_gives_no_rate_without_one(tmp_path):
    path = tmp_path / "marked.stim"
    path.write_text("M(1) 0\nM(0.5) 1\nM 2\nDETECTOR(0, 0, 0, 1) rec[-2]\n")
    status, text, messages = command(path, "--json")
    assert (status, json.loads(text)["rate"], json.loads(text)["interval"]) == (0, None, None)
    assert "edem-ref: the fourth coordinate marks 1 detector" in messages
    assert "logical error rate: none" in command(path)[1]
    path.write_text(path.read_text() + "X_ERROR(0.25) 2\nM 2\nOBSERVABLE_INCLUDE(1) rec[-1]")
    status, text, messages = command(path, "--postselect")
    assert (status, messages) == (0, "") and "discarded by postselection: " in text
    assert "  in L0: 0\n  in L1: 1," in text


def test_dem_writes_what_it_cannot_decompose_whole_on_request(tmp_path):
    with_mechanisms("X0 X1 X2 X4").to_file(path := tmp_path / "heavy.stim")
    arguments = ["dem", path, "--decompose-errors", "--fold-loops"]
    assert run_here(*arguments)[0] == 1
    status, text, _ = run_here(*arguments, "--ignore-decomposition-failures")
    assert status == 0 and text.startswith("error(0.125) D0 D1 D2 L0\n")
