"""The steps by which frames are followed, on gadgets with several blocks."""

import pytest

from edem_ref import Call, Code, Gadget, LimitError, Port, Program
from edem_ref.gadgets.frames import byproduct_bits
from edem_ref.programs.periods import iterate
from edem_ref.programs.randomness import random_without_frames

TWO_BLOCKS = [Port(Code(1), [0]), Port(Code(1), [1])]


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


def test_a_long_loop_without_a_period_is_refused():
    def count(steps):
        return iterate(lambda n: (n + 1, n), 0, steps, "counting")

    assert count(2000)[0] == 2000
    with pytest.raises(LimitError, match=r"^the loop over 'counting' .* it has 10,000,"):
        count(10**10)
