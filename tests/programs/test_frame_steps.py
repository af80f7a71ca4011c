"""The steps by which frames are followed, one by one."""

import pytest

from edem_ref import Call, Code, ConditionalPauli, Gadget, InputError, LimitError, Port, Program
from edem_ref.gadgets.frames import (
    byproduct_bits,
    derive_frame_map,
    frame_changes_signs,
    leaves_signs,
)
from edem_ref.gadgets.unframed import unframed
from edem_ref.programs.conditions import identity_gadget, require_frames_pass
from edem_ref.programs.periods import iterate
from edem_ref.programs.randomness import random_without_frames
from tests.frame_samples import (
    BARE,
    CNOT,
    END,
    HOP,
    IDLE,
    NEGATE,
    PROBE,
    READ,
    SIGNED,
    START,
    TRIPLE,
    TWO_BLOCKS,
    ZERO,
    line,
)


def test_each_block_gets_its_own_share_of_a_byproduct():
    byproduct = {"X0": "m0", "X0*Z1": "m1", "X1": "1"}
    gadget = Gadget("g", "MX 2 3", outputs=TWO_BLOCKS, action="R 0 1", byproduct=byproduct)
    shares = [[str(parity) for parity in block] for block in byproduct_bits(gadget)]
    assert shares == [["m0 + m1", "0"], ["1", "m1"]]


@pytest.mark.parametrize(("bases", "random"), [("XX", set()), ("XZ", {1}), ("ZX", {0})])
def test_each_block_has_its_own_random_outcomes(bases, random):
    prepare = Gadget("prepare", f"R{bases[0]} 0\nR{bases[1]} 1", outputs=TWO_BLOCKS)
    read = Gadget("read", "MX 0", inputs=TWO_BLOCKS[:1], outcomes=["m0"])
    program = Program([Call(prepare, [], ["a", "b"]), Call(read, ["a"]), Call(read, ["b"])])
    assert random_without_frames(program, [0, 1]) == random


def test_a_third_block_is_not_taken_for_the_second():
    blocks = [*TWO_BLOCKS, Port(Code(1), [2])]
    gadget = Gadget("g", "MX 3", outputs=blocks, byproduct={"Z2": "m0"})
    assert [[*map(str, block)] for block in byproduct_bits(gadget)][1:] == [["0", "0"], ["0", "m0"]]


@pytest.mark.parametrize("prepared", ["XXX", "ZZZ", "XZY", "YXZ", "ZYX"])
@pytest.mark.parametrize("read", ["XXX", "ZZZ", "ZXZ"])
def test_an_outcome_is_random_if_its_block_was_prepared_in_another_basis(prepared, read):
    blocks = [*TWO_BLOCKS, Port(Code(1), [2])]
    resets, measurements = (
        "\n".join(f"{kind}{basis} {qubit}" for qubit, basis in enumerate(bases))
        for kind, bases in (("R", prepared), ("M", read))
    )
    calls = [
        Call(Gadget("prepare", resets, outputs=blocks), [], [*"abc"]),
        Call(Gadget("read", measurements, inputs=blocks, outcomes=["m0", "m1", "m2"]), [*"abc"]),
    ]
    random = {k for k in range(3) if prepared[k] != read[k]}
    assert random_without_frames(Program(calls), [0, 1, 2]) == random
    assert random_without_frames(Program(calls), [2, 1]) == random - {0}


@pytest.mark.parametrize("order", [[0, 1], [1, 0]])
def test_only_an_observable_that_is_known_to_be_random_is_followed_no_further(order, monkeypatch):
    both = Gadget("both", "MX 1\nM 0", inputs=BARE, outcomes=["m0 + m1", "m1"])
    plus = Gadget("plus", "RX 0", outputs=BARE)
    assert random_without_frames(line(plus, both, observables=["z.0", "z.1"]), order) == {0, 1}
    # The loop has the period 3 for the random observable, and is not waited for.
    monkeypatch.setattr("edem_ref.programs.periods._PATIENCE", 1)
    turns = Call(Gadget("turn", "C_XYZ 0", inputs=BARE, outputs=BARE), ["a"], repeat=10**10)
    assert random_without_frames(line(plus, turns, both, observables=["z.0", "0"]), order) == {0}


def test_randomness_is_followed_through_inner_programs_probes_and_sums():
    turn = Gadget("turn", "H 0", inputs=BARE, outputs=BARE)
    inner = Program([Call(turn, ["a"]), Call(PROBE, ["a"])], inputs=["a"], outputs=["a"])
    both = Gadget("both", "MX 0 0", inputs=BARE, outcomes=["m0", "m1"])
    observables = ["p[0].0", "p[1].0", "z.0", "z.0 + z.1", "z.1"]
    program = line(START, Call(inner, ["a"], repeat=4, name="p"), both, observables=observables)
    assert random_without_frames(program, range(5)) == {0, 2, 4}


def test_an_observable_that_is_random_in_two_places_is_random():
    coin = Gadget("coin", "MX 0", outcomes=["m0"])
    calls = [Call(coin, name="a"), Call(coin.replace(), name="b")]
    assert random_without_frames(Program(calls, observables=["a.0", "a.0 + b.0"]), [0, 1]) == {0, 1}


def texts(frame_map):
    return [[*map(str, parities)] for parities in (frame_map.outcomes, *frame_map.frames)]


def test_the_frame_map_has_the_outcomes_and_then_each_output_block():
    assert texts(derive_frame_map(HOP)) == [[], ["m0 + v0.1", "v0.0"]]
    assert texts(derive_frame_map(CNOT)) == [[], ["v0.0", "v0.1 + v1.1"], ["v0.0 + v1.0", "v1.1"]]
    assert texts(derive_frame_map(PROBE)) == [["v0.0"], ["v0.0", "v0.1"]]
    assert texts(derive_frame_map(READ)) == [["m2 + v0.0 + v0.1 + v0.2"]]
    assert texts(derive_frame_map(READ.replace(action=None))) == [["m2 + v0.2"]]


def test_a_byproduct_without_an_action_is_corrected_for_signs_too():
    move = Gadget(
        "move", "M 2", inputs=TRIPLE, outputs=[Port(Code(1), [3])], byproduct={"X0": "m0"}
    )
    assert texts(derive_frame_map(move)) == [[], ["m0 + v0.0 + v0.1 + v0.2", "0"]]


def test_which_gadgets_leave_signs():
    measured = IDLE.replace(detectors=["m0 + v0.0", "m1 + v0.1"], syndromes=[["m0", "m1"]])
    always_one = ZERO.replace(
        realization="R 0 1 2\nM !0", detectors=["m0 + 1"], syndromes=[["m0", "0"]]
    )
    gadgets = [ZERO, IDLE, measured, NEGATE, SIGNED, always_one]
    assert [leaves_signs(g.contract) for g in gadgets] == [False] * 3 + [True] * 3


def test_a_gadget_that_would_lose_a_frame_is_told_from_one_that_changes_only_signs():
    mixing = Gadget("mixing", "CX 1 2", inputs=TRIPLE, outputs=TRIPLE)
    assert frame_changes_signs(mixing)
    assert not frame_changes_signs(IDLE)
    with pytest.raises(InputError) as refusal:
        require_frames_pass(mixing)
    assert str(refusal.value) == (
        "gadget 'mixing' has no action, and a logical Pauli on its input changes the signs of its "
        "output's generators, so a byproduct or a conditional Pauli cannot be followed through it; "
        'give it an action, or action = "derive"'
    )


def test_the_identity_hands_on_its_syndromes_and_its_frame():
    idle = identity_gadget(TRIPLE[0].code)
    assert (idle.name, idle.contract.detectors, idle.action.items) == ("identity", (), ())
    assert [*map(str, *idle.declared_contract.syndromes)] == ["v0.0", "v0.1"]
    assert texts(idle.frame_map) == [[], ["v0.2", "v0.3"]]


def test_an_unframed_copy_spells_out_its_contract():
    partial = SIGNED.replace(
        realization="R 0 1\nRX 2\nMZZ 0 1 1 2 0 1",
        detectors=["m0"],
        coordinates=[[7]],
        partial=True,
    )
    copy = unframed(partial, [])
    assert (copy.declared_contract, copy.coordinates) == (partial.contract, ((7,), ()))
    assert unframed(IDLE, []).declared_contract == IDLE.contract


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((0, "a", "1"), "pauli: expected Pauli or str, not 0"),
        (("X0", 0, "1"), "block: expected str, not 0"),
        (("X0", "a", 1), "when: expected Observable or str, not 1"),
        (("X0", "a", "z"), "when: bad term 'z'"),
    ],
)
def test_a_conditional_pauli_names_its_bad_argument(arguments, message):
    with pytest.raises(InputError, match=f"^{message}"):
        ConditionalPauli(*arguments[:2], when=arguments[2])


def test_a_pauli_on_an_input_that_no_call_takes_is_refused():
    with pytest.raises(InputError, match=r"calls\[0\].block: no call takes the input 'a', so"):
        Program([ConditionalPauli("X0", "a")], inputs=["a"], outputs=["a"])


def test_the_frame_has_each_logical_x_and_then_each_logical_z():
    assert ConditionalPauli("Y0*Z2", "a").bits(Code(3)) == [0, 3, 5]


@pytest.mark.parametrize("count", range(12))
def test_a_period_stands_for_all_steps(count):
    following = [1, 2, 3, 4, 2]
    states = [0]
    for _ in range(count):
        states.append(following[states[-1]])
    last, stretches = iterate(lambda n: (following[n], n), 0, count, "walk")
    assert [*(n for results, times in stretches for n in results * times), last] == states
    assert sum(len(stretch.results) for stretch in stretches) <= 7


def test_a_long_loop_without_a_period_is_refused():
    def count(steps, period):
        return iterate(lambda n: ((n + 1) % period, n), 0, steps, "counting")[0]

    assert (count(2000, 10**6), count(10**10, 1024)) == (2000, 10**10 % 1024)
    with pytest.raises(LimitError) as refusal:
        count(10**10, 1025)
    assert str(refusal.value).startswith(
        "the loop over 'counting' has Pauli frames that do not repeat within 1,024 calls, and "
        "unrolled it has 10,000,000,000 gadget calls"
    )


def test_the_refusal_of_a_loop_names_its_gadget(monkeypatch):
    monkeypatch.setattr("edem_ref.programs.periods._PATIENCE", 1)
    with pytest.raises(LimitError, match=r"^the loop over 'hop' "):
        line(START, Call(HOP, ["a"], repeat=10**10), END).to_stim()
