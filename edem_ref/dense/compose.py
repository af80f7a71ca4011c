"""The detector error model of a closed program, from the EDEMs of its gadgets."""

import numpy as np

from edem_ref.core.edem import contracted_map, fault_probabilities, gauge_edem
from edem_ref.core.gf2 import Bits
from edem_ref.core.merging import merge
from edem_ref.core.operation import Operation
from edem_ref.core.unrolled import Unrolled
from edem_ref.dense.size import require_dense_fit
from edem_ref.programs.columns import PlainColumns
from edem_ref.programs.dem import Dem
from edem_ref.programs.program import Program
from edem_ref.programs.refusals import not_deterministic
from edem_ref.programs.unrolling import operations, unroll


def dense_dem(program: Program, *, compressed: bool = False) -> Dem:
    """Analyse each gadget type once, contract, and merge.

    The raw EDEMs are the default, because their contraction is the flat circuit's model whatever
    the codes on the wires claim. The compressed ones give the same if the contracts are correct
    and no Pauli target of an observable anticommutes with a stabilizer of the state.
    """
    require_dense_fit(program)
    program = program.with_observables
    placed = unroll(program.lowered)
    calls, count = operations(placed), program.num_detectors
    gauge, M_DEM = _flips(calls, program.framed, compressed)
    if chosen := [count + k for k in program.rows.chosen]:
        rows = _flips(operations(unroll(program.rows.resolved)), False, compressed)
        gauge[chosen], M_DEM[chosen] = (flips[chosen] for flips in rows)
    order = np.argsort(placed.detector_numbers)
    gauge[:count], M_DEM[:count] = gauge[order], M_DEM[order]
    if gauge.any():
        row = int(np.argmax(gauge.any(axis=1)))
        position, collapse = _last_cause(calls, gauge[row])
        raise not_deterministic(program, row, position, placed.sites[position].gadget, collapse)

    effects, priors = merge(M_DEM, *fault_probabilities(calls))
    A_D, A_O = np.split(effects, [count])
    return Dem(PlainColumns.from_dense(A_D), PlainColumns.from_dense(A_O), priors, program)


def _flips(calls: Unrolled[Operation], frames: bool, compressed: bool) -> tuple[Bits, Bits]:
    """Of the detectors and the observables: by the gauge faults, and by the real ones."""
    gauge, real = gauge_edem(calls, frames), contracted_map(calls, frames, compressed)
    return gauge.matrix(["D", "O"], ["F"]), real.matrix(["D", "O"], ["F"])


def _last_cause(calls: Unrolled[Operation], flips: Bits) -> tuple[int, int]:
    """A call and a collapse in it. Earlier ones may seem to flip a random parity too."""
    firsts = np.cumsum([0, *(len(site.operation.circuit.collapses()) for site in calls.sites)])
    collapse = np.flatnonzero(flips)[-1]
    position = int(np.searchsorted(firsts, collapse, "right")) - 1
    return position, int(collapse - firsts[position])
