"""Which subjects `verify` checks, under which names, and whom it blames."""

import pytest

from edem_ref import Call, Code, Gadget, InputError, Library, Port, Program, verify
from edem_ref.origins import Origin, Place
from tests.samples import refusal
from tests.verification.framed_samples import FLIP, READ, TELEPORT, memory
from tests.verification.transcripts import check, flowed, told


def test_a_false_code_is_blamed_for_all_that_rests_on_it():
    block = [Port(Code(1, ["X", "Z"], name="bad"), [0])]
    start, end = Gadget("start", "", outputs=block), Gadget("end", "", inputs=block)
    program = Program([Call(start, [], ["q"]), Call(end, ["q"])])
    assert told(program, "all", "span", about="", spans=True) == flowed("""
        [gadget start]
        skipped all: it uses code bad, which fails
        [gadget end]
        skipped all: it uses code bad, which fails
        [program program]
        skipped all: it uses code bad, which fails
    """)


def test_a_false_gadget_is_blamed_for_the_programs_that_call_it():
    false = FLIP.replace(name="false", action="X 0")
    library = Library(programs=[memory(false).replace(name="a"), memory(FLIP).replace(name="b")])
    assert told(library, "all", "observables") == flowed("""
        [program a]
        skipped all: it uses gadget false, which fails
        [program b]
        pass observables: 1 observable, 0 in every fault-free run
    """)


def test_a_warning_in_a_gadget_does_not_stop_the_check_of_a_program():
    lacking = FLIP.replace(realization="MZZ 0 1", syndromes=[["m0"]], allow_missing=True)
    assert check(memory(lacking, observables=["z.0 + 1"]), "observables").status == "fail"


def test_a_gadget_keeps_a_name_that_a_program_has_too():
    subjects = {found.subject for found in verify(memory(FLIP).replace(name="flip")).checks}
    assert {"gadget flip", "program flip"} <= subjects


def test_what_is_no_target_is_refused():
    assert refusal(InputError, verify, "steane") == (
        "expected a library, a program, a gadget, a code or a stim.Circuit, not str; "
        "edem_ref.load reads a file or a family"
    )


def test_a_gadget_that_is_too_large_to_follow_a_frame_through_leaves_a_program_undecided():
    long = FLIP.replace(realization="REPEAT 999999999 {\nH 2\n}", action=None)
    found = verify(memory(TELEPORT, long)).checks[-1]
    assert (found.subject, found.name, found.status) == ("program program", "size", "undecided")


def imported(item, lines):
    places = {label: Place("a.deq", line, "CHECK") for label, line in lines.items()}
    item.origin = Origin(Place("a.deq", 1, "BEGIN"), places)
    return item


def test_a_problem_of_an_imported_gadget_has_its_place_in_the_file():
    gadget = Gadget("g", "M !0 !1 !2 3", detectors=["m0", "m1", "m2"])
    assert told(imported(gadget, {"detectors[0]": 5, "detectors[1]": 7})) == flowed(r"""
        [gadget g]
        skipped action: no action is claimed
          to_paste = ["action = \"\""]
        pass syndromes: zero-syndrome: zero input syndromes give zero output syndromes
        fail detectors: a.deq, line 5: detectors[0] is 1 in every fault-free run (and 2 more are
            false)
          file = "a.deq"
          line = 5
          statement = "CHECK"
          parity = "m0"
          outcomes = "1110"
          holds_as = "m0 + 1"
          also_false = "detectors[1], detectors[2]"
          also_false_at = ["a.deq, line 7"]
        warning rank: a.deq, line 1: the contract lacks 1 detector or 1 logical outcome; without an
            action, the two cannot be told apart
          file = "a.deq"
          line = 1
          statement = "BEGIN"
          missing = ["m3"]
        fact source: a.deq, line 1
        fact kind: zero-syndrome
        fact contract: declared
    """)


def test_an_assertion_is_spoken_of_in_the_terms_of_its_file():
    program = memory(observables=["z.0 + 1", "1"])
    lines = {"observables[0]": 5, "observables[1]": 6}
    assert told(imported(program, lines), "observables") == flowed("""
        [program program]
        fail observables: a.deq, line 5: observables[0] (z.0 + 1) is not 0: the readout has the
            other value in every fault-free run (and 1 more is false)
          file = "a.deq"
          line = 5
          statement = "CHECK"
          parity = "calls[0] (prepare): m0; z (read): m1 + 1"
          outcomes = "000"
          also_false = "observables[1] (1)"
          also_false_at = ["a.deq, line 6"]
    """)


def test_the_assertions_of_an_open_program_are_not_checked():
    program = Program([Call(READ, ["a"], name="z")], inputs=["a"], observables=["z.0"])
    assert told(imported(program, {"observables[0]": 5}), "observables") == flowed("""
        [program program]
        skipped observables: it is open, so its assertions are checked only in a closed program that
            calls it
    """)
    assert told(imported(program, {}), "observables") == ""


CUT = [Port(Code(1, name="cut0"), [0])]
MOVE = Gadget("piece1", "M 0\nRX 1\nCX 1 0\nM 0\nSWAP 0 1", inputs=CUT, outputs=CUT)


def test_a_piece_of_a_circuit_is_not_described():
    assert check(MOVE, "action").witness
    assert check(MOVE.replace(piece=True), "action").witness == {}


def test_a_gadget_that_is_named_like_a_piece_cannot_hide_a_lacking_byproduct():
    gadget = TELEPORT.replace(name="piece0", action=None, byproduct={"Z0": "m0"})
    assert not verify(gadget, strict=True).ok


@pytest.mark.parametrize(("action", "key"), [(None, "missing"), ("R 0", "logical")])
def test_only_a_parity_through_a_piece_counts_as_a_detector(action, key):
    start = Gadget("piece0", "R 0", outputs=CUT, action=action, piece=True)
    end = Gadget("piece1", "M 0", inputs=CUT, piece=True)
    found = check(Program([Call(start, [], ["a"]), Call(end, ["a"])]), "completeness")
    assert found.witness[key] == ["calls[1] (piece1): m0"]
