"""The edits that make a program simpler: fewer calls, repeats, wires and observables."""

from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import suppress
from functools import cache
from itertools import chain, count
from typing import NamedTuple, TypeVar

from edem_ref.circuits.instructions import Circuit
from edem_ref.errors import EdemError
from edem_ref.gadgets.gadget import Gadget
from edem_ref.oracle.generators.vocabulary import PLAIN, words_used
from edem_ref.oracle.shrinking.circuits import lone_instructions
from edem_ref.oracle.shrinking.gadgets import mended, unchanged, with_ports
from edem_ref.oracle.shrinking.search import Edit
from edem_ref.programs.calls import Call
from edem_ref.programs.conditions import ConditionalPauli
from edem_ref.programs.observable import Observable
from edem_ref.programs.program import Program
from edem_ref.windows.window import Window, observables_of

Callee = TypeVar("Callee", Gadget, Program)
_LONGEST_UNROLLED = 60


def _rebuilt(program: Program, calls: Sequence[Call], outputs: Sequence[str] = ()) -> Program:
    """With other calls. Observables and conditions lose the terms that name nothing any more."""
    named = {call.name: call for call in calls}

    def pruned(parity: Observable) -> Observable:
        terms = []
        for term in parity.terms:
            call = named.get(term.call)
            if call and call.repeat and term.outcome < call.gadget.num_outcomes:
                which = term.repetition
                which = which % call.repeat if isinstance(which, int) else which
                terms.append(term._replace(repetition=None if call.repeat == 1 else which))
        return Observable(tuple(terms), parity.constant)

    def checked(call: Call) -> Call | ConditionalPauli:
        if call.condition is None:
            return call
        return ConditionalPauli(
            call.condition.pauli, call.inputs[0], when=pruned(call.condition.when)
        )

    observables = program.observables and [*map(pruned, program.observables)]
    return program.replace(
        calls=[*map(checked, calls)], observables=observables, outputs=outputs or program.outputs
    )


def with_callees(
    program: Program, change: Callable[[Gadget | Program], Gadget | Program]
) -> Program:
    """With `change(callee)` for each gadget and each inner program, at every depth."""

    @cache
    def copy(callee: Gadget | Program) -> Gadget | Program:
        changed = change(callee)
        return inside(changed) if isinstance(changed, Program) else changed

    def inside(inner: Program) -> Program:
        calls = [c if c.condition else c.replace(gadget=copy(c.gadget)) for c in inner.calls]
        return _rebuilt(inner, calls)

    return inside(program)


def callees(program: Program) -> list[Gadget | Program]:
    """Each gadget and each inner program once, also those that are repeated zero times."""
    found = dict.fromkeys(call.gadget for call in program.calls if not call.condition)
    inner = (callees(callee) for callee in list(found) if isinstance(callee, Program))
    return list(found | {callee: None for some in inner for callee in some})


def _swapped(program: Program, old: Gadget | Program, new: Gadget | Program) -> Program:
    return with_callees(program, lambda callee: new if callee is old else callee)


def in_each(kind: type[Callee], edit: Edit[Callee]) -> Edit[Program]:
    """The edit in one gadget, or in one inner program, at a time."""

    def deep(program: Program) -> Iterator[Program]:
        for callee in callees(program):
            for changed in edit(callee) if isinstance(callee, kind) else ():
                with suppress(EdemError):
                    yield _swapped(program, callee, changed)

    return deep


def _at_every_depth(edit: Edit[Program]) -> Edit[Program]:
    return lambda program: chain(edit(program), in_each(Program, edit)(program))


def is_flat(program: Program) -> bool:
    return all(call.repeat == 1 and isinstance(call.gadget, Gadget) for call in program.calls)


def flattened(program: Program) -> Program:
    """With each unrolled call written out, and named `call0`, `call1` and so on."""
    whole = Window(program, range(program.num_calls))
    observables = observables_of(whole.unrolled)
    calls = whole.restriction.calls
    return _renamed(program.replace(calls=calls, observables=observables), calls)


def _unrolled(program: Program) -> Iterator[Program]:
    if not is_flat(program) and program.num_calls <= _LONGEST_UNROLLED:
        yield flattened(program)


def _fewer_repeats(program: Program) -> Iterator[Program]:
    for number, call in enumerate(program.calls):
        options = [call.replace(repeat=n) for n in (1, 2, call.repeat - 1) if 0 < n < call.repeat]
        for option in options + [call.replace(shift=())] * bool(call.shift):
            calls = [*program.calls[:number], option, *program.calls[number + 1 :]]
            with suppress(EdemError):
                yield _rebuilt(program, calls)


def _fewer_observables(program: Program) -> Iterator[Program]:
    observables = program.observables or ()
    for kept in [(), *(observables[:k] + observables[k + 1 :] for k in range(len(observables)))]:
        if len(kept) < len(observables):
            yield program.replace(observables=kept)


def _renamed(
    program: Program, calls: Sequence[Call], opened: int = -1, keep: bool = False
) -> Program:
    """With new names for the blocks. The call `opened` becomes wires from port to port.

    With `keep`, it is a program and becomes its own calls.
    """
    fresh = (name for n in count() if (name := f"b{n}") not in program.inputs)
    renamed: list[Call] = []

    def rewire(own: Sequence[Call], names: dict[str, str], opened: int) -> dict[str, str]:
        for number, call in enumerate(own):
            inputs = outputs = [names.pop(block) for block in call.inputs]
            if number != opened:
                if call.repeat != 1:
                    outputs = [inputs[call.inputs.index(block)] for block in call.outputs]
                elif len(call.outputs) != len(inputs):
                    outputs = [next(fresh) for _ in call.outputs]
                renamed.append(call.replace(inputs=inputs, outputs=outputs))
            elif keep and isinstance(inner := call.gadget, Program):
                inside = [each.replace(name=None) for each in inner.calls]
                ends = rewire(inside, dict(zip(inner.inputs, inputs, strict=True)), -1)
                outputs = [ends[block] for block in inner.outputs]
            names |= zip(call.outputs, outputs, strict=True)
        return names

    names = rewire(calls, {block: block for block in program.inputs}, opened)
    return _rebuilt(program, renamed, [names[block] for block in program.outputs])


def _opened(program: Program) -> Iterator[Program]:
    """Without a call that gives back as many blocks as it takes, or with a program inlined."""
    for number, call in enumerate(program.calls):
        if len(call.inputs) == len(call.outputs):
            with suppress(EdemError):
                yield _renamed(program, program.calls, number)
        if isinstance(call.gadget, Program):
            with suppress(EdemError):
                yield _renamed(program, program.calls, number, keep=True)


class _Wire(NamedTuple):
    """From an output port of one call to an input port of another."""

    source: int
    output: int
    target: int
    input: int


def _wires(program: Program) -> list[_Wire]:
    wires, sources = [], dict[str, tuple[int, int]]()
    for number, call in enumerate(program.calls):
        taken = [(sources.pop(block, None), port) for port, block in enumerate(call.inputs)]
        wires += [_Wire(*source, number, port) for source, port in taken if source]
        sources |= {block: (number, port) for port, block in enumerate(call.outputs)}
    return wires


def _severed(program: Program, wires: Collection[_Wire], gone: int | None = None) -> Program:
    """Without some wires and the ports at their ends, and without the call `gone`."""
    calls = []
    for number, call in enumerate(program.calls):
        inputs = {port for _, _, target, port in wires if target == number}
        outputs = {port for source, port, _, _ in wires if source == number}
        if number != gone and (inputs or outputs):
            if not isinstance(call.gadget, Gadget) or call.condition:
                raise EdemError("only a gadget can lose a port")
            call = call.replace(
                gadget=without_ports(call.gadget, inputs, outputs),
                inputs=[block for port, block in enumerate(call.inputs) if port not in inputs],
                outputs=[block for port, block in enumerate(call.outputs) if port not in outputs],
            )
        calls += [call] * (number != gone)
    return _rebuilt(program, calls)


def without_ports(gadget: Gadget, inputs: Collection[int], outputs: Collection[int]) -> Gadget:
    entering, leaving = (
        [None if number in gone else unchanged(port) for number, port in enumerate(ports)]
        for ports, gone in ((gadget.inputs, inputs), (gadget.outputs, outputs))
    )
    return with_ports(gadget, entering, leaving)


def _fewer_calls(program: Program) -> Iterator[Program]:
    wires = _wires(program)
    for number in reversed(range(len(program.calls))):
        with suppress(EdemError):
            yield _severed(program, [w for w in wires if number in (w.source, w.target)], number)


def _fewer_wires(program: Program) -> Iterator[Program]:
    for wire in _wires(program):
        with suppress(EdemError):
            yield _severed(program, [wire])


def one_instruction(program: Program) -> Iterator[Program]:
    """A single call with one instruction of the program, for a failure that needs no more."""
    written = [gadget.realization for gadget in program.gadget_counts]
    words = set().union(*map(words_used, written)) - PLAIN
    for realization in written:
        for items in lone_instructions(realization):
            if program.num_calls > 1 or words_used(Circuit(items)) - PLAIN < words:
                with suppress(EdemError):
                    lone = mended(Gadget("lone", Circuit(items)))
                    yield Program([Call(lone)], observables=(), name=program.name)


def merged_calls(program: Program) -> Iterator[Program]:
    """With two calls as one gadget, for a failure that needs what they do but not their wire."""
    for source, _, target, _ in _wires(program) if is_flat(program) else ():
        with suppress(EdemError):
            both = Window(program, [source, target])
            both.gadget.name = "merged"
            yield flattened(both.quotient())


CALL_EDITS: tuple[Edit[Program], ...] = (
    _at_every_depth(_fewer_observables),
    _unrolled,
    *map(_at_every_depth, (_fewer_repeats, _opened, _fewer_calls, _fewer_wires)),
)
