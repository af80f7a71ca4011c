"""A library with its certificate, and ways to tamper with either."""

import copy
from functools import cache

from edem_ref import ClaimError, Code, Gadget, InputError, Library, Port
from edem_ref.checker.claims import confirm
from edem_ref.files.library_writer import library_data
from edem_ref.verification.certificate import certify

BELL = Code(2, ["XX", "ZZ", "-YY"], name="bell")
TRIANGLE = Code(3, ["ZZ_", "_ZZ", "Z_Z"], name="triangle")
BLOCK = [Port(TRIANGLE, [0, 1, 2])]
# Derived logicals and contracts, overcomplete lists, a frame, and a deterministic logical outcome.
MIXED = [
    Gadget("start", "RX 0 1 2\nMZZ 0 1 1 2", outputs=BLOCK, action="RX 0"),
    Gadget("pair", "RX 0\nCX 0 1", outputs=[Port(BELL, [0, 1])], action=""),
    Gadget("read", "M 0 1 2", inputs=BLOCK, action="M 0", outcomes=["m0"]),
    Gadget(
        "twice",
        "M 0 1 2",
        inputs=BLOCK,
        action="M 0 0",
        outcomes=["m0", "m1"],
        detectors=["m1 + m2 + v0.1"],
    ),
]


def data_of(*gadgets, codes=()):
    return library_data(Library(codes=codes, gadgets=gadgets))


def statuses(statements):
    return {s.text.split(":")[0]: s.status for s in statements if s.subject.startswith("gadget")}


def accepted(data, certificate):
    try:
        confirm(data, certificate)
    except (ClaimError, InputError):
        return False
    return True


def places(value, path=()):
    """The path of every value inside a document, with the value."""
    if isinstance(value, dict | list):
        for key, inner in value.items() if isinstance(value, dict) else enumerate(value):
            yield (*path, key), inner
            yield from places(inner, (*path, key))


def changed(document, path, *new):
    """A copy with the value at `path` replaced or, if none is given, left out."""
    key, result = path[0], copy.copy(document)
    if len(path) > 1:
        result[key] = changed(document[key], path[1:], *new)
    elif new:
        (result[key],) = new
    else:
        del result[key]
    return result


@cache
def mixed():
    return data_of(*MIXED), certify(Library(gadgets=MIXED))
