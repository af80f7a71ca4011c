"""Finding the order of detectors in which a candidate is the right model.

Detectors are told apart by the mechanisms that flip them, and mechanisms by their probabilities,
observables and detectors, in turn until nothing changes. Where that leaves several detectors
alike, one is paired with each possible partner. Hashes only guide the search: the caller
compares the models in the order that is found.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csc_matrix

from edem_ref.errors import InputError
from edem_ref.files.dem_reader import Integers
from edem_ref.oracle.comparison import EffectTable, Tolerance
from edem_ref.programs.dem import Dem

Colours = NDArray[np.uint64]

# The search gives up when it has passed over this many matrix entries, which takes a few seconds.
_PATIENCE = 300_000_000
_COST_OF_A_PASS = 5_000


class SearchAbandoned(InputError):
    """The models are alike in all that was looked at, and the search took too long."""


class _Graph(NamedTuple):
    """Each entry of a check matrix by its mechanism and its place among the flipped `detectors`."""

    detectors: Integers
    rows: Integers
    columns: Integers
    mechanisms: Colours


def reordered(model: Dem, order: Integers) -> Dem:
    """With each detector `d` renamed to `order[d]`."""
    checks = model.check_matrix
    entries = checks.data, order[checks.indices], checks.indptr
    moved = csc_matrix(entries, shape=(len(order), model.num_errors))
    return Dem(moved, model.observable_matrix, model.priors)


def possible_orders(table: EffectTable, tolerance: Tolerance, count: int) -> Iterator[Integers]:
    """Orders of `count` detectors, for `reordered`, that may make the second model the first."""
    readings = [table.expected]
    if not np.array_equal(table.span.written > 0, table.expected > 0):
        # A case that is written may be no independent fault, but the product of two.
        readings.append(table.span.written)
    for ours in readings:
        both = ours, table.actual
        present = [np.count_nonzero(p) for p in both]
        # An effect below `atol` need not have a partner, but it may be the partner of one above.
        needed = max(np.count_nonzero(p > tolerance.atol) for p in both)
        for taken in sorted({needed, max(present)}):
            if taken <= min(present):
                likeliest = [np.argsort(-p, kind="stable")[:taken] for p in both]
                yield from _orders(table, likeliest, tolerance, count)


def _orders(
    table: EffectTable, sides: Sequence[Integers], tolerance: Tolerance, count: int
) -> Iterator[Integers]:
    """Those that pair off these rows of the table, which are as many for each model."""
    low, high = (
        np.concatenate([end[sides[0]], table.actual[sides[1]]])
        for end in (table.span.low, table.span.high)
    )
    levels = np.split(_levels(low, high, tolerance), 2)
    ours, theirs = (_graph(table, *side) for side in zip(sides, levels, strict=True))
    for partners in _Search(ours, theirs).pairings():
        order = np.full(count, -1)
        order[theirs.detectors] = ours.detectors[partners]
        order[order < 0] = np.setdiff1d(np.arange(count), ours.detectors)
        yield order


def _levels(low: NDArray[np.float64], high: NDArray[np.float64], tolerance: Tolerance) -> Colours:
    """A number for each range of probabilities, the same for any two that agree."""
    order = np.argsort(low)
    reached = np.append(0, np.maximum.accumulate(high[order]))[:-1]
    apart = low[order] - reached > tolerance.atol + 2 * abs(low[order]) * tolerance.relative
    return np.cumsum(apart).astype(np.uint64)[np.argsort(order)]


def _graph(table: EffectTable, rows: Integers, levels: Colours) -> _Graph:
    def entries(name: str) -> tuple[Integers, Integers]:
        """The row and the mechanism of each entry of one matrix, for these rows of the table."""
        first, offset = table.first[rows], 0
        found, owners = [], []
        for model in table.models:
            own = np.flatnonzero((first >= offset) & (first < offset + model.num_errors))
            matrix = getattr(model, name)[:, first[own] - offset]
            found.append(matrix.indices.astype(np.int64))
            owners.append(np.repeat(own, np.diff(matrix.indptr)))
            offset += model.num_errors
        return np.concatenate(found), np.concatenate(owners)

    observables, owners = entries("observable_matrix")
    colours = _mixed(levels) + _sums(_mixed(~observables.astype(np.uint64)), owners, len(rows))
    flipped, columns = entries("check_matrix")
    detectors, places = np.unique(flipped, return_inverse=True)
    return _Graph(detectors, places, columns, _mixed(colours))


def _mixed(values: Colours) -> Colours:
    """A hash of each number, which makes equal sums of different numbers unlikely."""
    for factor in (0x9E3779B97F4A7C15, 0xD1342543DE82EF95):
        values = (values + np.uint64(1)) * np.uint64(factor)
        values ^= values >> np.uint64(31)
    return values


def _sums(values: Colours, owners: Integers, count: int) -> Colours:
    sums = np.zeros(count, np.uint64)
    np.add.at(sums, owners, values)
    return sums


class _Search:
    def __init__(self, ours: _Graph, theirs: _Graph) -> None:
        self.graphs, self.work = (ours, theirs), 0

    def pairings(self) -> Iterator[Integers]:
        """For each of their detectors, the place of its partner among ours."""
        blank = tuple(np.zeros(len(graph.detectors), np.uint64) for graph in self.graphs)
        branches = [iter([blank])]
        while branches:
            colours = next(branches[-1], None)
            if colours is None:
                branches.pop()
            elif refined := self._refined(colours):
                ours, theirs = refined
                if len(np.unique(ours)) < len(ours):
                    branches.append(_with_one_paired(ours, theirs))
                    if len(branches) > 2:
                        continue
                # At the start it is also worth trying to leave alike detectors in their order.
                partners = np.zeros(len(ours), np.int64)
                partners[np.argsort(theirs, kind="stable")] = np.argsort(ours, kind="stable")
                yield partners

    def _refined(self, colours: tuple[Colours, ...]) -> tuple[Colours, ...] | None:
        """None if the two sides turn out to differ."""
        distinct = -1
        while distinct < (distinct := len(np.unique(colours[0]))):
            self.work += 4 * len(self.graphs[0].rows) + _COST_OF_A_PASS
            if self.work > _PATIENCE:
                raise SearchAbandoned(
                    "undecided: the search for an order of the detectors took too long; "
                    "hand in the detectors with the model"
                )
            colours = tuple(map(_recoloured, self.graphs, colours))
            if not np.array_equal(np.sort(colours[0]), np.sort(colours[1])):
                return None
        return colours


def _recoloured(graph: _Graph, detectors: Colours) -> Colours:
    flipped = _sums(detectors[graph.rows], graph.columns, len(graph.mechanisms))
    mechanisms = _mixed(graph.mechanisms + flipped)
    return _mixed(detectors + _sums(mechanisms[graph.columns], graph.rows, len(detectors)))


def _with_one_paired(ours: Colours, theirs: Colours) -> Iterator[tuple[Colours, ...]]:
    values, counts = np.unique(ours, return_counts=True)
    alike = values[np.argmax(counts > 1)]

    def singled_out(colours: Colours, place: int) -> Colours:
        return np.where(np.arange(len(colours)) == place, _mixed(~colours), colours)

    chosen = singled_out(ours, int(np.argmax(ours == alike)))
    return ((chosen, singled_out(theirs, int(p))) for p in np.flatnonzero(theirs == alike))
