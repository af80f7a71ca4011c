"""Each method of search against the definition, a table of all syndromes, and z3."""

import math
from functools import partial
from itertools import combinations, count

import numpy as np
import pytest
from scipy.sparse import csc_matrix

from edem_ref.fault_distance import cycles, exhaustion
from edem_ref.fault_distance.cycles import shortest_odd_cycle
from edem_ref.fault_distance.effects import FREE, Effects
from edem_ref.fault_distance.elimination import closed_errors
from edem_ref.fault_distance.exhaustion import Exhaustion
from edem_ref.fault_distance.plain import lightest_error
from edem_ref.fault_distance.progress import Clock
from edem_ref.fault_distance.search import Search
from edem_ref.fault_distance.subsets import needed_detectors
from tests.fault_distance.distance_judges import (
    as_faults,
    by_syndromes,
    random_channels,
    random_matrices,
    z3_finds_an_error,
)

claim = partial(pytest.mark.claim, "distance-bounds")


def free(D_F):
    return np.full(D_F.shape[1], FREE)


def searched(D_F, O_F, channels, clock=None):
    search = Search(as_faults(D_F, O_F, channels))
    search.run(clock or Clock(math.inf))
    for k, bracket in enumerate(search.brackets):
        if faults := list(bracket.error):
            used = [channel for channel in channels[faults] if channel != FREE]
            assert not (D_F[:, faults].sum(axis=1) % 2).any()
            assert O_F[k, faults].sum() % 2
            assert len(set(used)) == len(used)
    return search.brackets


def finished(steps):
    """What a generator yields, other than pauses, and what it returns."""
    given = []
    while True:
        try:
            given.append(next(steps))
        except StopIteration as end:
            return [item for item in given if item is not None], end.value


@claim(kind="sampled", scope="160 models of 9 faults, some disjoint, against the plain search")
@pytest.mark.parametrize("widest", [2, 3, 5])
@pytest.mark.parametrize("disjoint", [False, True])
def test_the_bounds_meet_at_the_distance_of_the_definition(widest, disjoint):
    seen = set()
    for seed in range(40 if widest == 2 else 20):
        D_F, O_F = random_matrices(seed, 9, 7, widest)
        channels = random_channels(seed, 9) if disjoint else free(D_F)
        errors = [lightest_error(D_F, row[None], channels) for row in O_F]
        plain = [math.inf if error is None else len(error) for error in errors]
        assert by_syndromes(D_F, O_F, channels) == plain
        assert [(b.lower, b.upper) for b in searched(D_F, O_F, channels)] == [(d, d) for d in plain]
        seen.update(plain)
    assert seen >= {3, 4, math.inf}


@claim(kind="sampled", scope="180 models of up to 27 faults, against a table of all syndromes")
@pytest.mark.parametrize("widest", [2, 3, 6])
@pytest.mark.parametrize("disjoint", [False, True])
def test_the_bounds_meet_on_larger_models(widest, disjoint):
    seen = set()
    for seed in range(30):
        faults = (12 if widest == 2 else 16) + seed % (6 if widest == 2 else 12)
        D_F, O_F = random_matrices(seed, faults, 13, widest)
        channels = random_channels(seed, faults) if disjoint else free(D_F)
        expected = by_syndromes(D_F, O_F, channels)
        found = searched(D_F, O_F, channels)
        assert [(b.lower, b.upper) for b in found] == [(d, d) for d in expected]
        seen.update(expected)
    assert seen >= {2, 3, 4} and max(seen - {math.inf}) > 4


@claim(kind="instance", scope="z3, on all sets of faults of 8 models of 48 faults")
@pytest.mark.parametrize("widest", [2, 4])
def test_z3_finds_no_lighter_error(widest):
    for seed in range(4):
        D_F, O_F = random_matrices(seed, 48, 34, widest, observables=1)
        channels = random_channels(seed, 48) if seed % 2 else free(D_F)
        (bracket,) = searched(D_F, O_F, channels)
        assert bracket.lower == bracket.upper
        assert not z3_finds_an_error(D_F, O_F[0], channels, min(bracket.lower - 1, 48))
        assert not bracket.error or z3_finds_an_error(D_F, O_F[0], channels, bracket.upper)


def test_the_bounds_enclose_the_distance_wherever_the_search_is_stopped():
    class Impatient(Clock):
        def __init__(self, steps):
            super().__init__(math.inf)
            self.steps = count(steps, -1)

        def tell(self, lower, upper):
            if not next(self.steps):
                raise KeyboardInterrupt

    open_ends = 0
    for seed in range(6):
        D_F, O_F = random_matrices(seed, 20, 13, 5)
        expected = by_syndromes(D_F, O_F, free(D_F))
        for steps in range(8):
            found = searched(D_F, O_F, free(D_F), Impatient(steps))
            assert all(b.lower <= d <= b.upper for b, d in zip(found, expected, strict=True))
            open_ends += any(1 < b.lower < b.upper < math.inf for b in found)
    assert open_ends > 5


def test_the_shortest_odd_cycle_is_the_distance_of_a_graph(monkeypatch):
    monkeypatch.setattr(cycles, "_ROOTS_AT_ONCE", 2)
    for seed in range(150):
        D_F, O_F = random_matrices(seed, 11 + seed % 8, 12, 2, observables=1)
        _, cycle = finished(shortest_odd_cycle(csc_matrix(D_F), O_F[0] == 1))
        assert [len(set(cycle)) if cycle else math.inf] == by_syndromes(D_F, O_F, free(D_F))
        assert (
            not cycle
            or (np.vstack([O_F, D_F])[:, cycle].sum(axis=1) % 2).tolist() == [1] + [0] * 12
        )


@pytest.mark.parametrize("cores, steps", [(1, 1 << 20), (3, 400)])
def test_exhaustion_lists_every_error_without_an_undetected_part(monkeypatch, cores, steps):
    monkeypatch.setattr(exhaustion, "_cores", lambda: cores)
    monkeypatch.setattr(exhaustion, "_STEPS_AT_ONCE", steps)
    listed = 0
    for seed in range(30):
        D_F, O_F = random_matrices(seed, 13, 7, 4, observables=3)
        channels, wanted, weight = random_channels(seed, 13), 1 + seed % 7, 1 + seed % 6
        search = Exhaustion(Effects(csc_matrix(D_F), csc_matrix(O_F), channels))
        found = set(map(frozenset, finished(search.errors(wanted, weight))[0]))
        sets = (faults for size in range(weight) for faults in combinations(range(13), size + 1))
        closed = {frozenset(f) for f in sets if not (D_F[:, f].sum(axis=1) % 2).any()}
        errors = set()
        for faults in closed:
            used = [channels[fault] for fault in faults if channels[fault] != FREE]
            flips = O_F[:, list(faults)].sum(axis=1) % 2 @ [1, 2, 4]
            if int(flips) & wanted and len(set(used)) == len(used):
                errors.add(faults)
        assert {e for e in errors if not any(other < e for other in closed)} <= found <= errors
        listed += len(found)
    assert listed > 60


def test_detectors_that_share_a_place_in_the_table_of_neighbours_prune_nothing_wrongly():
    D_F, O_F = random_matrices(3, 18, 13, 5, observables=1)
    (distance,) = by_syndromes(D_F, O_F, free(D_F))
    # Detectors that no fault flips have the least degree, and so take the first places.
    padded = np.vstack([np.zeros((exhaustion._NEAR - 6, 18), np.uint8), D_F])
    search = Exhaustion(Effects(csc_matrix(padded), csc_matrix(O_F), free(D_F)))
    found = [bool(finished(search.errors(1, int(distance) + more))[0]) for more in (-1, 0)]
    assert distance > 2 and found == [False, True]


def test_elimination_finds_an_error_exactly_if_there_is_one():
    for seed in range(100):
        D_F, O_F = random_matrices(seed, 10, 9, 4)
        effects = Effects(csc_matrix(D_F), csc_matrix(O_F), free(D_F))
        flipped = 0
        for mask, error in finished(closed_errors(effects, np.arange(10)[::-1]))[0]:
            assert not (D_F[:, error].sum(axis=1) % 2).any()
            assert O_F[:, error].sum(axis=1) % 2 @ [1, 2] == mask
            flipped |= mask
        expected = by_syndromes(D_F, O_F, free(D_F))
        assert [bool(flipped >> k & 1) for k in (0, 1)] == [d < math.inf for d in expected]


def test_two_sectors_are_told_apart_although_some_faults_flip_both():
    for seed in range(30):
        (Z, O_F), (X, _) = (random_matrices(seed + s, 10, 6, 3, observables=1) for s in (0, 99))
        D_F = np.block([[Z, 0 * X, Z], [0 * Z, X, X]])
        effects = as_faults(D_F, np.hstack([O_F, 0 * O_F, O_F]), free(D_F))
        kept = effects.detectors[needed_detectors(effects.effects, 0, graphlike=False)]
        assert set(kept) <= set(range(6))
        assert by_syndromes(Z[kept], O_F, free(Z)) == by_syndromes(Z, O_F, free(Z))
        graph = effects.detectors[needed_detectors(effects.effects, 0, graphlike=True)]
        assert D_F[graph].sum(axis=0).max() <= 2


def test_more_observables_than_a_word_has_bits():
    D_F, O_F = random_matrices(1, 16, 11, 4, observables=70)
    expected = [by_syndromes(D_F, row[None], free(D_F))[0] for row in O_F]
    assert [(b.lower, b.upper) for b in searched(D_F, O_F, free(D_F))] == [(d, d) for d in expected]


def test_an_effect_belongs_to_a_channel_only_if_nothing_else_causes_it():
    D_F = np.array([[1, 1, 1, 1, 0], [0, 0, 1, 0, 1], [0, 0, 0, 1, 0]], np.uint8)
    effects = as_faults(D_F, np.zeros((1, 5), np.uint8), np.array([0, 1, 1, 3, 3])).effects
    assert effects.channels.tolist() == [FREE, 1, 3, 3]
    assert effects.keeping(np.array([1]), [0])[0].channels.tolist() == [FREE]
    assert effects.keeping(np.array([2]), [0])[0].channels.tolist() == [3]
