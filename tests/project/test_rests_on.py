"""The manual says which files each kind of result rests on."""

import sys
from pathlib import Path

import pytest

import edem_ref
from tools.rests_on import files_of_results, table
from tools.sources import ROOT


def test_the_table_in_the_manual_is_current():
    assert table() in (ROOT / "docs" / "architecture.md").read_text()


def files_that_run(job):
    seen = set()
    sys.setprofile(lambda frame, *_: seen.add(frame.f_code.co_filename))
    try:
        job()
    finally:
        sys.setprofile(None)
    ours = (Path(name) for name in seen if name.startswith(str(ROOT / "edem_ref")))
    return {path for path in ours if path.name != "__init__.py"}


@pytest.mark.parametrize(
    ("result", "function"),
    [
        ("A program's EDEM", "edem"),
        ("`cut`, and `compose` with either engine", "compose"),
        ("A fault distance", "distance"),
        ("A verdict of `verify`", "verify"),
    ],
)
def test_a_result_runs_no_file_that_its_row_leaves_out(result, function):
    program, run = edem_ref.load("surface_frames").program("memory"), getattr(edem_ref, function)
    used = files_that_run(lambda: run(program))
    assert ROOT / "edem_ref" / "programs" / "lowering.py" in used
    assert used <= files_of_results()[result]
