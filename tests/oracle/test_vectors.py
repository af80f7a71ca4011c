"""The test vectors, judged from their JSON alone, and the comparison modulo representatives."""

import json
import os

import jsonschema
import numpy as np
import pytest
import stim
from scipy.sparse import csc_matrix

import edem_ref
from edem_ref.core import gf2
from edem_ref.files.library_reader import parse_library
from edem_ref.oracle.generators.choices import Choices
from edem_ref.oracle.generators.programs import random_program
from edem_ref.oracle.vectors.contents import KINDS
from edem_ref.oracle.vectors.freedom import edem_differences, edem_forms
from edem_ref.oracle.vectors.writing import write_vectors
from edem_ref.programs.program import as_program
from edem_ref.windows import chain_span, program_span
from tests.oracle.vector_reader import Reader
from tests.samples import run
from tests.stim_judge import assert_same_dem
from tests.verification.gadget_judge import false_claims


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    path = tmp_path_factory.mktemp("vectors") / "new" / "folder"
    write_vectors(path)
    return path


@pytest.fixture(scope="module")
def vectors(folder):
    files = {kind: json.loads((folder / f"{kind}.json").read_text()) for kind in KINDS}
    return {kind: {v["name"]: v for v in file["vectors"]} for kind, file in files.items()}


def library_of(vector, key="library"):
    return parse_library(json.dumps(vector[key]), "json")


def as_bits(rows, width):
    return gf2.bits([list(map(int, row)) for row in rows]).reshape(len(rows), width)


def as_stim(dem):
    lines = [f"detector D{d}" for d in range(dem["detectors"])]
    lines += [f"logical_observable L{k}" for k in range(dem["observables"])]
    for m in dem["mechanisms"]:
        targets = [f"D{d}" for d in m["detectors"]] + [f"L{k}" for k in m["observables"]]
        lines.append(f"error({m['probability']}) {' '.join(targets)}")
    return stim.DetectorErrorModel("\n".join(lines))


def assert_is_stims(dem, circuit, **options):
    theirs = stim.DetectorErrorModel()
    for line in circuit.detector_error_model(**options).flattened():
        # The vectors have no coordinates.
        theirs.append(line.type, line.args_copy() * (line.type == "error"), line.targets_copy())
    assert_same_dem(as_stim(dem), theirs)


def test_each_file_fits_the_schema_and_a_changed_one_does_not(folder):
    schema = json.loads((folder / "schema.json").read_text())
    jsonschema.Draft202012Validator.check_schema(schema)
    validator = jsonschema.Draft202012Validator(schema)
    for kind in KINDS:
        file = json.loads((folder / f"{kind}.json").read_text())
        assert validator.is_valid(file), kind
        assert len({vector["name"] for vector in file["vectors"]}) == len(file["vectors"]) >= 10
        first = file["vectors"][0]
        file["vectors"] = [first]
        assert not validator.is_valid(file | {"format": 2})
        del first[list(first)[-1]]
        assert not validator.is_valid(file), kind


def test_the_command_writes_the_same_bytes_and_leaves_other_files(folder, tmp_path):
    (tmp_path / "notes.json").write_text("mine")
    (tmp_path / "flat.json").write_text('{"title": "edem-ref test vectors", "format": 0}')
    result = run("vectors", "-o", tmp_path, env=os.environ | {"PYTHONHASHSEED": "7"})
    assert (result.returncode, result.stdout) == (0, "")
    expected = {path.name: path.read_bytes() for path in folder.iterdir()} | {"notes.json": b"mine"}
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == expected


@pytest.mark.parametrize("name", ["schema.json", "windows.json"])
def test_a_foreign_file_with_one_of_our_names_stops_everything(tmp_path, name):
    (tmp_path / name).write_text('{"title": "mine"}')
    with pytest.raises(edem_ref.InputError, match=f"{name} is not a file of edem-ref's"):
        write_vectors(tmp_path)
    assert [(p.name, p.read_text()) for p in tmp_path.iterdir()] == [(name, '{"title": "mine"}')]
    with pytest.raises(edem_ref.InputError, match="not a folder"):
        write_vectors(tmp_path / name)


def test_the_flat_models_are_stims(vectors):
    for vector in vectors["flat"].values():
        circuit, approximate = (
            stim.Circuit(vector["circuit"]),
            vector["approximate_disjoint_errors"],
        )
        assert_is_stims(vector["dem"], circuit, approximate_disjoint_errors=approximate)
        if approximate:
            with pytest.raises(ValueError, match="approximate_disjoint_errors"):
                circuit.detector_error_model()


def test_the_composed_models_are_stims(vectors):
    closed = [vector for vector in vectors["compositions"].values() if vector["dem"]]
    assert len(closed) >= 5
    for vector in closed:
        assert_is_stims(vector["dem"], library_of(vector).programs[vector["program"]].to_stim())


def test_all_that_is_not_rejected_verifies(vectors):
    for kind in ("gadgets", "compositions", "windows", "spans"):
        for name, vector in vectors[kind].items():
            assert edem_ref.verify(library_of(vector), strict=True).ok, name


@pytest.mark.claim(
    "rem:rfe-representatives",
    kind="example",
    scope="each EDEM of the test vectors, raw and compressed, against Stim's randomised flips",
)
@pytest.mark.parametrize("compressed", [False, True])
@pytest.mark.parametrize("kind", ["gadgets", "compositions", "windows"])
def test_exactly_the_other_representatives_are_accepted(vectors, kind, compressed):
    unequal = 0
    for name, vector in vectors[kind].items():
        if not vector["edem"]:
            continue
        form, reader = vector["edem"]["compressed" if compressed else "raw"], Reader(vector)
        theirs = reader.blocks(form, compressed)
        assert edem_differences(vector, theirs, compressed=compressed) == [], name
        unequal += any(
            (block != as_bits(form["blocks"][key], block.shape[1])).any()
            for key, block in theirs.items()
        )

        nothing = reader.nothing(compressed)
        free = as_bits(form["free"], nothing.shape[1])
        assert len(free) <= 40
        assert np.array_equal(gf2.row_reduce(nothing)[0], free), name
        rows = [(letter, row) for letter in "DOVB" for row in range(form["rows"][letter])]
        fixed = [(letter, row) for letter in "DOVB" for row in form["fixed"][letter]]
        assert fixed == [row for row, bits in zip(rows, nothing.T, strict=True) if not bits.any()]
        assert len(form["fixed"]["D"]) == form["rows"]["D"]

        # One changed bit in each block. A column B counts if an attainable input has it.
        attainable = as_bits(form["attainable"], form["columns"]["B"])
        for key, block in theirs.items():
            if block.size:
                row, column = reader.random.integers(block.shape)
                changed = block.copy()
                changed[row, column] ^= 1
                unit = gf2.identity(len(rows))[rows.index((key[0], row))]
                harmless = key[2] != "V" and gf2.in_row_space(unit, nothing)
                harmless |= key[2] == "B" and not attainable[:, column].any()
                found = edem_differences(vector, theirs | {key: changed}, compressed=compressed)
                assert (not found) == harmless, (name, key, row, column)
    assert unequal, "the reader's representatives are all ours, so this showed nothing"


def test_a_random_outcome_is_free_only_together_with_its_partner(vectors):
    vector = vectors["gadgets"]["random_outcome"]
    model = edem_ref.edem(library_of(vector).gadgets["random_outcome"])
    assert edem_differences(vector, model, compressed=False) == []
    outcome = {"O_F": model.O_F ^ 1}
    logical_x = {"B_F": model.B_F ^ gf2.bits([[1], [0]])}
    assert edem_differences(vector, model.blocks | outcome | logical_x) == []
    for half in (outcome, logical_x):
        assert len(edem_differences(vector, model.blocks | half)) == len(model.priors)


def test_compressing_the_inner_wires_gives_a_representative():
    # This is the paper's claim about sections, on programs that the vectors do not have.
    for seed in range(15):
        program = random_program(Choices.seeded("vectors", seed), closed=False, max_steps=2)
        vector, raw = {"edem": edem_forms(program)}, edem_ref.edem(program, compressed=False)
        enter = gf2.direct_sum(code.section for code in program.input_codes)
        leave = gf2.direct_sum(code.presentation_map for code in program.output_codes)
        blocks = {k: gf2.product(b, enter) if k[2] == "B" else b for k, b in raw.blocks.items()}
        blocks = {k: gf2.product(leave, b) if k[0] == "B" else b for k, b in blocks.items()}
        assert edem_differences(vector, blocks) == [], seed


def test_a_candidate_may_be_in_any_usual_form_and_a_malformed_one_is_refused(vectors):
    vector = vectors["gadgets"]["idle"]
    blocks = edem_ref.edem(as_program(library_of(vector).gadgets["idle"])).blocks
    for convert in (csc_matrix, np.ndarray.tolist, lambda block: block.astype(bool)):
        assert edem_differences(vector, {key: convert(b) for key, b in blocks.items()}) == []
    assert edem_differences(vector, blocks | {"B_F": blocks["B_F"].T}) == [
        "B_F has the shape (4, 3), and must have (3, 4)"
    ]
    assert edem_differences(vector, blocks | {"V_V": ["0"]}) == [
        "virtual syndrome 0: V_V differs in row 0, and the contract fixes it"
    ]
    for wrong in (["2"], ["x"], ["1", "10"], 1, [1], [[0.5]], None, "1"):
        with pytest.raises(edem_ref.InputError, match=r"^V_V.*: (expected|0\.5 is not)"):
            edem_differences(vector, blocks | {"V_V": wrong})
    with pytest.raises(edem_ref.InputError, match="no block D_B"):
        edem_differences(vector, {"D_F": []})
    with pytest.raises(edem_ref.InputError, match="unknown block 'O_V'"):
        edem_differences(vector, blocks | {"O_V": []})
    with pytest.raises(edem_ref.InputError, match="has an 'edem'"):
        edem_differences(vectors["windows"]["gap_in_a_chain"], blocks)


def test_a_window_has_no_model_exactly_if_a_path_leaves_it_and_returns(vectors):
    for name, vector in vectors["windows"].items():
        inside, left, convex = set(), set(), True
        for number, call in enumerate(vector["network"]["calls"]):
            if number in vector["calls"]:
                convex &= left.isdisjoint(call["inputs"])
                inside.update(call["outputs"])
            elif (inside | left).intersection(call["inputs"]):
                left.update(call["outputs"])
        assert convex == bool(vector["edem"]), name
    assert sum(not vector["edem"] for vector in vectors["windows"].values()) == 2


def test_the_fast_level_finds_the_same_spans(vectors):
    for name, vector in vectors["spans"].items():
        library = library_of(vector)
        if "chain" in vector:
            assert chain_span(library.gadgets[vector["chain"]]).span == vector["span"], name
        else:
            found = program_span(library.programs[vector["program"]])
            expected = vector["span"], vector["bandwidth"], len(vector["blocks"])
            assert (found.span, found.bandwidth, found.blocks) == expected, name
    assert {vector["span"] for vector in vectors["spans"].values()} >= {0, 1, 2, 3, None}


def test_each_rejected_gadget_fails_for_its_reason_and_its_repair_passes(vectors):
    for name, vector in vectors["rejected"].items():
        wrong, right = library_of(vector), library_of(vector, "repaired")
        assert edem_ref.verify(wrong).failures[0].name == vector["reason"], name
        assert edem_ref.verify(right, strict=True).ok, name
        assert not false_claims(*right.gadgets.values()), name
        if not any(code.problems for code in wrong.codes.values()):
            assert vector["reason"] in false_claims(*wrong.gadgets.values()), name
