"""What a search works on: the distinct effects of faults, and the same with detectors left out."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csc_matrix, csr_matrix, vstack

from edem_ref.fast.distinct import kinds_of
from edem_ref.fast.jit import Array
from edem_ref.fast.sparse import Columns

# In place of a channel's number, for a fault that excludes no other.
FREE = -1


@dataclass(frozen=True, eq=False)
class Effects:
    """One column for each effect, with sorted rows.

    `channels[j]` is the disjoint channel that alone can cause effect `j`, or else `FREE`. No error
    has two effects of one channel.
    """

    checks: csc_matrix
    observables: csc_matrix
    channels: Array

    def __len__(self) -> int:
        return len(self.channels)

    @property
    def empty(self) -> bool:
        """Whether nothing is flipped at all."""
        return not self.checks.nnz + self.observables.nnz

    @cached_property
    def weights(self) -> Array:
        """How many detectors each effect flips."""
        return np.asarray(np.diff(self.checks.indptr))

    @cached_property
    def by_detector(self) -> csr_matrix:
        return self.checks.tocsr()

    @cached_property
    def by_observable(self) -> csr_matrix:
        return self.observables.tocsr()

    def flips(self, observable: int) -> Array:
        """For each effect, whether it flips the observable."""
        flipping = np.zeros(len(self), np.bool_)
        flipping[entries(self.by_observable, observable)] = True
        return flipping

    def keeping(self, detectors: Array, observables: Sequence[int]) -> tuple["Effects", Array]:
        """The distinct effects on some detectors and observables, and an origin for each.

        The origin is the effect, of those that become equal, with the fewest other detectors.
        """
        checks = self.by_detector[detectors].tocsc()
        flips = self.by_observable[list(observables)].tocsc()
        both = Columns.from_scipy(vstack([checks, flips]))
        kinds = kinds_of(both)
        origins = least_of_each(kinds, self.weights)
        channels = shared_channels(kinds, self.channels)
        seen = np.diff(both.starts)[origins] > 0
        origins = origins[seen]
        return Effects(checks[:, origins], flips[:, origins], channels[seen]), origins


def entries(matrix: "csc_matrix | csr_matrix", number: int) -> Array:
    """The ones of a column of a CSC matrix, or of a row of a CSR matrix."""
    return np.asarray(matrix.indices[matrix.indptr[number] : matrix.indptr[number + 1]])


def odd_rows(matrix: csc_matrix, columns: Sequence[int]) -> list[int]:
    """The ones of a sum of columns."""
    rows: set[int] = set()
    for column in columns:
        rows ^= set(entries(matrix, column).tolist())
    return sorted(rows)


def hash_keys(count: int) -> Array:
    """A number for each of so many rows. The hash of a set of rows is the XOR of their numbers."""
    return np.random.default_rng(0).integers(np.iinfo(np.int64).max, size=count)


def least_of_each(kinds: Array, costs: Array) -> Array:
    """For each kind, in increasing order, its first position with the least cost."""
    order = np.lexsort((costs, kinds))
    return np.asarray(order[np.unique(kinds[order], return_index=True)[1]])


def shared_channels(kinds: Array, channels: Array) -> Array:
    """For each kind, numbered from 0, the channel that all its members have, or else `FREE`."""
    shared = np.empty(kinds.max(initial=-1) + 1, np.int64)
    shared[kinds] = channels
    shared[kinds[shared[kinds] != channels]] = FREE
    return shared
