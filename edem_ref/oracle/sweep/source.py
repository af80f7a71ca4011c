"""A hash of the code that a run depends on, which tells when its record is out of date."""

import ast
import hashlib
from collections.abc import Iterable
from functools import cache
from pathlib import Path

_FOLDERS = ("core", "circuits", "gadgets", "programs", "fast", "families")
_FILES = ("engines", *(f"oracle/sweep/{name}" for name in ("agreement", "table", "validation")))


@cache
def sweep_hash() -> str:
    """Of the families, the fast engine and the comparison."""
    patterns = [*(f"{folder}/*.py" for folder in _FOLDERS), *(f"{name}.py" for name in _FILES)]
    return code_hash(Path(__file__).parents[2], patterns)


def code_hash(root: Path, patterns: Iterable[str]) -> str:
    paths: list[Path] = []
    for pattern in patterns:
        if not (found := sorted(root.glob(pattern))):
            raise FileNotFoundError(f"no file matches {pattern}, so a change there would be missed")
        paths += found
    trees = ", ".join(_code_of(path.read_bytes()) for path in paths)
    return hashlib.sha256(f"[{trees}]".encode()).hexdigest()


@cache
def _code_of(source: bytes) -> str:
    """The syntax tree as text. Comments, docstrings and layout leave no trace in it."""
    return ascii(_plain(ast.parse(source)))


def _plain(value: object) -> object:
    # Not `ast.dump`, whose text differs between versions of Python, as they add empty fields.
    if isinstance(value, list):
        return [_plain(item) for item in value if not _is_docstring(item)]
    if isinstance(value, ast.AST):
        fields = ((name, _plain(field)) for name, field in ast.iter_fields(value))
        return type(value).__name__, {name: v for name, v in fields if v is not None and v != []}
    return value


def _is_docstring(node: object) -> bool:
    match node:
        case ast.Expr(ast.Constant(str())):
            return True
    return False
