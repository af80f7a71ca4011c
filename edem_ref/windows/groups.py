"""The Paulis that extraction cycles measure and prepare (app:generalized-syndrome-extraction)."""

import numpy as np

from edem_ref.circuits.simulation import Simulation
from edem_ref.core import gf2
from edem_ref.core.pauli import Pauli, labels
from edem_ref.errors import InputError
from edem_ref.gadgets.gadget import Gadget
from edem_ref.gadgets.sandwich import generators_on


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
