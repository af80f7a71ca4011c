"""Where a command's results and messages go. The places are checked before any work is done."""

import os
import sys
from collections.abc import Callable, Sequence
from functools import wraps
from pathlib import Path
from typing import Any

from edem_ref.errors import InputError, printable

# The arguments that name a file to read are texts, and those that name one to write are paths.
_INPUTS = ("target", "candidate", "certificate")
_OUTPUTS = ("output", "report", "certificate", "witness")


def tell(message: str) -> None:
    """On standard error, which has all that is not the result."""
    print(f"edem-ref: {printable(message)}", file=sys.stderr, flush=True)


def with_checked_outputs(command: Callable[..., None]) -> Callable[..., None]:
    """For a command that takes a target."""

    @wraps(command)
    def checked(**arguments: Any) -> None:
        if isinstance(arguments.get("target"), str):
            taken = [Path(name) for key in _INPUTS if isinstance(name := arguments.get(key), str)]
            for path in (arguments.get(key) for key in _OUTPUTS):
                if isinstance(path, Path) and str(path) != "-":
                    require_writable(path, taken)
                    taken.append(path)
        command(**arguments)

    return checked


def require_writable(path: Path, taken: Sequence[Path] = ()) -> None:
    """`taken` has the other files that the command reads or writes."""
    if os.path.isdir(path):
        raise InputError(f"cannot write {path}: it is a folder")
    if os.path.exists(path) and not os.path.isfile(path):
        return
    place = os.path.realpath(path)
    if place in map(os.path.realpath, taken):
        raise InputError(f"cannot write {path}: this command also reads or writes that file")
    if os.path.exists(path) and _is_deq(path) and any(map(_is_deq, taken)):
        raise InputError(f"cannot write {path}: it is a .deq file, which the target may import")
    folder = os.path.dirname(place)
    if not os.path.isdir(folder):
        raise InputError(f"cannot write {path}: there is no folder {path.parent}")
    if not os.access(folder, os.W_OK):
        raise InputError(f"cannot write {path}: its folder is read-only")


def _is_deq(path: Path) -> bool:
    return path.suffix.lower() == ".deq"
