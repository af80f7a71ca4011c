"""Subspaces of GF(2)^n that grow one vector at a time. A vector is the bits of an integer."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from operator import index


class Span:
    """The span of the vectors added so far.

    Each vector may carry a `tag`, itself a vector, and tags are summed along with the vectors.
    With the tag `1 << i` on vector `i`, a sum of tags says which vectors were summed.

    >>> span = Span()
    >>> span.add(0b011, tag=1), span.add(0b110, tag=2), span.add(0b101, tag=4)
    (None, None, 7)
    >>> span.solve(0b101), span.solve(0b001), len(span)
    (3, None, 2)
    """

    def __init__(self, vectors: Iterable[int] = ()) -> None:
        self._by_length: dict[int, tuple[int, int]] = {}
        for vector in vectors:
            self.add(vector)

    @staticmethod
    def numbered(vectors: Iterable[int], first: int = 0) -> "Span":
        """With the tags `1 << first`, `1 << first + 1` and so on."""
        span = Span()
        for number, vector in enumerate(vectors, start=first):
            span.add(vector, 1 << number)
        return span

    def __len__(self) -> int:
        return len(self._by_length)

    def __contains__(self, vector: int) -> bool:
        return self.solve(vector) is not None

    def _reduce(self, vector: int, tag: int) -> tuple[int, int]:
        while row := self._by_length.get(vector.bit_length()):
            vector, tag = vector ^ row[0], tag ^ row[1]
        return vector, tag

    def add(self, vector: int, tag: int = 0) -> int | None:
        """None if the vector is new. Otherwise the tag of a sum, with it, that is zero."""
        rest, tag = self._reduce(vector, tag)
        if not rest:
            return tag
        self._by_length[rest.bit_length()] = rest, tag
        return None

    def solve(self, vector: int) -> int | None:
        """The tag of a sum that equals the vector, if there is one."""
        rest, tag = self._reduce(vector, 0)
        return None if rest else tag

    def remainder(self, vector: int) -> int:
        """The least of the vectors that differ from this one by a member. It is linear.

        >>> span = Span([0b0110, 0b0011])
        >>> bin(span.remainder(0b1100)), [*map(bin, span.basis())]
        ('0b1001', ['0b11', '0b101'])
        """
        kept = 0
        while vector := self._reduce(vector, 0)[0]:
            highest = 1 << vector.bit_length() - 1
            kept, vector = kept | highest, vector ^ highest
        return kept

    @property
    def rows(self) -> list[tuple[int, int]]:
        """A basis with its tags, as it was added. No two vectors have the same highest bit."""
        return list(self._by_length.values())

    def basis(self) -> tuple[int, ...]:
        """In reduced form, so equal spans have the same."""
        pivots = (1 << length - 1 for length in sorted(self._by_length))
        return tuple(pivot ^ self.remainder(pivot) for pivot in pivots)


def dependencies(vectors: Iterable[int]) -> list[int]:
    """A basis of the sums that are zero: one for each vector that is a sum of earlier ones."""
    span = Span()
    sums = (span.add(vector, 1 << number) for number, vector in enumerate(vectors))
    return [chosen for chosen in sums if chosen is not None]


def set_bits(mask: int) -> Iterator[int]:
    """The positions of the ones in a non-negative integer, in increasing order."""
    while mask:
        lowest = mask & -mask
        yield lowest.bit_length() - 1
        mask ^= lowest


def vector_of(positions: Iterable[int]) -> int:
    """The vector with ones at some distinct positions."""
    return sum(1 << index(position) for position in positions)


def total(vectors: Sequence[int] | Mapping[int, int], chosen: int | Iterable[int]) -> int:
    """The sum of the vectors at the chosen positions, given as a list or as a vector."""
    result = 0
    for position in set_bits(chosen) if isinstance(chosen, int) else chosen:
        result ^= vectors[position]
    return result
