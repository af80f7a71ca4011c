"""The detector span and the bandwidth of a program (eq:bounded-detector-span)."""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache, reduce
from itertools import islice
from operator import or_

import numpy as np

from edem_ref import limits
from edem_ref.core.span import Span, set_bits, total
from edem_ref.gadgets.gadget import Gadget
from edem_ref.programs.nodes import Node, detector_bounds, nodes_of
from edem_ref.programs.program import Program, require_program
from edem_ref.programs.unrolling import unroll
from edem_ref.windows.reach import are_small, dense_blocks, vectors_of

# Following this many detectors and bits of wires in plain Python is quicker than loading numba.
_SMALL_BITS = 20_000


@dataclass(frozen=True)
class ProgramSpan:
    """How far the faults of a program reach.

    Over all calls `s` with a fault that flips a detector of call `t`, `span` is the largest
    distance from `s` to `t` along wires, and `bandwidth` is the largest `t - s`. `blocks` counts
    these pairs, and `farthest` is one at the distance `span`.
    """

    span: int
    bandwidth: int
    blocks: int
    farthest: tuple[int, int] | None


def _reached_calls(nodes: Sequence[Node]) -> Iterator[tuple[int, list[int]]]:
    """Each call `s`, from the last, with the calls `t` where the block (D_t, F_s) is not zero."""
    wires = sum(code.interface_bits for node in nodes for code in node.gadget.output_codes)
    bits = wires + sum(node.gadget.num_detectors for node in nodes)
    if bits <= _SMALL_BITS and are_small({node.gadget for node in nodes}):
        return _reached_in_small(nodes)
    return _reached_in_large(nodes)


def _reached_in_small(nodes: Sequence[Node]) -> Iterator[tuple[int, list[int]]]:
    """Each wire holds, for each bit of its interface, the later detectors that the bit flips."""

    @cache
    def columns(gadget: Gadget) -> tuple[list[int], list[int]]:
        """Whatever some fault flips, one of a basis of the faults flips too."""
        faults, inputs = (vectors_of(block.T) for block in dense_blocks(gadget))
        span = Span()
        return [fault for fault in faults if span.add(fault) is None], inputs

    bounds, waiting = detector_bounds(nodes), dict[int, list[int]]()
    for s, node in reversed(list(enumerate(nodes))):
        flips = [1 << detector for detector in range(bounds[s], bounds[s + 1])]
        for wire, code in zip(node.outputs, node.gadget.output_codes, strict=True):
            flips += waiting.pop(wire, [0] * code.interface_bits)
        faults, inputs = columns(node.gadget)
        of_inputs = (total(flips, column) for column in inputs)
        for wire, code in zip(node.inputs, node.gadget.input_codes, strict=True):
            waiting[wire] = list(islice(of_inputs, code.interface_bits))
        flipped = reduce(or_, (total(flips, fault) for fault in faults), 0)
        yield s, sorted({bisect_right(bounds, detector) - 1 for detector in set_bits(flipped)})


def _reached_in_large(nodes: Sequence[Node]) -> Iterator[tuple[int, list[int]]]:
    from edem_ref.fast.analysis import analyse
    from edem_ref.fast.window_effects import responses

    bounds = np.array(detector_bounds(nodes))
    known: dict[tuple[Gadget, bytes, bytes], np.ndarray] = {}
    entries = 0
    for s, outputs, _ in responses(nodes, [{}] * len(nodes)):
        entries += len(outputs.entries)
        if s % 256 == 0:
            limits.FLAT_ENTRIES.check(entries // 16, "following the faults takes at least")
        key = nodes[s].gadget, outputs.starts.tobytes(), (outputs.entries - bounds[s]).tobytes()
        if key not in known:
            if len(known) > 64:
                known.clear()
            effects = outputs @ analyse(nodes[s].gadget).structure.faults
            known[key] = np.flatnonzero(np.bincount(effects.entries - bounds[s]))
        yield s, np.unique(np.searchsorted(bounds, known[key] + bounds[s], "right") - 1).tolist()


def program_span(program: Program) -> ProgramSpan:
    """The exact span and bandwidth of a program, open or closed, with its calls unrolled.

    >>> import edem_ref
    >>> surface = edem_ref.load("surface:3")
    >>> [program_span(surface.program(name)).span for name in ("memory", "hadamard")]
    [1, 2]
    """
    require_program(program)
    nodes = nodes_of(unroll(program.replace(observables=()).lowered))
    consumer = {wire: node.number for node in nodes for wire in node.inputs}
    widest = bandwidth = blocks = 0
    farthest = None
    for s, reached in _reached_calls(nodes):
        if not reached:
            continue
        blocks, bandwidth = blocks + len(reached), max(bandwidth, reached[-1] - s)
        # A distance is at most the difference of the numbers.
        if farthest is not None and reached[-1] - s <= widest:
            continue
        distances, queue = {s: 0}, [s]
        for call in queue:
            for wire in nodes[call].outputs:
                later = consumer.get(wire, s)
                if later <= reached[-1] and later not in distances:
                    distances[later] = distances[call] + 1
                    queue.append(later)
        t = max(reached, key=distances.__getitem__)
        if farthest is None or distances[t] > widest:
            widest, farthest = distances[t], (s, t)
    return ProgramSpan(widest, bandwidth, blocks, farthest)
