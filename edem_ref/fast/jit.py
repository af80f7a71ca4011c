"""Compiling kernels with numba, and keeping them on disk where that is possible."""

import logging
from collections.abc import Callable
from contextlib import suppress
from functools import cache as once
from typing import Any, TypeVar, cast

import numba
from numpy.typing import NDArray

Function = TypeVar("Function", bound=Callable[..., Any])
Array = NDArray[Any]


def kernel(function: Function) -> Function:
    """Compile at the first call. Without a place to write, each process compiles for itself."""
    return _compiled(function)


def tight_kernel(function: Function) -> Function:
    """A kernel that allocates no array, and so needs no atomic reference counts in its loops."""
    return _compiled(function, _nrt=False)


def _compiled(function: Function, **options: bool) -> Function:
    try:
        compiled = numba.njit(cache=True, nogil=True, **options)(function)
    except RuntimeError:
        return cast(Function, numba.njit(nogil=True, **options)(function))
    # numba has no setting for this, and a full disk should cost only the next run's start.
    if cache := getattr(compiled, "_cache", None):
        cache.save_overload = _ignoring_disk_errors(cache.save_overload)
        cache.load_overload = _announcing_a_miss(cache.load_overload)
    return cast(Function, compiled)


def inlined(function: Function) -> Function:
    """A part of other kernels."""
    return cast(Function, numba.njit(inline="always")(function))


def _ignoring_disk_errors(save: Callable[..., None]) -> Callable[..., None]:
    def attempt(*arguments: Any) -> None:
        with suppress(OSError):
            save(*arguments)

    return attempt


def _announcing_a_miss(load: Callable[..., Any]) -> Callable[..., Any]:
    def attempt(*arguments: Any) -> Any:
        if (compiled := load(*arguments)) is None:
            _announce()
        return compiled

    return attempt


@once
def _announce() -> None:
    logging.getLogger("edem_ref").info("compiling the fast engine; later runs will reuse it")
