"""A stream corrects logical outcomes for the Pauli frames, and says when they are final."""

import pytest

from edem_ref import Code, Gadget, InputError, Port, Stream
from edem_ref.decoding.frames import Frames
from tests.frame_samples import (
    BARE,
    CNOT,
    END,
    FLIP,
    HOP,
    NEGATE,
    PEEK,
    PLUS,
    PROBE,
    READ,
    SIGNED,
    START,
    ZERO,
)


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


def effects_of(stream):
    """The prior of each fault without detectors, by the uncommitted outcomes that it flips."""
    dem = stream.problem()
    assert not dem.num_detectors
    flips = ("".join(map(str, column)) for column in dem.observable_matrix.toarray().T)
    return {row: round(p, 9) for row, p in zip(flips, dem.priors, strict=True) if "1" in row}


@pytest.mark.parametrize(("first", "second"), [(0, 0), (0, 1), (1, 0), (1, 1)])
def test_a_byproduct_reaches_the_outcome_only_in_its_own_basis(first, second):
    stream = Stream(commit=1, buffer=0)
    run(stream, START, [], ["a"], [])
    run(stream, HOP, ["a"], None, [first])
    run(stream, HOP, ["a"], None, [second])
    assert run(stream, END, ["a"], None, [0]) == {3: [second]}


@pytest.mark.parametrize("flips", [1, 2, 3])
def test_a_constant_byproduct_is_undone(flips):
    stream = Stream(commit=1, buffer=0)
    run(stream, START, [], ["a"], [])
    for _ in range(flips):
        run(stream, FLIP, ["a"], None, [])
    assert run(stream, END, ["a"], None, [flips % 2]) == {flips + 1: [0]}


@pytest.mark.parametrize(
    ("blocks", "read"), [("a", [1, 1]), ("b", [0, 1]), ("ab", [1, 0]), ("aa", [0, 0])]
)
def test_frames_spread_through_a_gate_on_two_blocks(blocks, read):
    stream = Stream(commit=1, buffer=0)
    run(stream, START, [], ["a"], [])
    run(stream, START, [], ["b"], [])
    for block in blocks:
        stream.apply("X0", block)
    run(stream, CNOT, ["a", "b"], None, [])
    assert [run(stream, END, [block], None, [0]) for block in "ab"] == [
        {3: read[:1]},
        {4: read[1:]},
    ]


def test_a_condition_takes_the_outcome_that_it_names():
    stream = Stream(commit=1, buffer=0)
    coins = Gadget("coins", "MX 0 1 2", action="MX 0 1 2", outcomes=["m0", "m1", "m2"])
    run(stream, coins, [], [], [1, 0, 0])
    run(stream, coins, [], [], [0, 0, 1])
    for call, outcome, expected in [(0, 0, 1), (0, 1, 0), (1, 0, 0), (1, 2, 1), (0, 2, 0)]:
        run(stream, START, [], ["a"], [])
        stream.apply("X0", "a", when=[(call, outcome)])
        assert [*run(stream, END, ["a"], None, [0]).values()] == [[expected]]
    for call, count in [(1, 3), (2, 0), (3, 1)]:
        run(stream, START, [], [f"b{call}"], [])
        with pytest.raises(InputError, match=f"call {call} has {count} logical outcome"):
            stream.apply("X0", f"b{call}", when=[(call, count)])


def test_outcomes_that_become_final_together_are_in_the_order_of_their_calls():
    stream = Stream(commit=1, buffer=0)
    run(stream, START, [], ["a"], [])
    first = stream.issue(END, ["a"])
    for _ in range(2):
        run(stream, START, [], ["b"], [])
        stream.apply("X0", "b", when=[(first, 0)])
        assert run(stream, END, ["b"], None, [0]) == {}
    final = stream.feed(first, [1]).outcomes
    assert [(call, bits.tolist(), bits.dtype) for call, bits in final.items()] == [
        (call, [1], "uint8") for call in (1, 3, 5)
    ]


def test_an_outcome_waits_for_a_condition_that_is_several_calls_back():
    stream = Stream(commit=1, buffer=0)
    run(stream, START, [], ["a"], [])
    first = stream.issue(END, ["a"])
    run(stream, START, [], ["b"], [])
    stream.apply("X0", "b", when=[(first, 0)])
    run(stream, FLIP, ["b"], None, [])
    assert run(stream, END, ["b"], None, [1]) == {}
    assert stream.feed(first, [1]).outcomes[4].tolist() == [1]


def test_an_outcome_that_waits_for_two_others_is_final_once():
    stream = Stream(commit=1, buffer=0)
    coin = Gadget("coin", "MX 0", action="MX 0", outcomes=["m0"])
    first, late = stream.issue(coin), stream.issue(coin)
    # Calls 3, 5, 7 and 9 read these. Call 5 waits for call 3 too, and call 9 for a late one.
    for when in ([first], [first, 3], [first], [first, late]):
        run(stream, START, [], ["a"], [])
        stream.apply("X0", "a", when=[(call, 0) for call in when])
        run(stream, END, ["a"], None, [0])
    final = stream.feed(first, [1]).outcomes
    assert {call: bits.tolist() for call, bits in final.items()} == {0: [1], 3: [1], 5: [0], 7: [1]}


def test_the_outcomes_of_a_framed_gadget_keep_their_order_and_their_constants():
    stream = Stream(commit=1, buffer=0)
    read = READ.replace(action="M 0\nMPAD 0 1", outcomes=["m2", "m0 + m1", "1"])
    run(stream, SIGNED, [], ["a"], [1])
    stream.apply("X0", "a")
    assert run(stream, read, ["a"], None, [0, 0, 1]) == {1: [1, 0, 1]}


def test_a_gadget_with_a_byproduct_keeps_its_contract_and_its_name():
    stream = Stream(commit=1, buffer=0)
    checked = HOP.replace(
        realization="RX 1\nCZ 0 1\nMX(0.125) 0\nM(0.125) 2 3 4",
        detectors=["m3", "m1"],
        success=["m2"],
    )
    run(stream, START, [], ["a"], [])
    call = stream.issue(checked, ["a"])
    with pytest.raises(InputError, match=r"call 1 \(hop\) needs"):
        stream.feed(call, [0])
    update = stream.feed(call, [0, 1, 1, 0])
    assert (update.detectors.tolist(), update.violated) == ([0, 1], (0,))


def test_a_gadget_that_reads_a_sign_keeps_its_own_choice_of_syndromes():
    stream = Stream(commit=1, buffer=0)
    peek = PEEK.replace(
        realization="M(0.25) 0 1 2",
        outcomes=["m2"],
        detectors=["m0 + m1 + v0.0"],
        syndromes=[["m0 + m1", "m1 + m2"]],
    )
    run(stream, SIGNED, [], ["a"], [1])
    assert run(stream, peek, ["a"], None, [0, 0, 1]) == {1: [0]}
    assert stream.feed(stream.issue(READ, ["a"]), [0, 0, 1]).detectors.tolist() == [0, 0]


def test_a_gadget_that_adds_nothing_to_a_frame_is_decoded_as_it_is():
    frames = Frames()
    assert frames.passage(END) is None
    frames.add_pauli(0, [0], [], 1)
    assert [frames.passage(g).reporting for g in (END, CNOT, FLIP, PROBE)] == [None] * 4
    assert frames.passage(HOP).reporting is frames.passage(HOP).reporting is not None


def test_signs_alone_may_pass_a_gadget_that_would_lose_a_logical_pauli():
    stream = Stream(commit=1, buffer=0)
    fixed = [Port(Code(1, ["Z"]), [0])]
    collapse = Gadget("collapse", "M 0", inputs=BARE, outputs=fixed, outcomes=["m0"])
    run(stream, SIGNED, [], ["s"], [1])
    run(stream, START, [], ["a"], [])
    assert run(stream, collapse, ["a"], None, [0]) == {2: [0]}
    run(stream, START, [], ["b"], [])
    run(stream, FLIP, ["b"], None, [])
    run(stream, START, [], ["c"], [])
    with pytest.raises(InputError, match="gadget 'collapse' has no action"):
        stream.issue(collapse, ["b"])


def test_the_problem_has_the_faults_that_reach_an_outcome_through_a_frame():
    stream = Stream(commit=1, buffer=9)
    stream.issue(START, [], ["a"])
    for gadget in (FLIP, HOP, HOP, PROBE, END):
        stream.issue(gadget, ["a"])
    assert effects_of(stream) == {"11": 0.125, "01": 0.25}


def test_the_problem_follows_a_condition_also_through_a_committed_call():
    stream = Stream(commit=1, buffer=0)
    run(stream, START, [], ["a"], [])
    first = stream.issue(END, ["a"])
    run(stream, START, [], ["b"], [])
    stream.apply("X0", "b")
    stream.apply("X0", "b", when=[(first, 0)])
    run(stream, END, ["b"], None, [1])
    run(stream, START, [], ["c"], [])
    run(stream, START, [], ["d"], [])
    run(stream, END, ["d"], None, [1])
    stream.apply("X0", "c", when=[(3, 0), (6, 0)])
    stream.issue(END.replace(realization="M(0.125) 0"), ["c"])
    assert stream.uncommitted == (1, 7)
    assert effects_of(stream) == {"11": 0.25, "01": 0.125}
