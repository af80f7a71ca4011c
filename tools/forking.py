"""Running a collected test in a forked process, where the code may be changed without a trace."""

import os
import pickle
from collections.abc import Callable

import pytest
from _pytest.runner import runtestprotocol


def outcome(item: pytest.Item) -> str:
    """One of "passed", "failed" and "skipped". No plugin hears of it."""
    reports = runtestprotocol(item, log=False)
    if any(report.skipped for report in reports):
        return "skipped"
    return "failed" if any(report.failed for report in reports) else "passed"


def forked(job: Callable):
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
    if not answer:
        raise ChildProcessError("the forked process died")
    if isinstance(result := pickle.loads(answer), BaseException):
        raise result
    return result


def plain_function(target):
    """The function inside a property, a cached one, a static method or a cache."""
    for wrapped in ("fget", "func", "__func__", "__wrapped__"):
        target = getattr(target, wrapped, target)
    return target
