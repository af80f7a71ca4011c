"""Following a state back through a repeated call, until it comes round."""

from collections.abc import Callable, Hashable, Sequence
from typing import Generic, NamedTuple, TypeVar

from edem_ref import limits
from edem_ref.programs.unrolling import Run

State = TypeVar("State", bound=Hashable)
Result = TypeVar("Result")

# A loop that has shown no period by then is refused if it is too long to unroll.
_PATIENCE = 1024


class Stretch(NamedTuple, Generic[Result]):
    """The results of some consecutive steps, which occur `times` in a row."""

    results: list[Result]
    times: int


def back_through(
    run: Run,
    live: dict[str, State],
    step: Callable[[tuple[State, ...]], tuple[Sequence[State], Result]],
) -> list[Stretch[Result]]:
    """Move the states of the `live` blocks from after some repetitions to before them.

    `step` does so for one repetition, from its outputs to its inputs. Its results come last first.
    """
    call = run.call

    def by_block(after: tuple[State, ...]) -> tuple[tuple[State, ...], Result]:
        before, result = step(after)
        return call.on_entering(before), result

    after = tuple(live.pop(block) for block in call.outputs)
    before, stretches = iterate(by_block, after, len(run.repetitions), call.gadget.name)
    live.update(zip(call.entering, before, strict=True))
    return stretches


def iterate(
    step: Callable[[State], tuple[State, Result]], state: State, count: int, name: str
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
            loop = f"the loop over {name!r} has Pauli frames that do not repeat"
            limits.CALLS.check(count, f"{loop} within {_PATIENCE:,} calls, and unrolled it has")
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
