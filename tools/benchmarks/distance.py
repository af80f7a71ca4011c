"""The bounds of `distance` and its times, beside Stim's two searches, which give upper bounds.

Each job runs in a process of its own, from the file to the answer. The kernels are compiled first.
The exit status is 1 if a bound of ours is above a weight that Stim found, or a witness is false.
"""

import argparse
import multiprocessing
import resource
import sys
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from pathlib import Path
from time import perf_counter, process_time

import stim

import edem_ref

STIM_BYTES = 4 << 30


def circuit_of(target):
    if target.endswith(".stim"):
        return stim.Circuit.from_file(target)
    return edem_ref.load(target).program().to_stim()


def ours(target, seconds):
    wall, processor = perf_counter(), process_time()
    found = edem_ref.distance(edem_ref.load(target), seconds=seconds)
    wall, processor = perf_counter() - wall, process_time() - processor
    fired, flipped = found.to_stim().compile_detector_sampler().sample(1, separate_observables=True)
    return found.lower, found.upper, wall, processor, flipped.any() and not fired.any()


def graphlike(circuit):
    return circuit.shortest_graphlike_error()


def hypergraph(circuit):
    return circuit.search_for_undetectable_logical_errors(
        dont_explore_detection_event_sets_with_size_above=4,
        dont_explore_edges_with_degree_above=4,
        dont_explore_edges_increasing_symptom_degree=False,
    )


def stims(search, target, seconds):
    circuit = circuit_of(target)
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    resource.setrlimit(resource.RLIMIT_CPU, (seconds + int(process_time()) + 1,) * 2)
    resource.setrlimit(resource.RLIMIT_AS, (STIM_BYTES,) * 2)
    start = process_time()
    try:
        weight = len(search(circuit))
    except ValueError:
        return None, "finds none"
    except MemoryError:
        return None, f"over {STIM_BYTES >> 30} GB"
    return weight, f"{weight} in {process_time() - start:.2f} s"


def apart(function, *arguments):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("targets", nargs="+", help=".stim files, or families like surface:15")
    parser.add_argument("--seconds", type=float, default=300, help="our limit, by the wall clock")
    parser.add_argument("--stim-seconds", type=int, default=30, help="Stim's, in processor time")
    options = parser.parse_args()
    for warming in ("surface:3", "bivariate_bicycle"):
        edem_ref.distance(edem_ref.load(warming))
    print("| Circuit | Our bounds | Processor | Wall | Stim, graphlike | Stim, hypergraph |")
    print("|---|--:|--:|--:|--:|--:|")
    sound = True
    for target in options.targets:
        lower, upper, wall, processor, replays = apart(ours, target, options.seconds)
        bounds = f"{lower}, exact" if lower == upper else f"{lower} to {upper}"
        cells = [f"`{Path(target).name}`", bounds, f"{processor:.1f} s", f"{wall:.1f} s"]
        for search in (graphlike, hypergraph):
            try:
                weight, text = apart(stims, search, target, options.stim_seconds)
            except BrokenProcessPool:
                weight, text = None, f"over {options.stim_seconds} s"
            sound &= replays and lower <= (weight or lower)
            cells.append(text)
        print(f"| {' | '.join(cells)} |", flush=True)
    sys.exit(0 if sound else 1)


if __name__ == "__main__":
    main()
