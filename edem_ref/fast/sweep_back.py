"""The reverse pass over a tape, for 64 parities to a machine word.

Each parity is carried back as the Pauli that it equals at that moment. An error flips it where
the two anticommute. `bits[2q]` holds the X part of every parity on qubit `q`, `bits[2q + 1]` the Z
part, and `reads[m]` says which parities contain outcome `m`.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from edem_ref import limits
from edem_ref.circuits.lowering import clifford_of
from edem_ref.core.pauli import Pauli
from edem_ref.fast.jit import Array, inlined, tight_kernel
from edem_ref.fast.sparse import Columns, enlarged
from edem_ref.fast.tape import (
    FEEDBACK,
    GATE,
    MEASURE,
    PROBE,
    RESET,
    ROTATE,
    TAP_OUTCOME,
    TAP_QUBIT,
    UNITARIES,
    Tape,
)


class Swept(NamedTuple):
    """The parities that each tap flips, and those that each reset or measurement randomises."""

    taps: Columns
    gauges: Columns
    signs: Array


def word_table(rows: int, parities: int) -> Array:
    words = (parities + 63) // 64
    limits.DENSE_BYTES.check(8 * rows * words, "one gadget needs", "cut it into smaller ones")
    return np.zeros((rows, words), np.int64)


def toggle(table: Array, rows: Array, parities: Array) -> None:
    np.bitwise_xor.at(table, (rows, parities >> 6), 1 << (parities & 63))


def ones_of(table: Array) -> tuple[Array, Array]:
    """The row and the parity of each bit that is set, in order."""
    words = np.flatnonzero(table.ravel() != 0)
    packed = table.ravel()[words].astype("<i8").view(np.uint8)
    ones = np.flatnonzero(np.unpackbits(packed, bitorder="little").view(bool))
    rows, word = np.divmod(words[ones >> 6], max(table.shape[1], 1))
    return rows, 64 * word + (ones & 63)


def sweep_back(tape: Tape, bits: Array, reads: Array, signed: bool = False) -> Swept:
    """`bits` is changed from the Paulis at the end to those at the start."""
    operations = tape.operations
    kinds = operations[:, 0].copy()
    rules = np.zeros((len(UNITARIES), 5), np.int64)
    for gate in np.flatnonzero(np.bincount(operations[kinds == GATE, 1])):
        rules[gate] = _rule(UNITARIES[gate])
    is_gauge = (kinds == MEASURE) | (kinds == RESET)
    is_gauge = np.repeat(is_gauge, is_gauge + (kinds > PROBE) * 1 + (kinds == TAP_QUBIT))

    signs, flipped = np.zeros((2, bits.shape[1]), np.int64)
    state = bits, reads, signs, signed, flipped
    starts, entries = np.zeros(len(is_gauge) + 1, np.int64), np.empty(0, np.int32)
    left, done = len(operations), 0
    while left:
        limits.FLAT_ENTRIES.check(int(starts[done]), "one gadget has at least")
        entries = enlarged(entries, 2 * starts[done] + 128 * bits.shape[1] + 2 * len(starts))
        left, done = _sweep(operations, tape.factors, rules, *state, starts, entries, left, done)
    # The columns were recorded from last to first.
    recorded, order = Columns(starts, entries[: starts[-1]]), np.arange(len(is_gauge))[::-1]
    return Swept(recorded.pick(order[~is_gauge]), recorded.pick(order[is_gauge]), signs)


@cache
def _rule(name: str) -> tuple[int, ...]:
    """U†PU on the bits (x0, z0, x1, z1) of P: for each new bit the mask of the old bits that it
    sums, and then the sign as a polynomial, with one bit for each product of old bits.
    """
    inverse = clifford_of(name).inverse()
    cases = range(4**inverse.qubits)
    images = [inverse(Pauli(c & 1 | c >> 1 & 2, c >> 1 & 1 | c >> 2 & 2)) for c in cases]
    parts = [(p.x & 1, p.z & 1, p.x >> 1, p.z >> 1) for p in images]
    masks = [
        sum(parts[1 << old][new] << old for old in range(2 * inverse.qubits)) for new in range(4)
    ]
    terms = (sum(images[c].negative for c in cases if c & term == c) % 2 << term for term in cases)
    return *masks, sum(terms)


@inlined
def _gate(rule: Array, bits: Array, a: int, b: int, signs: Array, signed: bool) -> None:
    for word in range(bits.shape[1]):
        x0, z0 = bits[2 * a, word], bits[2 * a + 1, word]
        x1, z1 = (bits[2 * b, word], bits[2 * b + 1, word]) if b >= 0 else (0, 0)
        if x0 | z0 | x1 | z1 == 0:
            continue
        for new in range(4 if b >= 0 else 2):
            m = rule[new]
            value = x0 & -(m & 1) ^ z0 & -(m >> 1 & 1) ^ x1 & -(m >> 2 & 1) ^ z1 & -(m >> 3 & 1)
            bits[2 * (a if new < 2 else b) + new % 2, word] = value
        if signed:
            for t in range(1, 16):
                if rule[4] >> t & 1:
                    first = (x0 | (t & 1) - 1) & (z0 | (t >> 1 & 1) - 1)
                    signs[word] ^= first & (x1 | (t >> 2 & 1) - 1) & (z1 | (t >> 3 & 1) - 1)


@inlined
def _anticommuting(factors: Array, first: int, last: int, bits: Array, result: Array) -> None:
    result[:] = 0
    for position in range(first, last):
        row, x, z = factors[position] >> 2 << 1, factors[position] & 1, factors[position] >> 1 & 1
        for word in range(len(result)):
            result[word] ^= bits[row, word] & -z ^ bits[row + 1, word] & -x


@inlined
def _multiply(
    factors: Array, first: int, last: int, turns: int, chosen: Array, bits: Array, signs: Array
) -> None:
    """Multiply the chosen parities, on the right, by a Pauli product and by i to the `turns`."""
    for word in range(len(chosen)):
        if chosen[word] == 0:
            continue
        # The power of i for each parity, as a two-bit counter.
        ones, twos = -(turns & 1), -(turns >> 1 & 1)
        for position in range(first, last):
            row = factors[position] >> 2 << 1
            x, z = bits[row, word], bits[row + 1, word]
            px, pz = -(factors[position] & 1), -(factors[position] >> 1 & 1)
            differ = x & pz ^ z & px
            # YX, ZY and XZ give -i, and the opposite orders give i.
            minus = x ^ px ^ z ^ pz ^ x & pz
            twos ^= (ones ^ minus) & differ
            ones ^= differ
            bits[row, word] ^= px & chosen[word]
            bits[row + 1, word] ^= pz & chosen[word]
        signs[word] ^= twos & chosen[word]


@inlined
def _record(words: Array, starts: Array, entries: Array, done: int) -> int:
    size = starts[done]
    for word in range(len(words)):
        rest = words[word]
        while rest != 0:
            lowest = rest & -rest
            # The top six bits of this product differ for each power of two.
            entries[size] = 64 * word + _BIT_POSITIONS[lowest * _DE_BRUIJN >> 58 & 63]
            size, rest = size + 1, rest ^ lowest
    starts[done + 1] = size
    return done + 1


_DE_BRUIJN = 0x03F79D71B4CB0A89
_BIT_POSITIONS = np.argsort([(_DE_BRUIJN << bit) >> 58 & 63 for bit in range(64)])


@tight_kernel
def _sweep(
    operations: Array,
    factors: Array,
    rules: Array,
    bits: Array,
    reads: Array,
    signs: Array,
    signed: bool,
    flipped: Array,
    starts: Array,
    entries: Array,
    left: int,
    done: int,
) -> tuple[int, int]:
    """Run until the tape or the room in `entries` ends. Returns the new `left` and `done`."""
    while left > 0 and starts[done] + 128 * len(flipped) <= len(entries):
        left -= 1
        kind, a, b, c = operations[left]
        if kind == GATE:
            _gate(rules[a], bits, b, c, signs, signed)
        elif kind == TAP_QUBIT:
            for row in range(2 * a, 2 * a + 2):
                done = _record(bits[row], starts, entries, done)
        elif kind == TAP_OUTCOME:
            done = _record(reads[a], starts, entries, done)
        else:
            _anticommuting(factors, a, b, bits, flipped)
            if kind == FEEDBACK:
                for word in range(len(flipped)):
                    reads[c, word] ^= flipped[word]
            elif kind != ROTATE and kind != PROBE:
                done = _record(flipped, starts, entries, done)
            if kind == RESET:
                bits[factors[a] >> 2 << 1, :] = 0
                bits[(factors[a] >> 2 << 1) + 1, :] = 0
            elif kind in (MEASURE, PROBE, ROTATE):
                chosen = flipped if kind == ROTATE else reads[c >> 1]
                turns = 2 * (c & 1) + (3 if kind == ROTATE else 0)
                _multiply(factors, a, b, turns, chosen, bits, signs)
    return left, done
