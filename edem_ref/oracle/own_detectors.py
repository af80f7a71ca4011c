"""A builder that chooses its own detectors: whether they will do, and the circuit that has them."""

from collections.abc import Collection
from typing import NamedTuple

from edem_ref.circuits.instructions import Circuit, Instruction, Target
from edem_ref.circuits.lowering import lower
from edem_ref.cutting.pieces import Piece, split
from edem_ref.errors import InputError, counted, read_from
from edem_ref.oracle.candidates import Parities, Submission
from edem_ref.oracle.verdicts import Objection
from edem_ref.verification.closed_circuit import ClosedCircuit, Declared


class Choice(NamedTuple):
    """The circuit with the builder's parities in place of its own, and what speaks against them."""

    circuit: Circuit
    objections: list[Objection]
    warnings: list[str]


def judge_choice(circuit: Circuit, submission: Submission, show: int) -> Choice:
    """The detectors must be deterministic and, with the observables, generate the circuit's own.

    An observable may differ from the circuit's by a sum of detectors.
    """
    (piece,) = split(circuit, "none")
    assert isinstance(piece, Piece)
    declared, included = piece.content.detectors, dict(piece.content.observables)
    observables = tuple(included.get(k, frozenset()) for k in range(circuit.num_observables))
    detectors = declared if submission.detectors is None else submission.detectors
    chosen = observables if submission.observables is None else submission.observables
    with read_from(submission.source):
        _require_fit(circuit, detectors, chosen)
    closed = ClosedCircuit(lower(circuit, noisy=False))
    spanned = Declared(detectors)
    with_observables = closed.declared(detectors, observables)
    found = {
        "random detector": [
            f"the candidate's detector D{d}, {_sum(parity)}, {closed.cause(parity)}"
            for d, parity in enumerate(detectors)
            if closed.form(parity) > 1
        ],
        "missing detector": [
            f"the target's detector D{d}, {_sum(parity)}, is no sum of the candidate's detectors"
            for d, parity in enumerate(declared)
            if parity not in with_observables
        ],
        "wrong observable": [
            f"the candidate's observable L{k} differs from the target's by {_sum(ours ^ theirs)}, "
            "which is no sum of its detectors"
            for k, (ours, theirs) in enumerate(zip(observables, chosen, strict=True))
            if ours ^ theirs not in spanned
        ],
    }
    objections = [Objection(what, len(f), tuple(f[:show])) for what, f in found.items() if f]
    warnings = []
    if mixed := [d for d, parity in enumerate(declared) if parity not in spanned]:
        warnings.append(
            f"the target's detector D{mixed[0]} is a sum of the candidate's only together with an "
            "observable, so a decoder would see a logical error as a detection event"
        )
    elif (k := _given_away(closed.probed, observables, declared, detectors)) is not None:
        summands = "detectors" + " and, it may be, earlier observables" * (k > 0)
        warnings.append(
            f"the target's observable L{k} is a sum of the candidate's {summands}, so a decoder "
            "would see a logical error as a detection event"
        )
    if left := closed.num_missing(with_observables):
        warnings.append(
            f"the circuit has {counted(left, 'further deterministic parity')}, "
            "which the target does not declare either"
        )
    redeclared = _redeclared(piece.content.body, detectors, chosen)
    return Choice(redeclared, objections, [] if objections else warnings)


def _given_away(
    probed: Collection[int], observables: Parities, ours: Parities, theirs: Parities
) -> int | None:
    """The first observable that their detectors tell, and ours do not."""
    spans = Declared(ours), Declared(theirs)
    for k, parity in enumerate(observables):
        # No sum of outcomes is an observable that has Pauli targets.
        if k not in probed and [span.add_observable(parity) for span in spans] == [True, False]:
            return k
    return None


def _require_fit(circuit: Circuit, detectors: Parities, observables: Parities) -> None:
    if len(observables) != circuit.num_observables:
        has = counted(circuit.num_observables, "observable")
        raise InputError(f"the target has {has}, and the candidate lists {len(observables)}")
    for key, parities in (("detectors", detectors), ("observables", observables)):
        for number, parity in enumerate(parities):
            if outside := [m for m in parity if not 0 <= m < circuit.num_outcomes]:
                has = counted(circuit.num_outcomes, "measurement")
                message = f"there is no measurement {outside[0]}: the target has {has}, from 0 up"
                raise InputError(message, key, number)


def _sum(parity: frozenset[int]) -> str:
    return " + ".join(f"m{outcome}" for outcome in sorted(parity)) or "0"


def _redeclared(body: Circuit, detectors: Parities, observables: Parities) -> Circuit:
    """Of the circuit's own declarations, the `body` has only the Pauli targets."""

    def records(parity: frozenset[int]) -> tuple[Target, ...]:
        return tuple(Target("rec", body.num_outcomes - outcome) for outcome in sorted(parity))

    items = [Instruction("DETECTOR", records(parity)) for parity in detectors]
    items += [
        Instruction("OBSERVABLE_INCLUDE", records(parity), (float(k),))
        for k, parity in enumerate(observables)
    ]
    return Circuit((*body.items, *items))
