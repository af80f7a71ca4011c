"""How byproducts, signs and conditional Paulis reach observables, on programs checked by hand."""

import pytest

from edem_ref import (
    Call,
    Code,
    ConditionalPauli,
    Gadget,
    InputError,
    LimitError,
    Port,
    Program,
    compose,
    edem,
)
from tests.frame_samples import (
    BARE,
    CNOT,
    END,
    HOP,
    PROBE,
    READ,
    START,
    TRIPLE,
    TWO_BLOCKS,
    ZERO,
    line,
    observable_records,
)
from tests.samples import refusal

THREE_BLOCKS = [*TWO_BLOCKS, Port(Code(1), [2])]


def on_each(kind, bases):
    return "\n".join(f"{kind}{basis} {qubit}" for qubit, basis in enumerate(bases))


def through_three_blocks(prepare, bases, *between, **options):
    read = Gadget("read", on_each("M", bases), inputs=THREE_BLOCKS, outcomes=["m0", "m1", "m2"])
    return Program(
        [Call(prepare, [], [*"abc"]), *between, Call(read, [*"abc"], name="z")], **options
    )


@pytest.mark.parametrize(
    ("bases", "records"), [("ZXX", [[0, 1, 3], [1, 4], [2, 5]]), ("XZZ", [[3], [4], [5]])]
)
def test_each_block_gets_its_own_share_of_a_byproduct(bases, records):
    byproduct = {"X0": "m0", "X0*Z1": "m1", "Z2": "m2"}
    prepare = Gadget("prepare", "MX 3 4 5", outputs=THREE_BLOCKS, byproduct=byproduct)
    program = through_three_blocks(prepare, bases, observables=["z.0", "z.1", "z.2"])
    assert [observable_records(program, k) for k in range(3)] == records


@pytest.mark.parametrize("prepared", ["XXX", "ZZZ", "XZY", "YXZ", "ZYX"])
@pytest.mark.parametrize("read", ["XXX", "ZZZ", "ZXZ"])
def test_the_default_observables_are_the_outcomes_in_the_prepared_basis(prepared, read):
    prepare = Gadget("prepare", on_each("R", prepared), outputs=THREE_BLOCKS)
    program = through_three_blocks(prepare, read).with_observables
    assert [*map(str, program.observables)] == [
        f"z.{k}" for k in range(3) if prepared[k] == read[k]
    ]


def test_randomness_is_followed_through_inner_programs_probes_and_sums():
    turn = Gadget("turn", "H 0", inputs=BARE, outputs=BARE)
    inner = Program([Call(turn, ["a"]), Call(PROBE, ["a"])], inputs=["a"], outputs=["a"])
    both = Gadget("both", "MX 0 0", inputs=BARE, outcomes=["m0", "m1"])
    observables = ["p[0].0", "p[1].0", "z.0", "z.0 + z.1", "z.1"]
    program = line(START, Call(inner, ["a"], repeat=4, name="p"), both, observables=observables)
    assert edem(program).deterministic.tolist() == [False, True, False, True, False]


def test_an_observable_that_is_random_in_two_places_is_random():
    coin = Gadget("coin", "MX 0", outcomes=["m0"])
    calls = [Call(coin, name="a"), Call(coin.replace(), name="b")]
    assert not edem(Program(calls, observables=["a.0", "a.0 + b.0"])).deterministic.any()


def texts(gadget):
    found = gadget.frame_map
    return [[*map(str, parities)] for parities in (found.outcomes, *found.frames)]


def test_the_frame_map_has_the_outcomes_and_then_each_output_block():
    assert texts(HOP) == [[], ["m0 + v0.1", "v0.0"]]
    assert texts(CNOT) == [[], ["v0.0", "v0.1 + v1.1"], ["v0.0 + v1.0", "v1.1"]]
    assert texts(PROBE) == [["v0.0"], ["v0.0", "v0.1"]]
    assert texts(READ) == [["m2 + v0.0 + v0.1 + v0.2"]]
    assert texts(READ.replace(action=None)) == [["m2 + v0.2"]]


def test_a_byproduct_without_an_action_is_corrected_for_signs_too():
    move = Gadget(
        "move", "M 2", inputs=TRIPLE, outputs=[Port(Code(1), [3])], byproduct={"X0": "m0"}
    )
    assert texts(move) == [[], ["m0 + v0.0 + v0.1 + v0.2", "0"]]


def test_a_gadget_that_would_lose_a_frame_is_named_with_the_way_out():
    mixing = Gadget("mixing", "CX 1 2", inputs=TRIPLE, outputs=TRIPLE)
    said = refusal(
        InputError, lambda: compose(line(ZERO, ConditionalPauli("X0", "a"), mixing, READ))
    )
    assert said.endswith(
        "gadget 'mixing' has no action, and a logical Pauli on its input changes the signs of its "
        "output's generators, so a byproduct or a conditional Pauli cannot be followed through it; "
        'give it an action, or action = "derive"'
    )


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


def test_a_conditional_pauli_flips_the_outcomes_that_anticommute_with_it():
    block = [Port(Code(3), [0, 1, 2])]
    coin, start = Gadget("coin", "MX 0", outcomes=["m0"]), Gadget("start", "", outputs=block)
    for basis, flipped in ("X", [0, 2]), ("Y", [2]), ("Z", [0]):
        read = Gadget("read", f"M{basis} 0 1 2", inputs=block, outcomes=["m0", "m1", "m2"])
        calls = [Call(coin, name="c"), ConditionalPauli("Y0*Z2", "a", when="c.0")]
        program = line(start, *calls, read, observables=["z.0", "z.1", "z.2"])
        assert [k for k in range(3) if 0 in observable_records(program, k)] == flipped


def test_a_loop_whose_frames_show_no_period_is_refused_by_name(monkeypatch):
    monkeypatch.setenv("EDEM_REF_MAX_PERIOD", "1")
    said = refusal(LimitError, line(START, Call(HOP, ["a"], repeat=10**10), END).to_stim)
    assert said.startswith("the loop calls[1] (hop) shows no period in 1 iteration")
