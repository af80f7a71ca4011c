"""A library together with the fast engine's analysis of each gadget, in one `.edem` file.

The file is a ZIP archive. `library.json` is the library file, `index.json` has the format and a
digest for each gadget, and the other members are raw little-endian integers. An analysis whose
digest is not the one that this version computes is made again, so every such file opens.
"""

import io
import json
import zipfile
import zlib
from typing import Literal

import numpy as np

from edem_ref import limits
from edem_ref.errors import InputError
from edem_ref.fast.analysis import Shape, Structure, analyse, digest_of
from edem_ref.fast.jit import Array
from edem_ref.fast.sparse import Columns
from edem_ref.files import documents
from edem_ref.files.library_reader import parse_library
from edem_ref.files.library_writer import library_text, with_file_names
from edem_ref.files.schema import Entry
from edem_ref.files.text import PathLike, decode, read_bytes, replacing
from edem_ref.programs.library import Library
from edem_ref.programs.program import Program

_ARRAYS = {
    "part_starts": "<i8",
    "parts": "<i4",
    "transfer_starts": "<i8",
    "transfer": "<i4",
    "pairs": "<i4",
    "column_of_fault": "<i4",
    "channels": "<i8",
}


class _Index(Entry):
    format: Literal[1]
    digests: list[str]


def write_analysed(target: Library | Program, path: PathLike) -> None:
    library = with_file_names(target)
    analyses = [analyse(gadget) for gadget in library.gadgets.values()]
    digests = [digest_of(gadget) for gadget in library.gadgets.values()]
    members = {
        "index.json": json.dumps({"format": 1, "digests": digests}).encode(),
        "library.json": library_text(library, "json").encode(),
    }
    for number, analysis in enumerate(analyses):
        parts, transfer, *others = analysis.structure
        for (name, kind), array in zip(_ARRAYS.items(), (*parts, *transfer, *others), strict=True):
            members[f"{number}/{name}"] = np.asarray(array, kind).tobytes()
    with replacing(path) as file, zipfile.ZipFile(file, "w") as archive:
        for name, content in members.items():
            # A bare entry has a fixed date, so equal libraries give equal files.
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)


def read_analysed(path: PathLike) -> Library:
    data = read_bytes(path)
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            size = sum(member.file_size for member in archive.infolist())
            limits.FILE_BYTES.check(size, "unpacked, the file has")
            return _read(archive, str(path))
    except InputError:
        raise
    except (
        zipfile.BadZipFile,
        zlib.error,
        EOFError,
        KeyError,
        OSError,
        RuntimeError,
        ValueError,
    ) as error:
        raise InputError(f"this is not an analysed library, or it is damaged: {error}") from None


def _read(archive: zipfile.ZipFile, name: str) -> Library:
    index = documents.parse(decode(archive.read("index.json")), "json")
    documents.require_format(index, 1)
    digests = documents.validated(_Index, index).digests
    library = parse_library(decode(archive.read("library.json")), "json", name)
    for number, (gadget, digest) in enumerate(zip(library.gadgets.values(), digests, strict=True)):
        a = [
            np.frombuffer(archive.read(f"{number}/{member}"), kind).astype(kind[1:])
            for member, kind in _ARRAYS.items()
        ]
        structure = Structure(Columns(*a[:2]), Columns(*a[2:4]), a[4].reshape(-1, 2), *a[5:])
        if not _fits(structure, Shape.of(gadget)):
            raise ValueError(f"the blocks of gadget {gadget.name!r} do not fit it")
        analyse(gadget, saved=(digest, structure))
    return library


def _fits(structure: Structure, shape: Shape) -> bool:
    """Compiled kernels do not check their indices, so all of them are checked here."""
    count = len(structure.pairs)
    return (
        _is_matrix(structure.parts, shape.rows)
        and _is_matrix(structure.transfer, shape.rows)
        and structure.transfer.width >= sum(map(sum, shape.inputs))
        and _within(structure.pairs, structure.parts.width)
        and _within(structure.column_of_fault, count)
        and len(structure.channels) == count
        and bool(((structure.channels >= -1) & (structure.channels <= np.arange(count))).all())
    )


def _within(numbers: Array, bound: int) -> bool:
    return bool(((numbers >= 0) & (numbers < bound)).all())


def _is_matrix(columns: Columns, rows: int) -> bool:
    starts, entries = columns
    if not len(starts) or starts[0] or starts[-1] != len(entries) or not _within(entries, rows):
        return False
    if not _within(starts, len(entries) + 1) or (np.diff(starts) < 0).any():
        return False
    column = np.repeat(np.arange(columns.width), np.diff(starts))
    return bool((np.diff(column * rows + entries) > 0).all())
