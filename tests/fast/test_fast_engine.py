import numpy as np
import pytest
import stim

import edem_ref
from edem_ref import Call, Program
from edem_ref.engines import folded_model
from edem_ref.fast.analysis import analyse
from edem_ref.fast.column_set import ColumnSet
from edem_ref.fast.sparse import Columns
from edem_ref.files.library_reader import parse_library
from tests.samples import LIBRARIES, LIBRARY, memory_circuit
from tests.stim_judge import assert_identical, assert_same_dem

START, CHECK, READ = parse_library(LIBRARY).gadgets.values()
IDLE = CHECK.replace(name="idle", realization="Z_ERROR(0.75) 0", detectors=[], syndromes=[["v0.0"]])
# It compares with the first syndrome for ever, so a fault flips every later detector.
STUBBORN = CHECK.replace(name="stubborn", syndromes=[["v0.0"]])
# Its own detector and the one after the loop see the same fault.
LEAKY = IDLE.replace(name="leaky", realization="E(0.1) Z0 X2\nM 2", detectors=["m0"])


def folded(program):
    return stim.DetectorErrorModel("".join(folded_model(program)))


def assert_engines_agree(program):
    dense = edem_ref.compose(program, engine="dense")
    assert_identical(edem_ref.compose(program, engine="fast"), dense)
    assert_identical(edem_ref.block_grid(program).to_dem(), dense)
    assert folded(program).num_errors == dense.num_errors
    assert_same_dem(folded(program), dense.to_stim())


@pytest.mark.parametrize("path", LIBRARIES, ids=lambda path: path.name)
def test_the_engines_agree_on_every_library(path):
    closed = [program for program in edem_ref.load(path).programs.values() if program.closed]
    assert closed
    for program in closed:
        assert_engines_agree(program)


@pytest.mark.parametrize("family", ["repetition:3", "surface:3", "toric:2", "toric4d:2"])
@pytest.mark.parametrize("noise", ["depolarizing", "xz"])
def test_the_engines_agree_on_every_family(family, noise):
    library, large = edem_ref.load(family, noise=noise), family == "toric4d:2"
    for name in {"memory", "hadamard", "cnot", "ghz:3"}.intersection(library.programs):
        if noise == "xz" or name == "memory" or not large:
            assert_engines_agree(library.program(name, rounds=1 if large else 8, basis="X"))


@pytest.mark.parametrize("outer", [1, 9])
@pytest.mark.parametrize("inner", [5, 6, 7, 12, 13])
@pytest.mark.parametrize("gadget", [CHECK, IDLE, STUBBORN, LEAKY], ids=lambda g: g.name)
def test_loops_of_every_kind_within_loops(gadget, inner, outer):
    calls = [Call(gadget, ["a"], repeat=inner, shift=[1]), Call(IDLE, ["b"]), Call(CHECK, ["a"])]
    body = Program(calls, inputs=["a", "b"], outputs=["a", "b"])
    program = Program(
        [
            *(Call(START, [], [block]) for block in "ab"),
            Call(body, ["a", "b"], ["b", "a"], repeat=outer),
            Call(body, ["a", "b"], repeat=outer),
            *(Call(READ, [block]) for block in "ab"),
        ]
    )
    assert_engines_agree(program)


def test_a_billion_rounds_are_as_long_as_a_hundred():
    library = edem_ref.load("surface:3")
    short, long = (folded(library.program("cnot", rounds=r)) for r in (100, 10**9))
    assert len(str(short).splitlines()) == len(str(long).splitlines())
    assert long.num_detectors - short.num_detectors == 2 * 2 * 8 * (10**9 - 100)
    assert_same_dem(short, library.program("cnot", rounds=100).to_stim().detector_error_model())
    # The ends are the same, so only the counts of the two loops may differ.
    differing = [(a, b) for a, b in zip(short, long, strict=True) if a != b]
    assert [b.repeat_count - a.repeat_count for a, b in differing] == [10**9 - 100] * 2
    assert all(a.body_copy() == b.body_copy() for a, b in differing)


def test_a_folded_circuit_with_a_long_period():
    circuit = memory_circuit("color_code:memory_xyz", rounds=100)
    model = folded(edem_ref.cut(circuit))
    assert "repeat" in str(model)
    assert_same_dem(model, circuit.detector_error_model())


@pytest.mark.parametrize(
    ("gadget", "cause"),
    [(STUBBORN, "shows no period"), (LEAKY, "do not repeat")],
    ids=["stubborn", "leaky"],
)
def test_a_huge_loop_that_cannot_be_folded_is_refused(gadget, cause):
    program = Program(
        [Call(START, [], ["a"]), Call(gadget, ["a"], repeat=10**9), Call(READ, ["a"])]
    )
    with pytest.raises(
        edem_ref.LimitError, match=rf"the loop calls\[1\] \({gadget.name}\) {cause}"
    ):
        folded(program.replace(observables=[]))


def test_a_sweep_over_p_keeps_the_structure():
    low, high = (analyse(edem_ref.load("surface:3", p=p).gadgets["extract"]) for p in (0.001, 0.01))
    assert low.structure is high.structure
    assert (low.priors < high.priors).all()


@pytest.mark.parametrize("name", ["extract", "cnot", "measure_x", "prepare_z"])
def test_the_blocks_are_those_of_the_dense_level(name):
    gadget = edem_ref.load("toric:2").gadgets[name]
    fast = analyse(gadget)
    for block, expected in edem_ref.edem(gadget, compressed=False).blocks.items():
        got = fast.block(block).toarray()
        assert np.array_equal(got[:, fast.column_of_fault] if block[-1] == "F" else got, expected)


def test_columns_with_equal_hashes_stay_apart():
    # Among this many columns, about 60 pairs share all 31 bits of the hash.
    count = 1000
    first, second = np.triu_indices(count, 1)
    columns = ColumnSet()
    units = Columns.of([[row] for row in range(count)])
    pairs = np.column_stack([first, second]).astype(np.int32)
    assert np.array_equal(columns.add_sums(units, pairs), np.arange(len(pairs)))
    assert np.array_equal(
        columns.add_sums(units, pairs[::-1, ::-1].copy()), np.arange(len(pairs))[::-1]
    )


def test_success_bits_stay_marked_under_shifts_of_the_fourth_coordinate():
    picky = edem_ref.Gadget("picky", "X_ERROR(0.1) 0\nM 0", detectors=[], success=["m0"])
    program = Program([Call(picky, repeat=10, shift=[0, 0, 0, 1]), Call(picky)])
    assert_engines_agree(program)
    assert folded(program).get_detector_coordinates() == {d: [0, 0, 0, d + 1] for d in range(11)}
    lowering = Program([Call(picky.replace(success=[]), shift=[0, 0, 0, -1])])
    with pytest.raises(edem_ref.InputError, match="unmark a success bit"):
        Program([Call(lowering), Call(picky)])


@pytest.mark.parametrize("at", ["ticks", "none"])
@pytest.mark.parametrize("count", [2, 20])
def test_a_rare_fault_survives_between_certain_ones(count, at):
    text = f"REPEAT {count} {{\nX_ERROR(1) 0\nX_ERROR(1e-20) 0\nTICK\n}}\nM 0\nDETECTOR rec[-1]"
    exact = edem_ref.flip_distribution(text)[frozenset({"D0"})]
    assert exact == pytest.approx(count * 1e-20, rel=1e-12, abs=0)
    program = edem_ref.cut(text, at=at)
    models = [edem_ref.compose(program, engine=engine) for engine in ("dense", "fast")]
    for model in (*models, edem_ref.block_grid(program).to_dem()):
        assert model.priors == pytest.approx([exact], rel=1e-12, abs=0)


@pytest.mark.parametrize("at", ["ticks", "none"])
@pytest.mark.parametrize(
    "feedback",
    [
        "CX rec[-3] 3 rec[-1] 4 4 5 rec[-2] 5 sweep[0] 3",
        "CY rec[-2] 3 rec[-3] 4 rec[-2] 5",
        "H 3 4 5\nCZ 3 rec[-3] rec[-2] 4 rec[-1] rec[-2] 5 rec[-1]\nH 3 4 5",
        "XCZ 3 rec[-2] 4 rec[-3]\nYCZ 5 rec[-3] 4 rec[-1]",
    ],
)
def test_each_pair_of_a_feedback_reads_its_own_outcome(feedback, at):
    text = f"M(0.1) 0\nM(0.2) 1\nM(0.3) 2\nTICK\n{feedback}\nM 3 4 5\n"
    text += "DETECTOR rec[-3]\nDETECTOR rec[-2]\nDETECTOR rec[-1]"
    ours = edem_ref.compose(edem_ref.cut(text, at=at, engine="fast"), engine="fast")
    assert_same_dem(ours, stim.Circuit(text).detector_error_model())
