"""The libraries that come with the package, by their names."""

import re
from pathlib import Path

_PACKAGE = Path(__file__).parent.parent
# A wheel has them inside the package, and a checkout has them beside it.
_FOLDER = _PACKAGE / "codes" if (_PACKAGE / "codes").is_dir() else _PACKAGE.parent / "codes"


def shipped_libraries() -> dict[str, Path]:
    return {path.stem: path for path in sorted(_FOLDER.glob("*.toml"))}


def shipped_file(target: str) -> str:
    """The file of the shipped library that a target names. Any other target stays as it is.

    A family has a size, as in "surface:3", so a bare "surface" is the library. A name never stands
    in for a local file that has it too.

    >>> Path(shipped_file("steane")).name, shipped_file("surface:3")
    ('steane.toml', 'surface:3')
    """
    if re.fullmatch(r"\w+", target) and not Path(target).is_file():
        return str(shipped_libraries().get(target, target))
    return target
