"""The checks of a closed program whose gadgets have passed theirs.

Its detectors are then deterministic by substitution. Two things do not follow from the gadgets:
an outcome map ignores the frame, so an observable may be random, and a check may be left implicit
in output relations, so the composed basis may be incomplete.
"""

from bisect import bisect_right
from collections.abc import Iterator
from itertools import groupby
from typing import Any

from edem_ref import limits
from edem_ref.algebra.span import set_bits
from edem_ref.engines import cut
from edem_ref.errors import ClaimError, LimitError, counted
from edem_ref.gadgets.parity import Parity
from edem_ref.programs.composite import composite_gadget
from edem_ref.programs.flat_circuit import flat_circuit
from edem_ref.programs.program import Program
from edem_ref.programs.unrolling import unroll
from edem_ref.verification.closed_circuit import ClosedCircuit, Outcomes, stim_detector
from edem_ref.verification.long_loops import all_constants, completeness_in_short, shortened_program
from edem_ref.verification.results import Check, first_failure

# Placing a call takes about as long as simulating this many targets.
_COST_OF_A_CALL = 50
ALWAYS_ONE = "is 1 in every fault-free run; add '+ 1' to it if that is meant"


def check_program(program: Program, subject: str) -> Iterator[Check]:
    if program.observables is None:
        # The default observables come from the actions, with an idle call counted only once.
        counts = program.gadget_counts
        acting = sum(n for g, n in counts.items() if g.action is None or not g.action.idle)
        limits.SIMULATED.check(_COST_OF_A_CALL * acting, "listing no observables, it counts as")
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


def _check_size(program: Program) -> None:
    size = sum(
        count * (_COST_OF_A_CALL + gadget.realization.size + len(gadget.qubits))
        for gadget, count in program.gadget_counts.items()
    )
    limits.SIMULATED.check(size, f"unrolled, program {program.name!r} counts as")


def _labels(program: Program, numbers: list[int]) -> list[str]:
    return [f"observables[{k}] ({(program.observables or ())[k]})" for k in numbers]


def _all_zero(program: Program, subject: str) -> Check:
    message = f"{counted(program.num_outcomes, 'observable')}, 0 in every fault-free run"
    return Check(subject, "observables", "pass", message)


def _observables_by_period(program: Program, subject: str) -> Check:
    try:
        pieces = cut(flat_circuit(program))
    except ClaimError as error:
        return Check(subject, "observables", "fail", error.message)
    # The flat circuit has no constants, and cutting it finds those that make its observables 0.
    if wrong := list(set_bits(all_constants(program) ^ all_constants(pieces))):
        return first_failure(subject, "observables", _labels(program, wrong), ALWAYS_ONE, {})
    return _all_zero(program, subject)


class _Unrolled:
    def __init__(self, program: Program, subject: str) -> None:
        _check_size(program)
        self.program, self.subject = program, subject
        self.composite = composite = composite_gadget(program)
        self.closed = ClosedCircuit(composite.physical_circuit(noisy=False))
        self.observables = [parity.outcomes for parity in composite.outcomes]
        detectors = [parity.outcomes for parity in composite.contract.checks]
        self.declared = self.closed.declared(detectors, self.observables)

    def observable_check(self) -> Check:
        closed, parities = self.closed, self.composite.outcomes
        values = closed.observable_values(self.observables)
        false = [k for k, parity in enumerate(parities) if values[k] != parity.constant]
        if not false:
            return _all_zero(self.program, self.subject)
        k = false[0]
        outcomes, witness = self.observables[k], {}
        if k not in closed.probed:
            witness["parity"] = self._by_call([outcomes], [parities[k].constant])[0]
            witness["outcomes"] = closed.simulation.run_where(
                closed.form(outcomes) ^ parities[k].constant
            )
        reason = ALWAYS_ONE if values[k] is not None else closed.cause(outcomes, k)
        labels = _labels(self.program, false)
        return first_failure(self.subject, "observables", labels, reason, witness)

    def _by_call(self, parities: list[Outcomes], constants: list[int]) -> list[str]:
        """Each parity in the outcomes of the calls, like `calls[0] (prepare): m0; z (read): m1`."""
        sites = unroll(self.program).sites
        starts = [site.first_measurement for site in sites]
        texts = []
        for outcomes, constant in zip(parities, constants, strict=True):
            parts = [
                f"{sites[number].label}: {Parity.of(m - starts[number] for m in own)}"
                for number, own in groupby(sorted(outcomes), lambda m: bisect_right(starts, m) - 1)
            ]
            texts.append(("; ".join(parts) or "0") + " + 1" * constant)
        return texts

    def num_missing(self) -> int:
        return self.closed.num_missing(self.declared)

    def _unlisted_observables(self) -> list[str]:
        """The deterministic logical parities that are not declared. They count as declared now."""
        program = self.program
        if self.closed.probed or any(gadget.action is None for gadget in program.gadget_counts):
            return []
        every = program.replace(observables=None).with_observables
        found = zip(every.observables or (), composite_gadget(every).outcomes, strict=True)
        return [
            str(observable)
            for observable, parity in found
            if self.closed.form(parity.outcomes) == parity.constant
            and self.declared.add(parity.outcomes)
        ]

    def completeness(self) -> Check:
        if not self.num_missing():
            return Check(self.subject, "completeness", "pass", "no detector is missing")
        witness: dict[str, Any] = {}
        parts = []
        if unlisted := self._unlisted_observables():
            parts.append(f"{counted(len(unlisted), 'deterministic observable')} not listed")
            witness["unlisted"] = unlisted
        if self.num_missing():
            missing = self.closed.missing(self.declared)
            parts.append(self.closed.describe_missing(self.declared, len(missing)))
            count = self.composite.realization.num_outcomes
            witness["missing"] = self._by_call(missing, [*map(self.closed.form, missing)])
            witness["at_end_of_circuit"] = [stim_detector(parity, count) for parity in missing]
        return Check(self.subject, "completeness", "warning", ", and ".join(parts), witness)
