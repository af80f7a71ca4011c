"""Naming one call or detector of a program for its user, without unrolling the others."""

from collections.abc import Callable, Sequence

from edem_ref.gadgets.gadget import Gadget
from edem_ref.programs.network import Network
from edem_ref.programs.numbering import place_of
from edem_ref.programs.unrolling import Run, call_label, runs


def describe_detector(program: Network, number: int) -> str:
    """For example `detector D3 (m1 + v0.1 in calls[1][1] (extract))`."""
    gadget, label, rest = _locate(
        program, place_of(program, number), lambda callee: callee.num_detectors
    )
    kind = "detector" if rest < len(gadget.contract.detectors) else "success bit"
    return f"{kind} D{number} ({gadget.contract.checks[rest]} in {label})"


def describe_call(program: Network, path: Sequence[tuple[Run, int]]) -> str:
    """The label that the user knows for a call, given its run and repetition at each depth."""
    number, inner = 0, program
    for run, repetition in path:
        number += sum(call.repeat * _calls(call.gadget) for call in inner.calls[: run.number])
        number += repetition * _calls(run.call.gadget)
        inner = run.call.gadget if isinstance(run.call.gadget, Network) else inner
    return label_at(program, number)


def label_at(program: Network, position: int) -> str:
    """The label that the user knows for the unrolled call with this number."""
    return _locate(program.source or program, position, _calls)[1]


def _calls(callee: Gadget | Network) -> int:
    return callee.num_calls if isinstance(callee, Network) else 1


def _locate(
    program: Network, number: int, count: Callable[[Gadget | Network], int]
) -> tuple[Gadget, str, int]:
    """Of the things that are counted, where this one is: a gadget, its label, the number in it."""
    callee: Gadget | Network = program
    rest, labels = number, []
    while isinstance(callee, Network):
        for run in runs(callee, {}):
            each = count(run.call.gadget)
            if rest < each * run.call.repeat:
                repetition, rest = divmod(rest, each)
                labels.append(call_label("", run, repetition))
                callee = run.call.gadget
                break
            rest -= each * run.call.repeat
        else:
            raise IndexError(f"the program ends before number {number}")
    return callee, " > ".join(labels), rest
