"""Postselection, notices, the errors of each observable, and sinter."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import sinter
import stim

from edem_ref import Call, Gadget, InputError, Program, Stream, compose, cut, load
from edem_ref.windows import WindowSampler, decode
from tests.samples import CODES
from tests.stim_judge import assert_matches_stim

MARKED = (
    "X_ERROR(0.2) 0 1\nM 0 1\nDETECTOR(0, 0, 0, 2) rec[-1] rec[-2]\nOBSERVABLE_INCLUDE(0) rec[-1]"
)
TWO = "X_ERROR(0.1) 0\nX_ERROR(0.3) 1\nM 0 1\n"
TWO += "OBSERVABLE_INCLUDE(0) rec[-2]\nOBSERVABLE_INCLUDE(1) rec[-1]"


def decoded(program, **options):
    notices = []
    return decode(program, **{"shots": 20_000, "seed": 0} | options, notify=notices.append), notices


def test_marked_detectors_discard_only_on_request():
    tally, notices = decoded(cut(MARKED), postselect=True)
    assert not notices and tally.discards / tally.shots == pytest.approx(0.32, abs=0.015)
    assert tally.rate == pytest.approx(0.04 / 0.68, abs=0.01)
    tally, (notice,) = decoded(cut(MARKED))
    assert "marks 1 detector" in notice and "--postselect" in notice
    assert (tally.discards, tally.rate) == (0, pytest.approx(0.2, abs=0.015))
    assert "nothing is postselected" in decoded(cut(TWO), postselect=True)[1][0]
    assert not decoded(load(CODES / "steane.toml").program(), shots=1)[1]


def test_a_buffer_shorter_than_the_span_is_told_before_any_shot(caplog):
    program, told = load("surface:3").program("hadamard"), []
    decode(program, shots=1, commit=1, buffer=1, notify=told.append, progress=told.append)
    assert "shorter than the detector span of 2" in told[0] and told[1:] == [1]
    assert not decoded(program, shots=1, commit=1, buffer=2)[1]
    assert not decoded(program, shots=1, commit=100, buffer=0)[1]
    decode(program, shots=1, commit=1, buffer=1)
    assert caplog.messages == told[:1]


def test_each_observable_has_its_errors_and_no_observable_gives_no_rate():
    tally, _ = decoded(cut(TWO))
    assert np.divide(tally.observable_errors, tally.shots) == pytest.approx([0.1, 0.3], abs=0.015)
    assert tally.rate == pytest.approx(1 - 0.9 * 0.7, abs=0.015)
    tally, _ = decoded(cut("M(0.1) 0\nDETECTOR rec[-1]"))
    assert (tally.rate, tally.interval, tally.observable_errors) == (None, (0, 1), ())


def test_a_window_without_mechanisms_gets_no_decoder():
    def refusing(dem):
        raise AssertionError("called")

    program = cut("M 0\nDETECTOR rec[-1]\nOBSERVABLE_INCLUDE(0) rec[-1]")
    for schedule in ("sequential", "edge-vertex"):
        tally, _ = decoded(program, shots=5, decoder=refusing, schedule=schedule)
        assert (tally.errors, tally.decoders) == (0, ())
    stream, gadget = Stream(commit=1, buffer=0, decoder=refusing), program.calls[0].gadget
    assert stream.feed(stream.issue(gadget), [0]).outcomes[0].tolist() == [0]


@pytest.mark.parametrize(
    ("shift", "expected"),
    [((5,), [[6, 0, 0, 0], [5, 0, 0, 1]]), ((5, 0, 0, 2), [[6], [5, 0, 0, 3]])],
)
def test_beside_success_bits_every_detector_has_a_fourth_coordinate(shift, expected):
    gadget = Gadget("try", "M(0.25) 0 1", detectors=["m1"], success=["m0"], coordinates=[[1]])
    program = Program([Call(gadget, repeat=2, shift=shift)])
    assert_matches_stim(program)
    assert list(compose(program).to_stim().get_detector_coordinates().values())[2:] == expected


def sampled(text, sampler=None, **options):
    task = sinter.Task(circuit=stim.Circuit(text), **options)
    return (sampler or WindowSampler()).compiled_sampler_for_task(task).sample(4000)


def test_the_sampler_follows_the_masks_of_its_task():
    first = np.array([1], np.uint8)
    stats = sampled(MARKED, postselection_mask=first)
    assert [stats.discards, stats.errors] == pytest.approx([1280, 160], rel=0.5)
    assert sampled(MARKED).discards == 0
    stats = sampled(TWO, postselected_observables_mask=first)
    assert [stats.discards, stats.errors] == pytest.approx([400, 1080], rel=0.3)
    assert stats.custom_counts == {"errors_L1": stats.errors}


def test_the_sampler_takes_open_window_sizes_from_the_metadata():
    late = "X_ERROR(0.5) 0\nTICK\nH 1\nTICK\nM 0\nDETECTOR rec[-1]"
    sizes = {"json_metadata": {"commit": 1, "buffer": 0}}
    stats = sampled(late, WindowSampler(cut="ticks"), **sizes)
    assert stats.errors == stats.custom_counts["unexplained"] > 1000
    assert sampled(late, WindowSampler(cut="ticks", buffer=2), **sizes).errors == 0
    with pytest.raises(InputError, match="commit must be"):
        sampled(late, json_metadata={"commit": 0})
    with pytest.raises(InputError, match="unknown decoder"):
        WindowSampler(decoder="matching")


def test_sinter_collects_with_two_workers_and_postselects_a_steane_circuit(tmp_path):
    program = load(CODES / "steane.toml").program()
    program.to_stim().to_file(tmp_path / "steane.stim")
    command = [
        Path(sys.executable).with_name("sinter"),
        "collect",
        "--circuits",
        tmp_path / "steane.stim",
    ]
    command += ["--custom_decoders_module_function", "edem_ref.windows:sinter_samplers"]
    command += ["--decoders", "edem-ref", "--processes", "2", "--max_shots", "3000", "--quiet"]
    command += ["--postselect_detectors_with_non_zero_4th_coord"]
    subprocess.run(
        [*command, "--save_resume_filepath", tmp_path / "stats.csv"], check=True, timeout=300
    )
    (stats,) = sinter.read_stats_from_csv_files(tmp_path / "stats.csv")
    expected = decode(program, shots=3000, seed=0).discards
    assert stats.shots == 3000 and stats.errors < 150
    assert 0 < stats.discards == pytest.approx(expected, abs=7 * expected**0.5)


@pytest.mark.parametrize("schedule", ["sequential", "edge-vertex"])
def test_decoding_with_frames_is_as_good_as_without(schedule):
    rates = [
        decode(
            load(CODES / f"{name}.toml").program("bell"),
            shots=10_000,
            commit=4,
            buffer=4,
            schedule=schedule,
            seed=1,
        ).rate
        for name in ("surface", "surface_frames")
    ]
    assert 0 < rates[1] < 1.5 * rates[0] < 0.03
