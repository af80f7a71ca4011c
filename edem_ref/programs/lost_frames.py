"""Refusing a program in which a frame turns into a sign that is then used and not corrected.

A Pauli that is only tracked can change the sign of a generator, as in a merge. A gadget with an
action does the same on every sign. One without an action need not, and nothing corrects for that.
"""

from collections.abc import Sequence
from functools import cache
from itertools import islice

from edem_ref.core.parity import Parity
from edem_ref.core.plan import AddPauli, Apply, Loop, Walk
from edem_ref.errors import InputError
from edem_ref.gadgets.frames import derive_frame_map, frame_bits, reads_syndromes, sign_flips
from edem_ref.gadgets.gadget import Gadget
from edem_ref.programs.lowering import Lowered
from edem_ref.programs.periods import iterate

# The signs of a block, and after them the bits of its frame, that a tracked Pauli may have reached.
_Reached = frozenset[int]


def require_no_lost_frame(lowered: Lowered) -> None:
    _Spread(lowered).through(lowered.plan.body, [frozenset()] * len(lowered.plan.input_codes))


class _Spread(Walk[Gadget, _Reached]):
    def __init__(self, lowered: Lowered) -> None:
        self._lowered, self._gadget = lowered, cache(_through_gadget)

    def apply(self, node: Apply[Gadget], values: Sequence[_Reached]) -> Sequence[_Reached]:
        return self._gadget(node.operation, tuple(values))

    def add_pauli(self, node: AddPauli, value: _Reached) -> _Reached:
        return value | {len(node.code.stabilizers) + j for j in frame_bits(node.pauli, node.code)}

    def loop(self, node: Loop[Gadget], values: Sequence[_Reached]) -> Sequence[_Reached]:
        def step(before: tuple[_Reached, ...]) -> tuple[tuple[_Reached, ...], None]:
            return tuple(self.through(node.body, before)), None

        return iterate(step, tuple(values), node.count, self._lowered.loop_name(node))[0]


def _through_gadget(gadget: Gadget, inputs: Sequence[_Reached]) -> list[_Reached]:
    def reached(parity: Parity) -> bool:
        return any(bit in inputs[port] for port, bit in parity.syndromes)

    own = gadget.frame_map
    if not reads_syndromes(gadget):
        full = derive_frame_map(gadget, with_syndromes=True)
        rows = (sum(each.frames, each.outcomes) for each in (own, full))
        if any(reached(a + b) for a, b in zip(*rows, strict=True)):
            raise InputError(
                f"gadget {gadget.name!r} has no action, and its result depends on a sign that a "
                "byproduct or a conditional Pauli may have changed, so that Pauli cannot be "
                'followed through it; give it an action, or action = "derive"'
            )
    signs, outputs = iter(sign_flips(gadget, with_syndromes=True)), []
    for code, frame in zip(gadget.output_codes, own.frames, strict=True):
        bits = enumerate([*islice(signs, len(code.stabilizers)), *frame])
        outputs.append(frozenset(j for j, p in bits if reached(p) or p.outcomes or p.constant))
    return outputs
