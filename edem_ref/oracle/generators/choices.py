"""The source of choices behind every generator. Hypothesis or a seed can drive it."""

import random
from collections.abc import Callable, Sequence
from typing import TypeVar

T = TypeVar("T")


class Choices:
    """Every choice comes from `below(n)`, a number in `range(n)`.

    Zero stands for the simplest option, so Hypothesis shrinks examples by lowering the numbers.
    """

    def __init__(self, below: Callable[[int], int]) -> None:
        self._below = below

    @staticmethod
    def seeded(*seed: int | str) -> "Choices":
        """The same choices for the same seed, on every platform and version of Python.

        >>> Choices.seeded(1).between(0, 99) == Choices.seeded(1).between(0, 99)
        True
        """
        # Of the methods of `Random`, only this one is promised to keep its sequence.
        uniform = random.Random(repr(seed)).random
        return Choices(lambda count: int(uniform() * count))

    def between(self, lowest: int, highest: int) -> int:
        return lowest + self._below(highest - lowest + 1) if highest > lowest else lowest

    def one_in(self, count: int) -> bool:
        return self._below(count) == count - 1

    def pick(self, options: Sequence[T]) -> T:
        return options[self.between(0, len(options) - 1)]

    def sample(self, options: Sequence[T], count: int) -> list[T]:
        """So many of the options, each at most once, in any order."""
        left = list(options)
        return [left.pop(self.between(0, len(left) - 1)) for _ in range(min(count, len(left)))]

    def shuffled(self, options: Sequence[T]) -> list[T]:
        return self.sample(options, len(options))

    def some(self, options: Sequence[T], most: int) -> list[T]:
        """From one to `most` of the options, if there are any."""
        return self.sample(options, self.between(1, min(most, len(options))))
