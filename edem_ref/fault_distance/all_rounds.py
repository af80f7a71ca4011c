"""The least distance over every number of repetitions of each loop."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import count, islice

from edem_ref.circuits.instructions import Circuit, Repeat
from edem_ref.decoding.fault_free import require_zero_contract
from edem_ref.errors import EdemError, LimitError, counted
from edem_ref.fast.responses import contract
from edem_ref.fault_distance.constants import without_outcomes
from edem_ref.fault_distance.faults import faults_of_program, has_faults
from edem_ref.fault_distance.loops import Counts, Loops, Undecided
from edem_ref.fault_distance.progress import Bracket, Clock, finite
from edem_ref.fault_distance.questions import program_distance
from edem_ref.fault_distance.results import NO_EFFECTS, NO_FAULTS, Bounds, Distance
from edem_ref.fault_distance.search import Search
from edem_ref.fault_distance.subjects import Subject
from edem_ref.fault_distance.witness import Witness, placed, witness
from edem_ref.programs.program import Program
from edem_ref.programs.refusals import require_model

# Where no length shows a logical error, there is nothing to tell how far to go.
_FAULTS_WITHOUT_WITNESS = 4
# Where all lengths cannot be decided, these and the written ones may still give a witness.
_SHORT = (1, 2, 3, 4, 8)
# Up to this count the written length is searched itself, whatever is said to stand for it.
_LONGEST_WRITTEN = 100


def distance_over_rounds(target: Circuit | Program, clock: Clock, at_least: int | None) -> Distance:
    found = _over_loops(target, clock, at_least)
    fixed = _held_fixed(target) if isinstance(target, Program) else ()
    return replace(found, notes=(*found.notes, *fixed))


def _held_fixed(program: Program) -> Iterator[str]:
    """What an author might expect to change with the number of rounds."""
    items = (item for gadget in program.gadget_counts for item in gadget.realization.items)
    if any(isinstance(item, Repeat) for item in items):
        yield "a REPEAT block in a gadget keeps its count"
    if program.observables is None:
        yield "no observables are declared, so they are those of the written length at every length"


def _over_loops(target: Circuit | Program, clock: Clock, at_least: int | None) -> Distance:
    loops = Loops(target)
    if not loops.written:
        found = program_distance(target, clock, at_least)
        return replace(found, notes=("there is no loop, so this is the only length", *found.notes))
    subject = loops.at(loops.written)
    program, name = subject.program, f"{subject.name}, for all rounds"
    require_model(program, approximate_disjoint_errors=True)
    if isinstance(target, Program):
        # A contract that holds only for the inputs of the written length may fail at another.
        for gadget in target.gadget_counts:
            require_zero_contract(gadget)
    with suppress(LimitError):
        # Other lengths may lack a model, but the written one may not.
        contract(program.frameless)
    observables = program.with_observables.num_outcomes
    if not observables or not has_faults(program):
        return Distance.without_effects(
            name, [f"L{k}" for k in range(observables)], clock, NO_FAULTS
        )

    lengths, undecided = _Lengths(loops, observables, clock), None
    try:
        try:
            lengths.decide(at_least)
            lengths.try_as_written()
        except Undecided as reason:
            undecided = str(reason)
            lengths.sample()
            if all(bracket.lower == bracket.upper for bracket in lengths.brackets):
                undecided = None
    except KeyboardInterrupt:
        clock.interrupted = True
    return Distance.of(name, lengths.bounds(), clock, lengths.notes, undecided)


class _Lengths:
    """The bounds over all lengths, and what has been proved of single ones."""

    def __init__(self, loops: Loops, observables: int, clock: Clock) -> None:
        self.loops, self.clock = loops, clock
        self.brackets = [Bracket() for _ in range(observables)]
        self.witnesses: dict[int, tuple[Counts, Subject, Witness]] = {}
        self.lowers: dict[Counts, list[float]] = {}
        self.without_model: dict[Counts, str] = {}
        # The observables that read an outcome at some length that was searched.
        self._reading: set[int] = set()
        self._flipping = False
        self._written = [loops.written] * (max(loops.written) <= _LONGEST_WRITTEN)

    def decide(self, at_least: int | None) -> None:
        """Rule out errors of one fault at every length, then those of two, and so on."""
        for faults in count():
            wanted = [k for k, b in enumerate(self.brackets) if b.lower < b.upper]
            tried = 0
            for counts in self.loops.deciding(faults):
                self._search(counts, faults + 1)
                tried += counts not in self.without_model
                lowers = self.lowers[counts]
                if any(lowers[k] < min(faults + 1, self.brackets[k].upper) for k in wanted):
                    return
                met = all(bracket.lower == bracket.upper for bracket in self.brackets)
                if met or self._upper < (at_least or 0) or self.clock.stop():
                    return
            if not tried:
                raise Undecided("none of the lengths that stand for all has a model")
            method = (
                f"a search of all errors of up to {counted(faults, 'fault')}, "
                f"at {counted(tried, 'length')} to which all others reduce"
            )
            for k in wanted:
                self.brackets[k].prove(min(faults + 1, self.brackets[k].upper), method)
            self.clock.tell(min(b.lower for b in self.brackets), self._upper)
            goals = [b.upper if b.error else _FAULTS_WITHOUT_WITNESS + 1 for b in self.brackets]
            if faults + 1 >= (at_least or max(goals)) or self.clock.stop():
                return

    def try_as_written(self) -> None:
        """A lighter error there than is proved is a bug of ours, and fails an assertion."""
        proved = max(bracket.lower for bracket in self.brackets)
        if self._written and proved > 1:
            with suppress(Undecided):
                self._search(self.loops.written, proved)

    def sample(self) -> None:
        for counts in self._written + [(n,) * len(self.loops.loops) for n in _SHORT]:
            with suppress(Undecided):
                self._search(counts, math.inf)
            if self.clock.stop():
                return

    @property
    def _upper(self) -> float:
        return min(bracket.upper for bracket in self.brackets)

    def _search(self, counts: Counts, enough: float) -> None:
        goals = [min(enough, bracket.upper) for bracket in self.brackets]
        known = self.lowers.get(counts)
        if known and all(lower >= goal for lower, goal in zip(known, goals, strict=True)):
            return
        try:
            subject = self.loops.at(counts)
            faults = faults_of_program(subject)
        except LimitError as error:
            raise Undecided(f"a length that must be searched is too large: {error}") from None
        except EdemError as error:
            self.without_model[counts] = error.message
            self.lowers[counts] = [math.inf] * len(goals)
            return
        self.loops.require_same_observables(subject.program)
        self._flipping |= not faults.effects.empty
        if len(self._reading) < len(goals):
            self._reading |= set(range(len(goals))) - without_outcomes(subject.program)
        search = Search(faults, goals)
        search.run(self.clock, tell=False)
        self.lowers[counts] = [bracket.lower for bracket in search.brackets]
        for k, (own, overall) in enumerate(zip(search.brackets, self.brackets, strict=True)):
            if own.upper < overall.upper:
                overall.found(own.error, own.upper_by)
                self.witnesses[k] = counts, subject, witness(faults, own.error)

    def bounds(self) -> list[Bounds]:
        found, searched = [], self.lowers.keys() - self.without_model.keys()
        for k, bracket in enumerate(self.brackets):
            bounds = Bounds(f"L{k}", finite(bracket.lower), bracket.lower_by, bracket.upper_by)
            if searched and k not in self._reading:
                bounds = replace(bounds, lower_by="the observable reads no outcome", vacuous=True)
            elif searched and not self._flipping:
                reason = f"{NO_EFFECTS} at any length searched"
                bounds = replace(bounds, lower_by=reason, vacuous=True)
            if k in self.witnesses:
                counts, subject, error = self.witnesses[k]
                (error,), named = placed(subject, [error]), self.loops.named(counts)
                bounds = replace(bounds, witness=error, repetitions=named, program=subject.program)
            found.append(bounds)
        return found

    @property
    def notes(self) -> list[str]:
        notes = [
            "lengths without a model are left out: "
            f"a term needs {loop.least} repetitions of {loop.name}"
            for loop in self.loops.loops
            if loop.least > 1
        ]
        for counts, reason in islice(self.without_model.items(), 1):
            example = " and ".join(map(str, counts))
            notes.append(f"lengths without a model are left out, such as {example}, where {reason}")
        return notes
