"""Some detectors and syndromes are declared, and the rest is derived."""

import random

import pytest

import edem_ref
from edem_ref import Call, ClaimError, Code, Gadget, InputError, Library, Port, Program
from edem_ref.files.library_writer import library_data
from tests.samples import LIBRARIES

BLOCK = [Port(Code(3, ["ZZ_", "_ZZ"]), [0, 1, 2])]
TWICE = Gadget("twice", "MZZ(0.1) 0 1 1 2 0 1", inputs=BLOCK, outputs=BLOCK, action="I 0")


def texts(parities):
    return [str(parity) for parity in parities]


def test_what_is_declared_comes_first_and_stays():
    gadget = TWICE.replace(detectors=["m2 + v0.0"], syndromes=[["m0", "derive"]], partial=True)
    assert texts(gadget.contract.detectors) == ["m2 + v0.0", "m0 + v0.0", "m1 + v0.1"]
    assert texts(gadget.contract.syndromes[0]) == ["m0", "m1"]
    assert texts(TWICE.contract.syndromes[0]) == ["m2", "m1"]
    assert gadget.replace(name="copy").contract == gadget.contract
    assert edem_ref.verify(gadget, strict=True).ok


@pytest.mark.parametrize("path", LIBRARIES, ids=lambda path: path.stem)
def test_any_part_of_a_right_contract_is_completed(path):
    chance = random.Random(0).random
    for whole in edem_ref.load(path).gadgets.values():
        detectors = [parity for parity in whole.contract.detectors if chance() < 0.5]
        syndromes = [
            [p if chance() < 0.5 else "derive" for p in o] for o in whole.contract.syndromes
        ]
        part = whole.replace(detectors=detectors, syndromes=syndromes, partial=True)
        assert edem_ref.verify(part, strict=True).ok
        assert list(part.contract.detectors[: len(detectors)]) == detectors


@pytest.mark.parametrize(
    ("claims", "label"),
    [
        ({"detectors": ["m0 + m2", "m1"]}, "detectors[1]"),
        ({"detectors": ["m0 + m2 + 1"]}, "detectors[0]"),
        ({"syndromes": [["derive", "m0"]]}, "syndromes[0][1]"),
    ],
)
def test_a_false_part_is_named_and_not_repaired(claims, label):
    (failure,) = edem_ref.verify(TWICE.replace(**claims, partial=True)).failures
    assert failure.message.startswith(label)


@pytest.mark.parametrize(
    "false",
    [{"detectors": ["m1"]}, {"detectors": ["m0 + m2"] * 9}, {"syndromes": [["derive", "m0"]]}],
)
def test_a_certificate_answers_for_the_declared_part(false):
    gadget = TWICE.replace(detectors=["m0 + m2"], syndromes=[["m0", "derive"]], partial=True)
    data, witnesses = library_data(Library(gadgets=[gadget])), edem_ref.certify(gadget)
    assert edem_ref.confirm(data, witnesses)[1].status == "confirmed"
    data["gadgets"]["twice"] |= false
    with pytest.raises(ClaimError, match="differs from the part"):
        edem_ref.confirm(data, witnesses)


def test_without_the_key_nothing_more_is_derived():
    assert TWICE.replace(syndromes=[["m0", "m1"]]).contract.detectors == ()
    for claims in ({"detectors": ["m0 + m2"]}, {"syndromes": [["m0", "derive"]]}):
        with pytest.raises(InputError, match="partial = true"):
            TWICE.replace(**claims)
    with pytest.raises(InputError, match=r"syndromes\[0\]\[1\]: bad term 'm7'"):
        TWICE.replace(syndromes=[["derive", "m7"]], partial=True)


def test_coordinates_and_files(tmp_path):
    gadget = TWICE.replace(detectors=["m0 + m2"], coordinates=[[5]], partial=True)
    calls = [Call(Gadget("start", "R 0 1 2", outputs=BLOCK), [], ["a"]), Call(gadget, ["a"])]
    program = Program([*calls, Call(Gadget("end", "", inputs=BLOCK), ["a"])])
    edem_ref.save(program, tmp_path / "a.toml")
    copy = edem_ref.load(tmp_path / "a.toml")
    assert copy.gadgets["twice"].partial_contract == gadget.partial_contract
    for model in (copy.program().to_stim(), edem_ref.compose(program).to_stim()):
        assert model.get_detector_coordinates() == {0: [5], 1: [], 2: []}
    assert [library_data(Library(gadgets=[g]))["format"] for g in (TWICE, gadget)] == [1, 2]
