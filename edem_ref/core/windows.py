"""Windows (def:window), their wires, and their EDEMs (cor:window-edem)."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable
from itertools import accumulate
from typing import Generic, Literal, NamedTuple, Self

from edem_ref.core.edem import Edem
from edem_ref.core.unrolled import Op, Site, Unrolled, entering, leaving
from edem_ref.errors import InputError


class Wire(NamedTuple):
    """A wire that touches a window. A missing end is the boundary of the whole program."""

    source: int | None
    target: int | None
    disposition: Literal["stitched", "closed", "open"]


class ConvexCalls(ABC, Generic[Op]):
    """A window: a set of calls that no path leaves and enters again.

    `inputs` and `outputs` number the wires that enter and leave it, in the order of its ports.
    A path also leads to a conditional Pauli from each call in its condition.
    """

    def __init__(self, whole: Unrolled[Op], calls: Iterable[int]) -> None:
        self.whole, self.calls = whole, tuple(sorted(calls))
        self._source = {wire: t for t, site in enumerate(whole.sites) for wire in site.outputs}
        self._target = {wire: t for t, site in enumerate(whole.sites) for wire in site.inputs}
        inside = [whole.sites[t] for t in self.calls]
        self.inputs, self.outputs = tuple(entering(inside)), tuple(leaving(inside))
        self.future = self._future()

    @abstractmethod
    def structure(self, compressed: bool) -> Edem:
        """The `contracted_edem` of `restricted`, which is ⟦EDEM[𝔊|W]⟧."""

    @abstractmethod
    def other(self, calls: Iterable[int]) -> Self:
        """Another window of the same program."""

    @abstractmethod
    def label(self, t: int) -> str:
        """What a message calls call `t`."""

    def controlling(self, t: int) -> list[int]:
        """The calls whose outcomes decide call `t`, if that is a conditional Pauli."""
        control = self.whole.sites[t].control
        return sorted({s for s, _ in control.outcomes}) if control else []

    def _future(self) -> tuple[int, ...]:
        """The calls outside that a path from the window leads to. No such path may come back."""
        inside, came_from = set(self.calls), dict[int, int]()
        for t, site in enumerate(self.whole.sites):
            sources = [self._source[wire] for wire in site.inputs if wire in self._source]
            for s in (*sources, *self.controlling(t)):
                if t in inside and s in came_from:
                    path = [s, t]
                    while path[0] in came_from:
                        path.insert(0, came_from[path[0]])
                    shown = " -> ".join(f"{u} {self.label(u)}" for u in path)
                    raise InputError(
                        f"these calls are not convex: the path {shown} leaves them and re-enters"
                    )
                if t not in inside and (s in inside or s in came_from):
                    came_from.setdefault(t, s)
        return tuple(came_from)

    def wires(self, committed: Collection[int] = ()) -> list[Wire]:
        """Each wire that touches the window, given the calls that are already committed."""
        if both := set(committed).intersection(self.calls):
            raise InputError(f"call {min(both)} is in the window, so it is not yet committed")
        sites, wires = self.whole.sites, []
        for wire in sorted({w for t in self.calls for w in sites[t].inputs + sites[t].outputs}):
            source, target = self._source.get(wire), self._target.get(wire)
            if wire in self.inputs:
                wires.append(Wire(source, target, "closed" if source in committed else "open"))
            else:
                wires.append(Wire(source, target, "open" if wire in self.outputs else "stitched"))
        return wires

    @property
    def restricted(self) -> Unrolled[Op]:
        """𝔊|W, whose observables are all the logical outcomes of its calls.

        A condition keeps only its terms from inside. The others enter the EDEM at the port `C`.
        """
        whole, inside = self.whole, {t: place for place, t in enumerate(self.calls)}
        sizes = [whole.sites[t].operation.num_outcomes for t in self.calls]
        sites = []
        for t, size, first in zip(self.calls, sizes, accumulate(sizes, initial=0), strict=False):
            site, taps = whole.sites[t], {k: 1 << first + k for k in range(size)}
            if control := site.control:
                terms = tuple((inside[s], k) for s, k in control.outcomes if s in inside)
                control = control._replace(outcomes=terms)
            sites.append(Site(site.operation, site.inputs, site.outputs, taps, control))
        codes = dict(zip(whole.inputs, whole.input_codes, strict=True))
        for site in whole.sites:
            codes.update(zip(site.outputs, site.operation.output_codes, strict=True))
        taken, given = (tuple(codes[wire] for wire in end) for end in (self.inputs, self.outputs))
        return Unrolled(sites, self.inputs, self.outputs, taken, given, sum(sizes), 0)
