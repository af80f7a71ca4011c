"""`edem-ref distance`, its page, and the function that shares its name with a folder."""

import json
import signal
import subprocess

import pytest
import stim

import edem_ref
from edem_ref.report.distance_page import distance_page
from edem_ref.report.program_graph import program_graph
from tests.samples import CODES, COMMAND, memory_circuit, run


def test_the_json_and_the_witness_of_a_circuit_and_of_its_model(tmp_path):
    memory_circuit().to_file(tmp_path / "memory.stim")
    memory_circuit().detector_error_model(decompose_errors=True).to_file(tmp_path / "memory.dem")
    for kind in ("stim", "dem"):
        saved = tmp_path / f"faults.{kind}"
        result = run("distance", tmp_path / f"memory.{kind}", "--json", "--witness", saved)
        found, flipped = json.loads(result.stdout), set()
        assert (result.returncode, found["lower"], found["upper"]) == (0, 3, 3)
        for fault in found["witness"]:
            flipped ^= {*fault["detectors"], *(f"L{k}" for k in fault["observables"])}
        assert flipped == {"L0"}
    sampler = stim.Circuit.from_file(tmp_path / "faults.stim").compile_detector_sampler()
    assert sampler.sample(1, append_observables=True).tolist() == [[False] * 32 + [True]]
    assert stim.DetectorErrorModel.from_file(tmp_path / "faults.dem").num_errors == 3


@pytest.mark.parametrize(
    "arguments, status, text",
    [
        ([CODES / "steane.toml", "--gadget", "teleport", "--at-least", 3], 0, "PASS"),
        (["surface:3", "--all-rounds", "--at-least", 4], 1, "FAIL: the distance is below 4."),
        (["surface:3", "--all-rounds", "--at-least", 3, "--seconds", 1e-9], 2, "UNDECIDED"),
        (["surface:3", "--gadget", "extrct"], 2, "did you mean 'extract'?"),
        (["model.dem", "--rounds", 2], 2, "a .dem file has no programs"),
    ],
)
def test_the_exit_status(arguments, status, text):
    result = run("distance", *arguments)
    assert result.returncode == status and text in result.stdout + result.stderr


@pytest.mark.parametrize(
    "text, status, last",
    [
        ("M(0.1) 0", 2, "UNDECIDED: there is no observable, so nothing was checked."),
        ("M 0\n{0}", 2, "UNDECIDED: there are no faults, so nothing was checked."),
        ("M(0.1) 0\nDETECTOR rec[-1]\n{0}", 0, "PASS: the distance is at least 3."),
    ],
)
def test_at_least_does_not_pass_a_target_in_which_nothing_can_fail(text, status, last):
    circuit = text.format("OBSERVABLE_INCLUDE(0) rec[-1]")
    result = run("distance", "-", "--at-least", 3, input=circuit)
    assert (result.returncode, result.stdout.splitlines()[-1]) == (status, last)


def test_added_noise_leaves_the_loops_of_a_circuit_as_they_are_written():
    text = str(memory_circuit(rounds=3).without_noise())
    result = run("distance", "-", "--noise", "depolarizing", "--all-rounds", input=text)
    assert "for all rounds: distance 3, exact" in result.stdout


def test_ctrl_c_gives_the_bounds_so_far(tmp_path):
    memory_circuit("color_code:memory_xyz", distance=25, rounds=2).to_file(tmp_path / "big.stim")
    quick = (
        "import edem_ref.cli.distance as d, edem_ref.cli.main as m; d._QUIET_SECONDS = 0; m.main()"
    )
    words = [COMMAND[0], "-c", quick, "distance", tmp_path / "big.stim", "--json"]
    with subprocess.Popen(
        words,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        # A test run in the background starts with SIGINT ignored.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as job:
        assert "at least" in job.stderr.readline()
        job.send_signal(signal.SIGINT)
        found = json.loads(job.communicate(timeout=120)[0])
    assert (job.returncode, found["interrupted"], found["exact"]) == (130, True, False)


def test_the_page_marks_the_calls_that_have_the_faults():
    text = "M[<b>](0.1) 0\nREPEAT 9 {\nH 1\nM 1\n}\nM(0.1) 0\nDETECTOR rec[-1] rec[-11]"
    result = edem_ref.distance(text + "\nOBSERVABLE_INCLUDE(0) rec[-1]")
    boxes = program_graph(result.program, result.calls_of_faults).boxes
    assert [box.faults for box in boxes] == [[1], *[[]] * (len(boxes) - 2), [2]]
    page = distance_page(result, name="<i>")
    assert page.count('<g class="gadget fail">') == 2 and "fault 2</text>" in page
    assert "M[&lt;b&gt;] on line 1" in page and "<i>" not in page
    assert "a red box is a piece" in page


@pytest.mark.parametrize("target", ["", stim.DetectorErrorModel("error(0.1) L0")])
def test_a_page_without_a_graph(target):
    result = edem_ref.distance(target)
    page = distance_page(result, name="input")
    assert result.summary in page and "<svg" not in page
