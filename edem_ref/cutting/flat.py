"""Cutting a flat Stim circuit into gadget calls, in the circuit's own detector basis.

The pieces are taken from last to first. A detector that spans a cut arrives there as a Pauli. The
wire's code lists those Paulis, in the detectors' order, and its virtual syndromes carry their
signs. A detector belongs to the piece that declares it, so the program numbers its detectors as
the file does.
"""

from collections.abc import Hashable, Sequence
from typing import NamedTuple

from edem_ref import limits
from edem_ref.circuits.instructions import Circuit
from edem_ref.cutting.piece_gadgets import (
    Frontier,
    GadgetMaker,
    Puller,
    Randomised,
    Step,
    dense_puller,
)
from edem_ref.cutting.pieces import CutRule, Loop, Piece, split
from edem_ref.errors import ClaimError
from edem_ref.programs.network import Call
from edem_ref.programs.observable import Observable, Term
from edem_ref.programs.program import Program

_BLOCK = ("q",)
# A loop that has shown no period by then is refused if it is too long to unroll.
_PATIENCE = 256


class _Use(NamedTuple):
    """A call, and the observable of the file that each of its logical outcomes belongs to."""

    call: Call
    observables: tuple[int, ...]


def cut_circuit(circuit: Circuit, at: CutRule = "rounds", pull: Puller = dense_puller) -> Program:
    limits.QUBITS.check(len(circuit.qubits), "the circuit has")
    items = split(circuit, at)
    cutter = _Cutter(circuit, pull, first=items[0])
    program = _program(cutter.cut(items)[::-1], range(circuit.num_observables), (), "main")
    # The gadgets were made from last to first, and only now have an order to be named by.
    for number, gadget in enumerate(program.gadget_counts):
        gadget.name = f"piece{number}"
    for number, code in enumerate(program.codes()):
        code.name = f"cut{number}"
    return program


class _Cutter:
    def __init__(self, circuit: Circuit, pull: Puller, first: Piece | Loop) -> None:
        self.maker = GadgetMaker(circuit.qubits, pull)
        self.first = first
        self.steps: dict[Hashable, Step] = {}
        self.frontier: Frontier | None = None
        self.detectors_before = circuit.num_detectors
        # The number and the line of each open detector.
        self.open: list[tuple[int, int]] = []
        self.calls = self.generators = 0

    def cut(self, items: Sequence[Piece | Loop]) -> list[_Use]:
        """The calls for these items, last first."""
        uses: list[_Use] = []
        for item in reversed(items):
            uses += self._loop(item) if isinstance(item, Loop) else [self._piece(item)]
        return uses

    def _piece(self, piece: Piece) -> _Use:
        self.detectors_before -= len(piece.detector_lines)
        detectors = [*enumerate(piece.detector_lines, start=self.detectors_before), *self.open]
        key = piece.content, self.frontier, piece is self.first
        try:
            step = self.steps.get(key) or self.steps.setdefault(key, self.maker.step(*key))
        except Randomised as error:
            if error.observable is None:
                number, line = detectors[error.column]
                subject = f"detector D{number}"
            else:
                subject, line = f"observable L{error.observable}", 0
            message = f"{subject} is not deterministic: {error.cause} randomises it"
            raise ClaimError(message, line=line) from None
        self.frontier, self.open = step.before, [detectors[j] for j in step.still_open]
        # Short loops inside each other can lack a period too, and none of them loses patience.
        self.calls, self.generators = self.calls + 1, self.generators + len(self.open)
        subject = "cut into pieces, the circuit has at least"
        limits.CALLS.check(self.calls, subject)
        limits.TARGETS.check(self.generators, subject)
        gadget = step.gadget
        call = Call(
            gadget,
            _BLOCK * len(gadget.inputs),
            _BLOCK * len(gadget.outputs),
            coordinates=piece.coordinates if any(piece.coordinates) else None,
            shift=piece.shift,
            written=piece.content.body,
        )
        return _Use(call, step.observables)

    def _loop(self, loop: Loop) -> list[_Use]:
        """Iterate until the frontier comes round, and repeat that period for the rest."""
        end, open_at_end = self.detectors_before, len(self.open)
        uses: list[_Use] = []
        seen: dict[Hashable, tuple[int, int, int]] = {}
        left = loop.count
        while left:
            # A detector from after the loop keeps its number, and the others move along with it.
            numbers = tuple(n if n >= end else self.detectors_before - n - 1 for n, _ in self.open)
            now = left, len(uses), self.detectors_before
            left_then, start, before_then = seen.setdefault((self.frontier, numbers), now)
            if left_then > left:
                periods, left = divmod(left, left_then - left)
                uses[start:] = _repeated(uses[start:], periods + 1, loop.line)
                skipped = periods * (before_then - self.detectors_before)
                self.detectors_before -= skipped
                self.open = [(n if n >= end else n - skipped, line) for n, line in self.open]
                break
            if len(seen) == _PATIENCE:
                subject = f"the loop on line {loop.line} shows no period, and unrolled it has"
                limits.CALLS.check(left * len(uses) // _PATIENCE, subject)
                growth = max(len(self.open) - open_at_end, 0)
                limits.TARGETS.check(left * left * growth // (2 * _PATIENCE), subject)
            uses += self.cut(loop.body)
            left -= 1
        for _ in range(left):
            uses += self.cut(loop.body)
        return uses


def _repeated(period: list[_Use], count: int, line: int) -> list[_Use]:
    """`period` is given last first, and so is the result."""
    if count == 1:
        return period
    if len(period) == 1 and period[0].call.repeat == 1:
        return [period[0]._replace(call=period[0].call.replace(repeat=count))]
    observables = tuple(sorted({k for use in period for k in use.observables}))
    body = _program(period[::-1], observables, _BLOCK, f"loop{line or ''}")
    return [_Use(Call(body, _BLOCK, repeat=count), observables)]


def _program(
    uses: Sequence[_Use], observables: Sequence[int], blocks: tuple[str, ...], name: str
) -> Program:
    terms: dict[int, list[Term]] = {k: [] for k in observables}
    calls = []
    for number, (call, own) in enumerate(uses):
        calls.append(call.replace(name=f"c{number}") if own else call)
        for outcome, k in enumerate(own):
            terms[k].append(Term(f"c{number}", outcome, None if call.repeat == 1 else "*"))
    sums = [Observable(tuple(terms[k])) for k in observables]
    return Program(calls, inputs=blocks, outputs=blocks, observables=sums, name=name)
