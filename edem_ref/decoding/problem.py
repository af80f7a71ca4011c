"""A window's decoding problem (eq:window-decoding-problem), as an ordinary DEM."""

from bisect import bisect_right
from functools import partial
from itertools import accumulate, pairwise

import numpy as np

from edem_ref.decoding.decomposition.calls import WindowCall, window_splits
from edem_ref.decoding.decomposition.splits import Splits
from edem_ref.decoding.decomposition.window_dem import WindowDem
from edem_ref.errors import ClaimError
from edem_ref.fast.row_ranges import on_rows
from edem_ref.fast.window_model import Contraction
from edem_ref.fast.window_model import Shape as Shape


class Problem:
    """The matrices of one step of sequential decoding (prop:commit-and-fold).

    With `x` the interface data on the closed wires, the decoder solves
    `dem.check_matrix @ f = Δd + offset @ x`, and the commit hands on `fold @ f + transport @ x`.
    That vector has the flips of the committed calls' logical outcomes, then the interface data of
    the wires that leave them; `pieces` cuts it up by call and by wire. The observables of `dem`
    are the logical outcomes of all calls in the window, and its first mechanisms are `committed`.
    """

    def __init__(self, shape: Shape) -> None:
        window = Contraction(shape)
        _require_deterministic(shape, window)
        detectors, outcomes = window.detectors[-1], window.outcomes
        D, O = range(detectors), range(detectors, detectors + outcomes[-1])
        # The committed calls are a down-set, so no fault of the buffer reaches these rows.
        handed_on = O[: outcomes[shape.committed]], range(O.stop, window.height)
        checks, others, priors, self.committed = window.mechanisms()
        self.dem = WindowDem.unchecked(checks.to_scipy(detectors), on_rows(others, O), priors)
        self.dem.splits = partial(_splits, shape)
        self.fold = on_rows(others, *handed_on, used=self.committed)
        closed = window.closed()
        self.offset, self.transport = on_rows(closed, D), on_rows(closed, *handed_on)
        ends = accumulate(window.leaving, initial=outcomes[shape.committed])
        bounds = *outcomes[: shape.committed], *ends
        self.pieces = [slice(*piece) for piece in pairwise(bounds)]

    @property
    def nbytes(self) -> int:
        """Five for each entry of a matrix. A column has a prior, and a start in some matrices."""
        checks = self.dem.check_matrix, self.dem.observable_matrix
        matrices = *checks, self.fold, self.offset, self.transport
        entries = sum([len(matrix.indices) for matrix in matrices])
        return 5 * entries + 24 * self.dem.num_errors + 16 * int(self.offset.shape[1])


def _splits(shape: Shape) -> Splits:
    """Contracting again is cheaper than keeping the responses of windows that never need them."""
    window = Contraction(shape)
    calls = [WindowCall(gadget, window.response(t)) for t, gadget in enumerate(shape.gadgets)]
    detectors = window.detectors[-1]
    return window_splits(calls, np.arange(detectors + window.outcomes[-1]), detectors)


def _require_deterministic(shape: Shape, window: Contraction) -> None:
    """Logical outcomes may be random. A detector may not, as far as this window can tell."""
    if found := window.random_detector():
        call, collapse, detector = found
        position = bisect_right(window.detectors, detector) - 1
        owner, source = shape.gadgets[position], shape.gadgets[call]
        parity = owner.contract.checks[detector - window.detectors[position]]
        cause = source.physical_circuit(noisy=False).describe_collapse(collapse)
        raise ClaimError(
            f"detector {parity} of gadget {owner.name!r} is not deterministic: "
            f"{cause} in gadget {source.name!r} randomises it"
        )
