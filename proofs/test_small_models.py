"""The distance, fault compression and frames, for every input up to a small size."""

import math
from contextlib import suppress
from itertools import combinations, permutations, product

import numpy as np
import pytest

from edem_ref import ClaimError, Code, Gadget, Port
from edem_ref.core import gf2
from edem_ref.core.merging import compress_faults, is_fault_compression
from edem_ref.core.parity import Parity
from edem_ref.fault_distance.effects import FREE
from edem_ref.fault_distance.progress import Clock
from edem_ref.fault_distance.search import Search
from edem_ref.gadgets.frames import FrameMap
from edem_ref.verification.smt.actions import ActionRuns
from proofs.enumeration import SHORT, SHORT_TEXTS
from proofs.solving import status
from tests.fault_distance.distance_judges import as_faults

claim = pytest.mark.claim


def small_models():
    """Sets of effects (observable, three detectors), one for all orders of the detectors."""
    effects = list(product((0, 1), repeat=4))[1:]
    for faults in (faults for count in range(1, 5) for faults in combinations(effects, count)):
        renamed = (
            sorted((effect[0], *(effect[d] for d in order)) for effect in faults)
            for order in permutations((1, 2, 3))
        )
        if list(faults) == min(renamed):
            yield gf2.bits(faults).T


@claim(
    "distance-bounds",
    kind="bounded",
    scope="every model of up to 4 different faults on 3 detectors and one observable, up to the "
    "order of the detectors and of the faults",
)
def test_the_bounds_meet_at_the_distance_of_every_small_model():
    distances = set()
    for effects in small_models():
        faults = range(effects.shape[1])
        errors = [
            error
            for weight in faults
            for error in combinations(faults, weight + 1)
            if (effects[:, error].sum(axis=1) % 2).tolist() == [1, 0, 0, 0]
        ]
        distance = min(map(len, errors), default=math.inf)
        search = Search(as_faults(effects[1:], effects[:1], np.full(len(faults), FREE)))
        search.run(Clock(math.inf))
        (found,) = search.brackets
        assert found.lower == found.upper == distance, effects
        assert tuple(sorted(found.error)) in (errors or [()]), effects
        distances.add(distance)
    assert distances == {1, 2, 3, 4, math.inf}


@claim(
    "def:fault-compression-map",
    kind="bounded",
    scope="the compression reaches every effect, and no fewer coordinates do; every matrix of 3 by "
    "3 bits",
)
def test_every_small_compression_is_right_and_minimal():
    every = gf2.bits(list(product((0, 1), repeat=3))).T
    for entries in product((0, 1), repeat=9):
        effects = gf2.bits(entries).reshape(3, 3)
        found = compress_faults(effects, np.full(3, 0.1))
        assert np.array_equal(effects @ found.expansion @ found.coordinates % 2, effects)
        reached = {tuple(effect) for effect in (effects @ every % 2).T}
        assert len(reached) == 2 ** found.expansion.shape[1]
        assert is_fault_compression(effects, found.expansion)
        assert is_fault_compression(effects, found.expansion[:, 1:]) == (not effects.any())


def short_gadgets():
    """Those that have a contract."""
    for text, generator in product(SHORT_TEXTS, ["XX", "Z_"]):
        block = [Port(Code(2, [generator]), [0, 1])]
        claims = {"action": "derive", "outcomes": "derive"}
        gadget = Gadget("g", text, inputs=block, outputs=block, **claims)
        with suppress(ClaimError):
            assert gadget.contract
            yield gadget


@claim(
    "frames-give-the-actions",
    kind="bounded",
    scope="z3, for one gadget with its derived action, on all syndromes and in all frames: those "
    f"of {SHORT} that keep the code XX, or the code ZI",
)
def test_the_frame_map_of_every_short_gadget_gives_its_action():
    refuted = 0
    for gadget in short_gadgets():
        assert status(ActionRuns(gadget).frames()) == "proved", gadget.realization
        # The false variant hands no frame on.
        vars(gadget)["frame_map"] = FrameMap(gadget.frame_map.outcomes, ((Parity(),) * 2,))
        refuted += status(ActionRuns(gadget).frames()) == "refuted"
    assert refuted >= 20
