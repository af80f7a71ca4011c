"""Sequential sliding-window decoding (sec:sequential-windows): which windows, and their fold."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from heapq import heapify, heappop, heappush

from edem_ref.algebra.gf2 import Bits
from edem_ref.arguments import require_whole
from edem_ref.decoding.batches import Ones, joined
from edem_ref.decoding.problem import Problem, Shape
from edem_ref.decoding.solver import Flags, Solver
from edem_ref.programs.nodes import Node, entering, leaving


class Step:
    """A commit window and its buffer. The uncommitted past of each call is in the window."""

    def __init__(self, commit: Sequence[Node], buffer: Sequence[Node]) -> None:
        self.commit, self.nodes = commit, [*commit, *buffer]
        self.closed, self.leaving = entering(self.nodes), leaving(commit)

    @cached_property
    def shape(self) -> Shape:
        return Shape.of(self.nodes, len(self.commit))


@dataclass(slots=True)
class _Pending:
    """`depth` counts the calls that follow along every path, up to the buffer's size.

    A call is `ready` when it and its whole past have a full buffer. `past` is then an upper
    bound on the number of uncommitted calls among those.
    """

    node: Node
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
        self._producer: dict[int, int] = {}
        self._consumer: dict[int, int] = {}

    def add(self, node: Node) -> list[Step]:
        """Take a completed call. Returns the steps that it makes possible, in order."""
        self._pending[node.number] = _Pending(node)
        self._producer.update(dict.fromkeys(node.outputs, node.number))
        self._consumer.update(dict.fromkeys(node.inputs, node.number))
        candidates, steps = self._deepen(node.number), []
        heapify(candidates)
        while candidates:
            number = heappop(candidates)
            call = self._pending.get(number)
            if call is None or call.ready or call.depth < self._buffer:
                continue
            before = [self._pending[earlier] for earlier in self._before(number)]
            if not all(earlier.ready for earlier in before):
                continue
            call.ready, call.past = True, 1 + sum(earlier.past for earlier in before)
            for later in self._after(number):
                heappush(candidates, later)
            if call.past >= self._commit or not call.node.outputs:
                past = self._with_past([number])
                call.past = len(past)
                if call.past >= self._commit or not call.node.outputs:
                    steps.append(self._step(past))
        return steps

    def flush(self) -> list[Step]:
        """Commit all completed calls, without a buffer."""
        return [self._step(set(self._pending))] if self._pending else []

    def _before(self, number: int) -> list[int]:
        wires = self._pending[number].node.inputs
        return [self._producer[wire] for wire in wires if wire in self._producer]

    def _after(self, number: int) -> list[int]:
        wires = self._pending[number].node.outputs
        return [self._consumer[wire] for wire in wires if wire in self._consumer]

    def _deepen(self, number: int) -> list[int]:
        """Update the depths behind a new call. Returns the calls whose buffers it fills."""
        filled, changed = [], [number]
        while changed:
            call = self._pending[number := changed.pop()]
            depth = self._buffer
            for wire in call.node.outputs:
                later = self._consumer.get(wire)
                depth = min(depth, 0 if later is None else 1 + self._pending[later].depth)
            if depth != call.depth:
                call.depth = depth
                changed += self._before(number)
                if depth == self._buffer:
                    filled.append(number)
        return filled

    def _with_past(self, numbers: Iterable[int]) -> set[int]:
        found = set(numbers)
        stack = list(found)
        while stack:
            fresh = set(self._before(stack.pop())) - found
            found |= fresh
            stack += fresh
        return found

    def _step(self, commit: set[int]) -> Step:
        reached, layer = set(commit), commit
        for _ in range(self._buffer):
            if not (layer := {later for t in layer for later in self._after(t)} - reached):
                break
            reached |= layer
        window = [self._pending[t].node for t in sorted(self._with_past(reached))]
        if not leaving(window):
            commit = {node.number for node in window}
        for number in commit:
            node = self._pending.pop(number).node
            for wire in node.inputs:
                del self._consumer[wire]
            for wire in node.outputs:
                del self._producer[wire]
        return Step(
            [node for node in window if node.number in commit],
            [node for node in window if node.number not in commit],
        )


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
