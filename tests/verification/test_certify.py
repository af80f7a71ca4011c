"""The certificates that `certify` writes for small gadgets, and when it writes none."""

import tomllib

import pytest

import edem_ref
from edem_ref import ClaimError, Code, ConditionalPauli, Gadget, Library, Port, Program, certify
from edem_ref.errors import LimitError
from edem_ref.files.library_writer import library_data
from edem_ref.oracle.generators.choices import Choices
from edem_ref.oracle.generators.codes import random_code
from edem_ref.oracle.generators.gadgets import random_gadget
from tests.samples import refusal
from tests.verification.framed_samples import FLIP, HERE, PAIR, READ, TELEPORT, memory

TRIANGLE = Code(3, ["ZZ_", "_ZZ", "Z_Z"], name="triangle")
TWO = Code(3, ["ZZZ"], name="two")
GAUGED = Code(4, ["ZZZZ"], [["XX__", "Z___"]], gauge_qubits=2, name="gauged")
BLOCKS = [Port(TRIANGLE, [0, 1, 2]), Port(TWO, [3, 4, 5]), Port(TRIANGLE, [6, 7, 8])]


def derived(realization, inputs, outputs):
    fields = {"action": "derive", "outcomes": "derive"}
    return Gadget("g", realization, inputs=inputs, outputs=outputs, **fields)


def statuses(target):
    library = Library(gadgets=[target])
    statements = edem_ref.confirm(library_data(library), certify(library))
    return {s.text.split(":")[0]: s.status for s in statements if s.subject.startswith("gadget")}


@pytest.mark.parametrize(
    "gadget",
    [
        TELEPORT,
        READ.replace(action="M 0 0", outcomes=["m0", "m1"]),
        derived("MZZ 0 1\nCX 0 6 1 7 2 8\nS 3\nX 7\nSWAP 3 5", BLOCKS, BLOCKS[::-1]),
        derived("M 0 1 2 7\nRX 9\nCZ 9 4\nM 9", BLOCKS, BLOCKS[1:]),
        derived("M 0\nH 4", [Port(GAUGED, range(4))], []),
        derived("MXX 1 2", *[[Port(GAUGED, range(4))]] * 2).replace(action="I 0", outcomes=[]),
    ],
)
def test_the_checker_confirms_all_claims(gadget):
    assert statuses(gadget) == dict.fromkeys(["determinism", "rank", "action"], "confirmed")


def test_what_cannot_be_shown_is_left_out():
    lacking = Gadget("g", "M 0 1", inputs=HERE, detectors=[])
    assert statuses(lacking)["rank"] == "unconfirmed"
    assert certify(lacking)["gadgets"] == {"g": {}}
    circuit = "OBSERVABLE_INCLUDE(0) Z0\nM 2"
    peek = Gadget("g", circuit, inputs=HERE, action="M 0", outcomes=["m0"], detectors=["m0"])
    assert certify(peek)["gadgets"] == {
        "g": {"rank": {"logical": [], "basis": [[0]], "random": ["v0.0"]}}
    }


def test_format_2_is_written_only_where_a_frame_or_a_gauge_qubit_can_arise():
    steered = Program([ConditionalPauli("X0", "a"), *memory().calls[1:]], inputs=["a"])
    assert [certify(target)["format"] for target in (PAIR, READ)] == [1, 1]
    for target in (FLIP, READ.replace(action="derive"), steered, GAUGED):
        assert certify(target)["format"] == 2


def test_frames_are_written_in_the_terms_of_the_input():
    assert certify(FLIP)["gadgets"]["flip"]["frames"] == {"outcomes": [], "outputs": ["lx0", "lz0"]}
    frames = certify(Library(gadgets=[FLIP, READ]))["gadgets"]["read"]["frames"]
    assert frames == {"outcomes": ["v0.0 + lx0"], "outputs": []}
    assert "frames" not in certify(READ)["gadgets"]["read"]


def test_a_code_that_no_gadget_uses_is_certified():
    assert certify(TRIANGLE)["codes"] == {
        "triangle": {
            "logicals": [["X0*X1*X2", "Z0"]],
            "basis": [[0], [1]],
            "relations": [[0, 1, 2]],
        }
    }


def test_a_false_or_unchecked_gadget_gets_no_certificate():
    assert refusal(ClaimError, certify, FLIP.replace(action="X 0")).startswith(
        "no certificate for gadget flip: the action has "
    )
    assert refusal(LimitError, certify, Gadget("g", "REPEAT 999999999 {\nH 0\n}")).startswith(
        "no certificate for gadget g: the remaining checks were not made"
    )


def test_a_gadget_that_a_file_renames_is_certified_under_its_name_in_the_file(tmp_path):
    program = memory(FLIP).replace(name="flip")
    edem_ref.save(program, path := tmp_path / "a.toml")
    contents = tomllib.loads(path.read_text(encoding="utf-8"))
    assert "gadgets.flip" in refusal(ClaimError, edem_ref.confirm, contents, certify(program))
    statements = edem_ref.confirm(contents, certify(edem_ref.load(path)))
    assert {s.status for s in statements if s.subject == "gadget flip_2"} == {"confirmed"}


def test_the_hints_of_a_teleportation():
    hints = certify(TELEPORT)["gadgets"]["teleport"]["action"]
    assert hints["flows"] == ["x0 + x0'", "z0 + z0'"]
    idle = Gadget("g", "", inputs=[Port(GAUGED, range(4))], action="")
    hints = certify(idle)["gadgets"]["g"]["action"]
    assert hints["random_in_realization"] == ["x0", "z0", "gx0", "gz0", "gx1", "gz1"]


def test_a_logical_outcome_that_the_syndromes_decide_is_a_hint_and_a_bare_relation_is_none():
    read = Gadget("g", "M 0 1 2", inputs=BLOCKS[:1], outcomes=["m1 + m2"])
    assert certify(read)["gadgets"]["g"]["rank"]["logical"] == ["v0.1 + o0"]


def test_the_output_syndromes_count_towards_the_rank():
    lacking = FLIP.replace(realization="MZZ 0 1", action=None, syndromes=[["m0"]])
    assert certify(lacking)["gadgets"] == {"flip": {}}


@pytest.mark.parametrize("seed", range(6))
def test_the_checker_confirms_random_gadgets(seed):
    choices = Choices.seeded("certify", seed)
    blocks = [random_code(choices, 4, name) for name in "ab"]
    gadget = random_gadget(choices, blocks, blocks[: seed % 3])
    assert set(statuses(gadget).values()) == {"confirmed"}


@pytest.mark.parametrize("qubits", [(0, 1), (0, 9), (3, 12), (8, 7)])
def test_obstacles_are_ordered_as_the_checker_meets_them(qubits):
    first, second = qubits
    spare = " ".join(map(str, range(14)))
    circuit = f"RX {spare}\nMZZ {first} {second}\nM {first} {second}\nMZZ 14 {first}\nM 14"
    gadget = Gadget("g", circuit, inputs=[Port(Code(1), [14])], action="")
    assert statuses(gadget.replace(action="derive", outcomes="derive"))["rank"] == "confirmed"


def test_an_obstacle_on_the_input_is_told_from_one_in_the_circuit():
    gadget = Gadget("g", "MX 0 1", inputs=[Port(Code(1), [0])])
    assert statuses(gadget)["rank"] == "confirmed"
