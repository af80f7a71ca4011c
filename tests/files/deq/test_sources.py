"""Files, imports, and all that is refused."""

import sys

import pytest

import edem_ref
from edem_ref import InputError, LimitError
from edem_ref.files.library_writer import library_text
from tests.files.deq.samples import BASICS, loaded, written
from tests.samples import refusal

NOTED = "# Café für Größe\n" + BASICS + "GADGET Wrong { R 0 M 0  # à côté\nCHECK M0 FLIP }\n"


@pytest.mark.parametrize("ending", ["\n", "\r\n"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_the_encoding_changes_nothing(tmp_path, encoding, ending):
    def outcome(text, encoding):
        (tmp_path / "inner.deq").write_bytes(text.encode(encoding))
        (tmp_path / "outer.deq").write_bytes('IMPORT "inner.deq"'.encode(encoding))
        library = edem_ref.load(tmp_path / "outer.deq")
        return library_text(library, "toml"), edem_ref.verify(library)

    text, verdict = outcome(NOTED.replace("\n", ending), encoding)
    assert (text, verdict) == outcome(NOTED.encode("ascii", "ignore").decode(), "ascii")
    assert verdict.failures[0].witness["line"] == NOTED.count("\n")


def test_imports_are_relative_and_may_form_a_circle(tmp_path):
    (tmp_path / "below").mkdir()
    (tmp_path / "a.deq").write_text('IMPORT "below/b.deq" IMPORT "a.deq" GADGET A { OUTPUT C 0 }')
    (tmp_path / "below/b.deq").write_text('IMPORT "../a.deq" IMPORT "c.deq" PROGRAM B { A 0 }')
    (tmp_path / "below/c.deq").write_text("CODE C [[1,1]] { LOGICAL X0 Z0 }")
    for name in ("a.deq", "below/b.deq"):
        library = edem_ref.load(tmp_path / name)
        assert [*library.codes, *library.gadgets, *library.programs] == ["C", "A", "B"]


def test_an_error_in_an_imported_file_names_that_file(tmp_path):
    (tmp_path / "other.deq").write_text("\n\nGADGET G { FOO 0 }")
    said = refusal(InputError, loaded, tmp_path, 'IMPORT "other.deq"')
    assert said.startswith(f"{tmp_path / 'other.deq'}, line 3: unknown gate 'FOO'")


# Each text goes wrong on its second line.
REFUSED = [
    ('# IMPORT "no"\nIMPORT "gone.deq"', "cannot import 'gone.deq': there is no file"),
    ('IMPORT "basics.deq"\nIMPORT "."', "cannot import '.'"),
    ("GADGET G {\n R 0 ?? }", "syntax error at '?? }' (column 6)"),
    ("PROGRAM P {\nStrat 0 }", "unknown gadget 'Strat'; did you mean 'Start'?"),
    ("GADGET G {\nINPUT Tree 0 1 2 }", "unknown code 'Tree'; did you mean 'Three'?"),
    ("COMPOSE G {\nINPUT Tree 0 }", "unknown code 'Tree'"),
    ("GADGET G { }\nCODE G [[1,0]] { }", "'G' is already defined at"),
    ("#\n<% d = 3 %>", "this is a Mako template"),
    ("GADGET G {\nX_ERROR(${p}) 0 }", "mako-render --var"),
    ("GADGET G {\n%for i in range(3):\n}", "Mako"),
    ('#\nIMPORT "${name}.deq"', "Mako"),
    ("GADGET G {\nLOSS_ERROR(0.1) 0 }", "LOSS_ERROR is not supported"),
    ("GADGET G {\nE(0.1) L0 }", "the loss target L0 is not supported"),
    ("GADGET G { M 0\nLOSS(0.1) M0 }", "LOSS is not supported"),
    ("GADGET G { M 0 REPEAT 2 {\nERROR(0.1) C0 } }", "ERROR is not supported"),
    ("GADGET G {\nT 0 }", "T is not supported"),
    ("GADGET G {\n@SIMULATE_ONLY X_ERROR(0.1) 0 }", "@SIMULATE_ONLY is not supported"),
    ("GADGET G {\n@DECODE_ONLY X_ERROR(0.1) 0 }", "@DECODE_ONLY is not supported"),
    ("#\n@REPROPAGATE GADGET G { }", "@REPROPAGATE has no meaning"),
    ("#\nGADGET G { @LAST }", "@LAST has no meaning"),
    ('#\n@CHECKS("mine") GADGET G { }', "names a plugin"),
    ("#\n@CHECKS(3) GADGET G { }", "@CHECKS takes a name"),
    ("GADGET G { RX 0 M 0\nPRESELECT M0 }", "PRESELECT is not supported on a parity that varies"),
    ("#\nCODE C [[2,2]] { LOGICAL X0 Z0 }", "k = 2, and has 1 LOGICAL line"),
    ("#\nCODE C [[1,0]] { STABILIZER Z1 }", "'Z1' names qubit 1"),
    ("GADGET G {\nINPUT Three 0 1 }", "has 3 qubits, but the port lists 2"),
    ("GADGET G { H 0\nINPUT Bare 0 }", "an INPUT stands before"),
    ("GADGET G { OUTPUT Bare 0\nH 0 }", "H comes after an OUTPUT"),
    ("GADGET G { REPEAT 2 {\nOUTPUT Bare 0 } }", "a port cannot be inside a REPEAT"),
    ("COMPOSE G { REPEAT 2 {\nOUTPUT Bare 0 } }", "a port cannot be inside a REPEAT"),
    ("GADGET G {\nREPEAT 0 { H 0 } }", "at least once"),
    ("GADGET G { INPUT Three 0 1 2\nCX rec[-1] 0 }", "rec[-1] in CX names no outcome"),
    ("GADGET G { M 0\nCX M0 1 }", "only Stim's targets"),
    ("GADGET G { M 0\nCHECK rec[-2] }", "rec[-2] names nothing"),
    ("GADGET G { M 0\nCHECK M1 }", "M1 names nothing"),
    ("GADGET G { M 0\nCHECK 0 }", "expected a measurement"),
    ("GADGET G { INPUT Three 0 1 2\nCHECK IN0.S2 }", "IN0.S2 names no generator"),
    ("GADGET G { INPUT Three 0 1 2 M 0\nREADOUT rec[-2] }", "only a measurement will do"),
    ("GADGET G { INPUT Bare 0 M 0\nREADOUT M0 IN0.DS0 }", "IN0.DS0 names no generator"),
    ("GADGET G { OUTPUT Bare 0\nVIRTUAL LX1 }", "LX1 names no logical qubit of an OUTPUT"),
    ("GADGET G { OUTPUT Bare 0\nVIRTUAL IN0.LX0 }", "IN0.LX0 names no logical qubit"),
    ("GADGET G { OUTPUT Bare 0\nCONDITIONAL R0 LX0 }", "R0 names nothing"),
    ("GADGET G { OUTPUT Bare 0 PROPAGATE LY0 FROM\nPROPAGATE LX0 FROM }", "already set this row"),
    ('#\n@CHECKS("manual") GADGET G { OUTPUT Three 0 1 2 CHECK OUT0.S0 }', "OUT0.S1 has none"),
    ('@CHECKS("manual") GADGET G { OUTPUT Three 0 1 2\nCHECK OUT0.S0 OUT0.S1 }', "at most one"),
    ("PROGRAM P {\nCopy 0 }", "'Copy' needs 2 wires, and the call names 1"),
    ("PROGRAM P {\nZero(0.1) 0 }", "takes only the numbers of wires"),
    ("PROGRAM P {\nCopy IN(0) OUT(0) }", "'Copy' has 2 inputs"),
    ("PROGRAM P { Zero 0\nEnd 0 }", "carries code 'Bare', but 'End' takes code 'Three'"),
    ("PROGRAM P { Zero 0 ReadZ 0\nReadZ 0 }", "block '0' is used twice: line 1 consumes it"),
    ("PROGRAM P { Zero 0\nVIRTUAL X0 1 }", "unknown block '1'"),
    ("PROGRAM P { Zero 0\nVIRTUAL X1 0 }", "names qubit 1"),
    ("PROGRAM P { Zero 0\nCONDITIONAL rec[-1] X0 0 }", "rec[-1] names no readout"),
    ("PROGRAM P { Zero 0 ReadZ 0\nASSERT_EQ rec[-2] 0 }", "rec[-2] names no readout"),
    ("PROGRAM P { Zero 0 ReadZ 0\nASSERT_EQ rec[-1] 2 }", "0 or 1, not 2"),
    ("PROGRAM P { Zero 0 ReadZ 0\nASSERT_EQ M0 0 }", "ASSERT_EQ takes a readout"),
    ("#\nPROGRAM P { Zero 0 ReadZ 1 ASSERT_EQ rec[-1] 0 }", "wire 1 of 'P' is never prepared"),
    ("COMPOSE C {\nZero 0 }", "never consumed; measure it, or name it in an OUTPUT"),
    ("COMPOSE C { Zero 0\nOUTPUT Three 0 }", "wire 0 carries 'Bare', not 'Three'"),
    ("COMPOSE C {\nINPUT Bare 0 1 }", "a port names one wire"),
    ("PROGRAM P { } COMPOSE C {\nP }", "which a COMPOSE cannot call"),
    ("PROGRAM P { Q } PROGRAM Q {\nP }", "'P' calls itself: P > Q > P"),
    (
        "GADGET G { M 0 OUTPUT Bare 1 CONDITIONAL M0 LX0 } COMPOSE C { G 0 OUTPUT Bare 0 }\n"
        "@REPROPAGATE COMPOSE D { C 0 OUTPUT Bare 0 }",
        "would lose the CONDITIONAL at",
    ),
]
TOO_LARGE = [
    "#\nGADGET G {" + "REPEAT 1 {" * 100_000,
    "GADGET G { M 0\nREPEAT 1000000000000 { CHECK M0 } }",
    "PROGRAM P { Zero 0\nREPEAT 1000000000000 { VIRTUAL X0 0 } }",
    "PROGRAM P {\nREPEAT 1000000000000 { Zero 0 ReadZ 0 ASSERT_EQ rec[-1] 0 } }",
    "PROGRAM P { Zero 0\nVIRTUAL X1000000000000 0 }",
    "#\nCODE C [[1000000000000,0]] { }",
]


@pytest.mark.parametrize(("text", "message"), REFUSED, ids=[message for _, message in REFUSED])
def test_a_refusal_names_its_cause_and_its_place(tmp_path, text, message):
    said = refusal(InputError, loaded, tmp_path, text)
    assert said.startswith(f"{tmp_path / 'mine.deq'}, line 2: ")
    assert message in said


@pytest.mark.parametrize("text", TOO_LARGE, ids=range(len(TOO_LARGE)))
def test_what_is_too_large_is_refused_at_its_line(tmp_path, text):
    assert "mine.deq, line 2: " in refusal(LimitError, loaded, tmp_path, text)


def test_a_comment_is_no_template_and_opens_no_block(tmp_path):
    assert "G" in loaded(tmp_path, "# ${p} <% " + "{" * 100 + "\nGADGET G { }").gadgets


def test_without_the_parser_the_extra_is_named(tmp_path, monkeypatch):
    for name in [name for name in sys.modules if name.startswith("edem_ref.files.deq")]:
        monkeypatch.delitem(sys.modules, name)
    monkeypatch.setitem(sys.modules, "deqagram", None)
    assert 'pip install ".[deq]"' in refusal(InputError, edem_ref.load, written(tmp_path, ""))


def test_a_preset_on_top_of_noise_is_refused_in_the_file_that_has_it(tmp_path):
    said = refusal(InputError, edem_ref.load, written(tmp_path, ""), noise="xz", p=0.01)
    assert said.startswith(f"{tmp_path / 'basics.deq'}, line 3: this X_ERROR is noisy already")
