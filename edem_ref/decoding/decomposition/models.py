"""Decomposed models as text: of a program, of a window, and of a model that stands alone."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from edem_ref.arguments import require_kind
from edem_ref.decoding.decomposition.dense import Line, dense_lines, effects_of, model_of_parts
from edem_ref.decoding.decomposition.graphs import GraphSearch
from edem_ref.decoding.decomposition.search import not_graphlike
from edem_ref.decoding.decomposition.window_dem import WindowDem
from edem_ref.engines import Engine, compose, is_small
from edem_ref.programs.dem import Dem, tidied, unchecked_text
from edem_ref.programs.program import Program
from edem_ref.programs.refusals import require_model


def decomposed_model(
    program: Program,
    *,
    engine: Engine = "auto",
    fold_loops: bool = False,
    approximate_disjoint_errors: bool = False,
    ignore_failures: bool = False,
) -> Iterator[str]:
    """What `dem --decompose-errors` writes. Loops are folded by the fast engine."""
    require_model(program, approximate_disjoint_errors)
    if not fold_loops and (engine == "dense" or (engine == "auto" and is_small(program))):
        dem = compose(program, engine="dense", approximate_disjoint_errors=True)
        return _text(dense_lines(program), dem, ignore_failures)
    from edem_ref.decoding.decomposition.folded import split_mechanisms
    from edem_ref.fast.compose import fast_dem
    from edem_ref.fast.folding import folded_text

    merge = partial(split_mechanisms, ignore_failures=ignore_failures)
    return folded_text(program, merge) if fold_loops else unchecked_text(fast_dem(program, merge))


def decompose(dem: Dem, *, ignore_failures: bool = False) -> Iterator[str]:
    """The model in Stim's format, in pieces, with `^` between the graphlike parts of a mechanism.

    A model from `compose`, or that of a window, is decomposed from its faults, and a mechanism
    whose faults split in different ways gets a line for each. Where there are mechanisms without
    graphlike parts, a `ClaimError` names them before any text is given. With `ignore_failures`
    they are written whole.

    >>> from edem_ref import compose, cut
    >>> noise = "E(0.1) X0 X1\\nE(0.2) X2\\nE(0.3) X0 X1 X2\\nM 0 1 2\\n"
    >>> dem = compose(cut(noise + "DETECTOR rec[-3]\\nDETECTOR rec[-2]\\nDETECTOR rec[-1]"))
    >>> "".join(decompose(dem)).splitlines()[:3]
    ['error(0.1) D0 D1', 'error(0.2) D2', 'error(0.3) D0 D1 ^ D2']
    """
    require_kind(dem, Dem, "dem")
    window = dem.original if isinstance(dem, WindowDem) else None
    dem = tidied(dem)
    if dem.program is not None and _same(
        dem, compose(dem.program, approximate_disjoint_errors=True)
    ):
        return decomposed_model(
            dem.program, approximate_disjoint_errors=True, ignore_failures=ignore_failures
        )
    if window is not None and window.splits is not None and _same(dem, window):
        return _text(
            window.splits().completed().merged().listed(dem.num_detectors), dem, ignore_failures
        )
    effects, priors = effects_of(dem), dem.priors.tolist()
    search = GraphSearch(effects, priors)
    splits = [search.graphlike(effect) or (effect,) for effect in effects]
    return _text(list(zip(splits, priors, strict=True)), dem, ignore_failures)


def _same(dem: Dem, composed: Dem) -> bool:
    """The user may have changed the mechanisms since they were composed."""
    pairs = (
        (dem.check_matrix, composed.check_matrix),
        (dem.observable_matrix, composed.observable_matrix),
    )
    return all(a.shape == b.shape and not (a != b).nnz for a, b in pairs) and np.allclose(
        dem.priors, composed.priors, rtol=1e-9, atol=0
    )


def _text(lines: list[Line], dem: Dem, ignore_failures: bool) -> Iterator[str]:
    failed = [(split[0], prior) for split, prior in lines if len(split[0].detectors) > 2]
    if failed and not ignore_failures:
        raise not_graphlike(len(failed), failed)
    return unchecked_text(model_of_parts(lines, dem))
