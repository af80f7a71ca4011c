"""Codes with gauge qubits."""

import numpy as np
import pytest

import edem_ref
from edem_ref import Call, ClaimError, Code, Gadget, InputError, Library, Port, Program
from edem_ref.channels.encoding import sector_isometries
from edem_ref.core import gf2, symplectic
from edem_ref.core.pauli import labels
from edem_ref.files.library_writer import library_data
from edem_ref.verification import certificate
from edem_ref.verification.results import Verification
from edem_ref.verification.smt.proofs import prove_gadget

# One of the two logical qubits of the [[4, 2, 2]] code is given up.
FOUR = Code(4, ["XXXX", "ZZZZ"], [["XX__", "Z_Z_"]], gauge_qubits=1)
# Qubit 0 is the logical qubit, and qubit 1 the gauge qubit.
BARE = [Port(Code(2, [], [["X0", "Z0"]], gauge_qubits=1), [0, 1])]


def verdict(gadget):
    return next(check for check in edem_ref.verify(gadget).checks if check.name == "action")


def test_the_encoder_has_the_gauge_between_the_logicals_and_the_syndromes():
    ((gauge_x, gauge_z),) = FOUR.gauge_pairs
    assert (FOUR.num_logical, FOUR.problems) == (1, [])
    assert FOUR.encoder.zs == (FOUR.logicals[0][1], gauge_z, *FOUR.stabilizers)
    assert FOUR.encoder.xs[1] == gauge_x
    basis = labels([*FOUR.encoder.xs, *FOUR.encoder.zs], 4)
    assert np.array_equal(symplectic.commutation(basis, basis), symplectic.dual(gf2.identity(8)))
    assert np.array_equal(gf2.product(FOUR.presentation_map, FOUR.section), gf2.identity(6))
    assert {isometry.shape for isometry in sector_isometries(FOUR).values()} == {(16, 4)}


@pytest.mark.parametrize(
    ("gauge_qubits", "message"), [(0, "give it gauge_qubits = 1"), (2, "has 2 gauge qubits")]
)
def test_the_gauge_qubits_must_add_up(gauge_qubits, message):
    code = Code(4, FOUR.stabilizers, FOUR.logicals, gauge_qubits=gauge_qubits)
    assert message in edem_ref.verify(code).failures[0].message


@pytest.mark.parametrize(
    ("logicals", "count", "message"),
    [(None, 1, "must list its 'logicals'"), ([], -1, "from 0 to 2")],
)
def test_bad_gauge_counts(logicals, count, message):
    with pytest.raises(InputError, match=message):
        Code(2, [], logicals, gauge_qubits=count)


@pytest.mark.parametrize("realization", ["H 1", "M 1", "R 1", "M 1\nCZ 0 1\nCZ rec[-1] 0"])
def test_anything_may_happen_to_the_gauge(realization):
    gadget = Gadget("idle", realization, inputs=BARE, outputs=BARE, action="I 0")
    assert edem_ref.verify(gadget, smt=True).ok
    assert gadget.replace(action="derive").action == gadget.action
    assert edem_ref.confirm(library_data(Library(gadgets=[gadget])), edem_ref.certify(gadget))


@pytest.mark.parametrize(
    ("realization", "action", "outcomes", "gauge"),
    [
        ("CZ 0 1", "I 0", [], "Z1"),
        # These actions are right for a maximally mixed gauge qubit, and for no other state.
        ("CZ 0 1", "CX 0 1", [], "Z1"),
        ("MX 1", "MX 1", ["m0"], "X1"),
        ("SWAP 0 1\nM 0", "RX 0\nCX 0 1", [], "Z1"),
    ],
)
def test_an_action_may_not_depend_on_the_gauge(realization, action, outcomes, gauge):
    gadget = Gadget("g", realization, inputs=BARE, outputs=BARE, action=action, outcomes=outcomes)
    assert (verdict(gadget).status, verdict(gadget).witness) == ("fail", {"gauge": gauge})
    assert {proof.check: proof.status for proof in prove_gadget(gadget)}["action"] == "refuted"


def test_a_derived_action_is_held_to_the_same():
    gadget = Gadget("g", "CZ 0 1", inputs=BARE, outputs=BARE, action="derive")
    assert verdict(gadget).witness == {"gauge": "Z1"}
    # Once the gauge is measured, a byproduct accounts for it.
    measured = gadget.replace(realization="CZ 0 1\nM 1")
    assert edem_ref.verify(measured).ok and str(measured.byproduct[0][1]) == "m0"


@pytest.mark.parametrize("hidden", [False, True])
def test_no_certificate_confirms_an_action_for_one_state_of_the_gauge(hidden, monkeypatch):
    gadget = Gadget("g", "CZ 0 1", inputs=BARE, outputs=BARE, action="CX 0 1")
    monkeypatch.setattr(certificate, "verify", lambda library: Verification())
    if hidden:
        monkeypatch.setattr(certificate, "gauge_paulis", lambda codes: ())
    with pytest.raises(ClaimError, match=r"gadgets\.g\.action"):
        edem_ref.confirm(library_data(Library(gadgets=[gadget])), edem_ref.certify(gadget))


@pytest.mark.parametrize("gauge", [None, [], [["X0", "Z0"]], [["X1", "X1"]], [["X1", "Z1"]] * 2])
def test_a_certificate_must_give_the_true_gauge(gauge):
    code = BARE[0].code
    data, witnesses = library_data(Library(codes=[code])), edem_ref.certify(code)
    assert "with 1 gauge qubit" in edem_ref.confirm(data, witnesses)[0].text
    witnesses["codes"]["code"]["gauge"] = gauge
    with pytest.raises(ClaimError):
        edem_ref.confirm(data, witnesses)


def test_a_measured_gauge_operator_is_no_detector():
    block = [Port(FOUR, range(4))]
    gadget = Gadget("gauge", "MZZ 0 1 2 3", inputs=block, outputs=block, action="I 0")
    assert [str(parity) for parity in gadget.contract.detectors] == ["m0 + m1 + v0.1"]
    assert edem_ref.verify(gadget, strict=True, smt=True).ok


def test_compressed_coordinates_keep_an_error_on_the_gauge():
    flip = Gadget("flip", "X_ERROR(0.1) 1", inputs=BARE, outputs=BARE)
    read = Gadget("read", "M 1", inputs=BARE, outcomes=["m0"])
    first, second = edem_ref.edem(flip), edem_ref.edem(read)
    assert first.B_F.T.tolist() == [[0, 0, 1, 0]]
    assert gf2.product(second.O_B, first.B_F).tolist() == [[1]]
    calls = [Call(Gadget("start", "R 0 1", outputs=BARE), [], ["a"]), Call(flip, ["a"])]
    program = Program([*calls, Call(read, ["a"])])
    assert edem_ref.block_grid(program).to_dem().observable_matrix.toarray().tolist() == [[1]]
