"""A piece of a cut circuit says so in its data, and is never taken for a gadget."""

import json
import tomllib
from pathlib import Path

import pytest
import stim

import edem_ref
from edem_ref import Code, Gadget, InputError, Library, Port
from edem_ref.files.library_reader import parse_library
from edem_ref.files.library_writer import library_data, library_text
from tests.samples import refusal, run
from tests.stim_judge import assert_same_dem

STORED = Path(__file__).parents[1] / "stored"
CHAIN = STORED / "format3" / "chain.stim"
FILES = [
    *(f"format3/chain.{suffix}" for suffix in ("stim", "toml", "json", "edem")),
    *(f"format1/pieces.{suffix}" for suffix in ("toml", "edem")),
]


@pytest.mark.parametrize("name", FILES)
def test_a_piece_has_no_distance_and_its_program_has(name):
    library = edem_ref.load(STORED / name)
    assert len(library.gadgets) == 3
    for gadget in library.gadgets.values():
        assert "is a piece of a cut circuit" in refusal(InputError, edem_ref.distance, gadget)
    assert edem_ref.distance(library).upper == 2
    model = stim.Circuit.from_file(CHAIN).detector_error_model()
    assert_same_dem(edem_ref.compose(library.program()), model)
    assert library_data(library) == json.loads(CHAIN.with_suffix(".json").read_text())


@pytest.mark.parametrize("name", FILES)
def test_one_certificate_confirms_the_pieces_in_every_format(name):
    result = run("confirm", str(STORED / name), str(CHAIN.with_suffix(".certificate.json")))
    assert (result.returncode, result.stdout.split()[-1]) == (0, "CONFIRMED")


def test_other_names_change_no_verdict(tmp_path):
    text = CHAIN.with_suffix(".toml").read_text()
    for number in range(3):
        text = text.replace(f"piece{number}", f"round{number}").replace(
            f"cut{number}", f"c{number}"
        )
    (tmp_path / "renamed.toml").write_text(text)
    for options in (["--gadget", "round1"], ["--all-rounds"]):
        result = run("distance", "renamed.toml", *options, cwd=tmp_path)
        assert (result.returncode, result.stdout) == (2, "")
        assert "of a cut circuit" in result.stderr
    before, after = (
        [(check.status, check.message, check.witness) for check in edem_ref.verify(library).checks]
        for library in (edem_ref.load(CHAIN), parse_library(text))
    )
    assert before == after


def test_a_distance_that_a_piece_claims_is_undecided():
    result = edem_ref.verify(edem_ref.load(CHAIN).gadgets["piece1"].replace(distance=1))
    assert result.verdict == "undecided"
    assert "is a piece of a cut circuit" in result.problems[-1].message


def test_a_piece_stays_one_until_it_speaks_of_logical_qubits(tmp_path):
    edem_ref.save(edem_ref.cut("R 0\nM 0\nM 0\nDETECTOR rec[-1] rec[-2]"), tmp_path / "bare.edem")
    piece = edem_ref.load(tmp_path / "bare.edem", noise="xz").gadgets["piece0"]
    assert piece.piece and piece.replace(name="other").piece
    assert not piece.replace(action="").piece and not piece.replace(action="derive").piece
    block = [Port(Code(1), [0])]
    assert not Gadget("g", "M 0", outputs=block, byproduct={"X0": "m0"}, piece=True).piece


def test_a_gadget_with_the_name_of_a_piece_is_saved_as_what_it_is():
    block = [Port(Code(1, name="cut0"), [0])]
    gadget = Gadget("piece0", "X_ERROR(0.1) 0", inputs=block, outputs=block)
    again = parse_library(library_text(Library(gadgets=[gadget])))
    assert edem_ref.distance(again, gadget="piece0").upper == 1
    assert tomllib.loads(library_text(Library(gadgets=[gadget.replace(name="g")])))["format"] == 1


OLD = """
format = 2
codes.cut0 = { qubits = 1 }
[gadgets.piece1]
outputs = [{ code = "cut0", qubits = [0] }]
realization = "M 0"
"""


@pytest.mark.parametrize(
    ("old", "new", "piece"),
    [
        ("format = 2", "format = 1", True),
        ("piece1", "piece12_2", True),
        ("cut0", "cut10_2", True),
        ("format = 2", "format = 3", False),
        ("piece1", "piece1a", False),
        ("cut0", "cut0a", False),
        ("qubits = 1", 'qubits = 1, logicals = [["X", "Z"]]', False),
        ("realization", 'byproduct = { Z0 = "m0" }\nrealization', False),
        ("realization", 'action = "R 0"\nrealization', False),
        ("realization", "piece = false\nrealization", False),
    ],
)
def test_older_formats_show_a_piece_by_its_names(old, new, piece):
    (gadget,) = parse_library(OLD.replace(old, new)).gadgets.values()
    assert gadget.piece == piece


def test_a_gadget_without_ports_has_a_distance_whatever_its_name():
    library = parse_library("""format = 2
        [gadgets.piece7]
        realization = "R 0 1 2\\nM(0.1) 0 1 2"
        outcomes = ["m2"]
        detectors = ["m0 + m1", "m1 + m2"]
        distance = 3""")
    assert edem_ref.distance(library, gadget="piece7").upper == 3
    assert edem_ref.verify(library).ok
