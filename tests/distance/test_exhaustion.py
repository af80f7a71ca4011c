"""What the exhaustive search lists, and which sets of faults it looks at on the way."""

import os

import numpy as np
import pytest

from edem_ref.fault_distance import exhaustion
from edem_ref.fault_distance.effects import FREE
from edem_ref.fault_distance.exhaustion import Exhaustion
from tests.distance.distance_judges import random_channels, random_matrices
from tests.distance.small_models import Watched, as_effects, drained, effects_of


@pytest.fixture(autouse=True)
def short_steps(monkeypatch):
    monkeypatch.setattr(exhaustion, "_STEPS_AT_ONCE", 200)


@pytest.fixture
def one_core(monkeypatch):
    monkeypatch.setattr(exhaustion, "_cores", lambda: 1)


def listed(effects, weight, wanted=1):
    given, cut_short = drained(Exhaustion(effects).errors(wanted, weight))
    return sorted(sorted(error) for error in given if error is not None), cut_short


@pytest.mark.parametrize("cores", [1, 3])
@pytest.mark.parametrize(
    "text, weight, wanted, errors, heavier_possible",
    [
        ("", 1, 1, [], False),
        ("L", 1, 1, [[0]], False),
        ("L M", 1, 2, [[1]], False),
        ("aM", 1, 1, [], False),
        ("aL a", 1, 1, [], True),
        ("aL a", 2, 1, [[0, 1]], True),
        ("aL a", 5, 1, [[0, 1]], False),
        ("aL aL", 5, 1, [], False),
        ("aL aLM", 5, 2, [[0, 1]], False),
        ("aL aM", 5, 3, [[0, 1]], False),
        ("aL|a", 5, 1, [], False),
        ("b aL|a", 5, 1, [], False),
        ("aL ab b", 2, 1, [], True),
        ("aL ab b", 3, 1, [[0, 1, 2]], True),
        ("aL ab bc c", 3, 1, [], True),
        ("aL ab bc c", 4, 1, [[0, 1, 2, 3]], True),
        ("abcL a b c", 3, 1, [], True),
        ("aL abc bde cfg d e f g", 5, 1, [], True),
        ("abcL a b c", 4, 1, [[0, 1, 2, 3]], True),
        ("abcL def abcdef", 3, 1, [[0, 1, 2]], True),
        # Three of its faults could come second, and it is listed once.
        ("aL abd acd abc", 4, 1, [[0, 1, 2, 3]], True),
    ],
)
def test_the_errors_of_small_models(
    monkeypatch, cores, text, weight, wanted, errors, heavier_possible
):
    monkeypatch.setattr(exhaustion, "_cores", lambda: cores)
    assert listed(effects_of(text), weight, wanted) == (errors, heavier_possible)


def test_a_thread_that_was_cut_short_counts_whichever_it_is(monkeypatch):
    monkeypatch.setattr(exhaustion, "_cores", lambda: 2)
    assert listed(effects_of("aL L"), 1) == ([[1]], True)
    assert listed(effects_of("L aL"), 1) == ([[0]], True)


def plain_walk(D_F, flips, channels, weight):
    """Each list of faults that the search grows, in order, and the size of its syndrome."""
    D_F = D_F[np.argsort(D_F.sum(axis=1), kind="stable")]
    columns = [set(np.flatnonzero(column)) for column in D_F.T]

    def grown(chosen, syndrome, banned):
        yield chosen, len(syndrome)
        apart, left = [], weight - len(chosen)
        for detector in sorted(syndrome):
            apart += [detector] * (not (D_F[apart] & D_F[detector]).any())
        if not 0 < len(syndrome) <= left * max(map(len, columns)) or len(apart) > left:
            return
        for fault in np.flatnonzero(D_F[min(syndrome)]):
            excluded = channels[fault] != FREE and channels[fault] in channels[chosen]
            if fault not in banned and fault not in chosen and not excluded:
                banned = banned | {fault} if left > 2 else banned
                yield from grown([*chosen, fault], syndrome ^ columns[fault], banned)

    roots = np.flatnonzero(flips)
    for i, root in enumerate(roots):
        yield from grown([root], columns[root], set(roots[:i]))


def random_case(seed):
    D_F, O_F = random_matrices(seed, 16, 9 + seed % 4, 3 + seed % 2, observables=1)
    return D_F, O_F, random_channels(seed, 16) if seed % 3 == 0 else np.full(16, FREE), 4 + seed % 4


@pytest.mark.parametrize("seed", range(12))
def test_it_lists_the_errors_of_a_plain_walk(one_core, seed):
    D_F, O_F, channels, weight = random_case(seed)
    walk = plain_walk(D_F, O_F[0], channels, weight)
    errors = [sorted(faults) for faults, size in walk if not size and O_F[0, faults].sum() % 2]
    assert listed(as_effects(D_F, O_F, channels), weight)[0] == sorted(errors)


@pytest.fixture
def looked_at(one_core, monkeypatch):
    """Runs the search as plain Python, and notes each list of faults that it makes."""
    for name in "_advance", "_allowed", "_add", "_needs_more":
        function = getattr(exhaustion, name)
        monkeypatch.setattr(exhaustion, name, getattr(function, "py_func", function))
    add, seen = exhaustion._add, []

    def noted(tables, walk, fault, depth):
        seen.append([*walk.chosen[:depth], fault])
        return add(tables, walk, fault, depth)

    monkeypatch.setattr(exhaustion, "_add", noted)
    return seen


@pytest.mark.parametrize("seed", range(8))
def test_it_prunes_as_a_plain_walk_does_and_hashing_spares_it_the_last_two_steps(looked_at, seed):
    D_F, O_F, channels, weight = random_case(seed)
    listed(as_effects(D_F, O_F, channels), weight)
    walk = list(plain_walk(D_F, O_F[0], channels, weight))
    early = [faults for faults, _ in walk if len(faults) < weight - 1]
    assert [faults for faults in looked_at if len(faults) < weight - 1] == early
    # Near the end it takes a fault only if the rest can be closed, or by a chance of the hash.
    columns = {(0,) * len(D_F), *map(tuple, D_F.T)}
    late = [faults for faults, _ in walk if len(faults) == weight - 1]
    hopeless = [faults for faults in late if tuple(D_F[:, faults].sum(axis=1) % 2) not in columns]
    assert sum(faults in looked_at for faults in hopeless) <= 1 + len(hopeless) // 10


@pytest.mark.parametrize("weight, more, grown", [(7, "", False), (8, "", True), (7, "ef", True)])
def test_a_branch_ends_if_too_many_of_its_detectors_are_far_apart(looked_at, weight, more, grown):
    # The first four faults leave d, e, f and g flipped, and each of those takes a fault of its own.
    listed(effects_of(f"adL abe bcf cg {'d e f g ' * 2} {more}"), weight)
    assert ([0, 1, 2, 3] in looked_at, [0, 1, 2, 3, 4] in looked_at) == (True, grown)


@pytest.mark.parametrize("weight, lifted", [(3, 0), (4, 1)])
def test_no_time_goes_into_bans_within_two_faults_of_the_end(looked_at, weight, lifted):
    search = Exhaustion(effects_of("aL ab b"))
    search._tables = search._tables._replace(lists=(lists := Watched(search._tables.lists)))
    drained(search.errors(1, weight))
    assert sum(isinstance(place, slice) for place in lists.read) == lifted


def test_the_last_fault_is_looked_up_among_many_on_its_detector(looked_at):
    others = " ".join(f"a{b}{c}" for b in "bcdefg" for c in "hijklm")
    assert listed(effects_of(f"{others} a aL"), 2)[0] == [[36, 37]]
    assert len(looked_at) < 6


@pytest.mark.parametrize("steps, pauses", [(1, 13), (8, 13), (9, 7), (16, 7), (17, 5), (97, 1)])
def test_it_pauses_after_so_much_work(one_core, monkeypatch, steps, pauses):
    monkeypatch.setattr(exhaustion, "_STEPS_AT_ONCE", steps)
    # Each fault is added, refused a second time and taken back, and then the end is seen. These 13
    # moves count as 8 steps each.
    given, _ = drained(Exhaustion(effects_of("aL ab bc cd")).errors(1, 9))
    assert given == [None] * pauses


def test_faults_that_are_passed_over_count_as_work(one_core, monkeypatch):
    monkeypatch.setattr(exhaustion, "_STEPS_AT_ONCE", 40)
    # Its few moves alone would take less than 40 steps.
    given, _ = drained(Exhaustion(effects_of("aL " + "abc " * 36)).errors(1, 3))
    assert given == [None, None]
    assert drained(Exhaustion(effects_of("aL abc")).errors(1, 3))[0] == [None]


def test_detectors_beyond_the_table_of_neighbours_still_prune(looked_at):
    D_F, O_F, channels, weight = random_case(3)
    listed(as_effects(D_F, O_F, channels), weight)
    early = [faults for faults in looked_at if len(faults) < weight - 1]
    looked_at.clear()
    # Detectors that no fault flips have the least degree, and so take the first places.
    padded = np.vstack([np.zeros((exhaustion._NEAR - 6, 16), np.uint8), D_F])
    listed(as_effects(padded, O_F, channels), weight)
    assert [faults for faults in looked_at if len(faults) < weight - 1] == early


def test_errors_come_in_the_same_order_on_every_machine(one_core):
    given, _ = drained(Exhaustion(effects_of("aL " + "a b c " * 40)).errors(1, 2))
    assert [error[1] for error in given if error] == list(range(1, 120, 3))


def test_any_syndrome_can_be_looked_up_and_one_compiled_kernel_serves_every_model():
    for text in "aL", "aL b", "aL bc c d":
        tables = Exhaustion(effects_of(text))._tables
        assert len(tables.list_starts) == tables.first_bucket + len(tables.occupied) // 32 + 1
        types = [table.dtype.name for table in tables if isinstance(table, np.ndarray)]
        assert types == ["int64", "int32", *["int64"] * 4, "int32", "bool", "bool"]


def test_the_highest_observable_of_a_word(one_core):
    O_F = np.zeros((exhaustion.MOST_OBSERVABLES, 2), np.uint8)
    O_F[[0, -1], 0] = 1
    effects = as_effects(np.ones((1, 2), np.uint8), O_F)
    for wanted in 1, 1 << len(O_F) - 1:
        assert listed(effects, 2, wanted)[0] == [[0, 1]]


def test_the_cores_are_those_that_the_process_may_use(monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", {0: {2, 5, 7}}.get, raising=False)
    monkeypatch.setattr(os, "cpu_count", lambda: 8)
    assert exhaustion._cores() == 3
    monkeypatch.delattr(os, "sched_getaffinity")
    assert exhaustion._cores() == 8
    monkeypatch.setattr(os, "cpu_count", lambda: None)
    assert exhaustion._cores() == 1


@pytest.mark.parametrize("text, threads", [("aL", 1), ("aL bL", 2), ("aL bL cL dL", 3)])
def test_each_core_gets_a_thread_if_there_is_a_first_fault_for_it(monkeypatch, text, threads):
    pool, sizes = exhaustion.ThreadPoolExecutor, []
    monkeypatch.setattr(exhaustion, "_cores", lambda: 3)
    monkeypatch.setattr(exhaustion, "ThreadPoolExecutor", lambda n: sizes.append(n) or pool(n))
    listed(effects_of(text), 2)
    assert sizes == [threads]
