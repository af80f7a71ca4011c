"""`conform --keep-going`, skipped inputs, and builders that differ on purpose."""

import json
import os

import pytest
import stim

import edem_ref
from edem_ref import conform
from tests.oracle import faulty_builders
from tests.oracle.faulty_builders import right
from tests.samples import run

FEW = {"instructions": "M,MR,MPP,H,CX,X_ERROR,DEPOLARIZE1,DEPOLARIZE2", "examples": 15}


class Panic(BaseException):
    pass


def five_faults(circuit):
    changed = stim.Circuit()
    for instruction in circuit.flattened():
        name, targets = instruction.name, instruction.targets_copy()
        arguments = instruction.gate_args_copy()
        if name == "MPP":
            raise Panic("not implemented")
        if name == "DEPOLARIZE1":
            for pauli in "XYZ":
                changed.append(f"{pauli}_ERROR", targets, arguments[0] / 3)
        elif name != "CX" or not targets[0].is_measurement_record_target:
            changed.append("M" if name == "MR" else name, targets, arguments)
    return faulty_builders.drops_observable_only_faults(changed)


def test_five_faults_are_five_groups_and_the_list_passes():
    result = conform(five_faults, keep_going=True, **FEW)
    found = {(*f.words, f.example.counterexample.kind) for f in result.failures}
    wrong = ["DEPOLARIZE1", "MR", "OBSERVABLE_INCLUDE", "feedback"]
    assert found == {("MPP", "crash"), *((word, "wrong") for word in wrong)}, str(result)
    assert len(result.failures) == 5
    assert result.failures[-1].example.counterexample.kind == "crash"
    assert "Panic" in result.failures[-1].example.counterexample.explanation
    assert [result.table[word] for word in ("MR", "MPP", "H")] == ["wrong", "crash", "right"]
    assert conform(five_faults, without=result.without, **FEW).ok
    data = json.loads(result.to_json())
    assert (len(data["failures"]), data["skipped"], data["without"]) == (5, 0, result.without)


def test_a_fault_that_no_instruction_explains_is_one_group():
    low = faulty_builders.editing(lambda errors: [(0.85 * p, words) for p, words in errors])
    result = conform(low, keep_going=True, **FEW)
    assert ([f.words for f in result.failures], result.without) == ([[]], None)


def lacking(*names):
    def builder(circuit):
        if lacked := [i.name for i in circuit.flattened() if i.name in names]:
            raise edem_ref.Unsupported(f"no {lacked[0]}")
        return right(circuit)

    return builder


def test_skips_are_counted_apart_from_passes():
    whole, result = conform(right, **FEW), conform(lacking("MR", "MPP"), keep_going=True, **FEW)
    assert (result.ok, result.without) == (True, [])
    assert result.fixed + result.random + result.skipped == whole.fixed + whole.random
    assert [word for word in result.table if result.table[word] == "unsupported"] == ["MPP", "MR"]
    assert f"skipped: {result.skipped} as unsupported, first fixed circuit" in str(result)


def test_a_run_that_skips_nearly_everything_is_no_pass():
    result = conform(
        lacking("X_ERROR", "DEPOLARIZE1", "DEPOLARIZE2"), without="measurement-noise", **FEW
    )
    assert (result.ok, result.failures, str(result)[:9]) == (False, [], "UNDECIDED")


@pytest.mark.skipif(os.name != "posix", reason="the builders are shell scripts")
def test_the_command_line(tmp_path):
    few = ["conform", "--instructions", "M,X_ERROR,MR", "--examples", "0", "--json"]
    done = run(*few, "--", "sh", "-c", "exit 77", cwd=tmp_path)
    assert (done.returncode, json.loads(done.stdout)["skipped"] > 10) == (2, True)
    script = "grep -q MR && exit 1; true"
    done = run(*few, "--keep-going", "-o", "c.stim", "--", "sh", "-c", script, cwd=tmp_path)
    kinds = [failure["kind"] for failure in json.loads(done.stdout)["failures"]]
    assert (done.returncode, kinds) == (1, ["wrong", "crash"])
    assert (tmp_path / "c-2.stim").read_text() == "MR 0\n"


def test_an_interrupt_is_no_crash():
    def builder(circuit):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        conform(builder)


def test_first_order_passes_thirds_and_fails_priors_that_are_low():
    low = faulty_builders.editing(lambda errors: [(0.85 * p, words) for p, words in errors])
    assert not conform(faulty_builders.depolarizes_by_thirds, **FEW).ok
    assert conform(faulty_builders.depolarizes_by_thirds, compare="first-order", **FEW).ok
    assert not conform(low, compare="first-order", **FEW).ok
    assert conform(low, compare="effects", **FEW).ok
    assert not conform(faulty_builders.measures_without_resetting, compare="effects", **FEW).ok


def backwards(circuit):
    model = edem_ref.compose(edem_ref.cut(circuit))
    return model.check_matrix[::-1], model.observable_matrix, model.priors


def test_detectors_in_another_order():
    assert "right if its detectors are renumbered: D0->D1 D1->D0" in str(conform(backwards, **FEW))
    assert conform(backwards, any_order=True, **FEW).ok


def test_a_search_for_an_order_that_gives_up_is_no_failure_of_the_builder(monkeypatch):
    monkeypatch.setattr("edem_ref.oracle.reordering._PATIENCE", 0)
    with pytest.raises(edem_ref.InputError, match=r"(?s)^undecided: .* on this circuit.*DETECTOR"):
        conform(backwards, any_order=True, **FEW)


def test_a_warning_of_tiny_probabilities_names_its_circuit():
    result = conform(faulty_builders.prunes_unlikely_faults, atol=1e-8, **FEW)
    assert result.ok
    assert "first in fixed circuit 'small-probability'" in str(result)


def test_nothing_is_right_in_a_builder_that_writes_nothing():
    result = conform(lambda circuit: "", keep_going=True, examples=3, instructions="M,X_ERROR,H")
    assert result.fixed + result.random and "right" not in result.table.values()
