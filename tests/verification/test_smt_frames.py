"""z3 refutes each wrong block of an open EDEM, each false action and each wrong frame map."""

from dataclasses import replace

import numpy as np
import pytest

import edem_ref
from edem_ref import Code, Gadget, Port
from edem_ref.core.frames import framed_edem
from edem_ref.core.gadget_maps import compressed_edem
from edem_ref.core.parity import Parity
from edem_ref.gadgets.frames import FrameMap
from edem_ref.verification.smt import proofs
from edem_ref.verification.smt.claims import SandwichedRuns
from edem_ref.verification.smt.queries import decide
from tests.verification.framed_samples import FLIP, HERE, PREPARE, READ, TELEPORT

B, V, L = ("B", 0), ("V", 0), ("L", 0)


def statuses(gadget):
    return {proof.check: proof.status for proof in proofs.prove_gadget(gadget)}


@pytest.mark.claim(
    "def:gadget", kind="instance", scope="the action, the byproduct and the frames of four gadgets"
)
@pytest.mark.parametrize("gadget", [PREPARE, FLIP, TELEPORT, READ], ids=lambda g: g.name)
def test_framed_gadgets_are_proved(gadget):
    checks = ["contract", "rank", "fault-effects", "edem", "action", "frames"]
    assert statuses(gadget) == dict.fromkeys(checks, "proved")


def without_output_error(model, code):
    """B_F = B_B = 0, with V + S in place of V."""
    syndromes = len(code.stabilizers)
    folded = {(V, i): model.matrix([V], [i]) ^ model.matrix([B], [i])[:syndromes] for i in ("F", B)}
    kept = {ports: block for ports, block in model.blocks.items() if ports[0] != B}
    return replace(model, blocks=kept | folded)


def without_logical_error(model, code):
    rows = np.arange(model.outputs[B])[:, np.newaxis] < len(code.stabilizers)
    return replace(model, blocks=model.blocks | {(B, "F"): model.matrix([B], ["F"]) * rows})


@pytest.mark.parametrize("broken", [without_output_error, without_logical_error])
def test_a_model_with_only_the_right_sum_of_syndrome_and_error_is_refuted(broken, monkeypatch):
    extract = edem_ref.load("repetition:3").gadgets["extract"]
    assert statuses(extract)["edem"] == "proved"

    def model(raw, inputs, outputs):
        return broken(compressed_edem(raw, inputs, outputs), *outputs)

    monkeypatch.setattr(proofs, "compressed_edem", model)
    assert statuses(extract)["edem"] == "refuted"


def test_each_wrong_entry_of_a_framed_model_is_refuted():
    """Nothing in this gadget is random, so no other representative is right."""
    realization = "X_ERROR(0.1) 0\nMZZ(0.1) 0 1\nCX rec[-1] 0 rec[-1] 1\nM(0.1) 2"
    claims = {"action": "I 0\nM 1", "outcomes": ["m1"], "byproduct": {"X0": "m0"}}
    gadget = Gadget("g", realization, inputs=HERE, outputs=HERE, **claims)
    model = compressed_edem(framed_edem(gadget.lowered()), gadget.input_codes, gadget.output_codes)

    def status(edem):
        return decide(SandwichedRuns(gadget).flips(edem, compressed=True, frames=True)).status

    assert status(model) == "proved"
    for output, input in ((o, i) for o in ("O", B, V, L) for i in ("F", B, V, L)):
        for place in np.ndindex(model.outputs[output], model.inputs[input]):
            block = model.matrix([output], [input])
            block[place] ^= 1
            wrong = replace(model, blocks=model.blocks | {(output, input): block})
            assert status(wrong) == "refuted", (output, input, place)


@pytest.mark.parametrize(
    "gadget",
    [
        TELEPORT.replace(byproduct=None),
        TELEPORT.replace(byproduct={"X0": "m0 + 1"}),
        TELEPORT.replace(action="S 0"),
        FLIP.replace(realization="Z 0"),
        FLIP.replace(action="CX 0 1"),  # The realization has each of its flows, and one more.
        READ.replace(outcomes=["m0 + m1"]),
        Gadget("g", "M 0", action="MX 0", outcomes=["m0"]),
    ],
)
def test_a_false_action_is_refuted(gadget):
    found = statuses(gadget)
    assert (found["action"], found["frames"]) == ("refuted", "undecided")


@pytest.mark.parametrize(("realization", "status"), [("M 1", "proved"), ("CX 1 0", "refuted")])
def test_an_action_may_not_depend_on_a_gauge_qubit(realization, status):
    block = [Port(Code(2, [], [["X0", "Z0"]], gauge_qubits=1), [0, 1])]
    gadget = Gadget("g", realization, inputs=block, outputs=block, action="derive")
    assert statuses(gadget)["action"] == status


@pytest.mark.parametrize("term", ["v0.0", "v0.1", "v0.2", "m1", "1"])
def test_a_wrong_frame_map_is_refuted(term):
    read, teleport = READ.replace(), TELEPORT.replace()
    (outcome,), ((x, z),) = read.frame_map.outcomes, teleport.frame_map.frames
    vars(read)["frame_map"] = FrameMap((outcome + Parity.parse(term),), ())
    vars(teleport)["frame_map"] = FrameMap((), ((x, z + Parity.parse(term)),))
    assert statuses(read)["frames"] == statuses(teleport)["frames"] == "refuted"
