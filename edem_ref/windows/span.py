"""The detector span and the bandwidth of a program (eq:bounded-detector-span)."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate

import numpy as np

from edem_ref import limits
from edem_ref.core.edem import contracted_map
from edem_ref.core.operation import identity
from edem_ref.engines import is_small
from edem_ref.gadgets.gadget import Gadget
from edem_ref.programs.nodes import Node, detector_bounds, nodes_of
from edem_ref.programs.program import Program, require_program
from edem_ref.programs.unrolling import NamedCalls, operations, unroll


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


def _reached_by_dense(calls: NamedCalls) -> Iterator[tuple[int, list[int]]]:
    """Each call `s`, from the last, with the calls `t` where the block (D_t, F_s) is not zero."""
    plain = operations(calls).without_bare_wires(identity)
    D_F = contracted_map(plain, frames=False, compressed=False).matrix(["D"], ["F"])
    owners = np.repeat(range(len(calls.sites)), [len(site.detectors) for site in calls.sites])
    blocks = np.split(D_F, [*accumulate(site.gadget.num_faults for site in calls.sites)], axis=1)
    for s in reversed(range(len(calls.sites))):
        yield s, sorted(set(owners[blocks[s].any(axis=1)].tolist()))


def _reached_by_fast(nodes: Sequence[Node]) -> Iterator[tuple[int, list[int]]]:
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
    program = program.replace(observables=())
    calls = unroll(program.lowered)
    nodes = nodes_of(calls)
    consumer = {wire: node.number for node in nodes for wire in node.inputs}
    widest = bandwidth = blocks = 0
    farthest = None
    for s, reached in _reached_by_dense(calls) if is_small(program) else _reached_by_fast(nodes):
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
