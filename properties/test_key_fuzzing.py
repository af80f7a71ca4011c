"""Libraries that are well formed as text, with odd values. Each is refused or gets right answers.

Damage to the text itself, as in `test_parser_fuzzing`, seldom gets past the parser.
"""

import json
import random
import re
import tomllib
from contextlib import suppress

import pytest
import stim
from hypothesis import given
from hypothesis import strategies as st

import edem_ref
from edem_ref import EdemError
from edem_ref.files.library_reader import parse_library
from edem_ref.files.library_writer import library_data, library_text
from edem_ref.files.schema import CallEntry, CodeEntry, GadgetEntry, ProgramEntry
from properties.budget import examples
from tests.files.whole_libraries import DEQ, FRAMED
from tests.stim_judge import assert_same_dem

HUGE = 10**20
SUMS = ["0", "1", "m0", "m1", "m0 + m1", "m0 + 1", "v0.0", "m0 + v0.0", "derive", "m9", ""]
OUTCOMES = ["0", "1", "a.0", "b.0", "a.0 + b.0", "a.1", "a[*].0", "a[-1].0", "c.0", "m0", ""]
PAULIS = ["X0", "Z0", "Y0", "-X0", "I", "X", "X1", "X0*Z0", "iX", f"X{HUGE}", ""]
TAGS = [[], ["a", "b"], *([tag] for tag in ("", "a]b", "a\nb", "\\", "é", "\ud800", "\0", "#"))]
COUNTS = [0, 1, 2, 3, -1, HUGE]

CODE_KEYS = {
    "gauge_qubits": COUNTS,
    "logicals": [None, [], [["X2", "Z2"]], [["X0", "Z0"]]],
    "stabilizers": [[], ["-Z0*Z1"], ["Z0*Z1", "Z2"], ["Z0*Z1", "-Z0*Z1"], ["I"]],
}
GADGET_KEYS = {
    "realization": [
        *("", "M 0 1", "MXX 0 1\nM 0", "M(1) 0 1", "SWAP 0 2\nM 0 1", "CX 2 0 2 1\nMZZ 0 1"),
        *("MZZ(0.5) 0 1\nCX rec[-1] 0", "CX sweep[0] 0\nM 0 1", "REPEAT 3 {\nMZZ(0.1) 0 1\n}"),
        "M 0 1\nOBSERVABLE_INCLUDE(0) X0",
    ],
    "action": [None, "derive", "Derive", "", "I 0", "M 0", "R 0", "H 0"],
    "outcomes": ["derive", "m0", [], *([text] for text in SUMS)],
    "byproduct": [None, {}, {"X0": "m0", "X": "m0"}, *({p: s} for p in PAULIS for s in SUMS[1:4])],
    "detectors": [None, [], *([text] for text in SUMS)],
    "syndromes": [None, [], [[]], *([[text]] for text in SUMS)],
    "success": [[text] for text in SUMS],
    "partial": [True, False],
    "allow_missing": [True, False],
    "piece": [True, False],
    "distance": COUNTS,
}
CALL_KEYS = {
    "order": [None, [], [0], [1], [-1], [HUGE], [0, 0], [1, 0]],
    "tags": TAGS,
    "outcome_tags": TAGS,
    "repeat": [0, 1, 2, 7],
    "shift": [[1], [0, 0, 0, 1], [0, 0, 0, -1]],
}
PAULI_KEYS = {"pauli": PAULIS, "block": ["a", "b", "c", ""], "when": [0, 1, *OUTCOMES]}
PROGRAM_KEYS = {"distance": COUNTS, "observables": [None, [], *([text] for text in OUTCOMES)]}

DEQ_LINES = [
    *("PROPAGATE LX0 FROM IN0.LX0", "PROPAGATE OUT0.LZ0 FROM IN0.LZ0 M0 FLIP", "VIRTUAL LY0"),
    *("READOUT M0 IN0.LX0", "CONDITIONAL M0 LX0", "CONDITIONAL rec[-1] Y0 0", "CHECK rec[-1]"),
    *("STABILIZER X0*X1", "H 0", "MPAD 1", "CX rec[-1] 0", "DETECTOR rec[-1]", "REPEAT 2 { }"),
]


def changed_keys(rng):
    library = tomllib.loads(FRAMED)
    program = library["programs"]["memory"]
    entries = [(library["codes"]["pair"], CODE_KEYS), (program, PROGRAM_KEYS)]
    entries += [(gadget, GADGET_KEYS) for gadget in library["gadgets"].values()] * 2
    entries += [(call, PAULI_KEYS if "pauli" in call else CALL_KEYS) for call in program["calls"]]
    for entry, keys in rng.sample(entries, rng.randint(1, 2)):
        key = rng.choice(list(keys))
        entry[key] = rng.choice(keys[key])
    if rng.random() < 0.2:
        pauli = {key: rng.choice(values[:4]) for key, values in PAULI_KEYS.items()}
        program["calls"].insert(rng.randrange(len(program["calls"])), pauli)
    if rng.random() < 0.2:
        library["programs"]["outer"] = {"calls": [{"gadget": "memory", "repeat": 3}]}
    return json.dumps(library)


def changed_statement(rng):
    lines = DEQ.split("\n")
    place = rng.choice([n for n, line in enumerate(lines) if re.search(r"^ .*\d.*[^{]$", line)])
    line = lines[place]
    digits = rng.choice(list(re.finditer(r"\d+", line)))
    renumbered = f"{line[: digits.start()]}{rng.choice([*COUNTS, 2**32])}{line[digits.end() :]}"
    options = ["", f"{line}\n{line}", f"{line} FLIP", f"{line}\n{rng.choice(DEQ_LINES)}"]
    lines[place] = rng.choice([*options, renumbered, renumbered])
    return "\n".join(lines)


CHANGES = {"json": changed_keys, "deq": changed_statement}


def attempt(function, *arguments, **options):
    with suppress(EdemError):
        return function(*arguments, **options)


def judge(path, text):
    """Whether the library got as far as a comparison with Stim."""
    path.write_text(text)
    if not (library := attempt(edem_ref.load, path)):
        return False
    written = library_text(library).encode()
    assert library_text(parse_library(written.decode())).encode() == written
    program = library.program()
    fast, dense = (attempt(edem_ref.compose, program, engine=e) for e in ("fast", "dense"))
    assert (fast is None) == (dense is None)
    circuit = attempt(program.to_stim)
    if (found := attempt(edem_ref.distance, program)) and found.witness:
        stim.Circuit(found.witness_text())
    if not edem_ref.verify(library).ok or fast is None:
        return False
    edem_ref.confirm(library_data(library), edem_ref.certify(library))
    for model in (fast, dense):
        assert_same_dem(model.to_stim(), circuit.detector_error_model())
    return True


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("keys")


@pytest.mark.parametrize("suffix", CHANGES)
@examples(40)
@given(seed=st.integers(0, 2**32))
def test_odd_values_are_refused_or_give_stims_model(folder, suffix, seed):
    judge(folder / f"a.{suffix}", CHANGES[suffix](random.Random(seed)))


@pytest.mark.parametrize("suffix", CHANGES)
def test_some_changed_libraries_reach_stim_and_some_do_not(folder, suffix):
    texts = (CHANGES[suffix](random.Random(seed)) for seed in range(10))
    assert {judge(folder / f"b.{suffix}", text) for text in texts} == {True, False}


def test_every_key_of_format_2_is_changed():
    fields = [e.model_fields.items() for e in (CodeEntry, GadgetEntry, CallEntry, ProgramEntry)]
    new = {key for items in fields for key, field in items if field.json_schema_extra}
    assert new <= {*CODE_KEYS, *GADGET_KEYS, *CALL_KEYS, *PAULI_KEYS, *PROGRAM_KEYS}
