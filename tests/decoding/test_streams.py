"""`Stream`, decoding tasks and the adaptive example."""

import gc
import runpy
import sys
from pathlib import Path

import numpy as np
import pytest
import stim

from edem_ref import ClaimError, Code, Gadget, InputError, Port, Stream, compose, cut, load
from edem_ref.core import gf2
from edem_ref.fast.sparse import Columns
from edem_ref.programs.nodes import Node
from edem_ref.windows import History, Schedule, Task, edge_vertex, sequential
from tests.decoding.streamed import streamed
from tests.stim_judge import effects

ROOT = Path(__file__).parents[2]
REPETITION = load("repetition:3", p=0.01)
GADGETS = REPETITION.gadgets


def quiet(stream, name, inputs=(), outputs=None):
    """Issue a call of the repetition code, and feed it zeros."""
    call = stream.issue(GADGETS[name], inputs, outputs)
    return stream.feed(call, [0] * GADGETS[name].realization.num_outcomes)


def started(**options):
    stream = Stream(**({"commit": 2, "buffer": 2} | options))
    quiet(stream, "prepare_z", [], ["a"])
    return stream


def test_a_chain_commits_when_its_buffer_is_full_and_drops_the_calls():
    stream, kept = started(commit=2, buffer=3), []
    for _ in range(7):
        quiet(stream, "extract", ["a"])
        kept.append(stream.uncommitted[0])
    assert kept == [0, 0, 0, 2, 2, 4, 4]
    assert list(quiet(stream, "measure_z", ["a"]).outcomes) == [8]
    assert stream.uncommitted == ()


def test_a_readout_is_final_once_the_block_it_touched_has_a_buffer():
    stream = started(commit=50, buffer=2)
    for block in "bc":
        quiet(stream, "prepare_z", [], [block])
    quiet(stream, "cnot", ["a", "b"])
    assert quiet(stream, "measure_z", ["a"]).outcomes == {}
    # Calls on another block are no evidence about this one.
    for block in "cccb":
        assert quiet(stream, "extract", [block]).outcomes == {}
    assert list(quiet(stream, "extract", ["b"]).outcomes) == [4]


def test_flush_commits_without_a_buffer():
    stream = started()
    quiet(stream, "prepare_z", [], ["b"])
    quiet(stream, "cnot", ["a", "b"])
    stream.feed(stream.issue(GADGETS["measure_z"], ["a"]), [1, 0, 0])
    waiting = stream.issue(GADGETS["extract"], ["b"])
    assert {call: bits.tolist() for call, bits in stream.flush().items()} == {3: [0]}
    assert stream.uncommitted == (waiting,) and stream.flush() == {}


def test_a_committed_data_error_stays_in_the_frame():
    stream = started(commit=1, buffer=1)
    for _ in range(20):
        stream.feed(stream.issue(GADGETS["extract"], ["a"]), [1, 0])
    assert not stream.syndrome().any()
    # Two flipped qubits: only the history tells this from one flip on the third.
    for _ in range(20):
        stream.feed(stream.issue(GADGETS["extract"], ["a"]), [0, 1])
    update = stream.feed(stream.issue(GADGETS["measure_z"], ["a"]), [1, 1, 0])
    assert update.outcomes[41].tolist() == [0]


def test_the_problem_of_issued_calls_is_the_programs_model():
    stream = Stream(commit=5, buffer=5)
    assert stream.problem().num_errors == 0 and stream.syndrome().size == 0
    for call in REPETITION.program(rounds=1).calls:
        stream.issue(call.gadget, call.inputs, call.outputs)
    expected = effects(compose(REPETITION.program(rounds=1)).to_stim())
    assert effects(stream.problem().to_stim()) == pytest.approx(expected)
    with pytest.raises(InputError, match="call 0 has not been fed"):
        stream.syndrome()


def test_a_steady_stream_multiplies_no_matrices_and_does_not_grow(monkeypatch):
    def nodes_after(calls):
        for _ in range(calls):
            quiet(stream, "extract", ["a"])
        held = [vars(part).values() for part in (stream, stream._planner, stream._frontier)]
        sizes = [len(value) for values in held for value in values if isinstance(value, dict)]
        gc.collect()
        return sizes, sum(type(item) is Node for item in gc.get_objects())

    stream = started(decoder=lambda dem: lambda s: gf2.zeros(len(s), dem.num_errors))
    early = nodes_after(10)
    monkeypatch.setattr(Columns, "__matmul__", None)
    assert nodes_after(200) == early


def test_constants_are_part_of_detectors_syndromes_and_outcomes():
    block = [Port(Code(2, ["ZZ"]), [0, 1])]
    prepare = Gadget("prepare", "R 0 1\nX 0", outputs=block, detectors=[], syndromes=[["1"]])
    read = Gadget(
        "read", "M !0 1", inputs=block, detectors=["m0 + m1 + v0.0 + 1"], outcomes=["m0 + 1"]
    )
    stream = Stream(commit=1, buffer=1)
    stream.feed(stream.issue(prepare, [], ["a"]), [])
    update = stream.feed(stream.issue(read, ["a"]), [0, 0])
    assert (update.detectors.tolist(), update.outcomes[1].tolist()) == ([0], [1])


def test_violated_success_bits_are_reported_apart_from_detectors():
    gadget = Gadget("try", "M(0.1) 0 1 2", detectors=["m0"], success=["m1", "m2"])
    stream = Stream(commit=1, buffer=0)
    update = stream.feed(stream.issue(gadget), [1, 0, 1])
    assert (update.detectors.tolist(), update.violated) == ([1], (1,))


def test_random_outcomes_are_corrected_consistently():
    """Each readout of a GHZ state is random, and their parities are not."""
    program = load("surface:3", p=0.001).program("ghz:3", rounds=2)
    circuit = program.to_stim()
    records = circuit.compile_sampler(seed=0).sample(200)
    _, raw = circuit.compile_m2d_converter().convert(
        measurements=records, separate_observables=True
    )
    corrected = [streamed(program, record, commit=2, buffer=3)[1].any() for record in records]
    assert 3 * sum(corrected) < raw.any(axis=1).sum()


def test_pauli_targets_and_idle_detectors_survive_a_cut_at_every_tick():
    circuit = stim.Circuit("""
        R 0 1
        TICK
        M(0.1) 1
        TICK
        X_ERROR(0.1) 0
        TICK
        TICK
        M 0
        DETECTOR rec[-1]
        DETECTOR rec[-2]
        OBSERVABLE_INCLUDE(0) Z0
    """)
    for record in ([0, 0], [0, 1], [1, 0], [1, 1]):
        values, observables = streamed(cut(circuit, at="ticks"), record, commit=1, buffer=3)
        assert (values.tolist(), observables.tolist()) == (record[::-1], record[1:])


@pytest.mark.parametrize(
    ("misuse", "message"),
    [
        (lambda s: s.issue(GADGETS["extract"], ["aa"]), "did you mean 'a'"),
        (lambda s: s.issue(GADGETS["extract"], []), "has 1 input,"),
        (lambda s: s.issue(GADGETS["cnot"], ["a", "a"]), "listed twice"),
        (lambda s: s.issue(GADGETS["prepare_z"], [], ["a"]), "still in use"),
        (lambda s: s.issue(load("repetition:4").gadgets["extract"], ["a"]), "3 and 4 qubits"),
        (lambda s: s.issue(REPETITION.program()), "one gadget at a time"),
        (lambda s: s.feed(0, []), "already has its outcomes"),
        (lambda s: s.feed(3, [0, 0]), "was not issued"),
        (lambda s: s.feed(2, [0, 0]), "from call 1; feed that first"),
        (lambda s: s.feed(1, [0]), "needs a list of 2 raw outcomes"),
        (lambda s: s.feed(1, [[0], 0]), "needs a list of 2 raw outcomes"),
        (lambda s: s.feed(1, [1, -1]), "each 0 or 1"),
        (lambda s: s.feed(1, ["0", "1"]), "each 0 or 1"),
        (lambda s: Stream(commit=0, buffer=1), "commit must be"),
        (lambda s: Stream(commit=1, buffer=0.5), "buffer must be"),
        (lambda s: Stream(commit=1, buffer=1, decoder="pymatch"), "did you mean 'pymatching'"),
    ],
)
def test_misuse_is_refused_and_leaves_the_stream_usable(misuse, message):
    stream = started()
    calls = [stream.issue(GADGETS["extract"], ["a"]) for _ in range(2)]
    with pytest.raises(InputError, match=message):
        misuse(stream)
    for call in calls:
        stream.feed(call, [0, 0])
    assert quiet(stream, "measure_z", ["a"]).outcomes[3].tolist() == [0]


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (lambda dem, s: gf2.zeros(len(s), dem.num_errors), "does not reproduce its syndrome"),
        (lambda dem, s: s.fill(0) or gf2.zeros(len(s), dem.num_errors), "does not reproduce"),
        (lambda dem, s: gf2.zeros(len(s), 1), "in the shape"),
        (lambda dem, s: np.full((len(s), dem.num_errors), 0.3), "zeros and ones"),
    ],
)
def test_a_wrong_correction_is_an_error_and_stops_the_stream(answer, message):
    stream = started(decoder=lambda dem: lambda syndromes: answer(dem, syndromes))
    with pytest.raises(ClaimError, match=message):
        stream.feed(stream.issue(GADGETS["measure_z"], ["a"]), [1, 0, 0])
    with pytest.raises(InputError, match="stopped"):
        stream.flush()


@pytest.mark.parametrize(
    ("realization", "message"), [("M 0", "no faults of calls 0 to 0"), ("MX(0.1) 0", "randomises")]
)
def test_impossible_and_random_detector_values_are_errors(realization, message):
    stream = Stream(commit=1, buffer=0)
    with pytest.raises(ClaimError, match=message):
        stream.feed(stream.issue(Gadget("read", realization, detectors=["m0"])), [1])


def test_both_schedules_pass_the_check_with_their_depths():
    history = History(load("surface:3").program(rounds=16))
    assert sequential(history, commit=3, buffer=3).depth == 5
    schedule = edge_vertex(history, commit=3, buffer=3)
    edges, vertices = schedule.tasks[:5], schedule.tasks[5:]
    assert not any(task.after for task in edges)
    assert [task.after for task in vertices] == [(0,), (0, 1), (1, 2), (2, 3), (3, 4), (4,)]
    assert all(np.array_equal(task.inference, task.commit) for task in vertices)
    with pytest.raises(InputError, match="one row of"):
        schedule.compile().decode([[0, 1]])


@pytest.mark.parametrize(
    ("tasks", "error", "message"),
    [
        ([([0], [0, 1], [0, 1]), ([1], [2], [2], [0])], None, ""),
        ([([0], [0, 1], [0, 1], [1]), ([1], [2], [2], [0])], ClaimError, "wait for each other"),
        ([([0], [0, 1], [0, 1]), ([1], [1, 2], [1, 2])], ClaimError, "both own fault 1"),
        ([([0], [0, 1], [0, 1])], ClaimError, "no task owns fault 2"),
        ([([0], [0], [0, 1]), ([1], [2], [2], [0])], ClaimError, "does not infer"),
        ([([0], [0, 1], [0, 1]), ([1], [1, 2], [2], [0])], ClaimError, "committed before it"),
        ([([0], [0, 1], [0, 1]), ([1], [2], [2])], ClaimError, "neither infers fault 1"),
        ([([0], [0, 1], [0, 1]), ([1], [1, 2], [2])], ClaimError, "D1 may be left unsatisfied"),
        ([([0], [0, 1], [0, 1]), ([], [2], [2], [0])], ClaimError, "D1 may be left unsatisfied"),
        ([([2], [0, 1, 2], [0, 1, 2])], InputError, r"tasks\[0\].visible: 2 is not in"),
        ([([0.5], [0, 1, 2], [0, 1, 2])], InputError, "whole numbers"),
    ],
)
def test_the_check_of_a_schedule(tasks, error, message):
    noise = "E(0.1) X0\nE(0.2) X0 X1\nE(0.1) X1\nM 0 1\n"
    history = History(
        cut(noise + "DETECTOR rec[-2]\nDETECTOR rec[-1]\nOBSERVABLE_INCLUDE(0) rec[-1]")
    )
    assert history.check_matrix.toarray().tolist() == [[1, 1, 0], [0, 1, 1]]
    if error:
        with pytest.raises(error, match=message):
            Schedule(history, [Task(*task) for task in tasks])
    else:
        compiled = Schedule(history, [Task(*task) for task in tasks]).compile()
        predicted, unexplained = compiled.decode([[0, 0], [0, 1], [1, 0], [1, 1]])
        assert predicted.ravel().tolist() == [0, 1, 0, 1] and not unexplained.any()


def test_the_adaptive_example_takes_both_branches_and_ends_in_zero(monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", ["adaptive.py", "--shots", "60"])
    runpy.run_path(str(ROOT / "examples" / "adaptive.py"), run_name="__main__")
    lines = (line.split(": ") for line in capsys.readouterr().out.splitlines())
    shots = {result: int(count.split()[0]) for result, count in lines}
    good = [shots[f"a read {first}, final after 3 rounds; b read 0"] for first in (0, 1)]
    assert min(good) >= 15 and sum(good) >= 56
    at_once = [shots[f"without waiting, a read {first}; b read 0"] for first in (0, 1)]
    assert min(at_once) >= 15 and sum(at_once) >= 56
