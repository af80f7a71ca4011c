"""Stim as the judge of our models. This shares no code with the product's own comparison."""

import numpy as np

import edem_ref

# Stim converts Pauli channels with an absolute rounding error of about 1e-16 for each fault, so it
# cannot say whether a rarer effect exists. tests/oracle/test_stim_disagreements.py settles
# such cases.
STIM_ROUNDING = 1e-14


def effects(dem):
    """The probability of each non-empty effect of a Stim model, with equal effects merged."""
    merged = {}
    # The text has every digit of a probability, and is read far faster than Stim's objects.
    for line in str(dem.flattened().without_tags()).splitlines():
        if line.startswith("error("):
            head, *targets = line.replace(" ^", "").split()
            if len(effect := frozenset(targets)) < len(targets):
                effect = frozenset(target for target in effect if targets.count(target) % 2)
            p, q = float(head.removeprefix("error(").removesuffix(")")), merged.get(effect, 0)
            merged[effect] = p * (1 - q) + q * (1 - p)
    return {effect: p for effect, p in merged.items() if effect and p}


def assert_same_dem(ours, theirs):
    """The same effects, probabilities within the paper's tolerance, and the same coordinates."""
    ours = ours.to_stim() if isinstance(ours, edem_ref.Dem) else ours
    assert ours.num_detectors == theirs.num_detectors
    assert ours.num_observables == theirs.num_observables
    got, want = effects(ours), effects(theirs)
    for effect in got.keys() ^ want.keys():
        assert got.get(effect, want.get(effect)) < STIM_ROUNDING, sorted(effect)
    for effect in got.keys() & want.keys():
        p, q = got[effect], want[effect]
        assert abs(p - q) <= 1e-12 * (1 + p + q), sorted(effect)
    assert ours.get_detector_coordinates() == theirs.get_detector_coordinates()


def assert_matches_stim(program, engine="auto", approximate_disjoint_errors=False):
    """The composed model is the one that Stim derives from the flat circuit."""
    approximate = {"approximate_disjoint_errors": approximate_disjoint_errors}
    ours = edem_ref.compose(program, engine=engine, **approximate)
    assert_same_dem(ours, program.to_stim().detector_error_model(**approximate))
    return ours


def assert_identical(first, second):
    """Two of our models with equal matrices, column for column."""
    for name in ("check_matrix", "observable_matrix"):
        a, b = getattr(first, name), getattr(second, name)
        assert (a.shape, a.dtype) == (b.shape, b.dtype)
        assert np.array_equal(a.indptr, b.indptr)
        assert np.array_equal(a.indices, b.indices)
    assert np.all(abs(first.priors - second.priors) <= 1e-12 * (1 + first.priors + second.priors))
