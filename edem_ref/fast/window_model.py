"""The merged model of a window (cor:window-edem), from a few kernels that each take all its calls.

The rows are the calls' detectors, then their logical outcomes, and then the interface data on the
wires that leave the committed calls.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from edem_ref import limits
from edem_ref.fast.distinct import distinct_sums, written
from edem_ref.fast.gadget_table import table_with
from edem_ref.fast.jit import Array, kernel
from edem_ref.fast.probabilities import add_faults
from edem_ref.fast.sparse import Columns
from edem_ref.fast.window_contraction import CLOSED, contract, lay_out
from edem_ref.gadgets.gadget import Gadget
from edem_ref.programs.nodes import Node


class Shape(NamedTuple):
    """A window up to the numbers of its calls and wires. Its first calls are `committed`.

    With the ports of all calls numbered in order, `sources` has the output that feeds each input,
    or `CLOSED` if that is outside. Windows of one shape have one decoding problem.
    """

    gadgets: tuple[Gadget, ...]
    sources: tuple[int, ...]
    committed: int

    @staticmethod
    def of(nodes: Sequence[Node], committed: int) -> "Shape":
        wires = [wire for node in nodes for wire in node.outputs]
        ports = dict(zip(wires, range(len(wires)), strict=True))
        sources = [ports.get(wire, CLOSED) for node in nodes for wire in node.inputs]
        return Shape(tuple([node.gadget for node in nodes]), tuple(sources), committed)


class Mechanisms(NamedTuple):
    """Distinct effects, on the detectors and on the other rows. The first are `committed`."""

    checks: Columns
    others: Columns
    priors: Array
    committed: int


class Contraction:
    """What the faults and the closed wires of a window flip, found from its last call to its first.

    `detectors` and `outcomes` say where those of each call start, counted from 0, and then how
    many there are. `leaving` has the sizes of the wires that leave the committed calls.
    """

    def __init__(self, shape: Shape) -> None:
        self._table = table = table_with(shape.gadgets)
        self._kinds = [table.numbers[gadget] for gadget in shape.gadgets]
        self._calls, self._committed = table.kinds.take(self._kinds), shape.committed
        self._limit = limits.FLAT_ENTRIES.value
        window = self._calls, table.ports, np.array(shape.sources, np.int64)
        bounds, watched, self.height = lay_out(*window, shape.committed)
        self.detectors, self.outcomes, _, self._first_outputs = bounds.tolist()
        self.leaving = [size for row, size in watched.tolist() if row >= 0]
        starts, entries, self._firsts, self._outputs, self._closed = contract(
            *window, bounds, watched, self.height, *table.factors, self._limit
        )
        self._check(len(entries), "has at least")
        self._columns = Columns(starts, entries)

    def _check(self, entries: int, verb: str) -> None:
        if entries > self._limit:
            limits.FLAT_ENTRIES.check(entries, f"the window {verb}", "take fewer calls")

    def response(self, t: int) -> Columns:
        """What each row of a call's analysis flips."""
        detectors = self.detectors[t], self._calls[t]["detectors"]
        outcomes = self.detectors[-1] + self.outcomes[t], self._calls[t]["outcomes"]
        outputs = self._outputs[self._first_outputs[t] : self._first_outputs[t + 1]]
        return Columns(*_side_by_side(*self._columns, np.vstack([detectors, outcomes, outputs])))

    def closed(self) -> Columns:
        """What the interface data on the closed wires flip."""
        return Columns(*_side_by_side(*self._columns, self._closed))

    def random_detector(self) -> tuple[int, int, int] | None:
        """The last call with a gauge column that flips a detector; that column; the detector."""
        found = _last_gauge_below(*self._columns, self._calls, self._firsts, self.detectors[-1])
        return found if found[0] >= 0 else None

    def mechanisms(self) -> Mechanisms:
        """Faults merge if they agree on all rows, and on being committed.

        Mechanisms come in the order of their first faults. Those without an effect, and those that
        never happen, are left out.
        """
        table, parts = self._table, self._columns
        batches, faults = _batches(self._calls, self._firsts)
        self._check(8 * faults, "needs about")
        pairs, numbers, committed, size = distinct_sums(
            parts, table.pairs, batches, self._committed
        )
        self._check(size, "has about")
        signed, (_, firsts, counts) = table.signed_priors, batches
        if table.disjoint:
            # The priors of disjoint cases depend on which of them merge, so each call has its own.
            firsts = np.cumsum(counts) - counts
            by_call = zip(self._kinds, np.split(numbers, firsts[1:]), strict=False)
            own = (table.analyses[kind].signed_priors_given(found) for kind, found in by_call)
            signed = np.concatenate([[], *own])
        priors, all_happen = _priors(numbers, len(pairs), signed, firsts, counts)
        if not all_happen:
            kept = np.flatnonzero(priors)
            pairs, priors, committed = pairs[kept], priors[kept], int((kept < committed).sum())
        return Mechanisms(*written(parts, pairs, size, self.detectors[-1]), priors, committed)


@kernel
def _batches(calls: Array, firsts: Array) -> tuple[Array, int]:
    """Each call's fault columns as a batch for `distinct_sums`, and how many all calls have."""
    batches = np.empty((3, len(calls)), np.int64)
    for t, call in enumerate(calls):
        batches[0, t] = firsts[t] + call["parts"]
        batches[1, t], batches[2, t] = call["pair"], call["faults"]
    return batches, batches[2].sum()


@kernel
def _priors(
    numbers: Array, count: int, signed: Array, firsts: Array, counts: Array
) -> tuple[Array, bool]:
    """The chance of each mechanism, and whether none is zero. Each call has a run of `signed`."""
    # The faults without an effect have the number -1, and end up in one more total.
    totals, done, all_happen = np.zeros(count + 1), 0, True
    for t in range(len(counts)):
        own = signed[firsts[t] : firsts[t] + counts[t]]
        add_faults(totals, numbers[done : done + counts[t]], own)
        done += counts[t]
    for number in range(count):
        totals[number] += np.signbit(totals[number])
        all_happen &= totals[number] > 0
    return totals[:count], all_happen


@kernel
def _side_by_side(starts: Array, entries: Array, runs: Array) -> tuple[Array, Array]:
    """Some runs of columns, one after another."""
    width = size = 0
    for first, count in runs:
        width, size = width + count, size + starts[first + count] - starts[first]
    ends, result = np.zeros(width + 1, np.int64), np.empty(size, np.int32)
    done = out = 0
    for first, count in runs:
        for column in range(first, first + count):
            done += 1
            ends[done] = out + starts[column + 1] - starts[first]
        for position in range(starts[first], starts[first + count]):
            result[out] = entries[position]
            out += 1
    return ends, result


@kernel
def _last_gauge_below(
    starts: Array, entries: Array, calls: Array, firsts: Array, bound: int
) -> tuple[int, int, int]:
    """The last entry below `bound` in the gauge columns: its call, its column there, and it."""
    for t in range(len(calls) - 1, -1, -1):
        first, column = firsts[t] + calls[t]["gauges"], firsts[t] + calls[t]["parts"]
        for position in range(starts[column] - 1, starts[first] - 1, -1):
            if entries[position] < bound:
                while starts[column] > position:
                    column -= 1
                return t, column - first, entries[position]
    return -1, -1, -1
