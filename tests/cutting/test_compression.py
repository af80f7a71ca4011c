"""Compressors as a user calls them."""

import pytest
import stim

from edem_ref import ClaimError, InputError, LimitError
from edem_ref.circuits.lowering import lower
from edem_ref.circuits.stim_text import as_circuit
from edem_ref.core.circuits import ClassicalInput, StabilizerCircuit
from edem_ref.cutting.compression import compressor
from edem_ref.cutting.serial import in_series
from properties.cutting_laws import broken_compressor_laws
from tests.samples import refusal


def texts(items):
    return [str(item) for item in items]


def test_the_papers_three_round_detector_has_a_trivial_first_part():
    found = compressor("MZZ 0 1 2 3\nCX 0 2 1 3", inputs=range(4))
    d1, d2 = found.cut("MZZ 0 1 2 3", "m1 + m2 + m3")
    assert (str(d1), str(found.substituted(d2))) == ("0", "m1 + m2 + m3")


def test_signs_are_kept():
    found = compressor(stim.Circuit("X 0\nRY 1\nMX !2"))
    assert (texts(found.fixed), texts(found.recorded)) == (["-Z0", "Y1"], ["X2"])
    assert texts(found.outcome_map) == ["m0 + 1"]


def test_a_discard_hides_a_stabilizer():
    assert (
        repr(compressor("H 0\nCX 0 1", outputs=[0])) == "<Compressor: 0 fixed, 0 recorded, 1 kept>"
    )


def test_a_closed_circuit_has_an_empty_compressor():
    found = compressor("M 0", outputs=[])
    assert texts(found.cut("M !0", "m0 + m1 + 1")) == ["m0", "m0 + 1"]


def test_the_second_text_keeps_the_qubit_numbers_of_the_first():
    found = compressor("MX 7\nX 3", outputs=[7, 3])
    assert texts(found.composed_basis("M 3 5\nMX 7")) == ["m1 + 1", "m2", "m0 + m3"]


def test_the_compressor_measures_what_the_expander_prepares():
    found = compressor("X_ERROR(0.1) 0\nMXX 0 1", inputs=[2])
    assert (found.first.faults, broken_compressor_laws(found)) == ([], [])
    assert compressor("M 0", outputs=[]).circuit.operations == ()


def test_a_later_outcome_of_the_second_part():
    assert texts(compressor("MX 0").cut("M 1 1\nMX 0\nM 1", "m0 + m3")) == ["0", "m2 + v0.0"]


@pytest.mark.parametrize(
    ("second", "parity", "reason"),
    [
        ("MX 0", "m0 + m1 + 1", "always 1"),
        ("MX 0", "m1", "not deterministic"),
        ("M 0", "m1", "not deterministic"),
        ("M 1", "m1", "not deterministic"),
        (StabilizerCircuit((0, 1), (0, 1), (), (ClassicalInput(0),)), "m1", "not deterministic"),
    ],
)
def test_what_is_no_detector_is_not_cut(second, parity, reason):
    found = compressor("MX 0", inputs=[1])
    message = f"{parity} is not a detector: it is {reason}"
    assert refusal(ClaimError, found.cut, second, parity) == message


def test_unusable_calls_are_refused():
    one_qubit = lower(as_circuit("H 0"), [0], [0])
    once = "list each qubit once, by its number from 0"
    for call, message in [
        (lambda: compressor("MX 0").cut("M 0", "m2"), "not a parity of the 2 outcomes"),
        (lambda: compressor("M 0").cut("M 0", "v0.0"), "not a parity"),
        (lambda: compressor("M 0").cut("M 0", 3), "expected a parity .* not int"),
        (lambda: compressor("M 0", outputs=[0, 0]), f"^outputs: {once}$"),
        (lambda: compressor("M 0", inputs=[-1]), f"^inputs: {once}$"),
        (lambda: compressor("M 0", inputs="0"), once),
        (lambda: compressor(one_qubit, inputs=[0]), "^a StabilizerCircuit has its own inputs"),
        (lambda: compressor(one_qubit, outputs=[0]), "its own inputs"),
        (lambda: compressor(5), "expected Stim text"),
        (lambda: compressor("H 0 1").composed_basis(one_qubit), "gives 2 qubits"),
    ]:
        with pytest.raises(InputError, match=message):
            call()
    assert compressor(one_qubit).first is one_qubit


def test_what_is_too_large_is_refused(monkeypatch):
    monkeypatch.setenv("EDEM_REF_MAX_QUBITS", "1")
    monkeypatch.setenv("EDEM_REF_MAX_SIMULATED", "3")
    assert refusal(LimitError, compressor, "H 0 1").startswith("the circuit has 2 qubits")
    assert refusal(LimitError, compressor, "H 0 0 0").startswith("the circuit has 4 ")
    assert refusal(LimitError, compressor, "", inputs=[0, 1]).startswith("the inputs are 2 qubits")


def test_circuits_in_series_number_their_faults_on():
    part = lower(as_circuit("HERALDED_ERASE(0.1) 0"), [0], [0])
    assert [(f.outcome, f.channel) for f in in_series(part, part).faults] == [(0, 0)] * 4 + [
        (1, 4)
    ] * 4


def test_qubits_that_are_no_list_are_named():
    assert refusal(InputError, compressor, "H 0", inputs=0) == "inputs: expected Collection, not 0"
