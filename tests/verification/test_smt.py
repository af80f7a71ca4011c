"""The instance proofs on a user's gadget: refutations, time-outs and limits."""

import pytest

import edem_ref
from edem_ref import Code, Gadget, InputError, Port
from edem_ref.verification.smt.proofs import prove_gadget
from edem_ref.verification.smt.queries import Query, decide
from edem_ref.verification.smt.runs import Unknowns

BLOCK = [Port(Code(3, ["ZZ_", "_ZZ"]), [0, 1, 2])]
READ = Gadget("read", "M(0.1) 0 1 2", inputs=BLOCK, detectors=["m0 + m1 + v0.0", "m1 + m2 + v0.1"])


def proofs(gadget, **options):
    return {proof.check: proof for proof in prove_gadget(gadget, **options)}


def test_a_wrong_detector_is_refuted_with_a_run():
    found = proofs(READ.replace(detectors=["m0 + m1 + v0.0", "m1 + m2 + v0.1 + 1"]))
    assert [p.status for p in found.values()] == ["refuted", "undecided", "proved", "undecided"]
    assert found["contract"].message.startswith("detector 1 (m1 + m2 + v0.1 + 1) is 1, for example")


def test_a_missing_detector_is_named():
    rank = proofs(READ.replace(detectors=["m0 + m1 + v0.0"]))["rank"]
    assert rank.status == "refuted"
    assert "v0.1 + " in rank.message


def test_an_invalid_code_and_a_missing_contract_are_refuted():
    for code in (Code(1, ["X", "Z"]), Code(1, ["X"])):
        found = proofs(Gadget("g", "R 0", outputs=[Port(code, [0])]))
        assert [p.status for p in found.values()] == ["refuted", "undecided", "proved", "undecided"]


def test_a_time_out_is_undecided():
    extract = edem_ref.load("toric:4").gadgets["extract"]
    assert {(p.status, p.message) for p in prove_gadget(extract, 1e-6)} == {
        ("undecided", "the time ran out")
    }


def test_a_size_limit_is_undecided(monkeypatch):
    monkeypatch.setenv("EDEM_REF_MAX_DENSE_BYTES", "1000")
    found = proofs(READ)["edem"]
    assert (found.status, "EDEM_REF_MAX_DENSE_BYTES" in found.message) == ("undecided", True)


def test_a_very_long_realization_is_undecided_without_being_unrolled():
    gadget = Gadget("long", "REPEAT 10000000 {\nM 0\n}", detectors=[])
    assert {proof.status for proof in prove_gadget(gadget)} == {"undecided"}


@pytest.mark.parametrize("seconds", [0, -1, float("nan")])
def test_the_time_limit_is_positive(seconds):
    with pytest.raises(InputError, match="positive"):
        edem_ref.verify(READ, smt=True, smt_seconds=seconds)


def test_contradictory_hypotheses_prove_nothing():
    unknowns = Unknowns()
    (a,) = unknowns.new("a", 1)
    assert decide(Query(unknowns, [a, a ^ 1], {"a is 1": a})).status == "undecided"


def test_one_query_leaves_no_definition_behind_for_the_next():
    unknowns = Unknowns()
    (a,) = unknowns.new("a", 1)
    assert decide(Query(unknowns, [a], {"a is 1": a})).status == "proved"
    answer = decide(Query(unknowns, [], {"a is 1": a}))
    assert answer.message == "a is 1, for example when only a0 is 1"
