"""The checks of a Stim circuit, in its own notation. Its parities need only be constant."""

from collections.abc import Iterator

from edem_ref import limits
from edem_ref.circuits.instructions import Circuit
from edem_ref.circuits.lowering import lower
from edem_ref.core.circuits import Measure
from edem_ref.cutting.flat import NotDeterministic
from edem_ref.cutting.pieces import Piece, split
from edem_ref.errors import LimitError, counted
from edem_ref.verification.closed_circuit import (
    ClosedCircuit,
    Outcomes,
    detectors_missing,
    stim_detector,
)
from edem_ref.verification.cut_once import CutOnce
from edem_ref.verification.long_loops import completeness_in_short, shortened_circuit
from edem_ref.verification.results import Check, Fact, Finding, Witness, first_failure


def check_circuit(target: CutOnce, subject: str) -> Iterator[Finding]:
    circuit = target.circuit
    if circuit.has_sweep_bits:
        yield Fact(subject, "sweep bits", "all are taken to be 0; others may flip a detector")
    try:
        whole = _Unrolled(circuit, subject)
    except LimitError as limit:
        yield from _determinism_by_period(target, subject)
        yield completeness_in_short(
            subject, limit, lambda: _Unrolled(shortened_circuit(circuit), subject).num_missing()
        )
    else:
        yield whole.detector_check()
        yield whole.observable_check()
        yield whole.completeness()
        yield from whole.declared.redundancy(subject)


def _constant(subject: str, noun: str, count: int) -> Check:
    return Check(subject, f"{noun}s", "pass", f"{counted(count, noun)}, all deterministic")


def _determinism_by_period(target: CutOnce, subject: str) -> Iterator[Check]:
    circuit = target.circuit
    counts = {"detector": circuit.num_detectors, "observable": circuit.num_observables}
    try:
        target.pieces()
    except NotDeterministic as error:
        for noun in counts:
            if noun == error.noun:
                yield Check(subject, f"{noun}s", "fail", str(error))
            else:
                yield Check(subject, f"{noun}s", "skipped", "the search ended at the first failure")
    else:
        yield from (_constant(subject, noun, count) for noun, count in counts.items())


class _Unrolled:
    def __init__(self, circuit: Circuit, subject: str) -> None:
        limits.SIMULATED.check(circuit.size, "unrolled, the circuit has")
        self.subject = subject
        (piece,) = split(circuit, "none")
        assert isinstance(piece, Piece)
        self.lines, self.detectors = piece.detector_lines, piece.content.detectors
        included = dict(piece.content.observables)
        self.observables = [included.get(k, frozenset()) for k in range(circuit.num_observables)]
        self.closed = ClosedCircuit(lower(circuit, noisy=False))
        self.declared = self.closed.declared(self.detectors, self.observables)

    def _two_runs(self, parity: Outcomes) -> Witness:
        form, simulation = self.closed.form(parity), self.closed.simulation
        return {
            "is_0_on_outcomes": simulation.run_where(form ^ 1),
            "is_1_on_outcomes": simulation.run_where(form),
        }

    def detector_check(self) -> Check:
        random = [d for d, parity in enumerate(self.detectors) if self.closed.form(parity) > 1]
        if not random:
            return _constant(self.subject, "detector", len(self.detectors))
        parity, line = self.detectors[random[0]], self.lines[random[0]]
        reason = (f"on line {line} " if line else "") + self.closed.cause(parity)
        labels = [f"D{d}" for d in random]
        return first_failure(self.subject, "detectors", labels, reason, self._two_runs(parity))

    def observable_check(self) -> Check:
        values = self.closed.observable_values(self.observables)
        random = [k for k, value in enumerate(values) if value is None]
        if not random:
            return _constant(self.subject, "observable", len(values))
        parity = self.observables[random[0]]
        reason = self.closed.cause(parity, random[0])
        witness = {} if random[0] in self.closed.probed else self._two_runs(parity)
        return first_failure(
            self.subject, "observables", [f"L{k}" for k in random], reason, witness
        )

    def num_missing(self) -> int:
        return self.closed.num_missing(self.declared)

    def completeness(self) -> Check:
        if not self.num_missing():
            return Check(self.subject, "completeness", "pass", "no detector is missing")
        missing = self.closed.missing(self.declared)
        lines = [op.line for op in self.closed.circuit.operations if isinstance(op, Measure)]

        def declaration(parity: Outcomes) -> str:
            places = ", ".join(map(str, sorted({lines[outcome] for outcome in parity} - {0})))
            return stim_detector(parity, len(lines)) + (places and f"  # measured on line {places}")

        message = detectors_missing(self.num_missing(), len(missing))
        message += "; add these at the end of the circuit"
        witness = {"missing": list(map(declaration, missing))}
        return Check(self.subject, "completeness", "warning", message, witness)
