"""Writing an effect as a sum of *edges*: the known effects with one or two detectors."""

from bisect import bisect
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from itertools import chain, combinations
from math import inf, log
from typing import NamedTuple

from edem_ref.core.span import set_bits
from edem_ref.errors import ClaimError

Detectors = tuple[int, ...]

# The search through one effect's sub-sums is exponential, and gives up after this many.
PATIENCE = 5000
_HEAVIEST = 200
NAMED = 5
_WRITE_WHOLE = "write them whole with --ignore-decomposition-failures, or use a hypergraph decoder"


class Part(NamedTuple):
    """Some detectors, and a mask of observables."""

    detectors: Detectors
    observables: int

    def __str__(self) -> str:
        words = [f"D{detector}" for detector in self.detectors]
        return " ".join(words + [f"L{k}" for k in set_bits(self.observables)])


Sum = tuple[Part, ...]
_Covers = dict[Detectors, dict[int, tuple[float, Sum]]]


def total_of(parts: Sum) -> Part:
    """The sum of parts on disjoint detectors."""
    observables = 0
    for part in parts:
        observables ^= part.observables
    return Part(tuple(sorted(chain.from_iterable(part.detectors for part in parts))), observables)


class Search:
    """Finds the likeliest edges that add up to an effect.

    `edges[detectors][observables]` is an edge's cost, in proportion to minus the logarithm of its
    probability. `bounds` has the first detector of each call, if the calls are known.
    """

    def __init__(
        self, effects: Iterable[Part], priors: Iterable[float], bounds: Sequence[int] = ()
    ) -> None:
        self._bounds = [-inf, *bounds, inf]
        self.edges: dict[Detectors, dict[int, float]] = {}
        # Whole numbers add up exactly, so that rounding does not decide a tie.
        self._costs: dict[Part, float] = {}
        for effect, prior in zip(effects, priors, strict=True):
            cost = min(round(-1000 * log(max(prior, 1e-300))), self._costs.get(effect, inf))
            self._costs[effect] = cost
            if 0 < len(effect.detectors) <= 2:
                self.edges.setdefault(effect.detectors, {})[effect.observables] = cost
        self._found: dict[Part, Sum | None] = {}

    def completed(self, parts: Sum) -> Sum | None:
        """The parts of one fault, with each that is too large replaced by graphlike ones."""
        found = [self.graphlike(part) for part in parts]
        if None in found:
            return self.graphlike(total_of(parts))
        odd: set[Part] = set()
        for edges in found:
            odd.symmetric_difference_update(edges or ())
        return tuple(sorted(odd))

    def graphlike(self, effect: Part) -> Sum | None:
        if effect not in self._found:
            self._found[effect] = self.exactly(effect) or self._otherwise(effect)
        return self._found[effect]

    def _otherwise(self, effect: Part) -> Sum | None:
        """A remnant is a new edge, and so a short cut for other errors. It is worth that if it lets
        matching correct this effect, by beating the edges that give the wrong observables."""
        parts = self.with_remnant(effect)
        if parts and parts[-1].detectors not in self.edges:
            own = sum(self._costs.get(part, inf) for part in (effect, *parts[:-1]))
            if all(own < cost for cost, _ in self._covers(effect.detectors, {}).values()):
                return parts
        return self.with_detour(effect) or parts

    def exactly(self, effect: Part) -> Sum | None:
        """The effect as a sum of edges on disjoint detectors, if one is found."""
        if len(effect.detectors) <= 2:
            return (effect,)
        covers = self._covers(effect.detectors, {})
        return covers[effect.observables][1] if effect.observables in covers else None

    def on_detectors(self, effect: Part) -> Sum | None:
        """The effect's detectors as a short sum of edges, whatever their observables."""
        covers = self._covers(effect.detectors, {}).values()
        return min((len(parts), cost, parts) for cost, parts in covers)[2] if covers else None

    def with_detour(self, effect: Part) -> Sum | None:
        """For an effect whose edges have other observables: one edge gives way to a path of two.

        The path stays within the effect's calls, so that it repeats along with a loop.
        """
        low = self._bounds[bisect(self._bounds, effect.detectors[0]) - 1]
        high = self._bounds[bisect(self._bounds, effect.detectors[-1])]
        options = [
            (
                cost + more - self.edges[edge.detectors][edge.observables],
                tuple(sorted({*parts} ^ {edge} ^ path)),
            )
            for observables, (cost, parts) in self._covers(effect.detectors, {}).items()
            for edge in parts
            for more, middle, path in self._paths(
                edge.detectors, edge.observables ^ observables ^ effect.observables
            )
            if low <= middle < high
        ]
        return min(options)[1] if options else None

    def _paths(self, ends: Detectors, observables: int) -> Iterator[tuple[float, int, set[Part]]]:
        """The pairs of edges with this sum: their cost, the detector they share, and the two."""
        for middle in self._neighbours.get(ends[0], ()):
            first, second = (tuple(sorted((*end, middle))) for end in (ends[:1], ends[1:]))
            for own, cost in self.edges[first].items():
                if (more := self.edges.get(second, {}).get(observables ^ own)) is not None:
                    yield cost + more, middle, {Part(first, own), Part(second, observables ^ own)}

    @cached_property
    def _neighbours(self) -> dict[int, list[int]]:
        found: dict[int, list[int]] = {}
        for a, b in (edge for edge in self.edges if len(edge) == 2):
            found.setdefault(a, []).append(b)
            found.setdefault(b, []).append(a)
        return found

    def with_remnant(self, effect: Part) -> Sum | None:
        """A sum of edges and, last, one part that is no mechanism of its own, as Stim allows."""
        detectors = effect.detectors
        if len(detectors) > _HEAVIEST:
            return None
        groups = [*combinations(detectors, 2), *combinations(detectors, 1)]
        alone = set(detectors).difference(*(group for group in groups if self.edges.get(group)))
        known: _Covers = {}
        options = [
            (remnant in self.edges, cost, (*parts, Part(remnant, effect.observables ^ observables)))
            for remnant in groups
            if alone.issubset(remnant) and len(known) <= PATIENCE
            for observables, (cost, parts) in self._covers(
                tuple(d for d in detectors if d not in remnant), known
            ).items()
        ]
        # A remnant beside a true edge comes last: a decoder might take its observables for both.
        return min(options)[2] if options else None

    def _covers(self, detectors: Detectors, known: _Covers) -> dict[int, tuple[float, Sum]]:
        """For each mask of observables, the likeliest partition of the detectors into edges."""
        if not detectors:
            return {0: (0.0, ())}
        if detectors not in known:
            if len(known) > PATIENCE or len(detectors) > _HEAVIEST:
                return {}
            best = known[detectors] = {}
            for edge in [*((detectors[0], other) for other in detectors[1:]), detectors[:1]]:
                for own, cost in self.edges.get(edge, {}).items():
                    rest = self._covers(tuple(d for d in detectors if d not in edge), known)
                    for mask, (more, parts) in rest.items():
                        option = cost + more, (Part(edge, own), *parts)
                        if len(best) <= PATIENCE:
                            best[mask ^ own] = min(option, best.get(mask ^ own, option))
        return known[detectors]


def not_graphlike(
    count: int, failed: Sequence[tuple[Part, float]], advice: str = _WRITE_WHOLE
) -> ClaimError:
    """`failed` has the first of the `count` mechanisms that have no decomposition."""
    named = "".join(f"\n  error({prior!r}) {effect}" for effect, prior in failed[:NAMED])
    more = f"\n  and {left:,} more" if (left := count - len(failed[:NAMED])) else ""
    return ClaimError(
        f"no decomposition into parts of at most two detectors was found for {count:,} "
        f"of the mechanisms; {advice}:{named}{more}"
    )
