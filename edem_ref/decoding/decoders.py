"""Decoders behind one protocol: PyMatching, and belief propagation from `ldpc`."""

from collections.abc import Callable
from functools import partial
from importlib import import_module
from typing import Any, Protocol

import numpy as np
import stim

from edem_ref.arguments import require_choice
from edem_ref.core.gf2 import Bits
from edem_ref.decoding.batches import Ones
from edem_ref.decoding.decomposition.splits import Splits
from edem_ref.decoding.matching import Distinct, matching_graph, suits_matching
from edem_ref.errors import InputError, missing_extra
from edem_ref.fast.jit import Array
from edem_ref.fast.sparse import Columns
from edem_ref.fast.window_effects import units
from edem_ref.programs.dem import Dem, unchecked_text

# PyMatching answers with a byte for each edge and shot, and is quickest if that fits the cache.
_ANSWER_BYTES = 1 << 19
_CORRELATED = "pymatching-correlated"
# On circuit noise the parallel updates swing to and fro. Stopping after an even number of them
# gave several times the errors, and running for longer gained little.
_BP = {"max_iter": 5, "bp_method": "minimum_sum", "ms_scaling_factor": 0.5}


class Decoder(Protocol):
    """Given a model, returns the function that decodes it.

    That function takes an array of syndromes, one row of bits for each shot, and returns the
    corrections: one row for each shot, with a bit for each mechanism, dense or in SciPy's form.
    It is only given syndromes that some correction explains.
    """

    def __call__(self, dem: Dem, /) -> Callable[[Bits], Any]: ...


def _uncertain(priors: Array) -> Array:
    """Priors of 0 and 1 have infinite weights."""
    return np.clip(priors, 1e-300, 1 - 1e-15)


def _optional(module: str) -> Any:
    try:
        return import_module(module)
    except ImportError:
        raise missing_extra(module, "decode") from None


class _Lifted:
    """A decoder of its own variables, each of which stands for a set of the model's mechanisms."""

    def __init__(
        self, name: str, dem: Dem, meanings: Columns, decode: Callable[[Bits], Bits] | None
    ) -> None:
        self.name, self._decode, self._meanings = name, decode, meanings
        self._mechanisms = dem.num_errors
        self._assumed = np.flatnonzero(dem.priors > 0.5)
        flipped = dem.check_matrix[:, self._assumed].indices
        self._expected = (np.bincount(flipped, minlength=dem.num_detectors) & 1).astype(np.uint8)

    def __call__(self, syndromes: Bits) -> Ones:
        shots, width = np.arange(len(syndromes) + 1), max(self._meanings.width, 1)
        found = [np.zeros(0, np.int64)]
        if len(self._assumed):
            syndromes = syndromes ^ self._expected
        if self._decode is not None:
            step = max(1, _ANSWER_BYTES // width)
            for first in range(0, len(syndromes), step):
                answer = self._decode(syndromes[first : first + step])
                found.append(Ones.of(answer).positions + first * width)
        positions = np.concatenate(found)
        variables = Columns(
            np.searchsorted(positions, shots * width), (positions % width).astype(np.int32)
        )
        starts, mechanisms = self._meanings @ variables
        rows = shots[:-1] * self._mechanisms
        positions = np.repeat(rows, np.diff(starts)) + mechanisms
        if len(self._assumed):
            positions = np.setxor1d(positions, (rows[:, None] + self._assumed).ravel())
        return Ones(positions, self._mechanisms)


def _matching(dem: Dem, distinct: Distinct) -> _Lifted:
    splits, meanings = matching_graph(dem, distinct)
    if not meanings.width:
        return _Lifted("pymatching", dem, meanings, None)
    totals = _uncertain(splits.part_priors())
    graph = _optional("pymatching").Matching.from_check_matrix(
        splits.parts.to_scipy(dem.num_detectors),
        weights=np.log1p(-totals) - np.log(totals),
        use_virtual_boundary_node=True,
    )
    return _Lifted("pymatching", dem, meanings, graph.decode_batch)


def _belief(name: str, dem: Dem, distinct: Distinct) -> _Lifted:
    ldpc, count = _optional("ldpc"), len(distinct.priors)
    meanings = Columns(np.arange(count + 1), distinct.mechanisms.astype(np.int32))
    if not count:
        return _Lifted(name, dem, meanings, None)
    channel = _uncertain(distinct.priors).tolist()
    kind = ldpc.BpLsdDecoder if name == "bp-lsd" else ldpc.BpOsdDecoder
    decoder = kind(distinct.checks, error_channel=channel, input_vector_type="syndrome", **_BP)

    def decode(syndromes: Bits) -> Bits:
        answers = np.zeros((len(syndromes), count), np.uint8)
        for answer, syndrome in zip(answers, syndromes, strict=True):
            if syndrome.any():
                answer ^= decoder.decode(syndrome).astype(np.uint8)
        return answers

    return _Lifted(name, dem, meanings, decode)


def pymatching(dem: Dem) -> _Lifted:
    """Minimum-weight perfect matching on a graphlike decomposition."""
    return _matching(dem, Distinct.of(dem))


def pymatching_correlated(dem: Dem) -> _Lifted:
    """Matching twice: the edges of the first answer make those that share a fault likelier."""
    name, ((edges, lines, priors), meanings) = _CORRELATED, matching_graph(dem, Distinct.of(dem))
    if not meanings.width:
        return _Lifted(name, dem, meanings, None)
    # PyMatching reads correlations only from Stim's format, and answers with observables. So each
    # edge gets an observable of its own.
    chosen, priors = Splits(edges, lines, _uncertain(priors)).in_order()
    checks = edges.pick(chosen).to_scipy(dem.num_detectors)
    marks = units(0, edges.width).pick(chosen).to_scipy(edges.width)
    text = "".join(unchecked_text(Dem.unchecked(checks, marks, priors)))
    graph = _optional("pymatching").Matching.from_detector_error_model(
        stim.DetectorErrorModel(text), enable_correlations=True
    )
    return _Lifted(name, dem, meanings, partial(graph.decode_batch, enable_correlations=True))


def bp_lsd(dem: Dem) -> _Lifted:
    """Belief propagation, then localised statistics decoding of order 0."""
    return _belief("bp-lsd", dem, Distinct.of(dem))


def bp_osd(dem: Dem) -> _Lifted:
    """Belief propagation, then ordered statistics decoding of order 0."""
    return _belief("bp-osd", dem, Distinct.of(dem))


def auto(dem: Dem) -> _Lifted:
    """Matching if each mechanism is at most two of the model's own edges, else BP with LSD.

    A small colour code, or a transversal CNOT, also decomposes, into longer sums. Matching then
    fails on single faults that belief propagation corrects.
    """
    distinct = Distinct.of(dem)
    return (
        _matching(dem, distinct) if suits_matching(distinct) else _belief("bp-lsd", dem, distinct)
    )


DECODERS: dict[str, Decoder] = {
    "auto": auto,
    "pymatching": pymatching,
    _CORRELATED: pymatching_correlated,
    "bp-lsd": bp_lsd,
    "bp-osd": bp_osd,
}


def as_decoder(decoder: str | Decoder) -> Decoder:
    """A decoder by its name, or the user's own."""
    if isinstance(decoder, str):
        require_choice("decoder", decoder, DECODERS)
        # A stream should hear of a missing package now, and not at its first commit.
        _optional("ldpc" if decoder.startswith("bp") else "pymatching")
        return DECODERS[decoder]
    if not callable(decoder):
        raise InputError(f"a decoder is a name or a function, not {type(decoder).__name__}")
    return decoder
