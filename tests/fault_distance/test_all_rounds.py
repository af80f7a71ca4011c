"""The distance for all rounds, against the least over many single lengths."""

import math
from itertools import combinations, pairwise, product

import pytest

import edem_ref
from edem_ref import Call, ConditionalPauli, Gadget, Program, distance
from edem_ref.circuits.stim_text import as_circuit
from edem_ref.fault_distance.loops import Loops, Settling
from tests.fault_distance.distance_judges import assert_exact, assert_replays, random_loops
from tests.frame_samples import BARE, END, START
from tests.samples import memory_circuit, refusal


def least_over(text, loops, longest):
    lengths = product(range(1, longest + 1), repeat=loops)
    return {counts: distance(text.format(*counts)).upper or math.inf for counts in lengths}


@pytest.mark.claim(
    "distance-for-all-rounds",
    kind="bounded",
    scope="all ways to put up to 3 faults in two loops of up to 14 iterations, for 4 kinds of loop",
)
@pytest.mark.parametrize("settling", [(0, 1, 1), (2, 1, 2), (1, 2, 3), (1, 3, 5)], ids=str)
def test_adding_and_removing_periods_leads_every_error_to_a_length_that_is_tried(
    monkeypatch, settling
):
    unsettled, period, gap = settling
    monkeypatch.setattr(Loops, "_settling", lambda *_: Settling(*settling))
    loops = Loops(as_circuit("REPEAT 2 {\nM 0\n}\n" * 2))

    def reachable(count, faulty):
        """The counts to which a loop can be brought, given its settled iterations with faults."""
        ends = [-1, *faulty, count - unsettled]
        gaps = [free for a, b in pairwise(ends) if (free := b - a - 1) >= gap]
        least = count - sum((free - gap) // period + 1 for free in gaps) * period
        return range(least, 100, period) if gaps else range(count, count + 1)

    ways = [
        {
            reachable(count, faulty)
            for count in range(1, 15)
            for faulty in combinations(range(count - unsettled), faults)
        }
        for faults in range(4)
    ]
    for a, b in filter(lambda pair: sum(pair) < 4, product(range(4), repeat=2)):
        tried = set(loops.deciding(a + b))
        for first, second in product(ways[a], ways[b]):
            assert any(m in first and n in second for m, n in tried)


@pytest.mark.parametrize(
    "body, period, gap",
    [
        ("DETECTOR rec[-1] rec[-2]", 1, 1),
        ("DETECTOR rec[-1] rec[-5]", 1, 4),
        ("DETECTOR rec[-1] rec[-2]\nSWAP 1 2 2 3", 3, 5),
        ("DETECTOR rec[-1] rec[-6]\nSWAP 1 2", 2, 6),
    ],
)
def test_a_gap_holds_a_period_and_all_that_earlier_faults_reach(body, period, gap):
    text = f"M 0 0 0 0 0\nREPEAT 6 {{\nM(0.1) 0\n{body}\n}}\nM 1\nOBSERVABLE_INCLUDE(0) rec[-1]"
    settling = Loops(as_circuit(text))._settling(())
    assert settling[1:] == (period, gap)
    # The detectors of the last iterations are not yet all those that an error can reach.
    assert settling.unsettled >= gap - period + 1


@pytest.mark.claim(
    "distance-for-all-rounds",
    kind="sampled",
    scope="10 circuits with one loop against 10 lengths each, and 2 with two loops against 16",
)
@pytest.mark.parametrize("loops, seeds, longest", [(1, 10, 10), (2, 2, 4)])
def test_no_length_has_a_lighter_error(loops, seeds, longest):
    decided = falling = 0
    for seed in range(seeds):
        text = random_loops(seed, loops)
        result = distance(text.format(*[2] * loops), all_rounds=True)
        each = least_over(text, loops, longest)
        assert result.lower <= min(each.values())
        if result.witness:
            assert_replays(result)
            assert distance(text.format(*result.repetitions.values())).upper == result.upper
            assert result.exact or result.undecided
        decided += result.exact
        falling += result.exact and result.upper < each[(1,) * loops]
    assert decided >= seeds // 2 and falling >= seeds // 8


def diagonal(width, rounds):
    """A repetition code in which one fault does the work of two, but only across two rounds."""
    data, lines = " ".join(map(str, range(width))), []
    checks = [f"Z{q}*Z{q + 1}" for q in range(width - 1)]
    lines += [f"MPP {' '.join(checks)}", f"REPEAT {rounds} {{", f"X_ERROR(0.1) {data}"]
    for q, check in enumerate(checks):
        lines += [f"MPP {check}", f"DETECTOR rec[-1] rec[-{width}]"]
        lines += [f"E(0.1) X{q + 1} X{q + 2}"] * (q + 2 < width - 1)
    lines += ["}", f"MPP {' '.join(checks)}"]
    lines += [f"DETECTOR rec[-{k}] rec[-{k + width - 1}]" for k in range(1, width)]
    return "\n".join([*lines, "M 0", "OBSERVABLE_INCLUDE(0) rec[-1]"])


def test_a_distance_that_falls_as_the_loop_gets_longer():
    each = [distance(diagonal(13, rounds)).upper for rounds in range(1, 13)]
    assert each[0] > each[1] > each[2] > each[3] > min(each)
    result = distance(diagonal(13, 1), all_rounds=True)
    assert_exact(result, [min(each)])
    assert result.repetitions == {"the loop on line 2": 1 + each.index(min(each))}


@pytest.mark.parametrize(
    "target, name, expected",
    [
        ("surface:5", "memory", [5]),
        ("surface:3", "cnot", [3, 3]),
        ("repetition:4", "ghz:3", [4, 4]),
    ],
)
def test_the_families(target, name, expected):
    program = edem_ref.load(target).program(name, rounds=10**9)
    assert_exact(distance(program, all_rounds=True), expected)


def test_a_distance_that_grows_with_the_loop_is_least_at_one_round():
    text = "REPEAT 9 {\nMPAD(0.1) 0\nDETECTOR rec[-1] rec[-2]\n}\nOBSERVABLE_INCLUDE(0) rec[-1]"
    assert distance(f"MPAD(0.1) 0\n{text}").lower == 10
    assert_exact(distance(f"MPAD(0.1) 0\n{text}", all_rounds=True), [2])


def test_lengths_without_a_model_are_left_out_and_named():
    text = (
        "REPEAT 4 {\nH 0\nMPAD(0.1) 0\nDETECTOR rec[-1]\n}\nM(0.1) 0\nOBSERVABLE_INCLUDE(0) rec[-1]"
    )
    result = distance(text, all_rounds=True)
    assert_exact(result, [1])
    assert list(result.repetitions.values()) == [2]
    assert result.notes[0].startswith("lengths without a model are left out, such as 1, where")


READ = "M 0 1\nDETECTOR rec[-1] rec[-2]\nOBSERVABLE_INCLUDE(0) rec[-1]"


@pytest.mark.parametrize(
    "loop, reason",
    [
        ("X_ERROR(0.1) 0 1", "the span of the loop on line 1 is unbounded"),
        ("X_ERROR(0.1) 0 1\nMZZ 0 1\nDETECTOR rec[-1]", "the span of the loop on line 1 may be"),
        ("REPEAT 2 {\nX_ERROR(0.1) 0 1\n}", "the loop on line 1 has a loop inside it"),
    ],
)
def test_what_the_argument_does_not_cover_is_undecided(loop, reason):
    result = distance(f"REPEAT 3 {{\n{loop}\n}}\n{READ}", all_rounds=True)
    assert str(result).startswith(f"the circuit, for all rounds: undecided, since {reason}")
    assert (result.lower, result.upper, result.at_least(2)) == (1, 2, None)
    assert_replays(result)


def test_one_fault_that_breaks_it_decides_whatever_the_span():
    result = distance(f"REPEAT 3 {{\nE(0.1) X0 X1\nX_ERROR(0.1) 0\n}}\n{READ}", all_rounds=True)
    assert (result.lower, result.exact, result.undecided) == (1, True, None)


@pytest.mark.parametrize(
    "library, name, expected",
    [("teleportation", "relay_x", [2, 2]), ("bacon_shor", "memory_as_subsystem", [3])],
)
def test_conditional_paulis_and_gauge_qubits_in_a_loop(library, name, expected):
    result = distance(edem_ref.load(library).program(name), all_rounds=True)
    assert_exact(result, expected)
    assert result.repetitions


def test_a_loop_in_a_called_program_varies_too():
    memory = edem_ref.load("surface:3").program(rounds=4)
    start, rounds, read = memory.calls
    wait = Program([rounds], inputs=["q0"], outputs=["q0"], name="wait")
    result = distance(memory.replace(calls=[start, Call(wait, ["q0"]), read]), all_rounds=True)
    assert_exact(result, [3])
    assert result.repetitions == {"calls[1] (wait) > calls[0] (extract)": 1}


def test_the_written_length_must_have_a_model():
    start, rounds, read = edem_ref.load("surface:3").program().calls
    start = start.replace(gadget=edem_ref.load("surface:3").gadgets["prepare_x"])
    program = Program([start, rounds, read], observables=["read0.0"])
    assert "not deterministic" in refusal(edem_ref.ClaimError, distance, program, all_rounds=True)


@pytest.mark.parametrize("count", [2, 10])
def test_the_pieces_of_a_circuit_do_not_have_its_loops(tmp_path, count):
    loop = f"REPEAT {count} {{\nM(0.1) 0\nDETECTOR rec[-1] rec[-2]\n}}"
    text = f"R 0\nM(0.1) 0\nOBSERVABLE_INCLUDE(0) rec[-1]\n{loop}"
    assert_exact(distance(text, all_rounds=True), [2])
    edem_ref.save(edem_ref.cut(text), tmp_path / "pieces.toml")
    for pieces in (edem_ref.cut(text), edem_ref.load(tmp_path / "pieces.toml")):
        said = refusal(edem_ref.InputError, distance, pieces, all_rounds=True)
        assert "give the circuit itself" in said


def test_plain_answers():
    assert distance(f"X_ERROR(0.1) 0 1\n{READ}", all_rounds=True).notes == (
        "there is no loop, so this is the only length",
    )
    quiet = distance(memory_circuit(rounds=10**9).without_noise(), all_rounds=True)
    assert str(quiet).endswith("no logical error, since there are no faults")
    model = memory_circuit().detector_error_model()
    assert "not of a model" in refusal(edem_ref.InputError, distance, model, all_rounds=True)


def test_without_time_nothing_is_claimed():
    result = distance(memory_circuit(distance=5), all_rounds=True, seconds=1e-9)
    assert (result.lower, result.upper) == (1, 5)


@pytest.mark.parametrize("written", [12, 10**6])
@pytest.mark.parametrize(
    "reference",
    [
        "OBSERVABLE_INCLUDE(0) rec[-13] rec[-13]",
        "DETECTOR rec[-13] rec[-13]",
        "CZ rec[-13] 2",
        "REPEAT 2 {\nM 2\nDETECTOR rec[-14] rec[-14]\n}",
    ],
)
def test_a_reference_into_a_loop_that_changes_nothing_hides_no_error(written, reference):
    text = f"REPEAT {written} {{\nZ_ERROR(0.1) 0\nH 0\nH 0\nM 1\n}}\nMX 0"
    result = distance(f"RX 0\n{text}\nOBSERVABLE_INCLUDE(0) rec[-1]\n{reference}", all_rounds=True)
    assert (result.lower, result.upper, result.at_least(5)) == (1, 1, False)
    assert_replays(result)


TOSS = Gadget(
    "toss", "X_ERROR(0.1) 0\nMX 1", inputs=BARE, outputs=BARE, action="MX 1", outcomes=["m0"]
)


@pytest.mark.parametrize("written", [12, 10**6])
@pytest.mark.parametrize("term", ["t[2].0", "t[11].0", "t[-12].0"])
@pytest.mark.parametrize("where", ["an unused outcome", "a sum that cancels", "a condition"])
def test_a_term_that_changes_nothing_hides_no_error(written, term, where):
    loop, read = Call(TOSS, ["a"], repeat=written, name="t"), Call(END, ["a"], name="z")
    read = read.replace(gadget=END.replace(realization="M 0"))
    inner = Program([loop], inputs=["a"], outputs=["a"], observables=[term])
    middle, observable = {
        "an unused outcome": ([Call(inner, ["a"])], "z.0"),
        "a sum that cancels": ([loop], f"z.0 + {term} + {term}"),
        "a condition": ([loop, ConditionalPauli("Z0", "a", when=term)], "z.0"),
    }[where]
    program = Program([Call(START, [], ["a"]), *middle, read], observables=[observable])
    result = distance(program, all_rounds=True, at_least=5)
    assert (result.lower, result.upper, result.undecided) == (1, 1, None)
    assert_replays(result)
