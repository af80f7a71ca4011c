"""Running a whole program through a `Stream`, and a decoder whose every choice is known."""

import numpy as np

from edem_ref import Stream
from edem_ref.algebra import gf2
from edem_ref.algebra.span import set_bits
from edem_ref.programs.unrolling import unroll


def first_solution(dem):
    """Explains a syndrome with the earliest independent mechanisms."""
    checks = dem.check_matrix.toarray()
    return lambda syndromes: gf2.solve(checks, syndromes.T).T


def streamed(program, record, **options):
    """The detector values with the success bits, and the corrected observables, of one record."""
    unrolled, stream = unroll(program.with_observables), Stream(**options)
    detectors, final = [], {}
    for site in unrolled.sites:
        call = stream.issue(site.gadget, [*map(str, site.inputs)], [*map(str, site.outputs)])
        own = record[site.first_measurement :][: site.gadget.realization.num_outcomes]
        update = stream.feed(call, own)
        success = [bit in update.violated for bit in range(len(site.gadget.success))]
        detectors += [*update.detectors, *success]
        assert not final.keys() & update.outcomes.keys()
        final |= update.outcomes
    assert stream.uncommitted == ()
    observables = gf2.bits([unrolled.constants >> k & 1 for k in range(unrolled.num_observables)])
    for call, site in enumerate(unrolled.sites):
        for outcome, mask in site.taps.items():
            observables[list(set_bits(mask))] ^= final[call][outcome]
    return np.array(detectors, np.uint8), observables
