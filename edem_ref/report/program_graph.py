"""Where the calls and the wires of a program stand in its picture, with time from left to right."""

from collections.abc import Sequence
from itertools import accumulate, count
from typing import NamedTuple

from edem_ref.gadgets.gadget import Gadget
from edem_ref.programs.calls import Call
from edem_ref.programs.program import Program

MOST_CALLS = 60
_LANE, _GAP, _LETTER, _LONGEST_LABEL = 46, 26, 7.3, 24


class Box(NamedTuple):
    """`inputs` and `outputs` have the height of each port. `faults` are marked on it."""

    call: Call
    label: str
    note: str
    x: int
    y: int
    width: int
    height: int
    inputs: list[int]
    outputs: list[int]
    faults: list[int]

    @property
    def kind(self) -> str:
        if self.call.condition:
            return "pauli"
        return "program" if isinstance(self.call.gadget, Program) else "gadget"

    @property
    def gadgets(self) -> list[Gadget]:
        callee = self.call.gadget
        return list(callee.gadget_counts) if isinstance(callee, Program) else [callee]


class Line(NamedTuple):
    block: str
    start: int
    stop: int
    y: int


class Graph(NamedTuple):
    """`left_out` counts the calls after the last box."""

    boxes: list[Box]
    lines: list[Line]
    width: int
    height: int
    left_out: int


class _Placed(NamedTuple):
    column: int
    inputs: list[int]
    outputs: list[int]
    lanes: range


def program_graph(program: Program, calls_of_faults: Sequence[int] = ()) -> Graph:
    """The program as it is written: a repeated call, or a call of a program, is one box.

    The faults of a logical error, each given by the number of its call, are numbered from 1.

    >>> import edem_ref
    >>> graph = program_graph(edem_ref.load("surface:3").program(rounds=1000))
    >>> [(box.label, box.note) for box in graph.boxes]
    [('prepare_z', ''), ('extract', '× 1,000'), ('measure_z', 'read0')]
    """
    calls = program.calls[:MOST_CALLS]
    places = _places(program, calls)
    faults = [[n for n, c in enumerate(calls_of_faults, 1) if c == t] for t in range(len(calls))]
    texts = [*map(_texts, calls, faults)]
    widths = [0] * (1 + max((place.column for place in places), default=-1))
    for place, own in zip(places, texts, strict=True):
        widths[place.column] = max(widths[place.column], 22 + int(_LETTER * max(map(len, own))))
    lefts = list(accumulate((w + _GAP for w in widths), initial=_GAP if program.inputs else 4))

    boxes, lines = [], []
    waiting = {block: (0, _middle(lane)) for lane, block in enumerate(program.inputs)}
    for call, place, (label, note), marks in zip(calls, places, texts, faults, strict=True):
        x, width = lefts[place.column], widths[place.column]
        inputs, outputs = list(map(_middle, place.inputs)), list(map(_middle, place.outputs))
        y, height = _LANE * place.lanes.start + 6, _LANE * len(place.lanes) - 12
        boxes.append(Box(call, label, note, x, y, width, height, inputs, outputs, marks))
        for block in call.inputs:
            start, level = waiting.pop(block)
            lines.append(Line(block, start, x, level))
        waiting |= {b: (x + width, level) for b, level in zip(call.outputs, outputs, strict=True)}
    lines += [Line(block, start, lefts[-1], level) for block, (start, level) in waiting.items()]
    lanes = max([len(program.inputs), *(place.lanes.stop for place in places)])
    return Graph(boxes, lines, lefts[-1], _LANE * lanes, len(program.calls) - len(calls))


def _places(program: Program, calls: tuple[Call, ...]) -> list[_Placed]:
    """A block keeps its lane, and a call takes the first column after all that it covers."""
    lane_of = {block: lane for lane, block in enumerate(program.inputs)}
    next_column: dict[int, int] = {}
    places = []
    for call in calls:
        taken = {block: lane_of.pop(block) for block in call.inputs}
        lane_of |= {block: taken[block] for block in call.outputs if block in taken}
        for block in call.outputs:
            if block not in lane_of:
                used = set(lane_of.values())
                freed = [lane for lane in taken.values() if lane not in used]
                lane_of[block] = freed[0] if freed else next(n for n in count() if n not in used)
        inputs, outputs = list(taken.values()), [lane_of[block] for block in call.outputs]
        own = inputs + outputs or [next(n for n in count() if n not in lane_of.values())]
        lanes = range(min(own), max(own) + 1)
        column = max(next_column.get(lane, 0) for lane in lanes)
        next_column |= dict.fromkeys(lanes, column + 1)
        places.append(_Placed(column, inputs, outputs, lanes))
    return places


def _middle(lane: int) -> int:
    return _LANE * lane + _LANE // 2


def _texts(call: Call, faults: Sequence[int]) -> tuple[str, str]:
    """The label of a box, and the note under it."""
    if condition := call.condition:
        when = str(condition.when)
        return _clipped(str(condition.pauli)), "" if when == "1" else _clipped(f"if {when}")
    repeats = "" if call.repeat == 1 else f"× {call.repeat:,}"
    note = f"{_clipped(call.name or '')} {repeats}".strip()
    if faults:
        marks = f"fault{'s' * (len(faults) > 1)} {', '.join(map(str, faults))}"
        note = f"{note}: {_clipped(marks)}".removeprefix(": ")
    return _clipped(call.gadget.name), note


def _clipped(name: str) -> str:
    return name if len(name) <= _LONGEST_LABEL else name[: _LONGEST_LABEL - 1] + "…"
