"""The instructions and features that a builder supports, or that a generator may use."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

from edem_ref.arguments import listed
from edem_ref.circuits.instructions import (
    ANNOTATIONS,
    GATES,
    HERALDED,
    MEASUREMENTS,
    NOISE,
    WITH_OUTCOMES,
    Circuit,
    Instruction,
    Repeat,
    as_target,
)
from edem_ref.circuits.noise import first_approximated
from edem_ref.errors import InputError, unknown_name

FEATURES = (
    "coordinates",
    "disjoint-noise",
    "extreme-probabilities",
    "feedback",
    "inverted-targets",
    "measurement-noise",
    "pauli-observables",
    "repeated-targets",
    "sparse-qubits",
    "sweep-bits",
    "tags",
)
GADGET_FEATURES = (
    "multi-port",
    "non-css-codes",
    "overcomplete-codes",
    "signed-codes",
    "success-bits",
)
PROGRAM_FEATURES = ("inner-programs", "repeated-calls")
FRAME_FEATURES = ("byproducts", "conditional-paulis", "frames")
ALL_FEATURES = (*FEATURES, *GADGET_FEATURES, *PROGRAM_FEATURES, *FRAME_FEATURES)
# Any model can be written with these.
PLAIN = frozenset({"X_ERROR", "M", "DETECTOR", "OBSERVABLE_INCLUDE"})
# A probability outside this range is "extreme".
ORDINARY = (1e-6, 0.4)

# What goes when a word is left out.
_DEPENDANTS = {
    "disjoint-noise": ("ELSE_CORRELATED_ERROR", "HERALDED_ERASE"),
    "E": ("ELSE_CORRELATED_ERROR",),
    "coordinates": ("QUBIT_COORDS", "SHIFT_COORDS"),
    "frames": ("byproducts", "conditional-paulis"),
}
_MAIN_NAMES = {alias: name for name, gate in GATES.items() for alias in gate.aliases}


@dataclass(frozen=True)
class Vocabulary:
    """Instructions under their main names, and features."""

    words: frozenset[str]

    @staticmethod
    def of(
        instructions: Iterable[str] | None = None,
        without: Iterable[str] = (),
        disjoint: bool = False,
        features: Iterable[str] = ALL_FEATURES,
    ) -> "Vocabulary":
        """These instructions, or all, with the features; less the words in `without`.

        DETECTOR and OBSERVABLE_INCLUDE need not be listed. One text may hold several words.

        >>> "CX" in Vocabulary.of("cnot, M"), "tags" in Vocabulary.of(without=["tags"])
        (True, False)
        """
        named = set(GATES) if instructions is None else read_words(instructions, ())
        whole = Vocabulary(frozenset({*named, "DETECTOR", "OBSERVABLE_INCLUDE", *features}))
        return whole.less(read_words(without) | (set() if disjoint else {"disjoint-noise"}))

    def less(self, words: Iterable[str]) -> "Vocabulary":
        """Without these words, and without those that need one of them."""
        kept = self.words.difference(words)
        return Vocabulary(kept.difference(*(_DEPENDANTS[w] for w in _DEPENDANTS if w not in kept)))

    def allows(self, *words: str) -> bool:
        return self.words.issuperset(words)

    def __contains__(self, word: str) -> bool:
        return word in self.words

    def among(self, names: Iterable[str]) -> list[str]:
        """The allowed ones of these names, shortest first, so that examples shrink to them."""
        return sorted(self.words.intersection(names), key=lambda name: (len(name), name))

    @cached_property
    def unitaries(self) -> list[str]:
        return self.among(name for name, gate in GATES.items() if gate.is_unitary)

    @cached_property
    def measurements(self) -> list[str]:
        return self.among(MEASUREMENTS)

    @cached_property
    def noise(self) -> list[str]:
        return self.among(NOISE - {"ELSE_CORRELATED_ERROR"})

    def require_m(self) -> None:
        if "M" not in self:
            raise InputError(
                "the instructions must include M, with which gadgets read their qubits"
            )

    def admits(self, circuit: Circuit) -> bool:
        return words_used(circuit) <= self.words


def read_words(given: Iterable[str], features: Iterable[str] = ALL_FEATURES) -> set[str]:
    """The main names of what a user has listed."""
    known = _MAIN_NAMES | {feature.upper(): feature for feature in features}
    text = given if isinstance(given, str) else " ".join(listed(given, str))
    words = text.replace(",", " ").split()
    for word in words:
        if word.upper() not in known:
            kind = "instruction or feature" if features else "instruction"
            raise InputError(unknown_name(kind, word, [*features, *_MAIN_NAMES]))
    return {known[word.upper()] for word in words}


EVERYTHING = Vocabulary.of(disjoint=True)


def words_used(circuit: Circuit) -> set[str]:
    """The instructions and the features that a builder needs for this circuit."""
    words = set(_item_words(circuit))
    if first_approximated(circuit):
        words.add("disjoint-noise")
    if max(circuit.qubits, default=0) >= 16 + len(circuit.qubits):
        words.add("sparse-qubits")
    return words


def _item_words(circuit: Circuit) -> Iterator[str]:
    for item in circuit.items:
        if item.tag:
            yield "tags"
        if isinstance(item, Repeat):
            yield from ("REPEAT", *_item_words(item.body))
        else:
            yield from (item.name, *_features(item))


def _features(instruction: Instruction) -> list[str]:
    name, arguments, qubits = instruction.name, instruction.arguments, instruction.qubits
    targets = [as_target(target) for target in instruction.targets]
    noted = name in ANNOTATIONS
    # Among the cases of a Pauli channel, a zero is nothing special.
    chances = [] if noted else [p for p in arguments if p or len(arguments) == 1]
    present = {
        "coordinates": noted and name != "OBSERVABLE_INCLUDE" and arguments,
        "extreme-probabilities": any(not ORDINARY[0] <= p <= ORDINARY[1] for p in chances),
        "feedback": not noted and instruction.lookbacks,
        "inverted-targets": any(target.inverted for target in targets),
        "measurement-noise": name in WITH_OUTCOMES - HERALDED and arguments,
        "pauli-observables": name == "OBSERVABLE_INCLUDE" and qubits,
        "repeated-targets": any(len(set(s)) < len(s) for s in (qubits, instruction.lookbacks)),
        "sweep-bits": any(target.kind == "sweep" for target in targets),
    }
    return [feature for feature, found in present.items() if found]
