"""Codes, checks and readouts."""

import pytest

import edem_ref
from edem_ref import ClaimError
from tests.files.deq.samples import loaded
from tests.samples import refusal, run

ROUND = """
    {}
    GADGET G {{
        INPUT Three 0 1 2
        MPP Z0*Z1 Z1*Z2
        {}
        OUTPUT Three 0 1 2
        {}
    }}
"""
MANUAL, BOTH_OUTPUTS = '@CHECKS("manual")', "CHECK OUT0.S0 M0 CHECK rec[-1] rec[-3]"


def texts(parities):
    return [str(parity) for parity in parities]


def test_the_record_counts_the_generators_of_the_ports(tmp_path):
    text = ROUND.format(MANUAL, "CHECK rec[-1] rec[-3] DETECTOR M0 IN0.S0", BOTH_OUTPUTS)
    library = loaded(tmp_path, text)
    contract = library.gadgets["G"].contract
    assert texts(contract.detectors) == ["m1 + v0.1", "m0 + v0.0"]
    assert texts(contract.syndromes[0]) == ["m0", "m1"]
    assert edem_ref.verify(library, strict=True).ok


@pytest.mark.parametrize("decorator", ["", '@CHECKS("auto")', '@CHECKS("syndrome", metachecks=1)'])
def test_partial_checks_are_kept_and_completed(tmp_path, decorator):
    text = ROUND.format(decorator, "CHECK M0 M1 IN0.S0 IN0.S1", "CHECK OUT0.S1 IN0.S1")
    library = loaded(tmp_path, text)
    contract = library.gadgets["G"].contract
    assert texts(contract.detectors) == ["m0 + m1 + v0.0 + v0.1", "m0 + v0.0"]
    assert texts(contract.syndromes[0]) == ["m0", "v0.1"]
    assert edem_ref.verify(library, strict=True).ok


def test_manual_checks_are_not_completed_and_claim_no_completeness(tmp_path):
    library = loaded(tmp_path, ROUND.format(MANUAL, "CHECK M0 IN0.S0", BOTH_OUTPUTS))
    assert library.gadgets["G"].num_detectors == 1
    assert edem_ref.verify(library).ok
    (warning,) = edem_ref.verify(library, strict=True).failures
    assert (warning.name, warning.witness["missing"]) == ("rank", ["m1 + v0.1"])
    gadget = library.gadgets["G"]
    assert edem_ref.verify(gadget, smt=True).ok
    assert not edem_ref.verify(gadget.replace(allow_missing=False)).ok

    exported, certificate = tmp_path / "exported.toml", tmp_path / "certificate.json"
    edem_ref.save(edem_ref.Library(gadgets=[gadget]), exported)
    assert run("verify", exported, "--certificate", certificate).returncode == 0
    confirmed = run("confirm", exported, certificate)
    assert confirmed.returncode == 0
    assert "rank: optional, since the gadget allows missing detectors" in confirmed.stdout
    exported.write_text(exported.read_text().replace("allow_missing = true", ""))
    assert run("confirm", exported, certificate).returncode == 1


@pytest.mark.parametrize("decorator", ["", MANUAL, '@CHECKS("manual", verify=0)'])
def test_a_false_check_is_named_with_its_line(tmp_path, decorator):
    checks = "CHECK M0 IN0.S0\nCHECK M1 IN0.S1 FLIP  # wrong\nCHECK M1"
    library = loaded(tmp_path, ROUND.format("@GTYPE(3) " + decorator, checks, BOTH_OUTPUTS))
    (failure,) = edem_ref.verify(library).failures
    path = tmp_path / "mine.deq"
    assert failure.message.startswith(f"{path}, line 6: detectors[1] is 1 in every fault-free run")
    assert failure.witness["statement"] == "CHECK M1 IN0.S1 FLIP"
    assert failure.witness["also_false_at"] == [f"{path}, line 7"]


def test_a_false_check_of_an_output_is_named_with_its_line(tmp_path):
    library = loaded(tmp_path, ROUND.format("@PRIVATE", "", "CHECK OUT0.S1 M0"))
    (failure,) = edem_ref.verify(library).failures
    assert (failure.name, failure.witness["line"]) == ("relations", 7)


def test_a_check_of_several_outputs_is_checked_too(tmp_path):
    true, false = (f"CHECK OUT0.S0 OUT0.S1 M0 {term}" for term in ("M1", ""))
    assert edem_ref.verify(loaded(tmp_path, ROUND.format("@PRIVATE", "", true)), strict=True).ok
    said = refusal(ClaimError, loaded, tmp_path, ROUND.format("@PRIVATE", "", false))
    assert said.endswith("line 7: this CHECK does not hold in every fault-free run")


def test_statements_in_a_loop_count_once_for_each_repetition(tmp_path):
    text = """
        @CHECKS("manual")
        GADGET G {
            R 0 M 0 CHECK rec[-1]
            REPEAT 2 { REPEAT 2 { M 0 CHECK rec[-1] rec[-2] } READOUT rec[-2] }
            M 0 CHECK rec[-1] M0
        }
    """
    gadget = loaded(tmp_path, text).gadgets["G"]
    chain = [f"m{i} + m{i + 1}" for i in range(4)]
    assert texts(gadget.contract.detectors) == ["m0", *chain, "m0 + m5"]
    assert texts(gadget.outcomes) == ["m1", "m3"]
    assert "REPEAT 2" in str(gadget.to_stim())


def test_generators_that_multiply_to_minus_one_get_a_sign(tmp_path):
    text = """
        CODE Bell [[2,0]] { STABILIZER X0*X1 Z0*Z1 Y0*Y1 }
        @CHECKS("manual")
        GADGET G {
            INPUT Bell 0 1
            MPP X0*X1 Z0*Z1 Y0*Y1
            OUTPUT Bell 0 1
            CHECK M0 IN0.S0 CHECK M1 IN0.S1 CHECK M2 IN0.S2
            CHECK OUT0.S0 M0 CHECK OUT0.S1 M1 CHECK OUT0.S2 M0 M1 FLIP
        }
    """
    library = loaded(tmp_path, text)
    assert texts(library.codes["Bell"].stabilizers) == ["X0*X1", "Z0*Z1", "-Y0*Y1"]
    assert str(library.gadgets["G"].contract.detectors[2]) == "m2 + v0.2 + 1"
    assert edem_ref.verify(library, strict=True).ok


def test_qubits_that_are_left_over_are_gauge_qubits(tmp_path):
    text = """
        CODE Square [[4,1,2]] { LOGICAL X0*X1 Z0*Z2 STABILIZER X0*X1*X2*X3 Z0*Z1*Z2*Z3 }
        GADGET G { INPUT Square 0 1 2 3 MXX 0 2 1 3 MZZ 0 1 2 3 OUTPUT Square 0 1 2 3 }
    """
    library = loaded(tmp_path, text)
    assert library.codes["Square"].gauge_qubits == 1
    assert library.gadgets["G"].num_detectors == 2
    assert edem_ref.verify(library, strict=True).ok


def test_preselect_is_a_success_bit(tmp_path):
    text = "GADGET G {{ R 0 1 2 3 X 3 M 3 0 OUTPUT Three 0 1 2\nPRESELECT rec[-2] M1 {} }}"
    library = loaded(tmp_path, text.format(1))
    assert texts(library.gadgets["G"].success) == ["m0 + m1 + 1"]
    assert edem_ref.verify(library, strict=True).ok
    (failure,) = edem_ref.verify(loaded(tmp_path, text.format(0))).failures
    assert (failure.name, failure.witness["line"]) == ("success", 2)


@pytest.mark.parametrize(
    ("text", "subject", "name"),
    [
        ("CODE C [[2,0]] { STABILIZER X0 Z0 } GADGET G { OUTPUT C 0 1 }", "code C", "commutation"),
        ("CODE C [[1,1]] { LOGICAL X0 X0 } GADGET G { OUTPUT C 0 }", "code C", "logicals"),
        ("CODE C [[1,1]] { LOGICAL X0 Z0 STABILIZER Z0 }", "code C", "logicals"),
        ("GADGET G { RX 0 1 2 OUTPUT Three 0 1 2 }", "gadget G", "syndromes"),
    ],
)
def test_a_broken_definition_loads_and_fails_at_its_line(tmp_path, text, subject, name):
    (failure,) = edem_ref.verify(loaded(tmp_path, "#\n" + text)).failures
    assert (failure.subject, failure.name, failure.witness["line"]) == (subject, name, 2)


def test_the_circuit_keeps_its_digits_tags_and_signs(tmp_path):
    text = "GADGET G { CNOT 0\n 1 MPP[a#\\C](0.123456789012) !X0*Y1 E(1e-9) X0 Z1 CZ rec[-1] 0 }"
    items = loaded(tmp_path, text).gadgets["G"].realization.items
    assert [(item.name, item.line) for item in items] == [
        ("CX", 1),
        ("MPP", 2),
        ("E", 2),
        ("CZ", 2),
    ]
    assert (items[1].tag, items[1].arguments) == ("a#]", (0.123456789012,))
    assert texts(items[1].targets) == ["!X0", "*", "Y1"]
