"""The Pauli frames of a running program, and when each logical outcome becomes final.

The decoder corrects parities of raw outcomes and virtual syndromes. The frames are sums of those,
so they are added up afterwards, from corrected values. A call is *settled*, and its outcomes are
final, once it is committed and all that its frames depend on is settled.
"""

from array import array
from bisect import bisect_left
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import reduce
from itertools import count
from operator import xor
from typing import NamedTuple

import numpy as np

from edem_ref.arguments import kept
from edem_ref.core.gf2 import Bits
from edem_ref.core.parity import Parity
from edem_ref.gadgets.frames import reads_syndromes
from edem_ref.gadgets.gadget import Gadget
from edem_ref.programs.conditions import require_frames_pass
from edem_ref.programs.nodes import Node

# A call's number, and the number of one of its logical outcomes.
Outcome = tuple[int, int]
# A value for each bit of a frame that is not known to be zero.
_Frame = dict[int, int]


class _Reporting(Gadget):
    """A gadget whose outcomes are all that its frame map takes from outcomes and syndromes."""

    _outcomes_read_syndromes = True


class _Row(NamedTuple):
    """A bit of a frame map: a reported outcome if any, input frame bits, and a constant."""

    reported: int | None
    frame_bits: tuple[tuple[int, int], ...]
    constant: int


class _Passage(NamedTuple):
    """How frames pass one call of a gadget, for which `reporting`, if any, is decoded."""

    reporting: Gadget | None
    outcomes: list[_Row]
    frames: list[list[_Row]]


@kept
def _passage(gadget: Gadget) -> _Passage:
    generators = [len(code.stabilizers) for code in gadget.input_codes]
    reported: list[Parity] = []

    def row(parity: Parity, always: bool) -> _Row:
        in_frame = {(port, bit) for port, bit in parity.syndromes if bit >= generators[port]}
        rest = Parity(parity.outcomes, parity.syndromes - in_frame, parity.constant)
        bits = tuple((port, bit - generators[port]) for port, bit in in_frame)
        if not (always or rest.outcomes or rest.syndromes):
            return _Row(None, bits, parity.constant)
        reported.append(rest)
        return _Row(len(reported) - 1, bits, 0)

    outcomes = [row(parity, always=True) for parity in gadget.frame_map.outcomes]
    frames = [[row(parity, always=False) for parity in port] for port in gadget.frame_map.frames]
    if tuple(reported) == gadget.outcomes:
        return _Passage(None, outcomes, frames)
    reporting = _Reporting(
        gadget.name,
        gadget.realization,
        inputs=gadget.inputs,
        outputs=gadget.outputs,
        outcomes=reported,
        detectors=gadget.contract.detectors,
        syndromes=gadget.contract.syndromes,
        success=gadget.success,
    )
    return _Passage(reporting, outcomes, frames)


class _Condition(NamedTuple):
    bits: Sequence[int]
    when: Sequence[Outcome]
    constant: int


@dataclass(slots=True)
class _Unsettled:
    """`passage` is None for a call from before the first frame, whose outcomes need none."""

    node: Node
    passage: _Passage | None
    conditions: list[list[_Condition]]
    waits_for: set[int]
    holds_up: list[int] = field(default_factory=list)
    corrected: Bits | None = None


class Frames:
    """Follows the frames of a stream's calls, which are added in the order of their numbers."""

    def __init__(self) -> None:
        self.started = self._declared = self._signs = False
        self._unsettled: dict[int, _Unsettled] = {}
        self._producers: dict[int, int] = {}
        self._frames: dict[int, _Frame] = {}
        self._conditions: dict[int, list[_Condition]] = {}
        # A later Pauli may depend on any logical outcome, so all are kept, in little room.
        self._with_outcomes, self._starts, self._final = array("q"), array("q", [0]), bytearray()

    def passage(self, gadget: Gadget) -> _Passage | None:
        """For the next call, if it is of this gadget. Nothing changes until it is added."""
        if self._declared:
            require_frames_pass(gadget)
        starts = gadget.framed or (self._signs and reads_syndromes(gadget))
        return _passage(gadget) if self.started or starts else None

    def add(self, node: Node, passage: _Passage | None) -> Node:
        """Take the next call. Returns it with the gadget that is to be decoded in its place."""
        gadget = node.gadget
        if gadget.num_outcomes:
            self._with_outcomes.append(node.number)
            self._final += bytes(gadget.num_outcomes)
            self._starts.append(len(self._final))
        if passage is None:
            self._signs = self._signs or gadget.leaves_signs
            # Without a frame a call is settled when it is committed, and its past is by then.
            self._unsettled[node.number] = _Unsettled(node, None, [], set())
            return node
        conditions = [self._conditions.pop(wire, []) for wire in node.inputs]
        earlier = {self._producers.pop(wire) for wire in node.inputs if wire in self._producers}
        self._producers.update(dict.fromkeys(node.outputs, node.number))
        earlier.update(call for own in conditions for c in own for call, _ in c.when)
        waits_for = {call for call in earlier if call in self._unsettled}
        for call in waits_for:
            self._unsettled[call].holds_up.append(node.number)
        self.started, self._declared = True, self._declared or bool(gadget.byproduct)
        node = node._replace(gadget=passage.reporting or gadget)
        self._unsettled[node.number] = _Unsettled(node, passage, conditions, waits_for)
        return node

    def num_outcomes(self, call: int) -> int:
        return len(self._places(call))

    def _places(self, call: int) -> range:
        position = bisect_left(self._with_outcomes, call)
        if self._with_outcomes[position : position + 1].tolist() != [call]:
            return range(0)
        return range(self._starts[position], self._starts[position + 1])

    def add_pauli(
        self, wire: int, bits: Sequence[int], when: Sequence[Outcome], constant: int
    ) -> None:
        self.started = self._declared = True
        self._conditions.setdefault(wire, []).append(_Condition(bits, when, constant))

    def commit(self, number: int, corrected: Bits) -> dict[int, Bits]:
        """Take the decoded outcomes of a call. Returns the logical outcomes that become final."""
        self._unsettled[number].corrected = corrected
        final, candidates = {}, [number]
        while candidates:
            call = self._unsettled.get(number := candidates.pop())
            if call is None or call.corrected is None or call.waits_for:
                continue
            del self._unsettled[number]
            if outcomes := _pass(call, call.corrected.tolist(), self._frames, self._value, 1):
                places = self._places(number)
                self._final[places.start : places.stop] = outcomes
                final[number] = np.array(outcomes, np.uint8)
            for later in call.holds_up:
                self._unsettled[later].waits_for.remove(number)
            candidates += call.holds_up
        return dict(sorted(final.items()))

    def _value(self, outcome: Outcome) -> int:
        return self._final[self._places(outcome[0])[outcome[1]]]

    def sums(self) -> list[int]:
        """Each logical outcome of the uncommitted calls, as a mask of their decoded outcomes."""
        units = (1 << position for position in count())
        frames: dict[int, _Frame] = {}
        found: dict[Outcome, int] = {}
        sums = []
        for number, call in self._unsettled.items():
            uncommitted = call.corrected is None
            own = [next(units) if uncommitted else 0 for _ in call.node.gadget.outcomes]
            outcomes = _pass(call, own, frames, lambda outcome: found.get(outcome, 0), 0)
            found.update(((number, k), mask) for k, mask in enumerate(outcomes))
            sums += outcomes if uncommitted else []
        return sums


def _total(values: Iterable[int]) -> int:
    return reduce(xor, values, 0)


def _pass(
    call: _Unsettled,
    reported: list[int],
    frames: dict[int, _Frame],
    value: Callable[[Outcome], int],
    one: int,
) -> list[int]:
    """Move the `frames` from a call's inputs to its outputs, and give its logical outcomes.

    The values are bits, or else masks that stand for flips, for which the constant `one` is 0.
    """
    if call.passage is None:
        return reported
    entering = [frames.pop(wire, {}) for wire in call.node.inputs]
    for frame, conditions in zip(entering, call.conditions, strict=True):
        for bits, when, constant in conditions:
            applied = _total(map(value, when)) ^ one * constant
            frame.update({bit: frame.get(bit, 0) ^ applied for bit in bits})

    def evaluated(row: _Row) -> int:
        own = 0 if row.reported is None else reported[row.reported]
        passed = _total(entering[port].get(bit, 0) for port, bit in row.frame_bits)
        return own ^ passed ^ one * row.constant

    for wire, rows in zip(call.node.outputs, call.passage.frames, strict=True):
        frames[wire] = dict(enumerate(map(evaluated, rows)))
    return list(map(evaluated, call.passage.outcomes))
