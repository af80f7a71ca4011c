import random

import numpy as np
import pytest

import edem_ref
from edem_ref import BlockCache, Call, Program, block_grid
from edem_ref.files.library_reader import parse_library
from edem_ref.symbolic.polynomial import IDENTITY, ZERO, Polynomial
from tests.samples import LIBRARY, run
from tests.stim_judge import assert_identical


def memory(family, rounds=6):
    return edem_ref.load(family).program("memory", rounds=rounds)


def test_polynomials_do_not_commute_and_have_characteristic_two():
    a, b = map(Polynomial.variable, "AB")
    assert a @ b != b @ a
    assert a + a == ZERO == a @ ZERO
    assert (a + IDENTITY) @ (a + IDENTITY) == a @ a + IDENTITY


@pytest.mark.parametrize("family", ["repetition:5", "surface:3", "toric:3", "toric4d:2"])
def test_repeated_extraction_is_a_band_of_two_blocks(family):
    grid = block_grid(memory(family))
    rounds = {p: str(poly) for p, poly in grid.polynomials.items() if p[0] in range(2, 7)}
    assert rounds == {
        (t, s): "D_F" if s == t else "D_F + S_F" for t in range(2, 7) for s in (t - 1, t)
    }
    assert len({grid.references[position] for position in rounds}) == 2
    total = (grid.variables["D_F"] + grid.variables["S_F"]).toarray() % 2
    assert np.array_equal(grid.blocks[grid.references[3, 2]].toarray(), total)


def test_the_work_and_the_blocks_do_not_grow_with_the_rounds():
    caches = BlockCache(), BlockCache()
    short, long = (
        block_grid(memory("surface:3", r), cache=c) for r, c in zip((4, 400), caches, strict=True)
    )
    assert caches[0].evaluations == caches[1].evaluations
    assert len(short.blocks) == len(long.blocks)


def test_expressions_are_reused_across_distances():
    cache = BlockCache()
    for distance in (3, 5, 7):
        program = edem_ref.load(f"surface:{distance}").program("cnot", rounds=2)
        assert_identical(
            block_grid(program, cache=cache).to_dem(), edem_ref.compose(program, engine="dense")
        )
    assert cache.contractions == 1


def test_expressions_are_not_reused_where_their_identities_fail():
    cache = BlockCache()
    for gate in ("SQRT_X", "C_XYZ"):  # Up to Paulis, the square of the first is the identity.
        block = [edem_ref.Port(edem_ref.Code(1), [0])]
        start = edem_ref.Gadget("start", "X_ERROR(0.1) 0", outputs=block, detectors=[])
        turn = edem_ref.Gadget(
            "turn", f"{gate} 0\nZ_ERROR(0.2) 0", inputs=block, outputs=block, detectors=[]
        )
        read = edem_ref.Gadget("read", "M 0", inputs=block, detectors=["m0"])
        program = Program([Call(start, [], ["a"]), Call(turn, ["a"], repeat=6), Call(read, ["a"])])
        assert_identical(
            block_grid(program, cache=cache).to_dem(), edem_ref.compose(program, engine="dense")
        )
    assert cache.contractions == 2


def test_a_primed_cache_serves_other_programs_and_stays_bounded():
    cache = BlockCache()
    cache.prime(memory("surface:5", 3))
    primed = cache.evaluations
    block_grid(memory("surface:5", 50), cache=cache)
    assert cache.evaluations == primed > 0
    tiny = BlockCache(max_bytes=cache.nbytes // 3)
    program = memory("surface:5", 3)
    assert_identical(
        block_grid(program, cache=tiny).to_dem(), edem_ref.compose(program, engine="dense")
    )
    assert 0 < tiny.nbytes <= tiny.max_bytes


def test_an_open_program_has_the_blocks_among_its_own_calls():
    extract = edem_ref.load("surface:3").gadgets["extract"]
    grid = block_grid(Program([Call(extract, ["a"], repeat=2)], inputs=["a"], outputs=["a"]))
    assert str(grid).splitlines()[1] == "1 extract  d1 = (D_F + S_F) f0 + D_F f1"


def test_long_expressions_get_names():
    rng, gadgets = random.Random(0), edem_ref.load("surface:3").gadgets
    gates = [rng.sample("abcd", rng.choice([1, 2])) for _ in range(30)]
    calls = [Call(gadgets["prepare_z"], [], [block]) for block in "abcd"]
    for blocks in gates + gates[::-1]:
        calls.append(Call(gadgets["cnot" if len(blocks) == 2 else "hadamard"], blocks))
        calls += [Call(gadgets["extract"], [block]) for block in blocks]
    program = Program(calls + [Call(gadgets["measure_z"], [block]) for block in "abcd"])
    grid = block_grid(program)
    assert "where R1 = " in str(grid)
    assert max(polynomial.length for polynomial in grid.polynomials.values()) < 100
    assert_identical(grid.to_dem(), edem_ref.compose(program, engine="fast"))


def test_compression_is_refused_where_a_wire_is_not_in_its_code():
    wrong = LIBRARY.replace('["X0*X1"]', '["Z0"]').replace('logicals = [["X0", "Z0*Z1"]]', "")
    with pytest.raises(edem_ref.ClaimError, match="does not leave its output in the code"):
        block_grid(parse_library(wrong).program())


def test_the_command_prints_the_grid():
    assert "d3 = (D_F + S_F) f2 + D_F f3" in run("blocks", "toric:3", "--rounds", 4).stdout
