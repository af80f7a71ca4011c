"""All that `verify` says of the actions of small gadgets."""

import pytest

from edem_ref import Code, Gadget, Port, verify
from tests.verification.framed_samples import FLIP, HERE, READ, TELEPORT
from tests.verification.transcripts import check, flowed, told


def on_bare(qubits, realization, action=None, **fields):
    block = [Port(Code(qubits), range(qubits))]
    return Gadget("g", realization, inputs=block, outputs=block, action=action, **fields)


def action(gadget):
    return told(gadget, "action")


def test_a_true_action_passes_with_its_provisos():
    assert action(FLIP) == flowed("""
        [gadget flip]
        pass action: the realization equals the action, signs included
    """)
    assert action(on_bare(1, "CX sweep[0] 0", "I 0")) == flowed("""
        [gadget g]
        pass action: the realization equals the action, signs included, with all sweep bits 0
    """)
    assert action(TELEPORT.replace(action="derive", byproduct=None)) == flowed(r"""
        [gadget teleport]
        pass action: the realization equals the derived action up to its byproduct, signs included
          derived = ["action = \"I 0\"", "byproduct = { X0 = \"m0\" }"]
    """)


def test_a_wrong_sign():
    assert action(on_bare(1, "S_DAG 0", "S 0")) == flowed("""
        [gadget g]
        fail action: the action has X0 -> Y0, but the realization has the opposite sign
          flow = "X0 -> Y0"
          lacking = "1"
          stray_pauli = "the realization is the action and then Z0"
    """)
    assert action(READ.replace(outcomes=["m1 + 1"])) == flowed(r"""
        [gadget read]
        fail action: the action has Z0 -> outcomes[0], but the realization has the opposite sign
          flow = "Z0 -> outcomes[0]"
          lacking = "1"
          holds_with = "outcomes[0] = \"m1\""
    """)


def test_a_wrong_outcome():
    assert action(on_bare(1, "MX 1\nM !0", "M 0", outcomes=["m0"])) == flowed(r"""
        [gadget g]
        fail action: the action has I -> Z0 xor outcomes[0], but in the realization the sign also
            depends on m0 + m1 + 1
          flow = "I -> Z0 xor outcomes[0]"
          lacking = "m0 + m1 + 1"
          holds_with = "outcomes[0] = \"m1 + 1\""
    """)
    assert action(Gadget("coins", "MX 0 1", action="MX 0 0", outcomes=["m0", "m1"])) == flowed("""
        [gadget coins]
        fail action: the action has I -> outcomes[0] xor outcomes[1], but in the realization the
            sign also depends on m0 + m1
          flow = "I -> outcomes[0] xor outcomes[1]"
          lacking = "m0 + m1"
    """)


def test_a_logical_pauli_that_goes_elsewhere():
    assert action(on_bare(2, "M 2\nCX 0 1", "I 0")) == flowed("""
        [gadget g]
        fail action: the action has X0 -> X0, but the realization takes logical X0 to ±X0*X1
          flow = "X0 -> X0"
    """)
    assert action(FLIP.replace(realization="MZZ 0 1\nSQRT_XX 0 1")) == flowed("""
        [gadget flip]
        fail action: the action has Z0 -> Z0, but the realization takes logical Z0 to ±Y0
          flow = "Z0 -> Z0"
    """)
    assert action(on_bare(1, "MX 0\nR 0", "I 0")) == flowed("""
        [gadget g]
        fail action: the action has X0 -> X0, but the realization measures logical X0
          flow = "X0 -> X0"
    """)
    assert action(on_bare(1, "M 0", "I 0")) == flowed("""
        [gadget g]
        fail action: the action has X0 -> X0, but the realization neither keeps nor measures logical
            X0
          flow = "X0 -> X0"
    """)
    assert action(on_bare(1, "I 0", "R 0")) == flowed("""
        [gadget g]
        fail action: the action has I -> Z0, but the realization leaves that random
          flow = "I -> Z0"
    """)


def test_a_sign_that_no_outcome_shows():
    assert action(on_bare(1, "CX 0 1\nRX 1", "I 0")) == flowed("""
        [gadget g]
        fail action: the action has X0 -> X0, but the realization neither keeps nor measures logical
            X0
          flow = "X0 -> X0"
    """)


def test_an_action_that_forgets_what_the_realization_keeps():
    assert action(on_bare(1, "I 0", "CX 0 1")) == flowed("""
        [gadget g]
        fail action: the realization has X0 -> X0, but the action does not
          flow = "X0 -> X0"
    """)


def test_an_action_with_further_qubits_is_told_which_are_its_output():
    assert action(on_bare(1, "I 0", "SWAP 0 1")) == flowed("""
        [gadget g]
        fail action: the action has I -> Z0, but the realization leaves that random
          flow = "I -> Z0"
          note = "the action's output is its first 1 qubit"
    """)
    assert "note" not in check(READ.replace(action="MX 0"), "action").witness


def test_a_byproduct_that_is_lacking_false_or_needless():
    assert action(TELEPORT.replace(byproduct=None)) == flowed(r"""
        [gadget teleport]
        fail action: the action has Z0 -> Z0, but in the realization the sign also depends on m0;
            the action holds up to a byproduct that is not declared
          flow = "Z0 -> Z0"
          lacking = "m0"
          to_paste = ["byproduct = { X0 = \"m0\" }"]
    """)
    assert action(FLIP.replace(realization="Z 0", byproduct={"X0": "1"})) == flowed(r"""
        [gadget flip]
        fail action: the action has X0 -> X0, but the realization has the opposite sign; the action
            holds up to another byproduct
          flow = "X0 -> X0"
          lacking = "1"
          to_paste = ["byproduct = { Z0 = \"1\" }"]
    """)
    assert action(FLIP.replace(byproduct={"Z0": "1"})) == flowed("""
        [gadget flip]
        fail action: the action has X0 -> X0, but the realization has the opposite sign; the action
            holds without a byproduct
          flow = "X0 -> X0"
          lacking = "1"
    """)


def test_a_stray_pauli_on_several_qubits_is_given_whole():
    witness = check(on_bare(2, "X 0\nZ 1", "I 0"), "action").witness
    assert witness["stray_pauli"] == "the realization is the action and then X0*Z1"


def test_an_action_may_not_depend_on_the_gauge():
    block = [Port(Code(2, [], [["X_", "Z_"]], gauge_qubits=1), [0, 1])]
    gadget = Gadget("g", "CZ 0 1", inputs=block, outputs=block, action="CX 0 1")
    assert action(gadget) == flowed("""
        [gadget g]
        fail action: what the realization does depends on the gauge operator Z1 of its input, and an
            action must hold whatever the state of the gauge qubits
          gauge = "Z1"
    """)


def test_an_outcome_with_pauli_targets_leaves_the_action_undecided():
    circuit = "OBSERVABLE_INCLUDE(2) Z0\nOBSERVABLE_INCLUDE(1) Z0"
    peek = Gadget("peek", circuit, inputs=HERE, action="M 0 0 0", outcomes=["0"] * 3)
    assert action(peek) == flowed("""
        [gadget peek]
        undecided action: outcomes[1] has Pauli targets, which nothing measures, so there is no
            channel to compare; measure them with MPP, or claim no action
    """)
    assert action(peek.replace(action=None)) == flowed("""
        [gadget peek]
        skipped action: no action is claimed
    """)


def test_an_action_that_is_too_long_is_undecided():
    found = check(on_bare(1, "H 0", "REPEAT 999999999 {\nH 0\n}"), "size")
    assert found.status == "undecided"
    assert found.message.startswith("the remaining checks were not made: the action of 'g' has ")


def test_a_gadget_without_an_action_is_described():
    assert action(on_bare(2, "RX 2\nMZZ 0 2 1 2\nMX !2\nH 0")) == flowed(r"""
        [gadget g]
        skipped action: no action is claimed
          flows = ["I -> X0*Z1 xor m0 xor m1", "Z0 -> X0", "X0*X1 -> -Z0*X1 xor m2"]
          measures = ["Z0*Z1 as m0 + m1"]
          to_paste = ["action = \"MZZ 0 1\\nH 0\\nZ 1\"", "outcomes = [\"m0 + m1\"]", "byproduct = {
            Z1 = \"m2\" }"]
    """)
    assert action(on_bare(1, "M 0\nR 0", outcomes=["m0 + 1"])) == flowed(r"""
        [gadget g]
        skipped action: no action is claimed
          flows = ["I -> Z0"]
          measures = ["Z0 as m0"]
          to_paste = ["action = \"MR !0\"", "outcomes = [\"m0 + 1\"]"]
    """)
    assert action(Gadget("g", "M 0", inputs=[Port(Code(1), [0])])) == flowed(r"""
        [gadget g]
        skipped action: no action is claimed
          measures = ["Z0 as m0"]
          to_paste = ["action = \"M 0\"", "outcomes = [\"m0\"]"]
    """)


def test_a_byproduct_without_an_action_must_give_every_sign():
    assert action(TELEPORT.replace(action=None, byproduct={"Z0": "m0"})) == flowed(r"""
        [gadget teleport]
        warning action: no action is claimed, and the byproduct does not give all the signs that the
            outcomes leave
          flows = ["X0 -> X0", "Z0 -> Z0 xor m0"]
          to_paste = ["action = \"I 0\"", "byproduct = { X0 = \"m0\" }"]
    """)
    assert check(TELEPORT.replace(action=None), "action").status == "skipped"


def test_a_sign_that_a_logical_outcome_gives_needs_no_byproduct():
    gadget = TELEPORT.replace(action=None, outcomes=["m0"], byproduct={"Z0": "1"})
    assert verify(gadget, strict=True).ok


@pytest.mark.parametrize(("qubits", "described"), [(100, True), (101, False)])
def test_only_a_gadget_of_at_most_100_logical_qubits_is_described(qubits, described):
    gadget = Gadget("g", "", inputs=[Port(Code(qubits - 1), range(1, qubits))])
    gadget = gadget.replace(outputs=[Port(Code(1), [0])])
    assert bool(check(gadget, "action").witness) == described


def test_a_flow_with_a_sign_and_a_byproduct_of_several_parts():
    found = check(on_bare(2, "MX 2 3\nCX rec[-2] 0 rec[-2] 1\nCZ rec[-1] 0\nZ 0", "Z 0"), "action")
    assert found.witness["flow"] == "X0 -> -X0"
    assert found.witness["to_paste"] == ['byproduct = { "X0*X1" = "m0", Z0 = "m1" }']
