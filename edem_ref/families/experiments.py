"""The memory, Hadamard, CNOT and GHZ experiments of tab:edem-correctness."""

from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import Protocol

from edem_ref import limits
from edem_ref.families.layout import DUAL
from edem_ref.gadgets.code import Code
from edem_ref.gadgets.gadget import Gadget
from edem_ref.programs.calls import Call
from edem_ref.programs.observable import Observable, Term
from edem_ref.programs.program import Program


class NamedGadgets(Protocol):
    """An instruction set. `pitch` is how far apart the detectors of two blocks are drawn."""

    code: Code
    names: tuple[str, ...]
    pitch: int

    def __getitem__(self, name: str) -> Gadget: ...


class Experiments:
    """Closed programs over one instruction set, on blocks `q0`, `q1`, ... that lie side by side.

    The call that measures block `q0` is named `read0`, and so on.
    """

    def __init__(self, gadgets: NamedGadgets) -> None:
        self._gadgets = gadgets
        self._pitch = gadgets.pitch
        self._rounds_on: dict[int, Program] = {}

    def memory(self, rounds: int, basis: str) -> Program:
        calls = [*self._prepare(basis), self._rounds(1, rounds), *self._measure(basis)]
        return Program(calls, observables=self._parities([[0]]), name="memory")

    def hadamard(self, rounds: int, basis: str) -> Program:
        wait, gate = self._rounds(1, rounds), Call(self._gadgets["hadamard"], _blocks(1))
        calls = [*self._prepare(basis), wait, gate, wait, *self._measure(DUAL[basis])]
        return Program(calls, observables=self._parities([[0]]), name="hadamard")

    def cnot(self, rounds: int, basis: str) -> Program:
        wait, gate = self._rounds(2, rounds), Call(self._gadgets["cnot"], _blocks(2))
        calls = [*self._prepare(basis * 2), wait, gate, wait, *self._measure(basis * 2)]
        return Program(calls, observables=self._parities([[0], [1]]), name="cnot")

    def ghz(self, count: int, rounds: int, basis: str) -> Program:
        limits.QUBITS.check(count * self._gadgets.code.qubits, "the GHZ state has")
        wait, calls = self._rounds(count, rounds), self._prepare("X" + "Z" * (count - 1))
        for rung in pairwise(_blocks(count)):
            calls += [Call(self._gadgets["cnot"], rung), wait]
        calls += self._measure(basis * count)
        groups: Iterable[Sequence[int]] = pairwise(range(count)) if basis == "Z" else [range(count)]
        return Program(calls, observables=self._parities(groups), name=f"ghz:{count}")

    def _shift(self, number: int, count: int) -> tuple[int, int, int]:
        """On to the next block or, after the last one, back to the first and one step in time."""
        return (self._pitch, 0, 0) if number + 1 < count else (-number * self._pitch, 0, 1)

    def _prepare(self, bases: str) -> list[Call]:
        gadgets = [self._gadgets[f"prepare_{basis.lower()}"] for basis in bases]
        return [
            Call(gadgets[i], [], [block], shift=self._shift(i, len(bases)))
            for i, block in enumerate(_blocks(len(bases)))
        ]

    def _measure(self, bases: str) -> list[Call]:
        gadgets = [self._gadgets[f"measure_{basis.lower()}"] for basis in bases]
        return [
            Call(gadgets[i], [block], name=f"read{i}", shift=self._shift(i, len(bases)))
            for i, block in enumerate(_blocks(len(bases)))
        ]

    def _rounds(self, count: int, rounds: int) -> Call:
        """The blocks take turns, so that a detector never reaches back more than one turn."""
        extract, blocks = self._gadgets["extract"], _blocks(count)
        if count == 1:
            return Call(extract, blocks, repeat=rounds, shift=self._shift(0, 1))
        if count not in self._rounds_on:
            calls = [Call(extract, [b], shift=self._shift(i, count)) for i, b in enumerate(blocks)]
            self._rounds_on[count] = Program(
                calls, inputs=blocks, outputs=blocks, observables=[], name=f"round_on_{count}"
            )
        return Call(self._rounds_on[count], blocks, repeat=rounds)

    def _parities(self, groups: Iterable[Sequence[int]]) -> list[Observable]:
        """For each group of blocks and each logical qubit, the sum of their readouts."""
        return [
            Observable(tuple(Term(f"read{block}", logical) for block in group))
            for group in groups
            for logical in range(self._gadgets.code.num_logical)
        ]


def _blocks(count: int) -> list[str]:
    return [f"q{number}" for number in range(count)]
