"""Which engine follows the faults, what it refuses, and what it does not need."""

import sys

import pytest

from edem_ref import Call, ClaimError, Code, Gadget, Library, LimitError, Program, edem
from edem_ref.dense.call_blocks import call_blocks
from edem_ref.windows import chain_span, program_span, span_bound
from edem_ref.windows.facts import program_facts
from edem_ref.windows.span import ProgramSpan
from tests.windows.one_qubit_blocks import BARE, READ, SOURCE, WAIT, gadget

ALONE = Gadget("alone", "M(0.1) 0", detectors=["m0"], outcomes=["m0"])
# It never resets its qubit, so each later call sees a fault.
WATCH = gadget("watch", "M 0\nX_ERROR(0.1) 0", [BARE], [BARE], ["m0"])


@pytest.fixture
def fast(monkeypatch):
    monkeypatch.setattr("edem_ref.engines._SMALL_CALLS", -1)


@pytest.fixture
def one_entry(fast, monkeypatch):
    """The gadgets are analysed first, since that has the same limit."""
    span_bound([ALONE, WATCH])
    monkeypatch.setenv("EDEM_REF_MAX_FLAT_ENTRIES", "1")


def watched(repeat):
    return Program([Call(WATCH, ["a"], repeat=repeat)], inputs=["a"], outputs=["a"])


def test_small_gadgets_need_no_compiled_code(monkeypatch):
    monkeypatch.setattr("edem_ref.fast.loaded", False)
    monkeypatch.setitem(sys.modules, "edem_ref.fast.analysis", None)
    assert (chain_span(WAIT).span, span_bound([SOURCE, READ]).span) == (0, 1)
    assert program_span(watched(3)).span == 2


def test_the_fast_engine_passes_over_logical_outcomes_and_faults_that_reach_nothing(fast):
    text = "M(0.1) 1\nZ_ERROR(0.1) 0\nX_ERROR(0.1) 0"
    bound = span_bound([gadget("source", text, [], [BARE], outcomes=["m0"]), READ])
    assert (bound.span, bound.witness.fault) == (1, 2)


def test_the_fast_engine_tells_calls_of_one_gadget_apart(fast):
    sources = {block: Call(SOURCE, [], [block]) for block in "abc"}
    calls = [sources["a"], sources["b"], Call(READ, ["b"]), sources["c"], Call(READ, ["c"])]
    assert program_span(Program([*calls, Call(READ, ["a"])])) == ProgramSpan(1, 5, 3, (3, 4))


def test_a_sixteenth_of_the_entries_that_are_followed_counts_towards_the_limit(one_entry):
    assert program_span(Program([Call(ALONE, repeat=31)])) == ProgramSpan(0, 0, 31, (30, 30))
    with pytest.raises(LimitError, match="at least 2 matrix"):
        program_span(Program([Call(ALONE, repeat=32)]))


def test_a_refusal_does_not_wait_for_the_first_call(one_entry):
    # The last 8 calls have 8 detectors, and the errors between them flip 7 + 6 + ... + 1.
    with pytest.raises(LimitError, match="at least 2 matrix"):
        program_span(watched(256 + 8))


def test_logical_outcomes_do_not_count_as_observables_for_a_span(monkeypatch):
    program = Program([Call(ALONE, repeat=3)])
    monkeypatch.setenv("EDEM_REF_MAX_OBSERVABLES", "2")
    assert program_span(program).blocks == 3


def test_a_long_loop_in_an_inner_program_is_shortened_too():
    outer = Program([Call(watched(2000), ["a"])], inputs=["a"], outputs=["a"])
    (fact,) = program_facts(Library(programs=[outer]))
    assert fact.text.startswith("63, bandwidth 63: ")


def test_a_bounded_span_has_its_witness_even_if_the_syndromes_take_long_to_repeat():
    code, syndromes = Code(1, ["Z"] * 5), [["v0.1", "v0.2", "v0.3", "v0.4", "v0.0 + v0.2"]]
    text = "MR 0\nX_ERROR(0.1) 0"
    register = gadget("register", text, [code], [code], ["v0.0", "m0"], syndromes=syndromes)
    bound = chain_span(register)
    assert (bound.span, bound.witness.detector) == (1, 1)


def test_the_blocks_by_call_are_given_even_for_gadgets_that_cannot_be_compressed():
    # The code is declared wrongly: its stabilizer X flips the detector.
    wrong = [Code(1, ["X"])]
    source = gadget("source", "R 0\nX_ERROR(0.1) 0", [], wrong)
    program = Program(
        [Call(source, [], ["a"]), Call(gadget("read", "M 0", wrong, [], ["m0"]), ["a"])]
    )
    with pytest.raises(ClaimError, match="compressing"):
        edem(program)
    assert list(call_blocks(program)) == [(1, 0)]
