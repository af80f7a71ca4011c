"""Testing another builder: fixed circuits, then random ones, and a failure shrunk."""

import os
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import stim

from edem_ref.arguments import require_function, require_seconds, require_whole, whole
from edem_ref.circuits.instructions import MEASUREMENTS, Circuit
from edem_ref.circuits.stim_text import as_circuit, circuit_text
from edem_ref.engines import cut
from edem_ref.errors import EdemError, InputError
from edem_ref.files.dem_reader import parse_dem
from edem_ref.files.text import PathLike, decode, replacing, write_text
from edem_ref.oracle.checking import Candidate, Comparison, as_dem, compare, reference_dem
from edem_ref.oracle.command import Command, FailureKind, NoAnswer
from edem_ref.oracle.comparison import PAPER_TOLERANCE, Tolerance, tidied
from edem_ref.oracle.fixed_circuits import FIXED_CIRCUITS
from edem_ref.oracle.generators.choices import Choices
from edem_ref.oracle.generators.circuits import random_circuit
from edem_ref.oracle.generators.vocabulary import Vocabulary
from edem_ref.oracle.shrinking import shrink
from edem_ref.programs.dem import Dem

Builder = Callable[[stim.Circuit], Candidate] | Sequence[str | os.PathLike[str]]

_SHRINKING_SECONDS = 90
_HEADLINES = {
    "wrong": "the builder's model is wrong",
    "crash": "the builder crashed",
    "hang": "the builder hangs",
    "unreadable": "the builder's output is unreadable",
}


@dataclass(frozen=True, eq=False)
class Counterexample:
    """A circuit, as Stim text, on which a builder fails; the right model; the builder's output."""

    kind: FailureKind
    circuit: str
    expected: Dem
    output: bytes
    explanation: str

    def save(self, path: PathLike) -> tuple[Path, Path, Path]:
        """Write the circuit to `path`, and `.expected.dem` and `.actual.dem` beside it."""
        circuit = Path(path)
        stem = circuit.name.removesuffix(".stim")
        expected, actual = (circuit.with_name(f"{stem}.{n}.dem") for n in ("expected", "actual"))
        write_text(circuit, [self.circuit, "\n"])
        write_text(expected, self.expected.text())
        with replacing(actual) as file:
            file.write(self.output)
        return circuit, expected, actual


@dataclass(frozen=True, eq=False, repr=False)
class Conformance:
    """The verdict of `conform`. As text it is the report of `edem-ref conform`.

    The builder passed `fixed` and `random` circuits, with `effects` effects in all. In `tiny`
    of them, a tiny probability had a large relative error. `found_in` names the circuit that the
    counterexample was shrunk from, and `minimal` is false if the time for shrinking ran out.
    """

    seed: int
    fixed: int
    random: int
    effects: int
    tiny: int
    counterexample: Counterexample | None = None
    found_in: str = ""
    minimal: bool = True

    @property
    def ok(self) -> bool:
        return self.counterexample is None

    def __bool__(self) -> bool:
        return self.ok

    def __repr__(self) -> str:
        return f"<Conformance: {str(self).splitlines()[0]}>"

    def __str__(self) -> str:
        passed = f"{self.fixed} fixed and {self.random} random circuits (seed {self.seed})"
        if (failure := self.counterexample) is None:
            warning = (
                f"\nwarning: in {self.tiny} of them a tiny probability has a large relative "
                "error; an atol of 0 makes that fail"
            )
            return f"PASSES: {passed}, {self.effects:,} effects" + warning * bool(self.tiny)
        shrunk = "shrunk" if self.minimal else "shrunk until the time ran out,"
        lines = [f"{n:4}  {line}" for n, line in enumerate(failure.circuit.splitlines(), start=1)]
        return "\n".join(
            [
                f"FAILS ({failure.kind}): {_HEADLINES[failure.kind]}",
                f"It passed {passed}, and failed on {self.found_in}, {shrunk} to:\n",
                *(lines or ["      (the empty circuit)"]),
                f"\n{failure.explanation}",
            ]
        )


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
) -> Conformance:
    """Run the fixed circuits and `examples` random ones through a builder, up to its first failure.

    The builder is a function from a `stim.Circuit` to a model, or the arguments of a command, in
    which `{}` stands for a circuit file. Only a command is held to the `timeout`, in seconds.
    The circuits use the `instructions`, by default all, less the instructions and features in
    `without`.

    >>> result = conform(lambda circuit: "", instructions=["M", "X_ERROR"])
    >>> print(result.counterexample.circuit)
    X_ERROR(0.125) 0
    M 0
    DETECTOR rec[-1]
    """
    vocabulary = Vocabulary.of(instructions, without, approximate_disjoint_errors)
    examples = require_whole("examples", examples, 0)
    require_seconds("the timeout", timeout)
    require_function("progress", progress)
    seed = whole(seed, "seed")
    if not vocabulary.among(MEASUREMENTS):
        raise InputError("the instructions must include a measurement, such as M")
    judge = _Judge(builder, timeout, vocabulary, Tolerance(atol, rtol))
    passed = {"fixed": 0, "random": 0}
    effects = tiny = 0
    for origin, name, circuit in _circuits(vocabulary, examples, seed):
        found_in = f"{origin} circuit {name}"
        progress(found_in)
        result = judge.verdict(circuit, judge.reference(circuit))
        if isinstance(result, Counterexample):
            progress(f"shrinking {found_in}")
            smallest, minimal = judge.shrunk(circuit, result)
            counts = passed["fixed"], passed["random"], effects, tiny
            return Conformance(seed, *counts, smallest, found_in, minimal)
        passed[origin] += 1
        effects += result.num_effects
        tiny += result.counts["tiny"] > 0
    if not effects:
        raise InputError(
            "no circuit had a fault that flips anything, so nothing was tested; "
            "allow some noise, such as X_ERROR, or more examples"
        )
    return Conformance(seed, passed["fixed"], passed["random"], effects, tiny)


def _circuits(vocabulary: Vocabulary, count: int, seed: int) -> Iterator[tuple[str, str, Circuit]]:
    for name, text in FIXED_CIRCUITS.items():
        if vocabulary.admits(circuit := as_circuit(text)):
            yield "fixed", repr(name), circuit
    for number in range(count):
        # Small circuits come first, since a failure among them is quicker to shrink.
        steps = 2 + 12 * number // count
        choices = Choices.seeded(seed, number)
        yield "random", str(number), random_circuit(choices, vocabulary, max_steps=steps)


class _Judge:
    def __init__(
        self, builder: Builder, timeout: float, vocabulary: Vocabulary, tolerance: Tolerance
    ) -> None:
        self.function = builder if callable(builder) else None
        self.command = None if callable(builder) else Command(builder, timeout)
        self.vocabulary, self.tolerance = vocabulary, tolerance

    def reference(self, circuit: Circuit) -> Dem:
        # Read from text, the faults have the line numbers that the builder sees.
        program = cut(circuit_text(circuit), at="none", engine="dense")
        return reference_dem(program, "dense", "disjoint-noise" in self.vocabulary)[0]

    def verdict(self, circuit: Circuit, expected: Dem) -> Comparison | Counterexample:
        text = circuit_text(circuit)
        try:
            output, actual = self._answer(text)
        except NoAnswer as failure:
            return Counterexample(failure.kind, text, expected, failure.output, str(failure))
        result = compare(expected, "dense", actual, self.tolerance, show=0)
        if result.ok:
            return result
        explained = compare(expected, "dense", actual, self.tolerance, show=3)
        return Counterexample("wrong", text, expected, output, str(explained))

    def _answer(self, text: str) -> tuple[bytes, Dem]:
        if self.command is not None:
            output = self.command(text)
        else:
            assert self.function is not None
            try:
                answer = self.function(stim.Circuit(text))
            except Exception as error:
                raise NoAnswer("crash", f"the builder raised {error!r}") from None
            output = str(answer).encode(errors="replace")
        try:
            if self.command is not None:
                return output, parse_dem(decode(output))
            model = tidied(as_dem(answer))
            if isinstance(answer, Dem | os.PathLike):
                output = "".join(model.text()).encode()
            return output, model
        except InputError as error:
            raise NoAnswer("unreadable", f"in its output, {error}", output) from None

    def shrunk(self, circuit: Circuit, failure: Counterexample) -> tuple[Counterexample, bool]:
        """The smallest failure of the same kind that is found, and whether the search ended."""
        failures = [failure]
        deadline = time.monotonic() + _SHRINKING_SECONDS

        def fails_alike(candidate: Circuit) -> bool:
            try:
                expected = self.reference(candidate)
            except EdemError:
                return False
            if not self.vocabulary.admits(candidate):
                return False
            result = self.verdict(candidate, expected)
            if isinstance(result, Counterexample) and result.kind == failure.kind:
                failures.append(result)
                return True
            return False

        if not fails_alike(Circuit()):
            shrink(circuit, fails_alike, lambda: time.monotonic() > deadline)
        return failures[-1], time.monotonic() <= deadline
