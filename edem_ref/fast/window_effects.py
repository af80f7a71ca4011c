"""What the faults of some calls flip, found call by call.

The interface data of a wire are its boundary error (x, z), then its virtual-syndrome flips.
"""

from collections.abc import Iterator, Sequence
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from edem_ref import limits
from edem_ref.core.plan import Taps
from edem_ref.core.span import set_bits
from edem_ref.fast.analysis import analyse
from edem_ref.fast.jit import Array
from edem_ref.fast.sparse import Columns, side_by_side
from edem_ref.programs.nodes import Node, detector_bounds

NO_COLUMNS = Columns.of([])


def units(first: int, count: int) -> Columns:
    """The identity on the rows from `first`."""
    return Columns(np.arange(count + 1), np.arange(first, first + count, dtype=np.int32))


def _zeros(count: int) -> Columns:
    return Columns(np.zeros(count + 1, np.int64), NO_COLUMNS.entries)


class Response(NamedTuple):
    """What the outputs and the gauge faults of one call flip."""

    position: int
    outputs: Columns
    gauges: Columns


def responses(nodes: Sequence[Node], taps: Sequence[Taps]) -> Iterator[Response]:
    """Contract the calls' raw EDEMs, from the last call to the first (cor:window-edem).

    The rows are the detectors of the calls, then the observables that `taps` select for each
    call. Only the open wires are held, so a program of any length fits. `window_model` is quicker
    on many small calls, and holds them all.
    """
    bounds = detector_bounds(nodes)
    waiting: dict[int, Columns] = {}
    for position in reversed(range(len(nodes))):
        node = nodes[position]
        analysis = analyse(node.gadget)
        shape = analysis.shape
        tapped = [set_bits(taps[position].get(outcome, 0)) for outcome in range(shape.outcomes)]
        parts = [
            units(bounds[position], shape.detectors),
            Columns.of([[bounds[-1] + k for k in observables] for observables in tapped]),
        ]
        for wire, size in zip(node.outputs, map(sum, shape.outputs), strict=True):
            parts.append(waiting.pop(wire) if wire in waiting else _zeros(size))
        outputs = side_by_side(parts)
        before, ends = outputs @ analysis.structure.transfer, analysis.input_bounds
        waiting |= {wire: before.between(*ends[i : i + 2]) for i, wire in enumerate(node.inputs)}
        yield Response(position, outputs, before.between(ends[-1], before.width))


class Faults(NamedTuple):
    """Fault columns with `priors` and `channels` as in `Edem`, and the call of each."""

    effects: Columns
    priors: Array
    channels: Array
    positions: Array


def faults_of(nodes: Sequence[Node], found: Sequence[Response]) -> Faults:
    """The fault columns of all calls in order, from their responses in order."""
    analyses = [analyse(node.gadget) for node in nodes]
    widths = [len(analysis.priors) for analysis in analyses]
    limits.FLAT_ENTRIES.check(8 * sum(widths), "the window needs about", "take fewer calls")
    effects, entries = [NO_COLUMNS], 0
    for response, analysis in zip(found, analyses, strict=True):
        effects.append(response.outputs @ analysis.structure.faults)
        entries += len(effects[-1].entries)
        limits.FLAT_ENTRIES.check(entries, "the window has at least", "take fewer calls")
    channels = [
        np.where(analysis.channels < 0, -1, first + analysis.channels)
        for first, analysis in zip(accumulate(widths, initial=0), analyses, strict=False)
    ]
    return Faults(
        side_by_side(effects),
        np.concatenate([np.zeros(0), *(analysis.priors for analysis in analyses)]),
        np.concatenate([np.zeros(0, np.int64), *channels]),
        np.repeat(np.arange(len(nodes)), widths),
    )
