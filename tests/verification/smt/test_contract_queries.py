"""The queries on a contract: each wrong parity and each missing one fails under its own name."""

import pytest

from edem_ref import Code, Gadget, Port
from edem_ref.verification.smt import claims
from edem_ref.verification.smt.claims import SandwichedRuns
from tests.verification.smt.query_judge import failures

BLOCKS = [
    Port(Code(1, ["X"]), [0]),
    Port(Code(2, ["ZZ", "-XX"]), [1, 2]),
    Port(Code(1, ["Y"]), [3]),
]
CONTRACT = {
    "detectors": ["m0 + v1.0", "m1 + v2.0"],
    "success": ["m2 + 1"],
    "syndromes": [["v0.0 + 1"], ["m0", "v1.1"], ["m1"]],
}
CHECK = Gadget(
    "check", "Z 0\nMZZ(0.1) 1 2\nMY 3\nM !4\nMX 4", inputs=BLOCKS, outputs=BLOCKS, **CONTRACT
)
MISSED = " is 0 in every run, but the declared parities allow it to be 1"


def wrong(gadget):
    return failures(SandwichedRuns(gadget).correctness())


def missing(gadget):
    return [name.removesuffix(MISSED) for name in failures(SandwichedRuns(gadget).rank())]


def test_a_right_contract_is_correct_and_complete():
    assert wrong(CHECK) == missing(CHECK) == []


@pytest.mark.parametrize(
    ("change", "failure"),
    [
        ({"detectors": ["m0 + v1.0", "m1 + v1.0"]}, "detector 1 (m1 + v1.0) is 1"),
        ({"detectors": ["m3"]}, "detector 0 (m3) is 1"),
        ({"success": ["m2"]}, "success 0 (m2) is 1"),
        (
            {"syndromes": [["v0.0"], ["m0", "v1.1"], ["m1"]]},
            "syndrome 0 of output port 0 (v0.0) is wrong",
        ),
        (
            {"syndromes": [["v0.0 + 1"], ["m0", "0"], ["m1"]]},
            "syndrome 1 of output port 1 (0) is wrong",
        ),
    ],
)
def test_a_wrong_parity_is_named(change, failure):
    assert wrong(CHECK.replace(**change)) == [failure]


def test_a_missing_parity_is_named():
    assert missing(CHECK.replace(success=[])) == ["m2 + 1"]
    assert missing(CHECK.replace(detectors=["m1 + v2.0"]))[0] == "v1.0 + m0"


def test_a_deterministic_logical_outcome_needs_no_detector():
    bare = Gadget("g", "X 0\nM 0 0", detectors=["m0 + m1"])
    logical = bare.replace(outcomes=["m1"])
    assert (missing(bare), missing(logical)) == (["m0 + 1", "m1 + 1"], [])
    assert list(SandwichedRuns(logical).correctness().conclusions)[1:] == ["o0 + 1 is 1"]
    assert missing(logical.replace(detectors=[])) == ["m0 + 1"]


def test_a_random_logical_outcome_hides_no_missing_detector():
    twice = Gadget("g", "MX 0 0", outcomes=["m0"], detectors=[])
    assert missing(twice) == ["m0 + m1"]
    assert missing(twice.replace(outcomes=["m0", "m1"])) == []


def test_an_outcome_with_pauli_targets_is_not_taken_for_its_parity():
    text = "M 0 1\nOBSERVABLE_INCLUDE(0) Z2"
    assert missing(Gadget("g", text, outcomes=["m0", "m1"], detectors=[])) == ["m0"]


def test_the_relations_among_generators_need_no_detector():
    block = [Port(Code(3, ["XX_", "_XX", "X_X"]), [0, 1, 2])]
    discard = Gadget("discard", "", inputs=block, detectors=[])
    text, syndromes = "MXX 0 1 1 2 0 2", [["m0", "m1", "m2"]]
    prepare = Gadget("prepare", text, outputs=block, detectors=[], syndromes=syndromes)
    for gadget, letter in ((discard, "v"), (prepare, "w")):
        assert wrong(gadget) == missing(gadget) == []
        confirmed = SandwichedRuns(gadget).correctness().conclusions
        assert f"{letter}0.0 + {letter}0.1 + {letter}0.2 is 1" in confirmed


def test_what_the_rank_condition_takes_for_granted_is_proved_with_the_contract(monkeypatch):
    runs = SandwichedRuns(Gadget("g", "MX 0", outcomes=["m0"], detectors=[]))
    monkeypatch.setattr(claims, "eliminated", lambda *_: runs.o)
    assert failures(runs.correctness()) == ["o0 is 1"]
