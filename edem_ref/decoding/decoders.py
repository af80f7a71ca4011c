"""Decoders behind one protocol: PyMatching, and belief propagation from `ldpc`."""

from collections.abc import Callable
from importlib import import_module
from typing import Any, NamedTuple, Protocol

import numpy as np
from scipy.sparse import csc_matrix

from edem_ref.algebra.gf2 import Bits
from edem_ref.arguments import require_choice
from edem_ref.decoding.batches import Ones
from edem_ref.decoding.decomposition import Decomposer, Detectors, not_graphlike, parts_of, supports
from edem_ref.errors import InputError, missing_extra
from edem_ref.fast import probabilities
from edem_ref.fast.jit import Array
from edem_ref.fast.sparse import Columns
from edem_ref.fast.window_effects import kinds_of
from edem_ref.programs.dem import Dem

# PyMatching answers with a byte for each edge and shot, and is quickest if that fits the cache.
_ANSWER_BYTES = 1 << 19
# Well above the step to which PyMatching rounds its weights.
_TIE = 1e-3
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


class _Distinct(NamedTuple):
    """The distinct detector effects of a model, each with its likeliest mechanism.

    A mechanism with a prior above one half is taken as given, and the event here is its absence.
    """

    checks: csc_matrix
    priors: Array
    mechanisms: Array


def _distinct(dem: Dem) -> _Distinct:
    """A decoder sees detectors alone, and copies of one column would only weaken each other."""
    columns = Columns.from_scipy(dem.check_matrix)
    kinds = kinds_of(columns)
    chances = np.minimum(dem.priors, 1 - dem.priors)
    by_prior = np.argsort(-chances, kind="stable")
    likeliest = by_prior[np.unique(kinds[by_prior], return_index=True)[1]]
    priors = probabilities.merged(kinds, chances, len(likeliest))
    seen = np.diff(columns.starts)[likeliest] > 0
    checks = columns.pick(likeliest[seen]).to_scipy(dem.num_detectors)
    return _Distinct(checks, priors[seen], likeliest[seen])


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


def _matching(dem: Dem, distinct: _Distinct, only_if_suited: bool) -> _Lifted | None:
    effects = parts_of(distinct.checks, dem.observable_matrix[:, distinct.mechanisms])
    priors: list[float] = distinct.priors.tolist()
    decomposer = Decomposer(effects, priors)
    mechanism = dict(zip(supports(distinct.checks), distinct.mechanisms.tolist(), strict=True))
    edges: dict[Detectors, int] = {}
    meanings: list[list[int]] = []
    shares: list[int] = []
    sizes, failed, split = [], [], []
    for effect, prior in zip(effects, priors, strict=True):
        # The parts only set the weights, so they need not match a window's random outcomes.
        found = decomposer.exactly(effect) or decomposer.on_detectors(effect)
        if only_if_suited and (found is None or len(found) > 2):
            fewest = decomposer.on_detectors(effect)
            if fewest is None or len(fewest) > 2:
                return None
        if (found := found or decomposer.with_remnant(effect)) is None:
            failed.append((effect, prior))
            continue
        parts = [part.detectors for part in found]
        if len(effect.detectors) == len(parts) == 2:
            split.append(effect.detectors)
        for part in parts:
            if part not in edges:
                edges[part] = len(edges)
                # A remnant is the whole mechanism less its other parts.
                terms = [part] if part in mechanism else [effect.detectors, *parts[:-1]]
                meanings.append(sorted(mechanism[term] for term in terms))
            shares.append(edges[part])
        sizes.append(len(parts))
    if failed:
        advice = "use the decoder bp-lsd or bp-osd. With the window's own detector numbers"
        raise not_graphlike(failed, advice)
    if not edges:
        return _Lifted("pymatching", dem, Columns.of([]), None)
    each = np.repeat(distinct.priors, sizes)
    totals = _uncertain(probabilities.merged(np.array(shares, np.int32), each, len(edges)))
    weights = (np.log1p(-totals) - np.log(totals)).tolist()
    # A split pair may differ from its halves by an outcome that is read after the window. As an
    # edge just lighter than both, it wins the tie and leaves all distances as they are.
    for a, b in (pair for pair in split if pair not in edges):
        edges[a, b] = len(edges)
        meanings.append([mechanism[a, b]])
        weights.append(weights[edges[a,]] + weights[edges[b,]] - _TIE)
    graph = _optional("pymatching").Matching.from_check_matrix(
        Columns.of(list(edges)).to_scipy(dem.num_detectors),
        weights=np.array(weights),
        use_virtual_boundary_node=True,
    )
    return _Lifted("pymatching", dem, Columns.of(meanings), graph.decode_batch)


def _belief(name: str, dem: Dem, distinct: _Distinct) -> _Lifted:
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
    decoder = _matching(dem, _distinct(dem), only_if_suited=False)
    assert decoder is not None
    return decoder


def bp_lsd(dem: Dem) -> _Lifted:
    """Belief propagation, then localised statistics decoding of order 0."""
    return _belief("bp-lsd", dem, _distinct(dem))


def bp_osd(dem: Dem) -> _Lifted:
    """Belief propagation, then ordered statistics decoding of order 0."""
    return _belief("bp-osd", dem, _distinct(dem))


def auto(dem: Dem) -> _Lifted:
    """Matching if each mechanism is at most two of the model's own edges, else BP with LSD.

    A small colour code, or a transversal CNOT, also decomposes, into longer sums. Matching then
    fails on single faults that belief propagation corrects.
    """
    distinct = _distinct(dem)
    return _matching(dem, distinct, only_if_suited=True) or _belief("bp-lsd", dem, distinct)


DECODERS: dict[str, Decoder] = {
    "auto": auto,
    "pymatching": pymatching,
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
