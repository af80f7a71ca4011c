"""Every small code and every short circuit, for the bounded proofs."""

from itertools import product

from edem_ref.circuits.lowering import lower
from edem_ref.circuits.stim_text import as_circuit
from edem_ref.core.pauli import Pauli
from properties.small_circuits import all_paulis

STEPS = ["MXX 0 1", "MYY !0 1", "M 0", "CX 0 1", "RX 1"]
SHORT_TEXTS = ["\n".join(steps) for length in range(3) for steps in product(STEPS, repeat=length)]
SHORT = "all 31 two-qubit circuits of up to two steps, from MXX, MYY, M, CX and RX"


def short_circuits(inputs, outputs):
    return [lower(as_circuit(text), inputs, outputs) for text in SHORT_TEXTS]


def stabilizer_groups(n):
    """One list of generators for each stabilizer group on `n` qubits, up to signs."""
    found = level = {frozenset([Pauli()]): ()}
    for _ in range(n):
        level = {
            group | {Pauli(p.x ^ g.x, p.z ^ g.z) for g in group}: (*generators, p)
            for group, generators in level.items()
            for p in all_paulis(n)
            if p not in group and all(map(p.commutes, generators))
        }
        found = found | level
    return list(found.values())
