"""`check` on folded models, on parts, on matrices, and on builders that differ on purpose."""

import json
import random

import numpy as np
import pytest
import stim

import edem_ref
from edem_ref import check
from edem_ref.files.dem_reader import WrittenDem
from edem_ref.oracle.comparison import Effect, Tolerance, effect_table
from edem_ref.oracle.fault_tracing import trace_faults
from edem_ref.oracle.periods import excerpt
from tests.samples import CIRCUITS, memory_circuit, run

FOUR = """\
E(0.1) X0 X1
E(0.2) X2 X3
E(0.05) X0 X1 X2 X3
M 0 1 2 3
DETECTOR rec[-4]
DETECTOR rec[-3]
DETECTOR rec[-2]
DETECTOR rec[-1]
OBSERVABLE_INCLUDE(0) rec[-4]
"""
EDGES = "error(0.1) D0 D1 L0\n\nerror(0.2) D2 D3\n"


def random_model(rng, depth=0):
    lines = []
    for _ in range(rng.randint(1, 4)):
        if depth < 2 and rng.random() < 0.4:
            lines += [
                f"repeat {rng.choice([0, 1, 2, 5, 12])} {{",
                random_model(rng, depth + 1),
                "}",
            ]
        targets = [f"D{rng.choice([0, 0, 1, 2, 5, 90])}" for _ in range(rng.randint(0, 2))]
        lines.append(
            f"error({rng.choice([0.01, 0.02, 1])}) {' '.join(targets)} " + "L0" * rng.randint(0, 1)
        )
        lines.append(f"shift_detectors {rng.randint(0, 3)}")
    return "\n".join(lines)


@pytest.mark.parametrize("seed", range(60))
def test_an_excerpt_differs_as_the_unrolled_models_do(seed):
    rng = random.Random(seed)
    body = random_model(rng)
    # The same loop at another phase and period, or another loop altogether.
    other = body if seed % 2 else random_model(rng)
    texts = f"repeat 31 {{\n{body}\n}}", f"{other}\nrepeat 10 {{\n" + f"{other}\n" * 3 + "}"
    models = [WrittenDem(text) for text in texts]
    found = excerpt([model.batches() for model in models])
    short, full = effect_table(*found.models), effect_table(*(m.unrolled() for m in models))
    rows, anchors = short.disagreements(Tolerance()), short.first_detectors()
    counts = {kind: len(own) for kind, own in full.disagreements(Tolerance()).items()}
    assert {kind: found.total(anchors[own]) for kind, own in rows.items()} == counts
    assert found.total(anchors) == len(full.first)
    assert not (seed % 2 and any(counts.values()))


@pytest.mark.parametrize("count", [3, 10, 100])
def test_the_ends_of_a_loop_are_not_taken_for_its_middle(count):
    """The two lines merge on all detectors but the first five and the last five."""
    model = WrittenDem(f"repeat {count} {{\nerror(0.1) D0\nerror(0.1) D5\nshift_detectors 1\n}}")
    found = excerpt([model.batches(), []])
    table = effect_table(*found.models)
    merged, anchors = table.expected > 0.15, table.first_detectors()
    assert found.total(anchors[merged]) == max(count - 5, 0)
    assert found.total(anchors[~merged]) == 2 * min(count, 5)


def test_a_long_memory_is_checked_folded():
    circuit = memory_circuit(rounds=10**7)
    model = str(circuit.detector_error_model(decompose_errors=True))
    assert check(circuit, model, decomposition=True).verdict == "AGREES"
    before, loop = model.split("repeat")
    result = check(circuit, f"{before}repeat{loop.replace('error(0.0', 'error(0.1', 1)}")
    assert (
        result.counts["wrong"] == sum(d.copies for d in result.differences) == int(loop.split()[0])
    )
    assert all(difference.faults for difference in result.differences)
    shorter = loop.replace(loop.split()[0], str(int(loop.split()[0]) - 1), 1)
    assert not check(circuit, f"{before}repeat{shorter}").ok


def test_loops_without_a_short_common_period_are_refused():
    loop = "repeat 1000000000 {{\nerror(0.1) D0\nshift_detectors {}\n}}"
    with pytest.raises(edem_ref.LimitError, match="no short common period"):
        excerpt(
            [WrittenDem(loop.format(stride)).batches() for stride in (999_999_937, 999_999_929)]
        )


def test_faults_are_counted_and_placed_across_skipped_periods():
    loop = "REPEAT 1000000 {\nX_ERROR(0.125) 0\nMR(0.25) 1\nDETECTOR rec[-1]\n}"
    program = edem_ref.cut(f"{loop}\nM 0\nOBSERVABLE_INCLUDE(0) rec[-1]")
    logical, middle = Effect((), (0,)), Effect((123_456,), ())
    found = trace_faults(program, [logical, middle], 2)
    assert (found[logical].count, found[middle].count) == (1_000_000, 1)
    assert found[middle].faults[0].outcome == 123_456


@pytest.mark.parametrize(
    ("line", "complaint"),
    [
        ("D0 D1 L0 ^ D2 D3", None),
        ("D0 D1 ^ D2 D3 L0", "D0 D1 on line 4: the faults with just these detectors flip D0 D1 L0"),
        ("D0 D1 D2 D3 L0", "it flips 4 detectors"),
        ("D0 D1 ^ D2 D3 ^ L0", "1 bad part"),
    ],
)
def test_the_parts_are_judged_on_request(line, complaint):
    model = f"{EDGES}error(0.05) {line}"
    assert "not judged: coordinates and `^` parts" in str(check(FOUR, model))
    result = check(FOUR, model, decomposition=True)
    assert result.ok == (complaint is None)
    assert (complaint or "not judged: coordinates") in str(result)


def test_a_part_that_is_no_mechanism_is_pointed_out():
    result = check(FOUR, f"{EDGES}error(0.05) D0 D2 ^ D1 D3 ^ L0", decomposition=True)
    assert result.ok
    assert "3 parts with no detectors, or with detectors that no single fault" in str(result)


@pytest.mark.parametrize(
    "path", [p for p in CIRCUITS if p.stat().st_size < 40_000], ids=lambda path: path.name
)
def test_stims_decompositions_are_accepted(path):
    try:
        model = stim.Circuit.from_file(path).detector_error_model(decompose_errors=True)
    except ValueError:
        pytest.skip("Stim does not decompose this circuit")
    assert check(path.read_text(), model, engine="fast", decomposition=True).ok


def test_matrices_are_a_candidate():
    checks, priors = [[1, 0, 1], [1, 0, 1], [0, 1, 1], [0, 1, 1]], [0.1, 0.2, 0.05]
    assert check(FOUR, (np.array(checks, bool), [[1, 0, 1]], priors)).ok
    data = {"check_matrix": checks, "observable_matrix": ["101"], "priors": priors}
    assert check(FOUR, json.dumps(data)).ok
    assert not check(FOUR, (checks, None, priors)).ok
    for wrong, message in [
        ((np.array(checks) / 2, None, priors), "0.5 is not a whole number"),
        ((checks, None, priors[:2]), "3 columns for 2 priors"),
        (data | {"prior": []}, "did you mean 'priors'"),
    ]:
        with pytest.raises(edem_ref.InputError, match=message):
            check(FOUR, wrong)


def test_the_permutation_is_given():
    circuit = memory_circuit(rounds=4)
    model = edem_ref.compose(edem_ref.cut(circuit))
    order = np.random.default_rng(0).permutation(model.num_detectors)
    shuffled = [model.check_matrix[order], model.observable_matrix, model.priors]
    result = check(circuit, shuffled)
    assert not result.ok
    restored = shuffled[0][np.argsort(result.permutation)]
    assert check(circuit, [restored, *shuffled[1:]]).ok
    assert check(circuit, shuffled, any_order=True).ok
    shuffled[2] = model.priors * np.where(np.arange(model.num_errors) == 5, 1.01, 1)
    assert check(circuit, shuffled, any_order=True).permutation is None


@pytest.mark.parametrize(
    "right, given",
    [
        ([0.001, 0.25], [0.25, 0.0010001]),
        ([0.0010001, 0.25, 1e-6], [0, 0.0009999, 0.25]),
        ([0.0010001, 0.0009999, 0.25], [0.25, 0.0009999, 0.0010001]),
    ],
)
def test_an_order_is_found_where_partners_lie_on_both_sides_of_the_tolerance(right, given):
    circuit = "".join(f"M({p}) {k}\nDETECTOR rec[-1]\n" for k, p in enumerate(right))
    model = "".join(f"error({p}) D{k}\n" for k, p in enumerate(given))
    assert not check(circuit, model, atol=0.001).ok
    assert check(circuit, model, atol=0.001, any_order=True).ok
    assert not check(circuit, model.replace("0.25", "0.26"), atol=0.001, any_order=True).ok


def test_an_order_is_found_where_two_effects_cross_the_tolerance_in_opposite_ways():
    circuit = "M(0.0010001) 0\nDETECTOR rec[-1]\nOBSERVABLE_INCLUDE(0) rec[-1]\n"
    circuit += "M(0.0009999) 1\nDETECTOR rec[-1]"
    model = "error(0.0009999) D1 L0\nerror(0.0010001) D0"
    assert not check(circuit, model, atol=0.001).ok
    assert check(circuit, model, atol=0.001, any_order=True).permutation == (1, 0)


def test_an_order_is_found_for_effects_whose_ignored_probabilities_cancel():
    circuit = "M(0.1) 0 1\nDETECTOR rec[-2]\nDETECTOR rec[-1] rec[-2]"
    model = "error(1) D0\nerror(1) D0\nerror(1) D0 D1"
    assert not check(circuit, model, compare="effects").ok
    assert check(circuit, model, compare="effects", any_order=True).permutation == (1, 0)


def test_a_model_that_is_too_long_to_reorder_is_not_called_wrong():
    loop = "REPEAT 100000000 {\nMR(0.1) 0\nDETECTOR rec[-1]\nMR(0.2) 0\nDETECTOR rec[-1]\n}"
    exchanged = "repeat 100000000 {\nerror(0.2) D0\nerror(0.1) D1\nshift_detectors 2\n}"
    assert not check(loop, exchanged, show=0).ok
    with pytest.raises(edem_ref.LimitError, match="undecided: looking for an order"):
        check(loop, exchanged, show=0, any_order=True)


def test_an_order_is_found_where_all_detectors_look_alike():
    def model(edges):
        return "\n".join(f"error(0.1) D{a} D{b}" for a, b in edges)

    ring = [(d, (d + 1) % 6) for d in range(6)]
    circuit = "".join(f"E(0.1) X{a} X{b}\n" for a, b in ring) + "M 0 1 2 3 4 5\n"
    circuit += "".join(f"DETECTOR rec[-{6 - d}]\n" for d in range(6))
    assert check(
        circuit, model([(0, 2), (2, 4), (4, 1), (1, 3), (3, 5), (5, 0)]), any_order=True
    ).ok
    triangles = model([(0, 1), (1, 2), (2, 0), (3, 4), (4, 5), (5, 3)])
    assert not check(circuit, triangles, any_order=True).ok


def test_first_order_does_not_decide_under_strong_noise():
    circuit = "DEPOLARIZE1({}) 0\nM 0\nDETECTOR rec[-1]"
    assert check(circuit.format(0.003), "error(0.001) D0\n" * 2, compare="first-order").ok
    assert not check(circuit.format(0.003), "error(0.0017) D0", compare="first-order").ok
    with pytest.raises(edem_ref.InputError, match="undecided"):
        check(circuit.format(0.3), "error(0.17) D0", compare="first-order")


def test_effects_only():
    assert check(
        FOUR,
        "error(1) D0 D1 L0\n" * 2 + "error(1) D2 D3\nerror(1) D0 D1 D2 D3 L0",
        compare="effects",
    )
    assert check(FOUR, EDGES + "error(0.05) D0", compare="effects").counts == {
        "missing": 1,
        "extra": 1,
        "wrong": 0,
        "tiny": 0,
    }


TWICE = "X_ERROR(0.1) 0\nM 0\nX_ERROR(0.2) 0\nM 0\nMX 1\nM(0.3) 2\n"
TWICE += "DETECTOR rec[-4]\nDETECTOR rec[-3] rec[-4]\nOBSERVABLE_INCLUDE(0) rec[-1]"
REBASED = "error(0.1) D0 D1\nerror(0.2) D1\nerror(0.3) L0"


@pytest.mark.parametrize(
    ("answer", "words"),
    [
        ({"detectors": [[0], [1]]}, "AGREES\n"),
        ({"detectors": [[1], [0]]}, "DIFFERS: 1 missing, 1 extra"),
        ({"detectors": [[0], [1], [2]]}, "D2, m2, is not deterministic"),
        ({"detectors": [[0]]}, "D1, m0 + m1, is no sum of the candidate's"),
        ({"detectors": [[0], [1]], "observables": [[2, 3]]}, "1 wrong observable"),
        ({"detectors": [[0], [1]], "observables": [[0, 3]]}, "missing D0 D1 L0"),
        ({"detectors": [[0], [1, 3]]}, "only together with an observable"),
    ],
)
def test_a_candidate_may_choose_its_detectors(answer, words):
    assert words in str(check(TWICE, answer | {"dem": REBASED}))


@pytest.mark.parametrize(
    ("declarations", "told"),
    [
        ("OBSERVABLE_INCLUDE(0) rec[-1]", "L0 is a sum of the candidate's detectors, so"),
        ("OBSERVABLE_INCLUDE(1) rec[-1] rec[-3]\nOBSERVABLE_INCLUDE(0) rec[-3]", "L1 is a sum"),
        ("OBSERVABLE_INCLUDE(0) rec[-3]", None),
        ("OBSERVABLE_INCLUDE(0) rec[-1] Z0", None),
        ("OBSERVABLE_INCLUDE(0) rec[-1]\nDETECTOR rec[-1]", None),
    ],
)
def test_detectors_that_give_an_observable_away_are_pointed_out(declarations, told):
    circuit = f"M 0 1 2\nDETECTOR rec[-1] rec[-2]\n{declarations}"
    result = check(circuit, {"detectors": [[1], [2]], "dem": ""})
    found = [warning for warning in result.warnings if "see a logical error" in warning]
    assert result.ok and [told in warning for warning in found] == [True] * bool(told)


def test_the_options_on_the_command_line(tmp_path):
    (tmp_path / "c.stim").write_text(TWICE)
    answer = json.dumps({"dem": REBASED, "detectors": [[1], [0]]})
    options = ["--any-order", "--decomposition", "--compare", "effects"]
    assert run("check", tmp_path / "c.stim", "-", *options, input=answer).returncode == 0
    done = run("check", tmp_path / "c.stim", "-", input=answer.replace("[1]", "[9]"))
    assert (done.returncode, "there is no measurement 9" in done.stderr) == (2, True)
