"""The source that each long run depends on, as a hash that tells when its record is out of date."""

import ast
import hashlib
from collections.abc import Iterable
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent

_ENGINES = ("algebra", "cutting", "dense", "circuits", "fast", "gadgets", "programs")
_ENGINES += ("oracle/generators", "symbolic")


def source_hash(patterns: Iterable[str]) -> str:
    paths: list[Path] = []
    for pattern in patterns:
        if not (found := sorted(ROOT.glob(pattern))):
            raise FileNotFoundError(f"no file matches {pattern}, so a change there would be missed")
        paths += found
    return hashlib.sha256(
        ascii([code_of(path.read_bytes()) for path in paths]).encode()
    ).hexdigest()


def code_of(source: str | bytes) -> object:
    """The syntax tree as plain data. Comments, docstrings and layout leave no trace in it."""
    return _plain(ast.parse(source))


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


def deep_run_hash() -> str:
    """Of the engines, the generators and the judge."""
    files = ["edem_ref/engines.py", "tests/stim_judge.py"]
    files += ["properties/agreement.py", "tools/deep_run.py"]
    return source_hash([*(f"edem_ref/{folder}/*.py" for folder in _ENGINES), *files])
