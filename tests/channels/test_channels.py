"""The channel level on fixed cases, and its refusals."""

import numpy as np
import pytest
import stim

from edem_ref import ClaimError, Code, LimitError
from edem_ref.channels.channel import (
    Channel,
    is_classical_input,
    is_classical_output,
    is_independently_random_output,
    is_irrelevant_input,
    is_stabilizer_channel,
    twirl,
)
from edem_ref.channels.encoding import encoder
from edem_ref.channels.matrices import (
    clifford_matrix,
    close,
    dagger,
    gate_matrix,
    identity,
    is_stabilizer_operator,
    vectorize,
)
from edem_ref.channels.stim_circuits import flip_distribution, stim_instrument
from edem_ref.circuits.lowering import clifford_of
from properties.small_circuits import NAMED_GATES


@pytest.mark.parametrize("name", NAMED_GATES)
def test_a_gates_matrix_is_exact_and_has_the_lowered_images(name):
    matrix = gate_matrix(name)
    assert np.abs(dagger(matrix) @ matrix - np.eye(len(matrix))).max() < 1e-15
    assert Channel.of(matrix).equals(Channel.of(clifford_matrix(clifford_of(name))))


def test_there_are_sixty_stabilizer_states_on_two_qubits():
    entries = np.array([0, 1, 1j, -1, -1j])
    vectors = entries[np.indices([5] * 4).reshape(4, -1).T][1:]
    assert sum(map(is_stabilizer_operator, vectors)) == 60 * 4
    assert not is_stabilizer_operator(np.diag([1, 1, 1, 1, 1, 1, 1, -1]))
    assert not is_stabilizer_operator(np.array([1, 2]))
    assert not is_stabilizer_operator(np.zeros(2))


def test_dephasing_has_a_mixed_choi_operator_whose_vectorization_is_a_ghz_state():
    assert close(vectorize(twirl("Z", [0], 1).choi), np.eye(16)[0] + np.eye(16)[15])


def test_a_projection_and_partial_noise_are_no_stabilizer_channels():
    projection = Channel.of(np.diag([1, 0]))
    assert is_stabilizer_operator(projection.choi)
    assert not is_stabilizer_channel(projection)
    assert not is_stabilizer_channel(stim_instrument("X_ERROR(0.1) 0", [0], [0]).channel())
    assert is_stabilizer_channel(stim_instrument("X_ERROR(0.5) 0", [0], [0]).channel())


def test_the_four_kinds_of_port():
    channel = stim_instrument("M 0\nR 1\nH 3\nM 3", [0, 1, 2], [0, 1, 2]).channel()
    assert [is_classical_input(channel, [q]) for q in range(3)] == [True, True, False]
    assert [is_irrelevant_input(channel, [q]) for q in range(3)] == [False, True, False]
    assert [is_classical_output(channel, [q]) for q in range(5)] == [True, True, False, True, True]
    assert [q for q in range(5) if is_independently_random_output(channel, [q])] == [4]
    assert close(twirl("XZ", [0], 1)(np.diag([1, 0])), identity(1) / 2)


def test_a_discard_is_not_outcome_complete():
    assert stim_instrument("M 0", [0]).outcome_complete
    assert not stim_instrument("I 0", [0]).outcome_complete


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("", {"": 1}),
        ("X 0\nM(0.1) 0\nDETECTOR rec[-1]", {"": 0.9, "D0": 0.1}),
        ("X_ERROR(1e-20) 0\nM 0\nDETECTOR rec[-1]", {"": 1, "D0": 1e-20}),
        ("DEPOLARIZE1(0.9) 0\nM 0\nOBSERVABLE_INCLUDE(1) rec[-1]", {"": 0.4, "L1": 0.6}),
        ("X_ERROR(0.2) 0\nMR 0 0\nDETECTOR rec[-2]\nDETECTOR rec[-1]", {"": 0.8, "D0": 0.2}),
        ("H 0\nM(0.1) 0\nCX rec[-1] 0\nM 0\nDETECTOR rec[-1]", {"": 0.9, "D0": 0.1}),
        (
            "E(0.5) X0\nELSE_CORRELATED_ERROR(0.5) X1\nM 0 1\nDETECTOR rec[-2]\nDETECTOR rec[-1]",
            {"": 0.25, "D0": 0.5, "D1": 0.25},
        ),
        (
            "HERALDED_ERASE(0.4) 0\nM 0\nDETECTOR rec[-2]\nDETECTOR rec[-1]",
            {"": 0.6, "D0": 0.2, "D0 D1": 0.2},
        ),
        ("X_ERROR(0.1) 0\nOBSERVABLE_INCLUDE(0) Z0\nX_ERROR(0.2) 0", {"": 0.9, "L0": 0.1}),
        (
            "RY 0\nOBSERVABLE_INCLUDE(0) X0\nX_ERROR(0.1) 0\nOBSERVABLE_INCLUDE(0) Z0",
            {"": 0.9, "L0": 0.1},
        ),
        (
            "OBSERVABLE_INCLUDE(0) X0\nOBSERVABLE_INCLUDE(1) Z0\nPAULI_CHANNEL_1(0.1, 0.2, 0.3) 0\n"
            "OBSERVABLE_INCLUDE(0) X0\nOBSERVABLE_INCLUDE(1) Z0",
            {"": 0.4, "L1": 0.1, "L0 L1": 0.2, "L0": 0.3},
        ),
    ],
)
def test_exact_flip_distributions(text, expected):
    found = {" ".join(sorted(flips)): p for flips, p in flip_distribution(text).items()}
    assert found == pytest.approx(expected, rel=1e-12, abs=0)


def test_a_long_circuit_fits_if_it_has_few_detectors():
    circuit = stim.Circuit("REPEAT 100 {\nH 0\nM 0\nCX rec[-1] 0\nX_ERROR(0.5) 0\nR 0\n}\nM 0")
    assert flip_distribution(circuit) == {frozenset(): pytest.approx(1)}


def test_a_random_parity_is_refused():
    with pytest.raises(ClaimError, match="D1 is not deterministic"):
        flip_distribution("M 0\nDETECTOR rec[-1]\nMX 0\nDETECTOR rec[-1]")
    with pytest.raises(ClaimError, match="L1 is not deterministic"):
        flip_distribution(
            "OBSERVABLE_INCLUDE(0) Z0\nOBSERVABLE_INCLUDE(1) X0\nM 0\nDETECTOR rec[-1]"
        )


def test_what_does_not_fit_is_refused(monkeypatch):
    wide = " ".join(map(str, range(60)))
    with pytest.raises(LimitError, match="EDEM_REF_MAX_CHANNEL_BYTES"):
        flip_distribution(f"H {wide}")
    with pytest.raises(LimitError):
        encoder(Code(40))
    with pytest.raises(LimitError):
        flip_distribution("REPEAT 1000000 {\nM 0\nDETECTOR rec[-1]\n}")
    monkeypatch.setenv("EDEM_REF_MAX_CHANNEL_BYTES", "1e6")
    with pytest.raises(LimitError):
        stim_instrument("REPEAT 40 {\nMX 0\nM 0\n}")
