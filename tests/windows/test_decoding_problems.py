"""Decoding problems at their edges: random outcomes, and windows without calls."""

import pytest

from edem_ref import Call, Code, Gadget, Port, Program
from edem_ref.core import gf2
from edem_ref.core.folding import Handoff
from edem_ref.windows import Window, decoding_problem

ZERO = [Port(Code(1, ["Z"]), [0])]
# The fault is a stabilizer of the wire. It flips the random outcome, unless it is compressed away.
PREPARE = Gadget("prepare", "R 0\nZ_ERROR(0.1) 0", outputs=ZERO, detectors=[], syndromes=[["0"]])
COIN = Gadget("coin", "MX 0", inputs=ZERO, detectors=[], outcomes=["m0"])
TOSS = Program([Call(PREPARE, [], ["a"]), Call(COIN, ["a"])])


@pytest.mark.parametrize(("compressed", "flips"), [(False, 1), (True, 0)])
def test_a_random_outcome_has_the_row_of_the_chosen_coordinates(compressed, flips):
    commit = Window(TOSS, [0])
    problem = decoding_problem(Window(TOSS, [0, 1]), commit, compressed=compressed)
    assert problem.dem.observable_matrix.toarray().tolist() == [[1] * flips]
    handoff = Handoff(commit, compressed=compressed)
    assert handoff.from_faults(gf2.bits([1])).outcomes.tolist() == [flips]


def test_a_window_without_calls_has_an_empty_problem():
    empty = Window(TOSS, [])
    dem, committed, _ = decoding_problem(empty, empty)
    assert (dem.num_errors, dem.num_detectors, len(committed)) == (0, 0, 0)
