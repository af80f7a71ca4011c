"""The speed goals, each as a ratio of processor times in one run. Prints tables.

usage: python tools/benchmarks/goals.py [--runs N] [--no-streams]

Where EDEM_REF_CIRCUITS names a folder with the published circuits, they are timed too. So is
stabilizer-qec, where it is installed. The exit status is 1 if a ratio misses its goal.
"""

import argparse
import os
import random
import resource
import subprocess
import sys
import tempfile
import time
from functools import partial
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path

import stim

import edem_ref
from edem_ref.fast.analysis import forget_analyses


def memory(distance, rounds):
    noise = {"after_clifford_depolarization": 0.001, "before_measure_flip_probability": 0.001}
    task = "surface_code:rotated_memory_z"
    return stim.Circuit.generated(task, distance=distance, rounds=rounds, **noise)


def fitted(circuit):
    """With a line and a probability of its own for each noise location."""
    rng, lines = random.Random(0), []
    for line in str(circuit.flattened()).splitlines():
        name, _, targets = line.partition("(0.001)")
        if not targets:
            lines.append(line)
            continue
        qubits, size = targets.split(), 2 if name == "DEPOLARIZE2" else 1
        for first in range(0, len(qubits), size):
            location = " ".join(qubits[first : first + size])
            lines.append(f"{name}({rng.uniform(0.0005, 0.002)}) {location}")
    return stim.Circuit("\n".join(lines))


def detectors_last(circuit):
    lines, detectors, to_come = [], [], circuit.num_measurements
    for instruction in circuit.flattened():
        to_come -= instruction.num_measurements
        if instruction.name == "DETECTOR":
            targets = (f"rec[{t.value - to_come}]" for t in instruction.targets_copy())
            detectors.append(" ".join(["DETECTOR", *targets]))
        else:
            lines.append(str(instruction))
    return stim.Circuit("\n".join(lines + detectors))


def against_first(rounds):
    """One parity, measured again and again. Each detector compares a result with the first."""
    later = "X_ERROR(0.01) 0 1\nMZZ(0.01) 0 1\nDETECTOR rec[-1] rec[-{}]\n"
    return "RX 0 1\nMZZ(0.01) 0 1\n" + "".join(later.format(2 + r) for r in range(rounds))


def published(*names):
    paths = (Path(os.environ.get("EDEM_REF_CIRCUITS", ".")) / name for name in names)
    return [path for path in paths if path.exists()]


def processor_time():
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.process_time() + children.ru_utime + children.ru_stime


def least_times(jobs, runs):
    """The jobs take turns, so that all meet the same load. The first turn compiles the kernels."""
    times = [[] for _ in jobs]
    for _ in range(1 + runs):
        for job, own in zip(jobs, times, strict=True):
            start = processor_time()
            job()
            own.append(processor_time() - start)
    return [min(own[1:]) for own in times]


def our_arrays(circuit):
    forget_analyses()
    dem = edem_ref.compose(edem_ref.cut(circuit))
    return dem.check_matrix, dem.observable_matrix, dem.priors


def flat_model(circuit):
    return circuit.detector_error_model().flattened()


def circuits():
    for path in published("transversal_cx_d13.stim", "bicycle_144.stim"):
        yield f"`{path.name}`", stim.Circuit.from_file(path), 0.5
    yield "A probability for each location, d = 11, 25 rounds", fitted(memory(11, 25)), 0.67
    for rounds in (90, 180):
        yield (
            f"All detectors at the end, d = 7, {rounds} rounds",
            detectors_last(memory(7, rounds)),
            1,
        )


def circuit_table(runs):
    """Prints it, and yields whether each goal is met."""
    peer = find_spec("stabilizer_qec") and import_module("stabilizer_qec")
    print("| Circuit | edem-ref | Stim | Ratio | Goal | stabilizer-qec ÷ Stim |")
    print("|---|--:|--:|--:|--:|--:|")
    for name, circuit, goal in circuits():
        jobs = [partial(our_arrays, circuit), partial(flat_model, circuit)]
        if peer:
            jobs.append(partial(flat_model, peer.Circuit(str(circuit))))
        ours, stims, *others = least_times(jobs, runs)
        figures = f"{1000 * ours:,.0f} ms | {1000 * stims:,.0f} ms | {ours / stims:.2f} | {goal}"
        theirs = f"{others[0] / stims:.2f}" if peer else "not installed"
        print(f"| {name} | {figures} | {theirs} |", flush=True)
        yield ours / stims <= goal


def python(*arguments):
    subprocess.run([sys.executable, *arguments], stdout=subprocess.DEVNULL, check=True)


def command_table(runs, folder):
    """Prints it, and yields whether each goal is met."""
    small, open_detectors = folder / "small.stim", folder / "open.stim"
    memory(3, 3).to_file(small)
    open_detectors.write_text(against_first(300))
    files = published("lattice_surgery_cnot.stim", "surface_d11.stim")
    rows = [
        *((command, "a distance-3 memory", small, 2.5) for command in ("dem", "verify")),
        *(("dem", f"`{path.name}`", path, 6) for path in files),
        ("dem", "300 rounds that are each compared with the first", open_detectors, 8),
    ]
    print("\n| Command | Time | Importing NumPy and Stim | Ratio | Goal |\n|---|--:|--:|--:|--:|")
    for command, name, path, goal in rows:
        job = partial(python, "-m", "edem_ref", command, path)
        ours, bare = least_times([job, partial(python, "-c", "import numpy, stim")], runs)
        figures = f"{ours:.2f} s | {bare:.2f} s | {ours / bare:.1f} | {goal}"
        print(f"| `{command}` on {name} | {figures} |", flush=True)
        yield ours / bare <= goal


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--runs", type=int, default=7, help="of each job; the least time counts")
    parser.add_argument("--no-streams", action="store_true", help="leave out adaptive.py")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        met = [*circuit_table(options.runs), *command_table(options.runs, Path(folder))]
    if not options.no_streams:
        print(flush=True)
        streams = subprocess.run([sys.executable, Path(__file__).with_name("adaptive.py")])
        met.append(streams.returncode == 0)
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
