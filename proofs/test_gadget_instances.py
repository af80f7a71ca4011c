"""Every shipped gadget at its smallest size, checked by z3 over all outcomes and faults."""

from dataclasses import replace

import numpy as np
import pytest

from edem_ref.core import gf2
from edem_ref.core.affine import AffineMap
from edem_ref.core.circuits import Fault
from edem_ref.core.fault_effects import forward_fault_effects, with_gauge_faults
from edem_ref.core.gadget_maps import gadget_edem
from edem_ref.core.pauli import Pauli
from edem_ref.verification.smt.claims import SandwichedRuns, compatibility
from edem_ref.verification.smt.proofs import prove_gadget
from proofs.shipped import SHIPPED, TARGETS, gadgets_of
from proofs.solving import SECONDS, prove, status

claim = pytest.mark.claim


@claim(
    "par:profile-correctness",
    kind="instance",
    scope=f"correctness and the rank condition; {SHIPPED}",
)
@pytest.mark.parametrize("target", TARGETS)
def test_each_contract_is_correct_and_complete(target):
    for gadget in gadgets_of(target).values():
        runs = SandwichedRuns(gadget)
        contract = gadget.contract
        # The false variants: a wrong constant, and a contract without detectors and relations.
        wrong = gadget.replace(detectors=[*contract.detectors, "1"], syndromes=contract.syndromes)
        assert status(runs.correctness()) == "proved", gadget.name
        assert status(SandwichedRuns(wrong).correctness()) == "refuted", gadget.name
        rank = runs.rank()
        assert status(rank) == "proved", gadget.name
        # Where nothing is deterministic, the false variant says that an outcome is.
        fixed = rank.conclusions or {"m0 is random": runs.m[0]}
        weakened = replace(rank, hypotheses=runs.outcome_map, conclusions=fixed)
        assert status(weakened) == "refuted", gadget.name


@claim(
    "def:raw-fault-effect-map",
    kind="instance",
    scope=f"the compatibility equation for all faults and input errors; {SHIPPED}",
)
@claim(
    "def:raw-extended-detector-error-model",
    kind="instance",
    scope="the compressed EDEM gives each declared parity under all faults, errors and syndrome "
    f"flips; {SHIPPED}",
)
@pytest.mark.parametrize("target", TARGETS)
def test_each_gadgets_maps_are_right_for_all_faults(target):
    for gadget in gadgets_of(target).values():
        unproved = [proof for proof in prove_gadget(gadget, SECONDS) if proof.status != "proved"]
        assert not unproved, gadget.name


def with_one_entry_flipped(linear, output, input):
    block = linear.matrix([output], [input])
    block[0, -1] ^= 1
    return replace(linear, blocks={**linear.blocks, (output, input): block})


@pytest.mark.parametrize("compressed", [False, True])
def test_one_wrong_entry_in_any_block_of_an_edem_is_refuted(compressed):
    gadget = gadgets_of("surface:3")["extract"]
    edem = gadget_edem(gadget.lowered(), compressed=compressed)
    wrong = [
        with_one_entry_flipped(edem, output, input)
        for output in ("D", ("V", 0), ("B", 0))
        for input in edem.inputs
    ]
    queries = (SandwichedRuns(gadget).flips(model, compressed) for model in [edem, *wrong])
    prove(*queries)


@claim(
    "rem:rfe-representatives",
    kind="instance",
    scope="adding any gauge effects keeps the map compatible, and adding another effect does "
    "not; preparation and extraction on surface:3 and toric:2",
)
@pytest.mark.parametrize("name", ["prepare_z", "extract"])
@pytest.mark.parametrize("target", ["surface:3", "toric:2"])
def test_every_representative_is_compatible(target, name):
    circuit = gadgets_of(target)[name].physical_circuit()
    rfe, gauge = forward_fault_effects(circuit), forward_fault_effects(with_gauge_faults(circuit))
    assert gauge.matrix(["M", "E"], ["F"]).any()
    # Each choice in the representative becomes a further fault that does nothing.
    idle = [Fault(0.5, Pauli())] * gauge.inputs["F"]
    longer = circuit.with_operations([*circuit.operations, *idle])
    matrix = np.hstack(
        [m.matrix(["M", "P", "E"], [i]) for m, i in ((rfe, "F"), (gauge, "F"), (rfe, "E"))]
    )
    chosen = AffineMap.from_matrix({**rfe.inputs, "F": len(longer.faults)}, rfe.outputs, matrix)
    wrong = with_one_entry_flipped(chosen, "E", "F")
    prove(compatibility(longer, chosen), compatibility(longer, wrong))


@claim(
    "def:code-profile-map",
    kind="instance",
    scope="an input error and any representative of its coordinates give the same detector "
    "flips; extraction and readout on surface:3 and toric:2",
)
@pytest.mark.parametrize("name", ["extract", "measure_x"])
@pytest.mark.parametrize("target", ["surface:3", "toric:2"])
def test_an_input_error_matters_only_up_to_stabilizers(target, name):
    gadget = gadgets_of(target)[name]
    raw, (code,) = gadget_edem(gadget.lowered(), compressed=False), gadget.input_codes

    def query(projection):
        # Output errors do depend on the representative, so only the detectors' rows are changed.
        rows = gf2.product(raw.blocks["D", ("B", 0)], projection)
        model = replace(raw, blocks={**raw.blocks, ("D", ("B", 0)): rows})
        return SandwichedRuns(gadget).flips(model, compressed=False)

    only_logical = code.presentation_map.copy()
    only_logical[: len(code.stabilizers)] = 0
    prove(*(query(gf2.product(code.section, cpm)) for cpm in (code.presentation_map, only_logical)))
