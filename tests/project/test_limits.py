"""Small inputs that ask for huge jobs are refused by a count, before any of the work is done."""

import pytest
from scipy.sparse import coo_array

import edem_ref
from edem_ref import Code, Gadget, LimitError, windows
from tests.files.whole_libraries import DEQ, FRAMED
from tests.samples import refusal

TRILLION = 10**12
BLOCK = " ".join(map(str, range(600)))
WIDE = f"""CODE Wide [[600,600]] {{ {" ".join(f"LOGICAL X{q} Z{q}" for q in range(600))} }}
GADGET Wait {{ INPUT Wide {BLOCK} OUTPUT Wide {BLOCK} }}"""
CORRECTIONS = "Look 0 " + "REPEAT 1900000 { CONDITIONAL rec[-1] X0 0 } " * 1000


def loaded(path, text, **options):
    path.write_text(text)
    return edem_ref.load(path, **options)


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("REPEAT 2 {\n", f"REPEAT {TRILLION} {{\n", "line 17: with this loop, the gadget has"),
        ("REPEAT 2 {\n", "REPEAT 900000 {\n", "line 17: relating the outcomes of 'Round'"),
        ("REPEAT 2 { Round", "REPEAT 1000000 { Round", "line 59: gadget 'Twice' has 12,000,000"),
        ("REPEAT 2 { Round", "REPEAT 100000 { Round", "line 59: relating the outcomes of 'Twice'"),
        ("VIRTUAL X0 0", CORRECTIONS, "line 70: up to here, 'Main' has 3,800,003 gadget calls"),
        ("ASSERT_EQ rec[-1] 1", "REPEAT 200000 { ASSERT_EQ rec[-1] 1 }", "'Main' has 200,000 obs"),
        ("[[2,1,1]]", "[[90000,1]]", "line 1: code 'Pair' needs"),
        (DEQ, WIDE, "line 2: the ports of 'Wait' have 1,200 logical qubits"),
    ],
    ids=range(8),
)
def test_a_deq_file(tmp_path, old, new, said):
    assert said in refusal(LimitError, loaded, tmp_path / "a.deq", DEQ.replace(old, new))


@pytest.mark.parametrize(
    ("job", "variable"),
    [
        (edem_ref.compose, "FLAT_ENTRIES"),
        (edem_ref.distance, "SEARCHED"),
        (edem_ref.block_grid, "CALLS"),
        (lambda program: windows.decode(program, shots=1), "CALLS"),
    ],
    ids=["compose", "distance", "block_grid", "decode"],
)
def test_a_long_program_with_frames(tmp_path, job, variable):
    library = loaded(tmp_path / "a.toml", FRAMED.replace("repeat = 3", f"repeat = {TRILLION}"))
    assert f"EDEM_REF_MAX_{variable}" in refusal(LimitError, job, library.program())


def test_the_noise_on_waiting_qubits_is_counted_before_it_is_added(tmp_path, monkeypatch):
    text = "R 0 1 2 3 4\nTICK\nTICK\nQUBIT_COORDS 0\nTICK\nH 0\nH 1\nTICK\nH 0"
    monkeypatch.setenv("EDEM_REF_MAX_TARGETS", "14")
    said = refusal(LimitError, loaded, tmp_path / "a.stim", text, noise="si1000")
    assert "with noise on its waiting qubits, the circuit has about 15 " in said


def test_deriving_the_action_of_a_gadget_with_a_million_outcomes():
    gadget = Gadget("long", "REPEAT 1000000 {\nM 0\n}", detectors=[], action="derive")
    assert "relating the outcomes of 'long'" in refusal(LimitError, getattr, gadget, "action")


@pytest.mark.parametrize("keys", [{}, {"detectors": [], "partial": True}])
def test_a_contract_that_cannot_fit_is_refused_before_the_simulation(keys):
    gadget = Gadget("long", "REPEAT 80000 {\nM 0\n}", **keys)
    said = refusal(LimitError, getattr, gadget, "contract")
    assert "choosing the detectors of 'long' needs at least 2,400,000,000 bytes" in said


def test_a_check_matrix_with_a_billion_rows():
    assert "the rows of x_checks" in refusal(LimitError, Code.from_css, coo_array((10**9, 3)), [])
