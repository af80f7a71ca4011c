"""`prove_gadget`: which proofs a gadget gets, what each rests on, and the limits."""

import time

import pytest

from edem_ref import Code, Gadget, Port
from edem_ref.dense.size import dense_bytes
from edem_ref.programs.program import as_program
from edem_ref.verification.smt import proofs
from edem_ref.verification.smt.proofs import prove_gadget
from edem_ref.verification.smt.queries import Answer
from edem_ref.verification.smt.runs import Runs
from tests.verification.framed_samples import READ, TELEPORT
from tests.verification.smt.query_judge import failures, flipped

CHECKS = ["contract", "rank", "fault-effects", "edem", "action", "frames"]


@pytest.fixture(autouse=True)
def by_elimination(monkeypatch):
    """Elimination takes the place of z3."""

    def decide(query, _):
        return Answer("refuted", found[0]) if (found := failures(query)) else Answer("proved", "")

    monkeypatch.setattr(proofs, "decide", decide)


def unproved(gadget):
    return {p.check: (p.status, p.message) for p in prove_gadget(gadget) if p.status != "proved"}


def not_tried(check):
    return "undecided", f"not tried, since the {check} is wrong"


@pytest.mark.parametrize(
    ("gadget", "count"),
    [
        (TELEPORT, 6),
        (READ.replace(action="derive", outcomes="derive"), 6),
        (READ.replace(action=None), 4),
        (READ.replace(realization="M 0 1\nOBSERVABLE_INCLUDE(0) Z2"), 4),
    ],
)
def test_an_action_is_proved_if_there_is_one_and_its_outcomes_are_measured(gadget, count):
    found = [(proof.check, proof.status) for proof in prove_gadget(gadget)]
    assert found == [(check, "proved") for check in CHECKS[:count]]


def test_nothing_rests_on_a_wrong_contract_or_action():
    assert unproved(READ.replace(detectors=["m0"], action="MX 0")) == {
        "contract": ("refuted", "detector 0 (m0) is 1"),
        "rank": not_tried("contract"),
        "edem": not_tried("contract"),
        "action": ("refuted", "the realization breaks the action's flow X0 -> I"),
        "frames": not_tried("action"),
    }


@pytest.mark.parametrize("side", ["inputs", "outputs"])
def test_a_gadget_on_an_invalid_code_is_refuted(side):
    code = Code(1, ["X", "Z"], [])
    found = unproved(Gadget("g", "", action="", **{side: [Port(code, [0])]}))
    assert found["contract"] == found["action"]
    assert found["contract"][0] == "refuted" and code.problems[0] in found["contract"][1]
    assert "fault-effects" not in found


@pytest.mark.parametrize(
    ("function", "output", "check"),
    [("reverse_fault_effects", "E", "fault-effects"), ("framed_edem", ("L", 0), "edem")],
)
def test_the_shipped_maps_are_what_is_proved(function, output, check, monkeypatch):
    right = getattr(proofs, function)
    monkeypatch.setattr(proofs, function, lambda g: flipped(right(g), output, "F", (0, 0)))
    assert {name: status for name, (status, _) in unproved(TELEPORT).items()} == {check: "refuted"}


def test_a_long_circuit_is_given_up_when_the_time_runs_out():
    with pytest.raises(TimeoutError):
        Runs(1, deadline=time.monotonic() - 1).flip_each([0, 0])


def test_no_proof_is_begun_once_the_time_is_up():
    found = [(p.check, p.status, p.message) for p in prove_gadget(READ, -1)]
    assert found == [(check, "undecided", "the time ran out") for check in CHECKS]


def test_too_many_equations_leave_all_undecided(monkeypatch):
    # Two instructions with 10 targets, and 8 faults: 20 equations of 20 bits.
    text = "X_ERROR(0.1) 0 1 2 3 4 5 6 7\nM 0 1"
    monkeypatch.setenv("EDEM_REF_MAX_DENSE_BYTES", "49")
    found = unproved(READ.replace(realization=text))
    assert list(found) == CHECKS
    for status, message in found.values():
        assert status == "undecided"
        assert message.startswith("the equations of 'read' need about 50 bytes of dense matrices")


def test_maps_that_are_too_large_leave_only_their_own_proofs_undecided(monkeypatch):
    block = [Port(Code(2), [0, 1])]
    gadget = Gadget("g", "X_ERROR(0.1) 0\nM 2", inputs=block, outputs=block, detectors=[])
    size = dense_bytes(as_program(gadget))
    monkeypatch.setenv("EDEM_REF_MAX_DENSE_BYTES", str(size - 1))
    found = unproved(gadget.replace(detectors=["m0"]))
    assert list(found) == ["fault-effects", "edem"]
    assert found["fault-effects"][1].startswith(f"the maps of 'g' need about {size:,} bytes")
