"""Which detectors to keep for a lower bound. Any choice is sound, and a poor one is only weak.

With some detectors left out, a fault can seem to do what no fault does. The choice starts from no
detectors, and adds those that give such faults away. In a CSS circuit it ends with the detectors of
the observable's basis, without being told of bases.
"""

import numpy as np

from edem_ref.distance.effects import Effects, entries, least_of_each
from edem_ref.fast.jit import Array


def needed_detectors(effects: Effects, observable: int, *, graphlike: bool) -> Array:
    """Detectors on which each effect is also that of a fault that flips no other detector.

    Leaving out the others then keeps the distance. With `graphlike`, a detector is passed over
    where some fault would flip it and two that are kept.
    """
    count = effects.checks.shape[0]
    keys = np.random.default_rng(0).integers(1, 1 << 62, count + 1)
    # A hash of what each effect flips among the kept detectors and the observable.
    digests = effects.flips(observable) * keys[-1]
    kept_weights = np.zeros(len(effects), np.int64)
    kept, judged = np.zeros(count, np.bool_), np.zeros(count, np.bool_)
    waiting = np.flatnonzero(digests)
    while len(waiting):
        outside = effects.weights[waiting] - kept_weights[waiting]
        kinds = np.unique(digests[waiting], return_inverse=True)[1]
        fewest = outside[least_of_each(kinds, outside)][kinds]
        if not fewest.any():
            break
        # The surest hints come first, since a wrong detector can bar several right ones.
        hints = (outside == fewest) & (outside == fewest[fewest > 0].min())
        changed = [waiting[(fewest > 0) & ~hints]]
        hinted = np.unique(effects.checks[:, waiting[hints]].indices)
        for detector in hinted[~judged[hinted]]:
            flipping = entries(effects.by_detector, detector)
            if not graphlike or kept_weights[flipping].max() < 2:
                kept[detector] = True
                kept_weights[flipping] += 1
                digests[flipping] ^= keys[detector]
                changed.append(flipping)
        judged[hinted] = True
        waiting = np.unique(np.concatenate(changed))
    return np.flatnonzero(kept)
