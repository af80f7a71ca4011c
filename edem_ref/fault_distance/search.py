"""Closing the bounds of each observable: cycles first, and then exhaustion beside a decoder."""

import math
from collections.abc import Generator, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

import numpy as np

from edem_ref import limits
from edem_ref.core.span import set_bits, vector_of
from edem_ref.errors import counted
from edem_ref.fast.jit import Array
from edem_ref.fault_distance.cycles import shortest_odd_cycle
from edem_ref.fault_distance.effects import Effects, entries, odd_rows
from edem_ref.fault_distance.elimination import closed_errors, likeliest_first
from edem_ref.fault_distance.exhaustion import MOST_OBSERVABLES, Exhaustion
from edem_ref.fault_distance.faults import Faults
from edem_ref.fault_distance.progress import Bracket, Clock
from edem_ref.fault_distance.subsets import needed_detectors

# The decoder's steps for each of the exhaustion's.
_GUESSES = 4
_ALWAYS_SEEN = "a detector fires whenever the observable flips"


@dataclass(eq=False)
class _Part:
    """Some observables, with the effects on the detectors that they need."""

    observables: list[int]
    effects: Effects
    origins: Array
    # Whether no two effects were made one, so that an error here has just one reading.
    whole: bool = False

    @cached_property
    def exhaustion(self) -> Exhaustion:
        return Exhaustion(self.effects)


class Search:
    """No bound is sought above `enough`, which is one number or one for each observable."""

    def __init__(self, faults: Faults, enough: float | Sequence[float] = math.inf) -> None:
        self.faults, self.effects = faults, faults.effects
        self.brackets = [Bracket() for _ in range(self.effects.observables.shape[0])]
        self._enough = np.broadcast_to(enough, len(self.brackets))
        self._eliminated = False

    @property
    def lower(self) -> float:
        return min((bracket.lower for bracket in self.brackets), default=math.inf)

    @property
    def upper(self) -> float:
        return min((bracket.upper for bracket in self.brackets), default=math.inf)

    def run(self, clock: Clock, refuted_below: float = 0, tell: bool = True) -> None:
        """Until all is settled, the time is over, or an error is lighter than `refuted_below`.

        Only Ctrl-C ends it before it has looked for a first error, which takes no long search.
        """
        steps = self._steps()
        try:
            for _ in steps:
                if tell:
                    clock.tell(self.lower, self.upper)
                may_stop = self.upper < math.inf or self._eliminated
                if self.upper < refuted_below or (may_stop and clock.stop()):
                    break
            if tell:
                clock.tell(self.lower, self.upper)
        except KeyboardInterrupt:
            clock.interrupted = True
        steps.close()

    def _open(self, observables: Iterable[int]) -> list[int]:
        brackets = ((k, self.brackets[k]) for k in observables)
        return [k for k, b in brackets if b.lower < min(b.upper, self._enough[k])]

    def _steps(self) -> Generator[None, None, None]:
        sharing: dict[bytes, list[int]] = {}
        for k, bracket in enumerate(self.brackets):
            if not len(entries(self.effects.by_observable, k)):
                bracket.prove(math.inf, "no fault flips the observable")
                continue
            yield from self._by_cycles(k)
            if not self._open([k]) and (bracket.error or bracket.lower == math.inf):
                continue
            needed = needed_detectors(self.effects, k, graphlike=False)
            sharing.setdefault(needed.tobytes(), []).append(k)
            if self.upper == math.inf:
                # The time limit waits for a first error, so that must not wait for the others.
                yield from self._by_elimination(_Part([k], *self.effects.keeping(needed, [k])))
        parts = []
        for detectors, observables in sharing.items():
            for first in range(0, len(observables), MOST_OBSERVABLES):
                own = observables[first : first + MOST_OBSERVABLES]
                kept = self.effects.keeping(np.frombuffer(detectors, np.intp), own)
                parts.append(_Part(own, *kept))
                yield from self._by_elimination(parts[-1])
        self._eliminated = True
        guesses = {part: self._by_decoder(part) for part in parts}
        while parts := [part for part in parts if self._open(part.observables)]:
            part = min(parts, key=self._next_weight)
            for step, _ in enumerate(self._by_exhaustion(part)):
                yield
                # A search that is over in one step needs no help.
                yield from islice(guesses[part], _GUESSES if step else 0)

    def _next_weight(self, part: _Part) -> int:
        return int(min(self.brackets[k].lower for k in self._open(part.observables)))

    def _offer(self, columns: Array, method: str) -> bool:
        """Keep an error where it is lightest. Returns whether it is undetected and possible."""
        error = columns.tolist()
        if odd_rows(self.effects.checks, error):
            return False
        if (numbers := self.faults.causing(error)) is None:
            return False
        for k in odd_rows(self.effects.observables, error):
            self.brackets[k].found(dict(zip(numbers, error, strict=True)), method)
        return True

    def _kept(self, effects: Effects) -> str:
        kept, count = effects.checks.shape[0], self.effects.checks.shape[0]
        if kept == count:
            return "all detectors"
        return f"{kept:,} of the {count:,} detectors that faults flip"

    def _by_cycles(self, k: int) -> Iterator[None]:
        effects, bracket = self.effects, self.brackets[k]
        kept = np.arange(effects.checks.shape[0])
        if effects.weights.max() > 2:
            kept = needed_detectors(effects, k, graphlike=True)
        graph, origins = effects.keeping(kept, [k])
        cycle = yield from shortest_odd_cycle(graph.checks, graph.flips(0))
        if cycle is None:
            bracket.prove(math.inf, f"{_ALWAYS_SEEN}, as a graph of the faults shows")
            return
        bracket.prove(len(cycle), f"the shortest cycle in the graph of {self._kept(graph)}")
        self._offer(origins[cycle], "a shortest cycle")
        if bracket.lower < bracket.upper:
            edges = np.flatnonzero(effects.weights <= 2)
            cycle = yield from shortest_odd_cycle(effects.checks[:, edges], effects.flips(k)[edges])
            if cycle is not None:
                self._offer(edges[cycle], "a shortest cycle of faults with at most two detectors")
        yield

    def _by_elimination(self, part: _Part) -> Iterator[None]:
        brackets = enumerate(self.brackets[k] for k in part.observables)
        unseen = {i for i, bracket in brackets if bracket.upper == math.inf > bracket.lower}
        if not unseen:
            return
        limits.DENSE_BYTES.check(_elimination_bytes(part), "finding a first logical error needs")
        for found in closed_errors(part.effects, np.arange(len(part.effects))):
            if found:
                self._offer(part.origins[found[1]], "Gaussian elimination")
                unseen -= set(set_bits(found[0]))
            yield
            if not unseen:
                return
        for i in unseen:
            method = f"{_ALWAYS_SEEN}, as Gaussian elimination shows"
            self.brackets[part.observables[i]].prove(math.inf, method)

    def _by_decoder(self, part: _Part) -> Iterator[None]:
        random = np.random.default_rng(0)
        # The part may be replaced by a larger one between two steps.
        effects, origins = part.effects, part.origins
        while _elimination_bytes(part) <= limits.DENSE_BYTES.value:
            k = random.choice(self._open(part.observables) or part.observables)
            order = likeliest_first(effects, part.observables.index(k), random)
            yield
            for found in closed_errors(effects, order[: 2 * effects.checks.shape[0] + 1]):
                if found is None:
                    yield
                    continue
                flipped = (self.brackets[part.observables[i]] for i in set_bits(found[0]))
                if any(len(found[1]) < bracket.upper for bracket in flipped):
                    self._offer(origins[found[1]], "a decoder that was asked for a logical error")

    def _by_exhaustion(self, part: _Part) -> Iterator[None]:
        """Rule out the least weight that is open, or end early at an error that has it."""
        weight = self._next_weight(part)
        wanted = [k for k in self._open(part.observables) if self.brackets[k].lower == weight]
        errors = part.exhaustion.errors(vector_of(map(part.observables.index, wanted)), weight)
        while self._open(wanted) == wanted:
            try:
                error = next(errors)
            except StopIteration as end:
                lower, method = math.inf, f"{_ALWAYS_SEEN}, as a search of all errors shows"
                if end.value:
                    most, kept = counted(weight, "fault"), self._kept(part.effects)
                    lower, method = weight + 1, f"a search of all errors of up to {most}, on {kept}"
                for k in wanted:
                    self.brackets[k].prove(lower, method)
                return
            possible = error is None or self._offer(part.origins[error], "the exhaustive search")
            if not possible and not part.whole:
                # Other faults with the same effects on these detectors might go together.
                flips = self.effects.by_observable[part.observables].tocsc()
                part.effects = Effects(self.effects.checks, flips, self.effects.channels)
                part.origins, part.whole = np.arange(len(self.effects)), True
                del part.exhaustion
                return
            yield


def _elimination_bytes(part: _Part) -> int:
    return int(part.effects.checks.shape[0] ** 2 // 4)
