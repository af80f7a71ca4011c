"""Sampling a closed program, decoding it in windows, and counting the logical errors."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from math import sqrt
from statistics import NormalDist
from time import process_time

import numpy as np

from edem_ref import limits
from edem_ref.algebra.gf2 import Bits
from edem_ref.algebra.span import set_bits
from edem_ref.arguments import require_choice, require_function, require_whole
from edem_ref.decoding.batches import compact
from edem_ref.decoding.decoders import Decoder, as_decoder
from edem_ref.decoding.problem import Problem, Shape
from edem_ref.decoding.schedules import edge_vertex
from edem_ref.decoding.sliding import Frontier, plan
from edem_ref.decoding.solver import Flags, Solver
from edem_ref.decoding.tasks import Compiled, History, decodable
from edem_ref.errors import InputError
from edem_ref.programs.nodes import detector_bounds, nodes_of
from edem_ref.programs.program import Program, require_program
from edem_ref.programs.unrolling import Unrolled, unroll
from edem_ref.windows.span import program_span

SCHEDULES = ("sequential", "edge-vertex")

# Without a choice, the commit window and the buffer are this many detector spans long.
_SPANS = 8
_BATCH_BYTES = 1 << 26
_BATCH_SHOTS, _SLOW_SHOTS = 4096, 64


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

    Of the `shots`, the `discards` violated a success bit. Of the others, the `errors` had a wrong
    observable or were `unexplained`, which means that the commits left a syndrome with no
    correction.
    """

    shots: int
    errors: int
    discards: int
    unexplained: int
    commit: int
    buffer: int
    decoders: tuple[str, ...]
    seconds: float

    @property
    def rate(self) -> float | None:
        """The errors for each shot that was kept, if any was."""
        return self.errors / kept if (kept := self.shots - self.discards) else None

    @property
    def interval(self) -> tuple[float, float]:
        """The 95% confidence interval of `rate`."""
        return wilson_interval(self.errors, self.shots - self.discards)


class Sliding:
    """The steps of a `Stream` for a program that is known, to be run on many shots at once."""

    def __init__(self, program: Unrolled, commit: int, buffer: int, decoder: Decoder) -> None:
        self._program, nodes = program, nodes_of(program)
        bounds = detector_bounds(nodes)
        prepared: dict[Shape, tuple[Problem, Solver]] = {}
        self._steps = []
        for step in plan(nodes, commit, buffer):
            if (shape := step.shape) not in prepared:
                problem = Problem(shape)
                prepared[shape] = problem, Solver(problem.dem, decoder)
            rows = [np.arange(*bounds[node.number : node.number + 2]) for node in step.nodes]
            self._steps.append((step, *prepared[shape], compact(np.concatenate(rows))))
        self.decoders = sorted({solver.name for _, solver in prepared.values()})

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


def _samples(
    program: Program, shots: int, seed: int | None, at_once: int
) -> Iterator[tuple[Flags, Flags]]:
    """The flips of detectors and observables. A seed gives the same shots for any `at_once`."""
    sampler = program.to_stim().compile_detector_sampler(seed=seed)
    batch = max(1, min(_BATCH_SHOTS, _BATCH_BYTES // max(program.num_detectors, 1)))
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
) -> Tally:
    """Sample a closed program with Stim, and decode each shot in windows.

    `commit` and `buffer` count calls, and default to eight times the detector span. `schedule`
    is "sequential" or "edge-vertex". `progress` is told the size of each finished batch.

    >>> import edem_ref
    >>> program = edem_ref.load("repetition:5", p=0.001).program(rounds=20)
    >>> tally = decode(program, shots=1000, commit=5, buffer=5, seed=1)
    >>> tally.errors, tally.decoders
    (0, ('pymatching',))
    """
    require_program(program)
    shots = require_whole("shots", shots, 1)
    commit = None if commit is None else require_whole("commit", commit, 1)
    buffer = None if buffer is None else require_whole("buffer", buffer, 0)
    seed = None if seed is None else require_whole("seed", seed, 0)
    if seed is not None and seed >= 1 << 64:
        raise InputError("a seed is below 2^64")
    require_choice("schedule", schedule, SCHEDULES)
    if progress is not None:
        require_function("progress", progress)
    chosen = as_decoder(decoder)
    limits.CALLS.check(program.num_calls, f"program {program.name!r} has", "decode fewer rounds")
    program = decodable(program)
    if commit is None or buffer is None:
        default = _SPANS * max(program_span(program).span, 1)
        commit, buffer = commit or default, default if buffer is None else buffer
    unrolled = unroll(program)
    windows: Sliding | Compiled = (
        Sliding(unrolled, commit, buffer, chosen)
        if schedule == "sequential"
        else edge_vertex(History(program), commit=commit, buffer=buffer).compile(chosen)
    )
    success = [
        site.first_detector + row
        for site in unrolled.sites
        for row in range(len(site.gadget.contract.detectors), site.gadget.num_detectors)
    ]

    # Belief propagation is slow, and progress should still be seen.
    at_once = _BATCH_SHOTS if windows.decoders == ["pymatching"] else _SLOW_SHOTS
    errors = discards = unexplained = 0
    seconds = 0.0
    for detectors, actual in _samples(program, shots, seed, at_once):
        size = len(detectors)
        start = process_time()
        if success:
            kept = ~detectors[:, success].any(axis=1)
            detectors, actual = detectors[kept], actual[kept]
        discards += size - len(detectors)
        if len(detectors):
            predicted, stuck = windows.decode(detectors.view(np.uint8))
            errors += int(np.count_nonzero((predicted != actual).any(axis=1) | stuck))
            unexplained += int(np.count_nonzero(stuck))
        seconds += process_time() - start
        if progress is not None:
            progress(size)
    decoders = tuple(windows.decoders)
    return Tally(shots, errors, discards, unexplained, commit, buffer, decoders, seconds)
