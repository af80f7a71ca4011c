"""Damaged input is read or refused with one of our errors, and never fails in another way."""

import io
import zipfile
from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

import edem_ref
from edem_ref.circuits.stim_text import as_circuit, circuit_text
from edem_ref.core.parity import Parity
from edem_ref.core.pauli import Pauli
from edem_ref.files.library_reader import parse_library
from edem_ref.files.library_writer import library_text
from edem_ref.programs.observable import Observable
from properties.budget import examples
from tests.files.whole_libraries import DEQ, FRAMED
from tests.samples import LIBRARY, memory_circuit

WORDS = [
    *("0", "1", "2", "-1", "7", "0.5", "1e999", "nan", "9" * 20, "true", "null"),
    *("m0", "v0.0", "x.0", "X0", "Z1", "rec[-1]", "sweep[0]"),
    *("REPEAT", "MPP", "MPAD", "E", "DETECTOR", "check", "memory", "repeat", "shift", "success"),
    *("derive", "pauli", "when", "CHECK", "READOUT", "FLIP", "IN0.S0", "LX0", "IMPORT", "@", "%"),
    *' \n\t\0#*+!.,=()[]{}"\\é²',
    '"""',
    "",
]
JSON = library_text(parse_library(LIBRARY), "json")
CIRCUIT = str(memory_circuit("repetition_code:memory", 2, 3))


@st.composite
def damaged(draw, original, pieces):
    """The original, with a few short stretches replaced."""
    rng = draw(st.randoms(use_true_random=True))
    for _ in range(rng.randint(1, 3)):
        start = rng.randrange(len(original))
        original = original[:start] + draw(pieces) + original[start + rng.choice([0, 1, 1, 2, 8]) :]
    return original


def use(path, data):
    path.write_bytes(data)
    with suppress(edem_ref.EdemError):
        program = edem_ref.load(path).program()
        edem_ref.compose(program, engine="fast").to_stim()
        program.to_stim()


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("fuzz")


@pytest.mark.parametrize(
    ("suffix", "text"),
    [("toml", LIBRARY), ("json", JSON), ("stim", CIRCUIT), ("toml", FRAMED), ("deq", DEQ)],
    ids=["toml", "json", "stim", "format 2", "deq"],
)
@examples(400)
@given(data=st.data())
def test_damaged_text_files(folder, suffix, text, data):
    use(folder / f"a.{suffix}", data.draw(damaged(text, st.sampled_from(WORDS))).encode())


@pytest.fixture(scope="module")
def analysed(folder):
    edem_ref.save(parse_library(LIBRARY), folder / "whole.edem")
    return (folder / "whole.edem").read_bytes()


@examples(300)
@given(data=st.data())
def test_a_damaged_archive_is_refused_or_whole(folder, analysed, data):
    (folder / "a.edem").write_bytes(data.draw(damaged(analysed, st.binary(max_size=2))))
    with suppress(edem_ref.InputError):
        dem = edem_ref.compose(edem_ref.load(folder / "a.edem").program(), engine="fast")
        assert (
            dem.to_stim()
            == edem_ref.compose(parse_library(LIBRARY).program(), engine="fast").to_stim()
        )


@examples(300)
@given(data=st.data())
def test_damaged_members_of_a_sound_archive(folder, analysed, data):
    buffer = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(analysed)) as old, zipfile.ZipFile(buffer, "w") as new:
        chosen = data.draw(st.sampled_from([name for name in old.namelist() if old.read(name)]))
        for name in old.namelist():
            content = bytearray(old.read(name))
            if name == chosen:
                content[data.draw(st.integers(0, len(content) - 1))] = data.draw(
                    st.integers(0, 255)
                )
            new.writestr(name, content)
    use(folder / "b.edem", buffer.getvalue())


@pytest.mark.parametrize(
    ("parse", "text"),
    [
        (Parity.parse, str),
        (Observable.parse, str),
        (lambda text: Pauli.parse(text, 3), str),
        (as_circuit, circuit_text),
    ],
    ids=["parity", "observable", "pauli", "circuit"],
)
@examples(300)
@given(st.lists(st.sampled_from(WORDS) | st.text(max_size=2), max_size=6).map("".join))
def test_what_is_read_is_written_and_read_again(parse, text, given_text):
    try:
        value = parse(given_text)
    except edem_ref.InputError:
        return
    assert parse(text(value)) == value
