"""Random multi-port gadget graphs: the composition theorem and its corollaries."""

from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import edem_ref
from edem_ref import Call, Program, strategies
from edem_ref.circuits.lowering import lower
from edem_ref.circuits.noise import count_faults
from edem_ref.circuits.stim_text import as_circuit
from edem_ref.core import gf2
from edem_ref.core.contraction import composite_edem
from edem_ref.core.edem import gauge_edem
from edem_ref.core.fault_effects import forward_fault_effects, reverse_fault_effects
from edem_ref.core.gadget_maps import gadget_edem
from edem_ref.dense.compose import dense_dem
from edem_ref.files.library_reader import parse_library
from edem_ref.files.library_writer import library_text
from edem_ref.oracle.generators.programs import causal_futures
from edem_ref.programs.composite import composite_gadget
from edem_ref.programs.unrolling import unroll
from properties.agreement import (
    APPROXIMATE,
    agree_on_program,
    assert_fair_shares,
    assert_folds_to,
)
from properties.budget import examples
from tests.composites import calls_of
from tests.stim_judge import assert_identical, assert_same_dem

CLOSED = strategies.programs(disjoint=True)
OPEN = strategies.programs(closed=False, disjoint=True)


def edem(target, compressed):
    return edem_ref.edem(target, compressed=compressed, **APPROXIMATE)


def assert_equal_blocks(first, second):
    for name, block in first.items():
        assert np.array_equal(block, second[name]), name


@pytest.mark.claim(
    "thm:edem-composition",
    kind="sampled",
    scope="80 random closed programs, some with multi-port gadgets: raw, compressed and fast "
    "contraction against Stim",
)
def test_a_closed_program_composes_to_stims_model():
    tally = Counter()

    @examples(80)
    @given(CLOSED)
    def holds(program):
        model = agree_on_program(program, tally)
        assert_identical(model, dense_dem(program, compressed=True))
        tally["multi_port"] += any(len(g.inputs) > 1 for g in program.gadget_counts)
        tally["nested"] += program.depth > 1

    holds()
    assert_fair_shares(
        tally,
        with_crossing_detector=0.4,
        with_flipped_crossing_detector=0.3,
        with_flipped_observable=0.3,
        multi_port=0.15,
        nested=0.1,
    )


def test_long_repeats_compose_fold_and_export_alike():
    tally = Counter()
    long = strategies.programs(max_steps=2, max_repeat=30, disjoint=True)

    @examples(30)
    @given(long.filter(lambda program: program.num_calls > 10))
    def holds(program):
        model = agree_on_program(program, tally)
        assert_folds_to(model, tally)
        loaded = parse_library(library_text(program)).program("main")
        assert_same_dem(model, edem_ref.compose(loaded, engine="fast", **APPROXIMATE).to_stim())

    holds()
    assert_fair_shares(tally, folded=0.15)


@pytest.mark.claim(
    "thm:edem-composition",
    kind="sampled",
    scope="50 random open programs: the contraction is the raw EDEM of the composite gadget",
)
@examples(50)
@given(OPEN)
def test_the_contraction_is_the_edem_of_the_flat_gadget(program):
    contracted, flat = edem(program, False), edem(composite_gadget(program), False)
    # One gadget lists all its success bits after all its detectors.
    is_success = [
        row >= len(site.gadget.contract.detectors)
        for site in unroll(program.lowered).sites
        for row in range(site.gadget.num_detectors)
    ]
    order = np.argsort(is_success, kind="stable")
    blocks = {n: b[order] if n.startswith("D") else b for n, b in contracted.blocks.items()}
    assert_equal_blocks(blocks, flat.blocks)
    assert np.array_equal(contracted.priors, flat.priors)
    assert np.array_equal(contracted.deterministic, flat.deterministic)


@examples(100)
@given(strategies.circuits(disjoint=True), st.data())
def test_forward_and_reverse_propagation_give_one_map(circuit, data):
    checked = as_circuit(circuit)
    boundary = st.lists(st.sampled_from(sorted(checked.qubits)), unique=True)
    lowered = lower(checked, data.draw(boundary), data.draw(boundary))
    forward = forward_fault_effects(lowered, checked.num_observables)
    reverse = reverse_fault_effects(lowered, checked.num_observables)
    assert_equal_blocks(forward.blocks, reverse.blocks)


@pytest.mark.claim(
    "rem:rfe-representatives",
    kind="sampled",
    scope="80 random open programs: raw and compressed contractions differ by representatives only",
)
@pytest.mark.claim(
    "thm:edem-composition", kind="sampled", scope="80 random open programs, compressed against raw"
)
def test_raw_and_compressed_agree_up_to_representative():
    differed = []

    @examples(80)
    @given(OPEN)
    def holds(program):
        raw, compressed = edem(program, False), edem(program, True)
        enter, leave = (
            gf2.direct_sum(code.presentation_map for code in codes)
            for codes in (program.input_codes, program.output_codes)
        )
        # Both models, from (f, raw b) to (Δd, Δv, Δo, compressed b).
        ours = np.block([[raw.blocks[f"{r}_F"], raw.blocks[f"{r}_B"]] for r in "DVOB"])
        theirs = np.block(
            [
                [compressed.blocks[f"{r}_F"], gf2.product(compressed.blocks[f"{r}_B"], enter)]
                for r in "DVOB"
            ]
        )
        compress = gf2.direct_sum([gf2.identity(len(ours) - len(raw.B_F)), leave])
        difference = gf2.product(compress, ours) ^ theirs
        assert not difference[: len(raw.D_F)].any()
        assert np.array_equal(raw.D_V, compressed.D_V)
        assert np.array_equal(raw.V_V, compressed.V_V)
        assert gf2.in_row_space(difference.T, gf2.product(compress, freedom(program, raw)).T)
        differed.append(difference.any())

    holds()
    assert any(differed), "no example had two different representatives"


def freedom(program, raw):
    """The effects of doing nothing: of a Pauli just fixed, and of a stabilizer on an input."""
    gauge = gauge_edem(calls_of(program))
    blocks = range(len(program.outputs))
    rows = ["D", *(("V", i) for i in blocks), "O", *(("B", i) for i in blocks)]
    stabilizers = gf2.direct_sum(code.generator_labels.T for code in program.input_codes)
    from_inputs = np.vstack([raw.D_B, raw.V_B, raw.O_B, raw.B_B])
    return np.hstack([gauge.matrix(rows, ["F"]), gf2.product(from_inputs, stabilizers)])


def written_out(program):
    """The calls of the unrolled program, each on blocks that are named after its wires."""
    unrolled = unroll(program.lowered)
    calls = [Call(s.gadget, [*map(str, s.inputs)], [*map(str, s.outputs)]) for s in unrolled.sites]
    return calls, [*map(str, unrolled.inputs)], [*map(str, unrolled.outputs)]


def as_one_call(calls):
    taken = [block for call in calls for block in call.inputs]
    given_back = [block for call in calls for block in call.outputs]
    inputs = [block for block in taken if block not in given_back]
    outputs = [block for block in given_back if block not in taken]
    return Program(calls, inputs=inputs, outputs=outputs), inputs, outputs


@pytest.mark.claim(
    "thm:edem-composition",
    kind="sampled",
    scope="50 random programs: contracting a random window first changes no entry",
)
@examples(50)
@given(strategies.windows(OPEN | CLOSED), st.booleans())
def test_regrouping_gives_literal_equality(windowed, compressed):
    program, window = windowed
    calls, inputs, outputs = written_out(program)
    futures = causal_futures(program)
    later = sorted(frozenset().union(*(futures[t] for t in window)) - window)
    earlier = sorted(set(range(len(calls))) - window - set(later))
    before, inside, after = ([calls[t] for t in part] for part in (earlier, sorted(window), later))
    whole = Program([*before, *inside, *after], inputs=inputs, outputs=outputs)
    inner, taken, given_back = as_one_call(inside)

    # The window's box is its contracted EDEM. Its composite gadget only says what ports it has.
    stand_in = composite_gadget(inner)
    outer = whole.replace(calls=[*before, Call(stand_in, taken, given_back), *after])
    maps = {g: gadget_edem(g.lowered(), compressed=compressed) for g in whole.gadget_counts}
    regrouped = composite_edem(
        unroll(outer.lowered), maps | {stand_in: composite_edem(unroll(inner.lowered), maps)}
    )
    at_once = composite_edem(unroll(whole.lowered), maps)
    ports = list(at_once.outputs), list(at_once.inputs)
    assert np.array_equal(regrouped.matrix(*ports), at_once.matrix(*ports))


@pytest.mark.claim(
    "cor:causality",
    kind="sampled",
    scope="80 random open and closed programs, raw and compressed",
)
def test_a_fault_flips_detectors_in_its_causal_future_only():
    tally = Counter()

    @examples(80)
    @given(OPEN | CLOSED, st.booleans())
    def holds(program, compressed):
        sites, futures = unroll(program.lowered).sites, causal_futures(program)
        calls = np.arange(len(sites))
        of_detector = np.repeat(calls, [site.gadget.num_detectors for site in sites])
        of_fault = np.repeat(calls, [count_faults(site.gadget.realization) for site in sites])
        detectors, faults = np.nonzero(edem(program, compressed).D_F)
        pairs = set(zip(of_fault[faults], of_detector[detectors], strict=True))
        assert all(flipped in futures[faulty] for faulty, flipped in pairs)
        tally["models"] += 1
        tally["flips_in_a_later_call"] += any(faulty < flipped for faulty, flipped in pairs)
        tally["parallel_calls"] += any(len(f) < len(sites) - t for t, f in enumerate(futures))

    holds()
    assert_fair_shares(tally, flips_in_a_later_call=0.25, parallel_calls=0.15)
