"""Circuits as they are written: Stim instructions and REPEAT blocks."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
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


def as_target(target: int | Target) -> Target:
    return Target("", target) if isinstance(target, int) else target


@dataclass(frozen=True)
class Instruction:
    """One line of Stim text, under the gate's main name. `line` is 0 where it is not known."""

    name: str
    targets: tuple[int | Target, ...] = ()
    arguments: tuple[float, ...] = ()
    tag: str = ""
    line: int = field(default=0, compare=False)

    @cached_property
    def plain(self) -> bool:
        """Whether every target is a bare number."""
        return Target not in set(map(type, self.targets))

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
class Repeat:
    count: int
    body: "Circuit"
    tag: str = ""
    line: int = field(default=0, compare=False)


@dataclass(frozen=True)
class Circuit:
    """A list of instructions and REPEAT blocks."""

    items: tuple[Instruction | Repeat, ...] = ()

    def instructions(self) -> Iterator[Instruction]:
        """Each instruction as it is written, so the body of a loop once."""
        for item in self.items:
            if isinstance(item, Repeat):
                yield from item.body.instructions()
            else:
                yield item

    def unrolled(self) -> list[Instruction]:
        """Each instruction as often as it runs."""
        advice = "make the loop a repeated call, as `--cut rounds` does, and use `dem --fold-loops`"
        limits.TARGETS.check(self.size, "unrolled, the circuit has", advice)
        result: list[Instruction] = []
        for item in self.items:
            if isinstance(item, Instruction):
                result.append(item)
            elif item.body.size:
                result += item.body.unrolled() * item.count
        return result

    @cached_property
    def size(self) -> int:
        """The number of instructions and targets after unrolling."""
        return sum(
            item.count * item.body.size if isinstance(item, Repeat) else item.size
            for item in self.items
        )

    @property
    def written_size(self) -> int:
        """The same number with the body of each loop counted once."""
        return sum(instruction.size for instruction in self.instructions())

    @cached_property
    def num_outcomes(self) -> int:
        return sum(
            item.count * item.body.num_outcomes if isinstance(item, Repeat) else item.num_outcomes
            for item in self.items
        )

    @property
    def has_sweep_bits(self) -> bool:
        targets = (t for i in self.instructions() if not i.plain for t in i.targets)
        return any(isinstance(target, Target) and target.kind == "sweep" for target in targets)

    @property
    def has_pauli_targets(self) -> bool:
        """Whether an observable includes a Pauli, which nothing measures."""
        return any(i.name == "OBSERVABLE_INCLUDE" and i.qubits for i in self.instructions())

    @cached_property
    def num_detectors(self) -> int:
        return sum(
            item.count * item.body.num_detectors
            if isinstance(item, Repeat)
            else item.name == "DETECTOR"
            for item in self.items
        )

    @cached_property
    def num_observables(self) -> int:
        included = (i for i in self.instructions() if i.name == "OBSERVABLE_INCLUDE")
        return max((int(instruction.arguments[0]) + 1 for instruction in included), default=0)

    @cached_property
    def qubits(self) -> frozenset[int]:
        return frozenset().union(*(instruction.qubits for instruction in self.instructions()))

    @property
    def idle(self) -> bool:
        """Whether it has nothing but identity gates and ticks."""
        return all(instruction.name in ("I", "II", "TICK") for instruction in self.instructions())

    def moved(self, qubits: Mapping[int, int]) -> "Circuit":
        """The same circuit with each qubit `q` renamed to `qubits[q]`."""
        return Circuit(
            tuple(
                replace(item, body=item.body.moved(qubits))
                if isinstance(item, Repeat)
                else item.moved(qubits)
                for item in self.items
            )
        )
