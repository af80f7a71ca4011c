"""The one place where files are read as text, and where results are written."""

import codecs
import io
import os
import re
import shutil
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from edem_ref import limits
from edem_ref.errors import InputError, read_from, suggestion

PathLike = str | os.PathLike[str]

# The mark of UTF-32 LE begins with that of UTF-16 LE, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def source_name(path: PathLike) -> str:
    return "standard input" if str(path) == "-" else str(path)


def read_bytes(path: PathLike) -> bytes:
    """The contents of a file, or of standard input for "-"."""
    with read_from(source_name(path)):
        try:
            if str(path) == "-":
                if sys.stdin is None:
                    raise InputError("it is closed")
                return _read_within_limit(sys.stdin.buffer)
            with open(path, "rb") as file:
                limits.FILE_BYTES.check(os.fstat(file.fileno()).st_size, "the file has")
                return _read_within_limit(file)
        except FileNotFoundError:
            raise InputError(_missing(Path(path))) from None
        except OSError as error:
            raise InputError(f"cannot be read: {error.strerror}") from None


def _read_within_limit(file: BinaryIO) -> bytes:
    chunks, size = [], 0
    while chunk := file.read(1 << 24):
        chunks.append(chunk)
        size += len(chunk)
        limits.FILE_BYTES.check(size, "the input has at least")
    return b"".join(chunks)


def _missing(path: Path) -> str:
    beside = path.parent.glob(f"*{path.suffix}") if path.parent.is_dir() else ()
    hint = suggestion(path.name, (other.name for other in beside))
    return f"no such file; {hint}" if hint else "no such file"


def read_text(path: PathLike) -> str:
    """The text of a file, however it was saved, with plain line ends."""
    data = read_bytes(path)
    with read_from(source_name(path)):
        return decode(data)


def decode(data: bytes) -> str:
    """UTF-8, UTF-16 or UTF-32. A legacy code page is accepted where it is only in comments.

    >>> decode("H 0\\r\\n".encode("utf-16")), decode("H 0 # é".encode("cp1252"))
    ('H 0\\n', 'H 0 # é')
    """
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and len(data) >= 2 and (data[0] == 0) != (data[1] == 0):
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    legacy = False
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding:
            raise InputError(f"the file starts as {encoding.upper()}, but is damaged") from None
        text, legacy = data.removeprefix(codecs.BOM_UTF8).decode("cp1252", "replace"), True
    text = text.lstrip("\ufeff").removesuffix("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    if "\0" in text:
        raise InputError("this is not a text file")
    # The code page cannot be told from the bytes, so only text without a meaning may use it.
    if legacy and (outside := re.search(r"^[^#\n]*[^\x00-\x7f]", text, re.MULTILINE)):
        line = text.count("\n", 0, outside.start()) + 1
        raise InputError("this text is not UTF-8; save the file as UTF-8", line=line)
    return text


@contextmanager
def replacing(path: PathLike) -> Iterator[BinaryIO]:
    """A file to write, which takes the place of `path` only if all goes well."""
    target = Path(path)
    try:
        if target.exists() and not target.is_file():
            with open(target, "wb") as device:
                yield device
            return
        target = target.resolve()
        draft = target.with_name(f".edem-ref-{os.urandom(6).hex()}.part")
        try:
            with open(draft, "xb") as file:
                yield file
            if target.exists():
                shutil.copymode(target, draft)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None


def write_text(path: PathLike | None, pieces: Iterable[str]) -> None:
    """Write UTF-8 to a file, or to standard output for None and "-"."""
    if path is None or str(path) == "-":
        if sys.stdout is None:
            raise InputError("standard output is closed")
        if isinstance(sys.stdout, io.TextIOWrapper):
            # Its own encoding is the locale's, which may lack a letter of some name.
            sys.stdout.flush()
            sys.stdout.buffer.writelines(piece.encode() for piece in pieces)
        else:
            sys.stdout.writelines(pieces)
        sys.stdout.flush()
        return
    with replacing(path) as file:
        file.writelines(piece.encode() for piece in pieces)
