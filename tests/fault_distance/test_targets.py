"""The distance of circuits, programs and models, with each witness replayed in Stim."""

import json
import math
from functools import cache

import numpy as np
import pytest
import stim

import edem_ref
from edem_ref import distance
from edem_ref.circuits.instructions import NOISE, Circuit
from edem_ref.circuits.noise import count_faults
from edem_ref.fault_distance.effects import FREE
from edem_ref.oracle.generators.choices import Choices
from edem_ref.oracle.generators.circuits import random_circuit
from edem_ref.oracle.generators.programs import random_program
from edem_ref.programs.flat_circuit import flat_circuit
from edem_ref.programs.rewriting import rewritten
from tests.fault_distance.distance_judges import (
    assert_each_fault_flips_what_it_says,
    assert_exact,
    assert_replays,
    by_syndromes,
    z3_finds_an_error,
)
from tests.samples import CIRCUITS, memory_circuit, refusal

PAIR = "M 0 1\nDETECTOR rec[-1] rec[-2]\nOBSERVABLE_INCLUDE(0) rec[-1]"


def dense_distances(program):
    """From the dense EDEM of the flat circuit, if it is small enough for a table of syndromes."""
    flat = flat_circuit(program)
    if flat.num_detectors + flat.num_observables > 13 or not flat.num_observables:
        return None
    whole = edem_ref.cut(flat, at="none", engine="dense")
    model = edem_ref.edem(whole, compressed=False, approximate_disjoint_errors=True)
    channels, first = model.channels.copy(), 0
    for instruction in flat.unrolled():
        if instruction.name == "E":
            chain = first
        if instruction.name in ("E", "ELSE_CORRELATED_ERROR"):
            channels[first] = chain
        first += count_faults(Circuit((instruction,)))
    possible = model.priors > 0
    return by_syndromes(model.D_F[:, possible], model.O_F[:, possible], channels[possible])


@pytest.mark.parametrize("kind", ["program", "circuit"])
def test_random_targets_have_the_distance_of_their_dense_model(kind):
    seen = []
    for seed in range(70 if kind == "program" else 40):
        choices = Choices.seeded("distance", seed)
        if kind == "program":
            program = random_program(choices, disjoint=True)
        else:
            program = edem_ref.cut(random_circuit(choices))
        if (expected := dense_distances(program)) is not None:
            assert_exact(result := distance(program), expected)
            assert_each_fault_flips_what_it_says(result)
            seen += expected
    assert len(seen) > 10 and 1 in seen


def thinned(program, random):
    """Each gadget keeps a random part of its noise, which makes for many distances."""

    @cache
    def changed(gadget):
        items = [
            i.with_groups(g for g in i.groups if random.random() < 0.5) if i.name in NOISE else i
            for i in gadget.realization.instructions()
        ]
        return gadget.replace(realization=Circuit(tuple(items)))

    def change(call, callee):
        if call.condition:
            return call
        return call.replace(
            gadget=changed(callee) if isinstance(callee, edem_ref.Gadget) else callee
        )

    return rewritten(program, change)


@pytest.mark.claim(
    "distance-bounds",
    kind="instance",
    scope="z3, on the dense models of 8 programs, some framed, with random parts of their noise",
)
@pytest.mark.parametrize(
    "target, name",
    [
        ("repetition:4", "cnot"),
        ("surface_frames", "moved"),
        ("teleportation", "relay_x"),
        ("bacon_shor", "memory_as_subsystem"),
    ],
)
def test_z3_finds_no_lighter_error_in_a_program(target, name):
    whole = edem_ref.load(target).program(name)
    for seed in range(2):
        program = thinned(whole, np.random.default_rng(seed))
        result, model = distance(program), edem_ref.compose(program, engine="dense")
        D_F, O_F = model.check_matrix.toarray(), model.observable_matrix.toarray()
        for k, bounds in enumerate(result.observables):
            assert bounds.exact and bounds.lower > 1
            assert not z3_finds_an_error(D_F, O_F[k], np.full(len(D_F.T), FREE), bounds.lower - 1)
            assert_replays(bounds, k)


def test_every_kind_of_noise_on_a_repetition_code():
    noises = [
        "DEPOLARIZE2(0.1) {0} {1}",
        "PAULI_CHANNEL_1(0.1, 0, 0.2) {0} {1}",
        "PAULI_CHANNEL_2(0.1, 0, 0, 0.1, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0) {0} {1}",
        "E(0.1) X{0}\nELSE_CORRELATED_ERROR(0.1) Y{1}\nELSE_CORRELATED_ERROR(0) X{0} X{1}",
        "HERALDED_ERASE(0.1) {0} {1}\nDETECTOR rec[-1]",
        "HERALDED_PAULI_CHANNEL_1(0.1, 0.1, 0, 0) {0} {1}\nDETECTOR rec[-1] rec[-2]",
        "MZZ(0.1) !{0} {1}\nCX rec[-1] {0}",
        "MPP(0.1) Z{1} Z{0}*Z{1}\nCX rec[-2] {0} rec[-2] {1}\nDETECTOR rec[-1]",
        "MPAD(0.1) 1 0\nCX rec[-1] {1}",
        "X_ERROR(1) {0} {0}",
    ]
    read = "M 0 1 2 3 4\n" + "".join(f"DETECTOR rec[-{k}] rec[-{k + 1}]\n" for k in range(1, 5))
    seen = set()
    for seed in range(60):
        random = np.random.default_rng(seed)
        lines = [text.format(*random.permutation(5)) for text in random.choice(noises, 6)]
        program = edem_ref.cut("\n".join([*lines, read, "OBSERVABLE_INCLUDE(0) rec[-1]"]))
        assert_exact(result := distance(program), expected := dense_distances(program))
        assert_each_fault_flips_what_it_says(result)
        seen.update(expected)
    assert seen >= {3, 4, 5, math.inf}


@pytest.mark.parametrize(
    "task, expected",
    [
        ("repetition_code:memory", 5),
        ("surface_code:rotated_memory_x", 5),
        ("surface_code:unrotated_memory_z", 5),
        ("color_code:memory_xyz", 3),
    ],
)
def test_stims_memories_and_their_models(task, expected):
    circuit = memory_circuit(task, distance=5)
    assert_exact(distance(circuit), [expected])
    model = circuit.detector_error_model(decompose_errors=True, ignore_decomposition_failures=True)
    assert_exact(distance(model), [expected])


def test_a_surface_code_needs_only_the_cycles_of_one_basis():
    result = distance(edem_ref.load("surface:9").program(rounds=3))
    assert_exact(result, [9])
    assert result.lower_by.startswith("the shortest cycle in the graph of 200 of the 320 detectors")


def test_faults_count_although_their_probabilities_cancel():
    circuit = f"X_ERROR(1) 0 0 1 1\n{PAIR}"
    assert edem_ref.compose(edem_ref.cut(circuit)).num_errors == 0
    assert_exact(distance(circuit), [2])


def test_a_fault_that_never_happens_does_not_count():
    assert_exact(distance(f"X_ERROR(0.1) 0 1\nE(0) X0 X1\n{PAIR}"), [2])
    assert_exact(distance(f"E(1) X0\nELSE_CORRELATED_ERROR(1) X0 X1\n{PAIR}"), [math.inf])
    assert_exact(distance(stim.DetectorErrorModel("error(0) L0\nerror(1) D0 L0\nerror(1) D0")), [2])


def test_the_cases_of_one_channel_exclude_each_other():
    either = "E(0.1) X0\nELSE_CORRELATED_ERROR(0.1) X1\n"
    assert_exact(distance(either + PAIR), [math.inf])
    assert_exact(distance(either + either + PAIR), [2])


def test_erasures_alone_are_always_heralded():
    qubits = " ".join(map(str, range(25)))
    heralds = "".join(f"DETECTOR rec[-{k + 1}]\n" for k in range(25))
    checks = "".join(f"DETECTOR rec[-{k}] rec[-{k + 1}]\n" for k in range(1, 25))
    circuit = f"HERALDED_ERASE(0.1) {qubits}\n{heralds}M {qubits}\n{checks}"
    assert_exact(distance(circuit + "OBSERVABLE_INCLUDE(0) rec[-1]"), [math.inf])


def test_the_parts_of_a_decomposed_error_are_one_fault():
    model = stim.DetectorErrorModel("error(0.1) D0 L0 ^ D1\nerror(0.1) D0 ^ D2\nerror(0.1) D1 D2")
    assert_exact(distance(model), [3])
    assert_exact(distance(stim.DetectorErrorModel("error(0.1) D0 L0 ^ D0")), [1])


def test_detectors_may_have_huge_numbers():
    far = 10**15
    result = distance(stim.DetectorErrorModel(f"error(0.1) D{far} L0\nerror(0.1) D{far}"))
    assert [fault.detectors for fault in result.witness] == [(far,), (far,)]


@pytest.mark.parametrize("success, expected", [([], 1), (["m0 + m1"], 2)])
def test_a_success_bit_catches_faults_as_a_detector_does(success, expected):
    read = edem_ref.Gadget("read", "M(0.1) 0 1", outcomes=["m0"], detectors=[], success=success)
    program = edem_ref.Program([edem_ref.Call(read, name="z")], observables=["z.0"])
    assert_exact(distance(program), [expected])


def test_detectors_that_are_declared_late_keep_their_numbers():
    text = "M(0.1) 0\nTICK\nM(0.1) 0\nTICK\nM(0.1) 0\nDETECTOR rec[-1] rec[-2]\n"
    result = distance(text + "DETECTOR rec[-2] rec[-3]\nOBSERVABLE_INCLUDE(0) rec[-1]")
    assert [fault.detectors for fault in result.witness] == [(1,), (0, 1), (0,)]


def test_a_witness_names_the_line_that_was_written():
    text = "R 5 7\nM 9\nREPEAT 4 {\nM 9\n}\nE[leak](0.1) Y5 Z9\nM[read](0.1) 9 7 5\n"
    result = distance(text + "DETECTOR rec[-1] rec[-2]\nOBSERVABLE_INCLUDE(1) rec[-2]")
    assert str(result).splitlines()[-2:] == [
        "  Y5*Z9 from E[leak] on line 6: flips D0",
        "  a flip of outcome 6 from M[read] on line 7: flips D0 L1",
    ]
    first = json.loads(json.dumps(result.to_data()))["witness"][0]
    assert first == {
        "number": 0,
        "detectors": [0],
        "observables": [],
        "call": None,
        "position": 5,
        "gadget": None,
        "line": 6,
        "iterations": [],
        "instruction": "E",
        "tag": "leak",
        "pauli": "YZ",
        "qubits": [5, 9],
        "outcome": None,
    }
    assert_replays(result)


@pytest.mark.parametrize(
    "circuit, reason",
    [
        (PAIR, "there are no faults"),
        ("M(0.1) 0\nDETECTOR rec[-1]", "there is no observable"),
        ("", "there is no observable"),
        (f"Z_ERROR(0.1) 0\n{PAIR}", "no fault flips a detector or an observable"),
        (f"X_ERROR(0.1) 0\n{PAIR}", "no fault flips the observable"),
        (f"X_ERROR(0.1) 1\n{PAIR}", "a detector fires whenever the observable flips, as a graph"),
    ],
)
def test_the_lack_of_a_logical_error_is_said_plainly(circuit, reason):
    result = distance(circuit)
    assert str(result).startswith(f"the circuit: no logical error, since {reason}")
    assert (result.lower, result.upper, result.exact, result.at_least(9)) == (
        None,
        None,
        True,
        None if reason.startswith(("there ", "no fault flips a detector")) else True,
    )
    assert "no witness" in refusal(edem_ref.InputError, result.to_stim)


def test_a_search_without_time_still_has_a_witness_and_says_that_it_stopped():
    result = distance(memory_circuit("color_code:memory_xyz", distance=7), seconds=1e-9)
    assert result.lower < result.upper and not result.exact
    assert result.at_least(result.upper) is None
    assert result.notes == ("the search stopped at its limit of 1e-09 s",)
    assert "exact" not in str(result)
    assert_replays(result)


def test_the_bounds_are_shown_as_they_close_and_kept_at_ctrl_c():
    told = []

    def progress(lower, upper):
        told.append((lower, upper))
        if lower == 3:
            raise KeyboardInterrupt

    result = distance(memory_circuit("color_code:memory_xyz", distance=7), progress=progress)
    assert result.interrupted and (result.lower, result.upper) == told[-1]
    assert [lower for lower, _ in told] == sorted(lower for lower, _ in told) and len(told) > 1


def test_a_question_of_at_least_ends_the_search_when_it_is_settled():
    circuit = memory_circuit("color_code:memory_xyz", distance=7)
    enough, refuted = distance(circuit, at_least=3), distance(circuit, at_least=30)
    assert (enough.lower, enough.at_least(3), enough.exact) == (3, True, False)
    assert (refuted.at_least(30), refuted.exact) == (False, False)


def test_a_random_observable_is_refused():
    program = edem_ref.Program(
        [edem_ref.Call(edem_ref.Gadget("toss", "MX(0.1) 0", outcomes=["m0"]), name="x")],
        observables=["x.0"],
    )
    assert "observable L0 (x.0) is not deterministic" in refusal(
        edem_ref.ClaimError, distance, program
    )


def test_a_long_program_is_refused_with_the_way_out():
    long = memory_circuit(rounds=10**9)
    assert "--all-rounds" in refusal(edem_ref.LimitError, distance, long)


@pytest.mark.parametrize(
    "path",
    CIRCUITS,
    ids=lambda p: p.stem,
)
def test_published_circuits(path):
    circuit = stim.Circuit.from_file(path)
    result = distance(circuit, seconds=1)
    assert_replays(result)
    if circuit.num_detectors < 300:
        limits = {"dont_explore_edges_increasing_symptom_degree": False}
        limits |= {"dont_explore_detection_event_sets_with_size_above": 4}
        found = circuit.search_for_undetectable_logical_errors(
            dont_explore_edges_with_degree_above=4, **limits
        )
        assert result.lower <= len(found)
