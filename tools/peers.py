"""Runs `conform --keep-going` on other people's builders, and writes reports/peers.md.

`make peers` runs this in an environment of its own, which has the builders.
"""

import argparse
import sys
from collections.abc import Iterator
from importlib import import_module
from importlib.metadata import version
from pathlib import Path

import edem_ref
from edem_ref.files.library_reader import parse_library
from edem_ref.files.text import write_text
from edem_ref.oracle.candidates import read_candidate
from edem_ref.oracle.causes import Failure
from edem_ref.oracle.findings import Conformance
from tools.sources import ROOT

# The package, its adapter in examples/peers/, and what it is given, and how many random inputs.
RUNS = (
    ("deq", "with_deq", "circuits", 200),
    ("deq", "with_deq", "libraries", 50),
    ("stabilizer-qec", "with_stabilizer_qec", "circuits", 200),
    ("bloqade-tsim", "with_tsim", "circuits", 200),
)
# Where a package says itself that it differs, by the cause that `conform` names.
DOCUMENTED = {
    ("deq", "PAULI_CHANNEL_1"): "The docstring of `enumerate_noise_mechanisms` says that the "
    "cases of a Pauli channel are taken as independent, as an approximation.",
    ("bloqade-tsim", "extreme-probabilities"): "The docstring of `get_detector_error_model` warns "
    "that the model is incorrect where an error flips only observables.",
}
INTRODUCTION = """\
# Other builders under `conform`

`make peers` wrote this page. Each builder ran through its adapter in
[examples/peers/](../examples/peers), with `--keep-going`, nothing left out, and seed 0.
This is sampled evidence about these versions and these adapters, on small inputs,
many of them unusual.

Each finding has its shrunk input. Where a model differs, the channel level settles it:
`flip_distribution` computes the chance of each set of flipped detectors and observables from
complex matrices, and shares no propagation of errors with either builder.
"""


def predicted(model: edem_ref.Dem) -> dict[frozenset[str], float]:
    """The chance of each set of flips, if the mechanisms of a model happen independently."""
    chances = {frozenset[str](): 1.0}
    for column, p in enumerate(model.priors):
        effect = {f"D{d}" for d in model.check_matrix[:, [column]].indices}
        effect |= {f"L{k}" for k in model.observable_matrix[:, [column]].indices}
        chances = {
            flips: (1 - p) * chances.get(flips, 0) + p * chances.get(flips ^ effect, 0)
            for flips in {*chances, *(before ^ effect for before in chances)}
        }
    return chances


def channel_verdict(failure: Failure, package: str, kind: str) -> Iterator[str]:
    example = failure.example.counterexample
    circuit = example.input
    if kind == "libraries":
        circuit = parse_library(circuit, "json").program().to_stim()
    exact = edem_ref.flip_distribution(circuit)
    ours = predicted(example.expected)
    theirs = predicted(read_candidate(example.output.decode()).flat)
    yield from (f"| Flips | Channel level | edem-ref | {package} |", "|---|---|---|---|")
    for flips in sorted({*exact, *ours, *theirs} - {frozenset()}, key=sorted):
        values = " | ".join(f"{side.get(flips, 0):.6g}" for side in (exact, ours, theirs))
        yield f"| {' '.join(sorted(flips))} | {values} |"


def finding(failure: Failure, package: str, kind: str, remark: str | None) -> Iterator[str]:
    example = failure.example.counterexample
    what = "A different model" if example.kind == "wrong" else f"No model ({example.kind})"
    yield from (f"**{what}, with {' or '.join(failure.words) or 'plain instructions'}.**", "")
    yield from (remark, "") if remark else ()
    yield from ("```text", example.shown, "```", "")
    if example.kind == "wrong":
        yield from channel_verdict(failure, package, kind)
    else:
        yield from ("```text", example.explanation.splitlines()[0][:300], "```")
    yield ""


def section(package: str, kind: str, result: Conformance) -> Iterator[str]:
    yield from (f"## {package} {version(package)}, given {kind}", "")
    yield (
        f"It passed {result.fixed} fixed and {result.random} random inputs, differed or stopped on "
        f"{result.failed}, and skipped {result.skipped}."
    )
    if lacking := [word for word, status in result.table.items() if status == "unsupported"]:
        yield f"It or its adapter does not support: {', '.join(lacking)}."
    if result.without:
        yield f"It passes with `--without {','.join(result.without)}`."
    yield ""
    remarks = [(f, DOCUMENTED.get((package, " ".join(f.words)))) for f in result.failures]
    for title, documented in (("Findings", False), ("Documented differences", True)):
        if chosen := [(f, remark) for f, remark in remarks if bool(remark) == documented]:
            yield from (f"### {title}", "")
            for failure, remark in chosen:
                yield from finding(failure, package, kind, remark)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("-o", "--output", type=Path, default=ROOT / "reports" / "peers.md")
    options = parser.parse_args()
    sys.path.insert(0, str(ROOT / "examples" / "peers"))
    lines = [INTRODUCTION]
    lines += [f"edem-ref {edem_ref.__version__}, Stim {version('stim')}.", ""]
    for package, adapter, kind, examples in RUNS:
        build = import_module(adapter).build
        result = edem_ref.conform(build, input=kind, examples=examples, keep_going=True)
        print(f"{package}, given {kind}:\n{result}\n", file=sys.stderr, flush=True)
        lines += section(package, kind, result)
    write_text(options.output, ["\n".join(lines)])


if __name__ == "__main__":
    main()
