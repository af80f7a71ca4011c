"""Sampling a closed program, decoding it in windows, and counting the logical errors."""

import logging
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from math import sqrt
from statistics import NormalDist
from time import process_time

import numpy as np

from edem_ref import limits
from edem_ref.arguments import require_choice, require_function, require_kind, require_whole
from edem_ref.core.gf2 import Bits
from edem_ref.core.span import set_bits
from edem_ref.decoding.batches import compact
from edem_ref.decoding.decoders import Decoder, as_decoder
from edem_ref.decoding.fault_free import require_zero_checks
from edem_ref.decoding.problem import Problem, Shape
from edem_ref.decoding.schedules import edge_vertex
from edem_ref.decoding.sliding import Frontier, plan
from edem_ref.decoding.solver import Flags, Solver
from edem_ref.decoding.tasks import Compiled, History, decodable
from edem_ref.errors import InputError, counted
from edem_ref.fast.jit import Array
from edem_ref.programs.coordinates import detector_coordinates
from edem_ref.programs.nodes import nodes_of
from edem_ref.programs.program import Program, require_program
from edem_ref.programs.unrolling import NamedCalls, unroll
from edem_ref.windows.span import program_span

SCHEDULES = ("sequential", "edge-vertex")

# Without a choice, the commit window and the buffer are this many detector spans long.
_SPANS = 8
_BATCH_BYTES = 1 << 26
_BATCH_SHOTS, _SLOW_SHOTS = 4096, 64

Notify = Callable[[str], object]
_TO_LOG: Notify = logging.getLogger("edem_ref").warning


def wilson_interval(errors: int, shots: int) -> tuple[float, float]:
    """Wilson's score interval for a rate, at 95% confidence.

    >>> [round(bound, 4) for bound in wilson_interval(10, 100)]
    [0.0552, 0.1744]
    """
    if not shots:
        return 0.0, 1.0
    z = NormalDist().inv_cdf(0.975)
    spread = z * sqrt(errors * (shots - errors) / shots + z * z / 4)
    low, high = ((errors + z * z / 2 + sign * spread) / (shots + z * z) for sign in (-1, 1))
    return low if errors else 0.0, high if errors < shots else 1.0


@dataclass(frozen=True)
class Tally:
    """The result of `decode`. `seconds` is the processor time of decoding the samples.

    Of the `shots`, the `discards` were rejected by postselection. Of the others, the `errors` had a
    wrong observable or were `unexplained`, which means that the commits left a syndrome with no
    correction. `observable_errors` counts the same for each observable alone.
    """

    shots: int
    errors: int
    discards: int
    unexplained: int
    commit: int
    buffer: int
    decoders: tuple[str, ...]
    seconds: float
    observable_errors: tuple[int, ...]

    @property
    def rate(self) -> float | None:
        """The errors for each shot that was kept, if any was and the program has an observable."""
        kept = self.shots - self.discards
        return self.errors / kept if kept and self.observable_errors else None

    @property
    def interval(self) -> tuple[float, float]:
        """The 95% confidence interval of `rate`."""
        if self.rate is None:
            return 0.0, 1.0
        return wilson_interval(self.errors, self.shots - self.discards)


class Sliding:
    """The steps of a `Stream` for a program that is known, to be run on many shots at once."""

    def __init__(self, program: NamedCalls, commit: int, buffer: int, decoder: Decoder) -> None:
        self._program, nodes = program, nodes_of(program)
        prepared: dict[Shape, tuple[Problem, Solver]] = {}
        self._steps = []
        for step in plan(nodes, commit, buffer):
            if (shape := step.shape) not in prepared:
                problem = Problem(shape)
                prepared[shape] = problem, Solver(problem.dem, decoder)
            rows = [row for node in step.nodes for row in program.sites[node.number].detectors]
            self._steps.append((step, *prepared[shape], compact(np.array(rows, np.int64))))
        self.decoders = sorted({solver.name for _, solver in prepared.values() if solver.name})

    def decode(self, detectors: Bits) -> tuple[Bits, Flags]:
        """The observables' flips in each shot, and which shots are unexplained."""
        frontier = Frontier(len(detectors))
        predicted = np.zeros((len(detectors), self._program.num_observables), np.uint8)
        unexplained = np.zeros(len(detectors), np.bool_)
        for step, problem, solver, rows in self._steps:
            flips, stuck = frontier.commit(step, problem, solver, detectors[:, rows].copy())
            unexplained |= stuck
            for node, flip in zip(step.commit, flips, strict=True):
                for outcome, mask in self._program.sites[node.number].taps.items():
                    predicted[:, list(set_bits(mask))] ^= flip[:, outcome, None]
        return predicted, unexplained


@dataclass(frozen=True)
class Method:
    """How to decode: the checked arguments of `decode`."""

    commit: int | None = None
    buffer: int | None = None
    decoder: str | Decoder = "auto"
    schedule: str = "sequential"

    def __post_init__(self) -> None:
        for name, least in (("commit", 1), ("buffer", 0)):
            if (value := getattr(self, name)) is not None:
                vars(self)[name] = require_whole(name, value, least)
        require_choice("schedule", self.schedule, SCHEDULES)
        as_decoder(self.decoder)


class Experiment:
    """A closed program with its windows and their decoders, ready for any number of shots."""

    def __init__(self, program: Program, method: Method, notify: Notify = _TO_LOG) -> None:
        limits.CALLS.check(
            program.num_calls, f"program {program.name!r} has", "decode fewer rounds"
        )
        self.program = program = decodable(program)
        if any(gadget.success for gadget in program.gadget_counts):
            require_zero_checks(program)
        span = program_span(program).span
        default = _SPANS * max(span, 1)
        self.commit = commit = method.commit or default
        self.buffer = buffer = default if method.buffer is None else method.buffer
        if buffer < span and commit + buffer < program.num_calls:
            notify(
                f"a buffer of {counted(buffer, 'call')} is shorter than the detector span of "
                f"{span:,}: some faults are committed before all their detectors are seen, so "
                "the rate can be far too high"
            )
        self.unrolled, decoder = unroll(program.frameless), as_decoder(method.decoder)
        self.windows: Sliding | Compiled = (
            Sliding(self.unrolled, commit, buffer, decoder)
            if method.schedule == "sequential"
            else edge_vertex(History(program), commit=commit, buffer=buffer).compile(decoder)
        )

    def mistakes(self, detectors: Flags, actual: Flags, rejecting: Array) -> tuple[Flags, Flags]:
        """For the shots that flip no `rejecting` detector: which observables come out wrong, and
        which shots are unexplained. In those, every observable counts as wrong."""
        if len(rejecting):
            kept = ~detectors[:, rejecting].any(axis=1)
            detectors, actual = detectors[kept], actual[kept]
        if not len(detectors):
            return actual, np.zeros(0, np.bool_)
        predicted, stuck = self.windows.decode(detectors.view(np.uint8))
        return (predicted != actual) | stuck[:, None], stuck


def _rejecting(experiment: Experiment, postselect: bool, notify: Notify) -> Array:
    """The detectors on which shots are discarded."""
    sites = experiment.unrolled.sites
    success = {d for site in sites for d in site.detectors[len(site.gadget.contract.detectors) :]}
    places = enumerate(detector_coordinates(experiment.program))
    marked = {detector for detector, place in places if any(place[3:4])} - success
    if marked and not postselect:
        notify(
            f"the fourth coordinate marks {counted(len(marked), 'detector')}, as sinter does for "
            "postselection; to discard the shots that flip one, pass --postselect (in Python, "
            "postselect=True)"
        )
    elif postselect and not marked and not success:
        notify("nothing is postselected: no detector has a fourth coordinate other than zero")
    return np.array(sorted(success | marked if postselect else success), np.int64)


def batch_size(program: Program) -> int:
    return max(1, min(_BATCH_SHOTS, _BATCH_BYTES // max(program.num_detectors, 1)))


def _samples(
    program: Program, shots: int, seed: int | None, at_once: int
) -> Iterator[tuple[Flags, Flags]]:
    """The flips of detectors and observables. A seed gives the same shots for any `at_once`."""
    sampler = program.to_stim().compile_detector_sampler(seed=seed)
    batch = batch_size(program)
    for done in range(0, shots, batch):
        detectors, actual = sampler.sample(min(batch, shots - done), separate_observables=True)
        for first in range(0, len(detectors), at_once):
            yield detectors[first : first + at_once], actual[first : first + at_once]


def decode(
    program: Program,
    *,
    shots: int,
    commit: int | None = None,
    buffer: int | None = None,
    decoder: str | Decoder = "auto",
    schedule: str = "sequential",
    seed: int | None = None,
    progress: Callable[[int], object] | None = None,
    postselect: bool = False,
    notify: Notify | None = None,
) -> Tally:
    """Sample a closed program with Stim, and decode each shot in windows.

    `commit` and `buffer` count calls, and default to eight times the detector span. `schedule`
    is "sequential" or "edge-vertex". `progress` is told the size of each finished batch. Shots
    that violate a success bit are discarded, and with `postselect` also those that flip a detector
    whose fourth coordinate is not zero. `notify` is told, before any shot is decoded, what may
    make the rate misleading; by default that goes to the logger "edem_ref".

    >>> import edem_ref
    >>> program = edem_ref.load("repetition:5", p=0.001).program(rounds=20)
    >>> tally = decode(program, shots=1000, commit=5, buffer=5, seed=1)
    >>> tally.errors, tally.decoders
    (0, ('pymatching',))
    """
    require_program(program)
    shots = require_whole("shots", shots, 1)
    method = Method(commit, buffer, decoder, schedule)
    seed = None if seed is None else require_whole("seed", seed, 0)
    if seed is not None and seed >= 1 << 64:
        raise InputError("a seed is below 2^64")
    if progress is not None:
        require_function("progress", progress)
    require_kind(postselect, bool, "postselect")
    notify = _TO_LOG if notify is None else notify
    require_function("notify", notify)
    experiment = Experiment(program, method, notify)
    rejecting = _rejecting(experiment, postselect, notify)
    decoders = tuple(experiment.windows.decoders)

    # Belief propagation is slow, and progress should still be seen.
    matching = all(name.startswith("pymatching") for name in decoders)
    errors = discards = unexplained = 0
    each, seconds = np.zeros(experiment.program.num_outcomes, np.int64), 0.0
    samples = _samples(experiment.program, shots, seed, _BATCH_SHOTS if matching else _SLOW_SHOTS)
    for detectors, actual in samples:
        start = process_time()
        wrong, stuck = experiment.mistakes(detectors, actual, rejecting)
        discards += len(detectors) - len(wrong)
        errors += int(np.count_nonzero(wrong.any(axis=1) | stuck))
        unexplained += int(np.count_nonzero(stuck))
        each += np.count_nonzero(wrong, axis=0)
        seconds += process_time() - start
        if progress is not None:
            progress(len(detectors))
    sizes = experiment.commit, experiment.buffer
    return Tally(shots, errors, discards, unexplained, *sizes, decoders, seconds, (*each.tolist(),))
