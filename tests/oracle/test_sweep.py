import json
from concurrent.futures import Future
from dataclasses import replace

import pytest
import stim

import edem_ref
from edem_ref.oracle.sweep.agreement import compare_with_flat
from edem_ref.oracle.sweep.hosts import Host, run_within_memory
from edem_ref.oracle.sweep.table import TABLE, configurations
from tests.samples import run
from tests.stim_judge import effects

SLICE = ["--target", "repetition:3", "--target", "surface:3", "--rounds", 2, "--basis", "X"]


def test_the_table_has_the_papers_counts():
    counts = [len(row.configurations()) for row in TABLE]
    assert counts == [216, 240, 24, 270, 240, 54, 24, 270, 180, 54, 24, 180, 60]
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
