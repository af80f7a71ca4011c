"""The problems and decoders of recent windows. All streams share them, since each shot is a stream.

A memory has the same window over and over, and an adaptive program hardly ever. So a window that
has come only once gets a small share of the room: keeping more of those would only cost memory.
"""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar, cast

from edem_ref import limits
from edem_ref.decoding.decoders import Decoder
from edem_ref.decoding.problem import Problem, Shape
from edem_ref.decoding.solver import Solver

Value = TypeVar("Value")

_KEYS_KEPT = 128
# Windows that have come only once get one share of the room.
_SHARES = 64
# A decoder does not tell its size. Those of `ldpc` and PyMatching take less than this many times
# the bytes of their problem.
_DECODER_FACTOR = 16


class _Entry(NamedTuple):
    key: Hashable
    value: Any
    nbytes: int


class _Shelf:
    """Entries by the hashes of their keys, from the oldest to the latest."""

    def __init__(self) -> None:
        self.nbytes = 0
        self._entries: dict[int, _Entry] = {}

    def take(self, digest: int) -> _Entry | None:
        entry = self._entries.pop(digest, None)
        self.nbytes -= entry.nbytes if entry else 0
        return entry

    def put(self, digest: int, entry: _Entry, room: int) -> None:
        """The latest entry stays even if it alone is too large, since it is in use."""
        while self._entries and self.nbytes + entry.nbytes > room:
            self.take(next(iter(self._entries)))
        self._entries[digest] = entry
        self.nbytes += entry.nbytes


class Recent:
    """The values of the latest keys, on two shelves that share `limits.KEPT_WINDOW_BYTES`."""

    def __init__(self) -> None:
        self._seen: dict[int, None] = {}
        self._new, self._repeated = _Shelf(), _Shelf()

    @property
    def nbytes(self) -> int:
        return self._new.nbytes + self._repeated.nbytes

    def get(self, key: Hashable, build: Callable[[], tuple[Value, int]]) -> Value:
        """`build` gives the value and its bytes."""
        digest, room = hash(key), limits.KEPT_WINDOW_BYTES.value
        entry = self._take(digest)
        if entry is None or entry.key != key:
            entry = _Entry(key, *build())
        if digest in self._seen:
            del self._seen[digest]
            self._repeated.put(digest, entry, room - room // _SHARES)
        else:
            self._new.put(digest, entry, room // _SHARES)
        self._seen[digest] = None
        if len(self._seen) > _KEYS_KEPT:
            del self._seen[oldest := next(iter(self._seen))]
            self._take(oldest)
        return cast(Value, entry.value)

    def _take(self, digest: int) -> _Entry | None:
        return self._repeated.take(digest) or self._new.take(digest)


@dataclass(frozen=True, eq=False)
class _Same:
    """A decoder as a key that compares by identity, whatever its own `==` and hash do."""

    decoder: Decoder

    def __hash__(self) -> int:
        return id(self.decoder)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Same) and other.decoder is self.decoder


RECENT = Recent()


def problem_of(shape: Shape) -> Problem:
    return RECENT.get(shape, lambda: ((problem := Problem(shape)), problem.nbytes))


def prepared(shape: Shape, decoder: Decoder) -> tuple[Problem, Solver]:
    return RECENT.get((shape, _Same(decoder)), lambda: _with_solver(Problem(shape), decoder))


def _with_solver(problem: Problem, decoder: Decoder) -> tuple[tuple[Problem, Solver], int]:
    return (problem, Solver(problem.dem, decoder)), (1 + _DECODER_FACTOR) * problem.nbytes
