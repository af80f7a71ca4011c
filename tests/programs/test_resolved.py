"""`Program.resolved`: the raw outcomes that each observable sums, once frames are added in."""

import pytest

from edem_ref import Call, ConditionalPauli, Gadget, Program, distance
from edem_ref.programs.composite import composite_gadget
from tests.frame_samples import (
    CNOT,
    END,
    FLIP,
    HOP,
    IDLE,
    NEGATE,
    PEEK,
    READ,
    SIGNED,
    START,
    ZERO,
    line,
)

COIN = Gadget("coin", "MX 0", action="MX 0", outcomes=["m0"])


def sums(program):
    """Each observable as a parity of all raw outcomes, with its constant."""
    assert not program.resolved.declares_frames
    return [*map(str, composite_gadget(program.resolved).outcomes)]


def on_a(*steps, **options):
    return Program(steps, inputs=["a"], outputs=["a"], **options)


def test_a_program_that_needs_no_correction_is_its_own_resolved_form():
    for program in (line(ZERO, IDLE, READ), line(SIGNED, READ, observables=[])):
        assert program.resolved is program


@pytest.mark.parametrize("repeat", range(5))
def test_constant_signs_and_byproducts_count_as_often_as_they_occur(repeat):
    constant = " + 1" * (repeat % 2)
    assert sums(line(ZERO, Call(NEGATE, ["a"], repeat=repeat), READ)) == [f"m2{constant}"]
    twice = [Call(FLIP, ["a"], repeat=repeat), FLIP, FLIP]
    assert sums(line(START, *twice, END, observables=["0", "z.0", "z.0 + 1"])) == [
        "0",
        f"m0{constant}",
        "m0" + " + 1" * (1 - repeat % 2),
    ]


def test_two_constants_in_one_gadget_cancel():
    both = NEGATE.replace(realization="X 0 1", byproduct={"X0": "1"})
    assert sums(line(ZERO, both, READ)) == ["m2"]


def test_each_observable_takes_the_byproducts_of_its_blocks():
    byproduct = {"X0": "m0", "X1": "m1"}
    coins = Gadget("coins", "RX 0 1\nM 0 1", outputs=CNOT.outputs, action="R 0 1")
    calls = [Call(coins.replace(byproduct=byproduct), [], ["a", "b"])]
    calls += [Call(END, [block], name=block) for block in "ab"]
    program = Program(calls, observables=["a.0 + b.0", "b.0", "a.0"])
    assert sums(program) == ["m0 + m1 + m2 + m3", "m1 + m3", "m0 + m2"]


def test_a_condition_adds_the_corrected_outcome_to_those_that_see_its_pauli():
    calls = [Call(SIGNED, [], ["s"]), Call(READ, ["s"], name="s"), Call(SIGNED, [], ["a"])]
    calls += [ConditionalPauli("Z0", "a", when="s.0"), Call(PEEK, ["a"], name="p")]
    calls += [ConditionalPauli("Y0", "a", when="s.0 + 1"), Call(PEEK, ["a"], name="q")]
    program = Program([*calls, Call(READ, ["a"])], observables=["p.0", "q.0"])
    assert sums(program) == ["m5", "m0 + m3 + m6 + 1"]


def test_a_conditional_z_reaches_an_outcome_after_a_hadamard():
    calls = [Call(COIN, name="c"), ConditionalPauli("Z0", "a", when="c.0"), HOP]
    assert sums(line(START, *calls, END)) == ["m0 + m1 + m2"]


def test_the_byproducts_of_different_gadgets_add_up():
    other = HOP.replace(name="other")
    assert sums(line(START, HOP, HOP, HOP, other, END)) == ["m1 + m3 + m4"]


def test_detectors_shorten_a_correction_unless_the_program_declares_frames():
    calls = [Call(ZERO, [], ["a"]), Call(NEGATE, ["a"]), Call(IDLE, ["a"])]
    calls += [Call(READ, ["a"], name="a"), Call(SIGNED, [], ["b"]), Call(READ, ["b"], name="b")]
    program = Program(calls, observables=["a.0", "b.0"])
    assert sums(program) == ["m4 + 1", "m5 + m8"]
    assert sums(program.replace(observables=["b.0"])) == ["m5 + m8"]
    declared = program.replace(calls=[*calls[:-1], ConditionalPauli("Z0", "b"), calls[-1]])
    assert sums(declared) == ["m0 + m1 + m4", "m5 + m8"]


def test_the_copy_keeps_the_name_and_claims_no_distance():
    program = line(START, Call(HOP, ["a"], repeat=4), END).replace(distance=1, name="hops")
    assert (program.resolved.name, program.resolved.distance) == ("hops", None)


def test_an_inner_program_corrects_its_own_outcomes_and_those_after_it():
    inner = on_a(
        Call(COIN, name="c"),
        ConditionalPauli("X0", "a", when="c.0 + 1"),
        Call(HOP, ["a"], repeat=0),
        observables=["c.0 + 1"],
        name="toss",
    )
    tosses = Call(inner, ["a"], repeat=3, name="t")
    program = line(START, tosses, END, observables=["0", "z.0", "t[1].0", "z.0 + t[*].0"])
    assert sums(program) == ["0", "m0 + m1 + m2 + m3 + 1", "m1 + 1", "m3"]


def test_an_inner_program_may_add_only_a_constant():
    inner = on_a(ConditionalPauli("X0", "a"), Call(FLIP, ["a"], repeat=2))
    assert sums(line(START, Call(inner, ["a"]), END, observables=["0", "z.0"])) == ["0", "m0 + 1"]


@pytest.mark.parametrize(
    ("repeat", "read"), [(1, "11"), (2, "01"), (3, "10"), (7, "11"), (8, "01"), (9, "10")]
)
def test_a_frame_follows_its_block_through_a_loop_that_exchanges_blocks(repeat, read):
    # Each repetition takes the frames (a, b) to (a + b, a).
    calls = [Call(START, [], ["a"]), Call(START, [], ["b"]), ConditionalPauli("X0", "a")]
    calls += [Call(CNOT, ["a", "b"], ["b", "a"], repeat=repeat)]
    calls += [Call(END, [block], name=block) for block in "ab"]
    expected = [f"m{m}" + " + 1" * int(bit) for m, bit in enumerate(read)]
    assert sums(Program(calls, observables=["a.0", "b.0"])) == expected


def test_a_loop_with_a_period_keeps_its_coordinates_and_shifts():
    hop = HOP.replace(realization="RX 1\nCZ 0 1\nMX 0\nM 2", detectors=["m1"])
    loop = Call(hop, ["a"], repeat=8, coordinates=[[5, 0]], shift=[0, 1])
    program = line(START, loop, END)
    assert program.to_stim().get_detector_coordinates() == {d: [5, d] for d in range(8)}
    assert program.resolved.to_stim().get_detector_coordinates() == {d: [5, d] for d in range(8)}
    assert sums(program) == ["m2 + m6 + m10 + m14 + m16"]


def test_a_call_that_is_never_made_still_gives_an_input_its_code():
    inner = on_a(Call(HOP, ["a"], repeat=0))
    assert sums(line(START, FLIP, Call(inner, ["a"]), END)) == ["m0 + 1"]


def test_a_witness_names_the_call_that_was_written():
    noisy = HOP.replace(realization="RX 1\nCZ 0 1\nMX 0\nX_ERROR(0.1) 1")
    calls = [Call(noisy, ["a"], repeat=4, name="h")]
    (fault,) = distance(line(START, *calls, END.replace(realization="M 0"))).witness
    assert "h[1] (hop)" in str(fault) or "h[3] (hop)" in str(fault)
