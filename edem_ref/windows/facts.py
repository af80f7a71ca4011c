"""What `verify` says of a library's detector spans."""

from collections.abc import Iterator
from typing import Literal, NamedTuple

from edem_ref.errors import counted
from edem_ref.programs.library import Library
from edem_ref.programs.rewriting import with_repeats_up_to
from edem_ref.windows.bounds import Bound, chain_span, is_unmeasuring, makes_chain, span_bound
from edem_ref.windows.span import program_span

# With an unbounded span the work is quadratic in the calls, so longer programs are shortened.
_MOST_CALLS = 1000
_REPEATS = (64, 16, 4, 2)


class SpanFact(NamedTuple):
    """`text` gives the span in words. `span` is None if it has no bound, or was not computed."""

    kind: Literal["gadget", "instruction set", "program"]
    name: str
    span: int | None
    text: str


def span_facts(library: Library) -> list[SpanFact]:
    """The spans of each repeated gadget with detectors, of all gadgets together, and of programs.

    The codes must be valid. The contracts need not be correct.

    >>> import edem_ref
    >>> fact = span_facts(edem_ref.load("repetition:3"))[0]
    >>> fact.name, fact.text
    ('extract', '1 when repeated: a fault flips detectors at most 1 call later')
    """
    return [*_of_gadgets(library), *program_facts(library)]


def _meaning(span: int) -> str:
    if span == 0:
        return "a fault flips only detectors of its own call"
    return f"a fault flips detectors at most {counted(span, 'call')} later"


def _text(bound: Bound, where: str, prefix: str = "") -> str:
    if bound.span is None:
        return f"no bound {where}: {bound.witness}; with more calls it reaches ever further"
    return f"{prefix}{bound.span} {where}: {_meaning(bound.span)}"


def _of_gadgets(library: Library) -> Iterator[SpanFact]:
    for name, gadget in library.gadgets.items():
        if gadget.num_detectors and makes_chain(gadget):
            bound = chain_span(gadget)
            yield SpanFact("gadget", name, bound.span, _text(bound, "when repeated"))
    # A conditional Pauli is a call too, of a gadget that the library does not list.
    called = (gadget for program in library.programs.values() for gadget in program.gadget_counts)
    if gadgets := list(dict.fromkeys([*library.gadgets.values(), *called])):
        bound = span_bound(gadgets, unmeasuring=1)
        text = _text(bound, "for programs over these gadgets", prefix="at most ")
        if any(map(is_unmeasuring, gadgets)):
            link = "provided that" if bound.span is not None else "even if"
            text += f", {link} no block passes through two calls in a row that have no detectors"
        yield SpanFact("instruction set", library.name, bound.span, text)


def program_facts(library: Library) -> Iterator[SpanFact]:
    called = {call.gadget for program in library.programs.values() for call in program.calls}
    for name, program in library.programs.items():
        if program in called and not program.closed:
            continue
        measured, note = program, ""
        for most in _REPEATS:
            if measured.num_calls > _MOST_CALLS:
                measured = with_repeats_up_to(program, most)
                note = f"; measured with repeats cut to {most}, and perhaps more at full length"
        if measured.num_calls > _MOST_CALLS:
            text = f"not computed for {program.num_calls:,} calls"
            yield SpanFact("program", name, None, text)
        else:
            found = program_span(measured)
            text = f"{found.span}, bandwidth {found.bandwidth}: {_meaning(found.span)}"
            if found.bandwidth != found.span:
                text += f" along the wires, and at most {found.bandwidth:,} later in program order"
            yield SpanFact("program", name, None if note else found.span, text + note)
