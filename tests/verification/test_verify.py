"""The verdicts and witnesses for codes, gadgets and programs."""

import json

import pytest

from edem_ref import Call, Code, Gadget, InputError, Library, Port, Program, verify

CHAIN = [Port(Code(3, ["ZZ_", "_ZZ"], [["XXX", "Z__"]], name="chain"), [0, 1, 2])]
QUBIT = [Port(Code(1, [], [["X", "Z"]]), [0])]
PREPARE = Gadget("prepare", "R 0 1 2", outputs=CHAIN, action="R 0")
EXTRACT = Gadget(
    "extract",
    "MZZ 0 1 1 2",
    inputs=CHAIN,
    outputs=CHAIN,
    action="I 0",
    detectors=["m0 + v0.0", "m1 + v0.1"],
    syndromes=[["m0", "m1"]],
)
FLIP = Gadget("flip", "X 0 1 2", inputs=CHAIN, outputs=CHAIN, action="X 0")
READ = Gadget("read", "M 0 1 2", inputs=CHAIN, action="M 0", outcomes=["m0"])


def only(result, status="fail"):
    (check,) = [check for check in result.checks if check.status == status]
    return check


def kind(gadget):
    result = verify(gadget, strict=True)
    assert result.ok, str(result)
    return next(fact.value for fact in result.facts if fact.name == "kind")


def memory(middle, repeat=1, observables=("z.0",), prepare=PREPARE):
    calls = [Call(prepare, [], ["a"]), Call(middle, ["a"], repeat=repeat)]
    return Program([*calls, Call(READ, ["a"], name="z")], observables=observables)


@pytest.mark.parametrize("middle", [EXTRACT, EXTRACT.replace(syndromes=[["m1", "m0"]])])
def test_a_passing_and_a_failing_result_are_plain_json(middle):
    result = verify(memory(middle), spans=True)
    assert result.ok == (middle is EXTRACT)
    assert json.loads(json.dumps(result.to_data())) == result.to_data()


@pytest.mark.claim("def:code-profile", kind="example", scope="an overcomplete list on two qubits")
@pytest.mark.parametrize(
    ("code", "name", "problem"),
    [
        (Code(2, ["XX", "Z_"]), "commutation", "generator 0 (X0*X1) anticommutes with generator 1"),
        (Code(2, ["XX", "ZZ", "YY"]), "signs", "earlier generators multiply to -Y0*Y1"),
        (Code(2, ["ZZ"], [["X_", "Z_"]]), "logicals", "anticommutes with logical X 0 (X0)"),
        (Code(2, ["ZZ"], [["XX", "ZZ"]]), "logicals", "commutes with logical Z 0"),
        (Code(2, ["ZZ"], []), "logicals", "leave 1 logical qubit,"),
    ],
)
def test_a_presentation_is_accepted_and_its_near_misses_are_not(code, name, problem):
    assert verify(Code(2, ["XX", "ZZ", "-YY"]), strict=True).ok
    failure = only(verify(code))
    assert failure.name == name and problem in failure.message


def test_a_bad_code_is_blamed_and_what_uses_it_is_skipped():
    block = [Port(Code(1, ["X", "Z"], name="bad"), [0])]
    calls = [
        Call(Gadget("a", "", outputs=block), [], ["q"]),
        Call(Gadget("b", "", inputs=block), ["q"]),
    ]
    result = verify(Program(calls))
    assert only(result).subject == "code bad"
    assert {c.status for c in result.checks if c.subject != "code bad"} == {"skipped"}


@pytest.mark.claim("def:gadget", kind="example", scope="preparations of the phase-flip code")
def test_a_gadget_is_zero_syndrome_or_framed_and_a_bare_reset_is_neither():
    block = [Port(Code(2, ["XX"], [["X_", "ZZ"]]), [0, 1])]
    bare = Gadget("prepare", "R 0 1", outputs=block, action="R 0")
    assert kind(bare.replace(realization="MXX 0 1\nCZ rec[-1] 1")) == "zero-syndrome"
    assert kind(bare.replace(realization="MXX 0 1")) == "framed"
    failure = only(verify(bare))
    assert failure.name == "syndromes"
    assert failure.witness == {"undetermined": ["generator 0 of output port 0 (X0*X1)"]}


@pytest.mark.claim("def:gadget", kind="example", scope="near misses of actions on one qubit")
@pytest.mark.parametrize(
    ("realization", "action", "message"),
    [
        ("S_DAG 0", "S 0", "the action has X0 -> Y0, but the realization has the opposite sign"),
        ("H 0", "I 0", "the action has X0 -> X0, but the realization takes logical X0 to ±Z0"),
        ("M 0", "I 0", "the realization neither keeps nor measures logical X0"),
        ("MX 0\nR 0", "I 0", "the realization measures logical X0"),
        ("I 0", "R 0", "the action has I -> Z0, but the realization leaves that random"),
        ("I 0", "CX 0 1", "the realization has X0 -> X0, but the action does not"),
        ("CX 0 1\nMX 1", "I 0", "in the realization the sign also depends on m0"),
    ],
)
def test_a_wrong_action_names_the_logical_pauli(realization, action, message):
    gadget = Gadget("gate", realization, inputs=QUBIT, outputs=QUBIT, action=action)
    assert verify(gadget.replace(realization=action)).ok
    assert message in only(verify(gadget)).message


def test_a_wrong_outcome_parity_comes_with_the_right_one():
    failure = only(verify(READ.replace(realization="M !0 1 2")))
    assert failure.witness["holds_with"] == 'outcomes[0] = "m0 + 1"'


def test_a_random_outcome_of_the_action_must_be_random():
    coin = Gadget("coin", "MX 0 0", action="MX 0 1", outcomes=["m0", "m1"])
    assert "I -> outcomes[0] xor outcomes[1]" in only(verify(coin)).message


@pytest.mark.claim("def:code-profile", kind="example", scope="contracts of a repetition round")
def test_a_contract_is_accepted_and_each_near_miss_has_its_witness():
    assert kind(EXTRACT) == "zero-syndrome"
    wrong = verify(EXTRACT.replace(detectors=["m0 + v0.1", "m1 + v0.1"])).failures[0]
    assert wrong.message.startswith("detectors[0] is not deterministic: its outcomes read Z0*Z1")
    assert wrong.witness == {
        "parity": "m0 + v0.1",
        "outcomes": "01",
        "input_syndromes": "01",
        "holds_as": "m0 + v0.0",
    }
    swapped = only(verify(EXTRACT.replace(syndromes=[["m1", "m0"]])))
    assert (swapped.name, swapped.witness["also_false"]) == ("relations", "syndromes[0][1]")
    flipped = only(verify(EXTRACT.replace(syndromes=[["m0", "m1 + 1"]])))
    assert flipped.witness["holds_as"] == "m1"
    dropped = only(verify(EXTRACT.replace(detectors=["m0 + v0.0"])))
    assert (dropped.name, dropped.witness) == ("rank", {"missing": ["m1 + v0.1"]})


def test_a_random_success_bit_names_what_randomises_it():
    failure = only(verify(Gadget("flag", "RX 5\nM 5", success=["m0"])))
    assert failure.name == "success"
    assert "the X-basis reset of qubit 5 on line 1 randomises it" in failure.message


def test_without_an_action_none_is_claimed_and_a_lack_of_rank_only_warns():
    gadget = EXTRACT.replace(action=None, detectors=["m0 + v0.0"])
    result = verify(gadget)
    assert only(result, "skipped").message == "no action is claimed"
    assert only(result, "warning").witness == {"missing": ["m1 + v0.1"]}
    assert result.ok and not verify(gadget, strict=True).ok


@pytest.mark.claim(
    "par:profile-correctness",
    kind="example",
    scope="counterexample: the rank condition holds for each gadget, with an overcomplete list, "
    "and the composed basis is incomplete",
)
def test_locally_complete_is_not_globally_complete():
    ring = [Port(Code(3, ["XX_", "_XX", "X_X"], [["X__", "ZZZ"]]), [0, 1, 2])]
    prepare = Gadget(
        "prepare",
        "R 0 1 2\nMPP X0*X1 X1*X2 X0*X2",
        outputs=ring,
        action="R 0",
        detectors=[],
        syndromes=[["m0", "m1", "m2"]],
    )
    read = Gadget("read", "M 0 1 2", inputs=ring, action="M 0", outcomes=["m0 + m1 + m2"])
    program = Program([Call(prepare, [], ["a"]), Call(read, ["a"])])
    assert verify(Library(gadgets=[prepare, read]), strict=True).ok
    assert program.to_stim().missing_detectors().num_detectors == 1
    result = verify(program)
    assert only(result, "warning").witness == {
        "missing": ["calls[0] (prepare): m0 + m1 + m2"],
        "at_end_of_circuit": ["DETECTOR rec[-6] rec[-5] rec[-4]"],
    }
    assert result.ok and not verify(program, strict=True).ok
    mended = Call(prepare.replace(detectors=["m0 + m1 + m2"]), [], ["a"])
    assert verify(program.replace(calls=[mended, program.calls[1]]), strict=True).ok


@pytest.mark.parametrize("observables", [None, ["z.0"]])
def test_the_signs_that_a_preparation_leaves_are_tracked_into_the_observable(observables):
    framed = PREPARE.replace(realization="MX 1\nM 1")
    read = Call(READ.replace(outcomes=["m1"]), ["a"], name="z")
    assert verify(Program([Call(framed, [], ["a"]), read], observables=observables), strict=True).ok


def test_a_random_observable_is_shown_with_a_run():
    prepare = Call(PREPARE.replace(realization="RX 0\nCX 0 1 0 2", action="RX 0"), [], ["a"])
    read = Call(READ.replace(outcomes=["m1"]), ["a"], name="z")
    failure = only(verify(Program([prepare, read], observables=["z.0"])))
    assert (failure.subject, failure.name) == ("program program", "observables")
    assert "is not deterministic" in failure.message
    assert failure.witness == {"parity": "z (read): m1", "outcomes": "111"}


def test_an_observable_that_is_left_out_is_not_called_a_detector():
    warning = only(verify(memory(EXTRACT, observables=[])), "warning")
    assert warning.witness == {"unlisted": ["z.0"]}


@pytest.mark.parametrize("repeat", [2, 3, 10**15, 10**15 + 1])
@pytest.mark.parametrize("constant", [0, 1])
def test_the_constant_of_an_observable_is_decided_at_any_length(repeat, constant):
    result = verify(memory(FLIP, repeat, [f"z.0 + {constant}"]))
    assert result.ok == (repeat % 2 == constant)
    assert result.ok or "is 1 in every fault-free run" in only(result).message


def test_the_completeness_of_a_huge_program_is_not_claimed():
    warning = only(verify(memory(EXTRACT, 10**12)), "warning")
    assert warning.message.startswith("not checked at full length")
    assert warning.message.endswith("none is missing")
    plus = PREPARE.replace(realization="H 0\nCX 0 1 0 2", action="RX 0")
    assert "not deterministic" in only(verify(memory(EXTRACT, 10**12, prepare=plus))).message


def test_default_observables_of_a_huge_program_are_found_only_if_it_idles():
    assert verify(memory(EXTRACT, 10**12, observables=None)).ok
    assert verify(memory(FLIP, 10**6, observables=None)).verdict == "undecided"


def test_a_huge_gadget_is_undecided_and_so_not_ok():
    result = verify(Gadget("long", "REPEAT 1000000000000 {\nH 0\n}\nM 0", action=""))
    assert (result.verdict, result.ok) == ("undecided", False)
    assert "EDEM_REF_MAX_SIMULATED" in only(result, "undecided").message


def test_pauli_targets_count_in_observables_but_are_no_channel():
    peek = Gadget("peek", "OBSERVABLE_INCLUDE(0) Z0", inputs=CHAIN, outcomes=["0"])

    def program(gadget, observable):
        return Program(
            [Call(PREPARE, [], ["a"]), Call(gadget, ["a"], name="z")], observables=[observable]
        )

    assert verify(program(peek, "z.0"), strict=True).ok
    assert "is 1 in every" in only(verify(program(peek, "z.0 + 1"))).message
    random = peek.replace(realization="OBSERVABLE_INCLUDE(0) X0")
    assert "not deterministic" in only(verify(program(random, "z.0"))).message
    assert only(verify(peek.replace(action="M 0")), "undecided").name == "action"


def test_a_name_cannot_control_the_terminal():
    assert "\x1b" not in str(verify(Code(1, name="a\x1b[2J\nPASS")))
    assert "\nPASS\n" not in str(verify(Code(1, name="a\nPASS")))


def test_text_is_not_a_target():
    with pytest.raises(InputError, match="load reads a file or a family"):
        verify("surface:3")
