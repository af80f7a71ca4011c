"""Checks of the arguments that come in through the Python API."""

from collections.abc import Callable, Collection, Iterable, Mapping
from functools import wraps
from numbers import Integral, Real
from types import UnionType
from typing import Any, TypeVar, cast, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

from edem_ref.errors import InputError, unknown_name
from edem_ref.origins import Origin

Item = TypeVar("Item")
Derive = TypeVar("Derive", bound=Callable[..., Any])


def require_kind(value: Any, kind: type | UnionType, *path: str | int) -> None:
    if not isinstance(value, kind):
        wanted = " or ".join(each.__name__ for each in get_args(kind) or (kind,))
        raise InputError(f"expected {wanted}, not {value!r:.60}", *path)


def _is_whole(value: Any) -> bool:
    return type(value) is int or (isinstance(value, Integral) and not isinstance(value, bool))


def whole(value: Any, *path: str | int) -> int:
    """A plain integer, also from one of NumPy's. Nothing is rounded."""
    if not _is_whole(value):
        raise InputError(f"expected a whole number, not {value!r:.60}", *path)
    return int(value)


def require_whole(name: str, value: Any, least: int) -> int:
    """As a plain integer, since arithmetic on a small one of NumPy's wraps round."""
    if not _is_whole(value) or value < least:
        raise InputError(f"{name} must be a whole number, at least {least}, not {value!r:.60}")
    return int(value)


def require_seconds(name: str, value: Any) -> None:
    if not isinstance(value, Real) or not float(value) > 0:
        raise InputError(f"{name} must be a positive number of seconds, not {value!r:.60}")


def require_function(name: str, value: Any) -> None:
    if not callable(value):
        raise InputError(f"expected a function, not {value!r:.60}", name)


def require_choice(kind: str, name: Any, valid: Collection[str]) -> None:
    """Refuse what is not one of the valid names, and suggest the nearest."""
    if not isinstance(name, str) or name not in valid:
        raise InputError(unknown_name(kind, str(name), valid))


def listed(values: Iterable[Item], kind: type | UnionType, *path: str | int) -> tuple[Item, ...]:
    """The items of a list, each of this kind. One text is not taken as a list of its letters."""
    if isinstance(values, str):
        raise InputError(f"expected a list, like [{values!r:.60}], and not one text", *path)
    if not isinstance(values, Iterable):
        raise InputError(f"expected a list, not {values!r:.60}", *path)
    items = tuple(values)
    if not all(issubclass(own, kind) for own in set(map(type, items))):
        for number, item in enumerate(items):
            require_kind(item, kind, *path, number)
    return items


def whole_numbers(values: Iterable[Any], *path: str | int) -> list[int]:
    items = listed(values, object, *path)
    return [item if type(item) is int else whole(item, *path) for item in items]


def members(values: Iterable[Item] | Mapping[str, Item], kind: type, name: str) -> tuple[Item, ...]:
    """Like `listed`, and also the values of a mapping such as `library.gadgets`."""
    if isinstance(values, Mapping) and all(isinstance(key, str) for key in values):
        values = values.values()
    return listed(values, kind, name)  # type: ignore[arg-type]


def as_array(values: ArrayLike, name: str) -> NDArray[Any]:
    try:
        return np.asarray(values)
    except ValueError:
        raise InputError("expected an array, but its rows differ in length", name) from None


class Frozen:
    """Refuses assignment after `_freeze`, since what was derived from the object would be stale."""

    # Set by the reader of another language. A changed copy is not what that file says, so has none.
    origin: Origin | None = None

    def _freeze(self) -> None:
        self._frozen = True

    def __setattr__(self, attribute: str, value: Any) -> None:
        if attribute not in ("name", "origin") and "_frozen" in vars(self):
            kind = type(self).__name__
            way_out = (
                f"use replace({attribute}=...)" if hasattr(self, "replace") else "build another"
            )
            raise AttributeError(f"a {kind} does not change once it is built; {way_out}")
        super().__setattr__(attribute, value)

    def __getstate__(self) -> dict[str, Any]:
        """A copy or a pickle starts without what is `kept`."""
        return {key: value for key, value in vars(self).items() if key != "_kept"}


def kept(derive: Derive) -> Derive:
    """Like `cache`, but the results live on the first argument, a gadget or a code."""

    @wraps(derive)
    def once(owner: Frozen, *arguments: Any) -> Any:
        known, key = vars(owner).setdefault("_kept", {}), (derive, arguments)
        if key not in known:
            known[key] = derive(owner, *arguments)
        return known[key]

    return cast(Derive, once)
