"""The Stim circuit of a closed program, with its induced detectors and observables."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Sequence
from functools import cache
from itertools import chain, repeat
from typing import TYPE_CHECKING, NamedTuple

import stim

from edem_ref import limits
from edem_ref.circuits.instructions import Circuit, Instruction, Repeat, Target
from edem_ref.circuits.stim_text import circuit_text
from edem_ref.core.parity import Parity
from edem_ref.core.plan import Apply, Loop, Node, Taps, Walk
from edem_ref.core.span import set_bits
from edem_ref.errors import InputError
from edem_ref.gadgets.definition import Coordinates
from edem_ref.gadgets.gadget import Gadget
from edem_ref.programs.calls import Call
from edem_ref.programs.coordinates import least_coordinates, local_coordinates, without_shift
from edem_ref.programs.lowering import Lowered
from edem_ref.programs.numbering import numbers_from
from edem_ref.programs.periods import find_period, no_period
from edem_ref.programs.placement import Block, Layout, Placed

if TYPE_CHECKING:
    from edem_ref.programs.program import Program

# Stim's targets have 24 bits.
_LONGEST_LOOKBACK = (1 << 24) - 1


def stim_circuit(program: Program) -> stim.Circuit:
    return stim.Circuit(circuit_text(flat_circuit(program)))


def flat_circuit(program: Program) -> Circuit:
    """The realizations one after another. Repetitions with equal text become a REPEAT block.

    Stim compares a detector with its fault-free value, so the constants are left out.
    """
    program.require_closed()
    limits.TARGETS.check(_least_size(program), "the flat circuit has at least")
    return circuit_of_plan(program.frameless)


def circuit_of_plan(lowered: Lowered) -> Circuit:
    """Frames are ignored."""
    writer, count = _Writer(lowered), lowered.plan.num_observables
    writer.through(lowered.plan.body, [])
    if Circuit(tuple(writer.items)).num_observables < count:
        writer.items.append(Instruction("OBSERVABLE_INCLUDE", (), (count - 1.0,)))
    return Circuit(tuple(writer.items))


def _least_size(program: Program) -> int:
    """The gates and their targets, if every repeated call is written only once."""

    @cache
    def size(callee: Gadget | Program) -> int:
        if not isinstance(callee, Gadget):
            return sum(size(call.gadget) for call in callee.calls if call.repeat)
        written = callee.realization.instructions()
        return sum(i.size for i in written if i.name != "OBSERVABLE_INCLUDE")

    return size(program)


class _Detector(NamedTuple):
    parity: Parity
    coordinates: Coordinates
    tag: str


class _Writer(Walk[Gadget, Block]):
    def __init__(self, lowered: Lowered) -> None:
        self.lowered, self.least = lowered, least_coordinates(lowered.program)
        # A detector waits for those with lower numbers. Skipped repetitions are not counted here.
        self.waiting: dict[int, _Detector] = {}
        self.declared = 0
        self.layout = Layout()
        self.items: list[Instruction | Repeat] = []
        self.size = 0

    def through(self, node: Node[Gadget], values: Sequence[Block]) -> Sequence[Block]:
        outputs = super().through(node, values)
        if shift := self.lowered.shift_after(node):
            self.items.append(Instruction("SHIFT_COORDS", (), shift))
            for number, detector in self.waiting.items():
                at = without_shift(detector.coordinates, shift)
                self.waiting[number] = detector._replace(coordinates=at)
        return outputs

    def apply(self, node: Apply[Gadget], values: Sequence[Block]) -> Sequence[Block]:
        call, _, moves = self.lowered.sources[node]
        placed = self.layout.place(node.operation, values, node.taps)
        first = self.declared + len(self.waiting)
        numbers = numbers_from(first, node.operation.num_detectors, moves)
        items = [*placed.items, *self._detectors(call, placed, numbers)]
        items += self._observables(call, node.taps, placed)
        self.items += items
        self.size += Circuit(tuple(items)).written_size
        limits.TARGETS.check(self.size, "the flat circuit has at least")
        return placed.outputs

    def loop(self, node: Loop[Gadget], values: Sequence[Block]) -> Sequence[Block]:
        blocks, size = list(values), self.size

        def look() -> tuple[Hashable, int, tuple[int, int]]:
            """All that the text of the next repetitions depends on."""
            lookbacks = tuple(self._records(own) for block in blocks for own in block.syndromes)
            state = tuple(block.qubits for block in blocks), lookbacks, len(self.layout.used)
            return state, sum(map(len, lookbacks)), (len(self.items), self.layout.measurements)

        def step() -> None:
            blocks[:] = self.through(node.body, blocks)

        def afford(done: int, left: int, _: float) -> None:
            each = (self.size - size) // max(done, 1) + 1
            limits.TARGETS.check(left * each, no_period(self.lowered.loop_name(node), done, left))

        # A single repetition that is left gains nothing from a block.
        left, period = find_period(node.count - 1, look, step, afford)
        left += bool(node.count)
        if period:
            (start, measurements), (skipped, left) = period.since, divmod(left, period.length)
            if skipped:
                self.items[start:] = [Repeat(skipped + 1, Circuit(tuple(self.items[start:])))]
            later = skipped * (self.layout.measurements - measurements)
            self.layout.measurements += later
            blocks[:] = (
                Block(b.qubits, tuple(p.substituted(later, ()) for p in b.syndromes))
                for b in blocks
            )
        for _ in range(left):
            step()
        return blocks

    def _detectors(
        self, call: Call, placed: Placed, numbers: Sequence[int]
    ) -> Iterator[Instruction]:
        own = map(
            _Detector,
            placed.detectors + placed.success,
            local_coordinates(call, self.least),
            chain(call.tags, repeat("")),
        )
        self.waiting.update(zip(numbers, own, strict=True))
        while self.declared in self.waiting:
            parity, at, tag = self.waiting.pop(self.declared)
            self.declared += 1
            yield Instruction("DETECTOR", self._records(parity), at, tag)

    def _observables(self, call: Call, taps: Taps, placed: Placed) -> Iterator[Instruction]:
        tagged = [(outcome, tag) for outcome, tag in enumerate(call.outcome_tags) if tag]
        tags = {k: tag for outcome, tag in tagged for k in set_bits(taps.get(outcome, 0))}
        for k, parity in sorted(placed.observables.items()):
            if parity.outcomes or k in tags:
                records = self._records(parity)
                yield Instruction("OBSERVABLE_INCLUDE", records, (float(k),), tags.get(k, ""))

    def _records(self, parity: Parity) -> tuple[Target, ...]:
        lookbacks = [self.layout.measurements - outcome for outcome in sorted(parity.outcomes)]
        if lookbacks and lookbacks[0] > _LONGEST_LOOKBACK:
            raise InputError(
                f"a parity reaches {lookbacks[0]:,} outcomes back, "
                f"and Stim's format allows {_LONGEST_LOOKBACK:,}"
            )
        return tuple(Target("rec", lookback) for lookback in lookbacks)
