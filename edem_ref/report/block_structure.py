"""Which calls' faults flip which calls' detectors, and which of these blocks are equal."""

from collections.abc import Hashable, Mapping, Sequence
from itertools import count, islice
from typing import NamedTuple

from edem_ref.core.plan import Apply, Loop, Walk
from edem_ref.core.spans import distances
from edem_ref.dense.call_blocks import call_blocks
from edem_ref.dense.compose import dense_dem
from edem_ref.engines import is_small
from edem_ref.errors import LimitError
from edem_ref.gadgets.definition import Port
from edem_ref.gadgets.gadget import Gadget
from edem_ref.programs.calls import Call
from edem_ref.programs.program import Program
from edem_ref.programs.refusals import require_model
from edem_ref.programs.rewriting import with_repeats_up_to
from edem_ref.programs.unrolling import unroll

MOST_CALLS = 120
_MOST_REPEATS = 6
_MOST_STEPS = 100 * MOST_CALLS

Position = tuple[int, int]


class SharedBlock(NamedTuple):
    """One matrix between two gadgets, with each `(row, column)` at which it stands.

    `distances` has the numbers of wires between the two calls.
    """

    source: str
    target: str
    positions: list[Position]
    distances: set[int]


class Structure(NamedTuple):
    """The blocks into detectors, most frequent first, and the calls that can flip an observable.

    `note` says how the program was shortened, if it was.
    """

    calls: list[str]
    blocks: list[SharedBlock]
    observed: list[int]
    note: str

    @property
    def num_blocks(self) -> int:
        return sum(len(block.positions) for block in self.blocks)

    @property
    def span(self) -> int:
        return max((max(block.distances) for block in self.blocks), default=0)

    @property
    def bandwidth(self) -> int:
        return max((t - s for block in self.blocks for t, s in block.positions), default=0)


def block_structure(program: Program) -> Structure:
    """The structure of a closed program's model, or the error that says why it has none.

    >>> import edem_ref
    >>> structure = block_structure(edem_ref.load("repetition:3").program(rounds=20))
    >>> structure.span, len(structure.blocks[0].positions)
    (1, 20)
    """
    require_model(program, approximate_disjoint_errors=True)
    if program.unrolled_length <= MOST_CALLS:
        drawn, shown, note = program.with_observables, program.num_calls, ""
    else:
        drawn, shown, note = _excerpt(program)
    unrolled = unroll(drawn.lowered)
    gadgets = [site.gadget for site in unrolled.sites]
    contents = dense_contents(drawn) if is_small(drawn) else fast_contents(drawn)

    apart = distances(unrolled)
    shared: dict[Hashable, SharedBlock] = {}
    for (t, s), content in sorted(contents.items()):
        if t < len(gadgets):
            empty = SharedBlock(gadgets[s].name, gadgets[t].name, [], set())
            block = shared.setdefault((gadgets[s], gadgets[t], content), empty)
            block.positions.append((t, s))
            block.distances.add(apart[t, s])
    return Structure(
        [gadget.name for gadget in gadgets[:shown]],
        sorted(shared.values(), key=lambda block: -len(block.positions)),
        sorted(s for t, s in contents if t == len(gadgets)),
        note,
    )


def dense_contents(program: Program) -> Mapping[Position, Hashable]:
    """For each block that is not zero, a value that is equal where the blocks are."""
    dense_dem(program)  # It refuses a program with a random detector or observable.
    return {position: block.tobytes() for position, block in call_blocks(program).items()}


def fast_contents(program: Program) -> Mapping[Position, Hashable]:
    from edem_ref.fast.compact import block_grid

    grid = block_grid(program, approximate_disjoint_errors=True)
    return {
        (len(grid.calls) if t == "observables" else t, s): number
        for (t, s), number in grid.references.items()
    }


class _Enough(Exception):
    """There are more calls than are drawn."""


class _FirstCalls(Walk[Gadget, str]):
    """Collects `calls` on new names, and for each block that is open a call that discards it."""

    def __init__(self) -> None:
        self.calls, self.discards, self.cut_short = list[Call](), dict[str, Call](), False
        self._names, self._steps = (f"w{number}" for number in count()), count()

    def loop(self, node: Loop[Gadget], values: Sequence[str]) -> Sequence[str]:
        # Nested repeats of programs without gadgets would never end.
        if next(self._steps) > _MOST_STEPS:
            raise LimitError("the program has too many calls that call no gadget")
        self.cut_short |= node.count > _MOST_REPEATS
        return super().loop(Loop(node.body, min(node.count, _MOST_REPEATS)), values)

    def apply(self, node: Apply[Gadget], values: Sequence[str]) -> Sequence[str]:
        if len(self.calls) == MOST_CALLS:
            raise _Enough
        given = list(islice(self._names, len(node.operation.outputs)))
        self.calls.append(Call(node.operation, values, given))
        for block in values:
            del self.discards[block]
        for block, code in zip(given, node.operation.output_codes, strict=True):
            discard = Gadget("discard", "", inputs=[Port(code, range(code.qubits))], detectors=[])
            self.discards[block] = Call(discard, [block])
        return given


def _excerpt(program: Program) -> tuple[Program, int, str]:
    """The first calls with short repeats, closed by calls that discard the blocks still open."""
    walk, changes = _FirstCalls(), ["the observables are left out"]
    try:
        # One repetition more shows that a loop is too long.
        walk.through(with_repeats_up_to(program, _MOST_REPEATS + 1).lowered.plan.body, [])
    except _Enough:
        changes.insert(0, f"only the first {MOST_CALLS} calls are drawn")
    if walk.cut_short:
        changes.insert(0, f"each repeat is cut to {_MOST_REPEATS}")
    note = f"Shortened from {program.num_calls:,} calls: {', and '.join(changes)}"
    drawn = Program([*walk.calls, *walk.discards.values()], observables=(), name=program.name)
    return drawn, len(walk.calls), note
