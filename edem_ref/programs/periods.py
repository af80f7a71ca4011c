"""The one search for the period of a loop: take iterations until a state comes again."""

from collections.abc import Callable, Hashable
from typing import Generic, NamedTuple, TypeVar

from edem_ref import limits

State = TypeVar("State", bound=Hashable)
Mark = TypeVar("Mark")

# From this many iterations on, each doubling shows whether the states are growing.
_FIRST_LOOK = 256
# They are, if their greatest size gains 1 in so many iterations.
_STEADY = 16


class Period(NamedTuple, Generic[Mark]):
    """The present state was there `length` iterations ago, with the mark `since`."""

    length: int
    since: Mark


def find_period(
    count: int,
    look: Callable[[], tuple[Hashable, int, Mark]],
    step: Callable[[], object],
    afford: Callable[[int, int, float], object],
) -> tuple[int, Period[Mark] | None]:
    """Take up to `count` iterations. Returns how many are left, and the period if one showed.

    `look` gives all that the next iterations depend on, the size of that, and a mark. `step` takes
    one. The search gives up on states that keep growing, and after `limits.PERIOD` iterations. It
    then tells `afford`, which may refuse the rest, how many are done and left, and the growth in
    each.
    """
    seen: dict[Hashable, tuple[int, Mark]] = {}
    sizes: list[int] = []
    patience = limits.PERIOD.value
    for done in range(count):
        state, size, mark = look()
        then, since = seen.setdefault(state, (done, mark))
        if then < done:
            return count - done, Period(done - then, since)
        if done >= patience or (done >= _FIRST_LOOK and done.bit_count() == 1):
            half = max(done // 2, 1)
            growth = max(max(sizes[half:], default=0) - max(sizes[:half], default=0), 0) / half
            if done >= patience or growth * _STEADY >= 1:
                afford(done, count - done, growth)
                return count - done, None
        sizes.append(size)
        step()
    return 0, None


def no_period(loop: str, done: int, left: int) -> str:
    """How a refusal starts."""
    return f"{loop} shows no period in {done:,} iterations, and the other {left:,} would have"


class Stretch(NamedTuple, Generic[Mark]):
    """The results of some consecutive steps, which occur `times` in a row."""

    results: list[Mark]
    times: int


def iterate(
    step: Callable[[State], tuple[State, Mark]], state: State, count: int, loop: str
) -> tuple[State, list[Stretch[Mark]]]:
    """The state after `count` steps, and their results in order. One period stands for all.

    >>> state, stretches = iterate(lambda n: (n * 2 % 12, n), 1, 1001, "doubling")
    >>> state, [tuple(stretch) for stretch in stretches]
    (8, [([1, 2], 1), ([4, 8], 499), ([4], 1)])
    """
    states, results = [state], list[Mark]()

    def take() -> None:
        later, result = step(states[-1])
        states.append(later)
        results.append(result)

    def afford(done: int, left: int, _: float) -> None:
        limits.CALLS.check(left, no_period(loop, done, left))

    left, period = find_period(count, lambda: (states[-1], 0, len(results)), take, afford)
    if period is None:
        for _ in range(left):
            take()
        return states[-1], [Stretch(results, 1)] * bool(results)
    start = period.since
    times, rest = divmod(count - start, period.length)
    parts = (results[:start], 1), (results[start:], times), (results[start : start + rest], 1)
    return states[start + rest], [Stretch(*part) for part in parts if part[0]]
