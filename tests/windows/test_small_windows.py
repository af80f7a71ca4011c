"""Windows and their handoffs on programs of a few qubits, with and without frames."""

import numpy as np
import pytest

from edem_ref import Call, Code, ConditionalPauli, Gadget, InputError, Port, Program, edem, windows
from edem_ref.core import gf2
from edem_ref.core.folding import Handoff, fold, offsets
from edem_ref.core.pauli import Pauli
from edem_ref.core.spans import is_local
from edem_ref.programs.observable import Observable
from edem_ref.windows import Window, decoding_problem
from edem_ref.windows.groups import measured_group, overlap_group, prepared_group, prepares_its_code
from edem_ref.windows.window import Window as Defined
from tests.frame_samples import END, HOP, IDLE, NEGATE, READ, SIGNED, START, line

PAIR = [Port(Code(2, ["ZZ"], [["XX", "Z_"]]), [0, 1])]
# Its faults are an X on qubit 0, a flip of the outcome, and a later X on qubit 1.
CHECK = Gadget(
    "check",
    "X_ERROR(0.1) 0\nMZZ(0.2) 0 1\nX_ERROR(0.3) 1",
    inputs=PAIR,
    outputs=PAIR,
    detectors=["m0 + v0.0"],
    syndromes=[["m0"]],
)
CHECKS = Program([Call(CHECK, ["a"], repeat=3)], inputs=["a"], outputs=["a"], name="checks")
COINS = Gadget(
    "coins", "RX 0 1\nM(0.1) 0 1", action="RX 0 1\nM 0 1", outcomes=["m0", "m1"], detectors=[]
)
# Two Paulis in a row, which depend on different outcomes of two earlier calls.
CORRECTED = Program(
    [
        Call(COINS, name="c"),
        Call(COINS, name="d"),
        Call(START, [], ["a"]),
        ConditionalPauli("X0", "a", when="c.1 + d.0 + 1"),
        ConditionalPauli("Y0", "a", when="d.1"),
        Call(END, ["a"], name="z"),
    ],
    observables=["z.0 + c.1 + d.0 + d.1", "d.1 + 1", "c.0 + 1", "c.1"],
    name="corrected",
)


def test_the_public_names_are_loaded_when_they_are_asked_for():
    assert windows.Window is Defined
    with pytest.raises(AttributeError, match=r"^module 'edem_ref.windows' has no attribute 'X'$"):
        _ = windows.X


def test_a_window_says_what_it_is():
    window = Window(CHECKS, [2, 1, 2])
    assert (repr(window), window.calls) == ("<Window of 'checks': 2 calls>", (1, 2))


def test_the_boundary_of_an_open_program_is_open():
    assert Window(CHECKS, [0, 1]).wires() == [(None, 0, "open"), (0, 1, "stitched"), (1, 2, "open")]
    assert Window(CHECKS, [2]).wires([0, 1]) == [(1, 2, "closed"), (2, None, "open")]


def test_a_window_edem_is_compressed_and_exact_unless_told_otherwise():
    window = Window(CHECKS, [0])
    assert [len(window.edem(**how).B_B) for how in ({}, {"compressed": False})] == [3, 4]
    assert window.edem().L_L.size == 0
    erasing = Window(
        Program([Call(Gadget("erase", "HERALDED_ERASE(0.4) 0", detectors=["m0"]))]), [0]
    )
    with pytest.raises(InputError, match="disjoint"):
        erasing.edem()
    assert erasing.edem(approximate_disjoint_errors=True).priors == pytest.approx([0.1] * 4)
    assert decoding_problem(erasing, erasing).dem.priors == pytest.approx([0.4])


def test_a_quotient_names_the_outcomes_of_the_window_in_conditions_and_observables():
    quotient = Window(CORRECTED, [0, 1]).quotient()
    assert quotient.name == "corrected"
    assert [call.name for call in quotient.calls] == ["call2", "window", None, None, "call5"]
    assert [(c.pauli, c.when) for c in quotient.conditions.values()] == [
        ("X0", Observable.parse("window.1 + window.2 + 1")),
        ("Y0", Observable.parse("window.3")),
    ]
    expected = [
        "window.1 + window.2 + window.3 + call5.0",
        "window.3 + 1",
        "window.0 + 1",
        "window.1",
    ]
    assert quotient.observables == tuple(map(Observable.parse, expected))


def test_a_quotient_of_an_open_program_has_its_ports():
    quotient = Window(CHECKS, [1]).quotient()
    assert all(map(np.array_equal, edem(quotient).blocks.values(), edem(CHECKS).blocks.values()))


def test_a_restriction_keeps_the_terms_of_a_condition_that_are_inside():
    restriction = Window(CORRECTED, [1, 3, 4]).restriction
    conditions = [c.when for c in restriction.conditions.values()]
    assert conditions == [Observable.parse("call1.0 + 1"), Observable.parse("call1.1")]
    assert restriction.inputs == restriction.outputs


def test_a_decoding_problem_by_hand():
    problem = decoding_problem(Window(CHECKS, [1, 2]), Window(CHECKS, [1]))
    parts = problem.dem.check_matrix.toarray(), *problem.handed_on
    columns = zip(problem.committed, *(part.T.tolist() for part in parts), strict=True)
    # Committed or not, the two detectors, b = (syndrome, logical X, logical Z), and v.
    assert sorted(zip(problem.dem.priors.round(9), columns, strict=True)) == [
        (0.1, (True, [1, 0], [1, 1, 0], [1])),
        (0.2, (True, [1, 1], [0, 0, 0], [1])),
        (0.26, (False, [0, 1], [0, 0, 0], [0])),
        (0.3, (True, [0, 1], [1, 0, 0], [0])),
    ]


def test_a_handoff_by_hand():
    for handoff in (Handoff(Window(CHECKS, [0])), Handoff(Window(CHECKS, [0]), compressed=False)):
        assert handoff.blocks.detectors.tolist() == [[0, 1, 1], [0, 0, 0]]
    assert Handoff(Window(CHECKS, [2])).blocks.detectors.shape == (0, 3)


HANDOFFS = {
    "plain": (CHECKS, [1]),
    "byproducts": (line(START, HOP, HOP, HOP, END), [1]),
    "signs": (line(SIGNED, NEGATE, READ), [0]),
    "conditions": (CORRECTED, [0, 1]),
    "a wire from elsewhere": (CORRECTED, [1]),
}


@pytest.mark.parametrize("name", HANDOFFS)
@pytest.mark.parametrize("compressed", [False, True])
def test_the_three_payloads_give_the_same_flips(name, compressed):
    handoff = Handoff(Window(*HANDOFFS[name]), compressed=compressed)
    C = handoff.producer
    assert C.compressed == handoff.consumer.compressed == compressed
    assert np.vstack(handoff.blocks).any()
    for kappa in gf2.identity(len(C.priors)):
        flips = handoff.from_faults(kappa)
        by_interface = handoff.from_interface_data(fold(C, kappa), gf2.product(C.O_F, kappa))
        for other in (by_interface, handoff.detector_delta(kappa)):
            assert all(map(np.array_equal, flips, other))


@pytest.mark.parametrize(
    "program",
    [line(START, HOP, HOP, HOP, END), line(SIGNED, NEGATE, IDLE, NEGATE, READ)],
    ids=["byproducts", "signs"],
)
def test_folding_one_call_at_a_time_carries_the_frames(program):
    *committed, last = (Window(program, [t]).edem() for t in range(5))
    whole = Window(program, range(5)).edem()
    ends = np.cumsum([len(g.priors) for g in committed])
    for fault in range(ends[-1]):
        data, kappas = None, np.split(gf2.identity(ends[-1])[fault], ends[:-1])
        for g, kappa in zip(committed, kappas, strict=True):
            data = fold(g, kappa, data)
        d, o = offsets(last, data)
        assert np.array_equal(d, whole.D_F[len(whole.D_F) - len(d) :, fault])
        assert np.array_equal(o, whole.O_F[-1:, fault])


def test_a_round_that_passes_an_error_on_unseen_is_not_local():
    blind = CHECK.replace(syndromes=[["v0.0"]])
    assert is_local(edem(CHECK), edem(blind)) and not is_local(edem(blind), edem(CHECK))


def test_the_groups_of_a_cycle_that_measures_z_and_prepares_x():
    both = [Port(Code(2), [0, 1])]
    first = Gadget("first", "M(0.1) 0 1\nH 0", inputs=both, outputs=both, detectors=[])
    Z0, Z1, X0 = (Pauli.parse(text, 2) for text in ("Z0", "Z1", "X0"))
    assert (set(measured_group(first)), set(prepared_group(first))) == ({Z0, Z1}, {X0, Z1})
    assert overlap_group(first, first) == [Z1]
    assert prepares_its_code(CHECK) and not prepares_its_code(NEGATE)
