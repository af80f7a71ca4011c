"""A plan written out call by call, with what the source map says of each call."""

from collections.abc import Sequence
from dataclasses import dataclass

from edem_ref import limits
from edem_ref.core.operation import Operation
from edem_ref.core.plan import AddPauli, Apply
from edem_ref.core.unrolled import Site, Unrolled, Unrolling
from edem_ref.gadgets.gadget import Gadget
from edem_ref.programs.calls import Call
from edem_ref.programs.labels import labels
from edem_ref.programs.lowering import Lowered, Source
from edem_ref.programs.numbering import numbers_from


@dataclass(frozen=True, eq=False)
class NamedSite(Site[Gadget]):
    """`first_detector` and `first_measurement` count what comes before it.

    `detectors` has the numbers of its own, and `label` names it for the user.
    """

    call: Call
    label: str
    first_detector: int
    first_measurement: int
    detectors: Sequence[int]

    @property
    def gadget(self) -> Gadget:
        return self.operation


@dataclass(frozen=True, eq=False)
class NamedCalls(Unrolled[Gadget]):
    sites: Sequence[NamedSite]

    @property
    def detector_numbers(self) -> list[int]:
        """The numbers of the detectors of all sites, one site after another."""
        return [number for site in self.sites for number in site.detectors]


class _WithSources(Unrolling[Gadget]):
    def __init__(self, lowered: Lowered) -> None:
        super().__init__(lowered.plan, lowered.idle)
        self._of, self.sources = lowered.sources, list[Source]()

    def apply(self, node: Apply[Gadget], values: Sequence[int]) -> Sequence[int]:
        self.sources.append(self._of[node])
        return super().apply(node, values)

    def add_pauli(self, node: AddPauli, value: int) -> int:
        self.sources.append(self._of[node])
        return super().add_pauli(node, value)


def unroll(lowered: Lowered) -> NamedCalls:
    program, walk = lowered.program, _WithSources(lowered)
    advice = "try `dem --fold-loops`"
    limits.CALLS.check(program.unrolled_length, f"program {program.name!r} has", advice)
    plain, sites, detectors, measurements = walk.unrolled(), [], 0, 0
    for site, source, label in zip(plain.sites, walk.sources, labels(program), strict=True):
        gadget = site.operation
        own = numbers_from(detectors, gadget.num_detectors, source.moves)
        wiring = gadget, site.inputs, site.outputs, site.taps, site.control
        sites.append(NamedSite(*wiring, source.call, label, detectors, measurements, own))
        detectors += gadget.num_detectors
        measurements += gadget.realization.num_outcomes
    ends = plain.inputs, plain.outputs, plain.input_codes, plain.output_codes
    return NamedCalls(sites, *ends, plain.num_observables, plain.constants)


def operations(calls: Unrolled[Gadget]) -> Unrolled[Operation]:
    """As the dense level reads them."""
    return calls.with_operations({gadget: gadget.lowered() for gadget in calls.operations})
