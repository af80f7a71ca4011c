"""The observables that are constants as they are written, so that no fault could flip them."""

from functools import cache
from itertools import groupby

from edem_ref.circuits.instructions import ANNOTATIONS
from edem_ref.core.parity import Parity
from edem_ref.gadgets.gadget import Gadget
from edem_ref.programs.program import Program
from edem_ref.programs.unrolling import unroll


def without_outcomes(program: Program) -> set[int]:
    """Those that read at most a noiseless `MPAD`, or Pauli targets that cancel."""
    unrolled, reads = unroll(program.frameless), cache(_reads)

    def reads_any(terms: list[tuple[int, int]]) -> bool:
        by_call = ((unrolled.sites[t], own) for t, own in groupby(terms, lambda term: term[0]))
        return any(reads(site.gadget, frozenset(k for _, k in own)) for site, own in by_call)

    return {k for k, terms in enumerate(unrolled.terms) if not reads_any(terms)}


def _reads(gadget: Gadget, outcomes: frozenset[int]) -> bool:
    """Whether the sum of these logical outcomes is more than a constant."""
    parity = sum((gadget.outcomes[k] for k in outcomes), Parity())
    factors: set[tuple[int, str]] = set()
    first = 0
    for instruction in gadget.realization.unrolled():
        name, own = instruction.name, range(first, first + instruction.num_outcomes)
        first = own.stop
        if (name != "MPAD" or any(instruction.arguments)) and not parity.outcomes.isdisjoint(own):
            return True
        if name == "OBSERVABLE_INCLUDE" and instruction.arguments[0] in outcomes:
            for target in instruction.groups[0]:
                # Y is X times Z.
                factors ^= {(target.value, p) for p in target.kind.replace("Y", "XZ")}
        # Pauli targets cancel only if nothing happens to their qubits in between.
        elif name not in ANNOTATIONS and {q for q, _ in factors} & set(instruction.qubits):
            return True
    return bool(factors or parity.syndromes)
