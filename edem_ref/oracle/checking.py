"""Whether someone else's detector error model is right, and the faults behind each difference."""

import os
import re
import warnings
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import TypeAlias

import stim

from edem_ref import limits
from edem_ref.arguments import require_whole
from edem_ref.circuits.instructions import Circuit
from edem_ref.circuits.stim_text import as_circuit, circuit_text
from edem_ref.dense.size import dense_bytes
from edem_ref.engines import Engine, compose, cut
from edem_ref.errors import InputError, LimitError
from edem_ref.files.dem_reader import parse_dem, read_dem
from edem_ref.oracle.comparison import PAPER_TOLERANCE, Effect, Kind, Tolerance, effect_table
from edem_ref.oracle.fault_tracing import Causes, PhysicalFault, trace_faults
from edem_ref.programs.dem import Dem
from edem_ref.programs.program import Program, require_program

# A `str` is the text of a model, and a path names a file with that text.
Candidate: TypeAlias = Dem | stim.DetectorErrorModel | str | os.PathLike[str]

_FAULTS_KEPT = 8
_WARNING = "warning: "
# Text with six digits of each probability is off by less than this.
_SIX_DIGITS = 1e-5
_TINY = (
    "some tiny probabilities have a large relative error, and pass only by the absolute "
    "tolerance; an atol of 0 makes them fail"
)


@dataclass(frozen=True)
class Difference:
    """An effect whose probability differs. One that a model lacks has the probability 0 there.

    The kind "tiny" is within the tolerance, but only because the probabilities are so small.
    `num_faults` faults have the effect, and `faults` are the last few of them. If there are none,
    `faults` are some that flip the same detectors and other observables.
    """

    kind: Kind
    effect: Effect
    expected: float
    actual: float
    num_faults: int
    faults: tuple[PhysicalFault, ...]

    def __str__(self) -> str:
        digits = 15 if f"{self.expected:.15g}" != f"{self.actual:.15g}" else 17
        values = f"expected {self.expected:.{digits}g}, got {self.actual:.{digits}g}"
        lines = [f"{self.kind} {self.effect}: {values}"]
        if self.expected and self.actual:
            lines[0] += f" (relative error {abs(self.actual / self.expected - 1):.2g})"
        if self.num_faults:
            lines += map(str, self.faults)
            if more := self.num_faults - len(self.faults):
                lines.append(f"and {more:,} earlier faults")
        else:
            lines.append("no fault has this effect")
            lines += [f"{fault}, flips {fault.effect} instead" for fault in self.faults]
        return "\n    ".join(lines)


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """The verdict of `check`. As text it is the report of `edem-ref check`.

    `counts` has the number of differences of each kind, and `differences` the largest of each.
    `expected` is the right model, and `engine` the one that made it.
    """

    expected: Dem
    engine: Engine
    tolerance: Tolerance
    num_effects: int
    counts: Mapping[Kind, int]
    differences: tuple[Difference, ...]
    notes: tuple[str, ...]

    @property
    def ok(self) -> bool:
        return not any(count for kind, count in self.counts.items() if kind != "tiny")

    def __bool__(self) -> bool:
        return self.ok

    def __repr__(self) -> str:
        return f"<Comparison: {self.verdict}>"

    @property
    def verdict(self) -> str:
        if not self.ok:
            found = ", ".join(f"{n:,} {kind}" for kind, n in self.counts.items() if kind != "tiny")
            return f"DIFFERS: {found}"
        return "AGREES WITH A WARNING" if self.warnings else "AGREES"

    @property
    def warnings(self) -> list[str]:
        return [note.removeprefix(_WARNING) for note in self.notes if note.startswith(_WARNING)]

    def __str__(self) -> str:
        return "\n".join(self._lines())

    def _lines(self) -> Iterator[str]:
        yield self.verdict
        yield (
            f"effects compared: {self.num_effects:,}; engine: {self.engine}; "
            f"atol: {self.tolerance.atol:g}; rtol: {self.tolerance.rtol:g}"
        )
        yield from self.notes
        for kind, count in self.counts.items():
            listed = [difference for difference in self.differences if difference.kind == kind]
            if listed:
                yield from ("", *map(str, listed))
                if count > len(listed):
                    yield f"and {count - len(listed):,} more {kind}"


def check(
    target: "Program | stim.Circuit | Circuit | str",
    candidate: Candidate,
    *,
    atol: float = PAPER_TOLERANCE,
    rtol: float = PAPER_TOLERANCE,
    engine: Engine = "auto",
    approximate_disjoint_errors: bool = False,
    show: int = 10,
) -> Comparison:
    """Compare a candidate with the model of a closed program, or of a Stim circuit or its text.

    Probabilities agree if `|p - q| <= atol + rtol (p + q)`. "auto" takes the dense engine
    whenever the job fits. Up to `show` differences of each kind are traced to their faults.

    >>> print(check("X_ERROR(0.25) 4\\nM 4\\nDETECTOR rec[-1]", "error(0.5) D0"))
    DIFFERS: 0 missing, 0 extra, 1 wrong
    effects compared: 1; engine: dense; atol: 1e-12; rtol: 1e-12
    <BLANKLINE>
    wrong D0: expected 0.25, got 0.5 (relative error 1)
        X4 from X_ERROR on line 1 in calls[0] (piece0), p = 0.25
    """
    tolerance, actual = Tolerance(atol, rtol), as_dem(candidate)
    show = require_whole("show", show, 0)
    if isinstance(target, stim.Circuit):
        # As text, its instructions have line numbers.
        target = circuit_text(as_circuit(target))
    program = (
        cut(target, engine=engine) if isinstance(target, Circuit | str | os.PathLike) else target
    )
    require_program(program)
    expected, used = reference_dem(program, engine, approximate_disjoint_errors)
    return compare(expected, used, actual, tolerance, show)


def assert_correct_dem(
    target: "Program | stim.Circuit | str",
    candidate: Candidate,
    *,
    atol: float = PAPER_TOLERANCE,
    rtol: float = PAPER_TOLERANCE,
    approximate_disjoint_errors: bool = False,
) -> None:
    """`check` for a test suite: raise AssertionError with the report if the candidate is wrong.

    A large relative error in a tiny probability is a warning; `atol=0` makes it a failure.
    Other numbers of detectors or observables than the target has are a warning too.

    >>> assert_correct_dem("M(0.25) 0\\nDETECTOR rec[-1]", "error(0.25) D0")
    """
    __tracebackhide__ = True
    result = check(
        target,
        candidate,
        atol=atol,
        rtol=rtol,
        approximate_disjoint_errors=approximate_disjoint_errors,
    )
    if not result.ok:
        raise AssertionError(str(result))
    for warning in result.warnings:
        warnings.warn(warning, stacklevel=2)


def as_dem(candidate: Candidate) -> Dem:
    if isinstance(candidate, Dem):
        return candidate
    if isinstance(candidate, os.PathLike):
        return read_dem(candidate)
    if isinstance(candidate, str) and re.fullmatch(r"[^\s#]+\.dem", candidate):
        raise InputError(f"a str is the text of a model; for a file, pass Path({candidate!r})")
    if isinstance(candidate, str | stim.DetectorErrorModel):
        return parse_dem(str(candidate))
    raise InputError(
        "expected a stim.DetectorErrorModel, its text, a path or a Dem, "
        f"not {type(candidate).__name__}"
    )


def reference_dem(program: Program, engine: Engine, approximate: bool) -> tuple[Dem, Engine]:
    """The right model and the engine that made it: for "auto", the dense one if the job fits."""
    if engine == "auto":
        if dense_bytes(program) <= limits.DENSE_BYTES.value:
            with suppress(LimitError):
                return reference_dem(program, "dense", approximate)
        engine = "fast"
    return compose(program, engine=engine, approximate_disjoint_errors=approximate), engine


def compare(
    expected: Dem, engine: Engine, actual: Dem, tolerance: Tolerance, show: int
) -> Comparison:
    table = effect_table(expected, actual)
    rows = table.disagreements(tolerance)
    listed = [(kind, row, table.effect(row)) for kind in rows for row in rows[kind][:show]]
    assert expected.program is not None
    causes = trace_faults(expected.program, [effect for _, _, effect in listed], _FAULTS_KEPT)
    differences = tuple(
        Difference(
            kind,
            effect,
            float(table.expected[row]),
            float(table.actual[row]),
            *_blamed(effect, causes),
        )
        for kind, row, effect in listed
    )

    notes = [_WARNING + _TINY] if len(rows["tiny"]) else []
    for name in ("detectors", "observables"):
        ours, theirs = (getattr(model, f"num_{name}") for model in (expected, actual))
        if ours != theirs:
            notes.append(f"{_WARNING}the candidate has {theirs:,} {name}, and the target {ours:,}")
    rounded = table.disagreements(Tolerance(tolerance.atol, _SIX_DIGITS))
    if len(rows["wrong"]) and not any(len(rounded[kind]) for kind in rounded if kind != "tiny"):
        notes.append(f"note: these may be rounding errors; all agree with an rtol of {_SIX_DIGITS}")
    counts = {kind: len(found) for kind, found in rows.items()}
    return Comparison(
        expected, engine, tolerance, len(table.first), counts, differences, tuple(notes)
    )


def _blamed(
    effect: Effect, causes: Mapping[Effect, Causes]
) -> tuple[int, tuple[PhysicalFault, ...]]:
    if effect in causes:
        return causes[effect].count, tuple(causes[effect].faults)
    similar = (c.faults[-1] for other, c in causes.items() if other.detectors == effect.detectors)
    return 0, tuple(similar)[:_FAULTS_KEPT]
