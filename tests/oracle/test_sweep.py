import json
import subprocess
import sys
from concurrent.futures import Future
from contextlib import ExitStack
from dataclasses import replace

import pytest
import stim

import edem_ref
from edem_ref.oracle.sweep.agreement import compare_with_flat
from edem_ref.oracle.sweep.hosts import Host, run_within_memory
from edem_ref.oracle.sweep.source import sweep_hash
from edem_ref.oracle.sweep.table import configurations
from tests.samples import COMMAND, run
from tests.stim_judge import effects

SLICE = ["--target", "repetition:3", "--target", "surface:3", "--rounds", 2, "--basis", "X"]


def test_no_configuration_is_in_the_table_twice():
    assert len(set(configurations())) == 1836


@pytest.fixture(scope="module")
def models():
    program = edem_ref.load("surface:3", p=1e-5).program("cnot", rounds=2)
    return edem_ref.compose(program), program.to_stim().detector_error_model(flatten_loops=True)


def test_the_comparison_reads_what_stim_means(models):
    ours, theirs = models
    agreement = compare_with_flat(ours, theirs)
    mine, stims = effects(ours.to_stim()), effects(theirs)
    assert (agreement.agrees, agreement.effects) == (True, len(stims))
    largest = max(abs(mine[effect] - p) for effect, p in stims.items())
    assert agreement.max_difference == pytest.approx(largest, abs=1e-18)


def test_the_comparison_finds_each_kind_of_difference(models):
    ours, theirs = models

    def with_columns(columns):
        matrices = ours.check_matrix[:, columns], ours.observable_matrix[:, columns]
        return edem_ref.Dem(*matrices, ours.priors[columns])

    everything, nudged = list(range(ours.num_errors)), ours.priors.copy()
    nudged[5] += 2e-12
    for wrong, unmatched in (
        (with_columns(everything[1:]), 1),
        (with_columns([0, *everything]), 1),
        (replace(ours, priors=nudged), 0),
    ):
        assert compare_with_flat(wrong, theirs)[1::2] == (unmatched, False)
    assert not compare_with_flat(
        replace(ours, observable_matrix=ours.observable_matrix[::-1]), theirs
    ).agrees
    assert not compare_with_flat(ours, theirs + stim.DetectorErrorModel("detector D999")).agrees
    with pytest.raises(ValueError, match="not flat"):
        compare_with_flat(ours, theirs * 2)


def test_jobs_start_only_where_they_fit():
    peaks = []

    def submit(work, job, size):
        peaks.append(sum(host.running.values()) + size)
        future = Future()
        future.set_result(work(job))
        return future

    host, done = Host(submit, slots=3, memory=10), []
    with pytest.raises(edem_ref.InputError, match="1 configurations are left"):
        done.extend(run_within_memory(str, {size: size for size in (11, 9, 6, 5, 2, 1)}, [host]))
    assert sorted(done) == ["1", "2", "5", "6", "9"]
    assert max(peaks) <= 10


def test_a_sweep_resumes_after_an_interruption(tmp_path):
    path = tmp_path / "results.jsonl"
    assert "27 of 27 agree" in run("sweep", *SLICE, "--jobs", 1, "-o", path).stderr
    whole = path.read_text()
    path.write_text(whole[: whole.rindex("{", 0, whole.rindex("{")) + 30])
    resumed = run("sweep", *SLICE, "--jobs", 1, "-o", path)
    assert (resumed.returncode, resumed.stderr.count(": agrees")) == (0, 2)
    assert path.read_text() == whole
    path.write_text(whole.replace("true", "false", 1))
    assert run("sweep", *SLICE, "-o", path).returncode == 1


def test_a_file_of_something_else_is_left_alone(tmp_path):
    path = tmp_path / "notes.txt"
    path.write_text("my notes")
    assert run("sweep", *SLICE, "-o", path).returncode == 2
    assert path.read_text() == "my notes"


def test_a_sweep_on_a_local_dask_cluster():
    from distributed import LocalCluster

    options = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": None}
    with LocalCluster(n_workers=2, threads_per_worker=1, memory_limit="2GB", **options) as cluster:
        result = run("sweep", *SLICE, "--noise", "xz", "--scheduler", cluster.scheduler_address)
    assert [json.loads(line)["agrees"] for line in result.stdout.splitlines()] == [True] * 9


def test_results_from_other_code_are_run_again_and_those_of_format_1_are_kept(tmp_path):
    path, few = tmp_path / "results.jsonl", [*SLICE[:2], *SLICE[4:], "--program", "memory"]
    assert run("sweep", *few, "--jobs", 1, "-o", path).returncode == 0
    first, second, third = (json.loads(line) for line in path.read_text().splitlines())
    assert (first["format"], first["source"]) == (2, sweep_hash())
    old = {key: value for key, value in second.items() if key != "source"} | {"format": 1}
    path.write_text("".join(json.dumps(r) + "\n" for r in (first | {"source": "0"}, old, third)))
    again = run("sweep", *few, "--jobs", 1, "-o", path)
    assert (again.returncode, again.stderr.count(": agrees")) == (0, 1)
    assert "Keeping 1 result from release 0.1.0" in again.stderr
    assert [json.loads(line) for line in path.read_text().splitlines()] == [first, old, third]


@pytest.mark.parametrize(
    ("victim", "message"), [("worker", "has lost all its workers"), ("scheduler", "lost the Dask")]
)
def test_a_cluster_that_dies_ends_the_sweep_and_keeps_its_results(tmp_path, victim, message):
    address, path = tmp_path / "scheduler.json", tmp_path / "results.jsonl"
    dask = [sys.executable, "-m", "dask"]
    common = ["--host", "127.0.0.1", "--scheduler-file", address, "--no-dashboard"]
    common += ["--dashboard-address", "127.0.0.1:0"]
    own = {"scheduler": ["--port", "0"], "worker": ["--no-nanny", "--nthreads", "1"]}
    with ExitStack() as stack:

        def started(command):
            process = stack.enter_context(
                subprocess.Popen(command, stderr=subprocess.PIPE, text=True)
            )
            stack.callback(process.kill)
            return process

        cluster = {name: started([*dask, name, *common, *own[name]]) for name in own}
        assert any("Registered to" in line for line in cluster["worker"].stderr)
        where = json.loads(address.read_text())["address"]
        sweep = started(
            [*COMMAND, "sweep", "--target", "surface:3", "--scheduler", where, "-o", path]
        )
        assert ": agrees" in sweep.stderr.readline()
        cluster[victim].kill()
        rest = sweep.communicate(timeout=120)[1]
    assert (sweep.returncode, message in rest, "Traceback" in rest) == (2, True, False), rest
    assert len(path.read_text().splitlines()) == 1 + rest.count(": agrees")
