"""The sequential schedule, and the two-layer schedule of edge and vertex tasks."""

from collections.abc import Sequence

import numpy as np

from edem_ref.arguments import require_kind, require_whole
from edem_ref.decoding.sliding import plan
from edem_ref.decoding.tasks import History, Schedule, Task
from edem_ref.fast.jit import Array
from edem_ref.programs.nodes import Node


def _of_calls(calls: Array, nodes: Sequence[Node]) -> Array:
    """The positions, in a sorted list of call numbers, that belong to some calls."""
    ranges = (np.arange(*np.searchsorted(calls, [n.number, n.number + 1])) for n in nodes)
    return np.concatenate(list(ranges))


def sequential(history: History, *, commit: int, buffer: int) -> Schedule:
    """The windows of a `Stream` as tasks. Each waits for those that close its wires.

    >>> import edem_ref
    >>> history = History(edem_ref.load("repetition:3").program(rounds=10))
    >>> sequential(history, commit=3, buffer=3).depth
    3
    """
    require_kind(history, History, "history")
    tasks: list[Task] = []
    closed_by: dict[int, int] = {}
    by_call = np.argsort(history.detector_calls)
    detector_calls = history.detector_calls[by_call]
    for step in plan(history.nodes, commit, buffer):
        after = sorted({closed_by[wire] for wire in step.closed})
        closed_by |= dict.fromkeys(step.leaving, len(tasks))
        inference, owned = (_of_calls(history.fault_calls, n) for n in (step.nodes, step.commit))
        visible = by_call[_of_calls(detector_calls, step.nodes)]
        tasks.append(Task(visible, inference, owned, after))
    return Schedule(history, tasks)


def _layers(nodes: Sequence[Node]) -> Array:
    """A call lies one layer after its inputs, and a preparation in the latest layer so far."""
    layers, latest = [], 0
    on_wire: dict[int, int] = {}
    for node in nodes:
        layers.append(max((1 + on_wire.pop(wire) for wire in node.inputs), default=latest))
        on_wire |= dict.fromkeys(node.outputs, layers[-1])
        latest = max(latest, layers[-1])
    return np.array(layers, np.int64)


def edge_vertex(history: History, *, commit: int, buffer: int) -> Schedule:
    """Independent edge tasks, and then independent vertex tasks with closed boundaries.

    The calls are cut into regions of `commit` layers. An edge task owns the faults that flip
    detectors on both sides of one cut, and sees `buffer` more layers on each side of those. A
    vertex task owns the faults that stay in its region, and needs no buffer.

    >>> import edem_ref
    >>> history = History(edem_ref.load("repetition:3").program(rounds=10))
    >>> schedule = edge_vertex(history, commit=3, buffer=3)
    >>> len(schedule.tasks), schedule.depth
    (7, 2)
    """
    require_kind(history, History, "history")
    commit = min(require_whole("commit", commit, 1), len(history.nodes) + 1)
    buffer = min(require_whole("buffer", buffer, 0), len(history.nodes))
    layers, checks = _layers(history.nodes), history.check_matrix
    detector_layers = layers[history.detector_calls]
    first, last = layers[history.fault_calls], layers[history.fault_calls]
    if len(seen := np.flatnonzero(np.diff(checks.indptr))):
        first[seen] = np.minimum.reduceat(detector_layers[checks.indices], checks.indptr[seen])
        last[seen] = np.maximum.reduceat(detector_layers[checks.indices], checks.indptr[seen])
    regions, crossing = first // commit, first // commit != last // commit

    tasks: list[Task] = []
    owners = np.full(len(regions), -1)
    for owned in _grouped(regions, np.flatnonzero(crossing)).values():
        low, high = first[owned].min() - buffer, last[owned].max() + buffer
        visible = np.flatnonzero((low <= detector_layers) & (detector_layers <= high))
        owners[owned] = len(tasks)
        tasks.append(Task(visible, history.faults_flipping(visible), owned))
    inside = _grouped(regions, np.flatnonzero(~crossing))
    detectors = _grouped(detector_layers // commit, np.arange(len(detector_layers)))
    for region in sorted(inside.keys() | detectors.keys()):
        visible, owned = (side.get(region, np.zeros(0, np.int64)) for side in (detectors, inside))
        edges = np.unique(owners[history.faults_flipping(visible)])
        tasks.append(Task(visible, owned, owned, edges[edges >= 0].tolist()))
    return Schedule(history, tasks)


def _grouped(keys: Array, chosen: Array) -> dict[int, Array]:
    ordered = chosen[np.argsort(keys[chosen], kind="stable")]
    values, starts = np.unique(keys[ordered], return_index=True)
    return dict(zip(values.tolist(), np.split(ordered, starts[1:]), strict=False))
