"""Which parities of a program carry a logical qubit, and which gadget loses track of them."""

import pytest
import stim

from edem_ref import Call, Code, Gadget, Port, Program
from edem_ref.circuits.simulation import Simulation
from edem_ref.core.parity import Parity
from edem_ref.core.span import set_bits
from edem_ref.oracle.generators.choices import Choices
from edem_ref.oracle.generators.programs import random_program
from edem_ref.programs.composite import composite_gadget
from edem_ref.programs.unrolling import unroll
from edem_ref.verification.closed_circuit import stim_detector
from edem_ref.verification.logical_parities import Carried
from tests.verification.gadget_judge import with_only_logical_errors

BARE = [Port(Code(1), [qubit]) for qubit in range(3)]


def shuffled(basis):
    """Three qubits go through two gadgets that mix their blocks, and are read."""
    mix = Gadget("mix", "CX 0 1 1 2", inputs=BARE, outputs=BARE[::-1])
    calls = [Call(Gadget("start", f"R{basis} 0 1 2", outputs=BARE), [], [*"abc"])]
    end = Gadget("end", f"M{basis} 0 1 2", inputs=BARE)
    return Program([*calls, Call(mix, [*"abc"], repeat=2), Call(end, [*"abc"])])


@pytest.mark.parametrize("source", ["X", "Z", *range(6)])
def test_each_logical_pauli_on_each_wire_flips_the_parities_that_stim_says(source):
    if isinstance(source, str):
        program = shuffled(source)
    else:
        program = random_program(Choices.seeded("carried", source), max_steps=2)
    program = with_only_logical_errors(program)
    checks = Simulation(composite_gadget(program).physical_circuit()).checks
    logical = Carried(
        unroll(program.lowered), [Parity.of(check.outcomes) for check in checks]
    ).logical
    flipped = {}
    for j, paulis in enumerate(logical):
        for pauli in set_bits(paulis):
            flipped.setdefault(pauli, []).append(j)

    circuit = program.to_stim()
    first, count = circuit.num_detectors, circuit.num_measurements
    circuit += stim.Circuit("\n".join(stim_detector(check.outcomes, count) for check in checks))
    errors = (e for e in circuit.detector_error_model().flattened() if e.type == "error")
    expected = {tuple(d.val - first for d in e.targets_copy() if d.val >= first) for e in errors}
    assert {*map(tuple, flipped.values())} == expected


ZERO = Gadget("zero", "R 0", outputs=BARE[:1], action="R 0")
READ = Gadget("read", "M 0", inputs=BARE[:1], action="M 0", outcomes=["m0"])
FORGET = Gadget("forget", "M 0", inputs=BARE[:1])
# Its one outcome is no logical one, but must be kept in what is pasted.
MOVE = Gadget("move", "RX 1\nCX 1 0\nM 0 2", inputs=BARE[:1], outputs=BARE[1:2], outcomes=["m1"])


def test_only_the_gadgets_that_a_parity_passes_are_blamed_for_it():
    calls = []
    for gadgets in ([READ], [MOVE, READ], [FORGET], [MOVE, FORGET]):
        calls += [Call(ZERO, [], ["a"]), *(Call(gadget, ["a"]) for gadget in gadgets)]
    parities = [Parity.of(outcomes) for outcomes in ([0], [1, 3], [4], [5, 7])]
    carried = Carried(unroll(Program(calls, observables=[]).lowered), parities)
    moved = "; gadget 'move' leaves a byproduct that is not declared"
    forgot = "; gadget 'forget' measures more than its outcomes declare"
    remarks = [sorted(carried.undeclared([j])[0].split(";")) for j in range(4)]
    assert remarks == [sorted(text.split(";")) for text in ("", moved, forgot, moved + forgot)]
    assert carried.undeclared([1])[1] == {
        "to_paste": [
            "# in gadget move",
            'action = "MPAD 0"',
            'outcomes = ["m1"]',
            'byproduct = { X0 = "m0" }',
        ]
    }


def test_a_parity_without_terms_is_written_as_its_constant():
    carried = Carried(unroll(Program([], observables=[]).lowered), [])
    assert [carried.by_call(Parity(constant=bit)) for bit in (0, 1)] == ["0", "1"]


def test_a_gadget_is_not_blamed_for_a_measurement_that_the_parity_does_not_read():
    peek = Gadget("peek", "M 0", inputs=BARE[:1], outputs=BARE[:1])
    program = Program([Call(ZERO, [], ["a"]), Call(peek, ["a"]), Call(READ, ["a"])], observables=[])
    assert Carried(unroll(program.lowered), [Parity.of([1])]).undeclared([0]) == ("", {})
