"""The Stim circuit of a closed program, with its induced detectors and observables."""

from collections.abc import Hashable, Iterator, Sequence
from functools import cache
from itertools import chain, repeat
from typing import NamedTuple

import stim

from edem_ref import limits
from edem_ref.algebra.span import set_bits
from edem_ref.circuits.instructions import Circuit, Instruction, Repeat, Target
from edem_ref.circuits.stim_text import circuit_text
from edem_ref.errors import InputError
from edem_ref.gadgets.definition import Coordinates
from edem_ref.gadgets.gadget import Gadget
from edem_ref.gadgets.parity import Parity
from edem_ref.programs.coordinates import least_coordinates, local_coordinates, without_shift
from edem_ref.programs.deterministic import with_default_observables
from edem_ref.programs.network import Call, Network
from edem_ref.programs.placement import Block, Layout, Placed
from edem_ref.programs.rows import Rows
from edem_ref.programs.unrolling import Run, Taps, own_taps, runs

# Stim's targets have 24 bits.
_LONGEST_LOOKBACK = (1 << 24) - 1
# A loop that has not come round by then is taken never to, and is refused if it is too long.
_PATIENCE = 1000


def stim_circuit(program: Network) -> stim.Circuit:
    return stim.Circuit(circuit_text(flat_circuit(program)))


def flat_circuit(program: Network) -> Circuit:
    """The realizations one after another. Repetitions with equal text become a REPEAT block.

    Stim compares a detector with its fault-free value, so the constants are left out.
    """
    program.require_closed()
    limits.TARGETS.check(_least_size(program), "the flat circuit has at least")
    program = Rows(with_default_observables(program)).resolved
    writer = _Writer(least_coordinates(program))
    writer.write_program(program, [], own_taps(program))
    declared = Circuit(tuple(writer.items)).num_observables
    if declared < program.num_outcomes:
        writer.items.append(Instruction("OBSERVABLE_INCLUDE", (), (program.num_outcomes - 1.0,)))
    return Circuit(tuple(writer.items))


def _least_size(program: Network) -> int:
    """The gates and their targets, if every repeated call is written only once."""

    @cache
    def size(callee: Gadget | Network) -> int:
        if isinstance(callee, Network):
            return sum(size(call.gadget) for call in callee.calls if call.repeat)
        written = callee.realization.instructions()
        return sum(i.size for i in written if i.name != "OBSERVABLE_INCLUDE")

    return size(program)


class _Progress(NamedTuple):
    """How many repetitions of a call are left, and how much has been written before them."""

    left: int
    items: int
    measurements: int


class _Detector(NamedTuple):
    parity: Parity
    coordinates: Coordinates
    tag: str


class _Writer:
    def __init__(self, least: int) -> None:
        self.least = least
        # A detector waits for those with lower numbers. Skipped repetitions are not counted here.
        self.waiting: dict[int, _Detector] = {}
        self.declared = 0
        self.layout = Layout()
        self.items: list[Instruction | Repeat] = []
        self.size = 0

    def write_program(self, program: Network, inputs: Sequence[Block], taps: Taps) -> list[Block]:
        live = dict(zip(program.inputs, inputs, strict=True))
        for run in runs(program, taps):
            self._write_run(program, run, live)
        return [live[block] for block in program.outputs]

    def _write_run(self, program: Network, run: Run, live: dict[str, Block]) -> None:
        left = len(run.repetitions)
        seen: dict[Hashable, _Progress] = {}
        size_before = self.size
        while left > 1 and len(seen) < _PATIENCE:
            state = self._state([live[block] for block in run.call.inputs])
            now = _Progress(left, len(self.items), self.layout.measurements)
            then = seen.setdefault(state, now)
            if then.left > left:
                periods, left = divmod(left, then.left - left)
                body = Circuit(tuple(self.items[then.items :]))
                self.items[then.items :] = [Repeat(periods + 1, body)] if periods else body.items
                self._skip(periods * (now.measurements - then.measurements), run, live)
                break
            self._write_call(program, run, live)
            left -= 1
        else:
            each = (self.size - size_before) // max(len(seen), 1) + 1
            limits.TARGETS.check(self.size + left * each, "the flat circuit would have")
        for _ in range(left):
            self._write_call(program, run, live)

    def _state(self, blocks: Sequence[Block]) -> Hashable:
        """All that the text of the next repetitions depends on."""
        lookbacks = [self._records(parity) for block in blocks for parity in block.syndromes]
        qubits = tuple(block.qubits for block in blocks)
        return qubits, tuple(lookbacks), len(self.layout.used)

    def _skip(self, measurements: int, run: Run, live: dict[str, Block]) -> None:
        self.layout.measurements += measurements
        for name in run.call.inputs:
            later = (parity.substituted(measurements, ()) for parity in live[name].syndromes)
            live[name] = Block(live[name].qubits, tuple(later))

    def _write_call(self, program: Network, run: Run, live: dict[str, Block]) -> None:
        call = run.call
        inputs = [live.pop(block) for block in call.inputs]
        if isinstance(call.gadget, Network):
            outputs = self.write_program(call.gadget, inputs, run.taps)
        else:
            placed = self.layout.place(call.gadget, inputs, run.taps)
            outputs = placed.outputs
            numbers = program.numbers_of(run.number, self.declared + len(self.waiting))
            items = [*placed.items, *self._detectors(call, placed, numbers)]
            items += self._observables(run, placed)
            self.items += items
            self.size += Circuit(tuple(items)).written_size
            limits.TARGETS.check(self.size, "the flat circuit has at least")
        live.update(zip(call.outputs, outputs, strict=True))
        if call.shift:
            self.items.append(Instruction("SHIFT_COORDS", (), call.shift))
            for number, detector in self.waiting.items():
                at = without_shift(detector.coordinates, call.shift)
                self.waiting[number] = detector._replace(coordinates=at)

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

    def _observables(self, run: Run, placed: Placed) -> Iterator[Instruction]:
        tagged = [(outcome, tag) for outcome, tag in enumerate(run.call.outcome_tags) if tag]
        tags = {k: tag for outcome, tag in tagged for k in set_bits(run.taps.get(outcome, 0))}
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
