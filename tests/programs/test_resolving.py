"""The program without frames that the engines get: its values, its shape and what it shares."""

import pytest

from edem_ref import Call, ConditionalPauli, Gadget, Port, Program
from edem_ref.programs import resolving
from edem_ref.programs.composite import composite_gadget
from edem_ref.programs.unrolling import unroll
from tests.frame_samples import (
    BARE,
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


def resolve(program):
    return program.resolved


def resolve_all(program):
    return program.rows.corrected


def sums(program, how=resolve_all):
    """Each observable as a parity of all raw outcomes."""
    resolved = how(program)
    assert resolved is program or not resolved.framed
    return [*map(str, composite_gadget(resolved).outcomes)]


def on_a(*steps, **options):
    return Program(steps, inputs=["a"], outputs=["a"], **options)


def test_a_program_that_needs_no_other_outcomes_is_not_copied():
    plain = line(ZERO, IDLE, READ)
    for program in (plain, line(ZERO, NEGATE, IDLE, READ), line(SIGNED, READ, observables=[])):
        assert resolve(program) is program
    assert resolve_all(plain) is plain


@pytest.mark.parametrize("repeat", range(5))
def test_constant_signs_and_byproducts_count_as_often_as_they_occur(repeat):
    constant = " + 1" * (repeat % 2)
    assert sums(line(ZERO, Call(NEGATE, ["a"], repeat=repeat), READ)) == [f"m2{constant}"]
    twice = [Call(FLIP, ["a"], repeat=repeat), FLIP, FLIP]
    assert sums(line(START, *twice, END, observables=["0", "z.0", "z.0 + 1"]), resolve) == [
        "0",
        f"m0{constant}",
        "m0" + " + 1" * (1 - repeat % 2),
    ]


def test_two_constants_in_one_gadget_cancel():
    both = NEGATE.replace(realization="X 0 1", byproduct={"X0": "1"})
    assert sums(line(ZERO, both, READ)) == ["m2"]


def test_observables_share_the_further_outcomes_of_a_gadget():
    byproduct = {"X0": "m0", "X1": "m1"}
    coins = Gadget("coins", "RX 0 1\nM 0 1", outputs=CNOT.outputs, action="R 0 1")
    calls = [Call(coins.replace(byproduct=byproduct), [], ["a", "b"])]
    calls += [Call(END, [block], name=block) for block in "ab"]
    program = Program(calls, observables=["a.0 + b.0", "b.0", "a.0"])
    assert sums(program) == ["m0 + m1 + m2 + m3", "m1 + m3", "m0 + m2"]
    assert resolve(program).calls[0].gadget.num_outcomes == 2


def test_a_condition_adds_the_corrected_outcome_to_those_that_see_its_pauli():
    calls = [Call(SIGNED, [], ["s"]), Call(READ, ["s"], name="s"), Call(SIGNED, [], ["a"])]
    calls += [ConditionalPauli("Z0", "a", when="s.0"), Call(PEEK, ["a"], name="p")]
    calls += [ConditionalPauli("Y0", "a", when="s.0 + 1"), Call(PEEK, ["a"], name="q")]
    program = Program([*calls, Call(READ, ["a"])], observables=["p.0", "q.0"])
    assert sums(program) == ["m5", "m0 + m3 + m6 + 1"]


def test_a_conditional_z_reaches_an_outcome_after_a_hadamard():
    calls = [Call(COIN, name="c"), ConditionalPauli("Z0", "a", when="c.0"), HOP]
    assert sums(line(START, *calls, END)) == ["m0 + m1 + m2"]


def test_each_gadget_has_further_outcomes_of_its_own():
    other = HOP.replace(name="other")
    assert sums(line(START, HOP, HOP, HOP, other, END)) == ["m1 + m3 + m4"]


def test_only_the_random_observables_are_corrected_for_signs_unless_all_are_asked_for():
    calls = [Call(ZERO, [], ["a"]), Call(NEGATE, ["a"]), Call(IDLE, ["a"])]
    calls += [Call(READ, ["a"], name="a"), Call(SIGNED, [], ["b"]), Call(READ, ["b"], name="b")]
    program = Program(calls, observables=["a.0", "b.0"])
    assert sums(program, resolve) == ["m4 + 1", "m5 + m8"]
    assert sums(program) == ["m0 + m1 + m4", "m5 + m8"]
    assert sums(program.replace(observables=["b.0"]), resolve) == ["m5 + m8"]
    declared = program.replace(calls=[*calls[:-1], ConditionalPauli("Z0", "b"), calls[-1]])
    assert sums(declared, resolve) == sums(program)


def test_the_copy_names_its_calls_and_claims_no_distance():
    program = line(START, Call(HOP, ["a"], repeat=4), END).replace(distance=1, name="hops")
    copy = resolve(program)
    assert (str(*copy.observables), copy.name) == ("call1[*].0 + call2.0", "hops")
    assert copy.distance is copy.calls[1].gadget.distance is None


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
    copies = [call.gadget for call in resolve(program).calls[1:-1]]
    assert [(copy.name, copy.num_outcomes) for copy in copies] == [("toss", n) for n in (1, 2, 1)]
    assert copies[0] is copies[2]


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
    _, periods, _ = resolve(program).calls
    assert (periods.gadget.name, periods.repeat) == ("hop", 4)
    assert sums(program) == ["m2 + m6 + m10 + m14 + m16"]


def test_a_short_loop_is_written_out_and_a_steady_one_is_kept():
    def calls(gadget, repeat):
        program = line(START, Call(gadget, ["a"], repeat=repeat), END)
        return [(type(call.gadget), call.repeat) for call in resolve(program).calls[1:-1]]

    assert calls(HOP, 3) == [(Gadget, 1)] * 3
    assert calls(HOP, 5) == [(Gadget, 1), (Program, 2)]
    assert calls(FLIP, 5) == [(Gadget, 5)]


def test_a_call_that_is_never_made_still_gives_an_input_its_code():
    inner = on_a(Call(HOP, ["a"], repeat=0))
    assert sums(line(START, FLIP, Call(inner, ["a"]), END)) == ["m0 + 1"]


def test_the_calls_keep_their_labels_and_their_own_text():
    written = Gadget("copy", "\n\nRX 1\nCZ 0 1\nMX(0.125) 0").realization
    program = line(START, Call(HOP, ["a"], repeat=4, name="h", written=written), END)
    sites = unroll(resolve(program).lowered).sites
    assert [site.label for site in sites[3:]] == ["h[2] (hop)", "h[3] (hop)", "z (end)"]
    assert [site.call.written is written for site in sites] == [False, *[True] * 4, False]


def test_programs_share_the_copies_of_a_gadget_but_only_so_many_are_kept():
    size = resolving._COPIES_KEPT.bit_length()
    qubits = " ".join(map(str, range(size)))
    ports = [Port(BARE[0].code, [q]) for q in range(size)]
    byproduct = {f"X{q}": f"m{q}" for q in range(size)}
    coins = Gadget("coins", f"RX {qubits}\nM {qubits}", outputs=ports, byproduct=byproduct)
    names = [f"z{q}" for q in range(size)]
    calls = [Call(coins, [], names), *(Call(END, [name], name=name) for name in names)]

    def copy(chosen):
        observable = " + ".join(f"{name}.0" for q, name in enumerate(names) if chosen >> q & 1)
        return resolve(Program(calls, observables=[observable])).calls[0].gadget

    first = copy(1)
    others = [copy(chosen) for chosen in range(2, resolving._COPIES_KEPT + 1)]
    assert copy(1) is first not in others
    copy(resolving._COPIES_KEPT + 1)
    assert copy(1) is not first
