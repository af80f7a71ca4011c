"""From a program to its plan, and the source map that says where each node was written."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import count
from typing import TYPE_CHECKING, NamedTuple

from edem_ref import limits
from edem_ref.core.plan import AddPauli, Apply, Loop, Node, Plan, Serial, Step, Taps
from edem_ref.core.span import vector_of
from edem_ref.gadgets.gadget import Gadget
from edem_ref.programs.calls import Call
from edem_ref.programs.labels import call_label
from edem_ref.programs.observable import Observable

if TYPE_CHECKING:
    from edem_ref.programs.program import Program


class Source(NamedTuple):
    """The call behind a node, and its `place` among the calls of its program.

    `moves` has the numbers of its detectors, less those that they have in the order of the calls.
    """

    call: Call
    place: int
    moves: tuple[int, ...] | None = None


@dataclass(frozen=True, eq=False)
class Lowered:
    """A plan with the calls and the detectors of a `program`, in their order.

    Each node has a source, except a `Serial` that only groups or reorders other nodes.
    """

    program: "Program"
    plan: Plan[Gadget]
    sources: Mapping[Node[Gadget], Source]

    @cached_property
    def applications(self) -> Mapping[Apply[Gadget], int]:
        """How often each of these nodes is passed."""

        @cache
        def within(node: Node[Gadget]) -> Counter[Apply[Gadget]]:
            found = Counter[Apply[Gadget]]([node] if isinstance(node, Apply) else [])
            for step in node.steps if isinstance(node, Serial) else ():
                found.update(within(step.node))
            if isinstance(node, Loop) and node.count:
                found.update({own: n * node.count for own, n in within(node.body).items()})
            return found

        return within(self.plan.body)

    def idle(self, node: AddPauli) -> Gadget:
        """Users count a conditional Pauli as a call of this gadget, which does nothing."""
        gadget = self.sources[node].call.gadget
        assert isinstance(gadget, Gadget)
        return gadget

    def loop_name(self, node: Loop[Gadget]) -> str:
        return f"the loop {call_label(*self.sources[node][:2])}"

    def shift_after(self, node: Node[Gadget]) -> tuple[float, ...]:
        """What passing the node adds to the coordinates of later detectors."""
        source = self.sources.get(node)
        return source.call.shift if source and not isinstance(node, Loop) else ()


def lower(program: "Program") -> Lowered:
    """The observables of the plan are the program's own logical outcomes."""
    outcomes = program.num_outcomes
    limits.OBSERVABLES.check(outcomes, f"program {program.name!r} has")
    lowering = _Lowering()
    body, constants = lowering.program(program, {k: 1 << k for k in range(outcomes)}, outcomes)
    plan = Plan(body, program.input_codes, program.output_codes, outcomes, constants)
    return Lowered(program, plan, lowering.sources)


class _Lowering:
    """Each method also returns the mask of the registers to which constants add 1."""

    def __init__(self) -> None:
        self.sources: dict[Node[Gadget], Source] = {}
        self._inner = cache(self._inner_program)

    def program(self, program: "Program", taps: Taps, free: int) -> tuple[Serial[Gadget], int]:
        """`taps` are those of the program's own outcomes. Registers from `free` on are unused."""
        tapped, registers = _CallTaps(program, taps), dict(zip(program.conditions, count(free)))
        for index, register in registers.items():
            tapped.add(program.conditions[index].when, 1 << register)
        numbers: dict[str, int] = {}

        @cache
        def places(blocks: tuple[str, ...]) -> tuple[int, ...]:
            return tuple([numbers.setdefault(block, len(numbers)) for block in blocks])

        steps, constants = list[Step[Gadget]](), tapped.constants
        for index, call in enumerate(program.calls):
            source = Source(call, index, program.moves.get(index))
            inputs, outputs = places(call.inputs), places(call.outputs)
            if call.condition:
                (code,), register = call.gadget.input_codes, registers[index]
                added = AddPauli(code, call.condition.on(code), register, constants >> register & 1)
                self.sources[added] = source
                steps.append(Step(added, inputs, outputs))
                continue
            for times, own in tapped.runs(index):
                node, inner = self._call(source, own, free + len(registers))
                steps.append(self._repeated(Step(node, inputs, outputs), times, source))
                constants ^= inner * (times % 2)
        body = Serial(tuple(steps), places(program.inputs), places(program.outputs))
        return body, constants & ~vector_of(registers.values())

    def _call(self, source: Source, taps: Taps, free: int) -> tuple[Node[Gadget], int]:
        node: Node[Gadget]
        if isinstance(callee := source.call.gadget, Gadget):
            node, constants = Apply(callee, taps), 0
        else:
            body, constants = self._inner(callee, tuple(taps.items()), free)
            node = Serial(body.steps, body.inputs, body.outputs)
        self.sources[node] = source
        return node, constants

    def _inner_program(
        self, program: "Program", taps: tuple[tuple[int, int], ...], free: int
    ) -> tuple[Serial[Gadget], int]:
        return self.program(program, dict(taps), free)

    def _repeated(self, step: Step[Gadget], times: int, source: Source) -> Step[Gadget]:
        if times == 1:
            return step
        node, inputs, outputs = step
        loop = Loop(node if inputs == outputs else Serial((step,), inputs, inputs), times)
        self.sources[loop] = source
        return Step(loop, inputs, inputs)


class _CallTaps:
    """The taps on the outcomes of a program's calls, given those on the program's own outcomes."""

    def __init__(self, program: "Program", taps: Taps) -> None:
        self._program, self.constants = program, 0
        # For each call, the taps on single repetitions, and under None those on all of them.
        self._by_call: dict[int, dict[int | None, dict[int, int]]] = {}
        if program.observables is not None:
            for observable, mask in taps.items():
                self.add(program.observables[observable], mask)
            return
        waiting, first = sorted(taps, reverse=True), 0
        for index, call in enumerate(program.calls):
            each = call.gadget.num_outcomes
            while waiting and waiting[-1] < first + each * call.repeat:
                outcome = waiting.pop()
                self._tap(index, *divmod(outcome - first, each), taps[outcome])
            first += each * call.repeat

    def _tap(self, index: int, repetition: int | None, outcome: int, mask: int) -> None:
        on_outcomes = self._by_call.setdefault(index, {}).setdefault(repetition, {})
        on_outcomes[outcome] = on_outcomes.get(outcome, 0) ^ mask

    def add(self, parity: Observable, mask: int) -> None:
        """Add a parity of the calls' outcomes to the registers in `mask`."""
        self.constants ^= mask * parity.constant
        for term in parity.terms:
            index, which = self._program.number_of(term), term.repetition
            repeat = self._program.calls[index].repeat
            self._tap(index, which % repeat if isinstance(which, int) else None, term.outcome, mask)

    def runs(self, index: int) -> Iterator[tuple[int, Taps]]:
        """How many repetitions of a call in a row have the same taps, and those taps."""
        repeat, by_repetition = self._program.calls[index].repeat, self._by_call.get(index, {})
        every, start = by_repetition.get(None, {}), 0
        for single in sorted([r for r in by_repetition if r is not None]):
            own = by_repetition[single]
            if start < single:
                yield single - start, every
            yield 1, {o: every.get(o, 0) ^ own.get(o, 0) for o in every.keys() | own.keys()}
            start = single + 1
        if start < repeat or not repeat:
            yield repeat - start, every
