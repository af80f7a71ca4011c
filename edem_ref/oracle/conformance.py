"""Testing another builder: fixed inputs, then random ones, and the failures shrunk."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain
from typing import Any, Generic, Literal

from edem_ref.arguments import (
    require_choice,
    require_function,
    require_seconds,
    require_whole,
    whole,
)
from edem_ref.errors import InputError
from edem_ref.oracle.causes import Failure, cause_of, grouped, statuses, urgency
from edem_ref.oracle.comparison import PAPER_TOLERANCE, Mode, Tolerance
from edem_ref.oracle.findings import Conformance, Remark
from edem_ref.oracle.generators.choices import Choices
from edem_ref.oracle.generators.vocabulary import Vocabulary, read_words
from edem_ref.oracle.inputs.circuits import Circuits
from edem_ref.oracle.inputs.gadgets import Gadgets
from edem_ref.oracle.inputs.kinds import Case, Inputs, Ruling
from edem_ref.oracle.inputs.libraries import Libraries
from edem_ref.oracle.inputs.windows import Windows
from edem_ref.oracle.reference import Standard
from edem_ref.oracle.trials import Builder, Counterexample, Examiner, Shrunk, Skip, Trial

INPUTS: dict[str, type[Inputs[Any]]] = {
    "circuits": Circuits,
    "libraries": Libraries,
    "gadgets": Gadgets,
    "windows": Windows,
}

# A run is undecided if the builder is judged on less than this share of the inputs.
_LEAST_JUDGED = 0.1
# Each hang costs the whole timeout, so after so many the cause is looked for and left out.
_MOST_HANGS = 3
_MOST_ROUNDS = 20
# So many inputs are shrunk in search of a further cause, where one that has no name may be theirs.
_PATIENCE = 8


def conform(
    builder: Builder,
    *,
    examples: int = 200,
    seed: int = 0,
    instructions: Iterable[str] | None = None,
    without: Iterable[str] = (),
    approximate_disjoint_errors: bool = False,
    atol: float = PAPER_TOLERANCE,
    rtol: float = PAPER_TOLERANCE,
    timeout: float = 30,
    progress: Callable[[str], None] = lambda message: None,
    input: Literal["circuits", "libraries", "gadgets", "windows"] = "circuits",
    keep_going: bool = False,
    compare: Mode = "exact",
    any_order: bool = False,
) -> Conformance:
    """Run the fixed inputs and `examples` random ones through a builder, up to its first failure.

    The builder is a function from a `stim.Circuit` to a model, or the arguments of a command, in
    which `{}` stands for the input's file. Only a command is held to the `timeout`, in seconds.
    With another `input` it gets a `Library`, or two windows. The inputs use the `instructions`,
    by default all, less the instructions and features in `without`. With `keep_going` all inputs
    are run, and one failure of each cause is shrunk. The other options are those of `check`.

    >>> result = conform(lambda circuit: "", instructions=["M", "X_ERROR"])
    >>> print(result.counterexample.circuit)
    X_ERROR(0.125) 0
    M 0
    DETECTOR rec[-1]
    """
    require_choice("input", input, INPUTS)
    tolerance = Tolerance(atol, rtol, compare)
    inputs = INPUTS[input](Standard(tolerance, "dense", approximate_disjoint_errors, any_order))
    left_out = sorted(read_words(without))
    vocabulary = Vocabulary.of(instructions, left_out, approximate_disjoint_errors, inputs.features)
    if compare == "first-order":
        vocabulary = vocabulary.less(["extreme-probabilities"])
    examples = require_whole("examples", examples, 0)
    require_seconds("the timeout", timeout)
    require_function("progress", progress)
    inputs.require_enough(vocabulary)
    run = _Run(Examiner(builder, timeout, inputs), examples, whole(seed, "seed"), progress)

    trials = run.round(vocabulary, keep_going)
    if not any(isinstance(t.outcome, Counterexample | Skip) or t.outcome.telling for t in trials):
        raise InputError(
            f"no {inputs.noun} had a fault that flips anything and is likelier than the tolerance, "
            "so nothing was tested; allow some noise, such as X_ERROR, or more examples, or lower "
            "the tolerance"
        )
    needless: list[str] | None = [] if _passes(trials) else None
    table = None
    if keep_going:
        needless = run.passing_list(vocabulary, trials)
        table = statuses(vocabulary.words, run.failures, run.unsupported, run.trials.values())
    return run.result(trials, None if needless is None else sorted({*left_out, *needless}), table)


def _undecided(trials: Sequence[Trial[Any]]) -> bool:
    skipped = sum(isinstance(trial.outcome, Skip) for trial in trials)
    judged = sum(isinstance(t.outcome, Ruling) and t.outcome.telling for t in trials)
    return not judged or judged < _LEAST_JUDGED * (judged + skipped)


def _failed(trials: Sequence[Trial[Case]]) -> list[Trial[Case]]:
    return [trial for trial in trials if isinstance(trial.outcome, Counterexample)]


def _passes(trials: Sequence[Trial[Any]]) -> bool:
    return not _failed(trials) and not _undecided(trials)


class _Run(Generic[Case]):
    """`trials` has those of all rounds by their text, and `failures` the causes found so far."""

    def __init__(
        self, examiner: Examiner[Case], examples: int, seed: int, progress: Callable[[str], None]
    ) -> None:
        self.examiner, self.inputs = examiner, examiner.inputs
        self.examples, self.seed, self.progress = examples, seed, progress
        self.trials: dict[str, Trial[Case]] = {}
        self.shrunk: list[Shrunk] = []
        self.failures: list[Failure] = []
        self.unsupported: set[str] = set()

    def round(self, vocabulary: Vocabulary, keep_going: bool, label: str = "") -> list[Trial[Case]]:
        """Run the inputs of one vocabulary, and shrink the failures that nothing explains yet."""
        trials: list[Trial[Case]] = []
        hangs = 0
        for origin, number, case in self._cases(vocabulary):
            if not (words := frozenset(self.inputs.words(case))) <= vocabulary.words:
                continue
            name = f"{origin} {self.inputs.noun} {number}" + label * (origin == "random")
            self.progress(name)
            outcome = self.examiner.outcome(case)
            trials.append(Trial(origin, name, case, words, outcome))
            self.trials.setdefault(self.inputs.text(case), trials[-1])
            if isinstance(outcome, Counterexample):
                hangs += outcome.kind == "hang"
                if not keep_going or hangs == _MOST_HANGS:
                    break
        self._explain(_failed(trials), vocabulary)
        if keep_going:
            self._explain_skips(trials, vocabulary)
        return trials

    def _cases(self, vocabulary: Vocabulary) -> Iterator[tuple[str, str, Case]]:
        yield from (("fixed", repr(name), case) for name, case in self.inputs.fixed())
        for number in range(self.examples):
            # Small inputs come first, since a failure among them is quicker to shrink.
            choices, size = Choices.seeded(self.seed, number), number / self.examples
            yield "random", str(number), self.inputs.random(choices, vocabulary, size)

    def _explain(self, failed: list[Trial[Case]], vocabulary: Vocabulary) -> None:
        def order(trial: Trial[Case]) -> tuple[int, bool, int]:
            assert isinstance(trial.outcome, Counterexample)
            kind, length = urgency(trial.outcome)
            return kind, trial.origin == "random", length

        patience = _PATIENCE * self.inputs.shrinks_to_plain
        for trial in sorted(failed, key=order):
            if cause := cause_of(trial, self.failures):
                if cause.named or (trial.origin == "random" and not patience):
                    continue
                patience -= trial.origin == "random"
            if all(example.found_in != trial.name for example in self.shrunk):
                self.progress(f"shrinking {trial.name}")
                self.shrunk.append(self.examiner.shrunk(trial, vocabulary))
                self.failures = grouped(self.shrunk, self.trials.values())
        self.failures = grouped(self.shrunk, self.trials.values())

    def _explain_skips(self, trials: list[Trial[Case]], vocabulary: Vocabulary) -> None:
        """A word is unsupported if a shrunk skip needs it, and no input with it has passed."""
        skipped = [trial for trial in trials if isinstance(trial.outcome, Skip)]
        answered = {
            w for t in self.trials.values() if isinstance(t.outcome, Ruling) for w in t.words
        }
        uses = Counter(word for trial in skipped for word in trial.words)
        patience = _PATIENCE
        for trial in sorted(skipped, key=lambda trial: len(trial.words)):
            if patience and trial.words - answered and trial.words.isdisjoint(self.unsupported):
                self.progress(f"shrinking {trial.name}")
                needed = self.inputs.words(self.examiner.smallest(trial, vocabulary)[0]) - answered
                self.unsupported.update(sorted(needed, key=lambda word: (-uses[word], word))[:1])
                patience -= not needed

    def passing_list(self, vocabulary: Vocabulary, trials: list[Trial[Case]]) -> list[str] | None:
        """Leave out what is blamed and run again, which also shows the faults that those hid."""
        tried: list[list[str]] = [[]]
        skipping = False
        while not _passes(trials):
            skipping |= _undecided(trials)
            lacking = self.unsupported if skipping else ()
            words = sorted({*lacking, *chain.from_iterable(f.words for f in self.failures)})
            if words in tried or len(tried) == _MOST_ROUNDS:
                return None
            tried.append(words)
            try:
                self.inputs.require_enough(vocabulary.less(words))
            except InputError:
                return None
            trials = self.round(vocabulary.less(words), True, f" of round {len(tried)}")
        return tried[-1]

    def result(
        self, trials: list[Trial[Case]], without: list[str] | None, table: dict[str, str] | None
    ) -> Conformance:
        def remark(trial: Trial[Case], details: str) -> Remark:
            return Remark(trial.name, self.inputs.text(trial.case), details)

        passed = [(t, t.outcome) for t in trials if isinstance(t.outcome, Ruling)]
        tiny = [remark(trial, ruling.tiny) for trial, ruling in passed if ruling.tiny]
        skipped = [remark(t, t.outcome.reason) for t in trials if isinstance(t.outcome, Skip)]
        return Conformance(
            noun=self.inputs.noun,
            seed=self.seed,
            fixed=sum(trial.origin == "fixed" for trial, _ in passed),
            random=sum(trial.origin == "random" for trial, _ in passed),
            failed=len(_failed(trials)),
            skipped=len(skipped),
            effects=sum(ruling.effects for _, ruling in passed),
            tiny=len(tiny),
            undecided=not self.failures and _undecided(trials),
            first_tiny=next(iter(tiny), None),
            first_skipped=next(iter(skipped), None),
            failures=self.failures,
            without=without,
            table=table,
        )
