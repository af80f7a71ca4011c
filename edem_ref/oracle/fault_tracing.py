"""The physical faults behind a mechanism.

One walk back through the calls keeps, for each qubit, the set of detectors and observables that
an error there flips. It holds no matrix and skips the periods of long loops, so it also serves
jobs that only the fast engine takes.
"""

from collections.abc import Collection, Hashable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

from edem_ref import limits
from edem_ref.circuits.instructions import Circuit, Instruction
from edem_ref.circuits.noise import count_faults
from edem_ref.circuits.operations import Fault
from edem_ref.circuits.stim_text import tag_text
from edem_ref.gadgets.gadget import Gadget
from edem_ref.oracle.comparison import Effect
from edem_ref.oracle.sensitivity import Walk, Wire, carries, moved
from edem_ref.programs.labels import label_at
from edem_ref.programs.network import Call, Network
from edem_ref.programs.program import Program
from edem_ref.programs.unrolling import Run, Taps, own_taps, runs

# With so few repetitions left, looking for a period is not worth it.
_SHORT_LOOP = 4


@dataclass(frozen=True)
class PhysicalFault:
    """An elementary fault in one call.

    If it is `in_circuit`, `line`, `qubits` and `outcome` are the Stim circuit's own. Otherwise
    they count within the gadget's realization. `line` is 0 where it is not known. `pauli` has one
    letter for each of `qubits`, and `outcome` is the measurement result that the fault flips.
    `tag` is that of the instruction.
    """

    call: str
    line: int
    instruction: str
    pauli: str
    qubits: tuple[int, ...]
    outcome: int | None
    probability: float
    effect: Effect
    tag: str = ""
    in_circuit: bool = False

    def __str__(self) -> str:
        parts = ["*".join(f"{p}{q}" for p, q in zip(self.pauli, self.qubits, strict=True))]
        parts += [] if self.outcome is None else [f"a flip of outcome {self.outcome}"]
        line = f" on line {self.line}" if self.line else ""
        what = " and ".join(filter(None, parts))
        call = "" if self.in_circuit else f" in {self.call}"
        source = self.instruction + tag_text(self.tag)
        return f"{what} from {source}{line}{call}, p = {self.probability:.6g}"


@dataclass
class Causes:
    """How many faults have one effect, and the last few of them in causal order."""

    count: int
    faults: list[PhysicalFault]


def trace_faults(program: Program, effects: Collection[Effect], most: int) -> dict[Effect, Causes]:
    """The causes of these effects, and of those that differ from one only in the observables.

    Faults that never happen are left out.

    >>> from edem_ref import cut
    >>> program = cut("H 3\\nZ_ERROR(0.25) 3\\nMX 3\\nDETECTOR rec[-1]")
    >>> print(trace_faults(program, [Effect((0,), ())], 1)[(0,), ()].faults[0])
    Z3 from Z_ERROR on line 2, p = 0.25
    """
    if not effects:
        return {}
    tracer = _Tracer(program.resolved, effects, most)
    with suppress(_Finished):
        tracer.back_through(tracer.program, [], own_taps(tracer.program))
    return tracer.found


class _Finished(Exception):
    """No earlier fault can flip a row that is watched."""


class _Position(NamedTuple):
    """How many of each come before a point of the program."""

    calls: int
    detectors: int
    measurements: int


class _Visit(NamedTuple):
    """A point between two repetitions of a call, and the faults counted by then."""

    left: int
    position: _Position
    counts: dict[Effect, int]


class _Tracer:
    def __init__(self, program: Program, effects: Collection[Effect], most: int) -> None:
        self.program, self.most = program, most
        self.wanted = {effect.detectors for effect in effects}
        self.watched = {d for effect in effects for d in effect.detectors}
        self.watched |= {-1 - k for e in effects if not e.detectors for k in e.observables}
        self.unseen = set(self.watched)
        self.found: dict[Effect, Causes] = {}
        counts = program.gadget_counts
        self.circuits = {gadget: gadget.physical_circuit() for gadget in counts}
        measurements = sum(n * gadget.realization.num_outcomes for gadget, n in counts.items())
        self.position = _Position(program.num_calls, program.num_detectors, measurements)
        self.walked = 0

    def back_through(self, program: Network, after: Sequence[Wire], taps: Taps) -> list[Wire]:
        live = dict(zip(program.outputs, after, strict=True))
        for run in reversed(runs(program, taps)):
            call, left, end = run.call, len(run.repetitions), self.position.detectors
            seen: dict[Hashable, _Visit] = {}
            while left:
                outputs = [live.pop(block) for block in call.outputs]
                if isinstance(call.gadget, Network):
                    inputs = self.back_through(call.gadget, outputs, run.taps)
                else:
                    inputs = self._call(program, run, call.gadget, outputs)
                live |= zip(call.inputs, inputs, strict=True)
                left -= 1
                if program is self.program and self._all_behind(live.values()):
                    raise _Finished
                if left > _SHORT_LOOP:
                    wires = [live[block] for block in call.inputs]
                    left, wires = self._skip_periods(left, wires, end, seen)
                    live |= zip(call.inputs, wires, strict=True)
        return [live[block] for block in program.inputs]

    def _all_behind(self, wires: Iterable[Wire]) -> bool:
        return not self.unseen and not carries(wires, self.watched)

    def _skip_periods(
        self, left: int, wires: list[Wire], end: int, seen: dict[Hashable, _Visit]
    ) -> tuple[int, list[Wire]]:
        """Once the wires come round in a loop, jump to the next watched detector or to its start.

        The detectors below `end` are the loop's own, and move along with it.
        """
        here = self.position.detectors
        passed = {d for d in self.watched if here <= d < end}
        if carries(wires, passed):
            seen.clear()
            return left, wires
        now = _Visit(left, self.position, {effect: c.count for effect, c in self.found.items()})
        key = tuple(moved(wire, end, lambda d: (d - here,)) for wire in wires), len(passed)
        then, seen[key] = seen.get(key, now), now
        gains = {e: count - then.counts.get(e, 0) for e, count in now.counts.items()}
        if then is now or any(n and self.found[e].count < self.most for e, n in gains.items()):
            return left, wires
        periods, stride = left // (then.left - left), then.position.detectors - here
        if stride:
            ahead = max((d for d in self.watched if 0 <= d < here), default=-1)
            periods = min(periods, (here - ahead - 1) // stride)
        for effect, gain in gains.items():
            self.found[effect].count += periods * gain
        steps = zip(then.position, self.position, strict=True)
        self.position = _Position(*(new - periods * (old - new) for old, new in steps))
        seen.clear()
        wires = [moved(wire, end, lambda d: d - periods * stride) for wire in wires]
        return left - periods * (then.left - left), wires

    def _call(
        self, program: Network, run: Run, gadget: Gadget, after: Sequence[Wire]
    ) -> list[Wire]:
        self.walked += 1
        limits.CALLS.check(self.walked, "listing the faults takes at least", "pass --show 0")
        calls, detectors, measurements = self.position
        self.position = _Position(
            calls - 1,
            detectors - gadget.num_detectors,
            measurements - gadget.realization.num_outcomes,
        )
        own = program.numbers_of(run.number, self.position.detectors)
        self.unseen.difference_update(own)
        walk = Walk(gadget, self.circuits[gadget], own, run.taps, after)
        for number, fault, flips in walk.faults(self.watched):
            flipped = tuple(sorted(row for row in flips if row >= 0))
            if flipped in self.wanted:
                effect = Effect(flipped, tuple(sorted(-1 - row for row in flips if row < 0)))
                causes = self.found.setdefault(effect, Causes(0, []))
                causes.count += 1
                if len(causes.faults) < self.most:
                    described = self._described(run.call, gadget, number, fault, effect)
                    causes.faults.insert(0, described)
        return walk.inputs()

    def _described(
        self, call: Call, gadget: Gadget, number: int, fault: Fault, effect: Effect
    ) -> PhysicalFault:
        instruction = _source_of(call.written or gadget.realization, number)
        factors = fault.pauli.factors
        first_outcome = self.position.measurements if call.written else 0
        return PhysicalFault(
            label_at(self.program, self.position.calls),
            instruction.line,
            instruction.name,
            "".join(letter for _, letter in factors),
            tuple(self.circuits[gadget].names[qubit] for qubit, _ in factors),
            None if fault.outcome is None else first_outcome + fault.outcome,
            fault.probability,
            effect,
            instruction.tag,
            in_circuit=call.written is not None,
        )


def _source_of(circuit: Circuit, number: int) -> Instruction:
    """The instruction with that fault, counted from -1 for the last."""
    for instruction in reversed(circuit.unrolled()):
        number += count_faults(Circuit((instruction,)))
        if number >= 0:
            return instruction
    raise IndexError("the circuit has fewer faults")
