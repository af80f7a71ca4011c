"""Seeded mutants of every shipped gadget, of which Stim says which claims became false."""

import random
from collections import Counter
from functools import cache

import pytest

import edem_ref
from edem_ref import Library, Program
from tests.verification.gadget_judge import failed_checks, false_claims
from tests.verification.gadget_mutants import (
    MUTATIONS,
    TARGETS,
    dropped_detector,
    library,
    mutants,
    wrong_outcome_parity,
)


def substituted(shipped, old, new):
    @cache
    def callee(item):
        if isinstance(item, Program):
            calls = [c.replace(gadget=callee(c.gadget), coordinates=None) for c in item.calls]
            return item.replace(calls=calls)
        return new if item is old else item

    return Library(
        gadgets=map(callee, shipped.gadgets.values()),
        programs=map(callee, shipped.programs.values()),
    )


@pytest.mark.claim(
    "par:profile-correctness",
    kind="sampled",
    scope="every shipped gadget at its smallest size, and up to two seeded mutants of it for each "
    "of eight kinds of change; each check's verdict is compared with samples from Stim",
)
@pytest.mark.parametrize("target", TARGETS)
def test_a_mutant_fails_exactly_the_checks_whose_claims_are_false(target):
    shipped, choose, caught = library(target), random.Random(target), Counter()
    for name, gadget in shipped.gadgets.items():
        assert false_claims(gadget) == set(), name
        broken = []
        for mutation, mutant in mutants(gadget, choose, each=2):
            result, false = edem_ref.verify(mutant), false_claims(mutant)
            assert failed_checks(result) == false, (name, mutation.__name__, str(result))
            assert all(check.witness for check in result.failures)
            caught[mutation] += bool(false)
            broken += [mutant] if false else []
        failures = edem_ref.verify(substituted(shipped, gadget, choose.choice(broken))).failures
        assert {check.subject for check in failures} == {f"gadget {name}"}
    # A dropped detector or an added outcome does no harm where the other detectors generate it.
    harmless = {dropped_detector, wrong_outcome_parity}
    assert all(caught[mutation] for mutation in set(MUTATIONS) - harmless)
