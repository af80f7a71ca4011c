"""Sequential sliding-window decoding (sec:sequential-windows): which windows, and their fold."""

from collections.abc import Sequence
from dataclasses import dataclass
from heapq import heapify, heappop, heappush

from edem_ref.arguments import require_whole
from edem_ref.core.gf2 import Bits
from edem_ref.core.unrolled import leaving
from edem_ref.decoding.batches import Ones, joined
from edem_ref.decoding.problem import Problem, Shape
from edem_ref.decoding.solver import Flags, Solver
from edem_ref.fast.window_contraction import CLOSED
from edem_ref.programs.nodes import Node


class Step:
    """A commit window and its buffer. The uncommitted past of each call is in the window."""

    def __init__(self, commit: Sequence[Node], buffer: Sequence[Node]) -> None:
        self.commit, self.nodes = commit, [*commit, *buffer]
        self.shape, self.leaving = Shape.of(self.nodes, len(commit)), leaving(commit)
        inputs = zip(
            [w for node in self.nodes for w in node.inputs], self.shape.sources, strict=True
        )
        self.closed = [wire for wire, source in inputs if source == CLOSED]


@dataclass(slots=True, eq=False)
class _Pending:
    """An uncommitted call, with the others at the far end of each wire `before` and `after` it.

    `depth` counts the calls that follow along every path, up to the buffer's size. A call is
    `ready` when it and its whole past have a full buffer. `past` is then an upper bound on the
    number of uncommitted calls among those.
    """

    node: Node
    before: list["_Pending"]
    after: list["_Pending"]
    depth: int = -1
    ready: bool = False
    past: int = 0


class Planner:
    """Chooses the windows as the calls complete, in any causal order.

    The buffer of a call is all that follows within `buffer` calls along its wires. A call with
    a full buffer is committed, with its past, once those are `commit` calls, or at once if it has
    no output. A window without an open wire is committed whole, since no evidence is to come.
    """

    def __init__(self, commit: int, buffer: int) -> None:
        self._commit = require_whole("commit", commit, 1)
        self._buffer = require_whole("buffer", buffer, 0)
        self.window_size = self._commit + self._buffer
        self._pending: dict[int, _Pending] = {}
        self._producer: dict[int, _Pending] = {}

    def add(self, node: Node) -> list[Step]:
        """Take a completed call. Returns the steps that it makes possible, in order."""
        before = [self._producer.pop(wire) for wire in node.inputs if wire in self._producer]
        new = self._pending[node.number] = _Pending(node, before, [])
        for earlier in before:
            earlier.after.append(new)
        for wire in node.outputs:
            self._producer[wire] = new
        candidates, steps = self._deepen(new), []
        heapify(candidates)
        while candidates:
            call = self._pending.get(heappop(candidates))
            if call is None or call.ready or call.depth < self._buffer:
                continue
            if not all(earlier.ready for earlier in call.before):
                continue
            call.ready, call.past = True, 1 + sum([earlier.past for earlier in call.before])
            for later in call.after:
                heappush(candidates, later.node.number)
            if call.past >= self._commit or not call.node.outputs:
                past = _with_past({call})
                call.past = len(past)
                if call.past >= self._commit or not call.node.outputs:
                    steps.append(self._step(past))
        return steps

    def flush(self) -> list[Step]:
        """Commit all completed calls, without a buffer."""
        return [self._step(set(self._pending.values()))] if self._pending else []

    def _deepen(self, new: _Pending) -> list[int]:
        """Update the depths behind a new call. Returns the calls whose buffers it fills."""
        filled, changed, full = [], [new], self._buffer
        while changed:
            call = changed.pop()
            depth = full if len(call.after) == len(call.node.outputs) else 0
            for later in call.after:
                if later.depth < depth:
                    depth = later.depth + 1
            if depth != call.depth:
                call.depth = depth
                changed += call.before
                if depth == full:
                    filled.append(call.node.number)
        return filled

    def _step(self, commit: set[_Pending]) -> Step:
        reached, layer = set(commit), commit
        for _ in range(self._buffer):
            if not (layer := {later for call in layer for later in call.after} - reached):
                break
            reached |= layer
        window = _with_past(reached)
        if all(len(c.after) == len(c.node.outputs) and window.issuperset(c.after) for c in window):
            commit = window
        for call in commit:
            del self._pending[call.node.number]
            for wire in call.node.outputs:
                self._producer.pop(wire, None)
            for later in call.after:
                later.before.remove(call)
        own, buffer = (sorted([call.node for call in part]) for part in (commit, window - commit))
        return Step(own, buffer)


def _with_past(calls: set[_Pending]) -> set[_Pending]:
    found, stack = set(calls), list(calls)
    while stack:
        for earlier in stack.pop().before:
            if earlier not in found:
                found.add(earlier)
                stack.append(earlier)
    return found


def plan(nodes: Sequence[Node], commit: int, buffer: int) -> list[Step]:
    """The steps for calls that are all known. If they fit one window, that is the only step."""
    planner = Planner(commit, buffer)
    if nodes and len(nodes) <= planner.window_size:
        return [Step(nodes, [])]
    return [step for node in nodes for step in planner.add(node)] + planner.flush()


class Frontier:
    """The interface data that the commits left on the wires out of the committed region.

    It has one row for each shot. `observed` has the detector values of a step's calls side by
    side, and is overwritten.
    """

    def __init__(self, shots: int) -> None:
        self._shots = shots
        self._wires: dict[int, Bits] = {}

    def _closed_data(self, step: Step) -> Ones:
        return Ones.of(joined([self._wires[wire] for wire in step.closed], self._shots))

    def syndromes(self, step: Step, problem: Problem, observed: Bits) -> Bits:
        """The right side of eq:window-decoding-problem."""
        return self._closed_data(step).add_product(problem.offset, observed)

    def commit(
        self, step: Step, problem: Problem, solver: Solver, observed: Bits
    ) -> tuple[list[Bits], Flags]:
        """Decode, fold and discard (prop:commit-and-fold).

        Returns the flips of each committed call's logical outcomes, and the unexplained shots.
        """
        x = self._closed_data(step)
        handed_on, unexplained = solver.solve(x.add_product(problem.offset, observed), problem.fold)
        x.add_product(problem.transport, handed_on)
        pieces = [handed_on[:, piece] for piece in problem.pieces]
        for node in step.commit:
            for wire in node.inputs:
                self._wires.pop(wire, None)
        self._wires.update(zip(step.leaving, pieces[len(step.commit) :], strict=True))
        return pieces[: len(step.commit)], unexplained
