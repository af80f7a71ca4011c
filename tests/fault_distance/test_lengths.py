"""The distance for all rounds of small targets, and what is said of their loops."""

import pytest
import stim

from edem_ref import Call, ClaimError, Gadget, Program, distance
from tests.fault_distance.distance_judges import assert_exact, assert_replays
from tests.samples import refusal

PAIR = "M 0 1\nDETECTOR rec[-1] rec[-2]\nOBSERVABLE_INCLUDE(0) rec[-1]"
NESTED = "has a loop inside it"
UNDECLARED = "has logical outcomes, and its program declares no observables"
READ = Gadget("read", "M(0.1) 0 1", outcomes=["m0"], detectors=["m0 + m1"])
CHECK = Gadget("check", "M(0.1) 0 1", detectors=["m0", "m1"])


def test_the_loops_of_a_circuit_are_named_by_their_lines_or_else_by_their_numbers():
    text = f"X_ERROR(0.1) 0 1\nREPEAT 7 {{\n}}\nREPEAT 1 {{\nM 2\n}}\nREPEAT 3 {{\nM 3\n}}\n{PAIR}"
    assert list(over_rounds(text).repetitions) == ["the loop on line 4", "the loop on line 7"]
    assert list(over_rounds(stim.Circuit(text)).repetitions) == ["loop 0", "loop 1"]


def test_the_loops_of_a_program_are_named_by_their_calls():
    inner = Program([Call(CHECK), Call(CHECK, repeat=2, name="twice")], name="inner")
    plain = Program([Call(CHECK)], name="plain")
    calls = [Call(inner, repeat=0), Call(inner), Call(plain, repeat=4)]
    program = Program([*calls, Call(READ, repeat=5, name="z")], observables=["z[0].0"])
    assert list(over_rounds(program, at_least=3).repetitions) == [
        "calls[1] (inner) > twice (check)",
        "calls[2] (plain)",
        "z (read)",
    ]
    nested = program.replace(calls=[Call(inner, repeat=3), Call(READ, name="z")])
    assert over_rounds(nested).undecided == f"calls[0] (inner) {NESTED}"


@pytest.mark.parametrize("declared", [False, True])
def test_a_loop_with_outcomes_needs_declared_observables_around_it(declared):
    callee = Program([Call(READ, repeat=2, name="z")], observables=["z[0].0"] if declared else None)
    result = over_rounds(Program([Call(callee, name="p")], observables=["p.0"]))
    assert result.undecided == (None if declared else f"p (program) > z (read) {UNDECLARED}")


def after_a_loop(body, before="", after="", count=6):
    """Two faults flip the observable unseen, at every length that has a model."""
    loop = f"{before}REPEAT {count} {{\nMR(0.1) 0\nDETECTOR rec[-1]\n{body}\n}}\n{after}"
    return f"{loop}M(0.1) 1 1\nDETECTOR rec[-1] rec[-2]\nOBSERVABLE_INCLUDE(0) rec[-1]"


# Of 13 qubits in a ring, only the one that is read after 6 steps is in zero.
RING = "SWAP " + " ".join(f"{q} {q + 1}" for q in range(1, 13))
ALL_BUT_ONE = f"H {' '.join(str(q) for q in range(1, 14) if q != 7)}\n"


@pytest.mark.parametrize(
    "text",
    [
        after_a_loop("SWAP 1 2 2 3"),
        after_a_loop("SWAP 3 2 2 4", after="REPEAT 2 {\nSWAP 1 3\n}\n"),
        after_a_loop("TICK", "H 1\nREPEAT 3 {\nH 1\nM 2\n}\n"),
        after_a_loop("TICK", f"H 1\nREPEAT {720720 * 2**30 + 1} {{\nH 1\nM 2\n}}\n"),
        after_a_loop("TICK", "REPEAT 1441440 {\nH 1\nM 2\n}\n"),
        after_a_loop(RING, ALL_BUT_ONE),
        after_a_loop("C_XYZ 1", count=3),
    ],
    ids=["period", "two loops", "odd", "odd and long", "even and long", "one phase of 13", "of 3"],
)
def test_loops_with_periods_are_decided_although_some_lengths_have_no_model(text):
    assert_exact(over_rounds(text), [2])


@pytest.mark.parametrize(
    "body, reason",
    [
        (
            "X_ERROR(0.1) 0 1",
            "the span of the loop on line 1 is unbounded: "
            "a fault in any iteration can flip a detector after the loop",
        ),
        (
            "X_ERROR(0.1) 0\nMZZ 0 1\nDETECTOR rec[-1]",
            "the span of the loop on line 1 may be unbounded: "
            "what an error flips does not repeat from one iteration to the next",
        ),
        ("REPEAT 2 {\nH 0\n}", f"the loop on line 1 {NESTED}"),
        (
            "R 0\nSWAP 0 1 1 2\nH 2",
            "there is no model when the loop on line 1 is long: detector D0 is not deterministic",
        ),
    ],
)
def test_why_a_loop_cannot_be_decided(body, reason):
    message = over_rounds(f"REPEAT 1 {{\n{body}\n}}\nX_ERROR(0.1) 0 1\n{PAIR}").undecided
    assert message == reason or message.startswith(f"{reason}: the ")


def test_a_fault_that_flips_only_an_observable_has_a_bounded_span():
    loop = "REPEAT 3 {\nX_ERROR(0.1) 2\nM 3\n}\nM 2\nOBSERVABLE_INCLUDE(1) rec[-1]"
    assert_exact(over_rounds(f"{loop}\nX_ERROR(0.1) 0 1\n{PAIR}"), [2, 1])


CHAIN = "MPAD(0.1) 0\nREPEAT {} {{\nMPAD(0.1) 0\nDETECTOR rec[-1] rec[-2]\n}}\n{}"
TAIL = "MPAD(0.1) 0\nDETECTOR rec[-1] rec[-2]\n"
LAST = "OBSERVABLE_INCLUDE(0) rec[-1]"


def over_rounds(target, **options):
    return distance(target, all_rounds=True, **options)


def test_the_answer_for_all_rounds():
    told = []
    result = over_rounds(CHAIN.format(9, TAIL + LAST), progress=lambda *now: told.append(now))
    assert str(result).splitlines() == [
        "the circuit, for all rounds: distance 3, exact",
        "  at least 3: a search of all errors of up to 2 faults, at 5 lengths to which all others "
        "reduce",
        "  at most 3: a shortest cycle",
        "With the loop on line 2 repeated 1 time, these 3 faults flip L0 and no detector:",
        "  a flip of outcome 0 from MPAD on line 1: flips D0",
        "  a flip of outcome 1 from MPAD on line 3 in iteration 1: flips D0 D1",
        "  a flip of outcome 2 from MPAD on line 6: flips D1 L0",
    ]
    assert told == [(1, 3), (2, 3), (3, 3)]
    assert result.observables[0].name == "L0"
    assert result.to_stim().num_measurements == 3
    assert_replays(result)


@pytest.mark.parametrize("at_least, verdict", [(1, True), (2, True), (3, True), (4, False)])
def test_a_question_of_at_least_is_settled(at_least, verdict):
    result = over_rounds(CHAIN.format(9, TAIL + LAST), at_least=at_least)
    assert result.at_least(at_least) is verdict and result.lower <= result.upper == 3


def test_the_search_goes_on_up_to_the_weight_of_a_witness():
    assert_exact(over_rounds(CHAIN.format(1, TAIL * 4 + LAST)), [6])


def test_a_lighter_error_at_a_longer_length_is_found():
    # Qubit 3 takes three iterations to reach the observable.
    text = "X_ERROR(0.1) 3\nREPEAT 1 {\nR 0\nSWAP 0 1 1 2 2 3\n}\nM 0\n" + LAST
    result = over_rounds(text)
    assert_exact(result, [1])
    assert list(result.repetitions.values()) == [3]


def test_each_observable_has_its_own_length():
    text = "X_ERROR(0.1) 2\nREPEAT 1 {\nR 0\nSWAP 0 1 1 2\n}\nM 0\nOBSERVABLE_INCLUDE(1) rec[-1]\n"
    result = over_rounds(text + "MPAD(0.1) 0\n" + TAIL * 2 + LAST)
    assert_exact(result, [3, 1])
    assert [list(bounds.repetitions.values()) for bounds in result.observables] == [[1], [2]]


def test_without_a_logical_error_the_search_stops_at_five():
    text = "REPEAT 2 {\nMPAD(0.1) 0\nDETECTOR rec[-1]\n}\n" + LAST
    result = over_rounds(text)
    assert (result.lower, result.upper, result.upper_by) == (5, None, "no logical error was found")
    assert over_rounds(text, at_least=6).lower == 6


def test_ctrl_c_keeps_the_bounds_so_far():
    def interrupt(lower, _):
        if lower == 2:
            raise KeyboardInterrupt

    result = distance(CHAIN.format(9, TAIL + LAST), all_rounds=True, progress=interrupt)
    assert (result.lower, result.upper, result.interrupted) == (2, 3, True)


NESTED_LOOP = "REPEAT {} {{\nREPEAT 2 {{\nX_ERROR(0.1) 0 1\n}}\n}}\n" + PAIR


@pytest.mark.parametrize("written", [2, 100, 10**9])
def test_an_undecided_loop_still_gets_a_witness(written):
    result = over_rounds(NESTED_LOOP.format(written))
    assert (result.lower, result.upper) == (1, 2)
    assert result.undecided == f"the loop on line 1 {NESTED}"
    assert_replays(result)


def test_one_fault_decides_what_the_argument_does_not():
    result = over_rounds(NESTED_LOOP.format(2).replace("X_ERROR(0.1) 0 1", "E(0.1) X0 X1"))
    assert (result.exact, result.undecided) == (True, None)


def test_a_length_that_is_too_large_leaves_the_rest_undecided(monkeypatch):
    monkeypatch.setenv("EDEM_REF_MAX_SEARCHED", "6")
    result = over_rounds(CHAIN.format(9, TAIL + LAST))
    assert (result.lower, result.upper) == (2, 3)
    assert result.undecided.startswith(
        "a length that must be searched is too large: the circuit has 7 elementary faults"
    )
    assert "--all-rounds" not in result.undecided


def test_lengths_without_a_model_are_named():
    calls = [Call(READ, repeat=2, name="z"), Call(CHECK, repeat=2)]
    result = distance(Program(calls, observables=["z[1].0"], name="p"), all_rounds=True)
    assert (result.name, result.lower, result.exact) == ("program 'p', for all rounds", 2, True)
    assert result.notes == (
        "lengths without a model are left out: a term needs 2 repetitions of z (read)",
    )


def test_the_written_length_must_have_a_model():
    toss = Call(Gadget("toss", "MX(0.1) 0", outcomes=["m0"]), repeat=2, name="x")
    program = Program([toss], observables=["x[0].0"])
    assert "not deterministic" in refusal(ClaimError, distance, program, all_rounds=True)


@pytest.mark.parametrize(
    "text, reason, observables",
    [
        ("REPEAT 2 {\nM(0.1) 0\n}", "there is no observable", []),
        (f"REPEAT 2 {{\nM 0\n}}\n{LAST}", "there are no faults", ["L0"]),
    ],
)
def test_loops_without_faults_or_observables(text, reason, observables):
    result = over_rounds(text)
    assert str(result) == f"the circuit, for all rounds: no logical error, since {reason}"
    assert [bounds.name for bounds in result.observables] == observables
    assert result.upper_by == "no logical error was found"
    assert result.vacuous


def test_disjoint_channels_in_a_loop():
    text = f"REPEAT 1 {{\nR 0 1\nE(0.1) X0\nELSE_CORRELATED_ERROR(0.1) X1\n{PAIR}\n}}"
    assert over_rounds(text, at_least=3).lower == 3


def test_without_a_loop_the_question_is_the_plain_one():
    result = over_rounds(f"X_ERROR(0.1) 0 1\n{PAIR}")
    assert (result.lower, result.notes) == (2, ("there is no loop, so this is the only length",))


@pytest.mark.parametrize("body, notes", [("M(0.1) 0", 0), ("REPEAT 2 {\nM(0.1) 0\n}", 1)])
def test_a_loop_in_a_gadget_is_said_to_keep_its_count(body, notes):
    gadget = Gadget("g", body, action="MPAD 0", outcomes=["m0"], detectors=[])
    result = distance(Program([Call(gadget, name="g")], observables=["g.0"]), all_rounds=True)
    assert result.notes == (
        "there is no loop, so this is the only length",
        *["a REPEAT block in a gadget keeps its count"] * notes,
    )


def test_default_observables_are_said_to_be_those_of_one_length():
    gadget = Gadget("g", "M(0.1) 0", action="MPAD 0", outcomes=["m0"], detectors=[])
    assert distance(Program([Call(gadget)]), all_rounds=True).notes[1:] == (
        "no observables are declared, so they are those of the written length at every length",
    )


def test_the_default_observables_stay_those_of_the_written_length():
    assert len(over_rounds(Program([Call(READ, repeat=2)])).observables) == 2
