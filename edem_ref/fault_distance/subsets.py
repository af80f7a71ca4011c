"""Which detectors to keep for a lower bound. Any choice is sound, and a poor one is only weak.

With some detectors left out, a fault can seem to do what no fault does. The choice starts from no
detectors, and adds those that give such faults away. In a CSS circuit it ends with the detectors of
the observable's basis, without being told of bases.
"""

import numpy as np

from edem_ref.fast.jit import Array
from edem_ref.fault_distance.effects import Effects, entries, hash_keys, least_of_each


def needed_detectors(effects: Effects, observable: int, *, graphlike: bool) -> Array:
    """Detectors on which each effect is also that of a fault that flips no other detector.

    Leaving out the others then keeps the distance. With `graphlike`, a detector is passed over
    where some fault would flip it and two that are kept.
    """
    count = effects.checks.shape[0]
    keys = hash_keys(count + 1)
    # A hash of what each effect flips among the kept detectors and the observable.
    digests = effects.flips(observable) * keys[-1]
    kept_weights = np.zeros_like(effects.weights)
    kept, judged = np.zeros((2, count), np.bool_)
    waiting = np.flatnonzero(digests)
    while len(waiting):
        outside = effects.weights[waiting] - kept_weights[waiting]
        kinds = np.unique(digests[waiting], return_inverse=True)[1]
        fewest = outside[least_of_each(kinds, outside)][kinds]
        if not (short_cuts := fewest > 0).any():
            break
        # The surest hints come first, since a wrong detector can bar several right ones.
        hints = short_cuts & (outside == fewest[short_cuts].min())
        changed = [waiting[short_cuts & ~hints]]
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
