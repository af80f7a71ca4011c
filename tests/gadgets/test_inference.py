"""Inferring what a realization does: the actions are those that a person would write."""

import pytest
import stim

import edem_ref
from edem_ref import Code, Gadget, InputError, Port
from edem_ref.circuits.lowering import lower
from edem_ref.circuits.simulation import Simulation
from edem_ref.circuits.stim_text import as_circuit, circuit_text
from edem_ref.core.parity import Parity
from edem_ref.gadgets.inference import Inference, infer_claims
from edem_ref.gadgets.sandwich import Sandwich

TELEPORT = "H 1; CX 1 2 0 1; H 0; M 0 1"


def bare(text, inputs, outputs, **claims):
    inputs, outputs = ([Port(Code(1), [q]) for q in side] for side in (inputs, outputs))
    return Gadget("g", text.replace(";", "\n"), inputs=inputs, outputs=outputs, **claims)


def as_text(byproduct):
    return {str(pauli): str(parity) for pauli, parity in byproduct}


def inferred(gadget, outcomes=None):
    outcomes = outcomes and [Parity.parse(text) for text in outcomes]
    action, outcomes, byproduct = infer_claims(Sandwich(gadget), outcomes)
    return "; ".join(circuit_text(action).splitlines()), [*map(str, outcomes)], as_text(byproduct)


@pytest.mark.parametrize(
    "text",
    [
        *("I 0 1", "X 0", "Y 1", "H 0", "S 0", "S_DAG 1", "SQRT_X_DAG 0", "SQRT_Y 0", "C_XYZ 0"),
        *("CX 0 1", "CX 1 0", "CZ 0 1", "CY 0 1", "XCX 0 1", "YCY 0 1", "SWAP 0 1", "H 0; CX 0 1"),
        *("R 0", "RX 0 1", "RY 1", "M 0", "MY 1", "MR 0 1", "MRX 0", "M 0; H 1", "MZZ 0 1"),
        *("MXX 0 1", "MYY 0 1", "MPP X0*Z1", "MZZ 0 1; H 0"),
    ],
)
def test_a_plain_operation_is_written_as_itself(text):
    action, _, byproduct = inferred(bare(text, [0, 1], [0, 1]))
    assert (action, byproduct) == (text, {})


@pytest.mark.parametrize(
    ("text", "inputs", "outputs", "expected"),
    [
        (TELEPORT, [0], [2], ("I 0", [], {"X0": "m1", "Z0": "m0"})),
        (TELEPORT + "; X 2", [0], [2], ("X 0", [], {"X0": "m1", "Z0": "m0"})),
        ("MX 0", [], [0], ("RX 0", [], {"Z0": "m0"})),
        ("X 0; M 0", [0], [], ("M 0", ["m0 + 1"], {})),
        ("MZZ 0 1; MX 1", [0, 1], [0], ("MZZ 0 1; CX 0 1", ["m0"], {"Z0": "m1"})),
        ("RX 2; M 2; CX rec[-1] 0 rec[-1] 1", [0, 1], [0, 1], ("I 0 1", [], {"X0*X1": "m0"})),
        ("H 0; CX 0 1 0 2", [], [0, 1, 2], ("RX 0; R 1 2; CX 0 2 0 1", [], {})),
        (
            "RX 2; MZZ 0 2; MXX 2 1; M 2",
            [0, 1],
            [0, 1],
            ("CX 0 1", [], {"Z0": "m1", "X1": "m0 + m2"}),
        ),
        ("RX 2; MZZ 0 2 1 2; MX 2", [0, 1], [0, 1], ("MZZ 0 1", ["m0 + m1"], {"Z1": "m2"})),
    ],
)
def test_derived_outcomes_and_byproducts(text, inputs, outputs, expected):
    action, outcomes, byproduct = inferred(bare(text, inputs, outputs))
    assert (action, outcomes, byproduct) == expected


def test_a_measurement_that_is_no_outcome_is_forgotten():
    assert inferred(bare("M 0", [0], [0]), []) == ("CX 0 1", [], {})


def test_outcomes_may_be_redundant_constant_or_random():
    gadget = bare("RX 1; M 0 1", [0], [])
    action, _, _ = inferred(gadget, ["m0", "m0 + 1", "1", "m1", "m0 + m1"])
    assert action == "M 0 !0; MPAD 1; RX 1; M 1; MZZ 0 1"


def test_a_sign_that_the_outcomes_give_is_no_byproduct():
    action, _, byproduct = inferred(bare(TELEPORT, [0], [2]), ["m1"])
    assert (action, byproduct) == ("RX 1; M 1; CX rec[-1] 0", {"Z0": "m0"})


@pytest.mark.parametrize("family", ["surface:5", "toric:3"])
def test_the_families_get_their_own_outcomes_and_no_byproduct(family):
    for gadget in edem_ref.load(family).gadgets.values():
        action, outcomes, byproduct = infer_claims(Sandwich(gadget))
        assert (outcomes, byproduct) == (gadget.outcomes, ())
        assert action.size == gadget.action.size
        assert edem_ref.verify(gadget.replace(action=action)).ok


def test_an_outcome_is_as_short_as_the_syndromes_allow():
    code = Code(3, ["ZZ_", "_ZZ"], [["XXX", "ZZZ"]])
    _, (outcome,), _ = inferred(Gadget("read", "M 0 1 2", inputs=[Port(code, [0, 1, 2])]))
    assert outcome in ("m0", "m1", "m2")


def test_a_unitary_on_many_logical_qubits():
    generator = stim.TableauSimulator(seed=1)
    for layer in range(12):
        generator.do(stim.Circuit(f"H {layer}\nS {2 * layer}"))
        generator.cx(*((q * (6 * layer + 1)) % 24 for q in range(24)))
    tableau = generator.current_inverse_tableau()
    block = [Port(Code(24), range(24))]
    action, _, _ = inferred(Gadget("g", tableau.to_circuit(), inputs=block, outputs=block))
    assert stim.Circuit(action.replace(";", "\n")).to_tableau() == tableau


def test_pauli_targets_have_no_action():
    with pytest.raises(InputError, match="nothing measures the Pauli targets"):
        bare("OBSERVABLE_INCLUDE(0) Z0", [0], [0], action="derive", outcomes=["0"])


@pytest.mark.parametrize(
    ("text", "action", "expected"),
    [
        (TELEPORT, "I 0", {"X0": "m1", "Z0": "m0"}),
        (TELEPORT, "X 0", {"X0": "m1 + 1", "Z0": "m0"}),
        (TELEPORT, "H 0", None),
        (TELEPORT, "CX 0 1", {"X0": "m1"}),
        ("SWAP 0 2", "I 0", {}),
        ("SWAP 0 2; Y 2", "I 0", {"Y0": "1"}),
        ("SWAP 0 2; H 1; CX 1 2", "I 0", None),
        ("SWAP 0 2; M 2", "R 0", {"X0": "m0"}),
    ],
)
def test_the_byproduct_that_a_given_action_lacks(text, action, expected):
    run = Simulation(lower(as_circuit(action), [0], [0]))
    found = Inference(Sandwich(bare(text, [0], [2]))).byproduct_for(run, [])
    assert (None if found is None else as_text(found)) == expected
