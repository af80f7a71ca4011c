"""Why a program has no detector error model, in the user's terms. Every engine says it alike."""

from collections.abc import Callable, Sequence

from edem_ref.circuits.noise import first_approximated
from edem_ref.errors import ClaimError, InputError
from edem_ref.gadgets.gadget import Gadget
from edem_ref.programs.network import Network
from edem_ref.programs.numbering import place_of
from edem_ref.programs.program import Program, require_program
from edem_ref.programs.unrolling import Run, call_label, runs


def require_model(program: Program, approximate_disjoint_errors: bool) -> None:
    """All that an engine takes for granted: a closed program that is composable."""
    require_program(program)
    program.require_closed()
    require_composable(program, approximate_disjoint_errors)


def require_composable(program: Program, approximate_disjoint_errors: bool = False) -> None:
    """Refuse codes that are not codes, and noise that would be approximated without consent."""
    for code in program.codes():
        code.require_valid()
    program.require_trackable()
    if not approximate_disjoint_errors:
        for gadget in program.gadget_counts:
            require_independent_faults(gadget)


def require_independent_faults(gadget: Gadget) -> None:
    if instruction := first_approximated(gadget.realization):
        line = f" on line {instruction.line}" if instruction.line else ""
        raise InputError(
            f"{instruction.name}{line} in gadget {gadget.name!r} has disjoint cases that are not "
            "independent faults; to approximate them as Stim does, pass "
            "--approximate-disjoint-errors (in Python, approximate_disjoint_errors=True)"
        )


def not_deterministic(
    program: Program, row: int, label: str, gadget: Gadget, collapse: int
) -> ClaimError:
    """The error for a detector, or for an observable after them, that a collapse randomises.

    `collapse` numbers the `collapses()` of the realization of `gadget`, at the call `label`.
    """
    known = program.source or program
    if row < program.num_detectors:
        subject = describe_detector(known, row)
    else:
        number = row - program.num_detectors
        declared = f" ({known.observables[number]})" if known.observables else ""
        subject = f"observable L{number}{declared}"
    cause = gadget.physical_circuit(noisy=False).describe_collapse(collapse)
    return ClaimError(f"{subject} is not deterministic: {cause} in {label} randomises it")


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
    return _locate(program.source or program, number, _calls)[1]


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
