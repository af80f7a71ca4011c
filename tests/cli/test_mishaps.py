"""Ctrl-C, a closed pipe, a full disk and odd names, for each kind of job. All in this process."""

import inspect
import io
import json
import os
import sys
import tomllib
from pathlib import Path

import pytest
import stim

import edem_ref
from properties.budget import SCALE
from tests.files.whole_libraries import DEQ, FRAMED
from tests.samples import run_here

JOBS = [
    "dem a.deq --decompose-errors --fold-loops",
    "verify a.toml",
    "distance a.toml --at-least 2",
    "distance a.toml --all-rounds",
    "distance a.toml --gadget check --json",
    "decode a.toml --shots 9 --decoder pymatching-correlated --postselect",
    "check a.stim a.dem --any-order --decomposition --noise si1000",
    "export steane",
]
FILES = {
    "a.toml": FRAMED,
    "a.deq": DEQ,
    "a.stim": "M 0\nDETECTOR rec[-1]",
    "a.dem": "error(0.005) D0",
    "out": "earlier",
}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in FILES.items():
        Path(name).write_text(text)


def interrupted(words, at):
    """The exit code after Ctrl-C at that call of our functions, and how many calls there were."""
    package, calls = os.path.dirname(edem_ref.__file__), 0

    def count(frame, *_):
        nonlocal calls
        code = frame.f_code
        # Python ignores an exception in a generator that is being closed.
        if code.co_filename.startswith(package) and not code.co_flags & inspect.CO_GENERATOR:
            calls += 1
            if calls == at:
                raise KeyboardInterrupt

    before = sys.gettrace()
    sys.settrace(count)
    try:
        return run_here(*words)[0], calls
    finally:
        sys.settrace(before)


@pytest.mark.parametrize("job", JOBS)
def test_ctrl_c_at_any_point_gives_no_verdict_and_no_part_of_a_file(job):
    words = [*job.split(), "-o", "out"]
    assert run_here(*words)[0] == 0
    _, calls = interrupted(words, None)
    points = round(3 * SCALE) + 1
    for point in range(1, points):
        Path("out").write_text("earlier")
        assert interrupted(words, calls * point // points + 1)[0] == 130
        assert set(os.listdir()) == set(FILES)
        # A search writes the bounds that it has reached.
        text = Path("out").read_text()
        assert text == "earlier" or (job.startswith("distance") and text.endswith("\n"))


@pytest.mark.parametrize("job", JOBS)
def test_a_closed_pipe(job):
    reading, writing = os.pipe()
    os.close(reading)
    with io.TextIOWrapper(io.FileIO(writing, "w")) as pipe:
        assert run_here(*job.split(), stdout=pipe)[0] == 141


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
@pytest.mark.parametrize(
    "job",
    [
        *(f"{job} -o" for job in JOBS),
        *("distance a.toml --witness", "distance a.toml --report", "verify a.deq --certificate"),
    ],
)
def test_a_full_disk(job):
    status, _, messages = run_here(*job.split(), "/dev/full")
    assert (status, "cannot write /dev/full: No space left" in messages) == (2, True)


def test_a_file_that_the_target_imports_is_not_overwritten():
    Path("main.deq").write_text('IMPORT "a.deq"')
    status, _, messages = run_here("verify", "main.deq", "-o", "a.deq")
    assert (status, "may import" in messages, Path("a.deq").read_text()) == (2, True, DEQ)


@pytest.mark.parametrize("command", ["distance", "verify"])
def test_a_shipped_library_is_not_overwritten(command, monkeypatch):
    monkeypatch.setattr("edem_ref.files.shipped._FOLDER", Path.cwd())
    assert (run_here(command, "a", "-o", "a.toml")[0], Path("a.toml").read_text()) == (2, FRAMED)


def test_standard_output_is_utf_8_in_any_locale():
    Path("a.toml").write_text(FRAMED.replace("first", "é凯"), encoding="utf-8")
    output = io.TextIOWrapper(io.BytesIO(), encoding="ascii")
    assert run_here("export", "a.toml", stdout=output)[0] == 0
    assert "é凯" in output.buffer.getvalue().decode()


def test_names_and_tags_stay_text():
    odd = "<script>\x1b[2J\nPASS]\\\u202e"
    text = json.dumps(tomllib.loads(FRAMED)).replace("X_ERROR(", "X_ERROR[<script>](")
    for name in ("pair", "start", "check", "read", "memory", "first", "out"):
        text = text.replace(f'"{name}"', json.dumps(name + odd))
    Path(target := "<script>.json").write_text(text)
    for job in (
        ["verify", target, "--report", "page", "--certificate", "proof"],
        ["confirm", target, "proof"],
        ["distance", target, "--gadget", f"check{odd}", "--report", "page"],
        ["distance", target, "--all-rounds", "--report", "page", "--witness", "faults"],
    ):
        status, output, _ = run_here(*job)
        assert status == 0 and r"<script>\x1b[2J\nPASS]" in output
        page = Path("page").read_text(encoding="utf-8")
        assert "&lt;script&gt;" in page and "<script>" not in page
        assert "\nPASS]" not in output and not {"\x1b", "\u202e"} & set(output + page)
    assert f"first{odd}" in {item.tag for item in stim.Circuit.from_file("faults")}
