"""Spans: faults that are seen late or for ever, and the words in which they are reported."""

import numpy as np
import pytest

from edem_ref import (
    Call,
    Code,
    ConditionalPauli,
    Gadget,
    InputError,
    Library,
    LimitError,
    Port,
    Program,
    edem,
    load,
)
from edem_ref.core.spans import distances, has_chain_span
from edem_ref.dense.call_blocks import call_blocks
from edem_ref.programs.unrolling import unroll
from edem_ref.windows import chain_span, program_span, span_bound
from edem_ref.windows.bounds import makes_chain
from edem_ref.windows.facts import span_facts
from edem_ref.windows.span import ProgramSpan

claim = pytest.mark.claim
REPETITION = load("repetition:3")


@pytest.fixture(autouse=True, params=["dense", "fast"])
def engine(request, monkeypatch):
    """Small gadgets take the dense engine, unless none counts as small."""
    monkeypatch.setattr("edem_ref.fast.loaded", False)
    if request.param == "fast":
        monkeypatch.setattr("edem_ref.engines._SMALL_CALLS", -1)


def delay_line(length, ring=False):
    """Each call reads qubit 0 and moves the others along. A fault enters at the far end."""
    block = [Port(Code(length, [f"Z{q}" for q in range(length)]), range(length))]
    swaps = "".join(f"SWAP {q} {q + 1}\n" for q in range(length - 1))
    text = f"{'M' if ring else 'MR'} 0\n{swaps}X_ERROR(0.1) {length - 1}"
    # In the ring, each virtual syndrome is passed on unchanged, so the fault is seen for ever.
    syndromes = [*(f"v0.{q}" for q in range(1, length)), "v0.0" if ring else "0"]
    return Gadget(
        "delay", text, inputs=block, outputs=block, detectors=["m0 + v0.0"], syndromes=[syndromes]
    )


@claim(
    "lem:detector-span-chain",
    kind="example",
    scope="delay lines and rings of up to 12 qubits, whose first blocks are all zero",
)
@pytest.mark.parametrize("length", [1, 3, 12])
def test_a_late_detector_is_not_missed(length):
    line, ring = delay_line(length), delay_line(length, ring=True)
    assert (chain_span(line).span, chain_span(ring).span) == (length, None)
    for compressed in (False, True):
        g, endless = (edem(gadget, compressed=compressed) for gadget in (line, ring))
        for w in range(length + 3):
            assert has_chain_span(g, w) == (w >= length)
            assert not has_chain_span(endless, w)


def test_only_a_gadget_that_gives_its_codes_back_has_a_chain_span():
    with pytest.raises(InputError, match=r"^only a gadget that gives back the .* makes a chain$"):
        has_chain_span(edem(load("repetition:3").gadgets["measure_z"]), 1)


@pytest.mark.parametrize(
    ("length", "route"),
    [(5, " -> ".join(["delay"] * 6)), (6, "delay -> delay -> delay -> ... -> delay -> delay")],
)
def test_a_witness_names_its_fault_its_detector_and_its_route(length, route):
    assert str(chain_span(delay_line(length)).witness) == (
        f"fault 0 of 'delay' (X{length - 1} on line {length + 1}) flips detector 0 of 'delay' "
        f"(m0 + v0.0) {length} calls later, along {route}"
    )


def test_a_witness_can_be_a_flipped_outcome_in_another_gadget():
    block = [Port(Code(1, ["Z"]), [0])]
    prepare = Gadget("prepare", "H 0\nM(0.1) 0", outputs=block, detectors=[], syndromes=[["m0"]])
    read = Gadget("read", "M 0 0", inputs=block, detectors=["m0 + m1", "m0 + v0.0"])
    assert str(span_bound([prepare, read]).witness) == (
        "fault 0 of 'prepare' (a flip of m0 on line 2) flips detector 1 of 'read' (m0 + v0.0) "
        "1 call later, along prepare -> read"
    )


def test_the_facts_of_a_library_in_words():
    gadgets = [REPETITION.gadgets[name] for name in ("extract", "cnot")]
    programs = [REPETITION.program("cnot", rounds=1)]
    facts = span_facts(Library(gadgets=gadgets, programs=programs, name="mine"))
    assert facts == [
        ("gadget", "extract", 1, "1 when repeated: a fault flips detectors at most 1 call later"),
        (
            "instruction set",
            "mine",
            2,
            "at most 2 for programs over these gadgets: a fault flips detectors at most 2 calls "
            "later, provided that no block passes through two calls in a row that have no "
            "detectors",
        ),
        (
            "program",
            programs[0].name,
            2,
            "2, bandwidth 4: a fault flips detectors at most 2 calls later along the wires, and at "
            "most 4 later in program order",
        ),
    ]


def test_the_facts_of_no_span_and_of_an_endless_one():
    alone = Gadget("alone", "M(0.1) 0", detectors=["m0"])
    assert [fact.text for fact in span_facts(Library(programs=[Program([Call(alone)])]))] == [
        "at most 0 for programs over these gadgets: a fault flips only detectors of its own call",
        "0, bandwidth 0: a fault flips only detectors of its own call",
    ]
    ring = delay_line(1, ring=True)
    *_, fact = span_facts(Library(gadgets=[ring, REPETITION.gadgets["cnot"]]))
    assert fact.text.startswith("no bound for programs over these gadgets: fault 0 of 'delay'")
    assert fact.text.endswith(
        "; with more calls it reaches ever further, even if no block passes through two calls in a "
        "row that have no detectors"
    )


def test_only_outer_programs_get_a_fact_and_a_thousand_calls_are_measured_in_full():
    block = {"inputs": ["a"], "outputs": ["a"]}
    inner = Program([Call(delay_line(2), ["a"], repeat=40)], **block, name="inner")

    def facts(repeat):
        outer = Program([Call(inner, ["a"], repeat=repeat)], **block, name="outer")
        return [fact for fact in span_facts(Library(programs=[outer])) if fact.kind == "program"]

    assert [(fact.name, fact.span) for fact in facts(25)] == [("outer", 2)]
    assert "repeats cut to 16," in facts(26)[0].text


def test_distances_are_those_of_the_shortest_paths():
    cnot, extract = (REPETITION.gadgets[name] for name in ("cnot", "extract"))
    for slow in "ab":
        calls = [Call(cnot, ["a", "b"]), Call(extract, [slow]), Call(cnot, ["a", "b"])]
        program = Program([*calls, Call(extract, ["a"])], inputs=["a", "b"], outputs=["a", "b"])
        assert distances(unroll(program.lowered)) == {
            **{(t, t): 0 for t in range(4)},
            **{(1, 0): 1, (2, 0): 1, (2, 1): 1, (3, 0): 2, (3, 1): 2, (3, 2): 1},
        }


def test_the_blocks_by_call_make_up_the_model():
    program = REPETITION.program(rounds=2)
    model, blocks = edem(program, compressed=False), call_blocks(program)
    gadgets = [site.gadget for site in unroll(program.lowered).sites]
    heights = [*(g.num_detectors for g in gadgets), len(model.O_F)]
    widths = [len(g.physical_circuit().faults) for g in gadgets]
    grid = [
        [blocks.get((t, s), np.zeros((height, width))) for s, width in enumerate(widths)]
        for t, height in enumerate(heights)
    ]
    assert np.array_equal(np.block(grid), np.vstack([model.D_F, model.O_F]))
    assert all(block.any() for block in blocks.values())


def test_a_program_span_counts_its_blocks_and_names_a_farthest_pair():
    program = Program([Call(delay_line(3), ["a"], repeat=5)], inputs=["a"], outputs=["a"])
    assert program_span(program) == ProgramSpan(span=3, bandwidth=3, blocks=2, farthest=(1, 4))
    assert program_span(Program([])) == ProgramSpan(0, 0, 0, None)


def test_a_call_without_detectors_may_stand_between_any_two_that_have_some():
    line = delay_line(3)
    idle = line.replace(realization="", detectors=[], syndromes=[["v0.0", "v0.1", "v0.2"]])
    assert [span_bound([line, idle], unmeasuring=n).span for n in range(3)] == [3, 6, 9]
    assert span_bound([line, idle]).span == 6


def test_only_a_gadget_with_the_same_blocks_on_both_sides_makes_a_chain():
    chains = {name for name, gadget in REPETITION.gadgets.items() if makes_chain(gadget)}
    assert {"extract", "cnot"} <= chains and not {"prepare_z", "measure_z"} & chains
    assert not makes_chain(Gadget("alone", "M 0"))


def test_every_outer_program_gets_its_fact_even_if_its_observables_name_a_late_round():
    read = Gadget("read", "M(0.1) 0", outcomes=["m0"], detectors=["m0"])
    inner = Program([Call(delay_line(1), ["a"])], inputs=["a"], outputs=["a"], name="inner")
    outer = Program([Call(inner, ["a"])], inputs=["a"], outputs=["a"], name="outer")
    late = Program([Call(read, name="r", repeat=5000)], observables=["r[4000].0"], name="late")
    flat = Program([Call(read)] * 1001, name="flat")
    facts = span_facts(Library(programs=[inner, outer, late, flat]))
    assert [fact.name for fact in facts if fact.kind == "program"] == ["outer", "late", "flat"]


def test_the_bound_of_a_library_covers_its_conditional_paulis():
    extract = Call(REPETITION.gadgets["extract"], ["a"])
    program = Program([extract, ConditionalPauli("X0", "a"), extract], inputs=["a"], outputs=["a"])
    chain, bound, exact = span_facts(Library(programs=[program]))
    assert (chain.span, bound.span, exact.span) == (1, 2, 2)
    assert "provided that no block passes through two calls in a row" in bound.text


@pytest.mark.parametrize("in_a_program", [False, True])
def test_a_long_program_is_shortened_whatever_its_conditions_name(in_a_program):
    read = Gadget("read", "M 0", outcomes=["m0"], detectors=[])
    calls = [
        Call(Program([Call(read)]) if in_a_program else read, name="r", repeat=2000),
        ConditionalPauli("X0", "a", when="r[1500].0"),
        Call(REPETITION.gadgets["extract"], ["a"], repeat=2),
    ]
    program = Program(calls, inputs=["a"], outputs=["a"], name="long")
    (fact,) = (fact for fact in span_facts(Library(programs=[program])) if fact.name == "long")
    assert fact.text.startswith("1, bandwidth 1: ") and "repeats cut to 64," in fact.text


def test_following_faults_without_end_is_refused(monkeypatch):
    monkeypatch.setenv("EDEM_REF_MAX_FLAT_ENTRIES", "1000")
    monkeypatch.setattr("edem_ref.engines._SMALL_CALLS", -1)
    ring = Program([Call(delay_line(1, True), ["a"], repeat=300)], inputs=["a"], outputs=["a"])
    with pytest.raises(LimitError, match=r"^following the faults takes at least 5,625 matrix"):
        program_span(ring)


def test_the_blocks_by_call_need_no_consent_to_disjoint_noise():
    erase = Gadget("erase", "HERALDED_ERASE(0.1) 0", detectors=["m0"])
    assert list(call_blocks(Program([Call(erase)]))) == [(0, 0)]
