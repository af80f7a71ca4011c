"""The decoding problem of a window, as users get it."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edem_ref.arguments import require_kind
from edem_ref.core.folding import InterfaceData, window_mechanisms
from edem_ref.core.gf2 import Bits
from edem_ref.errors import InputError
from edem_ref.programs.dem import Dem
from edem_ref.windows.window import Window


class _Triple(NamedTuple):
    dem: Dem
    committed: NDArray[np.bool_]
    handed_on: InterfaceData


class DecodingProblem(_Triple):
    """A window's DEM, which of its mechanisms are committed, and what each would hand on.

    It unpacks into these three. The flips of the frames that are handed on are apart, in `frames`.
    """

    frames: Bits


def decoding_problem(window: Window, commit: Window, *, compressed: bool = True) -> DecodingProblem:
    """The closed DEM of an inference window, for a commit window inside it.

    Faults merge only if they agree on detectors, outcomes, commit membership and the interface
    data that leave the commit window. Disjoint noise is approximated.

    >>> import edem_ref
    >>> memory = edem_ref.load("repetition:3").program(rounds=4)
    >>> decoding_problem(Window(memory, [1, 2]), Window(memory, [1])).dem.num_detectors
    4
    """
    require_kind(window, Window, "window")
    require_kind(commit, Window, "commit")
    if commit.program is not window.program:
        raise InputError("both windows must be taken from the same Program object")
    found = window_mechanisms(window, commit, compressed)
    problem = DecodingProblem(Dem(*found.flips, found.priors), found.committed, found.handed_on)
    problem.frames = found.frames
    return problem
