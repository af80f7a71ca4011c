"""The detector error model of a closed program, from the EDEMs of its gadgets."""

from collections.abc import Mapping

import numpy as np
from scipy.sparse import csc_matrix

from edem_ref.circuits.operations import StabilizerCircuit
from edem_ref.dense.contraction import composite_edem
from edem_ref.dense.edem import fault_probabilities, gauge_edem
from edem_ref.dense.gadget_maps import gadget_edem
from edem_ref.dense.merging import merge
from edem_ref.dense.size import require_dense_fit
from edem_ref.gadgets.gadget import Gadget
from edem_ref.programs.dem import Dem
from edem_ref.programs.program import Program
from edem_ref.programs.refusals import not_deterministic
from edem_ref.programs.unrolling import Unrolled, unroll


def dense_dem(program: Program, *, compressed: bool = False) -> Dem:
    """Analyse each gadget type once, contract, and merge.

    The raw EDEMs are the default, because their contraction is the flat circuit's model whatever
    the codes on the wires claim. The compressed ones give the same if the contracts are correct
    and no Pauli target of an observable anticommutes with a stabilizer of the state.
    """
    require_dense_fit(program)
    program = program.with_observables
    sites = unroll(program)
    circuits = {gadget: gadget.physical_circuit() for gadget in program.gadget_counts}
    _require_deterministic(program, sites, circuits)

    edems = {g: gadget_edem(g, circuit, compressed=compressed) for g, circuit in circuits.items()}
    M_DEM = composite_edem(sites, edems).matrix(["D", "O"], ["F"])
    effects, priors = merge(M_DEM, *fault_probabilities(sites, circuits))
    A_D, A_O = np.split(effects, [program.num_detectors])
    return Dem(csc_matrix(A_D), csc_matrix(A_O), priors, program)


def _require_deterministic(
    program: Program, sites: Unrolled, circuits: Mapping[Gadget, StabilizerCircuit]
) -> None:
    flips = gauge_edem(sites, circuits).matrix(["D", "O"], ["F"])
    if not flips.any():
        return
    row = int(np.argmax(flips.any(axis=1)))
    # Once a parity is random, earlier collapses may seem to flip it too. The last one is the cause.
    collapse = int(np.flatnonzero(flips[row])[-1])
    for site in sites.sites:
        count = len(circuits[site.gadget].collapses())
        if collapse < count:
            raise not_deterministic(program, row, site.label, site.gadget, collapse)
        collapse -= count
