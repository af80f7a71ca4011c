"""Contracting a window from its last call to its first, in one kernel (cor:window-edem).

A call's *response* has a column for each row of its analysis: the window's rows that this row
flips. The response times the gadget's factor gives what the call's inputs, gauges and faults flip.
All these products go into one growing list of columns, which starts as an identity on the window's
rows and then enough empty columns for an open wire. So a response is some runs of that list.

`calls` has each call's record in a `GadgetTable`. The ports of all calls are numbered in order.
"""

import numpy as np

from edem_ref.fast.jit import Array, inlined, kernel, tight_kernel
from edem_ref.fast.sparse import add_into

# The source of an input that no call of the window feeds.
CLOSED = -1


@kernel
def lay_out(calls: Array, ports: Array, sources: Array, committed: int) -> tuple[Array, Array, int]:
    """The window's rows: its detectors, its logical outcomes, and the wires out of the commit.

    Returns where each call's detectors, outcomes, inputs and outputs start, and then their totals;
    for each output its first row, or -1 if it has none, and its size; and the number of rows.
    """
    bounds = np.zeros((4, len(calls) + 1), np.int64)
    for t, call in enumerate(calls):
        counts = call["detectors"], call["outcomes"], call["inputs"], call["outputs"]
        for which, count in enumerate(counts):
            bounds[which, t + 1] = bounds[which, t] + count
    watched, height = np.zeros((bounds[3, -1], 2), np.int64), bounds[0, -1] + bounds[1, -1]
    for source in sources[: bounds[2, committed]]:
        if source != CLOSED:
            watched[source, 0] = -1
    for t, call in enumerate(calls):
        for k in range(call["outputs"]):
            output, size = bounds[3, t] + k, ports[call["port"] + call["inputs"] + k, 0]
            leaves = t < committed and watched[output, 0] == 0
            watched[output, 0], watched[output, 1] = height if leaves else -1, size
            height += size if leaves else 0
    return bounds, watched, height


@kernel
def contract(
    calls: Array,
    ports: Array,
    sources: Array,
    bounds: Array,
    watched: Array,
    height: int,
    factor_starts: Array,
    factors: Array,
    limit: int,
) -> tuple[Array, Array, Array, Array, Array]:
    """Returns the list of columns; the first column of each call's product; and for each output and
    each closed input the run that says what its data flip.

    It stops early once it has over `limit` entries.
    """
    width, most_rows = height, height
    for size in watched[:, 1]:
        width, most_rows = max(width, height + size), most_rows + size
    columns = 2 * width + 1
    for call in calls:
        columns += call["width"]
    starts, entries = np.empty(columns, np.int64), np.empty(2 * columns + 4 * height, np.int32)
    for column in range(width + 1):
        starts[column] = entries[column] = min(column, height)
    places = np.cumsum(sources == CLOSED)
    firsts = np.empty(len(calls), np.int64)
    closed = np.empty((places[-1] if len(places) else 0, 2), np.int64)
    outputs, spans = watched.copy(), np.empty((most_rows, 2), np.int64)
    outputs[:, 0] = height
    for t in range(len(calls) - 1, -1, -1):
        call = calls[t]
        for k, output in enumerate(range(bounds[3, t], bounds[3, t + 1])):
            if watched[output, 0] >= 0:
                # Its data flip their own rows, as well as what follows.
                size, adding = ports[call["port"] + call["inputs"] + k]
                _take(spans, 0, starts, outputs[output, 0], size)
                _take(spans, size, starts, watched[output, 0], size)
                factor = factor_starts[adding : adding + size + 1]
                entries = _append(spans, factor, factors, height, starts[width:], entries)
                outputs[output, 0], width = width, width + size
        rows = _take(spans, 0, starts, bounds[0, t], call["detectors"])
        rows = _take(spans, rows, starts, bounds[0, -1] + bounds[1, t], call["outcomes"])
        for output in range(bounds[3, t], bounds[3, t + 1]):
            rows = _take(spans, rows, starts, outputs[output, 0], outputs[output, 1])
        factor = factor_starts[call["factor"] : call["factor"] + call["width"] + 1]
        entries = _append(spans, factor, factors, height, starts[width:], entries)
        first = firsts[t] = width
        for k, port in enumerate(range(bounds[2, t], bounds[2, t + 1])):
            size = ports[call["port"] + k, 0]
            if sources[port] == CLOSED:
                closed[places[port] - 1, 0], closed[places[port] - 1, 1] = first, size
            else:
                outputs[sources[port], 0] = first
            first += size
        width += call["width"]
        if starts[width] > limit:
            break
    return starts[: width + 1], entries[: starts[width]], firsts, outputs, closed


@inlined
def _take(spans: Array, row: int, starts: Array, first: int, count: int) -> int:
    """From `row` on, note where the entries of a run of columns lie. Returns the next row."""
    for k in range(count):
        spans[row + k, 0], spans[row + k, 1] = starts[first + k], starts[first + k + 1]
    return row + count


@kernel
def _append(
    spans: Array, bounds: Array, terms: Array, height: int, ends: Array, entries: Array
) -> Array:
    """Append the product of the `spans` with the columns `(bounds, terms)`, making room for it."""
    done = _add_spans(spans, bounds, terms, height, 0, ends, entries)
    while done < len(bounds) - 1:
        larger = np.empty(2 * len(entries), np.int32)
        for position in range(ends[done]):
            larger[position] = entries[position]
        entries, done = larger, _add_spans(spans, bounds, terms, height, done, ends, larger)
    return entries


@tight_kernel
def _add_spans(
    spans: Array, bounds: Array, terms: Array, height: int, done: int, ends: Array, entries: Array
) -> int:
    """Append a sum of `spans` of the entries for each column, and say how many columns fitted.

    The partial sums alternate between two areas at the end of `entries`.
    """
    out, spare = ends[done], len(entries) - 2 * height
    for column in range(done, len(bounds) - 1):
        if out + height > spare:
            return column
        low = high = first = last = 0
        for position in range(bounds[column], bounds[column + 1]):
            if low == high:
                low, high = first, last
            elif first < last:
                area = spare + height if low == spare else spare
                low, high = area, add_into(entries, area, entries, low, high, first, last)
            term = np.uint64(terms[np.uint64(position)])
            first, last = spans[term, 0], spans[term, 1]
        ends[column + 1] = out = add_into(entries, out, entries, low, high, first, last)
    return len(bounds) - 1
