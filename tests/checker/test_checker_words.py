"""What the checker says, word for word, and what it takes each kind of instruction to do."""

import pytest

from edem_ref import ClaimError, InputError, LimitError
from edem_ref.checker.adjoint import Process
from edem_ref.checker.claims import confirm
from tests.checker.certificate_samples import changed, mixed

READ, PAIR, TRIANGLE = ("gadgets", "read"), ("gadgets", "pair"), ("codes", "triangle")
LIBRARY, CERTIFICATE = (0,), (1,)


def alone(realization, *detectors):
    """The statements on a gadget that claims only some detectors."""
    library = {
        "format": 1,
        "gadgets": {"g": {"realization": realization, "detectors": [*detectors]}},
    }
    return confirm(library, {"format": 1, "codes": {}, "gadgets": {"g": {}}})


def test_the_statements_on_a_library():
    found = [
        s for s in confirm(*mixed()) if s.subject in ("code triangle", "gadget read", "library")
    ]
    assert found == [
        (
            "code triangle",
            "confirmed",
            "a [[3, 1]] stabilizer code, with the certificate's logical operators",
        ),
        (
            "gadget read",
            "confirmed",
            "determinism: each row of the certificate's contract (3) holds, with its sign",
        ),
        (
            "gadget read",
            "confirmed",
            "rank: the contract generates all deterministic parities (dimension 3)",
        ),
        (
            "gadget read",
            "confirmed",
            "action: on zero input syndromes the realization equals it, signs included, and with "
            "the certificate's corrections also on other syndromes and frames",
        ),
        (
            "library",
            "not covered",
            "programs: their wiring, their observables and the completeness of their detectors",
        ),
        (
            "library",
            "not covered",
            "noise and detector error models; whether a gadget is zero-syndrome or framed",
        ),
    ]


def test_the_statements_on_a_gadget_that_claims_little():
    assert [statement[1:] for statement in alone("CX sweep[0] 0\nM 0", "m0")[:3]] == [
        (
            "confirmed",
            "determinism: each row of the declared contract (1) holds, with its sign; only if "
            "every sweep bit is 0",
        ),
        ("unconfirmed", "rank: optional, since no action is claimed"),
        ("not covered", "action: none is claimed"),
    ]


@pytest.mark.parametrize(
    ("realization", "zero"),
    [
        ("MPAD 0 1", ["m0", "m1 + 1"]),
        ("X 0\nHERALDED_ERASE(0.1) 0 1", ["m0", "m1"]),
        (
            "RX 0\nRY 1\nMRX 0\nMRY 1\nMXX 0 2\nMYY 1 3\nMX 2\nMY 3",
            ["m0", "m1", "m2 + m4", "m3 + m5"],
        ),
        ("RX 0\nSPP Z0\nMY 0\nSPP_DAG Z0 Z0\nMY 0", ["m0", "m1 + 1"]),
        (
            "M !0\nCX rec[-1] 1\nYCZ 2 rec[-1]\nXCZ 3 rec[-1]\nM 1 2 3",
            ["m1 + 1", "m2 + 1", "m3 + 1"],
        ),
        ("REPEAT 1 {\nX 0\n}\n" * 99 + "M 0  # {", ["m0 + 1"]),
    ],
)
def test_an_instruction_has_its_constants(realization, zero):
    assert alone(realization, *zero)
    for parity in zero:
        with pytest.raises(ClaimError, match=r" is 1 in every fault-free run$"):
            alone(realization, f"{parity} + 1")


def test_a_pauli_target_marks_its_logical_outcome():
    text = "M 0\nOBSERVABLE_INCLUDE(0) rec[-1]\nOBSERVABLE_INCLUDE(2) X0"
    assert Process(text, []).probed == {2}


def with_action(text):
    return (*LIBRARY, *READ, "action"), text


REFUSALS = [
    (((*LIBRARY, "format"), 4), "library.format: this checker reads formats 1 to 3 only"),
    ((CERTIFICATE, []), "certificate: expected a table, but found a list"),
    (((*LIBRARY, *READ),), "gadgets.read: the library has no such entry"),
    (((*CERTIFICATE, *TRIANGLE),), "codes.triangle: the certificate has no such entry"),
    (
        ((*LIBRARY, *TRIANGLE, "qubits"), 0.5),
        "library.codes.triangle.qubits: expected a whole number, but found 0.5",
    ),
    (
        ((*LIBRARY, *TRIANGLE, "size"), 1),
        "library.codes.triangle: unknown key 'size'; the keys are qubits, stabilizers, logicals, "
        "gauge_qubits",
    ),
    (
        ((*LIBRARY, *TRIANGLE, "gauge_qubits"), 1),
        "codes.triangle.gauge_qubits: a subsystem code must list its logicals",
    ),
    (
        ((*CERTIFICATE, *TRIANGLE, "gauge"), [["X0", "Z0"]]),
        "codes.triangle: the number of pairs in 'gauge' is 1, and must be 0",
    ),
    (
        ((*CERTIFICATE, *TRIANGLE, "logicals"),),
        "codes.triangle.logicals: for this library, the certificate must give it",
    ),
    (
        ((*CERTIFICATE, *TRIANGLE, "logicals"), [["XXX"]]),
        "codes.triangle.logicals: a logical qubit is a pair [X, Z]",
    ),
    (
        ((*CERTIFICATE, *TRIANGLE, "logicals"), [["X0", "Z0"]]),
        "codes.triangle: only the two logical operators of each pair may anticommute",
    ),
    (
        ((*LIBRARY, *TRIANGLE, "stabilizers", 0), "ZZ"),
        "codes.triangle: 'ZZ' is not a Pauli on 3 qubits",
    ),
    (
        ((*LIBRARY, *TRIANGLE, "stabilizers", 0), "Z0*Z3"),
        "codes.triangle: 'Z0*Z3' repeats a qubit, or is not on 3 qubits",
    ),
    (
        ((*LIBRARY, *TRIANGLE, "stabilizers", 0), "- z0 z1"),
        "codes.triangle: the generators of a relation do not multiply to +I",
    ),
    (
        ((*CERTIFICATE, *TRIANGLE, "basis"), [[0], [0]]),
        "codes.triangle: the sums in 'basis' are not shown to be independent",
    ),
    (
        ((*CERTIFICATE, *TRIANGLE, "basis"), [[0]]),
        "codes.triangle: the number of sums in 'basis' is 1, and must be 2",
    ),
    (
        ((*CERTIFICATE, *TRIANGLE, "basis"), [[3]]),
        "codes.triangle: a sum repeats a row, or names one that is not among 3",
    ),
    (
        ((*CERTIFICATE, *TRIANGLE, "relations"), [[]]),
        "codes.triangle: the relations are not shown to be independent",
    ),
    (
        ((*CERTIFICATE, *TRIANGLE, "relations"), []),
        "codes.triangle: the number of relations is 0, and must be 1",
    ),
    (
        ((*LIBRARY, *READ, "inputs", 0, "code"), "none"),
        "gadgets.read: a port needs a code, and a qubit of its own for each of its qubits",
    ),
    (
        ((*LIBRARY, *READ, "outcomes"), "derive"),
        'gadgets.read.outcomes: expected a list, or "derive" beside action = "derive"',
    ),
    (
        ((*LIBRARY, *READ, "outcomes"), ["m3"]),
        "gadgets.read: the term 'm3' has no place in 'm3'",
    ),
    (
        ((*LIBRARY, *READ, "outcomes"), ["m0 + 1"]),
        "gadgets.read.action: 'o0 + z0' has different signs in the realization and in the action",
    ),
    (
        ((*LIBRARY, *READ, "byproduct"), {"X0": "m0"}),
        "gadgets.read.action.byproduct: 'X0' repeats a qubit, or is not on 0 qubits",
    ),
    (
        ((*LIBRARY, *READ, "realization"), "M 0 1 2\nCX rec[-4] 0"),
        "gadgets.read: rec[-4] names no outcome",
    ),
    (
        ((*LIBRARY, *READ, "realization"), "MPP X0*Z0"),
        "gadgets.read.realization: a product in MPP is not Hermitian",
    ),
    (
        ((*LIBRARY, *READ, "realization"), "M 0\nCX 0 rec[-1]"),
        "gadgets.read.realization: a classical bit cannot be the target of CX",
    ),
    (
        ((*LIBRARY, *READ, "realization"), "M é"),
        "gadgets.read.realization: the circuit has a character that is not ASCII",
    ),
    (with_action("derive"), "gadgets.read.derived: for this library, the certificate must give it"),
    (
        ((*CERTIFICATE, *READ, "action", "flows"), ["o0 + o0"]),
        "gadgets.read.action: the flows are not shown to be independent",
    ),
    (with_action("MX 0"), "gadgets.read.action: 'o0 + z0' is not constant in the action"),
    (with_action("M(0.1) 0"), "gadgets.read.action: an action is noiseless, but this M is not"),
    (
        with_action("HERALDED_ERASE(0) 0"),
        "gadgets.read.action: an action is noiseless, but this HERALDED_ERASE is not",
    ),
    (
        with_action("X_ERROR(0) 0\nM 0"),
        "gadgets.read.action: an action is noiseless, but this X_ERROR is not",
    ),
    (with_action("M 0\nDETECTOR rec[-1]"), "gadgets.read.action: an action has no DETECTOR"),
    (
        with_action("CX sweep[0] 0\nM 0"),
        "gadgets.read.action: an action takes no classical input, so it cannot have a sweep bit",
    ),
    (
        with_action("M 0 0"),
        "gadgets.read.action: each measurement of the action needs one parity in 'outcomes'",
    ),
    (
        ((*LIBRARY, *READ, "action"),),
        "gadgets.read.action: for this library, the certificate must not give it",
    ),
    (
        ((*CERTIFICATE, *READ, "contract"),),
        "gadgets.read.contract: for this library, the certificate must give it",
    ),
    (
        ((*CERTIFICATE, *READ, "rank"),),
        "gadgets.read.rank: for this library, the certificate must give it",
    ),
    (
        ((*CERTIFICATE, *READ, "frames"),),
        "gadgets.read.frames: for this library, the certificate must give it",
    ),
    (
        ((*CERTIFICATE, *READ, "contract", "detectors"), ["m0"]),
        "gadgets.read: 'm0' is not constant",
    ),
    (
        ((*CERTIFICATE, *PAIR, "contract", "syndromes"), []),
        "gadgets.pair: the contract must give one syndrome for each output generator",
    ),
    (
        ((*CERTIFICATE, *READ, "rank", "basis"), [[0], [0]]),
        "gadgets.read.rank: the sums in 'basis' are not shown to be independent",
    ),
    (
        ((*CERTIFICATE, *READ, "rank", "random"), []),
        "gadgets.read.rank: the number of sums in 'basis' and 'random' is 3, and must be 6",
    ),
    (
        ((*CERTIFICATE, *READ, "rank", "random"), ["m0", "m0"]),
        "gadgets.read.rank: 'm0' is not shown to be independently random",
    ),
    (
        ((*CERTIFICATE, *READ, "rank", "random"), ["m0 + m1 + v0.0"]),
        "gadgets.read.rank: 'm0 + m1 + v0.0' is not random",
    ),
    (
        ((*CERTIFICATE, *READ, "action", "flows"), ["o0 + z0", "o0 + z0"]),
        "gadgets.read.action: the flows are not shown to be independent",
    ),
    (
        ((*CERTIFICATE, *READ, "action", "flows"), ["o0"]),
        "gadgets.read.action: 'o0' is not constant in the realization",
    ),
    (
        ((*CERTIFICATE, *READ, "action", "random_in_action"), []),
        "gadgets.read.action: the number of flows and 'random_in_action' is 1, and must be 3",
    ),
    (
        ((*CERTIFICATE, *READ, "frames", "outcomes"), []),
        "gadgets.read.frames: the number of corrections in 'outcomes' is 0, and must be 1",
    ),
    (
        ((*CERTIFICATE, *READ, "frames", "outputs"), ["0"]),
        "gadgets.read.frames: the number of corrections in 'outputs' is 1, and must be 0",
    ),
    (
        ((*CERTIFICATE, *READ, "frames", "outcomes"), ["0"]),
        "gadgets.read.frames: 'lx0 + o0 + z0' depends on the frame",
    ),
]


@pytest.mark.parametrize(("change", "message"), REFUSALS)
def test_a_refusal_names_its_place_and_its_cause(change, message):
    with pytest.raises((ClaimError, InputError)) as refusal:
        confirm(*changed(list(mixed()), *change))
    assert str(refusal.value) == message


@pytest.mark.parametrize(
    ("text", "subject"),
    [
        ("REPEAT 2 {\n" * 100, "the circuit reaches 100 "),
        ("H 0\nREPEAT 999999999 {\nH 0 1\n}", "unrolled, the circuit has 1,999,999,999 "),
        ("REPEAT 200000 {\nM 0\n}", "confirming it needs 10,000,000,000 "),
    ],
)
def test_a_limit_names_what_is_too_large(text, subject):
    with pytest.raises(LimitError) as refusal:
        alone(text)
    assert refusal.value.message.startswith(subject)
