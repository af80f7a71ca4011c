"""The programs that the package derives from a user's can be saved like any other."""

import pytest

import edem_ref
from edem_ref.oracle.generators.choices import Choices
from edem_ref.oracle.generators.frames import with_frames
from edem_ref.oracle.generators.programs import random_program
from tests.stim_judge import assert_identical


@pytest.mark.parametrize("derived", ["resolved", "with_observables"])
@pytest.mark.parametrize("seed", range(8))
def test_it_loads_with_the_same_model_and_passes_verify(derived, seed, tmp_path):
    choices = Choices.seeded(seed)
    program = with_frames(choices, random_program(choices, max_steps=2, max_repeat=3))
    edem_ref.save(getattr(program, derived), tmp_path / "derived.toml")
    loaded = edem_ref.load(tmp_path / "derived.toml").program("main")
    assert_identical(edem_ref.compose(loaded), edem_ref.compose(program, engine="dense"))
    assert edem_ref.verify(loaded, spans=False).ok
