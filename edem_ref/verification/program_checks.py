"""The checks of a closed program whose gadgets have passed theirs.

Its detectors are then deterministic by substitution. Two things do not follow from the gadgets:
an observable may be random or 1 even with its frames, and a check may be left implicit in output
relations, so the composed basis may be incomplete.
"""

from collections.abc import Iterator
from typing import Any

from edem_ref import limits
from edem_ref.core.parity import Parity
from edem_ref.core.span import set_bits
from edem_ref.engines import cut
from edem_ref.errors import ClaimError, LimitError, counted
from edem_ref.programs.composite import composite_gadget, wired_calls
from edem_ref.programs.flat_circuit import circuit_of_plan
from edem_ref.programs.program import Program
from edem_ref.programs.unrolling import unroll
from edem_ref.verification.closed_circuit import ClosedCircuit, stim_detector
from edem_ref.verification.logical_parities import Carried, gaps_among
from edem_ref.verification.long_loops import all_constants, completeness_in_short, shortened_program
from edem_ref.verification.results import Check, Finding, first_failure

# Placing a call takes about as long as simulating this many targets.
_COST_OF_A_CALL = 50
ALWAYS_ONE = "is 1 in every fault-free run; add '+ 1' to it if that is meant"


def check_program(program: Program, subject: str) -> Iterator[Finding]:
    if program.observables is None:
        # The default observables come from the actions, with an idle call counted only once.
        counts = program.gadget_counts
        acting = sum(n for g, n in counts.items() if g.action is None or not g.action.idle)
        job = "the program lists no observables, and finding them counts as"
        limits.SIMULATED.check(_COST_OF_A_CALL * acting, job)
    program = program.with_observables
    try:
        whole = _Unrolled(program, subject)
    except LimitError as limit:
        yield _observables_by_period(program, subject)
        yield completeness_in_short(
            subject, limit, lambda: _Unrolled(shortened_program(program), subject).num_missing()
        )
    else:
        yield whole.observable_check()
        yield whole.completeness()
        yield from whole.declared.redundancy(subject)


def require_simulable(program: Program) -> None:
    size = sum(
        count * (_COST_OF_A_CALL + gadget.realization.size + len(gadget.qubits))
        for gadget, count in program.gadget_counts.items()
    )
    limits.SIMULATED.check(size, f"unrolled, program {program.name!r} counts as")


def _labels(program: Program, numbers: list[int]) -> list[str]:
    return [f"observables[{k}] ({(program.observables or ())[k]})" for k in numbers]


def _all_zero(program: Program, subject: str) -> Check:
    message = f"{counted(program.num_outcomes, 'observable')}, 0 in every fault-free run"
    if excused := list(set_bits(program.rows.excused)):
        message += (
            f"; {_labels(program, excused)[0]} adds a random sign itself, "
            "which the outcomes of a Stream account for already"
        )
    return Check(subject, "observables", "pass", message)


def _observables_by_period(program: Program, subject: str) -> Check:
    corrected = program.rows.corrected
    try:
        pieces = cut(circuit_of_plan(corrected))
    except ClaimError as error:
        return Check(subject, "observables", "fail", error.message)
    # The flat circuit has no constants, and cutting it finds those that make its observables 0.
    if wrong := all_constants(corrected) ^ all_constants(pieces.lowered):
        labels = _labels(program, list(set_bits(wrong)))
        return first_failure(subject, "observables", labels, ALWAYS_ONE, {})
    return _all_zero(program, subject)


class _Unrolled:
    def __init__(self, program: Program, subject: str) -> None:
        require_simulable(program)
        self.program, self.subject = program, subject
        self.composite = composite = composite_gadget(program)
        self.closed = ClosedCircuit(composite.physical_circuit(noisy=False))
        self.parities = list(composite.outcomes)
        random = any(self.closed.form(parity.outcomes) > 1 for parity in self.parities)
        if (random or self.closed.probed) and program.rows.excused:
            self.parities = list(wired_calls(program.rows.corrected).outcomes)
        self.observables = [parity.outcomes for parity in self.parities]
        detectors = [parity.outcomes for parity in composite.contract.checks]
        self.declared = self.closed.declared(detectors, self.observables)

    def observable_check(self) -> Check:
        closed, parities = self.closed, self.parities
        values = closed.observable_values(self.observables)
        false = [k for k, parity in enumerate(parities) if values[k] != parity.constant]
        if not false:
            return _all_zero(self.program, self.subject)
        k = false[0]
        outcomes, witness = self.observables[k], dict[str, Any]()
        reason = ALWAYS_ONE if values[k] is not None else closed.cause(outcomes, k)
        if k not in closed.probed:
            carried = Carried(unroll(self.program.lowered), [parities[k]])
            remark, remedy = carried.undeclared([0] if values[k] is None else [])
            run = closed.simulation.run_where(closed.form(outcomes) ^ parities[k].constant)
            witness = {"parity": carried.by_call(parities[k]), "outcomes": run, **remedy}
            reason += remark
        labels = _labels(self.program, false)
        return first_failure(self.subject, "observables", labels, reason, witness)

    def num_missing(self) -> int:
        return self.closed.num_missing(self.declared)

    def _unlisted_observables(self) -> dict[str, Parity]:
        """The deterministic logical parities that are not declared. They count as declared now."""
        program = self.program
        if self.closed.probed or any(gadget.action is None for gadget in program.gadget_counts):
            return {}
        every = program.replace(observables=None).with_observables
        found = zip(every.observables or (), composite_gadget(every).outcomes, strict=True)
        return {
            str(observable): parity
            for observable, parity in found
            if self.closed.form(parity.outcomes) == parity.constant
            and self.declared.add_observable(parity.outcomes)
        }

    def completeness(self) -> Check:
        if not self.num_missing():
            return Check(self.subject, "completeness", "pass", "no detector is missing")
        witness: dict[str, Any] = {}
        parts = []
        if unlisted := self._unlisted_observables():
            parts.append(f"{counted(len(unlisted), 'deterministic observable')} not listed")
            witness["unlisted"] = [*unlisted]
        if count := self.num_missing():
            closed, outcomes = self.closed, self.parities
            known = [p for k, p in enumerate(outcomes) if k not in closed.probed]
            known = [p for p in (*known, *unlisted.values()) if closed.form(p.outcomes) <= 1]
            found = [Parity.of(own, (), closed.form(own)) for own in closed.missing(self.declared)]
            gaps = gaps_among(unroll(self.program.lowered), known, found, count)
            if gaps.detectors:
                total = self.composite.realization.num_outcomes
                lines = [stim_detector(parity.outcomes, total) for parity in gaps.detectors]
                witness |= {"missing": gaps.witness["missing"], "at_end_of_circuit": lines}
            parts.append(gaps.message)
            witness |= gaps.witness
        return Check(self.subject, "completeness", "warning", ", and ".join(parts), witness)
