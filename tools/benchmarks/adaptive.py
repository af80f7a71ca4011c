"""Streams of an adaptive program, whose windows never repeat. Prints a table of ratios.

Times are processor time. The exit status is 1 if a ratio misses its goal.
"""

import argparse
import gc
import sys
import tracemalloc
from functools import cache
from itertools import islice
from statistics import mean, median
from time import process_time

import numpy as np
from scipy.sparse import csr_matrix

import edem_ref
from edem_ref.decoding.decoders import DECODERS

SIZES = ((12, 5), (16, 7))
EARLY, SAMPLE = 2000, 500


@cache
def surface(distance):
    return edem_ref.load(f"surface:{distance}").gadgets


def calls(blocks, distance, seed, layers=None):
    """Calls as `(gadget, inputs, outputs)`, for ever unless the layers are counted.

    In a layer the blocks come up in a random order. Each idles, gets an H, or controls a CNOT on
    the next, with equal chances. Then all have a round of extraction.
    """
    gadgets, rng = surface(distance), np.random.default_rng(seed)
    names = [f"block{number}" for number in range(blocks)]
    yield from ((gadgets["prepare_z"], [], [name]) for name in names)
    for _ in range(sys.maxsize if layers is None else layers):
        order = iter(rng.permutation(names).tolist())
        for name in order:
            choice = rng.integers(3)
            if choice == 1:
                yield gadgets["hadamard"], [name], [name]
            elif choice == 2 and (target := next(order, None)):
                yield gadgets["cnot"], [name, target], [name, target]
        yield from ((gadgets["extract"], [name], [name]) for name in names)
    yield from ((gadgets["measure_z"], [name], []) for name in names)


def sampled(program):
    """The whole circuit, and each call with its outcomes in one shot of it."""
    circuit = edem_ref.Program([edem_ref.Call(*call) for call in program], observables=[]).to_stim()
    ends = np.cumsum([gadget.realization.num_outcomes for gadget, _, _ in program])
    record = circuit.compile_sampler(seed=0).sample(1)[0]
    return circuit, list(zip(program, np.split(record, ends[:-1]), strict=True))


class Clock:
    """Adds up the time in which a decoder is built, runs and is freed.

    Streams share a decoder only with the same clock, so a new one starts with no window at hand.
    """

    def __init__(self, name):
        self.decoder, self.seconds = DECODERS[name], 0.0

    def timed(self, function, *arguments):
        start = process_time()
        result = function(*arguments)
        self.seconds += process_time() - start
        return result

    def __call__(self, dem):
        return Clocked(self, self.timed(self.decoder, dem))


class Clocked:
    def __init__(self, clock, decode):
        self.clock, self.decode = clock, decode

    def __call__(self, syndromes):
        return self.clock.timed(self.decode, syndromes)

    def __del__(self):
        self.clock.timed(delattr, self, "decode")


def streamed(shot, distance, decoder):
    """The seconds of each `issue` with its `feed`: in all, and outside the decoder."""
    clock = Clock(decoder)
    stream, times = edem_ref.Stream(commit=distance, buffer=distance, decoder=clock), []
    for call, outcomes in shot:
        start, inside = process_time(), clock.seconds
        stream.feed(stream.issue(*call), outcomes)
        total = process_time() - start
        times.append((total, total - (clock.seconds - inside)))
    return np.array(times).T


def beside_stim(blocks, distance, layers, programs):
    """Stim's seconds, and those of `streamed` for each decoder. Each program is a new one."""
    stims, found = 0.0, {"bp-lsd": [], "auto": []}
    # Loads the kernels and analyses the gadgets.
    for name in ("pymatching", "bp-lsd"):
        streamed(sampled(list(calls(1, distance, 0, distance)))[1], distance, name)
    streamed(sampled(list(calls(3, distance, 0, distance)))[1], distance, "auto")
    for seed in range(1, 1 + programs):
        circuit, shot = sampled(list(calls(blocks, distance, seed, layers)))
        found["bp-lsd"].append(streamed(shot, distance, "bp-lsd"))
        start = process_time()
        circuit.detector_error_model().flattened()
        stims += process_time() - start
        found["auto"].append(streamed(shot, distance, "auto"))
    return stims, *(np.hstack(times) for times in found.values())


def no_decoder(dem):
    nothing = csr_matrix((1, dem.num_errors), dtype=np.uint8)
    return lambda syndromes: nothing


class Endless:
    """A stream without faults or a decoder. It builds all its windows, as any other does."""

    def __init__(self, seed, blocks=12, distance=3):
        self.program = calls(blocks, distance, seed)
        self.stream = edem_ref.Stream(commit=distance, buffer=distance, decoder=no_decoder)

    def seconds_per_call(self, count):
        start = process_time()
        for gadget, inputs, outputs in islice(self.program, count):
            call = self.stream.issue(gadget, inputs, outputs)
            self.stream.feed(call, np.zeros(gadget.realization.num_outcomes, np.bool_))
        return (process_time() - start) / count


def steady(late):
    """The time per call and the memory, caches included, of an old stream and of a young one."""
    young, old, sizes = Endless(0), Endless(1), []
    young.seconds_per_call(EARLY - SAMPLE // 2)
    gc.collect()
    tracemalloc.start()
    for count in (EARLY - SAMPLE, late - EARLY - SAMPLE):
        old.seconds_per_call(count)
        # This also empties Python's own stock of unused tuples, which fills slowly.
        gc.collect()
        # The windows that are kept differ in size, so one reading would be a matter of chance.
        readings = []
        for _ in range(20):
            old.seconds_per_call(SAMPLE // 20)
            readings.append(tracemalloc.get_traced_memory()[0])
        sizes.append(mean(readings))
    tracemalloc.stop()
    # The two take turns, so that both meet the same load on the machine.
    turns = [[s.seconds_per_call(SAMPLE // 10) for s in (old, young)] for _ in range(20)]
    return np.mean(turns, axis=0), np.array(sizes[::-1])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--layers", type=int, default=20)
    parser.add_argument("--programs", type=int, default=2, help="of each size")
    parser.add_argument("--calls", type=int, default=20_000, help="of the long stream")
    options, met, feeds = parser.parse_args(), [], []

    def row(name, unit, goal, ours, theirs):
        met.append(ours / theirs <= goal)
        figures = f"{ours:,.2f} {unit} | {theirs:,.2f} {unit} | {ours / theirs:.2f} | {goal}"
        print(f"| {name} | {figures} |", flush=True)

    print("| Comparison | First | Second | Ratio | Goal |\n|---|--:|--:|--:|--:|")
    for blocks, distance in SIZES:
        size = f"{blocks} blocks, d = {distance}"
        stims, belief, auto = beside_stim(blocks, distance, options.layers, options.programs)
        row(f"{size}: the stream outside its decoder, and Stim", "s", 0.25, belief[1].sum(), stims)
        row(
            f"{size}: the stream with `auto`, and with `bp-lsd`",
            "s",
            1.3,
            auto[0].sum(),
            belief[0].sum(),
        )
        cells = (f"{1e3 * f(times):,.2f} ms" for times in belief[::-1] for f in (median, max))
        feeds.append(f"| {size} | {' | '.join(cells)} |")
    if options.calls >= EARLY + 2 * SAMPLE:
        seconds, sizes = steady(options.calls)
        when = f"at call {options.calls:,} and at call {EARLY:,}"
        row(f"Time per call, {when}", "ms", 1.2, *1e3 * seconds)
        row(f"Memory, {when}", "MB", 1.2, *sizes / 1e6)
    print("\n| One `feed` | Median, outside the decoder | Worst | Median, with `bp-lsd` | Worst |")
    print("|---|--:|--:|--:|--:|", *feeds, sep="\n")
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
