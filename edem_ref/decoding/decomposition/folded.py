"""The decomposed model of a closed program, with the folds of the fast engine kept."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from edem_ref.core.span import vector_of
from edem_ref.decoding.decomposition.calls import add_call
from edem_ref.decoding.decomposition.search import NAMED, Part, not_graphlike
from edem_ref.decoding.decomposition.splits import Splits
from edem_ref.fast import probabilities
from edem_ref.fast.column_set import ColumnSet
from edem_ref.fast.jit import Array
from edem_ref.fast.mechanisms import (
    Arrays,
    Merger,
    Repeated,
    Segment,
    mechanisms,
    over_folds,
    segments,
    separate,
)
from edem_ref.fast.responses import Fold, Schedule, Step
from edem_ref.programs.program import Program


class SplitMerger(Merger):
    """Merges the faults that have the same parts, so its `effects` are sets of parts.

    The parts of a fault lie within its own calls, so they repeat along with it. The search for
    edges sees the shortened program, which has a margin on both sides of each fold.
    """

    def __init__(self, schedule: Schedule, real_detectors: int) -> None:
        super().__init__(schedule, real_detectors)
        self._parts = ColumnSet()
        self._bounds: list[int] = []

    def add(self, step: Step, inside: Sequence[Fold]) -> tuple[Array, Array]:
        self._bounds.append(step.first)
        added = add_call(self._parts, self.effects, step.gadget, step.response)
        return added.line, over_folds(added.effects, added.effect_of_fault, added.priors, inside)

    @cached_property
    def _splits(self) -> Splits:
        priors = probabilities.from_signed(self.priors[: self.effects.count])
        return Splits(self._parts.columns, self.effects.columns, priors).completed(self._bounds)

    def arrays(self, first: int, last: int, behind: Array) -> Arrays:
        parts, lines, priors = self._splits
        chosen, priors = (
            Splits(parts, lines.between(first, last), priors[first:last]).merged().in_order()
        )
        starts, rows = parts.pick(chosen)
        rows = rows.astype(self.numbers.dtype)
        return Arrays(
            *separate(starts, rows, np.ones(len(chosen)), self.numbers, behind)[:4], priors
        )


def split_mechanisms(program: Program, ignore_failures: bool) -> list[Segment | Repeated]:
    """As `mechanisms`, with a column for each part of each line."""
    found = mechanisms(program, SplitMerger)
    count = 0
    first: list[tuple[Part, float]] = []
    for arrays, copies in [] if ignore_failures else segments(found):
        large = np.flatnonzero(np.diff(arrays.check_starts) > 2)
        count += copies * len(large)
        for j in large[: NAMED - len(first)]:
            detectors, observables = (
                rows[starts[j] : starts[j + 1]].tolist()
                for starts, rows in (arrays[:2], arrays[2:4])
            )
            first.append((Part(tuple(detectors), vector_of(observables)), float(arrays.priors[j])))
    if count:
        raise not_graphlike(count, first)
    return found
