"""Definitions of the paper, each with an example that it accepts and a near miss."""

from dataclasses import replace

import numpy as np
import pytest

import edem_ref
from edem_ref import Call, Code, Gadget, InputError, Pauli, Port, Program
from edem_ref.channels.instrument import equivalent
from edem_ref.channels.interpretation import interpret
from edem_ref.channels.stim_circuits import stim_instrument
from edem_ref.core import gf2
from edem_ref.core.circuits import Feedback, Measure, StabilizerCircuit
from edem_ref.core.contraction import map_diagram
from edem_ref.core.diagram import MapDiagram
from edem_ref.core.fault_effects import reverse_fault_effects
from edem_ref.core.gadget_maps import detector_map, gadget_edem
from edem_ref.core.merging import compress_faults, is_fault_compression
from edem_ref.core.parity import Parity
from edem_ref.cutting.compression import compressor
from edem_ref.programs.composite import composite_gadget
from edem_ref.programs.unrolling import unroll
from properties.cutting_laws import broken_compressor_laws

PAIR = Code(2, ["ZZ"], [["XX", "Z_"]])
BLOCK = [Port(PAIR, [0, 1])]
CHECK = Gadget(
    "check",
    "X_ERROR(0.1) 0\nMZZ(0.2) !0 1\nX_ERROR(0.3) 1",
    inputs=BLOCK,
    outputs=BLOCK,
    action="I 0",
    detectors=["m0 + v0.0 + 1"],
    syndromes=[["m0 + 1"]],
)
TWICE = Program([Call(CHECK, ["a"]), Call(CHECK, ["a"])], inputs=["a"], outputs=["a"])


def example(label, scope):
    return pytest.mark.claim(label, kind="example", scope=scope)


@example(
    "def:circuit-equivalence",
    "a repeated measurement is redundant; a wrong constant and a disturbing measurement "
    "are not equivalent",
)
def test_circuit_equivalence():
    once, twice, disturbed = (
        stim_instrument(text, [0], [0]) for text in ("M 0", "M 0 !0", "M 0\nMX 0")
    )
    assert twice.is_redundant(1, [0])
    assert equivalent(once, twice, lambda m: [m[1] ^ 1])
    assert not equivalent(once, twice, lambda m: [m[1]])
    assert not disturbed.is_redundant(1, [0])
    assert not equivalent(once, disturbed, lambda m: [m[0]])


@example(
    "def:stabilizer-circuit",
    "measurement with feedback is a reset; feedback from the future and a doubled wire are refused",
)
def test_stabilizer_circuit():
    operations = Measure(Pauli.on("Z", 0), 0), Feedback(0, Pauli.on("X", 0))
    reset = interpret(StabilizerCircuit((0,), (0,), (0,), operations))
    assert equivalent(stim_instrument("R 0", [0], [0]), reset, lambda m: [])
    with pytest.raises(InputError, match="before it exists"):
        StabilizerCircuit((0,), (0,), (0,), operations[::-1])
    with pytest.raises(InputError, match="repeats a qubit"):
        StabilizerCircuit((0,), (0,), (0, 0), operations)


@example(
    "def:gadget-circuit",
    "two calls compose into a gadget; another logical operator on a wire, and a block used "
    "twice, are refused",
)
def test_gadget_circuit():
    assert edem_ref.verify(composite_gadget(TWICE)).ok
    other = [Port(Code(2, ["ZZ"], [["XX", "_Z"]]), [0, 1])]
    with pytest.raises(InputError, match="logical operators differ"):
        TWICE.replace(calls=[Call(CHECK, ["a"]), Call(CHECK.replace(inputs=other), ["a"])])
    with pytest.raises(InputError, match="used twice"):
        TWICE.replace(calls=[Call(CHECK, ["a"], ["b"]), Call(CHECK, ["a"], ["c"])])


@example(
    "def:map-diagram-of-gadget-circuit",
    "only interface ports are wired; a cycle and a wire between ports of unequal size are refused",
)
def test_map_diagram():
    diagram = map_diagram(
        unroll(TWICE.lowered), {CHECK: gadget_edem(CHECK.lowered(), compressed=True)}
    )
    assert diagram.wires == {(0, (port, 0)): (1, (port, 0)) for port in "BV"}
    with pytest.raises(ValueError, match="cycle"):
        MapDiagram(diagram.boxes, {**diagram.wires, (1, ("V", 0)): (0, ("V", 0))})
    with pytest.raises(ValueError, match="does not fit"):
        MapDiagram(diagram.boxes, {(0, ("V", 0)): (1, ("B", 0))})


@example(
    "def:compressor",
    "a compressor of a parity measurement, and one near miss for each of its three properties",
)
def test_compressor():
    found = compressor("MXX 0 1", inputs=[2])
    assert broken_compressor_laws(found) == []
    near_misses = {
        "no stabilizer": replace(found, outcome_map=()),
        "affine": replace(found, outcome_map=(Parity(),)),
        "no detector": replace(found, num_fixed=0, outcome_map=(Parity(), *found.outcome_map)),
    }
    for law, wrong in near_misses.items():
        assert broken_compressor_laws(wrong) == [law]


@example(
    "def:detector-map",
    "the map is affine and has virtual-syndrome ports; a contract without an output "
    "syndrome is refused",
)
def test_detector_map():
    given = {"M": gf2.bits([1]), ("V", 0): gf2.bits([0])}
    affine = detector_map(CHECK.lowered())
    assert {port: bits.tolist() for port, bits in affine(given).items()} == {
        "D": [0],
        ("V", 0): [0],
    }
    assert affine.linear_part(given)["D"].tolist() == [1]
    with pytest.raises(InputError, match="1 generator, but the list has 0 syndromes"):
        CHECK.replace(syndromes=[[]])


@example(
    "def:raw-fault-effect-map",
    "an error before a check flips it and stays; either half alone is not compatible",
)
def test_raw_fault_effect_map():
    circuit = CHECK.physical_circuit()
    effect = reverse_fault_effects(circuit)({"F": gf2.bits([1, 0, 0]), "E": gf2.zeros(4)})
    error, flips = Pauli.from_label(effect["E"]), gf2.support(effect["M"])
    ideal, faulty = interpret(circuit), interpret(circuit, [0])
    assert (error, flips) == (Pauli.on("X", 0), [0])
    assert faulty.equals(ideal.with_effect(error, flips))
    assert not faulty.equals(ideal.with_effect(error, []))
    assert not faulty.equals(ideal.with_effect(Pauli(), flips))


@example(
    "def:raw-extended-detector-error-model",
    "the blocks of a noisy check; the syndrome of the output error is not its "
    "virtual-syndrome flip",
)
def test_raw_edem():
    raw = edem_ref.edem(CHECK, compressed=False)
    assert raw.D_F.tolist() == raw.V_F.tolist() == [[1, 1, 0]]
    assert raw.D_B.tolist() == raw.V_B.tolist() == [[1, 1, 0, 0]]
    assert (raw.D_V.tolist(), raw.V_V.tolist()) == ([[1]], [[0]])
    assert raw.B_F.tolist() == [[1, 0, 0], [0, 0, 1], [0, 0, 0], [0, 0, 0]]
    assert np.array_equal(raw.B_B, gf2.identity(4))
    assert not raw.map.matrix(["O", ("B", 0)], [("V", 0)]).any()
    assert gf2.product(PAIR.presentation_map, raw.B_F)[:1].tolist() == [[1, 0, 1]]


@example(
    "def:code-profile-map",
    "a section of an overcomplete presentation inverts the map on attainable coordinates, "
    "and on no others",
)
def test_a_section_is_defined_on_attainable_coordinates_only():
    code = Code(2, ["ZZ", "ZZ"])
    cpm, section = code.presentation_map, code.section
    assert np.array_equal(gf2.product(cpm, section, cpm), cpm)
    assert not code.representative(gf2.bits([1, 1, 0, 0])).commutes(code.stabilizers[0])

    # Four coordinates, but only three dimensions of them: no linear map is a right inverse.
    assert (len(cpm), gf2.rank(cpm)) == (4, 3)
    unattainable = gf2.bits([1, 0, 0, 0])
    assert gf2.solve(cpm, unattainable) is None
    assert gf2.product(cpm, section, unattainable).tolist() == [1, 1, 0, 0]
    with pytest.raises(InputError, match="breaks a relation"):
        code.representative(unattainable)


@example(
    "def:fault-compression-map",
    "two of X, Y and Z reach every effect and keep all three priors; one does not",
)
def test_fault_compression_map():
    effects, priors = gf2.bits([[1, 1, 0], [0, 1, 1]]), np.array([0.1, 0.2, 0.3])
    found = compress_faults(effects, priors)
    assert found.expansion.shape == (3, 2)
    assert is_fault_compression(effects, found.expansion)
    assert np.array_equal(gf2.product(effects, found.expansion, found.coordinates), effects)
    assert found.priors.tolist() == [0.1, 0.2, 0.3]
    assert not is_fault_compression(effects, found.expansion[:, :1])
