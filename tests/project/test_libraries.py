"""The libraries in codes/, and what their comments say about them."""

import pytest
import stim

import edem_ref
from tests.samples import LIBRARIES
from tests.stim_judge import assert_matches_stim, effects

LOADED = {path.stem: edem_ref.load(path) for path in LIBRARIES}
CLOSED = [
    (stem, name)
    for stem, library in LOADED.items()
    for name, program in library.programs.items()
    if program.closed
]
DISTANCES = {
    "bacon_shor": 3,
    "bivariate_bicycle": 3,
    "concatenated": 4,
    "five_qubit": 3,
    "honeycomb": 4,
    "lattice_surgery": 3,
    "repetition": 3,
    "steane": 3,
    "surface": 3,
    "surface_frames": 3,
    "teleportation": 2,
}


def model(library, name):
    return effects(edem_ref.compose(library.program(name)).to_stim())


def test_every_library_has_a_closed_program():
    assert {stem for stem, _ in CLOSED} == LOADED.keys() == DISTANCES.keys()


@pytest.mark.parametrize("stem", LOADED)
def test_every_library_passes_strict_verification(stem):
    assert all(gadget.action is not None for gadget in LOADED[stem].gadgets.values())
    result = edem_ref.verify(LOADED[stem], strict=True)
    assert result.ok, str(result)


@pytest.mark.parametrize("engine", ["dense", "fast"])
@pytest.mark.parametrize(("stem", "name"), CLOSED)
def test_every_program_agrees_with_stim(stem, name, engine):
    assert assert_matches_stim(LOADED[stem].program(name), engine=engine).num_observables > 0


@pytest.mark.parametrize(("stem", "name"), CLOSED)
def test_stim_finds_no_missing_detector(stem, name):
    assert LOADED[stem].program(name).to_stim().missing_detectors().num_detectors == 0


def fewest_undetected_faults(dem):
    """The circuit distance if it is at most 4, by meeting in the middle over pairs of faults."""
    masks = [
        (
            sum(1 << int(target[1:]) for target in effect if target[0] == "D"),
            sum(1 << int(target[1:]) for target in effect if target[0] == "L"),
        )
        for effect in effects(dem)
    ]
    single = dict(masks)
    if 0 in single:
        return 1
    if len(single) < len(masks):
        return 2
    pairs, found = {}, None
    for number, (first, flips) in enumerate(masks):
        for second, more in masks[:number]:
            syndrome, logical = first ^ second, flips ^ more
            if single.get(syndrome, logical) != logical:
                return 3
            if found is None and pairs.setdefault(syndrome, logical) != logical:
                found = 4
    return found


@pytest.mark.parametrize(("stem", "name"), CLOSED)
def test_circuit_distance(stem, name):
    dem = LOADED[stem].program(name).to_stim().detector_error_model()
    assert fewest_undetected_faults(dem) == DISTANCES[stem]


@pytest.mark.parametrize("stem", ["repetition", "surface"])
def test_the_smallest_sets_are_the_families(stem):
    library, family = LOADED[stem], edem_ref.load(f"{stem}:3")
    assert library.gadgets.keys() == family.gadgets.keys()
    for name, gadget in library.gadgets.items():
        ours, theirs = edem_ref.edem(gadget), edem_ref.edem(family.gadgets[name])
        assert ours.priors.tolist() == theirs.priors.tolist()
        assert all((block == theirs.blocks[key]).all() for key, block in ours.blocks.items())


@pytest.mark.parametrize(
    ("stem", "in_parts"), [("honeycomb", "memory_by_phases"), ("bacon_shor", "memory_by_halves")]
)
def test_phases_and_whole_periods_give_one_model(stem, in_parts):
    library = LOADED[stem]
    assert model(library, in_parts) == pytest.approx(model(library, "memory"), rel=1e-12)
    assert library.program(in_parts).num_calls > library.program("memory").num_calls
    assert library.program(in_parts).to_stim().detector_error_model(decompose_errors=True)


def test_steane_success_bits_are_marked_for_postselection():
    places = LOADED["steane"].program("memory").to_stim().get_detector_coordinates().values()
    assert [place for place in places if place != [0, 0, 0, 0]] == [[0, 0, 0, 1]] * 5


def test_the_steane_preparation_needs_its_success_bit():
    lines = str(LOADED["steane"].program("memory").to_stim().flattened()).splitlines()
    unchecked = stim.Circuit("\n".join(line for line in lines if "(0, 0, 0, 1)" not in line))
    assert fewest_undetected_faults(unchecked.detector_error_model()) == 2


def test_the_subsystem_code_gives_the_model_of_its_gauge_fixings():
    library = LOADED["bacon_shor"]
    assert model(library, "memory_as_subsystem") == pytest.approx(
        model(library, "memory"), rel=1e-12
    )


@pytest.mark.parametrize("stem", LOADED)
def test_each_library_claims_its_distances_exactly(stem):
    """A gadget claims none where it has no logical error, or where one fault is enough."""
    library = LOADED[stem]
    assert {p.distance for p in library.programs.values() if p.closed} == {DISTANCES[stem]}
    for gadget in library.gadgets.values():
        assert (gadget.distance or 1) == (edem_ref.distance(gadget).upper or 1), gadget
