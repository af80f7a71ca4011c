"""Where circuits are cut, and the gadgets and loops that the pieces become."""

import pytest
import stim

import edem_ref
from edem_ref import ClaimError, InputError, LimitError
from edem_ref.circuits.lowering import lower
from edem_ref.circuits.stim_text import as_circuit
from edem_ref.core.circuits import ClassicalInput, StabilizerCircuit
from edem_ref.cutting.flat import cut_circuit
from edem_ref.cutting.pieces import Loop, between_pieces, split
from edem_ref.cutting.serial import in_series
from tests.samples import refusal
from tests.stim_judge import assert_same_dem


def text(short):
    """Stim text from one line, in which `;` ends an instruction and `r` stands for `rec`."""
    short = short.replace("{", "{;").replace("}", ";}").replace(" r[", " rec[")
    return "\n".join(map(str.strip, short.split(";")))


def cut(short, at="rounds"):
    return cut_circuit(as_circuit(text(short)), at)


def outline(items):
    return " | ".join(
        f"{item.count}({outline(item.body)})"
        if isinstance(item, Loop)
        else " ".join(instruction.name for instruction in item.content.body.items)
        for item in items
    )


@pytest.mark.parametrize(
    ("short", "at", "expected"),
    [
        ("H 0; TICK; M 0; MX 1; H 0; TICK; M 0; M 1", "rounds", "H TICK M MX | H TICK M M"),
        (
            "M 0; X_ERROR(0.1) 0; MPAD 0; CX r[-1] 1; DETECTOR; H 0",
            "rounds",
            "M X_ERROR MPAD CX | H",
        ),
        ("M 0; TICK; X_ERROR(0.1) 0; M 1; M 2; MX 1", "rounds", "M TICK X_ERROR | M M | MX"),
        ("TICK; H 0; M 0; TICK; H 0; M 0", "ticks", "TICK | H M TICK | H M"),
        ("H 0; REPEAT 2 {M 0; TICK; H 0}; S 0", "ticks", "H | 2(M TICK | H) | S"),
        ("REPEAT 2 {REPEAT 3 {M 0}}", "rounds", " | 2(3(M)) | "),
        ("H 0; REPEAT 2 {}; S 0", "rounds", "H S"),
        ("REPEAT 2 {M 0; TICK}", "none", "M TICK M TICK"),
    ],
)
def test_where_the_cuts_fall(short, at, expected):
    assert outline(between_pieces(split(as_circuit(text(short)), at))) == expected


def test_an_unknown_rule_is_refused():
    assert refusal(InputError, cut, "", "tick") == "unknown cut 'tick'; did you mean 'ticks'?"


def contracts(program):
    return [
        [
            " ".join(map(str, parts)).replace(" + ", "+")
            for parts in (
                g.contract.detectors,
                sum(g.contract.syndromes, ()),
                g.outcomes,
                [s for code in g.output_codes for s in code.stabilizers],
            )
        ]
        for g in program.gadget_counts
    ]


def test_signs_go_into_the_contracts():
    program = cut(
        "MPP X0*X1 Z0*Z1; TICK; MPP !X0*X1 Z0*Z1 Y0*Y1; DETECTOR r[-3] r[-5]; "
        "DETECTOR r[-2] r[-4]; DETECTOR r[-1] r[-4] r[-5]; OBSERVABLE_INCLUDE(0) r[-3] r[-5]"
    )
    assert contracts(program) == [
        ["", "m0 m1 m0+m1", "m0", "X0*X1 Z0*Z1 -Y0*Y1"],
        ["m0+v0.0+1 m1+v0.1 m2+v0.2+1", "", "m0+1", ""],
    ]


def test_the_names_and_calls_of_a_cut_circuit():
    program = cut("R 0; TICK; M 0; REPEAT 5 {MR 0; DETECTOR(2) r[-1]; SHIFT_COORDS(3)}; M 0")
    assert program.name == "main"
    assert [(c.gadget.name, c.repeat, c.name, c.coordinates, c.shift) for c in program.calls] == [
        ("piece0", 1, None, None, ()),
        ("piece1", 4, None, ((2,),), (3,)),
        ("piece2", 1, None, ((2,),), (3,)),
        ("piece3", 1, None, None, ()),
    ]
    assert [code.name for code in program.codes()] == ["cut0", "cut1"]


def test_calls_of_one_gadget_keep_their_own_lines():
    program = cut("H 0; TICK; S 0; TICK; S 0; TICK; MPAD 0; DETECTOR r[-1]", "ticks")
    assert program.calls[1].gadget is program.calls[2].gadget
    assert [call.written.items[0].line for call in program.calls[:3]] == [1, 3, 5]
    assert program.calls[3].coordinates is None


def test_pieces_that_differ_only_in_numbers_of_observables_share_a_gadget():
    program = cut(
        "R 0; TICK; "
        + "".join(f"R 0; M 0; OBSERVABLE_INCLUDE({k}) r[-1]; TICK; " for k in (0, 1))
        + "H 0",
        "ticks",
    )
    assert program.calls[1].gadget is program.calls[2].gadget
    assert list(map(str, program.observables)) == ["c1.0", "c2.0"]


def test_a_pauli_target_names_an_outcome_of_its_gadget():
    (gadget,) = cut("OBSERVABLE_INCLUDE(1); H 1; OBSERVABLE_INCLUDE[tag](3) Z0").gadget_counts
    probe = gadget.realization.items[1]
    assert (probe.arguments, probe.tag, probe.line, gadget.num_outcomes) == ((1,), "tag", 3, 2)


def repeats(program):
    return [
        (c.repeat, c.gadget.name, repeats(c.gadget)) if hasattr(c.gadget, "calls") else c.repeat
        for c in program.calls
    ]


@pytest.mark.parametrize(
    ("short", "expected"),
    [
        ("H 0; REPEAT 7 {H 0}; M 0; DETECTOR r[-1]", [1, 1, (3, "loop2", [1, 1]), 1]),
        ("REPEAT 2 {H 0}; M 0; DETECTOR r[-1]", [1, 1, 1, 1]),
        ("H 0; REPEAT 3 {H 0}; M 0; DETECTOR r[-1]", [1, 1, 1, 1, 1]),
        ("R 0; REPEAT 9 {MR 1; DETECTOR r[-1]}; M 0; DETECTOR r[-1]", [1, 8, 1, 1]),
        ("REPEAT 3 {REPEAT 4 {S 0}}", [1, (3, "loop1", [4]), 1]),
    ],
)
def test_a_period_becomes_a_repeated_call(short, expected):
    assert repeats(cut(short)) == expected


def test_a_loop_without_a_line_has_no_number():
    program = cut_circuit(as_circuit(stim.Circuit(text("REPEAT 3 {M 0; H 0; M 0}"))))
    assert repeats(program) == [1, (3, "loop", [1, 1]), 1]


@pytest.mark.parametrize(
    "short",
    [
        "M(0.1) 0; SHIFT_COORDS(1, 2); SHIFT_COORDS(3); DETECTOR(5) r[-1] r[-1] r[-1]; TICK; "
        "MPAD(0.2) 0 0; DETECTOR(1, 1) r[-1] r[-3]; DETECTOR r[-2] r[-2]",
        "M(0.1) 0; TICK; MPAD(0.2) 0; TICK; H 1; TICK; OBSERVABLE_INCLUDE(1) r[-1] r[-2]; TICK; "
        "M(0.3) 0; OBSERVABLE_INCLUDE(1) r[-2]; OBSERVABLE_INCLUDE(1) r[-1] r[-1] r[-1]",
        "RX 1; Z_ERROR(0.1) 1; TICK; X_ERROR(0.2) 0; OBSERVABLE_INCLUDE(2) X1; TICK; "
        "M(0.3) 0; OBSERVABLE_INCLUDE(0) Z0 r[-1]; DETECTOR r[-1]",
        "MPAD(0.1) 0; M(0.2) 2; TICK; M(0.3) 2; TICK; CX r[-3] 0; M(0.4) 0; CX r[-1] 2; "
        "MPAD(0.05) 0; CX r[-2] 4 r[-4] 4 r[-3] 0; MPP !Z0 Z2 Z4; DETECTOR r[-1]; DETECTOR r[-2]; "
        "DETECTOR r[-3]",
        "REPEAT 4 {M(0.1) 0; OBSERVABLE_INCLUDE(1) r[-1]; TICK; X_ERROR(0.2) 0; MR 0; "
        "DETECTOR r[-1]; OBSERVABLE_INCLUDE(0) r[-1]}",
        "REPEAT 5 {MR(0.1) 0; OBSERVABLE_INCLUDE(0) r[-1]}",
    ],
)
def test_parities_and_feedback_cross_the_cuts(short):
    model = edem_ref.compose(cut(short, "ticks"), engine="dense")
    assert_same_dem(model, stim.Circuit(text(short)).detector_error_model())


def test_an_outcome_crosses_a_cut_only_while_feedback_needs_it():
    program = cut("M 0 2; TICK; CX r[-2] 0; M 0; M 2; CX r[-2] 0; TICK; H 0", "ticks")
    ports = [(g.input_qubits, g.output_qubits) for g in program.gadget_counts]
    assert ports == [((), (0, 2, 1)), ((0, 2, 1), (0, 2)), ((0, 2), ())]
    first, _ = cut("M 0; CX r[-1] 0; M 0; TICK; CX r[-1] 0", "ticks").gadget_counts
    assert first.output_qubits == (0, 1)


@pytest.mark.parametrize(
    ("short", "message"),
    [
        (
            "M 1; DETECTOR r[-1]; MX 0; M 0; DETECTOR; DETECTOR r[-1]; DETECTOR r[-1]",
            "line 6: detector D2 is not deterministic: the measurement of X0 on line 3",
        ),
        (
            "RX 0; REPEAT 9 {M 1; DETECTOR r[-1]}; M 0; DETECTOR r[-1]",
            "line 7: detector D9 is not deterministic: the X-basis reset of qubit 0 on line 1",
        ),
        (
            "M 1; DETECTOR r[-1]; RX 0; REPEAT 9 {MR 0; DETECTOR; DETECTOR r[-1]}; DETECTOR",
            "line 7: detector D2 is not deterministic: the X-basis reset of qubit 0 on line 3",
        ),
        (
            "MX 0; DETECTOR r[-1]; REPEAT 9 {MR 1; DETECTOR r[-1]}",
            "line 2: detector D0 is not deterministic: the initial zero state of qubit 0",
        ),
        # The frontier is the same at every cut, while the detectors pass through it.
        (
            "RX 1; REPEAT 9 {MR 0; DETECTOR r[-1]; SWAP 0 1}; M 0 1; DETECTOR r[-2]; "
            "DETECTOR r[-1]",
            "line 4: detector D1 is not deterministic: the X-basis reset of qubit 1 on line 1",
        ),
        (
            "OBSERVABLE_INCLUDE(0) Z0; OBSERVABLE_INCLUDE(1) X0; DETECTOR; DETECTOR",
            "observable L1 is not deterministic: the initial zero state of qubit 0",
        ),
        (
            "M 1; MX 0; DETECTOR r[-2]; OBSERVABLE_INCLUDE(1) r[-2]; OBSERVABLE_INCLUDE(4) r[-1]",
            "observable L4 is not deterministic: the initial zero state of qubit 0",
        ),
    ],
)
def test_a_random_parity_keeps_its_number_through_loops(short, message):
    assert refusal(ClaimError, cut, short).split(";")[0] == f"{message} randomises it"


@pytest.mark.parametrize(
    ("short", "limit", "message"),
    [
        # After 4 iterations, 36 are left, and each opens one more detector.
        ("REPEAT 40 {M 0; DETECTOR r[-1]}", "CALLS=20", "36 gadget calls"),
        ("REPEAT 40 {M 0; DETECTOR r[-1]}; M 0; DETECTOR r[-1]", "TARGETS=99", "648 instr"),
    ],
)
def test_a_long_loop_without_a_period_is_refused(short, limit, message, monkeypatch):
    monkeypatch.setenv("EDEM_REF_MAX_PERIOD", "4")
    monkeypatch.setenv(*f"EDEM_REF_MAX_{limit}".split("="))
    assert refusal(LimitError, cut, short).startswith(
        f"the loop on line 1 shows no period in 4 iterations, and the other 36 would have {message}"
    )


@pytest.mark.parametrize(
    ("limit", "message"),
    [
        ("CALLS", "cut into pieces, the circuit has at least 5 gadget calls"),
        ("TARGETS", "cut into pieces, the circuit has at least 6 instructions"),
    ],
)
def test_short_loops_inside_each_other_meet_the_limits(limit, message, monkeypatch):
    circuit = as_circuit(text("REPEAT 3 {" * 3 + "M 0; DETECTOR r[-1]" + "}" * 3))
    monkeypatch.setenv(f"EDEM_REF_MAX_{limit}", "4")
    assert refusal(LimitError, cut_circuit, circuit).startswith(message)


def test_too_many_qubits_are_refused(monkeypatch):
    monkeypatch.setenv("EDEM_REF_MAX_QUBITS", "1")
    assert refusal(LimitError, cut, "H 0 1").startswith("the circuit has 2 qubits")


def test_circuits_in_series_are_the_joined_text():
    body = "H {0}; RX {1}; SPP X{0}*Y{1}; M(0.1) {0}; CZ r[-1] {1}; "
    body += "R {0}; HERALDED_ERASE(0.2) {0}; Y_ERROR(0.3) {1}; OBSERVABLE_INCLUDE(0) X{1}"

    def lowered(short, inputs, outputs):
        return lower(as_circuit(stim.Circuit(text(short))), inputs, outputs)

    first = lowered("M(0.3) 0 1; M 1", [0], [1])
    joined = in_series(first, lowered(body.format(4, 7), [7], [4]))
    assert joined == lowered("M(0.3) 0 1; M 1; " + body.format(4, 1), [0], [4])


def test_classical_inputs_in_series_are_numbered_on():
    two = StabilizerCircuit((), (), (), (ClassicalInput(0), ClassicalInput(1)))
    assert in_series(two, two).operations == tuple(map(ClassicalInput, range(4)))


def test_a_loop_with_a_period_is_not_unrolled(monkeypatch):
    monkeypatch.setenv("EDEM_REF_MAX_TARGETS", "99")
    program = cut("REPEAT 300 {C_XYZ 0}; M 0; DETECTOR r[-1]")
    assert repeats(program) == [1, (100, "loop1", [1, 1, 1]), 1]


def test_an_observable_sums_over_the_repetitions_of_a_call():
    program = cut("REPEAT 5 {R 0; M 0; OBSERVABLE_INCLUDE(0) r[-1]}")
    assert list(map(str, program.observables)) == ["c1[*].0"]
