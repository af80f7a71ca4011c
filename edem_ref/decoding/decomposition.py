"""Graphlike decomposition: each mechanism as a sum of parts with at most two detectors."""

from collections.abc import Iterator, Sequence
from itertools import chain, combinations, pairwise
from math import log
from typing import NamedTuple

from scipy.sparse import csc_matrix

from edem_ref.algebra.span import set_bits, vector_of
from edem_ref.arguments import require_kind
from edem_ref.errors import ClaimError
from edem_ref.programs.dem import Dem

Detectors = tuple[int, ...]

# The search through one mechanism's sub-sums is exponential, and gives up after this many.
_PATIENCE = 5000
_HEAVIEST = 200
_NAMED = 5


class Part(NamedTuple):
    """Some detectors, and a mask of observables."""

    detectors: Detectors
    observables: int

    def __str__(self) -> str:
        words = [f"D{detector}" for detector in self.detectors]
        return " ".join(words + [f"L{k}" for k in set_bits(self.observables)])


Sum = tuple[Part, ...]
_Covers = dict[Detectors, dict[int, tuple[float, Sum]]]


def supports(matrix: csc_matrix) -> list[Detectors]:
    ordered = matrix.sorted_indices()
    rows = ordered.indices.tolist()
    return [tuple(rows[start:end]) for start, end in pairwise(ordered.indptr.tolist())]


def parts_of(checks: csc_matrix, observables: csc_matrix) -> list[Part]:
    return list(map(Part, supports(checks), map(vector_of, supports(observables))))


class Decomposer:
    """Writes mechanisms as sums of *edges*, the mechanisms with one or two detectors.

    A Y fault at the boundary of a surface code flips one X and one Z detector, so it looks like
    an edge that joins two matching graphs. To tell it from a true edge, the detectors are first
    grouped into graphs in which no mechanism has more than two detectors. A pair that lies across
    two graphs is split, if its halves are mechanisms and no mechanism touches three graphs.
    """

    def __init__(self, effects: Sequence[Part], priors: Sequence[float]) -> None:
        self._edges: dict[Detectors, dict[int, float]] = {}
        for (detectors, observables), prior in zip(effects, priors, strict=True):
            if 0 < len(detectors) <= 2:
                costs = self._edges.setdefault(detectors, {})
                cost = -log(max(prior, 1e-300))
                costs[observables] = min(cost, costs.get(observables, cost))
        # Probability alone would put a corner's Y fault before some true edges.
        needed = {half for detectors, _ in effects for half in self._only_halves(detectors)}
        pairs = sorted(
            (pair for pair in self._edges if len(pair) == 2),
            key=lambda pair: (pair not in needed, min(self._edges[pair].values())),
        )
        self._graph = _graphs(pairs, effects)
        self._split: dict[Part, Sum] = {}
        if any(len({self._graph[d] for d in detectors}) > 2 for detectors, _ in effects):
            # This is not a code with an X and a Z graph, so the grouping says little of a pair.
            return
        for pair in pairs:
            if self._graph[pair[0]] != self._graph[pair[1]]:
                for observables in list(self._edges[pair]):
                    if halves := self._as_edges([(pair[0],), (pair[1],)], observables):
                        self._split[Part(pair, observables)] = halves
                        del self._edges[pair][observables]

    def _only_halves(self, detectors: Detectors) -> tuple[Detectors, ...]:
        """The two edges that make up three or four detectors, if no other two do."""
        if len(detectors) not in (3, 4):
            return ()
        ways = {
            frozenset((pair, rest))
            for pair in combinations(detectors, 2)
            if pair in self._edges
            and (rest := tuple(d for d in detectors if d not in pair)) in self._edges
        }
        return tuple(*ways) if len(ways) == 1 else ()

    def exactly(self, effect: Part) -> Sum | None:
        """The effect as a sum of edges on disjoint detectors, if one is found."""
        if len(effect.detectors) <= 2:
            return self._split.get(effect, (effect,))
        by_graph: dict[int, Detectors] = {}
        for detector in effect.detectors:
            graph = self._graph[detector]
            by_graph[graph] = (*by_graph.get(graph, ()), detector)
        if found := self._as_edges(list(by_graph.values()), effect.observables):
            return found
        covers = self._covers(effect.detectors, {})
        return covers[effect.observables][1] if effect.observables in covers else None

    def on_detectors(self, effect: Part) -> Sum | None:
        """The effect's detectors as a short sum of edges, whatever their observables."""
        covers = self._covers(effect.detectors, {}).values()
        return min((len(parts), cost, parts) for cost, parts in covers)[2] if covers else None

    def with_remnant(self, effect: Part) -> Sum | None:
        """A sum of edges and, last, one part that is no mechanism of its own, as Stim allows."""
        detectors = effect.detectors
        if len(detectors) > _HEAVIEST:
            return None
        groups = [*combinations(detectors, 2), *combinations(detectors, 1)]
        alone = set(detectors).difference(*(group for group in groups if self._edges.get(group)))
        known: _Covers = {}
        options = [
            (cost, (*parts, Part(remnant, effect.observables ^ observables)))
            for remnant in groups
            if alone.issubset(remnant) and len(known) <= _PATIENCE
            for observables, (cost, parts) in self._covers(
                tuple(d for d in detectors if d not in remnant), known
            ).items()
        ]
        return min(options)[1] if options else None

    def _as_edges(self, groups: list[Detectors], observables: int) -> Sum | None:
        """One edge on each group, with the right observables in all."""
        sums: dict[int, Sum] = {0: ()}
        for group in groups:
            sums = {
                mask ^ own: (*parts, Part(group, own))
                for mask, parts in sums.items()
                for own in self._edges.get(group, ())
            }
            if not 0 < len(sums) <= _PATIENCE:
                return None
        return sums.get(observables)

    def _covers(self, detectors: Detectors, known: _Covers) -> dict[int, tuple[float, Sum]]:
        """For each mask of observables, the likeliest partition of the detectors into edges."""
        if not detectors:
            return {0: (0.0, ())}
        if detectors not in known:
            if len(known) > _PATIENCE or len(detectors) > _HEAVIEST:
                return {}
            best = known[detectors] = {}
            for edge in [*((detectors[0], other) for other in detectors[1:]), detectors[:1]]:
                for own, cost in self._edges.get(edge, {}).items():
                    rest = self._covers(tuple(d for d in detectors if d not in edge), known)
                    for mask, (more, parts) in rest.items():
                        option = cost + more, (Part(edge, own), *parts)
                        if len(best) <= _PATIENCE:
                            best[mask ^ own] = min(option, best.get(mask ^ own, option))
        return known[detectors]


def _graphs(pairs: Sequence[Detectors], effects: Sequence[Part]) -> dict[int, int]:
    """Join detectors along the pairs, in order, while no effect has three of them in one graph."""
    shares: dict[int, dict[int, int]] = {}
    for number, (detectors, _) in enumerate(effects):
        for detector in detectors:
            share = shares.setdefault(detector, {})
            if len(detectors) > 2:
                share[number] = 1
    graph = {detector: detector for detector in shares}
    members = {detector: [detector] for detector in shares}
    refused = set()
    for first, second in pairs:
        small, large = sorted((graph[first], graph[second]), key=lambda g: (len(shares[g]), g))
        if small == large or (small, large) in refused:
            continue
        kept = shares[large]
        if any(count + kept.get(number, 0) > 2 for number, count in shares[small].items()):
            refused.add((small, large))
            continue
        for number, count in shares.pop(small).items():
            kept[number] = kept.get(number, 0) + count
        graph.update(dict.fromkeys(members[small], large))
        members[large] += members.pop(small)
    return graph


def not_graphlike(failed: Sequence[tuple[Part, float]], advice: str) -> ClaimError:
    named = "".join(f"\n  error({prior!r}) {effect}" for effect, prior in failed[:_NAMED])
    more = f"\n  and {len(failed) - _NAMED:,} more" if len(failed) > _NAMED else ""
    return ClaimError(
        f"no decomposition into parts of at most two detectors was found for {len(failed):,} "
        f"of the mechanisms; {advice}:{named}{more}"
    )


def decompose(dem: Dem) -> Iterator[str]:
    """The model in Stim's format, in pieces, with `^` between the graphlike parts of a mechanism.

    Raises a `ClaimError` that names the mechanisms without such parts, before any text is given.

    >>> from edem_ref import compose, cut
    >>> noise = "E(0.1) X0 X1\\nE(0.2) X2\\nE(0.3) X0 X1 X2\\nM 0 1 2\\n"
    >>> dem = compose(cut(noise + "DETECTOR rec[-3]\\nDETECTOR rec[-2]\\nDETECTOR rec[-1]"))
    >>> "".join(decompose(dem)).splitlines()[:3]
    ['error(0.1) D0 D1', 'error(0.2) D2', 'error(0.3) D0 D1 ^ D2']
    """
    require_kind(dem, Dem, "dem")
    effects = parts_of(dem.check_matrix, dem.observable_matrix)
    priors: list[float] = dem.priors.tolist()
    decomposer = Decomposer(effects, priors)
    lines, failed = [], []
    for effect, prior in zip(effects, priors, strict=True):
        if parts := decomposer.exactly(effect) or decomposer.with_remnant(effect):
            lines.append(f"error({prior!r}) {' ^ '.join(map(str, parts))}\n")
        else:
            failed.append((effect, prior))
    if failed:
        raise not_graphlike(failed, "leave out --decompose-errors and use a hypergraph decoder")
    declarations = Dem(
        dem.check_matrix[:, :0], dem.observable_matrix[:, :0], dem.priors[:0], dem.program
    )
    return chain(lines, declarations.text())
