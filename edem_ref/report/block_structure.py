"""Which calls' faults flip which calls' detectors, and which of these blocks are equal."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from itertools import count, islice
from typing import NamedTuple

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


def _excerpt(program: Program) -> tuple[Program, int, str]:
    """The first calls with short repeats, closed by calls that discard the blocks still open."""
    names = (f"w{number}" for number in count())
    waiting: dict[str, Call] = {}
    steps, cut_short = count(), False

    def walk(inner: Program, inputs: Sequence[str], outputs: list[str]) -> Iterator[Call]:
        nonlocal cut_short
        live = dict(zip(inner.inputs, inputs, strict=True))
        for call in inner.calls:
            cut_short |= call.repeat > _MOST_REPEATS
            for _ in range(min(call.repeat, _MOST_REPEATS)):
                # Nested repeats of programs without gadgets would never yield.
                if next(steps) > _MOST_STEPS:
                    raise LimitError("the program has too many calls that call no gadget")
                taken, given = [live.pop(block) for block in call.inputs], list[str]()
                if isinstance(call.gadget, Program):
                    yield from walk(call.gadget, taken, given)
                else:
                    given += islice(names, len(call.outputs))
                    yield Call(call.gadget, taken, given)
                live.update(zip(call.outputs, given, strict=True))
        outputs += [live[block] for block in inner.outputs]

    remaining = walk(program, (), [])
    calls = list(islice(remaining, MOST_CALLS))
    for call in calls:
        for block in call.inputs:
            del waiting[block]
        for block, code in zip(call.outputs, call.gadget.output_codes, strict=True):
            discard = Gadget("discard", "", inputs=[Port(code, range(code.qubits))], detectors=[])
            waiting[block] = Call(discard, [block])
    changes = [f"each repeat is cut to {_MOST_REPEATS}"] if cut_short else []
    changes += [f"only the first {MOST_CALLS} calls are drawn"] if next(remaining, None) else []
    note = f"Shortened from {program.num_calls:,} calls: " + ", and ".join(
        [*changes, "the observables are left out"]
    )
    return Program([*calls, *waiting.values()], observables=(), name=program.name), len(calls), note
