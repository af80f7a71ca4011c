"""What a release offered is still there. The records in tests/stored/ are never rewritten."""

import json
from pathlib import Path

import pytest

from tests.project.released_interface import breaks, interface

RECORDS = sorted((Path(__file__).parents[1] / "stored" / "interfaces").glob("*.json"))
RELEASED = {"f": [["a", True, None], ["b", True, "1"]]}


def test_every_release_is_still_served():
    assert RECORDS
    for record in RECORDS:
        assert list(breaks(json.loads(record.read_text())["names"], interface())) == []


@pytest.mark.parametrize(
    ("current", "problem"),
    [
        ({}, "f is gone"),
        ({"f": [["a", True, None], ["b", True, "2"]]}, "f: b is gone, or has another default"),
        ({"f": [["a", True, None], ["b", False, "1"]]}, "f: the positions have changed"),
        ({"f": [*RELEASED["f"], ["c", False, None]]}, "f: c is new and required"),
    ],
)
def test_a_break_is_found(current, problem):
    assert list(breaks(RELEASED, current)) == [problem]


def test_an_addition_is_no_break():
    current = {"f": [["a", True, "0"], ["b", True, "1"], ["c", True, "2"]], "g": []}
    assert list(breaks(RELEASED, current)) == []
