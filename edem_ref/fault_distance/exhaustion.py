"""Trying every way in which a logical error of some weight could be lightest.

No part of a lightest error is undetected on its own: that part, or the rest, would be a lighter
error. So it can be grown from one fault that flips the observable, each time by a fault on a
detector that is still flipped. A fault that was tried at some step is banned after it, since the
errors with it have been seen.
"""

import os
from collections.abc import Generator
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from edem_ref.fast.jit import Array, inlined, tight_kernel
from edem_ref.fault_distance.effects import Effects, hash_keys

# The observables of one search are the bits of a word.
MOST_OBSERVABLES = 62
_STEPS_AT_ONCE = 1 << 23
# The table of neighbours takes detectors modulo this. A false neighbour only prunes less.
_NEAR = 2048
_PAUSED, _FOUND, _DONE = range(3)
# The places in `_Walk.status`.
_DEPTH, _NEXT_ROOT, _CUT_SHORT = range(3)


class _Tables(NamedTuple):
    """`lists` has the effects on each detector, and then those in each bucket of the hash."""

    starts: Array
    detectors: Array
    flips: Array
    channels: Array
    hashes: Array
    list_starts: Array
    lists: Array
    first_bucket: int
    occupied: Array
    near: Array
    widest: int


class _Walk(NamedTuple):
    """One thread's search, which can be resumed. Row `t` is the state after `t + 1` faults."""

    status: Array
    chosen: Array
    syndromes: Array
    sizes: Array
    hashes: Array
    flips: Array
    branch: Array
    cursor: Array
    banned_at: Array
    apart: Array


class Exhaustion:
    def __init__(self, effects: Effects) -> None:
        # With the detectors in the order of their degree, a syndrome's first has fewest branches.
        rows = effects.by_detector[np.argsort(np.diff(effects.by_detector.indptr), kind="stable")]
        checks = rows.tocsc().sorted_indices()
        keys = hash_keys(rows.shape[0])
        running = np.bitwise_xor.accumulate(np.append(0, keys[checks.indices]))
        hashes = running[checks.indptr[:-1]] ^ running[checks.indptr[1:]]
        buckets = 1 << len(effects).bit_length()
        order = np.argsort(hashes % buckets, kind="stable")
        bucket_ends = np.cumsum(np.bincount(hashes % buckets, minlength=buckets))
        occupied = np.zeros(32 * buckets, np.bool_)
        occupied[hashes % len(occupied)] = occupied[0] = True
        pairs = (rows.astype(np.bool_) @ checks.T.astype(np.bool_)).tocoo()
        near = np.zeros((min(rows.shape[0], _NEAR),) * 2, np.bool_)
        near[pairs.row % _NEAR, pairs.col % _NEAR] = True
        bits = 1 << np.arange(effects.observables.shape[0], dtype=np.int64)
        self._tables = _Tables(
            checks.indptr.astype(np.int64),
            checks.indices.astype(np.int32),
            effects.observables.T @ bits,
            effects.channels,
            hashes,
            np.concatenate([rows.indptr, rows.nnz + bucket_ends]).astype(np.int64),
            np.concatenate([rows.indices, order]).astype(np.int32),
            rows.shape[0],
            occupied,
            near,
            int(effects.weights.max(initial=0)),
        )

    def errors(self, wanted: int, weight: int) -> Generator[list[int] | None, None, bool]:
        """Errors of at most `weight` effects that flip some of the observables in a mask.

        Among them is each that has no undetected part. None is yielded while the threads are at
        work. Returns whether the weight ever mattered: if not, there are no heavier ones either.
        """
        tables = self._tables
        roots = np.flatnonzero(tables.flips & wanted)
        threads = max(1, min(_cores(), len(roots)))
        shares = [(self._walk(weight), roots[i::threads].copy()) for i in range(threads)]
        cut_short = False
        with ThreadPoolExecutor(threads) as pool:
            while shares:
                running = [
                    pool.submit(_advance, tables, walk, own, wanted, weight, _STEPS_AT_ONCE)
                    for walk, own in shares
                ]
                yield None
                ends = [future.result() for future in running]
                for (walk, _), end in zip(shares, ends, strict=True):
                    cut_short |= bool(walk.status[_CUT_SHORT])
                    if end == _FOUND:
                        yield walk.chosen[: walk.status[_DEPTH] + 1].tolist()
                shares = [share for share, end in zip(shares, ends, strict=True) if end != _DONE]
        return cut_short

    def _walk(self, weight: int) -> _Walk:
        def words(count: int) -> Array:
            # With spare room, so that two threads do not write to one line of the cache.
            return np.zeros(count + 16, np.int64)

        tables = self._tables
        return _Walk(
            **{field: words(weight) for field in _Walk._fields}
            | {
                "syndromes": np.zeros((weight + 1, weight * tables.widest + 16), np.int32),
                "banned_at": words(len(tables.flips)),
            }
        )


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@tight_kernel
def _advance(t: _Tables, w: _Walk, roots: Array, wanted: int, weight: int, steps: int) -> int:
    """Go on for about so many steps, or to the next error. `depth` faults are chosen."""
    depth, end, slots = w.status[_DEPTH], _PAUSED, len(t.occupied) - 1
    while steps > 0 and end == _PAUSED:
        steps -= 8
        if depth == 0:
            if w.status[_NEXT_ROOT] == len(roots):
                return _DONE
            fault = roots[w.status[_NEXT_ROOT]]
            w.status[_NEXT_ROOT] += 1
        else:
            top = depth - 1
            position, last = w.cursor[top], t.list_starts[w.branch[top] + 1]
            if weight - depth == 2:
                # Most of the time goes here: pass over faults that no single one could complete.
                w.status[_CUT_SHORT], digest = 1, w.hashes[top]
                while position < last:
                    other = t.hashes[np.uint64(t.lists[np.uint64(position)])]
                    if t.occupied[np.uint64((digest ^ other) & slots)]:
                        break
                    position += 1
                steps -= position - w.cursor[top]
            if position == last:
                if weight - depth > 2:
                    for other in t.lists[t.list_starts[w.branch[top]] : last]:
                        if w.banned_at[other] == depth:
                            w.banned_at[other] = 0
                depth -= 1
                continue
            fault, w.cursor[top] = t.lists[position], position + 1
            if not _allowed(t, w, fault, depth, wanted):
                continue
            # Near the end a ban would save less than it costs.
            if weight - depth > 2:
                w.banned_at[fault] = depth

        size, left = _add(t, w, fault, depth), weight - depth - 1
        if size == 0:
            end = _FOUND if w.flips[depth] & wanted else _PAUSED
        elif size > left * t.widest or _needs_more(t, w, depth, left):
            w.status[_CUT_SHORT] = 1
        else:
            w.branch[depth] = w.syndromes[depth, 0]
            if left == 1:
                w.status[_CUT_SHORT] = 1
                w.branch[depth] = t.first_bucket + (w.hashes[depth] & slots >> 5)
            w.cursor[depth] = t.list_starts[w.branch[depth]]
            depth += 1
    w.status[_DEPTH] = depth
    return end


@inlined
def _allowed(t: _Tables, w: _Walk, fault: int, depth: int, wanted: int) -> bool:
    # An error is grown from the first of its faults that flip a wanted observable.
    allowed = not w.banned_at[fault] and not (fault <= w.chosen[0] and t.flips[fault] & wanted)
    for earlier in w.chosen[:depth]:
        allowed &= earlier != fault and not 0 <= t.channels[fault] == t.channels[earlier]
    return allowed


@inlined
def _add(t: _Tables, w: _Walk, fault: int, depth: int) -> int:
    """Write the state after one more fault. Returns the size of its syndrome."""
    w.chosen[depth], w.hashes[depth], w.flips[depth] = fault, t.hashes[fault], t.flips[fault]
    a = a_end = size = 0
    if depth:
        w.hashes[depth] ^= w.hashes[depth - 1]
        w.flips[depth] ^= w.flips[depth - 1]
        a_end = w.sizes[depth - 1]
    before, after = w.syndromes[max(depth - 1, 0)], w.syndromes[depth]
    b, b_end = t.starts[fault], t.starts[fault + 1]
    while a < a_end or b < b_end:
        x = before[np.uint64(a)] if a < a_end else t.first_bucket
        y = t.detectors[np.uint64(b)] if b < b_end else t.first_bucket
        after[np.uint64(size)] = min(x, y)
        size, a, b = size + (x != y), a + (x <= y), b + (y <= x)
    w.sizes[depth] = size
    return size


@inlined
def _needs_more(t: _Tables, w: _Walk, depth: int, left: int) -> bool:
    """Whether over `left` flipped detectors are found of which no fault flips two."""
    count = 0
    for detector in w.syndromes[depth, : w.sizes[depth]]:
        own, close = np.uint64(detector & _NEAR - 1), False
        for other in range(count):
            close |= t.near[own, np.uint64(w.apart[other])]
        w.apart[count] = own
        count += not close
        if count > left:
            break
    return count > left
