"""Reading any valid detector error model in Stim's format, unrolled or with its loops kept.

Blocks are split and unrolled here, within the limits. Stim sees only the lines between them.
"""

import re
from array import array
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import stim
from numpy.typing import NDArray
from scipy.sparse import csc_matrix

from edem_ref import limits
from edem_ref.errors import InputError, read_from
from edem_ref.files.text import PathLike, read_text, source_name
from edem_ref.programs.dem import Dem

_TAG_OR_COMMENT = re.compile(r"\[(?<=[a-zA-Z]{5}\[)[^\]\n]*\]|#[^\n]*")
_BRACE = re.compile(r"repeat[ \t]+([0-9]{1,19})[ \t]*\{|\}", re.IGNORECASE)
_UNEXPECTED = re.compile(r"[^\w\t\n ().,^+-]", re.ASCII)
# With this many detectors, twice a number still fits in 64 bits.
_MOST_NUMBERS = 1 << 61

Integers = NDArray[np.int64]


class Loop(NamedTuple):
    """Each iteration has its detectors `stride` after those of the one before."""

    iterations: int
    stride: int


class Batch(NamedTuple):
    """Mechanisms as they run first, their line numbers, and the loops around them from outside."""

    model: Dem
    lines: Integers
    loops: tuple[Loop, ...] = ()


def _integers() -> "array[int]":
    return array("q")


@dataclass
class _Lines:
    """Mechanisms between two braces. Detector `d` is the target `2d`, observable `k` is `2k+1`.

    `joints` has the position in `targets` of each `^`.
    """

    priors: "array[float]" = field(default_factory=lambda: array("d"))
    weights: "array[int]" = field(default_factory=_integers)
    targets: "array[int]" = field(default_factory=_integers)
    numbers: "array[int]" = field(default_factory=_integers)
    joints: "array[int]" = field(default_factory=_integers)


@dataclass
class _Block:
    """A `repeat` block, or the whole model. The sizes are those of one repetition."""

    count: int = 1
    line: int = 0
    # Each part comes with the detector shift at its start.
    parts: list[tuple[int, "_Lines | _Block"]] = field(default_factory=list)
    shift: int = 0
    size: int = 0
    detectors: int = 0
    observables: int = 0


def read_dem(path: PathLike) -> Dem:
    """The model in a file, or on standard input for "-"."""
    with read_from(source_name(path)):
        return parse_dem(read_text(path))


def parse_dem(text: str) -> Dem:
    """One column for each `error` that runs, unmerged. Targets that are named twice cancel.

    >>> parse_dem("repeat 2 {\\n ERROR[tag](0.1) d0 D1 ^ D1 L0\\n shift_detectors 3\\n}")
    <Dem: 2 mechanisms, 5 detectors, 1 observables>
    """
    return WrittenDem(text).unrolled()


class WrittenDem:
    """A model as it is written, with its `repeat` blocks and its `^` parts.

    `size` is the number of its mechanisms and their targets, if it were unrolled.
    """

    def __init__(self, text: str) -> None:
        self._whole = _read_blocks(_TAG_OR_COMMENT.sub("", re.sub(r"\r\n?", "\n", text)))
        self.num_detectors, self.num_observables = self._whole.detectors, self._whole.observables
        self.size = self._whole.size

    def unrolled(self) -> Dem:
        limits.TARGETS.check(self.size, "unrolled, the model has")
        return self._model(*_unrolled(self._whole))

    def batches(self, *, parts: bool = False) -> list[Batch]:
        """The mechanisms between each two braces or, with `parts`, a column for each `^` part.

        >>> model = WrittenDem("repeat 9 {\\nerror(0.1) D0 ^ D1\\nshift_detectors 2\\n}")
        >>> (batch,) = model.batches(parts=True)
        >>> batch.model.num_errors, batch.lines.tolist(), batch.loops
        (2, [2, 2], (Loop(iterations=9, stride=2),))
        """
        batches = []
        for lines, shift, loops in _in_loops(self._whole, 0, ()):
            priors, weights, targets = _unrolled(lines)
            owners = np.arange(len(priors))
            if parts:
                ends = np.cumsum(weights)
                joints = np.array(lines.joints)
                owners = np.sort(np.append(owners, np.searchsorted(ends, joints, "right")))
                weights = np.diff(np.sort(np.append(ends, joints)), prepend=0)
            model = self._model(priors[owners], weights, _shifted(targets, shift))
            batches.append(Batch(model, np.array(lines.numbers)[owners], loops))
        return batches

    def _model(self, priors: NDArray[np.float64], weights: Integers, targets: Integers) -> Dem:
        columns = np.repeat(np.arange(len(priors)), weights)

        def matrix(kind: int, rows: int) -> csc_matrix:
            chosen = targets % 2 == kind
            ends = np.cumsum(np.bincount(columns[chosen], minlength=len(priors)))
            entries = np.ones(chosen.sum(), np.uint8), targets[chosen] // 2, np.append(0, ends)
            return csc_matrix(entries, shape=(rows, len(priors)))

        return Dem(matrix(0, self.num_detectors), matrix(1, self.num_observables), priors)


def _read_blocks(text: str) -> _Block:
    blocks, start, line = [_Block()], 0, 1
    for brace in _BRACE.finditer(text):
        lines = text[start : brace.start()]
        _read_lines(lines, line, blocks[-1])
        start, line = brace.end(), line + lines.count("\n")
        if lines.rpartition("\n")[2].strip():
            raise InputError(f"{brace[0]!r} must start its line", line=line)
        if brace[1]:
            limits.NESTING.check(len(blocks), f"line {line} reaches")
            blocks.append(_Block(int(brace[1]), line))
        elif len(blocks) == 1:
            raise InputError("this '}' closes no repeat block", line=line)
        else:
            _add_block(blocks.pop(), blocks[-1])
    _read_lines(text[start:], line, blocks[-1])
    if len(blocks) > 1:
        raise InputError("this repeat block is never closed", line=blocks[-1].line)
    return blocks[0]


def _add_block(inner: _Block, outer: _Block) -> None:
    if inner.count and inner.detectors:
        last = outer.shift + (inner.count - 1) * inner.shift
        outer.detectors = _numbered(max(outer.detectors, last + inner.detectors), inner.line)
    if inner.count and inner.size:
        outer.parts.append((outer.shift, inner))
    outer.observables = max(outer.observables, inner.observables)
    outer.size += inner.count * inner.size
    outer.shift = _numbered(outer.shift + inner.count * inner.shift, inner.line)


def _numbered(count: int, line: int | None = None) -> int:
    if count > _MOST_NUMBERS:
        raise InputError("the detector numbers grow past 2^61", line=line)
    return count


def _read_lines(text: str, first_line: int, block: _Block) -> None:
    if not text.strip():
        return
    lines = _Lines()
    numbers = (n for n, line in enumerate(text.split("\n"), start=first_line) if line.strip())
    instructions = _in_standard_form(text, first_line).splitlines()
    for line, instruction in zip(numbers, instructions, strict=True):
        head, _, rest = instruction.partition(")" if "(" in instruction else " ")
        if head.startswith("shift"):
            block.shift = _numbered(block.shift + sum(map(int, rest.split())))
            continue
        targets = []
        for word in rest.split():
            if word[0] == "D":
                number = block.shift + int(word[1:])
                targets.append(2 * number)
                if number >= block.detectors:
                    block.detectors = _numbered(number + 1)
            elif word[0] == "L":
                targets.append(2 * int(word[1:]) + 1)
                block.observables = max(block.observables, int(word[1:]) + 1)
            else:
                lines.joints.append(len(lines.targets) + len(targets))
        if head.startswith("error"):
            lines.priors.append(float(head[len("error(") :]))
            lines.weights.append(len(targets))
            lines.targets.extend(targets)
            lines.numbers.append(line)
    block.size += len(lines.priors) + len(lines.targets)
    block.parts.append((0, lines))


def _in_standard_form(text: str, first_line: int) -> str:
    """The lines as Stim writes them, which is with every digit of a probability."""
    if odd := _UNEXPECTED.search(text):
        line = first_line + text.count("\n", 0, odd.start())
        raise InputError(f"unexpected character {odd[0]!r} in a detector error model", line=line)
    try:
        return str(stim.DetectorErrorModel(text + "\n"))
    except (ValueError, IndexError) as error:
        lines = text.split("\n")
        if len(lines) > 1:
            # Stim does not say which line it refuses, but it refuses the half with that line too.
            half = len(lines) // 2
            _in_standard_form("\n".join(lines[:half]), first_line)
            _in_standard_form("\n".join(lines[half:]), first_line + half)
        reason = str(error).split("\n")[0][:200]
        raise InputError(f"not a detector error model: {reason}", line=first_line) from None


def _in_loops(
    block: _Block, shift: int, loops: tuple[Loop, ...]
) -> Iterator[tuple[_Lines, int, tuple[Loop, ...]]]:
    for start, part in block.parts:
        if isinstance(part, _Block):
            yield from _in_loops(part, shift + start, (*loops, Loop(part.count, part.shift)))
        elif part.priors:
            yield part, shift, loops


def _shifted(targets: Integers, shift: int) -> Integers:
    return targets + 2 * shift * (1 - targets % 2)


def _unrolled(part: _Lines | _Block) -> tuple[NDArray[np.float64], Integers, Integers]:
    """The probability and the number of targets of each mechanism, and all their targets."""
    if isinstance(part, _Lines):
        return np.array(part.priors), np.array(part.weights), np.array(part.targets)
    pieces = [_unrolled(_Lines())]
    for shift, inner in part.parts:
        priors, weights, targets = _unrolled(inner)
        pieces.append((priors, weights, _shifted(targets, shift)))
    priors, weights, targets = map(np.concatenate, zip(*pieces, strict=True))
    moved = targets + np.outer(2 * part.shift * np.arange(part.count), 1 - targets % 2)
    return np.tile(priors, part.count), np.tile(weights, part.count), moved.ravel()
