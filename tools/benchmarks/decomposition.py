"""PyMatching on our decomposed model and on Stim's, with the same shots for both.

Prints the table of docs/decoding.md, and exits with 1 if ours is worse by more than three standard
errors of the paired difference. Further circuits can be named as files.
"""

import argparse
import re
import sys
from math import sqrt
from pathlib import Path

import numpy as np
import pymatching
import stim

import edem_ref
from edem_ref.windows import decompose

BATCH, P = 10_000, 0.003
FAMILIES = ("repetition:5", "surface:3", "surface:5", "toric:3", "toric4d:2")


def experiments(noise):
    for family in FAMILIES:
        library = edem_ref.load(family, p=P, noise=noise)
        for name, program in library.programs.items():
            if program.closed:
                yield f"`{family}`, {name}", program, program.to_stim()


def from_files(paths):
    for path in paths:
        circuit = stim.Circuit.from_file(path)
        yield path.name, edem_ref.cut(circuit), circuit


def models(program, circuit):
    """Our model and Stim's, each `None` if the tool finds no decomposition."""
    try:
        dem = edem_ref.compose(program, approximate_disjoint_errors=True)
        ours = stim.DetectorErrorModel("".join(decompose(dem)))
    except edem_ref.ClaimError:
        ours = None
    try:
        return ours, circuit.detector_error_model(
            decompose_errors=True, approximate_disjoint_errors=True
        )
    except ValueError:
        return ours, None


def wrong_shots(circuit, model, shots, correlated):
    graph = pymatching.Matching.from_detector_error_model(model, enable_correlations=correlated)
    sampler, wrong = circuit.compile_detector_sampler(seed=0), []
    packed = {"bit_packed_shots": True, "bit_packed_predictions": True}
    for done in range(0, shots, BATCH):
        size = min(BATCH, shots - done)
        detectors, actual = sampler.sample(size, separate_observables=True, bit_packed=True)
        predicted = graph.decode_batch(detectors, enable_correlations=correlated, **packed)
        wrong.append((predicted != actual).any(axis=1))
    return np.concatenate(wrong)


def compared(circuit, ours, theirs, shots, correlated):
    """The cells of the table, and our excess in standard errors of the paired difference."""
    a = wrong_shots(circuit, ours, shots, correlated)
    if correlated and has_undetectable_part(theirs):
        return f"{a.sum():,} | refused | ", 0
    b = wrong_shots(circuit, theirs, shots, correlated)
    excess = (a.sum() - b.sum()) / sqrt(max((a != b).sum(), 1))
    return f"{a.sum():,} | {b.sum():,} | {excess:+.1f}σ", excess


def has_undetectable_part(model):
    """Stim may write a part with observables alone, which correlated matching does not take."""
    return re.search(r"\^ L", str(model)) is not None


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("circuits", nargs="*", type=Path, help="in place of the families")
    parser.add_argument("--shots", type=int, default=100_000)
    parser.add_argument("--noise", default="depolarizing", help="the preset of the families")
    options = parser.parse_args()
    print("| Circuit | Ours | Stim | Excess | Ours, correlated | Stim, correlated | Excess |")
    print("|---|---|---|---|---|---|---|")
    worse = False
    jobs = from_files(options.circuits) if options.circuits else experiments(options.noise)
    for name, program, circuit in jobs:
        ours, theirs = models(program, circuit)
        if ours is None or theirs is None:
            tools = [tool for tool, model in (("us", ours), ("Stim", theirs)) if model is None]
            print(f"{name}: not decomposed by {' or '.join(tools)}", file=sys.stderr)
            worse |= theirs is not None
            continue
        rows = [compared(circuit, ours, theirs, options.shots, flag) for flag in (False, True)]
        cells = " | ".join(text for text, _ in rows)
        print(f"| {name} | {cells} |", flush=True)
        worse |= any(excess > 3 for _, excess in rows)
    return int(worse)


if __name__ == "__main__":
    sys.exit(main())
