"""Following a state back through a repeated call, until it comes round."""

from collections.abc import Callable, Hashable
from typing import Generic, NamedTuple, TypeVar

from edem_ref import limits

State = TypeVar("State", bound=Hashable)
Result = TypeVar("Result")

# A loop that has shown no period by then is refused if it is too long to unroll.
_PATIENCE = 1024


class Stretch(NamedTuple, Generic[Result]):
    """The results of some consecutive steps, which occur `times` in a row."""

    results: list[Result]
    times: int


def iterate(
    step: Callable[[State], tuple[State, Result]], state: State, count: int, subject: str
) -> tuple[State, list[Stretch[Result]]]:
    """The state after `count` steps, and their results in order. One period stands for all.

    >>> state, stretches = iterate(lambda n: (n * 2 % 12, n), 1, 1001, "doubling")
    >>> state, [tuple(stretch) for stretch in stretches]
    (8, [([1, 2], 1), ([4, 8], 499), ([4], 1)])
    """
    seen: dict[State, int] = {}
    results: list[Result] = []
    while len(results) < count and state not in seen:
        if len(results) == _PATIENCE:
            limits.CALLS.check(count, f"{subject} shows no period, and unrolled it has")
        seen[state] = len(results)
        state, result = step(state)
        results.append(result)
    if len(results) == count:
        return state, [Stretch(results, 1)]
    start = seen[state]
    times, rest = divmod(count - start, len(results) - start)
    stretches = [
        Stretch(results[:start], 1),
        Stretch(results[start:], times),
        Stretch(results[start : start + rest], 1),
    ]
    return list(seen)[start + rest], [stretch for stretch in stretches if stretch.results]
