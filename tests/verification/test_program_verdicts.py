"""All that `verify` says of small programs, closed and open."""

import pytest

from edem_ref import Call, Code, ConditionalPauli, Gadget, Port, Program, verify
from edem_ref.verification import closed_circuit
from tests.verification.framed_samples import FLIP, HERE, PAIR, PREPARE, READ, TELEPORT, memory
from tests.verification.transcripts import check, flowed, told

UNCLAIMED = TELEPORT.replace(action=None, byproduct=None)
RING = [Port(Code(3, ["XX_", "_XX", "X_X"], [["X__", "ZZZ"]], name="ring"), [0, 1, 2])]
# The sum of its outcomes is always 1, and no detector says so.
START = Gadget(
    "start", "MXX !0 1 1 2 0 2", outputs=RING, action="R 0", syndromes=[["m0 + 1", "m1", "m2"]]
)
END = Gadget("end", "M 0 1 2", inputs=RING, action="M 0", outcomes=["m0 + m1 + m2"])


def ring(**fields):
    return Program([Call(START, [], ["a"]), Call(END, ["a"], name="z")], **fields)


def test_a_complete_program():
    twice = READ.replace(detectors=["m0 + m1 + v0.0"] * 2)
    assert told(Program([Call(PREPARE, [], ["a"]), Call(twice, ["a"])])) == flowed("""
        [program program]
        pass observables: 1 observable, 0 in every fault-free run
        pass completeness: no detector is missing
        fact redundancy: 1 of 2 detectors is a sum of others
    """)


def test_observables_that_are_always_1():
    program = memory(
        UNCLAIMED.replace(realization="SWAP 0 2 1 3"), observables=["z.0", "z.0 + 1", "1"]
    )
    assert told(program, "observables") == flowed("""
        [program program]
        fail observables: observables[1] (z.0 + 1) is 1 in every fault-free run; add '+ 1' to it if
            that is meant (and 1 more is false)
          parity = "calls[0] (prepare): m0; z (read): m1 + 1"
          outcomes = "000"
          also_false = "observables[2] (1)"
    """)


def test_an_observable_that_a_byproduct_makes_random():
    assert told(memory(FLIP, UNCLAIMED, observables=["z.0 + 1"]), "observables") == flowed(r"""
        [program program]
        fail observables: observables[0] (z.0 + 1) is not deterministic: the X-basis reset of qubit
            2 on line 1 randomises it; gadget 'teleport' leaves a byproduct that is not declared
          parity = "z (read): m1 + 1"
          outcomes = "00100"
          to_paste = ["# in gadget teleport", "action = \"I 0\"", "byproduct = { X0 = \"m0\" }"]
    """)


def test_an_observable_that_is_always_1_is_not_blamed_on_a_gadget():
    peek = Gadget("peek", "M 0 0", inputs=HERE, outcomes=["m0 + m1 + 1"])
    calls = [Call(PREPARE, [], ["a"]), Call(peek, ["a"], name="z")]
    assert told(Program(calls, observables=["z.0"]), "observables") == flowed("""
        [program program]
        fail observables: observables[0] (z.0) is 1 in every fault-free run; add '+ 1' to it if that
            is meant
          parity = "z (peek): m0 + m1 + 1"
          outcomes = "000"
    """)


@pytest.mark.parametrize(
    ("targets", "observable", "reason"),
    [
        ("Z0", "z.0", None),
        ("!Z0", "z.0 + 1", None),
        ("!Z0", "z.0", "is 1 in every fault-free run"),
        ("X0", "z.0", "is not deterministic: the "),
    ],
)
def test_the_value_of_an_observable_with_pauli_targets(targets, observable, reason):
    peek = Gadget("peek", f"OBSERVABLE_INCLUDE(0) {targets}", outcomes=["0"])
    found = check(Program([Call(peek, name="z")], observables=["0", observable]), "observables")
    assert (found.status, found.witness) == ("fail" if reason else "pass", {})
    assert not reason or found.message.startswith(f"observables[1] ({observable}) {reason}")
    assert "None" not in found.message


def test_a_missing_detector_and_an_unlisted_observable():
    assert told(ring(observables=[]), "completeness") == flowed("""
        [program program]
        warning completeness: 1 deterministic observable not listed, and 1 detector missing
          unlisted = ["z.0"]
          missing = ["calls[0] (start): m0 + m1 + m2 + 1"]
          at_end_of_circuit = ["DETECTOR rec[-6] rec[-5] rec[-4]"]
    """)
    assert told(ring(), "completeness") == flowed("""
        [program program]
        warning completeness: 1 detector missing
          missing = ["calls[0] (start): m0 + m1 + m2 + 1"]
          at_end_of_circuit = ["DETECTOR rec[-6] rec[-5] rec[-4]"]
    """)


def test_only_the_observables_that_the_listed_ones_do_not_give_are_unlisted():
    calls = [Call(PREPARE, [], ["a"]), Call(READ, ["a"], name="z")]
    calls += [calls[0], ConditionalPauli("X0", "a"), Call(READ, ["a"], name="y")]
    assert told(Program(calls, observables=["z.0"]), "completeness") == flowed("""
        [program program]
        warning completeness: 1 deterministic observable not listed
          unlisted = ["y.0 + 1"]
    """)


def test_a_logical_parity_beside_a_missing_detector():
    program = memory(UNCLAIMED, observables=[])
    calls = [*program.calls, Call(START, [], ["a"]), Call(END, ["a"], name="y")]
    assert told(Program(calls, observables=["y.0"]), "completeness") == flowed(r"""
        [program program]
        warning completeness: 1 detector missing, and no observable accounts for 1 deterministic
            parity of logical qubits, which must not be taken for a detector; gadget 'teleport'
            leaves a byproduct that is not declared
          missing = ["calls[3] (start): m0 + m1 + m2 + 1"]
          at_end_of_circuit = ["DETECTOR rec[-6] rec[-5] rec[-4]"]
          logical = ["calls[1] (teleport): m0; z (read): m0"]
          to_paste = ["# in gadget teleport", "action = \"I 0\"", "byproduct = { X0 = \"m0\" }"]
    """)


def test_a_logical_measurement_that_is_no_outcome():
    peek = Gadget("peek", "M 0", inputs=HERE, outputs=HERE)
    assert told(memory(peek, observables=[]), "completeness") == flowed(r"""
        [program program]
        warning completeness: no observable accounts for 2 deterministic parities of logical qubits,
            which must not be taken for a detector; gadget 'peek' measures more than its outcomes
            declare
          logical = ["calls[1] (peek): m0", "calls[1] (peek): m0; z (read): m0"]
          to_paste = ["# in gadget peek", "action = \"M 0\"", "outcomes = [\"m0\"]"]
    """)


def test_a_logical_parity_plus_an_observable_is_a_detector():
    bare = [Port(Code(1), [0])]
    twice = Gadget("twice", "M 0 0", inputs=bare, outcomes=["m0"], detectors=[])
    calls = [Call(Gadget("zero", "", outputs=bare), [], ["a"]), Call(twice, ["a"], name="z")]
    assert told(Program(calls, observables=["z.0"]), "completeness") == flowed("""
        [program program]
        warning completeness: 1 detector missing
          missing = ["z (twice): m0 + m1"]
          at_end_of_circuit = ["DETECTOR rec[-2] rec[-1]"]
    """)


def test_neither_a_random_nor_a_probed_observable_accounts_for_a_logical_parity():
    bare = [Port(Code(1), [0])]
    circuit = "M 0\nMX 1\nOBSERVABLE_INCLUDE(0) Z0"
    peek = Gadget("peek", circuit, inputs=bare, outcomes=["m0", "m0 + m1"], detectors=[])
    calls = [Call(Gadget("zero", "", outputs=bare), [], ["a"]), Call(peek, ["a"], name="z")]
    assert told(Program(calls, observables=["z.0", "z.1"]), "completeness") == flowed("""
        [program program]
        warning completeness: no observable accounts for 1 deterministic parity of logical qubits,
            which must not be taken for a detector
          logical = ["z (peek): m0"]
    """)


def test_each_logical_qubit_on_each_wire_is_told_from_the_others():
    blocks = [Port(Code(1), [0]), Port(Code(2), [1, 2]), Port(PAIR, [3, 4])]
    start = Gadget("start", "RX 1", outputs=blocks)
    idle = Gadget("idle", "", inputs=blocks, outputs=blocks)
    ends = [
        Gadget(name, circuit, inputs=[block], outcomes=outcomes, detectors=[])
        for name, circuit, block, outcomes in zip(
            "xyz", ["M 0", "MX 1\nM 2", "M 3 4"], blocks, [[], [], ["m0"]], strict=True
        )
    ]
    calls = [Call(start, [], [*"abc"]), Call(idle, [*"abc"])]
    calls += [Call(end, [block]) for end, block in zip(ends, "abc", strict=True)]
    assert told(Program(calls, observables=[]), "completeness") == flowed(r"""
        [program program]
        warning completeness: 1 detector missing, and no observable accounts for 4 deterministic
            parities of logical qubits, which must not be taken for a detector; gadget 'x' measures
            more than its outcomes declare; gadget 'y' measures more than its outcomes declare
          missing = ["calls[4] (z): m0 + m1"]
          at_end_of_circuit = ["DETECTOR rec[-2] rec[-1]"]
          logical = ["calls[2] (x): m0", "calls[3] (y): m0", "calls[3] (y): m1", "calls[4] (z): m0"]
          to_paste = ["# in gadget x", "action = \"M 0\"", "outcomes = [\"m0\"]", "# in gadget y",
            "action = \"MX 0\\nM 1\"", "outcomes = [\"m0\", \"m1\"]"]
    """)


def test_missing_detectors_that_are_not_listed_are_counted(monkeypatch):
    monkeypatch.setattr(closed_circuit, "_MOST_LISTED", 1)
    program = Program([Call(Gadget("g", "M 0 1 2", detectors=[]))])
    assert check(program, "completeness").message == "3 detectors missing, of which 1 is listed"


def test_a_program_counts_its_calls_targets_and_qubits_against_the_limit(monkeypatch):
    gadget = Gadget("g", "M 0 1")
    program = Program([Call(gadget, repeat=20)], observables=[])
    size = 20 * (50 + gadget.realization.size + 2)
    monkeypatch.setenv("EDEM_REF_MAX_SIMULATED", str(size))
    assert verify(program, strict=True).ok
    monkeypatch.setenv("EDEM_REF_MAX_SIMULATED", str(size - 1))
    assert told(program, "observables") == flowed("""
        [program program]
        pass observables: 0 observables, 0 in every fault-free run
    """)
    found = check(program, "completeness")
    assert (found.subject, found.status) == ("program program", "warning")
    assert found.witness["limit"].startswith(f"unrolled, program 'program' counts as {size:,} ")


@pytest.mark.parametrize(("action", "decided"), [("I 0", True), ("Z 0", False), (None, False)])
def test_default_observables_are_found_only_if_few_calls_act(action, decided):
    gate = FLIP.replace(realization=action or "", action=action)
    found = verify(memory(gate, repeat=10**6, observables=None)).checks[-1]
    assert found.status == ("warning" if decided else "undecided")
    assert decided or found.message.startswith(
        "the remaining checks were not made: the program lists no observables, and finding them "
        "counts as 50,000,100 "
    )


def test_a_long_program_is_tried_for_completeness_with_short_loops():
    program = Program([Call(Gadget("g", "MR 0", detectors=[]), repeat=10**9)], observables=[])
    assert check(program, "completeness").message.endswith("number of missing detectors is 10")


def test_false_observables_of_a_long_program():
    program = memory(FLIP, repeat=10**9, observables=["z.0", "z.0 + 1"])
    assert told(program, "observables") == flowed("""
        [program program]
        fail observables: observables[1] (z.0 + 1) is 1 in every fault-free run; add '+ 1' to it if
            that is meant
    """)
    found = check(memory(UNCLAIMED, repeat=10**9), "observables")
    assert (found.subject, found.status) == ("program program", "fail")
    assert found.message.startswith("observable L0 is not deterministic")


@pytest.mark.parametrize("repeat", [10**9, 10**9 + 1])
@pytest.mark.parametrize("nested", [False, True])
def test_the_constants_of_outcome_maps_count_in_a_long_program(nested, repeat):
    zeros = Gadget("zeros", "R 0\nM !0 0", outcomes=["m0 + 1", "m1"])
    ones = zeros.replace(name="ones", outcomes=["m0", "m1 + 1"])
    if nested:
        zeros, ones = (
            Program([Call(gadget)], name=f"in_{gadget.name}") for gadget in (zeros, ones)
        )
    calls = [Call(Gadget("idle", "")), Call(zeros, name="a", repeat=repeat)]
    calls += [Call(ones, name="b", repeat=repeat), Call(ones, name="c"), Call(zeros, name="d")]
    odd = repeat % 2
    true = ["a[*].0 + d.0", "a[*].1", f"b[*].0 + {odd}", f"b[*].1 + c.1 + {1 - odd}", "b[3].1 + 1"]
    assert verify(Program(calls, observables=true)).ok
    (found,) = verify(Program(calls, observables=[f"{o} + 1" for o in true])).failures
    assert found.message.endswith("(and 4 more are false)")


def opened(*gadgets, repeat=1, **fields):
    calls = [Call(gadget, ["a"], repeat=repeat) for gadget in gadgets]
    return Program(calls, inputs=["a"], outputs=["a"], **fields)


def test_an_open_program():
    assert told(opened(FLIP, TELEPORT)) == flowed("""
        [program program]
        pass action: the realization equals the wired actions up to its byproduct, signs included
        pass syndromes: zero-syndrome: zero input syndromes give zero output syndromes
        pass detectors: 1 detector, true in every fault-free run
        pass relations: 1 output relation, true in every fault-free run
        pass completeness: no detector is missing
    """)


def test_an_open_program_without_an_action_is_described():
    assert told(opened(UNCLAIMED), "action") == flowed("""
        [program program]
        skipped action: a gadget in it claims none, or a program in it selects outcomes
          flows = ["X0 -> X0", "Z0 -> Z0 xor m0"]
    """)


def test_the_observables_of_an_open_program_claim_nothing():
    program = Program([Call(READ, ["a"], name="z")], inputs=["a"], observables=["z.0"])
    assert check(program, "action").status == "pass"


def test_an_open_program_whose_action_cannot_be_compared_is_undecided():
    peek = Gadget("peek", "OBSERVABLE_INCLUDE(0) Z0", inputs=HERE, action="M 0", outcomes=["0"])
    assert check(Program([Call(peek, ["a"])], inputs=["a"]), "action").status == "undecided"


def test_what_an_open_program_lacks():
    measure = FLIP.replace(realization="MZZ 0 1", action=None, syndromes=[["m0"]])
    peek = Gadget("peek", "M 0 0", inputs=HERE, outcomes=["m0"], detectors=[])
    calls = [Call(measure, ["a"]), Call(PREPARE, [], ["b"]), Call(peek, ["b"])]
    assert told(Program(calls, inputs=["a"], outputs=["a"]), "completeness") == flowed("""
        [program program]
        warning completeness: 2 detectors missing
          missing = ["calls[0] (flip): m0; inputs: v0.0", "calls[2] (peek): m0 + m1"]
    """)


def test_a_long_open_program_is_checked_with_short_loops():
    assert told(opened(FLIP, repeat=10**9), "length", "syndromes", "completeness") == flowed("""
        [program program]
        pass syndromes: zero-syndrome: zero input syndromes give zero output syndromes
        skipped completeness: not checked at full length; with short loops, no detector is missing
        fact length: too long to simulate, so checked with each loop cut to under 12 repetitions
    """)


def test_a_detector_that_the_short_loops_lack_is_still_a_warning():
    measure = FLIP.replace(realization="MZZ 0 1", action=None, syndromes=[["m0"]])
    assert check(opened(measure, repeat=10**9), "completeness").status == "warning"


def test_an_open_program_that_is_too_long_even_so_is_skipped(monkeypatch):
    monkeypatch.setenv("EDEM_REF_MAX_SIMULATED", "40")
    found = verify(opened(FLIP)).checks[-1]
    assert (found.subject, found.name, found.status) == ("program program", "all", "skipped")
    assert found.message == "it is too long to simulate, and is checked where it is called"
    assert found.witness["limit"].startswith("unrolled, program 'program' counts as")


def test_a_frame_that_cannot_be_followed_is_undecided():
    leak = Gadget("leak", "M 0\nSWAP 0 1", inputs=HERE, outputs=[Port(Code(2, ["_Z"]), [0, 1])])
    found = verify(opened(TELEPORT, leak)).checks[-1]
    assert (found.subject, found.name, found.status) == ("program program", "frames", "undecided")
    assert "'leak'" in found.message


def test_a_loop_in_an_inner_program_is_shortened_too():
    inner = opened(FLIP.replace(realization="MZZ 0 1"), repeat=10**9, name="inner")
    assert told(memory(inner), "observables", "completeness").startswith(
        "[program program] pass observables: 1 observable, 0 in every fault-free run "
        "warning completeness: not checked at full length; with each loop cut to under 12 "
        "repetitions, none is missing"
    )


@pytest.mark.parametrize("depth", [1, 2])
def test_an_observable_is_followed_into_inner_programs_of_a_long_one(depth):
    inner = Gadget("one", "M !0", outcomes=["m0"])
    for level in range(depth):
        inner = Program([Call(inner)], name=f"inner{level}")
    calls = [Call(Gadget("idle", "I 0"), repeat=10**9), Call(inner, name="z")]
    verdicts = [verify(Program(calls, observables=[text])).ok for text in ("z.0", "z.0 + 1")]
    assert verdicts == [False, True]


def test_an_observable_that_is_1_without_its_constant_accounts_for_its_logical_qubit():
    bare = [Port(Code(1), [0])]
    twice = Gadget("twice", "M !0 0", inputs=bare, outcomes=["m0 + 1"], detectors=[])
    calls = [Call(Gadget("zero", "", outputs=bare), [], ["a"]), Call(twice, ["a"], name="z")]
    found = check(Program(calls, observables=["z.0"]), "completeness")
    assert found.witness["missing"] == ["z (twice): m0 + m1 + 1"]


def test_a_deterministic_outcome_of_an_open_program_accounts_for_its_logical_qubit():
    bare = [Port(Code(1), [0])]
    twice = Gadget("twice", "M 0 0", inputs=bare, outcomes=["m1"], detectors=[])
    zero = Call(Gadget("zero", "", outputs=bare), [], ["a"])
    found = check(Program([zero, Call(twice, ["a"]), zero], outputs=["a"]), "completeness")
    assert found.witness == {"missing": ["calls[1] (twice): m0 + m1"]}
