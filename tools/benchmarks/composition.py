"""The fast engine beside Stim, in one run. Prints the tables of docs/performance.md.

usage: python tools/benchmarks/composition.py [--plot FILE]

Each time is the least CPU time of several runs, with the kernels compiled, and ends with
`check_matrix`, `observable_matrix` and `priors` in memory.
"""

import argparse
import random
import time
import tracemalloc

import edem_ref
from edem_ref import Call, Program
from edem_ref.engines import folded_model
from edem_ref.fast.analysis import forget_analyses


def seconds(job, runs):
    times = []
    for _ in range(runs):
        start = time.process_time()
        job()
        times.append(time.process_time() - start)
    return min(times)


def fast(program):
    """A model makes its SciPy matrices when they are first read, so they are read here."""
    dem = edem_ref.compose(program, engine="fast")
    return dem.check_matrix, dem.observable_matrix, dem.priors


def stim_times(circuit, runs=2):
    return (
        seconds(lambda: circuit.detector_error_model(flatten_loops=True), runs),
        seconds(lambda: circuit.detector_error_model().flattened(), runs),
    )


def random_program(library, calls, blocks=16, seed=1, checked=False):
    """H, CNOT and extraction, equally likely, on random blocks.

    The second half undoes the gates of the first, with extractions of its own, so that every
    block's readout is an observable. If `checked`, there is an extraction on each block of each
    gate, and none elsewhere, which bounds the span.
    """
    rng, gadgets = random.Random(seed), library.gadgets
    names = [f"q{block}" for block in range(blocks)]
    if checked:
        # A gate and its extractions are 2.5 calls on average.
        gates = [rng.sample(names, rng.choice([1, 2])) for _ in range(calls // 5)]
        middle = []
        for on in gates + gates[::-1]:
            middle += [("cnot" if on[1:] else "hadamard", on), *(("extract", [q]) for q in on)]
    else:
        middle = []
        for _ in range(calls // 2):
            kind = rng.choice(["hadamard", "cnot", "extract"])
            middle.append((kind, rng.sample(names, 2 if kind == "cnot" else 1)))
        middle += [
            (kind, [rng.choice(names)] if kind == "extract" else on) for kind, on in middle[::-1]
        ]
    return Program(
        [Call(gadgets["prepare_z"], [], [name]) for name in names]
        + [Call(gadgets[kind], on) for kind, on in middle]
        + [Call(gadgets["measure_z"], [name], name=name) for name in names],
        observables=[f"{name}.0" for name in names],
    )


def cold(job):
    def run():
        forget_analyses()
        return job()

    return run


def jobs():
    """The name, our job and Stim's circuit for each row."""
    for distance, rounds in ((11, 100), (5, 1000)):
        library = edem_ref.load(f"surface:{distance}")
        yield (
            f"Surface memory, d = {distance}, {rounds:,} rounds; gadgets analysed",
            lambda library=library, rounds=rounds: fast(library.program("memory", rounds=rounds)),
            library.program("memory", rounds=rounds).to_stim(),
        )
    yield (
        "Surface memory, d = 21, 21 rounds; from `load` on",
        cold(lambda: fast(edem_ref.load("surface:21").program("memory", rounds=21))),
        edem_ref.load("surface:21").program("memory", rounds=21).to_stim(),
    )
    program = random_program(edem_ref.load("surface:7"), 2000)
    yield (
        "Random program, 16 blocks, d = 7, 2,000 calls; gadgets analysed",
        lambda: fast(program.replace()),
        program.to_stim(),
    )


def peak_and_output(program):
    """The most bytes allocated at once while composing, and the bytes of the result."""
    tracemalloc.start()
    *matrices, priors = fast(program)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    arrays = [priors, *(a for m in matrices for a in (m.data, m.indices, m.indptr))]
    return peak, sum(array.nbytes for array in arrays)


def scaling_series():
    memory, blocks = edem_ref.load("surface:11"), edem_ref.load("surface:7")
    return {
        "Surface memory, d = 11": (
            "rounds",
            {n: memory.program("memory", rounds=n) for n in (10, 100, 1000, 10_000)},
        ),
        "Random program, d = 7": (
            "calls",
            {n: random_program(blocks, n) for n in (200, 2000, 20_000)},
        ),
        "The same, extracting after each gate": (
            "calls",
            {n: random_program(blocks, n, checked=True) for n in (200, 2000, 20_000)},
        ),
    }


def plot(series, times, path):
    import matplotlib

    matplotlib.use("Agg")
    from matplotlib import pyplot

    figure, axes = pyplot.subplots(1, 3, figsize=(11, 3.4), sharey=True, layout="constrained")
    for axis, (name, (unit, programs)) in zip(axes, series.items(), strict=True):
        sizes = [size for size in programs if size <= 2000]
        circuits = [programs[size].to_stim() for size in sizes]
        flat, folded = zip(*(stim_times(circuit, runs=1) for circuit in circuits), strict=True)
        axis.loglog(sizes, flat, "s-", color="#b45309", label="Stim, flat")
        if unit == "rounds":
            axis.loglog(sizes, folded, "^-", color="#6b7280", label="Stim, folded then flattened")
        axis.loglog(list(programs), times[name], "o-", color="#1d4ed8", label="edem-ref, fast")
        axis.set(title=name, xlabel=unit)
        axis.grid(alpha=0.3)
    axes[0].set_ylabel("CPU seconds")
    entries = axes[0].get_legend_handles_labels()
    figure.legend(*entries, loc="outside lower center", ncols=3, frameon=False)
    figure.savefig(path, dpi=100)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--plot", metavar="FILE", help="also draw the scaling")
    arguments = parser.parse_args()

    print("| Job | edem-ref | Stim flat | Stim folded | × flat | × folded |")
    print("|---|--:|--:|--:|--:|--:|")
    for name, job, circuit in jobs():
        job()
        ours, (flat, folded) = seconds(job, 7), stim_times(circuit)
        milliseconds = " | ".join(f"{1000 * t:,.1f} ms" for t in (ours, flat, folded))
        print(f"| {name} | {milliseconds} | {flat / ours:.1f} | {folded / ours:.1f} |", flush=True)

    print("\n| Job | Time | Peak memory | Output | Peak ÷ output |\n|---|--:|--:|--:|--:|")
    series, times = scaling_series(), {}
    for name, (unit, programs) in series.items():
        times[name] = [seconds(lambda p=program: fast(p), 3) for program in programs.values()]
        for (size, program), took in zip(programs.items(), times[name], strict=True):
            peak, output = peak_and_output(program)
            sizes = f"{peak / 1e6:,.1f} MB | {output / 1e6:,.1f} MB | {peak / output:.2f}"
            figures = f"{1000 * took:,.1f} ms | {sizes}"
            print(f"| {name}, {size:,} {unit} | {figures} |", flush=True)

    print("\n| `--fold-loops`, surface memory, d = 11 | Time to the text |\n|---|--:|")
    library = edem_ref.load("surface:11")
    for rounds in (100, 10**9):
        took = seconds(lambda r=rounds: "".join(folded_model(library.program(rounds=r))), 7)
        print(f"| {rounds:,} rounds | {1000 * took:,.1f} ms |")
    if arguments.plot:
        plot(series, times, arguments.plot)


if __name__ == "__main__":
    main()
