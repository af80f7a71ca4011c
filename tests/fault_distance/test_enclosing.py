"""Small gadgets between perfect rounds: their observables, and what the rounds detect."""

import math

from edem_ref import ClaimError, Code, EdemError, Gadget, InputError, Port, distance, verify
from tests.fault_distance.distance_judges import assert_exact
from tests.samples import refusal

BARE = Code(1, [], [["X", "Z"]])
PAIR = Code(2, ["-ZZ"], [["XX", "Z_"]])
# Its last generator is the identity.
PADDED = Code(2, ["ZZ", "__"], [["XX", "Z_"]])


def on(code, *blocks):
    return [Port(code, qubits) for qubits in blocks]


def idle(code, text, *blocks, action="I 0"):
    ports = on(code, *blocks)
    return Gadget("idle", text, inputs=ports, outputs=ports, action=action)


def results(gadget):
    found = distance(gadget)
    assert_exact(found, [bounds.lower or math.inf for bounds in found.observables])
    return [(bounds.name, bounds.lower) for bounds in found.observables]


def test_the_answer_for_a_gadget():
    found = distance(idle(PAIR, "X_ERROR(0.1) 0 1", [0, 1]))
    assert str(found).splitlines() == [
        "gadget 'idle' between perfect rounds: distance 2, exact",
        "  at least 2: the shortest cycle in the graph of all detectors",
        "  at most 2: a shortest cycle",
        "  L0 (output X0): no logical error, since no fault flips the observable",
        "  L1 (output Z0): distance 2, exact",
        "These 2 faults flip L1 and no detector:",
        "  X0 from X_ERROR on line 1 in gadget (idle): flips D0 L1",
        "  X1 from X_ERROR on line 1 in gadget (idle): flips D0",
    ]
    assert [call.gadget.name for call in found.program.calls][::2] == ["perfect round"] * 2
    assert found.program.name == "idle"


def test_the_rounds_measure_each_generator_with_its_sign():
    def measured(code):
        replay = distance(idle(code, "X_ERROR(0.1) 0 1", [0, 1])).witness_text()
        return [line for line in replay.splitlines() if line.startswith("M")]

    # In between, the logical qubit is measured in both bases, so that its state is unknown.
    unknown = ["MPP X0*X1", "MPP Z0"]
    assert measured(PAIR) == ["MPP !Z0*Z1", *unknown, "MPP !Z0*Z1"]
    assert measured(PADDED) == ["MPP Z0*Z1", "MPAD 0", *unknown, "MPP Z0*Z1", "MPAD 0"]


def test_each_generator_has_a_detector_that_compares_the_two_rounds():
    cycle = Code(3, ["XX_", "_XX", "X_X"], [["X__", "ZZZ"]])
    found = distance(idle(cycle, "Z_ERROR(0.1) 0 1 2", [0, 1, 2]))
    assert [fault.flips for fault in found.witness] == ["D0 D2 L0", "D0 D1", "D1 D2"]
    assert_exact(found, [3, math.inf])


def test_even_the_sign_that_is_reported_for_an_identity_is_checked():
    ports, text = on(PADDED, [0, 1]), "R 0 1\nMPAD(0.1) 0"
    gadget = Gadget(
        "g", text, outputs=ports, outcomes=["m0"], detectors=[], syndromes=[["0", "m0"]]
    )
    assert results(gadget) == [("L0 (outcome 0)", None), ("L1 (output Z0)", None)]


def test_a_block_without_logical_qubits_has_no_observable():
    zero = Code(1, ["Z"], [])
    assert results(idle(zero, "X_ERROR(0.1) 0", [0], action="")) == []


def test_the_logical_qubits_of_two_blocks():
    gadget = idle(PAIR, "X_ERROR(0.1) 2 3\nZ_ERROR(0.1) 0", [0, 1], [2, 3], action="I 0 1")
    assert results(gadget) == [
        ("L0 (output X0)", 1),
        ("L1 (output Z0)", None),
        ("L2 (output X1)", None),
        ("L3 (output Z1)", 2),
    ]


def test_a_preparation_has_only_the_observable_that_it_fixes():
    zero = Gadget("zero", "R 0\nDEPOLARIZE1(0.1) 0", outputs=on(BARE, [0]), action="R 0")
    assert results(zero) == [("L0 (output Z0)", 1)]


def test_a_random_outcome_counts_with_the_state_that_it_leaves():
    toss = Gadget(
        "toss", "RX 0\nM(0.1) 0", outputs=on(BARE, [0]), action="RX 0\nM 0", outcomes=["m0"]
    )
    assert results(toss) == [("L0 (outcome 0 + output Z0)", 1)]


def test_a_measurement_counts_against_the_input():
    read = Gadget("read", "M(0.1) 0 1", inputs=on(PAIR, [0, 1]), action="M 0", outcomes=["m0"])
    assert results(read) == [("L0 (outcome 0)", 2)]


MOVE = Gadget(
    "move",
    "R 1\nCX 0 1\nMX(0.1) 0\nM 2",
    inputs=on(BARE, [0]),
    outputs=on(BARE, [1]),
    action="I 0\nMPAD 0",
    outcomes=["m1"],
)


def test_a_wrong_byproduct_flips_the_operators_that_it_does_not_commute_with():
    assert results(MOVE.replace(byproduct={"Z0": "m0"})) == [
        ("L0 (outcome 0)", None),
        ("L1 (output X0)", 1),
        ("L2 (output Z0)", None),
    ]


def test_a_gadget_that_loses_a_logical_operator_is_refused():
    message = "gadget 'move' does not have its action; `verify` says why"
    assert refusal(ClaimError, distance, MOVE) == message


def test_without_an_action_no_logical_operator_may_drop_out():
    assert refusal(InputError, distance, MOVE.replace(action=None)) == (
        "gadget 'move' claims no action, and leaves a logical operator with a random sign that no "
        'byproduct gives; declare an action, or write action = "derive"'
    )
    claimed = MOVE.replace(action=None, distance=3)
    assert "undecided" in [c.status for c in verify(claimed).checks if c.name == "distance"]


def test_without_an_action_a_note_says_what_counts():
    found = distance(MOVE.replace(action=None, byproduct={"Z0": "m0"}))
    assert [bounds.lower for bounds in found.observables] == [None, 1, None]
    assert found.notes == (
        "the gadget claims no action, so a logical operator that it measures counts only if one "
        "of its logical outcomes gives the result",
    )


def test_a_gadget_without_faults_keeps_its_name_and_its_note():
    assert str(distance(idle(BARE, "I 0", [0], action=None))).splitlines()[::3] == [
        "gadget 'idle' between perfect rounds: no logical error, since there are no faults",
        "Note: the gadget claims no action, so a logical operator that it measures counts only if "
        "one of its logical outcomes gives the result.",
    ]


def test_a_sign_that_a_logical_outcome_gives_needs_no_byproduct():
    assert ("L0 (outcome 0 + output X0)", 1) in results(MOVE.replace(action=None, outcomes=["m0"]))


def test_the_flows_of_a_gadget_without_an_action_are_limited(monkeypatch):
    monkeypatch.setenv("EDEM_REF_MAX_DERIVED_QUBITS", "1")
    assert "of 'move' have 2 logical" in refusal(InputError, distance, MOVE.replace(action=None))


def test_a_gadget_with_a_pauli_target_may_hand_on_no_block():
    text = "X_ERROR(0.1) 0\nOBSERVABLE_INCLUDE(0) Z0"
    peek = Gadget("peek", text, inputs=on(BARE, [0]), outcomes=["0"], detectors=[])
    assert results(peek) == [("L0 (outcome 0)", 1)]
    assert refusal(InputError, distance, peek.replace(outputs=peek.inputs, syndromes=[[]])) == (
        "gadget 'peek' has Pauli targets in an observable, so it is not known which logical "
        "operators it hands on; measure them with MPP"
    )


def test_a_code_that_is_none_is_refused():
    broken = Code(2, ["ZZ", "X_"], [])
    assert "commute" in refusal(EdemError, distance, Gadget("g", "", outputs=on(broken, [0, 1])))
