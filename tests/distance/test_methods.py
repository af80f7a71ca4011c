"""Cycles, elimination, the decoder and the choice of detectors, each alone on small inputs."""

import math
from types import SimpleNamespace

import numpy as np
import pytest

from edem_ref.fault_distance import cycles, elimination
from edem_ref.fault_distance.cycles import shortest_odd_cycle
from edem_ref.fault_distance.effects import (
    FREE,
    hash_keys,
    least_of_each,
    odd_rows,
    shared_channels,
)
from edem_ref.fault_distance.elimination import closed_errors, likeliest_first
from edem_ref.fault_distance.plain import lightest_error
from edem_ref.fault_distance.subsets import needed_detectors
from tests.distance.distance_judges import by_syndromes, random_matrices
from tests.distance.small_models import Watched, as_effects, drained, effects_of, matrices


@pytest.mark.parametrize(
    "text, expected",
    [
        ("L", (0,)),
        ("a a aL", (0, 2)),
        ("aL aL", None),
        ("aL ab b", (0, 1, 2)),
        ("aL|ab b", None),
        ("b aL|ab", None),
        ("aL|b ab|c b", (0, 2, 4)),
        ("aL abM b aL", (0, 1, 2)),
    ],
)
def test_the_definition(text, expected):
    assert lightest_error(*matrices(text)) == expected


def test_equal_effects_become_one_when_detectors_are_left_out():
    effects = effects_of("abcL|bM abL|c cM acL")
    kept, origins = effects.keeping(np.array([0]), [0])
    assert (origins.tolist(), kept.channels.tolist()) == ([2], [FREE])
    kept, origins = effects.keeping(np.array([1]), [1])
    assert (origins.tolist(), kept.channels.tolist()) == ([2, 1, 4], [FREE, 0, FREE])
    assert kept.checks.toarray().tolist() == [[1, 1, 0]]
    assert kept.observables.toarray().tolist() == [[0, 1, 1]]
    assert (kept.checks.format, kept.observables.format) == ("csc", "csc")


def test_sums_and_kinds_of_columns():
    effects = effects_of("abL bc cdM")
    assert odd_rows(effects.checks, [2, 0, 1]) == [0, 3]
    assert effects.flips(1).tolist() == [False, False, True] and effects.flips(1).dtype == bool
    assert least_of_each(np.array([1, 0, 1, 1]), np.array([5, 9, 2, 2])).tolist() == [1, 2]
    shared = shared_channels(np.array([1, 0, 1]), np.array([4, 7, 5]))
    assert shared.tolist() == [7, FREE] and shared.dtype.kind == "i"
    assert not len(shared_channels(np.zeros(0, int), np.zeros(0, int)))


def cycle_of(effects):
    return drained(shortest_odd_cycle(effects.checks, effects.flips(0)))


@pytest.mark.parametrize(
    "text, expected",
    [
        ("a L", [1]),
        ("aL", None),
        ("aL ab b", [0, 1, 2]),
        ("aL abL b", None),
        ("ab abL", [0, 1]),
        ("abL bcL acL", [0, 1, 2]),
        ("a ab bcL cd bd", [2, 3, 4]),
        ("aL ab bc cd d efL fg eg", [5, 6, 7]),
        ("aL ab bc c deL ef df", [4, 5, 6]),
        ("aL ab b deL ef fg dg", [0, 1, 2]),
        ("aL a L", [2]),
    ],
)
def test_the_shortest_odd_cycle(text, expected):
    _, cycle = cycle_of(effects_of(text))
    assert (cycle and sorted(cycle)) == expected


@pytest.mark.parametrize("first", range(0, 40, 10))
def test_the_shortest_odd_cycle_of_random_graphs(first):
    for seed in range(first, first + 10):
        D_F, O_F = random_matrices(seed, 9 + seed % 5, 8, 2, observables=1)
        _, cycle = cycle_of(as_effects(D_F, O_F))
        assert [len(cycle or ()) or math.inf] == by_syndromes(D_F, O_F, [FREE] * len(D_F.T))
        assert not cycle or (np.vstack([O_F, D_F])[:, cycle].sum(1) % 2).tolist() == [1] + [0] * 8


def test_of_equally_short_cycles_the_first_is_given_on_every_machine():
    _, cycle = cycle_of(effects_of("b a ab " * 40 + "aL " * 40))
    assert sorted(cycle) == [1, 120]


def test_the_search_for_cycles_pauses_after_each_batch_of_roots(monkeypatch):
    monkeypatch.setattr(cycles, "_ROOTS_AT_ONCE", 2)
    # The roots are the boundary, a, c and e.
    pauses, cycle = cycle_of(effects_of("abL cdL efL ef"))
    assert (pauses, sorted(cycle)) == ([None, None], [2, 3])


@pytest.mark.parametrize(
    "text, edges",
    [
        # After a cycle of 3, only the root's own edges can close a shorter one.
        ("aL ab b cdL de ef", {0, 1, 2, 3}),
        # A later root does not pass through an earlier one.
        ("a ab bcL", {0, 1, 2}),
    ],
)
def test_the_search_for_cycles_goes_no_further_than_it_must(monkeypatch, text, edges):
    walk, seen = getattr(cycles._shorter_walk, "py_func", cycles._shorter_walk), []

    def watched(starts, edges, sums, *rest):
        seen.append(Watched(sums))
        return walk(starts, edges, seen[-1], *rest)

    monkeypatch.setattr(cycles, "_shorter_walk", watched)
    monkeypatch.setattr(cycles, "_ROOTS_AT_ONCE", 1)
    _, cycle = cycle_of(effects_of(text))
    assert {edge for sums in seen for edge in sums.read} == edges
    # From b, its two edges are looked at and then that of c, but not those of the boundary.
    assert cycle or sorted(seen[-1].read) == [0, 1, 1, 2, 2]


@pytest.mark.parametrize(
    "text, expected",
    [
        ("L", [(1, [0])]),
        ("a a abL", []),
        ("N", [(4, [0])]),
        ("a ab bL", [(1, [0, 1, 2])]),
        ("a ab bL bL aL abL L", [(1, [0, 1, 2]), (1, [0, 4]), (1, [6])]),
        ("a ab aL bLM bM bN", [(1, [0, 2]), (3, [0, 1, 3]), (4, [0, 1, 5])]),
    ],
)
def test_elimination_gives_each_error_that_is_the_lightest_so_far(text, expected):
    effects = effects_of(text)
    assert list(closed_errors(effects, np.arange(len(effects)))) == expected


def test_elimination_keeps_to_the_order_and_pauses_on_the_way(monkeypatch):
    monkeypatch.setattr(elimination, "_COLUMNS_AT_ONCE", 2)
    found = closed_errors(effects_of("aL ab b c a"), np.array([2, 1, 0, 3, 4]))
    assert list(found) == [None, (1, [2, 1, 0]), None]


def plain_beliefs(rows, syndrome, prior):
    """Eight rounds of the sum-product rule, each new reply averaged with the old one."""
    replies = dict.fromkeys(zip(*np.nonzero(rows), strict=True), 0.0)
    beliefs = prior
    for _ in range(8):
        told = {(r, c): beliefs[c] - reply for (r, c), reply in replies.items()}
        beliefs = prior.copy()
        for r, c in replies:
            others = (told[r, other] for other in np.flatnonzero(rows[r]) if other != c)
            product = math.prod(math.tanh(x / 2) for x in others)
            most = math.tanh(-math.log(math.tanh(1e-9 / 2)) / 2)
            reply = (-1) ** syndrome[r] * 2 * math.atanh(max(-most, min(product, most)))
            replies[r, c] = (replies[r, c] + reply) / 2
            beliefs[c] += replies[r, c]
    return beliefs


@pytest.mark.parametrize("seed", range(4))
def test_the_decoder_orders_the_effects_by_belief_propagation(seed):
    D_F, O_F = random_matrices(seed, 24, 12, 3)
    D_F[:, -1] = O_F[:, -1] = 0
    random = np.random.default_rng(seed)
    prior = random.uniform(3, 5, 24)
    prior[random.choice(np.flatnonzero(O_F[1]))] = -30
    beliefs = plain_beliefs(np.vstack([D_F, O_F[1]]), [0] * 12 + [1], prior)
    order = likeliest_first(as_effects(D_F, O_F), 1, np.random.default_rng(seed))
    assert order.tolist() == np.argsort(beliefs).tolist()


def test_one_compiled_kernel_serves_every_batch_of_roots(monkeypatch):
    walk, types = cycles._shorter_walk, set()

    def noted(*arrays):
        types.add(tuple(array.dtype.char for array in arrays))
        return walk(*arrays)

    monkeypatch.setattr(cycles, "_shorter_walk", noted)
    monkeypatch.setattr(cycles, "_ROOTS_AT_ONCE", 1)
    cycle_of(effects_of("aL ab b cdL"))
    assert len(types) == 1 and "d" not in types.pop()


def test_the_keys_of_the_hash_are_the_same_in_every_run():
    assert hash_keys(5).tolist() == hash_keys(5).tolist()
    assert len(set(hash_keys(1000))) == 1000


def test_the_decoder_puts_an_error_with_the_given_fault_first():
    first = SimpleNamespace(uniform=np.linspace, choice=min)
    order = likeliest_first(effects_of("cd d ce aL e ab b"), 0, first)
    assert sorted(order[:3]) == [3, 5, 6]


def test_doubt_is_finite_at_both_ends():
    doubts = elimination._doubt(np.array([0, math.log(3), 1000]))
    assert doubts == pytest.approx([math.log(2e9), math.log(2), 2 * math.exp(-30)], 1e-2, 0)


@pytest.mark.parametrize(
    "text, needed, in_graph",
    [
        ("L aL", "", ""),
        ("aL ab b c cd", "ab", "ab"),
        # With a fault that flips a alone, b adds nothing.
        ("aL a ab abL", "a", "a"),
        ("aL ab bc abc", "abc", "ab"),
        # The fault with the fewest other detectors gives the hint.
        ("aL bcL", "abc", "abc"),
        ("abcL", "abc", "ab"),
        ("bcdL aL ab bc", "abcd", "abc"),
        ("abL acd b", "abcd", "abc"),
    ],
)
def test_the_detectors_that_are_kept(text, needed, in_graph):
    for graphlike, expected in (False, needed), (True, in_graph):
        kept = needed_detectors(effects_of(text), 0, graphlike=graphlike)
        assert "".join("abcd"[detector] for detector in kept) == expected


def plain_choice(D_F, flips, graphlike):
    """The same choice with sets, in which each effect is looked at again when it changes."""
    columns = [set(np.flatnonzero(column)) for column in D_F.T]
    kept, judged, waiting = set(), set(), set(np.flatnonzero(flips))
    while True:
        kinds = {}
        for j in waiting:
            kinds.setdefault((flips[j], frozenset(columns[j] & kept)), []).append(j)
        fewest = {j: min(len(columns[i] - kept) for i in js) for js in kinds.values() for j in js}
        if not (waiting := {j for j in waiting if fewest[j]}):
            return sorted(kept)
        least = min(fewest[j] for j in waiting)
        hints = {j for j in waiting if len(columns[j] - kept) == least}
        waiting -= hints
        for detector in sorted(set().union(*(columns[j] for j in hints)) - judged):
            judged.add(detector)
            flipping = set(np.flatnonzero(D_F[detector]))
            if not graphlike or all(len(columns[j] & kept) < 2 for j in flipping):
                kept.add(detector)
                waiting |= flipping


@pytest.mark.parametrize("graphlike", [False, True])
@pytest.mark.parametrize("faults", [8, 20, 40])
def test_the_choice_of_detectors_on_random_models(faults, graphlike):
    for seed in range(6):
        D_F, O_F = random_matrices(seed, faults, 12, 3)
        kept = needed_detectors(as_effects(D_F, O_F), 1, graphlike=graphlike)
        assert kept.tolist() == plain_choice(D_F, O_F[1], graphlike)
