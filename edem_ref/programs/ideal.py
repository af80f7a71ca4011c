"""The meaning of a program: the actions of its gadgets, wired together on bare qubits."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import accumulate
from typing import TYPE_CHECKING

import stim

from edem_ref.circuits.instructions import Circuit, Instruction, Target
from edem_ref.circuits.stim_text import circuit_text
from edem_ref.core.parity import Parity
from edem_ref.errors import InputError
from edem_ref.gadgets.gadget import Gadget
from edem_ref.programs.calls import Call
from edem_ref.programs.composite import logical_program, swaps_into_order, wired_actions
from edem_ref.programs.rewriting import rewritten
from edem_ref.programs.unrolling import NamedCalls

if TYPE_CHECKING:
    from edem_ref.programs.program import Program


def ideal_circuit(program: Program) -> stim.Circuit:
    if (logical := logical_program(program)) is None:
        name = next(gadget.name for gadget in program.gadget_counts if gadget.action is None)
        raise InputError(
            f"gadget {name!r} claims no action, so program {program.name!r} has no meaning on bare "
            'qubits; give it an action, or action = "derive"'
        )
    wired = wired_actions(without_idling(logical))
    observables = [] if program.observables is None else list(wired.outcomes)
    if observables and (excused := program.rows.excused):
        read = _on_logical_outcomes(program.rows.as_read())
        observables = [read[k] if excused >> k & 1 else o for k, o in enumerate(observables)]
    items = (
        *wired.realization.items,
        *swaps_into_order(wired.output_qubits),
        *_declarations(observables, wired.realization.num_outcomes),
    )
    return stim.Circuit(circuit_text(Circuit(items)))


def _on_logical_outcomes(unrolled: NamedCalls) -> list[Parity]:
    """The observables as sums of the logical outcomes of all calls."""
    first = [0, *accumulate(site.gadget.num_outcomes for site in unrolled.sites)]
    return [
        Parity.of((first[t] + outcome for t, outcome in terms), (), unrolled.constants >> k & 1)
        for k, terms in enumerate(unrolled.terms)
    ]


def _declarations(observables: Sequence[Parity], outcomes: int) -> Iterator[Instruction]:
    padded = any(parity.constant for parity in observables)
    if padded:
        yield Instruction("MPAD", (1,))
    for k, parity in enumerate(observables):
        terms = [*sorted(parity.outcomes), *[outcomes] * parity.constant]
        records = tuple(Target("rec", outcomes + padded - term) for term in terms)
        yield Instruction("OBSERVABLE_INCLUDE", records, (float(k),))


def without_idling(logical: Program) -> Program:
    """With a repeated identity as one call, so that long memories cost nothing."""

    def shortened(call: Call, callee: Gadget | Program) -> Call:
        idle = call.repeat > 1 and _is_identity(call)
        return call.replace(gadget=callee, repeat=1 if idle else call.repeat)

    return rewritten(logical, shortened)


def _is_identity(call: Call) -> bool:
    callee = call.gadget
    if call.inputs != call.outputs or callee.num_outcomes or call.condition:
        return False
    if not isinstance(callee, Gadget):
        return callee.inputs == callee.outputs and all(map(_is_identity, callee.calls))
    return callee.realization.idle and callee.input_qubits == callee.output_qubits
