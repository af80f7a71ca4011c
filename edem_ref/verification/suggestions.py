"""Choosing the detectors to suggest, where a circuit's own are incomplete.

A missing detector is fixed only up to the declared detectors and the observables. Adding a declared
detector to it changes how well a decoder can use it, and the one that few faults flip is best.
Adding an observable changes which errors are logical, and a wrong choice lowers the distance.

Few faults is usually the sign of the right choice there too, but in a short circuit a bare readout
of the logical qubit has fewer. That one reaches back to the preparation, so a second choice is made
from the parities that start last. If the two choices differ, the distance decides.
"""

from collections.abc import Sequence

import numpy as np

from edem_ref.circuits.locality import LocalBasis, Regions
from edem_ref.core.span import Span, set_bits, total

# For the two searches together. Few circuits need them, and those are short.
_SECONDS = 10


def suggested(
    regions: Regions, detectors: Sequence[int], observables: Sequence[int], missing: Sequence[int]
) -> list[int]:
    """Parities that span, with the declared ones, the same as `missing` does."""
    declared = [*detectors, *observables]
    light = _lightened(regions, declared, missing)
    if not observables:
        return light
    late, span = _latest(regions, declared, light), Span([*detectors, *light])
    if all(parity in span for parity in late):
        return light
    choices = light, _lightened(regions, detectors, late)
    return max(choices, key=lambda own: _distances(regions, [*detectors, *own], observables))


def _lightened(regions: Regions, fixed: Sequence[int], free: Sequence[int]) -> list[int]:
    return LocalBasis(regions, [*fixed, *free], len(fixed)).parities[len(fixed) :]


def _latest(regions: Regions, declared: Sequence[int], missing: Sequence[int]) -> list[int]:
    """Those that start last, and among them end first, in a basis where no two start together."""
    by_end = sorted(parity for parity, _ in Span([*declared, *missing]).rows)
    # A parity starts at its first outcome, or at a preparation before that. Time counts outcomes.
    # An ancilla's preparation flips just its own result, so it is no start of its own.
    events = [(time, flips) for flips, time in regions.prepared.items() if flips.bit_count() > 1]
    events += [
        (outcome + 1, 1 << outcome) for outcome in range(max(by_end, default=0).bit_length())
    ]
    events.sort(reverse=True)
    touched: dict[int, int] = {}
    for number, (_, flips) in enumerate(events):
        for outcome in set_bits(flips):
            touched[outcome] = touched.get(outcome, 0) | 1 << number
    # What is added to a parity ends before it, and moves its start, the highest bit, later.
    by_start = Span()
    for parity in by_end:
        by_start.add(total(touched, parity), tag=parity)
    ranked = sorted((-events[own.bit_length() - 1][0], parity) for own, parity in by_start.rows)
    span = Span(declared)
    return [parity for _, parity in ranked if span.add(parity) is None]


def _distances(
    regions: Regions, detectors: Sequence[int], observables: Sequence[int]
) -> list[float]:
    """The lightest error found for each observable, in increasing order, with faults everywhere."""
    from scipy.sparse import csc_matrix, csr_matrix, vstack

    from edem_ref.fault_distance.faults import faults_of_model
    from edem_ref.fault_distance.progress import Clock
    from edem_ref.fault_distance.search import Search
    from edem_ref.programs.dem import Dem

    def matrix(parities: Sequence[int]) -> csc_matrix:
        rows = (np.unpackbits(regions.of(parity).view(np.uint8)) for parity in parities)
        return vstack([*map(csr_matrix, rows)], format="csc")

    checks = matrix(detectors)
    search = Search(faults_of_model(Dem(checks, matrix(observables), np.ones(checks.shape[1]))))
    search.run(clock := Clock(_SECONDS / 2))
    if clock.interrupted:
        raise KeyboardInterrupt
    return sorted(bracket.upper for bracket in search.brackets)
