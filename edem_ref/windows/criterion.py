"""The span of a chain (lem:detector-span-chain) and of extraction cycles, on dense blocks."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from edem_ref.algebra import gf2
from edem_ref.algebra.gf2 import Bits
from edem_ref.algebra.pauli import Pauli, labels
from edem_ref.circuits.simulation import Simulation
from edem_ref.dense.edem import Edem
from edem_ref.errors import InputError
from edem_ref.gadgets.gadget import Gadget
from edem_ref.gadgets.sandwich import generators_on


def interface_transfer(g: Edem) -> Bits:
    """T, from the incoming to the outgoing (b, Δv) without faults (eq:interface-transfer)."""
    return np.block([[g.B_B, gf2.zeros(len(g.B_B), g.V_V.shape[1])], [g.V_B, g.V_V]])


def chain_block(chain: Sequence[Edem]) -> Bits:
    """From the faults of the first call to the detectors of the last (eq:chain-block-entry)."""
    s, *between, t = chain
    transfers = map(interface_transfer, reversed(between))
    return gf2.product(np.hstack([t.D_B, t.D_V]), *transfers, np.vstack([s.B_F, s.V_F]))


def has_chain_span(g: Edem, w: int) -> bool:
    """Whether chains of one gadget, of any length, have span `w` (eq:chain-span-criterion).

    By the Cayley-Hamilton theorem it is enough to try q powers of the q by q transfer.

    >>> import edem_ref
    >>> extract = edem_ref.edem(edem_ref.load("surface:3").gadgets["extract"])
    >>> has_chain_span(extract, 0), has_chain_span(extract, 1)
    (False, True)
    """
    T, seen = interface_transfer(g), np.hstack([g.D_B, g.D_V])
    if T.shape[0] != T.shape[1]:
        raise InputError("only a gadget that gives back the codes it takes makes a chain")
    for k in range(w + len(T)):
        if k >= w and gf2.product(seen, np.vstack([g.B_F, g.V_F])).any():
            return False
        seen = gf2.product(seen, T)
    return True


class Cycle(NamedTuple):
    """The blocks of a cycle under their names in app:generalized-syndrome-extraction.

    ξ' = A ξ + B f,    v' = C ξ + E f,    d = D f + Q ξ + P v
    """

    A: Bits
    B: Bits
    C: Bits
    D: Bits
    E: Bits
    P: Bits
    Q: Bits

    @staticmethod
    def of(g: Edem) -> "Cycle | None":
        """None if an output syndrome uses an input one, which the recurrences have no term for."""
        return None if g.V_V.any() else Cycle(g.B_B, g.B_F, g.V_B, g.D_F, g.V_F, g.D_V, g.D_B)


def is_local(earlier: Edem, later: Edem) -> bool:
    """Whether the later call's detectors are blind to all that entered the earlier call.

    For a `Cycle` this is Q A + P C = 0 (eq:generalized-se-locality-condition). A phase that passes
    virtual syndromes on needs P V_V = 0 as well.

    >>> import edem_ref
    >>> extract = edem_ref.edem(edem_ref.load("toric:2").gadgets["extract"])
    >>> is_local(extract, extract)
    True
    """
    return not gf2.product(np.hstack([later.D_B, later.D_V]), interface_transfer(earlier)).any()


def measured_group(gadget: Gadget) -> list[Pauli]:
    """Generators of the input Paulis that a gadget measures (eq:generalized-se-measured-group).

    Here and below the Paulis have no signs, and number the qubits through the ports in order.
    """
    return [c.before for c in Simulation(gadget.physical_circuit(noisy=False)).measured_group]


def prepared_group(gadget: Gadget) -> list[Pauli]:
    """Generators of the output Paulis that it prepares (eq:generalized-se-prepared-group)."""
    return [c.after for c in Simulation(gadget.physical_circuit(noisy=False)).output_stabilizers]


def prepares_its_code(gadget: Gadget) -> bool:
    """Whether its own outcomes sign each output generator (eq:generalized-se-output-stabilizer)."""
    n = len(gadget.output_qubits)
    generators = list(generators_on(gadget.output_codes, range(n)))
    return gf2.in_row_space(labels(generators, n), labels(prepared_group(gadget), n))


def overlap_group(earlier: Gadget, later: Gadget) -> list[Pauli]:
    """What one cycle prepares and the next measures (eq:generalized-se-overlap-group).

    Each of these generators closes a detector across their boundary.

    >>> import edem_ref
    >>> gadgets = edem_ref.load("surface:3").gadgets
    >>> len(overlap_group(gadgets["extract"], gadgets["measure_z"]))
    4
    """
    qubits = len(earlier.output_qubits)
    if qubits != len(later.input_qubits):
        raise InputError(f"{later.name!r} does not take the qubits that {earlier.name!r} gives")
    prepared, measured = (
        labels(prepared_group(earlier), qubits),
        labels(measured_group(later), qubits),
    )
    equal = gf2.kernel(np.vstack([prepared, measured]).T)
    return list(map(Pauli.from_label, gf2.product(equal[:, : len(prepared)], prepared)))
