"""Many short instructions, kept together, mean what they mean one by one."""

import pickle

import pytest
import stim

import edem_ref
from edem_ref.circuits.instructions import Circuit, Series
from edem_ref.circuits.noise import count_faults
from edem_ref.circuits.stim_text import as_circuit, circuit_text

TEXT = r"""
QUBIT_COORDS(0, 1) 0
QUBIT_COORDS(2.123456789) 5
R 0 1 2
X_ERROR(0.123456789012) 0
X_ERROR(0.25) 1 2
X_ERROR[a\Cb (c) #d](0.1) 1
X_ERROR[a\Cb (c) #d](0.2) 1
X_ERROR[a](0.2) 1
X 1
REPEAT[outer\n] 2 {
    REPEAT 3 {
        REPEAT 2 {
        }
        DEPOLARIZE2(0.01) 0 1
        DEPOLARIZE2(0.02) 1 2 0 2
        DEPOLARIZE1(0.01) 0
        DEPOLARIZE1(0.9) 1
        MPP(0.01) !Z0*Z1 Z2
        M !0
        MR 2
        CX rec[-1] 2 sweep[3] 1
        DETECTOR(1, 2) rec[-1] rec[-3]
        DETECTOR
        DETECTOR(1e-7) rec[-2] rec[-2]
    }
}
E(0.1) X0 Y1
OBSERVABLE_INCLUDE(1) rec[-1] Z0
"""


def test_a_stim_circuit_reads_like_its_text():
    given, parsed = as_circuit(stim.Circuit(TEXT)), as_circuit(TEXT)
    assert given.items == parsed.items
    assert stim.Circuit(circuit_text(given)) == stim.Circuit(TEXT)
    for circuit in (given, parsed):
        names = [layer.name for layer in circuit.written_layers() if isinstance(layer, Series)]
        assert names == ["QUBIT_COORDS", "X_ERROR", "DEPOLARIZE2", "DETECTOR"]


@pytest.mark.parametrize(
    "measure",
    [
        lambda c: (c.size, c.written_size, c.num_outcomes, c.num_detectors, c.num_observables),
        lambda c: (c.qubits, c.has_sweep_bits, c.has_pauli_targets, count_faults(c)),
        lambda c: (c, hash(c), pickle.loads(pickle.dumps(c))),
    ],
)
def test_how_lines_are_grouped_does_not_show(measure):
    grouped = Circuit.of_layers(as_circuit(TEXT).unrolled_layers())
    assert measure(grouped) == measure(Circuit(grouped.items))


def test_a_skeleton_forgets_the_probabilities_and_nothing_else():
    text = "X_ERROR(0.1) 0\nX_ERROR(0.2) 1\nM(0.3) 0\nOBSERVABLE_INCLUDE(0) Z0"
    circuit = as_circuit(text)
    for old, new in (("0.2", "0.4"), ("0.3", "0.4")):
        other = as_circuit(text.replace(old, new))
        assert other != circuit
        assert other.skeleton == circuit.skeleton
    for old, new in ((") 1", ") 2"), ("(0.3)", ""), ("(0)", "(1)"), ("X_", "Z_")):
        assert as_circuit(text.replace(old, new)).skeleton != circuit.skeleton


@pytest.mark.parametrize("lookback", [0, 3])
def test_a_mistake_among_many_detectors_keeps_its_line(lookback):
    text = f"M 0 1\nDETECTOR rec[-1]\nDETECTOR rec[-{lookback}]\nDETECTOR rec[-2]"
    with pytest.raises(edem_ref.InputError, match="line 3"):
        as_circuit(text)
