"""A window's decoding problem (eq:window-decoding-problem), as an ordinary DEM."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import accumulate
from typing import NamedTuple

import numpy as np
from scipy.sparse import csc_matrix

from edem_ref.decoding.decomposition.calls import WindowCall, window_splits
from edem_ref.decoding.decomposition.window_dem import WindowDem
from edem_ref.errors import ClaimError
from edem_ref.fast import probabilities
from edem_ref.fast.analysis import analyse
from edem_ref.fast.jit import Array
from edem_ref.fast.sparse import Columns, side_by_side
from edem_ref.fast.window_effects import NO_COLUMNS, Response, faults_of, kinds_of, responses
from edem_ref.programs.nodes import Node, detector_bounds, entering, leaving


class Merged(NamedTuple):
    """For each mechanism, its first fault and its probability."""

    faults: Array
    priors: Array


def merge_safely(effects: Columns, committed: Array, priors: Array, channels: Array) -> Merged:
    """Merge the faults that agree on all rows of `effects`, and on being `committed`.

    The rows must hold the detectors, the observables and all that a commit hands on. Mechanisms
    without an effect, and those that never happen, are left out.
    """
    kinds = 2 * kinds_of(effects).astype(np.int64) + committed
    _, firsts, kind_of_fault = np.unique(kinds, return_index=True, return_inverse=True)
    leaders = np.sort(firsts)
    mechanisms = np.searchsorted(leaders, firsts[kind_of_fault]).astype(np.int32)
    summed = probabilities.summed_within_channels(mechanisms, priors, channels)
    totals = probabilities.merged(mechanisms, summed, len(leaders))
    kept = (np.diff(effects.starts)[leaders] > 0) & (totals > 0)
    return Merged(leaders[kept], totals[kept])


def rows_of(matrix: csc_matrix, rows: "slice | Array") -> csc_matrix:
    return matrix[rows].sorted_indices()


def only_columns(matrix: csc_matrix, chosen: Array) -> csc_matrix:
    """The matrix with all other columns set to zero."""
    weights = np.diff(matrix.indptr)
    entries = matrix.indices[np.repeat(chosen, weights)]
    starts = np.concatenate([[0], np.cumsum(weights * chosen)])
    return Columns(starts, entries).to_scipy(matrix.shape[0])


@dataclass(frozen=True)
class Shape:
    """An inference window up to the numbers of its calls and wires. Its first calls are committed.

    All wires that enter it are closed, so windows of one shape have one decoding problem.
    """

    nodes: tuple[Node, ...]
    committed: int

    @staticmethod
    def of(nodes: Sequence[Node], committed: int) -> "Shape":
        names: dict[int, int] = {}
        renamed = [
            Node(
                position,
                node.gadget,
                tuple([names.setdefault(wire, len(names)) for wire in node.inputs]),
                tuple([names.setdefault(wire, len(names)) for wire in node.outputs]),
            )
            for position, node in enumerate(nodes)
        ]
        return Shape(tuple(renamed), committed)


class Problem:
    """The matrices of one step of sequential decoding (prop:commit-and-fold).

    With `x` the interface data on the closed wires, the decoder solves
    `dem.check_matrix @ f = Δd + offset @ x`, and the commit hands on `fold @ f + transport @ x`.
    That vector has the flips of the committed calls' logical outcomes, then the interface data of
    the wires that leave them; `pieces` cuts it up by call and by wire. The observables of `dem`
    are the logical outcomes of all calls in the window.
    """

    def __init__(self, shape: Shape) -> None:
        nodes, commit = shape.nodes, shape.nodes[: shape.committed]
        detectors = detector_bounds(nodes)[-1]
        outcomes = list(accumulate((node.gadget.num_outcomes for node in nodes), initial=0))
        taps = [
            {outcome: 1 << first + outcome for outcome in range(node.gadget.num_outcomes)}
            for first, node in zip(outcomes, nodes, strict=False)
        ]
        size_of = {
            wire: sum(block)
            for node in commit
            for wire, block in zip(node.outputs, analyse(node.gadget).shape.outputs, strict=True)
        }
        sizes = [size_of[wire] for wire in leaving(commit)]
        *starts, height = accumulate(sizes, initial=detectors + outcomes[-1])
        found = list(responses(nodes, taps, dict(zip(leaving(commit), starts, strict=True))))[::-1]
        _require_deterministic(nodes, found)

        faults = faults_of(nodes, found)
        committed = faults.positions < shape.committed
        merged = merge_safely(faults.effects, committed, faults.priors, faults.channels)
        from_faults = faults.effects.pick(merged.faults).to_scipy(height)
        by_wire = {wire: columns for r in found for wire, columns in r.inputs.items()}
        closed = side_by_side([NO_COLUMNS, *(by_wire[wire] for wire in entering(nodes))])
        from_wires = closed.to_scipy(height)

        D, O = slice(detectors), slice(detectors, detectors + outcomes[-1])
        # The committed calls are a down-set, so no fault of the buffer reaches these rows.
        handed_on = np.r_[detectors : detectors + outcomes[shape.committed], O.stop : height]
        self.dem = WindowDem(rows_of(from_faults, D), rows_of(from_faults, O), merged.priors)
        calls = [WindowCall(node.gadget, r.outputs) for node, r in zip(nodes, found, strict=True)]
        self.dem.splits = partial(window_splits, calls, np.arange(O.stop), detectors)
        self.committed: Array = committed[merged.faults]
        self.fold = rows_of(from_faults, handed_on)
        self.offset, self.transport = rows_of(from_wires, D), rows_of(from_wires, handed_on)
        self._sizes = [node.gadget.num_outcomes for node in commit] + sizes

    @cached_property
    def pieces(self) -> list[slice]:
        ends = accumulate(self._sizes)
        return [slice(end - size, end) for end, size in zip(ends, self._sizes, strict=True)]


def _require_deterministic(nodes: Sequence[Node], found: Sequence[Response]) -> None:
    """Logical outcomes may be random. A detector may not, as far as this window can tell."""
    bounds = detector_bounds(nodes)
    for response in reversed(found):
        starts, rows = response.gauges
        if len(flipped := np.flatnonzero(rows < bounds[-1])):
            collapse = int(np.searchsorted(starts, flipped[-1], "right")) - 1
            position = int(np.searchsorted(bounds, rows[flipped[-1]], "right")) - 1
            owner, source = nodes[position].gadget, nodes[response.position].gadget
            parity = owner.contract.checks[rows[flipped[-1]] - bounds[position]]
            cause = source.physical_circuit(noisy=False).describe_collapse(collapse)
            raise ClaimError(
                f"detector {parity} of gadget {owner.name!r} is not deterministic: "
                f"{cause} in gadget {source.name!r} randomises it"
            )
