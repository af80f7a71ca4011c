"""The less usual ways to write a circuit, a code or a witness, as the checker reads them."""

import pytest

from edem_ref import ClaimError, Code, Gadget, InputError, LimitError, Port
from edem_ref.checker.adjoint import Process
from edem_ref.checker.claims import confirm
from edem_ref.verification.certificate import certify
from tests.checker.certificate_samples import accepted, changed, data_of


def alone(realization, detectors, **witnesses):
    gadget = {"realization": realization, "detectors": detectors}
    return (
        {"format": 1, "gadgets": {"g": gadget}},
        {"format": 1, "codes": {}, "gadgets": {"g": witnesses}},
    )


@pytest.mark.parametrize(
    ("realization", "zero"),
    [
        ("# Old line ends\rX 0\rM 0", "m0 + 1"),
        ("X 0\nREPEAT 2 {\nH 0\n}\nM 0", "m0 + 1"),
        ("X 0\nM 0 1\nDETECTOR rec[-1]\nI_ERROR(0.1) 0\nII_ERROR 0 1", "M00 + m01 + 1"),
        ("H 0\nZ 0\nMRX 0", "m0 + 1"),
        ("H 0\nMPP Z0*X0*Z0", "m0 + 1"),
    ],
)
def test_a_circuit_has_its_constant(realization, zero):
    assert accepted(*alone(realization, [zero]))
    assert not accepted(*alone(realization, [f"{zero} + 1"]))


def test_an_error_of_stims_parser_takes_one_line():
    with pytest.raises(InputError, match=r"\Agadgets.g.realization: A tag [^\n]*\Z"):
        confirm(*alone("H[open 0", []))


@pytest.mark.parametrize("action", ["REPEAT 2 {\nX_ERROR(0.1) 0\n}", "OBSERVABLE_INCLUDE(0) X0"])
def test_nothing_in_an_action_is_passed_over(action):
    with pytest.raises(InputError, match=r"^an action "):
        Process(action, [], exact=True)


def test_the_depth_of_loops_is_counted_exactly(monkeypatch):
    monkeypatch.setenv("EDEM_REF_MAX_NESTING", "0")
    assert Process("M 0", []).num_outcomes == 1
    monkeypatch.setenv("EDEM_REF_MAX_NESTING", "1")
    with pytest.raises(LimitError, match="reaches 2 "):
        Process("REPEAT 2 {\n}\nREPEAT 2 {\nREPEAT 2 {\n}\n}", [])


def test_the_generators_of_both_sides_count_towards_the_size(monkeypatch):
    block = [Port(Code(1, ["Z"]), [0])]
    gadget = Gadget("g", "M 0 0", inputs=block, outputs=block)
    documents = data_of(gadget), certify(gadget)
    monkeypatch.setenv("EDEM_REF_MAX_DENSE_BYTES", "0")
    with pytest.raises(LimitError, match="confirming it needs 4 bytes"):
        confirm(*documents)


def test_fresh_qubits_are_met_from_the_highest_down():
    def shown(*random):
        rank = {"logical": [], "basis": [], "random": [*random]}
        return accepted(*alone("MX 0 1", [], rank=rank))

    assert shown("m0 + m1", "m0")
    assert not shown("m0 + m1", "m1")


def test_a_bad_entry_of_a_list_is_named_by_its_position():
    with pytest.raises(InputError, match=r"g.detectors\[1\]: expected a text, but found a list"):
        confirm(*alone("M 0", ["m0", []]))


def test_every_relation_of_a_code_is_checked():
    data = {"format": 1, "codes": {"c": {"qubits": 1, "stabilizers": ["Z"] * 3, "logicals": []}}}
    witnesses = {"c": {"basis": [[0]], "relations": [[0, 1], [1, 2]]}}
    certificate = {"format": 1, "codes": witnesses, "gadgets": {}}
    assert accepted(data, certificate)
    with pytest.raises(ClaimError, match=r"do not multiply to \+I"):
        confirm(changed(data, ("codes", "c", "stabilizers", 2), "-Z"), certificate)


@pytest.mark.parametrize("qubits", [[0], [0, 0], [0, 1, 2]])
def test_a_port_has_as_many_different_qubits_as_its_code(qubits):
    gadget = Gadget("g", "M 0", inputs=[Port(Code(2), [0, 1])])
    data = changed(data_of(gadget), ("gadgets", "g", "inputs", 0, "qubits"), qubits)
    with pytest.raises(InputError, match="a qubit of its own"):
        confirm(data, certify(gadget))


def test_the_gauge_qubits_of_every_input_block_count():
    code = Code(2, [], [["X0", "Z0"]], gauge_qubits=1)
    gadget = Gadget("g", "", inputs=[Port(code, [0, 1]), Port(code, [2, 3])], action="")
    assert accepted(data_of(gadget), certify(gadget))


def test_the_paulis_of_a_byproduct_multiply_and_a_flow_may_turn_x_into_y():
    block = [Port(Code(1, [], [["X", "Z"]]), [0])]
    byproduct = {"Y0": "1", "X0": "1"}
    gadget = Gadget("g", "S_DAG 0", inputs=block, outputs=block, action="S 0", byproduct=byproduct)
    data, certificate = data_of(gadget), certify(gadget)
    assert accepted(data, certificate)
    assert not accepted(changed(data, ("gadgets", "g", "byproduct", "Y0")), certificate)
