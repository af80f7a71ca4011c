"""Which method gives each bound, in what order they run, and when the search stops."""

import math
from itertools import islice

import numpy as np
import pytest

from edem_ref import LimitError
from edem_ref.fault_distance import elimination, exhaustion, search
from edem_ref.fault_distance.progress import Bracket, Clock
from edem_ref.fault_distance.search import Search
from tests.distance.distance_judges import as_faults, by_syndromes, random_channels, random_matrices
from tests.distance.small_models import Patience, matrices
from tests.samples import refusal

SEEN = "a detector fires whenever the observable flips, as "
GRAPH = "the shortest cycle in the graph of "
ALL_ERRORS = "a search of all errors of up to "
NONE = "no logical error was found"
# Cycles prove 2, elimination finds 5 faults, and the distance is 4.
HARD = "abef cf ef abd abce bdefL acd aeL"


@pytest.fixture(autouse=True)
def one_core(monkeypatch):
    monkeypatch.setattr(exhaustion, "_cores", lambda: 1)


def searched(text, enough=math.inf, clock=None, **options):
    found = Search(as_faults(*matrices(text)), enough)
    found.run(clock or Patience(), **options)
    return found


def bounds(found):
    return [(bracket.lower, bracket.upper) for bracket in found.brackets]


@pytest.fixture
def methods(monkeypatch):
    """The name of each method of search as it is begun."""
    begun = []

    def note(name, function):
        monkeypatch.setattr(search, name, lambda *a, **k: begun.append(name) or function(*a, **k))

    for name in "needed_detectors", "shortest_odd_cycle", "closed_errors", "likeliest_first":
        note(name, getattr(search, name))
    note("Exhaustion", search.Exhaustion)
    return begun


@pytest.mark.parametrize(
    "text, lower, lower_by, upper_by",
    [
        ("aL L", 1, "an error has at least one fault", "a shortest cycle"),
        ("aL ab b", 3, GRAPH + "all detectors", "a shortest cycle"),
        ("aL a bcd", 2, GRAPH + "1 of the 4 detectors that faults flip", "a shortest cycle"),
        (
            "ad abcdL adL bcdL bd",
            2,
            GRAPH + "2 of the 4 detectors that faults flip",
            "a shortest cycle of faults with at most two detectors",
        ),
        ("ab acde ce adL", 3, ALL_ERRORS + "2 faults, on all detectors", "Gaussian elimination"),
        (
            "d abcd c bcd bcL cde cd",
            3,
            ALL_ERRORS + "2 faults, on 3 of the 5 detectors that faults flip",
            "Gaussian elimination",
        ),
        (HARD, 4, ALL_ERRORS + "3 faults, on all detectors", "the exhaustive search"),
        ("a M", math.inf, "no fault flips the observable", NONE),
        ("aL abL b", math.inf, SEEN + "a graph of the faults shows", NONE),
        ("abcL ab", math.inf, SEEN + "Gaussian elimination shows", NONE),
        ("aL|a", math.inf, SEEN + "a search of all errors shows", NONE),
    ],
)
def test_how_each_bound_is_shown(text, lower, lower_by, upper_by):
    D_F, O_F, channels = matrices(text)
    found = searched(text).brackets[0]
    assert found.lower == found.upper == by_syndromes(D_F, O_F, channels)[0] == lower
    assert (found.lower_by, found.upper_by) == (lower_by, upper_by)


@pytest.mark.parametrize(
    "text",
    [
        "M aL aM N",
        "aM a",
        "abcL ab abcM c",
        "abcL abM abN",
        "abcL abcM abc",
        "aL|ab b aM|b",
        "aL|a aL|a",
        # Without b and c, the first case seems to go with the second.
        "aL|a abc b c",
        "aL|ab b|a|c",
        f"{HARD} abM",
        f"M {HARD.replace('L', 'N')} abL",
    ],
)
def test_the_bounds_meet_at_the_distance(text):
    assert bounds(searched(text)) == [(d, d) for d in by_syndromes(*matrices(text))]


@pytest.mark.parametrize("seed", range(16))
def test_the_bounds_meet_on_a_random_model(monkeypatch, seed):
    monkeypatch.setattr(search, "MOST_OBSERVABLES", 2)
    D_F, O_F = random_matrices(seed, 11, 7, 4, observables=3)
    channels = random_channels(seed, 11)
    found = Search(as_faults(D_F, O_F, channels))
    found.run(Patience())
    assert bounds(found) == [(d, d) for d in by_syndromes(D_F, O_F, channels)]
    for row, bracket in zip(O_F, found.brackets, strict=True):
        faults = list(bracket.error)
        assert not faults or (row[faults].sum() % 2 and not (D_F[:, faults].sum(1) % 2).any())


@pytest.mark.parametrize("kept", [[], [0], [1, 4], [0, 2, 3, 5]])
def test_a_poor_choice_of_detectors_costs_only_time(monkeypatch, kept):
    choose = search.needed_detectors

    def poor(*arguments, graphlike):
        return choose(*arguments, graphlike=True) if graphlike else np.array(kept, np.intp)

    monkeypatch.setattr(search, "needed_detectors", poor)
    assert bounds(searched(HARD)) == [(4, 4)]


def test_more_observables_than_one_search_takes(monkeypatch):
    monkeypatch.setattr(search, "MOST_OBSERVABLES", 1)
    assert bounds(searched(HARD.replace("L", "LMN"))) == [(4, 4)] * 3
    assert bounds(searched("abcLMN ab")) == [(math.inf, math.inf)] * 3
    assert bounds(searched("aLMN|a")) == [(math.inf, math.inf)] * 3


def test_each_observable_belongs_to_one_part(monkeypatch):
    part, observables = search._Part, []
    monkeypatch.setattr(search, "MOST_OBSERVABLES", 2)
    monkeypatch.setattr(search, "_Part", lambda *a: observables.append(a[0]) or part(*a))
    searched("aLMN|a")
    assert observables[-2:] == [[0, 1], [2]]


@pytest.mark.parametrize(
    "error, real", [([0, 2, 3], True), ([0, 2], False), ([0, 1], False)], ids=str
)
def test_an_error_is_kept_only_if_it_is_undetected_and_can_happen(error, real):
    found = Search(as_faults(*matrices("aL|a ab b")))
    assert found._offer(np.array(error), "a guess") is real
    assert found.upper == (3 if real else math.inf)


def test_an_impossible_error_is_passed_over_when_all_detectors_are_there():
    # Each effect has two channels that can cause it, but three cannot happen together.
    assert bounds(searched("aL|ab|b aL|ab|b")) == [(math.inf, math.inf)]


def test_elimination_goes_on_until_each_observable_has_an_error():
    text = "ab cd abcdL abcdM"
    assert [b.upper_by for b in searched(f"eN e {text}", 1).brackets[:2]] == [
        "Gaussian elimination"
    ] * 2


CYCLE, NEEDED, ELIMINATION = "shortest_odd_cycle", "needed_detectors", "closed_errors"
HYPERGRAPH = [NEEDED, CYCLE, CYCLE, NEEDED]


@pytest.mark.parametrize(
    "text, enough, expected",
    [
        ("aL ab b", math.inf, [CYCLE]),
        ("aL ab", math.inf, [CYCLE]),
        ("aL a bcd", math.inf, [NEEDED, CYCLE]),
        ("abcL ab", math.inf, [*HYPERGRAPH, ELIMINATION]),
        (HARD, 4, [*HYPERGRAPH, ELIMINATION, "Exhaustion"]),
        # A witness is sought even where the lower bound is enough.
        (HARD, 1, [*HYPERGRAPH, ELIMINATION]),
        # Observables that need the same detectors share the later steps.
        ("L abcMN ab", math.inf, [NEEDED, CYCLE, *HYPERGRAPH * 2, ELIMINATION]),
    ],
)
def test_a_method_runs_only_where_the_earlier_ones_left_work(methods, text, enough, expected):
    searched(text, enough)
    assert methods == expected


def test_no_bound_is_sought_above_what_is_enough():
    twice = HARD.replace("L", "LM")
    assert [b.lower for b in searched(twice, [3, 4]).brackets] == [3, 4]
    assert [b.lower for b in searched(twice, 3).brackets] == [3, 3]


def test_the_least_bounds_are_told_as_they_move():
    found = searched(HARD, clock=(clock := Patience()))
    assert clock.told == [(2, None), (2, 5), (3, 5), (4, 5), (4, 4)]
    assert (found.lower, found.upper) == (4, 4)
    searched("aL ab", clock=(clock := Patience()))
    assert clock.told == [(None, None)]
    searched(HARD, clock=(clock := Patience()), tell=False)
    assert clock.told == []
    nothing = searched("a")
    assert (nothing.lower, nothing.upper) == (math.inf, math.inf)


def test_the_lowest_weight_of_all_observables_is_taken_first():
    other = HARD.translate(str.maketrans("abcdefL", "ghijklM"))
    found = searched(f"{HARD} {other}", clock=Patience(0))
    assert found.upper == 5
    for times in range(6, 12):
        first, second = searched(f"{HARD} {other}", clock=Patience(times)).brackets
        assert abs(first.lower - second.lower) <= 1


def test_an_error_that_refutes_the_claim_ends_the_search():
    assert bounds(searched(HARD, refuted_below=6)) == [(2, 5)]
    assert bounds(searched(HARD, refuted_below=5)) == [(4, 4)]


def test_the_time_limit_waits_for_a_first_error_or_for_elimination(methods):
    assert bounds(searched(HARD, clock=Patience(0))) == [(2, 5)]
    assert bounds(searched("aL a bM b", clock=Patience(0))) == [(2, 2), (1, math.inf)]
    assert bounds(searched(f"{HARD} gM g", clock=Patience(0))) == [(2, 5), (1, math.inf)]
    assert bounds(searched("aL|ab b", clock=Patience(0))) == [(3, math.inf)]


def test_ctrl_c_keeps_the_bounds_so_far():
    def interrupt(lower, _):
        if lower == 3:
            raise KeyboardInterrupt

    assert bounds(searched(HARD, clock=(clock := Clock(math.inf, interrupt)))) == [(3, 5)]
    assert clock.interrupted is True


def test_the_decoder_helps_an_exhaustion_that_takes_several_steps(monkeypatch, methods):
    monkeypatch.setattr(exhaustion, "_STEPS_AT_ONCE", 1)
    found = searched(f"gL g {HARD.replace('L', 'M')} hN").brackets[1]
    assert (found.upper, found.upper_by) == (4, "a decoder that was asked for a logical error")
    assert "likeliest_first" in methods


def test_the_decoder_eliminates_on_the_likeliest_effects_and_goes_past_its_pauses(monkeypatch):
    monkeypatch.setattr(exhaustion, "_STEPS_AT_ONCE", 1)
    monkeypatch.setattr(elimination, "_COLUMNS_AT_ONCE", 2)
    eliminate, orders = search.closed_errors, []
    monkeypatch.setattr(
        search,
        "closed_errors",
        lambda *given: orders.append(given[1].tolist()) or eliminate(*given),
    )
    found = Search(as_faults(*matrices(f"{HARD} abd cdef bcd acf ade bdf cde")))
    part = search._Part([0], found.effects, np.arange(len(found.effects)))
    for _ in range(2):
        list(islice(found._by_decoder(part), 8))
    # Twice as many effects as detectors, and one more. They are the same in every run.
    assert (len(orders[0]), orders) == (13, [orders[0]] * 2)
    assert found.upper < math.inf


def test_the_decoder_is_left_out_if_its_elimination_would_pass_the_limit(monkeypatch):
    monkeypatch.setattr(exhaustion, "_STEPS_AT_ONCE", 1)
    # A cycle gives a first error of 6 faults, so only the decoder would eliminate, on 11 rows.
    text = f"{HARD} gL gh hi ij jk k"
    for limit, method in ("29", "the exhaustive search"), ("30", "a decoder"):
        monkeypatch.setenv("EDEM_REF_MAX_DENSE_BYTES", limit)
        assert searched(text).brackets[0].upper_by.startswith(method)


def test_an_elimination_that_is_too_large_is_refused(monkeypatch):
    monkeypatch.setenv("EDEM_REF_MAX_DENSE_BYTES", "8")
    message = refusal(LimitError, searched, HARD)
    assert message.startswith("finding a first logical error needs 9 bytes")


def test_counts_of_detectors_are_grouped():
    D_F = np.hstack([np.ones((1001, 2), np.uint8), np.zeros((1001, 1), np.uint8)])
    D_F = np.vstack([D_F, [[0, 0, 1]] * 1000])
    found = Search(as_faults(D_F, np.array([[1, 0, 0]]), np.full(3, -1)))
    found.run(Patience())
    assert "of the 2,001 detectors" in found.brackets[0].lower_by


def test_a_bracket_keeps_the_first_proof_of_its_best_bounds():
    bracket = Bracket()
    for lower, method in (2, "first"), (2, "second"), (1, "weaker"):
        bracket.prove(lower, method)
    for size, method in (4, "heavy"), (3, "light"), (3, "as light"), (4, "heavy again"):
        bracket.found(dict.fromkeys(range(size), 0), method)
    assert (bracket.lower, bracket.lower_by) == (2, "first")
    assert (bracket.upper, bracket.upper_by) == (3, "light")


def test_bounds_that_contradict_each_other_are_never_reported():
    bracket = Bracket(2, "", {0: 0, 1: 1})
    assert refusal(AssertionError, bracket.prove, 3, "") == "a lower bound passed a witness"
    assert refusal(AssertionError, bracket.found, {0: 0}, "") == "a witness passed a lower bound"
