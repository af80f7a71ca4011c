"""Which outcomes the observables of a program sum, once its Pauli frames are tracked."""

import pytest
import stim

import edem_ref
from edem_ref import Call, Code, ConditionalPauli, Gadget, InputError, Port, Program, Stream
from edem_ref.engines import folded_model
from edem_ref.files.library_reader import parse_library
from edem_ref.files.library_writer import library_text
from tests.frame_samples import (
    BARE,
    CNOT,
    END,
    ENGINES,
    HOP,
    IDLE,
    NEGATE,
    READ,
    SIGNED,
    START,
    ZERO,
    copying,
    line,
    observable_records,
)
from tests.stim_judge import assert_matches_stim, effects


@ENGINES
def test_an_observable_takes_in_a_random_sign(engine):
    program = line(SIGNED, READ)
    assert observable_records(program) == [0, 3]
    assert_matches_stim(program, engine)
    assert edem_ref.verify(program, strict=True).ok


@ENGINES
def test_an_observable_that_is_right_without_its_frame_keeps_its_row(engine):
    program = line(ZERO, NEGATE, IDLE, READ)
    assert program.framed
    assert observable_records(program) == [4]
    model = assert_matches_stim(program, engine)
    assert model.observable_matrix.nnz == edem_ref.edem(program).O_F.sum() == 1


@ENGINES
def test_only_the_observables_that_need_it_are_corrected(engine):
    calls = [Call(ZERO, [], ["a"]), Call(IDLE, ["a"]), Call(READ, ["a"], name="kept")]
    calls += [Call(SIGNED, [], ["a"]), Call(READ, ["a"], name="corrected")]
    program = Program(calls, observables=["kept.0", "corrected.0"])
    assert [observable_records(program, k) for k in (0, 1)] == [[4], [5, 8]]
    assert_matches_stim(program, engine)


@ENGINES
def test_a_partial_contract_keeps_its_coordinates_in_a_framed_program(engine):
    signed = SIGNED.replace(
        realization="R 0 1\nRX 2\nMZZ 0 1 1 2 0 1",
        detectors=["m0"],
        coordinates=[[7]],
        partial=True,
    )
    model = assert_matches_stim(line(signed, READ), engine).to_stim()
    assert model.get_detector_coordinates([0, 1]) == {0: [7], 1: []}


def test_the_frame_blocks_of_a_gadget():
    read, hop = edem_ref.edem(READ), edem_ref.edem(HOP)
    assert (read.O_V.tolist(), read.O_L.tolist()) == ([[1, 1]], [[1, 0]])
    assert (hop.L_F.tolist(), hop.L_L.tolist()) == ([[1], [0]], [[0, 1], [1, 0]])
    assert len(read.blocks) == 10
    for gadget in edem_ref.load("surface:3").gadgets.values():
        assert not gadget.framed
        assert not edem_ref.edem(gadget).O_V.any()


@ENGINES
def test_every_second_byproduct_of_a_chain_reaches_the_observable(engine):
    program = line(START, Call(HOP, ["a"], repeat=6), END)
    assert observable_records(program) == [1, 3, 5, 6]
    assert_matches_stim(program, engine)


def test_a_long_loop_with_frames_stays_folded():
    program = line(START, Call(HOP, ["a"], repeat=10**12), END)
    assert len(str(program.to_stim())) < 1000
    assert effects(stim.DetectorErrorModel("".join(folded_model(program)))) == {
        frozenset({"L0"}): pytest.approx(0.5)
    }


@ENGINES
def test_a_random_observable_is_refused_in_the_users_terms(engine):
    program = line(START, Call(HOP, ["a"], repeat=7, name="hops"), END)
    message = r"observable L0 \(z.0\) is not deterministic: .* in calls\[0\] \(start\)"
    with pytest.raises(edem_ref.ClaimError, match=message):
        edem_ref.compose(program, engine=engine)
    erase = Gadget("erase", "RX 0", inputs=BARE, outputs=BARE, action="RX 0")
    program = line(START, Call(HOP, ["a"], repeat=8), erase, Call(HOP, ["a"], repeat=8), END)
    with pytest.raises(edem_ref.ClaimError, match=r"in calls\[2\] \(erase\)"):
        edem_ref.compose(program, engine=engine)


def test_the_default_observables_follow_the_conditional_paulis():
    assert [*map(str, copying().with_observables.observables)] == ["za.0 + zb.0"]
    assert [*map(str, copying("za.0 + 1").with_observables.observables)] == ["za.0 + zb.0 + 1"]
    assert "rec" not in str(copying().to_stim()).split("DETECTOR")[0]


def test_a_repeated_constant_pauli_is_not_taken_for_an_identity():
    flip = Program([ConditionalPauli("X0", "a"), Call(IDLE, ["a"])], inputs=["a"], outputs=["a"])
    for repeat, expected in ((2, "z.0"), (3, "z.0 + 1")):
        program = line(ZERO, Call(flip, ["a"], repeat=repeat), READ, observables=None)
        assert str(*program.with_observables.observables) == expected


@ENGINES
def test_a_loop_whose_frame_has_a_period_keeps_its_outcome_tags(engine):
    telling = HOP.replace(action="H 0\nMPAD 0", outcomes=["0"])
    loop = Call(telling, ["a"], repeat=20, name="r", outcome_tags=["mine"])
    program = line(START, loop, END, observables=["z.0 + r[*].0"])
    assert_matches_stim(program, engine)
    assert str(program.to_stim().flattened()).count("OBSERVABLE_INCLUDE[mine]") == 20


@ENGINES
def test_a_condition_leaves_the_order_of_detectors_alone(engine):
    late, early = Call(IDLE, ["a"], order=[2, 3]), Call(IDLE, ["a"], order=[0, 1])
    paulis = [ConditionalPauli("Z0", "a")] * 2
    want = line(ZERO, late, early, READ, observables=()).to_stim().detector_error_model()
    program = line(ZERO, late, *paulis, early, READ, observables=())
    for same in (program, parse_library(library_text(program)).program()):
        assert effects(assert_matches_stim(same, engine).to_stim()) == effects(want)


@ENGINES
def test_a_frame_passes_a_gadget_without_an_action(engine):
    program = line(START, HOP, HOP, END.replace(action=None))
    assert observable_records(program) == [1, 2]
    assert_matches_stim(program, engine)


def test_a_frame_that_would_be_lost_in_a_gadget_without_an_action_is_refused():
    fixed = [Port(Code(1, ["Z"]), [0])]
    collapse = Gadget("collapse", "M 0", inputs=BARE, outputs=fixed)
    program = line(START, HOP, collapse, Gadget("end", "M 0", inputs=fixed, outcomes=["m0"]))
    for use in (edem_ref.compose, edem_ref.edem, Program.to_stim):
        with pytest.raises(InputError, match="gadget 'collapse' has no action"):
            use(program)
    stream = Stream(commit=1, buffer=0)
    stream.issue(START, [], ["a"])
    stream.apply("X0", "a")
    with pytest.raises(InputError, match="gadget 'collapse' has no action"):
        stream.issue(collapse, ["a"])


def test_a_loop_whose_frame_has_a_period_keeps_its_wires():
    calls = [Call(START, [], ["a"]), Call(START, [], ["b"]), ConditionalPauli("X0", "a")]
    calls += [Call(CNOT, ["a", "b"], ["b", "a"], repeat=9)]
    program = Program([*calls, Call(END, ["a"], name="z"), Call(END, ["b"])], observables=["z.0"])
    ours, theirs = (
        [(call.inputs, call.outputs) for call in same.unrolled_calls()]
        for same in (program.resolved, program)
    )
    assert ours == theirs
