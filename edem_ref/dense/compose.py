"""The detector error model of a closed program, from the EDEMs of its gadgets."""

from collections.abc import Mapping

import numpy as np

from edem_ref.algebra.gf2 import Bits
from edem_ref.circuits.operations import StabilizerCircuit
from edem_ref.dense.contraction import composite_edem
from edem_ref.dense.edem import fault_probabilities, gauge_edem, raw_gadget_edem
from edem_ref.dense.gadget_maps import compressed_edem
from edem_ref.dense.merging import merge
from edem_ref.dense.size import require_dense_fit
from edem_ref.gadgets.gadget import Gadget
from edem_ref.programs.dem import Dem
from edem_ref.programs.incidence import Incidence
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
    gauge, M_DEM = _flips(program, program.framed, compressed)
    if chosen := [program.num_detectors + k for k in program.rows.chosen]:
        rows = _flips(program.resolved, False, compressed)
        gauge[chosen], M_DEM[chosen] = (flips[chosen] for flips in rows)
    _require_deterministic(program, sites, circuits, gauge)

    effects, priors = merge(M_DEM, *fault_probabilities(sites, circuits))
    A_D, A_O = np.split(effects, [program.num_detectors])
    return Dem(Incidence.of(A_D), Incidence.of(A_O), priors, program)


def _flips(program: Program, frames: bool, compressed: bool) -> tuple[Bits, Bits]:
    """Of the detectors and the observables: by the gauge faults, and by the real ones."""
    sites = unroll(program)
    circuits = {gadget: gadget.physical_circuit() for gadget in program.gadget_counts}
    edems = {g: raw_gadget_edem(g, circuit, frames) for g, circuit in circuits.items()}
    if compressed:
        edems = {g: compressed_edem(e, g.input_codes, g.output_codes) for g, e in edems.items()}
    gauge, real = gauge_edem(sites, circuits, frames), composite_edem(sites, edems)
    return gauge.matrix(["D", "O"], ["F"]), real.matrix(["D", "O"], ["F"])


def _require_deterministic(
    program: Program, sites: Unrolled, circuits: Mapping[Gadget, StabilizerCircuit], flips: Bits
) -> None:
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
