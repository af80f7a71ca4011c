"""Circuits and programs that are too long to simulate in full.

Their determinism is decided exactly, by following the parities back until each loop comes round.
Their completeness is not decided: it is only tried with shorter loops.
"""

from collections.abc import Callable
from dataclasses import replace

from edem_ref.circuits.instructions import Circuit, Repeat
from edem_ref.circuits.stim_text import as_circuit
from edem_ref.errors import InputError, LimitError
from edem_ref.programs.lowering import Lowered
from edem_ref.programs.program import Program
from edem_ref.programs.rewriting import rewritten
from edem_ref.verification.results import Check

# A shortened loop keeps its count modulo this, so that short periods end where they did.
_PERIOD = 6
SHORTENED = f"with each loop cut to under {2 * _PERIOD} repetitions"


def _shorter(count: int) -> int:
    return min(count, _PERIOD + count % _PERIOD)


def shortened_circuit(circuit: Circuit) -> Circuit:
    def shortened(block: Circuit) -> Circuit:
        return Circuit(
            tuple(
                replace(item, count=_shorter(item.count), body=shortened(item.body))
                if isinstance(item, Repeat)
                else item
                for item in block.items
            )
        )

    return as_circuit(shortened(circuit))


def shortened_program(program: Program) -> Program:
    return rewritten(
        program, lambda call, callee: call.replace(gadget=callee, repeat=_shorter(call.repeat))
    )


def completeness_in_short(subject: str, limit: LimitError, missing: Callable[[], int]) -> Check:
    """A warning, which is the worst that the full check could give. `missing` counts in short."""
    try:
        count = missing()
    except InputError:
        tried = ""
    else:
        tried = f"; {SHORTENED}, "
        tried += f"the number of missing detectors is {count:,}" if count else "none is missing"
    message = f"not checked at full length{tried}"
    return Check(subject, "completeness", "warning", message, {"limit": limit.message})


def all_constants(lowered: Lowered) -> int:
    """The mask of the observables whose constants, with those of the outcome maps, sum to 1."""
    mask = lowered.plan.constants
    for node, times in lowered.applications.items():
        for outcome, tapped in node.taps.items():
            mask ^= tapped * node.operation.outcomes[outcome].constant * (times % 2)
    return mask
