import pytest
import stim

import edem_ref
from edem_ref.circuits.lowering import lower
from edem_ref.circuits.noise import count_faults, depolarizing_fault_probability, independent_xyz
from edem_ref.circuits.stim_text import as_circuit
from tests.stim_judge import assert_same_dem, effects

# Two Bell pairs, so that every Pauli on qubits 0 and 1 has an effect of its own.
PAIRS = "MPP X0*X2 Z0*Z2 X1*X3 Z1*Z3\n"
EXACT = [
    "X_ERROR(0.1) 0 0 1\nY_ERROR(0.7) 1\nZ_ERROR(1) 0",
    "DEPOLARIZE1(0.3) 0\nDEPOLARIZE1(0.75) 1",
    "DEPOLARIZE2(0.3) 0 1 1 0",
    "DEPOLARIZE2(0.9375) 0 1",
    "PAULI_CHANNEL_1(0.1, 0.05, 0.02) 0",
    "PAULI_CHANNEL_1(0.8, 0.05, 0.02) 0",
    "PAULI_CHANNEL_1(0, 0.3, 0) 0",
    "PAULI_CHANNEL_1(0.5, 0, 0) 0",
    "PAULI_CHANNEL_1(0.5, 1e-7, 1e-7) 0",
    "PAULI_CHANNEL_1(0.2, 0.3, 0.3) 0",
    "PAULI_CHANNEL_1(0.05, 0.25, 0.6) 0",
    "PAULI_CHANNEL_1(0.2, 0.25, 0.35) 0",
    "PAULI_CHANNEL_1(0.15, 0.8, 0.01) 0",
    "PAULI_CHANNEL_2(0,0,0,0,0,0.2,0,0,0,0,0,0,0,0,0) 0 1",
    "E(0.2) X0 Y1 Z0",
    "HERALDED_PAULI_CHANNEL_1(0, 0.2, 0, 0) 0",
    "MPAD(0.1) 1",
    "I_ERROR(0.1) 0\nII_ERROR(0.1) 0 1",
]
APPROXIMATE = [
    "PAULI_CHANNEL_1(0.1, 0.2, 0) 0 1",
    "PAULI_CHANNEL_2(.01,.02,.03,.04,.05,.06,.07,.08,.09,.011,.012,.013,.014,.015,.016) 0 1",
    "E(0.1) X0\nELSE_CORRELATED_ERROR(0.2) X0\nELSE_CORRELATED_ERROR(0.3) Z1",
    "HERALDED_ERASE(0.2) 0 1",
    "HERALDED_PAULI_CHANNEL_1(0.01, 0.02, 0.04, 0.08) 0",
]


def watched(noise, checks):
    """The noise, with a detector on each herald and on some of the pairs' stabilizers."""
    heralds = stim.Circuit(noise).num_measurements
    lines = [f"DETECTOR rec[-{k}] rec[-{k + 4 + heralds}]" for k in checks]
    lines += [f"DETECTOR rec[-{5 + k}]" for k in range(heralds)]
    return stim.Circuit(f"{PAIRS}TICK\n{noise}\nTICK\n{PAIRS}" + "\n".join(lines))


@pytest.mark.parametrize("engine", ["dense", "fast"])
@pytest.mark.parametrize("checks", [(1, 2, 3, 4), (1, 3), (4,)])
@pytest.mark.parametrize("noise", EXACT + APPROXIMATE)
def test_each_channel_is_converted_as_in_stim(noise, checks, engine):
    circuit, flag = watched(noise, checks), {"approximate_disjoint_errors": noise in APPROXIMATE}
    ours = edem_ref.compose(edem_ref.cut(circuit, at="ticks"), engine=engine, **flag)
    assert_same_dem(ours, circuit.detector_error_model(**flag))
    assert count_faults(as_circuit(circuit)) == len(lower(as_circuit(circuit)).faults)


@pytest.mark.parametrize("noise", [*APPROXIMATE, "DEPOLARIZE1(0.8) 0"])
def test_an_approximation_needs_consent(noise):
    with pytest.raises(edem_ref.InputError, match=r"on line [34] .* --approximate-disjoint-errors"):
        edem_ref.compose(edem_ref.cut(str(watched(noise, [1]))))


def test_tiny_probabilities_keep_their_digits():
    assert depolarizing_fault_probability(3e-20, 1) == pytest.approx(1e-20, rel=1e-14, abs=0)
    assert depolarizing_fault_probability(15e-20, 2) == pytest.approx(1e-20, rel=1e-14, abs=0)
    assert independent_xyz(1e-20, 2e-20, 4e-20) == pytest.approx(
        (1e-20, 2e-20, 4e-20), rel=1e-14, abs=0
    )


@pytest.mark.parametrize(("rare", "likely"), [(1e-12, 0.1), (1e-15, 0.01), (1e-18, 0.01)])
def test_strongly_biased_noise_keeps_its_rare_cases(rare, likely):
    text = f"PAULI_CHANNEL_1({rare}, {rare}, {likely}) 0\nM 0\nDETECTOR rec[-1]"
    priors = edem_ref.compose(edem_ref.cut(text)).priors
    assert priors == pytest.approx([2 * rare], rel=1e-13, abs=0)


@pytest.mark.parametrize(
    ("cases", "faults"),
    [
        ((0.09, 0.01, 0.09), (0.1, 0, 0.1)),
        # Stim's iteration does not converge on these two, and it asks to approximate them.
        ((0.1, 0.15, 0.3), (0, 0.25, 0.4)),
        ((0.41, 0.09, 0.09), (0.5, 0.1, 0.1)),
    ],
)
def test_channels_at_the_edge_of_the_exact_ones(cases, faults):
    assert independent_xyz(*cases) == pytest.approx(faults, rel=1e-14, abs=0)


@pytest.mark.parametrize("engine", ["dense", "fast"])
@pytest.mark.parametrize(
    ("first", "second", "merged"), [(1, 1, None), (1, 0.25, 0.75), (0.5, 0.9, 0.5), (0, 0, None)]
)
def test_merged_probabilities_can_exceed_one_half_or_cancel(first, second, merged, engine):
    text = f"X_ERROR({first}) 0\nTICK\nY_ERROR({second}) 0\nM 0\nOBSERVABLE_INCLUDE(0) rec[-1]"
    dem = edem_ref.compose(edem_ref.cut(text, at="ticks"), engine=engine)
    assert effects(dem.to_stim()) == ({frozenset({"L0"}): pytest.approx(merged)} if merged else {})
    assert dem.num_errors == bool(merged)
