"""Distances that a library claims."""

import tomllib

import pytest

import edem_ref
from edem_ref.files.library_reader import parse_library
from edem_ref.files.library_writer import library_data, library_text
from edem_ref.report.verification_page import verification_page
from tests.samples import memory_circuit, refusal

LIBRARY = """
format = 2
codes.pair = {{ qubits = 2, stabilizers = ["ZZ"], logicals = [["XX", "Z_"]] }}

[gadgets.start]
outputs = [{{ code = "pair", qubits = [0, 1] }}]
realization = "R 0 1"
action = "R 0"

[gadgets.read]
inputs = [{{ code = "pair", qubits = [0, 1] }}]
realization = "M(0.1) 0 1"
action = "M 0"
outcomes = ["m0"]
distance = {}

[programs.memory]
calls = [{{ gadget = "start", outputs = ["a"] }}, {{ gadget = "read", inputs = ["a"], name = "z" }}]
observables = ["z.0"]
distance = {}
"""


def verdicts(target):
    return [check for check in edem_ref.verify(target).checks if check.name == "distance"]


@pytest.mark.parametrize(
    "claims, statuses",
    [((2, 2), "pass pass"), ((1, 3), "pass fail"), ((3, 2), "fail pass")],
)
def test_a_claim_is_that_no_error_is_lighter(claims, statuses):
    assert [c.status for c in verdicts(parse_library(LIBRARY.format(*claims)))] == statuses.split()


def test_a_false_claim_shows_the_faults_and_the_page_draws_them():
    library = parse_library(LIBRARY.format(2, 3))
    result = edem_ref.verify(library)
    (check,) = result.failures
    assert check.message == "3 is claimed, but there is a logical error of 2 faults"
    assert (
        check.witness["faults"][0]
        == "a flip of outcome 0 from M on line 1 in z (read): flips D0 L0"
    )
    assert "z: faults 1, 2</text>" in verification_page(library, result, name="pair")


def test_a_claim_is_not_passed_where_it_has_no_meaning():
    library = parse_library(LIBRARY.format(2, 2))
    read, memory = library.gadgets["read"], library.program()
    assert [c.status for c in verdicts(read.replace(realization="M 0 1"))] == ["warning"]
    assert [c.status for c in verdicts(read.replace(outcomes=["m0 + 1"]))] == ["skipped"]
    half = memory.replace(calls=memory.calls[1:], inputs=["a"])
    assert [c.status for c in verdicts(half)] == ["pass", "undecided"]


def test_a_claim_that_time_does_not_settle_is_undecided(monkeypatch):
    monkeypatch.setenv("EDEM_REF_MAX_DISTANCE_SECONDS", "0")
    program = edem_ref.cut(memory_circuit("color_code:memory_xyz", distance=7, rounds=2))
    (check,) = verdicts(program.replace(distance=4))
    assert check.status == "undecided" and "EDEM_REF_MAX_DISTANCE_SECONDS" in check.message


def test_claims_are_saved_in_format_2_and_a_certificate_leaves_them_aside():
    library = parse_library(LIBRARY.format(1, 2))
    again = parse_library(text := library_text(library))
    assert (again.gadgets["read"].distance, again.program().distance) == (1, 2)
    assert tomllib.loads(text)["format"] == 2
    edem_ref.confirm(library_data(library), edem_ref.certify(library))


def test_a_distance_is_a_positive_number():
    message = refusal(edem_ref.InputError, parse_library, LIBRARY.format(0, 2))
    assert "gadgets.read.distance: a distance must be a whole number, at least 1" in message
