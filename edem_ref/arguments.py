"""Checks of the arguments that come in through the Python API."""

from collections.abc import Iterable, Mapping
from numbers import Integral
from types import UnionType
from typing import Any, TypeVar, get_args

from edem_ref.errors import InputError

Item = TypeVar("Item")


def require_kind(value: Any, kind: type | UnionType, *path: str | int) -> None:
    if not isinstance(value, kind):
        wanted = " or ".join(each.__name__ for each in get_args(kind) or (kind,))
        raise InputError(f"expected {wanted}, not {value!r:.60}", *path)


def whole(value: Any, *path: str | int) -> int:
    """A plain integer, also from one of NumPy's. Nothing is rounded."""
    if type(value) is not int and (isinstance(value, bool) or not isinstance(value, Integral)):
        raise InputError(f"expected a whole number, not {value!r:.60}", *path)
    return int(value)


def require_whole(name: str, value: Any, least: int) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number, at least {least}, not {value!r}")


def listed(values: Iterable[Item], kind: type | UnionType, *path: str | int) -> tuple[Item, ...]:
    """The items of a list, each of this kind. One text is not taken as a list of its letters."""
    if isinstance(values, str):
        raise InputError(f"expected a list, like [{values!r:.60}], and not one text", *path)
    if not isinstance(values, Iterable):
        raise InputError(f"expected a list, not {values!r:.60}", *path)
    items = tuple(values)
    for number, item in enumerate(items):
        if not isinstance(item, kind):
            require_kind(item, kind, *path, number)
    return items


def members(values: Iterable[Item] | Mapping[str, Item], kind: type, name: str) -> tuple[Item, ...]:
    """Like `listed`, and also the values of a mapping such as `library.gadgets`."""
    return listed(values.values() if isinstance(values, Mapping) else values, kind, name)
