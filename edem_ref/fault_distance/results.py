"""The answer to a question of distance: bounds, how each was shown, and the faults."""

import math
from bisect import bisect_right
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from itertools import accumulate
from typing import Any

import stim

from edem_ref.circuits.stim_text import circuit_text
from edem_ref.errors import InputError, counted, printable_lines
from edem_ref.fault_distance.progress import NONE_FOUND, Clock
from edem_ref.fault_distance.witness import Witness, witness_circuit
from edem_ref.programs.program import Program

NO_FAULTS = "there are no faults"
NO_EFFECTS = "no fault flips a detector or an observable"
_MOST_OBSERVABLES_SHOWN = 32


@dataclass(frozen=True)
class Bounds:
    """No logical error has fewer faults than `lower`, and the `witness` is one.

    `lower` is None if there is no logical error at all. For all rounds, `repetitions` has the
    count of each loop in the `program` that the witness belongs to. Bounds are `vacuous` if no
    fault flips anything, or no observable reads an outcome, which leaves nothing to search.
    """

    name: str
    lower: int | None
    lower_by: str
    upper_by: str
    witness: Witness = ()
    repetitions: Mapping[str, int] = field(default_factory=dict)
    program: Program | None = field(default=None, compare=False, repr=False)
    vacuous: bool = field(default=False, kw_only=True)

    @property
    def upper(self) -> int | None:
        """None if no logical error is known."""
        return len(self.witness) or None

    @property
    def exact(self) -> bool:
        return self.lower == self.upper

    @property
    def summary(self) -> str:
        if self.lower is None:
            return f"no logical error, since {self.lower_by}"
        if self.upper is None:
            return f"distance at least {self.lower}"
        if self.exact:
            return f"distance {self.lower}, exact"
        return f"distance at least {self.lower} and at most {self.upper}"

    @property
    def calls_of_faults(self) -> list[int]:
        """For each fault of a program's witness, which of its `calls` the fault is in."""
        calls = self.program.calls if self.program else ()
        sizes = (
            c.repeat * (c.gadget.num_calls if isinstance(c.gadget, Program) else 1) for c in calls
        )
        ends = list(accumulate(sizes))
        return [bisect_right(ends, f.position) for f in self.witness if f.position is not None]

    def at_least(self, distance: int) -> bool | None:
        """Whether the distance is at least this, or None if the bounds are open or vacuous."""
        if self.vacuous:
            return None
        if self.lower is None or self.lower >= distance:
            return True
        return False if self.upper is not None and self.upper < distance else None

    def witness_text(self) -> str:
        """A Stim circuit in which just the witness's faults happen; for a model, a model."""
        if not self.witness:
            raise InputError("there is no witness, since no logical error is known")
        if self.program is None:
            return "".join(f"error(1) {fault.flips}\n" for fault in self.witness)
        return circuit_text(witness_circuit(self.program, self.witness)) + "\n"

    def to_stim(self) -> "stim.Circuit | stim.DetectorErrorModel":
        """The same as an object of Stim's."""
        return (stim.Circuit if self.program else stim.DetectorErrorModel)(self.witness_text())

    def to_data(self) -> dict[str, Any]:
        keys = ("name", "lower", "upper", "exact", "lower_by", "upper_by")
        faults = [
            {
                key: list(v) if isinstance(v, tuple) else v
                for key, v in asdict(fault).items()
                if key not in ("in_circuit", "probability")
            }
            for fault in self.witness
        ]
        data = {key: getattr(self, key) for key in keys}
        return data | {"repetitions": dict(self.repetitions), "witness": faults}


@dataclass(frozen=True)
class Distance(Bounds):
    """The bounds over all observables, and those of each.

    `undecided` says why a question about all rounds was left open.
    """

    observables: tuple[Bounds, ...] = ()
    notes: tuple[str, ...] = ()
    undecided: str | None = None
    interrupted: bool = False

    @staticmethod
    def of(
        name: str,
        observables: Sequence[Bounds],
        clock: Clock,
        notes: Sequence[str] = (),
        undecided: str | None = None,
    ) -> "Distance":
        if not all(bounds.exact for bounds in observables):
            notes = [*notes, *clock.notes]
        rest = tuple(observables), tuple(notes), undecided, clock.interrupted
        vacuous = all(bounds.vacuous for bounds in observables)
        observables = observables or [Bounds(name, None, "there is no observable", NONE_FOUND)]
        weakest = min(observables, key=lambda bounds: bounds.lower or math.inf)
        lightest = min(observables, key=lambda bounds: bounds.upper or math.inf)
        if weakest.lower is None and len({bounds.lower_by for bounds in observables}) > 1:
            weakest = replace(weakest, lower_by="no observable has one")
        upper = lightest.upper_by, lightest.witness, lightest.repetitions, lightest.program
        return Distance(name, weakest.lower, weakest.lower_by, *upper, *rest, vacuous=vacuous)

    @staticmethod
    def without_effects(
        name: str, observables: Sequence[str], clock: Clock, reason: str, notes: Sequence[str] = ()
    ) -> "Distance":
        safe = [Bounds(own, None, reason, NONE_FOUND, vacuous=True) for own in observables]
        return Distance.of(name, safe, clock, notes)

    def to_data(self) -> dict[str, Any]:
        return {
            "format": 1,
            **super().to_data(),
            "observables": [bounds.to_data() for bounds in self.observables],
            "notes": list(self.notes),
            "undecided": self.undecided,
            "interrupted": self.interrupted,
            "vacuous": self.vacuous,
        }

    def __str__(self) -> str:
        return printable_lines(self._lines())

    def _lines(self) -> Iterator[str]:
        if self.undecided:
            yield f"{self.name}: undecided, since {self.undecided}"
        else:
            yield f"{self.name}: {self.summary}"
        if self.lower is not None:
            yield f"  at least {self.lower}: {self.lower_by}"
            yield f"  at most {self.upper}: {self.upper_by}" if self.upper else f"  {self.upper_by}"
        if len(self.observables) > 1 or any(" " in bounds.name for bounds in self.observables):
            shown = self.observables[:_MOST_OBSERVABLES_SHOWN]
            yield from (f"  {bounds.name}: {bounds.summary}" for bounds in shown)
            if hidden := len(self.observables) - len(shown):
                yield f"  and {counted(hidden, 'more observable')}, which the JSON lists"
        if self.witness:
            flipped: set[int] = set()
            for fault in self.witness:
                flipped ^= set(fault.observables)
            lengths = ", ".join(
                f"{loop} repeated {counted(n, 'time')}" for loop, n in self.repetitions.items()
            )
            subject = "this fault flips" if self.upper == 1 else f"these {self.upper} faults flip"
            sentence = f"{subject} {' '.join(f'L{k}' for k in sorted(flipped))} and no detector:"
            yield f"With {lengths}, {sentence}" if lengths else "T" + sentence[1:]
            yield from (f"  {fault}" for fault in self.witness)
        yield from (f"Note: {note}." for note in self.notes)
