"""Other tools' non-Clifford gates: a tag gets a warning, and a name a refusal that says why."""

import pytest
import stim

import edem_ref
from edem_ref import Gadget, InputError
from tests.samples import refusal, run

TAGGED = [
    *("S[T] 0", "S_DAG[T] 0", "s[T:mine] 0", "S[mine, T] 0", "SQRT_X[T] 0", "I[T] 0", "I[T_DAG] 0"),
    *("SPP[T] X0*Y1", "SPP_DAG[T] Z0", "SPP[R_PAULI(theta=0.3*pi)] Z0*Z1", "CZ[CCZ] 0 1"),
    *("I[R_Z(theta=0.25*pi)] 0", "I[U3(theta=0.1*pi, phi=0*pi, lambda=1*pi)] 0", "I[rz(0.1)] 0"),
    *("II[CS] 0 1", "I[CCZ] 0 1 2", "II_ERROR[R_ZZ(theta=0.02)] 0 1"),
]
ORDINARY = [
    *("S 0", "S[Transversal] 0", "S[T gate later] 0", "I[T1] 0", "I[t=3] 0", "I[RX] 0", "I[U] 0"),
    *("CX[T] 0 1", "TICK[T]", "R[T] 0", "X_ERROR[T](0.1) 0", "I_ERROR[loss](0.1) 0", "H[check] 0"),
]
END = "R 0\nM 0\nDETECTOR rec[-1]\nOBSERVABLE_INCLUDE(0) rec[-1]"


def warnings(target):
    return [check.message for check in edem_ref.verify(target).checks if check.name == "tags"]


@pytest.mark.parametrize("line", TAGGED + ORDINARY)
def test_which_tags_get_a_warning(line):
    circuit = stim.Circuit(f"REPEAT 2 {{\n{line}\n}}\n{END}")
    assert edem_ref.verify(circuit).ok
    assert edem_ref.verify(circuit, strict=True).ok == (line in ORDINARY)
    assert len(warnings(edem_ref.cut(circuit))) == (line in TAGGED)


def test_the_warning_names_the_line_and_the_part():
    first, second = warnings(Gadget("g", "H 0\nS[T] 0\nS_DAG[T] 0", action="I[T] 0"))
    assert first.startswith("S[T] on line 2 in the realization is read as plain S, but")
    assert first.endswith("(and 1 more)")
    assert second.startswith("I[T] on line 1 in the action is read as plain I, but")


@pytest.mark.parametrize("command", ["dem", "circuit", "export"])
def test_a_command_gives_one_notice(command, tmp_path):
    (tmp_path / "t.stim").write_text(f"R 0\nS[T] 0\n{END}\nS[T] 0")
    result = run(command, "t.stim", cwd=tmp_path)
    assert (result.returncode, result.stderr.count("non-Clifford")) == (0, 1)
    assert "t.stim: S[T] on line 2 is read as plain S" in result.stderr


@pytest.mark.parametrize(
    ("command", "end", "refused"),
    [
        ("distance t.stim", END, False),
        ("distance t.stim", "MX 0\nDETECTOR rec[-1]", True),
        ("check t.stim t.dem", END, False),
        ("check t.stim t.dem --program other", END, True),
    ],
)
def test_a_result_or_else_its_refusal_says_it_once(command, end, refused, tmp_path):
    (tmp_path / "t.stim").write_text(f"R 0\nS[T] 0\n{end}")
    (tmp_path / "t.dem").write_text("")
    result = run(*command.split(), cwd=tmp_path)
    said = [text.count("S[T] on line 2 is read") for text in (result.stdout, result.stderr)]
    assert (result.returncode > 0, said) == (refused, [not refused, refused])


@pytest.mark.parametrize("form", [str, stim.Circuit, edem_ref.cut])
@pytest.mark.parametrize("line", ["S[T] 0", "S 0"])
def test_check_and_distance_say_it_in_python(form, line):
    target = form(f"REPEAT 5 {{\n{line}\nM 0\n}}\n{END}")
    compared = edem_ref.check(target, "detector D0\nlogical_observable L0")
    assert compared.ok
    for said in (compared.warnings, edem_ref.distance(target).notes):
        assert [text[:4] for text in said] == ["S[T]"] * (line in TAGGED)


def test_the_distance_of_a_gadget_names_it():
    notes = edem_ref.distance(Gadget("g", "S[T] 0")).notes
    assert notes[-1].startswith("gadget g: S[T] on line 1 in the realization is read")


def test_in_a_deq_file(tmp_path):
    pytest.importorskip("deqagram")
    (tmp_path / "t.deq").write_text("GADGET G {\nR 0\nS[T] 0\nM 0\n}")
    result = run("verify", "t.deq", "--strict", cwd=tmp_path)
    assert (result.returncode, result.stderr) == (1, "")
    assert "S[T] on line 3" in result.stdout
    assert "t.deq, gadget G: S[T] on line 3" in run("export", "t.deq", cwd=tmp_path).stderr
    (tmp_path / "t.deq").write_text("GADGET G {\nCS 0 1\n}")
    assert "non-Clifford" in refusal(InputError, edem_ref.load, tmp_path / "t.deq")


@pytest.mark.parametrize(
    "line",
    [
        *("T 0", "t_dag 0", "TDG 0", "T[mine] 0", "TPP X0*X1", "CCZ 0 1 2", "CCX 0 1 2", "CH 0 1"),
        *("TOFFOLI 0 1 2", "CS 0 1", "CS_DAG 0 1", "CSWAP 0 1 2", "R_Z(0.3) 0", "R_XX(0.1) 0 1"),
        *("RZ(0.3) 0", "RZZ(0.3) 0 1", "R_PAULI(0.1) X0", "U3(0.1, 0.2, 0.3) 0", "U(1, 2, 3) 0"),
    ],
)
def test_a_non_clifford_gate_is_no_misspelling(line):
    said = refusal(InputError, edem_ref.cut, f"H 0\n{line}")
    assert said.startswith("line 2: ") and "non-Clifford" in said and "did you mean" not in said


def test_stims_own_gates_are_all_read():
    names = {name for gate in stim.gate_data().values() for name in gate.aliases}
    for name in names:
        assert "non-Clifford" not in refusal(InputError, edem_ref.cut, f"{name} ?")
