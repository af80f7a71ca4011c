"""Frames and conditional Paulis at the edges of windows."""

import pytest

import edem_ref
from edem_ref import Call, ConditionalPauli, InputError
from edem_ref.core import gf2
from edem_ref.core.folding import Handoff, fold
from edem_ref.files.library_reader import parse_library
from edem_ref.files.library_writer import library_text
from edem_ref.windows import Window, decoding_problem, program_span
from tests.frame_samples import END, ENGINES, HOP, NEGATE, PEEK, READ, START, ZERO, copying, line
from tests.stim_judge import assert_matches_stim, effects


def test_a_condition_is_a_path_between_windows():
    program = copying()
    assert Window(program, [2]).future == (3, 4)
    with pytest.raises(InputError, match="not convex"):
        Window(program, [0, 3])
    with pytest.raises(InputError, match="call 3 cannot be committed before call 2"):
        decoding_problem(Window(program, range(5)), Window(program, [1, 3]))
    with pytest.raises(InputError, match="depends on call 2, outside the window"):
        Window(program, [3, 4]).quotient()
    assert Window(program, [3, 4]).edem().O_C.tolist() == [[1]]
    handoff = Handoff(Window(program, [0, 2]))
    with pytest.raises(InputError, match="depends on the commit window's logical outcomes"):
        handoff.from_interface_data(fold(handoff.producer, gf2.bits([0, 0, 1])))


def test_a_decoding_problem_hands_on_the_frames_beside_the_syndromes():
    program = line(START, HOP, HOP, END)
    problem = decoding_problem(Window(program, [1, 2]), Window(program, [1]))
    _, committed, (b, v) = problem
    assert (committed.tolist(), b.any(), len(v)) == ([True], False, 0)
    assert problem.frames.tolist() == [[1], [0]]


def test_a_quotient_keeps_the_conditions():
    program = copying().replace(observables=["zb.0"])
    for calls in ([0, 2], [0, 1, 2, 3], [1]):
        quotient = Window(program, calls).quotient()
        assert edem_ref.edem(quotient).O_F.sum() == edem_ref.edem(program).O_F.sum() > 1


@ENGINES
@pytest.mark.parametrize("calls", [[0, 2], [0, 1, 2, 3], [1], [4]])
def test_a_quotient_with_a_condition_has_the_same_model_also_when_saved(calls, engine):
    program = copying().with_observables
    quotient = Window(program, calls).quotient()
    want = edem_ref.compose(program)
    for same in (quotient, parse_library(library_text(quotient)).program()):
        assert effects(assert_matches_stim(same, engine).to_stim()) == effects(want.to_stim())


def test_a_condition_does_not_shorten_a_span():
    calls = [Call(PEEK, ["a"], name="p"), *[Call(NEGATE, ["a"])] * 2]
    noisy = ZERO.replace(realization="R 0 1 2\nX_ERROR(0.1) 2")
    assert program_span(line(noisy, *calls, READ)).span == 4
    assert (
        program_span(line(noisy, *calls, ConditionalPauli("X0", "a", when="p.0"), READ)).span == 5
    )
