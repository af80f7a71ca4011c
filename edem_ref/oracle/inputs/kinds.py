"""What the kinds of input have in common."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, ClassVar, Generic, NamedTuple, TypeVar

from edem_ref.circuits.instructions import Circuit, Instruction
from edem_ref.oracle.candidates import read_candidate
from edem_ref.oracle.first_order import circuit_with_noise, program_with_noise
from edem_ref.oracle.generators.choices import Choices
from edem_ref.oracle.generators.vocabulary import Vocabulary
from edem_ref.oracle.reference import Reference, Standard
from edem_ref.oracle.shrinking.search import Edit
from edem_ref.oracle.verdicts import Comparison
from edem_ref.programs.dem import Dem
from edem_ref.programs.program import Program

Case = TypeVar("Case")

# To first order, every probability is multiplied by this. The dropped terms are then below 1%.
_WEAKENING = 1e-4
_DIFFERENCES_SHOWN = 3


class Ruling(NamedTuple):
    """On one answer. `symptoms` says briefly how it is wrong, and is empty if it is right.

    `effects` counts what was compared, and the input is `telling` if a builder that finds no faults
    would fail on it. `tiny` describes a tiny probability that is far off.
    """

    symptoms: frozenset[str]
    effects: int
    telling: bool
    expected: Dem | Mapping[str, Any]
    explanation: str = ""
    tiny: str = ""


class Question(NamedTuple):
    """The `arguments` for a builder that is a function, the right answer, and the judge of others.

    `judge` takes what a function returns or the text that a command writes. It raises an
    `InputError` if that is no answer at all.
    """

    arguments: tuple[Any, ...]
    expected: Dem | Mapping[str, Any]
    judge: Callable[[Any], Ruling]


class Inputs(ABC, Generic[Case]):
    """One value of `--input`. A case reaches the builder as text, and is judged as that text."""

    noun: ClassVar[str]
    file_name: ClassVar[str]
    features: ClassVar[Sequence[str]]
    # Whether shrinking leaves only plain instructions where no other one is to blame.
    shrinks_to_plain: ClassVar[bool] = False
    edits: Sequence[Edit[Case]]

    def __init__(self, standard: Standard) -> None:
        self.standard = standard

    @abstractmethod
    def fixed(self) -> Iterator[tuple[str, Case]]:
        """Small cases by name, each for one known way to go wrong."""

    @abstractmethod
    def random(self, choices: Choices, vocabulary: Vocabulary, size: float) -> Case:
        """`size` runs from 0 to 1."""

    @abstractmethod
    def words(self, case: Case) -> set[str]:
        """The instructions and the features that a builder needs for this case."""

    @abstractmethod
    def text(self, case: Case) -> str: ...

    @abstractmethod
    def question(self, text: str) -> Question:
        """Raises an `EdemError` if the text has no right answer."""

    def require_enough(self, vocabulary: Vocabulary) -> None:
        vocabulary.require_m()

    def shown(self, case: Case) -> str:
        """The case as a person would read it."""
        return self.text(case)

    def sound(self, case: Case) -> bool:
        """Whether a case that shrinking has made claims nothing false."""
        return True

    def circuit_as_given(self, circuit: Circuit) -> Circuit:
        """With weak noise, if the comparison is to first order."""
        if self.standard.tolerance.mode != "first-order":
            return circuit
        return circuit_with_noise(circuit, _weakened)

    def program_as_given(self, program: Program) -> Program:
        """Likewise."""
        if self.standard.tolerance.mode != "first-order":
            return program
        return program_with_noise(program, _weakened)


def _weakened(instruction: Instruction, _: float) -> list[float]:
    return [float(f"{p * _WEAKENING:.6g}") for p in instruction.arguments]


def model_question(given: Any, references: Sequence[Reference]) -> Question:
    """For a builder that returns a detector error model. Any of the references will do."""

    def judge(answer: Any) -> Ruling:
        candidate = read_candidate(answer)
        results = (reference.judge(candidate, _DIFFERENCES_SHOWN) for reference in references)
        first = next(results)
        return _ruling(first if first.ok else next((r for r in results if r.ok), first))

    return Question((given,), references[0].right.flat, judge)


def _ruling(result: Comparison) -> Ruling:
    symptoms: set[str] = {kind for kind, count in result.counts.items() if count and kind != "tiny"}
    if symptoms and result.permutation:
        symptoms = {"order"}
    symptoms |= {objection.subject for objection in result.objections}
    first = next((str(found) for found in result.differences if found.kind == "tiny"), "")
    tiny = "\n".join(first.splitlines()[:2])
    telling = result.tolerance.misses(result.expected.priors)
    return Ruling(
        frozenset(symptoms), result.num_effects, telling, result.expected, str(result), tiny
    )
