"""The smallest cases in which a statement of the paper needs more than it says."""

import numpy as np
import pytest

import edem_ref
from edem_ref import Call, Code, Gadget, Pauli, Port, Program
from edem_ref.channels.channel import is_independently_random_output
from edem_ref.channels.stim_circuits import stim_instrument
from edem_ref.circuits.lowering import lower
from edem_ref.circuits.stim_text import as_circuit
from edem_ref.core.contraction import composite_edem
from edem_ref.core.fault_effects import reverse_fault_effects, with_gauge_faults
from edem_ref.core.folding import detectors_fix_syndromes
from edem_ref.core.gadget_maps import gadget_edem
from edem_ref.core.parity import Parity
from edem_ref.cutting.compression import compressor
from edem_ref.programs.unrolling import unroll

claim = pytest.mark.claim


@claim(
    "rem:rfe-representatives",
    kind="example",
    scope="a counterexample: the freedom is larger than output stabilizers and flips of "
    "independently random bits",
)
def test_the_freedom_in_the_representative_is_larger_than_listed():
    measured = stim_instrument("MX 0", outputs=[0])
    z = Pauli.on("Z", 0)
    assert measured.with_effect(z, [0]).equals(measured)
    assert not is_independently_random_output(measured.channel(), [1])
    assert not any(measured.has_constraint(Pauli(), z, a, b) for a in ([], [0]) for b in (0, 1))
    # It is the effect of the gauge fault after the qubit's reset.
    gauge = reverse_fault_effects(with_gauge_faults(lower(as_circuit("MX 0"), [], [0])))
    assert gauge.matrix(["M", "E"], ["F"])[:, 0].tolist() == [1, 0, 1]


@claim(
    "thm:edem-composition",
    kind="example",
    scope="a counterexample: with an incorrect contract, compressing the wires changes a "
    "deterministic detector's row",
)
def test_compressed_composition_needs_correct_contracts():
    # The wire claims the code Z, but carries |+>. Its code makes a Z error look like no error.
    block = [Port(Code(1, ["Z"]), [0])]
    prepare = Gadget(
        "prepare", "RX 0\nZ_ERROR(0.1) 0", outputs=block, detectors=[], syndromes=[["0"]]
    )
    read = Gadget("read", "MX 0", inputs=block, detectors=["m0"])
    program = Program([Call(prepare, [], ["a"]), Call(read, ["a"])])
    assert edem_ref.edem(program, compressed=False).D_F.tolist() == [[1]]
    compressed = {
        gadget: gadget_edem(gadget.lowered(), compressed=True) for gadget in (prepare, read)
    }
    assert composite_edem(unroll(program.lowered), compressed).matrix(["D"], ["F"]).tolist() == [
        [0]
    ]
    with pytest.raises(edem_ref.ClaimError, match="compressing"):
        edem_ref.edem(program, compressed=True)
    assert edem_ref.compose(program, engine="dense").priors == pytest.approx([0.1])
    assert not edem_ref.verify(program).ok


@claim(
    "lem:cutting-detectors",
    kind="example",
    scope="the cut is unique only for one map CM: a repeated measurement gives two",
)
def test_the_cut_depends_on_the_compressors_map():
    found = compressor("MX 0 0")
    other = type(found)(found.first, found.unitary, 0, (Parity.parse("m1"),))
    assert found.outcome_map == (Parity.parse("m0"),)
    assert [str(c.cut("MX 0", "m1 + m2")[0]) for c in (found, other)] == ["m0 + m1", "0"]


@claim(
    "prop:commit-and-fold",
    kind="example",
    scope="a counterexample to the remark after it: over two rounds D_F is not V_F, though their "
    "kernels are nested",
)
def test_a_window_of_two_rounds_has_unequal_detector_and_syndrome_blocks():
    block = [Port(Code(1, ["Z"]), [0])]
    check = Gadget(
        "check",
        "M(0.1) 0",
        inputs=block,
        outputs=block,
        detectors=["m0 + v0.0"],
        syndromes=[["m0"]],
    )
    one, two = (
        edem_ref.edem(Program([Call(check, ["a"], repeat=n)], inputs=["a"], outputs=["a"]))
        for n in (1, 2)
    )
    assert np.array_equal(one.D_F, one.V_F)
    assert (two.D_F.tolist(), two.V_F.tolist()) == ([[1, 0], [1, 1]], [[0, 1]])
    assert detectors_fix_syndromes(two)
