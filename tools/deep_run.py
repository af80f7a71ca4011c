"""Many seeded random examples through the dense engine, the fast engine and Stim.

    python -m tools.deep_run --jobs 2

An example depends only on the seed and its number. The report is saved as the run goes, and the
same command continues an interrupted run, as long as the code and the versions are unchanged.
"""

import argparse
import json
import platform
import sys
import time
import traceback
from collections import Counter
from contextlib import nullcontext
from functools import partial
from importlib.metadata import version
from multiprocessing import Pool
from pathlib import Path
from random import Random

import stim

from edem_ref.circuits.stim_text import circuit_text
from edem_ref.files.library_writer import library_text
from edem_ref.files.text import write_text
from edem_ref.oracle.generators.choices import Choices
from edem_ref.oracle.generators.circuits import random_circuit
from edem_ref.oracle.generators.frames import with_frames
from edem_ref.oracle.generators.programs import random_program
from edem_ref.oracle.generators.vocabulary import EVERYTHING
from edem_ref.programs.program import Program
from properties.agreement import agree_on_circuit, agree_on_program, assert_folds_to
from properties.gauging import with_gauge_qubits
from tests.cutting.declarations import declared_later
from tools.sources import ROOT, deep_run_hash

EXAMPLES = 200_000
BATCH = 200
DISAGREEMENTS_KEPT = 20
# Both engines compose every example, whichever of them cut it.
CUTTERS = [("dense",), ("fast",), ("dense",), ("fast",), ("dense", "fast")]

# The kind of an example, and its sizes, go round this list.
MIX = [
    *[("circuit", {"max_steps": 2, "max_repeat": 4})] * 8,
    *[("circuit", {"max_steps": 4, "max_repeat": 6})] * 4,
    ("circuit", {}),
    *[("arbitrary circuit", {"max_steps": 3, "max_repeat": 6, "deterministic": False})] * 2,
    ("long circuit", {"max_steps": 5, "max_qubits": 3, "max_repeat": 40}),
    *[("program", {"max_steps": 1, "max_repeat": 3})] * 2,
    ("program", {"max_steps": 3, "max_repeat": 3}),
    ("long program", {"max_steps": 1, "max_repeat": 20}),
    *[("framed program", {"max_steps": 2, "max_repeat": 3})] * 2,
    ("long framed program", {"max_steps": 1, "max_repeat": 20}),
    ("subsystem program", {"max_steps": 1, "max_repeat": 3}),
    ("framed subsystem program", {"max_steps": 1, "max_repeat": 3}),
    *[("circuit with late detectors", {"max_steps": 3, "max_repeat": 4})] * 3,
]


def run_example(seed, number, tally):
    """None if all three agree, and otherwise the example with what went wrong."""
    kind, sizes = MIX[number % len(MIX)]
    choices = Choices.seeded("deep", seed, number)
    at = example = None
    try:
        if kind.endswith("program"):
            example = random_program(choices, disjoint=True, **sizes)
            if "subsystem" in kind:
                example = with_gauge_qubits(choices, example)
            if "framed" in kind:
                example = with_frames(choices, example, declared=not choices.one_in(4))
            model = agree_on_program(example, tally)
        else:
            at = choices.pick(("rounds", "rounds", "ticks", "ticks", "none"))
            example = circuit_text(random_circuit(choices, EVERYTHING, **sizes))
            if "late" in kind:
                flat, random = stim.Circuit(example).flattened(), Random(f"{seed} {number}")
                example, _ = declared_later(flat, random, shuffled=choices.one_in(2))
            model = agree_on_circuit(example, at, tally, choices.pick(CUTTERS))
        if kind.startswith("long") and model is not None:
            assert_folds_to(model, tally)
    except Exception as error:
        where = traceback.extract_tb(error.__traceback__)[-1]
        return {
            "number": number,
            "kind": kind,
            "cut": at,
            "problem": f"{error!r} in {where.name}: {where.line}",
            "input": library_text(example) if isinstance(example, Program) else example,
        }
    return None


def starting_report(path, seed):
    """The saved report if this run continues it, and otherwise an empty one."""
    packages = ("edem-ref", "numba", "numpy", "scipy", "stim")
    identity = {
        "format": 1,
        "seed": seed,
        "versions": {"python": platform.python_version()} | {p: version(p) for p in packages},
        "source_sha256": deep_run_hash(),
    }
    if path.exists():
        saved = json.loads(path.read_text(encoding="utf-8"))
        if all(saved.get(key) == value for key, value in identity.items()):
            return saved
        print(f"{path} is from another seed, code or version; starting anew", file=sys.stderr)
    return identity | {
        "count": 0,
        "cpu_seconds": 0.0,
        "kinds": {},
        "tally": {},
        "shares": {},
        "num_disagreements": 0,
        "disagreements": [],
    }


def run_batch(seed, numbers):
    tally, start = Counter(), time.process_time()
    disagreements = list(filter(None, [run_example(seed, number, tally) for number in numbers]))
    return numbers, tally, disagreements, time.process_time() - start


def add_batch(report, numbers, tally, disagreements, seconds):
    kinds = Counter(MIX[number % len(MIX)][0] for number in numbers) + Counter(report["kinds"])
    tally = dict(sorted((tally + Counter(report["tally"])).items()))
    shown = [name for name in tally if name.startswith("with_")]
    report.update(
        count=numbers.stop,
        cpu_seconds=round(report["cpu_seconds"] + seconds, 1),
        kinds=dict(sorted(kinds.items())),
        tally=tally,
        shares={name: round(tally[name] / tally["models"], 4) for name in shown},
        num_disagreements=report["num_disagreements"] + len(disagreements),
        disagreements=(report["disagreements"] + disagreements)[:DISAGREEMENTS_KEPT],
    )


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--examples", type=int, default=EXAMPLES)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--jobs", type=int, default=1, help="how many processes")
    parser.add_argument("-o", "--output", type=Path, default=ROOT / "reports" / "deep_run.json")
    options = parser.parse_args(arguments)
    options.output.parent.mkdir(parents=True, exist_ok=True)
    report = starting_report(options.output, options.seed)
    numbers = range(report["count"], options.examples)
    batches = [numbers[start : start + BATCH] for start in range(0, len(numbers), BATCH)]
    with Pool(options.jobs) if options.jobs > 1 else nullcontext() as pool:
        for result in (pool.imap if pool else map)(partial(run_batch, options.seed), batches):
            add_batch(report, *result)
            write_text(options.output, [json.dumps(report, indent=1), "\n"])
            print(f"{report['count']:,} done, {report['num_disagreements']} bad", file=sys.stderr)
    print(f"{report['count']:,} examples, {report['num_disagreements']:,} disagreements")
    return 1 if report["num_disagreements"] else 0


if __name__ == "__main__":
    sys.exit(main())
