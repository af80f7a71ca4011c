"""Random gadgets whose actions and contracts are correct by construction.

A realization decodes its input blocks, runs the action on the bare logical qubits, works on the
bare syndrome qubits, and encodes its output blocks. It may measure generators before and after.
The value of each syndrome qubit is followed as a parity, which gives the contract.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import count, islice

from edem_ref.circuits.instructions import (
    HERALDED,
    NOISE,
    Circuit,
    Instruction,
    Repeat,
    Target,
)
from edem_ref.core.parity import Parity
from edem_ref.gadgets.definition import Port
from edem_ref.gadgets.gadget import Gadget
from edem_ref.oracle.generators.choices import Choices
from edem_ref.oracle.generators.codes import DecodableCode, random_code
from edem_ref.oracle.generators.instructions import InstructionSource, Items, inverse
from edem_ref.oracle.generators.vocabulary import EVERYTHING, Vocabulary

_NOT_IN_ACTIONS = HERALDED | {"MPAD", "QUBIT_COORDS", "SHIFT_COORDS", "sweep-bits"}
# These keep Z-basis states, and so leave many logical outcomes deterministic.
_CLASSICAL = Vocabulary.of([*NOISE, "X", "S", "CX", "CZ", "SWAP", "M", "MR", "MZZ", "R"], (), True)

# A block, and the qubits that carry it.
_Block = tuple[DecodableCode, list[int]]


def random_gadget(
    choices: Choices,
    inputs: Sequence[DecodableCode],
    outputs: Sequence[DecodableCode],
    *,
    disjoint: bool = False,
    name: str = "gadget",
    vocabulary: Vocabulary = EVERYTHING,
) -> Gadget:
    """A noisy gadget between these blocks. Without "frames", zero syndromes stay zero.

    The vocabulary must have `M`, and the gates of the blocks' decoders.

    >>> choices = Choices.seeded(0)
    >>> random_gadget(choices, [random_code(choices)], [])
    <Gadget 'gadget': 1 in, 0 out>
    """
    vocabulary = vocabulary.less(["disjoint-noise"] * (not disjoint))
    draft = _Draft(choices, vocabulary)
    entering = [(block, draft.fresh(block.code.qubits)) for block in inputs]
    for port, (block, qubits) in enumerate(entering):
        for q, qubit in enumerate(qubits[block.code.num_logical :]):
            draft.values[qubit] = Parity.of((), [(port, block.products.index(frozenset({q})))])
        for g, product in enumerate(block.products):
            relation = Parity.of((), [(port, g)]) + draft.value((block, qubits), product)
            if relation != Parity() and choices.one_in(3):
                draft.checks.append(relation)
    draft.noise()
    draft.measure_generators(entering)
    if inputs and list(inputs) == list(outputs) and not choices.one_in(2):
        leaving = entering
    else:
        leaving = draft.recode(entering, outputs)
    draft.measure_generators(leaving)
    draft.noise()

    checks = draft.checks
    for position in range(1, len(checks)):
        checks[position] = _scrambled(choices, checks[position], checks[:position])
    checks = choices.shuffled(checks)
    success = [checks.pop()] if checks and draft.uses("success-bits", 6) else []
    local = [check for check in checks if not check.syndromes]
    return Gadget(
        name,
        Circuit(tuple(draft.items)),
        inputs=[Port(block.code, qubits) for block, qubits in entering],
        outputs=[Port(block.code, qubits) for block, qubits in leaving],
        action=draft.action,
        outcomes=[_scrambled(choices, outcome, local) for outcome in draft.logical_outcomes],
        detectors=checks,
        syndromes=[
            [_scrambled(choices, draft.value(block, p), checks) for p in block[0].products]
            for block in leaving
        ],
        success=success,
        coordinates=[draft.source().coordinates() for _ in checks]
        if draft.uses("coordinates", 4)
        else None,
    )


def any_gadget(
    choices: Choices, max_qubits: int, max_ports: int, vocabulary: Vocabulary = EVERYTHING
) -> Gadget:
    """A gadget on random codes, which may use all of the vocabulary but byproducts."""
    max_ports = max_ports if "multi-port" in vocabulary else 1
    count = choices.between(1, 2)
    pool = [random_code(choices, max_qubits, f"code{i}", vocabulary) for i in range(count)]
    inputs = [choices.pick(pool) for _ in range(choices.between(0, max_ports))]
    outputs = inputs
    if not inputs or choices.one_in(2):
        outputs = [choices.pick(pool) for _ in range(choices.between(not inputs, max_ports))]
    return random_gadget(choices, inputs, outputs, disjoint=True, vocabulary=vocabulary)


def _scrambled(choices: Choices, parity: Parity, detectors: Sequence[Parity]) -> Parity:
    """Adding a detector changes no fault-free value, but it does change what a fault flips."""
    return parity + choices.pick(detectors) if detectors and choices.one_in(4) else parity


class _Draft:
    """A realization while it is written. `values` has the Z value of each syndrome qubit."""

    def __init__(self, choices: Choices, vocabulary: Vocabulary) -> None:
        self.choices, self.vocabulary = choices, vocabulary
        self.numbers = count(3, 7) if self.uses("sparse-qubits", 4) else count()
        self.qubits: list[int] = []
        self.items: Items = []
        self.outcomes = 0
        self.values: dict[int, Parity] = {}
        self.checks: list[Parity] = []
        self.action = Circuit()
        self.logical_outcomes: list[Parity] = []

    def uses(self, feature: str, one_in: int) -> bool:
        return feature in self.vocabulary and self.choices.one_in(one_in)

    def fresh(self, count: int) -> list[int]:
        qubits = list(islice(self.numbers, count))
        self.qubits += qubits
        return self.choices.shuffled(qubits) if self.choices.one_in(4) else qubits

    def source(self) -> InstructionSource:
        return InstructionSource(self.choices, self.vocabulary, self.qubits)

    def add(self, items: Iterable[Instruction | Repeat]) -> list[Parity]:
        """Append the items, and return their outcomes."""
        added, first = Circuit(tuple(items)), self.outcomes
        self.items += added.items
        self.outcomes += added.num_outcomes
        return [Parity.of([outcome]) for outcome in range(first, self.outcomes)]

    def noise(self) -> None:
        # Without a fault a herald is 0, so it is a detector.
        self.checks += self.add(self.source().noise())

    def measure(self, name: str, *targets: int | Target) -> Parity:
        flip = (self.source().probability(),) if self.uses("measurement-noise", 2) else ()
        return self.add([Instruction(name, targets, flip)])[0]

    def value(self, block: _Block, product: Iterable[int]) -> Parity:
        syndrome_qubits = block[1][block[0].code.num_logical :]
        return sum((self.values[syndrome_qubits[q]] for q in product), Parity())

    def measure_generators(self, blocks: Sequence[_Block]) -> None:
        for block, qubits in blocks:
            if not self.uses("MPP", 2):
                continue
            for generator, product in zip(block.code.stabilizers, block.products, strict=True):
                if not product or self.choices.one_in(5):
                    continue
                factors = [Target(letter, qubits[q]) for q, letter in generator.factors]
                found = self.measure("MPP", *Instruction("MPP").with_groups([factors]).targets)
                found += Parity(constant=int(generator.negative))
                self.checks.append(found + self.value((block, qubits), product))
                if len(product) == 1 and not self.choices.one_in(5):
                    self.values[qubits[block.code.num_logical + min(product)]] = found

    def recode(self, entering: Sequence[_Block], outputs: Sequence[DecodableCode]) -> list[_Block]:
        logical: list[int] = []
        for block, qubits in entering:
            self.add(gate.moved(dict(enumerate(qubits))) for gate in block.decoder)
            logical += qubits[: block.code.num_logical]
        kept = sum(block.code.num_logical for block in outputs)
        logical += self.fresh(max(kept - len(logical), 0) + self.choices.one_in(8))
        self._act(logical, kept)

        needed = sum(block.code.qubits for block in outputs) - kept
        self.values |= dict.fromkeys(self.fresh(max(needed - len(self.values), 0)), Parity())
        self.noise()
        spare = self.choices.shuffled(list(self.values))
        for position, qubit in enumerate(spare):
            if position >= needed and not self.choices.one_in(6):
                self._read(qubit)
            else:
                self._work_on(qubit)
        leaving = []
        for block in outputs:
            k, rest = block.code.num_logical, block.code.qubits - block.code.num_logical
            qubits, logical, spare = logical[:k] + spare[:rest], logical[k:], spare[rest:]
            self.add(inverse(gate).moved(dict(enumerate(qubits))) for gate in block.decoder[::-1])
            leaving.append((block, qubits))
        return leaving

    def _act(self, logical: Sequence[int], kept: int) -> None:
        words = self.vocabulary.words - _NOT_IN_ACTIONS
        words &= words if self.choices.one_in(3) else _CLASSICAL.words
        source = InstructionSource(self.choices, Vocabulary(words), range(len(logical)))
        items = source.steps(self.choices.between(0, 2)) if logical else []
        for qubit in range(kept, len(logical)):
            if not self.choices.one_in(8):
                flip = (source.probability(),) if "measurement-noise" in self.vocabulary else ()
                items.append(Instruction("M", (qubit,), flip))
        noisy = Circuit(tuple(items))
        self.action = _noiseless(noisy)
        self.logical_outcomes = self.add(noisy.moved(dict(enumerate(logical))).items)

    def _read(self, qubit: int) -> None:
        inverted = self.uses("inverted-targets", 4)
        found = self.measure("M", Target("", qubit, True) if inverted else qubit)
        found += Parity(constant=int(inverted))
        self.checks.append(found + self.values[qubit])
        self.values[qubit] = found

    def _work_on(self, qubit: int) -> None:
        """A syndrome that is passed on without being read is what makes a span unbounded."""
        allows, framed = self.vocabulary.allows, "frames" in self.vocabulary
        corrects = allows("CX", "feedback", "X")
        turns = [name for name in ("H", "H", "RX", "MX") if allows(name)]
        match self.choices.pick(
            ("pass", "read", "read", "add", "correct", "reset", "draw", "flip")
        ):
            case "read":
                self._read(qubit)
            case "add" if allows("CX") and (others := [q for q in self.values if q != qubit]):
                control = self.choices.pick(others)
                self.add([Instruction("CX", (control, qubit))])
                self.values[qubit] += self.values[control]
            case "correct" if corrects:
                self._read(qubit)
                self._correct(qubit)
            case "reset" if allows("R"):
                self.add([Instruction("R", (qubit,))])
                self.values[qubit] = Parity()
            case "draw" if turns and (framed or corrects):
                # After H, a stabilizer flips the random outcome: representatives then differ.
                self.add([Instruction(self.choices.pick(turns), (qubit,))])
                self.values[qubit] = self.measure("M", qubit)
                if corrects and (not framed or self.choices.one_in(2)):
                    self._correct(qubit)
            case "flip" if allows("X", "frames"):
                self.add([Instruction("X", (qubit,))])
                self.values[qubit] += Parity(constant=1)

    def _correct(self, qubit: int) -> None:
        """Return a qubit that has just been measured to the zero state."""
        self.add([Instruction("CX", (Target("rec", 1), qubit))])
        if self.values[qubit].constant:
            self.add([Instruction("X", (qubit,))])
        self.values[qubit] = Parity()


def _noiseless(circuit: Circuit) -> Circuit:
    return circuit.changed(lambda i: [] if i.name in NOISE else [replace(i, arguments=())])
