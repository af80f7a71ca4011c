"""Byproducts and conditional Paulis as they are written down, saved and refused."""

import numpy as np
import pytest

import edem_ref
from edem_ref import ConditionalPauli, InputError
from edem_ref.files.library_reader import parse_library
from edem_ref.files.library_writer import library_text
from edem_ref.windows import Window
from tests.frame_samples import (
    END,
    HOP,
    IDLE,
    READ,
    SIGNED,
    START,
    copying,
    line,
)
from tests.samples import CODES

TELEPORTATION = (CODES / "teleportation.toml").read_text(encoding="utf-8")
PAULI = '{ pauli = "X0", block = "c", when = "z.0" }'
PLACE = r"line \d+, programs.teleport.calls\[6\]"


@pytest.mark.parametrize(
    ("new", "message"),
    [
        ('{ pauli = "X0", block = "b", when = "z.0" }', ".inputs: block 'b' is used twice"),
        ('{ pauli = "X0", block = "d" }', ".block: unknown block 'd'"),
        ('{ pauli = "X2", block = "c" }', ".pauli: 'X2' names qubit 2, of only 2 qubits"),
        ('{ pauli = "X0", block = "c", when = "z.2" }', ".when: .*'measure_z' has 2 outcomes"),
        ('{ pauli = "X0", block = "c", when = "y.0" }', ".when: .*unknown call 'y'"),
        ('{ pauli = "X0", block = "c", when = "z" }', ".when: bad term 'z'"),
        ('{ pauli = "X0" }', ": the key 'block' is missing"),
        ('{ pauli = "X0", block = "c", repeat = 2 }', ".repeat: a conditional Pauli has only"),
        ('{ gadget = "extract", inputs = ["c"], when = "z.0" }', ".when: only a 'pauli' has"),
        ('{ inputs = ["c"] }', ": the key 'gadget' is missing"),
    ],
)
def test_a_bad_conditional_pauli_is_refused_with_its_place(new, message):
    with pytest.raises(InputError, match=PLACE + message):
        parse_library(TELEPORTATION.replace(PAULI, new))


def test_a_condition_on_a_later_call_is_refused_with_its_place():
    measure = '{ gadget = "measure_z", inputs = ["b"], name = "z" }'
    text = TELEPORTATION.replace(f"{measure},\n  {PAULI}", f"{PAULI},\n  {measure}")
    line_number = text[: text.index(PAULI)].count("\n") + 1
    message = rf"line {line_number}, .*calls\[5\].when: .*'z' is calls\[6\], which comes later"
    with pytest.raises(InputError, match=message):
        parse_library(text)


@pytest.mark.parametrize(
    ("byproduct", "message"),
    [
        ({"X1": "m0"}, "byproduct.X1: 'X1' names qubit 1, of only 1 qubit"),
        ({"X0": "m2"}, "byproduct.X0: bad term 'm2'"),
        ({"X0": "v0.0"}, "byproduct.X0: a byproduct takes only outcomes"),
        ({"X0": "m0", "X": "m1"}, "listed twice"),
        (["X0"], "byproduct: expected Mapping"),
    ],
)
def test_a_bad_byproduct_is_refused(byproduct, message):
    with pytest.raises(InputError, match=message):
        IDLE.replace(byproduct=byproduct)


@pytest.mark.parametrize("suffix", [".toml", ".json", ".edem"])
def test_frames_are_saved(suffix, tmp_path):
    program = line(START, HOP, ConditionalPauli("Z0", "a"), HOP, END, observables=["z.0 + 1"])
    edem_ref.save(program, path := tmp_path / f"hops{suffix}")
    again = edem_ref.load(path)
    assert library_text(again) == library_text(program)
    assert library_text(again).startswith("format = 2")
    assert sorted(again.gadgets) == ["end", "hop", "start"]
    assert np.array_equal(*(edem_ref.compose(p).priors for p in (program, again.program())))
    assert library_text(line(SIGNED, READ)).startswith("format = 1")


def test_a_program_that_could_not_be_loaded_again_is_not_saved(tmp_path):
    with pytest.raises(InputError, match="only conditional Paulis touch block"):
        edem_ref.save(Window(copying(), [3]).restriction, tmp_path / "pauli.toml")
    assert not list(tmp_path.iterdir())
