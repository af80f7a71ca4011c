"""Libraries that others wrote. They stay outside the project: EDEM_REF_DEQ names their folder."""

import os
from pathlib import Path

import pytest

import edem_ref
from tests.stim_judge import assert_matches_stim
from tools.benchmarks.deq_files import write_large_library

FOLDER = os.environ.get("EDEM_REF_DEQ")
FILES = sorted(Path(FOLDER).rglob("*.deq")) if FOLDER else []
assert FILES or not FOLDER, f"EDEM_REF_DEQ names {FOLDER}, which has no .deq file"
# The statements that Stim and deq also find false.
FALSE = {"flip_check.deq": ["CHECK rec[-1] FLIP"]}
# These only reset a qubit, so there is nothing to check.
EMPTY = {"circular_a.deq", "circular_b.deq"}


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.name)
def test_a_published_library_verifies_and_agrees_with_stim(path):
    library = edem_ref.load(path)
    verdict = edem_ref.verify(library)
    assert [check.witness["statement"] for check in verdict.failures] == FALSE.get(path.name, [])
    assert verdict.ok == (path.name not in {*FALSE, *EMPTY})
    try:
        library = edem_ref.load(path, noise="depolarizing", p=0.001)
    except edem_ref.InputError as error:
        assert "is noisy already" in str(error)
    for program in library.programs.values():
        if program.closed and program.origin.place.source == str(path):
            assert_matches_stim(program)


def test_a_library_of_the_largest_published_size(tmp_path):
    library = edem_ref.load(write_large_library(tmp_path))
    assert (tmp_path / "Extract.deq").stat().st_size > 300_000
    assert (library.codes["Toric"].qubits, library.program().num_outcomes) == (96, 6)
    assert edem_ref.verify(library, strict=True).ok
