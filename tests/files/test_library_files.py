import json
import zipfile

import pytest

import edem_ref
from edem_ref.fast import analysis
from edem_ref.files.library_reader import parse_library
from edem_ref.files.library_writer import library_data
from tests.samples import LIBRARIES, LIBRARY
from tests.stim_judge import assert_identical

START, READ = (
    '{ gadget = "start", outputs = ["a"] },',
    '{ gadget = "read", inputs = ["a"], name = "x" },',
)
OTHER_CODE = '[codes.other]\nqubits = 2\n{}\n[gadgets.read]\ninputs = [{{ code = "other"'
READ_HEAD = '[gadgets.read]\ninputs = [{ code = "pair"'


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("format = 1", "", "the key 'format' is missing"),
        ("format = 1", "format = 4", "line 1, format: format 4 is from a later edem-ref"),
        ("format = 1", "format = = 1", "not valid TOML.*line 1"),
        (
            "stabilizers",
            "stabilisers",
            "line 5, codes.pair.stabilisers: .*did you mean 'stabilizers'",
        ),
        ("repeat = 3", "repeats = 3", r"line 39, programs.memory.calls\[1\].repeats: .*'repeat'"),
        ("repeat = 3", 'repeat = "3"', r"line 39, .*repeat: must be a valid integer, not '3'"),
        ("repeat = 3", "repeat = -1", r"line 39, .*repeat: a call is repeated from 0"),
        ('"X0*X1"', '"X0*X2"', r"line 5, codes.pair.stabilizers\[0\]: .*qubit 2"),
        ('"m0 + v0.0"', '"m0 + w0.0"', r"line 26, gadgets.check.detectors\[0\]: bad term 'w0.0'"),
        ('"m0 + v0.0"', '"m1 + v0.0"', r"line 26, .*bad term 'm1': the realization has 1 outcome$"),
        ('"m0 + v0.0"', '"m0 + v1.0"', r"line 26, .*bad term 'v1.0': the gadget has 1 input port$"),
        ('"m0 + v0.0"', '"m0 + v0.1"', r"line 26, .*bad term 'v0.1': 'pair' has 1 generator$"),
        ('[["m0"]]', '[["m0", "0"]]', r"line 27, gadgets.check.syndromes\[0\]: .*2 syndromes"),
        ('syndromes = [["m0"]]', "", r"line 18, gadgets.check.syndromes: give one list"),
        ('outcomes = ["m0"]', 'outcomes = ["v0.0"]', "line 33, .*takes no virtual syndromes"),
        ('outcomes = ["m0"]', "", "the action has 1 measurement,"),
        ("MXX(0.25)", "MXY(0.25)", "line 21, gadgets.check.realization: its line 2: unknown gate"),
        ("MX(0.0625) 0 1", r"MX 0 1\nDETECTOR rec[-1]", "lists its detectors under 'detectors'"),
        ('"I 0"', '"X_ERROR(0.1) 0"', "line 25, gadgets.check.action: .*noiseless"),
        ('code = "pair"', 'code = "pear"', r"line 9, .*outputs\[0\].code: .*did you mean 'pair'"),
        ("[0, 1] }", "[0, 0] }", "line 9, .*qubit 0 is listed twice"),
        ("[0, 1] }", "[0] }", "line 9, .*has 2 qubits, but the port lists 1"),
        ('gadget = "check"', 'gadget = "chek"', "line 39, .*did you mean 'check'"),
        ('gadget = "check"', 'gadget = "memory"', "calls itself: memory > memory"),
        ('"x.0"', '"y.0"', r"line 42, programs.memory.observables\[0\]: .*unknown call 'y'"),
        ('"x.0"', '"x.1"', "line 42, .*'read' has 1 outcome$"),
        ('"x.0"', '"x"', "line 42, .*bad term 'x'"),
        (READ, READ + "\n" + READ, r"line 41, .*calls\[3\].inputs: block 'a' is used twice"),
        (READ, "", r"line 39, .*calls\[1\]: block 'a' is never consumed"),
        (START, START * 2, r"calls\[1\].outputs: block 'a' is produced again"),
        (START, "", "unknown block 'a'"),
        (
            READ_HEAD,
            OTHER_CODE.format('stabilizers = ["-XX"]'),
            r"line 43, .*\[2\].inputs: .*generator 0 is X0\*X1 in one and -X0\*X1 in the other",
        ),
        (READ_HEAD, OTHER_CODE.format('stabilizers = ["XX", "XX"]'), "list 1 and 2 generators"),
        (
            READ_HEAD,
            OTHER_CODE.format('stabilizers = ["XX"]\nlogicals = [["IX", "ZZ"]]'),
            "their logical operators differ",
        ),
    ],
)
def test_a_mistake_is_refused_with_its_place(old, new, message):
    assert old in LIBRARY
    with pytest.raises(edem_ref.InputError, match=message):
        parse_library(LIBRARY.replace(old, new, 1))


def test_a_mistake_in_json_has_its_line_too():
    text = json.dumps(library_data(parse_library(LIBRARY)), indent=1).replace("m0 + m1", "m0 + m9")
    line = text[: text.index("m9")].count("\n") + 1
    with pytest.raises(edem_ref.InputError, match=rf"line {line}, gadgets.read.detectors\[0\]"):
        parse_library(text, "json")
    with pytest.raises(edem_ref.InputError, match="appears twice"):
        parse_library('{"format": 1, "format": 1}', "json")


@pytest.mark.parametrize("suffix", [".toml", ".json", ".edem"])
@pytest.mark.parametrize("path", LIBRARIES, ids=lambda path: path.name)
def test_a_saved_library_opens_whole(tmp_path, path, suffix):
    library = edem_ref.load(path)
    edem_ref.save(library, tmp_path / f"copy{suffix}")
    assert library_data(edem_ref.load(tmp_path / f"copy{suffix}")) == library_data(library)


@pytest.fixture
def analysed(tmp_path):
    path = tmp_path / "pair.edem"
    edem_ref.save(parse_library(LIBRARY), path)
    analysis.forget_analyses()
    return path


def rewrite(path, name, change):
    with zipfile.ZipFile(path) as archive:
        members = {member: archive.read(member) for member in archive.namelist()}
    with zipfile.ZipFile(path, "w") as archive:
        for member, content in members.items():
            archive.writestr(member, change(content) if member == name else content)


def test_a_saved_analysis_is_not_made_again(analysed, monkeypatch):
    monkeypatch.delattr(analysis, "sweep_back")
    program = edem_ref.load(analysed).program()
    assert_identical(*(edem_ref.compose(program, engine=e) for e in ("fast", "dense")))


def test_an_analysis_that_does_not_match_its_gadget_is_made_again(analysed):
    rewrite(analysed, "library.json", lambda text: text.replace(b"Z_ERROR", b"X_ERROR"))
    program = edem_ref.load(analysed).program()
    assert_identical(*(edem_ref.compose(program, engine=e) for e in ("fast", "dense")))


@pytest.mark.parametrize(
    "member",
    ["part_starts", "parts", "transfer_starts", "transfer", "pairs", "column_of_fault", "channels"],
)
@pytest.mark.parametrize("damage", [lambda b: b[:-8], lambda b: b"\x7f" * len(b)])
def test_a_damaged_analysis_never_reaches_a_kernel(analysed, member, damage):
    rewrite(analysed, f"1/{member}", damage)
    with pytest.raises(edem_ref.InputError, match="damaged"):
        edem_ref.load(analysed)
