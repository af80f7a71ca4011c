"""A gadget that asks for its action to be derived."""

import tomllib

import pytest
import stim

import edem_ref
from edem_ref import ClaimError, Code, Gadget, InputError, Library, Port
from edem_ref.files.library_reader import parse_library
from edem_ref.files.library_writer import library_text
from tests.verification.framed_samples import READ, TELEPORT, memory

MOVE = TELEPORT.replace(action="derive", byproduct=None)
MEASURE = READ.replace(action="derive", outcomes="derive")


def test_the_derived_fields_are_those_that_were_asked_for():
    assert MOVE.derived_fields == {"action": "I 0", "byproduct": {"X0": "m0"}}
    assert MEASURE.derived_fields == {"action": "M 0", "outcomes": ["m0"], "byproduct": {}}
    assert READ.replace(action="derive").outcomes == READ.outcomes
    assert READ.derived_fields == {}


@pytest.mark.parametrize(
    ("byproduct", "action"), [({"X0": "m1 + 1"}, "X 0"), ({}, "XCX 0 1"), ({"X0": "m0"}, "I 0")]
)
def test_a_given_byproduct_is_kept_and_the_action_is_what_is_left(byproduct, action):
    gadget = MOVE.replace(byproduct=byproduct)
    assert gadget.derived_fields == {"action": action}
    assert gadget.replace(name="copy").byproduct == gadget.byproduct
    assert edem_ref.verify(gadget).ok


def test_a_copy_derives_again_unless_its_action_changes():
    flipped = MEASURE.replace(realization="X 0 1\nM 0 1")
    assert flipped.derived_fields["outcomes"] == ["m0 + 1"]
    for action in ("M !0", stim.Circuit("M !0"), None):
        fixed = flipped.replace(action=action)
        assert (fixed.derived, fixed.outcomes) == (frozenset(), flipped.outcomes)
    assert MOVE.replace(action="I 0").byproduct == TELEPORT.byproduct


def test_a_program_of_derived_gadgets_has_the_model_of_the_declared_ones():
    derived, declared = (edem_ref.compose(memory(g, repeat=3)) for g in (MOVE, TELEPORT))
    assert derived.to_stim() == declared.to_stim()


@pytest.mark.parametrize("suffix", ["toml", "json", "edem"])
def test_a_saved_library_still_asks_for_them(suffix, tmp_path):
    gadgets = [MOVE, MEASURE, MOVE.replace(name="forgetful", byproduct={})]
    edem_ref.save(Library(gadgets=gadgets), tmp_path / f"derived.{suffix}")
    loaded = edem_ref.load(tmp_path / f"derived.{suffix}").gadgets.values()
    assert [g.derived_fields for g in loaded] == [g.derived_fields for g in gadgets]


def test_a_derived_action_needs_format_2():
    for gadget, version in ((READ, 1), (READ.replace(action="derive"), 2)):
        assert tomllib.loads(library_text(Library(gadgets=[gadget])))["format"] == version


def test_a_false_code_is_reported_and_does_not_stop_the_gadget_from_being_built():
    block = [Port(Code(1, ["X", "Z"], name="bad"), [0])]
    gadget = Gadget("g", "M 0", inputs=block, action="derive", outcomes="derive")
    result = edem_ref.verify(parse_library(library_text(Library(gadgets=[gadget]))), smt=True)
    assert [check.subject for check in result.failures] == ["code bad"]
    with pytest.raises(ClaimError, match="not a stabilizer code"):
        gadget.outcomes  # noqa: B018


def test_too_many_logical_qubits_are_refused(monkeypatch):
    monkeypatch.setenv("EDEM_REF_MAX_DERIVED_QUBITS", "1")
    (problem,) = edem_ref.verify(MOVE.replace()).problems
    assert problem.status == "undecided"
    assert "have 2 logical qubits, and the limit is 1; declare its action" in problem.message


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ('outcomes = "derive"', "outcomes: outcomes are derived only with the action; set action"),
        ('action = "derive"\noutcomes = "all"', r"gadgets\.g\.outcomes: .*list"),
        ('action = "derive"\noutcomes = ["m0", 2]', r"gadgets\.g\.outcomes\[1\]: "),
        ('action = "derive"\noutcomes = ["m1"]', "the realization has 1 outcome"),
    ],
)
def test_bad_requests_are_refused_with_their_place(lines, message):
    with pytest.raises(InputError, match=message):
        parse_library(f'format = 2\n[gadgets.g]\nrealization = "M 0"\n{lines}')
