"""What the dense engine refuses."""

import edem_ref
from edem_ref import Call, ClaimError, Code, Gadget, InputError, LimitError, Port, Program
from edem_ref.files.library_reader import parse_library
from tests.samples import LIBRARY, refusal

CHECK, BARE = parse_library(LIBRARY).gadgets["check"], Code(1)


def test_a_refusal_names_the_last_collapse_in_its_call():
    first = Gadget("first", "MX 0 1\nM 0", outputs=[Port(BARE, [0])], detectors=[])
    second = Gadget("second", "MX 0\nM 0", inputs=[Port(BARE, [0])], detectors=["0", "m1"])
    program = Program([Call(first, [], ["a"]), Call(second, ["a"])], observables=[])
    assert refusal(ClaimError, edem_ref.compose, program, engine="dense") == (
        "detector D1 (m1 in calls[1] (second)) is not deterministic: "
        "the measurement of X0 on line 1 in calls[1] (second) randomises it"
    )


def test_only_gadgets_and_programs_have_an_edem():
    assert refusal(InputError, edem_ref.edem, "M 0") == "expected a gadget or a program, not str"


def test_a_job_past_the_limit_of_memory_is_refused_with_the_way_out(monkeypatch):
    monkeypatch.setenv("EDEM_REF_MAX_DENSE_BYTES", "1000")
    assert refusal(LimitError, edem_ref.edem, CHECK).startswith("program 'check' needs about ")
    assert "; use --engine fast, with --fold-loops for long loops, or " in refusal(
        LimitError,
        edem_ref.edem,
        Program([Call(CHECK, ["a"], repeat=2)], inputs=["a"], outputs=["a"]),
    )
