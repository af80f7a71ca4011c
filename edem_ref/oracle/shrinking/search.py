"""The greedy search that every kind of input is shrunk by."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from typing import TypeVar

T = TypeVar("T")
# An edit offers simpler variants, which need not be valid.
Edit = Callable[[T], Iterator[T]]


def shrink(
    start: T,
    edits: Sequence[Edit[T]],
    keeps: Callable[[T], bool],
    out_of_time: Callable[[], bool] = lambda: False,
    key: Callable[[T], Hashable] = lambda value: value,
) -> T:
    """A value that `keeps` accepts, and that no single edit improves. `key` tells values apart.

    >>> shrink(100, [lambda n: iter([n // 2, n - 1])], lambda n: n > 6)
    7
    """
    best, tried = start, {key(start)}
    improved = True
    while improved:
        improved = False
        for edit in edits:
            candidates = edit(best)
            while (candidate := next(candidates, None)) is not None:
                if out_of_time():
                    return best
                # Every edit makes progress by some measure, and none is tried twice.
                if (known_as := key(candidate)) not in tried:
                    tried.add(known_as)
                    if keeps(candidate):
                        best, candidates, improved = candidate, edit(candidate), True
    return best
