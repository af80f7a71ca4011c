"""The queries on an action and on frames, against channels and on codes with awkward logicals."""

from functools import cache

import pytest

from edem_ref import Code, Gadget, Port
from edem_ref.channels.instrument import equivalent
from edem_ref.channels.interpretation import interpret
from edem_ref.circuits.lowering import lower
from edem_ref.circuits.stim_text import as_circuit
from edem_ref.core.parity import Parity
from edem_ref.gadgets.frames import FrameMap
from edem_ref.verification.smt.actions import ActionRuns
from tests.verification.framed_samples import HERE, TELEPORT
from tests.verification.smt.query_judge import failures

BARE = [Port(Code(1, [], [["X", "Z"]]), [0])]
# Each has one outcome. Qubit 1 is an ancilla.
CHANNELS = [
    "M 1",
    "M !1",
    "MX 1",
    "S 0\nM 1",
    "S_DAG 0\nM 1",
    "M 0",
    "CX 0 1\nM 1",
    "CX 0 1\nMX 1",
    "CX 0 1\nMX 1\nCZ rec[-1] 0",
    "CX 0 1\nR 1\nM 1",
    "CX 0 1\nR 1\nMX 1",
    "MY 0",
    "MR 0",
    "R 0\nM 1",
]


def wrong(gadget):
    return failures(ActionRuns(gadget).equality())


def on_a_qubit(realization, action, block=BARE):
    outcomes = [f"m{i}" for i in range(as_circuit(action).num_outcomes)]
    return Gadget("g", realization, inputs=block, outputs=block, action=action, outcomes=outcomes)


@cache
def channel(text):
    return interpret(lower(as_circuit(text), [0], [0]))


@pytest.mark.parametrize("realization", CHANNELS)
def test_an_action_holds_exactly_if_the_channels_are_equal(realization):
    for action in CHANNELS:
        equal = equivalent(channel(action), channel(realization), list)
        assert (not wrong(on_a_qubit(realization, action))) == equal, action


@pytest.mark.parametrize(
    ("realization", "action", "first"),
    [
        ("Z 0", "I 0", "the realization breaks the action's flow X0 -> X0"),
        ("S_DAG 0", "S 0", "the realization breaks the action's flow X0 -> Y0"),
        ("I 0", "R 0", "the realization breaks the action's flow I -> Z0"),
        ("MX 1", "M 1", "the logical outcomes break check 0 of the action"),
        ("M 1", "MX 1", "the action lacks equation 0 of the realization, a check of its outcomes"),
        ("I 0", "CX 0 1", "the action lacks equation 0 of the realization, a flow X0 -> X0"),
    ],
)
def test_a_false_action_is_told_by_what_it_breaks_or_lacks(realization, action, first):
    assert wrong(on_a_qubit(realization, action))[0] == first


def test_a_flow_is_named_by_the_logical_qubits_on_both_sides():
    two = [*BARE, Port(BARE[0].code, [1])]
    gadget = Gadget("g", "CX 0 1\nY 1", inputs=BARE, outputs=two, action="CX 0 1")
    assert [name.partition("flow ")[2] for name in wrong(gadget)[:2]] == [
        "X0 -> X0*X1",
        "I -> Z0*Z1",
    ]


@pytest.mark.parametrize(
    ("code", "x", "z"),
    [
        (Code(1, [], [["Y", "-X"]]), "Y0", "!X0"),
        (Code(2, ["-ZZ"], [["YY", "Z_"]]), "Y0*Y1", "Z0"),
        (Code(3, ["XX_", "_XX"], [["X__", "YYY"]]), "X0", "Y0*Y1*Y2"),
    ],
)
def test_the_signs_of_logical_operators_count(code, x, z):
    block = [Port(code, range(code.qubits))]
    for realization, right, other in [
        (f"SPP {z}", "S 0", "S_DAG 0"),
        (f"SPP {x}", "SQRT_X 0", "SQRT_X_DAG 0"),
        (f"MPP {x}", "MX 0", "MX !0"),
        (f"MPP {z}", "M 0", "M !0"),
    ]:
        gadget = on_a_qubit(realization, right, block)
        assert not wrong(gadget) and not failures(ActionRuns(gadget).frames())
        assert wrong(gadget.replace(action=other))


def test_an_action_is_claimed_on_zero_syndromes_only():
    gadget = Gadget("g", "M 0 1", inputs=HERE, action="M 0", outcomes=["m1"])
    assert not wrong(gadget)
    vars(gadget)["frame_map"] = FrameMap((Parity.parse("m1 + v0.1"),), ())
    assert failures(ActionRuns(gadget).frames()) == [
        "the realization breaks the action's flow Z0 -> I"
    ]


@pytest.mark.parametrize("byproduct", [None, {"X0": "m0 + 1"}, {"Y0": "m0"}, {"X0": "1"}])
def test_a_wrong_byproduct_is_refuted(byproduct):
    assert not wrong(TELEPORT)
    assert wrong(TELEPORT.replace(byproduct=byproduct))


@pytest.mark.parametrize(
    ("realization", "holds"),
    [("R 1", True), ("MXX 1 2\nH 2", True), ("CZ 1 2", True), ("CX 2 0", False), ("CZ 1 0", False)],
)
def test_the_gauge_qubits_may_change_but_may_not_matter(realization, holds):
    block = [Port(Code(4, [], [["X0", "Z0"]], gauge_qubits=3), range(4))]
    assert (not wrong(on_a_qubit(realization, "I 0", block))) == holds


def test_a_realization_may_not_tell_more_than_its_action_about_a_gauge_qubit():
    block = [Port(Code(2, [], [["X0", "Z0"]], gauge_qubits=1), [0, 1])]
    assert wrong(on_a_qubit("M 1", "MX 1", block))
    assert not wrong(on_a_qubit("RX 1\nM 1", "MX 1", block))


def test_each_bit_of_each_frame_must_be_handed_on():
    blocks = [*HERE, Port(Code(2, [], [["X0", "Z0"], ["X1", "Z1"]]), [2, 3])]
    gadget = Gadget("g", "CZ 1 3\nS 2", inputs=blocks, outputs=blocks, action="CZ 0 2\nS 1")
    right = gadget.frame_map.frames
    assert not wrong(gadget) and not failures(ActionRuns(gadget).frames())
    for port, frame in enumerate(right):
        for bit in range(len(frame)):
            frames = [list(own) for own in right]
            frames[port][bit] = Parity()
            vars(gadget)["frame_map"] = FrameMap((), frames)
            assert failures(ActionRuns(gadget).frames()), (port, bit)


def test_a_frame_map_that_leaves_out_a_block_is_refused():
    gadget = TELEPORT.replace()
    vars(gadget)["frame_map"] = FrameMap((), ())
    with pytest.raises(ValueError, match="zip"):
        ActionRuns(gadget).frames()


def test_a_counterexample_names_its_bits_as_the_manual_does():
    gadget = on_a_qubit("M 0", "M 0")
    assert ActionRuns(gadget).equality().unknowns.names == ["1", "o0", "m0", "coin0", "t0", "t1"]
    assert ActionRuns(gadget).frames().unknowns.names == ["1", "o0", "m0", "coin0", "l0.0", "l0.1"]
