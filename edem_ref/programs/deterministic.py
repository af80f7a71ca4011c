"""The default observables: a basis of the deterministic parities of the composite action."""

from __future__ import annotations

from itertools import count
from typing import TYPE_CHECKING

import numpy as np

from edem_ref import limits
from edem_ref.circuits.pullback import PullBack, pull_back
from edem_ref.core import gf2
from edem_ref.core.parity import Parity
from edem_ref.core.pauli import Pauli, labels
from edem_ref.gadgets.gadget import Gadget
from edem_ref.programs.composite import composite_gadget, logical_program, wired_actions
from edem_ref.programs.ideal import without_idling
from edem_ref.programs.observable import Observable, Term

if TYPE_CHECKING:
    from edem_ref.programs.program import Program


def with_default_observables(program: Program) -> Program:
    """The program, or a copy that declares its deterministic outcome map if it declares none.

    That map is eq:deterministic-outcome-map. Where a gadget claims no action, the realizations
    decide what is deterministic.
    """
    if program.observables is not None:
        return program
    limits.OBSERVABLES.check(program.num_outcomes, f"program {program.name!r} has")
    if not program.num_outcomes:
        return program.replace(observables=())
    unused = (name for i in count() if (name := f"call{i}") not in program.call_numbers)
    calls = [
        call.replace(name=next(unused)) if call.gadget.num_outcomes and not call.name else call
        for call in program.calls
    ]
    terms = [
        Term(call.name, outcome, None if call.repeat == 1 else repetition)
        for call in calls
        if call.name and call.gadget.num_outcomes
        for repetition in range(call.repeat)
        for outcome in range(call.gadget.num_outcomes)
    ]
    logical = logical_program(program)
    whole = composite_gadget(program) if logical is None else wired_actions(without_idling(logical))
    observables = [
        Observable(tuple(terms[outcome] for outcome in outcomes), constant)
        for outcomes, constant in deterministic_parities(whole)
    ]
    return program.replace(calls=calls, observables=observables)


def deterministic_parities(gadget: Gadget) -> list[tuple[list[int], int]]:
    """A basis of the sums of logical outcomes that are constant for any input, with the values."""
    circuit = gadget.physical_circuit(noisy=False)

    def pulled(sums: list[list[int]]) -> tuple[list[Parity], PullBack]:
        parities = [sum((gadget.outcomes[k] for k in terms), Parity()) for terms in sums]
        probed: dict[int, list[int]] = {}
        for column, terms in enumerate(sums):
            for outcome in terms:
                probed.setdefault(outcome, []).append(column)
        outcomes = [parity.outcomes for parity in parities]
        return parities, pull_back(circuit, [Pauli()] * len(sums), outcomes, probed)

    _, each = pulled([[outcome] for outcome in range(gadget.num_outcomes)])
    obstacles = np.vstack([each.randomised, labels(each.paulis, len(circuit.inputs)).T])
    basis = [gf2.support(vector) for vector in gf2.kernel(obstacles)]
    parities, signed = pulled(basis)
    return [
        (terms, parity.constant ^ pauli.negative)
        for terms, parity, pauli in zip(basis, parities, signed.paulis, strict=True)
    ]
