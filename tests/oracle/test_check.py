"""`edem-ref check`: reading any valid model, comparing it, and naming the faults."""

import subprocess
import sys

import pytest
import stim

import edem_ref
from edem_ref.files.dem_reader import parse_dem, read_dem
from edem_ref.oracle.checking import check
from edem_ref.strategies import assert_correct_dem
from tests.samples import CIRCUITS, memory_circuit, run
from tests.stim_judge import assert_same_dem

TWO_ROUNDS = """\
X_ERROR(0.125) 7
M 7
DETECTOR rec[-1]
R 7
# The same gadget again.
X_ERROR(0.125) 7
M 7
DETECTOR rec[-1]
R 7
X_ERROR(0.125) 7
M 7
DETECTOR rec[-1]
R 7
M(0.25) 7
OBSERVABLE_INCLUDE(0) rec[-1]
"""
RIGHT = "error(0.125) D0\nerror(0.125) D1\nerror(0.125) D2\nerror(0.25) L0\n"


@pytest.mark.parametrize(
    "text",
    [
        "",
        "ERROR(0.1)\td0\tl1   # comment {\r\n\r\n  Detector(1,2) D5\rLOGICAL_OBSERVABLE L3",
        "error[a # { tag](1e-3) D0 D1 ^ D1 D2 L0 ^ L0\nerror(0.5)\nerror(0) D9\nerror(1) D1 D1",
        "REPEAT[x] 3 {\nerror(0.1) D0 D2\nshift_detectors(0, 1) 1\n}\nerror(0.2) D0 L0",
        "shift_detectors 2\nrepeat 2 {\nerror(0.1) D1\nrepeat 3 {\nshift_detectors 1\n"
        "error(0.2) D0 L1\n}\nerror(0.3) D0\nshift_detectors 4\n}\ndetector D0",
        "repeat 2 { error(0.1) D0\nshift_detectors 1\n} error(0.3) D0",
        "repeat 0 {\nerror(0.1) D4\nshift_detectors 9\n}\nerror(0.1) D5",
        "repeat 5 {\n}\nrepeat 4 {\ndetector D1\nshift_detectors 2\n}",
    ],
)
def test_a_valid_model_reads_as_in_stim(text):
    theirs = stim.DetectorErrorModel(text.replace("\r\n", "\n").replace("\r", "\n"))
    ours = parse_dem(text)
    assert ours.num_errors == theirs.num_errors
    plain = stim.DetectorErrorModel(
        "\n".join(str(i) for i in theirs.flattened() if i.type == "error")
        + f"\ndetector D{theirs.num_detectors - 1}" * bool(theirs.num_detectors)
        + f"\nlogical_observable L{theirs.num_observables - 1}" * bool(theirs.num_observables)
    )
    assert_same_dem(ours, plain)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("error(0.1) D0\n\nerror(1.5) D0\nerror(0.1) D1", "line 3"),
        ("error(nan) D0", "line 1"),
        ("\nH 0", "line 2: not a detector error model"),
        ("error[open(0.1) D0", "line 1"),
        ("error(0.1) D0 é", "unexpected character"),
        ("repeat 2 {\nerror(0.1) D0", "line 1: this repeat block is never closed"),
        ("}", "closes no"),
        ("repeat 1000000000000 {\nerror(0.1) D0\n}", "EDEM_REF_MAX_TARGETS"),
        ("Repeat\t1000000000000{\nerror(0.1)\n}", "EDEM_REF_MAX_TARGETS"),
        ("repeat 1000 {\n" * 5 + "error(0.1) D0\n" + "}\n" * 5, "EDEM_REF_MAX_TARGETS"),
        pytest.param("repeat 1 {\n" * 50_000 + "}\n" * 50_000, "EDEM_REF_MAX_NESTING", id="deep"),
        pytest.param("REPEAT[}] 1 {" * 50_000, "EDEM_REF_MAX_NESTING", id="deep in one line"),
        ("repeat 1000000000000 {\nshift_detectors 1000000000000\n}", "grow past"),
    ],
)
def test_an_unusable_model_is_refused(text, message):
    with pytest.raises(edem_ref.InputError, match=message):
        parse_dem(text)


def test_large_numbers_take_no_memory():
    far = "repeat 1000000000000 {\nshift_detectors 1\n}\nerror(0.1) D0 L4000000000"
    (difference,) = check(TWO_ROUNDS, RIGHT + far).differences
    assert (difference.kind, str(difference.effect)) == ("extra", "D1000000000000 L4000000000")


def test_a_file_reads_in_any_encoding(tmp_path):
    (tmp_path / "a.dem").write_text(RIGHT, encoding="utf-16", newline="\r\n")
    assert read_dem(tmp_path / "a.dem").num_errors == 4
    assert check(TWO_ROUNDS, tmp_path / "a.dem").ok


@pytest.mark.parametrize("options", [{}, {"decompose_errors": True}, {"flatten_loops": True}])
def test_every_form_of_stims_model_agrees(options):
    circuit = memory_circuit(rounds=12)
    result = check(circuit, circuit.detector_error_model(**options))
    assert (result.verdict, result.engine, result.notes) == ("AGREES", "dense", ())


@pytest.mark.parametrize(
    "path", [p for p in CIRCUITS if p.stat().st_size < 10_000], ids=lambda path: path.name
)
def test_published_circuits_agree(path):
    model = stim.Circuit.from_file(path).detector_error_model(approximate_disjoint_errors=True)
    assert check(path.read_text(), model, engine="fast", approximate_disjoint_errors=True).ok


def test_unmerged_and_reordered_lines_agree():
    lines = ["error(1) D0", "error(0.25) L0", "error(0.125) D2 D0 ^ D0", "error(0.875) D0"]
    assert check(TWO_ROUNDS, "\n".join([*lines, "error(0.125) D1", "error(0.3)"])).ok


def test_each_difference_names_its_own_line_call_and_qubit():
    result = check(TWO_ROUNDS, "error(0.125) D0 L0\nerror(0.2) D1\nerror(0.125) D2")
    assert result.counts == {"missing": 2, "extra": 1, "wrong": 1, "tiny": 0}
    found = {
        (d.kind, str(d.effect), d.num_faults): [
            (f.line, f.pauli, f.qubits, f.outcome) for f in d.faults
        ]
        for d in result.differences
    }
    assert found == {
        ("missing", "L0", 1): [(14, "", (), 3)],
        ("missing", "D0", 1): [(1, "X", (7,), None)],
        ("extra", "D0 L0", 0): [(1, "X", (7,), None)],
        ("wrong", "D1", 1): [(6, "X", (7,), None)],
    }
    assert "X7 from X_ERROR on line 6, p = 0.125" in str(result)


def test_a_job_too_large_for_the_dense_engine(monkeypatch):
    circuit = memory_circuit(rounds=40)
    model = circuit.detector_error_model(flatten_loops=True)
    monkeypatch.setenv("EDEM_REF_MAX_DENSE_BYTES", "2e6")
    result = check(circuit, model[:700] + model[701:])
    (difference,) = result.differences
    assert (result.engine, difference.kind) == ("fast", "missing")
    assert str(difference.effect) == " ".join(map(str, model[700].targets_copy()))
    (explained,) = circuit.explain_detector_error_model_errors(dem_filter=model[700:701])
    assert difference.num_faults == len(explained.circuit_error_locations)


def test_tolerances():
    rounded = RIGHT.replace("0.25", "0.2500001")
    assert "rounding" in str(check(TWO_ROUNDS, rounded))
    assert not check(TWO_ROUNDS, rounded)
    assert check(TWO_ROUNDS, rounded, rtol=1e-6)
    assert check(TWO_ROUNDS, rounded, atol=2e-7)
    assert check(TWO_ROUNDS, RIGHT.replace("0.25", "0.250000000001"))
    assert not check(TWO_ROUNDS, RIGHT.replace("0.25", "0.250000000002"))


@pytest.mark.parametrize("candidate", ["error(3e-15) D0", "detector D0"])
def test_a_tiny_wrong_value_is_not_hidden(candidate):
    circuit = "M(1e-15) 0\nDETECTOR rec[-1]"
    result = check(circuit, candidate)
    assert result.verdict == "AGREES WITH A WARNING"
    assert "large relative error" in str(result)
    assert not check(circuit, candidate, atol=0).ok
    with pytest.warns(UserWarning, match="large relative error"):
        assert_correct_dem(circuit, candidate)


def test_the_assertion_carries_the_report():
    assert_correct_dem(stim.Circuit(TWO_ROUNDS), stim.DetectorErrorModel(RIGHT))
    with pytest.raises(AssertionError, match=r"missing D1: expected 0\.125"):
        assert_correct_dem(TWO_ROUNDS, RIGHT.replace("D1", "D3"))


def test_the_strategies_name_their_extra():
    code = "import sys; sys.modules['hypothesis'] = None; import edem_ref.strategies"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert "the 'oracle' extra" in done.stderr


@pytest.mark.parametrize(
    ("candidate", "status", "words"),
    [(RIGHT, 0, "AGREES"), ("error(0.1) D0", 1, "DIFFERS"), ("\nerror D0", 2, "input, line 2")],
)
def test_exit_status(tmp_path, candidate, status, words):
    (tmp_path / "c.stim").write_text(TWO_ROUNDS)
    done = run("check", tmp_path / "c.stim", "-", input=candidate)
    assert done.returncode == status
    assert words in (done.stderr if status == 2 else done.stdout)


def test_a_replaced_gadget_is_traced_in_its_own_text():
    program = edem_ref.cut("TICK\nX_ERROR(0.25) 0\nM 0\nDETECTOR rec[-1]")
    (call,) = program.calls
    other = call.gadget.replace(realization="Y_ERROR(0.125) 0\nM(0.5) 0")
    result = edem_ref.check(program.replace(calls=[call.replace(gadget=other)]), "")
    faults = result.differences[0].faults
    assert [(fault.line, fault.instruction) for fault in faults] == [(1, "Y_ERROR"), (2, "M")]
