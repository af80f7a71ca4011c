"""Compiling kernels with numba, and keeping them on disk where that is possible."""

import os
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

from numpy.typing import NDArray

from edem_ref import fast
from edem_ref.fast.kernel_cache import seal_cache

# Wherever `coverage` is installed numba imports it, which adds a sixth to its own time. It is
# hidden for that moment, unless the one feature that needs it is asked for.
_hidden = "coverage" not in sys.modules and "NUMBA_JIT_COVERAGE" not in os.environ
if _hidden:
    sys.modules["coverage"] = None  # type: ignore[assignment]
try:
    import numba
finally:
    if _hidden:
        del sys.modules["coverage"]
fast.loaded = True

Function = TypeVar("Function", bound=Callable[..., Any])
Array = NDArray[Any]


def kernel(function: Function, **options: bool) -> Function:
    """Compile at the first call. Without a place to write, each process compiles for itself."""
    # Where numba finds no folder, or its cache is not as we know it, nothing is kept on disk.
    with suppress(Exception):
        compiled = numba.njit(cache=True, nogil=True, **options)(function)
        seal_cache(compiled)
        return cast(Function, compiled)
    return cast(Function, numba.njit(nogil=True, **options)(function))


def tight_kernel(function: Function) -> Function:
    """A kernel that allocates no array, and so needs no atomic reference counts in its loops."""
    return kernel(function, _nrt=False)


def inlined(function: Function) -> Function:
    """A part of other kernels."""
    return cast(Function, numba.njit(inline="always")(function))
