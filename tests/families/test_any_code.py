"""The instruction set of any code, judged by Stim."""

import pickle
from collections import Counter

import numpy as np
import pytest
import stim

import edem_ref
from edem_ref import ClaimError, Code, InputError, LimitError, Pauli, instruction_set
from edem_ref.families.scheduling import schedule
from edem_ref.oracle.generators.choices import Choices
from edem_ref.oracle.generators.codes import random_code
from tests.stim_judge import assert_matches_stim

SURFACE = edem_ref.load("surface:3").codes["surface_3"]


def xzzx(pauli):
    """With H on every other qubit."""
    odd = sum(1 << qubit for qubit in range(1, 9, 2))
    change = (pauli.x ^ pauli.z) & odd
    return Pauli(pauli.x ^ change, pauli.z ^ change)


def assert_sound(library, complete=True):
    (code,) = library.codes.values()
    for name in [name for name in ("memory", "cnot") if name in library.programs]:
        for basis in "XZ":
            program = library.program(name, rounds=1, basis=basis)
            dem = assert_matches_stim(program, engine="fast")
            assert dem.num_observables == code.num_logical * (1 + (name == "cnot"))
            assert edem_ref.verify(program, strict=complete).ok
            assert not (complete and program.to_stim().missing_detectors().num_detectors)


@pytest.mark.parametrize("seed", range(25))
def test_random_codes(seed):
    code = random_code(Choices.seeded(seed), max_qubits=6).code
    derived = Code(code.qubits, code.stabilizers)
    assert_sound(instruction_set(code if seed % 2 else derived))


@pytest.mark.parametrize(
    ("code", "has_cnot"),
    [
        (Code(2, ["XX", "ZZ", "-YY"]), False),
        (Code(1), True),
        (Code(4, ["-XXXX", "-ZZZZ", "I"], [["-XX__", "-Z_Z_"], ["X_X_", "-ZZ__"]]), True),
        (Code(2, [], [["Z_", "XX"], ["_X", "-ZZ"]]), False),
    ],
)
def test_corners(code, has_cnot):
    library = instruction_set(code)
    assert ("cnot" in library.gadgets) == has_cnot
    assert_sound(library)


def test_a_subsystem_code():
    code = Code(4, ["XXXX", "ZZZZ"], [["XX__", "Z_Z_"]], gauge_qubits=1)
    assert_sound(instruction_set(code), complete=False)


@pytest.mark.parametrize("change", [lambda pauli: pauli, xzzx])
@pytest.mark.parametrize("basis", "XZ")
def test_a_surface_code_can_be_matched_and_survives_a_fault(change, basis):
    code = Code(9, map(change, SURFACE.stabilizers), [[*map(change, SURFACE.logicals[0])]])
    circuit = instruction_set(code).program(basis=basis).to_stim()
    assert len(circuit.detector_error_model(decompose_errors=True).shortest_graphlike_error()) > 1


@pytest.mark.parametrize("seed", range(20))
def test_a_group_takes_as_many_layers_as_its_busiest_qubit_or_check(seed):
    matrix = np.random.default_rng(seed).random((12, 15)) < 0.4
    layers = schedule(Code.from_css(matrix, []).stabilizers)
    assert len(layers) == max(*matrix.sum(axis=0), *matrix.sum(axis=1))
    gates = Counter((check, qubit) for layer in layers for check, qubit, _ in layer)
    assert gates == Counter(zip(*np.nonzero(matrix), strict=True))
    for layer in layers:
        assert (
            len({gate.check for gate in layer}) == len({gate.qubit for gate in layer}) == len(layer)
        )


def test_it_is_saved_and_pickled(tmp_path):
    library = instruction_set(SURFACE, noise="xz", p=0.02)
    edem_ref.save(library, tmp_path / "mine.toml")
    for copy in (pickle.loads(pickle.dumps(library)), edem_ref.load(tmp_path / "mine.toml")):
        assert copy.program("ghz:3").to_stim() == library.program("ghz:3").to_stim()


def test_refusals(monkeypatch):
    with pytest.raises(ClaimError, match="anticommutes"):
        instruction_set(Code.from_css([[1, 0]], [[1, 1]]))
    with pytest.raises(InputError, match="expected Code"):
        instruction_set([stim.PauliString("XX")])
    with pytest.raises(InputError, match="no transversal CNOT"):
        instruction_set(Code(2, ["XZ"])).program("ghz:2")
    monkeypatch.setenv("EDEM_REF_MAX_SIMULATED", "100")
    with pytest.raises(LimitError, match="is not verified"):
        instruction_set(SURFACE)
