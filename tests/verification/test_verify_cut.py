"""`verify --smt` proves that the pieces of a circuit compose to its own detectors."""

import pytest
import stim

from edem_ref import cut, verify
from edem_ref.circuits.stim_text import as_circuit
from edem_ref.programs.library import Library
from edem_ref.verification.additions import cut_proof
from edem_ref.verification.cut_once import CutOnce


def memory(rounds):
    return f"M 0\nREPEAT {rounds} {{\nTICK\nM 0\nDETECTOR rec[-1] rec[-2]\n}}"


def proof_of(text):
    (check,) = (c for c in verify(stim.Circuit(text), smt=True).checks if c.name == "smt cut")
    assert check.subject == "circuit"
    return check


def test_the_cut_of_a_circuit_is_proved():
    check = proof_of(memory(100))
    assert check.status == "pass" and check.message.startswith("100 equations hold for all values")


def test_a_long_loop_is_not_called_proved():
    check = proof_of(memory(10**9))
    assert check.status == "skipped"
    assert check.message.startswith(
        "the loops are too long to prove it; with short ones it is proved"
    )


def test_a_long_loop_that_cannot_be_shortened_is_skipped():
    # The X returns to its qubit after five repetitions, and a shortened count loses that.
    check = proof_of(
        "RX 0\nREPEAT 1000000005 {\nSWAP 0 1 1 2 2 3 3 4\nM 5\n}\nMX 0\nDETECTOR rec[-1]"
    )
    assert (check.status, check.message) == ("skipped", "the loops are too long to prove it")


@pytest.mark.parametrize(("seconds", "status"), [(60, "fail"), (1e-9, "undecided")])
def test_pieces_in_another_basis_do_not_pass(seconds, status):
    class WronglyCut(CutOnce):
        def pieces(self):
            return Library(programs=[cut(memory(3).replace(" rec[-2]", ""))])

    check = cut_proof(WronglyCut(as_circuit(memory(3))), seconds)
    assert check.status == status
    assert status != "fail" or check.message.startswith("the pieces give another parity for D")
