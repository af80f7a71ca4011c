"""TOML and JSON documents: parsing, and checking against a schema."""

import json
import re
import tomllib
from collections.abc import Sequence
from typing import Any, Literal, TypeVar, get_args

from pydantic import BaseModel, ValidationError

from edem_ref.errors import InputError, unknown_name

Syntax = Literal["toml", "json"]
Model = TypeVar("Model", bound=BaseModel)

_ESCAPE = re.compile(r"\\(?:ud[89ab]..\\ud[c-f]..|(?P<half>ud[89a-f]..)|.)", re.IGNORECASE)


def parse(text: str, syntax: Syntax) -> Any:
    try:
        if syntax == "json":
            return _parse_json(text)
        return tomllib.loads(text)
    except json.JSONDecodeError as error:
        raise InputError(f"not valid JSON: {error.msg}", line=error.lineno) from None
    except RecursionError:
        raise InputError("brackets are nested far deeper than the format allows") from None
    except InputError:
        raise
    except ValueError as error:
        raise InputError(f"not valid {syntax.upper()}: {error}") from None


def _parse_json(text: str) -> Any:
    """JSON can escape half of a character, which no file that we write could hold."""
    data = json.loads(text, object_pairs_hook=_without_repeats)
    for escape in _ESCAPE.finditer(text) if "\\u" in text else ():
        if escape["half"]:
            line = text.count("\n", 0, escape.start()) + 1
            raise InputError(f"{escape[0]} is only half of a character", line=line)
    return data


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    table: dict[str, Any] = {}
    for key, value in pairs:
        if key in table:
            raise InputError(f"the key {key!r} appears twice in one object")
        table[key] = value
    return table


def require_format(data: Any, newest: int) -> None:
    """Every stored file says which version of its format it has."""
    if not isinstance(data, dict):
        raise InputError("the file must hold a table of keys and values")
    if "format" not in data:
        raise InputError(f"the key 'format' is missing; this version reads format {newest}")
    found = data["format"]
    if type(found) is not int or found < 1:
        raise InputError(f"the format is a whole number like {newest}, not {found!r}", "format")
    if found > newest:
        message = f"format {found} is from a later edem-ref, and this one reads up to {newest}"
        raise InputError(message, "format")


def validated(model: type[Model], data: Any) -> Model:
    """The data as a model, or its first problem. An unknown key goes first: it explains others."""
    try:
        return model.model_validate(data)
    except ValidationError as error:
        problem = min(error.errors(), key=lambda found: found["type"] != "extra_forbidden")
    *parent, key = problem["loc"] or ("",)
    if problem["type"] == "extra_forbidden":
        valid = _keys_at(model, parent)
        raise InputError(unknown_name("key", str(key), valid), *parent, key)
    if problem["type"] == "missing":
        raise InputError(f"the key {key!r} is missing", *parent)
    expected = problem["msg"].replace("Input should", "must")
    expected = re.sub(r"^Value error, | or instance of \w+", "", expected)
    raise InputError(f"{expected}, not {problem['input']!r:.60}", *problem["loc"])


def _keys_at(model: type[BaseModel], path: Sequence[str | int]) -> list[str]:
    kind: Any = model
    for key in path:
        if _is_model(kind):
            kind = kind.model_fields[str(key)].annotation
            if type(None) in get_args(kind):
                kind = get_args(kind)[0]
        else:
            kind = get_args(kind)[-1]
    return list(kind.model_fields) if _is_model(kind) else []


def _is_model(kind: Any) -> bool:
    return isinstance(kind, type) and issubclass(kind, BaseModel)
