"""The outcome-complete simulation on examples that can be followed by hand."""

import pytest

from edem_ref import LimitError, Pauli
from edem_ref.circuits.lowering import clifford_of, lower
from edem_ref.circuits.simulation import BoundaryConstraint, Simulation
from edem_ref.circuits.stim_text import as_circuit
from edem_ref.core import gf2
from edem_ref.core.circuits import (
    ClassicalInput,
    Feedback,
    Gate,
    Measure,
    StabilizerCircuit,
)
from edem_ref.gadgets.code import Code


def simulated(text, inputs=(), outputs=()):
    return Simulation(lower(as_circuit(text), inputs, outputs))


def flow(before="I", after="I", outcomes=(), constant=0):
    paulis = Pauli.parse(before, 9), Pauli.parse(after, 9)
    return BoundaryConstraint(*paulis, frozenset(outcomes), constant)


@pytest.mark.claim("def:boundary-constraint", kind="example", scope="one-bit teleportation")
def test_teleportation_has_its_constraints_and_no_near_miss():
    run = simulated("CX 0 1\nMX 0", [0], [1])
    assert run.holds(flow("Z0", "Z0"))
    assert run.holds(flow("X0", "X0", [0]))
    assert run.holds(flow("Y0", "Y0", [0]))
    assert not run.holds(flow("X0", "X0"))
    assert not run.holds(flow("Y0", "Y0", [0], constant=1))
    assert not run.holds(flow("X0", "Y0", [0]))
    assert len(run.constraints) == 2


@pytest.mark.claim("def:detector", kind="example", scope="the repetition code measured twice")
def test_the_detectors_of_two_rounds_and_a_readout():
    run = simulated("MZZ 0 1 1 2 0 1 1 2\nM 0 1 2", [0, 1, 2])
    basis = [[0, 2], [1, 3], [2, 4, 5], [3, 5, 6]]
    assert all(run.holds(flow(outcomes=detector)) for detector in basis)
    assert len(run.checks) == len(basis)
    for near_miss in (flow(outcomes=[0]), flow(outcomes=[0, 3]), flow("I", "I", [0, 2], 1)):
        assert not run.holds(near_miss)
    assert run.holds(flow("Z0", outcomes=[4]))


def test_y_keeps_its_sign_across_the_bell_pairs():
    assert simulated("MY 0", [0]).measured_group == [flow("Y0", outcomes=[0])]
    phase = simulated("S 0", [0], [0])
    assert phase.holds(flow("X0", "Y0")) and phase.holds(flow("Y0", "-X0"))


@pytest.mark.parametrize("forget", ["R 1", "RX 1", "RY 1", ""])
def test_what_a_reset_or_a_discard_hides_is_in_no_constraint(forget):
    assert simulated(f"H 0\nCX 0 1\n{forget}", outputs=[0]).constraints == []
    repeated = simulated(f"H 0\nCX 0 1\n{forget}\nM 0 0", outputs=[0])
    assert repeated.checks == [flow(outcomes=[0, 1])]
    assert repeated.output_stabilizers == [flow(after="Z0", outcomes=[0])]


def test_the_measured_group_and_the_output_stabilizers_can_differ():
    run = simulated("MXX 0 1\nMZZ 1 2", [0, 1, 2], [0, 1, 2])
    assert run.measured_group == [flow("X0*X1", outcomes=[0])]
    assert run.output_stabilizers == [flow(after="Z1*Z2", outcomes=[1])]


def test_the_general_form_keeps_coins_input_observables_and_classical_inputs_apart():
    operations = (
        ClassicalInput(0),
        Feedback(0, Pauli.on("X", 0)),
        Measure(-Pauli.on("Z", 0), 1),
        Measure(Pauli.on("X", 0), 2),
        Measure(-Pauli.on("X", 0), 3),
    )
    form = Simulation(StabilizerCircuit((0,), (0,), (), operations)).general_form
    assert form.observables == (Pauli.on("Z", 0),)
    assert form.random.T.tolist() == [[0, 0, 1, 1]]
    assert form.measured.T.tolist() == [[0, 1, 0, 0]]
    assert form.classical.T.tolist() == [[1, 1, 0, 0]]
    assert gf2.in_row_space(form.offset ^ gf2.bits([0, 1, 0, 1]), form.random.T)


def test_an_encoder_on_five_qubits_prepares_its_code():
    code = Code(5, ["XZZX_", "-_XZZX", "X_XZZ", "ZX_XZ"])
    qubits = tuple(range(5))
    gates = Gate(clifford_of("H"), (0,)), Gate(code.encoder, qubits)
    run = Simulation(StabilizerCircuit(qubits, (0,), qubits, gates))
    assert all(run.holds(BoundaryConstraint(after=g)) for g in code.stabilizers)
    assert run.holds(BoundaryConstraint(Pauli.on("Z", 0), code.logicals[0][0]))
    assert len(run.output_stabilizers) == 4


def test_a_simulation_past_the_memory_limit_is_refused(monkeypatch):
    monkeypatch.setenv("EDEM_REF_MAX_DENSE_BYTES", "100000")
    with pytest.raises(LimitError, match="the simulation needs"):
        simulated("REPEAT 3000 {\nMX 0\nM 0\n}")
