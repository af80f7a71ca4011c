"""The distance of a model, of a circuit or a closed program, and of one gadget."""

import math
from collections.abc import Sequence

from edem_ref.circuits.instructions import Circuit
from edem_ref.decoding.fault_free import require_zero_checks, require_zero_contract
from edem_ref.fault_distance.constants import without_outcomes
from edem_ref.fault_distance.faults import Faults, faults_of_model, faults_of_program
from edem_ref.fault_distance.perfect_rounds import between_perfect_rounds
from edem_ref.fault_distance.progress import Clock, finite
from edem_ref.fault_distance.results import NO_EFFECTS, NO_FAULTS, Bounds, Distance
from edem_ref.fault_distance.search import Search
from edem_ref.fault_distance.subjects import Subject
from edem_ref.fault_distance.witness import placed, witness
from edem_ref.gadgets.gadget import Gadget
from edem_ref.programs.dem import Dem
from edem_ref.programs.program import Program


def model_distance(model: Dem, clock: Clock, at_least: int | None) -> Distance:
    return _searched("the model", faults_of_model(model), None, clock, at_least)


def program_distance(target: Circuit | Program, clock: Clock, at_least: int | None) -> Distance:
    subject = Subject.of(target)
    faults = faults_of_program(subject, "try `distance --all-rounds`")
    if isinstance(target, Program):
        require_zero_checks(target)
    return _searched(subject.name, faults, subject, clock, at_least)


def gadget_distance(gadget: Gadget, clock: Clock, at_least: int | None) -> Distance:
    program, meanings, _ = between_perfect_rounds(gadget)
    name, subject = f"gadget {gadget.name!r} between perfect rounds", Subject(program)
    notes = []
    if gadget.action is None:
        notes.append(
            "the gadget claims no action, so a logical operator that it measures counts only if "
            "one of its logical outcomes gives the result"
        )
    faults = faults_of_program(subject)
    require_zero_contract(gadget)
    return _searched(name, faults, subject, clock, at_least, meanings, notes)


def _searched(
    name: str,
    faults: Faults,
    subject: Subject | None,
    clock: Clock,
    at_least: int | None,
    meanings: Sequence[str] = (),
    notes: Sequence[str] = (),
) -> Distance:
    search = Search(faults, at_least or math.inf)
    search.run(clock, refuted_below=at_least or 0)
    names = [f"L{k} ({meanings[k]})" if meanings else f"L{k}" for k in range(len(search.brackets))]
    if faults.effects.empty:
        reason = NO_EFFECTS if len(faults.numbers) else NO_FAULTS
        return Distance.without_effects(name, names, clock, reason, notes)
    errors = [witness(faults, bracket.error) for bracket in search.brackets]
    errors = placed(subject, errors) if subject else errors
    unflipped = any(finite(bracket.lower) is None for bracket in search.brackets)
    empty = without_outcomes(subject.program) if subject and unflipped else set()
    observables = [
        Bounds(
            names[k],
            finite(bracket.lower),
            bracket.lower_by,
            bracket.upper_by,
            error,
            program=subject.program if subject else None,
            vacuous=k in empty,
        )
        for k, (bracket, error) in enumerate(zip(search.brackets, errors, strict=True))
    ]
    return Distance.of(name, observables, clock, notes)
