"""Circuits as they are written: Stim instructions and REPEAT blocks."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain, groupby
from typing import NamedTuple

import stim

from edem_ref import limits

GATES = stim.gate_data()
ANNOTATIONS = frozenset({"DETECTOR", "OBSERVABLE_INCLUDE", "QUBIT_COORDS", "SHIFT_COORDS", "TICK"})
HERALDED = frozenset({"HERALDED_ERASE", "HERALDED_PAULI_CHANNEL_1"})
WITH_OUTCOMES = frozenset(name for name, gate in GATES.items() if gate.produces_measurements)
MEASUREMENTS = WITH_OUTCOMES - HERALDED - {"MPAD"}
NOISE = frozenset(name for name, gate in GATES.items() if gate.is_noisy_gate) - MEASUREMENTS
RESETS = frozenset(name for name, gate in GATES.items() if gate.is_reset)
PAIRWISE = frozenset(name for name, gate in GATES.items() if gate.is_two_qubit_gate)
PRODUCTS = frozenset({"MPP", "SPP", "SPP_DAG"})
CORRELATED = frozenset({"E", "ELSE_CORRELATED_ERROR"})
_ONLY_QUBITS = NOISE - CORRELATED - HERALDED | {"H", "R", "RX", "QUBIT_COORDS"}

# For each gate that takes a classical control: where the control may stand, and the Pauli that
# it then applies to the other target.
CONTROLLED = {
    "CX": {0: "X"},
    "CY": {0: "Y"},
    "CZ": {0: "Z", 1: "Z"},
    "XCZ": {1: "X"},
    "YCZ": {1: "Y"},
}


class Target(NamedTuple):
    """A target other than a plain qubit number.

    `kind` is "X", "Y" or "Z" for a Pauli factor, "" for an inverted qubit, "*" for a combiner,
    "sweep" for a sweep bit, and "rec" for the outcome `value` places back.
    """

    kind: str
    value: int = 0
    inverted: bool = False

    @property
    def on_qubit(self) -> bool:
        return self.kind in ("", "X", "Y", "Z")

    def __str__(self) -> str:
        if self.on_qubit:
            return f"{'!' * self.inverted}{self.kind}{self.value}"
        return {"rec": f"rec[-{self.value}]", "sweep": f"sweep[{self.value}]", "*": "*"}[self.kind]


COMBINER = Target("*")
Targets = tuple[int | Target, ...]


def as_target(target: int | Target) -> Target:
    return Target("", target) if isinstance(target, int) else target


@dataclass(frozen=True)
class Instruction:
    """One line of Stim text, under the gate's main name. `line` is 0 where it is not known."""

    name: str
    targets: Targets = ()
    arguments: tuple[float, ...] = ()
    tag: str = ""
    line: int = field(default=0, compare=False)

    @cached_property
    def plain(self) -> bool:
        """Whether every target is a bare number."""
        return self.name in _ONLY_QUBITS or Target not in set(map(type, self.targets))

    @cached_property
    def groups(self) -> list[tuple[Target, ...]]:
        """The targets of each application of the gate, in order and without combiners."""
        targets = [as_target(target) for target in self.targets]
        if self.name in PRODUCTS:
            products: list[list[Target]] = []
            for before, target in zip([None, *targets], targets, strict=False):
                if before == COMBINER:
                    products[-1].append(target)
                elif target != COMBINER:
                    products.append([target])
            return [tuple(product) for product in products]
        if self.name in CORRELATED or self.name in ANNOTATIONS:
            return [tuple(target for target in targets if target != COMBINER)]
        if self.name in PAIRWISE:
            return list(zip(targets[::2], targets[1::2], strict=True))
        return [(target,) for target in targets]

    def with_groups(self, groups: Iterable[Sequence[Target]]) -> "Instruction":
        """The same gate with other `groups`."""
        targets: list[int | Target] = []
        for group in groups:
            for position, target in enumerate(group):
                targets += [COMBINER] if position and self.name in PRODUCTS else []
                targets.append(target if target.kind or target.inverted else target.value)
        return replace(self, targets=tuple(targets))

    @property
    def size(self) -> int:
        """What the limits count: the instruction, and each of its targets."""
        return 1 + len(self.targets)

    @property
    def num_outcomes(self) -> int:
        if self.name not in WITH_OUTCOMES:
            return 0
        if self.name == "MPP":
            return len(self.groups)
        return len(self.targets) // (2 if self.name in PAIRWISE else 1)

    @property
    def qubits(self) -> Sequence[int]:
        if self.name == "MPAD":
            return ()
        if self.plain:
            return self.targets  # type: ignore[return-value]
        on_qubits = (t for t in self.targets if isinstance(t, int) or t.on_qubit)
        return [t if isinstance(t, int) else t.value for t in on_qubits]

    @property
    def lookbacks(self) -> list[int]:
        """The `k` of each target `rec[-k]`."""
        if self.plain:
            return []
        return [t.value for t in self.targets if isinstance(t, Target) and t.kind == "rec"]

    def moved(self, qubits: Mapping[int, int]) -> "Instruction":
        """The same instruction with each qubit `q` renamed to `qubits[q]`."""
        if self.name == "MPAD":
            return self
        if self.plain:
            return replace(self, targets=tuple(map(qubits.__getitem__, self.qubits)))

        def renamed(target: int | Target) -> int | Target:
            if isinstance(target, int):
                return qubits[target]
            return target._replace(value=qubits[target.value]) if target.on_qubit else target

        return replace(self, targets=tuple(map(renamed, self.targets)))


@dataclass(frozen=True)
class Series:
    """Consecutive instructions of one name, with an entry in each field for each of them.

    Files have thousands of detectors in a row, and those fitted to a device have a line for each
    noise location. What must be quick takes such lines together, and never makes their objects.
    """

    name: str
    targets: tuple[Targets, ...]
    arguments: tuple[tuple[float, ...], ...]
    lines: tuple[int, ...] = field(compare=False)

    @cached_property
    def items(self) -> list[Instruction]:
        fields = zip(self.targets, self.arguments, self.lines, strict=True)
        return [Instruction(self.name, targets, own, "", line) for targets, own, line in fields]

    @property
    def first(self) -> Instruction:
        return Instruction(self.name, self.targets[0], self.arguments[0], "", self.lines[0])

    @cached_property
    def joined(self) -> Instruction:
        """One instruction with all the targets, and no arguments."""
        return Instruction(self.name, tuple(chain.from_iterable(self.targets)))

    @property
    def size(self) -> int:
        return len(self.targets) + len(self.joined.targets)

    @property
    def num_outcomes(self) -> int:
        return 0

    @property
    def qubits(self) -> Sequence[int]:
        return () if self.name == "DETECTOR" else self.joined.targets  # type: ignore[return-value]


def forms_series(name: str, arguments: Sequence[tuple[float, ...]], tag: str) -> bool:
    """Whether such instructions are kept as a `Series`. Its noise is always independent faults."""
    if tag or len(arguments) < 2:
        return False
    if name in ("X_ERROR", "Y_ERROR", "Z_ERROR", "DEPOLARIZE1", "DEPOLARIZE2"):
        return max(arguments) <= (0.5,)
    return name in ("DETECTOR", "QUBIT_COORDS")


@dataclass(frozen=True)
class Repeat:
    count: int
    body: "Circuit"
    tag: str = ""
    line: int = field(default=0, compare=False)


Layer = Instruction | Series | Repeat


def as_layers(items: Iterable[Instruction | Repeat]) -> Iterator[Layer]:
    """With a `Series` wherever instructions form one."""
    for kind, group in groupby(items, lambda i: isinstance(i, Instruction) and (i.name, i.tag)):
        own = list(group)
        lines = [item for item in own if isinstance(item, Instruction)]
        arguments = tuple(i.arguments for i in lines)
        if isinstance(kind, tuple) and forms_series(kind[0], arguments, kind[1]):
            targets = tuple(i.targets for i in lines)
            yield Series(kind[0], targets, arguments, tuple(i.line for i in lines))
        else:
            yield from own


class Circuit:
    """A list of instructions and REPEAT blocks, which does not change.

    `layers` is the same list as `items`, where a `Series` may stand for several instructions.
    """

    def __init__(self, items: Iterable[Instruction | Repeat] = ()) -> None:
        self.items = tuple(items)
        self.layers: tuple[Layer, ...] = self.items

    @staticmethod
    def of_layers(layers: Iterable[Layer]) -> "Circuit":
        circuit = Circuit.__new__(Circuit)
        circuit.layers = tuple(layers)
        return circuit

    @cached_property
    def items(self) -> tuple[Instruction | Repeat, ...]:
        lists = (i.items if isinstance(i, Series) else [i] for i in self.layers)
        return tuple(item for own in lists for item in own)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Circuit) or hash(self) != hash(other):
            return False
        return self.layers == other.layers or self.items == other.items

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def _hash(self) -> int:
        """Of some numbers, which are the same in each process and however lines are grouped."""
        numbers: list[object] = [self.size]
        arguments: list[object] = []
        for layer in self.written_layers():
            if layer.name not in NOISE and layer.name not in ANNOTATIONS:
                numbers += layer.qubits[:8]
            arguments += layer.arguments if isinstance(layer, Series) else [layer.arguments]
        return hash((tuple(numbers), tuple(arguments)))

    def __repr__(self) -> str:
        return f"Circuit(items={self.items!r})"

    @cached_property
    def skeleton(self) -> "Circuit":
        """With 0 for each probability, and each series joined. Only for comparing circuits."""

        def bare(layer: Layer) -> Instruction | Repeat:
            if isinstance(layer, Repeat):
                return replace(layer, body=layer.body.skeleton)
            if isinstance(layer, Series):
                return layer.joined
            if layer.name in ANNOTATIONS or not layer.arguments:
                return layer
            return Instruction(layer.name, layer.targets, () if layer.name in NOISE else (0.0,))

        return Circuit(map(bare, self.layers))

    def written_layers(self) -> Iterator[Instruction | Series]:
        """Like `instructions`, with each series left whole."""
        for layer in self.layers:
            if isinstance(layer, Repeat):
                yield from layer.body.written_layers()
            else:
                yield layer

    def lone_instructions(self) -> Iterator[Instruction]:
        """Those of `instructions` that are in no series, such as all gates and measurements."""
        return (layer for layer in self.written_layers() if isinstance(layer, Instruction))

    def instructions(self) -> Iterator[Instruction]:
        """Each instruction as it is written, so the body of a loop once."""
        for item in self.items:
            if isinstance(item, Repeat):
                yield from item.body.instructions()
            else:
                yield item

    def unrolled(self) -> list[Instruction]:
        """Each instruction as often as it runs."""
        return list(Circuit.of_layers(self.unrolled_layers()).instructions())

    def unrolled_layers(self) -> list[Instruction | Series]:
        advice = "make the loop a repeated call, as `--cut rounds` does, and use `dem --fold-loops`"
        limits.TARGETS.check(self.size, "unrolled, the circuit has", advice)
        result: list[Instruction | Series] = []
        for layer in self.layers:
            if not isinstance(layer, Repeat):
                result.append(layer)
            elif layer.body.size:
                result += layer.body.unrolled_layers() * layer.count
        return result

    @cached_property
    def size(self) -> int:
        """The number of instructions and targets after unrolling."""
        return sum(
            item.count * item.body.size if isinstance(item, Repeat) else item.size
            for item in self.layers
        )

    @property
    def written_size(self) -> int:
        """The same number with the body of each loop counted once."""
        return sum(layer.size for layer in self.written_layers())

    @cached_property
    def num_outcomes(self) -> int:
        return sum(
            item.count * item.body.num_outcomes if isinstance(item, Repeat) else item.num_outcomes
            for item in self.layers
        )

    @property
    def has_sweep_bits(self) -> bool:
        targets = (t for i in self.lone_instructions() if not i.plain for t in i.targets)
        return any(isinstance(target, Target) and target.kind == "sweep" for target in targets)

    @property
    def has_pauli_targets(self) -> bool:
        """Whether an observable includes a Pauli, which nothing measures."""
        return any(i.name == "OBSERVABLE_INCLUDE" and i.qubits for i in self.lone_instructions())

    @cached_property
    def num_detectors(self) -> int:
        return sum(
            item.count * item.body.num_detectors
            if isinstance(item, Repeat)
            else (item.name == "DETECTOR") * (len(item.targets) if isinstance(item, Series) else 1)
            for item in self.layers
        )

    @cached_property
    def num_observables(self) -> int:
        included = (i for i in self.lone_instructions() if i.name == "OBSERVABLE_INCLUDE")
        return max((int(instruction.arguments[0]) + 1 for instruction in included), default=0)

    @cached_property
    def qubits(self) -> frozenset[int]:
        # A reader gives equal lists of targets one object, and most lists come many times.
        lists = {id(own): own for own in (layer.qubits for layer in self.written_layers())}
        return frozenset().union(*lists.values())

    @property
    def idle(self) -> bool:
        """Whether it has nothing but identity gates and ticks."""
        return all(layer.name in ("I", "II", "TICK") for layer in self.written_layers())

    def changed(self, change: Callable[[Instruction], Iterable[Instruction]]) -> "Circuit":
        """With what `change` gives in place of each instruction, also inside loops."""
        items: list[Instruction | Repeat] = []
        for item in self.items:
            if isinstance(item, Repeat):
                items.append(replace(item, body=item.body.changed(change)))
            else:
                items += change(item)
        return Circuit(items)

    def moved(self, qubits: Mapping[int, int]) -> "Circuit":
        """The same circuit with each qubit `q` renamed to `qubits[q]`."""
        return self.changed(lambda instruction: [instruction.moved(qubits)])
