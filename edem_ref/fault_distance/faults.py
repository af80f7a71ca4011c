"""The faults of a program or of a model, sorted by their effects.

These are not the mechanisms of the composed model. A fault counts if it can happen at all, even
where its probability cancels against another's, and the cases of one channel exclude each other.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csc_matrix, csr_matrix, vstack
from scipy.sparse.csgraph import maximum_bipartite_matching

from edem_ref import limits
from edem_ref.circuits.instructions import CORRELATED, Circuit
from edem_ref.circuits.noise import count_faults
from edem_ref.fast.analysis import analyse
from edem_ref.fast.distinct import kinds_of
from edem_ref.fast.jit import Array
from edem_ref.fast.priors import fault_priors
from edem_ref.fast.sparse import Columns, side_by_side
from edem_ref.fast.window_effects import NO_COLUMNS, responses
from edem_ref.fault_distance.effects import FREE, Effects, shared_channels
from edem_ref.fault_distance.subjects import Subject
from edem_ref.gadgets.gadget import Gadget
from edem_ref.programs.dem import Dem, tidied
from edem_ref.programs.nodes import nodes_of
from edem_ref.programs.program import Program
from edem_ref.programs.refusals import not_deterministic, require_model
from edem_ref.programs.unrolling import unroll


@dataclass(frozen=True, eq=False)
class Faults:
    """Fault `numbers[i]` is a case of `channels[i]`, and has the effect `kinds[i]`.

    Faults are numbered through the whole unrolled target. Row `r` of the effects is detector
    `detectors[r]`: one that no fault flips has no row.
    """

    effects: Effects
    detectors: Array
    numbers: Array
    channels: Array
    kinds: Array

    @cached_property
    def _by_kind(self) -> tuple[Array, Array]:
        order = np.lexsort((self.channels, self.kinds))
        return order, np.searchsorted(self.kinds[order], np.arange(len(self.effects) + 1))

    def causing(self, effects: Sequence[int]) -> list[int] | None:
        """The number of a fault for each effect, such that all can happen together, if they can."""
        order, starts = self._by_kind
        options: dict[tuple[int, int], int] = {}
        for row, effect in enumerate(effects):
            for cause in order[starts[effect] : starts[effect + 1]]:
                # A channel is named by its first fault, so a free fault is a channel of its own.
                number, channel = int(self.numbers[cause]), int(self.channels[cause])
                options.setdefault((row, number if channel == FREE else channel), number)
                if channel == FREE:
                    break
        rows, wanted = np.array(list(options)).T
        channels, columns = np.unique(wanted, return_inverse=True)
        graph = csr_matrix((np.ones(len(rows)), (rows, columns)))
        matched = maximum_bipartite_matching(graph, perm_type="column")
        if (matched < 0).any():
            return None
        return [options[row, int(channels[column])] for row, column in enumerate(matched)]


def faults_of_model(model: Dem) -> Faults:
    """Each mechanism that can happen is one fault."""
    limits.OBSERVABLES.check(model.num_observables, "the model has")
    limits.SEARCHED.check(model.num_errors, "the model has")
    model = tidied(model)
    numbers = np.flatnonzero(model.priors > 0)
    checks = model.check_matrix[:, numbers]
    # A file can number its few detectors in the billions.
    detectors, rows = np.unique(checks.indices, return_inverse=True)
    checks = csc_matrix((checks.data, rows, checks.indptr), shape=(len(detectors), len(numbers)))
    columns = vstack([checks, model.observable_matrix[:, numbers]])
    channels = np.full(len(numbers), FREE)
    return sorted_faults(
        Columns.from_scipy(columns), detectors, model.num_observables, numbers, channels
    )


def faults_of_program(subject: Subject, advice: str = "") -> Faults:
    """Raises a `ClaimError` if a detector or an observable is not deterministic.

    `advice` is the way out that is offered if the program is too large.
    """
    program = subject.program
    require_model(program, approximate_disjoint_errors=True)
    total = sum(count_faults(g.realization) * n for g, n in program.gadget_counts.items())
    limits.SEARCHED.check(total, f"{subject.name} has", advice)
    limits.CALLS.check(program.unrolled_length, f"{subject.name} has", advice)
    program = program.with_observables
    unrolled = unroll(program.frameless)
    detectors = np.array(unrolled.detector_numbers, np.int64)
    own = {gadget: _own_faults(gadget) for gadget in unrolled.operations}
    none = np.zeros(0, np.int64)
    effects, numbers, channels = [NO_COLUMNS], [none], [none]
    size = 0
    for found in responses(nodes_of(unrolled), [site.taps for site in unrolled.sites]):
        site = unrolled.sites[found.position]
        if len(found.gauges.entries):
            collapse = int(np.flatnonzero(np.diff(found.gauges.starts))[-1])
            row = int(found.gauges.entries[found.gauges.starts[collapse]])
            row = int(detectors[row]) if row < len(detectors) else row
            raise not_deterministic(program, row, found.position, site.gadget, collapse)
        total -= len(analyse(site.gadget).column_of_fault)
        columns, own_numbers, own_channels = own[site.gadget]
        effects.append(found.outputs @ columns)
        numbers.append(total + own_numbers)
        channels.append(np.where(own_channels == FREE, FREE, total + own_channels))
        size += len(effects[-1].entries)
        limits.FLAT_ENTRIES.check(size, "the effects of the faults have at least")
    return sorted_faults(
        side_by_side(effects[::-1]),
        detectors,
        unrolled.num_observables,
        np.concatenate(numbers[::-1]),
        np.concatenate(channels[::-1]),
    )


def has_faults(program: Program) -> bool:
    return any(_cases(gadget.realization)[0].any() for gadget in program.gadget_counts)


def _own_faults(gadget: Gadget) -> tuple[Columns, Array, Array]:
    """Effects, numbers and channels within the gadget. Of faults that are alike, the first."""
    analysis = analyse(gadget)
    possible, channels = _cases(gadget.realization)
    numbers = np.flatnonzero(possible)
    alike = analysis.column_of_fault[numbers] + len(possible) * (channels[numbers] + 1)
    numbers = np.sort(numbers[np.unique(alike, return_index=True)[1]])
    columns = analysis.structure.faults.pick(analysis.column_of_fault[numbers])
    return columns, numbers, channels[numbers]


def _cases(circuit: Circuit) -> tuple[Array, Array]:
    """For each elementary fault, whether it can happen, and the first fault of its channel."""
    priors, channels = fault_priors(circuit)
    # A model takes the cases of a chain as independent, but they too exclude each other.
    fault = chain = 0
    for instruction in circuit.unrolled():
        if instruction.name == "E":
            chain = fault
        elif instruction.name in CORRELATED:
            channels[chain] = channels[fault] = chain
        fault += count_faults(Circuit((instruction,)))
    return priors > 0, channels


def sorted_faults(
    columns: Columns, detectors: Array, observables: int, numbers: Array, channels: Array
) -> Faults:
    """From one column for each fault, with the detectors' rows and then the observables'."""
    kinds = kinds_of(columns)
    firsts = np.unique(kinds, return_index=True)[1]
    matrix = columns.to_scipy(len(detectors) + observables)[:, firsts].tocsr()
    rows = np.flatnonzero(np.diff(matrix.indptr)[: len(detectors)])
    checks, flips = matrix[rows].tocsc(), matrix[len(detectors) :].tocsc()
    effects = Effects(checks, flips, shared_channels(kinds, channels))
    return Faults(effects, detectors[rows], numbers, channels, kinds)
