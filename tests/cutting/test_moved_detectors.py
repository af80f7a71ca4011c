"""Which piece gets a late detector, how far loops are unrolled for it, and what moves with it."""

import pytest
import stim

from edem_ref import compose
from edem_ref.circuits.stim_text import as_circuit
from edem_ref.cutting.late_detectors import with_early_detectors
from edem_ref.cutting.long_detectors import rounds_to_join
from edem_ref.cutting.pieces import Loop, split
from tests.cutting.test_pieces import cut, text
from tests.stim_judge import assert_same_dem


def pieces(short):
    return split(as_circuit(text(short)), "ticks")


def detectors(items):
    """For each piece the number of its detectors, and for each loop its count and its body."""
    return " ".join(
        f"{item.count}({detectors(item.body)})"
        if isinstance(item, Loop)
        else str(len(item.content.detectors))
        for item in items
    )


@pytest.mark.parametrize(
    ("short", "expected"),
    [
        ("M 0; TICK; REPEAT 9 {M 0 1}; DETECTOR r[-1]", "0 8(0) 1"),
        ("M 0; TICK; REPEAT 9 {M 0 1}; DETECTOR r[-2]", "0 8(0) 1"),
        ("M 0 1 2 3 4; TICK; REPEAT 9 {M 0 1}; DETECTOR r[-3]", "0 7(0) 1 0"),
        ("M 0; TICK; REPEAT 3 {M 0 1}; DETECTOR r[-6]", "0 1 0 0"),
        ("M 0; TICK; REPEAT 3 {M 0 1}; DETECTOR r[-7]", "1 0 0 0"),
        ("M 0; TICK; REPEAT 2 {H 0}; DETECTOR r[-1]", "1 0 0"),
        # Only the last measurement counts.
        ("M 0; TICK; REPEAT 3 {M 0}; M 0; DETECTOR r[-1] r[-5]", "0 3(0) 1"),
        ("REPEAT 4 {REPEAT 3 {M 0}}; DETECTOR r[-4]", "2(3(0)) 2(0) 1 0 0 0"),
        ("REPEAT 4 {M 0; TICK; H 0; DETECTOR r[-1]}", "4(1 0)"),
        ("REPEAT 4 {REPEAT 3 {M 0}; DETECTOR r[-2]}", "4(1(0) 1 0)"),
        # A detector of an iteration that is written out is no reason to write out another.
        ("M 0; TICK; REPEAT 4 {M 0; DETECTOR r[-2]}; DETECTOR r[-1]", "0 3(1) 2"),
        # A piece that had only detectors is dropped.
        ("M 0; TICK; DETECTOR r[-1]", "1"),
        ("M 0; TICK; DETECTOR r[-1]; OBSERVABLE_INCLUDE(0) r[-1]", "1 0"),
        ("M 0; TICK; DETECTOR r[-1]; SHIFT_COORDS(1)", "1 0"),
    ],
)
def test_a_detector_goes_to_its_last_measurement(short, expected):
    assert detectors(with_early_detectors(pieces(short), file_size=10)) == expected


# A piece counts as 1, and so does each of its instructions, targets and detectors.


def test_many_loops_grow_to_at_most_a_hundred_times_the_file():
    short = "M 1; " + "REPEAT 400 {S 0}; " * 10 + "DETECTOR r[-1]"
    # The file has the size 24, and each loop 1,200. So two are written out.
    assert sum(call.repeat == 1 for call in cut(short).calls) == 1 + 2 * 400


@pytest.mark.parametrize(
    "short",
    [
        "SHIFT_COORDS(1); TICK; SHIFT_COORDS(2, 4); TICK; M(0.1) 0; SHIFT_COORDS(8); TICK; "
        "SHIFT_COORDS(16, 32, 64); TICK; DETECTOR(1, 1) r[-1]; DETECTOR r[-1]",
        # Adding the shift and taking it away again would round the coordinate.
        "SHIFT_COORDS(1000); TICK; M(0.1) 0; SHIFT_COORDS(0); TICK; DETECTOR(0.1) r[-1]",
    ],
)
def test_a_moved_detector_keeps_its_coordinates(short):
    ours, theirs = compose(cut(short, "ticks"), engine="dense"), stim.Circuit(text(short))
    assert ours.to_stim().get_detector_coordinates() == theirs.get_detector_coordinates()


def test_coordinates_are_not_rounded_where_no_shift_is_passed():
    program = cut("SHIFT_COORDS(1000); TICK; M 0; TICK; DETECTOR(0.1) r[-1]", "ticks")
    assert program.calls[1].coordinates == ((0.1,),)


def test_calls_have_an_order_and_tags_only_if_they_need_them():
    usual = cut("M 0; TICK; M 0; DETECTOR r[-2]; DETECTOR r[-1]; OBSERVABLE_INCLUDE(0) r[-1]")
    assert [(c.order, c.tags, c.outcome_tags) for c in usual.calls] == [(None, (), ())] * 2
    swapped = cut("M 0; TICK; M 0; DETECTOR[a] r[-1]; DETECTOR r[-2]")
    assert [(c.order, c.tags) for c in swapped.calls] == [((1,), ()), ((0,), ("a",))]


@pytest.mark.parametrize(
    ("short", "expected"),
    [
        ("M 0; TICK; M 0; OBSERVABLE_INCLUDE[a](0) r[-2]", [("a",), ()]),
        ("M 0; TICK; M 0; OBSERVABLE_INCLUDE[a](0) r[-1] r[-2]", [("a",), ("a",)]),
        ("M 0; OBSERVABLE_INCLUDE(0) r[-1]; OBSERVABLE_INCLUDE[a](1) r[-1]", [("", "a")]),
        (
            "M 0; OBSERVABLE_INCLUDE(0) r[-1]; TICK; M 0; OBSERVABLE_INCLUDE[a](0) r[-1]",
            [(), ("a",)],
        ),
        ("M 0; OBSERVABLE_INCLUDE[a](0) r[-1]; OBSERVABLE_INCLUDE[b](0)", [("a",)]),
        ("OBSERVABLE_INCLUDE[a](0)", [("a",)]),
        ("M 0; OBSERVABLE_INCLUDE[a](0) r[-1] Z0", [("a",)]),
        # A Pauli target stays in the gadget, with its tag.
        ("OBSERVABLE_INCLUDE[a](0) Z0", [()]),
    ],
)
def test_the_tag_of_an_observable_goes_to_the_calls_with_its_outcomes(short, expected):
    assert [call.outcome_tags for call in cut(short, "ticks").calls] == expected


def test_a_tag_from_after_a_loop_marks_only_the_outcome_that_it_names():
    program = cut(
        "M 0; REPEAT 5 {M 0; OBSERVABLE_INCLUDE(0) r[-2] r[-1]}; OBSERVABLE_INCLUDE[a](0)"
    )
    assert [i.tag for i in program.to_stim().flattened() if i.tag] == ["a"]


def test_an_iteration_with_another_tag_is_not_part_of_the_period():
    loop = "REPEAT 5 {OBSERVABLE_INCLUDE[a](0) r[-1]; TICK; MPAD 0}"
    circuit = cut(f"MPAD 0; {loop}; OBSERVABLE_INCLUDE[b](0) r[-1]", "ticks").to_stim()
    assert "".join(i.tag for i in circuit.flattened() if i.targets_copy()) == "aaaaab"


def reaching_back(*rounds):
    """Ten rounds of two measurements, then for each number a detector over so many cuts."""
    return "M(0.1) 0 1; TICK; " * 10 + "; ".join(f"DETECTOR r[-1] r[-{2 * n + 2}]" for n in rounds)


@pytest.mark.parametrize(
    ("short", "expected"),
    [
        ("M 0; DETECTOR", 1),
        (reaching_back(3), 1),
        (reaching_back(4, 4), 1),
        (reaching_back(4, 5), 4),
        (reaching_back(5), 5),
        (reaching_back(9, 3), 6),
        (reaching_back(9) + "; DETECTOR", 9),
        ("M 0; TICK; " * 6 + "M 0 1 2 3; DETECTOR r[-1] r[-10]", 6),
        ("M 0 1; TICK; " * 5 + "M 0 1; DETECTOR r[-1] r[-11]", 5),
        ("M 0; TICK; " * 5 + "REPEAT 9 {M 0; DETECTOR r[-1]}; M 0; DETECTOR r[-1] r[-15]", 6),
    ],
)
def test_rounds_are_joined_if_the_average_detector_crosses_over_four_cuts(short, expected):
    assert rounds_to_join(pieces(short)) == expected


@pytest.mark.parametrize(("at", "calls"), [("auto", 2), ("rounds", 10)])
def test_joined_rounds_give_the_same_model(at, calls):
    program = cut(reaching_back(5), at)
    assert program.num_calls == calls
    theirs = stim.Circuit(text(reaching_back(5))).detector_error_model()
    assert_same_dem(compose(program, engine="dense"), theirs)


def test_a_short_shift_leaves_the_later_coordinates_alone():
    (call,) = cut("M 0; SHIFT_COORDS(1); DETECTOR(2, 3) r[-1]").calls
    assert call.coordinates == ((3, 3),)


def test_a_loop_is_cut_by_the_same_rule_as_the_rest():
    assert detectors(pieces("REPEAT 2 {H 0; TICK; H 0}")) == "2(0 0)"


def test_a_declaration_without_a_tag_does_not_hide_a_later_tag():
    (call,) = cut("M 0 1; OBSERVABLE_INCLUDE(0) r[-1]; OBSERVABLE_INCLUDE[a](0) r[-2]").calls
    assert call.outcome_tags == ("a",)


def test_pieces_with_equal_probabilities_share_a_gadget():
    rounds = "".join(f"X_ERROR({p}) 0; TICK; " for p in (0.1, 0.2, 0.2, 0.3))
    _, first, second, third, fourth, _ = cut(f"H 0; TICK; {rounds}H 0", "ticks").calls
    assert first.gadget is not second.gadget is third.gadget is not fourth.gadget
