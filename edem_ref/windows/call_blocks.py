"""A program's model by calls, on dense blocks (eq:bounded-detector-span)."""

from itertools import accumulate, pairwise

from edem_ref.algebra.gf2 import Bits
from edem_ref.circuits.noise import count_faults
from edem_ref.dense.edem import edem
from edem_ref.programs.program import Program
from edem_ref.programs.unrolling import Unrolled, unroll


def call_blocks(program: Program) -> dict[tuple[int, int], Bits]:
    """The blocks that are not zero: `(t, s)` takes the faults of call `s` to the detectors of `t`.

    The observables count as the detectors of one more call, after the last.

    >>> import edem_ref
    >>> list(call_blocks(edem_ref.load("repetition:3").program(rounds=1)))
    [(1, 0), (1, 1), (2, 1), (2, 2), (3, 0), (3, 1), (3, 2)]
    """
    model = edem(program, compressed=False, approximate_disjoint_errors=True)
    sites, D_F = unroll(program).sites, model.D_F
    rows = [D_F[list(site.detectors)] for site in sites]
    ends = list(accumulate((count_faults(site.gadget.realization) for site in sites), initial=0))
    return {
        (t, s): row[:, start:stop]
        for t, row in enumerate([*rows, model.O_F])
        for s, (start, stop) in enumerate(pairwise(ends))
        if row[:, start:stop].any()
    }


def distances(program: Unrolled) -> dict[tuple[int, int], int]:
    """At `(t, s)`, the number of wires on a shortest path from call `s` to call `t`, if any."""
    reaching: dict[int, dict[int, int]] = {}
    found: dict[tuple[int, int], int] = {}
    for t, site in enumerate(program.sites):
        own = {t: 0}
        for wire in site.inputs:
            for s, distance in reaching.pop(wire, {}).items():
                own[s] = min(own.get(s, distance + 1), distance + 1)
        reaching |= dict.fromkeys(site.outputs, own)
        found |= {(t, s): distance for s, distance in own.items()}
    return found
