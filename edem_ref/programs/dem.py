"""The detector error model of a closed program, as every engine returns it."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np
import stim
from numpy.typing import NDArray

from edem_ref.circuits.stim_text import number_text
from edem_ref.gadgets.definition import Coordinates
from edem_ref.programs.coordinates import detector_coordinates
from edem_ref.programs.incidence import ConvertedWhenRead, Incidence
from edem_ref.programs.program import Program

if TYPE_CHECKING:
    from scipy.sparse import csc_matrix

_LINES_AT_ONCE = 1 << 16
# In place of a prior, this makes a column a further `^` part of the mechanism before it.
FURTHER_PART = -np.inf


@dataclass(frozen=True, eq=False, repr=False)
class Dem:
    """Independent error mechanisms: column `j` of each matrix happens with `priors[j]`.

    In a composed model the effects are distinct and not empty, no prior is zero, and the
    mechanisms come in the order of the first fault that causes each. `program`, where it is
    known, gives the detectors their coordinates.
    """

    check_matrix: "csc_matrix"
    observable_matrix: "csc_matrix"
    priors: NDArray[np.float64]
    program: Program | None = None

    @property
    def _as_given(self) -> "tuple[csc_matrix | Incidence, csc_matrix | Incidence]":
        """The two matrices, for what needs no SciPy."""
        return vars(self)["check_matrix"], vars(self)["observable_matrix"]

    @property
    def num_detectors(self) -> int:
        return int(self._as_given[0].shape[0])

    @property
    def num_observables(self) -> int:
        return int(self._as_given[1].shape[0])

    @property
    def num_errors(self) -> int:
        return len(self.priors)

    def __repr__(self) -> str:
        return (
            f"<Dem: {self.num_errors} mechanisms, {self.num_detectors} detectors, "
            f"{self.num_observables} observables>"
        )

    def to_stim(self) -> stim.DetectorErrorModel:
        return stim.DetectorErrorModel("".join(self.text()))

    def text(self) -> Iterator[str]:
        """The model in Stim's format, in pieces of whole lines."""
        yield from error_lines(*self._as_given, self.priors)
        if self.program is None:
            yield from detector_lines(enumerate([()] * self.num_detectors))
        else:
            yield from detector_lines(enumerate(detector_coordinates(self.program)))
        yield from observable_lines(self.num_observables)


for _field in ("check_matrix", "observable_matrix"):
    setattr(Dem, _field, ConvertedWhenRead(_field))


def error_lines(
    checks: "csc_matrix | Incidence",
    observables: "csc_matrix | Incidence",
    priors: NDArray[np.float64],
) -> Iterator[str]:
    """One `error` line for each column. Each distinct word is formatted once, then copied."""
    checks, observables = (
        m if isinstance(m, Incidence) else m.tocsc() for m in (checks, observables)
    )
    further = priors == FURTHER_PART
    for start, end in pairwise([*np.flatnonzero(~further)[::_LINES_AT_ONCE], len(priors)]):
        chunk = slice(start, end)
        d, o = _between(checks, start, end), _between(observables, start, end)
        lines = np.arange(d.shape[1])
        # A line is its probability, its detectors, its observables and its end.
        first = d.indptr.astype(np.int64) + o.indptr + 2 * np.arange(len(lines) + 1)
        words = np.full(first[-1], "\n", dtype=object)
        words[first[:-1]] = _formatted("error({!r})", priors[chunk])
        joints = first[:-1][further[chunk]]
        words[joints - 1], words[joints] = "", " ^"
        after_head = first[:-1] + 1
        for matrix, begins, form in (
            (d, after_head, " D{}"),
            (o, after_head + np.diff(d.indptr), " L{}"),
        ):
            places = np.repeat(begins - matrix.indptr[:-1], np.diff(matrix.indptr))
            words[places + np.arange(len(matrix.indices))] = _formatted(form, matrix.indices)
        yield "".join(words.tolist())


def _between(matrix: "csc_matrix | Incidence", start: int, end: int) -> Incidence:
    bounds = matrix.indptr[start : end + 1]
    rows = matrix.indices[bounds[0] : bounds[-1]]
    return Incidence(bounds - bounds[0], rows, (matrix.shape[0], end - start))


def _formatted(form: str, values: NDArray[np.generic]) -> NDArray[np.object_]:
    distinct, positions = np.unique(values, return_inverse=True)
    return np.array([form.format(value) for value in distinct.tolist()], dtype=object)[positions]


def detector_lines(detectors: Iterable[tuple[int, Coordinates]]) -> Iterator[str]:
    for number, place in detectors:
        arguments = f"({', '.join(map(number_text, place))})" if place else ""
        yield f"detector{arguments} D{number}\n"


def observable_lines(count: int) -> Iterator[str]:
    return (f"logical_observable L{number}\n" for number in range(count))
