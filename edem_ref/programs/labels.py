"""What users call the calls and the detectors of a program. A call is known by its position."""

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

from edem_ref.gadgets.gadget import Gadget
from edem_ref.programs.calls import Call
from edem_ref.programs.numbering import place_of

if TYPE_CHECKING:
    from edem_ref.programs.program import Program


def call_label(call: Call, index: int, repetition: int | None = None) -> str:
    """For example `calls[1][4] (extract)`, for repetition 4, or `z (measure)`."""
    which = "" if call.repeat == 1 or repetition is None else f"[{repetition}]"
    return f"{call.name or f'calls[{index}]'}{which} ({call.gadget.name})"


def labels(program: "Program", prefix: str = "") -> Iterator[str]:
    """Of each call of a gadget, in order."""
    for index, call in enumerate(program.calls):
        for repetition in range(call.repeat):
            label = prefix + call_label(call, index, repetition)
            inner = call.gadget
            yield from [label] if isinstance(inner, Gadget) else labels(inner, f"{label} > ")


def label_at(program: "Program", position: int) -> str:
    """One of the `labels`, without unrolling the others."""
    return _locate(program, position, lambda c: 1 if isinstance(c, Gadget) else c.num_calls)[1]


def describe_detector(program: "Program", number: int) -> str:
    """For example `detector D3 (m1 + v0.1 in calls[1][1] (extract))`."""
    gadget, label, rest = _locate(program, place_of(program, number), lambda c: c.num_detectors)
    kind = "detector" if rest < len(gadget.contract.detectors) else "success bit"
    return f"{kind} D{number} ({gadget.contract.checks[rest]} in {label})"


def _locate(
    program: "Program", number: int, count: "Callable[[Gadget | Program], int]"
) -> tuple[Gadget, str, int]:
    """Of the things that are counted, where this one is: a gadget, its label, the number in it."""
    for index, call in enumerate(program.calls):
        each = count(call.gadget)
        if number < each * call.repeat:
            repetition, rest = divmod(number, each)
            label = call_label(call, index, repetition)
            if isinstance(call.gadget, Gadget):
                return call.gadget, label, rest
            gadget, inner, rest = _locate(call.gadget, rest, count)
            return gadget, f"{label} > {inner}", rest
        number -= each * call.repeat
    raise IndexError("the program ends before that number")
