"""The built-in instruction sets and their experiments, with Stim as the judge."""

import numpy as np
import pytest
import stim

import edem_ref
from edem_ref import InputError, LimitError
from edem_ref.circuits.stim_text import circuit_text
from edem_ref.core import gf2
from edem_ref.families.catalog import FAMILIES, load_family
from edem_ref.families.presets import PRESETS
from edem_ref.programs.unrolling import unroll
from tests.stim_judge import assert_matches_stim, assert_same_dem

WITH_HADAMARD = ["surface:3", "toric:2", "toric:3", "toric4d:2"]
SMALLEST = ["repetition:2", "repetition:3", "surface:2", *WITH_HADAMARD]
EXPERIMENTS = [
    (spec, name, basis)
    for spec in SMALLEST
    for name in ("memory", "hadamard", "cnot", "ghz:3")
    for basis in "XZ"
    if name != "hadamard" or spec in WITH_HADAMARD
]


def few_rounds(spec):
    return 1 if spec.startswith("toric4d") else 2


@pytest.mark.parametrize(
    "spec", [*SMALLEST, "repetition:5", "surface:4", "surface:5", "toric:5", "toric4d:3"]
)
def test_every_family_passes_strict_verification(spec):
    library = edem_ref.load(spec)
    assert all(g.action and g.declared_contract for g in library.gadgets.values())
    result = edem_ref.verify(library, strict=True)
    assert result.ok, str(result)
    kinds = [fact.value for fact in result.facts if fact.name == "kind"]
    assert kinds == ["zero-syndrome"] * len(library.gadgets)


@pytest.mark.parametrize("noise", PRESETS)
@pytest.mark.parametrize(("spec", "name", "basis"), EXPERIMENTS)
def test_every_experiment_agrees_with_stim(spec, name, basis, noise):
    library = edem_ref.load(spec, noise=noise, p=0.01)
    program = library.program(name, rounds=few_rounds(spec), basis=basis)
    assert assert_matches_stim(program, engine="fast").num_errors > 0


@pytest.mark.parametrize(("spec", "name", "basis"), EXPERIMENTS)
def test_no_detector_is_missing_and_all_are_zero(spec, name, basis):
    circuits = [
        edem_ref.load(spec, noise=noise).program(name, rounds=few_rounds(spec), basis=basis)
        for noise in PRESETS
    ]
    first, *others = (program.to_stim().without_noise() for program in circuits)
    # The presets differ only in their noise, so one search covers them all.
    assert all(other == first for other in others)
    assert first.missing_detectors().num_detectors == 0
    assert not any(signs.any() for signs in first.reference_detector_and_observable_signs())


@pytest.mark.parametrize("rounds", [0, 3])
@pytest.mark.parametrize("name", ["memory", "hadamard", "cnot", "ghz:3"])
@pytest.mark.parametrize("spec", ["surface:3", "toric:2"])
def test_the_dense_engine_agrees_too(spec, name, rounds):
    assert_matches_stim(edem_ref.load(spec).program(name, rounds=rounds), engine="dense")


@pytest.mark.parametrize("basis", "XZ")
@pytest.mark.parametrize("name", ["memory", "hadamard", "cnot", "ghz:3"])
@pytest.mark.parametrize("spec", ["surface:3", "surface:5", "toric:3", "toric:4"])
def test_no_short_chain_of_graphlike_errors_is_logical(spec, name, basis):
    circuit = edem_ref.load(spec).program(name, rounds=2, basis=basis).to_stim()
    assert len(circuit.shortest_graphlike_error()) == int(spec[-1])


@pytest.mark.parametrize("basis", "XZ")
@pytest.mark.parametrize("d", [2, 3, 4, 5, 7])
def test_the_surface_schedule_keeps_the_full_distance(d, basis):
    """A search over matching graphs is exact here, as no fault flips three detectors of a basis."""
    library = edem_ref.load(f"surface:{d}")
    dem = library.program(basis=basis).to_stim().detector_error_model()
    places = {
        check.position for check in FAMILIES["surface"].layout(d).checks if check.basis == basis
    }
    kept = {k for k, (x, y, _) in dem.get_detector_coordinates().items() if (x, y) in places}
    # Ignoring the detectors of the other basis can only lower the distance.
    graph = stim.DetectorErrorModel()
    for error in dem.flattened():
        if error.type == "error":
            targets = error.targets_copy()
            seen = [t for t in targets if t.is_relative_detector_id() and t.val in kept]
            assert len(seen) <= 2
            if effect := seen + [t for t in targets if t.is_logical_observable_id()]:
                graph.append("error", 0.1, effect)
    assert len(graph.shortest_graphlike_error()) == d


@pytest.mark.parametrize("basis", "XZ")
@pytest.mark.parametrize("spec", ["repetition:5", "surface:5", "toric:5"])
def test_memories_decompose_for_matching(spec, basis):
    circuit = edem_ref.load(spec).program(rounds=2, basis=basis).to_stim()
    assert circuit.detector_error_model(decompose_errors=True).num_errors > 0


@pytest.mark.parametrize(
    ("family", "size"), [(family, size) for family in FAMILIES for size in (2, 3, 4)]
)
def test_relations_are_a_basis_and_corrections_undo_any_error(family, size):
    layout = FAMILIES[family].layout(size)
    supports = gf2.zeros(len(layout.checks), layout.qubits)
    corrections = np.zeros_like(supports)
    for g, check in enumerate(layout.checks):
        supports[g, check.support] = corrections[g, list(layout.correction(g))] = 1
    relations = gf2.zeros(len(layout.relations), len(layout.checks))
    for row, relation in zip(relations, layout.relations, strict=True):
        row[list(relation.checks)] = 1
        assert {layout.checks[g].basis for g in relation.checks} == {relation.basis}
    assert not gf2.product(relations, supports).any()
    assert len(gf2.independent_rows(relations)) == len(relations)
    assert len(layout.checks) - len(relations) == layout.qubits - len(layout.logicals)
    for basis in "XZ":
        checks, fixes = (matrix[layout.numbers(basis)] for matrix in (supports, corrections))
        assert np.array_equal(gf2.product(gf2.product(checks, fixes.T), checks), checks)


@pytest.mark.parametrize(
    ("spec", "qubits", "generators", "logical", "largest"),
    [
        ("repetition:7", 7, 6, 1, 14),
        ("surface:5", 25, 24, 1, 50),
        ("toric:3", 18, 18, 2, 36),
        ("toric4d:2", 96, 128, 6, 224),
    ],
)
def test_sizes(spec, qubits, generators, logical, largest):
    library = edem_ref.load(spec)
    (code,) = library.codes.values()
    assert (code.qubits, len(code.stabilizers), code.num_logical) == (qubits, generators, logical)
    assert not code.problems
    family, size = spec.split(":")
    assert max(len(gadget.qubits) for gadget in library.gadgets.values()) == largest
    assert FAMILIES[family].qubits(int(size)) == largest


@pytest.mark.parametrize("spec", [*WITH_HADAMARD, "surface:5"])
def test_hadamard_takes_each_logical_where_its_action_says(spec):
    gadget = edem_ref.load(spec).gadgets["hadamard"]
    code, k = gadget.inputs[0].code, gadget.inputs[0].code.num_logical
    action = stim.Circuit(circuit_text(gadget.action)).to_tableau()
    physical = stim.Circuit(circuit_text(gadget.realization)).without_noise()
    for logical in range(k):
        for side, image in enumerate((action.x_output(logical), action.z_output(logical))):
            (target,) = image.pauli_indices()
            assert (image.sign, image[target], target) == (1, (3, 1)[side], k - 1 - logical)
            before, after = code.logicals[logical][side], code.logicals[target][1 - side]
            # Encode, make the logical +1, and see that its image is +1 after the gate.
            simulator = stim.TableauSimulator()
            simulator.do(stim.Circuit(f"{('RX', 'R')[side]} {' '.join(map(str, gadget.qubits))}"))
            for pauli in (*code.stabilizers, before):
                simulator.postselect_observable(stim.PauliString(str(pauli)))
            simulator.do(physical)
            moved = stim.PauliString(str(after.moved(gadget.output_qubits)))
            assert simulator.peek_observable_expectation(moved) == 1


def called(program):
    return [site.gadget.name for site in unroll(program.lowered).sites]


@pytest.mark.parametrize(("basis", "dual"), ["xz", "zx"])
def test_the_experiments_are_those_of_the_table(basis, dual):
    library = edem_ref.load("toric:2")
    names = ("memory", "hadamard", "cnot", "ghz:3")
    memory, hadamard, cnot, ghz = (library.program(n, rounds=2, basis=basis) for n in names)
    prepare, measure, wait = [f"prepare_{basis}"], [f"measure_{basis}"], ["extract"] * 2
    assert called(memory) == prepare + wait + measure
    assert called(hadamard) == [*prepare, *wait, "hadamard", *wait, f"measure_{dual}"]
    assert called(cnot) == 2 * prepare + 2 * wait + ["cnot"] + 2 * wait + 2 * measure
    assert called(ghz) == ["prepare_x", *2 * ["prepare_z"], *2 * ["cnot", *3 * wait], *3 * measure]
    rungs = [call.inputs for call in ghz.calls if call.gadget.name == "cnot"]
    assert rungs == [("q0", "q1"), ("q1", "q2")]
    assert list(map(str, cnot.observables)) == ["read0.0", "read0.1", "read1.0", "read1.1"]
    groups = [(0, 1), (1, 2)] if basis == "z" else [(0, 1, 2)]
    parities = [" + ".join(f"read{b}.{k}" for b in group) for group in groups for k in (0, 1)]
    assert list(map(str, ghz.observables)) == parities


@pytest.mark.parametrize("spec", ["repetition:3", "surface:3", "toric:3", "toric4d:2"])
def test_each_detector_has_three_coordinates_of_its_own(spec):
    circuit = edem_ref.load(spec).program("ghz:3", rounds=2).to_stim()
    places = list(map(tuple, circuit.get_detector_coordinates().values()))
    assert {len(place) for place in places} == {3}
    assert len(set(places)) == len(places)
    assert max(time for _, _, time in places) == 5


def test_defaults():
    library = edem_ref.load("surface:5")
    explicit = edem_ref.load("surface:5", noise="depolarizing", p=0.001)
    assert library.program() is library.programs["memory"]
    assert library.program().to_stim() == explicit.program("memory", rounds=5, basis="Z").to_stim()
    closed = [name for name, program in library.programs.items() if program.closed]
    assert closed == ["memory", "hadamard", "cnot", "ghz:3"]
    assert all(library.program(name) is program for name, program in library.programs.items())


def test_programs_share_gadgets_and_build_only_those_they_call(monkeypatch):
    built = []
    build = edem_ref.Gadget.__init__

    def recorded(self, name, *arguments, **keywords):
        built.append(name)
        build(self, name, *arguments, **keywords)

    monkeypatch.setattr(edem_ref.Gadget, "__init__", recorded)
    library = edem_ref.load("surface:3")
    library.program(rounds=4)
    assert built == ["prepare_z", "extract", "measure_z"]
    assert set(library.program("ghz:5").gadget_counts) < set(library.gadgets.values())
    assert sorted(built) == sorted(library.gadgets)


@pytest.mark.parametrize(("name", "extractions"), [("memory", 1), ("cnot", 4), ("ghz:3", 6)])
def test_a_billion_rounds_stay_a_loop(name, extractions):
    library = edem_ref.load("surface:3")
    program = library.program(name, rounds=10**9)
    assert program.gadget_counts[library.gadgets["extract"]] == extractions * 10**9
    assert program.to_stim().num_detectors == program.num_detectors


def test_a_family_survives_export(tmp_path):
    library = edem_ref.load("toric:2", noise="joint")
    edem_ref.save(library, tmp_path / "toric.toml")
    copy = edem_ref.load(tmp_path / "toric.toml")
    for name in ("memory", "hadamard", "cnot", "ghz:3"):
        original = library.program(name).to_stim().detector_error_model()
        assert_same_dem(edem_ref.compose(copy.program(name)), original)


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("surfce:3", "did you mean 'surface'"),
        ("surface", "as in surface:3"),
        ("surface:1", "at least 2"),
        ("toric:-3", "not '-3'"),
        ("toric:3.0", "not '3.0'"),
        ("toric:٣", "at least 2"),
        ("repetition:" + "9" * 5000, "at least 2"),
    ],
)
def test_a_bad_family_is_refused(spec, message):
    with pytest.raises(InputError, match=message):
        load_family(spec)


@pytest.mark.parametrize(
    ("choice", "message"),
    [
        ({"name": "memroy"}, "did you mean 'memory'"),
        ({"name": "memory:3"}, "did you mean 'memory'"),
        ({"name": "ghz"}, "as in ghz:3"),
        ({"name": "ghz:1"}, "at least 2"),
        ({"name": "hadamard"}, "no transversal Hadamard"),
        ({"basis": "Y"}, "the choices are X, Z"),
        ({"basis": "ZZ"}, "did you mean 'Z'"),
        ({"rounds": -1}, "whole number"),
        ({"rounds": 2.5}, "whole number"),
        ({"rounds": 2**63}, "whole number"),
    ],
)
@pytest.mark.parametrize("spec", ["repetition:3", "surface:4"])
def test_a_bad_experiment_is_refused(spec, choice, message):
    with pytest.raises(InputError, match=message):
        edem_ref.load(spec).program(**choice)


@pytest.mark.parametrize("spec", ["repetition:100000000", "surface:99999", "toric4d:10"])
def test_an_absurd_size_is_refused(spec):
    with pytest.raises(LimitError, match="EDEM_REF_MAX_QUBITS"):
        edem_ref.load(spec)


def test_absurd_experiments_are_refused(monkeypatch):
    with pytest.raises(LimitError, match="GHZ state"):
        edem_ref.load("surface:3").program("ghz:1000000000000")
    monkeypatch.setenv("EDEM_REF_MAX_TARGETS", "1000")
    with pytest.raises(LimitError, match="preparation"):
        edem_ref.load("repetition:100").program(basis="X")
