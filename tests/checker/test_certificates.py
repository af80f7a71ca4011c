"""True claims are confirmed, and no certificate gets a false one past the checker."""

import json
import random
import tomllib
from collections import Counter
from itertools import combinations, product

import pytest
from hypothesis import given

import edem_ref
from edem_ref import ClaimError, Code, Gadget, Library, Port, strategies
from edem_ref.checker.claims import confirm
from edem_ref.files.library_writer import library_data
from edem_ref.verification import certificate as writer
from edem_ref.verification.certificate import certify
from properties.budget import examples
from tests.checker.certificate_samples import (
    MIXED,
    accepted,
    changed,
    data_of,
    mixed,
    places,
    statuses,
)
from tests.samples import memory_circuit
from tests.verification.gadget_judge import false_claims
from tests.verification.gadget_mutants import TARGETS, declared, library, mutants


def forged(gadget):
    """What the writer makes of a gadget if nothing is verified first; None where it gives up."""
    codes = Library(gadgets=[gadget]).codes
    try:
        witnesses = writer._gadget(gadget, frames=False)
    except (AssertionError, ClaimError):
        return None
    codes = {name: writer._code(code) for name, code in codes.items()}
    return {"format": 1, "codes": codes, "gadgets": {gadget.name: witnesses}}


@pytest.mark.claim(
    "par:profile-correctness",
    kind="instance",
    scope="every shipped gadget at its smallest size: the separate checker confirms determinism, "
    "rank and action from a certificate",
)
@pytest.mark.parametrize("target", TARGETS)
def test_every_shipped_gadget_is_confirmed(target):
    shipped = library(target)
    if target.endswith(".toml"):
        data = tomllib.loads(TARGETS[target].read_text(encoding="utf-8"))
    else:
        data = data_of(*shipped.gadgets.values(), codes=shipped.codes.values())
    statements = confirm(data, json.loads(json.dumps(certify(shipped))))
    confirmed = Counter(s.subject for s in statements if s.status == "confirmed")
    assert confirmed == {f"code {name}": 1 for name in shipped.codes} | {
        f"gadget {name}": 3 for name in shipped.gadgets
    }


@pytest.mark.parametrize("at", ["rounds", "ticks"])
def test_the_pieces_of_a_circuit_are_confirmed(at):
    pieces = Library(programs=[edem_ref.cut(memory_circuit(), at=at, engine="dense")])
    statements = confirm(library_data(pieces), certify(pieces))
    determinism = [s.status for s in statements if s.text.startswith("determinism")]
    assert determinism == ["confirmed"] * len(pieces.gadgets)


def judge_mutants(gadget, choose):
    """A mutant is confirmed, by the old certificate or by a new one, only if it is right."""
    caught, old = Counter(), certify(declared(gadget))
    for _, mutant in mutants(gadget, choose, each=1):
        data, false, new = data_of(mutant), false_claims(mutant), forged(mutant)
        assert (new is not None and accepted(data, new)) == (not false)
        if false:
            assert not accepted(data, old)
            with pytest.raises(ClaimError, match="no certificate for gadget"):
                certify(mutant)
            caught.update(false)
    return caught


@pytest.mark.claim(
    "par:profile-correctness",
    kind="sampled",
    scope="up to one seeded mutant of each of eight kinds for the gadgets of five shipped "
    "libraries: the certificate checker accepts exactly those that samples from Stim find correct",
)
@pytest.mark.parametrize(
    "target",
    ["repetition:2", "toric:2", "five_qubit.toml", "honeycomb.toml", "lattice_surgery.toml"],
)
def test_a_changed_library_is_rejected_when_a_claim_is_false(target):
    choose = random.Random(target)
    caught = sum((judge_mutants(g, choose) for g in library(target).gadgets.values()), Counter())
    assert {"action", "detectors", "relations"} <= set(caught)


@examples(40)
@given(strategies.gadgets())
def test_random_gadgets_are_confirmed_and_their_false_mutants_are_not(gadget):
    for version in (gadget, gadget.replace(detectors=None, syndromes=None, coordinates=None)):
        assert set(statuses(confirm(data_of(version), certify(version))).values()) == {"confirmed"}
    judge_mutants(gadget, random.Random(0))


def lists_of_sums(terms, most):
    sums = [c for size in range(1, len(terms) + 1) for c in combinations(terms, size)]
    return [list(chosen) for size in range(most + 1) for chosen in combinations(sums, size)]


def texts(terms, most):
    return [[" + ".join(sum_) for sum_ in chosen] for chosen in lists_of_sums(terms, most)]


@pytest.mark.parametrize(("detectors", "complete"), [(["m0 + m1"], True), ([], False)])
def test_no_witnesses_at_all_hide_a_missing_detector(detectors, complete):
    gadget = Gadget("g", "MX 0 0", action="MX 0", outcomes=["m0"], detectors=detectors)
    honest = certify(gadget.replace(detectors=["m0 + m1"]))
    bases = [[list(sum_) for sum_ in chosen] for chosen in lists_of_sums([0, 1], 2)]
    candidates = product([[], ["o0"], ["m0 + m1"]], bases, texts(["m0", "m1"], 2))
    data, keys = data_of(gadget), ("logical", "basis", "random")
    ranks = (dict(zip(keys, candidate, strict=True)) for candidate in candidates)
    assert (
        any(accepted(data, changed(honest, ("gadgets", "g", "rank"), r)) for r in ranks) == complete
    )


@pytest.mark.parametrize(
    ("realization", "action", "equal"),
    [
        ("R 0\nH 0", "RX 0", True),
        ("RX 0\nZ 0", "RX 0", False),
        ("RX 0\nCX 0 1", "RX 0", False),  # A discarded qubit leaves it mixed.
        ("RX 0\nCX 0 1\nR 1", "RX 0", False),
        ("RX 0", "RX 0\nCX 0 1", False),  # Every flow of the action holds, but there are more.
        ("RX 0\nM 0", "RX 0\nCX 0 1", True),
    ],
)
def test_no_witnesses_at_all_hide_a_wrong_action(realization, action, equal):
    port = Port(Code(1, [], [["X", "Z"]]), [0])
    gadget = Gadget("g", realization, outputs=[port], action=action)
    assert ("action" not in false_claims(gadget)) == equal
    honest, data = certify(gadget.replace(action=None)), data_of(gadget)
    keys = ("flows", "random_in_realization", "random_in_action")
    candidates = (
        dict(zip(keys, c, strict=True)) for c in product(texts(["x0'", "z0'"], 2), repeat=3)
    )
    path = ("gadgets", "g", "action")
    assert any(accepted(data, changed(honest, path, c)) for c in candidates) == equal


def test_nothing_can_be_left_out_of_a_certificate_or_counted_twice():
    data, certificate = mixed()
    assert accepted(data, certificate)
    fields = set()
    for path, value in places(certificate):
        assert not accepted(data, changed(certificate, path)), path
        if isinstance(value, list) and value and path[-1] not in ("detectors", "logical"):
            assert not accepted(data, changed(certificate, path, [*value, value[0]])), path
        if isinstance(value, list) and len(value) > 1 and value[0] != value[1]:
            assert not accepted(data, changed(certificate, (*path, 1), value[0])), path
        fields |= {path[-1]} if value else set()
    assert fields >= {
        "logicals",
        "relations",
        "basis",
        "detectors",
        "syndromes",
        "logical",
        "flows",
    }


def test_a_tampered_contract_is_accepted_only_if_it_is_true():
    data, certificate = mixed()
    rejected = 0
    for path, value in places(certificate):
        if "contract" not in path or not isinstance(value, str):
            continue
        gadget = next(g for g in MIXED if g.name == path[1])
        terms = ["1", *(f"m{m}" for m in range(gadget.realization.num_outcomes))]
        for term in terms + ["v0.0", "v0.2"] * len(gadget.inputs):
            tampered = changed(certificate, path, f"{value} + {term}")
            assert false_claims(gadget.replace(**tampered["gadgets"][path[1]]["contract"]))
            assert not accepted(data, tampered), (path, term)
            rejected += 1
    assert rejected > 20


@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        (("twice", "rank", "logical", 0), "m0 + m1 + v0.0", "the term 'm0' has no place"),
        (("twice", "rank", "logical", 0), "o0 + o1", "is not constant"),
        (("twice", "rank", "random", 0), "v0.0 + v0.1 + v0.2", "is not random"),
        (("twice", "rank", "basis", 0), [-1], "not among"),
        (("twice", "action", "flows", 0), "v0.0 + v0.1 + v0.2", "not shown to be independent"),
        (("twice", "action", "flows", 0), "o0 + o1", "not constant in the realization"),
        (("twice", "action", "flows", 0), "o0 + o1 + v0.0 + 1", "the term '1' has no place"),
        (("twice", "action", "random_in_realization", 0), "o0 + o1", "is not random"),
        (("twice", "action", "random_in_action", 0), "o0 + o1", "is not random"),
        (("start", "contract", "syndromes", 0, 0), "w0.0", "the term 'w0.0' has no place"),
    ],
)
def test_a_rejection_names_the_false_witness(path, value, message):
    data, certificate = mixed()
    with pytest.raises(ClaimError, match=f"gadgets.{path[0]}.*{message}"):
        confirm(data, changed(certificate, ("gadgets", *path), value))


def test_a_certificate_cannot_replace_what_the_library_declares():
    data, certificate = mixed()
    for path, value in (
        (("gadgets", "read", "detectors"), ["m0"]),
        (("codes", "triangle", "logicals"), [["X0", "Z0"]]),
    ):
        with pytest.raises(ClaimError, match="must not give it"):
            confirm(changed(data, path, value), certificate)


@pytest.mark.parametrize(
    ("stabilizers", "logicals"),
    [
        (["ZZ_", "_ZZ", "-Z_Z"], [["XXX", "Z__"]]),
        (["ZZ_", "_ZZ", "_XX"], [["XXX", "Z__"]]),
        (["ZZ_", "_ZZ", "Z_Z"], [["XX_", "Z__"]]),
        (["ZZ_", "_ZZ", "Z_Z"], [["Z__", "Z__"]]),
        (["ZZ_", "_ZZ", "Z_Z"], []),
        (["ZZ_", "ZZ_", "ZZ_"], [["XXX", "Z__"]]),
    ],
)
def test_what_is_no_code_is_rejected(stabilizers, logicals):
    code = Code(3, stabilizers, logicals, name="c")
    with pytest.raises(ClaimError, match="no certificate for code c"):
        certify(code)
    data = data_of(codes=[code])
    lists = [[list(sum_) for sum_ in chosen] for chosen in lists_of_sums([0, 1, 2], 3)]
    for basis, relations in product(lists, repeat=2):
        if len(basis) + len(relations) <= 3:
            witnesses = {"c": {"basis": basis, "relations": relations}}
            assert not accepted(data, {"format": 1, "codes": witnesses, "gadgets": {}})
