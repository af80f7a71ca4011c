"""Grouping a builder's failures by their cause.

A *word* is an instruction or a feature. A shrunk counterexample has few words, and of those the
one is blamed whose inputs fail most often. An example with only plain words shows a fault that no
instruction explains, such as a wrong way to merge, and those are told apart by their symptoms.
"""

from collections import Counter
from collections.abc import Collection, Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, get_args

from edem_ref.circuits.instructions import GATES
from edem_ref.oracle.command import FailureKind
from edem_ref.oracle.generators.vocabulary import PLAIN
from edem_ref.oracle.inputs.kinds import Ruling
from edem_ref.oracle.trials import Counterexample, Shrunk, Trial

Trials = Collection[Trial[Any]]


@dataclass
class Failure:
    """The failures with one cause. `words` are those to leave out, and may be none.

    `example` is the smallest input that shows it, and `kinds` counts how the inputs failed.
    """

    words: list[str]
    example: Shrunk
    named: bool
    kinds: Counter[FailureKind] = field(default_factory=Counter)


def urgency(failure: Counterexample) -> tuple[int, int]:
    """A wrong model comes first, since nothing else tells its user. Then the shortest input."""
    return get_args(FailureKind).index(failure.kind), len(failure.input)


def grouped(examples: Sequence[Shrunk], trials: Trials) -> list[Failure]:
    """One group for each cause that the examples show, the most urgent first."""
    examples = sorted(examples, key=lambda example: urgency(example.counterexample))
    blamed = _blamed(examples, trials)
    groups: dict[Hashable, Failure] = {}
    for number, example in enumerate(examples):
        if named := number in blamed:
            words = [blamed[number]]
            key: Hashable = _with_inverse(words[0])
        else:
            words = ["OBSERVABLE_INCLUDE"] * ("OBSERVABLE_INCLUDE" in example.words)
            key = example.counterexample.kind, example.counterexample.symptoms, *words
        group = groups.setdefault(key, Failure([], example, named))
        group.words = sorted({*group.words, *words})
    failures = list(groups.values())
    for trial in trials:
        if isinstance(trial.outcome, Counterexample) and (cause := cause_of(trial, failures)):
            cause.kinds[trial.outcome.kind] += 1
    return failures


def cause_of(trial: Trial[Any], failures: Iterable[Failure]) -> Failure | None:
    """The group that most likely explains a failed trial. No crash explains a wrong model."""
    assert isinstance(trial.outcome, Counterexample)
    kind = trial.outcome.kind

    def fits(group: Failure) -> bool:
        shown = group.example.counterexample.kind
        if group.named:
            return not trial.words.isdisjoint(group.words) and (kind != "wrong" or shown == "wrong")
        return trial.words.issuperset(group.words) and kind == shown

    def likelihood(group: Failure) -> tuple[bool, ...]:
        example = group.example
        return example.found_in == trial.name, group.named, example.counterexample.kind == kind

    return max(filter(fits, failures), key=likelihood, default=None)


def _with_inverse(word: str) -> frozenset[str]:
    """A builder that mistakes a gate usually mistakes its inverse too."""
    unitary = word in GATES and GATES[word].is_unitary
    return frozenset({word, GATES[word].inverse.name if unitary else word})


def _blamed(examples: Sequence[Shrunk], trials: Trials) -> dict[int, str]:
    """For the examples by number. The surest word goes first, with the failures that have it."""
    passes = Counter(word for t in trials if isinstance(t.outcome, Ruling) for word in t.words)
    failing = [trial.words for trial in trials if isinstance(trial.outcome, Counterexample)]

    def suspects(example: Shrunk) -> set[str]:
        # A builder may well lack a plain instruction, but then no input with it has passed.
        crashes = example.counterexample.kind != "wrong"
        return {
            word for word in example.words if word not in PLAIN or (crashes and not passes[word])
        }

    left = {
        number: words for number, example in enumerate(examples) if (words := suspects(example))
    }
    blamed: dict[int, str] = {}
    while left:
        failures = Counter(word for words in failing for word in words)
        # A feature that several examples share explains more than each one's own instruction.
        shared = Counter(word for words in left.values() for word in words if word not in GATES)
        rates = {
            word: max(shared[word], 1) * failures[word] / (failures[word] + passes[word] + 1)
            for word in sorted(set().union(*left.values()), reverse=True)
        }
        word = max(rates, key=rates.__getitem__)
        blamed |= {number: word for number, words in left.items() if word in words}
        left = {number: words for number, words in left.items() if word not in words}
        failing = [words for words in failing if word not in words]
    return blamed


def statuses(
    words: Iterable[str], failures: Sequence[Failure], unsupported: Iterable[str], trials: Trials
) -> dict[str, str]:
    """For each word: "right", "unsupported", "not judged", or the failure that it causes."""
    judged = (t for t in trials if isinstance(t.outcome, Ruling) and t.outcome.telling)
    passed = set().union(*(trial.words for trial in judged))
    found: dict[str, str] = dict.fromkeys(passed, "right")
    found |= dict.fromkeys(unsupported, "unsupported")
    for group in reversed(failures):
        found |= dict.fromkeys(group.words, group.example.counterexample.kind)
    return {word: found.get(word, "not judged") for word in sorted(words)}
