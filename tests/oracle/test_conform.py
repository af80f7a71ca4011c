"""`edem-ref conform`: faulty builders are caught and shrunk, and right ones pass."""

import os
import sys
import time
from pathlib import Path

import pytest
import stim
from typer.main import get_command

import edem_ref
from edem_ref.cli.main import app
from edem_ref.oracle.checking import check
from edem_ref.oracle.comparison import PAPER_TOLERANCE
from edem_ref.oracle.conformance import conform
from edem_ref.oracle.fixed_circuits import FIXED_CIRCUITS
from edem_ref.oracle.generators.vocabulary import ALL_FEATURES
from edem_ref.oracle.inputs import circuits
from tests import samples
from tests.oracle.faulty_builders import FAULTY, SHIPPED, right
from tests.stim_judge import assert_same_dem

STIM = [sys.executable, "-c", "import stim, sys; stim.main(command_line_args=sys.argv[1:])"]
needs_posix = pytest.mark.skipif(os.name != "posix", reason="the builders are shell scripts")


def run(folder, *arguments):
    return samples.run("conform", *arguments, cwd=folder)


def assert_caught_and_shrunk(builder):
    failure = conform(builder).counterexample
    assert len(failure.circuit.splitlines()) <= 10, failure.circuit
    circuit = stim.Circuit(failure.circuit)
    if failure.kind == "wrong":
        assert not check(circuit, builder(circuit)).ok
    else:
        # A misread gate can make the builder take a parity for random.
        with pytest.raises(ValueError, match="non-deterministic"):
            builder(circuit)
    assert_same_dem(failure.expected, circuit.detector_error_model())


@pytest.mark.parametrize("name", FAULTY)
def test_a_faulty_builder_is_caught_and_shrunk(name):
    assert len(FAULTY) >= 12
    assert_caught_and_shrunk(FAULTY[name])


@pytest.mark.parametrize("builder", SHIPPED)
def test_the_random_circuits_alone_catch_the_faults_that_have_shipped(builder, monkeypatch):
    monkeypatch.setattr(circuits, "FIXED_CIRCUITS", {})
    assert_caught_and_shrunk(builder)


def test_stim_passes():
    result = conform(right, examples=100, approximate_disjoint_errors=True)
    assert result.ok, str(result)
    assert (result.fixed, result.random) == (len(FIXED_CIRCUITS), 100)


def test_the_fast_engine_passes():
    result = conform(
        lambda circuit: edem_ref.compose(edem_ref.cut(circuit, engine="fast"), engine="fast"),
        examples=60,
        seed=1,
    )
    assert result.ok, str(result)
    assert not result.tiny


def test_a_builder_sees_only_what_it_supports():
    names = set()

    def builder(circuit):
        names.update(instruction.name for instruction in circuit)
        assert "[-" not in "".join(str(i) for i in circuit if i.name == "CX")
        return right(circuit)

    assert conform(builder, instructions="H,cnot,M,X_ERROR", without="feedback", examples=30).ok
    assert names == {"H", "CX", "M", "X_ERROR", "DETECTOR", "OBSERVABLE_INCLUDE"}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"instructions": "H,X_ERROR"}, "must include a measurement"),
        (
            {"instructions": "M", "without": "measurement-noise", "examples": 3},
            "nothing was tested",
        ),
        ({"instructions": "M,CNOTT"}, "did you mean 'CNOT'"),
        ({"rtol": float("nan")}, "rtol"),
    ],
)
def test_a_run_that_cannot_test_anything_is_refused(options, message):
    with pytest.raises(edem_ref.InputError, match=message):
        conform(right, **options)


def test_a_function_that_raises_or_returns_nonsense():
    def builder(circuit):
        return right(circuit) if "MR" not in str(circuit) else 1 / 0

    failure = conform(builder).counterexample
    assert (failure.kind, failure.circuit) == ("crash", "MR 0")
    assert "ZeroDivisionError" in failure.explanation
    assert conform(lambda circuit: None).counterexample.kind == "unreadable"


def test_the_command_passes_stim(tmp_path):
    options = ["--examples", "2", "--instructions", "MPP,Z_ERROR"]
    done = run(tmp_path, *options, "--", *STIM, "analyze_errors", "--in={}")
    assert (done.returncode, done.stdout[:6]) == (0, "PASSES"), done.stderr
    assert not list(tmp_path.iterdir())


@needs_posix
def test_a_failure_is_saved_with_both_answers_and_replaces_no_file(tmp_path):
    (tmp_path / "counterexample.stim").write_text("mine")
    done = run(tmp_path, "--", "sh", "-c", "grep -q X_ERROR && echo 'error(0.5) D0'; true")
    assert (done.returncode, done.stdout[:13]) == (1, "FAILS (wrong)"), done.stderr
    assert (tmp_path / "counterexample.stim").read_text() == "mine"
    circuit = stim.Circuit.from_file(tmp_path / "counterexample-2.stim")
    expected = stim.DetectorErrorModel.from_file(tmp_path / "counterexample-2.expected.dem")
    assert_same_dem(expected, circuit.detector_error_model())
    assert (tmp_path / "counterexample-2.actual.dem").read_text() == "error(0.5) D0\n"


@needs_posix
@pytest.mark.parametrize(
    ("script", "kind", "words"),
    [
        ("echo out of luck >&2; exit 7", "crash", "status 7; it said:\nout of luck"),
        ("kill -KILL $$", "crash", "signal 9"),
        ("echo Welcome to my builder", "unreadable", "line 1"),
        (r"printf 'error\000\000\000'", "unreadable", "not a text file"),
        ("echo 'repeat 1000000000000 {'; echo 'error(0.1) D0'; echo '}'", "unreadable", "limit"),
        ("yes", "unreadable", "wrote more than"),
    ],
)
def test_a_crash_and_unreadable_output_are_reported_as_such(script, kind, words):
    failure = conform(["sh", "-c", script]).counterexample
    assert (failure.kind, failure.circuit) == (kind, "")
    assert words in failure.explanation


@needs_posix
def test_a_hang_ends_with_all_its_processes(tmp_path):
    beats = tmp_path / "beats"
    script = '(while true; do echo >> "$0"; sleep 0.02; done) & wait'
    assert conform(["sh", "-c", script, beats], timeout=2).counterexample.kind == "hang"
    size = beats.stat().st_size
    time.sleep(0.3)
    assert beats.stat().st_size == size


@needs_posix
def test_no_shell_reads_the_arguments_and_no_control_reaches_the_terminal(tmp_path):
    script = r"printf '\033[2J%s' $0 >&2; exit 1"
    done = run(tmp_path, "-o", "c.stim", "--", "sh", "-c", script, "$(>made);x")
    assert done.returncode == 1
    assert r"\x1b[2J$(>made);x" in done.stdout
    assert {path.name for path in tmp_path.iterdir()} == {
        "c.stim",
        "c.actual.dem",
        "c.expected.dem",
    }


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--", "./no-such-builder {}"], "no shell is used"),
        (["--timeout", "0", "--", "builder"], "positive"),
        (["-o", str(Path("nowhere", "c.stim")), "--", "builder"], "no folder"),
    ],
)
def test_an_unusable_call_exits_with_2(tmp_path, arguments, message):
    done = run(tmp_path, *arguments)
    assert done.returncode == 2
    assert message in done.stderr


def test_what_the_command_repeats_to_start_quickly_is_right():
    options = {option.opts[0]: option for option in get_command(app).commands["conform"].params}
    assert options["--atol"].default == options["--rtol"].default == PAPER_TOLERANCE
    assert [name for name in ALL_FEATURES if name not in options["--without"].help] == [
        "disjoint-noise"
    ]


@pytest.mark.parametrize("timeout", [0, -1, float("nan"), float("inf")])
def test_a_command_always_has_a_time_limit(timeout):
    with pytest.raises(edem_ref.InputError, match="the timeout must be a positive number"):
        conform(["true"], timeout=timeout)
