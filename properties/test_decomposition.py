"""Decomposition on random circuits: dense = fast = folded, and the model stays Stim's."""

from collections import Counter

import pytest
import stim
from hypothesis import given
from hypothesis import strategies as st

from edem_ref import cut, strategies
from edem_ref.decoding.decomposition.models import decomposed_model
from edem_ref.decoding.problem import Problem, Shape
from edem_ref.programs.nodes import nodes_of
from edem_ref.programs.unrolling import unroll
from edem_ref.windows import decompose
from properties.agreement import APPROXIMATE, CUTS, ENGINES, assert_fair_shares, stims_model
from properties.budget import examples
from tests.decoding.splits import splits_of
from tests.stim_judge import assert_same_dem

CUT = st.builds(
    cut, strategies.circuits(disjoint=True, max_steps=5, max_repeat=6), at=st.sampled_from(CUTS)
)


def decomposed(program, **options):
    text = decomposed_model(program, ignore_failures=True, **APPROXIMATE, **options)
    return stim.DetectorErrorModel("".join(text))


def test_both_engines_split_alike_and_keep_the_model():
    tally = Counter()

    @examples(50)
    @given(CUT | strategies.programs(disjoint=True))
    def holds(program):
        dense, fast = (decomposed(program, engine=engine) for engine in ENGINES)
        theirs = stims_model(program.to_stim())
        assert_same_dem(fast, theirs)
        assert_same_dem(decomposed(program, fold_loops=True), theirs)
        lines = splits_of(fast)
        assert splits_of(dense) == pytest.approx(lines, rel=1e-9, abs=1e-15)
        tally.update(models=1, with_split=any(len(parts) > 1 for parts in lines))

    holds()
    assert_fair_shares(tally, with_split=0.25)


@examples(40)
@given(CUT, st.integers(0, 3), st.integers(1, 4), st.integers(0, 4))
def test_a_window_keeps_its_model(program, first, size, committed):
    nodes = nodes_of(unroll(program.resolved.lowered))[first : first + size]
    dem = Problem(Shape.of(nodes, min(committed, len(nodes)))).dem
    ours = stim.DetectorErrorModel("".join(decompose(dem, ignore_failures=True)))
    assert_same_dem(ours, dem.to_stim())
