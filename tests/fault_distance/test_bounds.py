"""The bounds on the distance of small models: what shows each, and when the search stops."""

import math

import numpy as np
import pytest
import stim

from edem_ref import LimitError, distance
from edem_ref.fault_distance.effects import FREE
from edem_ref.fault_distance.progress import Bracket
from tests.fault_distance.distance_judges import (
    assert_exact,
    assert_replays,
    by_syndromes,
    random_channels,
    random_matrices,
)
from tests.fault_distance.small_models import circuit_of, matrices
from tests.samples import refusal

SEEN = "a detector fires whenever the observable flips, as "
GRAPH = "the shortest cycle in the graph of "
ALL_ERRORS = "a search of all errors of up to "
NONE = "no logical error was found"
# Cycles prove 2, elimination finds 5 faults, and the distance is 4.
HARD = "abef cf ef abd abce bdefL acd aeL"


def searched(text, **options):
    return distance(circuit_of(*matrices(text)), **options)


def bounds(found):
    return [(own.lower or math.inf, own.upper or math.inf) for own in found.observables]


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
    found = searched(text)
    assert by_syndromes(D_F, O_F, channels)[0] == lower and bounds(found)[0] == (lower, lower)
    assert (found.observables[0].lower_by, found.observables[0].upper_by) == (lower_by, upper_by)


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
        "aL ab bc c",
        "abcL a b c",
        "aL abc bde cfg d e f g",
        "abcL def abcdef",
        "aL abd acd abc",
        "adL abe bcf cg d e f g ef",
        f"{HARD} abM",
        f"M {HARD.replace('L', 'N')} abL",
    ],
)
def test_the_bounds_meet_at_the_distance(text):
    assert_exact(searched(text), by_syndromes(*matrices(text)))


@pytest.mark.parametrize("seed", range(16))
def test_the_bounds_meet_on_a_random_model(seed):
    model = *random_matrices(seed, 11, 7, 4, observables=3), random_channels(seed, 11)
    assert_exact(distance(circuit_of(*model)), by_syndromes(*model))


@pytest.mark.parametrize("text", [HARD, "abcL ab", "aL|a"])
def test_a_hundred_observables(text):
    D_F, O_F, channels = matrices(text)
    found = distance(circuit_of(D_F, np.repeat(O_F, 100, axis=0), channels))
    assert bounds(found) == [(d, d) for d in by_syndromes(D_F, O_F, channels)] * 100


def test_an_impossible_error_is_passed_over_when_all_detectors_are_there():
    # Each effect has two channels that can cause it, but three cannot happen together.
    assert bounds(searched("aL|ab|b aL|ab|b")) == [(math.inf, math.inf)]


def test_the_search_ends_when_at_least_is_proved_or_refuted():
    assert bounds(searched(HARD.replace("L", "LM"), at_least=3)) == [(3, 5)] * 2
    assert bounds(searched(HARD, at_least=5)) == [(4, 4)]
    assert bounds(searched(HARD, at_least=6)) == [(2, 5)]


def test_the_least_bounds_are_told_as_they_move():
    def told(text):
        moves = []
        searched(text, progress=lambda *now: moves.append(now))
        return moves

    assert told(HARD) == [(2, None), (2, 5), (3, 5), (4, 5), (4, 4)]
    assert told("aL ab") == [(None, None)]


@pytest.mark.parametrize(
    "text, expected",
    [
        (HARD, [(2, 5)]),
        ("aL a bM b", [(2, 2), (1, math.inf)]),
        (f"{HARD} gM g", [(2, 5), (1, math.inf)]),
        ("aL|ab b", [(3, math.inf)]),
    ],
)
def test_the_time_limit_waits_for_a_first_error_or_for_elimination(text, expected):
    assert bounds(searched(text, seconds=1e-9)) == expected


def test_ctrl_c_keeps_the_bounds_so_far():
    def interrupt(lower, _):
        if lower == 3:
            raise KeyboardInterrupt

    found = searched(HARD, progress=interrupt)
    assert (bounds(found), found.interrupted) == ([(3, 5)], True)
    assert found.notes == ("the search was interrupted",)


def test_an_elimination_that_is_too_large_is_refused(monkeypatch):
    model = stim.Circuit(circuit_of(*matrices(HARD))).detector_error_model()
    monkeypatch.setenv("EDEM_REF_MAX_DENSE_BYTES", "8")
    message = refusal(LimitError, distance, model)
    assert message.startswith("finding a first logical error needs 9 bytes")


def test_counts_of_detectors_are_grouped():
    first, rest = (" ".join(f"D{d}" for d in own) for own in (range(1001), range(1001, 2001)))
    model = stim.DetectorErrorModel(f"error(0.1) {first} L0\nerror(0.1) {first}\nerror(0.1) {rest}")
    assert "of the 2,001 detectors" in distance(model).lower_by


def test_bounds_that_contradict_each_other_are_never_reported():
    bracket = Bracket(2, "", {0: 0, 1: 1})
    assert refusal(AssertionError, bracket.prove, 3, "") == "a lower bound passed a witness"
    assert refusal(AssertionError, bracket.found, {0: 0}, "") == "a witness passed a lower bound"


@pytest.mark.parametrize("seed", range(12))
def test_a_model_with_heavy_faults_has_the_distance_of_a_table_of_all_syndromes(seed):
    D_F, O_F = random_matrices(seed, 16, 9 + seed % 4, 3 + seed % 2, observables=1)
    channels = random_channels(seed, 16) if seed % 3 == 0 else np.full(16, FREE)
    assert_exact(distance(circuit_of(D_F, O_F, channels)), by_syndromes(D_F, O_F, channels))


def test_the_witness_is_the_same_in_every_run():
    assert len({str(searched(f"{HARD} abd cdef bcd acf ade bdf cde")) for _ in range(3)}) == 1


def test_a_decoder_refutes_a_claim_that_is_out_of_reach_of_the_exhaustive_search():
    D_F, O_F = random_matrices(2, 120, 70, 8, observables=1)
    found = distance(circuit_of(D_F, O_F, np.full(120, FREE)), at_least=19)
    assert found.at_least(19) is False
    assert found.upper_by == "a decoder that was asked for a logical error"
    assert_replays(found)
