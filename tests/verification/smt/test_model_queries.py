"""The queries on fault effects and EDEMs refute each wrong entry, and pass each right model."""

from dataclasses import replace

import numpy as np
import pytest

from edem_ref import Code, Gadget, Port
from edem_ref.circuits.lowering import lower
from edem_ref.circuits.stim_text import as_circuit
from edem_ref.core.affine import AffineMap
from edem_ref.core.fault_effects import reverse_fault_effects
from edem_ref.core.frames import framed_edem
from edem_ref.core.gadget_maps import compressed_edem, gadget_edem
from edem_ref.verification.smt.claims import SandwichedRuns, compatibility
from tests.verification.framed_samples import HERE, PAIR, PREPARE, READ, TELEPORT
from tests.verification.smt.query_judge import entries, failures, flipped

B, V, L = ("B", 0), ("V", 0), ("L", 0)
# Nothing that these measure is random in a syndrome sector, so each has only one right model.
TWO = [Port(Code(1, [], [["Y", "X"]]), [2]), *HERE]
TWO_BLOCKS = Gadget(
    "two blocks",
    "Y_ERROR(0.1) 0\nMZZ(0.1) 0 1\nH 2\nCZ 2 0\nM(0.1) 3 4",
    inputs=TWO,
    outputs=TWO[::-1],
    action="derive",
    outcomes=["m1"],
    success=["m2"],
)
SUBSYSTEM = [Port(Code(3, ["XX_", "XX_"], [["X0", "Z0*Z1"]], gauge_qubits=1), [0, 1, 2])]
GAUGED = Gadget("gauged", "Y_ERROR(0.1) 2\nH 2", inputs=SUBSYSTEM, outputs=SUBSYSTEM, action="I 0")


def model_of(gadget, compressed, frames):
    if not frames:
        return gadget_edem(gadget.lowered(), compressed=compressed)
    raw = framed_edem(gadget.lowered())
    return compressed_edem(raw, gadget.input_codes, gadget.output_codes) if compressed else raw


@pytest.mark.parametrize(("compressed", "frames"), [(True, True), (False, False)])
@pytest.mark.parametrize("gadget", [TWO_BLOCKS, GAUGED], ids=lambda g: g.name)
def test_a_wrong_entry_in_any_row_of_an_edem_is_refuted(gadget, compressed, frames):
    model = model_of(gadget, compressed, frames)
    assert not failures(SandwichedRuns(gadget).flips(model, compressed, frames))
    for output, input, (row, column) in entries(model):
        if column == row % model.inputs[input]:
            wrong = flipped(model, output, input, (row, column))
            query = SandwichedRuns(gadget).flips(wrong, compressed, frames)
            assert failures(query), (output, input, row)


@pytest.mark.parametrize("gadget", [PREPARE, TELEPORT, READ], ids=lambda g: g.name)
def test_the_edem_of_a_gadget_with_random_outcomes_is_right(gadget):
    assert not failures(SandwichedRuns(gadget).flips(model_of(gadget, True, True), True, True))
    assert not failures(SandwichedRuns(gadget).flips(model_of(gadget, True, False), True))


def failures_with(gadget, output, row):
    """With the effect of the first fault on one row changed."""
    wrong = flipped(model_of(gadget, True, True), output, "F", (row, 0))
    return failures(SandwichedRuns(gadget).flips(wrong, True, True))


def test_a_wrong_row_is_named():
    text, contract = "M(0.1) 2 3", {"detectors": ["m0"], "syndromes": [["v0.0"]]}
    gadget = Gadget("g", text, inputs=HERE, outputs=HERE, outcomes=["m1"], **contract)
    for output, row, what in [
        ("D", 0, "detector 0 (m0)"),
        (V, 0, "syndrome 0 of output port 0 (v0.0)"),
        ("O", 0, "o0"),
        (B, 2, "t1"),
        (L, 1, "n0.1"),
    ]:
        assert failures_with(gadget, output, row) == [f"the model mispredicts {what}"]


def test_the_error_on_an_output_must_have_the_predicted_coordinates():
    # The second generator repeats the first, so no error has different bits for them.
    assert failures_with(GAUGED, B, 1) == ["no error on output port 0 has the predicted bit 1"]


@pytest.mark.parametrize("bit", [2, 3, 4, 5])
def test_a_wrong_section_cannot_make_a_wrong_edem_pass(bit):
    """The section turns the model's coordinates into an error, so two mistakes could cancel."""
    code = Code(3, ["XX_", "XX_"], [["X0", "Z0*Z1"]], gauge_qubits=1)
    gadget = GAUGED.replace(outputs=[Port(code, [0, 1, 2])])
    model, change = model_of(gadget, True, False), np.eye(6, dtype=np.uint8)
    change[bit, 0] = 1
    blocks = {(B, i): change @ model.matrix([B], [i]) % 2 for i in model.inputs}
    vars(code)["section"] = code.section @ change % 2
    query = SandwichedRuns(gadget).flips(replace(model, blocks=model.blocks | blocks), True)
    assert failures(query) == [f"no error on output port 0 has the predicted bit {bit}"]


@pytest.mark.parametrize("output", ["D", "O", B, V, L])
def test_an_edem_with_a_row_too_few_is_refused(output):
    model = model_of(TWO_BLOCKS, True, True)
    outputs = {**model.outputs, output: model.outputs[output] - 1}
    blocks = {(o, i): block[: outputs[o]] for (o, i), block in model.blocks.items()}
    short = AffineMap(model.inputs, outputs, blocks)
    with pytest.raises(ValueError, match=r"zip|does not take"):
        SandwichedRuns(TWO_BLOCKS).flips(short, True, True)


def test_a_counterexample_names_its_bits_as_the_manual_does():
    gadget = Gadget("g", "M(0.1) 0", inputs=HERE, outputs=[Port(PAIR, [0, 1])], outcomes=["m0"])
    query = SandwichedRuns(gadget).flips(model_of(gadget, True, True), True, True)
    names = "1 v0.0 o0 m0 w0.0 f0 e0 e1 e2 e3 d0.0 l0.0 l0.1 t0 t1 t2 t3 n0.0 n0.1"
    assert query.unknowns.names == names.split()


def circuit_of(text, inputs, outputs):
    return lower(as_circuit(text), inputs, outputs)


def test_each_wrong_fault_effect_is_refuted():
    circuit = circuit_of(
        "X_ERROR(0.1) 2\nCX 2 0\nMR(0.1) 2\nCY 0 1\nZ_ERROR(0.1) 1", [0, 1], [1, 0]
    )
    effects = reverse_fault_effects(circuit)
    assert not failures(compatibility(circuit, effects))
    for entry in entries(effects):
        assert failures(compatibility(circuit, flipped(effects, *entry))), entry


def test_a_wrong_fault_effect_is_named_and_another_right_one_passes():
    circuit = circuit_of("X_ERROR(0.1) 0\nM 0\nMX 1", [], [0])
    effects = reverse_fault_effects(circuit)

    def with_flipped(output, row):
        return failures(compatibility(circuit, flipped(effects, output, "F", (row, 0))))

    assert with_flipped("M", 0) == ["the predicted outcome flips break check 0 of the outcomes"]
    assert with_flipped("E", 0) == ["the predicted effect has the wrong sign on Z0"]
    # The second outcome is random, and Z does nothing to the zero state.
    assert with_flipped("M", 1) == with_flipped("E", 1) == []


def test_the_bits_of_a_wrong_fault_effect_are_named_as_in_the_manual():
    circuit = circuit_of("M(0.1) 0", [0], [0])
    names = compatibility(circuit, reverse_fault_effects(circuit)).unknowns.names
    assert names == ["1", "out0", "out1", "ideal0", "m0", "f0", "e0", "e1"]
