"""All that `verify` says of small Stim circuits, also where a limit stops it."""

import pytest
import stim

from edem_ref import verify
from edem_ref.circuits.stim_text import as_circuit
from edem_ref.errors import LimitError
from edem_ref.verification import closed_circuit
from tests.verification.transcripts import check, flowed, told


def said(text, *names):
    return told(as_circuit(text), *names)


def test_a_complete_circuit():
    text = """
        CX sweep[0] 0
        M !0 1 2
        DETECTOR rec[-3]
        DETECTOR rec[-2]
        DETECTOR rec[-3] rec[-2]
        OBSERVABLE_INCLUDE(1) rec[-1]
    """
    assert said(text) == flowed("""
        [circuit]
        pass detectors: 3 detectors, all deterministic
        pass observables: 2 observables, all deterministic
        pass completeness: no detector is missing
        fact sweep bits: all are taken to be 0; others may flip a detector
        fact redundancy: 1 of 3 detectors is a sum of others
    """)


def test_several_redundant_detectors_are_counted():
    assert said("M 0" + "\nDETECTOR rec[-1]" * 3, "redundancy") == flowed("""
        [circuit]
        fact redundancy: 2 of 3 detectors are sums of others
    """)


def test_random_detectors_and_observables():
    text = """RX 0
        M !1 0 0
        DETECTOR rec[-3]
        DETECTOR rec[-2]
        DETECTOR rec[-1] rec[-3]
        OBSERVABLE_INCLUDE(0) rec[-3]
        OBSERVABLE_INCLUDE(1) rec[-1] rec[-3]
        OBSERVABLE_INCLUDE(2) rec[-1]
    """
    assert said(text) == flowed("""
        [circuit]
        fail detectors: D1 on line 4 is not deterministic: the X-basis reset of qubit 0 on line 1
            randomises it (and 1 more is false)
          is_0_on_outcomes = "100"
          is_1_on_outcomes = "111"
          also_false = "D2"
        fail observables: L1 is not deterministic: the X-basis reset of qubit 0 on line 1 randomises
            it (and 1 more is false)
          is_0_on_outcomes = "111"
          is_1_on_outcomes = "100"
          also_false = "L2"
        warning completeness: 1 detector missing; add these at the end of the circuit
          missing = ["DETECTOR rec[-2] rec[-1]  # measured on line 2"]
    """)


def test_a_random_detector_of_a_circuit_object_has_no_line():
    circuit = as_circuit("MX 0\nDETECTOR rec[-1]")
    assert told(stim.Circuit("MX 0\nDETECTOR rec[-1]"), "detectors") == flowed("""
        [circuit]
        fail detectors: D0 is not deterministic: the initial zero state of qubit 0 randomises it
          is_0_on_outcomes = "0"
          is_1_on_outcomes = "1"
    """)
    assert check(circuit, "detectors").message.startswith("D0 on line 2 is not")


def test_observables_with_pauli_targets():
    text = """RX 1
        M 2
        OBSERVABLE_INCLUDE(0) Z0 rec[-1]
        OBSERVABLE_INCLUDE(1) Z1
    """
    assert said(text, "observables", "completeness") == flowed("""
        [circuit]
        fail observables: L1 is not deterministic: the X-basis reset of qubit 1 on line 1 randomises
            it
        warning completeness: 1 detector missing; add these at the end of the circuit
          missing = ["DETECTOR rec[-1]  # measured on line 2"]
    """)


def test_a_pauli_target_can_make_up_for_a_random_outcome():
    assert verify(as_circuit("MX 0\nOBSERVABLE_INCLUDE(0) X0 rec[-1]"), strict=True).ok
    assert not verify(as_circuit("MX 0\nOBSERVABLE_INCLUDE(0) X0")).ok


def test_missing_detectors_come_with_their_lines():
    text = "MX 0\nMX 1\nMXX 0 1\nM 2"
    assert said(text, "completeness") == flowed("""
        [circuit]
        warning completeness: 2 detectors missing; add these at the end of the circuit
          missing = ["DETECTOR rec[-4] rec[-3] rec[-2]  # measured on line 1, 2, 3", "DETECTOR
            rec[-1]  # measured on line 4"]
    """)
    missing = check(stim.Circuit(text), "completeness").witness["missing"]
    assert missing == ["DETECTOR rec[-4] rec[-3] rec[-2]", "DETECTOR rec[-1]"]


def test_an_observable_that_is_always_1_is_no_missing_detector():
    assert verify(as_circuit("M !0\nOBSERVABLE_INCLUDE(0) rec[-1]"), strict=True).ok


def test_missing_detectors_that_are_not_listed_are_counted(monkeypatch):
    monkeypatch.setattr(closed_circuit, "_MOST_LISTED", 1)
    assert said("M 0 1 2", "completeness") == flowed("""
        [circuit]
        warning completeness: 3 detectors missing, of which 1 is listed; add these at the end of the
            circuit
          missing = ["DETECTOR rec[-3]  # measured on line 1"]
    """)


@pytest.mark.parametrize(("limit", "listed"), [(400, 10), (413, 11)])
def test_the_search_for_missing_detectors_keeps_to_the_limit_on_memory(monkeypatch, limit, listed):
    # Half of the bits are for the search: 32 or 33 outcomes, each with 49 coins and a sign.
    monkeypatch.setenv("EDEM_REF_MAX_DENSE_BYTES", str(limit))
    found = check(as_circuit("MX 0\nM 0 0\n" * 24 + "MX 0"), "completeness")
    assert found.message.startswith(f"24 detectors missing, of which {listed} are listed;")


def test_missing_detectors_are_listed_where_none_can_be_made_local(monkeypatch):
    def refuse(circuit):
        raise LimitError("too large")

    monkeypatch.setattr(closed_circuit, "Regions", refuse)
    missing = check(stim.Circuit("M 0 0"), "completeness").witness["missing"]
    assert missing == ["DETECTOR rec[-2]", "DETECTOR rec[-1]"]


def looped(body, count=10**9, after=""):
    return as_circuit(f"REPEAT {count} {{\n{body}\n}}\n{after}")


def test_a_long_loop_is_decided_except_for_completeness():
    circuit = looped("MR 0\nDETECTOR rec[-1]", after="OBSERVABLE_INCLUDE(1) rec[-1]")
    assert told(circuit, "detectors", "observables") == flowed("""
        [circuit]
        pass detectors: 1,000,000,000 detectors, all deterministic
        pass observables: 2 observables, all deterministic
    """)
    found = check(circuit, "completeness")
    assert (found.subject, found.status) == ("circuit", "warning")
    assert found.message == (
        "not checked at full length; with each loop cut to under 12 repetitions, none is missing"
    )
    assert found.witness["limit"].startswith("unrolled, the circuit has ")


@pytest.mark.parametrize(("count", "left"), [(6 * 10**8, 6), (6 * 10**8 + 5, 11)])
def test_a_shortened_loop_keeps_its_count_modulo_six(count, left):
    found = check(looped(f"REPEAT 2 {{\nREPEAT {count} {{\nMR 0\n}}\n}}", 1), "completeness")
    assert found.message.endswith(f"repetitions, the number of missing detectors is {2 * left}")


def test_a_random_parity_after_a_long_loop():
    circuit = looped("MR 0", after="MX 0\nOBSERVABLE_INCLUDE(0) rec[-1]")
    assert told(circuit, "detectors", "observables") == flowed("""
        [circuit]
        skipped detectors: the search ended at the first failure
        fail observables: observable L0 is not deterministic: the Z-basis reset of qubit 0 on line 2
            randomises it; to follow a logical operator that the circuit does not prepare or
            measure, include it at both ends as Pauli targets, like OBSERVABLE_INCLUDE(0) X1 X2
    """)
    circuit = looped("MR 0", after="MX 0\nDETECTOR rec[-1]")
    assert [c.status for c in verify(circuit).checks] == ["fail", "skipped", "warning"]


def test_a_circuit_that_is_too_long_even_with_short_loops(monkeypatch):
    monkeypatch.setenv("EDEM_REF_MAX_SIMULATED", "1")
    assert check(as_circuit("M 0 1"), "completeness").message == "not checked at full length"


def test_a_circuit_that_can_be_neither_simulated_nor_cut_is_undecided(monkeypatch):
    circuit = as_circuit("M 0 1")
    monkeypatch.setenv("EDEM_REF_MAX_SIMULATED", "1")
    monkeypatch.setenv("EDEM_REF_MAX_QUBITS", "1")
    (found,) = verify(circuit).checks
    assert (found.subject, found.name, found.status) == ("circuit", "size", "undecided")


def test_a_missing_detector_fails_only_a_strict_check():
    verdicts = [verify(as_circuit("M 0"), strict=strict).verdict for strict in (False, True)]
    assert verdicts == ["pass", "fail"]


def test_the_declared_parities_give_their_sums():
    declared = closed_circuit.Declared([frozenset({0, 1}), frozenset({1, 2})])
    assert frozenset({0, 2}) in declared and frozenset({2}) not in declared


def test_missing_detectors_are_counted_where_none_can_be_listed(monkeypatch):
    monkeypatch.setattr(closed_circuit, "_MOST_LISTED", 0)
    found = check(as_circuit("M 0\nOBSERVABLE_INCLUDE(0)"), "completeness")
    assert found.message.startswith("1 detector missing, of which 0 are listed")
