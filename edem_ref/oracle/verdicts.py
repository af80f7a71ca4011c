"""What `check` finds, and how it is reported."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from edem_ref.engines import Engine
from edem_ref.errors import counted
from edem_ref.oracle.candidates import Submission
from edem_ref.oracle.comparison import Kind, Tolerance
from edem_ref.programs.dem import Dem
from edem_ref.programs.faults import Effect, PhysicalFault


@dataclass(frozen=True)
class Difference:
    """An effect whose probability differs. One that a model lacks has the probability 0 there.

    The kind "tiny" is within the tolerance, but only because the probabilities are so small.
    `num_faults` faults have the effect, and `faults` are the last few of them. If there are none,
    `faults` are some that flip the same detectors and other observables. In a loop, the first of
    `copies` equal differences stands for all.
    """

    kind: Kind
    effect: Effect
    expected: float
    actual: float
    num_faults: int
    faults: tuple[PhysicalFault, ...]
    copies: int = 1

    def __str__(self) -> str:
        digits = 15 if f"{self.expected:.15g}" != f"{self.actual:.15g}" else 17
        values = f"expected {self.expected:.{digits}g}, got {self.actual:.{digits}g}"
        lines = [f"{self.kind} {self.effect}: {values}"]
        if self.expected and self.actual:
            lines[0] += f" (relative error {abs(self.actual / self.expected - 1):.2g})"
        if self.copies > 1:
            lines.append(f"and likewise in {counted(self.copies - 1, 'later period')} of the loop")
        if self.num_faults:
            lines += map(str, self.faults)
            if more := self.num_faults - len(self.faults):
                lines.append(f"and {more:,} earlier faults")
        else:
            lines.append("no fault has this effect")
            lines += [f"{fault}, flips {fault.effect} instead" for fault in self.faults]
        return "\n    ".join(lines)


class Objection(NamedTuple):
    """Something other than a probability that is wrong `number` times, such as a "bad part"."""

    subject: str
    number: int
    examples: tuple[str, ...]


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """The verdict of `check`. As text it is the report of `edem-ref check`.

    `counts` has the number of differences of each kind, and `differences` the largest of each.
    `engine` made the right model. If the candidate is right in another order of the detectors,
    its detector `d` is the target's `permutation[d]`.
    """

    _right: Submission
    engine: Engine
    tolerance: Tolerance
    num_effects: int = 0
    counts: Mapping[Kind, int] = field(default_factory=dict)
    differences: tuple[Difference, ...] = ()
    objections: Sequence[Objection] = ()
    warnings: list[str] = field(default_factory=list)
    notes: tuple[str, ...] = ()
    permutation: tuple[int, ...] | None = None
    parts_judged: bool = False

    @property
    def expected(self) -> Dem:
        """The right model, unrolled."""
        return self._right.flat

    @property
    def ok(self) -> bool:
        differs = any(count for kind, count in self.counts.items() if kind != "tiny")
        return not differs and not self.objections

    @property
    def vacuous(self) -> str:
        """Why it says nothing that the candidate is `ok`, if that is so. Otherwise empty."""
        if self.ok and not self._right.model.num_detectors + self._right.model.num_observables:
            return "the target has no detectors and no observables"
        if self.ok and not self.tolerance.misses(1.0) and not self.parts_judged:
            return "the tolerance lets every probability pass"
        return ""

    def __bool__(self) -> bool:
        return self.ok

    def __repr__(self) -> str:
        return f"<Comparison: {self.verdict}>"

    @property
    def verdict(self) -> str:
        if self.vacuous:
            return f"NOTHING CHECKED: {self.vacuous}"
        if self.ok:
            return "AGREES WITH A WARNING" if self.warnings else "AGREES"
        found = [f"{n:,} {kind}" for kind, n in self.counts.items() if kind != "tiny"]
        found += [counted(objection.number, objection.subject) for objection in self.objections]
        return f"DIFFERS: {', '.join(found)}"

    def __str__(self) -> str:
        return "\n".join(self._lines())

    def _lines(self) -> Iterator[str]:
        yield self.verdict
        if self.counts:
            yield f"effects compared: {self.num_effects:,}; engine: {self.engine}; {self.tolerance}"
        if self.ok:
            parts = "" if self.parts_judged else " and `^` parts (--decomposition judges those)"
            yield f"not judged: coordinates{parts}"
        yield from (f"warning: {warning}" for warning in self.warnings)
        yield from (f"note: {note}" for note in self.notes)
        for kind, count in self.counts.items():
            listed = [difference for difference in self.differences if difference.kind == kind]
            if listed:
                yield from ("", *map(str, listed))
                if more := count - sum(difference.copies for difference in listed):
                    yield f"and {more:,} more {kind}"
        for _, count, examples in self.objections:
            if examples:
                yield from ("", *examples)
                if count > len(examples):
                    yield f"and {count - len(examples):,} more"
