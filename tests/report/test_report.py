"""The page of a verification: what it says, what it draws, and that names stay text."""

import base64
import hashlib
import io
import json
import subprocess
import sys
from html.parser import HTMLParser
from itertools import combinations

import numpy as np
import pytest
from matplotlib.image import imread
from scipy.sparse import coo_matrix

import edem_ref
from edem_ref import Call, Code, ConditionalPauli, Gadget, Library, Port, Program
from edem_ref.circuits.stim_text import as_circuit
from edem_ref.files.library_reader import parse_library
from edem_ref.oracle.generators.choices import Choices
from edem_ref.oracle.generators.frames import with_frames
from edem_ref.oracle.generators.programs import random_program
from edem_ref.report import block_structure as structures
from edem_ref.report.gadget_blocks import sparse_blocks
from edem_ref.report.matrix_picture import matrix_picture
from edem_ref.report.program_graph import program_graph
from edem_ref.report.verification_page import verification_page
from edem_ref.verification.cut_once import CutOnce
from edem_ref.verification.results import Check, Fact, Verification
from edem_ref.windows import program_span
from tests.samples import CODES, LIBRARY, memory_circuit, run
from tests.verification.framed_samples import READ, TELEPORT


class Page(HTMLParser):
    """The elements of a page, and the text that a reader sees."""

    def __init__(self, target, result=None, name="input", data=b"abc"):
        super().__init__()
        self.result = edem_ref.verify(target) if result is None else result
        self.source = verification_page(target, self.result, name=name, data=data)
        self.elements, self._texts = [], []
        self.feed(self.source.encode().decode().partition("</head>")[2])
        self.text = " ".join("".join(self._texts).split())

    def handle_starttag(self, tag, attributes):
        self.elements.append((tag, dict(attributes)))
        self._texts.append(" " * (tag in ("dd", "dt", "td")))

    def handle_data(self, data):
        self._texts.append(data)

    @property
    def skeleton(self):
        return [(tag, sorted(attributes)) for tag, attributes in self.elements]


def changed(old, new):
    assert old in LIBRARY
    return parse_library(LIBRARY.replace(old, new))


def test_a_passing_page_has_every_part_and_needs_no_other_file():
    library = parse_library(LIBRARY)
    result = edem_ref.verify(library).extended([Fact("gadget check", "span", "span 1 repeated")])
    page = Page(library, result)
    assert page.text.startswith("PASS input")
    assert all(check.message in page.text for check in result.checks)
    for part in ("× 3", "Span 1, bandwidth 1", "DF 1 × 7", "gadget check span 1 repeated"):
        assert part in page.text
    assert hashlib.sha256(b"abc").hexdigest() in page.text
    assert f"edem-ref {edem_ref.__version__}" in page.text
    addresses = [a[key] for _, a in page.elements for key in ("src", "href") if key in a]
    assert {address[0] for address in addresses if not address.startswith("data:image/png")} == {
        "#"
    }
    assert page.source == Page(parse_library(LIBRARY), result).source


def test_a_page_shows_byproducts_conditional_paulis_and_the_blocks_of_the_frames():
    calls = [Call(READ, ["a"], name="z"), ConditionalPauli("Y0", "b", when="z.0 + 1")]
    program = Program([*calls, Call(TELEPORT, ["b"])], inputs=["a", "b"], outputs=["b"])
    page = Page(Library(programs=[program]))
    assert "Byproduct: X0 when m0." in page.text and "Y0 if z.0 + 1" in page.text
    assert ("g", {"class": "pauli"}) in page.elements
    pictures = {attributes["alt"] for tag, attributes in page.elements if tag == "img"}
    assert pictures >= {"O_V", "O_L", "L_F", "L_B", "L_L"}


def test_without_bytes_the_hash_follows_the_library():
    def digest(**options):
        page = Page(edem_ref.load("repetition:2", **options), Verification(), data=None)
        return page.text.partition("SHA-256 ")[2][:64]

    assert digest(p=0.01) == digest(p=0.01) != digest(p=0.02)


def test_a_failure_and_its_witness_come_before_the_other_checks():
    page = Page(changed('detectors = ["m0 + v0.0"]', 'detectors = ["m0 + v0.0 + 1"]'))
    first = page.text.partition("Open a line")[0]
    assert first.startswith("FAIL")
    assert "gadget check: detectors" in first
    assert "holds as m0 + v0.0" in first
    assert "calls a gadget that fails" in page.text


@pytest.mark.parametrize(
    ("status", "strict", "verdict"),
    [("warning", False, "PASS"), ("warning", True, "FAIL"), ("undecided", False, "UNDECIDED")],
)
def test_the_verdict_is_the_verifications(status, strict, verdict):
    check = Check("circuit", "size", status, "why", {"outcomes": "01" * 500_000, "bit": 0})
    page = Page(Library(), Verification((check,), strict=strict))
    assert page.text.startswith(verdict)
    assert "why" in page.text.partition("Open a line")[0]
    assert "has all 1,000,000 characters" in page.text
    assert len(page.source) < 60_000


@pytest.mark.parametrize(
    ("old", "new", "reason"),
    [
        ("MX(0.0625) 0 1", "M(0.0625) 0 1", "No block structure: detector D3"),
        ("stabilizers = [", 'stabilizers = ["Z0"]\n# ', "No blocks: code 'pair' is not a"),
    ],
)
def test_a_library_without_a_model_says_why(old, new, reason):
    page = Page(changed(old, new))
    assert page.text.startswith("FAIL")
    assert reason in page.text
    assert "Span 1" not in page.text
    assert "× 3" in page.text


def test_a_gadget_whose_contract_cannot_be_derived():
    gadget = Gadget("bare", "RX 0 1", outputs=[Port(Code(2, ["ZZ"]), [0, 1])], action="RX 0")
    program = Program(
        [Call(gadget, [], ["a"]), Call(Gadget("drop", "", inputs=gadget.outputs), ["a"])]
    )
    page = Page(Library(programs=[program]))
    assert "No blocks: " in page.text
    assert "No block structure: " in page.text


@pytest.mark.parametrize(
    ("circuit", "verdict", "part"),
    [
        # A flip after a reset reaches the next measurement, and so the two pieces that follow.
        (memory_circuit(), "PASS", "Span 2, bandwidth 2"),
        (memory_circuit(rounds=10**12), "PASS", "each repeat is cut to 6"),
        ("H 0\nM 0\nDETECTOR rec[-1]", "FAIL", "nothing is drawn: "),
        ("HERALDED_ERASE(0.1) 0\nDETECTOR rec[-1]", "PASS", "Span 0"),
        ("", "UNDECIDED", "there is nothing to check"),
    ],
)
def test_circuits(circuit, verdict, part):
    page = Page(CutOnce(as_circuit(circuit)), data=None)
    assert page.text.startswith(verdict)
    assert part in page.text


def test_thousands_of_calls_and_many_gadgets_give_a_short_page_that_says_so():
    gadgets = parse_library(LIBRARY).gadgets
    copies = [gadgets["check"].replace(name=f"check{k}") for k in range(40)]
    rounds = [Call(copies[k % 40], ["a"]) for k in range(3000)]
    calls = [Call(gadgets["start"], [], ["a"]), *rounds, Call(gadgets["read"], ["a"])]
    failure = Check("gadget check39", "action", "fail", "false")
    page = Page(Library(programs=[Program(calls)]), Verification((failure,)))
    for part in ("2,942 calls after", "first 120 calls", "Span 1,", "Only 30 of the 42 gadgets"):
        assert part in page.text
    assert "check39 fail 1 in, 1 out" in page.text
    assert len(page.source) < 200_000


@pytest.mark.parametrize(
    "name",
    ['<b id="x">&amp;', "</title></svg><script>", '"onx="1', "{{7*7}}{%", "a\u202e\x1b\ud800"],
)
def test_names_stay_text(name):
    def page(text):
        block = [Port(Code(2, ["ZZ"], name=text), [0, 1])]
        start = Gadget(text, "X_ERROR(0.1) 0\nMZZ 0 1", outputs=block, action="RX 0")
        read = Gadget(f"{text}.", "M(0.1) 0 1", inputs=block)
        calls = [Call(start, [], [text]), Call(read, [text], name=text.replace(" ", ""))]
        library = Library(programs=[Program(calls, name=f"{text}..")])
        own = [Check(text, text, "fail", text, {text: [text]}), Fact(text, "span", text)]
        result = edem_ref.verify(library).extended([*own, Fact(text, text, text)])
        return Page(library, result, name=text, data=None)

    odd = page(name)
    assert odd.skeleton == page("plain").skeleton
    assert odd.text.count(name.encode("unicode_escape").decode()) > 15
    assert odd.source.count("</title>") == page("plain").source.count("</title>")


def test_nested_repeats_of_nothing_end():
    program = Program([])
    for _ in range(30):
        program = Program([Call(program, repeat=10**18)])
    assert "Only 12 of the 31 programs" in Page(Library(programs=[program]), Verification()).text


def test_the_command_writes_the_page_of_a_failing_file(tmp_path):
    source, page = tmp_path / "pair.toml", tmp_path / "page.html"
    source.write_text(LIBRARY.replace('outcomes = ["m0"]', 'outcomes = ["m0 + 1"]'))
    assert run("verify", source, "--report", page).returncode == 1
    text = page.read_text(encoding="utf-8")
    assert "<title>FAIL: pair.toml</title>" in text
    assert hashlib.sha256(source.read_bytes()).hexdigest() in text
    assert "1 when repeated" in text


def test_a_small_input_does_not_load_numba():
    script = (
        "import json, sys, edem_ref\n"
        "from edem_ref.report.verification_page import verification_page\n"
        "library = edem_ref.load('surface:3')\n"
        "verification_page(library, edem_ref.verify(library), name='')\n"
        "print(json.dumps(list(sys.modules)))"
    )
    loaded = json.loads(subprocess.check_output([sys.executable, "-c", script], timeout=300))
    assert {"jinja2", "numba", "matplotlib"}.intersection(loaded) == {"jinja2"}


def test_a_picture_has_the_matrix_and_loses_no_one_when_it_is_scaled():
    def dark(matrix):
        data = base64.b64decode(matrix_picture(matrix).source.partition(",")[2])
        return imread(io.BytesIO(data))[:, :, 0] < 0.5

    matrix = np.random.default_rng(0).integers(2, size=(7, 13))
    assert np.array_equal(dark(matrix), matrix)
    corners = coo_matrix(([1, 1], ([0, 9999], [10**7 - 1, 0])), shape=(10_000, 10**7))
    assert np.argwhere(dark(corners)).tolist() == [[0, 439], [109, 0]]


def programs():
    files = [edem_ref.load(CODES / f"{name}.toml") for name in ("lattice_surgery", "repetition")]
    yield from (p for library in files for p in library.programs.values() if p.closed)
    yield edem_ref.load("toric:2", noise="xz").program("cnot", rounds=2)
    for seed in range(12):
        yield random_program(Choices.seeded("report", seed), disjoint=True, max_steps=2)
    for choices in (Choices.seeded("framed report", seed) for seed in range(4)):
        yield with_frames(choices, random_program(choices, max_steps=2))


def test_both_engines_draw_the_same(monkeypatch):
    for program in programs():
        monkeypatch.setattr(structures, "is_small", lambda _: True)
        dense = structures.block_structure(program)
        monkeypatch.setattr(structures, "is_small", lambda _: False)
        assert structures.block_structure(program) == dense
        found = program_span(program)
        assert (dense.span, dense.bandwidth, dense.num_blocks) == (
            found.span,
            found.bandwidth,
            found.blocks,
        )
        for gadget in program.gadget_counts:
            model = edem_ref.edem(gadget, approximate_disjoint_errors=True)
            for name, block in sparse_blocks(gadget).items():
                assert np.array_equal(block.toarray(), getattr(model, name)), (gadget, name)


def test_in_a_graph_no_boxes_overlap_and_each_line_joins_two_ports():
    for program in programs():
        graph = program_graph(program)
        for a, b in combinations(graph.boxes, 2):
            apart = a.x + a.width < b.x or b.x + b.width < a.x
            assert apart or a.y + a.height < b.y or b.y + b.height < a.y
        leaving = [(box.x + box.width, y) for box in graph.boxes for y in box.outputs]
        entering = [(box.x, y) for box in graph.boxes for y in box.inputs]
        assert sorted((line.start, line.y) for line in graph.lines) == sorted(leaving)
        assert sorted((line.stop, line.y) for line in graph.lines) == sorted(entering)
        assert all(line.start < line.stop for line in graph.lines)
