"""Decomposing a model whose faults are not known, from its merged mechanisms alone."""

from collections.abc import Sequence
from itertools import combinations

from edem_ref.decoding.decomposition.search import PATIENCE, Detectors, Part, Search, Sum


class GraphSearch(Search):
    """A search that first guesses the matching graphs, since no channel tells X from Z.

    A Y fault at the boundary of a surface code flips one X and one Z detector, so it looks like
    an edge that joins two matching graphs. To tell it from a true edge, the detectors are first
    grouped into graphs in which no mechanism has more than two detectors. A pair that lies across
    two graphs is split, if its halves are mechanisms and no mechanism touches three graphs.
    """

    def __init__(self, effects: Sequence[Part], priors: Sequence[float]) -> None:
        super().__init__(effects, priors)
        # Probability alone would put a corner's Y fault before some true edges.
        needed = {half for detectors, _ in effects for half in self._only_halves(detectors)}
        pairs = sorted(
            (pair for pair in self.edges if len(pair) == 2),
            key=lambda pair: (pair not in needed, min(self.edges[pair].values())),
        )
        self._graph = _graphs(pairs, effects)
        self._split: dict[Part, Sum] = {}
        if any(len({self._graph[d] for d in detectors}) > 2 for detectors, _ in effects):
            # This is not a code with an X and a Z graph, so the grouping says little of a pair.
            return
        for pair in pairs:
            if self._graph[pair[0]] != self._graph[pair[1]]:
                for observables in list(self.edges[pair]):
                    if halves := self._as_edges([(pair[0],), (pair[1],)], observables):
                        self._split[Part(pair, observables)] = halves
                        del self.edges[pair][observables]

    def _only_halves(self, detectors: Detectors) -> tuple[Detectors, ...]:
        """The two edges that make up three or four detectors, if no other two do."""
        if len(detectors) not in (3, 4):
            return ()
        ways = {
            frozenset((pair, rest))
            for pair in combinations(detectors, 2)
            if pair in self.edges
            and (rest := tuple(d for d in detectors if d not in pair)) in self.edges
        }
        return tuple(*ways) if len(ways) == 1 else ()

    def exactly(self, effect: Part) -> Sum | None:
        if len(effect.detectors) <= 2:
            return self._split.get(effect, (effect,))
        by_graph: dict[int, Detectors] = {}
        for detector in effect.detectors:
            graph = self._graph[detector]
            by_graph[graph] = (*by_graph.get(graph, ()), detector)
        return self._as_edges(list(by_graph.values()), effect.observables) or super().exactly(
            effect
        )

    def _as_edges(self, groups: list[Detectors], observables: int) -> Sum | None:
        """One edge on each group, with the right observables in all."""
        sums: dict[int, Sum] = {0: ()}
        for group in groups:
            sums = {
                mask ^ own: (*parts, Part(group, own))
                for mask, parts in sums.items()
                for own in self.edges.get(group, ())
            }
            if not 0 < len(sums) <= PATIENCE:
                return None
        return sums.get(observables)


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
