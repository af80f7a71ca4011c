"""The speed and the memory of streams and of `decode`, each as a ratio within this run.

Times are processor time. The exit status is 1 if a ratio misses its goal.
"""

import argparse
import gc
import sys
import tracemalloc
from functools import cache
from statistics import median
from time import process_time

import numpy as np
import pymatching
from scipy.sparse import csr_matrix

import edem_ref
from edem_ref.windows import decode

D, EARLY, SAMPLE = 7, 1000, 50


def timed(function):
    start = process_time()
    function()
    return process_time() - start


@cache
def surface():
    return edem_ref.load(f"surface:{D}")


def no_decoder(dem):
    nothing = csr_matrix((1, dem.num_errors), dtype=np.uint8)
    return lambda syndromes: nothing


class Memory:
    """A stream of extraction rounds that can go on for ever.

    Its outcomes come from a long sampled memory, and so have real syndromes. Adding the last round
    of one pass to all of the next joins the passes without a seam.
    """

    def __init__(self, commit, decoder, rounds=1000):
        library = surface()
        prepare, self.extract = library.gadgets["prepare_z"], library.gadgets["extract"]
        first, each = (gadget.realization.num_outcomes for gadget in (prepare, self.extract))
        record = library.program(rounds=rounds).to_stim().compile_sampler(seed=0).sample(1)[0]
        if decoder is no_decoder:
            record[:] = 0
        self.rounds = record[first : first + rounds * each].reshape(rounds, each)
        self.stream, self.calls = edem_ref.Stream(commit=commit, buffer=D, decoder=decoder), 0
        self.stream.feed(self.stream.issue(prepare, [], ["a"]), record[:first])

    def advance(self, calls):
        for _ in range(calls):
            passes, number = divmod(self.calls, len(self.rounds))
            outcomes = self.rounds[number] ^ self.rounds[-1] if passes % 2 else self.rounds[number]
            self.stream.feed(self.stream.issue(self.extract, ["a"]), outcomes)
            self.calls += 1

    def seconds_per_call(self, calls=SAMPLE * D):
        return timed(lambda: self.advance(calls)) / calls


def steady_time(late):
    """The two streams take turns, so that both meet the same load on the machine."""
    old, pairs = Memory(D, "pymatching"), []
    old.advance(late)
    for _ in range(9):
        young = Memory(D, "pymatching")
        young.advance(EARLY)
        pairs.append((old.seconds_per_call(), young.seconds_per_call()))
    return [1e6 * median(side) for side in zip(*pairs, strict=True)]


def steady_memory(late):
    """What a stream holds beyond the window problems, which are built first and shared."""
    Memory(D, "pymatching").advance(EARLY)
    memory, sizes = Memory(D, "pymatching"), []
    gc.collect()
    tracemalloc.start()
    # Both counts are taken at the same point between two commits.
    for calls in (EARLY, (late - EARLY + D - 1) // D * D):
        memory.advance(calls)
        gc.collect()
        sizes.append(tracemalloc.get_traced_memory()[0] / 1000)
    tracemalloc.stop()
    return sizes[::-1]


def window_problem():
    """With a commit of one call, every call gets a window, its syndrome and its fold."""
    memory = Memory(1, no_decoder)
    memory.advance(EARLY)
    # A preparation, the rounds and a readout are as many calls as the window has.
    circuit = surface().program(rounds=D - 1).to_stim()
    pairs = [(memory.seconds_per_call(), timed(circuit.detector_error_model)) for _ in range(9)]
    return [1e6 * median(side) for side in zip(*pairs, strict=True)]


def decoding(d, p, shots):
    """Sampling and building the decoders are left out on both sides."""
    program = edem_ref.load(f"surface:{d}", p=p).program(rounds=4 * d)
    circuit = program.to_stim()
    model = circuit.detector_error_model(decompose_errors=True)
    matching = pymatching.Matching.from_detector_error_model(model)
    detectors = circuit.compile_detector_sampler(seed=0).sample(shots).view(np.uint8)
    matching.decode_batch(detectors[:10])
    pairs = [
        (
            decode(program, shots=shots, commit=d, buffer=d, seed=0).seconds,
            timed(lambda: matching.decode_batch(detectors)),
        )
        for _ in range(3)
    ]
    return [1e6 * median(side) / shots for side in zip(*pairs, strict=True)]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--calls", type=int, default=100_000)
    parser.add_argument("--shots", type=int, default=20_000)
    arguments = parser.parse_args()
    late, met = arguments.calls, []

    def row(name, unit, goal, ours, theirs):
        met.append(ours / theirs <= goal)
        figures = f"{ours:,.1f} {unit} | {theirs:,.1f} {unit} | {ours / theirs:.3g} | {goal}"
        print(f"| {name} | {figures} |", flush=True)

    print("| Comparison | First | Second | Ratio | Goal |\n|---|---|---|---|---|")
    row(f"Time per call, at call {late:,} and at call {EARLY:,}", "µs", 1.2, *steady_time(late))
    row(f"Memory, at call {late:,} and at call {EARLY:,}", "kB", 1.2, *steady_memory(late))
    row("A call with its window's problem, and Stim's DEM", "µs", 0.1, *window_problem())
    for p in (0.001, 0.003):
        for d in (3, 5, 7):
            name = f"A shot in `decode` and in PyMatching, d = {d}, p = {p}"
            row(name, "µs", 5, *decoding(d, p, arguments.shots))
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
