"""Whether evidence is about the code: with the claim's functions broken, does its test fail?"""

import inspect
import pkgutil
from collections.abc import Iterable, Iterator
from types import FunctionType

import pytest

from tools.forking import forked, outcome, plain_function


def functions_of(name: str) -> Iterator[FunctionType]:
    """The named function, or those that are written in the named class."""
    target = pkgutil.resolve_name(name)
    for member in vars(target).values() if inspect.isclass(target) else [target]:
        function = plain_function(member)
        # What `dataclass` and `NamedTuple` generate computes nothing.
        if inspect.isfunction(function) and "edem_ref" in function.__code__.co_filename:
            yield function


def _break(function: FunctionType) -> None:
    """For everyone who has imported it. No `except Exception` can hide a `SystemExit`."""
    cells = ", ".join(f"cell{number}" for number in range(len(function.__closure__ or ())))
    made = {}
    exec(
        f"def around({cells}):\n"
        f"    def broken(*_, **__): raise SystemExit('broken on purpose', [{cells}])\n"
        "    return broken",
        made,
    )
    function.__code__ = made["around"](*function.__closure__ or ()).__code__


def fails_when_broken(test: pytest.Item, names: Iterable[str]) -> bool:
    """Call this before any test has run, since a cached result would hide the break."""
    functions = [function for name in names for function in functions_of(name)]

    def trial() -> bool:
        test.config.option.tbstyle = "no"
        for function in functions:
            _break(function)
        return outcome(test) == "failed"

    return forked(trial)
