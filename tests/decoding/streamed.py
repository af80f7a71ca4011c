"""Running a whole program through a `Stream`, and a decoder whose every choice is known."""

import numpy as np

from edem_ref import Stream
from edem_ref.core import gf2
from edem_ref.core.span import set_bits
from edem_ref.programs.unrolling import unroll


def first_solution(dem):
    """Explains a syndrome with the earliest independent mechanisms."""
    checks = dem.check_matrix.toarray()
    return lambda syndromes: gf2.solve(checks, syndromes.T).T


def issue(stream, unrolled, numbers):
    """Issue the calls one by one, and yield each site's position. `numbers` takes the stream's."""
    names = {}
    for t, site in enumerate(unrolled.sites):
        inputs = [names.get(wire, str(wire)) for wire in site.inputs]
        if site.call.condition is None:
            numbers[t] = stream.issue(site.gadget, inputs, [*map(str, site.outputs)])
            yield t
            continue
        (names[site.outputs[0]],), (_, outcomes, constant) = inputs, unrolled.controls[t]
        pauli = site.call.condition.pauli
        stream.apply(pauli, *inputs, when=[(numbers[s], outcome) for s, outcome in outcomes])
        if constant:
            stream.apply(pauli, *inputs)


def streamed_outcomes(unrolled, record, **options):
    """The detector values with the success bits, and the logical outcomes by site, of a record."""
    stream, numbers, detectors, final = Stream(**options), {}, [], {}
    for t in issue(stream, unrolled, numbers):
        site = unrolled.sites[t]
        own = record[site.first_measurement :][: site.gadget.realization.num_outcomes]
        update = stream.feed(numbers[t], own)
        success = [bit in update.violated for bit in range(len(site.gadget.success))]
        detectors += [*update.detectors, *success]
        assert not final.keys() & update.outcomes.keys()
        final |= update.outcomes
    assert stream.uncommitted == ()
    values = np.array(detectors, np.uint8)[np.argsort(unrolled.detector_numbers)]
    return values, {t: final[n] for t, n in numbers.items() if n in final}


def streamed(program, record, **options):
    """The detector values with the success bits, and the corrected observables, of one record."""
    unrolled = unroll(program.with_observables.lowered)
    detectors, final = streamed_outcomes(unrolled, record, **options)
    observables = gf2.bits([unrolled.constants >> k & 1 for k in range(unrolled.num_observables)])
    for t, site in enumerate(unrolled.sites):
        for outcome, mask in site.taps.items():
            observables[list(set_bits(mask))] ^= final[t][outcome]
    return detectors, observables
