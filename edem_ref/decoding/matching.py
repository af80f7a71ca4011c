"""The matching graph of a model: its edges, and which of them each fault flips together."""

from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy.sparse import csc_matrix

from edem_ref.decoding.decomposition.dense import effects_of
from edem_ref.decoding.decomposition.search import Search, not_graphlike
from edem_ref.decoding.decomposition.splits import Splits, detector_rows, renumbered, sums
from edem_ref.decoding.decomposition.window_dem import WindowDem
from edem_ref.fast import probabilities
from edem_ref.fast.column_set import ColumnSet
from edem_ref.fast.distinct import kinds_of
from edem_ref.fast.jit import Array
from edem_ref.fast.sparse import Columns, side_by_side
from edem_ref.fast.window_effects import units
from edem_ref.programs.dem import Dem


class Distinct(NamedTuple):
    """The distinct detector effects of a model, each with its likeliest mechanism.

    A mechanism with a prior above one half is taken as given, and the event here is its absence.
    """

    checks: csc_matrix
    priors: Array
    mechanisms: Array

    @staticmethod
    def of(dem: Dem) -> "Distinct":
        """A decoder sees detectors alone, and copies of a column would only weaken each other."""
        columns = Columns.from_scipy(dem.check_matrix)
        kinds = kinds_of(columns)
        chances = np.minimum(dem.priors, 1 - dem.priors)
        by_prior = np.argsort(-chances, kind="stable")
        likeliest = by_prior[np.unique(kinds[by_prior], return_index=True)[1]]
        priors = probabilities.merged(kinds, chances, len(likeliest))
        seen = np.diff(columns.starts)[likeliest] > 0
        checks = columns.pick(likeliest[seen]).to_scipy(dem.num_detectors)
        return Distinct(checks, priors[seen], likeliest[seen])


class Graph(NamedTuple):
    """The parts of `splits` are the edges, on the model's detector numbers.

    Column `e` of `meanings` has mechanisms of the model that together flip the ends of edge `e`.
    """

    splits: Splits
    meanings: Columns


def suits_matching(distinct: Distinct) -> bool:
    """Whether each effect is at most two of the model's own edges, on disjoint detectors."""
    columns = Columns.from_scipy(distinct.checks)
    weights = np.diff(columns.starts)
    if weights.max(initial=0) > 4:
        return False

    def ends(chosen: Array, places: tuple[int, ...]) -> Array:
        first, last = (columns.entries[columns.starts[chosen] + places[k]] for k in (0, -1))
        return np.asarray(first.astype(np.int64) << 32 | last)

    edges = np.concatenate([ends(np.flatnonzero(weights == w), (0, w - 1)) for w in (1, 2)])
    for weight in (3, 4):
        left = np.flatnonzero(weights == weight)
        for pair in combinations(range(weight), 2):
            rest = tuple(place for place in range(weight) if place not in pair)
            left = left[~(np.isin(ends(left, pair), edges) & np.isin(ends(left, rest), edges))]
        if len(left):
            return False
    return True


def matching_graph(dem: Dem, distinct: Distinct) -> Graph:
    """Raises a `ClaimError` if the model has no graphlike decomposition."""
    splits = _over_effects(dem, distinct)
    weights = np.diff(splits.parts.starts)
    used = np.bincount(splits.lines.entries, minlength=len(weights)) > 0
    edges, large = np.flatnonzero(used & (weights <= 2)), np.flatnonzero(used & (weights > 2))
    found, remnants, terms = _searched(dem, distinct, splits, edges, large)
    order = np.zeros(len(weights), np.int64)
    order[np.concatenate([edges, large])] = np.arange(len(edges) + len(large))
    edges_of_effect = side_by_side([units(0, len(edges)), found]).pick(order[used])
    lines = edges_of_effect @ renumbered(splits.lines, np.cumsum(used) - 1)
    meanings = side_by_side([units(0, len(weights)).pick(edges), terms])
    return Graph(
        Splits(side_by_side([splits.parts.pick(edges), remnants]), lines, splits.priors),
        renumbered(meanings, distinct.mechanisms),
    )


def _over_effects(dem: Dem, distinct: Distinct) -> Splits:
    """The faults, with the distinct effects as their parts.

    A correction must be made of the model's mechanisms. So a fault stays whole unless some
    mechanism has the detectors of each of its parts.
    """
    effects, count = Columns.from_scipy(distinct.checks), len(distinct.priors)
    if not isinstance(dem, WindowDem) or dem.splits is None:
        return Splits(effects, units(0, count), distinct.priors)
    parts, lines, priors = dem.splits()
    starts, labels = detector_rows(parts)
    parts, known = Columns(starts, labels + np.int32(dem.num_detectors)), ColumnSet()
    known.add(effects)
    numbers = known.add(parts)
    whole = np.flatnonzero(sums(lines, numbers[lines.entries] >= count))
    wholes = known.add(parts @ lines.pick(whole))
    order = np.arange(lines.width)
    order[whole] = lines.width + np.arange(len(whole))
    # Some faults flip no detector, and certain ones may have cancelled each other.
    kept = np.delete(np.arange(lines.width), whole[wholes >= count])
    both = side_by_side([renumbered(lines, numbers), Columns(np.arange(len(whole) + 1), wholes)])
    return Splits(effects, both.pick(order[kept]), np.minimum(priors, 1 - priors)[kept])


def _searched(
    dem: Dem, distinct: Distinct, splits: Splits, edges: Array, large: Array
) -> tuple[Columns, Columns, Columns]:
    """The edges of each large effect; the new edges among those; and the effects they sum."""
    found: list[list[int]] = []
    remnants: dict[tuple[int, ...], list[int]] = {}
    if len(large):
        observables = dem.observable_matrix[:, distinct.mechanisms]
        effects = effects_of(Dem(distinct.checks, observables, distinct.priors))
        search = Search([effects[e] for e in edges], splits.part_priors()[edges].tolist())
        place = {effects[e].detectors: number for number, e in enumerate(edges)}
        failed = []
        for number in large.tolist():
            # The parts only set the weights, so they need not match a window's random outcomes.
            effect = effects[number]
            parts = search.exactly(effect) or search.on_detectors(effect)
            if (parts := parts or search.with_remnant(effect)) is None:
                failed.append((effect, float(distinct.priors[number])))
                continue
            if (last := parts[-1].detectors) not in place:
                # A remnant is the whole less its other parts.
                remnants[last] = sorted([number, *(edges[place[p.detectors]] for p in parts[:-1])])
                place[last] = len(place)
            found.append(sorted(place[part.detectors] for part in parts))
        if failed:
            advice = "use the decoder bp-lsd or bp-osd. With the window's own detector numbers"
            raise not_graphlike(len(failed), failed, advice)
    return Columns.of(found), Columns.of(list(remnants)), Columns.of(list(remnants.values()))
