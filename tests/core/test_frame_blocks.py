"""Frames on dense blocks, for programs that are small enough to follow by hand."""

import pytest

from edem_ref import Call, Code, ConditionalPauli, Gadget, Port, Program, edem
from edem_ref.core import gf2
from edem_ref.core.edem import gauge_edem
from edem_ref.core.gadget_maps import gadget_edem
from edem_ref.dense.compose import dense_dem
from edem_ref.programs.composite import composite_gadget
from tests.composites import calls_of, composite_detector_map

PAIR = [Port(Code(2, ["ZZ"], [["XX", "Z_"]]), [0, 1])]
ZERO = Gadget("zero", "R 0 1", outputs=PAIR, action="R 0")
SIGNED = Gadget("signed", "R 0\nRX 1\nMZZ(0.125) 0 1", outputs=PAIR, action="R 0")
NEGATE = Gadget("negate", "X 1", inputs=PAIR, outputs=PAIR, action="I 0")
# The second qubit differs from the logical Z by the generator.
READ = Gadget("read", "M(0.25) 0 1", inputs=PAIR, action="M 0", outcomes=["m1"])

BARE = [Port(Code(1), [0])]
START = Gadget("start", "R 0", outputs=BARE, action="R 0")
END = Gadget("end", "M(0.25) 0", inputs=BARE, action="M 0", outcomes=["m0"])


def memory(first, *later):
    calls = [Call(first, [], ["a"]), *(Call(g, ["a"], name=g.name) for g in later)]
    return Program(calls, observables=["read.0"])


def filled(blocks):
    return {name: block.tolist() for name, block in blocks.items() if block.any()}


def test_the_frame_blocks_of_a_readout():
    blocks = edem(READ).frame_blocks
    assert list(blocks) == ["O_V", "O_L", "O_C", "L_F", "L_B", "L_V", "L_L", "L_C"]
    assert filled(blocks) == {"O_V": [[1]], "O_L": [[1, 0]]}


def test_a_frame_makes_an_outcome_deterministic():
    model = edem(memory(SIGNED, READ))
    assert (model.deterministic.tolist(), model.O_F.tolist()) == ([True], [[1, 0, 1]])


def test_an_outcome_takes_the_sign_that_a_contract_declares_even_if_that_is_false():
    wrong = Gadget("wrong", "R 0 1\nMX(0.125) 2", outputs=PAIR, action="R 0", syndromes=[["m0"]])
    read = READ.replace(detectors=[])
    model = edem(memory(wrong, read))
    assert (model.deterministic.tolist(), model.O_F.tolist()) == ([False], [[1, 0, 1]])


@pytest.mark.parametrize(("compressed", "bits"), [(True, 3), (False, 4)])
def test_an_open_program_with_signs_has_the_boundary_that_was_asked_for(compressed, bits):
    model = edem(NEGATE, compressed=compressed)
    assert model.compressed is compressed
    assert model.B_B.tolist() == gf2.identity(bits).tolist()


def test_an_outcome_that_needs_no_frame_inside_is_corrected_for_the_one_that_enters():
    # The outcome is the generator's sign, which a known error on the input flips.
    sign = Gadget("sign", "MZZ 0 1", inputs=PAIR, action="MPAD 0", outcomes=["m0"])
    model = edem(Program([Call(NEGATE, ["a"]), Call(sign, ["a"])], inputs=["a"]))
    assert model.deterministic.tolist() == [True]
    assert (model.O_V.tolist(), model.O_B.tolist()) == ([[1]], [[1, 0, 0]])


def test_gauge_faults_pass_no_frames_unless_asked():
    calls = calls_of(memory(SIGNED, READ))
    assert gauge_edem(calls).matrix(["O"], ["F"]).any()
    assert not gauge_edem(calls, frames=True).matrix(["O"], ["F"]).any()


def copying(*conditions):
    calls = [Call(START, [], ["a"]), Call(START, [], ["b"]), Call(END, ["a"], name="za")]
    return Program([*calls, *conditions, Call(END, ["b"], name="zb")], observables=["zb.0"])


def test_a_condition_carries_a_flip_to_a_later_outcome():
    program = copying(ConditionalPauli("X0", "b", when="za.0"))
    assert (edem(program).O_F.tolist(), edem(program).O_C.tolist()) == ([[1, 1]], [[1]])
    assert dense_dem(program).priors.tolist() == [pytest.approx(2 * 0.25 * 0.75)]


def test_a_detector_map_has_no_frames():
    program = copying(ConditionalPauli("X0", "b", when="za.0"))
    assert dict(composite_detector_map(program).inputs) == {"M": 2}


def test_a_detector_moves_with_its_number_and_takes_its_constant_along():
    one, zero = (Gadget("read", f"MPAD(0.1) {bit}", detectors=[f"m0 + {bit}"]) for bit in (1, 0))
    program = Program([Call(one, order=[1]), Call(zero, order=[0])])
    assert edem(program).D_F.tolist() == [[0, 1], [1, 0]]
    assert [*map(str, composite_gadget(program).contract.detectors)] == ["m1", "m0 + 1"]


def test_a_frame_has_no_bits_for_gauge_qubits():
    block = [Port(Code(2, [], [["X_", "Z_"]], gauge_qubits=1), [0, 1])]
    model = edem(Gadget("turn", "H 0\nS 1", inputs=block, outputs=block, action="H 0"))
    assert filled(model.frame_blocks) == {"L_L": [[0, 1], [1, 0]]}


def test_only_the_outcome_that_needs_its_frame_gets_it():
    calls = [Call(SIGNED, [], ["a"]), Call(READ, ["a"], name="signed")]
    calls += [Call(ZERO, [], ["b"]), Call(READ, ["b"], name="plain")]
    model = edem(Program(calls, observables=["signed.0", "plain.0"]))
    assert model.O_F.tolist() == [[1, 0, 1, 0, 0], [0, 0, 0, 0, 1]]


def test_a_gadgets_boundary_error_is_compressed_on_request():
    model = gadget_edem(NEGATE.lowered(), compressed=True)
    assert model.matrix([("B", 0)], [("B", 0)]).tolist() == gf2.identity(3).tolist()
