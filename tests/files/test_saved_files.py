"""Files as editors and operating systems save them read like clean ones."""

import codecs
import re

import pytest

import edem_ref
from edem_ref.files.library_reader import parse_library
from edem_ref.files.library_writer import library_data, library_text
from tests.files.whole_libraries import DEQ, FRAMED
from tests.samples import LIBRARY, memory_circuit, refusal

TEXTS = {
    ".stim": f"# Schrödinger\n{memory_circuit()}\n",
    ".toml": f"# Schrödinger\n{FRAMED}",
    ".json": library_text(parse_library(FRAMED), "json"),
    ".deq": f"# Schrödinger\n{DEQ}",
}
FORMS = {
    "mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 big-endian": lambda text: codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
    "utf-16 without a mark": lambda text: text.encode("utf-16-le"),
    "utf-32": lambda text: text.encode("utf-32"),
    "code page": lambda text: text.encode("cp1252"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "tabs": lambda text: re.sub(r"^ +", "\t", text, flags=re.MULTILINE).encode(),
    "blank lines": lambda text: ("\n" + text.replace("\n", " \n\n")).encode(),
    "no final newline": lambda text: text.rstrip().encode(),
}


def loaded(path, data):
    path.write_bytes(data)
    return library_data(edem_ref.load(path))


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("suffix", TEXTS)
def test_each_way_of_saving(tmp_path, suffix, form):
    clean = loaded(tmp_path / f"clean{suffix}", TEXTS[suffix].encode())
    assert loaded(tmp_path / f"my saved file{suffix.upper()}", FORMS[form](TEXTS[suffix])) == clean


def test_lower_case_and_tabs_between_words(tmp_path):
    typed = TEXTS[".stim"].lower().replace(" ", "\t")
    assert loaded(tmp_path / "a.stim", typed.encode()) == loaded(
        tmp_path / "b.stim", TEXTS[".stim"].encode()
    )
    dense = LIBRARY.replace("X0*X1", "xx").replace('"X0"', '"x_"').lower()
    assert library_data(parse_library(dense)) == library_data(parse_library(LIBRARY))


def test_a_code_page_is_not_guessed_where_it_has_a_meaning(tmp_path):
    path = tmp_path / "names.toml"
    path.write_bytes(LIBRARY.replace('name = "x"', 'name = "é"').encode("cp1252"))
    with pytest.raises(edem_ref.InputError, match="line 40: this text is not UTF-8"):
        edem_ref.load(path)


@pytest.mark.parametrize(
    ("suffix", "old", "new", "said"),
    [
        (".toml", 'action = "derive"', 'action = "Derive "', 'action: write exactly "derive", not'),
        (".toml", 'outcomes = "derive"', 'outcomes = "m0"', "outcomes: must be a list of parities"),
        (".json", "first", r"\ud83d", r"\ud83d is only half of a character"),
        (".json", "first", r"\\ud83d\uDE00", r"\uDE00 is only half of a character"),
        (".deq", DEQ, "", "the file has no CODE"),
        (".deq", DEQ, "[" * 1_000_000, "syntax error"),
    ],
    ids=range(6),
)
def test_a_slip_is_named(tmp_path, suffix, old, new, said):
    data = TEXTS[suffix].replace(old, new).encode()
    assert said in refusal(edem_ref.InputError, loaded, tmp_path / f"a{suffix}", data)


def test_json_may_escape_a_character_in_two_halves(tmp_path):
    text = TEXTS[".json"].replace("first", r"\ud83d\ude00 \\ud83d")
    call = loaded(tmp_path / "a.json", text.encode())["programs"]["memory"]["calls"][2]
    assert call["tags"] == ["😀 \\ud83d"]


def test_a_missing_file_gets_the_nearest_name(tmp_path):
    (tmp_path / "memory.stim").touch()
    with pytest.raises(edem_ref.InputError, match=r"no such file; did you mean 'memory\.stim'"):
        edem_ref.load(tmp_path / "memroy.stim")
