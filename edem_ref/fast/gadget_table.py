"""The analyses of some gadgets in a few arrays, so that one kernel can take a whole window."""

from collections.abc import Collection

import numpy as np

from edem_ref.fast.analysis import analyse
from edem_ref.fast.sparse import Columns, side_by_side
from edem_ref.gadgets.gadget import Gadget

# A gadget has so many `detectors`, `outcomes`, `inputs` and `outputs`, and its ports start at
# `port`. Its factor is `width` columns from `factor` on. Counted from there, the interface columns
# come first, the gauge columns start at `gauges`, and the parts of its faults at `parts`. Its fault
# columns are `faults` pairs of parts, from `pair` on.
_FIELDS = "detectors outcomes inputs outputs port factor width gauges parts pair faults"
_KIND = np.dtype([(field, np.int64) for field in _FIELDS.split()])


class GadgetTable:
    """`kinds` has a record for each gadget, which says where it lies in the other arrays.

    A row of `ports` has the size of a port's interface data, and the first of as many columns of
    `factors` that add the two halves of what they multiply.
    """

    def __init__(self, gadgets: Collection[Gadget]) -> None:
        self.numbers = {gadget: number for number, gadget in enumerate(gadgets)}
        self.analyses = [analyse(gadget) for gadget in gadgets]
        self.disjoint = any(analysis.disjoint for analysis in self.analyses)
        self.signed_priors = np.concatenate([[], *(a.signed_priors for a in self.analyses)])
        factors, pairs = [Columns.of([])], [np.zeros((0, 2), np.int32)]
        kinds, sizes, width, faults = [], list[int](), 0, 0
        for analysis in self.analyses:
            shape, structure = analysis.shape, analysis.structure
            counts = shape.detectors, shape.outcomes, len(shape.inputs), len(shape.outputs)
            own = structure.transfer.width + structure.parts.width
            factor = width, own, analysis.input_bounds[-1], structure.transfer.width
            kinds.append((*counts, len(sizes), *factor, faults, len(structure.pairs)))
            sizes += map(sum, shape.inputs + shape.outputs)
            factors += structure.transfer, structure.parts
            pairs.append(structure.pairs)
            width, faults = width + own, faults + len(structure.pairs)
        adding = {}
        for size in set(sizes):
            adding[size], width = width, width + size
            halves = np.arange(2 * size, dtype=np.int32).reshape(2, size)
            factors.append(Columns(2 * np.arange(size + 1), halves.T.ravel()))
        self.kinds = np.array(kinds, _KIND)
        self.ports = np.array([(size, adding[size]) for size in sizes], np.int64).reshape(-1, 2)
        self.factors, self.pairs = side_by_side(factors), np.concatenate(pairs)


_latest = [GadgetTable(())]


def table_with(gadgets: Collection[Gadget]) -> GadgetTable:
    """Only the latest table is kept. The next window usually calls no other gadget."""
    table, wanted = _latest[0], dict.fromkeys(gadgets)
    if not wanted.keys() <= table.numbers.keys():
        table = _latest[0] = GadgetTable(wanted)
    return table
