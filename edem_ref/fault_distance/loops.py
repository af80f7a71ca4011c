"""A circuit or a program as a function of its loops' counts, and the lengths that stand for all.

Seen from its end, a loop *settles*: from some iteration back, an error that enters an iteration
flips the same observables as one that enters a period later, and the same detectors up to a shift.
A *gap* is a stretch of settled iterations without faults that is long enough to hold a whole
period, and all the detectors that earlier faults flip there. A period can be added to a gap or
taken from it, and a logical error stays one. So a few faults either leave a gap, and then one long
loop of each phase shows them, or lie in a short loop.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple, TypeGuard

from edem_ref.circuits.instructions import Circuit, Repeat
from edem_ref.circuits.stim_text import as_circuit
from edem_ref.errors import EdemError, LimitError
from edem_ref.fast.responses import Event, Fold, Step, contract
from edem_ref.fault_distance.subjects import Subject
from edem_ref.programs.program import Program

Counts = tuple[int, ...]

# A multiple of every likely period, and a count that stands out from all real ones.
_ROUND = 720720
_HUGE = _ROUND << 20
_PHASES_TRIED = 12


class Undecided(Exception):
    """The argument does not apply. The text says why."""


class Loop(NamedTuple):
    """`detectors` counts those of one iteration. `obstacle` says why it cannot be decided.

    From the count `named` on, the loop has every iteration that a reference names, even one that
    cancels or that nothing uses. Below the count `least`, it surely lacks one.
    """

    name: str
    repetitions: int
    detectors: int
    obstacle: str | None
    named: int = 0
    least: int = 1


class Settling(NamedTuple):
    """In iterations: how many at the two ends are not settled, the period, and a gap's length."""

    unsettled: int
    period: int
    gap: int


class Loops:
    """The outermost REPEAT blocks of a circuit, or the repeated calls of a program."""

    def __init__(self, target: Circuit | Program) -> None:
        self.target = target if isinstance(target, Circuit) else target.with_observables
        self.loops = list(_blocks(target) if isinstance(target, Circuit) else _calls(target))
        self.written = tuple(loop.repetitions for loop in self.loops)
        self._settlings: dict[Counts, Settling] = {}

    def at(self, counts: Counts) -> Subject:
        rest = iter(counts)
        if isinstance(self.target, Program):
            return Subject(_recounted(self.target, rest))
        items = (replace(i, count=next(rest)) if _is_loop(i) else i for i in self.target.items)
        return Subject.of(as_circuit(Circuit(tuple(items))))

    def named(self, counts: Counts) -> dict[str, int]:
        return {loop.name: count for loop, count in zip(self.loops, counts, strict=True)}

    def require_same_observables(self, program: Program) -> None:
        """For a length that has a model. Whether a sign is random can depend on the length."""
        if isinstance(self.target, Program) and program.rows.excused != self.target.rows.excused:
            raise Undecided("an observable adds a random sign itself at only some lengths")

    def deciding(self, faults: int, later: Counts = ()) -> Iterator[Counts]:
        """If any counts have a logical error of at most so many faults, one of these has it.

        How a loop settles depends only on what follows it, so the counts are chosen from the last.
        """
        if len(later) == len(self.loops):
            yield later
            return
        if later not in self._settlings:
            self._settlings[later] = self._settling(later)
        unsettled, period, gap = self._settlings[later]
        loop, long = self.loops[-1 - len(later)], (faults + 1) * gap
        # A shorter loop stands for a longer one only if it has a model too.
        unsettled = max(unsettled, loop.named)
        for count in range(loop.least, unsettled + long + period):
            settled = max(count - unsettled, 0)
            # Without a gap, each stretch of a gap's length has a fault.
            spent = settled // gap if settled < long else 0
            yield from self.deciding(faults - spent, (count, *later))

    def _settling(self, later: Counts) -> Settling:
        *earlier, loop = self.loops[: len(self.loops) - len(later)]
        if loop.obstacle:
            raise Undecided(f"{loop.name} {loop.obstacle}")
        fixed = tuple(other.repetitions % _ROUND or _ROUND for other in earlier)
        for phase in range(_PHASES_TRIED):
            count = _HUGE + loop.repetitions % _ROUND + phase
            try:
                program = self.at((*fixed, count, *later)).program
                folds = contract(program.frameless).folds
                break
            except LimitError:
                raise Undecided(
                    f"the span of {loop.name} may be unbounded: "
                    "what an error flips does not repeat from one iteration to the next"
                ) from None
            except EdemError as error:
                reason = error.message
        else:
            raise Undecided(f"there is no model when {loop.name} is long: {reason}")
        self.require_same_observables(program)
        fold = max(folds, key=lambda fold: fold.count, default=None)
        if fold is None or fold.count <= _ROUND:
            raise Undecided(f"{loop.name} shows no period")
        if _reaches_past(fold.events, fold.loop_end):
            raise Undecided(
                f"the span of {loop.name} is unbounded: "
                "a fault in any iteration can flip a detector after the loop"
            )
        # One repetition of the call is several iterations where the cut or a frame has a period.
        each = count // fold.settled
        period, reach = each * fold.period, -(-fold.reach // max(loop.detectors, 1))
        return Settling(count - each * fold.settled, period, period - 1 + max(period, reach))


def _reaches_past(events: Sequence[Event], loop_end: int) -> bool:
    """Whether a fault flips a detector that comes after the loop."""
    for event in events:
        if isinstance(event, Fold) and _reaches_past(event.events, loop_end):
            return True
        if isinstance(event, Step):
            labels = (event.response @ event.analysis.structure.faults).entries
            if ((loop_end <= labels) & (labels < 0)).any():
                return True
    return False


_NESTED = "has a loop inside it"


def _is_loop(item: object) -> TypeGuard[Repeat]:
    return isinstance(item, Repeat) and item.body.size > 0


def _blocks(circuit: Circuit) -> Iterator[Loop]:
    blocks = ((place, item) for place, item in enumerate(circuit.items) if _is_loop(item))
    for number, (place, block) in enumerate(blocks):
        name = f"the loop on line {block.line}" if block.line else f"loop {number}"
        obstacle = _NESTED if any(map(_is_loop, block.body.items)) else None
        each, back = block.body.num_outcomes, _looks_back(Circuit(circuit.items[place + 1 :]))
        yield Loop(name, block.count, block.body.num_detectors, obstacle, each and -(-back // each))


def _looks_back(circuit: Circuit) -> int:
    """How many outcomes before its start it can name, whatever the counts of its loops."""
    furthest = outcomes = 0
    for instruction in circuit.instructions():
        furthest = max([furthest, *(back - outcomes for back in instruction.lookbacks)])
        outcomes += instruction.num_outcomes
    return furthest


def _calls(program: Program, prefix: str = "", declared: bool = True) -> Iterator[Loop]:
    declared &= program.observables is not None
    for number, call in enumerate(program.calls):
        callee = call.gadget
        name = f"{prefix}{call.name or f'calls[{number}]'} ({callee.name})"
        inner = _calls(callee, f"{name} > ", declared) if isinstance(callee, Program) else iter(())
        if call.repeat == 1:
            yield from inner
        elif call.repeat:
            obstacle = _NESTED if any(inner) else None
            if callee.num_outcomes and not declared:
                obstacle = "has logical outcomes, and its program declares no observables"
            named = _repetitions_named(program, call.name)
            yield Loop(name, call.repeat, callee.num_detectors, obstacle, named, max(named, 1))


def _repetitions_named(program: Program, call: str | None) -> int:
    parities = [*(program.observables or ()), *(c.when for c in program.conditions.values())]
    which = (term.repetition for parity in parities for term in parity.terms if term.call == call)
    return max((max(k + 1, -k) for k in which if isinstance(k, int)), default=0)


def _recounted(program: Program, counts: Iterator[int]) -> Program:
    calls = list(program.calls)
    for number, call in enumerate(calls):
        if call.repeat > 1:
            calls[number] = call.replace(repeat=next(counts))
        elif call.repeat and isinstance(call.gadget, Program):
            calls[number] = call.replace(gadget=_recounted(call.gadget, counts))
    return program.replace(calls=calls)
