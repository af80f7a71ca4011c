"""Mutation testing: `make mutants`, or `python -m tools.mutation.run windows --sample 200`.

It works on a copy of the project, and an interrupted run goes on where it stopped. Each group's
result replaces its entry in reports/mutation.json. It exits with 1 unless 95% of the mutants of
each group are killed.
"""

import argparse
import hashlib
import json
import os
import pickle
import re
import shutil
import sys
from functools import cache, partial
from importlib.metadata import version
from pathlib import Path

import pytest

from tools.forking import forked
from tools.mutation.groups import GROUPS, LEAST_KILLED
from tools.mutation.mutants import Mutant, mutants_of
from tools.mutation.trials import Trials, Verdict
from tools.sources import ROOT


def _digest(*parts: bytes) -> str:
    return hashlib.sha256(b"".join(parts)).hexdigest()[:16]


class Run:
    """A pytest plugin that tries the mutants of one group in place of running the tests."""

    def __init__(self, group: str, options: argparse.Namespace) -> None:
        self.group, self.options = group, options
        self.verdicts: dict[Mutant, Verdict] = {}

    def pytest_runtestloop(self, session: pytest.Session) -> bool:
        if session.testsfailed:
            raise session.Interrupted("the tests could not be collected")
        if not Path(sys.modules["edem_ref"].__file__).is_relative_to(Path.cwd()):
            raise session.Interrupted("the package was not imported from the copy")
        paths, scratch = GROUPS[self.group].paths, self.options.scratch
        tested = sorted({*(path.resolve() for path in paths), *(i.path for i in session.items)})
        source = _digest(*(path.read_bytes() for path in paths))
        trials = Trials(session.items, paths, scratch / f"{self.group}-lines-{source}")

        @cache
        def state(killer: str | None) -> str:
            """A kill stands until the source or its test changes, and a survival until any does."""
            own = Path((killer or "").partition("::")[0])
            return _digest(*(p.read_bytes() for p in ([*paths, own] if own.is_file() else tested)))

        self.tests = sum(bool(baseline.lines) for baseline in trials.baselines.values())
        self.failing = trials.failing
        mutants = [mutant for path in paths for mutant in self._mutants(path)]
        self.total = len(mutants)
        mutants = [mutant for mutant in mutants if re.search(self.options.match, mutant.name)]

        journal = scratch / f"{self.group}.jsonl"
        journal.touch()
        earlier = {name: rest for name, *rest in map(json.loads, journal.open())}
        killers: list[str] = []
        for mutant in self._chosen(mutants):
            then, outcome, test = earlier.get(mutant.name, (None, None, None))
            if then == state(test) or (self.options.survivors and test):
                verdict = Verdict(outcome, test)
            else:
                verdict = trials.verdict(mutant, [test, *killers[:3]], self.options.seconds)
                with journal.open("a") as lines:
                    print(json.dumps([mutant.name, state(verdict.test), *verdict]), file=lines)
            if verdict.test:
                killers = list(dict.fromkeys([verdict.test, *killers]))
            self.verdicts[mutant] = verdict
        return True

    def _chosen(self, mutants: list[Mutant]) -> list[Mutant]:
        """A sample goes by a hash of the names, so a larger one contains a smaller one."""
        seed = str(self.options.seed).encode()
        shuffled = sorted(mutants, key=lambda mutant: _digest(seed, mutant.name.encode()))
        chosen = set(shuffled[: self.options.sample])
        return [mutant for mutant in mutants if mutant in chosen]

    def _mutants(self, path: Path) -> list[Mutant]:
        """Making them takes seconds for each file, so they are kept beside the journal."""
        maker = Path(sys.modules[Mutant.__module__].__file__).read_bytes()
        digest = _digest(path.read_bytes(), maker, version("mutmut").encode())
        kept = self.options.scratch / f"{path.parent.name}-{path.stem}-{digest}"
        if not kept.exists():
            unfinished = kept.with_suffix(".partial")
            unfinished.write_bytes(pickle.dumps(list(mutants_of(path))))
            unfinished.replace(kept)
        return pickle.loads(kept.read_bytes())


def tried(group: str, options: argparse.Namespace) -> Run:
    run = Run(group, options)
    # The tools have imported some of the package, and the tests must find the copy.
    for name in [name for name in sys.modules if name.partition(".")[0] == "edem_ref"]:
        del sys.modules[name]
    # Nobody reads the failures, so no time goes into describing them.
    quiet = ["-q", "-s", "--tb=no", "--assert=plain", "--disable-plugin-autoload"]
    quiet += ["-p", "no:unraisableexception"]
    tests = options.tests or [*map(str, GROUPS[group].paths), *GROUPS[group].tests]
    if pytest.main([*tests, *quiet], plugins=[run]):
        sys.exit(f"the tests of {group} could not be run")
    return run


def summary(run: Run) -> dict:
    verdicts = run.verdicts
    survivors = [mutant.name for mutant, verdict in verdicts.items() if not verdict.test]
    return {
        "tests": run.tests,
        "tests_left_out_for_failing": run.failing,
        "seconds_for_each_mutant": run.options.seconds,
        "all_mutants": run.total,
        "sample_seed": run.options.seed if len(verdicts) < run.total else None,
        "mutants": len(verdicts),
        "killed": len(verdicts) - len(survivors),
        "killed_by_hanging_or_crashing": [
            mutant.name for mutant, v in verdicts.items() if v.outcome in ("hung", "crashed")
        ],
        "survivors": survivors,
    }


def record(path: Path, group: str, result: dict) -> None:
    earlier = json.loads(path.read_text(encoding="utf-8"))["folders"] if path.exists() else {}
    report = {
        "format": 3,
        "tool": f"the operators of mutmut {version('mutmut')}, run by tools/mutation/run.py",
        "scope": "every function and method; not the statements of modules and classes",
        "folders": {name: earlier[name] for name in GROUPS if name in earlier} | {group: result},
    }
    path.write_text(json.dumps(report, indent=2, ensure_ascii=False) + "\n", encoding="utf-8")


def _options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("groups", nargs="*", metavar="GROUP", help=f"of {', '.join(GROUPS)}")
    parser.add_argument("--sample", type=int, metavar="N", help="try only N mutants of each group")
    parser.add_argument("--seed", type=int, default=0, help="of the sample")
    parser.add_argument("--seconds", type=float, default=3, help="of tests for each mutant")
    parser.add_argument("--scratch", type=Path, default=ROOT / "build/mutation")
    parser.add_argument("-o", "--output", type=Path, default=ROOT / "reports/mutation.json")
    parser.add_argument(
        "--survivors", action="store_true", help="retry only the survivors; write no report"
    )
    parser.add_argument("--tests", nargs="+", metavar="PATH", help="try only these on survivors")
    parser.add_argument("--match", default="", metavar="REGEX", help="for the survivors' names")
    options = parser.parse_args()
    if (options.tests or options.match) and not options.survivors:
        parser.error("--tests and --match go with --survivors")
    if unknown := set(options.groups) - set(GROUPS):
        parser.error(f"there is no group {min(unknown)!r}; choose from {', '.join(GROUPS)}")
    if options.sample is not None and options.sample < 1:
        parser.error("a sample has at least one mutant")
    options.scratch, options.output = options.scratch.resolve(), options.output.resolve()
    return options


def main() -> int:
    options = _options()
    copy = options.scratch / "edem-ref-copy"
    shutil.rmtree(copy, ignore_errors=True)
    # With the compiled kernels. Compiled tests would keep pytest's slow assertions.
    for folder in ("codes", "edem_ref", "proofs", "properties", "tests"):
        shutil.copytree(ROOT / folder, copy / folder, ignore=shutil.ignore_patterns("*.pyc"))
    shutil.copy(ROOT / "pyproject.toml", copy)
    hashes = {name: group.source_hash for name, group in GROUPS.items()}
    os.chdir(copy)
    sys.path[0] = str(copy)

    problems = []
    for group in options.groups or GROUPS:
        run = forked(partial(tried, group, options))
        result = {"source_sha256": hashes[group], **summary(run)}
        for name in result["survivors"]:
            print(f"survived: {name}")
        print(f"{group}: {result['killed']:,} of {result['mutants']:,} killed; all: {run.total:,}")
        problems += [f"left out, since it fails without any mutant: {t}" for t in run.failing]
        if result["killed"] < LEAST_KILLED * result["mutants"]:
            problems.append(f"under {LEAST_KILLED:.0%} of the mutants of {group} are killed")
        if not options.survivors:
            record(options.output, group, result)
    print(*problems, sep="\n", file=sys.stderr)
    return int(bool(problems))


if __name__ == "__main__":
    sys.exit(main())
