"""A distance and a rate of discards go by the errors that flip no detector or success bit.

Those are the unseen ones only if each such parity is 0 without faults. A model records flips and
not values, so the values are found here, by following each parity back with its sign.
"""

from edem_ref import limits
from edem_ref.core.pauli import Pauli
from edem_ref.cutting.piece_gadgets import Question, Randomised
from edem_ref.errors import ClaimError
from edem_ref.fast.pullback import fast_puller
from edem_ref.gadgets.gadget import Gadget
from edem_ref.gadgets.sandwich import generator_numbers, generators_on
from edem_ref.programs.composite import composite_gadget
from edem_ref.programs.program import Program
from edem_ref.programs.refusals import require_model

# Placing a call takes about as long as following the parities through this many targets.
_COST_OF_A_CALL = 50


def require_zero_contract(gadget: Gadget) -> None:
    """Each parity must hold for every input."""
    if problem := _first_false(gadget):
        raise _refusal(gadget, problem)


def require_zero_checks(program: Program) -> None:
    """Each detector and success bit of a closed program must be 0."""
    require_model(program, approximate_disjoint_errors=True)
    counts = program.gadget_counts
    if not (false := {g: problem for g in counts if (problem := _first_false(g))}):
        return
    # A contract that is false of some inputs can still hold for those that this program gives.
    size = sum(n * (_COST_OF_A_CALL + gadget.realization.size) for gadget, n in counts.items())
    if size > limits.SIMULATED.value or _first_false(composite_gadget(program)):
        raise _refusal(*next(iter(false.items())))


def _refusal(gadget: Gadget, problem: str) -> ClaimError:
    return ClaimError(
        f"in gadget {gadget.name!r}, {problem} without faults, so an error that flips no detector "
        "or success bit need not go unseen; `verify` says more"
    )


def _first_false(gadget: Gadget) -> str | None:
    """What is wrong with the contract, if anything is."""
    contract = gadget.contract
    rows = [(f"detectors[{i}]", p, Pauli()) for i, p in enumerate(contract.detectors)]
    rows += [(f"success[{i}]", p, Pauli()) for i, p in enumerate(contract.success)]
    leaving = generators_on(gadget.output_codes, range(len(gadget.output_qubits)))
    for (port, g), pauli in zip(generator_numbers(gadget.output_codes), leaving, strict=True):
        rows.append((f"syndromes[{port}][{g}]", contract.syndromes[port][g], pauli))
    paulis, outcomes = [row[2] for row in rows], [row[1].outcomes for row in rows]
    ports = gadget.input_qubits, gadget.output_qubits
    try:
        pulled = fast_puller(Question(gadget.realization, *ports, paulis, outcomes, {}))
    except Randomised as error:
        return f"{rows[error.column][0]} is random"
    entering = generators_on(gadget.input_codes, range(len(gadget.input_qubits)))
    generators = dict(zip(generator_numbers(gadget.input_codes), entering, strict=True))
    for (label, parity, _), pauli in zip(rows, pulled, strict=True):
        claimed = -Pauli() if parity.constant else Pauli()
        for term in parity.syndromes:
            claimed *= generators[term]
        if pauli == -claimed:
            return f"{label} {'has the wrong sign' if label.startswith('syndromes') else 'is 1'}"
        if pauli != claimed:
            return f"{label} depends on the input even"
    return None
