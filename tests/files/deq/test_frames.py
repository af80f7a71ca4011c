"""deq's frame. Each expected parity is also what deq 0.5.16 compiles from the same text."""

import random

import pytest

import edem_ref
from edem_ref import ClaimError, InputError
from edem_ref.circuits.stim_text import circuit_text
from tests.files.deq.samples import loaded, parities
from tests.samples import refusal
from tests.stim_judge import assert_matches_stim
from tools.random_deq import random_library

ONE = "GADGET G {{ INPUT Bare 0 {} OUTPUT Bare 0 {} }}\n"
TWO = "GADGET G {{ INPUT Bare 0 INPUT Bare 1 {} OUTPUT Bare 0 OUTPUT Bare 1 {} }}\n"
MOVE = "COMPOSE G {{ INPUT Bare 0 Zero 1 Copy 0 1 ReadX 0 {} OUTPUT Bare 1 }}\n"
JOINT = "MZZ 0 1 READOUT M0"
IN_Z, IN_X = "Zero 0 G 0 ReadZ 0", "Plus 0 G 0 ReadX 0"
FIRST_FLIPPED = "Zero 0 Zero 1 VIRTUAL X0 0 G 0 1 ReadZ 0 ReadZ 1"

# The gadget, the calls, the asserted value of the last readout, and the parity of that observable.
CASES = {
    "a physical Pauli is undone": (ONE.format("X 0", ""), IN_Z, 0, "m0 + 1"),
    "VIRTUAL flips a readout": (ONE.format("", "VIRTUAL LX0"), IN_Z, 1, "m0"),
    "VIRTUAL of the other Pauli": (ONE.format("", "VIRTUAL LZ0"), IN_Z, 0, "m0"),
    "VIRTUAL Y is both": (ONE.format("", "VIRTUAL OUT0.LY0"), IN_X, 1, "m0"),
    "PROPAGATE overrules VIRTUAL": (
        ONE.format("", "VIRTUAL LX0 PROPAGATE LX0 FROM LX0"),
        IN_Z,
        0,
        "m0",
    ),
    "PROPAGATE keeps a physical Pauli": (
        ONE.format("X 0", "PROPAGATE OUT0.LX0 FROM IN0.LX0"),
        IN_Z,
        1,
        "m0 + 1",
    ),
    "PROPAGATE with FLIP": (ONE.format("", "PROPAGATE LX0 FROM LX0 FLIP"), IN_Z, 1, "m0"),
    "the latest of equal outcomes": (
        ONE.format("M 0 READOUT M0 M 0 READOUT M1", ""),
        "Plus 0 G 0 ReadZ 0",
        0,
        "m1 + m2",
    ),
    "a measured qubit is reset": (ONE.format("M 0", ""), "Plus 0 G 0 ReadZ 0", 0, "m0 + m1"),
    "no flow through a qubit that is not reset": (
        "GADGET G { X 0 OUTPUT Bare 0 }",
        "G 0 ReadZ 0",
        1,
        "m0 + 1",
    ),
    "a joint measurement copies the first value": (
        TWO.format(JOINT, ""),
        FIRST_FLIPPED,
        1,
        "m0 + m2",
    ),
    "CONDITIONAL keeps the second": (
        TWO.format(JOINT, "CONDITIONAL R0 OUT1.LX0"),
        FIRST_FLIPPED,
        0,
        "m2",
    ),
    "PROPAGATE from a readout": (
        TWO.format(JOINT, "PROPAGATE LX1 FROM LX0 M0 R0"),
        FIRST_FLIPPED,
        0,
        "m2",
    ),
    "CONDITIONAL on a measurement": (
        ONE.format("RX 1 M 1 CX rec[-1] 0", "PROPAGATE LX0 FROM LX0 CONDITIONAL rec[-1] LX0"),
        IN_Z,
        0,
        "m0 + m1",
    ),
    "READOUT with FLIP": ("GADGET G { INPUT Bare 0 M 0 READOUT M0 FLIP }", "Zero 0 G 0", 1, "m0"),
    "CONDITIONAL in a COMPOSE": (MOVE.format("CONDITIONAL rec[-1] Z0 1"), IN_X, 0, "m0 + m1"),
    "REPROPAGATE": ("@REPROPAGATE " + MOVE.format(""), IN_X, 0, "m0 + m1"),
    "REPROPAGATE forgets a VIRTUAL": (
        ONE.format("", "VIRTUAL LX0").replace(" G ", " Flip ")
        + "@REPROPAGATE COMPOSE G { INPUT Bare 0 Flip 0 OUTPUT Bare 0 }",
        IN_Z,
        0,
        "m0",
    ),
    "the sign of a generator corrects a readout": (
        "GADGET G { R 0 1 RX 2 MZZ 1 2 OUTPUT Three 0 1 2 }",
        "G 0 End 0",
        0,
        "m0 + m3",
    ),
}


def text_of(gadget, calls, value):
    return f"{gadget}\nPROGRAM P {{ {calls} ASSERT_EQ rec[-1] {value} }}"


@pytest.mark.parametrize(("gadget", "calls", "value", "parity"), CASES.values(), ids=CASES)
def test_an_observable_is_deqs_parity(tmp_path, gadget, calls, value, parity):
    library = loaded(tmp_path, text_of(gadget, calls, value))
    assert parities(library.programs["P"]) == [parity]
    assert edem_ref.verify(library).ok
    assert_matches_stim(library.programs["P"])
    opposite = edem_ref.verify(loaded(tmp_path, text_of(gadget, calls, 1 - value)))
    assert [(check.subject, check.name) for check in opposite.failures] == [
        ("program P", "observables")
    ]


def test_a_compose_without_its_correction_fails_the_assertion(tmp_path):
    (failure,) = edem_ref.verify(loaded(tmp_path, text_of(MOVE.format(""), IN_X, 0))).failures
    assert (failure.witness["line"], failure.witness["statement"]) == (3, "ASSERT_EQ rec[-1] 0")


def test_the_action_is_what_the_frame_leaves(tmp_path):
    gadget = loaded(tmp_path, ONE.format("X 0", "VIRTUAL LZ0")).gadgets["G"]
    assert circuit_text(gadget.action) == "Z 0"
    assert {str(pauli): str(parity) for pauli, parity in gadget.byproduct} == {"X0": "1", "Z0": "1"}


@pytest.mark.parametrize(
    ("text", "kind", "message"),
    [
        (ONE.format("H 0", "\nPROPAGATE LX0 FROM LX0"), ClaimError, "off by IN0.LX0 IN0.LZ0"),
        (
            "GADGET G { INPUT Three 0 1 2 OUTPUT Three 2 1 0\nPROPAGATE LX0 FROM LX0 IN0.DS0 }",
            ClaimError,
            "off by IN0.DS1",
        ),
        ("GADGET G { INPUT Bare 0 M 0\nREADOUT M0 IN0.LX0 }", ClaimError, "off by IN0.LX0"),
        (ONE.format("M 0", "\nCONDITIONAL M0 LX0"), InputError, "make it a READOUT"),
        ("#\n" + ONE.format("CX 1 0", ""), InputError, "deq loses the frame IN0.LX0"),
    ],
)
def test_a_frame_that_the_circuit_does_not_pass_on_is_refused(tmp_path, text, kind, message):
    said = refusal(kind, loaded, tmp_path, text)
    assert said.startswith(f"{tmp_path / 'mine.deq'}, line 2: ")
    assert message in said


def test_a_row_may_name_a_dependent_generator(tmp_path):
    text = """
        CODE Ring [[3,1]] { LOGICAL X0*X1*X2 Z0 STABILIZER Z0*Z1 Z1*Z2 Z0*Z2 }
        GADGET G { INPUT Ring 0 1 2 OUTPUT Ring 2 1 0 PROPAGATE LX0 FROM LX0 IN0.DS2 }
    """
    assert edem_ref.verify(loaded(tmp_path, text), strict=True).ok


@pytest.mark.parametrize("seed", range(12))
def test_random_libraries_verify_and_agree_with_stim(tmp_path, seed):
    path = tmp_path / "random.deq"
    path.write_text(random_library(random.Random(seed)))
    library = edem_ref.load(path)
    assert edem_ref.verify(library).ok
    assert_matches_stim(library.programs["P0"])
