"""The decomposed model of a closed program, plainly, from its dense matrix of fault effects."""

from collections.abc import Iterator, Sequence
from itertools import accumulate, pairwise

import numpy as np
from scipy.sparse import csc_matrix

from edem_ref.circuits.instructions import Circuit
from edem_ref.circuits.noise import count_faults
from edem_ref.core import gf2
from edem_ref.core.edem import contracted_map, fault_probabilities
from edem_ref.core.merging import odd_probabilities
from edem_ref.core.span import set_bits, vector_of
from edem_ref.decoding.decomposition.channels import CASES, GENERATORS, split_elements
from edem_ref.decoding.decomposition.search import Part, Search, Sum, total_of
from edem_ref.programs.columns import PlainColumns
from edem_ref.programs.dem import FURTHER_PART, Dem
from edem_ref.programs.program import Program
from edem_ref.programs.unrolling import operations, unroll

Line = tuple[Sum, float]


def dense_lines(program: Program) -> list[Line]:
    """Each distinct split with its probability. Where the search fails, a line is one part."""
    lines = _merged(list(_split_faults(program)))
    parts = _merged([((part,), prior) for split, prior in lines for part in split])
    lowest = [min([s.first_detector, *s.detectors]) for s in unroll(program.frameless).sites]
    bounds = list(accumulate(reversed(lowest), min))[::-1]
    search = Search([part for (part,), _ in parts], [prior for _, prior in parts], bounds)
    return _merged([(search.completed(split) or (total_of(split),), p) for split, p in lines])


def _split_faults(program: Program) -> Iterator[Line]:
    sites = unroll(program.frameless)
    calls = operations(sites)
    model = contracted_map(calls, frames=False, compressed=False)
    D_F, O_F = (model.matrix([rows], ["F"]) for rows in "DO")
    M_DEM = np.vstack([D_F[np.argsort(sites.detector_numbers)], O_F])
    priors, channels = fault_probabilities(calls)
    count, first = program.num_detectors, 0
    for site in sites.sites:
        for size in _channel_sizes(site.gadget.realization):
            generators = M_DEM[:, first + np.array(GENERATORS[size])]
            splits = split_elements(tuple(vector_of(gf2.support(g[:count])) for g in generators.T))

            def effect(element: int, generators: gf2.Bits = generators) -> Part:
                flips = generators[:, list(set_bits(element))].sum(axis=1) % 2
                return Part(
                    tuple(gf2.support(flips[:count])), vector_of(gf2.support(flips[count:]))
                )

            cases = [
                (tuple(sorted(map(effect, splits[element]))), float(prior))
                for element, prior in zip(CASES[size], priors[first : first + size], strict=True)
            ]
            yield from cases if channels[first] < 0 else _summed(cases)
            first += size


def _channel_sizes(circuit: Circuit) -> Iterator[int]:
    """The number of elementary faults of each application of noise, in order."""
    for instruction in circuit.unrolled():
        if count := count_faults(Circuit((instruction,))):
            groups = len(instruction.groups)
            yield from [count // groups] * groups


def _summed(cases: Sequence[Line]) -> Iterator[Line]:
    """Disjoint cases add their probabilities where they have the same effect."""
    for split in dict.fromkeys(split for split, _ in cases):
        yield split, min(sum(prior for other, prior in cases if other == split), 1.0)


def _merged(lines: Sequence[Line]) -> list[Line]:
    numbers: dict[Sum, int] = {}
    classes = [numbers.setdefault(tuple(sorted(split)), len(numbers)) for split, _ in lines]
    priors = np.array([prior for _, prior in lines])
    totals = odd_probabilities(priors, np.array(classes, np.int64), len(numbers)).tolist()
    return [
        (split, prior)
        for split, prior in zip(numbers, totals, strict=True)
        if prior > 0 and split != (Part((), 0),)
    ]


def effects_of(dem: Dem) -> list[Part]:
    def supports(matrix: csc_matrix) -> Iterator[tuple[int, ...]]:
        ordered = matrix.sorted_indices()
        rows = ordered.indices.tolist()
        return (tuple(rows[start:end]) for start, end in pairwise(ordered.indptr.tolist()))

    observables = map(vector_of, supports(dem.observable_matrix))
    return list(map(Part, supports(dem.check_matrix), observables))


def model_of_parts(lines: Sequence[Line], dem: Dem) -> Dem:
    """A column for each part of each line of a model, as `error_lines` takes them."""
    parts = [part for split, _ in lines for part in sorted(split)]
    priors = [p for split, prior in lines for p in [prior, *[FURTHER_PART] * (len(split) - 1)]]
    observables = [list(set_bits(part.observables)) for part in parts]
    return Dem.unchecked(
        PlainColumns.of([part.detectors for part in parts]).to_scipy(dem.num_detectors),
        PlainColumns.of(observables).to_scipy(dem.num_observables),
        np.array(priors),
        dem.program,
    )
