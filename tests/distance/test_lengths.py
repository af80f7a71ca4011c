"""The loops of small targets, the lengths that stand for all, and what is said of them."""

import pytest
import stim

from edem_ref import Call, ClaimError, Gadget, Program, cut, distance
from edem_ref.circuits.stim_text import as_circuit
from edem_ref.cutting import flat
from edem_ref.fast.responses import contract
from edem_ref.fault_distance import all_rounds
from edem_ref.fault_distance.all_rounds import distance_over_rounds
from edem_ref.fault_distance.loops import Loop, Loops, Settling, Undecided, _reaches_past
from tests.distance.distance_judges import assert_exact, assert_replays
from tests.distance.small_models import Patience
from tests.samples import refusal

NESTED = "has a loop inside it"
UNDECLARED = "has logical outcomes, and its program declares no observables"
READ = Gadget("read", "M(0.1) 0 1", outcomes=["m0"], detectors=["m0 + m1"])
CHECK = Gadget("check", "M(0.1) 0 1", detectors=["m0", "m1"])


def test_the_loops_of_a_circuit():
    text = "M 0\nREPEAT 7 {\n}\nREPEAT 1 {\nTICK\n}\nREPEAT 3 {\nREPEAT 2 {\nDETECTOR rec[-1]\n}\n}"
    assert Loops(as_circuit(text)).loops == [
        Loop("the loop on line 4", 1, 0, None),
        Loop("the loop on line 7", 3, 2, NESTED),
    ]
    unread = Loops(as_circuit(stim.Circuit(text)))
    assert unread.named((5, 6)) == {"loop 0": 5, "loop 1": 6}
    assert unread.at((5, 6)).program.num_detectors == 12


def test_the_loops_of_a_program():
    inner = Program([Call(CHECK), Call(CHECK, repeat=2, name="twice")], name="inner")
    plain = Program([Call(CHECK)], name="plain")
    calls = [Call(inner, repeat=0), Call(inner), Call(inner, repeat=3), Call(plain, repeat=4)]
    loops = Loops(Program([*calls, Call(READ, repeat=5, name="z")], observables=["z[0].0"]))
    assert loops.loops == [
        Loop("calls[1] (inner) > twice (check)", 2, 2, None),
        Loop("calls[2] (inner)", 3, 6, NESTED),
        Loop("calls[3] (plain)", 4, 2, None),
        Loop("z (read)", 5, 1, None, named=1),
    ]
    changed = loops.at((6, 7, 8, 9)).program.calls
    assert [call.repeat for call in changed] == [0, 1, 7, 8, 9]
    assert [call.gadget.calls[1].repeat for call in changed[:3]] == [2, 6, 2]


@pytest.mark.parametrize("outer", [False, True])
@pytest.mark.parametrize("inner", [False, True])
def test_a_loop_with_outcomes_needs_declared_observables_around_it(outer, inner):
    calls = [Call(CHECK, repeat=2), Call(READ, repeat=2, name="z")]
    callee = Program(calls, observables=["z[0].0"] if inner else None)
    loops = Loops(Program([Call(callee, name="p")], observables=["p.0"] if outer else None))
    expected = None if outer and inner else UNDECLARED
    assert [loop.obstacle for loop in loops.loops] == [None, expected]


def test_the_lengths_for_two_loops(monkeypatch):
    asked = []
    monkeypatch.setattr(
        Loops, "_settling", lambda _, later: asked.append(later) or Settling(1, 2, 2)
    )
    loops = Loops(as_circuit("REPEAT 2 {\nM 0\n}\n" * 2))
    # With a gap of 2, one fault can keep 2 or 3 settled iterations from having a gap. Then no fault
    # is left for the first loop. Otherwise that goes up to 4 settled iterations, in both phases.
    longest = {1: 6, 2: 6, 3: 4, 4: 4, 5: 6, 6: 6}
    expected = [(m, n) for n, most in longest.items() for m in range(1, most + 1)]
    assert list(loops.deciding(1)) == list(loops.deciding(1)) == expected
    assert asked == [(), *((n,) for n in longest)]


def test_a_loop_with_no_settled_iteration_needs_no_fault(monkeypatch):
    monkeypatch.setattr(Loops, "_settling", lambda *_: Settling(1, 1, 1))
    lengths = Loops(as_circuit("REPEAT 2 {\nM 0\n}\n" * 2)).deciding(1)
    assert [m for m, n in lengths if n == 1] == [1, 2, 3]


def looped(body, before="", after="M 1\nOBSERVABLE_INCLUDE(0) rec[-1]", count=6):
    return f"M 0 0 0 0 0 0\n{before}REPEAT {count} {{\nM(0.1) 0\n{body}\n}}\n{after}"


@pytest.mark.parametrize(
    "body, period, gap",
    [
        ("TICK", 1, 1),
        ("DETECTOR rec[-1] rec[-2]", 1, 1),
        ("DETECTOR rec[-1] rec[-4]", 1, 3),
        ("DETECTOR rec[-1] rec[-4]\nDETECTOR rec[-1] rec[-2]", 1, 3),
        ("DETECTOR rec[-1] rec[-2]\nSWAP 1 2 2 3", 3, 5),
        ("DETECTOR rec[-1] rec[-5]\nSWAP 1 2", 2, 5),
    ],
)
def test_how_a_loop_settles(body, period, gap):
    settling = Loops(as_circuit(looped(body)))._settling(())
    assert settling[1:] == (period, gap)
    assert gap - period <= settling.unsettled <= 4 * gap


def test_how_the_first_of_two_loops_settles_depends_on_the_second():
    # After an even number of swaps, the observable reads a qubit that the first loop skips.
    second = "REPEAT 2 {\nSWAP 1 3\n}\nM 3\nOBSERVABLE_INCLUDE(0) rec[-1]"
    loops = Loops(as_circuit(looped("SWAP 1 2 2 4", after=second)))
    assert [loops._settling(later).period for later in [(), (1,), (2,)]] == [2, 3, 1]


def test_an_earlier_loop_keeps_the_phase_that_was_written():
    # Qubit 1 is random unless the first loop runs an odd number of times.
    for count in 3, 720720 * 2**30 + 1:
        first = f"H 1\nREPEAT {count} {{\nH 1\nM 0\n}}\n"
        assert Loops(as_circuit(looped("TICK", first)))._settling(()).period == 1
    first = "REPEAT 1441440 {\nH 1\nM 0\n}\n"
    assert Loops(as_circuit(looped("TICK", first)))._settling(()).period == 1


def test_the_written_phase_of_a_long_period_is_tried():
    # Of 13 qubits in a ring, only the one that reaches the observable after 6 steps is in zero.
    ring = " ".join(f"{q} {q + 1}" for q in range(1, 13))
    before = f"H {' '.join(str(q) for q in range(1, 14) if q != 7)}\n"
    assert Loops(as_circuit(looped(f"SWAP {ring}", before)))._settling(()).period == 13


def test_a_loop_that_is_not_folded_is_undecided(monkeypatch):
    short = contract(cut(looped("TICK", count=100)))
    assert short.folds
    for folds in [], short.folds:
        schedule = short._replace(folds=folds)
        monkeypatch.setitem(Loops._settling.__globals__, "contract", lambda _, own=schedule: own)
        message = refusal(Undecided, Loops(as_circuit(looped("TICK")))._settling, ())
        assert message == "the loop on line 2 shows no period"


def test_the_faults_of_a_fold_inside_a_period_count_too():
    for noise, expected in ("X", True), ("Z", False):
        (fold,) = contract(cut(f"REPEAT 99 {{\n{noise}_ERROR(0.1) 0\nM 2\n}}\n{PAIR}")).folds
        assert _reaches_past([fold], fold.loop_end) is expected


def test_another_phase_is_tried_where_the_written_one_has_no_model_when_it_is_long():
    loops = Loops(as_circuit(looped("C_XYZ 1", count=4)))
    assert loops._settling(()).period == 3


PAIR = "M 0 1\nDETECTOR rec[-1] rec[-2]\nOBSERVABLE_INCLUDE(0) rec[-1]"


@pytest.mark.parametrize(
    "text, reason",
    [
        (
            f"REPEAT 3 {{\nX_ERROR(0.1) 0 1\n}}\n{PAIR}",
            "the span of the loop on line 1 is unbounded: "
            "a fault in any iteration can flip a detector after the loop",
        ),
        (
            f"REPEAT 3 {{\nX_ERROR(0.1) 0\nMZZ 0 1\nDETECTOR rec[-1]\n}}\n{PAIR}",
            "the span of the loop on line 1 may be unbounded: "
            "what an error flips does not repeat from one iteration to the next",
        ),
        (f"REPEAT 3 {{\nREPEAT 2 {{\nH 0\n}}\n}}\n{PAIR}", f"the loop on line 1 {NESTED}"),
        (
            f"REPEAT 1 {{\nR 0\nSWAP 0 1 1 2\nH 2\n}}\n{PAIR}",
            "there is no model when the loop on line 1 is long: detector D0 is not deterministic",
        ),
    ],
)
def test_why_a_loop_cannot_be_decided(monkeypatch, text, reason):
    monkeypatch.setattr(flat, "_PATIENCE", 8)
    message = refusal(Undecided, Loops(as_circuit(text))._settling, ())
    assert message == reason or message.startswith(f"{reason}: the ")


def test_a_fault_that_flips_only_the_observable_has_a_bounded_span():
    text = (
        "REPEAT 3 {\nX_ERROR(0.1) 1\nM 0\n}\nM 0 1\nDETECTOR rec[-2]\nOBSERVABLE_INCLUDE(0) rec[-1]"
    )
    assert Loops(as_circuit(text))._settling(()).gap == 1


CHAIN = "MPAD(0.1) 0\nREPEAT {} {{\nMPAD(0.1) 0\nDETECTOR rec[-1] rec[-2]\n}}\n{}"
TAIL = "MPAD(0.1) 0\nDETECTOR rec[-1] rec[-2]\n"
LAST = "OBSERVABLE_INCLUDE(0) rec[-1]"


@pytest.fixture
def searched(monkeypatch):
    """The counts of the loops in each search."""
    at, faults, counts, seen = Loops.at, all_rounds.faults_of_program, [], []
    monkeypatch.setattr(Loops, "at", lambda loops, own: counts.append(own) or at(loops, own))
    monkeypatch.setattr(
        all_rounds, "faults_of_program", lambda subject: seen.extend(counts[-1]) or faults(subject)
    )
    return seen


def over_rounds(text, clock=None, at_least=None):
    return distance_over_rounds(as_circuit(text), clock or Patience(), at_least)


def test_the_answer_for_all_rounds(searched):
    result = over_rounds(CHAIN.format(9, TAIL + LAST), clock := Patience())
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
    assert (clock.told, searched) == ([(1, 3), (2, 3), (3, 3)], [1, 2, 3, 4, 5, 9])
    assert result.observables[0].name == "L0"
    assert result.to_stim().num_measurements == 3
    assert_replays(result)


@pytest.mark.parametrize("at_least, lower, lengths", [(1, 1, 3), (2, 2, 5), (3, 3, 6), (4, 1, 1)])
def test_the_search_ends_when_at_least_is_settled(searched, at_least, lower, lengths):
    result = over_rounds(CHAIN.format(9, TAIL + LAST), at_least=at_least)
    assert (result.lower, result.upper, len(searched)) == (lower, 3, lengths)


def test_the_search_goes_on_up_to_the_weight_of_a_witness():
    assert_exact(over_rounds(CHAIN.format(1, TAIL * 4 + LAST)), [6])


def test_no_length_is_asked_for_more_than_the_next_bound(monkeypatch):
    search, goals = all_rounds.Search, []
    monkeypatch.setattr(all_rounds, "Search", lambda f, own: goals.append(own) or search(f, own))
    over_rounds(CHAIN.format(9, TAIL + LAST))
    assert goals == [[1], [1], [1], [2], [3], [3]]


def test_a_lighter_error_at_a_longer_length_ends_the_search(searched):
    # Qubit 3 takes three iterations to reach the observable.
    text = "X_ERROR(0.1) 3\nREPEAT 1 {\nR 0\nSWAP 0 1 1 2 2 3\n}\nM 0\n" + LAST
    result = over_rounds(text)
    assert_exact(result, [1])
    assert (list(result.repetitions.values()), searched) == ([3], [1, 2, 3])


def test_each_observable_has_its_own_length():
    text = "X_ERROR(0.1) 2\nREPEAT 1 {\nR 0\nSWAP 0 1 1 2\n}\nM 0\nOBSERVABLE_INCLUDE(1) rec[-1]\n"
    result = over_rounds(text + "MPAD(0.1) 0\n" + TAIL * 2 + LAST, clock := Patience())
    assert_exact(result, [3, 1])
    assert [list(bounds.repetitions.values()) for bounds in result.observables] == [[1], [2]]
    assert clock.told == [(1, 1)]


def test_without_a_logical_error_the_search_stops_at_five():
    text = "REPEAT 2 {\nMPAD(0.1) 0\nDETECTOR rec[-1]\n}\n" + LAST
    result = over_rounds(text)
    assert (result.lower, result.upper, result.upper_by) == (5, None, "no logical error was found")
    assert over_rounds(text, at_least=6).lower == 6


@pytest.mark.parametrize("lengths, lower", [(1, 1), (4, 1), (5, 2)])
def test_a_bound_counts_only_when_all_its_lengths_are_searched(searched, lengths, lower):
    clock = Patience()
    clock.stop = lambda: len(searched) >= lengths
    assert over_rounds(CHAIN.format(9, TAIL + LAST), clock).lower == lower
    assert len([count for count in searched if count != 9]) == lengths


def test_a_length_whose_search_was_cut_short_proves_nothing(monkeypatch):
    monkeypatch.setattr(all_rounds.Search, "run", lambda *_, **__: None)
    assert over_rounds(CHAIN.format(9, LAST)).lower == 1


def test_ctrl_c_keeps_the_bounds_so_far():
    def interrupt(lower, _):
        if lower == 2:
            raise KeyboardInterrupt

    result = distance(CHAIN.format(9, TAIL + LAST), all_rounds=True, progress=interrupt)
    assert (result.lower, result.upper, result.interrupted) == (2, 3, True)


NESTED_LOOP = "REPEAT {} {{\nREPEAT 2 {{\nX_ERROR(0.1) 0 1\n}}\n}}\n" + PAIR


@pytest.mark.parametrize("written, first", [(100, [100]), (101, []), (2, [2])])
def test_an_undecided_loop_is_tried_as_it_is_written_and_at_short_lengths(searched, written, first):
    result = over_rounds(NESTED_LOOP.format(written))
    assert (result.lower, result.upper) == (1, 2)
    assert result.undecided == f"the loop on line 1 {NESTED}"
    assert searched == list(dict.fromkeys([*first, 1, 2, 3, 4, 8]))


def test_the_time_limit_ends_those_trials(searched):
    assert over_rounds(NESTED_LOOP.format(5), Patience(0)).notes == () and searched == [5]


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


def test_the_observables_stay_those_of_the_written_program():
    loops = Loops(Program([Call(READ, repeat=2)]))
    assert loops.at((5,)).program.with_observables.num_outcomes == 2


def test_at_least_is_asked_of_a_target_without_a_loop(monkeypatch):
    ask, asked = all_rounds.program_distance, []
    monkeypatch.setattr(all_rounds, "program_distance", lambda *a: asked.append(a[2]) or ask(*a))
    over_rounds(PAIR, at_least=7)
    assert asked == [7]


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
