"""The distance of a model, of a circuit or a closed program, and of one gadget."""

import math
from collections.abc import Sequence

from edem_ref.circuits.instructions import Circuit
from edem_ref.distance.faults import Faults, faults_of_model, faults_of_program
from edem_ref.distance.perfect_rounds import between_perfect_rounds
from edem_ref.distance.progress import Clock, finite
from edem_ref.distance.results import Bounds, Distance
from edem_ref.distance.search import Search
from edem_ref.distance.subjects import Subject
from edem_ref.distance.witness import placed, witness
from edem_ref.gadgets.gadget import Gadget
from edem_ref.programs.dem import Dem
from edem_ref.programs.program import Program


def model_distance(model: Dem, clock: Clock, at_least: int | None) -> Distance:
    return _searched("the model", faults_of_model(model), None, clock, at_least)


def program_distance(target: Circuit | Program, clock: Clock, at_least: int | None) -> Distance:
    subject = Subject.of(target)
    faults = faults_of_program(subject, "try `distance --all-rounds`")
    return _searched(subject.name, faults, subject, clock, at_least)


def gadget_distance(gadget: Gadget, clock: Clock, at_least: int | None) -> Distance:
    program, meanings = between_perfect_rounds(gadget)
    name, subject = f"gadget {gadget.name!r} between perfect rounds", Subject(program)
    notes = []
    if gadget.action is None:
        notes.append(
            "the gadget claims no action, so a logical operator that it measures counts only if "
            "one of its logical outcomes gives the result"
        )
    return _searched(name, faults_of_program(subject), subject, clock, at_least, meanings, notes)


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
    if not len(faults.numbers):
        return Distance.without_faults(name, names, clock, notes)
    errors = [witness(faults, bracket.error) for bracket in search.brackets]
    observables = [
        Bounds(
            own,
            finite(bracket.lower),
            bracket.lower_by,
            bracket.upper_by,
            error,
            program=subject.program if subject else None,
        )
        for own, bracket, error in zip(
            names, search.brackets, placed(subject, errors) if subject else errors, strict=True
        )
    ]
    return Distance.of(name, observables, clock, notes)
