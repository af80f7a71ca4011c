"""The core's maps and models, on examples that are small enough to work out by eye."""

import numpy as np
import pytest

import edem_ref
from edem_ref import Call, ClaimError, Code, Edem, Gadget, InputError, Port, Program
from edem_ref.circuits.lowering import lower
from edem_ref.circuits.stim_text import as_circuit
from edem_ref.core import gf2
from edem_ref.core.fault_effects import (
    forward_fault_effects,
    reverse_fault_effects,
    with_gauge_faults,
)
from edem_ref.core.gadget_maps import detector_map, gadget_edem, outcome_map
from edem_ref.core.merging import compress_faults, is_fault_compression, merge, odd_probabilities
from edem_ref.core.parity import Parity
from edem_ref.dense.compose import dense_dem
from edem_ref.files.library_reader import parse_library
from tests.composites import (
    composite_detector_map,
    composite_fault_effect_map,
    composite_outcome_map,
)
from tests.samples import LIBRARY, refusal

START, CHECK, READ = parse_library(LIBRARY).gadgets.values()
BARE, PAIR, TRIPLE = Code(1), Code(2, ["ZZ"]), Code(3, ["ZZI", "IZZ"])
# Three blocks of different sizes, which leave in the opposite order.
MIX = Gadget(
    "mix",
    "X_ERROR(0.1) 1\nCX 1 0\nMZZ 3 4",
    inputs=[Port(BARE, [0]), Port(PAIR, [1, 2]), Port(TRIPLE, [3, 4, 5])],
    outputs=[Port(TRIPLE, [3, 4, 5]), Port(PAIR, [1, 2]), Port(BARE, [0])],
    detectors=["m0 + v2.0 + 1"],
    syndromes=[["m0", "v2.1"], ["v1.0"], []],
)
# The fault is a stabilizer of the state, and yet it flips the observable, as it does in Stim.
PROBE = "OBSERVABLE_INCLUDE(0) X0"
PROBED = f"{PROBE}\nZ_ERROR(0.1) 0\nTICK\n{PROBE}\nM 0\nDETECTOR rec[-1]"


def rows(matrix):
    return ["".join(map(str, row)) for row in matrix]


@pytest.mark.parametrize("propagate", [forward_fault_effects, reverse_fault_effects])
@pytest.mark.parametrize(
    ("text", "expected"),
    [
        # The columns are the faults, then X0, X1, Z0, Z1. The rows are M, P, then X0, X1, Z0, Z1.
        ("C_XYZ 0", "0000 1010 0100 1000 0001"),
        ("SPP Y0*Z1", "0000 0110 0100 1100 1111"),
        ("R 0\nY_ERROR(0.1) 0", "00000 10000 00100 10000 00001"),
        ("MY(0.1) 0\nCY rec[-1] 1", "11010 00000 01000 11110 00010 11011"),
        (
            "M 0\nCX rec[-1] 0\nX_ERROR(0.1) 1\nZ_ERROR(0.1) 0",
            "001000 000000 000000 100100 010010 000001",
        ),
        ("OBSERVABLE_INCLUDE(0) Y0\nOBSERVABLE_INCLUDE(0) X0 Z1", "1100 1000 0100 0010 0001"),
        ("OBSERVABLE_INCLUDE(1) Y0", "0000 1000 0100 0010 0001"),
        ("HERALDED_PAULI_CHANNEL_1(0, 0.1, 0, 0) 1", None),
    ],
)
def test_each_operation_moves_errors(text, expected, propagate):
    circuit = lower(as_circuit(text), [0, 1], [0, 1])
    found = propagate(circuit, 1).matrix("MPE", "FE")
    if expected is None:
        case = [fault.probability for fault in circuit.faults].index(0.1)
        assert found[:, case].tolist() == [1, 0, 0, 1, 0, 0]
    else:
        assert rows(found) == expected.split()
    assert propagate(circuit).outputs["P"] == 0


def test_gauge_faults_stand_in_for_the_noise():
    circuit = with_gauge_faults(lower(as_circuit("X_ERROR(0.1) 0\nRX 0\nMYY 0 1"), [0]))
    assert [(f.probability, str(f.pauli), f.line) for f in circuit.faults] == [
        (0.5, "Z1", 0),
        (0.5, "X0", 2),
        (0.5, "Y0*Y1", 3),
    ]


def test_the_maps_of_a_gadget_keep_their_constants():
    dm = detector_map(MIX.lowered())
    assert rows(dm.matrix(dm.outputs, dm.inputs)) == ["1010", "1000", "0001", "0100"]
    assert dm.constant(dm.outputs).tolist() == [1, 0, 0, 0]
    om = outcome_map(READ.replace(outcomes=["m1 + 1"]).lowered())
    assert (rows(om.matrix("O", "MP")), om.constant("O").tolist()) == (["011"], [1])
    assert not gadget_edem(MIX.lowered(), compressed=False).constant("D").any()


def test_blocks_are_listed_in_port_order():
    raw, compressed = edem_ref.edem(MIX, compressed=False), edem_ref.edem(MIX)
    assert (raw.compressed, compressed.compressed) == (False, True)
    assert (rows(raw.D_B), rows(raw.B_F.T)) == (["000000110000"], ["000000100010"])
    moved = [[6], [7], [8], [9], [10], [11], [2], [3], [1, 4], [5], [0, 2], [1]]
    assert list(map(gf2.support, raw.B_B)) == moved
    assert (rows(compressed.D_B), rows(compressed.B_F.T)) == (["000001000"], ["000011010"])
    assert repr(compressed) == (
        "<Edem: D_F 1x1, D_B 1x9, D_V 1x3, O_F 0x1, O_B 0x9, "
        "V_F 3x1, V_B 3x9, V_V 3x3, B_F 9x1, B_B 9x9>"
    )
    assert refusal(AttributeError, getattr, Edem, "D_F") == "a block belongs to one EDEM"


def test_a_program_lists_its_blocks_in_its_own_order():
    calls = [Call(MIX, [*"abc"], [*"cba"])]
    model = edem_ref.edem(Program(calls, inputs=[*"cab"], outputs=[*"bac"]), compressed=False)
    assert (rows(model.D_V), rows(model.V_V)) == (["100"], ["001", "000", "010"])


def test_a_block_that_no_call_touches_runs_straight_through():
    calls = [Call(MIX, [*"abc"], [*"abc"][::-1]), Call(CHECK, ["d"], repeat=0)]
    model = edem_ref.edem(Program(calls, inputs=[*"dabc"], outputs=[*"dcba"]), compressed=False)
    assert np.array_equal(model.B_B[:4], gf2.identity(16)[:4])
    assert rows(model.V_V) == ["1000", "0000", "0001", "0100"]
    block = [Port(Code(1, ["Z", "Z"]), [0])]
    never = Call(Gadget("never", "M 0", inputs=block, outputs=block), ["d"], repeat=0)
    alone = composite_detector_map(Program([never], inputs=["d"], outputs=["d"]))
    assert rows(alone.blocks[("V", 0), ("V", 0)]) == ["10", "01"]


def test_a_program_without_calls_has_empty_blocks():
    model = edem_ref.edem(Program([], observables=["1"]))
    assert (model.D_F.shape, model.O_F.shape, model.priors.dtype) == ((0, 0), (1, 0), np.float64)
    assert model.channels.dtype == np.int64
    assert composite_outcome_map(Program([], observables=["1"])).constant("O").tolist() == [1]


def test_the_composite_fault_effect_map_carries_errors_along_the_wires():
    rfe = composite_fault_effect_map(Program([Call(START, [], ["a"]), Call(READ, ["a"])]))
    assert (list(rfe.outputs), rows(rfe.matrix("M", "F"))) == (["M", "P"], ["1010", "0101"])


def test_disjoint_cases_are_numbered_by_their_first_fault():
    noisy = CHECK.replace(realization="X_ERROR(0.5) 0\nPAULI_CHANNEL_1(0.1, 0.2, 0) 0\nMXX 0 1")
    twice = Program([Call(noisy, ["a"], repeat=2)], inputs=["a"], outputs=["a"])
    model = edem_ref.edem(twice, approximate_disjoint_errors=True)
    assert model.channels.tolist() == [-1, 1, 1, 1, -1, 5, 5, 5]
    assert "disjoint cases" in refusal(InputError, edem_ref.edem, twice)


def test_an_outcome_is_random_if_it_anticommutes_with_the_input_code():
    ports = [Port(Code(1, ["Z"]), [0])]
    read = Gadget("read", "M 0\nMX 0", inputs=ports, outcomes=["m0"], detectors=[])
    assert edem_ref.edem(read).deterministic.tolist() == [True]
    other = read.replace(realization="MX 0")
    assert edem_ref.edem(other).deterministic.tolist() == [False]


def test_a_compression_that_would_change_the_model_is_refused():
    program = edem_ref.cut(PROBED, at="ticks")
    assert rows(edem_ref.edem(program, compressed=False).O_F) == ["1"]
    assert (dense_dem(program).num_errors, dense_dem(program, compressed=True).num_errors) == (1, 0)
    assert refusal(ClaimError, edem_ref.edem, program) == (
        "in program 'main', a stabilizer of the code between two calls flips a detector or an "
        "observable, so compressing the boundary errors would change the model; verify the "
        "gadgets, or pass compressed=False"
    )
    # The state has Z = 1, and the code on the wire claims X.
    block = [Port(Code(1, ["X"]), [0])]
    start = Gadget("start", "X_ERROR(0.1) 0", outputs=block, syndromes=[["0"]])
    read = Gadget("read", "M 0", inputs=block, detectors=["m0"])
    with pytest.raises(ClaimError, match="compressing"):
        edem_ref.edem(Program([Call(start, [], ["a"]), Call(read, ["a"])]))


@pytest.mark.parametrize(
    ("effects", "priors", "channels", "merged"),
    [
        ([1, 2, 1, 0], [0.1, 0.3, 0.2, 0.4], [-1] * 4, {1: 0.26, 2: 0.3}),
        ([1, 1, 2, 1], [0.1, 0.2, 0.3, 0.25], [0, 0, 0, -1], {1: 0.4, 2: 0.3}),
        ([2, 1, 1, 2, 3], [0.9, 1, 1, 0.8, 0], [-1] * 5, {2: 0.26}),
        ([3, 3, 1, 2], [1, 0.25, 0.5, 0.1], [-1] * 4, {3: 0.75, 1: 0.5, 2: 0.1}),
        ([1, 1, 1], [0.75] * 3, [-1] * 3, {1: 0.5625}),
        # Two channels share an effect, and the cases of each are disjoint only among themselves.
        ([1, 2, 3, 1], [0.1, 0.2, 0.3, 0.25], [0, 0, 2, 2], {1: 0.3, 2: 0.2, 3: 0.3}),
        ([], [], [], {}),
    ],
)
def test_merging(effects, priors, channels, merged):
    matrix = gf2.bits([[e % 2 for e in effects], [e // 2 for e in effects]])
    with np.errstate(divide="raise"):
        distinct, found = merge(matrix, np.array(priors, float), np.array(channels, int))
    assert (distinct[0] + 2 * distinct[1]).tolist() == list(merged)
    assert found.tolist() == pytest.approx(list(merged.values()), rel=1e-14, abs=0)


def test_fault_compression_selects_the_first_basis():
    effects, priors = gf2.bits([[0, 1, 1, 0], [0, 1, 1, 1]]), np.full(4, 0.1)
    found = compress_faults(effects, priors)
    assert (rows(found.expansion.T), found.priors is priors) == (["0100", "0001"], True)
    assert is_fault_compression(effects, found.expansion)
    assert not is_fault_compression(effects, gf2.identity(4)[:, 1:3])


def test_cases_whose_sum_is_rounded_past_one_are_certain():
    cases = np.array([0.33, 0.56, 0.11])
    assert merge(gf2.bits([[1, 1, 1]]), cases, np.zeros(3, int))[1].tolist() == [1]


def test_a_lone_fault_keeps_its_digits_and_an_empty_class_never_happens():
    priors, classes = np.array([0.125, 0.125, 0, 0.5, 0.5]), np.array([0, 1, 1, 2, 2])
    assert odd_probabilities(priors, classes, 4).tolist() == [0.125, 0.125, 0.5, 0]


def test_each_outcome_of_a_call_enters_its_own_observables():
    both = Gadget("both", "M 0 1 2", outcomes=["m0", "m1", "m2"], detectors=[])
    program = Program([Call(both, name="c")], observables=["c.1", "c.0 + c.1"])
    assert rows(composite_outcome_map(program).matrix("O", "M")) == ["010", "110"]


def test_terms_that_a_parity_names_twice_cancel():
    parity = Parity.parse("1 + m0 + v0.0 + 1 + m1 + v1.0 + m0 + v0.0")
    assert (parity.outcomes, parity.syndromes, parity.constant) == ({1}, {(1, 0)}, 0)
