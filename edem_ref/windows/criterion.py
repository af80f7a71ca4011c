"""The span of a chain (lem:detector-span-chain) and of extraction cycles, on dense blocks."""

from collections.abc import Iterator, Sequence
from itertools import islice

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


def distant_blocks(g: Edem) -> Iterator[Bits]:
    """[D_B D_V] T^k [B_F; V_F] for k = 0, 1, ...: a chain's blocks at the distance k + 1."""
    T, seen = interface_transfer(g), np.hstack([g.D_B, g.D_V])
    while True:
        yield gf2.product(seen, np.vstack([g.B_F, g.V_F]))
        seen = gf2.product(seen, T)


def deciding_powers(w: int, q: int) -> tuple[int, int]:
    """The range of k whose blocks, if they are zero, make all from k = w on zero.

    The vectors on which the first n of these powers of a q by q transfer are not seen form a
    subspace. It shrinks as n grows, and stays once it has stalled, so it is final by n = q.
    """
    return w, w + q


def has_chain_span(g: Edem, w: int) -> bool:
    """Whether chains of one gadget, of any length, have span `w` (eq:chain-span-criterion).

    >>> import edem_ref
    >>> extract = edem_ref.edem(edem_ref.load("surface:3").gadgets["extract"])
    >>> has_chain_span(extract, 0), has_chain_span(extract, 1)
    (False, True)
    """
    q, taken = interface_transfer(g).shape
    if q != taken:
        raise InputError("only a gadget that gives back the codes it takes makes a chain")
    return not any(block.any() for block in islice(distant_blocks(g), *deciding_powers(w, q)))


def seen_through(earlier: Edem, later: Edem) -> Bits:
    """From the (b, Δv) that enter the earlier of two calls to the detectors of the later."""
    return gf2.product(np.hstack([later.D_B, later.D_V]), interface_transfer(earlier))


def is_local(earlier: Edem, later: Edem) -> bool:
    """Whether the later call's detectors are blind to all that entered the earlier call.

    For a `Cycle` this is Q A + P C = 0 (eq:generalized-se-locality-condition). A phase that passes
    virtual syndromes on needs P V_V = 0 as well.

    >>> import edem_ref
    >>> extract = edem_ref.edem(edem_ref.load("toric:2").gadgets["extract"])
    >>> is_local(extract, extract)
    True
    """
    return not seen_through(earlier, later).any()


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
    prepared = labels(prepared_group(earlier), qubits)
    measured = labels(measured_group(later), qubits)
    equal = gf2.kernel(np.vstack([prepared, measured]).T)
    return list(map(Pauli.from_label, gf2.product(equal[:, : len(prepared)], prepared)))
