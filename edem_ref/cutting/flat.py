"""Cutting a flat Stim circuit into gadget calls, in the circuit's own detector basis.

The pieces are taken from last to first. A detector that spans a cut arrives there as a Pauli. The
wire's code lists those Paulis, in the detectors' order, and its virtual syndromes carry their
signs. A detector belongs to the piece of its last measurement, and keeps the number that it has
in the file.
"""

from collections.abc import Sequence
from typing import Literal, NamedTuple

from edem_ref import limits
from edem_ref.circuits.instructions import Circuit
from edem_ref.cutting.late_detectors import with_early_detectors
from edem_ref.cutting.long_detectors import rounds_to_join
from edem_ref.cutting.piece_gadgets import (
    Frontier,
    GadgetMaker,
    Puller,
    Randomised,
    Step,
    dense_puller,
)
from edem_ref.cutting.pieces import CutRule, Loop, Piece, between_pieces, split
from edem_ref.errors import ClaimError
from edem_ref.programs.calls import Call
from edem_ref.programs.observable import Observable, Term
from edem_ref.programs.periods import find_period, no_period
from edem_ref.programs.program import Program

_BLOCK = ("q",)
_PAULI_TARGETS = (
    "to follow a logical operator that the circuit does not prepare or measure, include it at both "
    "ends as Pauli targets, like OBSERVABLE_INCLUDE(0) X1 X2"
)


class NotDeterministic(ClaimError):
    """A parity of the circuit is random. `noun` says which kind it is."""

    noun: Literal["detector", "observable"]


class _Use(NamedTuple):
    """A call, and the observable of the file that each of its logical outcomes belongs to."""

    call: Call
    observables: tuple[int, ...]


class _Detector(NamedTuple):
    """A detector of the file: its number there, and the line that declares it."""

    number: int
    line: int


class _State(NamedTuple):
    """What is open between two iterations of a loop. Equal states lead to equal calls before them.

    The open detectors that the loop declares have other numbers in each iteration, so they are
    counted from the cut. Those declared after the loop keep their numbers.
    """

    frontier: Frontier | None
    from_loop: tuple[int, ...]
    from_after_loop: tuple[int, ...]
    tags: frozenset[tuple[int, str]]


def cut_circuit(circuit: Circuit, at: CutRule = "rounds", pull: Puller = dense_puller) -> Program:
    limits.QUBITS.check(len(circuit.qubits), "the circuit has")
    items = split(circuit, at)
    if at == "auto" and (joined := rounds_to_join(items)) > 1:
        items = split(circuit, at, joined)
    items = between_pieces(with_early_detectors(items, circuit.written_size))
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
        self.frontier: Frontier | None = None
        self.detectors_before = circuit.num_detectors
        # The detectors that span the cut, in the order of their calls.
        self.open: list[_Detector] = []
        # The tags of the observables that name outcomes before the cut.
        self.tags: dict[int, str] = {}
        self.calls = self.generators = 0

    def cut(self, items: Sequence[Piece | Loop]) -> list[_Use]:
        """The calls for these items, last first."""
        uses: list[_Use] = []
        for item in reversed(items):
            uses += self._loop(item) if isinstance(item, Loop) else [self._piece(item)]
        return uses

    def _piece(self, piece: Piece) -> _Use:
        self.detectors_before -= len(piece.detector_lines)
        moves = piece.moves or [0] * len(piece.detector_lines)
        numbers = [place + move for place, move in enumerate(moves, start=self.detectors_before)]
        detectors = [*map(_Detector, numbers, piece.detector_lines), *self.open]
        try:
            step = self.maker.step(piece.content, self.frontier, piece is self.first)
        except Randomised as error:
            raise _not_deterministic(error, detectors) from None
        self.frontier, self.open = step.before, [detectors[j] for j in step.still_open]
        # Short loops inside each other can lack a period too, and none of them loses patience.
        self.calls, self.generators = self.calls + 1, self.generators + len(self.open)
        subject = "cut into pieces, the circuit has at least"
        limits.CALLS.check(self.calls, subject)
        limits.TARGETS.check(self.generators, subject)
        gadget = step.gadget
        outcome_tags = self._outcome_tags(piece, step)
        call = Call(
            gadget,
            _BLOCK * len(gadget.inputs),
            _BLOCK * len(gadget.outputs),
            coordinates=piece.coordinates if any(piece.coordinates) else None,
            shift=piece.shift,
            written=piece.content.body,
            order=None if piece.moves is None else numbers,
            tags=piece.tags if any(piece.tags) else (),
            outcome_tags=outcome_tags if any(outcome_tags) else (),
        )
        return _Use(call, step.observables)

    def _outcome_tags(self, piece: Piece, step: Step) -> list[str]:
        """The tag of an observable goes back to the calls that have its outcomes."""
        tags = {**self.tags, **piece.observable_tags}
        self.tags = {k: tags[k] for k, r in step.before.observables if r.pending and k in tags}
        return [
            tags.get(k, "") if parity.outcomes or k not in self.tags else ""
            for k, parity in zip(step.observables, step.gadget.outcomes, strict=True)
        ]

    def _loop(self, loop: Loop) -> list[_Use]:
        """Cut iterations until a state recurs. The calls in between then stand for the rest.

        Iterations short of a whole period are cut again, and not copied as `periods.iterate` would
        do, since their calls hold the numbers of their detectors.
        """
        first_after_loop, uses = self.detectors_before, list[_Use]()

        def look() -> tuple[_State, int, tuple[int, int]]:
            mark = len(uses), self.detectors_before
            return self._state(first_after_loop), len(self.open), mark

        def afford(done: int, left: int, growth: float) -> None:
            subject = no_period(f"the loop on line {loop.line}", done, left)
            limits.CALLS.check(left * len(uses) // max(done, 1), subject)
            # Each cut lists all that is open there, so a steady growth adds up to a triangle.
            limits.TARGETS.check(int(left * left * growth / 2), subject)

        left, period = find_period(
            loop.count, look, lambda: uses.extend(self.cut(loop.body)), afford
        )
        if period:
            (calls, detectors), (skipped, left) = period.since, divmod(left, period.length)
            uses[calls:] = _repeated(uses[calls:], 1 + skipped, loop.line)
            self._skip(skipped * (detectors - self.detectors_before), first_after_loop)
        for _ in range(left):
            uses += self.cut(loop.body)
        return uses

    def _state(self, first_after_loop: int) -> _State:
        numbers = [detector.number for detector in self.open]
        return _State(
            self.frontier,
            from_loop=tuple(n - self.detectors_before for n in numbers if n < first_after_loop),
            from_after_loop=tuple(n for n in numbers if n >= first_after_loop),
            tags=frozenset(self.tags.items()),
        )

    def _skip(self, detectors: int, first_after_loop: int) -> None:
        """Move the cut back over whole periods. The loop's open detectors move along with it."""
        self.detectors_before -= detectors
        self.open = [
            _Detector(number - detectors if number < first_after_loop else number, line)
            for number, line in self.open
        ]


def _not_deterministic(found: Randomised, detectors: Sequence[_Detector]) -> NotDeterministic:
    reason = f"is not deterministic: {found.cause} randomises it"
    if found.observable is None:
        number, line = detectors[found.column]
        error = NotDeterministic(f"detector D{number} {reason}", line=line)
        error.noun = "detector"
    else:
        error = NotDeterministic(f"observable L{found.observable} {reason}; {_PAULI_TARGETS}")
        error.noun = "observable"
    return error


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
