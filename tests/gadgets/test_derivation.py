"""Derived contracts are the ones that a person writes."""

import pytest

import edem_ref
from edem_ref import Call, ClaimError, Code, Gadget, Port, Program
from edem_ref.circuits.instructions import Circuit, Repeat
from edem_ref.gadgets.derivation import derive_contract
from tests.samples import LIBRARIES
from tests.stim_judge import assert_matches_stim

CHAIN = [Port(Code(3, ["ZZ_", "_ZZ"]), [0, 1, 2])]
RING = [Port(Code(3, ["ZZ_", "_ZZ", "Z_Z"]), [0, 1, 2])]


def derived(realization, inputs=(), outputs=(), **fields):
    contract = Gadget("gadget", realization, inputs=inputs, outputs=outputs, **fields).contract
    return [*map(str, contract.detectors)], [str(p) for port in contract.syndromes for p in port]


def undeclared(gadget, **changes):
    return gadget.replace(detectors=None, syndromes=None, coordinates=None, **changes)


@pytest.mark.parametrize(
    "family", ["repetition:2", "repetition:5", "surface:3", "surface:5", "toric:2", "toric:3"]
)
def test_a_family_gets_back_its_declared_contracts(family):
    for gadget in edem_ref.load(family).gadgets.values():
        contract = derive_contract(gadget)
        assert set(contract.detectors) == set(gadget.contract.detectors), gadget.name
        assert contract.syndromes == gadget.contract.syndromes, gadget.name


@pytest.mark.parametrize("name", ["extract", "measure_x", "measure_z", "cnot", "hadamard"])
def test_the_4d_toric_code_gets_them_back_despite_its_many_relations(name):
    gadget = edem_ref.load("toric4d:2").gadgets[name]
    assert derive_contract(gadget) == gadget.contract


@pytest.mark.parametrize("path", LIBRARIES, ids=lambda path: path.name)
def test_each_shipped_gadget_verifies_with_a_derived_contract(path):
    for gadget in edem_ref.load(path).gadgets.values():
        assert edem_ref.verify(undeclared(gadget), strict=True).ok, gadget.name


@pytest.mark.parametrize("family", ["repetition:3", "surface:3", "toric:3"])
def test_several_rounds_in_one_gadget_can_be_matched(family):
    gadgets = edem_ref.load(family).gadgets
    extract, prepare = gadgets["extract"], gadgets["prepare_z"]
    rounds = (Repeat(3, extract.realization),)
    long_extract = undeclared(extract, realization=Circuit(rounds))
    long_prepare = undeclared(prepare, realization=Circuit(prepare.realization.items + rounds))
    calls = [Call(long_prepare, [], ["a"]), Call(long_extract, ["a"])]
    program = Program([*calls, Call(undeclared(gadgets["measure_z"]), ["a"], name="z")])
    calls = [Call(prepare, [], ["a"]), Call(extract, ["a"], repeat=6)]
    written = Program([*calls, Call(gadgets["measure_z"], ["a"], name="z")])

    def weights(of):
        return sorted(assert_matches_stim(of).check_matrix.getnnz(axis=0))

    assert weights(program) == weights(written)
    program.to_stim().detector_error_model(decompose_errors=True)


def test_every_generator_of_an_overcomplete_list_is_compared():
    assert derived("MZZ 0 1 1 2 0 2", RING, RING) == (
        ["m0 + v0.0", "m1 + v0.1", "m2 + v0.2"],
        ["m0", "m1", "m2"],
    )


def test_a_listed_generator_that_is_not_measured_gets_no_detector():
    assert derived("MZZ 0 1 1 2", RING, RING) == (
        ["m0 + v0.0", "m1 + v0.1"],
        ["m0", "m1", "m0 + m1"],
    )


def test_a_generator_that_is_listed_twice_gets_both_outcomes():
    twice = [Port(Code(2, ["ZZ", "ZZ"]), [0, 1])]
    detectors, syndromes = derived("MZZ 0 1 0 1", twice, twice)
    assert (detectors, syndromes) == (["m0 + v0.0", "m1 + v0.1"], ["m0", "m1"])


def test_no_check_is_left_implicit_in_the_output_syndromes():
    ring = [Port(Code(3, ["XX_", "_XX", "X_X"]), [0, 1, 2])]
    assert derived("MXX 0 1 1 2 0 2", outputs=ring) == (["m0 + m1 + m2"], ["m0", "m1", "m2"])


def test_signs_become_constants():
    assert derived("MZZ !0 1 1 2\nX 2", CHAIN, CHAIN) == (
        ["m0 + v0.0 + 1", "m1 + v0.1"],
        ["m0 + 1", "m1 + 1"],
    )


def test_a_measured_product_of_generators_is_a_detector():
    assert derived("MZZ 0 2", CHAIN, CHAIN)[0] == ["m0 + v0.0 + v0.1"]


def test_success_bits_and_logical_outcomes_are_not_detectors_too():
    gadget = Gadget("flagged", "M 0 1 2", action="M 0", outcomes=["m0"], success=["m2"])
    assert [*map(str, gadget.contract.detectors)] == ["m1"]
    assert gadget.contract.success == gadget.success


def test_an_output_outside_its_code_has_no_contract():
    with pytest.raises(ClaimError, match=r"generator 1 of output port 0 \(Z1\*Z2\)"):
        derived("H 2", CHAIN, CHAIN)
    with pytest.raises(ClaimError, match="not a stabilizer code"):
        derived("", outputs=[Port(Code(1, ["X", "Z"]), [0])])
