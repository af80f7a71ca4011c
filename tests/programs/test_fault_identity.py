"""Witnesses, differences and tasks name a fault in one way, and always with its line."""

import numpy as np
import pytest
import stim

import edem_ref
from edem_ref.circuits.stim_text import circuit_text
from edem_ref.windows import History, Window

PROGRAMS = {
    "a family": lambda: edem_ref.load("surface:3").program("memory", rounds=2),
    "generated gadgets": lambda: edem_ref.instruction_set(edem_ref.Code(3, ["ZZ_", "_ZZ"])).program(
        "memory"
    ),
    "frames": lambda: edem_ref.load("teleportation").program("relay_z"),
}


def place(fault):
    return fault.number, fault.call, fault.position, fault.line, fault.pauli, fault.qubits


@pytest.fixture(params=PROGRAMS)
def program(request):
    return PROGRAMS[request.param]()


def test_a_witness_names_a_line_of_its_gadget_and_a_column_of_the_extended_model(program):
    model, calls = edem_ref.edem(program, compressed=False), program.unrolled_calls()
    witness = edem_ref.distance(program).witness
    assert witness
    for fault in witness:
        assert fault.line >= 1
        text = circuit_text(calls[fault.position].gadget.realization)
        if not next(calls[fault.position].gadget.realization.instructions()).line:
            assert text.splitlines()[fault.line - 1].strip().startswith(fault.instruction)
        assert tuple(np.flatnonzero(model.D_F[:, fault.number])) == fault.detectors
        assert tuple(np.flatnonzero(model.O_F[:, fault.number])) == fault.observables


def test_a_task_and_a_difference_name_the_same_faults(program):
    history = History(program)
    known = {
        fault.number: fault
        for column in range(0, len(history.priors), 7)
        for fault in history.faults_in(column)
    }
    differences = edem_ref.check(program, "", show=200).differences
    shared = [f for difference in differences for f in difference.faults if f.number in known]
    assert shared
    for fault in shared:
        assert (place(fault), fault.effect) == (
            place(known[fault.number]),
            known[fault.number].effect,
        )


def test_a_stim_circuit_has_the_lines_of_its_text():
    circuit = stim.Circuit.generated(
        "repetition_code:memory", distance=3, rounds=5, before_round_data_depolarization=0.01
    )
    from_object, from_text = (edem_ref.distance(own).witness for own in (circuit, str(circuit)))
    assert from_object == from_text
    assert all(str(circuit).splitlines()[f.line - 1].strip()[:4] == "DEPO" for f in from_object)


def test_a_history_has_only_so_many_columns():
    history = History(edem_ref.cut("M(0.1) 0\nDETECTOR rec[-1]"))
    assert [str(fault) for fault in history.faults_in(0)] == [
        "a flip of outcome 0 from M on line 1 in calls[0] (piece0): flips D0"
    ]
    with pytest.raises(edem_ref.InputError, match="only 1 column"):
        history.faults_in(1)


def test_a_difference_names_the_iteration_of_each_fault():
    circuit = "R 0\nREPEAT 2 {\nX_ERROR(0.1) 0\nTICK\n}\nM 0\nDETECTOR rec[-1]"
    (difference,) = edem_ref.check(circuit, "detector D0").differences
    assert [(f.line, f.iterations) for f in difference.faults] == [(3, (1,)), (3, (2,))]


def test_a_fault_that_is_named_by_its_piece_counts_the_outcomes_of_that_piece():
    circuit = stim.Circuit("M 0 1\nTICK\nR 1\nM(0.1) 1\nOBSERVABLE_INCLUDE(0) rec[-1]")
    (fault,) = edem_ref.distance(edem_ref.cut(circuit, at="ticks")).witness
    assert (fault.gadget, fault.in_circuit, fault.outcome) == ("piece1", False, 0)


def test_the_faults_of_a_window_as_one_gadget_have_its_own_lines():
    gadget = Window(edem_ref.load("repetition:3", p=0.01).program(rounds=3), [1, 2]).gadget
    lines = [instruction.line for instruction in gadget.realization.instructions()]
    assert lines == list(range(1, len(lines) + 1))
