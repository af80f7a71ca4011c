"""`prove_cut` on pieces that are written by hand, so that each can be wrong in one way."""

import pytest

from edem_ref import Call, Code, Gadget, LimitError, Port, Program
from edem_ref.circuits.stim_text import as_circuit
from edem_ref.verification.smt.cutting import num_unknowns, prove_cut
from edem_ref.verification.smt.queries import Answer

WIRES = [Port(Code(1, ["Z"]), [0]), Port(Code(2, ["Z_", "_Z"]), [1, 2])]
CIRCUIT = """
M 0 1
REPEAT 2 {
    M 0 1
    DETECTOR rec[-1] rec[-3]
    OBSERVABLE_INCLUDE(1) rec[-2]
}
M 0
DETECTOR rec[-1] rec[-7]
OBSERVABLE_INCLUDE(0) rec[-1]
OBSERVABLE_INCLUDE(1) rec[-1]
"""


def pieces(first="m0", passed="v0.0", detector="m1 + v1.1", observables=("z.0", "r[*].0 + z.0")):
    start = Gadget("start", "M 0 1", outputs=WIRES, syndromes=[[first], ["0", "m1"]])
    step = Gadget(
        "step",
        "M 0 1",
        inputs=WIRES,
        outputs=WIRES,
        outcomes=["m0 + 1"],
        detectors=[detector],
        syndromes=[[passed], ["0", "m1"]],
    )
    end = Gadget(
        "end", "M 0", inputs=WIRES, outcomes=["m0 + 1"], detectors=[], success=["m0 + v0.0"]
    )
    wires = ["a", "b"]
    calls = (
        Call(start, [], wires),
        Call(step, wires, name="r", repeat=2),
        Call(end, wires, name="z"),
    )
    return Program(calls, observables=observables)


@pytest.mark.parametrize("change", [{}, {"first": "m0 + 1"}, {"detector": "m1 + v1.1 + 1"}])
def test_right_pieces_are_proved_whatever_their_constants(change):
    message = "5 equations hold for all values of 16 bits that satisfy 9 hypotheses"
    assert prove_cut(as_circuit(CIRCUIT), pieces(**change)) == Answer("proved", message)


@pytest.mark.parametrize(
    ("change", "name"),
    [
        ({"first": "m1"}, "D2"),
        ({"passed": "m0"}, "D2"),
        ({"observables": ["z.0 + r[0].0", "r[*].0 + z.0"]}, "L0"),
        ({"observables": ["z.0", "r[1].0 + z.0"]}, "L1"),
    ],
)
def test_a_wrong_parity_is_named(change, name):
    answer = prove_cut(as_circuit(CIRCUIT), pieces(**change))
    assert answer.status == "refuted"
    assert answer.message.startswith(f"the pieces give another parity for {name}, for example")


def test_a_counterexample_names_outcomes_and_wires():
    start = Gadget("start", "M 0", outputs=WIRES[:1], syndromes=[["m0"]])
    end = Gadget("end", "", inputs=WIRES[:1], detectors=["v0.0"])
    program = Program([Call(start, [], ["a"]), Call(end, ["a"])])
    assert prove_cut(as_circuit("M 0\nDETECTOR"), program).message == (
        "the pieces give another parity for D0, for example when only m0, wire0.0 are 1"
    )


@pytest.mark.parametrize(
    ("more", "name", "count"),
    [
        ("M 0", "outcomes", 7),
        ("DETECTOR", "detectors", 3),
        ("OBSERVABLE_INCLUDE(2)", "observables", 2),
    ],
)
def test_pieces_that_leave_something_out_are_refuted(more, name, count):
    message = f"the number of {name} is {count + 1} in the circuit, and {count} in its pieces"
    assert prove_cut(as_circuit(CIRCUIT + more), pieces()) == Answer("refuted", message)


def test_too_many_unknowns_are_refused(monkeypatch):
    assert num_unknowns(pieces()) == 16
    monkeypatch.setenv("EDEM_REF_MAX_DENSE_BYTES", "31")
    with pytest.raises(LimitError, match=r"^the equations of the cut need about 32 bytes"):
        prove_cut(as_circuit(CIRCUIT), pieces())


def test_a_time_out_is_undecided():
    assert prove_cut(as_circuit(CIRCUIT), pieces(), 0) == Answer("undecided", "the time ran out")
