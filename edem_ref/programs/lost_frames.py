"""Refusing a program in which a frame turns into a sign that is then used and not corrected.

A Pauli that is only tracked can change the sign of a generator, as in a merge. A gadget with an
action does the same on every sign. One without an action need not, and nothing corrects for that.
"""

from collections.abc import Sequence
from itertools import islice

from edem_ref.arguments import kept
from edem_ref.core.parity import Parity
from edem_ref.core.plan import AddPauli, Apply, Loop, Walk
from edem_ref.errors import InputError
from edem_ref.gadgets.frames import derive_frame_map, frame_bits, sign_flips
from edem_ref.gadgets.gadget import Gadget
from edem_ref.programs.lowering import Lowered
from edem_ref.programs.periods import iterate

# The signs of a block, and after them the bits of its frame, that a tracked Pauli may have reached.
Reached = frozenset[int]


def require_no_lost_frame(lowered: Lowered) -> None:
    _Spread(lowered).through(lowered.plan.body, [frozenset()] * len(lowered.plan.input_codes))


class _Spread(Walk[Gadget, Reached]):
    def __init__(self, lowered: Lowered) -> None:
        self._lowered = lowered

    def apply(self, node: Apply[Gadget], values: Sequence[Reached]) -> Sequence[Reached]:
        return reached_after(node.operation, values)

    def add_pauli(self, node: AddPauli, value: Reached) -> Reached:
        return value | {len(node.code.stabilizers) + j for j in frame_bits(node.pauli, node.code)}

    def loop(self, node: Loop[Gadget], values: Sequence[Reached]) -> Sequence[Reached]:
        def step(before: tuple[Reached, ...]) -> tuple[tuple[Reached, ...], None]:
            return tuple(self.through(node.body, before)), None

        return iterate(step, tuple(values), node.count, self._lowered.loop_name(node))[0]


def reached_after(gadget: Gadget, inputs: Sequence[Reached]) -> list[Reached]:
    """What is reached on each output of a call, unless the call is refused."""
    if not any(inputs) and not gadget.byproduct:
        return [frozenset()] * len(gadget.outputs)

    def reached(parity: Parity) -> bool:
        return any(bit in inputs[port] for port, bit in parity.syndromes)

    uncorrected, outputs = _dependence(gadget)
    if any(map(reached, uncorrected)):
        raise InputError(
            f"gadget {gadget.name!r} has no action, and its result depends on a sign that a "
            "byproduct or a conditional Pauli may have changed, so that Pauli cannot be "
            'followed through it; give it an action, or action = "derive"'
        )
    return [
        frozenset(j for j, p in enumerate(bits) if reached(p) or p.outcomes or p.constant)
        for bits in outputs
    ]


@kept
def _dependence(gadget: Gadget) -> tuple[list[Parity], list[list[Parity]]]:
    """The signs for which its results are not corrected, and what flips each bit on an output."""
    own, full = gadget.frame_map, derive_frame_map(gadget, with_syndromes=True)
    rows = (sum(each.frames, each.outcomes) for each in (own, full))
    signs, ports = iter(sign_flips(gadget, True)), zip(gadget.output_codes, own.frames, strict=True)
    outputs = [[*islice(signs, len(code.stabilizers)), *frame] for code, frame in ports]
    return [a + b for a, b in zip(*rows, strict=True)], outputs
