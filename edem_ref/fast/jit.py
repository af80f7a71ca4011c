"""Compiling kernels with numba, and keeping them on disk where that is possible."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba
from numpy.typing import NDArray

Function = TypeVar("Function", bound=Callable[..., Any])
Array = NDArray[Any]


def kernel(function: Function) -> Function:
    """Compile at the first call. Without a place to write, each process compiles for itself."""
    try:
        compiled = numba.njit(cache=True, nogil=True)(function)
    except RuntimeError:
        return cast(Function, numba.njit(nogil=True)(function))
    # numba has no setting for this, and a full disk should cost only the next run's start.
    if cache := getattr(compiled, "_cache", None):
        cache.save_overload = _ignoring_disk_errors(cache.save_overload)
    return cast(Function, compiled)


def inlined(function: Function) -> Function:
    """A part of other kernels. Passing arrays to a real call costs their reference counts."""
    return cast(Function, numba.njit(inline="always")(function))


def _ignoring_disk_errors(save: Callable[..., None]) -> Callable[..., None]:
    def attempt(*arguments: Any) -> None:
        with suppress(OSError):
            save(*arguments)

    return attempt
