"""The faults of gadget calls, split within their channels once for each neighbourhood.

A call's *response* has a column for each row of its gadget's analysis, with the detectors (labelled
below zero) and the observables that this row flips. How the faults split depends only on the
detectors in the response, and not on their numbers or on any probability. That pattern is the
call's *neighbourhood*: the rounds of a memory share one, and so do equal places in two windows.
"""

import hashlib
from functools import lru_cache
from typing import NamedTuple, cast

import numpy as np

from edem_ref.arguments import kept
from edem_ref.core.span import set_bits
from edem_ref.decoding.decomposition.channels import CASES, GENERATORS, split_elements
from edem_ref.decoding.decomposition.splits import Splits, detector_rows, only, renumbered
from edem_ref.fast import probabilities
from edem_ref.fast.analysis import analyse
from edem_ref.fast.column_set import ColumnSet
from edem_ref.fast.distinct import kinds_of
from edem_ref.fast.jit import Array
from edem_ref.fast.sparse import Columns, side_by_side
from edem_ref.fast.tape import Tape, compile_tape
from edem_ref.gadgets.gadget import Gadget

_SUBSETS = Columns.of([list(set_bits(mask)) for mask in range(16)])
_CACHE_BYTES = 1 << 24


class CallSplits(NamedTuple):
    """Elementary fault `f` is split into the `parts` in column `line_of_fault[f]` of `lines`."""

    parts: Columns
    lines: Columns
    line_of_fault: Array

    @property
    def nbytes(self) -> int:
        return sum(array.nbytes for array in (*self.parts, *self.lines, self.line_of_fault))


@kept
def _tape(gadget: Gadget) -> Tape:
    """An analysis has merged the faults of different channels, and the tape has not."""
    return compile_tape(gadget.realization, gadget.input_qubits, gadget.output_qubits)


def call_splits(gadget: Gadget, response: Columns) -> CallSplits:
    """The splits in the rows of the gadget's analysis, which keeps the latest up to some bytes."""
    starts, detectors = detector_rows(response)
    ranks = np.unique(detectors, return_inverse=True)[1].astype(np.int32)
    known, key = analyse(gadget).splits, hashlib.sha256(starts.tobytes() + ranks.tobytes()).digest()
    if key in known:
        known.move_to_end(key)
        return cast(CallSplits, known[key])
    splits = known[key] = _split(gadget, Columns(starts, ranks))
    while len(known) > 1024 or sum(each.nbytes for each in known.values()) > _CACHE_BYTES:
        known.popitem(last=False)
    return splits


def _split(gadget: Gadget, neighbourhood: Columns) -> CallSplits:
    generators, channel, case = _channels(gadget)
    signatures, kind = np.unique(_signatures(neighbourhood @ generators), return_inverse=True)
    rules = Columns.of([parts for signature in signatures.tolist() for parts in _rule(signature)])
    # Element `e` of channel `c` has the number `16 * c + e`.
    starts, elements = rules.pick(16 * kind[channel] + case)
    used, places = np.unique(
        elements + 16 * np.repeat(channel, np.diff(starts)), return_inverse=True
    )
    bounds, chosen = _SUBSETS.pick(used % 16)
    chosen = chosen + 4 * np.repeat(used // 16, np.diff(bounds))
    parts, lines = ColumnSet(), ColumnSet()
    numbers = parts.add(generators @ Columns(bounds, chosen.astype(np.int32)))
    line_of_fault = lines.add(renumbered(Columns(starts, places.astype(np.int32)), numbers))
    # As copies, without the spare room of the sets.
    return CallSplits(
        parts.columns.between(0, parts.count), lines.columns.between(0, lines.count), line_of_fault
    )


def _channels(gadget: Gadget) -> tuple[Columns, Array, Array]:
    """Four generators for each channel, some empty; and each fault's channel and element."""
    structure = analyse(gadget).structure
    _, firsts, channel, sizes = np.unique(
        _tape(gadget).bases, return_index=True, return_inverse=True, return_counts=True
    )
    columns = np.full((len(firsts), 4), len(structure.pairs))
    case = np.zeros(len(channel), np.int64)
    for size, places in GENERATORS.items():
        first = firsts[sizes == size, None]
        columns[sizes == size, : len(places)] = structure.column_of_fault[first + places]
        case[first + np.arange(size)] = CASES[size]
    return side_by_side([structure.faults, Columns.of([()])]).pick(columns.ravel()), channel, case


def _signatures(generators: Columns) -> Array:
    """All that decides how a channel splits, in two bits for each set of its generators.

    The bits count the detectors that exactly those generators flip. Three stands for any more,
    since such detectors stay together in one part that is too large.
    """
    column = np.repeat(np.arange(generators.width), np.diff(generators.starts))
    touched, which = np.unique(column // 4 << 32 | generators.entries, return_inverse=True)
    masks = np.bincount(which, 1 << column % 4).astype(np.int64)
    counts = np.bincount(16 * (touched >> 32) + masks, minlength=4 * generators.width)
    return np.asarray(np.minimum(counts, 3).reshape(-1, 16) @ 4 ** np.arange(16))


@lru_cache(4096)
def _rule(signature: int) -> list[list[int]]:
    """`split_elements` for a made-up channel with this signature."""
    masks = [mask for mask in range(16) for _ in range(signature >> 2 * mask & 3)]
    flips = (sum((mask >> g & 1) << d for d, mask in enumerate(masks)) for g in range(4))
    return [sorted(parts) for parts in split_elements(tuple(flips))]


class Added(NamedTuple):
    """The elementary faults of a call: the `line` and signed prior of each, and their effects."""

    line: Array
    priors: Array
    effects: Columns
    effect_of_fault: Array


def add_call(
    parts: ColumnSet,
    lines: ColumnSet,
    gadget: Gadget,
    response: Columns,
    kinds: Array | None = None,
) -> Added:
    """Add a call's parts and lines to those of a model.

    Disjoint cases are summed where they have one line, or else one of the given `kinds`.
    """
    splits, tape = call_splits(gadget, response), _tape(gadget)
    own = response @ splits.parts
    line = lines.add(renumbered(splits.lines, parts.add(own)))[splits.line_of_fault]
    priors = probabilities.summed_within_channels(
        line if kinds is None else kinds, tape.priors, tape.channels
    )
    return Added(line, probabilities.to_signed(priors), own @ splits.lines, splits.line_of_fault)


class WindowCall(NamedTuple):
    """A call of a window. If `inferred` is given, only those columns of its analysis count."""

    gadget: Gadget
    response: Columns
    inferred: Array | None = None


def window_splits(calls: list[WindowCall], rows: Array, detectors: int) -> Splits:
    """The split faults on some `rows` of the responses: so many `detectors`, then observables."""
    parts, lines = ColumnSet(), ColumnSet()
    found, priors = [np.zeros(0, np.int32)], [np.zeros(0)]
    for gadget, response, inferred in calls:
        analysis, kept = analyse(gadget), np.isin(response.entries, rows)
        starts, entries = only(response, kept)
        labelled = Columns(starts, (np.searchsorted(rows, entries) - detectors).astype(np.int32))
        # A window tells disjoint cases apart by all its rows, those that it hands on included.
        column, kinds = analysis.column_of_fault, None
        if analysis.disjoint:
            kinds = kinds_of(response @ analysis.structure.faults)[column]
        added = add_call(parts, lines, gadget, labelled, kinds)
        counted = slice(None) if inferred is None else np.isin(column, inferred)
        found.append(added.line[counted])
        priors.append(added.priors[counted])
    totals = np.zeros(lines.count)
    probabilities.add_faults(totals, np.concatenate(found), np.concatenate(priors))
    return Splits(parts.columns, lines.columns, probabilities.from_signed(totals)).merged()
