"""A program as a tree of four kinds of node, and the walk through it in either direction.

A node takes some code blocks and gives some, in the order of its ports. Logical outcomes are summed
in numbered *registers*. The first ones are the plan's observables. Each of the others holds the
condition of a Pauli, which empties it.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Generic, NamedTuple, TypeAlias, TypeVar

from edem_ref.core.codes import Presentation
from edem_ref.core.pauli import Pauli

# An `Operation`, or whatever stands for one until it is needed.
Op = TypeVar("Op")
Value = TypeVar("Value")

# Bit r of `taps[k]` says that logical outcome k is added to register r.
Taps = Mapping[int, int]


@dataclass(frozen=True, eq=False)
class Apply(Generic[Op]):
    """One call of an operation."""

    operation: Op
    taps: Taps


@dataclass(frozen=True, eq=False)
class AddPauli:
    """A logical Pauli joins the frame of one block, if a register and the constant sum to 1."""

    code: Presentation
    pauli: Pauli
    register: int
    constant: int


class Step(NamedTuple, Generic[Op]):
    """A node, and the places from which it takes its blocks and at which it leaves them."""

    node: "Node[Op]"
    inputs: tuple[int, ...]
    outputs: tuple[int, ...]


@dataclass(frozen=True, eq=False)
class Serial(Generic[Op]):
    """Steps in causal order. They number their places among themselves."""

    steps: tuple[Step[Op], ...]
    inputs: tuple[int, ...]
    outputs: tuple[int, ...]


@dataclass(frozen=True, eq=False)
class Loop(Generic[Op]):
    """The body, `count` times. Each of its outputs feeds the input of the same number."""

    body: "Node[Op]"
    count: int


Node: TypeAlias = Apply[Op] | AddPauli | Serial[Op] | Loop[Op]


@dataclass(frozen=True, eq=False)
class Plan(Generic[Op]):
    """Bit k of `constants` is added to observable k."""

    body: Serial[Op]
    input_codes: tuple[Presentation, ...]
    output_codes: tuple[Presentation, ...]
    num_observables: int
    constants: int


class Walk(ABC, Generic[Op, Value]):
    """Carries a value on each block through a plan: from inputs to outputs, or `backwards`."""

    backwards = False

    def through(self, node: Node[Op], values: Sequence[Value]) -> Sequence[Value]:
        match node:
            case Apply():
                return self.apply(node, values)
            case AddPauli():
                return [self.add_pauli(node, *values)]
            case Serial():
                return self.serial(node, values)
            case Loop():
                return self.loop(node, values)

    @abstractmethod
    def apply(self, node: Apply[Op], values: Sequence[Value]) -> Sequence[Value]: ...

    def add_pauli(self, node: AddPauli, value: Value) -> Value:
        """Only a walk that follows frames sees it."""
        return value

    def serial(self, node: Serial[Op], values: Sequence[Value]) -> Sequence[Value]:
        way = -1 if self.backwards else 1
        start, end = (node.inputs, node.outputs)[::way]
        live = dict(zip(start, values, strict=True))
        for step in node.steps[::way]:
            taken, given = (step.inputs, step.outputs)[::way]
            found = self.through(step.node, [live.pop(place) for place in taken])
            live.update(zip(given, found, strict=True))
        return [live[place] for place in end]

    def loop(self, node: Loop[Op], values: Sequence[Value]) -> Sequence[Value]:
        for _ in range(node.count):
            values = self.through(node.body, values)
        return values
