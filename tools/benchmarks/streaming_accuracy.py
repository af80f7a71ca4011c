"""Windowed decoding of surface-code memory against PyMatching on Stim's whole model.

All decoders get the same shots. Prints the table of docs/windows.md and draws its plot.
"""

import argparse
import json
import sys
from math import sqrt
from pathlib import Path

import numpy as np
import pymatching

import edem_ref
from edem_ref.decoding.decoders import as_decoder
from edem_ref.decoding.sampling import Sliding, wilson_interval
from edem_ref.decoding.schedules import edge_vertex
from edem_ref.decoding.tasks import History
from edem_ref.files.text import write_text
from edem_ref.programs.unrolling import unroll

DISTANCES, P, ROUNDS_PER_DISTANCE, BATCH = (3, 5, 7), 0.003, 4, 2000
SCHEDULES = ("sequential", "edge-vertex")


def buffers(d):
    return sorted({0, 1, 2, 3, d})


def predictor(program, circuit, d, schedule, buffer):
    if schedule == "whole":
        model = circuit.detector_error_model(decompose_errors=True)
        matching = pymatching.Matching.from_detector_error_model(model)
        return lambda detectors: (matching.decode_batch(detectors), False)
    if schedule == "sequential":
        return Sliding(unroll(program.lowered), d, buffer, as_decoder("pymatching")).decode
    return edge_vertex(History(program), commit=d, buffer=buffer).compile("pymatching").decode


def count_errors(d, schedule, buffer, shots):
    program = edem_ref.load(f"surface:{d}", p=P).program(rounds=ROUNDS_PER_DISTANCE * d)
    circuit = program.to_stim()
    predict = predictor(program, circuit, d, schedule, buffer)
    sampler, errors = circuit.compile_detector_sampler(seed=d), 0
    for done in range(0, shots, BATCH):
        detectors, actual = sampler.sample(min(BATCH, shots - done), separate_observables=True)
        predicted, unexplained = predict(detectors.view(np.uint8))
        errors += int(((predicted != actual).any(axis=1) | unexplained).sum())
    return errors


def measure(shots, checkpoint):
    """The errors under the key "d schedule buffer shots"."""
    counts = {}
    if checkpoint and checkpoint.exists():
        counts = json.loads(checkpoint.read_text())["errors"]
    for d in DISTANCES:
        for schedule, buffer in [("whole", 0), *((s, b) for s in SCHEDULES for b in buffers(d))]:
            if (key := f"{d} {schedule} {buffer} {shots}") not in counts:
                counts[key] = count_errors(d, schedule, buffer, shots)
                print(key, counts[key], file=sys.stderr)
                if checkpoint:
                    write_text(checkpoint, [json.dumps({"format": 1, "errors": counts})])
    return lambda d, schedule, buffer=0: counts[f"{d} {schedule} {buffer} {shots}"]


def plot(errors, shots, path):
    from matplotlib.figure import Figure

    figure = Figure(figsize=(8, 3), layout="constrained")
    for axes, d in zip(figure.subplots(1, len(DISTANCES)), DISTANCES, strict=True):
        band = 100 * np.array(wilson_interval(errors(d, "whole"), shots))
        axes.axhspan(*band, color="0.85", label="whole history")
        for schedule, marker, shift in zip(SCHEDULES, "os", (-0.06, 0.06), strict=True):
            counts = [errors(d, schedule, b) for b in buffers(d)]
            rates = 100 * np.array(counts) / shots
            bounds = 100 * np.array([wilson_interval(count, shots) for count in counts]).T
            places = np.array(buffers(d)) + shift
            axes.errorbar(places, rates, abs(bounds - rates), marker=marker, ms=4, label=schedule)
        axes.set(title=f"d = {d}", xlabel="buffer (calls)", xticks=buffers(d))
    figure.axes[0].set_ylabel("logical errors (% of shots)")
    figure.axes[-1].legend(frameon=False)
    figure.savefig(path, dpi=110, metadata={"Software": None})


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--shots", type=int, default=100_000)
    parser.add_argument("--checkpoint", type=Path, help="keep finished runs here, and resume")
    parser.add_argument("--plot", type=Path, help="a .png file, like docs/windows-accuracy.png")
    arguments = parser.parse_args()
    shots = arguments.shots
    errors = measure(shots, arguments.checkpoint)
    print("| d | Whole history | Schedule | Buffer d | Buffer 0 |\n|---|---|---|---|---|")
    holds = True
    for d in DISTANCES:
        whole = errors(d, "whole")
        for schedule in SCHEDULES:
            counts = [errors(d, schedule, buffer) for buffer in (d, 0)]
            # In standard errors of the difference between two independent runs.
            excess = [
                (n - whole) / sqrt(max((n + whole) * (1 - (n + whole) / 2 / shots), 1))
                for n in counts
            ]
            cells = " | ".join(f"{n:,} ({z:+.1f}σ)" for n, z in zip(counts, excess, strict=True))
            print(f"| {d} | {whole:,} | {schedule} | {cells} |")
            holds &= abs(excess[0]) < 2 and excess[1] > 3
    if arguments.plot:
        plot(errors, shots, arguments.plot)
    return 0 if holds else 1


if __name__ == "__main__":
    sys.exit(main())
