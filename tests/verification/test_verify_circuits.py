"""`verify` on Stim circuits, and as a command."""

import json
import random

import numpy as np
import pytest
import stim

import edem_ref
from edem_ref import verify
from tests import samples
from tests.samples import CIRCUITS

GENERATED = ["repetition_code:memory", "surface_code:rotated_memory_x", "color_code:memory_xyz"]


def circuit_of(source):
    if isinstance(source, str):
        return stim.Circuit.generated(source, distance=3, rounds=4)
    return stim.Circuit.from_file(source)


def without_detectors(circuit, count):
    items = list(circuit.flattened())
    places = [i for i, item in enumerate(items) if item.name == "DETECTOR"]
    dropped = set(random.Random(0).sample(places, count))
    return stim.Circuit("\n".join(str(item) for i, item in enumerate(items) if i not in dropped))


def check(result, name):
    return next(check for check in result.checks if check.name == name)


def missing(result):
    return check(result, "completeness").witness.get("missing", [])


def run(*arguments, text=None):
    return samples.run("verify", *arguments, input=text)


@pytest.mark.parametrize("deleted", [0, 7])
@pytest.mark.parametrize("source", [*GENERATED, *CIRCUITS], ids=lambda s: getattr(s, "name", s))
def test_as_many_detectors_are_missing_as_stim_finds_and_they_can_be_pasted(source, deleted):
    circuit = without_detectors(circuit_of(source), deleted).without_noise()
    result = verify(circuit)
    assert result.ok
    assert len(missing(result)) == circuit.missing_detectors().num_detectors
    if missing(result):
        completed = circuit + stim.Circuit("\n".join(missing(result)))
        completed.detector_error_model()  # Stim refuses a detector that is not deterministic.
        assert completed.missing_detectors().num_detectors == 0


def test_the_deleted_detectors_of_a_memory_are_the_ones_that_come_back():
    whole = stim.Circuit.generated(GENERATED[1], distance=5, rounds=5)
    circuit = without_detectors(whole, 12)
    circuit += stim.Circuit("\n".join(missing(verify(circuit))))

    def detectors(of):
        flips = np.eye(of.num_measurements, dtype=bool)
        events = of.compile_m2d_converter().convert(measurements=flips, append_observables=False)
        return sorted(map(bytes, events.T.copy()))

    assert detectors(circuit) == detectors(whole)


@pytest.mark.parametrize("at", ["rounds", "ticks"])
@pytest.mark.parametrize("deleted", [0, 3])
@pytest.mark.parametrize("source", GENERATED)
def test_an_exported_circuit_gets_the_circuits_verdict(source, deleted, at, tmp_path):
    circuit = without_detectors(circuit_of(source), deleted)
    edem_ref.save(edem_ref.cut(circuit, at=at), tmp_path / "pieces.toml")
    library = edem_ref.load(tmp_path / "pieces.toml")
    result = verify(library)
    assert result.ok
    assert len(missing(result)) == circuit.missing_detectors().num_detectors
    assert verify(library, strict=True).ok == verify(circuit, strict=True).ok


@pytest.mark.claim("def:detector", kind="example", scope="a repeated measurement of a Bell pair")
def test_a_constant_detector_passes_and_a_random_one_fails_with_two_runs():
    bell = "H 0\nCX 0 1\nM !0 1\n"
    assert verify(stim.Circuit(bell + "DETECTOR rec[-1] rec[-2]"), strict=True).ok
    result = verify(stim.Circuit(bell + "DETECTOR rec[-1]\nOBSERVABLE_INCLUDE(1) rec[-2]"))
    assert [failure.message[:2] for failure in result.failures] == ["D0", "L1"]
    assert result.failures[0].witness == {"is_0_on_outcomes": "10", "is_1_on_outcomes": "01"}
    assert missing(result) == ["DETECTOR rec[-2] rec[-1]"]


def test_observables_with_pauli_targets_may_anticommute():
    both = "OBSERVABLE_INCLUDE(0) X0\nOBSERVABLE_INCLUDE(1) Z0\n"
    assert verify(stim.Circuit(both + "DEPOLARIZE1(0.1) 0\n" + both), strict=True).ok
    assert verify(stim.Circuit(both)).failures[0].message.startswith("L0 is not deterministic")


def test_disjoint_noise_needs_no_consent():
    circuit = stim.Circuit(
        "PAULI_CHANNEL_1(0.1, 0.2, 0) 0\nHERALDED_ERASE(0.1) 0\nDETECTOR rec[-1]"
    )
    assert verify(circuit, strict=True).ok


def test_a_long_series_without_detectors_is_compared_with_its_neighbours():
    found = missing(verify(stim.Circuit("REPEAT 3000 {\nM 0\n}")))
    pairs = [f"DETECTOR rec[-{k + 1}] rec[-{k}]" for k in range(2999, 0, -1)]
    assert found == ["DETECTOR rec[-3000]", *pairs]


def test_the_count_is_exact_where_memory_allows_no_search_for_local_detectors(monkeypatch):
    monkeypatch.setenv("EDEM_REF_MAX_DENSE_BYTES", "100000")
    result = verify(stim.Circuit("REPEAT 25000 {\nM 0\n}"))
    assert "25,000 detectors missing, of which 20,000" in check(result, "completeness").message


def test_a_trillion_rounds_are_decided_except_for_completeness():
    circuit = stim.Circuit.generated(GENERATED[0], distance=3, rounds=10**12)
    result = verify(circuit)
    assert [c.status for c in result.checks] == ["pass", "pass", "warning"]
    assert "not checked at full length" in check(result, "completeness").message
    broken = verify(circuit + stim.Circuit("MX 0\nDETECTOR rec[-1]"))
    assert f"D{circuit.num_detectors} is not deterministic" in broken.failures[0].message


def test_the_command_reports_in_the_files_own_lines():
    done = run("-", text="R 0\nM 0\n")
    assert done.returncode == 0
    assert "DETECTOR rec[-1]  # measured on line 2" in done.stdout
    assert run("-", "--strict", text="R 0\nM 0\n").returncode == 1
    done = run("-", "--json", text="RX 0\nM 0\nDETECTOR rec[-1]\n")
    data = json.loads(done.stdout)
    assert (done.returncode, data["format"], data["ok"]) == (1, 1, False)
    assert data["checks"][0]["message"] == (
        "D0 on line 3 is not deterministic: the X-basis reset of qubit 0 on line 1 randomises it"
    )


def test_the_command_checks_a_chosen_experiment(tmp_path):
    options = "--program", "cnot", "--rounds", 1, "--basis", "X", "--json"
    done = run("repetition:2", *options, "--strict", "-o", tmp_path / "result.json")
    subjects = {c["subject"] for c in json.loads((tmp_path / "result.json").read_text())["checks"]}
    assert (done.returncode, done.stdout) == (0, "")
    assert {"gadget cnot", "program cnot"} <= subjects and "program memory" not in subjects


def test_the_command_exits_with_2_where_it_has_no_answer(tmp_path):
    done = run("-", "--rounds", 3, text="M 0")
    assert done.returncode == 2 and "not for a circuit" in done.stderr
    path = tmp_path / "long.toml"
    path.write_text('format = 1\n[gadgets.long]\nrealization = "REPEAT 999999999 {\\nH 0\\n}"')
    done = run(path)
    assert done.returncode == 2 and "UNDECIDED" in done.stdout
