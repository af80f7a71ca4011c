"""A search's state: the bounds so far, and the time that is left."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field

DEFAULT_SECONDS = 60
NONE_FOUND = "no logical error was found"


def finite(bound: float) -> int | None:
    return None if bound == math.inf else int(bound)


@dataclass
class Bracket:
    """What is known of one observable. `error` maps each fault of the lightest to its effect."""

    lower: float = 1
    lower_by: str = "an error has at least one fault"
    error: dict[int, int] = field(default_factory=dict)
    upper_by: str = NONE_FOUND

    @property
    def upper(self) -> float:
        return len(self.error) or math.inf

    def prove(self, lower: float, method: str) -> None:
        assert lower <= self.upper, "a lower bound passed a witness"
        if lower > self.lower:
            self.lower, self.lower_by = lower, method

    def found(self, error: dict[int, int], method: str) -> None:
        assert self.lower <= len(error), "a witness passed a lower bound"
        if len(error) < self.upper:
            self.error, self.upper_by = error, method


class Clock:
    """When to stop, and whom to tell of the bounds."""

    def __init__(
        self, seconds: float, progress: Callable[[int | None, int | None], object] | None = None
    ) -> None:
        self._seconds, self._end = seconds, time.monotonic() + seconds
        self._progress, self._told = progress, (1.0, math.inf)
        self.interrupted = self._ran_out = False

    def stop(self) -> bool:
        """Asked only while there is work left."""
        self._ran_out = time.monotonic() > self._end
        return self.interrupted or self._ran_out

    def tell(self, lower: float, upper: float) -> None:
        if self._progress and (lower, upper) != self._told:
            self._told = lower, upper
            self._progress(finite(lower), finite(upper))

    @property
    def notes(self) -> list[str]:
        if self.interrupted:
            return ["the search was interrupted"]
        return [f"the search stopped at its limit of {self._seconds:g} s"] * self._ran_out
