"""Writing the test vectors into a folder."""

import json
from pathlib import Path
from typing import Any

from edem_ref.errors import InputError
from edem_ref.files.text import PathLike, write_text
from edem_ref.oracle.vectors.contents import KINDS, vectors_of
from edem_ref.oracle.vectors.schema import TITLE, json_schema

_LINE = 100


def write_vectors(folder: PathLike) -> dict[Path, int]:
    """Write a file of each kind and their schema, and return how many vectors each file has.

    Nothing is written if a file that is not ours has one of these names.
    """
    paths = {name: Path(folder, f"{name}.json") for name in (*KINDS, "schema")}
    try:
        Path(folder).mkdir(parents=True, exist_ok=True)
        for path in paths.values():
            if (path.exists() or path.is_symlink()) and not _is_ours(path):
                raise InputError(
                    f"{path} is not a file of edem-ref's vectors, so nothing was written; "
                    "move it, or choose another folder"
                )
    except OSError as error:
        reason = "it is not a folder" if isinstance(error, FileExistsError) else error.strerror
        raise InputError(f"cannot write to {folder}: {reason}") from None
    contents = {kind: vectors_of(kind) for kind in KINDS} | {"schema": json_schema()}
    for name, data in contents.items():
        write_text(paths[name], [_json(data), "\n"])
    return {paths[name]: len(data.get("vectors", ())) for name, data in contents.items()}


def _is_ours(path: Path) -> bool:
    if not path.is_file():
        return False
    with open(path, "rb") as file:
        start = b"".join(file.read(200).split())
    return start.startswith(f'{{"title":"{TITLE}",'.replace(" ", "").encode())


def _json(value: Any, indent: str = "") -> str:
    """On one line where that is short, so that a fault or a mechanism reads as one thing."""
    text, inner = json.dumps(value), indent + " "
    if len(text) <= _LINE or not isinstance(value, dict | list):
        return text
    if isinstance(value, dict):
        lines = [f"{inner}{json.dumps(key)}: {_json(own, inner)}" for key, own in value.items()]
    elif all(isinstance(item, int) for item in value):
        return text
    else:
        lines = [inner + _json(item, inner) for item in value]
    return f"{text[0]}\n" + ",\n".join(lines) + f"\n{indent}{text[-1]}"
