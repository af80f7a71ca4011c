"""The right model of a program, and the steps of judging a candidate against it."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from edem_ref import limits
from edem_ref.circuits.instructions import Circuit
from edem_ref.circuits.stim_text import as_circuit, circuit_text
from edem_ref.dense.size import dense_bytes
from edem_ref.engines import Engine, compose, cut, folded_model
from edem_ref.errors import InputError, LimitError, counted
from edem_ref.files.dem_reader import WrittenDem
from edem_ref.oracle.candidates import Submission
from edem_ref.oracle.comparison import EffectTable, Tolerance, effect_table
from edem_ref.oracle.fault_tracing import Causes, trace_faults
from edem_ref.oracle.first_order import summing_programs
from edem_ref.oracle.own_detectors import judge_choice
from edem_ref.oracle.parts import judge_parts
from edem_ref.oracle.periods import Excerpt, excerpt
from edem_ref.oracle.reordering import SearchAbandoned, possible_orders, reordered
from edem_ref.oracle.verdicts import Comparison, Difference
from edem_ref.programs.dem import Dem
from edem_ref.programs.faults import Effect, PhysicalFault, in_circuit
from edem_ref.programs.flat_circuit import flat_circuit
from edem_ref.programs.program import Program

_FAULTS_KEPT = 8
# Text with six digits of each probability is off by less than this.
_SIX_DIGITS = 1e-5
# To first order, a probability must be this near to the exact one, or to the sum of those written.
_MOST_SECOND_ORDER = 0.05
# A program stays folded if its loops make it this many times as long.
_WORTH_FOLDING = 10
# A folded model is unrolled to look for an order of its detectors only up to this size.
_MOST_REORDERED = 2_000_000
_MOST_MOVES_SHOWN = 1000


@dataclass(frozen=True)
class Standard:
    """What a candidate is held to: the options of `check`."""

    tolerance: Tolerance
    engine: Engine = "auto"
    approximate: bool = False
    any_order: bool = False
    decomposition: bool = False


class Reference:
    """A closed program with its model, against which any number of candidates can be judged.

    `circuit` is the one that the program was cut from, if there is one.
    """

    def __init__(
        self, program: Program, standard: Standard, circuit: Circuit | None = None
    ) -> None:
        self.program, self.standard, self.circuit = program, standard, circuit
        self.engine, self.right = _right_model(program, standard.engine, standard.approximate)
        self.tolerance = standard.tolerance
        copies = summing_programs(program) if self.tolerance.mode == "first-order" else []
        self.sums = [_right_model(copy, self.engine, approximate=True)[1] for copy in copies]

    def judge(self, candidate: Submission, show: int) -> Comparison:
        if candidate.detectors is not None or candidate.observables is not None:
            return self._with_its_detectors(candidate, show)
        result = self._compared(candidate, show)
        if not result.ok and (other := self._in_another_order(candidate, result)) is not None:
            result = other
        if self.standard.decomposition:
            result = self._with_parts(result, candidate, show)
        return result

    def _compared(self, candidate: Submission, show: int) -> Comparison:
        sides = self.right, candidate, *self.sums
        if isinstance(self.right.model, WrittenDem):
            periods = excerpt([side.batches() for side in sides])
        else:
            periods = Excerpt([side.flat for side in sides], [], [-1], [1])
        table = effect_table(*periods.models)
        rows, anchors = table.disagreements(self.tolerance), table.first_detectors()
        listed = [(kind, row, table.effect(row)) for kind in rows for row in rows[kind][:show]]
        causes = trace_faults(self.program, [effect for _, _, effect in listed], _FAULTS_KEPT)
        differences = tuple(
            Difference(
                kind,
                effect,
                float(table.expected[row]),
                float(table.actual[row]),
                *_blamed(effect, causes, self.circuit),
                periods.copies_at(anchors[row]),
            )
            for kind, row, effect in listed
        )
        counts = {kind: periods.total(anchors[found]) for kind, found in rows.items()}
        result = Comparison(
            self.right,
            self.engine,
            self.tolerance,
            periods.total(anchors),
            counts,
            differences,
            warnings=list(self._warnings(candidate, counts["tiny"])),
        )
        if result.ok:
            _require_decided(table, self.tolerance)
        elif counts["wrong"] and _agree(table, replace(self.tolerance, rtol=_SIX_DIGITS)):
            note = f"these may be rounding errors; all agree with an rtol of {_SIX_DIGITS}"
            result = replace(result, notes=(note,))
        return result

    def _warnings(self, candidate: Submission, tiny: int) -> Iterator[str]:
        if tiny:
            yield (
                "some tiny probabilities have a large relative error, and pass only by the "
                "absolute tolerance; an atol of 0 makes them fail"
            )
        for name in ("detectors", "observables"):
            ours, theirs = (getattr(side.model, f"num_{name}") for side in (self.right, candidate))
            if ours != theirs:
                yield f"the candidate has {theirs:,} {name}, and the target {ours:,}"

    def _in_another_order(self, candidate: Submission, result: Comparison) -> Comparison | None:
        count = max(side.model.num_detectors for side in (self.right, candidate))
        sizes = (s.model.size for s in (self.right, candidate) if isinstance(s.model, WrittenDem))
        if self.standard.any_order:
            limits.TARGETS.check(count, "undecided: looking for an order of the detectors takes")
        elif count > limits.TARGETS.value or max(sizes, default=0) > _MOST_REORDERED:
            return None
        try:
            sought = candidate.flat
            if self.tolerance.mode == "effects":
                # An effect that is listed twice with the probability 1 must not cancel.
                priors = np.minimum(sought.priors, 0.5)
                sought = Dem(sought.check_matrix, sought.observable_matrix, priors)
            sums = [side.flat for side in self.sums]
            table = effect_table(self.right.flat, sought, *sums)
            for order in possible_orders(table, self.tolerance, count):
                moved = reordered(candidate.flat, order)
                if _agree(effect_table(self.right.flat, moved, *sums), self.tolerance):
                    break
            else:
                return None
        except SearchAbandoned:
            if self.standard.any_order:
                raise
            return None
        moves = [f"D{d}->D{order[d]}" for d in np.flatnonzero(order != np.arange(count))]
        shown = " ".join(moves[:_MOST_MOVES_SHOWN] + ["..."] * (len(moves) > _MOST_MOVES_SHOWN))
        note = f"the candidate is right if its detectors are renumbered: {shown}"
        if self.standard.any_order:
            result = self._compared(Submission(moved), 0)
        else:
            note += "; --any-order accepts that"
        return replace(result, notes=(note,), permutation=tuple(order.tolist()))

    def _with_parts(self, result: Comparison, candidate: Submission, show: int) -> Comparison:
        right = self.right
        if result.permutation is not None:
            right = Submission(reordered(right.flat, np.argsort(result.permutation)))
        objections, unknown = judge_parts(right.batches(), candidate.batches(parts=True), show)
        note = (
            f"{counted(unknown, 'part')} with no detectors, or with detectors that no single fault "
            "flips, could not be judged; a matching decoder may weigh or drop those wrongly"
        )
        notes = result.notes + (note,) * bool(unknown)
        return replace(result, objections=objections, notes=notes, parts_judged=True)

    def _with_its_detectors(self, candidate: Submission, show: int) -> Comparison:
        circuit = self.circuit or as_circuit(circuit_text(flat_circuit(self.program)))
        choice = judge_choice(circuit, candidate, show)
        if choice.objections:
            return Comparison(self.right, self.engine, self.tolerance, objections=choice.objections)
        program = cut(choice.circuit, engine=self.standard.engine)
        result = Reference(program, self.standard).judge(
            replace(candidate, detectors=None, observables=None), show
        )
        note = "the detectors are the candidate's own, which are deterministic and complete"
        if self.circuit is None and result.differences:
            note += "; lines and qubits are those of the flat circuit, from `edem-ref circuit`"
        remarks = choice.warnings + result.warnings
        return replace(result, warnings=remarks, notes=(note, *result.notes))


def _right_model(program: Program, engine: Engine, approximate: bool) -> tuple[Engine, Submission]:
    """With the engine that made it: for "auto", the dense one if the job fits."""
    if engine == "auto":
        if dense_bytes(program) <= limits.DENSE_BYTES.value:
            with suppress(LimitError):
                return _right_model(program, "dense", approximate)
        engine = "fast"
    if engine == "fast" and program.unrolled_length > _WORTH_FOLDING * program.folded_length:
        text = "".join(folded_model(program, approximate_disjoint_errors=approximate))
        return engine, Submission(WrittenDem(text), source="the target")
    model = compose(program, engine=engine, approximate_disjoint_errors=approximate)
    return engine, Submission(model)


def _agree(table: EffectTable, tolerance: Tolerance) -> bool:
    return not any(len(r) for kind, r in table.disagreements(tolerance).items() if kind != "tiny")


def _require_decided(table: EffectTable, tolerance: Tolerance) -> None:
    """Under strong noise, the terms of second order are large enough to hide a real error."""
    if tolerance.mode == "first-order":
        rtol = max(tolerance.rtol, _MOST_SECOND_ORDER / 2)
        exact, written = (
            abs(p - table.actual) > tolerance.atol + rtol * (p + table.actual)
            for p in (table.expected, table.span.written)
        )
        if len(rows := np.flatnonzero(exact & written)):
            p, q = table.expected[rows[0]], table.actual[rows[0]]
            raise InputError(
                f"undecided: {table.effect(rows[0])} has the probability {q:.3g} for {p:.3g}, and "
                "this noise is so strong that terms of second order could explain that; "
                "compare with weaker noise"
            )


def _blamed(
    effect: Effect, causes: Mapping[Effect, Causes], circuit: Circuit | None
) -> tuple[int, tuple[PhysicalFault, ...]]:
    similar = (c.faults[-1] for other, c in causes.items() if other.detectors == effect.detectors)
    own = causes.get(effect)
    faults = own.faults if own else [*similar][:_FAULTS_KEPT]
    placed = (fault if circuit is None else in_circuit(circuit, fault) for fault in faults)
    return own.count if own else 0, tuple(placed)
