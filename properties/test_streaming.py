"""Streams, schedules and decoders, on random gadget graphs and random cut circuits."""

from itertools import pairwise

import numpy as np
import pytest
import stim
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse import csc_matrix

from edem_ref import ClaimError, Dem, cut, strategies
from edem_ref.core import gf2
from edem_ref.decoding.decoders import DECODERS
from edem_ref.decoding.problem import Problem
from edem_ref.decoding.sampling import Sliding
from edem_ref.decoding.sliding import Planner, plan
from edem_ref.decoding.solver import Solver
from edem_ref.fast.analysis import analyse
from edem_ref.programs.nodes import nodes_of
from edem_ref.programs.unrolling import unroll
from edem_ref.windows import (
    History,
    Window,
    decoding_problem,
    decompose,
    edge_vertex,
    sequential,
)
from properties.budget import examples
from tests.decoding.streamed import first_solution, streamed
from tests.stim_judge import effects

PROGRAMS = strategies.programs(disjoint=True).map(lambda program: program.with_observables)
CUT = st.builds(cut, strategies.circuits(disjoint=True), at=st.sampled_from(["rounds", "ticks"]))
COMMITS, BUFFERS = st.integers(1, 3), st.integers(0, 3)


def sampled(program, shots):
    """Measurement records, with Stim's detector values for them."""
    circuit = program.to_stim()
    records = circuit.compile_sampler(seed=1).sample(shots)
    converter = circuit.compile_m2d_converter()
    detectors, flips = converter.convert(measurements=records, separate_observables=True)
    return records, detectors.view(np.uint8), flips.view(np.uint8)


@examples(120)
@given(PROGRAMS | CUT)
def test_streamed_detector_values_are_stims(program):
    records, detectors, _ = sampled(program, 3)
    whole = {"commit": 10**6, "buffer": 10**6, "decoder": first_solution}
    for record, expected in zip(records, detectors, strict=True):
        assert np.array_equal(streamed(program, record, **whole)[0], expected)


def by_residuals(history, windows, observed):
    """Sequential decoding on the whole dense matrix. None if some window has no solution."""
    A = history.effects.toarray()
    residual = np.concatenate([observed, gf2.zeros(len(A) - len(observed))])
    for calls, commit in windows:
        rows = np.flatnonzero(np.isin(history.detector_calls, calls))
        faults = np.concatenate([np.flatnonzero(history.fault_calls == t) for t in calls])
        f = gf2.solve(A[rows][:, faults], residual[rows])
        if f is None:
            return None
        residual ^= gf2.product(A[:, faults], f * np.isin(history.fault_calls[faults], commit))
    assert not residual[: len(observed)].any()
    return residual[len(observed) :]


def always_possible(program):
    """No fault or merged pair of faults has the probability zero, and so drops out of a model."""
    priors = [p for gadget in program.gadget_counts for p in analyse(gadget).priors]
    return all(0 < p < 1 for p in priors)


def numbers(steps):
    return [([n.number for n in s.nodes], [n.number for n in s.commit]) for s in steps]


@pytest.mark.claim(
    "prop:commit-and-fold",
    kind="sampled",
    scope="40 random programs: folding through interfaces equals the residual update",
)
@examples(40)
@given(PROGRAMS.filter(always_possible), COMMITS, BUFFERS)
def test_streams_batches_and_tasks_all_make_the_residual_update(program, commit, buffer):
    history, (records, detectors, flips) = History(program), sampled(program, 4)
    planned, planner = numbers(plan(history.nodes, commit, buffer)), Planner(commit, buffer)
    live = numbers(step for node in history.nodes for step in planner.add(node))
    batched = Sliding(unroll(program.lowered), commit, buffer, first_solution).decode(detectors)
    tasks = sequential(history, commit=commit, buffer=buffer).compile(first_solution)
    in_order = [(sorted(calls), own) for calls, own in planned]
    for shot, observed in enumerate(detectors):
        for (predicted, stuck), windows in (
            (batched, planned),
            (tasks.decode(detectors), in_order),
        ):
            expected = by_residuals(history, windows, observed)
            assert stuck[shot] == (expected is None)
            assert stuck[shot] or np.array_equal(predicted[shot], expected)
        options = {"commit": commit, "buffer": buffer, "decoder": first_solution}
        if (expected := by_residuals(history, live, observed)) is None:
            with pytest.raises(ClaimError, match="no faults of calls"):
                streamed(program, records[shot], **options)
        else:
            corrected = streamed(program, records[shot], **options)[1]
            assert np.array_equal(corrected, flips[shot] ^ expected)


def as_mechanisms(priors, *matrices):
    columns = np.vstack(matrices).T
    found = {column.tobytes(): prior for column, prior in zip(columns, priors, strict=True)}
    assert len(found) == len(priors)
    return found


@examples(40)
@given(PROGRAMS, COMMITS, BUFFERS, st.data())
def test_a_streams_window_problem_is_the_dense_one(program, commit, buffer, data):
    steps = plan(nodes_of(unroll(program.lowered)), commit, buffer)
    assert_dense_problem(program, data.draw(st.sampled_from(steps)))


def assert_dense_problem(program, step):
    # The dense level lists the calls in order, so put them in the order of the step.
    flat = Window(program, [node.number for node in step.nodes]).restriction
    calls = [flat.calls[flat.call_numbers[f"call{node.number}"]] for node in step.nodes]
    # A stream keeps the frames outside its problems. Without an action, a gadget starts none.
    flat = flat.replace(calls=[c.replace(gadget=c.gadget.replace(action=None)) for c in calls])
    window, own = Window(flat, range(len(calls))), Window(flat, range(len(step.commit)))
    dense, sparse = decoding_problem(window, own, compressed=False), Problem(step.shape)

    codes = own.restriction.output_codes
    b = np.split(dense.handed_on.b, np.cumsum([2 * code.qubits for code in codes]))
    v = np.split(dense.handed_on.v, np.cumsum([len(code.stabilizers) for code in codes]))
    outcomes = dense.dem.observable_matrix.toarray()[: own.restriction.num_outcomes]
    folds = [
        [outcomes, *(m for pair in zip(b, v, strict=True) for m in pair)],
        [sparse.fold.tocsc().toarray()],
    ]
    members = dense.committed, np.arange(sparse.dem.num_errors) < sparse.committed
    want, got = (
        as_mechanisms(
            problem.dem.priors,
            problem.dem.check_matrix.toarray(),
            problem.dem.observable_matrix.toarray(),
            committed[None].astype(np.uint8),
            *fold,
        )
        for problem, fold, committed in zip((dense, sparse), folds, members, strict=True)
    )
    assert got == pytest.approx(want, abs=1e-12)
    assert list(got) == list(want)


@examples(80)
@given(PROGRAMS | CUT, COMMITS, BUFFERS)
def test_edge_and_vertex_tasks_pass_the_check_in_two_layers(program, commit, buffer):
    history, (_, detectors, _) = History(program), sampled(program, 4)
    schedule = edge_vertex(history, commit=commit, buffer=buffer)
    assert schedule.depth <= 2
    predicted, stuck = schedule.compile().decode(detectors)
    # What is predicted for an explained shot is the effect of some faults with that syndrome.
    explained = np.hstack([detectors, predicted])[~stuck]
    assert gf2.in_row_space(explained, history.effects.toarray().T)
    assert not edge_vertex(history, commit=10**6, buffer=0).compile().decode(detectors)[1].any()


@st.composite
def models(draw):
    rows = draw(st.integers(0, 7))
    light = st.lists(st.integers(0, rows + 1), min_size=1, max_size=3)
    sets = (light | st.lists(st.integers(0, rows + 1), min_size=1, max_size=8)).map(frozenset)
    columns = list(dict.fromkeys(draw(st.lists(sets, max_size=14))))
    matrix = gf2.from_supports(columns, rows + 2).T
    priors = [draw(st.sampled_from([1e-20, 0.01, 0.1, 0.5, 0.9, 1.0])) for _ in columns]
    return Dem(csc_matrix(matrix[:rows]), csc_matrix(matrix[rows:]), np.array(priors))


@examples(200)
@given(models())
def test_a_decomposition_keeps_the_model_and_is_graphlike(dem):
    try:
        decomposed = stim.DetectorErrorModel("".join(decompose(dem)))
    except ClaimError:
        # Then it is also not the case that each detector has a mechanism of its own.
        checks = dem.check_matrix.toarray()
        assert not checks[:, checks.sum(axis=0) == 1].any(axis=1).all()
        return
    assert effects(decomposed) == effects(dem.to_stim())
    for error in (i for i in decomposed if i.type == "error"):
        for part in error.target_groups():
            assert sum(target.is_relative_detector_id() for target in part) <= 2


@examples(200)
@given(models(), st.sampled_from(sorted(DECODERS)))
def test_each_decoder_explains_exactly_the_syndromes_that_can_occur(dem, name):
    try:
        solver = Solver(dem, DECODERS[name])
    except ClaimError:
        assert name.startswith("pymatching")
        assert any(end - start > 2 for start, end in pairwise(dem.check_matrix.indptr))
        return
    count = dem.num_detectors
    syndromes = gf2.bits(np.arange(2**count)[:, None] >> np.arange(count))
    reproduced, stuck = solver.solve(syndromes, dem.check_matrix)
    assert np.array_equal(reproduced[~stuck], syndromes[~stuck])
    assert (~stuck).sum() == 2 ** gf2.rank(dem.check_matrix.toarray())
