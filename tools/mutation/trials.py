"""Running tests against a mutant. They are collected once, and each trial is a forked process."""

import gc
import hashlib
import pickle
import resource
import signal
import sys
import threading
import time
from collections import Counter
from collections.abc import Iterator, Sequence
from importlib import import_module
from itertools import takewhile
from pathlib import Path
from traceback import walk_stack
from typing import NamedTuple

import pytest
from numba.core.compiler_lock import global_compiler_lock
from numba.core.dispatcher import Dispatcher

from tools.forking import forked, outcome
from tools.mutation.mutants import Mutant, module_name

# A longer test gets only this much processor time to fail in.
_MOST_SECONDS = 2
# A test hangs if it takes this much processor time, however loaded the machine is.
_HANG_SECONDS, _HANG_FACTOR = 2, 5
_MEMORY_BYTES = 4 << 30


class Verdict(NamedTuple):
    """`outcome` is "failed", "hung", "crashed" or "survived". `test` is the one that did so."""

    outcome: str
    test: str | None = None


class _Baseline(NamedTuple):
    """`digest` is that of the test's file."""

    digest: str
    seconds: float
    lines: set[tuple[str, int]]


class _OutOfTime(BaseException):
    """No `except Exception` in the package can hide it."""


def _within(seconds: float, item: pytest.Item) -> str:
    """The test's outcome, or "hung"."""
    hung = []

    def interrupt(_, frame):
        # An import or a compilation that is cut short would spoil the tests that follow.
        importing = any("importlib" in f.f_code.co_filename for f, _ in walk_stack(frame))
        if importing or global_compiler_lock.is_locked():
            signal.setitimer(signal.ITIMER_PROF, 0.5)
            return
        hung.append(True)
        raise _OutOfTime

    signal.signal(signal.SIGPROF, interrupt)
    signal.setitimer(signal.ITIMER_PROF, seconds)
    try:
        result = outcome(item)
        signal.setitimer(signal.ITIMER_PROF, 0)
    except _OutOfTime:
        pass
    return "hung" if hung else result


def _kernels() -> Iterator[tuple[str, str, Dispatcher]]:
    for name, module in list(sys.modules.items()):
        if name.startswith("edem_ref") and module:
            found = [item for item in vars(module).items() if isinstance(item[1], Dispatcher)]
            yield from ((name, *item) for item in found)


class Trials:
    """The tests that run the given files, and the lines that each runs.

    Finding those takes one run of each test, so the result is `kept` in a file.
    """

    def __init__(self, items: Sequence[pytest.Item], paths: Sequence[Path], kept: Path) -> None:
        self.items = {item.nodeid: item for item in items}
        self.files = {str(path.resolve()) for path in paths}
        own = {import_module(module_name(path)).__name__ for path in paths}
        # A compiled kernel can be neither traced nor changed, so the mutated ones run as Python.
        for module, name, kernel in _kernels():
            if kernel.py_func.__module__ in own:
                setattr(sys.modules[module], name, kernel.py_func)
        earlier = pickle.loads(kept.read_bytes()) if kept.exists() else ({}, [], [])
        self.baselines, modules, compiled = forked(lambda: self._baselines(*earlier))
        kept.write_bytes(pickle.dumps((earlier[0] | self.baselines, modules, compiled)))
        self.kills: Counter[str] = Counter()
        # Cases of one test function tend to find the same faults, so the later ones wait.
        self.ranks, cases = {}, Counter()
        for test in sorted(self.baselines, key=lambda test: self.baselines[test].seconds):
            cases[function := test.partition("[")[0]] += 1
            self.ranks[test] = cases[function]
        # Tracing can make a test with a time limit fail. It would then seem to kill every mutant.
        self.failing = [test for test in self.items if test not in self.baselines]
        # Each trial would otherwise import and load these again.
        for module in modules:
            import_module(module)
        for module, name, signature in compiled:
            getattr(sys.modules[module], name).compile(signature)
        gc.freeze()

    def _baselines(self, known: dict[str, _Baseline], modules: list[str], compiled: list) -> tuple:
        """What is `known` of a test holds until its file changes."""
        baselines, loaded = {}, set(sys.modules)

        def trace(frame, event, argument):
            if frame.f_code.co_filename in self.files:
                lines.add((frame.f_code.co_filename, frame.f_lineno))
                return trace

        for test, item in self.items.items():
            digest = hashlib.sha256(item.path.read_bytes()).hexdigest()
            if test in known and known[test].digest == digest:
                baselines[test] = known[test]
                continue
            lines, start = set(), time.process_time()
            sys.settrace(trace)
            threading.settrace(trace)
            result = _within(2 * _MOST_SECONDS, item)
            sys.settrace(None)
            threading.settrace(None)
            if result != "failed":
                baselines[test] = _Baseline(digest, time.process_time() - start, lines)
        late = [name for name, module in sys.modules.items() if name not in loaded and module]
        modules += [name for name in late if getattr(sys.modules[name], "__spec__", None)]
        compiled += [(*place, s) for *place, kernel in _kernels() for s in kernel.signatures]
        return baselines, list(dict.fromkeys(modules)), list(dict.fromkeys(compiled))

    def verdict(self, mutant: Mutant, likely: Sequence[str | None], seconds: float) -> Verdict:
        """Try the tests that reach the mutant, the `likely` ones first and then the cheapest.

        No further test is begun after so many `seconds` of processor time.
        """
        lines = {(str(mutant.path.resolve()), line) for line in mutant.lines}
        reaching = [test for test, base in self.baselines.items() if lines & base.lines]
        reaching.sort(
            key=lambda t: (
                likely.index(t) if t in likely else len(likely),
                self.baselines[t].seconds * self.ranks[t] / (1 + self.kills[t]),
            )
        )
        verdict = self._tried(reaching, seconds, mutant)
        if (test := verdict.test) in self.baselines:
            # A test that needs others before it would seem to kill every mutant.
            if not self.kills[test] and self._tried([test], seconds).test:
                self.failing.append(test)
                del self.baselines[test]
                return self.verdict(mutant, likely, seconds)
            self.kills[test] += 1
        return verdict

    def _tried(self, tests: list[str], seconds: float, mutant: Mutant | None = None) -> Verdict:
        def trial() -> Verdict:
            resource.setrlimit(resource.RLIMIT_AS, (_MEMORY_BYTES, _MEMORY_BYTES))
            if mutant:
                mutant.apply()
            for test in takewhile(lambda _: time.process_time() < seconds, tests):
                usual = self.baselines[test].seconds
                cut_short, hang = usual > _MOST_SECONDS, _HANG_SECONDS + _HANG_FACTOR * usual
                # No signal interrupts a kernel or z3, so the system ends those.
                last = int(time.process_time() + 2 * hang) + 1
                resource.setrlimit(resource.RLIMIT_CPU, (last, resource.RLIM_INFINITY))
                result = _within(_MOST_SECONDS if cut_short else hang, self.items[test])
                if result == "failed" or (result == "hung" and not cut_short):
                    return Verdict(result, test)
            return Verdict("survived")

        try:
            return forked(trial) if tests else Verdict("survived")
        except ChildProcessError:
            return Verdict("crashed", "one of those that reach it")
