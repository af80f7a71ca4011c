"""Running tests against a mutant. They are collected once, and each trial is a forked process."""

import gc
import pickle
import resource
import signal
import sys
import time
from collections.abc import Iterator, Sequence
from importlib import import_module
from pathlib import Path
from typing import NamedTuple

import pytest
from numba.core.dispatcher import Dispatcher

from tools.forking import forked, outcome
from tools.mutation.mutants import Mutant, module_name

# A test that takes more processor time than this, while its lines are traced, is left out.
QUICK_SECONDS = 3
# A test hangs if it takes this much processor time, however loaded the machine is.
_HANG_SECONDS, _HANG_FACTOR = 2, 5
_MEMORY_BYTES = 4 << 30


class Verdict(NamedTuple):
    """`outcome` is "failed", "hung", "crashed" or "survived". `test` is the one that did so."""

    outcome: str
    test: str | None = None


class _Baseline(NamedTuple):
    seconds: float
    lines: set[tuple[str, int]]


class _OutOfTime(BaseException):
    """No `except Exception` in the package can hide it."""


def _within(seconds: float, item: pytest.Item) -> str:
    """The test's outcome, or "hung"."""
    hung = []

    def interrupt(*_):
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
    """The quick tests that run the given files, and the lines that each runs.

    Finding those takes one run of all tests, so the result is `kept` in a file.
    """

    def __init__(self, items: Sequence[pytest.Item], paths: Sequence[Path], kept: Path) -> None:
        self.items = {item.nodeid: item for item in items}
        self.files = {str(path.resolve()) for path in paths}
        own = {import_module(module_name(path)).__name__ for path in paths}
        # A compiled kernel can be neither traced nor changed, so the mutated ones run as Python.
        for module, name, kernel in _kernels():
            if kernel.py_func.__module__ in own:
                setattr(sys.modules[module], name, kernel.py_func)
        if not kept.exists():
            kept.write_bytes(pickle.dumps(forked(self._baselines)))
        self.baselines, self.slow, modules, compiled = pickle.loads(kept.read_bytes())
        # Each trial would otherwise import and load these again.
        for module in modules:
            import_module(module)
        for module, name, signature in compiled:
            getattr(sys.modules[module], name).compile(signature)
        gc.freeze()

    def _baselines(self) -> tuple[dict[str, _Baseline], list[str], list[str], list[tuple]]:
        baselines, slow, loaded = {}, [], set(sys.modules)

        def trace(frame, event, argument):
            if frame.f_code.co_filename in self.files:
                lines.add((frame.f_code.co_filename, frame.f_lineno))
                return trace

        for test, item in self.items.items():
            # The first to use a module or a kernel pays for loading it, and gets a second try.
            for _ in range(2):
                lines, start, before = set(), time.process_time(), _loaded()
                sys.settrace(trace)
                result = outcome(item)
                sys.settrace(None)
                seconds = time.process_time() - start
                if seconds < QUICK_SECONDS or _loaded() == before:
                    break
            if result == "failed":
                sys.exit(f"{test} fails without any mutant")
            if seconds >= QUICK_SECONDS:
                slow.append(test)
            elif result == "passed" and lines:
                baselines[test] = _Baseline(seconds, lines)
        late = [name for name, module in sys.modules.items() if name not in loaded and module]
        modules = [name for name in late if getattr(sys.modules[name], "__spec__", None)]
        compiled = [(*place, s) for *place, kernel in _kernels() for s in kernel.signatures]
        return baselines, slow, modules, compiled

    def verdict(self, mutant: Mutant, likely: Sequence[str | None]) -> Verdict:
        """Try the tests that reach the mutant, the `likely` ones first and then the quickest."""
        lines = {(str(mutant.path.resolve()), line) for line in mutant.lines}
        reaching = [test for test, base in self.baselines.items() if lines & base.lines]
        reaching.sort(
            key=lambda t: (likely.index(t) if t in likely else len(likely), self.baselines[t][0])
        )
        allowed = {t: _HANG_SECONDS + _HANG_FACTOR * self.baselines[t].seconds for t in reaching}

        def trial() -> Verdict:
            resource.setrlimit(resource.RLIMIT_AS, (_MEMORY_BYTES, _MEMORY_BYTES))
            mutant.apply()
            for test, seconds in allowed.items():
                # No signal interrupts a kernel or z3, so the system ends those.
                last = int(time.process_time() + 2 * seconds) + 1
                resource.setrlimit(resource.RLIMIT_CPU, (last, resource.RLIM_INFINITY))
                if (result := _within(seconds, self.items[test])) in ("failed", "hung"):
                    return Verdict(result, test)
            return Verdict("survived")

        try:
            return forked(trial)
        except ChildProcessError:
            return Verdict("crashed", "one of those that reach it")


def _loaded() -> tuple[int, int]:
    return len(sys.modules), sum(len(kernel.signatures) for *_, kernel in _kernels())
