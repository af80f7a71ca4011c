"""`distance`: which question a target and the options ask."""

from collections.abc import Callable
from dataclasses import replace
from typing import TypeAlias

import stim

from edem_ref.arguments import (
    require_choice,
    require_function,
    require_kind,
    require_seconds,
    require_whole,
)
from edem_ref.circuits.instructions import Circuit
from edem_ref.circuits.stim_text import as_circuit
from edem_ref.errors import InputError
from edem_ref.fault_distance.all_rounds import distance_over_rounds
from edem_ref.fault_distance.progress import DEFAULT_SECONDS, Clock
from edem_ref.fault_distance.questions import gadget_distance, model_distance, program_distance
from edem_ref.fault_distance.results import Distance
from edem_ref.files.dem_reader import parse_dem
from edem_ref.gadgets.gadget import Gadget
from edem_ref.programs.dem import Dem
from edem_ref.programs.library import Library
from edem_ref.programs.program import Program
from edem_ref.verification.tag_checks import tag_warnings

AnyCircuit: TypeAlias = "stim.Circuit | Circuit | str"


def distance(
    target: "Program | Gadget | Library | Dem | AnyCircuit | stim.DetectorErrorModel",
    *,
    seconds: float = DEFAULT_SECONDS,
    all_rounds: bool = False,
    gadget: str | None = None,
    at_least: int | None = None,
    progress: Callable[[int | None, int | None], object] | None = None,
) -> Distance:
    """Proved bounds on the fewest faults that flip an observable, and no detector or success bit.

    The target is a closed program, a Stim circuit or its text, a model, or a library with one
    program. A gadget, or the library's `gadget`, is taken between perfect rounds. `all_rounds`
    asks for the least distance over every number of repetitions of each loop.

    The search ends when the bounds meet, when they settle `at_least`, after `seconds`, or at
    Ctrl-C. `progress` is called with the two bounds whenever one of them moves.

    >>> found = distance('''X_ERROR(0.1) 0 1
    ...                     M 0 1
    ...                     DETECTOR rec[-1] rec[-2]
    ...                     OBSERVABLE_INCLUDE(0) rec[-1]''')
    >>> found.lower, found.upper, found.exact
    (2, 2, True)
    >>> print(found.witness[1])
    X1 from X_ERROR on line 1: flips D0 L0
    """
    require_seconds("seconds", seconds)
    require_kind(all_rounds, bool, "all_rounds")
    if at_least is not None:
        at_least = require_whole("at_least", at_least, 1)
    if progress is not None:
        require_function("progress", progress)
    clock = Clock(seconds, progress)
    chosen = _chosen(target, gadget)
    found = _answer(chosen, all_rounds, clock, at_least)
    tags = [] if isinstance(chosen, Dem) else tag_warnings(chosen)
    return replace(found, notes=(*found.notes, *tags))


def _answer(
    chosen: Program | Gadget | Dem | Circuit, all_rounds: bool, clock: Clock, at_least: int | None
) -> Distance:
    if all_rounds:
        if isinstance(chosen, Dem | Gadget):
            kind = "a model" if isinstance(chosen, Dem) else "one gadget"
            raise InputError(f"all rounds are those of a circuit or a program, not of {kind}")
        if isinstance(chosen, Program):
            _require_own_loops(chosen)
        return distance_over_rounds(chosen, clock, at_least)
    if isinstance(chosen, Dem):
        return model_distance(chosen, clock, at_least)
    if isinstance(chosen, Gadget):
        return gadget_distance(chosen, clock, at_least)
    return program_distance(chosen, clock, at_least)


def _require_own_loops(program: Program) -> None:
    """Refuse a program whose loops are not those that its author wrote."""
    if program.origin and (tie := program.origin.tie):
        raise tie.place.error(f"the distance for all rounds is undecided, since {tie.reason}")
    if any(gadget.piece for gadget in program.gadget_counts):
        raise InputError(
            f"program {program.name!r} calls the pieces of a cut circuit, and a cut moves "
            "iterations out of their loops; for all rounds, give the circuit itself "
            "(in Python, a stim.Circuit)"
        )


def _chosen(target: object, gadget: str | None) -> Program | Gadget | Dem | Circuit:
    if gadget is not None:
        if not isinstance(target, Library):
            raise InputError("a gadget is named only in a library")
        require_choice("gadget", gadget, target.gadgets)
        return target.gadgets[gadget]
    if isinstance(target, Library):
        return target.program()
    if isinstance(target, stim.DetectorErrorModel):
        return parse_dem(str(target))
    if isinstance(target, Program | Gadget | Dem):
        return target
    if isinstance(target, stim.Circuit | Circuit | str):
        return as_circuit(target)
    raise InputError(
        f"expected a program, a gadget, a library, a circuit or a model, not {target!r:.60}; "
        "for a file, use load() or stim.Circuit.from_file()"
    )
