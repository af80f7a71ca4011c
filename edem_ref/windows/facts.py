"""What `verify` says of a library's detector spans."""

from collections.abc import Iterator
from typing import Literal, NamedTuple

from edem_ref.programs.library import Library
from edem_ref.programs.program import Program
from edem_ref.programs.rewriting import rewritten
from edem_ref.windows.bounds import Bound, chain_span, is_unmeasuring, makes_chain, span_bound
from edem_ref.windows.span import program_span

# With an unbounded span the work is quadratic in the calls, so longer programs are shortened.
_MOST_CALLS = 1000
_REPEATS = (64, 16, 4, 2)


class SpanFact(NamedTuple):
    """`text` says it all in words. `span` is None if it has no bound, or was not computed."""

    kind: Literal["gadget", "instruction set", "program"]
    name: str
    span: int | None
    text: str


def span_facts(library: Library) -> list[SpanFact]:
    """The spans of each measuring gadget's chains, of the instruction set, and of the programs.

    The codes must be valid. The contracts need not be correct.

    >>> import edem_ref
    >>> span_facts(edem_ref.load("repetition:3"))[0]
    SpanFact(kind='gadget', name='extract', span=1, text='span 1 when repeated')
    """
    return [*_of_gadgets(library), *program_facts(library)]


def _text(bound: Bound, known: str, where: str) -> str:
    if bound.span is None:
        return (
            f"no bound on the span {where}: {bound.witness}; longer paths carry it on without end"
        )
    return f"{known} {bound.span} {where}"


def _of_gadgets(library: Library) -> Iterator[SpanFact]:
    for name, gadget in library.gadgets.items():
        if gadget.num_detectors and makes_chain(gadget):
            bound = chain_span(gadget)
            text = _text(bound, "span", "when repeated")
            yield SpanFact("gadget", name, bound.span, text)
    if gadgets := library.gadgets.values():
        bound, where = span_bound(gadgets, unmeasuring=1), "over all ways to wire the gadgets"
        if any(map(is_unmeasuring, gadgets)):
            where += ", with no two unmeasuring calls in a row"
        text = _text(bound, "span at most", where)
        yield SpanFact("instruction set", library.name, bound.span, text)


def program_facts(library: Library) -> Iterator[SpanFact]:
    called = {call.gadget for program in library.programs.values() for call in program.calls}
    for name, program in library.programs.items():
        if program in called and not program.closed:
            continue
        measured, note = program, ""
        for most in _REPEATS:
            if measured.num_calls > _MOST_CALLS:
                measured = _shortened(program, most)
                note = f", with repeats cut to {most}, and perhaps more at full length"
        if measured.num_calls > _MOST_CALLS:
            text = f"span not computed for {program.num_calls:,} calls"
            yield SpanFact("program", name, None, text)
        else:
            found = program_span(measured)
            text = f"span {found.span}, bandwidth {found.bandwidth}{note}"
            yield SpanFact("program", name, None if note else found.span, text)


def _shortened(program: Program, most: int) -> Program:
    return rewritten(
        program,
        lambda call, callee: call.replace(gadget=callee, repeat=min(call.repeat, most)),
        observables=(),
    )
