"""Checking, before any work is done, that a command's results can go where they should."""

import os
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Any

from edem_ref.errors import InputError

# The arguments that name a file to read are texts, and those that name one to write are paths.
_INPUTS = ("target", "candidate", "certificate")
_OUTPUTS = ("output", "report", "certificate", "witness")


def with_checked_outputs(command: Callable[..., None]) -> Callable[..., None]:
    """For a command that takes a target."""

    @wraps(command)
    def checked(**arguments: Any) -> None:
        if isinstance(arguments.get("target"), str):
            taken = [Path(name) for key in _INPUTS if isinstance(name := arguments.get(key), str)]
            for path in (arguments.get(key) for key in _OUTPUTS):
                if isinstance(path, Path) and str(path) != "-":
                    _require_writable(path, taken)
                    taken.append(path)
        command(**arguments)

    return checked


def _require_writable(path: Path, taken: list[Path]) -> None:
    if os.path.isdir(path):
        raise InputError(f"cannot write {path}: it is a folder")
    if os.path.exists(path) and not os.path.isfile(path):
        return
    place = os.path.realpath(path)
    if place in map(os.path.realpath, taken):
        raise InputError(f"cannot write {path}: this command also reads or writes that file")
    folder = os.path.dirname(place)
    if not os.path.isdir(folder):
        raise InputError(f"cannot write {path}: there is no folder {path.parent}")
    if not os.access(folder, os.W_OK):
        raise InputError(f"cannot write {path}: its folder is read-only")
