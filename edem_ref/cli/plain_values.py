"""Taking texts, paths and defaults from the command line as they are.

Typer converts every value with pydantic, whose import takes longer than all of a small job.
Values that can be wrong, such as numbers and unknown choices, still go that way.
"""

from enum import EnumType
from functools import partial
from pathlib import Path
from types import UnionType
from typing import Any, get_args, get_type_hints

from typer.core import TyperCommand, TyperGroup


class PlainValuesCommand(TyperCommand):
    def get_params(self, ctx: Any) -> list[Any]:
        return _with_plain_values(super().get_params(ctx), self.callback)


class PlainValuesGroup(TyperGroup):
    def get_params(self, ctx: Any) -> list[Any]:
        return _with_plain_values(super().get_params(ctx), self.callback)


def _with_plain_values(parameters: list[Any], function: Any) -> list[Any]:
    kinds = get_type_hints(function)
    for parameter in parameters:
        parameter.process_value = partial(_value, parameter, kinds.get(parameter.name))
    return parameters


def _value(parameter: Any, annotation: Any, context: Any, given: Any) -> Any:
    kind = get_args(annotation)[0] if isinstance(annotation, UnionType) else annotation
    is_choice = isinstance(kind, EnumType) and given in list(kind)
    if isinstance(given, str) and (kind in (str, Path) or is_choice):
        given = kind(given)
    elif given is not parameter.default or parameter.required:
        return type(parameter).process_value(parameter, context, given)
    return parameter.callback(context, parameter, given) if parameter.callback else given
