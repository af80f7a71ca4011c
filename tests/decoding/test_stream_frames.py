"""A stream corrects logical outcomes for the Pauli frames, and says when they are final."""

import pytest

import edem_ref
from edem_ref import InputError, Stream
from edem_ref.windows import decode
from tests.frame_samples import (
    NEGATE,
    PEEK,
    PLUS,
    READ,
    ZERO,
)
from tests.samples import CODES


def run(stream, gadget, inputs, outputs, outcomes):
    call = stream.issue(gadget, inputs, outputs)
    return {n: bits.tolist() for n, bits in stream.feed(call, outcomes).outcomes.items()}


def test_a_stream_corrects_for_a_sign_that_is_always_negative():
    stream = Stream(commit=1, buffer=0)
    run(stream, ZERO, [], ["a"], [])
    run(stream, NEGATE, ["a"], None, [])
    assert run(stream, READ, ["a"], None, [0, 0, 1]) == {2: [0]}


def test_an_outcome_is_final_only_after_those_that_its_frame_depends_on():
    stream = Stream(commit=1, buffer=2)
    run(stream, PLUS, [], ["a"], [])
    run(stream, ZERO, [], ["b"], [])
    assert run(stream, PEEK, ["a"], None, [1]) == {}
    stream.apply("X0", "b", when=[(2, 0)])
    assert run(stream, READ, ["b"], None, [0, 0, 0]) == {}
    assert 3 not in stream.uncommitted
    assert run(stream, READ, ["a"], None, [1, 1, 1]) == {2: [1], 3: [1], 4: [1]}


def test_a_pauli_may_depend_on_an_outcome_that_is_long_final_or_not_yet_fed():
    stream = Stream(commit=1, buffer=0)
    run(stream, PLUS, [], ["a"], [])
    assert run(stream, READ, ["a"], None, [1, 1, 1]) == {1: [1]}
    run(stream, PLUS, [], ["a"], [])
    late = stream.issue(READ, ["a"])
    run(stream, ZERO, [], ["b"], [])
    stream.apply("Y0", "b", when=[(1, 0), (late, 0)])
    assert run(stream, READ, ["b"], None, [0, 0, 0]) == {}
    assert stream.flush() == {}
    final = stream.feed(late, [0, 0, 0]).outcomes
    assert {n: bits.tolist() for n, bits in final.items()} == {late: [0], 5: [1]}


def test_a_pauli_follows_the_corrected_outcome_and_not_the_raw_one():
    stream = Stream(commit=1, buffer=0)
    run(stream, ZERO, [], ["a"], [])
    run(stream, ZERO, [], ["b"], [])
    assert run(stream, READ, ["a"], None, [0, 0, 1]) == {2: [0]}
    stream.apply("X0", "b", when=[(2, 0)])
    assert run(stream, READ, ["b"], None, [0, 0, 0]) == {3: [0]}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("X0", "c", None), "block: unknown block 'c'"),
        (("X1", "a", None), "pauli: 'X1' names qubit 1, of only 1 qubit .*logical"),
        (("X0", "a", [(1, 0)]), r"when\[0\]: call 1 was not issued"),
        (("X0", "a", [(0, 0)]), r"when\[0\]: call 0 has 0 logical outcomes"),
        (("X0", "a", (0, 0)), r"when\[0\]: expected a pair"),
        (("X0", "a", "z.0"), "when: expected a list"),
    ],
)
def test_a_stream_refuses_a_bad_pauli_and_goes_on(arguments, message):
    stream = Stream(commit=1, buffer=0)
    run(stream, ZERO, [], ["a"], [])
    with pytest.raises(InputError, match=message):
        stream.apply(*arguments[:2], when=arguments[2])
    assert run(stream, READ, ["a"], None, [0, 0, 0]) == {1: [0]}


@pytest.mark.parametrize("schedule", ["sequential", "edge-vertex"])
def test_decoding_with_frames_is_as_good_as_without(schedule):
    rates = [
        decode(
            edem_ref.load(CODES / f"{name}.toml").program("bell"),
            shots=10_000,
            commit=4,
            buffer=4,
            schedule=schedule,
            seed=1,
        ).rate
        for name in ("surface", "surface_frames")
    ]
    assert 0 < rates[1] < 1.5 * rates[0] < 0.03
