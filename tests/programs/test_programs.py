import numpy as np
import pytest

import edem_ref
from edem_ref import Call, Code, Gadget, Port, Program
from edem_ref.core import gf2
from edem_ref.core.pauli import Pauli
from edem_ref.files.library_reader import parse_library
from edem_ref.programs.composite import composite_gadget
from tests.composites import composite_detector_map, composite_outcome_map
from tests.samples import LIBRARY
from tests.stim_judge import assert_matches_stim

ENGINES = ["dense", "fast"]
START, CHECK, READ = parse_library(LIBRARY).gadgets.values()
PEEK = CHECK.replace(
    name="peek", realization="Z_ERROR(0.01) 0\nMXX 0 1\nMX(0.02) 0", action="MX 0", outcomes=["m1"]
)


def around(*calls, **options):
    return Program([Call(START, [], ["a"]), *calls, Call(READ, ["a"], name="x")], **options)


def test_the_ten_blocks_of_a_check():
    model = edem_ref.edem(CHECK)
    # The faults are X, Y and Z on each qubit, and then the readout.
    assert {name: block.tolist() for name, block in model.blocks.items()} == {
        "D_F": [[0, 1, 1, 0, 1, 1, 1]],
        "D_B": [[1, 0, 0]],
        "D_V": [[1]],
        "O_F": [],
        "O_B": [],
        "V_F": [[0, 1, 1, 0, 1, 1, 1]],
        "V_B": [[1, 0, 0]],
        "V_V": [[0]],
        "B_F": [[0, 1, 1, 0, 1, 1, 0], [1, 1, 0, 1, 1, 0, 0], [0, 1, 1, 0, 0, 0, 0]],
        "B_B": [[1, 0, 0], [0, 1, 0], [0, 0, 1]],
    }


def test_random_outcomes_are_kept_and_marked():
    other_basis = READ.replace(
        realization="M(0.1) 0 1", action="M 0", outcomes=["m0 + m1"], detectors=[]
    )
    calls = [
        Call(START, [], ["a"]),
        Call(START, [], ["b"]),
        Call(READ, ["a"]),
        Call(other_basis, ["b"]),
    ]
    model = edem_ref.edem(Program(calls))
    assert model.deterministic.tolist() == [True, False]
    assert model.O_F.any(axis=1).all()
    assert edem_ref.edem(READ).deterministic.tolist() == [False]
    assert edem_ref.compose(Program(calls)).num_observables == 1


def test_the_composite_maps_substitute_along_the_wires():
    program = around(Call(CHECK, ["a"], repeat=2), observables=["x.0 + 1"])
    detectors, outcomes = composite_detector_map(program), composite_outcome_map(program)
    assert detectors.matrix(["D"], ["M"]).tolist() == [[1, 0, 0, 0], [1, 1, 0, 0], [0, 1, 1, 1]]
    assert outcomes.matrix(["O"], ["M"]).tolist() == [[0, 0, 1, 0]]
    assert outcomes.constant(["O"]).tolist() == [1]
    flat = composite_gadget(program)
    assert list(map(str, flat.contract.detectors)) == ["m0", "m0 + m1", "m1 + m2 + m3"]
    assert list(map(str, flat.outcomes)) == ["m2 + 1"]


def test_default_observables_have_their_constants():
    flip = CHECK.replace(name="flip", realization="Z 0 1\nMXX 0 1", action="Z 0")
    program = around(
        Call(PEEK, ["a"], repeat=2), Call(flip, ["a"]), Call(CHECK, ["a"], repeat=10**15)
    )
    assert list(map(str, program.with_observables.observables)) == [
        "call0[0].0",
        "call0[1].0",
        "x.0 + 1",
    ]


@pytest.mark.parametrize("engine", ENGINES)
def test_observables_can_name_repetitions(engine):
    observables = ["p[*].0", "p[0].0 + p[-1].0", "p[7].0 + p[*].0 + x.0"]
    program = around(Call(PEEK, ["a"], name="p", repeat=25), observables=observables)
    assert assert_matches_stim(program, engine).num_observables == 3


@pytest.mark.parametrize("engine", ENGINES)
def test_a_program_is_called_like_a_gadget(engine):
    inner = Program([Call(CHECK, ["q"]), Call(PEEK, ["q"], repeat=2)], inputs=["q"], outputs=["q"])
    nested = around(Call(inner, ["a"], repeat=2, name="i"), observables=["i[1].1"])
    calls = [Call(CHECK, ["a"]), Call(PEEK, ["a"]), Call(PEEK, ["a"])] * 2
    flat = around(*calls[:-1], Call(PEEK, ["a"], name="i"), observables=["i.0"])
    assert assert_matches_stim(nested, engine).to_stim() == edem_ref.compose(flat).to_stim()


def test_success_bits_follow_the_detectors_with_a_fourth_coordinate():
    picky = CHECK.replace(realization="MXX(0.1) 0 1 0 1", success=["m0 + m1"], coordinates=[[5, 0]])
    dem = assert_matches_stim(around(Call(picky, ["a"], repeat=2, shift=[0, 1])))
    assert dem.to_stim().get_detector_coordinates() == {
        0: [5, 0, 0, 0],
        1: [0, 0, 0, 1],
        2: [5, 1, 0, 0],
        3: [0, 1, 0, 1],
        4: [0, 2, 0, 0],
    }


def test_a_reused_ancilla_starts_in_the_zero_state():
    dirty = CHECK.replace(realization="X_ERROR(0.1) 2\nXCX 0 2 1 2\nM 2")
    assert_matches_stim(around(Call(dirty, ["a"], repeat=4)))


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            {"realization": "MXX 0 1\nM 1"},
            r"detector D21 \(m0 \+ .*v0.0 in .*\) is not deterministic: the measurement of Z1 on "
            r"line 2 in calls\[2\] \(bad\) randomises it",
        ),
        (
            {"realization": "MXX 0 1\nMZZ 0 1"},
            r"observable L0 \(x.0\) is not deterministic: the measurement of Z0\*Z1 on line 2",
        ),
    ],
)
def test_a_random_parity_is_refused_with_its_cause(changes, message, engine):
    rounds = Call(CHECK, ["a"], repeat=20)
    program = around(
        rounds, Call(CHECK.replace(name="bad", **changes), ["a"]), rounds, observables=["x.0"]
    )
    with pytest.raises(edem_ref.ClaimError, match=message):
        edem_ref.compose(program, engine=engine)


def test_a_large_job_is_refused_by_the_dense_engine_before_it_allocates():
    with pytest.raises(edem_ref.LimitError, match="use --engine fast"):
        edem_ref.compose(around(Call(CHECK, ["a"], repeat=10**6)), engine="dense")


@pytest.mark.parametrize(
    ("stabilizers", "logicals", "problem"),
    [
        (["XX", "ZI"], None, r"generator 0 \(X0\*X1\) anticommutes with generator 1 \(Z0\)"),
        (["XX", "ZZ", "YY"], None, r"generator 2 .* wrong sign"),
        (["XX"], [["XI", "ZI"]], r"anticommutes with logical Z 0"),
        (["XX"], [["XI", "XX"]], r"logical X 0 \(X0\) commutes with logical Z 0"),
        (["XX"], [], "leave 1 logical qubit, but the list has 0 pairs"),
    ],
)
def test_what_is_not_a_code_is_refused(stabilizers, logicals, problem):
    idle = Gadget("idle", "", inputs=[Port(Code(2, stabilizers, logicals), [0, 1])], detectors=[])
    with pytest.raises(edem_ref.ClaimError, match=problem):
        edem_ref.edem(idle)


def test_an_encoder_takes_the_syndrome_register_to_the_signed_generators():
    code = Code(4, ["-XXXX", "ZZZZ", "-YYYY"])
    assert (code.num_logical, code.independent) == (2, [0, 1])
    assert [code.encoder(Pauli.on("Z", q)) for q in (2, 3)] == list(code.stabilizers[:2])
    round_trip = gf2.product(code.presentation_map, code.section, code.presentation_map)
    assert np.array_equal(round_trip, code.presentation_map)


def test_long_loops_that_shift_coordinates_are_written_without_unrolling():
    idle = CHECK.replace(realization="Z_ERROR(0.1) 0", detectors=[], syndromes=[["v0.0"]])
    inner = Program([Call(idle, ["a"], shift=[2])], inputs=["a"], outputs=["a"])
    marked = Call(CHECK, ["a"], coordinates=[[1, 1, 1, 1]])
    program = around(Call(inner, ["a"], repeat=10**9, shift=[0, 0, 0, 1]), marked)
    expected = {0: [2e9 + 1, 1, 1, 1e9 + 1], 1: []}
    assert edem_ref.compose(program).to_stim().get_detector_coordinates() == expected
    assert program.to_stim().get_detector_coordinates() == expected
