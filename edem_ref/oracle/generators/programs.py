"""Random programs of random gadgets, and random windows of them (def:window)."""

from collections.abc import Sequence
from itertools import count
from typing import Literal

from edem_ref.gadgets.gadget import Gadget
from edem_ref.oracle.generators.choices import Choices
from edem_ref.oracle.generators.codes import DecodableCode, random_code
from edem_ref.oracle.generators.gadgets import random_gadget
from edem_ref.oracle.generators.vocabulary import EVERYTHING, Vocabulary
from edem_ref.programs.calls import Call
from edem_ref.programs.observable import Observable, Term
from edem_ref.programs.program import Program
from edem_ref.programs.unrolling import unroll

_Codes = tuple[DecodableCode, ...]
_MOST_BLOCKS = 3
_REPETITIONS: tuple[int | Literal["*"], ...] = ("*", -1, 0)


def random_program(
    choices: Choices,
    *,
    closed: bool = True,
    max_qubits: int = 3,
    max_steps: int = 4,
    max_repeat: int = 5,
    disjoint: bool = False,
    framed: bool = True,
    vocabulary: Vocabulary = EVERYTHING,
) -> Program:
    """A program on codes of `max_qubits` at most, with that many calls between its two ends.

    The observables of a closed program are deterministic. Those of an open one need not be.

    >>> random_program(Choices.seeded(0)).closed
    True
    """
    vocabulary = vocabulary.less(["disjoint-noise"] * (not disjoint) + ["frames"] * (not framed))
    kinds = choices.between(1, 2)
    codes = [random_code(choices, max_qubits, f"code{i}", vocabulary) for i in range(kinds)]
    author = _Author(choices, codes, vocabulary)
    max_repeat = max_repeat if "repeated-calls" in vocabulary else 1
    if not closed:
        inputs = author.codes(0, 2)
        return author.program(inputs, author.codes(not inputs, 2), max_steps, max_repeat, depth=0)
    program = author.program((), (), max_steps, max_repeat, depth=0)
    return with_random_observables(choices, program, vocabulary)


def with_random_observables(
    choices: Choices, closed: Program, vocabulary: Vocabulary = EVERYTHING
) -> Program:
    """With the default observables, or with some sums of those, in place of its own."""
    if "OBSERVABLE_INCLUDE" not in vocabulary:
        return closed.replace(observables=())
    program = closed.replace(observables=None)
    if choices.one_in(5):
        return program
    named = program.with_observables
    basis = named.observables or ()
    sums = [
        _sum(named, basis if choices.one_in(4) else choices.some(basis, 3))
        for _ in range(min(len(basis), choices.between(1, 3)))
    ]
    return named.replace(observables=sums)


def _sum(program: Program, observables: Sequence[Observable]) -> Observable:
    """The sum, written with `[*]` where it has most repetitions of an outcome."""
    terms: set[Term] = set()
    for observable in observables:
        terms ^= set(observable.terms)
    for name, outcome in {term[:2] for term in terms if term.repetition is not None}:
        repeat = program.calls[program.number_of(Term(name, outcome))].repeat
        every = {Term(name, outcome, repetition) for repetition in range(repeat)}
        if 2 * len(every & terms) > repeat:
            terms ^= {*every, Term(name, outcome, "*")}
    return Observable(tuple(sorted(terms, key=str)), sum(o.constant for o in observables) % 2)


class _Author:
    def __init__(
        self, choices: Choices, pool: Sequence[DecodableCode], vocabulary: Vocabulary
    ) -> None:
        self.choices, self.pool, self.vocabulary = choices, pool, vocabulary
        self.ports = 2 if "multi-port" in vocabulary else 1
        self.made: dict[tuple[_Codes, _Codes], list[Gadget]] = {}
        self.numbers = count()

    def uses(self, feature: str, one_in: int) -> bool:
        return feature in self.vocabulary and self.choices.one_in(one_in)

    def codes(self, fewest: int, most: int) -> _Codes:
        number = self.choices.between(fewest, min(most, self.ports))
        return tuple(self.choices.pick(self.pool) for _ in range(number))

    def gadget(self, inputs: _Codes, outputs: _Codes) -> Gadget:
        made = self.made.setdefault((inputs, outputs), [])
        if made and not self.choices.one_in(2):
            return self.choices.pick(made)
        name = f"gadget{next(self.numbers)}"
        made.append(
            random_gadget(
                self.choices, inputs, outputs, disjoint=True, name=name, vocabulary=self.vocabulary
            )
        )
        return made[-1]

    def program(
        self, inputs: _Codes, outputs: _Codes, max_steps: int, max_repeat: int, depth: int
    ) -> Program:
        choices = self.choices
        names = (f"b{number}" for number in count())
        live = {next(names): code for code in inputs}
        entering = list(live)
        calls: list[Call] = []

        def call(taken: list[str], given: _Codes, repeat: int = 1) -> list[str]:
            codes = tuple(live.pop(block) for block in taken)
            blocks = taken if codes == given else [next(names) for _ in given]
            if codes == given == given[::-1] and choices.one_in(3):
                # Repeated, such a call exchanges its blocks each time.
                blocks = blocks[::-1]
            callee: Gadget | Program
            if depth < 2 and self.uses("inner-programs", 8 if repeat == 1 else 3):
                callee = self.program(codes, given, 1, max_repeat // max(repeat, 1), depth + 1)
            else:
                callee = self.gadget(codes, given)
            shift = (0.0, 0.0, 1.0) if self.uses("coordinates", 4) else ()
            name = f"c{len(calls)}"
            calls.append(Call(callee, taken, blocks, name=name, repeat=repeat, shift=shift))
            live.update(zip(blocks, given, strict=True))
            return blocks

        for _ in range(choices.between(1, max_steps)):
            if not live or (len(live) < _MOST_BLOCKS and not depth and choices.one_in(4)):
                call([], self.codes(1, min(2, _MOST_BLOCKS - len(live))))
            taken = choices.some(list(live), self.ports)
            if choices.one_in(3):
                call(taken, self.codes(0, min(2, _MOST_BLOCKS - len(live) + len(taken))))
            else:
                repeat = choices.between(1, max_repeat) if choices.one_in(2) else 1
                if calls and not set(taken) & set(entering) and self.uses("repeated-calls", 20):
                    repeat = 0
                call(taken, tuple(live[block] for block in taken), repeat)

        untouched = set(entering).difference(*(done.inputs for done in calls))
        leaving = list(live)
        if untouched or tuple(live.values()) != outputs:
            while len(live) > len(outputs):
                call(choices.some(list(live), min(self.ports, len(live) - len(outputs))), ())
            leaving = call(list(live), outputs) if outputs else []
        observables = self._any_observables(calls) if self.uses("OBSERVABLE_INCLUDE", 3) else None
        name = f"inner{next(self.numbers)}" if depth else "main"
        return Program(calls, inputs=entering, outputs=leaving, observables=observables, name=name)

    def _any_observables(self, calls: Sequence[Call]) -> list[Observable]:
        terms = terms_of(calls)
        return [
            Observable(tuple(self.choices.some(terms, 2)), self.choices.between(0, 1))
            for _ in range(self.choices.between(0, 3) if terms else 0)
        ]


def terms_of(calls: Sequence[Call]) -> list[Term]:
    """Ways to name the logical outcomes of some calls."""
    return [
        Term(call.name, outcome, repetition)
        for call in calls
        if call.name
        for repetition in ((None,) if call.repeat == 1 else _REPETITIONS[: call.repeat + 1])
        for outcome in range(call.gadget.num_outcomes)
    ]


def causal_futures(program: Program) -> list[frozenset[int]]:
    """For each unrolled call, itself and the calls that a path of wires and conditions leads to."""
    futures: list[frozenset[int]] = []
    of_wire: dict[int, frozenset[int]] = {}
    unrolled, decided = unroll(program.lowered), dict[int, frozenset[int]]()
    for number, site in reversed(list(enumerate(unrolled.sites))):
        later = (decided.get(number, ()), *(of_wire.get(wire, ()) for wire in site.outputs))
        futures.append(frozenset({number}).union(*later))
        for source, _ in site.control.outcomes if site.control else ():
            decided[source] = futures[-1].union(decided.get(source, ()))
        of_wire |= dict.fromkeys(site.inputs, futures[-1])
    return futures[::-1]


def random_window(choices: Choices, program: Program) -> frozenset[int]:
    """A convex set of unrolled calls: a few of them, and all that lie between those."""
    futures = causal_futures(program)
    chosen = choices.some(range(len(futures)), 3)
    later = frozenset[int]().union(*(futures[number] for number in chosen))
    return frozenset(number for number in later if futures[number].intersection(chosen))
