"""The merged model of a window (cor:window-edem), from a few kernels that each take all its calls.

The rows are the calls' detectors, then their logical outcomes, and then the interface data on the
wires that leave the committed calls.
"""

from collections.abc import Sequence
from itertools import accumulate, chain
from typing import NamedTuple

import numpy as np

from edem_ref import limits
from edem_ref.fast import probabilities
from edem_ref.fast.analysis import Analysis, analyse
from edem_ref.fast.chained import Chain, Run
from edem_ref.fast.distinct import distinct_sums, written
from edem_ref.fast.jit import Array, kernel
from edem_ref.fast.sparse import Columns, side_by_side
from edem_ref.gadgets.gadget import Gadget
from edem_ref.programs.nodes import Node

CLOSED = -1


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


class _Kind(NamedTuple):
    """A gadget, and where it lies in the tables of a window.

    Its `factor` has its interface columns, from `gauges` on its gauge columns, and from `parts` on
    the parts of its faults. Its fault columns are some of the `pairs` of parts.
    """

    analysis: Analysis
    detectors: int
    outcomes: int
    inputs: list[Run]
    outputs: list[int]
    factor: Run
    gauges: int
    parts: int
    pairs: Run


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
        self._factors, self._width, self._committed = [Columns.of([])], 0, shape.committed
        pairs, count, by_gadget = [np.zeros((0, 2), np.int32)], 0, {}
        for gadget in dict.fromkeys(shape.gadgets):
            kind = by_gadget[gadget] = self._kind(analyse(gadget), count)
            pairs.append(kind.analysis.structure.pairs)
            count += len(pairs[-1])
        self._pairs = np.concatenate(pairs)
        self._kinds = kinds = [by_gadget[gadget] for gadget in shape.gadgets]
        self.detectors = list(accumulate([kind.detectors for kind in kinds], initial=0))
        self.outcomes = list(accumulate([kind.outcomes for kind in kinds], initial=0))

        own = kinds[: shape.committed]
        inner = set(shape.sources[: sum(len(kind.inputs) for kind in own)])
        ports = enumerate(size for kind in own for size in kind.outputs)
        leaving = {port: size for port, size in ports if port not in inner}
        self.leaving = list(leaving.values())
        *rows, self.height = accumulate(
            self.leaving, initial=self.detectors[-1] + self.outcomes[-1]
        )
        self._contract(shape.sources, dict(zip(leaving, rows, strict=True)))

    def _factor(self, *blocks: Columns) -> Run:
        first = self._width
        self._factors += blocks
        self._width += sum(block.width for block in blocks)
        return first, self._width - first

    def _kind(self, analysis: Analysis, first_pair: int) -> _Kind:
        shape, structure, bounds = analysis.shape, analysis.structure, analysis.input_bounds
        return _Kind(
            analysis,
            shape.detectors,
            shape.outcomes,
            list(zip(bounds, map(sum, shape.inputs), strict=False)),
            list(map(sum, shape.outputs)),
            self._factor(structure.transfer, structure.parts),
            bounds[-1],
            structure.transfer.width,
            (first_pair, len(structure.pairs)),
        )

    def _contract(self, sources: Sequence[int], watched: dict[int, int]) -> None:
        """Multiply each call's factor by its *response*, which has what each of its rows flips.

        The interface data on output port `p` are also copied to the rows from `watched[p]`.
        """
        kinds, height = self._kinds, self.height
        sizes = [size for kind in kinds for size in kind.outputs]
        adding = {size: self._factor(_two_identities(size)) for size in set(self.leaving)}
        products = Chain(height, empty=max(sizes, default=0))
        # An open wire flips nothing. Any other gets its columns from the call that takes it.
        wires = [(height, size) for size in sizes]
        closed, responses, firsts = [], [], []
        output, inputs = len(wires), list(sources)
        for position in reversed(range(len(kinds))):
            kind = kinds[position]
            response = [
                (self.detectors[position], kind.detectors),
                (self.detectors[-1] + self.outcomes[position], kind.outcomes),
            ]
            output -= len(kind.outputs)
            for port, size in enumerate(kind.outputs, start=output):
                if port in watched:
                    both = wires[port], (watched[port], size)
                    wires[port] = products.append(both, adding[size]), size
                response.append(wires[port])
            first = products.append(response, kind.factor)
            for offset, size in reversed(kind.inputs):
                if (source := inputs.pop()) == CLOSED:
                    closed.append((first + offset, size))
                else:
                    wires[source] = first + offset, size
            responses.append(response)
            firsts.append(first)
        self._closed, self._responses, self._firsts = closed[::-1], responses[::-1], firsts[::-1]
        self._columns = products.computed(side_by_side(self._factors))

    def response(self, position: int) -> Columns:
        """What each row of a call's analysis flips."""
        return self._joined(self._responses[position])

    def closed(self) -> Columns:
        """What the interface data on the closed wires flip."""
        return self._joined(self._closed)

    def _joined(self, runs: Sequence[Run]) -> Columns:
        return Columns(*_side_by_side(*self._columns, _table(runs, 2)))

    def random_detector(self) -> tuple[int, int, int] | None:
        """The last call with a gauge column that flips a detector; that column; the detector."""
        gauges = [
            (first + kind.gauges, first + kind.parts)
            for first, kind in zip(self._firsts, self._kinds, strict=True)
        ]
        found = _last_below(*self._columns, _table(gauges, 2), self.detectors[-1])
        return found if found[0] >= 0 else None

    def mechanisms(self) -> Mechanisms:
        """Faults merge if they agree on all rows, and on being committed.

        Mechanisms come in the order of their first faults. Those without an effect, and those that
        never happen, are left out.
        """
        kinds = self._kinds
        calls = [(first + k.parts, *k.pairs) for first, k in zip(self._firsts, kinds, strict=True)]
        bounds = list(accumulate([kind.pairs[1] for kind in kinds], initial=0))
        limits.FLAT_ENTRIES.check(8 * bounds[-1], "the window needs about", "take fewer calls")
        pairs, numbers, committed, size = distinct_sums(
            self._columns, self._pairs, _table(calls, 3), self._committed
        )
        limits.FLAT_ENTRIES.check(size, "the window has about", "take fewer calls")
        signed = [
            kind.analysis.signed_priors_given(numbers[start:end])
            for kind, start, end in zip(kinds, bounds, bounds[1:], strict=False)
        ]
        # The faults without an effect have the number -1, and end up in one more total.
        totals = np.zeros(len(pairs) + 1)
        probabilities.add_faults(totals, numbers, np.concatenate([totals[:0], *signed]))
        priors = probabilities.from_signed(totals[:-1])
        if not priors.all():
            kept = np.flatnonzero(priors)
            pairs, priors, committed = pairs[kept], priors[kept], int((kept < committed).sum())
        return Mechanisms(
            *written(self._columns, pairs, size, self.detectors[-1]), priors, committed
        )


def _table(rows: Sequence[Sequence[int]], width: int) -> Array:
    return np.fromiter(chain.from_iterable(rows), np.int64).reshape(-1, width)


def _two_identities(size: int) -> Columns:
    """One above the other, so that it adds the two halves of what it multiplies."""
    rows = np.arange(2 * size, dtype=np.int32).reshape(2, size).T.ravel()
    return Columns(np.arange(0, 2 * size + 1, 2), rows)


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
def _last_below(starts: Array, entries: Array, ranges: Array, bound: int) -> tuple[int, int, int]:
    """The last entry below `bound` in some ranges of columns: its range, column and value."""
    for number in range(len(ranges) - 1, -1, -1):
        first, column = ranges[number]
        for position in range(starts[column] - 1, starts[first] - 1, -1):
            if entries[position] < bound:
                while starts[column] > position:
                    column -= 1
                return number, column - first, entries[position]
    return -1, -1, -1
