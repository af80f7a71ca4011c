"""Comparing two detector error models, effect by effect."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.sparse import csc_matrix

from edem_ref.arguments import require_choice
from edem_ref.core.merging import odd_probabilities
from edem_ref.errors import InputError
from edem_ref.oracle.first_order import Span, span
from edem_ref.programs.dem import Dem
from edem_ref.programs.faults import Effect

Kind = Literal["missing", "extra", "wrong", "tiny"]
Mode = Literal["exact", "first-order", "effects"]

# The paper accepts |p - q| <= 1e-12 (1 + p + q).
PAPER_TOLERANCE = 1e-12
# A value that only the absolute tolerance lets through is reported from this relative error on.
LARGE_RELATIVE_ERROR = 1e-3


@dataclass(frozen=True)
class Tolerance:
    """`p` and `q` agree if `|p - q| <= atol + rtol (p + q)`.

    To first order, an effect may also have any probability in its `Span`.
    Where only the effects are compared, all probabilities above 0 agree.
    """

    atol: float = PAPER_TOLERANCE
    rtol: float = PAPER_TOLERANCE
    mode: Mode = "exact"

    def __post_init__(self) -> None:
        require_choice("comparison", self.mode, get_args(Mode))
        for name, value in (("atol", self.atol), ("rtol", self.rtol)):
            if not isinstance(value, Real) or not 0 <= float(value) < math.inf:
                raise InputError(f"{name} must be a finite number from 0 up, not {value!r:.60}")

    @property
    def relative(self) -> float:
        """What takes the place of `rtol`."""
        return 1.0 if self.mode == "effects" else self.rtol

    def misses(self, priors: ArrayLike) -> bool:
        """Whether a model that lacks effects with these probabilities is found to be wrong."""
        p = np.asarray(priors)
        return bool((p > self.atol + self.rtol * p * (self.mode == "exact")).any())

    def __str__(self) -> str:
        if self.mode == "effects":
            return "probabilities ignored"
        order = "; to first order" * (self.mode == "first-order")
        return f"atol: {self.atol:g}; rtol: {self.rtol:g}{order}"


@dataclass(frozen=True, eq=False)
class EffectTable:
    """Each distinct effect of two models, with its merged probability in both, or 0.

    `first` is the effect's first column, counting through the `models` in turn.
    `listed` marks the effects that the second model has, even if their probabilities cancel.
    Unless the comparison is to first order, the `span` holds just the expected probabilities.
    """

    models: tuple[Dem, ...]
    first: NDArray[np.int64]
    expected: NDArray[np.float64]
    actual: NDArray[np.float64]
    listed: NDArray[np.bool_]
    span: Span

    def effect(self, row: int) -> Effect:
        column = int(self.first[row])
        for model in self.models:
            if column < model.num_errors:
                break
            column -= model.num_errors
        return effect_of(model, column)

    def first_detectors(self) -> NDArray[np.int64]:
        return np.concatenate([first_detectors(model) for model in self.models])[self.first]

    def disagreements(self, tolerance: Tolerance) -> dict[Kind, NDArray[np.int64]]:
        """The rows of each kind, with the largest error first."""
        p, q = self.expected, self.actual
        error = abs(p - q)
        allowed = tolerance.relative * (p + q) + abs(p - np.clip(q, self.span.low, self.span.high))
        if tolerance.mode != "exact":
            # No dropped term and no ignored probability accounts for a whole effect.
            present = self.listed if tolerance.mode == "effects" else q > 0
            allowed[(self.span.high == 0) | ~present] = 0
        outside = error > tolerance.atol + allowed
        large = error > np.maximum(LARGE_RELATIVE_ERROR * p, allowed)
        kinds: dict[Kind, NDArray[np.bool_]] = {
            "missing": outside & (q == 0),
            "extra": outside & (p == 0),
            "wrong": outside & (p > 0) & (q > 0),
            "tiny": ~outside & large,
        }
        rows = {kind: np.flatnonzero(chosen) for kind, chosen in kinds.items()}
        return {kind: r[np.argsort(-error[r], kind="stable")] for kind, r in rows.items()}


def effect_table(expected: Dem, actual: Dem, *sums: Dem) -> EffectTable:
    """Line up two tidy models, whose mechanisms may be unmerged and in any order.

    To first order, `sums` are the models of the `summing_programs`.

    >>> from edem_ref.files.dem_reader import parse_dem
    >>> table = effect_table(parse_dem("error(0.5) D0"), parse_dem("error(0.25) D0\\n" * 2))
    >>> str(table.effect(0)), table.expected.tolist(), table.actual.tolist()
    ('D0', [0.5], [0.375])
    """
    models = expected, actual, *sums
    _, by_effect = column_classes(models)
    numbers, first, classes = np.unique(by_effect, return_index=True, return_inverse=True)
    own = np.split(classes, np.cumsum([model.num_errors for model in models[:-1]]))
    p, q, *weak = (
        odd_probabilities(model.priors, effects, len(first))
        for model, effects in zip(models, own, strict=True)
    )
    listed = np.bincount(own[1], actual.priors, len(first)) > 0
    kept = np.flatnonzero((numbers > 0) & (p + q + sum(weak) > 0))
    kept = kept[np.argsort(first[kept])]
    p, q = p[kept], q[kept]
    allowed = span(p, [priors[kept] for priors in weak]) if weak else Span(p, p, p)
    return EffectTable(models, first[kept], p, q, listed[kept], allowed)


def effect_of(model: Dem, column: int) -> Effect:
    matrices = model.check_matrix, model.observable_matrix
    rows = (m.indices[m.indptr[column] : m.indptr[column + 1]].tolist() for m in matrices)
    return Effect(*map(tuple, rows))


def first_detectors(model: Dem) -> NDArray[np.int64]:
    """The lowest detector of each mechanism of a tidy model, or -1 if it has none."""
    checks = model.check_matrix
    lowest = np.append(checks.indices, 0).astype(np.int64)[checks.indptr[:-1]]
    return np.where(np.diff(checks.indptr) > 0, lowest, -1)


def column_classes(models: Sequence[Dem]) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Two numbers for each column of some tidy models: for its detectors, and for its effect.

    Equal ones get the same number, and empty ones get 0.
    """
    by_detectors = _classes([model.check_matrix for model in models])
    by_observables = _classes([model.observable_matrix for model in models])
    return by_detectors, by_detectors * (len(by_observables) + 1) + by_observables


def _classes(matrices: list[csc_matrix]) -> NDArray[np.int64]:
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
    return classes
