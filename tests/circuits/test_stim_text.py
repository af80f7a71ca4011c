import pytest
import stim

from edem_ref.circuits.stim_text import as_circuit, circuit_text
from edem_ref.errors import InputError, LimitError

EVERY_FORM = r"""
QUBIT_COORDS(0.5, -1e-7) 3
X_ERROR[a tag # with ) and \C](0.1234567890123456) 0 16777215
REPEAT[loop] 2 {
    MPP(1e-300) !X0*Y1 Z2
    REPEAT 3 {
        CX rec[-1] 0 sweep[4] 1
    }
    MPAD 1 0
}
MZZ !0 1
E(0.25) X0 Z1
OBSERVABLE_INCLUDE(2) rec[-3] X0
DETECTOR
"""


def test_text_survives_with_every_digit():
    circuit = as_circuit(EVERY_FORM)
    assert stim.Circuit(circuit_text(circuit)) == stim.Circuit(EVERY_FORM)
    assert as_circuit(stim.Circuit(EVERY_FORM)) == circuit
    assert (circuit.num_outcomes, circuit.num_detectors, circuit.num_observables) == (9, 1, 3)
    assert [instruction.line for instruction in circuit.instructions()] == [
        2,
        3,
        5,
        7,
        9,
        11,
        12,
        13,
        14,
    ]


def test_spelling_and_layout_do_not_matter():
    typed = "repeat 2{ cnot\t0 1 # é\r\n mpp(1E-3) x0*z1\n} Detector REC[-1]"
    assert as_circuit(typed) == as_circuit(
        "REPEAT 2 {\nCX 0 1\nMPP(0.001) X0*Z1\n}\nDETECTOR rec[-1]"
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "H 0\nDEPOLARISE1(0.1) 0",
            "line 2: unknown gate 'DEPOLARISE1'; did you mean 'DEPOLARIZE1'",
        ),
        ("QQQQ 0", "line 1: unknown gate 'QQQQ'; only Stim's stabilizer gates"),
        ("H 0\nCX 0", "line 2: .*even number"),
        ("X_ERROR(1.5) 0", "line 1: .*probabilit"),
        ("M 0\nDETECTOR rec[-2]", r"line 2: rec\[-2\] in DETECTOR names no outcome"),
        ("M 0\nDETECTOR rec[-0]", r"line 2: rec\[-0\]"),
        ("REPEAT 5 {\nCX rec[-1] 0\nM 0\n}", r"line 2: rec\[-1\]"),
        ("M 0\nCX 1 rec[-1]", "line 2: .*cannot be the target"),
        ("MPP X0*Z0", "line 1: .*not Hermitian"),
        ("E(0.1) X0\nTICK\nELSE_CORRELATED_ERROR(0.1) Z0", "line 3: .*must directly follow"),
        ("H 0\nREPEAT 2 {\nH 0", "line 2: .*never closed"),
        ("H 0\n}", "line 2: .*closes no"),
        ("REPEAT {\n}", "line 1: a block starts like"),
        ("REPEAT 0 {\n}", "line 1: .*0 times"),
        ("H[open 0", "line 1: "),
        ("H 0 ０", "line 1: unexpected character"),
    ],
)
def test_bad_text_is_refused_with_its_line(text, message):
    with pytest.raises(InputError, match=message):
        as_circuit(text)


def test_deep_nesting_is_refused_before_any_parser_recurses():
    with pytest.raises(LimitError, match="EDEM_REF_MAX_NESTING"):
        as_circuit("REPEAT 1 {\n" * 50_000 + "H 0\n" + "}\n" * 50_000)
