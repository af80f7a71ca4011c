"""Windowed decoding as a sampler for sinter, which brings sweeps, workers, resuming and plots."""

from collections import Counter
from dataclasses import replace
from importlib.util import find_spec
from time import monotonic
from typing import get_args

import numpy as np

from edem_ref.arguments import require_choice
from edem_ref.cutting.pieces import CutRule
from edem_ref.decoding.decoders import DECODERS, Decoder
from edem_ref.decoding.sampling import Experiment, Method, batch_size
from edem_ref.decoding.solver import Flags
from edem_ref.engines import cut as cut_into_program
from edem_ref.errors import missing_extra
from edem_ref.fast.jit import Array

if find_spec("sinter") is None:
    raise missing_extra("sinter", "decode")

import sinter


class WindowSampler(sinter.Sampler):  # type: ignore[misc]
    """Cuts the circuit of a sinter task at `cut`, and samples and decodes it as `decode` does.

    Where `commit` or `buffer` is not given here, a task can give it under that key of its
    `json_metadata`. Postselection is the task's own.

    >>> import edem_ref
    >>> circuit = edem_ref.load("repetition:5").program(rounds=20).to_stim()
    >>> task = sinter.Task(circuit=circuit, json_metadata={"buffer": 5})
    >>> WindowSampler(commit=5).compiled_sampler_for_task(task).sample(100).shots
    100
    """

    def __init__(
        self,
        *,
        commit: int | None = None,
        buffer: int | None = None,
        decoder: str | Decoder = "auto",
        schedule: str = "sequential",
        cut: CutRule = "rounds",
    ) -> None:
        require_choice("cut", cut, get_args(CutRule))
        self._method, self._cut = Method(commit, buffer, decoder, schedule), cut

    def compiled_sampler_for_task(self, task: sinter.Task) -> sinter.CompiledSampler:
        metadata = task.json_metadata if isinstance(task.json_metadata, dict) else {}
        left_open = [key for key in ("commit", "buffer") if getattr(self._method, key) is None]
        method = replace(self._method, **{k: metadata[k] for k in left_open if k in metadata})
        return _Compiled(task, Experiment(cut_into_program(task.circuit, at=self._cut), method))


class _Compiled(sinter.CompiledSampler):  # type: ignore[misc]
    def __init__(self, task: sinter.Task, experiment: Experiment) -> None:
        self._experiment, self._sampler = experiment, task.circuit.compile_detector_sampler()
        self._rejecting = _chosen(task.postselection_mask)
        self._rejecting_observables = _chosen(task.postselected_observables_mask)

    def sample(self, suggested_shots: int) -> sinter.AnonTaskStats:
        start = monotonic()
        shots = max(1, min(suggested_shots, batch_size(self._experiment.program)))
        detectors, actual = self._sampler.sample(shots, separate_observables=True)
        wrong, stuck = self._experiment.mistakes(detectors, actual, self._rejecting)
        # An unexplained shot says nothing of a postselected observable, and stays an error.
        kept = stuck | ~wrong[:, self._rejecting_observables].any(axis=1)
        wrong, stuck = wrong[kept], stuck[kept]
        return sinter.AnonTaskStats(
            shots=shots,
            errors=int(np.count_nonzero(wrong.any(axis=1) | stuck)),
            discards=shots - len(wrong),
            seconds=monotonic() - start,
            custom_counts=_counts(wrong, stuck),
        )


def _chosen(mask: Array | None) -> Array:
    """The positions of the ones in one of sinter's packed masks."""
    return np.flatnonzero([] if mask is None else np.unpackbits(mask, bitorder="little"))


def _counts(wrong: Flags, stuck: Flags) -> Counter[str]:
    each = {f"errors_L{k}": int(errors) for k, errors in enumerate(wrong.sum(axis=0))}
    return +Counter(each | {"unexplained": int(stuck.sum())})


def sinter_samplers() -> dict[str, WindowSampler]:
    """A sampler for each decoder, for sinter's `--custom_decoders_module_function`.

    >>> list(sinter_samplers())[:2]
    ['edem-ref', 'edem-ref-pymatching']
    """
    names = {name: "edem-ref" if name == "auto" else f"edem-ref-{name}" for name in DECODERS}
    return {known_as: WindowSampler(decoder=name) for name, known_as in names.items()}
