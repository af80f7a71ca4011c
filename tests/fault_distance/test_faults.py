"""Which faults a target has, how a witness names them, and the circuit that replays them."""

import math

import numpy as np
import pytest
import stim

import edem_ref
from edem_ref import Call, ClaimError, Gadget, LimitError, Program, distance
from edem_ref.circuits.stim_text import as_circuit, circuit_text
from edem_ref.fault_distance.faults import faults_of_program, has_faults
from edem_ref.fault_distance.subjects import Subject
from edem_ref.fault_distance.witness import PhysicalFault, placed, witness, witness_circuit
from edem_ref.files.dem_reader import parse_dem
from tests.fault_distance.distance_judges import as_faults, assert_exact, assert_replays
from tests.fault_distance.small_models import matrices
from tests.samples import refusal

PAIR = "M 0 1\nDETECTOR rec[-2] rec[-1]\nOBSERVABLE_INCLUDE(0) rec[-1]"
BOTH = "M 0 1\nDETECTOR rec[-2]\nDETECTOR rec[-1]"


def every_fault(subject):
    faults = faults_of_program(subject)
    effects = dict(zip(faults.numbers.tolist(), faults.kinds.tolist(), strict=True))
    return placed(subject, [witness(faults, effects)])[0], faults.channels.tolist()


@pytest.mark.parametrize(
    "noise, expected",
    [
        ("X_ERROR(0.1) 1 0", {0: ("D1", -1), 1: ("D0", -1)}),
        ("X_ERROR(0) 0\nI_ERROR(0.1) 0\nX_ERROR(1) 1", {1: ("D1", -1)}),
        # Of the faults of one gadget that are alike, the first stands for all.
        ("DEPOLARIZE1(0.1) 0", {0: ("D0", -1), 2: ("", -1)}),
        (
            "X_ERROR(0.1) 0\nPAULI_CHANNEL_1(0.1, 0, 0.2) 1 0",
            {0: ("D0", -1), 1: ("D1", 1), 3: ("", 1), 4: ("D0", 4), 6: ("", 4)},
        ),
        ("PAULI_CHANNEL_1(0.09, 0.01, 0.09) 0", {0: ("D0", -1), 2: ("", -1)}),
        ("E(0.1) X0\nE(0) X1\nE(0.1) X0 X1", {0: ("D0", -1), 2: ("D0 D1", -1)}),
        (
            "E(0.1) X1\nE(0.1) X0\nELSE_CORRELATED_ERROR(1) X1\nELSE_CORRELATED_ERROR(1) X0 X1",
            {0: ("D1", -1), 1: ("D0", 1), 2: ("D1", 1)},
        ),
        (
            "E(0.1) X0\nELSE_CORRELATED_ERROR(0.1) X1\nE(0.1) X1\nELSE_CORRELATED_ERROR(0.1) X0",
            {0: ("D0", 0), 1: ("D1", 0), 2: ("D1", 2), 3: ("D0", 2)},
        ),
        ("MPAD(0) 0 0\nMPAD(0.1) 0 0\nCX rec[-1] 0 rec[-2] 1", {2: ("D1", -1), 3: ("D0", -1)}),
        (
            "E(0.1) X0\nELSE_CORRELATED_ERROR(0.1) X1\nM 2\nTICK\n"
            "X_ERROR(0.1) 1\nE(0.1) X0\nELSE_CORRELATED_ERROR(0.1) X1",
            {0: ("D0", 0), 1: ("D1", 0), 2: ("D1", -1), 3: ("D0", 3), 4: ("D1", 3)},
        ),
    ],
)
def test_each_faults_number_effect_and_channel(noise, expected):
    faults, channels = every_fault(Subject.of(as_circuit(f"{noise}\n{BOTH}")))
    assert {f.number: (f.flips, c) for f, c in zip(faults, channels, strict=True)} == expected


def test_channels_are_numbered_through_the_whole_program():
    first = Gadget("first", "X_ERROR(0.1) 0\nE(0.1) X0\nELSE_CORRELATED_ERROR(0.1) Z0\nM 0")
    second = Gadget("second", "HERALDED_PAULI_CHANNEL_1(0.1, 0.1, 0, 0) 0\nM(0.1) 0")
    calls = [Call(first), Call(Gadget("quiet", "TICK")), Call(second)]
    faults = faults_of_program(Subject(Program(calls)))
    assert faults.numbers.tolist() == [0, 1, 2, 3, 4, 7]
    assert faults.channels.tolist() == [-1, 1, 1, 3, 3, -1]
    assert faults.numbers.dtype == faults.channels.dtype == np.int64


@pytest.mark.parametrize(
    "noise, expected", [("", False), ("X_ERROR(0) 0", False), ("E(0.1) X0", True)]
)
def test_whether_there_are_faults(noise, expected):
    assert has_faults(edem_ref.cut(f"{noise}\n{PAIR}")) is expected


@pytest.mark.parametrize(
    "text, effects, expected",
    [
        ("aL b", [1, 0], [1, 0]),
        ("aL|b", [0, 1], None),
        ("aL|b b", [0, 1], [0, 2]),
        ("aL|b aL|c", [0, 1], [2, 1]),
        ("aL|b|c aL|b|c", [0, 1, 2], None),
        ("aL|b aL aL", [0], [2]),
        ("c aL|b aL|d b|e", [1, 2, 3], [1, 5, 4]),
    ],
)
def test_the_faults_that_cause_some_effects_together(text, effects, expected):
    assert as_faults(*matrices(text)).causing(effects) == expected


def test_a_models_detectors_and_errors_keep_their_numbers():
    text = "error(0) D1\nerror(0.1) D90 D7 L1\nerror(1) D7\nerror(0.1) D90"
    result = distance(stim.DetectorErrorModel(text))
    assert_exact(result, [math.inf, 3])
    assert [(fault.number, fault.flips) for fault in result.witness] == [
        (1, "D7 D90 L1"),
        (2, "D7"),
        (3, "D90"),
    ]


def test_a_model_whose_errors_flip_no_detector():
    assert distance(stim.DetectorErrorModel("error(0.1) L0")).upper == 1


def test_a_program_without_detectors_numbers_them_in_whole_numbers():
    faults = faults_of_program(Subject.of(as_circuit("M(0.1) 0")))
    assert faults.detectors.dtype == np.int64


def test_how_the_faults_of_a_circuit_are_named():
    text = """M 9
        REPEAT 2 {
            E[leak](0.1) Y5 Z9
            REPEAT 2 {
                MPP(0.1) Z9 Z5*Z9
                DETECTOR rec[-1]
            }
        }
        HERALDED_PAULI_CHANNEL_1(0, 0.1, 0, 0) 9 5
        DETECTOR rec[-1]
        OBSERVABLE_INCLUDE(0) rec[-2]"""
    faults, _ = every_fault(Subject.of(as_circuit(text)))
    assert [str(fault) for fault in faults if fault.flips] == [
        "Y5*Z9 from E[leak] on line 3 in iteration 1: flips D0 D1 D2 D3",
        "a flip of outcome 2 from MPP on line 5 in iteration 1 of iteration 1: flips D0",
        "a flip of outcome 4 from MPP on line 5 in iteration 2 of iteration 1: flips D1",
        "Y5*Z9 from E[leak] on line 3 in iteration 2: flips D2 D3",
        "a flip of outcome 6 from MPP on line 5 in iteration 1 of iteration 2: flips D2",
        "a flip of outcome 8 from MPP on line 5 in iteration 2 of iteration 2: flips D3",
        "X9 and a flip of outcome 9 from HERALDED_PAULI_CHANNEL_1 on line 9: flips L0",
        "X5 and a flip of outcome 10 from HERALDED_PAULI_CHANNEL_1 on line 9: flips D4",
    ]
    assert {(fault.call, fault.gadget) for fault in faults} == {(None, None)}


def test_how_the_faults_of_a_program_are_named():
    read = Gadget("read", "M 1\nX_ERROR(0.1) 0\nM(0.1) 0 1", outcomes=["m1"], detectors=["m2"])
    program = Program([Call(read, repeat=2, name="z")], observables=["z[1].0"], name="twice")
    faults, _ = every_fault(Subject(program))
    assert [(f.position, f.gadget, str(f)) for f in faults if f.flips] == [
        (0, "read", "a flip of outcome 2 from M on line 3 in z[0] (read): flips D0"),
        (1, "read", "X0 from X_ERROR on line 2 in z[1] (read): flips L0"),
        (1, "read", "a flip of outcome 2 from M on line 3 in z[1] (read): flips D1"),
    ]
    result = distance(program)
    assert (result.name, result.observables[0].name) == ("program 'twice'", "L0")
    assert_replays(result)


def test_a_circuit_that_was_not_read_from_text_has_the_lines_of_its_text():
    result = distance(stim.Circuit(f"X_ERROR(0.1) 0 1\n{PAIR}"))
    assert (result.name, result.witness[0].line) == ("the circuit", 1)
    assert result.witness[0].cause == "X0 from X_ERROR on line 1"
    assert result.witness_text() == f"E(1) X0\nE(1) X1\n{PAIR}\n"


@pytest.mark.parametrize(
    "text, numbers, expected",
    [
        ("H 0\nX_ERROR(0.1) 0 1\nDEPOLARIZE2[a](0.1) 2 1", [1, 8], "H 0\nE(1) X1\nE[a](1) Z1 X2"),
        ("M(0.1) 0 1 2 3", [2, 0], "M(1) 0\nM 1\nM(1) 2\nM 3"),
        ("M(0.1) 0 1 2\nMXX(0.1) 0 1 2 3", [2, 3], "M 0 1\nM(1) 2\nMXX(1) 0 1\nMXX 2 3"),
        ("HERALDED_ERASE(0.1) 4 5 6", [4, 10], "MPAD 0\nMPAD(1) 0\nMPAD(1) 0\nE(1) Y6"),
        ("REPEAT 2 {\nX_ERROR(0.1) 0\nH 0\n}", [1], "H 0\nE(1) X0\nH 0"),
    ],
)
def test_the_circuit_in_which_just_some_faults_happen(text, numbers, expected):
    faults = [PhysicalFault(number, (), ()) for number in numbers]
    replay = witness_circuit(edem_ref.cut(text), faults)
    assert stim.Circuit(circuit_text(replay)) == stim.Circuit(expected)


def test_a_circuit_without_faults_says_so():
    assert distance(PAIR).lower_by == "there are no faults"


@pytest.mark.parametrize(
    "text, vacuous",
    [
        ("M 0\nOBSERVABLE_INCLUDE(0) rec[-1]", True),
        ("M(0.1) 0\nDETECTOR rec[-1]", True),
        ("M(0.1) 0\nDETECTOR rec[-1]\nOBSERVABLE_INCLUDE(0) rec[-1]", False),
        ("Z_ERROR(0.1) 0\nM 0\nOBSERVABLE_INCLUDE(0) rec[-1]", True),
    ],
)
def test_having_no_logical_error_is_vacuous_only_without_effects_or_observables(text, vacuous):
    result = distance(text)
    assert (result.lower, result.vacuous, result.to_data()["vacuous"]) == (None, vacuous, vacuous)


def test_the_question_of_at_least_reaches_the_search():
    # Its distance is 4, and only exhaustion shows more than 2.
    D_F, O_F, _ = matrices("abef cf ef abd abce bdefL acd aeL")
    lines = [f"E(0.1) {' '.join(f'X{q}' for q in np.flatnonzero(c))}" for c in np.r_[D_F, O_F].T]
    text, detectors = "\n".join([*lines, "M 0 1 2 3 4 5 6"]), [f"m{q}" for q in range(6)]
    read = Gadget("read", text, outcomes=["m6"], detectors=detectors)
    circuit = Program([Call(read, name="z")], observables=["z.0"]).to_stim()
    for target in read, circuit, circuit.detector_error_model():
        enough, refuted = (distance(target, at_least=d) for d in (3, 9))
        assert (enough.lower, refuted.lower < 4, refuted.at_least(9)) == (3, True, False)


TOSS = Gadget("toss", "H 1\nM(0.1) 0 1\nM 2", outcomes=["m0", "m1"], detectors=["m0"])


@pytest.mark.parametrize(
    "second, observables, expected",
    [
        (TOSS, ["a.0", "b.1"], "observable L1 (b.1)"),
        (TOSS, ["b.1"], "observable L0 (b.1)"),
        (TOSS.replace(detectors=["m0", "m1"]), [], "detector D2 (m1 in b (toss))"),
    ],
)
def test_what_is_random_is_refused_with_its_cause(second, observables, expected):
    program = Program([Call(TOSS, name="a"), Call(second, name="b")], observables=observables)
    assert refusal(ClaimError, distance, program) == (
        f"{expected} is not deterministic: the initial zero state of qubit 1 in b (toss) "
        "randomises it"
    )


def test_a_random_detector_is_named_by_its_number_in_the_program():
    random = TOSS.replace(detectors=["m0", "m1"])
    calls = [Call(TOSS, order=[1]), Call(random, name="b", order=[2, 0])]
    message = refusal(ClaimError, distance, Program(calls, observables=[]))
    assert message.startswith("detector D0 (m1 in b (toss)) is not deterministic")


THRICE = Program([Call(TOSS, repeat=3)], observables=[], name="thrice")
MODEL = parse_dem("error(0.1) D0 L2\nerror(0.1) D0")


@pytest.mark.parametrize(
    "name, target, size, start",
    [
        ("SEARCHED", THRICE, 6, "program 'thrice' has 6 elementary faults to search"),
        ("CALLS", THRICE, 3, "program 'thrice' has 3 gadget calls"),
        ("FLAT_ENTRIES", THRICE, 3, "the effects of the faults have at least 3 matrix entries"),
        ("SEARCHED", MODEL, 2, "the model has 2 elementary faults to search"),
        ("OBSERVABLES", MODEL, 3, "the model has 3 observables"),
    ],
)
def test_the_limits(monkeypatch, name, target, size, start):
    monkeypatch.setenv(f"EDEM_REF_MAX_{name}", str(size))
    distance(target)
    monkeypatch.setenv(f"EDEM_REF_MAX_{name}", str(size - 1))
    message = refusal(LimitError, distance, target)
    assert message.startswith(start)
    assert ("; try `distance --all-rounds`, or" in message) == start.startswith("program")


def test_the_entries_of_all_calls_count_towards_their_limit(monkeypatch):
    program = Program([Call(TOSS), Call(Gadget("quiet", "TICK")), Call(TOSS)], observables=[])
    monkeypatch.setenv("EDEM_REF_MAX_FLAT_ENTRIES", "2")
    assert distance(program).lower is None


def test_one_gadget_that_is_too_large_has_no_other_way_out(monkeypatch):
    monkeypatch.setenv("EDEM_REF_MAX_SEARCHED", "1")
    assert "the limit is 1; raise the limit" in refusal(LimitError, distance, TOSS)


def test_an_open_program_is_refused():
    extract = edem_ref.load("repetition:2").gadgets["extract"]
    program = Program([Call(extract, ["a"])], inputs=["a"], outputs=["a"])
    assert "open" in refusal(edem_ref.InputError, distance, program)
