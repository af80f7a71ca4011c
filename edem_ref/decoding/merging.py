"""Merging faults with the same effect, but never across the edge of a commit."""

from typing import NamedTuple

import numpy as np

from edem_ref.fast import probabilities
from edem_ref.fast.distinct import kinds_of
from edem_ref.fast.fault_columns import first_seen
from edem_ref.fast.jit import Array
from edem_ref.fast.sparse import Columns


class Merged(NamedTuple):
    """For each mechanism, its first fault and its probability."""

    faults: Array
    priors: Array


def merge_safely(effects: Columns, committed: Array, priors: Array, channels: Array) -> Merged:
    """Merge the faults that agree on all rows of `effects`, and on being `committed`.

    The rows must hold the detectors, the observables and all that a commit hands on. Mechanisms
    without an effect, and those that never happen, are left out.
    """
    mechanisms, leaders = first_seen(2 * kinds_of(effects).astype(np.int64) + committed)
    summed = probabilities.summed_within_channels(mechanisms, priors, channels)
    totals = probabilities.merged(mechanisms, summed, len(leaders))
    kept = (np.diff(effects.starts)[leaders] > 0) & (totals > 0)
    return Merged(leaders[kept], totals[kept])
