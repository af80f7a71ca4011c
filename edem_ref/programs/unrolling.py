"""A program as a plain list of gadget calls joined by numbered wires."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import count
from typing import NamedTuple

from edem_ref import limits
from edem_ref.gadgets.gadget import Gadget
from edem_ref.programs.network import Call, Network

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


def runs(program: Network, taps: Taps) -> list[Run]:
    """The program's calls, split where needed, given the taps on the program's own outcomes."""
    by_call = _taps_by_call(program, taps)
    result = []
    for number, call in enumerate(program.calls):
        by_repetition = by_call.get(number, {})
        every = by_repetition.get(None, {})
        start = 0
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


def _taps_by_call(program: Network, taps: Taps) -> dict[int, dict[int | None, dict[int, int]]]:
    """For each call, the taps on single repetitions, and under None those on all of them."""
    result: dict[int, dict[int | None, dict[int, int]]] = {}

    def tap(number: int, repetition: int | None, outcome: int, mask: int) -> None:
        on_outcomes = result.setdefault(number, {}).setdefault(repetition, {})
        on_outcomes[outcome] = on_outcomes.get(outcome, 0) ^ mask

    if program.observables is not None:
        for observable, mask in taps.items():
            for name, outcome, repetition in program.observables[observable].terms:
                number = program.call_numbers[name]
                repeat = program.calls[number].repeat
                tap(
                    number,
                    repetition % repeat if isinstance(repetition, int) else None,
                    outcome,
                    mask,
                )
        return result
    waiting, first = sorted(taps, reverse=True), 0
    for number, call in enumerate(program.calls):
        each = call.gadget.num_outcomes
        while waiting and waiting[-1] < first + each * call.repeat:
            outcome = waiting.pop()
            tap(number, *divmod(outcome - first, each), taps[outcome])
        first += each * call.repeat
    return result


def observable_constants(program: Network, taps: Taps) -> int:
    """The constants that the `observables` lists add, at all depths, as a mask of observables."""
    mask = 0
    if program.observables is not None:
        for observable, tapped in taps.items():
            mask ^= tapped * program.observables[observable].constant
    for run in runs(program, taps):
        if isinstance(run.call.gadget, Network) and run.taps and len(run.repetitions) % 2:
            mask ^= observable_constants(run.call.gadget, run.taps)
    return mask


@dataclass(frozen=True, eq=False)
class Site:
    """One gadget call of the unrolled program.

    `first_detector` and `first_measurement` count what comes before it. `label` names it for
    the user.
    """

    gadget: Gadget
    inputs: tuple[int, ...]
    outputs: tuple[int, ...]
    taps: Taps
    first_detector: int
    first_measurement: int
    label: str
    call: Call


@dataclass(frozen=True, eq=False)
class Unrolled:
    """The sites in causal order, and the wires at the program's boundary.

    `constants` is the mask of the observables whose declared constants add up to 1.
    """

    sites: tuple[Site, ...]
    inputs: tuple[int, ...]
    outputs: tuple[int, ...]
    num_observables: int
    constants: int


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

    def visit(inner: Network, inputs: Sequence[int], taps: Taps, prefix: str) -> tuple[int, ...]:
        nonlocal detectors, measurements
        live = dict(zip(inner.inputs, inputs, strict=True))
        for run in runs(inner, taps):
            call, gadget = run.call, run.call.gadget
            for repetition in run.repetitions:
                taken = tuple(live.pop(block) for block in call.inputs)
                label = call_label(prefix, run, repetition)
                if isinstance(gadget, Network):
                    given = visit(gadget, taken, run.taps, f"{label} > ")
                else:
                    given = tuple(next(wires) for _ in call.outputs)
                    before = detectors, measurements
                    sites.append(Site(gadget, taken, given, run.taps, *before, label, call))
                    detectors += gadget.num_detectors
                    measurements += gadget.realization.num_outcomes
                live.update(zip(call.outputs, given, strict=True))
        return tuple(live[block] for block in inner.outputs)

    inputs, taps = tuple(next(wires) for _ in program.inputs), own_taps(program)
    outputs = visit(program, inputs, taps, "")
    return Unrolled(tuple(sites), inputs, outputs, len(taps), observable_constants(program, taps))
