"""The forms in which someone else's model may be handed in."""

import os
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
import stim

from edem_ref.arguments import listed, whole_numbers
from edem_ref.errors import InputError, located, read_from, unknown_name
from edem_ref.files import documents
from edem_ref.files.dem_reader import Batch, WrittenDem
from edem_ref.files.text import read_text, source_name
from edem_ref.programs.dem import Dem

# A `str` is the text of a model or of a JSON object, and a path names a file with that text.
Candidate: TypeAlias = (
    Dem | stim.DetectorErrorModel | str | os.PathLike[str] | Sequence[Any] | Mapping[str, Any]
)
# Sums of measurement outcomes, which are numbered from 0 through the whole circuit.
Parities = tuple[frozenset[int], ...]

_MATRICES = ("check_matrix", "observable_matrix", "priors")


@dataclass(frozen=True)
class Submission:
    """A candidate that has been read, with the detectors and observables that it chose, if any."""

    model: WrittenDem | Dem
    detectors: Parities | None = None
    observables: Parities | None = None
    source: str = "the candidate"

    @cached_property
    def flat(self) -> Dem:
        with read_from(self.source):
            return self.model if isinstance(self.model, Dem) else self.model.unrolled()

    def batches(self, *, parts: bool = False) -> list[Batch]:
        if isinstance(self.model, Dem):
            return [Batch(self.model, np.zeros(self.model.num_errors, np.int64))]
        return self.model.batches(parts=parts)


def read_candidate(candidate: Candidate | Submission) -> Submission:
    """Text, a file, matrices, or a mapping that holds one of them beside its own detectors.

    >>> read_candidate(([[1, 0], [1, 1]], [[0, 1]], [0.1, 0.2])).flat
    <Dem: 2 mechanisms, 2 detectors, 1 observables>
    >>> read_candidate('{"dem": "error(0.1) D0", "detectors": [[0, 2]]}').detectors
    (frozenset({0, 2}),)
    """
    if isinstance(candidate, Submission):
        return candidate
    if isinstance(candidate, os.PathLike):
        with read_from(source_name(candidate)):
            return replace(_from_text(read_text(candidate)), source=source_name(candidate))
    if isinstance(candidate, str) and re.fullmatch(r"[^\s#{]+\.(dem|json)", candidate):
        raise InputError(f"a str is the text of a model; for a file, pass Path({candidate!r})")
    if isinstance(candidate, str | stim.DetectorErrorModel):
        return _from_text(str(candidate))
    if isinstance(candidate, Dem):
        candidate = [getattr(candidate, name) for name in _MATRICES]
    if isinstance(candidate, tuple | list) and len(candidate) == len(_MATRICES):
        return Submission(_from_matrices(*candidate))
    if isinstance(candidate, Mapping):
        return _from_mapping(candidate)
    raise InputError(
        "expected a stim.DetectorErrorModel, its text, a path, a Dem, or the three arrays "
        f"({', '.join(_MATRICES)}), not {type(candidate).__name__}"
    )


def _from_text(text: str) -> Submission:
    if text.lstrip().startswith("{"):
        return _from_mapping(documents.parse(text, "json"))
    return Submission(WrittenDem(text))


def _from_mapping(given: Mapping[str, Any]) -> Submission:
    require_keys(given, ("dem",) if "dem" in given else _MATRICES, ("detectors", "observables"))
    if "dem" not in given:
        model: WrittenDem | Dem = _from_matrices(*(given[name] for name in _MATRICES))
    elif isinstance(given["dem"], Mapping):
        raise InputError("expected the text of a model", "dem")
    else:
        with located("dem"):
            model = read_candidate(given["dem"]).model
    return Submission(model, _parities(given, "detectors"), _parities(given, "observables"))


def require_keys(
    given: Mapping[str, Any], needed: Collection[str], optional: Collection[str]
) -> None:
    for key in given:
        if key not in needed and key not in optional:
            raise InputError(unknown_name("key", str(key), [*needed, *optional]))
    for key in needed:
        if key not in given:
            raise InputError(f"the key {key!r} is missing")


def _parities(given: Mapping[str, Any], key: str) -> Parities | None:
    if given.get(key) is None:
        return None
    parities = []
    for number, terms in enumerate(listed(given[key], object, key)):
        odd: set[int] = set()
        for outcome in whole_numbers(terms, key, number):
            odd ^= {outcome}
        parities.append(frozenset(odd))
    return tuple(parities)


def _from_matrices(checks: Any, observables: Any, priors: Any) -> Dem:
    return Dem(checks, () if observables is None else observables, priors)
