"""Windows, commit and fold, and the detector span, on the shipped gadgets."""

from itertools import pairwise

import numpy as np
import pytest

import edem_ref
from edem_ref import Call, Code, Gadget, InputError, Library, Port, Program, edem, load
from edem_ref.core import gf2
from edem_ref.core.closed_forms import Cycle
from edem_ref.core.folding import Handoff, InterfaceData, detectors_fix_syndromes, fold, offsets
from edem_ref.core.pauli import labels
from edem_ref.core.spans import has_chain_span, is_local
from edem_ref.windows import Window, chain_span, decoding_problem, program_span, span_bound
from edem_ref.windows.facts import span_facts
from edem_ref.windows.groups import measured_group, overlap_group, prepared_group, prepares_its_code
from tests.samples import CODES

REPETITION, SURFACE = load("repetition:3"), load("surface:3")
BACON_SHOR, HONEYCOMB = load(CODES / "bacon_shor.toml"), load(CODES / "honeycomb.toml")


def chain(*gadgets):
    return Program([Call(gadget, ["a"]) for gadget in gadgets], inputs=["a"], outputs=["a"])


def reach(program):
    found = program_span(program)
    return found.span, found.bandwidth


@pytest.mark.claim("def:window", kind="example", scope="a CNOT with its neighbours; a near miss")
def test_a_window_is_convex_and_a_refusal_shows_the_path():
    # Calls: two preparations, a round on each block, the CNOT, another round on each, two readouts.
    program = REPETITION.program("cnot", rounds=1)
    window = Window(program, [2, 4, 6])
    assert (len(window.restriction.inputs), len(window.restriction.outputs)) == (2, 2)
    assert [call.name for call in window.quotient().calls] == [
        *("call0", "call1", "call3", "window", "call5", "call7", "call8")
    ]
    assert Window(program, [2, 3]).future == (4, 5, 6, 7, 8)
    with pytest.raises(InputError, match=r"path 2 .*\(extract\) -> 4 .*\(cnot\) -> 6 .* re-enters"):
        Window(program, [2, 6])
    for bad, message in ((9, "there is no call"), (-1, "there is no call"), ("2", "whole number")):
        with pytest.raises(InputError, match=message):
            Window(program, [bad])


def test_a_quotient_of_a_program_with_its_observables_composes():
    coin = Gadget("coin", "H 0\nM(0.1) 0 0", action="H 0\nM 0 0", outcomes=["m0", "m1"])
    program = Program([Call(coin), Call(coin)])
    assert Window(program, [1]).quotient().num_outcomes == 4
    quotient = Window(program.with_observables, [1]).quotient()
    assert edem_ref.compose(quotient).observable_matrix.toarray().tolist() == [[1, 0], [0, 1]]
    assert edem_ref.verify(quotient).ok


def test_wires_are_stitched_closed_or_open():
    window = Window(REPETITION.program("cnot", rounds=1), [2, 4, 6])
    assert set(window.wires(committed=[0, 1])) == {
        (0, 2, "closed"),
        (2, 4, "stitched"),
        (3, 4, "open"),
        (4, 5, "open"),
        (4, 6, "stitched"),
        (6, 8, "open"),
    }
    with pytest.raises(InputError, match="call 2 is in the window"):
        window.wires(committed=[2])


def test_faults_with_equal_detectors_stay_apart_where_merging_is_unsafe():
    block = [Port(Code(2, ["ZZ"]), [0, 1])]
    ports = {"inputs": block, "outputs": block}
    idle = Gadget("idle", "X_ERROR(0.1) 0 0 1", **ports, detectors=[], syndromes=[["v0.0"]])
    check = Gadget(
        "check", "X_ERROR(0.2) 0 1\nMZZ 0 1", **ports, detectors=["m0 + v0.0"], syndromes=[["m0"]]
    )
    program = chain(idle, check)
    problem = decoding_problem(Window(program, [0, 1]), Window(program, [0]))
    # The two committed flips differ by a logical X. In the buffer that does not matter.
    assert problem.dem.check_matrix.toarray().tolist() == [[1, 1, 1]]
    assert problem.committed.tolist() == [True, True, False]
    assert problem.dem.priors == pytest.approx([0.18, 0.1, 0.32])
    with pytest.raises(InputError, match="must lie in"):
        decoding_problem(Window(program, [0]), Window(program, [1]))
    with pytest.raises(InputError, match="call 1 cannot be committed before call 0"):
        decoding_problem(Window(program, [0, 1]), Window(program, [1]))


@pytest.mark.claim(
    "eq:handoff-factorization", kind="example", scope="virtual syndromes alone lose the S_F term"
)
def test_the_boundary_error_must_travel_with_the_virtual_syndromes():
    extract = SURFACE.gadgets["extract"]
    handoff = Handoff(Window(chain(extract, extract), [0]))
    g = handoff.producer
    S_F = g.B_F[: len(g.V_F)]
    assert np.array_equal(handoff.blocks.detectors, g.D_F ^ S_F)
    # A data error at the end of the round: no detector of its own round, and no Δv.
    late = np.flatnonzero(S_F.any(axis=0) & ~g.D_F.any(axis=0))[0]
    kappa = gf2.identity(len(g.priors))[late]
    b, v = fold(g, kappa)
    assert handoff.from_interface_data(InterfaceData(b, v)).detectors.any()
    assert not handoff.from_interface_data(InterfaceData(0 * b, v)).detectors.any()
    assert np.array_equal(offsets(g, InterfaceData(0 * g.B_F, g.V_F)).detectors, g.D_F)


def test_the_kernel_condition_holds_for_extraction_and_fails_for_a_random_gauge():
    assert detectors_fix_syndromes(edem(SURFACE.gadgets["extract"]))
    assert not detectors_fix_syndromes(edem(BACON_SHOR.gadgets["extract"]))


def test_a_subsystem_cycle_measures_one_group_and_prepares_another():
    extract = BACON_SHOR.gadgets["extract"]
    measured, prepared = (labels(group(extract), 9) for group in (measured_group, prepared_group))
    overlap = labels(overlap_group(extract, extract), 9)
    assert (len(measured), len(prepared), gf2.rank(overlap)) == (8, 8, 4)
    assert gf2.in_row_space(overlap, measured) and gf2.in_row_space(overlap, prepared)
    assert len(overlap) == extract.num_detectors
    assert reach(BACON_SHOR.program("memory_by_halves")) == (2, 2)
    with pytest.raises(InputError, match="does not take the qubits"):
        overlap_group(extract, REPETITION.gadgets["extract"])


def test_the_honeycomb_is_local_only_over_two_periods():
    gadgets = HONEYCOMB.gadgets
    phases = [edem(gadgets[f"phase_{letter}"]) for letter in "xyzx"]
    assert not any(is_local(*pair) for pair in pairwise(phases))
    assert reach(HONEYCOMB.program("memory_by_phases")) == (4, 4)
    # One kind of hexagon takes its edges from two periods.
    period = gadgets["period"]
    assert Cycle.of(edem(period)) is None and not prepares_its_code(period)
    assert chain_span(period).span == 2 and reach(HONEYCOMB.program("memory")) == (2, 2)
    double = Window(chain(period, period), [0, 1]).gadget
    assert prepares_its_code(double) and is_local(edem(double), edem(double))
    assert chain_span(double).span == 1 and reach(chain(*[double] * 4)) == (1, 1)


@pytest.mark.parametrize(
    "target", ["repetition:5", "surface:5", "toric:3", "toric4d:2", CODES / "bacon_shor.toml"]
)
def test_repeated_extraction_has_span_one(target):
    library = load(target)
    assert chain_span(library.gadgets["extract"]).span == 1
    assert reach(library.program("memory")) == (1, 1)


@pytest.mark.parametrize("blocks", range(2, 13))
def test_ghz_bandwidth(blocks):
    assert reach(SURFACE.program(f"ghz:{blocks}", rounds=1)) == (2, blocks + 2)


def test_each_unmeasuring_call_adds_one_to_the_bound_and_a_program_attains_it():
    gadgets = SURFACE.gadgets
    for count in range(4):
        program = chain(gadgets["extract"], *[gadgets["hadamard"]] * count, gadgets["extract"])
        bound = span_bound(gadgets.values(), unmeasuring=count)
        assert bound.span == program_span(program).span == count + 1 == len(bound.witness.path) - 1
    with pytest.raises(InputError, match="unmeasuring must be"):
        span_bound(gadgets.values(), unmeasuring=-1)
    with pytest.raises(InputError, match="cannot be repeated"):
        chain_span(gadgets["measure_z"])


def forgetful():
    """Compares each outcome with the first syndrome of all, and never with the last."""
    block = [Port(Code(2, ["ZZ"]), [0, 1])]
    return Gadget(
        "check",
        "MZZ(0.1) 0 1\nX_ERROR(0.1) 1",
        inputs=block,
        outputs=block,
        detectors=["m0 + v0.0"],
        syndromes=[["v0.0"]],
    )


def test_an_unbounded_span_comes_with_its_fault():
    bound = chain_span(forgetful())
    assert bound.span is None
    assert "fault 1 of 'check' (X1 on line 2) flips detector 0" in str(bound.witness)
    assert not has_chain_span(edem(forgetful()), 50)
    assert program_span(chain(*[forgetful()] * 30)).span == 29


def test_facts_shorten_a_huge_repeat_and_say_so():
    endless = Program([Call(forgetful(), ["a"], repeat=10**15)], inputs=["a"], outputs=["a"])
    gadget, whole_set, program = span_facts(Library(programs=[endless]))
    assert (gadget.span, whole_set.span) == (None, None) and "X1 on line 2" in gadget.text
    assert gadget.text.startswith("no bound") and whole_set.text.startswith("no bound")
    assert program.text == (
        "63, bandwidth 63: a fault flips detectors at most 63 calls later; "
        "measured with repeats cut to 64, and perhaps more at full length"
    )
    assert program.span is None
    long = chain(*[REPETITION.gadgets["extract"]] * 1001)
    assert span_facts(Library(programs=[long]))[-1][2:] == (
        None,
        "not computed for 1,001 calls",
    )
    assert span_facts(Library()) == []


def test_interface_data_are_compressed_unless_raw_ones_are_asked_for():
    memory = REPETITION.program(rounds=3)
    window, commit = Window(memory, [1, 2]), Window(memory, [1])
    assert len(decoding_problem(window, commit).handed_on.b) == 4
    assert len(decoding_problem(window, commit, compressed=False).handed_on.b) == 6
    assert commit.restriction.name == "window"


def test_the_three_payloads_flip_the_same_logical_outcomes():
    handoff = Handoff(Window(REPETITION.program(rounds=1), [0]))
    flips = []
    for kappa in gf2.identity(len(handoff.producer.priors)):
        flips.append(handoff.detector_delta(kappa).outcomes.tolist())
        assert handoff.from_faults(kappa).outcomes.tolist() == flips[-1]
    assert [0] in flips and [1] in flips


def test_a_committed_fault_without_an_effect_is_no_mechanism():
    read = Gadget("read", "Z_ERROR(0.1) 0\nM(0.2) 0", detectors=["m0"])
    window = Window(Program([Call(read)]), [0])
    assert decoding_problem(window, window).dem.priors == pytest.approx([0.2])
