"""The detector error model of a closed program, as every engine returns it."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING, Any, Self, TypeAlias

import numpy as np
import stim
from numpy.typing import NDArray

from edem_ref.arguments import require_kind
from edem_ref.circuits.stim_text import number_text
from edem_ref.errors import InputError, counted
from edem_ref.gadgets.definition import Coordinates
from edem_ref.matrix_reader import probabilities, sparse_bit_matrix
from edem_ref.programs.columns import PlainColumns
from edem_ref.programs.coordinates import detector_coordinates
from edem_ref.programs.program import Program

if TYPE_CHECKING:
    from scipy.sparse import csc_matrix

# Only the engines give columns. The rows are then those of the program.
Matrix: TypeAlias = "csc_matrix | PlainColumns"

_LINES_AT_ONCE = 1 << 16
# In place of a prior, this makes a column a further `^` part of the mechanism before it.
FURTHER_PART = -np.inf


@dataclass(frozen=True, eq=False, repr=False, init=False)
class _Fields:
    """What `dataclasses.replace` hands to the constructor of a `Dem`."""

    check_matrix: "csc_matrix"
    observable_matrix: "csc_matrix"
    priors: NDArray[np.float64]
    program: Program | None


class Dem(_Fields):
    """Independent error mechanisms: column `j` of each matrix happens with `priors[j]`.

    The matrices may be given in any dense or sparse form. They are copied, modulo 2, and so are
    the priors. The copies may be changed in place: what takes a model reads it anew, by `tidied`.

    In a composed model the effects are distinct and not empty, no prior is zero, and the
    mechanisms come in the order of the first fault that causes each. `program`, where it is
    known, gives the detectors their coordinates.

    >>> print(Dem([[1, 2], [-1, 3]], [[0, 1]], [0.25, 0.5]).to_stim()[:2])
    error(0.25) D0 D1
    error(0.5) D1 L0
    """

    def __init__(
        self, check_matrix: Any, observable_matrix: Any, priors: Any, program: Program | None = None
    ) -> None:
        require_kind(program, Program | None, "program")
        priors = probabilities(priors)
        vars(self).update(
            check_matrix=_read(check_matrix, len(priors), "check_matrix"),
            observable_matrix=_read(observable_matrix, len(priors), "observable_matrix"),
            priors=priors,
            program=program,
        )

    @classmethod
    def unchecked(
        cls,
        checks: Matrix,
        observables: Matrix,
        priors: NDArray[np.float64],
        program: Program | None = None,
    ) -> Self:
        """For the package's own matrices, which are tidy. A prior may be `FURTHER_PART`."""
        made = cls.__new__(cls)
        vars(made).update(
            check_matrix=checks, observable_matrix=observables, priors=priors, program=program
        )
        return made

    @property
    def check_matrix(self) -> "csc_matrix":
        return self._in_scipy("check_matrix", self.num_detectors)

    @property
    def observable_matrix(self) -> "csc_matrix":
        return self._in_scipy("observable_matrix", self.num_observables)

    def _in_scipy(self, name: str, rows: int) -> "csc_matrix":
        """Converted when it is first asked for, so that a small job never imports SciPy."""
        if isinstance(matrix := vars(self)[name], PlainColumns):
            matrix = vars(self)[name] = matrix.to_scipy(rows)
        return matrix

    @property
    def _stored(self) -> tuple[Matrix, Matrix]:
        return vars(self)["check_matrix"], vars(self)["observable_matrix"]

    @property
    def num_detectors(self) -> int:
        if self.program and isinstance(self._stored[0], PlainColumns):
            return self.program.num_detectors
        return int(vars(self)["check_matrix"].shape[0])

    @property
    def num_observables(self) -> int:
        if self.program and isinstance(self._stored[1], PlainColumns):
            return self.program.num_outcomes
        return int(vars(self)["observable_matrix"].shape[0])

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
        return unchecked_text(tidied(self))


def _read(given: Any, width: int, name: str) -> Matrix:
    if isinstance(given, PlainColumns):
        return given
    matrix = sparse_bit_matrix(given, width, name)
    if matrix.shape[1] != width:
        columns, priors = counted(matrix.shape[1], "column"), counted(width, "prior")
        raise InputError(f"{name} has {columns} for {priors}")
    return matrix


def tidied(model: Dem) -> Dem:
    """A copy of what the model holds now, whose matrices store just their ones, in order."""
    return Dem(*model._stored, model.priors, model.program)


def unchecked_text(model: Dem) -> Iterator[str]:
    """Of a tidy model, which may have `^` parts."""
    checks, observables = (
        m if isinstance(m, PlainColumns) else PlainColumns(m.indptr, m.indices)
        for m in model._stored
    )
    yield from error_lines(checks, observables, model.priors)
    # Rows that were added or dropped leave it unknown which detector lies where.
    if model.program is None or model.program.num_detectors != model.num_detectors:
        yield from detector_lines(enumerate([()] * model.num_detectors))
    else:
        yield from detector_lines(enumerate(detector_coordinates(model.program)))
    yield from observable_lines(model.num_observables)


def error_lines(
    checks: PlainColumns, observables: PlainColumns, priors: NDArray[np.float64]
) -> Iterator[str]:
    """One `error` line for each column. Each distinct word is formatted once, then copied."""
    further = priors == FURTHER_PART
    for start, end in pairwise([*np.flatnonzero(~further)[::_LINES_AT_ONCE], len(priors)]):
        chunk = slice(start, end)
        d, o = checks.between(start, end), observables.between(start, end)
        lines = np.arange(d.width)
        # A line is its probability, its detectors, its observables and its end.
        first = d.starts.astype(np.int64) + o.starts + 2 * np.arange(len(lines) + 1)
        words = np.full(first[-1], "\n", dtype=object)
        words[first[:-1]] = _formatted("error({!r})", priors[chunk])
        joints = first[:-1][further[chunk]]
        words[joints - 1], words[joints] = "", " ^"
        after_head = first[:-1] + 1
        for matrix, begins, form in (
            (d, after_head, " D{}"),
            (o, after_head + np.diff(d.starts), " L{}"),
        ):
            places = np.repeat(begins - matrix.starts[:-1], np.diff(matrix.starts))
            words[places + np.arange(len(matrix.entries))] = _formatted(form, matrix.entries)
        yield "".join(words.tolist())


def _formatted(form: str, values: NDArray[np.generic]) -> NDArray[np.object_]:
    distinct, positions = np.unique(values, return_inverse=True)
    return np.array([form.format(value) for value in distinct.tolist()], dtype=object)[positions]


def detector_lines(detectors: Iterable[tuple[int, Coordinates]]) -> Iterator[str]:
    for number, place in detectors:
        arguments = f"({', '.join(map(number_text, place))})" if place else ""
        yield f"detector{arguments} D{number}\n"


def observable_lines(count: int) -> Iterator[str]:
    return (f"logical_observable L{number}\n" for number in range(count))
