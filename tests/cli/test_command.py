"""The command as a user meets it: results, refusals, limits and interruptions."""

import os
import resource
import shutil
import signal
import subprocess
import sys
import time
from importlib.metadata import version
from pathlib import Path

import pytest
import stim

import edem_ref
from edem_ref.cli.main import app
from tests.samples import COMMAND, LIBRARY, memory_circuit, run
from tests.stim_judge import assert_same_dem

LONG_OUTPUT = ["dem", "surface:9", "--rounds", "3000"]


def limited(kind, size):
    return lambda: resource.setrlimit(kind, (size, size))


def test_a_circuit_on_standard_input():
    result = run("dem", "-", "--cut", "ticks", input=str(memory_circuit()))
    assert (result.returncode, result.stderr) == (0, "")
    assert_same_dem(stim.DetectorErrorModel(result.stdout), memory_circuit().detector_error_model())


def test_an_empty_circuit_is_pointed_out():
    result = run("dem", "-", input="")
    assert (result.returncode, result.stdout, "empty" in result.stderr) == (0, "", True)


def test_export_then_dem_and_circuit_agree(tmp_path):
    options = ["--program", "cnot", "--rounds", 9, "--basis", "x", "--noise", "xyz", "--p", 0.02]
    assert run("export", "surface:3", *options, "-o", tmp_path / "cnot.toml").returncode == 0
    theirs = stim.Circuit(run("circuit", "surface:3", *options).stdout).detector_error_model()
    for flag in ("--engine=dense", "--fold-loops", "--decompose-errors"):
        text = run("dem", tmp_path / "cnot.toml", flag).stdout
        assert_same_dem(stim.DetectorErrorModel(text), theirs)
        assert ("repeat" in text, "^" in text) == (
            flag == "--fold-loops",
            flag == "--decompose-errors",
        )


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        (["random.stim"], 1, "random.stim, line 2: detector D0 is not deterministic"),
        (["surfce:3"], 2, "did you mean 'surface'"),
        (["pair.toml", "--program", "memroy"], 2, "did you mean 'memory'"),
        (["pair.toml", "--rounds", 3], 2, "only to a built-in family"),
        (["pair.toml", "--cut", "none"], 2, "only a Stim circuit is cut"),
        (["notes.txt"], 2, "cannot tell what 'notes.txt' is"),
        (["surface:3", "--p", "nan"], 2, "p is a number from 0 to 0.75, not nan"),
        (["surface:3", "--engine", "slow"], 2, "slow"),
        (["surface:3", "--fold-loops", "--engine", "dense"], 2, "no loops to fold"),
    ],
)
def test_a_failed_run_leaves_the_output_as_it_was(tmp_path, arguments, status, message):
    files = {"random.stim": "MX 0\nDETECTOR rec[-1]", "pair.toml": LIBRARY, "out.dem": "earlier"}
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    result = run("dem", *arguments, "-o", "out.dem", cwd=tmp_path)
    assert (result.returncode, result.stdout) == (status, "")
    assert message in result.stderr
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == files


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["dem", "a.stim", "-o", "./a.stim"], "also reads or writes"),
        (["verify", "a.stim", "--report", "b", "--certificate", "b"], "also reads or writes"),
        (["decode", "a.stim", "--shots", 10**15, "-o", "nowhere/b"], "no folder nowhere"),
        (["circuit", "a.stim", "-o", "."], "it is a folder"),
    ],
)
def test_a_bad_output_is_refused_before_the_work(tmp_path, arguments, message):
    (tmp_path / "a.stim").write_text("H 0")
    result = run(*arguments, cwd=tmp_path)
    assert (result.returncode, message in result.stderr) == (2, True)
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"a.stim": "H 0"}


@pytest.mark.parametrize(("descriptor", "target"), [(1, "repetition:2"), (2, "missing.stim")])
def test_a_closed_stream_keeps_the_exit_code(descriptor, target):
    assert run("dem", target, preexec_fn=lambda: os.close(descriptor)).returncode == 2


def test_a_name_cannot_send_control_sequences(tmp_path):
    (tmp_path / "a.toml").write_text('format = 1\n[codes."\\u001b[2J[bold]"]\nqubits = -1')
    assert r"codes.\x1b[2J[bold].qubits" in run("dem", tmp_path / "a.toml").stderr


TRILLION = "R 0\nREPEAT 1000000000000 {\nX_ERROR(0.1) 0\nMR 0\nDETECTOR rec[-1]\n}\n"
DOUBLING = "format = 1\n[programs.p0]\ncalls = []\n" + "".join(
    f'[programs.p{n + 1}]\ncalls = [{{gadget = "p{n}"}}, {{gadget = "p{n}"}}]\n' for n in range(60)
)


@pytest.mark.parametrize(
    ("name", "text", "arguments", "message"),
    [
        ("a.stim", TRILLION, ["dem"], "--fold-loops"),
        ("a.stim", TRILLION, ["dem", "--engine", "dense"], "--fold-loops"),
        ("a.stim", TRILLION, ["dem", "--cut", "none"], "EDEM_REF_MAX_TARGETS"),
        ("a.stim", TRILLION.replace("MR", "M"), ["dem", "--fold-loops"], "shows no period"),
        ("a.stim", "REPEAT 2 {\n" * 50_000 + "}\n" * 50_000, ["dem"], "EDEM_REF_MAX_NESTING"),
        ("a.stim", "OBSERVABLE_INCLUDE(1000000000)", ["dem"], "EDEM_REF_MAX_OBSERVABLES"),
        ("a.toml", "a = " + "[" * 50_000, ["dem"], "nested"),
        ("a.json", "[" * 50_000, ["dem"], "nested"),
        ("a.toml", "format = 1\n[codes.c]\nqubits = 1000000000000", ["dem"], "EDEM_REF_MAX_QUBITS"),
        ("a.toml", DOUBLING, ["dem"], "EDEM_REF_MAX_CALLS"),
        ("a.toml", DOUBLING, ["circuit"], "EDEM_REF_MAX_CALLS"),
    ],
    ids=range(11),
)
def test_a_job_past_a_limit_is_refused_within_memory(tmp_path, name, text, arguments, message):
    (tmp_path / name).write_text(text)
    result = run(*arguments, tmp_path / name, preexec_fn=limited(resource.RLIMIT_AS, 6 << 30))
    assert result.returncode == 2
    assert message in result.stderr


def test_a_limit_can_be_changed(tmp_path, monkeypatch):
    path = tmp_path / "a.stim"
    path.write_text(TRILLION)
    monkeypatch.setenv("EDEM_REF_MAX_FILE_BYTES", "10")
    with pytest.raises(edem_ref.LimitError, match="EDEM_REF_MAX_FILE_BYTES"):
        edem_ref.load(path)
    monkeypatch.setenv("EDEM_REF_MAX_FILE_BYTES", "1e3")
    assert edem_ref.load(path).program().num_detectors == 10**12


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interruption_leaves_no_part_of_a_file(tmp_path, number):
    (tmp_path / "out.dem").write_text("earlier")
    with subprocess.Popen(
        [*COMMAND, *LONG_OUTPUT, "-o", "out.dem"],
        cwd=tmp_path,
        stderr=subprocess.PIPE,
        # A test run in the background starts with SIGINT ignored.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        while len(os.listdir(tmp_path)) == 1 and process.poll() is None:
            time.sleep(0.01)
        process.send_signal(number)
        assert b"Traceback" not in process.communicate()[1]
    assert process.returncode == 128 + number
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"out.dem": "earlier"}


def test_a_closed_pipe_ends_quietly():
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([*COMMAND, "dem", "surface:5", "--rounds", "100"], **pipes) as process:
        assert process.stdout.readline().startswith(b"error(")
        process.stdout.close()
        assert process.stderr.read() == b""
    assert process.returncode == 141


def test_a_full_disk_is_reported(tmp_path):
    result = run(
        "dem", "surface:3", "-o", tmp_path / "a.dem", preexec_fn=limited(resource.RLIMIT_FSIZE, 100)
    )
    assert (result.returncode, list(tmp_path.iterdir())) == (2, [])
    assert "cannot write" in result.stderr


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
def test_a_full_standard_output_is_reported():
    with open("/dev/full", "w") as full:
        result = subprocess.run([*COMMAND, "dem", "surface:3"], stdout=full, stderr=subprocess.PIPE)
    assert (result.returncode, result.stderr) == (2, b"edem-ref: output: No space left on device\n")


@pytest.mark.parametrize("obstacle", ["read-only", "full"])
def test_kernels_compile_where_no_cache_can_be_written(tmp_path, obstacle):
    ignored = shutil.ignore_patterns("__pycache__")
    shutil.copytree(Path(edem_ref.__file__).parent, tmp_path / "edem_ref", ignore=ignored)
    environment = {k: v for k, v in os.environ.items() if k != "NUMBA_CACHE_DIR"}
    if obstacle == "read-only":
        # A file in the folder's place stops root too, which permissions do not.
        (tmp_path / "edem_ref" / "fast" / "__pycache__").touch()
        environment |= {"HOME": os.devnull, "XDG_CACHE_HOME": os.devnull}
    product = "Columns.of([[1, 2], [2]]) @ Columns.of([[0, 1]])"
    program = f"from edem_ref.fast.sparse import Columns; print(*({product}))"
    result = subprocess.run(
        [sys.executable, "-c", program],
        cwd=tmp_path,
        env=environment,
        capture_output=True,
        preexec_fn=limited(resource.RLIMIT_FSIZE, 100) if obstacle == "full" else None,
    )
    assert result.stdout == b"[0 1] [1]\n"
    assert not list(tmp_path.rglob("*.nbc"))


@pytest.mark.parametrize(
    ("arguments", "unwanted"), [(["--help"], "numpy"), (["dem", "surface:3"], "numba")]
)
def test_heavy_packages_are_not_imported_without_need(arguments, unwanted):
    result = run(*arguments, env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"})
    assert "typer" in result.stderr
    assert f" {unwanted}\n" not in result.stderr


def test_help_has_examples_and_the_version_is_the_packages():
    assert "Examples" in run("--help").stdout
    assert all("edem-ref " in command.epilog for command in app.registered_commands)
    assert run("--version").stdout == f"edem-ref {version('edem-ref')}\n"


def test_every_public_name_exists():
    assert all(getattr(edem_ref, name).__doc__ for name in edem_ref.__all__)


@pytest.mark.parametrize("error", ["EOFError", "BaseException", "ZeroDivisionError"])
def test_a_failure_of_ours_is_not_taken_for_a_verdict(error):
    broken = f"import edem_ref.engines as e\ndef fail(*_, **__): raise {error}\ne.compose = fail"
    program = f"{broken}\nfrom edem_ref.cli.main import main\nmain()"
    command = [sys.executable, "-c", program, "dem", "repetition:3"]
    result = subprocess.run(command, capture_output=True, text=True)
    assert (result.returncode, f"internal error, please report it ({error}" in result.stderr) == (
        3,
        True,
    )
