"""The raw EDEM of one gadget as sparse columns, from one reverse pass.

The rows are the detectors, the logical outcomes, and then for each output block its boundary
error (x, z) and its virtual syndromes. The interface columns list the input blocks the same way.
"""

import hashlib
from collections import OrderedDict
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, chain
from typing import TYPE_CHECKING, Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from edem_ref.circuits.instructions import Circuit
from edem_ref.core.operation import Contract
from edem_ref.core.parity import Parity
from edem_ref.fast import probabilities
from edem_ref.fast.fault_columns import fault_columns
from edem_ref.fast.jit import Array
from edem_ref.fast.priors import fault_priors
from edem_ref.fast.sparse import Columns, side_by_side
from edem_ref.fast.sweep_back import ones_of, sweep_back, toggle, word_table
from edem_ref.fast.tape import Tape, compile_tape
from edem_ref.gadgets.definition import Port
from edem_ref.gadgets.gadget import Gadget

if TYPE_CHECKING:
    from scipy.sparse import csc_matrix


class Structure(NamedTuple):
    """All of an analysis that does not depend on the probabilities.

    There is one fault column for the independent faults that share an effect, and one for each
    case of a disjoint channel. It is the sum of two of the `parts`, the effects of a fault's X and
    of its Z factors, of which there are far fewer.

    `transfer` has the interface columns, and then one gauge column for each reset and
    measurement: the effect of the Pauli that it fixes, which must vanish in the end.
    """

    parts: Columns
    transfer: Columns
    pairs: Array
    column_of_fault: Array
    channels: Array

    @property
    def faults(self) -> Columns:
        return self.parts @ Columns(2 * np.arange(len(self.pairs) + 1), self.pairs.ravel())

    @property
    def nbytes(self) -> int:
        return sum(a.nbytes for a in (*self.parts, *self.transfer, *self[2:]))


class Shape(NamedTuple):
    """The sizes of a gadget's ports. A block has (boundary-error bits, virtual syndromes)."""

    detectors: int
    outcomes: int
    inputs: tuple[tuple[int, int], ...]
    outputs: tuple[tuple[int, int], ...]

    @staticmethod
    def of(gadget: Gadget) -> "Shape":
        inputs, outputs = (
            tuple((2 * code.qubits, len(code.stabilizers)) for code in codes)
            for codes in (gadget.input_codes, gadget.output_codes)
        )
        return Shape(gadget.num_detectors, gadget.num_outcomes, inputs, outputs)

    @property
    def rows(self) -> int:
        return self.detectors + self.outcomes + sum(map(sum, self.outputs))


@dataclass(frozen=True, eq=False)
class Analysis:
    """A gadget's structure, and the probability of each of its fault columns.

    Gadgets that differ only in their probabilities share the structure, and with it the `splits`
    of their faults, which decomposition fills in.
    """

    shape: Shape
    structure: Structure
    signed_priors: Array
    splits: OrderedDict[bytes, Any]

    @cached_property
    def priors(self) -> Array:
        return probabilities.from_signed(self.signed_priors.copy())

    def signed_priors_given(self, mechanisms: Array) -> Array:
        """With the disjoint cases that cause one mechanism summed."""
        if not self.disjoint:
            return self.signed_priors
        summed = probabilities.summed_within_channels(mechanisms, self.priors, self.channels)
        return np.where(self.channels < 0, self.signed_priors, probabilities.to_signed(summed))

    @property
    def channels(self) -> Array:
        return self.structure.channels

    @property
    def column_of_fault(self) -> Array:
        return self.structure.column_of_fault

    @cached_property
    def disjoint(self) -> bool:
        return bool((self.channels >= 0).any())

    @cached_property
    def input_bounds(self) -> list[int]:
        """Where the columns of each input block start in `transfer`, and where the gauges do."""
        return list(accumulate(map(sum, self.shape.inputs), initial=0))

    def block(self, name: str) -> "csc_matrix":
        """A block like "D_F", laid out as in `Edem`. The letter G gives the gauge columns."""
        rows, columns = name.split("_")
        d, o = self.shape.detectors, self.shape.outcomes
        if columns == "F":
            chosen = self.structure.faults
        elif columns == "G":
            transfer = self.structure.transfer
            chosen = transfer.between(self.input_bounds[-1], transfer.width)
        else:
            chosen = self.structure.transfer.pick(_interface(self.shape.inputs, columns))
        free = {"D": np.arange(d), "O": np.arange(d, d + o)}
        wanted = free[rows] if rows in free else d + o + _interface(self.shape.outputs, rows)
        return chosen.to_scipy(self.shape.rows)[wanted].sorted_indices()


def _interface(blocks: Sequence[tuple[int, int]], letter: str) -> Array:
    """The positions of the boundary errors (B) or of the virtual syndromes (V) of some blocks."""
    is_error = np.repeat(np.tile([True, False], len(blocks)), np.array(blocks, np.int64).ravel())
    return np.flatnonzero(is_error if letter == "B" else ~is_error)


_ANALYSES: WeakKeyDictionary[Gadget, Analysis] = WeakKeyDictionary()
# Gadgets that differ only in their probabilities share a structure, as in a sweep over p.
# Each is kept with its splits and size, and the one that was used longest ago comes first.
_STRUCTURES: dict[Hashable, tuple[Structure, OrderedDict[bytes, Any], int]] = {}
_STRUCTURE_BYTES = 1 << 28


def forget_analyses() -> None:
    _ANALYSES.clear()
    _STRUCTURES.clear()


def analyse(gadget: Gadget, saved: tuple[str, Structure] | None = None) -> Analysis:
    """The gadget's analysis, made once. A `saved` structure is used if its digest fits."""
    if gadget in _ANALYSES:
        return _ANALYSES[gadget]
    shape, (priors, channels) = Shape.of(gadget), fault_priors(gadget.realization)
    disjoint = channels.tobytes() if channels.max(initial=-1) >= 0 else b""
    qubits, skeleton = (gadget.input_qubits, gadget.output_qubits), gadget.realization.skeleton
    pattern = _Pattern(skeleton, disjoint, shape, qubits, gadget.contract, gadget.outcomes)
    if saved is not None and saved[0] == digest_of(gadget):
        structure, splits = saved[1], OrderedDict[bytes, Any]()
    else:
        structure, splits = _shared_structure(gadget, pattern)
    if len(structure.column_of_fault) != len(priors):
        raise ValueError("the structure does not have the gadget's faults")
    priors = probabilities.signed_sums(structure.column_of_fault, priors, len(structure.pairs))
    return _ANALYSES.setdefault(gadget, Analysis(shape, structure, priors, splits))


def digest_of(gadget: Gadget) -> str:
    """Names all that the gadget's structure is computed from."""
    shape, tape = Shape.of(gadget), _tape(gadget)
    wiring = _wiring(gadget, shape, tape)
    hashed = hashlib.sha256(repr(shape).encode())
    for array in (tape.operations, tape.factors, tape.bases, tape.masks, tape.channels, *wiring):
        hashed.update(array.size.to_bytes(8, "little") + array.tobytes())
    return hashed.hexdigest()


def _tape(gadget: Gadget) -> Tape:
    return compile_tape(gadget.realization, gadget.input_qubits, gadget.output_qubits)


class _Pattern(NamedTuple):
    """All of a gadget that its structure depends on. `disjoint` is its tape's channels, if any."""

    skeleton: Circuit
    disjoint: bytes
    shape: Shape
    qubits: tuple[tuple[int, ...], tuple[int, ...]]
    contract: Contract
    outcomes: tuple[Parity, ...]

    def __hash__(self) -> int:
        return hash((self.skeleton, self.shape))


def _shared_structure(
    gadget: Gadget, pattern: _Pattern
) -> tuple[Structure, OrderedDict[bytes, Any]]:
    if (kept := _STRUCTURES.pop(pattern, None)) is None:
        shape, tape = pattern.shape, _tape(gadget)
        structure = _structure(shape, tape, _wiring(gadget, shape, tape))
        kept = structure, OrderedDict(), structure.nbytes
    _STRUCTURES[pattern] = kept
    while len(_STRUCTURES) > 64 or sum(own[2] for own in _STRUCTURES.values()) > _STRUCTURE_BYTES:
        del _STRUCTURES[next(iter(_STRUCTURES))]
    return kept[:2]


class _Wiring(NamedTuple):
    """How the rows and the interface columns meet the tape, as lists of pairs."""

    reads: Array  # (outcome or probe, row)
    output_bits: Array  # (row of the bit table, row)
    input_bits: Array  # (row of the bit table, interface column)
    syndromes: Array  # (row, interface column)


def _wiring(gadget: Gadget, shape: Shape, tape: Tape) -> _Wiring:
    contract = gadget.contract
    parities = list(enumerate([*contract.checks, *gadget.outcomes]))
    first = shape.detectors + shape.outcomes
    for (errors, syndromes), listed in zip(shape.outputs, contract.syndromes, strict=True):
        parities += enumerate(listed, start=first + errors)
        first += errors + syndromes
    bounds = accumulate(map(sum, shape.inputs), initial=0)
    first_syndrome = [
        start + errors for start, (errors, _) in zip(bounds, shape.inputs, strict=False)
    ]
    reads = [(m, row) for row, parity in parities for m in sorted(parity.outcomes)]
    reads += [(tape.num_outcomes + k, shape.detectors + k) for k in range(shape.outcomes)]
    reported = [
        (row, first_syndrome[port] + generator)
        for row, parity in parities
        for port, generator in sorted(parity.syndromes)
    ]

    def error_bits(ports: Sequence[Port], blocks: Sequence[tuple[int, int]], offset: int) -> Array:
        # An X error is seen by the Z part of a parity, and a Z error by its X part.
        rows = [2 * tape.positions(port.qubits) + part for port in ports for part in (1, 0)]
        stacked = np.concatenate([np.zeros(0, np.int64), *rows])
        return np.column_stack([stacked, offset + _interface(blocks, "B")])

    return _Wiring(
        np.fromiter(chain.from_iterable(reads), np.int64).reshape(-1, 2),
        error_bits(gadget.outputs, shape.outputs, shape.detectors + shape.outcomes),
        error_bits(gadget.inputs, shape.inputs, 0),
        np.fromiter(chain.from_iterable(reported), np.int64).reshape(-1, 2),
    )


def _structure(shape: Shape, tape: Tape, wiring: _Wiring) -> Structure:
    bits = word_table(2 * len(tape.qubits), shape.rows)
    reads = word_table(tape.num_outcomes + shape.outcomes, shape.rows)
    toggle(bits, *wiring.output_bits.T)
    toggle(reads, *wiring.reads.T)
    swept = sweep_back(tape, bits, reads)

    interface = word_table(sum(map(sum, shape.inputs)), shape.rows)
    interface[wiring.input_bits[:, 1]] = bits[wiring.input_bits[:, 0]]
    toggle(interface, wiring.syndromes[:, 1], wiring.syndromes[:, 0])
    transfer = side_by_side([_sparse(interface), swept.gauges])
    parts, pairs, column_of_fault, channels = fault_columns(tape, swept.taps)
    return Structure(parts, transfer, pairs, column_of_fault, channels)


def _sparse(table: Array) -> Columns:
    """One column for each row of a table of words."""
    rows, bits = ones_of(table)
    return Columns(rows.searchsorted(np.arange(len(table) + 1)), bits.astype(np.int32))
