"""The equations for the runs of a circuit, against Stim's tableaux and against channels."""

from itertools import product

import numpy as np
import pytest
import stim

from edem_ref.channels.interpretation import interpret
from edem_ref.channels.matrices import close, eigenspace, pauli_matrix
from edem_ref.circuits.lowering import lower
from edem_ref.circuits.stim_text import as_circuit
from edem_ref.core.circuits import ClassicalInput, Fault, Feedback, Gate, Measure
from edem_ref.core.clifford import Clifford
from edem_ref.core.pauli import Pauli
from edem_ref.verification.smt.runs import Operator, Runs, Unknowns

X, Y, Z = (Pauli.on(letter, 0) for letter in "XYZ")


def parsed(word):
    return Pauli.parse(str(word), len(stim.PauliString(word)))


def circuit_of(text, inputs=(), outputs=()):
    return lower(as_circuit(text), inputs, outputs)


def assert_describes_the_channel(circuit):
    unknowns = Unknowns()
    m, f = unknowns.new("m", circuit.num_outcomes), unknowns.new("f", len(circuit.faults))
    runs = Runs(len(circuit.inputs), entangled=True)
    runs.run(circuit, m, f)
    qubits = len(circuit.inputs) + len(circuit.outputs)

    def value(form, bits):
        return sum(bit * (form >> i) for i, bit in enumerate((1, *bits))) % 2

    for faults in product((0, 1), repeat=len(f)):
        channel = interpret(circuit, np.flatnonzero(faults).tolist())
        records = product((0, 1), repeat=len(m))
        possible = {r for r in records if not any(value(e, r + faults) for e in runs.equations)}
        assert possible == channel.outcome_code
        for record, branch in channel.branches.items():
            signed = [
                (-1) ** value(sign, record + faults) * pauli_matrix(pauli, qubits)
                for pauli, sign in runs.stabilizers()
            ]
            state = eigenspace(signed, qubits)
            assert close(branch.choi / np.trace(branch.choi), state / np.trace(state))


@pytest.mark.parametrize(
    ("text", "inputs", "outputs"),
    [
        ("RX 0\nRY 1\nR 2", [0], [0, 1, 2]),
        ("MY !0\nMY 0\nMX 0", [0], [0]),
        ("MXX 0 1\nMZZ 0 1\nMYY 0 1", [1, 0], []),
        ("MZZ 0 1 1 2 0 2\nMPP X0*X1*X2 Y0*Y1*X2", [0, 1, 2], []),
        ("CX 0 1\nCY 0 2", [0], [2, 1]),
        ("CX 0 1", [0], [0]),
        ("H 1\nCZ 1 0\nR 1", [0], [0, 1]),
        ("SPP X0*Y1\nSPP_DAG Z0\nS 1\nM 1", [0], [1, 0]),
        ("MX 0\nCY rec[-1] 1\nM 1", [1], [0, 1]),
        ("M(0.1) 0\nCX rec[-1] 0\nY_ERROR(0.1) 0\nM(0.1) 0", [0], [0]),
        ("HERALDED_ERASE(0.1) 0\nMPAD 1", [0], [0]),
    ],
)
def test_the_equations_describe_the_channel(text, inputs, outputs):
    assert_describes_the_channel(circuit_of(text, inputs, outputs))


def test_feedback_sees_an_outcome_as_it_is_before_a_later_fault_flips_it():
    flip, feedback = Fault(0.1, Pauli(), 0), Feedback(0, X)
    steps = [Measure(Z, 0), feedback, flip, Gate(Clifford((Y,), (-X,)), (0,)), feedback, flip]
    assert_describes_the_channel(circuit_of("", [0], [0]).with_operations(steps))


def test_a_classical_input_is_free():
    steps = [ClassicalInput(0), Feedback(0, X), Measure(Z, 1)]
    runs, (a, b) = Runs(0), Unknowns().new("m", 2)
    runs.run(circuit_of("I 0").with_operations(steps), [a, b])
    assert runs.equations == [a ^ b]


UNITARY = [g for g in stim.gate_data().values() if g.is_unitary and not g.takes_pauli_targets]


@pytest.mark.parametrize("gate", UNITARY, ids=lambda gate: gate.name)
def test_a_gate_maps_each_pauli_as_in_stim_whatever_our_own_tableau_says(gate):
    tableau = gate.tableau
    qubits = tuple(range(len(tableau)))
    idle = Clifford(*(tuple(Pauli.on(letter, q) for q in qubits) for letter in "XZ"))
    circuit = circuit_of("", qubits, qubits).with_operations([Gate(idle, qubits, gate.name)])
    for word in stim.PauliString.iter_all(len(tableau), min_weight=1):
        runs, (sign,) = Runs(len(tableau)), Unknowns().new("s", 1)
        runs.measure_each([parsed(word)], 0, [sign])
        runs.run(circuit, [])
        image = parsed(tableau(word))
        assert runs.stabilizers() == [(image.unsigned, sign ^ image.negative)]


def test_a_pauli_has_a_value_only_if_the_state_decides_it():
    runs, (a, b) = Runs(3), Unknowns().new("m", 2)
    runs.measure_each([parsed("XX"), parsed("ZZ")], 1, [a, b])
    words = ["_YY", "-_YY", "-___", "_Z_", "Z__"]
    values = [runs.value(Operator.of(parsed(word), runs.qubits)) for word in words]
    assert values == [a ^ b ^ 1, a ^ b, 1, None, None]


@pytest.mark.parametrize("word", ["Z", "Y", "YY", "YYY", "YYYYYYY"])
def test_each_certain_flip_changes_the_sign(word):
    runs = Runs(len(word))
    runs.measure_each([parsed(word)], 0, [0])
    for count in range(1, 5):
        runs.flip(Operator.of(X, runs.qubits), 1)
        assert runs.stabilizers() == [(parsed(word), count % 2)]


def test_each_qubit_has_one_reference():
    assert (Runs(2, entangled=True).references, Runs(2).references) == ([2, 3], [])


def test_a_random_outcome_does_not_lengthen_the_other_signs_needlessly():
    runs, m = Runs(4), Unknowns().new("m", 3)
    runs.measure_each([parsed(word) for word in ("ZZZ_", "Z___", "Z__Z")], 0, m)
    assert runs.keep_commuting(Operator(1, 0))
    assert {sign for _, sign in runs.stabilizers()} == {m[0] ^ m[1], m[1] ^ m[2]}


@pytest.mark.parametrize(
    "misuse",
    [
        lambda runs: runs.flip_each([0]),
        lambda runs: runs.measure_each([X, Z], 0, [0]),
        lambda runs: runs.run(circuit_of("H 0"), []),
    ],
)
def test_nothing_is_dropped_when_lengths_differ(misuse):
    with pytest.raises(ValueError, match="zip"):
        misuse(Runs(1))


def test_a_form_is_written_like_a_parity():
    unknowns = Unknowns()
    (v,), (_, m) = unknowns.new("v0.", 1), unknowns.new("m", 2)
    assert [*map(unknowns.text, (0, 1, v, v ^ m ^ 1))] == ["0", "1", "v0.0", "v0.0 + m1 + 1"]
