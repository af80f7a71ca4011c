"""A bit matrix as a small PNG, to stand inside a page."""

import base64
import struct
import zlib
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_matrix

_MOST_PIXELS = 110, 440
_PAPER_AND_INK = bytes.fromhex("f1f4f8 17407a")


class MatrixPicture(NamedTuple):
    """`source` is a data address, and is empty for a matrix without ones."""

    rows: int
    columns: int
    ones: int
    source: str


def matrix_picture(matrix: object) -> MatrixPicture:
    """Where a pixel covers several entries, it is dark if any of them is one.

    >>> matrix_picture(np.eye(3))[:3]
    (3, 3, 3)
    """
    entries = coo_matrix(matrix)
    places, (rows, columns) = entries.nonzero(), entries.shape
    if not len(places[0]):
        return MatrixPicture(rows, columns, 0, "")
    pixels = np.zeros(np.minimum(entries.shape, _MOST_PIXELS), np.uint8)
    scales = zip(places, pixels.shape, entries.shape, strict=True)
    pixels[tuple(place.astype(np.int64) * new // old for place, new, old in scales)] = 1
    source = "data:image/png;base64," + base64.b64encode(_png(pixels)).decode()
    return MatrixPicture(rows, columns, len(places[0]), source)


def _png(pixels: NDArray[np.uint8]) -> bytes:
    height, width = pixels.shape
    # Each line starts with its filter type, which is 0 for none.
    lines = np.pad(np.packbits(pixels, axis=1), ((0, 0), (1, 0)))
    chunks = (
        b"IHDR" + struct.pack(">IIBBBBB", width, height, 1, 3, 0, 0, 0),
        b"PLTE" + _PAPER_AND_INK,
        b"IDAT" + zlib.compress(lines.tobytes(), 9),
        b"IEND",
    )
    framed = (struct.pack(">I", len(c) - 4) + c + struct.pack(">I", zlib.crc32(c)) for c in chunks)
    return b"\x89PNG\r\n\x1a\n" + b"".join(framed)
