"""Putting one input to a builder, and shrinking an input that it fails on."""

import json
import os
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Generic, NamedTuple

import numpy as np
from scipy.sparse import issparse

from edem_ref.core.edem import Edem
from edem_ref.errors import EdemError, InputError, Unsupported
from edem_ref.files.text import PathLike, decode, replacing, write_text
from edem_ref.matrix_reader import bit_matrix
from edem_ref.oracle.candidates import read_candidate
from edem_ref.oracle.command import UNSUPPORTED_STATUS, Command, FailureKind, NoAnswer
from edem_ref.oracle.generators.vocabulary import Vocabulary
from edem_ref.oracle.inputs.gadgets import edem_data
from edem_ref.oracle.inputs.kinds import Case, Inputs, Question, Ruling
from edem_ref.oracle.inputs.windows import problem_data
from edem_ref.oracle.reordering import SearchAbandoned
from edem_ref.oracle.shrinking.search import shrink
from edem_ref.programs.dem import Dem
from edem_ref.windows.problem import DecodingProblem

Builder = Callable[..., Any] | Sequence[str | os.PathLike[str]]

_SHRINKING_SECONDS = 90


@dataclass(frozen=True, eq=False)
class Counterexample:
    """An input on which a builder fails, as the builder got it; the right answer; its output.

    `input` is Stim text or JSON, and `shown` the same for a person to read.
    """

    kind: FailureKind
    input: str
    expected: Dem | Mapping[str, Any]
    output: bytes
    explanation: str
    shown: str
    symptoms: frozenset[str] = frozenset()

    @property
    def circuit(self) -> str:
        return self.input

    def save(self, path: PathLike) -> tuple[Path, Path, Path]:
        """Write the input to `path`, and the `.expected` and the `.actual` answer beside it."""
        given = Path(path)
        stem = given.name.removesuffix(".stim").removesuffix(".json")
        ending = "dem" if isinstance(self.expected, Dem) else "json"
        expected, actual = (given.with_name(f"{stem}.{n}.{ending}") for n in ("expected", "actual"))
        write_text(given, [self.input, "\n"])
        write_text(expected, [_as_text(self.expected)])
        with replacing(actual) as file:
            file.write(self.output)
        return given, expected, actual


class Skip(NamedTuple):
    """The builder said that it does not support the input."""

    reason: str


Outcome = Ruling | Counterexample | Skip


class Trial(NamedTuple, Generic[Case]):
    """`origin` is "fixed" or "random", and `name` reads like "random circuit 7"."""

    origin: str
    name: str
    case: Case
    words: frozenset[str]
    outcome: Outcome


class Shrunk(NamedTuple):
    """A counterexample, the trial that it comes from, and whether the search ran to its end."""

    counterexample: Counterexample
    words: frozenset[str]
    found_in: str
    minimal: bool


class Examiner(Generic[Case]):
    """Asks a builder, and never twice for one input."""

    def __init__(self, builder: Builder, timeout: float, inputs: Inputs[Case]) -> None:
        self.builder = builder if callable(builder) else Command(builder, timeout)
        self.inputs = inputs
        self._known: dict[str, Outcome] = {}

    def outcome(self, case: Case) -> Outcome:
        text = self.inputs.text(case)
        if text not in self._known:
            self._known[text] = self._asked(case, text, self.inputs.question(text))
        return self._known[text]

    def _asked(self, case: Case, text: str, question: Question) -> Outcome:
        shown = self.inputs.shown
        try:
            answer = self._answer(text, question)
            try:
                ruling = question.judge(decode(answer) if isinstance(answer, bytes) else answer)
            except SearchAbandoned:
                # The limit is ours, so the builder has not failed.
                raise InputError(
                    "undecided: the search for an order of the builder's detectors took too long "
                    f"on this {self.inputs.noun}; another seed gives other inputs\n{shown(case)}"
                ) from None
            except InputError as error:
                raise NoAnswer("unreadable", f"in its output, {error}", _output(answer)) from None
        except Unsupported as refusal:
            return Skip(str(refusal))
        except NoAnswer as failure:
            found = question.expected, failure.output, str(failure)
            return Counterexample(failure.kind, text, *found, shown(case))
        if not ruling.symptoms:
            return ruling
        found = ruling.expected, _output(answer), ruling.explanation
        return Counterexample("wrong", text, *found, shown(case), ruling.symptoms)

    def _answer(self, text: str, question: Question) -> Any:
        if isinstance(self.builder, Command):
            return self.builder(text, self.inputs.file_name)
        try:
            return self.builder(*question.arguments)
        except (Unsupported, KeyboardInterrupt):
            raise
        # A panic in an extension that is written in Rust is no `Exception`.
        except BaseException as error:
            if isinstance(error, SystemExit) and error.code == UNSUPPORTED_STATUS:
                raise Unsupported from None
            raise NoAnswer("crash", f"the builder raised {error!r}") from None

    def shrunk(self, trial: Trial[Case], vocabulary: Vocabulary) -> Shrunk:
        """The smallest failure of the same kind that is found within the time for it."""
        smallest, minimal = self.smallest(trial, vocabulary)
        failure = self.outcome(smallest)
        assert isinstance(failure, Counterexample)
        return Shrunk(failure, frozenset(self.inputs.words(smallest)), trial.name, minimal)

    def smallest(self, trial: Trial[Case], vocabulary: Vocabulary) -> tuple[Case, bool]:
        """A small input with the same kind of outcome, and whether the search ran to its end."""
        inputs, deadline = self.inputs, time.monotonic() + _SHRINKING_SECONDS

        def ends_alike(case: Case) -> bool:
            with suppress(EdemError):
                if inputs.words(case) <= vocabulary.words and inputs.sound(case):
                    return _kind(self.outcome(case)) == _kind(trial.outcome)
            return False

        def out_of_time() -> bool:
            return time.monotonic() > deadline

        def key(case: Case) -> str | None:
            with suppress(EdemError):
                return inputs.text(case)
            return None

        return shrink(trial.case, inputs.edits, ends_alike, out_of_time, key), not out_of_time()


def _kind(outcome: Outcome) -> object:
    return outcome.kind if isinstance(outcome, Counterexample) else type(outcome)


def _output(answer: Any) -> bytes:
    return answer if isinstance(answer, bytes) else _as_text(answer).encode(errors="replace")


def _as_text(answer: Any) -> str:
    """What a command would have written for this answer."""
    if isinstance(answer, Edem | DecodingProblem):
        answer = edem_data(answer) if isinstance(answer, Edem) else problem_data(answer)
    with suppress(TypeError, ValueError):
        if isinstance(answer, Dem | os.PathLike | list | tuple):
            return "".join(read_candidate(answer).flat.text())
        if isinstance(answer, Mapping):
            return json.dumps(dict(answer), indent=1, default=_as_data) + "\n"
    return str(answer)


def _as_data(value: Any) -> Any:
    if issparse(value) or (isinstance(value, np.ndarray) and value.ndim == 2):
        return ["".join(map(str, row)) for row in bit_matrix(value, None, "matrix").tolist()]
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return sorted(value) if isinstance(value, set | frozenset) else _as_text(value)
