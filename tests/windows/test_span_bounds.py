"""Bounds on the span, for gadgets so small that each fault can be followed by hand.

The spans follow from the contracts as they are declared, so these need not be correct.
"""

import pytest
import stim

from edem_ref import Call, Code, Gadget, Port, Program
from edem_ref.windows import chain_span, program_span, span, span_bound
from edem_ref.windows.bounds import Bound, is_unmeasuring, makes_chain
from tests.windows.one_qubit_blocks import BARE, CHECKED, READ, SOURCE, WAIT, gadget


def route(bound):
    return [gadget.name for gadget in bound.witness.path]


def test_a_span_can_be_as_long_as_the_wire_has_bits():
    # The X becomes a Z in the next call, and the call after that reads the Z.
    hop = Gadget(
        "hop",
        "RX 1\nCZ 0 1\nMX 0\nX_ERROR(0.1) 1",
        inputs=[Port(BARE, [0])],
        outputs=[Port(BARE, [1])],
        detectors=["m0"],
    )
    assert chain_span(hop).span == 2


@pytest.mark.parametrize(("pauli", "seen_at"), [("X", (1, 2)), ("Y", (1, 3)), ("Z", (2, 3))])
def test_a_fault_that_is_seen_in_two_of_every_three_calls_has_no_bound(pauli, seen_at):
    turn = gadget("turn", f"M 0\nC_XYZ 0\n{pauli}_ERROR(0.1) 0", [BARE], [BARE], ["m0"])
    bound = chain_span(turn)
    assert (bound.span, len(bound.witness.path) - 1) == (None, seen_at[-1])


def test_the_witness_of_a_long_period_is_short():
    # The five virtual syndromes are a shift register with the period 31, on a wire of 7 bits.
    code, syndromes = Code(1, ["Z"] * 5), [["v0.1", "v0.2", "v0.3", "v0.4", "v0.0 + v0.2 + m0"]]
    register = gadget("register", "MR(0.1) 0", [code], [code], ["v0.0"], syndromes=syndromes)
    bound = chain_span(register)
    # Its terms are 0 0 0 0 1 0 0 1, and a flip beyond the seventh shows that they never end.
    assert (bound.span, len(bound.witness.path) - 1) == (None, 8)


def test_without_faults_or_without_wires_nothing_is_reached():
    quiet = gadget("quiet", "M 0", [BARE], [BARE], ["m0"])
    assert chain_span(quiet) == span_bound([SOURCE]) == span_bound([]) == Bound(0, None)


def test_only_calls_between_two_wires_count_as_unmeasuring():
    discard = gadget("discard", "M 0", [BARE], [])
    assert [is_unmeasuring(g) for g in (SOURCE, WAIT, READ, discard)] == [False, True, False, False]
    assert span_bound([SOURCE, READ], unmeasuring=0).span == 1


def test_the_call_of_the_fault_counts_among_the_unmeasuring_ones():
    assert [span_bound([WAIT, READ], unmeasuring=n).span for n in range(4)] == [0, 1, 2, 3]
    assert route(span_bound([WAIT, SOURCE, READ])) == ["source", "wait", "read"]


def test_of_equally_long_paths_the_witness_starts_at_the_first_gadget():
    other = SOURCE.replace(name="other")
    assert route(span_bound([SOURCE, other, READ])) == ["source", "read"]
    assert route(span_bound([other, SOURCE, READ])) == ["other", "read"]


def test_a_path_joins_only_ports_of_one_code():
    both = [BARE, CHECKED]
    first, second = (gadget("read", "M 0 1", both, [], [d]) for d in ("m0", "m1 + v1.0"))
    sources = [gadget("source", "R 0 1\nX_ERROR(0.1) " + qubit, [], both) for qubit in "01"]
    found = [[span_bound([source, read]).span for read in (first, second)] for source in sources]
    assert found == [[1, 0], [0, 1]]


def test_a_fault_is_followed_from_one_block_of_a_chain_to_another():
    both = [BARE, BARE]
    swap = gadget("swap", "MR 0\nSWAP 0 1\nX_ERROR(0.1) 1", both, both, ["m0"])
    assert chain_span(swap).span == 2
    assert not makes_chain(gadget("turn", "SWAP 0 1", [BARE, CHECKED], [CHECKED, BARE]))
    assert not makes_chain(gadget("grow", "R 1", [BARE], both))


def test_a_witness_names_the_gadgets_at_both_ends_and_all_that_its_fault_does():
    text = "R 0\nHERALDED_PAULI_CHANNEL_1(0, 0.1, 0, 0) 0"
    assert str(span_bound([gadget("erase", text, [], [BARE]), WAIT, READ]).witness) == (
        "fault 1 of 'erase' (X0 with a flip of m0 on line 2) flips detector 0 of 'read' (m0) "
        "2 calls later, along erase -> wait -> read"
    )


def test_a_witness_has_no_line_if_its_circuit_was_never_text():
    built = gadget("built", stim.Circuit("R 0\nX_ERROR(0.1) 0"), [], [BARE])
    assert str(span_bound([built, READ]).witness).startswith("fault 0 of 'built' (X0) flips")


STEPS = {
    "S": SOURCE,
    "W": WAIT,
    "R": READ,
    "Q": gadget("quiet_source", "R 0", [], [BARE]),
    "I": gadget("idle", "", [BARE], [BARE]),
    "J": gadget("join", "", [BARE] * 2, [BARE] * 2),
    "C": gadget("cnot", "CX 0 1", [BARE] * 2, [BARE] * 2),
}


@pytest.mark.parametrize("limit", [30_000, -1], ids=["dense", "fast"])
@pytest.mark.parametrize(
    ("steps", "found"),
    [
        # The later fault is farther in the order of the calls, and the earlier along the wires.
        ("Sa Wa Sb Ra Sc Sd Rb", (2, 4, 3, (0, 3))),
        ("Sa Sb Wb Rb Ra", (2, 4, 3, (1, 3))),
        ("Sa Ra Sb Rb", (1, 1, 2, (2, 3))),
        ("Sa Sb Rb Ra", (1, 3, 2, (1, 2))),
        # The block b goes the longer way round, and only the shorter counts.
        ("Sa Qb Jab Ib Ib Jab Ra", (3, 6, 1, (0, 6))),
        # The farthest detector is not the last.
        ("Sa Qb Cab Ib Ib Rb Ra", (4, 6, 2, (0, 5))),
        ("Qa Ia Ra", (0, 0, 0, None)),
    ],
)
def test_the_span_and_the_bandwidth_of_small_programs(monkeypatch, limit, steps, found):
    monkeypatch.setattr("edem_ref.engines._SMALL_CALLS", limit)
    calls, live = [], {}
    for letter, *blocks in steps.split():
        takes, gives = (
            blocks[: len(side)] for side in (STEPS[letter].inputs, STEPS[letter].outputs)
        )
        calls.append(Call(STEPS[letter], takes, gives))
        live |= dict.fromkeys(blocks, bool(gives))
    program = Program(calls, outputs=[block for block in live if live[block]])
    assert program_span(program) == span.ProgramSpan(*found)
