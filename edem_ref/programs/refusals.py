"""Why a program has no detector error model, in the user's terms. Every engine says it alike."""

from edem_ref.circuits.noise import first_approximated
from edem_ref.errors import ClaimError, InputError
from edem_ref.gadgets.gadget import Gadget
from edem_ref.programs.labels import describe_detector, label_at
from edem_ref.programs.program import Program, require_program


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
    program: Program, row: int, position: int, gadget: Gadget, collapse: int
) -> ClaimError:
    """The error for a detector, or for an observable after them, that a collapse randomises.

    `collapse` numbers the `collapses()` of the realization of `gadget`, called at this `position`.
    """
    if row < program.num_detectors:
        subject = describe_detector(program, row)
    else:
        number = row - program.num_detectors
        declared = f" ({program.observables[number]})" if program.observables else ""
        subject = f"observable L{number}{declared}"
    cause = gadget.physical_circuit(noisy=False).describe_collapse(collapse)
    label = label_at(program, position)
    return ClaimError(f"{subject} is not deterministic: {cause} in {label} randomises it")
