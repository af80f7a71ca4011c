"""What streams keep between windows, and for how long."""

import gc
import weakref

import pytest

from edem_ref import Gadget, Stream, limits, load
from edem_ref.core import gf2
from edem_ref.decoding import recent
from edem_ref.decoding.recent import Recent


class Colliding(int):
    def __hash__(self):
        return 0


@pytest.fixture
def asked(monkeypatch):
    """Asks a cache of 6,400 bytes for some keys, and gives those that had to be built."""
    monkeypatch.setenv(limits.KEPT_WINDOW_BYTES.variable, "6400")
    cache = Recent()

    def ask(keys, size):
        built = []
        for key in keys:
            assert cache.get(key, lambda key=key: (built.append(key) or -key, size)) == -key
            assert cache.nbytes <= max(6300, size) + max(100, size)
        return built

    return ask


def test_keys_that_came_once_get_a_64th_of_the_room(asked):
    assert asked(range(10), 50) == [*range(10)]
    assert asked([9, 8, 7], 50) == [7]


def test_keys_that_repeat_get_the_rest_and_outlast_new_ones(asked):
    asked([*range(20), *range(20)], 420)
    asked(range(100, 150), 100)
    assert asked(range(19, 3, -1), 420) == [4]


def test_a_value_that_is_too_large_is_kept_while_it_is_the_latest(asked):
    assert asked([1, 1, 1, 2, 2, 1], 9000) == [1, 2, 1]


def test_small_values_go_too_when_they_are_old(asked):
    asked([0, 0, *range(1, 129)], 0)
    assert asked([1, 0], 0) == [0]


def test_keys_with_one_hash_are_told_apart(asked):
    assert asked(map(Colliding, [1, 2, 2, 1]), 1) == [1, 2, 1]


def test_streams_build_a_window_once_and_count_its_decoder(monkeypatch):
    monkeypatch.setattr(recent, "RECENT", Recent())
    gadgets, built = load("repetition:3").gadgets, []

    def decoder(dem):
        built.append(dem)
        return lambda syndromes: gf2.zeros(len(syndromes), dem.num_errors)

    for _ in range(2):
        stream = Stream(commit=1, buffer=1, decoder=decoder)
        stream.feed(stream.issue(gadgets["prepare_z"], [], ["a"]), [])
        for _ in range(5):
            stream.feed(stream.issue(gadgets["extract"], ["a"]), [0, 0])
    assert len(built) == 2
    assert recent.RECENT.nbytes > 16 * sum(dem.check_matrix.indices.nbytes for dem in built)


def test_no_cache_holds_on_to_a_gadget_whose_window_is_gone(monkeypatch):
    monkeypatch.setenv(limits.KEPT_WINDOW_BYTES.variable, "0")
    stream, seen = Stream(commit=1, buffer=0), []
    stream.feed(stream.issue(load("repetition:3").gadgets["prepare_z"], [], ["a"]), [])
    stream.apply("X0", "a")
    for _ in range(8):
        gadget = Gadget("read", "M(0.1) 0", detectors=["m0"])
        stream.feed(stream.issue(gadget), [1])
        seen.append(weakref.ref(gadget))
    gc.collect()
    # The latest window stays on each shelf, and a reused address can pass for a repeat.
    assert sum(held() is not None for held in seen) <= 2
