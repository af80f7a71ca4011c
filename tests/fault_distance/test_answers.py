"""The answer as its user reads it: the text, the JSON, and the notes of the clock."""

import time
from dataclasses import replace

import pytest
import stim

from edem_ref import Call, Gadget, InputError, Program, distance
from edem_ref.fault_distance.progress import Clock
from edem_ref.fault_distance.results import Bounds, Distance
from edem_ref.fault_distance.witness import PhysicalFault
from tests.samples import refusal

FAULTS = PhysicalFault(3, (1,), (0, 2)), PhysicalFault(5, (1,), (1, 2))
OPEN = Bounds("L0", 1, "this", "that", FAULTS)


@pytest.mark.parametrize(
    "lower, faults, summary, verdicts",
    [
        (None, 0, "no logical error, since this", [True, True, True]),
        (2, 0, "distance at least 2", [True, True, None]),
        (2, 2, "distance 2, exact", [True, True, False]),
        (1, 2, "distance at least 1 and at most 2", [True, None, False]),
    ],
)
def test_what_the_bounds_say(lower, faults, summary, verdicts):
    bounds = replace(OPEN, lower=lower, witness=FAULTS[:faults])
    assert bounds.summary == summary
    assert [bounds.at_least(d) for d in (1, 2, 3)] == verdicts


def test_the_whole_has_the_least_of_each_bound():
    safe = Bounds("L0", None, "it is safe", "none")
    weak = Bounds("L1", 1, "a weak proof", "none")
    light = Bounds("L2", 2, "a proof", "luck", FAULTS, {"a": 1, "b": 2})
    heavy = Bounds("L3", 3, "another proof", "work", FAULTS * 2)
    result = Distance.of("it", [safe, heavy, weak, light], Clock(1), ["one", "tw\x1bo"])
    assert str(result).splitlines() == [
        "it: distance at least 1 and at most 2",
        "  at least 1: a weak proof",
        "  at most 2: luck",
        "  L0: no logical error, since it is safe",
        "  L3: distance at least 3 and at most 4",
        "  L1: distance at least 1",
        "  L2: distance 2, exact",
        "With a repeated 1 time, b repeated 2 times, these 2 faults flip L0 L1 and no detector:",
        "  error 3 of the model: flips D1 L0 L2",
        "  error 5 of the model: flips D1 L1 L2",
        "Note: one.",
        "Note: tw\\x1bo.",
    ]


@pytest.mark.parametrize(
    "reasons, expected",
    [
        ([], ["it: no logical error, since there is no observable"]),
        (["a"], ["it: no logical error, since a"]),
        (["a", "a"], ["it: no logical error, since a", *["  L: no logical error, since a"] * 2]),
        (
            ["a", "b"],
            [
                "it: no logical error, since no observable has one",
                "  L: no logical error, since a",
                "  L: no logical error, since b",
            ],
        ),
    ],
)
def test_without_a_logical_error(reasons, expected):
    none = "no logical error was found"
    result = Distance.of("it", [Bounds("L", None, why, none) for why in reasons], Clock(1))
    assert str(result).splitlines() == expected
    assert (result.upper_by, result.calls_of_faults) == (none, [])
    message = "there is no witness, since no logical error is known"
    assert refusal(InputError, result.witness_text) == message


def test_an_undecided_answer_without_a_witness():
    result = Distance.of("it", [Bounds("L0 (a)", 2, "this", "none")], Clock(1), (), "it is long")
    assert str(result).splitlines() == [
        "it: undecided, since it is long",
        "  at least 2: this",
        "  none",
        "  L0 (a): distance at least 2",
    ]


def test_only_the_first_observables_are_printed():
    one = Bounds("L", 2, "this", "none")
    assert str(Distance.of("it", [one] * 32, Clock(1))).count("\n") == 34
    lines = str(Distance.of("it", [one] * 34, Clock(1))).splitlines()
    assert lines[35:] == ["  and 2 more observables, which the JSON lists"]


def test_the_answer_for_a_model():
    result = distance(stim.DetectorErrorModel("error(0) L0\nerror(0.1) D4\nerror(0.1) L0"))
    assert str(result).splitlines() == [
        "the model: distance 1, exact",
        "  at least 1: an error has at least one fault",
        "  at most 1: a shortest cycle",
        "This fault flips L0 and no detector:",
        "  error 2 of the model: flips L0",
    ]
    assert result.to_stim() == stim.DetectorErrorModel("error(1) L0")
    assert (result.program, result.calls_of_faults) == (None, [])
    assert OPEN.witness_text() == "error(1) D1 L0 L2\nerror(1) D1 L1 L2\n"


def test_the_json():
    bounds = replace(OPEN, witness=FAULTS[:1], repetitions={"a": 2})
    fault = dict.fromkeys(["call", "position", "gadget", "line", "instruction", "outcome"])
    fault |= {"number": 3, "detectors": [1], "observables": [0, 2]}
    fault |= {"iterations": [], "tag": "", "pauli": "", "qubits": []}
    own = {"name": "L0", "lower": 1, "upper": 1, "exact": True, "repetitions": {"a": 2}}
    own |= {"lower_by": "this", "upper_by": "that", "witness": [fault]}
    assert Distance.of("it", [bounds], Clock(1), ["note"], "why").to_data() == own | {
        "format": 1,
        "name": "it",
        "observables": [own],
        "notes": ["note"],
        "undecided": "why",
        "interrupted": False,
        "vacuous": False,
    }


def test_the_calls_that_have_the_faults():
    tick = Gadget("tick", "TICK")
    noisy = Gadget("noisy", "M(0.1) 0", outcomes=["m0"], detectors=[])
    inner = Program([Call(tick, repeat=2)], name="inner")
    calls = [Call(tick, repeat=2), Call(inner, repeat=3), Call(noisy, name="z")]
    result = distance(Program(calls, observables=["z.0"]))
    assert (result.witness[0].position, result.calls_of_faults) == (8, [2])
    everywhere = tuple(replace(FAULTS[0], position=i) for i in range(9))
    assert replace(result, witness=everywhere).calls_of_faults == [0, 0, 1, 1, 1, 1, 1, 1, 2]


def test_the_clock_says_why_a_search_ended_early(monkeypatch):
    monkeypatch.setattr(time, "monotonic", iter([10, 12.5, 13]).__next__)
    clock = Clock(2.5)
    assert (clock.notes, clock.stop(), clock.notes) == ([], False, [])
    assert clock.stop()
    assert Distance.of("it", [OPEN], clock, ["a"]).notes == (
        "a",
        "the search stopped at its limit of 2.5 s",
    )
    assert Distance.of("it", [replace(OPEN, lower=2)], clock).notes == ()
