"""A program as a plain list of gadget calls joined by numbered wires."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import count
from typing import NamedTuple

from edem_ref import limits
from edem_ref.algebra.span import set_bits, vector_of
from edem_ref.gadgets.gadget import Gadget
from edem_ref.programs.network import Call, Network
from edem_ref.programs.observable import Observable

# Which observables each logical outcome is part of: bit k of `taps[outcome]` is observable k.
Taps = Mapping[int, int]


class Run(NamedTuple):
    """Consecutive repetitions of a call whose outcomes enter the observables in the same way."""

    number: int
    call: Call
    repetitions: range
    taps: Taps


def own_taps(program: Network) -> Taps:
    """The taps that make each logical outcome of the program an observable of its own."""
    limits.OBSERVABLES.check(program.num_outcomes, f"program {program.name!r} has")
    return {outcome: 1 << outcome for outcome in range(program.num_outcomes)}


class CallTaps:
    """The taps on the outcomes of a program's calls, given those on the program's own outcomes.

    `constants` is the mask of the observables to which the sums so far add the constant 1.
    """

    def __init__(self, program: Network, taps: Taps) -> None:
        self._program, self.constants = program, 0
        # For each call, the taps on single repetitions, and under None those on all of them.
        self._by_call: dict[int, dict[int | None, dict[int, int]]] = {}
        if program.observables is not None:
            for observable, mask in taps.items():
                self.add(program.observables[observable], mask)
            return
        waiting, first = sorted(taps, reverse=True), 0
        for number, call in enumerate(program.calls):
            each = call.gadget.num_outcomes
            while waiting and waiting[-1] < first + each * call.repeat:
                outcome = waiting.pop()
                self._tap(number, *divmod(outcome - first, each), taps[outcome])
            first += each * call.repeat

    def _tap(self, number: int, repetition: int | None, outcome: int, mask: int) -> None:
        on_outcomes = self._by_call.setdefault(number, {}).setdefault(repetition, {})
        on_outcomes[outcome] = on_outcomes.get(outcome, 0) ^ mask

    def add(self, parity: Observable, mask: int) -> None:
        """Add a parity of the calls' outcomes to the observables in `mask`."""
        self.constants ^= mask * parity.constant
        for term in parity.terms:
            number, which = self._program.number_of(term), term.repetition
            repeat = self._program.calls[number].repeat
            self._tap(
                number, which % repeat if isinstance(which, int) else None, term.outcome, mask
            )

    def runs_of(self, number: int) -> list[Run]:
        """One call, split where its repetitions are tapped differently."""
        call, by_repetition = self._program.calls[number], self._by_call.get(number, {})
        every = by_repetition.get(None, {})
        result, start = [], 0
        for single in sorted(r for r in by_repetition if r is not None):
            own = by_repetition[single]
            both = {o: every.get(o, 0) ^ own.get(o, 0) for o in every.keys() | own.keys()}
            if start < single:
                result.append(Run(number, call, range(start, single), every))
            result.append(Run(number, call, range(single, single + 1), both))
            start = single + 1
        if start < call.repeat:
            result.append(Run(number, call, range(start, call.repeat), every))
        return result

    def runs(self) -> list[Run]:
        return [run for number in range(len(self._program.calls)) for run in self.runs_of(number)]

    def all_constants(self) -> int:
        """With the constants that the `observables` of inner programs add."""
        mask = self.constants
        for run in self.runs():
            if isinstance(run.call.gadget, Network) and run.taps and len(run.repetitions) % 2:
                mask ^= observable_constants(run.call.gadget, run.taps)
        return mask


def runs(program: Network, taps: Taps) -> list[Run]:
    """The program's calls, split where needed, given the taps on the program's own outcomes."""
    return CallTaps(program, taps).runs()


def observable_constants(program: Network, taps: Taps) -> int:
    """The constants that the `observables` lists add, at all depths, as a mask of observables."""
    return CallTaps(program, taps).all_constants()


class Control(NamedTuple):
    """The parity behind a conditional Pauli: pairs (site, logical outcome), and a constant."""

    outcomes: tuple[tuple[int, int], ...]
    constant: int


@dataclass(frozen=True, eq=False)
class Site:
    """One gadget call of the unrolled program.

    `first_detector` and `first_measurement` count what comes before it, and `detectors` has the
    numbers of its own. `label` names it for the user.
    """

    gadget: Gadget
    inputs: tuple[int, ...]
    outputs: tuple[int, ...]
    taps: Taps
    first_detector: int
    first_measurement: int
    label: str
    call: Call
    detectors: Sequence[int]


@dataclass(frozen=True, eq=False)
class Unrolled:
    """The sites in causal order, and the wires at the program's boundary.

    `constants` is the mask of the observables whose declared constants add up to 1. `controls`
    has the condition of each site that is a conditional Pauli.
    """

    sites: tuple[Site, ...]
    inputs: tuple[int, ...]
    outputs: tuple[int, ...]
    num_observables: int
    constants: int
    controls: Mapping[int, Control]

    @property
    def detector_numbers(self) -> list[int]:
        """The numbers of the detectors of all sites, one site after another."""
        return [number for site in self.sites for number in site.detectors]


def call_label(prefix: str, run: Run, repetition: int) -> str:
    """For example `calls[1][4] (extract)`, for repetition 4, or `z (measure)`."""
    own = run.call.name or f"calls[{run.number}]"
    own += f"[{repetition}]" if run.call.repeat != 1 else ""
    return f"{prefix}{own} ({run.call.gadget.name})"


def unroll(program: Network) -> Unrolled:
    """Every gadget call. The observables are the program's own logical outcomes."""
    limits.CALLS.check(
        program.unrolled_length, f"program {program.name!r} has", "try `dem --fold-loops`"
    )
    sites: list[Site] = []
    wires = count()
    detectors = measurements = 0
    # A condition is tapped like one more observable. These are their bits, by the site's number.
    further, condition_bits, condition_constants = count(program.num_outcomes), {}, 0

    def visit(inner: Network, inputs: Sequence[int], taps: Taps, prefix: str) -> tuple[int, ...]:
        nonlocal detectors, measurements, condition_constants
        live = dict(zip(inner.inputs, inputs, strict=True))
        tapped, bits = CallTaps(inner, taps), {number: next(further) for number in inner.conditions}
        for number, bit in bits.items():
            tapped.add(inner.conditions[number].when, 1 << bit)
        if bits:
            condition_constants |= tapped.all_constants() & vector_of(bits.values())
        for run in tapped.runs():
            if run.number in bits:
                condition_bits[len(sites)] = bits[run.number]
            call, gadget = run.call, run.call.gadget
            for repetition in run.repetitions:
                taken = tuple(live.pop(block) for block in call.inputs)
                label = call_label(prefix, run, repetition)
                if isinstance(gadget, Network):
                    given = visit(gadget, taken, run.taps, f"{label} > ")
                else:
                    given = tuple(next(wires) for _ in call.outputs)
                    before = detectors, measurements
                    own = inner.numbers_of(run.number, detectors)
                    sites.append(Site(gadget, taken, given, run.taps, *before, label, call, own))
                    detectors += gadget.num_detectors
                    measurements += gadget.realization.num_outcomes
                live.update(zip(call.outputs, given, strict=True))
        return tuple(live[block] for block in inner.outputs)

    inputs, taps = tuple(next(wires) for _ in program.inputs), own_taps(program)
    outputs = visit(program, inputs, taps, "")
    controls = _take_controls(sites, condition_bits, condition_constants, len(taps))
    if program.source is not None:
        known = unroll(program.source).sites
        sites = [replace(site, label=own.label) for site, own in zip(sites, known, strict=True)]
    constants = observable_constants(program, taps)
    return Unrolled(tuple(sites), inputs, outputs, len(taps), constants, controls)


def _take_controls(
    sites: list[Site], bits: Mapping[int, int], constants: int, observables: int
) -> dict[int, Control]:
    """Remove from the sites' taps those of the conditions, which follow the observables."""
    terms: dict[int, list[tuple[int, int]]] = {bit: [] for bit in bits.values()}
    for t, site in enumerate(sites if bits else ()):
        for outcome, mask in site.taps.items():
            for bit in set_bits(mask >> observables):
                terms[observables + bit].append((t, outcome))
        own = {outcome: mask % (1 << observables) for outcome, mask in site.taps.items()}
        sites[t] = replace(site, taps={outcome: mask for outcome, mask in own.items() if mask})
    return {t: Control(tuple(terms[bit]), constants >> bit & 1) for t, bit in bits.items()}
