"""The distance for all rounds is that of the file with other counts, or else it is refused."""

import re

import pytest

import edem_ref
from tests.files.deq.samples import loaded, written
from tests.samples import refusal

# Each round checks the outcome of `Merge` once more, so a longer loop hides a fault in it better.
GADGETS = """
    CODE Two [[2,2]] { LOGICAL X0 Z0 LOGICAL X1 Z1 }
    CODE One [[2,1]] { LOGICAL X0*X1 Z0 STABILIZER Z0*Z1 }
    GADGET Pair { R 0 1 OUTPUT Two 0 1 }
    GADGET Merge { INPUT Two 0 1 MZZ(0.01) 0 1 READOUT M0 OUTPUT One 0 1 }
    GADGET Peek { INPUT One 0 1 MZZ(0.01) 0 1 M 0 READOUT M1 OUTPUT One 0 1 }
    GADGET Wait { INPUT One 0 1 MZZ(0.01) 0 1 OUTPUT One 0 1 }
    GADGET Drop { INPUT One 0 1 }
"""


def text(steps, definitions=""):
    program = f"PROGRAM P {{ Pair 0 Merge 0 ASSERT_EQ rec[-1] 0\n{steps} Drop 0 }}"
    return f"{program}\n{definitions}\n{GADGETS}"


@pytest.mark.parametrize(
    "steps",
    [
        "REPEAT # { Peek 0 } ASSERT_EQ rec[-1] 0",
        "REPEAT # { Peek 0 } Peek 0 ASSERT_EQ rec[-2] 0",
        "REPEAT # { Peek 0 Peek 0 } ASSERT_EQ rec[-2] 0",
        "REPEAT # { Peek 0 } CONDITIONAL rec[-1] Z0 0",
        "REPEAT # { Wait 0 } ASSERT_EQ rec[-1] 0",
    ],
)
def test_all_rounds_are_those_of_the_file_with_other_counts(tmp_path, steps):
    def program(count):
        return loaded(tmp_path, text(steps.replace("#", str(count)))).programs["P"]

    each = [edem_ref.distance(program(count)).upper for count in range(1, 5)]
    found = edem_ref.distance(program(4), all_rounds=True)
    assert (found.lower, found.upper) == (min(each), min(each))
    assert min(each) < each[-1] and not found.notes


STAGE = "COMPOSE Stage { INPUT One 0 REPEAT 4 { Peek 0 } OUTPUT One 0 }"
SHOT = "PROGRAM Shot { Zero 0 ReadZ 0 ASSERT_EQ rec[-1] 0 }"
SHOTS = "PROGRAM Shots { REPEAT 2 { Zero 0 ReadZ 0 } ASSERT_EQ rec[-1] 0 }"


@pytest.mark.parametrize("noise", [{}, {"noise": "depolarizing"}])
@pytest.mark.parametrize(
    "steps, definitions, line, reason",
    [
        ("REPEAT 1 { Wait 0 }", "", 2, "written out"),
        ("REPEAT 4 { Peek 0 CONDITIONAL rec[-2] Z0 0 }", "", 2, "written out"),
        ("Stage 0", STAGE.replace("4", "1"), 3, "written out"),
        ("Stage 0", f"@REPROPAGATE {STAGE}", 3, "one gadget of its loops"),
        ("REPEAT 4 { Peek 0 } ASSERT_EQ rec[-2] 0", "", 2, "which readout rec[-2] names"),
        ("REPEAT 4 { Peek 0 } Peek 0 CONDITIONAL rec[-3] Z0 0", "", 2, "rec[-3]"),
        ("Stage 0 ASSERT_EQ rec[-1] 0", STAGE, 2, "rec[-1]"),
        ("REPEAT 4 { Peek 0 ASSERT_EQ rec[-1] 0 }", "", 2, "this assertion is in a loop"),
        ("REPEAT 2 { Shot }", SHOT, 3, "this assertion is in a loop"),
        ("Shots", SHOTS, 3, "a called program with readouts in a loop"),
    ],
)
def test_a_program_that_holds_only_for_its_own_counts(
    tmp_path, steps, definitions, line, reason, noise
):
    path = written(tmp_path, text(steps, definitions))
    for file in tmp_path.glob("*.deq") if noise else ():
        file.write_text(re.sub(r"\w_ERROR\(.*?\)[ \d]+|\(0\.\d+\)", "", file.read_text()))
    program = edem_ref.load(path, **noise).programs["P"]
    said = refusal(edem_ref.InputError, edem_ref.distance, program, all_rounds=True)
    assert f"mine.deq, line {line}: the distance for all rounds is undecided" in said
    assert reason in said
