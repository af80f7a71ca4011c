"""Random Stim instructions and loops, before any detector is declared."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from edem_ref.circuits.instructions import (
    COMBINER,
    CONTROLLED,
    GATES,
    MEASUREMENTS,
    PAIRWISE,
    PRODUCTS,
    RESETS,
    Circuit,
    Instruction,
    Repeat,
    Target,
)
from edem_ref.oracle.generators.choices import Choices
from edem_ref.oracle.generators.vocabulary import Vocabulary

Items = list[Instruction | Repeat]

# No number here has more than the six digits that Stim prints.
_ORDINARY = (0.125, 0.01, 0.25, 0.001, 0.03, 0.2, 0.0625, 0.123456, 0.4, 1e-5)
_EXTREME = (0.5, 1.0, 0.0, 0.75, 0.9375, 0.6, 0.999999, 1e-9, 1e-13, 1e-20, 1e-100)
# Channels that are independent X, Y and Z faults, of 0.1, 0.1 and 0.1; 0.1, 0 and 0.2; and so on.
_INDEPENDENT_XYZ = ((0.09, 0.09, 0.09), (0.08, 0.02, 0.18), (0.11, 0.15, 0.23))
_CASES = {"PAULI_CHANNEL_1": 3, "PAULI_CHANNEL_2": 15, "HERALDED_PAULI_CHANNEL_1": 4}
# Stim analyses no stronger depolarizing than this.
_STRONGEST = {"DEPOLARIZE1": 0.75, "DEPOLARIZE2": 0.9375}
_TAGS = ("a", "two words", "#{}[", "]\\", "é")


class InstructionSource:
    """Draws instructions on some qubits, in order, and counts the outcomes that they have."""

    def __init__(
        self, choices: Choices, vocabulary: Vocabulary, qubits: Sequence[int], max_repeat: int = 3
    ) -> None:
        self.choices, self.vocabulary, self.qubits = choices, vocabulary, qubits
        self.max_repeat = max_repeat
        self.outcomes = 0
        self.depth = 0
        self.measured: list[Instruction] = []

    def uses(self, feature: str, one_in: int) -> bool:
        return feature in self.vocabulary and self.choices.one_in(one_in)

    def tag(self) -> str:
        return self.choices.pick(_TAGS) if self.uses("tags", 16) else ""

    def coordinates(self) -> tuple[float, ...]:
        values = (0.0, 1.0, 2.0, -3.0, 0.5, 10.25)
        return tuple(self.choices.pick(values) for _ in range(self.choices.between(1, 4)))

    def steps(self, count: int) -> Items:
        kinds: list[Callable[[], Items]] = [self.noise, self.measurement, self.gate, self.echo]
        kinds += [self.noise, self.again, self.tick, self.loop, self.control, self.reset]
        kinds += [self.echo, self.annotation]
        return [item for _ in range(count) for item in self.choices.pick(kinds)()]

    def gate(self) -> Items:
        return self._one_of(self.vocabulary.unitaries)

    def reset(self) -> Items:
        return self._one_of(self.vocabulary.among(RESETS - MEASUREMENTS))

    def measurement(self) -> Items:
        items = self._one_of(self.vocabulary.measurements)
        self.measured += [item for item in items if isinstance(item, Instruction)]
        return items

    def again(self) -> Items:
        """An earlier measurement once more, which often completes a detector."""
        if not self.measured:
            return self.measurement()
        return self._counted(self.choices.pick(self.measured[::-1]))

    def tick(self) -> Items:
        return [Instruction("TICK", tag=self.tag())] if "TICK" in self.vocabulary else []

    def echo(self) -> Items:
        """Measure, apply gates, add noise, undo the gates, and measure the same again.

        Among purely random instructions, few parities are deterministic and fewer see a fault.
        """
        first = self.measurement()
        gates = [gate for _ in range(self.choices.between(0, 3)) for gate in self.gate()]
        middle = [*self.noise(), *self.tick(), *self.steps(self.choices.one_in(3))]
        undone = [inverse(gate) for gate in reversed(gates) if isinstance(gate, Instruction)]
        undone = [gate for gate in undone if gate.name in self.vocabulary]
        self.outcomes += Circuit(tuple(first)).num_outcomes
        return [*first, *gates, *middle, *undone, *first]

    def loop(self) -> Items:
        if "REPEAT" not in self.vocabulary or self.max_repeat < 2 or self.depth > 2:
            return self.noise()
        budget, before = self.max_repeat, self.outcomes
        count = self.choices.between(1, budget if self.choices.one_in(2) else min(budget, 4))
        self.max_repeat, self.depth = budget // count, self.depth + 1
        items = self.steps(self.choices.between(1, 3))
        items += self.loop() if self.choices.one_in(4) else self.again()
        self.max_repeat, self.depth = budget, self.depth - 1
        self.outcomes += (count - 1) * (self.outcomes - before)
        return [Repeat(count, Circuit(tuple(items)), self.tag())] if items else []

    def control(self) -> Items:
        """A gate whose controls are outcomes or sweep bits, with perhaps a qubit among them."""
        names, pick = self.vocabulary.among(CONTROLLED), self.choices.pick
        kinds = ["rec"] * 3 if self.outcomes and "feedback" in self.vocabulary else []
        kinds += ["sweep"] if "sweep-bits" in self.vocabulary else []
        if not names or not kinds:
            return self.gate()
        name = pick(names)
        targets: list[int | Target] = []
        for qubit in self.choices.some(self.qubits, 2):
            kind = pick(kinds)
            bit = Target(
                kind, self.choices.between(1, min(self.outcomes, 6) if kind == "rec" else 3)
            )
            targets += (qubit, bit) if pick(list(CONTROLLED[name])) else (bit, qubit)
        if len(self.qubits) > 1 and self.uses("repeated-targets", 6):
            targets += self.choices.sample(self.qubits, 2)
        if len(set(targets)) < len(targets) and "repeated-targets" not in self.vocabulary:
            del targets[2:]
        return [Instruction(name, tuple(targets), tag=self.tag())]

    def annotation(self) -> Items:
        names = self.vocabulary.among(("MPAD", "QUBIT_COORDS", "SHIFT_COORDS"))
        if not names:
            return []
        name = self.choices.pick(names)
        if name == "MPAD":
            bits = tuple(self.choices.between(0, 1) for _ in range(self.choices.between(1, 2)))
            return self._counted(Instruction(name, bits, self._arguments(name), self.tag()))
        targets = (self.choices.pick(self.qubits),) if name == "QUBIT_COORDS" else ()
        return [Instruction(name, targets, self.coordinates(), self.tag())]

    def noise(self) -> Items:
        items = self._one_of(self.vocabulary.noise)
        if items and isinstance(items[0], Instruction) and items[0].name == "E":
            while len(items) < 4 and self.uses("ELSE_CORRELATED_ERROR", 2):
                items += self._one_of(["ELSE_CORRELATED_ERROR"])
        return items

    def probability(self) -> float:
        return self.choices.pick(_EXTREME if self.uses("extreme-probabilities", 6) else _ORDINARY)

    def _counted(self, instruction: Instruction) -> Items:
        self.outcomes += instruction.num_outcomes
        return [instruction]

    def _one_of(self, names: Sequence[str]) -> Items:
        if len(self.qubits) < 2:
            names = [name for name in names if name not in PAIRWISE]
        if not names or not self.qubits:
            return []
        name = self.choices.pick(names)
        return self._counted(
            Instruction(name, self._targets(name), self._arguments(name), self.tag())
        )

    def _targets(self, name: str) -> tuple[int | Target, ...]:
        choices = self.choices
        width = 2 if name in PAIRWISE else 1
        repeated = self.uses("repeated-targets", 5)
        if repeated:
            qubits = [
                q for _ in range(choices.between(2, 3)) for q in choices.sample(self.qubits, width)
            ]
        else:
            groups = choices.between(1, min(4, len(self.qubits)) // width)
            qubits = choices.sample(self.qubits, width * groups)
        signed = name in MEASUREMENTS or name in PRODUCTS
        inverted = [signed and self.uses("inverted-targets", 5) for _ in qubits]
        if not GATES[name].takes_pauli_targets:
            return tuple(
                Target("", q, True) if i else q for q, i in zip(qubits, inverted, strict=True)
            )
        factors = [Target(choices.pick("ZXY"), q, i) for q, i in zip(qubits, inverted, strict=True)]
        return self._products(factors) if name in PRODUCTS else tuple(factors)

    def _products(self, factors: Sequence[Target]) -> tuple[Target, ...]:
        """The factors, joined into Hermitian products."""
        targets: list[Target] = []
        letters: dict[int, str] = {}
        for factor in factors:
            commutes = letters.get(factor.value, factor.kind) == factor.kind
            if targets and commutes and not self.choices.one_in(4):
                targets.append(COMBINER)
            else:
                letters = {}
            letters[factor.value] = factor.kind
            targets.append(factor)
        if self.uses("repeated-targets", 12):
            # XZXZ is -I: a product whose factors anticommute, and whose sign shows it.
            qubit = self.choices.pick(self.qubits)
            targets += [t for letter in "XZXZ" for t in (COMBINER, Target(letter, qubit))]
        return tuple(targets)

    def _arguments(self, name: str) -> tuple[float, ...]:
        if name in MEASUREMENTS or name == "MPAD":
            return (self.probability(),) if self.uses("measurement-noise", 2) else ()
        if name in _CASES:
            return self._cases(name, _CASES[name])
        if GATES[name].is_unitary or name in RESETS:
            return ()
        return (min(self.probability(), _STRONGEST.get(name, 1.0)),)

    def _cases(self, name: str, count: int) -> tuple[float, ...]:
        if name == "PAULI_CHANNEL_1" and self.choices.one_in(2):
            return self.choices.pick(_INDEPENDENT_XYZ)
        cases = [0.0] * count
        for case in self.choices.some(
            range(count), 5 if "disjoint-noise" in self.vocabulary else 1
        ):
            chance = self.probability()
            cases[case] = chance if sum(cases) + chance <= 1 else 0.0
        return tuple(cases)


def inverse(gate: Instruction) -> Instruction:
    """The unitary instruction that undoes another."""
    return replace(gate, name=GATES[gate.name].inverse.name).with_groups(reversed(gate.groups))
