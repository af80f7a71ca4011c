"""Comparing two detector error models, effect by effect."""

import math
from dataclasses import dataclass
from numbers import Real
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csc_matrix

from edem_ref.dense.merging import odd_probabilities
from edem_ref.errors import InputError
from edem_ref.files.dem_reader import reduced_modulo_two
from edem_ref.programs.dem import Dem

Kind = Literal["missing", "extra", "wrong", "tiny"]

# The paper accepts |p - q| <= 1e-12 (1 + p + q).
PAPER_TOLERANCE = 1e-12
# A value that only the absolute tolerance lets through is reported from this relative error on.
LARGE_RELATIVE_ERROR = 1e-3


class Effect(NamedTuple):
    """The detectors and the observables that a fault flips, each in increasing order."""

    detectors: tuple[int, ...]
    observables: tuple[int, ...]

    def __str__(self) -> str:
        return " ".join([*(f"D{d}" for d in self.detectors), *(f"L{k}" for k in self.observables)])


@dataclass(frozen=True)
class Tolerance:
    """`p` and `q` agree if `|p - q| <= atol + rtol (p + q)`."""

    atol: float = PAPER_TOLERANCE
    rtol: float = PAPER_TOLERANCE

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if not isinstance(value, Real) or not 0 <= float(value) < math.inf:
                raise InputError(f"{name} must be a finite number from 0 up, not {value!r:.60}")


@dataclass(frozen=True, eq=False)
class EffectTable:
    """Each distinct effect of two models, with its merged probability in both, or 0.

    `first` is the effect's first column, counting through `models[0]` and then `models[1]`.
    """

    models: tuple[Dem, Dem]
    first: NDArray[np.int64]
    expected: NDArray[np.float64]
    actual: NDArray[np.float64]

    def effect(self, row: int) -> Effect:
        model, column = self.models[0], int(self.first[row])
        if column >= model.num_errors:
            model, column = self.models[1], column - model.num_errors
        matrices = model.check_matrix, model.observable_matrix
        rows = (m.indices[m.indptr[column] : m.indptr[column + 1]].tolist() for m in matrices)
        return Effect(*map(tuple, rows))

    def disagreements(self, tolerance: Tolerance) -> dict[Kind, NDArray[np.int64]]:
        """The rows of each kind, with the largest error first."""
        p, q = self.expected, self.actual
        error = abs(p - q)
        outside = error > tolerance.atol + tolerance.rtol * (p + q)
        large = error > np.maximum(LARGE_RELATIVE_ERROR * p, tolerance.rtol * (p + q))
        kinds: dict[Kind, NDArray[np.bool_]] = {
            "missing": outside & (q == 0),
            "extra": outside & (p == 0),
            "wrong": outside & (p > 0) & (q > 0),
            "tiny": ~outside & large,
        }
        rows = {kind: np.flatnonzero(chosen) for kind, chosen in kinds.items()}
        return {kind: r[np.argsort(-error[r], kind="stable")] for kind, r in rows.items()}


def effect_table(expected: Dem, actual: Dem) -> EffectTable:
    """Line up two models, whose mechanisms may be unmerged and in any order.

    >>> from edem_ref.files.dem_reader import parse_dem
    >>> table = effect_table(parse_dem("error(0.5) D0"), parse_dem("error(0.25) D0\\n" * 2))
    >>> str(table.effect(0)), table.expected.tolist(), table.actual.tolist()
    ('D0', [0.5], [0.375])
    """
    models = tidied(expected), tidied(actual)
    by_detectors, flips_detector = _classes([model.check_matrix for model in models])
    by_observables, flips_observable = _classes([model.observable_matrix for model in models])
    pairs = by_detectors * (len(by_observables) + 1) + by_observables
    _, first, classes = np.unique(pairs, return_index=True, return_inverse=True)
    p, q = (
        odd_probabilities(model.priors, own, len(first))
        for model, own in zip(models, np.split(classes, [expected.num_errors]), strict=True)
    )
    kept = np.flatnonzero((flips_detector | flips_observable)[first] & (p + q > 0))
    kept = kept[np.argsort(first[kept])]
    return EffectTable(models, first[kept], p[kept], q[kept])


def tidied(model: Dem) -> Dem:
    """The same model with sorted matrices of ones. It may have been put together by hand."""
    priors = np.asarray(model.priors, dtype=np.float64)
    if not np.all((priors >= 0) & (priors <= 1)):
        raise InputError("every prior of a model must be a probability, from 0 to 1")
    matrices = []
    for given in (model.check_matrix, model.observable_matrix):
        matrix = csc_matrix(given, dtype=np.uint8, copy=True)
        if matrix.shape[1] != len(priors):
            raise InputError(f"a matrix has {matrix.shape[1]} columns for {len(priors)} priors")
        matrices.append(reduced_modulo_two(matrix))
    return Dem(matrices[0], matrices[1], priors)


def _classes(matrices: list[csc_matrix]) -> tuple[NDArray[np.int64], NDArray[np.bool_]]:
    """A number for each column of the matrices, equal for equal ones; and which are not zero."""
    weights = np.concatenate([np.diff(matrix.indptr) for matrix in matrices]).astype(np.int64)
    rows = np.concatenate([matrix.indices for matrix in matrices])
    starts = np.cumsum(weights) - weights
    classes = np.zeros(len(weights), np.int64)
    for weight in np.unique(weights[weights > 0]):
        columns = np.flatnonzero(weights == weight)
        supports = rows[starts[columns] + np.arange(weight)[:, None]]
        order = np.lexsort(supports)
        changes = np.diff(supports[:, order], prepend=-1).any(axis=0)
        classes[columns[order]] = classes.max() + np.cumsum(changes)
    return classes, weights > 0
