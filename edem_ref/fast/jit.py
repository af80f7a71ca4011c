"""Compiling kernels with numba, and keeping them on disk where that is possible."""

import os
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any, TypeVar, cast

from numpy.typing import NDArray

from edem_ref.fast.kernel_cache import CheckedFiles

# Wherever `coverage` is installed numba imports it, which adds a sixth to its own time. It is
# hidden for that moment, unless the one feature that needs it is asked for.
_hidden = "coverage" not in sys.modules and "NUMBA_JIT_COVERAGE" not in os.environ
if _hidden:
    sys.modules["coverage"] = None  # type: ignore[assignment]
try:
    import numba
    from numba.core.runtime import rtsys
finally:
    if _hidden:
        del sys.modules["coverage"]

Function = TypeVar("Function", bound=Callable[..., Any])
Array = NDArray[Any]


def kernel(function: Function) -> Function:
    """Compile at the first call. Without a place to write, each process compiles for itself."""
    return _compiled(function)


def tight_kernel(function: Function) -> Function:
    """A kernel that allocates no array, and so needs no atomic reference counts in its loops."""
    return _compiled(function, _nrt=False)


def _compiled(function: Function, **options: bool) -> Function:
    with suppress(RuntimeError, AttributeError):
        compiled = numba.njit(cache=True, nogil=True, **options)(function)
        # numba has no setting for this. Where it does not fit, nothing is kept on disk.
        compiled._cache._cache_file = CheckedFiles(compiled._cache._cache_file, compiled)
        compiled._cache.load_overload = partial(_load, compiled._cache)
        return cast(Function, compiled)
    return cast(Function, numba.njit(nogil=True, **options)(function))


def _load(cache: Any, signature: Any, context: Any) -> Any:
    """A kernel from disk, or None.

    numba would first set up its whole compiler and import SciPy, which takes a third of a second.
    Compiled code needs only the memory manager.
    """
    with suppress(Exception):
        rtsys.initialize(context)
        if (loaded := cache._load_overload(signature, context)) is not None:
            return loaded
    return type(cache).load_overload(cache, signature, context)


def inlined(function: Function) -> Function:
    """A part of other kernels."""
    return cast(Function, numba.njit(inline="always")(function))
