"""What users call the calls and the detectors of a program. A call is known by its position."""

from collections.abc import Callable, Iterator
from functools import cache
from typing import TYPE_CHECKING, NamedTuple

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


class Located(NamedTuple):
    """A call of a gadget, and the number within it of what was sought.

    `before` counts the calls before it, and then whatever else was asked for.
    """

    call: Call
    label: str
    rest: int
    before: list[int]


Count = Callable[[Gadget], int]


def locate(program: "Program", number: int, sought: Count, *others: Count) -> Located:
    """Where the thing with this number is, if each gadget has `sought` of them."""
    counts = [cache(count) for count in (sought, lambda _: 1, *others)]
    before, path, callee = [0] * len(counts), list[str](), program

    while True:
        for index, call in enumerate(callee.calls):
            inner = (
                {call.gadget: 1} if isinstance(call.gadget, Gadget) else call.gadget.gadget_counts
            )
            each = [sum(n * count(g) for g, n in inner.items() if call.repeat) for count in counts]
            passed = min((number - before[0]) // each[0], call.repeat) if each[0] else call.repeat
            before = [so_far + passed * own for so_far, own in zip(before, each, strict=True)]
            if passed < call.repeat:
                path.append(call_label(call, index, passed))
                break
        else:
            raise IndexError(f"the program ends before number {number}")
        if isinstance(call.gadget, Gadget):
            return Located(call, " > ".join(path), number - before[0], before[1:])
        callee = call.gadget


def label_at(program: "Program", position: int) -> str:
    """One of the `labels`, without unrolling the others."""
    return locate(program, position, lambda _: 1).label


def describe_detector(program: "Program", number: int) -> str:
    """For example `detector D3 (m1 + v0.1 in calls[1][1] (extract))`."""
    call, label, rest, _ = locate(program, place_of(program, number), lambda g: g.num_detectors)
    assert isinstance(call.gadget, Gadget)
    contract = call.gadget.contract
    kind = "detector" if rest < len(contract.detectors) else "success bit"
    return f"{kind} D{number} ({contract.checks[rest]} in {label})"
