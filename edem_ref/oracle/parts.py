"""Judging the `^` parts into which a candidate splits its mechanisms for a matching decoder."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from edem_ref.files.dem_reader import Batch
from edem_ref.oracle.comparison import column_classes, effect_of, first_detectors
from edem_ref.oracle.periods import excerpt
from edem_ref.oracle.verdicts import Objection
from edem_ref.programs.faults import Effect


class JudgedParts(NamedTuple):
    """What is wrong with the parts, and how many are no mechanism and could not be judged."""

    objections: list[Objection]
    unknown: int


def judge_parts(expected: Sequence[Batch], parts: Sequence[Batch], show: int) -> JudgedParts:
    """Each part flips at most two detectors, and the observables of a mechanism on just those.

    Where no mechanism has a part's detectors, nothing says what its observables are. Stim writes
    such parts as a last resort, some with no detector at all, so they are counted and not refused.
    """
    found = excerpt([expected, parts])
    right, given = found.models
    ends = [right.num_errors]
    (true_detectors, detectors), (true_effects, effects) = (
        np.split(classes, ends) for classes in column_classes(found.models)
    )
    anchors = first_detectors(given)
    judged = (given.priors > 0) & (effects > 0)
    heavy = judged & (np.diff(given.check_matrix.indptr) > 2)
    real = right.priors > 0
    made_up = judged & ~heavy & ~np.isin(effects, true_effects[real])
    misplaced = made_up & (detectors > 0) & np.isin(detectors, true_detectors[real])

    def described(column: int) -> str:
        line, part = found.lines[1][column], effect_of(given, column)
        subject = f"bad part {part}" + (f" on line {line}" if line else "")
        if heavy[column]:
            return (
                f"{subject}: it flips {len(part.detectors)} detectors, and an edge has two at most"
            )
        same = np.flatnonzero(real & (true_detectors == detectors[column]))
        truth: dict[Effect, None] = dict.fromkeys(effect_of(right, int(c)) for c in same)
        return (
            f"{subject}: the faults with just these detectors flip {' or '.join(map(str, truth))}"
        )

    bad = np.flatnonzero(heavy | misplaced)
    bad = bad[np.argsort(found.lines[1][bad], kind="stable")]
    examples = tuple(described(int(column)) for column in bad[:show])
    objections = [Objection("bad part", found.total(anchors[bad]), examples)] if len(bad) else []
    return JudgedParts(objections, found.total(anchors[made_up & ~misplaced]))
