import pytest
import stim

import edem_ref
from edem_ref.files.library_writer import library_text
from tests.samples import CIRCUITS, memory_circuit
from tests.stim_judge import assert_identical, assert_same_dem

ENGINES = ["dense", "fast"]
SMALL = [path for path in CIRCUITS if path.stat().st_size < 50_000]
TASKS = [
    "repetition_code:memory",
    "surface_code:rotated_memory_x",
    "surface_code:unrotated_memory_z",
    "color_code:memory_xyz",
]


@pytest.mark.parametrize("at", ["rounds", "ticks", "none"])
@pytest.mark.parametrize("source", TASKS + SMALL, ids=lambda s: getattr(s, "name", s))
def test_both_engines_cut_alike_and_agree_with_stim(source, at):
    circuit = (
        memory_circuit(source, rounds=9) if source in TASKS else stim.Circuit.from_file(source)
    )
    dense, fast = (edem_ref.cut(circuit, at=at, engine=engine) for engine in ENGINES)
    assert library_text(dense) == library_text(fast)
    dem = edem_ref.compose(dense, engine="dense")
    assert_identical(dem, edem_ref.compose(fast, engine="fast"))
    assert_same_dem(dem, circuit.detector_error_model())


@pytest.mark.parametrize("path", sorted(set(CIRCUITS) - set(SMALL)), ids=lambda path: path.name)
def test_large_published_circuits(path):
    dem = edem_ref.compose(edem_ref.load(path).program(), engine="fast")
    assert_same_dem(dem, stim.Circuit.from_file(path).detector_error_model())


@pytest.mark.parametrize("suffix", [".toml", ".json", ".edem"])
def test_an_exported_circuit_gives_the_same_model_and_circuit(tmp_path, suffix):
    program = edem_ref.cut(memory_circuit("color_code:memory_xyz", rounds=11))
    edem_ref.save(program, tmp_path / f"pieces{suffix}")
    again = edem_ref.load(tmp_path / f"pieces{suffix}").program()
    assert edem_ref.compose(again).to_stim() == edem_ref.compose(program).to_stim()
    assert_same_dem(edem_ref.compose(again), again.to_stim().detector_error_model())


@pytest.mark.parametrize("rounds", [7, 30, 10**12])
def test_the_number_of_gadget_types_does_not_grow_with_the_rounds(rounds):
    program = edem_ref.cut(memory_circuit(rounds=rounds))
    assert (len(program.gadget_counts), program.num_calls) == (5, rounds + 1)


def test_equal_rounds_share_a_type_without_loops_or_ticks():
    lines = str(memory_circuit(rounds=12).flattened()).splitlines()
    program = edem_ref.cut("\n".join(line for line in lines if line != "TICK"))
    assert (len(program.gadget_counts), program.num_calls) == (4, 12)


def test_a_period_can_exceed_one_iteration():
    program = edem_ref.cut(
        "R 0\nREPEAT 3000000000 {\nC_XYZ 0\nX_ERROR(1e-12) 0\n}\nM 0\nDETECTOR rec[-1]"
    )
    assert (len(program.gadget_counts), program.num_calls) == (5, 3_000_000_002)
    # The detector is Z, X and Y in turn, so two thirds of the faults flip it.
    assert edem_ref.compose(program).priors == pytest.approx([(1 - 2.718281828459045**-0.004) / 2])


def test_feedback_reaches_across_cuts_and_iterations():
    circuit = stim.Circuit("""
        RX 0
        M(0.01) 0 0 0
        REPEAT 20 {
            TICK
            CX rec[-3] 1
            X_ERROR(0.02) 0
            TICK
            MR(0.03) 1
            DETECTOR rec[-1] rec[-4]
        }
    """)
    for at in ("rounds", "ticks"):
        program = edem_ref.cut(circuit, at=at)
        assert program.num_calls > 20 > len(program.gadget_counts)
        assert_same_dem(edem_ref.compose(program), circuit.detector_error_model())


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "R 7\nM 7\nDETECTOR rec[-1]\nTICK\nMX 7\nTICK\nM 7\nDETECTOR rec[-1]",
            "line 8: detector D1 is not deterministic: the measurement of X7 on line 5 ",
        ),
        (
            "RX 3\nREPEAT 1000 {\nM 2\nR 2\nDETECTOR rec[-1]\n}\nM 3\nDETECTOR rec[-1]",
            "line 8: detector D1000 is not deterministic: the X-basis reset of qubit 3 on line 1 ",
        ),
        (
            "RX 2\nREPEAT 1000 {\nMR 2\nDETECTOR rec[-1]\n}",
            "line 4: detector D0 is not deterministic: the X-basis reset of qubit 2 on line 1 ",
        ),
        (
            "MX 4\nOBSERVABLE_INCLUDE(2) rec[-1]",
            "observable L2 is not deterministic: the initial zero state of qubit 4 ",
        ),
    ],
)
def test_a_random_parity_is_refused_with_its_cause(text, message, engine):
    with pytest.raises(edem_ref.ClaimError, match=message):
        edem_ref.cut(text, engine=engine)


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(
    "text", ["", "TICK", "REPEAT 3 {\n}", "DETECTOR(1)", "OBSERVABLE_INCLUDE(1)"]
)
def test_circuits_with_nothing_in_them(text, engine):
    dem = edem_ref.compose(edem_ref.cut(text, engine=engine), engine=engine)
    assert_same_dem(dem, stim.Circuit(text).detector_error_model())


@pytest.mark.parametrize(
    ("annotation", "noun"), [("DETECTOR", "detector"), ("OBSERVABLE_INCLUDE(0)", "observable")]
)
def test_the_error_says_which_kind_of_parity_is_random(annotation, noun):
    with pytest.raises(edem_ref.ClaimError, match=noun) as caught:
        edem_ref.cut(f"H 0\nM 0\n{annotation} rec[-1]")
    assert caught.value.noun == noun
