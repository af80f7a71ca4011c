"""Giving each detector to the piece of its last measurement, wherever the file declares it.

Annotating tools declare all detectors at the end. Left there, each would be open at every cut
after its measurements, and no window would see it in time.
"""

from bisect import bisect
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, chain, groupby
from typing import NamedTuple

from edem_ref.cutting.pieces import Loop, Piece
from edem_ref.gadgets.definition import Coordinates
from edem_ref.programs.coordinates import add_shifts, without_shift

# All loops together are unrolled for late detectors only up to this many times the file's size.
_MOST_GROWTH = 100

Item = Piece | Loop


class _Detector(NamedTuple):
    """`number` counts the detectors of some consecutive pieces, as they were declared."""

    number: int
    outcomes: frozenset[int]
    coordinates: Coordinates
    line: int
    tag: str


@dataclass
class _Room:
    """How many more instructions and targets may be written out."""

    left: int

    def take(self, size: int) -> bool:
        if fits := size <= self.left:
            self.left -= size
        return fits


def with_early_detectors(items: Sequence[Item], file_size: int) -> list[Item]:
    """A detector does not leave the iteration that declares it, nor pass a loop that stays one.

    A loop is unrolled as far as later detectors end in it, if there is room for that.
    """
    return _with_early(items, _Room(_MOST_GROWTH * file_size))


def _with_early(items: Sequence[Item], room: _Room) -> list[Item]:
    result: list[Item] = []
    for is_loop, group in groupby(_unrolled(items, room)[::-1], lambda i: isinstance(i, Loop)):
        own = list(group)
        if is_loop:
            loops = (loop for loop in own if isinstance(loop, Loop))
            result += [replace(loop, body=_with_early(loop.body, room)) for loop in loops]
        else:
            result += _moved([piece for piece in own if isinstance(piece, Piece)])
    return result


def _size(item: Item) -> int:
    if isinstance(item, Piece):
        return 1 + item.content.body.size + len(item.content.detectors)
    return item.count * sum(map(_size, item.body))


def _unrolled(items: Sequence[Item], room: _Room) -> list[Item]:
    """The items, last first, with the iterations written out that later detectors must reach."""
    result: list[Item] = []
    # The detectors of a copy need no unrolling, and its room is taken already.
    waiting = [(item, True) for item in items]
    # Outcomes count from the first item. No detector after `end` ends before `reach`.
    end = reach = sum(item.num_outcomes for item in items)
    while waiting:
        item, original = waiting.pop()
        start = end - item.num_outcomes
        if isinstance(item, Loop) and reach < end:
            needed = item.count if reach < start else -((reach - end) * item.count // (end - start))
            if not original or room.take(needed * sum(map(_size, item.body))):
                if needed < item.count:
                    waiting.append((replace(item, count=item.count - needed), original))
                waiting += [(inner, False) for inner in item.body] * needed
                continue
            reach = start
        elif isinstance(item, Piece) and original:
            last = (start + max(detector) for detector in item.content.detectors if detector)
            reach = min([reach, *(outcome for outcome in last if outcome >= 0)])
        result.append(item)
        end, reach = start, min(reach, start)
    return result


def _moved(pieces: Sequence[Piece]) -> Sequence[Piece]:
    """Consecutive pieces, with their detectors moved. A piece that had nothing else is dropped."""
    starts = list(accumulate((piece.num_outcomes for piece in pieces), initial=0))
    homes = list(_homes(pieces, starts))
    if all(home == place for place, own in enumerate(homes) for home in own):
        return pieces
    shifts = [(), *accumulate((piece.shift for piece in pieces), add_shifts)]
    taken: list[list[_Detector]] = [[] for _ in pieces]
    number = 0
    for place, (piece, own) in enumerate(zip(pieces, homes, strict=True)):
        declared = piece.content.detectors, piece.coordinates, piece.detector_lines, piece.tags
        for home, outcomes, at, line, tag in zip(own, *declared, strict=True):
            outcomes = frozenset([m + starts[place] - starts[home] for m in outcomes])
            if at and shifts[home] != shifts[place]:
                at = without_shift(add_shifts(at, shifts[place])[: len(at)], shifts[home])
            taken[home].append(_Detector(number, outcomes, at, line, tag))
            number += 1
    in_order = all(d.number == position for position, d in enumerate(chain(*taken)))
    result, position = [], 0
    for piece, detectors in zip(pieces, taken, strict=True):
        if detectors or piece.content.body.layers or piece.content.observables or piece.shift:
            moves = tuple(d.number - p for p, d in enumerate(detectors, start=position))
            result.append(_declaring(piece, detectors, None if in_order else moves))
        position += len(detectors)
    return result


def _homes(pieces: Sequence[Piece], starts: Sequence[int]) -> Iterator[list[int]]:
    """For each piece, where its detectors go. One without outcomes follows the one before it."""
    home = 0
    for piece, start in zip(pieces, starts, strict=False):
        own = []
        for outcomes in piece.content.detectors:
            if outcomes:
                home = max(bisect(starts, start + max(outcomes)) - 1, 0)
            own.append(home)
        yield own


def _declaring(piece: Piece, own: Sequence[_Detector], moves: tuple[int, ...] | None) -> Piece:
    return replace(
        piece,
        content=replace(piece.content, detectors=tuple(d.outcomes for d in own)),
        coordinates=tuple(d.coordinates for d in own),
        detector_lines=tuple(d.line for d in own),
        tags=tuple(d.tag for d in own),
        moves=moves,
    )
