"""Using a compiled kernel from disk only if it is whole, and was made from today's source.

numba dates a kernel by its own file alone, although it also compiles in the constants and the
functions that the kernel takes from other files. pip leaves the old kernels behind in an upgrade.
"""

import hashlib
import logging
import pickle
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

import numpy as np


def seal_cache(kernel: Any) -> None:
    """numba has no setting for this. Any failure to read or write is a miss."""
    own = kernel._cache
    own._cache_file, save_overload = _SealedFiles(own._cache_file, kernel), own.save_overload

    def load(signature: Any, context: Any) -> Any:
        # numba would first set up its whole compiler and import SciPy, which takes a third of a
        # second. Compiled code needs only the memory manager.
        with suppress(Exception):
            from numba.core.runtime import rtsys

            rtsys.initialize(context)
            if (loaded := own._load_overload(signature, context)) is not None:
                return loaded
        _announce()
        return None

    def save(signature: Any, compiled: Any) -> None:
        with suppress(Exception):
            save_overload(signature, compiled)

    own.load_overload, own.save_overload = load, save


class _SealedFiles:
    """Stands in front of numba's files for one kernel."""

    def __init__(self, files: Any, kernel: Any) -> None:
        self._files, self._kernel = files, kernel

    def _seal(self, key: Any, payload: bytes) -> bytes:
        # The key is part of it, because an interrupted save can leave another entry's file.
        return hashlib.sha256(
            repr((key, *_sources(self._kernel, set()))).encode() + payload
        ).digest()

    def load(self, key: Any) -> Any:
        seal, payload = self._files.load(key)
        return pickle.loads(payload) if seal == self._seal(key, payload) else None

    def save(self, key: Any, data: Any) -> None:
        payload = self._files._dump(data)
        entry = self._seal(key, payload), payload
        try:
            self._files.save(key, entry)
        except Exception:  # The index is read first, and may be damaged.
            self.flush()
            self._files.save(key, entry)

    def flush(self) -> None:
        self._files.flush()


def _sources(value: Any, seen: set[int]) -> Iterator[object]:
    """All that compiling this value reads: the values of constants, and the files of our code."""
    if isinstance(value, np.ndarray):
        yield value.dtype.str, value.shape, value.tobytes()
    elif isinstance(value, tuple):
        for item in value:
            yield from _sources(item, seen)
    elif isinstance(value, int | float | str | bytes | np.generic):
        yield value
    elif str(getattr(value, "__module__", "")).startswith("edem_ref") and id(value) not in seen:
        seen.add(id(value))
        yield _digest_of(value.__module__)
        if function := getattr(value, "py_func", None):
            yield sorted(value.targetoptions.items())
            yield from _sources(function.__defaults__ or (), seen)
            names = sorted(set(_names(function.__code__)))
            for used in map(function.__globals__.get, names):
                ours = isinstance(used, ModuleType) and used.__name__.startswith("edem_ref")
                members = tuple(getattr(used, name, None) for name in names) if ours else used
                yield from _sources(members, seen)


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _names(inner)


@cache
def _digest_of(module: str) -> bytes:
    return hashlib.sha256(Path(str(sys.modules[module].__file__)).read_bytes()).digest()


@cache
def _announce() -> None:
    logging.getLogger("edem_ref").info("compiling the fast engine; later runs will reuse it")
