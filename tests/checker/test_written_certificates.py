"""A library and its certificate, both written out from docs/certificates.md without the writer."""

import pytest

from edem_ref import ClaimError, InputError
from edem_ref.checker.claims import confirm
from edem_ref.checker.products import Word, read_pauli
from tests.checker.certificate_samples import changed

BARE = [{"code": "bare", "qubits": [0]}, {"code": "bare", "qubits": [1]}]
# Qubit 0 is logical, qubits 1 and 2 are gauge qubits, and qubit 3 is fixed.
GAUGED = [{"code": "gauged", "qubits": [0, 1, 2, 3]}]
FIXED = [{"code": "fixed", "qubits": [5]}, {"code": "fixed", "qubits": [4]}]
LIBRARY = {
    "format": 2,
    "codes": {
        "bare": {"qubits": 1, "logicals": [["X", "Z"]]},
        "fixed": {"qubits": 1, "stabilizers": ["Z", "Z0"], "logicals": []},
        "gauged": {
            "qubits": 4,
            "stabilizers": ["Z3"],
            "logicals": [["X0", "Z0"]],
            "gauge_qubits": 2,
        },
    },
    "gadgets": {
        "cnot": {
            "inputs": BARE,
            "outputs": BARE,
            "realization": "CX 0 1\nMX 2\nCY rec[-1] 1\nZ 0",
            "action": "CX 0 1",
            "byproduct": {"Y1": "m0", "Z0": 1},
            "detectors": [],
            "allow_missing": True,
        },
        "read": {
            "inputs": GAUGED,
            "realization": "CX 3 0\nM 0",
            "action": "derive",
            "outcomes": "derive",
            "detectors": [],
        },
        "check": {
            "inputs": FIXED,
            "outputs": FIXED[:1],
            "realization": "M 4 !5 4",
            "outcomes": ["m0 + m2"],
            "success": ["m0 + v1.1"],
            "detectors": ["m1 + v0.0 + 1"],
            "syndromes": [["derive", "m1 + 1"]],
            "partial": True,
        },
        "probe": {
            "realization": "M 0\nOBSERVABLE_INCLUDE(0) Z1",
            "action": "M 0",
            "outcomes": ["m0"],
            "detectors": ["m0"],
        },
    },
}
ONE_OF_EACH = ["x0", "z0", "x1", "z1"]
CERTIFICATE = {
    "format": 2,
    "codes": {
        "bare": {"basis": [], "relations": []},
        "fixed": {"basis": [[1]], "relations": [[0, 1]]},
        "gauged": {"gauge": [["X1", "Z1"], ["X2", "Z2"]], "basis": [[0]], "relations": []},
    },
    "gadgets": {
        "cnot": {
            "action": {
                "flows": ["x0 + x1 + x0'", "z0 + z0'", "x1 + x1'", "z0 + z1 + z1'"],
                "random_in_realization": ONE_OF_EACH,
                "random_in_action": ONE_OF_EACH,
            },
            "frames": {"outcomes": [], "outputs": ["lx0", "lz0 + lz1", "lx0 + lx1", "lz1"]},
        },
        "read": {
            "derived": {"action": "M 0", "outcomes": ["m0"], "byproduct": {}},
            "rank": {"logical": [], "basis": [], "random": ["v0.0", "m0 + v0.0"]},
            "action": {
                "flows": ["o0 + z0 + v0.0"],
                "random_in_realization": ["x0", "z0", "gx0", "gz0", "gx1", "gz1"],
                "random_in_action": ["x0", "z0"],
            },
            "frames": {"outcomes": ["lx0 + v0.0"], "outputs": []},
        },
        "check": {
            "contract": {"detectors": ["1 + v0.0 + m1"], "syndromes": [["v0.0", "m1 + 1"]]},
            # The rows end in m1, m0, w0.0, w0.1, v0.1, v1.1, w0.1 again and m2.
            "rank": {
                "logical": ["o0"],
                "basis": [[0], [1], [2], [6], [4], [5], [7]],
                "random": ["v0.0", "v1.0"],
            },
        },
        "probe": {"rank": {"logical": [], "basis": [[0]], "random": []}},
    },
}
FRAMES = ", and with the certificate's corrections also on other syndromes and frames"
EQUALS = "action: on zero input syndromes the realization equals"
RANK = "rank: the contract generates all deterministic parities"


def said(library=LIBRARY, certificate=CERTIFICATE):
    statements = confirm(library, certificate)
    return [f"{s.subject}, {s.status}: {s.text}" for s in statements if s.subject != "library"]


def test_all_that_is_said_of_them():
    def determinism(whose, rows):
        return f"confirmed: determinism: each row of {whose} contract ({rows}) holds, with its sign"

    assert said() == [
        "code bare, confirmed: a [[1, 1]] stabilizer code",
        "code fixed, confirmed: a [[1, 0]] stabilizer code",
        "code gauged, confirmed: a [[4, 1]] stabilizer code, with 2 gauge qubits",
        f"gadget cnot, {determinism('the declared', 0)}",
        "gadget cnot, unconfirmed: rank: optional, since the gadget allows missing detectors",
        f"gadget cnot, confirmed: {EQUALS} it up to the byproduct, signs included{FRAMES}",
        f"gadget read, {determinism('the declared', 0)}",
        f"gadget read, confirmed: {RANK} (dimension 0)",
        f"gadget read, confirmed: {EQUALS} the certificate's, signs included{FRAMES}",
        "gadget check, " + determinism("the certificate's", 4),
        f"gadget check, confirmed: {RANK} (dimension 7)",
        "gadget check, not covered: action: none is claimed",
        f"gadget probe, {determinism('the declared', 1)}",
        f"gadget probe, confirmed: {RANK} (dimension 1)",
        "gadget probe, undecided: action: a logical outcome has Pauli targets",
    ]


def test_a_partial_contract_may_declare_nothing():
    check = LIBRARY["gadgets"]["check"] | {"detectors": None, "syndromes": None}
    assert said(changed(LIBRARY, ("gadgets", "check"), check)) == said()


def test_an_action_too_holds_only_if_the_sweep_bits_are_zero():
    swept = changed(LIBRARY, ("gadgets", "read", "realization"), "CX sweep[0] 0 3 0\nM 0")
    assert said(swept)[8] == said()[8] + "; only if every sweep bit is 0"


MUST, MUST_NOT = (f"for this library, the certificate must {no}give it" for no in ("", "not "))
DIFFERS = "check.contract: it differs from the part that the library declares"
SIGNS = "has different signs in the realization and in the action"


@pytest.mark.parametrize(
    ("document", "path", "value", "message"),
    [
        (0, "cnot byproduct Y1", "m0 + 1", f'cnot.action: "x1 + x1\'" {SIGNS}'),
        (0, "cnot byproduct Z0", 0, f'cnot.action: "x0 + x0\' + x1" {SIGNS}'),
        (0, "cnot byproduct Z0", "m1", "cnot.action.byproduct: the term 'm1' has no place in 'm1'"),
        (0, "cnot allow_missing", False, f"cnot.rank: {MUST}"),
        (
            0,
            "cnot outcomes",
            ["m0"],
            "cnot.action: each measurement of the action needs one parity in 'outcomes'",
        ),
        (
            1,
            "cnot frames outputs",
            ["lx0"] * 4,
            'cnot.frames: "lx0 + lz0 + lz1 + x0 + x0\' + x1" depends on the frame',
        ),
        (
            1,
            "read frames outcomes",
            ["lx0"],
            "read.frames: 'o0 + z0' is not constant in the realization",
        ),
        (
            0,
            "read outcomes",
            "m0",
            'read.outcomes: expected a list, or "derive" beside action = "derive"',
        ),
        (0, "read outcomes", ["m0"], f"read.derived.outcomes: {MUST_NOT}"),
        (0, "read byproduct", {}, f"read.derived.byproduct: {MUST_NOT}"),
        (1, "read derived byproduct", None, f"read.derived.byproduct: {MUST}"),
        (
            0,
            "read realization",
            "CX 3 0 2 0\nM 0",
            "read.action: 'o0 + v0.0 + z0' is not constant in the realization",
        ),
        (
            1,
            "read action random_in_realization",
            ["x0", "z0"],
            "read.action: the number of flows and 'random_in_realization' is 3, and must be 7",
        ),
        (0, "check detectors", ["m1 + v0.1 + 1"], DIFFERS),
        (0, "check detectors", ["m1 + v0.0 + 1", "0"], DIFFERS),
        (0, "check syndromes", [["derive", "v0.0"]], DIFFERS),
        (
            0,
            "check syndromes",
            [["derive"]],
            "check.syndromes: give one syndrome for each output generator",
        ),
        (
            0,
            "check success",
            ["m0 + v1.1 + 1"],
            "check: '1 + m0 + v1.1' is 1 in every fault-free run",
        ),
        (0, "check success", ["m0 + v1.1", "m0", "m1"], "check: 'm0' is not constant"),
        (0, "check partial", False, f"check.contract: {MUST_NOT}"),
        (0, "check outcomes", ["m0"], "check.rank: 'o0' is not constant"),
        (
            1,
            "check rank basis",
            [[0, 0]],
            "check.rank: a sum repeats a row, or names one that is not among 8",
        ),
        (
            1,
            "check rank random",
            ["v0.0", "w0.1"],
            "check.rank: 'w0.1' is not shown to be independently random",
        ),
        (1, "probe rank logical", ["o0"], "probe.rank: the term 'o0' has no place in 'o0'"),
        (1, "probe frames", {"outcomes": [], "outputs": []}, f"probe.frames: {MUST_NOT}"),
        (0, "probe realization", "M 0\nH", "probe.action: " + MUST),
        (0, "probe realization", "M 0\nFOO 1", "probe.realization: Gate not found: 'foo'"),
        (0, "probe realization", "M 0\nCX rec[-2] 1", "probe: rec[-2] names no outcome"),
        (0, "probe realization", "M 0\nCX rec[-0] 1", "probe: rec[-0] names no outcome"),
    ],
)
def test_a_change_is_refused_with_its_place_and_its_cause(document, path, value, message):
    documents = changed([LIBRARY, CERTIFICATE], (document, "gadgets", *path.split()), value)
    with pytest.raises((ClaimError, InputError)) as refusal:
        confirm(*documents)
    assert str(refusal.value) == f"gadgets.{message}"


@pytest.mark.parametrize(
    ("text", "turns", "factors"),
    [
        ("I", 0, ""),
        (" -1 ", 2, ""),
        ("+ xi_", 0, "X0"),
        ("-Y_Z", 3, "X0 Z0 Z2"),
        ("Z2 * I1 x0", 0, "Z2 X0"),
        ("-Y0Y1", 0, "X0 Z0 X1 Z1"),
    ],
)
def test_the_spellings_of_a_pauli(text, turns, factors):
    expected = tuple((factor[0], int(factor[1])) for factor in factors.split())
    assert read_pauli(text, 3) == Word(turns, expected)
