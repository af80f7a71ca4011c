"""A distance is refused where "undetected" rests on a parity that is not 0 without faults."""

import pytest

import edem_ref
from edem_ref import Call, ClaimError, Code, Gadget, Library, Port, Program, distance
from tests.samples import refusal, run

BLOCK = [Port(Code(2, ["ZZ"], [["XX", "Z_"]]), [0, 1])]
START = Gadget("start", "R 0 1", outputs=BLOCK, action="R 0")
READ = Gadget("read", "M(0.1) 0 1", inputs=BLOCK, action="M 0", outcomes=["m0"])
CHECK = Gadget(
    "check",
    "X_ERROR(0.1) 0 1 2\nMZZ 0 1\nM 2",
    inputs=BLOCK,
    outputs=BLOCK,
    action="I 0",
    detectors=["m0 + v0.0"],
    syndromes=[["m0"]],
    success=["m1"],
)
FALSE = [
    ({"success": ["m1 + 1"]}, "success[0] is 1"),
    ({"success": ["m1", "1"]}, "success[1] is 1"),
    ({"success": ["m1 + 1"], "detectors": None, "syndromes": None}, "success[0] is 1"),
    ({"success": ["m0 + 1"]}, "success[0] depends on the input even"),
    ({"detectors": ["m0 + v0.0 + 1"]}, "detectors[0] is 1"),
    ({"syndromes": [["m0 + 1"]]}, "syndromes[0][0] has the wrong sign"),
    ({"realization": "X_ERROR(0.1) 0 1\nMZZ 0 1\nX 2\nM 2"}, "success[0] is 1"),
]


def memory(gadget, start=START, repeat=3):
    calls = [
        Call(start, [], ["a"]),
        Call(gadget, ["a"], repeat=repeat),
        Call(READ, ["a"], name="z"),
    ]
    return Program(calls, observables=["z.0"])


@pytest.mark.parametrize(("changes", "problem"), FALSE)
def test_a_gadget_and_the_programs_that_call_it_are_refused(changes, problem):
    gadget = CHECK.replace(**changes)
    for said in (
        refusal(ClaimError, distance, gadget),
        refusal(ClaimError, distance, memory(gadget)),
        refusal(ClaimError, lambda: distance(memory(gadget), all_rounds=True)),
        refusal(ClaimError, lambda: distance(memory(gadget, repeat=10**9), all_rounds=True)),
    ):
        assert said.startswith(f"in gadget 'check', {problem} without faults")


def test_true_constants_are_accepted():
    gadget = CHECK.replace(realization="X_ERROR(0.1) 0 1\nMZZ !0 1\nM !2")
    gadget = gadget.replace(detectors=["m0 + v0.0 + 1"], syndromes=[["m0 + 1"]], success=["m1 + 1"])
    assert distance(gadget).upper == distance(memory(gadget)).upper == 2
    assert distance(memory(gadget, repeat=10**9), all_rounds=True).upper == 2
    circuit = "X 0\nM(0.1) 0 1\nDETECTOR rec[-1] rec[-2]\nOBSERVABLE_INCLUDE(0) rec[-1]"
    assert distance(circuit).upper == distance(edem_ref.cut(circuit)).upper == 2


def test_a_program_is_judged_on_the_states_that_it_prepares():
    zero = Gadget("zero", "M 0", inputs=BLOCK, outputs=BLOCK, success=["m0"], syndromes=[["v0.0"]])
    assert distance(memory(zero)).upper == 2
    one = START.replace(realization="R 0 1\nX 0 1", action="R 0\nX 0")
    assert "success[0]" in refusal(ClaimError, distance, memory(zero, start=one))


def test_the_command_gives_no_verdict(tmp_path):
    edem_ref.save(Library(gadgets=[CHECK.replace(success=["m1 + 1"])]), tmp_path / "g.toml")
    result = run("distance", "g.toml", "--gadget", "check", "--at-least", "2", cwd=tmp_path)
    assert (result.returncode, result.stdout) == (1, "")
    assert "success[0] is 1 without faults" in result.stderr


def test_a_program_that_never_succeeds_gets_no_rate():
    never = memory(CHECK.replace(success=["m1 + 1"]))
    assert "success[0] is 1" in refusal(ClaimError, lambda: edem_ref.windows.decode(never, shots=9))


def test_a_success_bit_that_is_zero_only_at_even_lengths():
    block = [Port(Code(2, []), [0, 1])]
    start = Gadget("start", "R 0 1", outputs=block)
    flip = Gadget("flip", "X 1", inputs=block, outputs=block)
    end = Gadget("end", "E(0.1) X0 X1\nM 0 1", inputs=block, outcomes=["m0"], success=["m1"])
    first, last = Call(start, [], ["a"]), Call(end, ["a"], [], name="end")
    even = Program([first, Call(flip, ["a"], repeat=2), last], observables=["end.0"])
    assert distance(even).at_least(5)
    assert "success[0]" in refusal(ClaimError, distance, even, all_rounds=True)
    assert distance(Program([first, last], observables=["end.0"]), all_rounds=True).at_least(5)
