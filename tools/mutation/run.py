"""Mutation testing of algebra/, cutting/ and dense/: `make mutants`.

It works on a copy of the project, and an interrupted run goes on where it stopped. It writes
reports/mutation.json, and exits with 1 unless 90% of the mutants of each folder are killed and
tools/mutation/equivalent.toml explains exactly the others.
"""

import argparse
import hashlib
import json
import os
import pickle
import re
import shutil
import sys
import tomllib
from collections import Counter
from collections.abc import Mapping, Sequence
from functools import cache
from importlib.metadata import version
from pathlib import Path

import pytest

from tools.mutation.mutants import Mutant, mutants_of
from tools.mutation.trials import Trials, Verdict
from tools.sources import MUTATED, ROOT, mutation_hash

# The quick tests only. What the property suites and the proofs would kill is not counted.
TESTS = [
    *(f"edem_ref/{folder}" for folder in MUTATED),
    "tests/algebra/test_algebra.py",
    "tests/algebra/test_algebra_edges.py",
    "tests/cutting/test_compression.py",
    "tests/cutting/test_cutting.py",
    "tests/dense/test_dense.py",
    "tests/cutting/test_pieces.py",
    "tests/programs/test_programs.py",
]
SLOW = (
    "both_engines or published or exported or of_gadget_types or share_a_type or can_exceed or fast"
)
LEAST_KILLED = 0.9


class Run:
    """A pytest plugin that tries the mutants in place of running the tests."""

    def __init__(self, journal: Path, survivors_only: bool) -> None:
        self.journal, self.survivors_only = journal, survivors_only
        self.verdicts: dict[Mutant, Verdict] = {}

    def pytest_runtestloop(self, session: pytest.Session) -> bool:
        if session.testsfailed:
            raise session.Interrupted("the tests could not be collected")
        paths = [path for f in MUTATED for path in sorted(Path("edem_ref", f).glob("*.py"))]
        if not Path(sys.modules["edem_ref"].__file__).is_relative_to(Path.cwd()):
            raise session.Interrupted("the package was not imported from the copy")
        trials = Trials(session.items, paths)
        self.tests = len(trials.baselines)
        tested = sorted({*(path.resolve() for path in paths), *(i.path for i in session.items)})
        state = hashlib.sha256(b"".join(path.read_bytes() for path in tested)).hexdigest()
        self.journal.touch()
        earlier = {name: rest for name, *rest in map(json.loads, self.journal.open())}
        for path in paths:
            killers: list[str] = []
            for mutant in self._mutants(path):
                then, outcome, test = earlier.get(mutant.name, (None, None, None))
                if then == state or (then and self.survivors_only and (test or _listed(mutant))):
                    verdict = Verdict(outcome, test)
                else:
                    verdict = trials.verdict(mutant, [test, *killers[:2]])
                    with self.journal.open("a") as journal:
                        print(json.dumps([mutant.name, state, *verdict]), file=journal)
                if verdict.test:
                    killers = list(dict.fromkeys([verdict.test, *killers]))
                self.verdicts[mutant] = verdict
            print(f"{path}: {len(self.verdicts)} mutants so far", file=sys.stderr)
        return True

    def _mutants(self, path: Path) -> list[Mutant]:
        """Making them takes seconds for each file, so they are kept beside the journal."""
        maker = Path(sys.modules[Mutant.__module__].__file__).read_bytes()
        digest = hashlib.sha256(path.read_bytes() + maker + version("mutmut").encode())
        kept = self.journal.with_name(f"{path.parent.name}-{path.stem}-{digest.hexdigest()}")
        if not kept.exists():
            partial = kept.with_suffix(".partial")
            partial.write_bytes(pickle.dumps(list(mutants_of(path))))
            partial.replace(kept)
        return pickle.loads(kept.read_bytes())


@cache
def _equivalents() -> list[tuple[str, str, re.Pattern]]:
    listed = tomllib.loads((ROOT / "tools/mutation/equivalent.toml").read_text(encoding="utf-8"))
    return [
        (group["name"], pattern, re.compile(".*".join(map(re.escape, pattern.split("…")))))
        for group in listed["group"]
        for pattern in group["mutants"]
    ]


def _listed(mutant: Mutant) -> bool:
    return any(form.search(mutant.name) for _, _, form in _equivalents())


def explained(verdicts: Mapping[Mutant, Verdict]) -> tuple[dict[Mutant, str], list[str]]:
    """The kind of each survivor that the list names, and what is wrong with the list."""
    kinds, problems = {}, []
    for kind, pattern, form in _equivalents():
        named = [mutant for mutant in verdicts if form.search(mutant.name)]
        if not named:
            problems.append(f"no mutant matches: {pattern}")
        for mutant in named:
            if verdicts[mutant].test:
                problems.append(f"listed as equivalent, but killed: {mutant.name}")
            else:
                kinds[mutant] = kind
    return kinds, problems


def report(run: Run, kinds: Mapping[Mutant, str]) -> dict:
    verdicts = run.verdicts

    def counts(mutants: Sequence[Mutant]) -> dict:
        killed = sum(verdicts[mutant].test is not None for mutant in mutants)
        equivalent = sum(mutant in kinds for mutant in mutants)
        return {
            "mutants": len(mutants),
            "killed": killed,
            "equivalent": equivalent,
            "unexplained": len(mutants) - killed - equivalent,
            "killed_share": round(killed / len(mutants), 4),
        }

    operators = sorted({mutant.operator for mutant in verdicts})
    return {
        "format": 1,
        "tool": f"the operators of mutmut {version('mutmut')}, run by tools/mutation/run.py",
        "scope": "every function and method; not the statements of modules and classes",
        "source_sha256": mutation_hash(),
        "tests": run.tests,
        **counts(list(verdicts)),
        "folders": {f: counts([m for m in verdicts if m.path.parent.name == f]) for f in MUTATED},
        "operators": {o: counts([m for m in verdicts if m.operator == o]) for o in operators},
        "equivalent_by_reason": dict(Counter(kinds.values()).most_common()),
        "killed_by_hanging": [m.name for m, v in verdicts.items() if v.outcome == "hung"],
        "unexplained_mutants": [m.name for m in verdicts if not (verdicts[m].test or m in kinds)],
    }


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scratch", type=Path, default=ROOT / "build/mutation")
    parser.add_argument(
        "--survivors", action="store_true", help="retry only unexplained survivors; write no report"
    )
    options = parser.parse_args()
    scratch = options.scratch.resolve()
    copy = scratch / "edem-ref-copy"
    shutil.rmtree(copy, ignore_errors=True)
    for folder in ("edem_ref", "properties", "tests"):
        shutil.copytree(ROOT / folder, copy / folder, ignore=shutil.ignore_patterns("__pycache__"))
    shutil.copy(ROOT / "pyproject.toml", copy)
    os.chdir(copy)
    sys.path[0] = str(copy)

    run = Run(scratch / "journal.jsonl", options.survivors)
    # Nobody reads the failures, so no time goes into describing them.
    quiet = ["-q", "-s", "--tb=no", "--assert=plain", "--disable-plugin-autoload"]
    if status := pytest.main([*TESTS, "-k", f"not ({SLOW})", *quiet], plugins=[run]):
        return status
    kinds, problems = explained(run.verdicts)
    result = report(run, kinds)
    problems += [f"unexplained survivor: {name}" for name in result["unexplained_mutants"]]
    for folder, counts in result["folders"].items():
        print(f"{folder}: {counts}")
        if counts["killed"] < LEAST_KILLED * counts["mutants"]:
            problems.append(f"under {LEAST_KILLED:.0%} of the mutants of {folder} are killed")
    if not options.survivors:
        (ROOT / "reports").mkdir(exist_ok=True)
        text = json.dumps(result, indent=2, ensure_ascii=False)
        (ROOT / "reports/mutation.json").write_text(f"{text}\n", encoding="utf-8")
    print(*problems, sep="\n", file=sys.stderr)
    return int(bool(problems))


if __name__ == "__main__":
    sys.exit(main())
