"""Files of each released format still open. The files in tests/stored/ are never rewritten."""

import json
from pathlib import Path

import jsonschema
import pytest
import stim

import edem_ref
from edem_ref.files.library_writer import library_data
from edem_ref.files.schema import LibraryFile
from edem_ref.oracle.sweep.journal import read_records
from edem_ref.oracle.vectors.schema import json_schema
from tests.stim_judge import assert_same_dem

STORED = Path(__file__).parents[1] / "stored" / "format1"
SECOND = STORED.with_name("format2")


@pytest.mark.parametrize("suffix", ["toml", "json", "edem"])
def test_a_library(suffix):
    library, circuit = (
        edem_ref.load(STORED / f"pair.{suffix}"),
        stim.Circuit.from_file(STORED / "pair.stim"),
    )
    assert edem_ref.verify(library, strict=True).ok
    assert_same_dem(
        edem_ref.compose(library.program(), engine="fast"), circuit.detector_error_model()
    )


def test_a_certificate():
    files = (
        json.loads((STORED / name).read_text()) for name in ("pair.json", "pair.certificate.json")
    )
    confirmed = {s.subject for s in edem_ref.confirm(*files) if s.status == "confirmed"}
    assert confirmed == {"code pair", "gadget start", "gadget check", "gadget read"}


@pytest.mark.parametrize("suffix", ["toml", "json", "edem"])
def test_a_library_of_format_2_opens_whole(suffix):
    library = edem_ref.load(SECOND / f"relay.{suffix}")
    circuit = stim.Circuit.from_file(SECOND / "relay.stim")
    assert library_data(library) == json.loads((SECOND / "relay.json").read_text())
    assert library.program().to_stim() == circuit
    assert edem_ref.verify(library).ok
    assert_same_dem(
        edem_ref.compose(library.program(), engine="fast"), circuit.detector_error_model()
    )


def test_the_stored_library_has_each_key_of_format_2():
    entries = json.dumps(json.loads((SECOND / "relay.json").read_text()))
    kinds = LibraryFile.model_json_schema()["$defs"].values()
    new = {
        key
        for kind in kinds
        for key, field in kind["properties"].items()
        if field.get("since") == 2
    }
    assert len(new) >= 11
    assert [key for key in new if f'"{key}": ' not in entries] == []


def test_a_certificate_of_format_2():
    library, certificate = (
        json.loads((SECOND / name).read_text()) for name in ("relay.json", "relay.certificate.json")
    )
    confirmed = {
        s.subject for s in edem_ref.confirm(library, certificate) if s.status == "confirmed"
    }
    assert confirmed == {"code pair", "code four", *(f"gadget {g}" for g in library["gadgets"])}


@pytest.mark.parametrize("folder", [STORED, SECOND], ids=lambda folder: folder.name)
def test_the_results_of_a_sweep(folder):
    assert [record.agrees for record in read_records(folder / "sweep.jsonl")] == [True, True]


@pytest.mark.parametrize(
    "kind", ["flat", "gadgets", "compositions", "windows", "spans", "rejected"]
)
def test_vectors(kind, tmp_path):
    file = json.loads((STORED / "vectors" / f"{kind}.json").read_text())
    jsonschema.validate(file, json_schema())
    (vector,) = file["vectors"]
    if kind == "flat":
        assert edem_ref.compose(edem_ref.cut(vector["circuit"])).priors.tolist() == [
            mechanism["probability"] for mechanism in vector["dem"]["mechanisms"]
        ]
        return
    (tmp_path / "library.json").write_text(json.dumps(vector["library"]))
    library = edem_ref.load(tmp_path / "library.json")
    assert edem_ref.verify(library).ok == (kind != "rejected")
    if "edem" in vector:
        if kind == "gadgets":
            (target,) = library.gadgets.values()
        else:
            target = library.program(vector["program"])
        if kind == "windows":
            target = edem_ref.windows.Window(target, vector["calls"]).restriction
        assert edem_ref.edem_differences(vector, edem_ref.edem(target)) == []
