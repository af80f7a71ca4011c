"""The lightest logical error among effects with at most two detectors: a shortest odd cycle.

The detectors are the vertices, with one more for the boundary, and each effect is an edge. Faults
flip no detector exactly if their edges form cycles. A cycle is odd if it flips the observable.
"""

from collections.abc import Generator

import numpy as np
from scipy.sparse import csc_matrix

from edem_ref.fast.jit import Array, kernel

_ROOTS_AT_ONCE = 256


def shortest_odd_cycle(checks: csc_matrix, odd: Array) -> Generator[None, None, list[int] | None]:
    """Returns the columns of the cycle, if there is one, and pauses now and then on the way."""
    # Vertex 0 is the boundary, which also stands for the ends that an edge lacks.
    ends = np.zeros((checks.shape[1], 2), np.int64)
    for side in (0, 1):
        has = np.diff(checks.indptr) > side
        ends[has, side] = 1 + checks.indices[checks.indptr[:-1][has] + side]
    order = np.argsort(ends.ravel(), kind="stable")
    starts = np.searchsorted(ends.ravel()[order], np.arange(checks.shape[0] + 2))
    # An odd cycle has an odd edge. The boundary goes first, as it is close to everything.
    roots = np.union1d([0], ends[odd, 0])
    removed = np.zeros(len(starts) - 1, np.bool_)
    best = np.empty(0, np.int64)
    for first in range(0, len(roots), _ROOTS_AT_ONCE):
        some = roots[first : first + _ROOTS_AT_ONCE]
        best = _shorter_walk(starts, order // 2, ends.sum(axis=1), odd, some, removed, best)
        yield
    return best.tolist() or None


@kernel
def _shorter_walk(
    starts: Array, edges: Array, sums: Array, odd: Array, roots: Array, removed: Array, best: Array
) -> Array:
    """The shortest odd closed walk through a root, or else `best`. Each root is then removed.

    A breadth-first tree gives each vertex a parity. An odd cycle through the root has an edge that
    disagrees with those parities, and that edge closes an odd walk in the tree that is no longer.
    The other end of an edge is its entry of `sums`, less this end.
    """
    depth = np.full(len(removed), -1, np.int64)
    parity = np.zeros(len(removed), np.bool_)
    arrival, queue = np.empty_like(depth), np.empty_like(depth)
    for root in roots:
        depth[root], parity[root], queue[0], done, queued = 0, False, root, 0, 1
        while done < queued and (len(best) == 0 or 2 * depth[queue[done]] + 1 < len(best)):
            u = queue[done]
            done += 1
            for edge in edges[starts[u] : starts[u + 1]]:
                v = sums[edge] - u
                if removed[v]:
                    continue
                if depth[v] < 0:
                    depth[v], parity[v], arrival[v] = depth[u] + 1, parity[u] ^ odd[edge], edge
                    queue[queued] = v
                    queued += 1
                elif parity[u] ^ parity[v] ^ odd[edge]:
                    length = depth[u] + depth[v] + 1
                    if len(best) == 0 or length < len(best):
                        best = np.full(length, edge, np.int64)
                        for vertex in (u, v):
                            while vertex != root:
                                length -= 1
                                best[length] = arrival[vertex]
                                vertex = sums[arrival[vertex]] - vertex
        for position in range(queued):
            depth[queue[position]] = -1
        removed[root] = True
    return best
