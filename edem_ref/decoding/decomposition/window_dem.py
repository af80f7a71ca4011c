"""The model of a window, which can still tell its faults apart."""

from collections.abc import Callable
from typing import TYPE_CHECKING

from edem_ref.programs.dem import Dem

if TYPE_CHECKING:
    from edem_ref.decoding.decomposition.splits import Splits


class WindowDem(Dem):
    """`splits` gives the faults, split within their channels. Only matching asks for them.

    It is no field, so that a copy with other mechanisms, from `dataclasses.replace`, has none.
    """

    splits: Callable[[], "Splits"] | None = None
    original: "WindowDem | None" = None

    def lent(self) -> "WindowDem":
        """A copy for a user, who may change it. `original` shows whether it has."""
        checks, flips = self.check_matrix.copy(), self.observable_matrix.copy()
        lent = WindowDem.unchecked(checks, flips, self.priors.copy())
        lent.splits, lent.original = self.splits, self
        return lent
