"""What verify says of byproducts, of gadgets without an action, and of programs with frames."""

import tomllib

import pytest

import edem_ref
from edem_ref import Call, Code, ConditionalPauli, Gadget, Port, Program, verify
from tests.samples import memory_circuit
from tests.verification.framed_samples import FLIP, HERE, PREPARE, READ, TELEPORT, memory

UNCLAIMED = TELEPORT.replace(action=None, byproduct=None)


def check(target, name, **options):
    """The last check of that name."""
    return [found for found in verify(target, **options).checks if found.name == name][-1]


def pasted(gadget, found):
    return gadget.replace(**tomllib.loads("\n".join(found.witness["to_paste"])))


def test_a_declared_byproduct_passes():
    assert "up to its byproduct" in check(TELEPORT, "action").message
    assert verify(TELEPORT, strict=True).ok


@pytest.mark.parametrize(
    ("byproduct", "remark"),
    [
        (None, "a byproduct that is not declared"),
        ({"Z0": "m0"}, "another byproduct"),
        ({"X0": "m0 + 1"}, "another byproduct"),
        ({"X0": "m0", "Z0": "m1"}, "another byproduct"),
    ],
)
def test_a_lacking_or_false_byproduct_fails_with_the_right_one(byproduct, remark):
    gadget = TELEPORT.replace(byproduct=byproduct)
    (failure,) = verify(gadget).failures
    assert failure.message.endswith(remark)
    assert failure.witness["to_paste"] == ['byproduct = { X0 = "m0" }']
    assert verify(pasted(gadget, failure), strict=True).ok


def test_a_stray_logical_pauli_fails_and_is_not_offered_as_a_byproduct():
    (failure,) = verify(FLIP.replace(realization="Y 0\nX 1")).failures
    assert failure.witness["stray_pauli"] == "the realization is the action and then Y0"
    assert "to_paste" not in failure.witness


def test_a_needless_byproduct_fails():
    (failure,) = verify(FLIP.replace(byproduct={"Z0": "1"})).failures
    assert failure.message.endswith("the action holds without a byproduct")


def test_no_byproduct_is_offered_for_another_action():
    (failure,) = verify(TELEPORT.replace(action="H 0")).failures
    assert "to_paste" not in failure.witness


def test_a_gadget_without_an_action_is_described():
    block = [Port(Code(2), [0, 1])]
    gadget = Gadget("g", "RX 2\nMZZ 0 2 1 2\nMX !2\nH 0", inputs=block, outputs=block)
    found = check(gadget, "action")
    assert found.status == "skipped"
    assert found.witness == {
        "flows": ["I -> X0*Z1 xor m0 xor m1", "Z0 -> X0", "X0*X1 -> -Z0*X1 xor m2"],
        "measures": ["Z0*Z1 as m0 + m1"],
        "to_paste": [
            'action = "MZZ 0 1\\nH 0\\nZ 1"',
            'outcomes = ["m0 + m1"]',
            'byproduct = { Z1 = "m2" }',
        ],
    }
    assert check(pasted(gadget, found), "action").status == "pass"


def test_a_byproduct_without_an_action_must_give_every_sign():
    statuses = [
        check(UNCLAIMED.replace(byproduct={pauli: "m0"}), "action").status for pauli in ("X0", "Z0")
    ]
    assert statuses == ["skipped", "warning"]


def test_the_pieces_of_a_circuit_are_not_described():
    checks = verify(edem_ref.cut(memory_circuit())).checks
    assert [c.witness for c in checks if c.name == "action" and c.witness] == []


@pytest.mark.parametrize("repeat", [1, 2, 3, 10**9, 10**9 + 1])
def test_the_value_of_an_observable_includes_its_frames(repeat):
    def status(*middle, observable):
        return check(memory(*middle, repeat=repeat, observables=[observable]), "observables").status

    toggle = Program([Call(FLIP, ["a"]), ConditionalPauli("X0", "a")], inputs=["a"], outputs=["a"])
    for middle, value in (([FLIP, TELEPORT], 0), ([toggle], repeat % 2)):
        found = [status(*middle, observable=f"z.0 + {constant}") for constant in (value, 1 - value)]
        assert found == ["pass", "fail"]


@pytest.mark.parametrize("repeat", [1, 10**9 + 1])
def test_a_constant_sign_corrects_an_observable_that_is_deterministic_without_it(repeat):
    start = Call(PREPARE.replace(realization="R 0 1"), [], ["a"])
    program = memory(FLIP, repeat=repeat)
    assert check(program.replace(calls=[start, *program.calls[1:]]), "observables").status == "pass"


@pytest.mark.parametrize("listed", [True, False])
def test_a_teleported_logical_is_no_detector_and_its_gadget_is_named(listed):
    program = memory(FLIP, UNCLAIMED, observables=["z.0"] if listed else None)
    problem = verify(program).problems[-1]
    assert problem.name == ("observables" if listed else "completeness")
    assert "gadget 'teleport' leaves a byproduct that is not declared" in problem.message
    assert "missing" not in problem.witness
    assert verify(memory(FLIP, pasted(UNCLAIMED, problem)), strict=True).ok


def test_a_logical_measurement_that_is_no_outcome_is_no_detector():
    peek = Gadget("peek", "M 0", inputs=HERE, outputs=HERE, action="derive")
    (problem,) = verify(memory(FLIP, peek, observables=[])).problems
    assert problem.witness["unlisted"] == ["z.0"]
    assert "gadget 'peek' measures more than its outcomes declare" in problem.message
    assert "missing" not in problem.witness
    assert pasted(peek, problem).num_outcomes == 1


def test_an_open_program_is_checked_as_one_gadget():
    calls = [
        Call(PREPARE, [], ["b"]),
        Call(TELEPORT, ["a"], repeat=2),
        Call(READ, ["a"], name="z"),
        ConditionalPauli("X0", "b", when="z.0"),
    ]
    result = verify(Program(calls, inputs=["a"], outputs=["b"], name="move"), strict=True)
    own = {c.name: c.status for c in result.checks if c.subject == "program move"}
    names = ["action", "syndromes", "detectors", "relations", "completeness"]
    assert (result.ok, own) == (True, dict.fromkeys(names, "pass"))


def test_an_open_program_can_lack_a_detector_that_none_of_its_gadgets_lacks():
    block = [Port(Code(3, ["XX_", "_XX", "X_X"]), [0, 1, 2])]
    start = Gadget("start", "MXX 0 1 1 2 0 2", outputs=block, syndromes=[["m0", "m1", "m2"]])
    turn = Gadget("turn", "", inputs=block, outputs=[Port(Code(3, ["XX_", "_XX"]), [0, 1, 2])])
    program = Program([Call(start, [], ["a"]), Call(turn, ["a"])], outputs=["a"])
    (problem,) = verify(program).problems
    assert (problem.status, problem.message) == ("warning", "1 detector missing")
    assert problem.witness == {"missing": ["calls[0] (start): m0 + m1 + m2"]}


def test_a_long_open_program_is_checked_with_short_loops_and_says_so():
    result = verify(Program([Call(TELEPORT, ["a"], repeat=10**9)], inputs=["a"], outputs=["a"]))
    last = result.checks[-1]
    assert (result.ok, last.name, last.status) == (True, "completeness", "skipped")
    assert "checked with each loop cut to under 12 repetitions" in str(result)


def test_a_frame_that_cannot_be_followed_is_undecided():
    leak = Gadget("leak", "M 0\nSWAP 0 1", inputs=HERE, outputs=[Port(Code(2, ["_Z"]), [0, 1])])
    calls = [Call(TELEPORT, ["a"]), Call(leak, ["a"])]
    (problem,) = verify(Program(calls, inputs=["a"], outputs=["a"])).problems
    assert (problem.name, problem.status) == ("frames", "undecided")


@pytest.mark.parametrize(("gate", "flipped"), [("CX", ["detectors[0]"]), ("CZ", [])])
def test_a_parity_that_depends_on_a_sweep_bit_is_a_warning(gate, flipped):
    gadget = Gadget("g", f"REPEAT 3 {{\n{gate} sweep[7] 0\n}}\nM 0 1", detectors=["m0", "m1"])
    problems = verify(gadget).problems
    assert [problem.message.split()[0] for problem in problems] == flipped


def signed_memory(observables, between=()):
    """`read` is right only up to the random sign that `prepare` leaves, and gives as an outcome."""
    pair = [Port(Code(2, ["ZZ"], [["XX", "Z_"]]), [0, 1])]
    action = "R 0\nRX 1\nM 1"
    prepare = Gadget("prepare", "R 0\nRX 1\nMZZ 0 1", outputs=pair, action=action, outcomes=["m0"])
    wait = Gadget("wait", "MZZ 0 1", inputs=pair, outputs=pair, action="I 0")
    read = Gadget("read", "M 0 1", inputs=pair, action="M 0", outcomes=["m1"])
    calls = [Call(prepare, [], ["a"], name="sign"), Call(wait, ["a"], repeat=30), *between]
    return Program([*calls, Call(read, ["a"], name="z")], observables=observables)


@pytest.fixture(params=["unrolled", "by its period"])
def either_way(request, monkeypatch):
    if request.param != "unrolled":
        monkeypatch.setenv("EDEM_REF_MAX_SIMULATED", "1000")


def test_a_program_that_adds_a_random_sign_itself_passes_strictly():
    """Release 0.1.0 had no other way to use such a gadget."""
    assert verify(signed_memory(["z.0 + sign.0"]), strict=True, spans=False).ok


def test_an_observable_that_adds_a_random_sign_itself_holds_as_written(either_way):
    found = check(signed_memory(["z.0", "z.0 + sign.0", "sign.0 + z.0"]), "observables")
    assert (found.status, found.message) == (
        "pass",
        "3 observables, 0 in every fault-free run; observables[1] (z.0 + sign.0) adds a random "
        "sign itself, which the outcomes of a Stream account for already",
    )
    plain = check(signed_memory(["z.0"]), "observables")
    assert plain.message == "1 observable, 0 in every fault-free run"


@pytest.mark.parametrize(
    "observables, between, said",
    [
        (["z.0", "z.0 + sign.0 + 1"], [], "observables[1] (z.0 + sign.0 + 1) is 1 in every"),
        (["z.0 + 1", "z.0 + sign.0"], [], "observables[0] (z.0 + 1) is 1 in every"),
        (["sign.0", "z.0 + sign.0"], [], "is not deterministic"),
        (["z.0 + sign.0"], [ConditionalPauli("X0", "a")], "is 1 in every"),
    ],
)
def test_a_sign_that_is_added_by_hand_excuses_nothing_else(either_way, observables, between, said):
    found = check(signed_memory(observables, between), "observables")
    assert found.status == "fail" and said in found.message
