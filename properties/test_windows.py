"""Windows, commit and fold, and the detector span, on random gadget graphs."""

from collections import Counter
from itertools import pairwise
from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edem_ref import Call, InputError, Program, edem, strategies
from edem_ref.circuits.noise import count_faults
from edem_ref.core import gf2
from edem_ref.core.contraction import composite_edem
from edem_ref.core.edem import contracted_edem
from edem_ref.core.folding import Handoff, InterfaceData, detectors_fix_syndromes, fold
from edem_ref.core.spans import chain_block, has_chain_span, interface_transfer
from edem_ref.engines import is_small
from edem_ref.oracle.generators.codes import random_code
from edem_ref.oracle.generators.gadgets import random_gadget
from edem_ref.oracle.generators.programs import causal_futures
from edem_ref.oracle.generators.strategies import driven
from edem_ref.programs.program import as_program
from edem_ref.programs.unrolling import unroll
from edem_ref.windows import Window, chain_span, program_span, span_bound
from edem_ref.windows.bounds import is_unmeasuring
from properties.budget import examples
from tests.composites import calls_of

PROGRAMS = strategies.programs(max_repeat=3) | strategies.programs(closed=False, max_repeat=3)
WINDOWS = strategies.windows(PROGRAMS)
SEEDS = st.integers(0, 2**32)


def numbered(program, size):
    """For each call, the numbers of its rows or columns in the whole program."""
    ends = np.cumsum([0, *(size(site.gadget) for site in unroll(program.lowered).sites)])
    return [list(range(start, end)) for start, end in pairwise(ends)]


def fault_columns(program):
    return numbered(program, lambda gadget: count_faults(gadget.realization))


def detector_rows(program):
    return numbered(program, lambda gadget: gadget.num_detectors)


def of_calls(numbers, calls):
    return [number for call in calls for number in numbers[call]]


def assert_same_blocks(got, want, rows, columns):
    for name, block in want.blocks.items():
        block = block[rows] if name[0] == "D" else block
        assert np.array_equal(got.blocks[name], block[:, columns] if name[2] == "F" else block), (
            name
        )


def success_last(program, calls):
    rows, sites = detector_rows(program), unroll(program.lowered).sites
    split = [(rows[t], len(sites[t].gadget.contract.detectors)) for t in calls]
    return [r for own, n in split for r in own[:n]] + [r for own, n in split for r in own[n:]]


@examples(60)
@given(PROGRAMS, st.data())
def test_a_set_is_refused_exactly_if_a_path_leaves_and_returns(program, data):
    futures = causal_futures(program)
    calls = data.draw(st.sets(st.sampled_from(range(len(futures))))) if futures else set()
    later = set().union(*(futures[t] for t in calls)) - calls
    if any(futures[t] & calls for t in later):
        with pytest.raises(InputError, match="not convex"):
            Window(program, calls)
    else:
        assert set(Window(program, calls).future) == later


@pytest.mark.claim("cor:window-edem", kind="sampled", scope="60 random windows, raw EDEMs")
@examples(60)
@given(WINDOWS)
def test_the_quotient_by_a_composite_gadget_has_the_same_raw_edem(drawn):
    program, window = drawn[0], Window(*drawn)
    inside = range(len(window.calls))
    alone, contracted = edem(window.gadget, compressed=False), window.edem(compressed=False)
    assert_same_blocks(alone, contracted, success_last(window.restriction, inside), slice(None))

    rows, columns = detector_rows(program), fault_columns(program)
    others = [t for t in range(len(rows)) if t not in window.calls + window.future]
    order = of_calls(rows, others) + success_last(program, window.calls)
    assert_same_blocks(
        edem(window.quotient(), compressed=False),
        edem(program, compressed=False),
        order + of_calls(rows, window.future),
        of_calls(columns, [*others, *window.calls, *window.future]),
    )


@pytest.mark.claim("cor:window-edem", kind="sampled", scope="60 random windows, compressed EDEMs")
@examples(60)
@given(WINDOWS)
def test_the_compressed_window_edem_can_replace_its_boxes(drawn):
    program, window = drawn[0], Window(*drawn)
    frames = "on every wire" if program.framed else "nowhere"
    alone = {g: calls_of(as_program(g)) for g in program.gadget_counts}
    boxes = {g: contracted_edem(calls, frames, True).map for g, calls in alone.items()}
    regrouped = composite_edem(
        unroll(window.quotient().lowered), boxes | {window.gadget: window.edem().map}
    )
    whole, rows = edem(program), detector_rows(program)
    order = [t for t in range(len(rows)) if t not in window.calls + window.future]
    order += window.calls + window.future
    got = type(whole)(regrouped, whole.priors, whole.channels, whole.deterministic, True)
    assert_same_blocks(got, whole, of_calls(rows, order), of_calls(fault_columns(program), order))


@pytest.mark.claim("prop:commit-and-fold", kind="sampled", scope="60 random commit windows")
@pytest.mark.claim("eq:handoff-factorization", kind="sampled", scope="60 random commit windows")
@examples(60)
@given(WINDOWS, st.booleans(), SEEDS)
def test_the_three_payloads_agree_with_the_whole_matrix(drawn, compressed, seed):
    program, commit = drawn[0], Window(*drawn)
    # In this program every logical outcome of every call has a row.
    flat = Window(program, range(program.num_calls)).restriction
    whole, handoff = edem(flat, compressed=compressed), Handoff(commit, compressed=compressed)
    columns = of_calls(fault_columns(program), commit.calls)
    outcomes = numbered(program, lambda gadget: gadget.num_outcomes)
    elsewhere = set(range(program.num_calls)) - {*commit.calls, *commit.future}
    kappa = np.random.default_rng(seed).integers(0, 2, len(columns), np.uint8)
    payloads = [
        handoff.from_faults(kappa),
        handoff.from_interface_data(fold(handoff.producer, kappa)),
        handoff.detector_delta(kappa),
    ]
    for kind, (matrix, rows) in enumerate(
        [(whole.D_F, detector_rows(program)), (whole.O_F, outcomes)]
    ):
        block = matrix[of_calls(rows, commit.future)][:, columns]
        assert np.array_equal(handoff.blocks[kind], block)
        assert not matrix[of_calls(rows, elsewhere)][:, columns].any()
        for flips in payloads:
            assert np.array_equal(flips[kind], gf2.product(block, kappa))
    invisible = gf2.kernel(handoff.producer.D_F).T
    moved = gf2.product(handoff.producer.V_F, invisible).any()
    assert detectors_fix_syndromes(handoff.producer) == (not moved)


@driven
def chain_gadgets(choices):
    codes = [random_code(choices, 3)] * choices.between(1, 2)
    return random_gadget(choices, codes, codes)


def chain(gadget, length):
    blocks = [f"b{port}" for port in range(len(gadget.inputs))]
    return Program([Call(gadget, blocks, repeat=length)], inputs=blocks, outputs=blocks)


@pytest.mark.claim(
    "lem:detector-span-chain",
    kind="sampled",
    scope="100 random gadgets: block formula, finite check and least span against a long chain",
)
@examples(100)
@given(chain_gadgets, st.booleans())
def test_the_span_criterion_equals_brute_force(gadget, compressed):
    g = edem(gadget, compressed=compressed)
    q = len(interface_transfer(g))
    length = 2 * q + 3
    from_first = edem(chain(gadget, length), compressed=compressed).D_F[:, : len(g.priors)]
    blocks = from_first.reshape(length, gadget.num_detectors, len(g.priors))
    for t in range(1, min(length, 5)):
        assert np.array_equal(chain_block([g] * (t + 1)), blocks[t])
    farthest = max((t for t in range(length) if blocks[t].any()), default=0)
    for w in {0, 1, max(farthest - 1, 0), farthest, q}:
        if w <= q:
            assert has_chain_span(g, w) == (farthest <= w)
    bound = chain_span(gadget)
    assert bound.span == (farthest if farthest <= q else None)
    if reach := bound.witness:
        distance = len(reach.path) - 1
        assert chain_block([g] * (distance + 1))[reach.detector, reach.fault]
        assert distance == bound.span or blocks[q + 1 :, :, reach.fault].any()
    assert (reach is None) == (farthest == 0)


@examples(40)
@given(chain_gadgets, SEEDS)
def test_folding_call_by_call_is_folding_the_chain(gadget, seed):
    g, whole = edem(gadget), edem(chain(gadget, 3))
    kappas = np.random.default_rng(seed).integers(0, 2, (3, len(g.priors)), np.uint8)
    data = InterfaceData(gf2.zeros(len(g.B_B)), gf2.zeros(len(g.V_V) + len(g.L_L)))
    for kappa in kappas:
        data = fold(g, kappa, data)
    assert all(map(np.array_equal, data, fold(whole, kappas.ravel())))


@examples(60)
@given(PROGRAMS)
def test_a_programs_span_equals_brute_force_and_is_within_the_bound(program):
    sites, A_D = unroll(program.lowered).sites, edem(program, compressed=False).D_F
    distance = np.where(np.eye(len(sites)), 0, np.inf)
    runs = Counter()
    for t, site in enumerate(sites):
        feeding = [s for s in range(t) if set(sites[s].outputs) & set(site.inputs)]
        for s in feeding:
            distance[:, t] = np.minimum(distance[:, t], distance[:, s] + 1)
        if is_unmeasuring(site.gadget):
            runs[t] = 1 + max((runs[s] for s in feeding), default=0)
    pairs = [
        (s, t)
        for s, columns in enumerate(fault_columns(program))
        for t, rows in enumerate(detector_rows(program))
        if A_D[rows][:, columns].any()
    ]
    found = program_span(program)
    assert found.span == max((distance[pair] for pair in pairs), default=0)
    assert found.bandwidth == max((t - s for s, t in pairs), default=0)
    assert found.blocks == len(pairs)
    assert not pairs or (found.farthest in pairs and distance[found.farthest] == found.span)
    bound = span_bound(program.gadget_counts, unmeasuring=max(runs.values(), default=0))
    assert bound.span is None or found.span <= bound.span


@examples(60)
@given(PROGRAMS)
def test_both_engines_give_the_same_spans_and_witnesses(program):
    def spans():
        return program_span(program), span_bound(list(program.gadget_counts))

    with patch("edem_ref.fast.loaded", False):
        assert is_small(program)
        dense = spans()
    with patch("edem_ref.engines._SMALL_CALLS", -1):
        assert spans() == dense
