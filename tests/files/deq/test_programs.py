"""COMPOSE, PROGRAM, REPEAT and ASSERT_EQ."""

import os

import pytest

import edem_ref
from tests.files.deq.samples import loaded, parities, written
from tests.samples import run
from tests.stim_judge import assert_identical, assert_matches_stim

MEMORY = """
    COMPOSE Twice { INPUT Three 7 Round 7 Round IN(7) OUT(2) OUTPUT Three 2 }
    PROGRAM Memory { Start OUT(0) REPEAT 3 { Twice 0 } End IN(0) ASSERT_EQ rec[-1] 0 }
"""


def test_definitions_keep_their_names(tmp_path):
    library = loaded(tmp_path, MEMORY)
    assert list(library.codes) == ["Bare", "Three"]
    assert list(library.gadgets)[-3:] == ["Start", "Round", "End"]
    assert list(library.programs) == ["Twice", "Memory"]
    assert (library.program().name, library.program().num_calls) == ("Memory", 8)
    assert_matches_stim(library.program())


def test_a_long_loop_stays_a_loop(tmp_path):
    text = "PROGRAM P { Start 0 REPEAT 1000000 { Round 0 REPEAT 1000000 { Round 0 } } End 0 }"
    assert loaded(tmp_path, text).programs["P"].num_calls == 10**12 + 10**6 + 2


def test_each_assertion_is_one_observable_in_order(tmp_path):
    text = """
        PROGRAM Shot { Zero 0 VIRTUAL X0 0 ReadZ 0 ASSERT_EQ rec[-1] 1 Plus 0 ReadZ 0 }
        PROGRAM P {
            Zero 5 ReadZ 5
            REPEAT 2 { Shot }
            ASSERT_EQ rec[-5] 0
            REPEAT 2 { Zero 0 ReadZ 0 ASSERT_EQ rec[-1] 0 }
            ASSERT_EQ rec[-4] 1
        }
    """
    library = loaded(tmp_path, text)
    assert parities(library.programs["P"]) == ["m1", "m3", "m0", "m5", "m6", "m3"]
    assert parities(library.programs["Shot"]) == ["m0"]
    assert edem_ref.verify(library).ok
    assert_matches_stim(library.programs["P"])


def test_a_loop_may_read_what_came_before_it(tmp_path):
    text = """
        PROGRAM P {
            Zero 0 Zero 1 VIRTUAL X0 1 ReadZ 1
            REPEAT 3 { CONDITIONAL rec[-1] X0 0 Zero 1 ReadZ 1 }
            REPEAT 3 { VIRTUAL X0 0 }
            ReadZ 0 ASSERT_EQ rec[-1] 0
        }
    """
    assert parities(loaded(tmp_path, text).programs["P"]) == ["m0 + m1 + m2 + m4"]


def test_wires_may_pass_through_and_change_places(tmp_path):
    text = """
        COMPOSE Swap { INPUT Bare 0 INPUT Bare 1 OUTPUT Bare 1 OUTPUT Bare 0 }
        PROGRAM Flip { INPUT Bare 4 VIRTUAL Y0 4 OUTPUT Bare 4 }
        PROGRAM P { Zero 0 Plus 1 Flip 0 REPEAT 3 { Swap 0 1 } ReadZ 1 ASSERT_EQ rec[-1] 1 ReadX 0 }
    """
    assert edem_ref.verify(loaded(tmp_path, text)).ok


def test_a_program_without_ports_has_those_that_it_leaves_open(tmp_path):
    program = loaded(tmp_path, "PROGRAM P { Copy 10 9 Zero 3 ReadZ 10 }").programs["P"]
    assert (program.inputs, program.outputs) == (("9", "10"), ("3", "9"))


def test_a_program_without_assertions_has_the_default_observables(tmp_path):
    text = "PROGRAM P { Plus 0 Zero 1 Copy 0 1 ReadZ 0 ReadZ 1 }"
    assert parities(loaded(tmp_path, text).programs["P"].with_observables) == ["m0 + m1"]


def test_repropagate_keeps_the_checks_of_the_parts(tmp_path):
    plain, whole = (loaded(tmp_path, d + MEMORY.strip()) for d in ("", "@REPROPAGATE "))
    assert "Twice" in whole.gadgets
    assert str(plain.program().to_stim()).count("DETECTOR") == 14
    assert (
        edem_ref.compose(whole.program()).to_stim() == edem_ref.compose(plain.program()).to_stim()
    )


@pytest.mark.parametrize("noise", [{}, {"noise": "depolarizing", "p": 0.01}])
def test_a_false_assertion_names_the_imported_file(tmp_path, noise):
    inner = tmp_path / "inner.deq"
    inner.write_text("GADGET G { R 0 M 0 READOUT M0 }\nPROGRAM Inner { G\nASSERT_EQ rec[-1] 1 }")
    (tmp_path / "outer.deq").write_text('IMPORT "inner.deq"\nPROGRAM Outer { Inner }')
    outer = edem_ref.load(tmp_path / "outer.deq", **noise).programs["Outer"]
    messages = {check.subject: check.message for check in edem_ref.verify(outer).failures}
    assert messages["program Outer"] == (
        f"{inner}, line 3: observables[0] (Inner_0.0 + 1) is not 0: the readout has the other "
        "value in every fault-free run"
    )


@pytest.mark.parametrize("suffix", [".toml", ".json", ".edem"])
def test_an_exported_library_is_the_same(tmp_path, suffix):
    text = """
        GADGET Hop { INPUT Bare 0 R 1 CX 0 1 MX(0.1) 0 OUTPUT Bare 1 }
        GADGET Half { INPUT Three 0 1 2 MZZ 0 1 1 2 CHECK M1 IN0.S1 OUTPUT Three 0 1 2 }
        COMPOSE Move { INPUT Bare 0 Zero 1 Copy 0 1 ReadX 0 CONDITIONAL rec[-1] Z0 1 OUTPUT Bare 1 }
        PROGRAM P {
            Start 1 Half 1 End 1
            Plus 0 REPEAT 2 { Hop 0 Move 0 } VIRTUAL Z0 0 ReadX 0 ASSERT_EQ rec[-1] 1
        }
    """
    library = loaded(tmp_path, text)
    edem_ref.save(library, tmp_path / f"out{suffix}")
    again = edem_ref.load(tmp_path / f"out{suffix}")
    assert edem_ref.verify(again).ok
    assert again.programs["P"].to_stim() == library.programs["P"].to_stim()
    assert_identical(*(edem_ref.compose(each.programs["P"]) for each in (library, again)))


def test_the_commands_take_a_deq_file(tmp_path):
    path, certificate = written(tmp_path, MEMORY), tmp_path / "certificate.json"
    verified = run("verify", path, "--certificate", certificate)
    assert verified.returncode == 0
    assert f"source: {tmp_path / 'basics.deq'}, line 14" in verified.stdout
    assert run("confirm", path, certificate).returncode == 0
    assert run("dem", path).stdout.count("\ndetector") == 14
    refused = run("export", path, "-o", tmp_path / "copy.deq")
    assert (refused.returncode, (tmp_path / "copy.deq").exists()) == (2, False)


def test_a_small_library_is_verified_without_numba(tmp_path):
    tracing = os.environ | {"PYTHONPROFILEIMPORTTIME": "1"}
    verified = run("verify", written(tmp_path, MEMORY), env=tracing)
    assert "span: 1" in verified.stdout
    assert "deqagram" in verified.stderr and "numba" not in verified.stderr


def test_an_open_program_says_where_its_assertions_are_checked(tmp_path):
    text = "PROGRAM Open { INPUT Bare 0 ReadZ 0 ASSERT_EQ rec[-1] 1 } PROGRAM P { Zero 0 Open 0 }"
    checks = edem_ref.verify(loaded(tmp_path, text)).checks
    statuses = {check.subject: check.status for check in checks if check.name == "observables"}
    assert statuses == {"program Open": "skipped", "program P": "fail"}


@pytest.mark.parametrize("noise", ["depolarizing", "si1000"])
def test_a_preset_gives_a_repropagated_compose_the_noise_of_its_calls(tmp_path, noise):
    def model(decorator):
        path = tmp_path / "quiet.deq"
        path.write_text(f"""
            CODE Pair [[2,1]] {{ LOGICAL X0*X1 Z0 STABILIZER Z0*Z1 }}
            GADGET Zero {{ R 0 1 OUTPUT Pair 0 1 }}
            GADGET Round {{ INPUT Pair 0 1 CX 0 2 1 2 M 2 OUTPUT Pair 0 1 }}
            GADGET Read {{ INPUT Pair 0 1 M 0 1 READOUT M0 }}
            {decorator} COMPOSE Twice {{ INPUT Pair 0 Round 0 Round 0 OUTPUT Pair 0 }}
            PROGRAM P {{ Zero 0 Twice 0 Read 0 ASSERT_EQ rec[-1] 0 }}
        """)
        return assert_matches_stim(edem_ref.load(path, noise=noise, p=0.01).programs["P"])

    assert model("").num_errors > 4
    assert_identical(model("@REPROPAGATE"), model(""))
