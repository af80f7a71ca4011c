"""Refusing a program in which a tracked Pauli is lost, and a result depends on it.

A Pauli that is only tracked can change a gauge qubit, or the sign of a generator, as in a merge. A
gadget with an action does the same whatever those are. One without an action need not, and nothing
corrects for that. Each bit is followed by itself, so changes that cancel are not seen to.
"""

from collections.abc import Iterable, Sequence
from itertools import islice
from typing import NamedTuple

from edem_ref.arguments import kept
from edem_ref.core.codes import Presentation
from edem_ref.core.parity import Parity
from edem_ref.core.pauli import Pauli
from edem_ref.core.plan import AddPauli, Apply, Loop, Walk
from edem_ref.errors import InputError
from edem_ref.gadgets.frames import derive_frame_map, frame_bits, output_flips, reads_syndromes
from edem_ref.gadgets.gadget import Gadget
from edem_ref.programs.lowering import Lowered
from edem_ref.programs.periods import iterate


class Trace(NamedTuple):
    """The bits of a block's signs, frame and gauge qubits that a tracked Pauli may have reached.

    `lost` has those whose value is no longer known, each with the name of the gadget at fault.
    A block is `signed` if a gadget may have left a sign on it, which can become a tracked Pauli.
    """

    reached: frozenset[int] = frozenset()
    lost: frozenset[tuple[int, str]] = frozenset()
    signed: bool = False

    def with_pauli(self, pauli: Pauli, code: Presentation) -> "Trace":
        bits = {len(code.stabilizers) + bit for bit in frame_bits(pauli, code)}
        return self._replace(reached=self.reached | bits)


def require_no_lost_frame(lowered: Lowered) -> None:
    leaving = _Spread(lowered).through(lowered.plan.body, [Trace()] * len(lowered.plan.input_codes))
    _refuse(name for trace in leaving for _, name in trace.lost)


class _Spread(Walk[Gadget, Trace]):
    def __init__(self, lowered: Lowered) -> None:
        self._lowered = lowered

    def apply(self, node: Apply[Gadget], values: Sequence[Trace]) -> Sequence[Trace]:
        return traces_after(node.operation, values, (k for k, mask in node.taps.items() if mask))

    def add_pauli(self, node: AddPauli, value: Trace) -> Trace:
        return value.with_pauli(node.pauli, node.code)

    def loop(self, node: Loop[Gadget], values: Sequence[Trace]) -> Sequence[Trace]:
        def step(before: tuple[Trace, ...]) -> tuple[tuple[Trace, ...], None]:
            return tuple(self.through(node.body, before)), None

        return iterate(step, tuple(values), node.count, self._lowered.loop_name(node))[0]


def traces_after(gadget: Gadget, inputs: Sequence[Trace], used: Iterable[int]) -> list[Trace]:
    """Those on the outputs of a call. It is refused if a logical outcome that is `used` is lost."""
    signs = any(trace.signed for trace in inputs)
    clean = Trace(signed=signs or gadget.leaves_signs)
    starts = gadget.byproduct or (signs and reads_syndromes(gadget))
    if not starts and not any(trace.reached or trace.lost for trace in inputs):
        return [clean] * len(gadget.outputs)

    def started(parity: Parity) -> bool:
        """Whether the gadget itself puts something into this bit of a frame."""
        of_signs = (
            p for p, bit in parity.syndromes if bit < len(gadget.input_codes[p].stabilizers)
        )
        return bool(parity.outcomes or parity.constant or any(inputs[p].signed for p in of_signs))

    def reached(parity: Parity) -> bool:
        return any(bit in inputs[port].reached for port, bit in parity.syndromes)

    def at_fault(row: _Row) -> list[str]:
        lost = ((port, *entry) for port, trace in enumerate(inputs) for entry in trace.lost)
        earlier = [name for port, bit, name in lost if (port, bit) in row.true.syndromes]
        return earlier + [gadget.name] * reached(row.uncorrected)

    outcomes, outputs = _rows(gadget)
    _refuse(name for k in used for name in at_fault(outcomes[k]))
    return [
        Trace(
            frozenset(j for j, row in enumerate(rows) if reached(row.true) or started(row.tracked)),
            frozenset((j, name) for j, row in enumerate(rows) for name in at_fault(row)),
            clean.signed,
        )
        for rows in outputs
    ]


class _Row(NamedTuple):
    """What flips a result, what of that the frames track, and what they should and do not."""

    true: Parity
    tracked: Parity = Parity()
    uncorrected: Parity = Parity()


@kept
def _rows(gadget: Gadget) -> tuple[list[_Row], list[list[_Row]]]:
    """For each logical outcome, and for each bit on each output."""

    def compared(true: Sequence[Parity], corrected: Sequence[Parity]) -> list[_Row]:
        return [_Row(a, b, a + b) for a, b in zip(true, corrected, strict=True)]

    own, full = gadget.frame_map, derive_frame_map(gadget, "all")
    signs, gauge = (map(_Row, flips) for flips in output_flips(gadget, "all"))
    outputs = []
    for code, *frames in zip(gadget.output_codes, full.frames, own.frames, strict=True):
        # A flip of a gauge qubit's Z is an X error, and the X bits come first.
        xz = [*islice(gauge, 2 * code.gauge_qubits)]
        own_signs = islice(signs, len(code.stabilizers))
        outputs.append([*own_signs, *compared(*frames), *xz[1::2], *xz[::2]])
    return compared(full.outcomes, own.outcomes), outputs


def _refuse(names: Iterable[str]) -> None:
    if (name := min(names, default=None)) is not None:
        raise InputError(
            f"gadget {name!r} has no action, and its result depends on a sign or a gauge qubit "
            "that a Pauli frame may have changed, so that frame cannot be followed through it; "
            'give it an action, or action = "derive"'
        )
