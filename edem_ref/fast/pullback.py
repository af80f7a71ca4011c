"""The compiled way to pull detectors back through a piece of a flat circuit."""

import numpy as np

from edem_ref.algebra.pauli import Pauli
from edem_ref.algebra.span import set_bits
from edem_ref.circuits.lowering import lower
from edem_ref.cutting.piece_gadgets import Question, Randomised
from edem_ref.fast.jit import Array
from edem_ref.fast.sweep_back import sweep_back, toggle, word_table
from edem_ref.fast.tape import compile_tape


def fast_puller(question: Question) -> list[Pauli]:
    circuit, inputs, outputs, paulis, parities, probed = question
    tape = compile_tape(circuit, inputs, outputs, noisy=False)
    count, rows = len(paulis), (2 * tape.positions(outputs)).tolist()
    bits = _table(
        2 * len(tape.qubits),
        count,
        [(rows[q], j) for j, pauli in enumerate(paulis) for q in set_bits(pauli.x)]
        + [(rows[q] + 1, j) for j, pauli in enumerate(paulis) for q in set_bits(pauli.z)],
    )
    probes = circuit.num_observables
    reads = _table(
        tape.num_outcomes + probes,
        count,
        [(outcome, j) for j, parity in enumerate(parities) for outcome in parity]
        + [(tape.num_outcomes + k, j) for k in probed if k < probes for j in probed[k]],
    )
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
        Pauli(x, z, pauli.negative != flip)
        for pauli, x, z, flip in zip(paulis, xs, zs, flipped, strict=True)
    ]


def _table(rows: int, parities: int, ones: list[tuple[int, int]]) -> Array:
    table = word_table(rows, parities)
    toggle(table, *np.array(ones, np.int64).reshape(-1, 2).T)
    return table


def _by_parity(table: Array, count: int) -> list[int]:
    """For each parity, the integer whose bit `r` is its bit in row `r`."""
    result = [0] * count
    rows, words = np.nonzero(table)
    values = table[rows, words].view(np.uint64).tolist()
    for row, word, value in zip(rows.tolist(), words.tolist(), values, strict=True):
        for bit in set_bits(value):
            result[64 * word + bit] |= 1 << row
    return result
