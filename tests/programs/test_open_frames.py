"""What an open program makes of the signs and the gauge qubits of its inputs."""

import pickle

import numpy as np
import pytest

import edem_ref
from edem_ref import Call, Code, Gadget, Port, Program
from edem_ref.windows import Window

PAIR = [Port(Code(2, ["ZZ"], [["XX", "Z_"]]), [0, 1])]
QUBIT = [Port(Code(1), [0])]
FOUR = [Port(Code(4, ["XXXX", "ZZZZ"], [["XX__", "Z_Z_"]], gauge_qubits=1), range(4))]


def read(action="M 0"):
    return Gadget("read", "M(0.1) 0 1", inputs=PAIR, action=action, outcomes=["m1"])


def on_pair(text, action, **contract):
    return Gadget("step", text, inputs=PAIR, outputs=PAIR, action=action, **contract)


@pytest.mark.parametrize("compressed", [False, True])
@pytest.mark.parametrize("idle_action", ["I 0", None])
@pytest.mark.parametrize(
    "gadget",
    [read(), read(None), on_pair("SWAP 0 1", "I 0"), on_pair("SWAP 0 1", None)],
    ids=["read", "unclaimed read", "swap", "unclaimed swap"],
)
def test_an_unrelated_block_changes_no_correction(gadget, idle_action, compressed):
    idle = Gadget("idle", "I 0", inputs=QUBIT, outputs=QUBIT, action=idle_action)
    kept = ["a"] * len(gadget.outputs)
    both = Program(
        [Call(gadget, ["a"]), Call(idle, ["b"])], inputs=["a", "b"], outputs=[*kept, "b"]
    )
    alone, beside = (edem_ref.edem(each, compressed=compressed) for each in (gadget, both))
    assert (alone.O_V.any() or alone.L_V.any()) == (gadget.action is not None)
    assert np.array_equal(beside.O_V, alone.O_V)
    assert np.array_equal(beside.L_V[:-2], alone.L_V)


@pytest.mark.parametrize("compressed", [False, True])
@pytest.mark.parametrize("action", ["I 0", None])
def test_a_sign_corrects_an_outcome_after_a_round_whatever_that_claims(action, compressed):
    extract = on_pair("MZZ(0.1) 0 1", action, detectors=["m0 + v0.0"], syndromes=[["m0"]])
    program = Program([Call(extract, ["a"]), Call(read(), ["a"])], inputs=["a"])
    model = edem_ref.edem(program, compressed=compressed)
    assert (model.O_V.tolist(), model.O_F.tolist()) == ([[1]], [[0, 0, 1]])


@pytest.mark.parametrize("text", ["MZZ(0.1) 0 1", "MXX(0.1) 0 2"])
def test_an_outcome_that_reads_a_gauge_qubit_is_random(text):
    gadget = Gadget("g", "DEPOLARIZE1(0.1) 0 1 2 3\n" + text, inputs=FOUR, outputs=FOUR)
    gadget = gadget.replace(outcomes=["m0"])
    assert edem_ref.edem(gadget).deterministic.tolist() == [False]
    answer = edem_ref.distance(gadget)
    assert "outcome 0" not in str(answer)
    assert (answer.lower, answer.upper) == (2, 2)


def test_a_program_with_frames_and_its_model_can_be_pickled_after_use():
    prepare = Gadget("prepare", "R 0\nRX 1\nMZZ(0.01) 0 1", outputs=PAIR, action="R 0")
    calls = [Call(prepare, [], ["a"]), Call(read(), ["a"], name="z")]
    program = Program(calls, observables=["z.0"])
    model = edem_ref.compose(program)
    assert edem_ref.verify(program).ok
    for each in (program, program.resolved):
        assert edem_ref.compose(pickle.loads(pickle.dumps(each))).to_stim() == model.to_stim()
    assert pickle.loads(pickle.dumps(model)).to_stim() == model.to_stim()


@pytest.mark.parametrize("compressed", [False, True])
def test_a_known_sign_leaves_the_frame_equal_to_the_logical_error(compressed):
    """Between the calls the sign becomes a stabilizer too, which flips the byproduct."""
    block = [Port(Code(2, ["_Z"], [["X_", "Z_"]]), [0, 1])]
    phase = Gadget("phase", "S 1", inputs=block, outputs=block, action="I 0")
    claims = {"action": "I 0", "byproduct": {"X0": "m0"}}
    hop = Gadget("hop", "H 1\nCX 1 0\nM 1", inputs=block, outputs=QUBIT, **claims)
    idle = Gadget("idle", "I 0", inputs=QUBIT, outputs=QUBIT)
    calls = [Call(phase, ["a"]), Call(hop, ["a"]), Call(idle, ["b"])]
    program = Program(calls, inputs=["a", "b"], outputs=["a", "b"])
    model, sign = edem_ref.edem(program, compressed=compressed), 0 if compressed else 1
    assert model.L_V[0, 0] ^ model.L_B[0, sign] == model.B_B[0, sign]


@pytest.mark.parametrize("observable", ["z.0", "s.0 + z.0"])
def test_naming_a_sign_changes_no_correction(observable):
    given = [Port(Code(1, ["Z"]), [1])]
    merge = Gadget("merge", "R 0\nSQRT_X 1\nMZZ 0 1", inputs=given, outputs=PAIR, outcomes=["m0"])
    calls = [Call(merge, ["a"], name="s"), Call(read(), ["a"], name="z")]
    model = edem_ref.edem(Program(calls, inputs=["a"], observables=[observable]))
    assert (model.O_V.tolist(), model.O_B.tolist()) == ([[0]], [[0]])


@pytest.mark.parametrize("probe", ["", "OBSERVABLE_INCLUDE(0) Z2"])
def test_a_gadget_that_reads_a_syndrome_for_its_logical_outcome_has_no_distance(probe):
    true = read().replace(realization=f"M(0.1) 0 1\n{probe}")
    assert edem_ref.distance(true).upper == 2
    with pytest.raises(edem_ref.ClaimError, match="does not have its action"):
        edem_ref.distance(true.replace(outcomes=["m0 + m1"]))


def through_a_sign(pauli, action):
    """A logical outcome stays behind as a sign, and `copy` puts that on the logical qubit."""
    block = [Port(Code(2, ["_Z"], [["X_", "Z_"]]), [0, 1])]
    coin = Gadget("coin", "M(0.1) 0", action="M 0", outcomes=["m0"], detectors=[])
    claims = {"action": "M 0", "outcomes": ["m0"], "syndromes": [["m0"]]}
    measure = Gadget("measure", "CX 0 1\nM 1", inputs=QUBIT, outputs=block, **claims)
    copy = Gadget("copy", "R 0\nCX 1 0", inputs=block, outputs=QUBIT, action=action)
    end = Gadget("end", "M 0", inputs=QUBIT, action="M 0", outcomes=["m0"])
    calls = [Call(Gadget("zero", "R 0", outputs=QUBIT, action="R 0"), [], ["a"])]
    calls += [Call(coin, name="c"), edem_ref.ConditionalPauli(pauli, "a", when="c.0")]
    calls += [Call(measure, ["a"]), Call(copy, ["a"]), Call(end, ["a"], name="z")]
    return Program(calls, observables=["z.0"])


def test_a_pauli_that_becomes_a_sign_is_not_lost_in_a_gadget_without_an_action():
    program = through_a_sign("X0", None)
    for job in (edem_ref.compose, edem_ref.edem, edem_ref.distance, Program.to_stim):
        with pytest.raises(edem_ref.InputError, match="'copy' has no action, and its result"):
            job(program)
    assert not edem_ref.verify(program).ok
    zero, _, _, measure, copy, end = (call.gadget for call in program.calls)
    stream = edem_ref.Stream(commit=1, buffer=1)
    stream.issue(zero, [], ["a"])
    stream.apply("X0", "a")
    stream.issue(measure, ["a"])
    stream.issue(copy, ["a"])
    with pytest.raises(edem_ref.InputError, match="'copy' has no action, and its result"):
        stream.issue(end, ["a"])


def test_a_pauli_may_be_lost_where_no_observable_depends_on_it():
    program = through_a_sign("X0", None).replace(observables=["c.0"])
    assert str(edem_ref.compose(program).to_stim()[0]) == "error(0.1) L0"


def test_a_quotient_does_not_hide_a_lost_pauli():
    with pytest.raises(edem_ref.InputError, match="'copy' has no action, and its result"):
        Window(through_a_sign("X0", None), [0, 1, 2, 3]).quotient()


@pytest.mark.parametrize(("outcome", "refused"), [("m1", True), ("m0", False)])
def test_a_quotient_is_refused_if_it_would_no_longer_correct_for_a_sign(outcome, refused):
    prepare = Gadget("prepare", "R 0\nRX 1\nMZZ(0.1) 0 1", outputs=PAIR, action="R 0")
    calls = [Call(prepare, [], ["a"]), Call(on_pair("I 0", None), ["a"])]
    program = Program([*calls, Call(read().replace(outcomes=[outcome]), ["a"], name="z")])
    window = Window(program.replace(observables=["z.0"]), [1, 2])
    if refused:
        with pytest.raises(edem_ref.InputError, match="which one gadget cannot do"):
            window.quotient()
    else:
        assert edem_ref.compose(window.quotient()).to_stim() == edem_ref.compose(program).to_stim()


@pytest.mark.parametrize("claims", [{}, {"outputs": QUBIT, "byproduct": {"X0": "m1"}}])
@pytest.mark.parametrize(("pauli", "lost"), [("X0", True), ("Z0", False)])
def test_a_pauli_that_reaches_a_gauge_qubit_is_not_lost(pauli, lost, claims):
    zero, coin, conditional, *_ = through_a_sign(pauli, None).calls
    gauge = [Port(Code(1, [], [], gauge_qubits=1), [1])]
    hide = Gadget("hide", "CX 0 1\nM 0", inputs=QUBIT, outputs=gauge, action="M 0", outcomes=["m0"])
    peek = Gadget("peek", "M 1\nRX 0\nM 0", inputs=gauge, outcomes=["m0"], **claims)
    calls = [zero, coin, conditional, Call(hide, ["a"]), Call(peek, ["a"], name="z")]
    calls += [Call(Gadget("drop", "", inputs=QUBIT, action=""), ["a"])] * len(peek.outputs)
    program = Program(calls, observables=["z.0"])
    if lost:
        with pytest.raises(edem_ref.InputError, match="'peek' has no action, and its result"):
            edem_ref.compose(program)
    else:
        assert edem_ref.compose(program).num_errors == 0


@pytest.mark.parametrize("action", [None, "derive"])
@pytest.mark.parametrize("gates", ["CZ 3 0", "CX 3 0 3 1 3 2"])
def test_a_gadget_that_mixes_a_gauge_qubit_into_a_logical_one_has_no_distance(gates, action):
    block = [Port(Code(4, ["ZZ__", "_ZZ_"], [["XXX_", "Z___"]], gauge_qubits=1), range(4))]
    text = f"{gates}\nDEPOLARIZE1(0.1) 0 1 2"
    gadget = Gadget("mix", text, inputs=block, outputs=block, action=action)
    with pytest.raises(edem_ref.ClaimError, match="depends on the gauge operator Z3"):
        edem_ref.distance(gadget)


@pytest.mark.parametrize(("pauli", "action"), [("Z0", None), ("X0", "R 0")])
def test_a_pauli_that_misses_the_sign_or_meets_an_action_is_followed(pauli, action):
    assert edem_ref.compose(through_a_sign(pauli, action)).num_errors == 0


@pytest.mark.parametrize("action", [None, "M 0"])
def test_a_frame_that_comes_from_a_sign_is_not_lost_either(action):
    """The sign becomes a logical X, and the merge turns that into a sign again."""
    claims = {"action": "R 0", "detectors": [], "syndromes": [["m0"]], "allow_missing": True}
    start = Gadget("start", "R 0 1\nX_ERROR(0.1) 1\nM 1", outputs=PAIR, **claims)
    shrink = Gadget(
        "shrink", "CX 1 0\nM 0", inputs=PAIR, outputs=[Port(Code(1), [1])], action="I 0"
    )
    merge = Gadget(
        "merge", "R 1\nMZZ 0 1", inputs=QUBIT, outputs=PAIR, action="R 1\nMZZ 0 1", outcomes=["m0"]
    )
    calls = [Call(start, [], ["a"]), Call(shrink, ["a"]), Call(merge, ["a"])]
    program = Program([*calls, Call(read(action), ["a"], name="z")], observables=["z.0"])
    if action is None:
        with pytest.raises(edem_ref.InputError, match="'read' has no action, and its result"):
            edem_ref.compose(program)
    else:
        assert edem_ref.verify(program).ok
