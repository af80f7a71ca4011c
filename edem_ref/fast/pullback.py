"""The compiled way to pull detectors back through a piece of a flat circuit."""

from itertools import chain

import numpy as np

from edem_ref.circuits.lowering import lower
from edem_ref.core.pauli import Pauli
from edem_ref.cutting.piece_gadgets import Question, Randomised
from edem_ref.fast.jit import Array
from edem_ref.fast.sweep_back import ones_of, sweep_back, toggle, word_table
from edem_ref.fast.tape import compile_tape

_IDENTITY = Pauli()


def fast_puller(question: Question) -> list[Pauli]:
    circuit, inputs, outputs, paulis, parities, probed = question
    tape = compile_tape(circuit, inputs, outputs, noisy=False)
    count, rows = len(paulis), 2 * tape.positions(outputs)
    bits = word_table(2 * len(tape.qubits), count)
    for part, masks in enumerate(([p.x for p in paulis], [p.z for p in paulis])):
        columns, qubits = _ones(masks, len(outputs))
        toggle(bits, rows[qubits] + part, columns)
    probes = circuit.num_observables
    reads = word_table(tape.num_outcomes + probes, count)
    columns = np.arange(count).repeat(np.fromiter(map(len, parities), np.int64))
    toggle(reads, np.fromiter(chain.from_iterable(parities), np.int64), columns)
    for k in probed.keys() & range(probes):
        toggle(reads, np.full(len(probed[k]), tape.num_outcomes + k), np.array([*probed[k]], int))
    swept = sweep_back(tape, bits, reads, signed=True)

    if len(swept.gauges.entries):
        column = int(swept.gauges.entries.min())
        last = np.flatnonzero(swept.gauges.entries == column)[-1]
        collapse = int(np.searchsorted(swept.gauges.starts, last, side="right")) - 1
        raise Randomised(column, lower(circuit, inputs, outputs, False).describe_collapse(collapse))
    start = 2 * tape.positions(inputs)
    xs, zs = _by_parity(bits[start], count), _by_parity(bits[start + 1], count)
    flipped = _by_parity(swept.signs[np.newaxis], count)
    return [
        Pauli(x, z, pauli.negative != flip) if x or z or pauli.negative != flip else _IDENTITY
        for pauli, x, z, flip in zip(paulis, xs, zs, flipped, strict=True)
    ]


def _ones(masks: list[int], width: int) -> tuple[Array, Array]:
    """For each bit that is set in some integers: which of them has it, and its position."""
    table = word_table(len(masks), width)
    packed = b"".join([mask.to_bytes(8 * table.shape[1], "little") for mask in masks])
    return ones_of(np.frombuffer(packed, "<i8").reshape(table.shape))


def _by_parity(table: Array, count: int) -> list[int]:
    """For each parity, the integer whose bit `r` is its bit in row `r`."""
    result = [0] * count
    rows, parities = ones_of(table)
    for row, parity in zip(rows.tolist(), parities.tolist(), strict=True):
        result[parity] |= 1 << row
    return result
