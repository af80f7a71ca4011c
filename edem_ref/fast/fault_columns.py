"""From what each tap of a gadget flips to the distinct effects of its faults.

A fault's effect is the sum of those of its X part and its Z part. There are few distinct parts, so
faults are first told apart by two numbers, and only the different pairs are added up and compared.
"""

import numpy as np

from edem_ref.fast.column_set import ColumnSet
from edem_ref.fast.jit import Array, kernel
from edem_ref.fast.sparse import Columns
from edem_ref.fast.tape import Tape


def fault_columns(tape: Tape, taps: Columns) -> tuple[Columns, Array, Array, Array]:
    """The `parts`, `pairs`, `column_of_fault` and `channels` of a `Structure`."""
    parts, keys = _parts_of_faults(tape, taps)
    pair_of_fault, firsts = first_seen(keys)
    pairs = np.column_stack([keys[firsts] >> 32, keys[firsts] & 0xFFFFFFFF]).astype(np.int32)
    effects = ColumnSet().add_sums(parts, pairs)[pair_of_fault]
    # A disjoint case keeps a column of its own, and any other fault joins the first like it.
    cases = np.flatnonzero(tape.channels >= 0)
    if len(cases):
        kinds = effects.astype(np.int64)
        kinds[cases] = len(pairs) + cases
        effects, _ = first_seen(kinds)
    leads = np.flatnonzero(np.diff(np.maximum.accumulate(effects), prepend=-1))
    channels = tape.channels[leads]
    channels = np.where(channels < 0, -1, effects[channels]).astype(np.int64)
    return parts, pairs[pair_of_fault[leads]], effects, channels


def _parts_of_faults(tape: Tape, taps: Columns) -> tuple[Columns, Array]:
    """The distinct effects of parts, and for each fault 2^32 times its X part plus its Z part."""
    summands, halves = _sums_of_taps(tape.bases, tape.masks, taps.width)
    with_empty = Columns(np.append(taps.starts, taps.starts[-1]), taps.entries)
    found = ColumnSet()
    numbers = found.add_sums(with_empty, summands).astype(np.int64)
    return found.columns, numbers[halves[0]] << 32 | numbers[halves[1]]


@kernel
def _sums_of_taps(bases: Array, masks: Array, taps: int) -> tuple[Array, Array]:
    """Each sum of taps that is a part of some fault, and which two of these each fault has.

    The taps of a fault alternate between X and Z, so a part is a sum of at most two taps. A herald
    comes after the X and Z of one qubit, and so counts towards the X part. Tap `taps` is empty.
    """
    summands, count = np.empty((3 * taps + 1, 2), np.int32), 1
    summands[0, 0] = summands[0, 1] = taps
    halves = np.empty((2, len(bases)), np.int64)
    known = np.zeros((2, 4), np.int64)
    for fault in range(len(bases)):
        for half in range(2):
            if fault and bases[fault] != bases[fault - 1]:
                known[half, 1] = known[half, 2] = known[half, 3] = 0
            tap, mask = bases[fault] + half, masks[fault] >> half
            chosen = mask & 1 | mask >> 1 & 2
            if chosen and not known[half, chosen]:
                summands[count, 0] = tap if chosen & 1 else taps
                summands[count, 1] = tap + 2 if chosen & 2 else taps
                known[half, chosen] = count
                count += 1
            halves[half, fault] = known[half, chosen]
    return summands[:count], halves


@kernel
def first_seen(keys: Array) -> tuple[Array, Array]:
    """The number of each key among the distinct ones in order, and where each of those first is."""
    size = 16
    while size < 2 * len(keys):
        size *= 2
    slots, count = np.zeros(size, np.int32), 0
    numbers, firsts = np.empty(len(keys), np.int32), np.empty(len(keys), np.int64)
    for position, key in enumerate(keys):
        slot = (key ^ key >> 19) * 0x5851F42D4C957F2D >> 32 & size - 1
        while slots[slot] and keys[firsts[slots[slot] - 1]] != key:
            slot = slot + 1 & size - 1
        if not slots[slot]:
            firsts[count] = position
            count += 1
            slots[slot] = count
        numbers[position] = slots[slot] - 1
    return numbers, firsts[:count]
