"""A decomposed model as sparse columns."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from edem_ref.core.span import set_bits, vector_of
from edem_ref.decoding.decomposition.search import Part, Search, Sum, total_of
from edem_ref.fast import probabilities
from edem_ref.fast.column_set import ColumnSet
from edem_ref.fast.jit import Array
from edem_ref.fast.sparse import Columns, side_by_side
from edem_ref.programs.dem import FURTHER_PART


def renumbered(columns: Columns, numbers: Array) -> Columns:
    """The columns with row `r` moved to `numbers[r]`."""
    return Columns(np.arange(len(numbers) + 1), numbers.astype(np.int32)) @ columns


def sums(columns: Columns, values: Array) -> Array:
    """For each column, the sum of some whole numbers, of which there is one for each entry."""
    return np.asarray(np.diff(np.concatenate([[0], np.cumsum(values)])[columns.starts]))


def only(columns: Columns, kept: Array) -> Columns:
    """The columns with those of their entries that are `kept`."""
    return Columns(np.concatenate([[0], np.cumsum(kept)])[columns.starts], columns.entries[kept])


def detector_rows(columns: Columns) -> Columns:
    return only(columns, columns.entries < 0)


def as_parts(columns: Columns) -> list[Part]:
    rows, sizes = columns.entries.tolist(), sums(columns, columns.entries < 0).tolist()
    return [
        Part(tuple(rows[start : start + size]), vector_of(rows[start + size : end]))
        for (start, end), size in zip(pairwise(columns.starts.tolist()), sizes, strict=True)
    ]


class Splits(NamedTuple):
    """Independent mechanisms, the *lines*: line `j` is a set of `parts`, and has `priors[j]`.

    In a part the detectors have labels below zero, and observable `k` has the label `k`. Two
    lines may be different splits of one effect.
    """

    parts: Columns
    lines: Columns
    priors: Array

    def merged(self) -> "Splits":
        """With equal lines as one, and without those that flip nothing or never happen."""
        distinct = ColumnSet()
        numbers = distinct.add(self.lines)
        priors = probabilities.merged(numbers, self.priors, distinct.count)
        lines = distinct.columns
        flips = sums(lines, np.diff(self.parts.starts)[lines.entries]) > 0
        kept = np.flatnonzero(flips & (priors > 0))
        return Splits(self.parts, lines.pick(kept), priors[kept])

    def part_priors(self) -> Array:
        """For each part, the chance that an odd number of its lines happen."""
        each = np.repeat(self.priors, np.diff(self.lines.starts))
        return probabilities.merged(self.lines.entries, each, self.parts.width)

    def completed(self, bounds: Sequence[int] = ()) -> "Splits":
        """With large parts replaced by edges. Where the search fails, a line is one part."""
        large = sums(self.parts, self.parts.entries < 0) > 2
        pending = np.flatnonzero(
            (sums(self.lines, large[self.lines.entries]) > 0) & (self.priors > 0)
        )
        if not len(pending):
            return self
        parts, priors = as_parts(self.parts), self.part_priors()
        happen = np.flatnonzero(priors > 0).tolist()
        search = Search([parts[number] for number in happen], priors[happen].tolist(), bounds)
        numbers = {part: number for number, part in enumerate(parts)}
        lines, (starts, entries) = [], self.lines.pick(pending)
        for start, end in pairwise(starts.tolist()):
            split = tuple(parts[number] for number in entries[start:end].tolist())
            found = search.completed(split) or (total_of(split),)
            lines.append(sorted(numbers.setdefault(part, len(numbers)) for part in found))
        added = [[*d, *set_bits(o)] for d, o in list(numbers)[len(parts) :]]
        order = np.arange(self.lines.width)
        order[pending] = self.lines.width + np.arange(len(pending))
        return Splits(
            side_by_side([self.parts, Columns.of(added)]),
            side_by_side([self.lines, Columns.of(lines)]).pick(order),
            self.priors,
        )

    def listed(self, detectors: int) -> list[tuple[Sum, float]]:
        """The lines, with the labels of so many detectors turned into their numbers."""
        parts = [Part(tuple(d + detectors for d in ds), o) for ds, o in as_parts(self.parts)]
        starts, entries = (array.tolist() for array in self.lines)
        splits = (tuple(parts[n] for n in entries[start:end]) for start, end in pairwise(starts))
        return list(zip(splits, self.priors.tolist(), strict=True))

    def in_order(self) -> tuple[Array, Array]:
        """The parts of all lines, each line's by first detector, and priors for `error_lines`."""
        starts, parts = self.lines
        line = np.repeat(np.arange(self.lines.width), np.diff(starts))
        priors = np.full(len(parts), FURTHER_PART)
        priors[starts[:-1]] = self.priors
        return parts[np.lexsort((self.parts.entries[self.parts.starts[parts]], line))], priors
