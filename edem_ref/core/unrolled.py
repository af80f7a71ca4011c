"""A plan written out as a gadget circuit (def:gadget-circuit): calls, joined by numbered wires."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import count, islice
from typing import Generic, NamedTuple, Protocol, TypeVar

from edem_ref.core.codes import Presentation
from edem_ref.core.pauli import Pauli
from edem_ref.core.plan import AddPauli, Apply, Plan, Taps, Walk
from edem_ref.core.span import set_bits


class Shape(Protocol):
    """All that wiring and windows need to know of an operation."""

    @property
    def output_codes(self) -> Sequence[Presentation]: ...
    @property
    def num_faults(self) -> int: ...
    @property
    def num_detectors(self) -> int: ...
    @property
    def num_outcomes(self) -> int: ...


Op = TypeVar("Op", bound=Shape)
Other = TypeVar("Other", bound=Shape)


class Control(NamedTuple):
    """A Pauli, and the parity that adds it: pairs (call, logical outcome), and a constant."""

    pauli: Pauli
    outcomes: tuple[tuple[int, int], ...]
    constant: int


@dataclass(frozen=True, eq=False)
class Site(Generic[Op]):
    """One call. Its `taps` name observables. A conditional Pauli idles, and has a `control`."""

    operation: Op
    inputs: tuple[int, ...]
    outputs: tuple[int, ...]
    taps: Taps
    control: Control | None


@dataclass(frozen=True, eq=False)
class Unrolled(Generic[Op]):
    """The calls in causal order, and the wires at the boundary. The rest is as in the plan."""

    sites: Sequence[Site[Op]]
    inputs: tuple[int, ...]
    outputs: tuple[int, ...]
    input_codes: tuple[Presentation, ...]
    output_codes: tuple[Presentation, ...]
    num_observables: int
    constants: int

    @property
    def operations(self) -> list[Op]:
        """Each once, in the order of first use."""
        return list(dict.fromkeys(site.operation for site in self.sites))

    @property
    def controls(self) -> dict[int, Control]:
        return {t: site.control for t, site in enumerate(self.sites) if site.control}

    @property
    def terms(self) -> list[list[tuple[int, int]]]:
        """For each observable, the pairs (call, logical outcome) that it sums, in order."""
        terms: list[list[tuple[int, int]]] = [[] for _ in range(self.num_observables)]
        for t, site in enumerate(self.sites):
            for outcome, mask in sorted(site.taps.items()):
                for k in set_bits(mask):
                    terms[k].append((t, outcome))
        return terms

    def with_operations(self, others: Mapping[Op, Other]) -> "Unrolled[Other]":
        sites = [
            Site(others[s.operation], s.inputs, s.outputs, s.taps, s.control) for s in self.sites
        ]
        ends = self.inputs, self.outputs, self.input_codes, self.output_codes
        return Unrolled(sites, *ends, self.num_observables, self.constants)

    def without_bare_wires(self, idle: Callable[[Presentation], Op]) -> "Unrolled[Op]":
        """With an idle call on each block that no call takes, since a wire needs a box."""
        wires = count(max((w for s in self.sites for w in s.outputs), default=0) + len(self.inputs))
        ends = zip(self.outputs, self.output_codes, strict=True)
        added = {
            w: Site(idle(c), (w,), (next(wires),), {}, None) for w, c in ends if w in self.inputs
        }
        outputs = tuple(added[wire].outputs[0] if wire in added else wire for wire in self.outputs)
        return replace(self, sites=[*self.sites, *added.values()], outputs=outputs)


class Unrolling(Walk[Op, int]):
    """Writes out a plan. `idle` gives the operation that does nothing to a Pauli's block."""

    def __init__(self, plan: Plan[Op], idle: Callable[[AddPauli], Op]) -> None:
        self._plan, self._idle, self._wires = plan, idle, count()
        self._sites: list[Site[Op]] = []
        self._conditions: dict[int, list[tuple[int, int]]] = {}

    def unrolled(self) -> Unrolled[Op]:
        plan = self._plan
        inputs = tuple(islice(self._wires, len(plan.input_codes)))
        outputs = tuple(self.through(plan.body, inputs))
        ends = inputs, outputs, plan.input_codes, plan.output_codes
        return Unrolled(self._sites, *ends, plan.num_observables, plan.constants)

    def apply(self, node: Apply[Op], values: Sequence[int]) -> Sequence[int]:
        observables, taps = self._plan.num_observables, {}
        for outcome, mask in node.taps.items():
            for register in set_bits(mask >> observables << observables):
                self._conditions.setdefault(register, []).append((len(self._sites), outcome))
            if own := mask % (1 << observables):
                taps[outcome] = own
        return self._call(node.operation, values, taps, None)

    def add_pauli(self, node: AddPauli, value: int) -> int:
        control = Control(node.pauli, tuple(self._conditions.pop(node.register, ())), node.constant)
        return self._call(self._idle(node), [value], {}, control)[0]

    def _call(
        self, operation: Op, inputs: Sequence[int], taps: Taps, control: Control | None
    ) -> tuple[int, ...]:
        outputs = tuple(islice(self._wires, len(operation.output_codes)))
        self._sites.append(Site(operation, tuple(inputs), outputs, taps, control))
        return outputs


class Wired(Protocol):
    @property
    def inputs(self) -> tuple[int, ...]: ...
    @property
    def outputs(self) -> tuple[int, ...]: ...


def entering(calls: Sequence[Wired]) -> list[int]:
    """The wires that come into these calls from others."""
    produced = {wire for call in calls for wire in call.outputs}
    return [wire for call in calls for wire in call.inputs if wire not in produced]


def leaving(calls: Sequence[Wired]) -> list[int]:
    """The wires that these calls produce and do not consume."""
    consumed = {wire for call in calls for wire in call.inputs}
    return [wire for call in calls for wire in call.outputs if wire not in consumed]
