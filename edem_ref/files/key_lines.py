"""The line of a key in a TOML or JSON document, which their parsers do not tell."""

import re
from bisect import bisect_left
from collections.abc import Sequence
from typing import Any

from edem_ref.errors import InputError
from edem_ref.files.documents import Syntax, parse

# Finding a line parses the text several times, which is only worth it for a text this short.
_SEARCHABLE = 200_000
_TOKENS = re.compile(
    r'"""(?:\\.|[^\\])*?(?:"""|\Z)|\'\'\'.*?(?:\'\'\'|\Z)|"(?:\\.|[^"\\\n])*"|\'[^\'\n]*\'|#[^\n]*|[][{}]',
    re.DOTALL,
)


def line_of(text: str, syntax: Syntax, path: Sequence[str | int]) -> int | None:
    """The line on which the value at `path` starts, or else the nearest value around it.

    It is the first line such that the text up to there, with its brackets closed, has the value.
    """
    if len(text) > _SEARCHABLE:
        return None
    lines = text.split("\n")

    def depth(count: int) -> int:
        try:
            return _depth_reached(parse(_closed("\n".join(lines[:count]), syntax), syntax), path)
        except InputError:
            return depth(count - 1) if count else 0

    try:
        deepest = depth(len(lines))
        return bisect_left(range(len(lines) + 1), deepest, key=depth) if deepest else None
    except RecursionError:
        return None


def _closed(start: str, syntax: Syntax) -> str:
    closers: list[str] = []
    for token in _TOKENS.findall(start):
        if token in "[{":
            closers.append("]" if token == "[" else "}")
        elif token in "]}":
            closers = closers[:-1]
        elif token.startswith(('"""', "'''")) and not token[3:].endswith(token[:3]):
            closers.append(token[:3])
    start = start.rstrip().removesuffix(",") if syntax == "json" else start + "\n"
    return start + "".join(reversed(closers))


def _depth_reached(value: Any, path: Sequence[str | int]) -> int:
    for depth, key in enumerate(path):
        try:
            value = value[key]
        except (LookupError, TypeError):
            return depth
    return len(path)
