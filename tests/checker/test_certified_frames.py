"""Certificates of byproducts, frames and derived actions, and forgeries of them."""

from functools import cache

import pytest

from edem_ref import ClaimError, ConditionalPauli, Gadget, InputError, Library, Program
from edem_ref.checker.claims import confirm
from edem_ref.files.library_writer import library_data
from edem_ref.programs.calls import Call
from edem_ref.verification.certificate import certify
from tests.checker.certificate_samples import accepted, changed, data_of, places
from tests.verification.framed_samples import FLIP, PREPARE, READ, TELEPORT

GADGETS = [
    PREPARE,
    FLIP,
    TELEPORT,
    READ,
    TELEPORT.replace(name="move", action="derive", byproduct=None),
    READ.replace(name="measure", action="derive", outcomes="derive"),
]


@cache
def framed():
    return data_of(*GADGETS), certify(Library(gadgets=GADGETS))


def test_they_are_confirmed_and_the_statements_say_what_of():
    statements = confirm(*framed())
    texts = {s.subject: s.text for s in statements if s.text.startswith("action")}
    assert {s.status for s in statements if s.subject != "library"} == {"confirmed"}
    assert "equals it up to the byproduct" in texts["gadget teleport"]
    assert "equals the certificate's up to the byproduct" in texts["gadget move"]
    assert all("also on other syndromes and frames" in text for text in texts.values())


def test_only_a_library_in_which_frames_can_arise_needs_format_2():
    calls = [ConditionalPauli("X0", "a"), Call(READ, ["a"])]
    library = Library(programs=[Program(calls, inputs=["a"])])
    assert [certify(target)["format"] for target in (READ, FLIP, library)] == [1, 2, 2]
    assert accepted(library_data(library), certify(library))


def test_a_certificate_of_format_1_says_nothing_of_frames():
    old = changed(certify(FLIP), ("gadgets", "flip", "frames")) | {"format": 1}
    assert not any("other syndromes" in s.text for s in confirm(data_of(FLIP), old))


@pytest.mark.parametrize(
    "byproduct",
    [None, {}, {"Z0": "m0"}, {"Y0": "m0"}, {"X0": "m0 + 1"}, {"X0": "m0 + m1"}, {"X0": "v0.0"}],
)
def test_a_false_byproduct_is_refused_in_the_library_and_in_the_certificate(byproduct):
    data, certificate = framed()
    assert not accepted(changed(data, ("gadgets", "teleport", "byproduct"), byproduct), certificate)
    path = "gadgets", "move", "derived", "byproduct"
    assert not accepted(data, changed(certificate, path, byproduct))


@pytest.mark.parametrize(
    ("gadget", "key", "value"),
    [
        ("move", "action", "X 0"),
        ("move", "action", "CX 0 1"),
        ("move", "action", "derive"),
        ("move", "outcomes", []),  # The library gives these itself.
        ("measure", "outcomes", ["m0 + 1"]),
        ("measure", "action", "MX 0"),
    ],
)
def test_false_derived_claims_are_refused(gadget, key, value):
    data, certificate = framed()
    assert not accepted(data, changed(certificate, ("gadgets", gadget, "derived", key), value))


def test_a_certificate_cannot_replace_a_declared_action():
    data, certificate = framed()
    data = changed(data, ("gadgets", "move", "action"), "H 0")
    with pytest.raises(ClaimError, match=r"move\.derived: .* must not give it"):
        confirm(data, certificate)


def test_each_change_to_the_corrections_is_refused():
    data, certificate = framed()
    tried = 0
    for path, value in places(certificate):
        # On the state that `prepare` leaves, a logical Z does nothing.
        if "frames" in path and path[1] != "prepare":
            assert not accepted(data, changed(certificate, path)), path
            for term in ("v0.0", "lx0", "lz0", "1", "m0") if isinstance(value, str) else ():
                assert not accepted(data, changed(certificate, path, f"{value} + {term}")), path
                tried += 1
    assert tried == 5 * 8


@pytest.mark.parametrize(
    "action",
    [
        "X_ERROR(0.1) 0\nM 0",
        "M(0.1) 0",
        "REPEAT 2 {\nE(0.5) X0\n}\nM 0",
        "M 0\nHERALDED_ERASE(0.1) 0",
        "CX sweep[0] 0\nM 0",
        "M 0\nDETECTOR rec[-1]",
    ],
)
def test_an_action_with_noise_or_a_classical_input_is_refused(action):
    noisy = changed(data_of(READ), ("gadgets", "read", "action"), action)
    with pytest.raises(InputError, match=r"an action (is noiseless|takes no|has no)"):
        confirm(noisy, certify(READ))


def test_a_statement_says_that_it_needs_the_sweep_bits_to_be_zero():
    gadget = Gadget("g", "CX sweep[0] 0\nM 0", detectors=["m0"])
    assert confirm(data_of(gadget), certify(gadget))[0].text.endswith("every sweep bit is 0")
