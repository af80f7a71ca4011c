"""A small job imports nothing that would take longer than the job."""

import subprocess
import sys

import pytest

import edem_ref
from edem_ref.engines import is_small

WATCHED = """
import atexit, sys
slow = {"numba", "scipy.sparse", "scipy.linalg"}
atexit.register(lambda: print("loaded:", *sorted(slow & set(sys.modules))))
"""


def last_lines(code, *arguments):
    command = [sys.executable, "-c", WATCHED + code, *arguments]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    return done.stdout.splitlines()[-2:]


@pytest.mark.parametrize("arguments", ["dem {}", "dem {} --cut none -o {}.dem", "verify {} -q"])
def test_a_small_command_loads_no_large_library(tmp_path, arguments):
    path = tmp_path / "small.stim"
    path.write_text(str(edem_ref.load("surface:3").program().to_stim()))
    words = [word.replace("{}", str(path)) for word in arguments.split()]
    assert last_lines("from edem_ref.cli.main import main; main()", *words)[-1] == "loaded:"


def test_a_model_becomes_a_scipy_matrix_when_it_is_read():
    code = """
import edem_ref
dem = edem_ref.compose(edem_ref.cut("X_ERROR(0.1) 0\\nM 0\\nDETECTOR rec[-1]\\nDETECTOR"))
assert dem.to_stim().num_detectors == dem.num_detectors == 2 and "scipy" not in sys.modules
assert dem.check_matrix is dem.check_matrix
print(type(dem.check_matrix).__name__, dem.check_matrix.dtype, dem.check_matrix.toarray().tolist())
"""
    assert last_lines(code)[0] == "csc_matrix uint8 [[1], [0]]"


def test_auto_takes_the_fast_engine_sooner_once_it_is_loaded(monkeypatch):
    program = edem_ref.load("surface:5").program(rounds=10)
    edem_ref.compose(program, engine="fast")
    assert not is_small(program)
    monkeypatch.setattr("edem_ref.fast.loaded", False)
    assert is_small(program)


def test_dem_keeps_a_job_small_by_joining_rounds(tmp_path):
    rounds = (f"X_ERROR(0.1) 0\nM 0\nDETECTOR rec[-1] rec[-{r + 2}]\n" for r in range(600))
    (path := tmp_path / "open.stim").write_text("".join(["H 0\nM 0\n", *rounds]))
    lines = last_lines("from edem_ref.cli.main import main; main()", "dem", str(path))
    assert lines == ["detector D599", "loaded:"]
