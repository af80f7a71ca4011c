"""Running tests against a mutant. They are collected once, and each trial is a forked process."""

import gc
import os
import pickle
import resource
import signal
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from importlib import import_module
from pathlib import Path
from typing import NamedTuple

import pytest
from _pytest.runner import runtestprotocol

from tools.mutation.mutants import Mutant

# A test hangs if it takes this much processor time, however loaded the machine is.
_HANG_SECONDS, _HANG_FACTOR = 2, 20
_MEMORY_BYTES = 3 << 30


class Verdict(NamedTuple):
    """`outcome` is "failed", "hung" or "survived". `test` is the one that failed or hung."""

    outcome: str
    test: str | None = None


class _Baseline(NamedTuple):
    seconds: float
    lines: set[tuple[str, int]]


class Trials:
    """The tests that pass on the unchanged code without numba, and the lines that each runs."""

    def __init__(self, items: Sequence[pytest.Item], paths: Iterable[Path]) -> None:
        self.items = {item.nodeid: item for item in items}
        self.files = {str(path.resolve()) for path in paths}
        # Compiling kernels in each trial would take longer than all the rest.
        sys.modules["numba"] = None
        self.baselines, modules = _forked(self._baselines)
        for module in modules:
            import_module(module)
        gc.freeze()

    def _baselines(self) -> tuple[dict[str, _Baseline], list[str]]:
        baselines, loaded = {}, set(sys.modules)

        def trace(frame, event, argument):
            if frame.f_code.co_filename in self.files:
                lines.add((frame.f_code.co_filename, frame.f_lineno))
                return trace

        for test, item in self.items.items():
            lines, start = set(), time.process_time()
            sys.settrace(trace)
            outcome = _outcome(item)
            sys.settrace(None)
            if outcome == "failed":
                sys.exit(f"{test} fails without any mutant")
            if outcome == "passed":
                baselines[test] = _Baseline(time.process_time() - start, lines)
        late = [name for name, module in sys.modules.items() if name not in loaded and module]
        return baselines, [name for name in late if getattr(sys.modules[name], "__spec__", None)]

    def verdict(self, mutant: Mutant, likely: Sequence[str | None]) -> Verdict:
        """Try the tests that reach the mutant, the `likely` ones first and then the quickest."""
        lines = {(str(mutant.path.resolve()), line) for line in mutant.lines}
        reaching = [test for test, base in self.baselines.items() if lines & base.lines]
        reaching.sort(
            key=lambda t: (likely.index(t) if t in likely else len(likely), self.baselines[t][0])
        )

        def trial() -> Verdict:
            resource.setrlimit(resource.RLIMIT_AS, (_MEMORY_BYTES, _MEMORY_BYTES))
            hung = []

            def interrupt(*_):
                hung.append(True)
                raise TimeoutError

            signal.signal(signal.SIGPROF, interrupt)
            mutant.apply()
            for test in reaching:
                allowed = _HANG_SECONDS + _HANG_FACTOR * self.baselines[test].seconds
                signal.setitimer(signal.ITIMER_PROF, allowed, allowed)
                if _outcome(self.items[test]) == "failed":
                    return Verdict("hung" if hung else "failed", test)
            return Verdict("survived")

        return _forked(trial)


def _outcome(item: pytest.Item) -> str:
    reports = runtestprotocol(item, log=False)
    failures = [str(report.longrepr) for report in reports if report.failed]
    if any(report.skipped for report in reports) or any("import of numba" in f for f in failures):
        return "skipped"
    return "failed" if failures else "passed"


def _forked(job: Callable):
    """The result of a job that leaves no trace in this process, not even in a cache."""
    reader, writer = os.pipe()
    if (child := os.fork()) == 0:
        try:
            with open(writer, "wb") as pipe:
                try:
                    pickle.dump(job(), pipe)
                except BaseException as error:
                    pickle.dump(error, pipe)
        finally:
            os._exit(0)
    os.close(writer)
    with open(reader, "rb") as pipe:
        answer = pipe.read()
    os.waitpid(child, 0)
    if isinstance(result := pickle.loads(answer), BaseException):
        raise result
    return result
