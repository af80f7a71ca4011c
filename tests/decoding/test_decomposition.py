"""Decomposition from the faults: within channels, by search, in loops and in windows."""

from dataclasses import replace
from math import sqrt

import pymatching
import pytest
import stim

from edem_ref import ClaimError, Stream, compose, cut, load
from edem_ref.decoding.decomposition import calls
from edem_ref.decoding.decomposition.models import decomposed_model
from edem_ref.decoding.matching import Distinct, matching_graph
from edem_ref.fast.analysis import forget_analyses
from edem_ref.windows import History, Schedule, Task, decode, decompose
from tests.decoding.splits import splits_of
from tests.stim_judge import assert_same_dem

ENGINES = ("dense", "fast")


def memory(distance, rounds, code="surface_code:rotated_memory_z"):
    noise = ("after_clifford_depolarization", "before_measure_flip_probability")
    return stim.Circuit.generated(
        code, distance=distance, rounds=rounds, **dict.fromkeys(noise, 0.004)
    )


def with_crosstalk(circuit):
    """Noise between the qubits of neighbouring gates."""
    result = stim.Circuit()
    for instruction in circuit.flattened():
        result.append(instruction)
        if instruction.name == "CX":
            result.append("DEPOLARIZE2", instruction.targets_copy()[1:-1], 0.002)
    return result


def decomposed(circuit, **options):
    text = decomposed_model(cut(circuit), approximate_disjoint_errors=True, **options)
    return stim.DetectorErrorModel("".join(text))


def stims(circuit):
    return circuit.detector_error_model(decompose_errors=True, approximate_disjoint_errors=True)


def wrong_shots(circuit, model, correlated, shots=20_000):
    detectors, actual = circuit.compile_detector_sampler(seed=0).sample(
        shots, separate_observables=True
    )
    graph = pymatching.Matching.from_detector_error_model(model, enable_correlations=correlated)
    return (graph.decode_batch(detectors, enable_correlations=correlated) != actual).any(axis=1)


@pytest.mark.parametrize("options", [{"engine": "dense"}, {"engine": "fast"}, {"fold_loops": True}])
@pytest.mark.parametrize(
    "erasure", ["", "HERALDED_ERASE(0.01) 1 10\nDETECTOR rec[-1]\nDETECTOR rec[-2]"]
)
def test_a_surface_code_splits_as_in_stim(options, erasure):
    circuit = stim.Circuit(str(memory(3, 9)).replace("TICK", erasure, 1))
    ours, theirs = splits_of(decomposed(circuit, **options)), splits_of(stims(circuit))
    assert ours == pytest.approx(theirs, rel=1e-9)


@pytest.mark.parametrize("engine", ENGINES)
def test_two_splits_of_one_effect_stay_apart(engine):
    text = "DEPOLARIZE2(0.01) 0 1\nE(0.25) X0 X1\nM 0 1\nDETECTOR rec[-1]\nDETECTOR rec[-2]"
    lines = splits_of(decomposed(text, engine=engine))
    assert lines[frozenset(["D0 D1"])] == 0.25 and 0 < lines[frozenset(["D0", "D1"])] < 0.01


def with_mechanisms(*errors):
    """Qubits 0 to 4 are detectors, and qubit 5 is an observable."""
    noise = "".join(f"E(0.125) {error}\n" for error in errors)
    detectors = "".join(f"DETECTOR rec[{k}]\n" for k in range(-6, -1))
    return f"{noise}M 0 1 2 3 4 5\n{detectors}OBSERVABLE_INCLUDE(0) rec[-1]"


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(
    ("errors", "parts"),
    [
        (["X0 X1 X2 X3 X5", "X0 X1", "X2 X3", "X0 X2 X5", "X1 X3"], "D0 D2 L0 ^ D1 D3"),
        (["X0 X1 X2 X5", "X0 X1", "X2", "X2 X4", "X4 X5"], "D0 D1 ^ D2 D4 ^ D4 L0"),
        (["X0 X1 X2 X5", "X0 X1"], "D0 D1 ^ D2 L0"),
        (["X0 X1 X2 X5", "X0 X1", "X2", "X0"], "D0 ^ D1 D2 L0"),
    ],
)
def test_the_search_takes_edges_then_a_detour_then_a_remnant(engine, errors, parts):
    assert str(decomposed(with_mechanisms(*errors), engine=engine)[0]) == f"error(0.125) {parts}"


@pytest.mark.parametrize(("p", "parts"), [(0.2, "D0 ^ D1 D2 L0"), (0.1, "D0 D1 ^ D2 D4 ^ D4 L0")])
def test_a_remnant_comes_first_where_it_lets_matching_correct_the_fault(p, parts):
    text = with_mechanisms("X0 X1 X2 X5", "X0 X1", "X2", "X0", "X2 X4", "X4 X5")
    assert str(decomposed(text.replace("0.125", str(p), 1))[0]) == f"error({p}) {parts}"


@pytest.mark.parametrize("options", [{"engine": "dense"}, {"engine": "fast"}, {"fold_loops": True}])
def test_failures_are_named_or_written_whole(options):
    text = "REPEAT 20 {\nR 0 1 2 3 4 5\n" + with_mechanisms("X0 X1 X2 X5", "X3") + "\n}"
    with pytest.raises(
        ClaimError, match=r"for 20 of(.|\n)*\(0.125\) D0 D1 D2 L0(.|\n)*and \d+ more"
    ):
        decomposed(text, **options)
    whole = decomposed(text, ignore_failures=True, **options)
    assert splits_of(whole) == splits_of(stim.Circuit(text).detector_error_model())


@pytest.mark.parametrize("correlated", [False, True])
@pytest.mark.parametrize(
    "circuit",
    [with_crosstalk(memory(3, 3)), memory(3, 3, "color_code:memory_xyz")],
    ids=["crosstalk", "colour"],
)
def test_matching_is_no_worse_than_from_stims_model(circuit, correlated):
    ours, theirs = (
        wrong_shots(circuit, m, correlated) for m in (decomposed(circuit), stims(circuit))
    )
    assert ours.sum() - theirs.sum() <= 3 * sqrt((ours != theirs).sum())


@pytest.mark.parametrize(
    "circuit",
    [memory(3, 30), load("repetition:3").program("cnot", rounds=20).to_stim()],
    ids=["memory", "cnot"],
)
def test_a_folded_model_flattens_to_the_flat_one(circuit):
    folded = decomposed(circuit, fold_loops=True)
    assert "repeat" in str(folded)
    assert_same_dem(folded, circuit.detector_error_model())
    assert splits_of(folded) == pytest.approx(splits_of(decomposed(circuit, engine="fast")))


def test_each_neighbourhood_is_split_once_whatever_the_rounds_and_probabilities(monkeypatch):
    made, split = [], calls._split
    monkeypatch.setattr(calls, "_split", lambda *given: made.append(given) or split(*given))
    forget_analyses()
    texts = [
        "".join(decomposed_model(load("surface:3", p=p).program(rounds=rounds), fold_loops=True))
        for p, rounds in ((0.001, 100), (0.002, 10**6))
    ]
    assert 0 < len(made) <= 5
    assert texts[0].count("\n") == texts[1].count("\n")


def test_decompose_uses_the_faults_only_of_an_unchanged_model():
    circuit = memory(3, 3)
    dem = compose(cut(circuit))
    ours = stim.DetectorErrorModel("".join(decompose(dem)))
    assert splits_of(ours) == pytest.approx(splits_of(stims(circuit)))
    changed = replace(dem, priors=2 * dem.priors)
    alone = stim.DetectorErrorModel("".join(decompose(changed)))
    assert_same_dem(alone, changed.to_stim())
    edges = [{(a, b) for a, b, _ in pymatching.Matching(m).edges()} for m in (alone, ours)]
    assert edges[0] == edges[1]


def test_the_model_of_a_window_is_decomposed_from_its_faults():
    library, stream = load("surface:3"), Stream(commit=9, buffer=9)
    stream.issue(library.gadgets["prepare_z"], [], ["a"])
    for name in ("extract", "extract", "measure_z"):
        stream.issue(library.gadgets[name], ["a"])
    ours = stim.DetectorErrorModel("".join(decompose(stream.problem())))
    assert splits_of(ours) == pytest.approx(splits_of(stims(library.program(rounds=2).to_stim())))
    changed = stream.problem()
    changed.priors[:] *= 2
    assert_same_dem(stim.DetectorErrorModel("".join(decompose(changed))), changed.to_stim())
    assert stim.DetectorErrorModel("".join(decompose(stream.problem()))) == ours


def test_the_matching_graph_of_a_task_has_the_weights_of_the_decomposed_model():
    circuit, seen = with_crosstalk(memory(3, 3)), []
    history = History(cut(circuit))
    detectors, faults = map(range, history.check_matrix.shape)
    Schedule(history, [Task(detectors, faults, faults)]).compile(seen.append)
    splits, _ = matching_graph(seen[0], Distinct.of(seen[0]))
    ends = splits.parts.to_scipy(len(detectors)).T.tolil().rows
    ours = dict(zip(map(frozenset, ends), splits.part_priors(), strict=True))
    edges = pymatching.Matching(decomposed(circuit)).edges()
    assert ours == pytest.approx(
        {frozenset({a, b} - {None}): e["error_probability"] for a, b, e in edges}
    )


@pytest.mark.parametrize("schedule", ["sequential", "edge-vertex"])
def test_correlated_matching_makes_fewer_errors_in_windows(schedule):
    program = load("surface:5", p=0.005).program(rounds=8)
    options = {"shots": 4000, "commit": 3, "buffer": 3, "schedule": schedule, "seed": 0}
    plain, correlated = (
        decode(program, decoder=name, **options).errors
        for name in ("pymatching", "pymatching-correlated")
    )
    assert correlated < 0.9 * plain
