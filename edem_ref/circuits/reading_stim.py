"""A `stim.Circuit` as a `Circuit`, with little work for each of many short instructions.

Names and targets come from Stim's text, which is much quicker to read than its one object for each
target. Arguments come from its objects, since the text has only six digits.
"""

import re

import stim

from edem_ref import limits
from edem_ref.circuits.instructions import (
    COMBINER,
    Circuit,
    Instruction,
    Layer,
    Repeat,
    Series,
    Target,
    Targets,
    forms_series,
)

# Consecutive lines with one name and tag, and the targets of one line.
_RUN = re.compile(r"^ *(([\w}]+)(?:\[([^\]]*)\])?).*(?:\n *\1(?![\w\[]).*)*", re.MULTILINE)
_TARGETS = re.compile(r" *[\w}]+(?:\[[^\]]*\])?(?:\([^)]*\))?(.*)\n?")
_TARGET = re.compile(r"(!?)([XYZ]?)([0-9]+)|(rec|sweep)\[-?([0-9]+)\]")
_ESCAPED = {r"\B": "\\", r"\C": "]", r"\n": "\n", r"\r": "\r"}


class TargetLists(dict[str, Targets]):
    """The targets for each text that Stim writes for some. A circuit repeats most of these."""

    def __init__(self) -> None:
        self._target = _SingleTargets().__getitem__

    def __missing__(self, text: str) -> Targets:
        targets = self[text] = tuple(map(self._target, text.replace("*", " * ").split()))
        return targets


class _SingleTargets(dict[str, int | Target]):
    def __missing__(self, word: str) -> int | Target:
        target = self[word] = int(word) if word.isdigit() else _target(word)
        return target


def _target(word: str) -> Target:
    if not (parts := _TARGET.match(word)):
        return COMBINER
    inverted, letter, qubit, kind, bit = parts.groups()
    return Target(kind, int(bit)) if kind else Target(letter, int(qubit), bool(inverted))


def from_instruction(given: stim.CircuitInstruction, line: int, known: TargetLists) -> Instruction:
    (targets,) = _TARGETS.findall(str(given))
    return Instruction(given.name, known[targets], tuple(given.gate_args_copy()), given.tag, line)


def from_stim(circuit: stim.Circuit) -> Circuit:
    # This comes first, as Stim's writer sets no limit to the nesting.
    arguments = _arguments(circuit, depth=0)
    known, end = TargetLists(), 0
    layers: list[Layer] = []
    open_blocks: list[tuple[list[Layer], int, str]] = []
    for run in _RUN.finditer(str(circuit)):
        name, texts = run[2], _TARGETS.findall(run[0])
        tag = re.sub(r"\\.", lambda found: _ESCAPED[found[0]], run[3]) if run[3] else ""
        start, end = end, end + len(texts)
        if name == "REPEAT":
            for text in texts:
                open_blocks.append((layers, int(text.rstrip("{")), tag))
                layers = []
        elif name == "}":
            for _ in texts:
                outer, count, tag = open_blocks.pop()
                outer.append(Repeat(count, Circuit.of_layers(layers), tag))
                layers = outer
        else:
            targets = tuple(map(known.__getitem__, texts))
            layers += _layers(name, targets, tuple(arguments[start:end]), tag)
    return Circuit.of_layers(layers)


def _arguments(circuit: stim.Circuit, depth: int) -> list[tuple[float, ...]]:
    """For each line of the circuit's text that is not blank."""
    limits.NESTING.check(depth, "the circuit reaches")
    found: list[tuple[float, ...]] = []
    for item in map(circuit.__getitem__, range(len(circuit))):
        if type(item) is stim.CircuitInstruction:
            found.append(tuple(item.gate_args_copy()))
        else:
            found += [(), *_arguments(item.body_copy(), depth + 1), ()]
    return found


def _layers(
    name: str, targets: tuple[Targets, ...], arguments: tuple[tuple[float, ...], ...], tag: str
) -> list[Layer]:
    if forms_series(name, arguments, tag):
        return [Series(name, targets, arguments, (0,) * len(targets))]
    return [Instruction(name, *own, tag) for own in zip(targets, arguments, strict=True)]
