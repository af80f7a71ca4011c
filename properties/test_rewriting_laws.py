"""A rewrite that keeps a program's meaning changes no answer."""

from functools import cache
from typing import NamedTuple

import numpy as np
import pytest

import edem_ref
from edem_ref.oracle.generators.choices import Choices
from properties.meaning_judge import assert_same_but_for_detectors, matrices
from properties.rewrites import REWRITES
from properties.surgery_programs import example, seeds


class Answers(NamedTuple):
    verdicts: list
    distances: list
    models: list


def verdict(program, strict):
    """With the checks of the program itself, since one failure would hide a change in another."""
    result = edem_ref.verify(program, strict=strict, spans=False)
    own = [check for check in result.checks if check.subject == f"program {program.name}"]
    assert own
    return result.verdict, {check.name: check.status for check in own if check.status != "pass"}


def answers(program, sound):
    """The first `sound` observables are 0. The others are judged alone, and kept if they pass."""
    kept, doubtful = program.observables[:sound], program.observables[sound:]
    verdicts = [verdict(program.replace(observables=[own]), False) for own in doubtful]
    kept += tuple(own for own, (said, _) in zip(doubtful, verdicts, strict=True) if said == "pass")
    program = program.replace(observables=kept)
    verdicts.append(verdict(program, True))
    distances = [(own.lower, own.upper) for own in edem_ref.distance(program).observables]
    faults = edem_ref.edem(program, compressed=False)
    models = [matrices(edem_ref.compose(program, engine=engine)) for engine in ("dense", "fast")]
    return Answers(verdicts, distances, [(faults.D_F, faults.O_F, faults.priors), *models])


@cache
def original(seed):
    _, program, doubtful = example("rewrites", seed, loops=(2, 1, 1))
    sound = len(program.observables)
    program = program.replace(observables=[*program.observables, *doubtful[-2:]])
    return program, sound, answers(program, sound)


def without_silent_detectors(model):
    """An unrelated block has some, and no fault."""
    checks, observables, priors = model
    return checks[np.any(checks, axis=1)], observables, priors


@pytest.mark.parametrize("rewrite", REWRITES)
def test_a_rewrite_changes_no_verdict_no_distance_and_the_model_only_by_detectors(rewrite):
    for seed in seeds(8):
        program, sound, before = original(seed)
        after = answers(REWRITES[rewrite](Choices.seeded(rewrite, seed), program), sound)
        assert after.verdicts == before.verdicts, seed
        assert after.distances == before.distances, seed
        for models in zip(after.models, before.models, strict=True):
            assert_same_but_for_detectors(*map(without_silent_detectors, models), seed)
