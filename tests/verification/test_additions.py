"""What `verify` adds to its checks: spans, the answers of z3, and claimed distances.

The solver and the search have their own tests. Here they are given, to see what is made of them.
"""

from dataclasses import replace

import pytest

import edem_ref
from edem_ref import Call, InputError, Library, Program, verify
from edem_ref.circuits.stim_text import as_circuit
from edem_ref.errors import LimitError
from edem_ref.fault_distance import questions
from edem_ref.verification import additions
from edem_ref.verification.smt import cutting, proofs
from edem_ref.verification.smt.queries import Answer
from edem_ref.windows import facts
from tests.samples import refusal
from tests.verification.framed_samples import FLIP, PREPARE, READ, TELEPORT, memory
from tests.verification.transcripts import check, flowed, told


def repeated(count):
    return as_circuit(f"REPEAT {count} {{\nX_ERROR(0.1) 0\nMR 0\nDETECTOR rec[-1]\n}}")


def spans(target, **options):
    return [(f.subject, f.value) for f in verify(target, **options).facts if f.name == "span"]


def refuse(*_):
    raise LimitError("too large")


def test_spans_are_given_only_on_request():
    library = Library(programs=[memory(TELEPORT)])
    subjects = ["gadget teleport", "instruction set", "program program"]
    texts = [fact.text for fact in facts.span_facts(library)]
    assert spans(library, spans=True) == list(zip(subjects, texts, strict=True))
    assert spans(library) == spans(repeated(2)) == []


def test_the_span_of_a_circuit_says_how_it_was_measured():
    circuit = repeated(3)
    (fact,) = facts.program_facts(Library(programs=[edem_ref.cut(circuit)]))
    exact = f"{fact.text}; each round is one call"
    assert spans(circuit, spans=True) == [("circuit", exact)]
    rough = f"{exact}; measured with short loops, and perhaps more at full length"
    assert spans(repeated(10**9), spans=True) == [("circuit", rough)]


@pytest.mark.parametrize(("count", "exact"), [(64, True), (500, False)])
def test_a_circuit_is_shortened_for_its_span_only_past_64_times_its_length(count, exact):
    ((_, text),) = spans(repeated(count), spans=True)
    assert text.endswith("one call") == exact


def test_a_span_that_cannot_be_computed_is_no_failure(monkeypatch):
    monkeypatch.setattr(facts, "span_facts", refuse)
    monkeypatch.setattr(facts, "program_facts", refuse)
    assert spans(FLIP, spans=True) == [("instruction set", "not computed: too large")]
    assert spans(repeated(2), spans=True) == [("circuit", "not computed: too large")]


@pytest.fixture
def solver(monkeypatch):
    """It gives each claim the status in `solver["answer"]`, and says what it was asked."""
    state = {"answer": "proved"}

    def prove_gadget(gadget, seconds):
        said = f"{gadget.name} in {seconds} s"
        return [proofs.Proof(name, state["answer"], said) for name in ("contract", "rank")]

    def prove_cut(circuit, program, seconds):
        sizes = f"{circuit.num_detectors} and {program.num_detectors} detectors"
        return Answer(state["answer"], f"{sizes} in {seconds} s")

    monkeypatch.setattr(proofs, "prove_gadget", prove_gadget)
    monkeypatch.setattr(cutting, "prove_cut", prove_cut)
    return state


def proved(target, **options):
    return [c for c in verify(target, **options).checks if c.name.startswith("smt")]


def test_proofs_are_made_only_on_request(solver):
    assert proved(FLIP) == proved(repeated(2)) == proved(repeated(2), spans=True) == []
    assert told(FLIP, "smt contract", "smt rank", smt=True) == flowed("""
        [gadget flip]
        pass smt contract: flip in 60 s
        pass smt rank: flip in 60 s
    """)
    circuit, names = as_circuit("M 0"), ("smt rank", "smt cut", "span")
    assert told(circuit, *names, about="", smt=True, smt_seconds=5) == flowed("""
        [gadget piece0]
        pass smt rank: piece0 in 5 s
        [circuit]
        pass smt cut: 0 and 0 detectors in 5 s
    """)


@pytest.mark.parametrize(
    ("changes", "answer", "statuses"),
    [
        ({}, "refuted", "fail fail"),
        ({}, "undecided", "undecided undecided"),
        ({"action": None}, "refuted", "fail warning"),
        ({"allow_missing": True}, "refuted", "fail warning"),
        ({"action": None}, "undecided", "undecided undecided"),
        ({"action": None}, "proved", "pass pass"),
    ],
)
def test_only_a_proof_is_a_pass(solver, changes, answer, statuses):
    solver["answer"] = answer
    assert [c.status for c in proved(FLIP.replace(**changes), smt=True)] == statuses.split()


@pytest.mark.parametrize(
    ("answer", "whole", "shortened"),
    [
        ("proved", "pass", "skipped"),
        ("refuted", "fail", "fail"),
        ("undecided", "undecided", "skipped"),
    ],
)
def test_short_loops_can_refute_a_cut_but_not_prove_it(
    solver, monkeypatch, answer, whole, shortened
):
    solver["answer"], circuit = answer, repeated(20)
    unknowns = cutting.num_unknowns(edem_ref.cut(circuit))
    tried = f"the loops are too long to prove it; with short ones it is {answer}: "
    for most, status, message in (
        (unknowns, whole, "20 and 20 detectors in 7 s"),
        (unknowns - 1, shortened, f"{tried}8 and 8 detectors in 7 s"),
    ):
        monkeypatch.setattr(additions, "_MOST_UNKNOWNS", most)
        found = check(circuit, "smt cut", smt=True, smt_seconds=7)
        assert (found.subject, found.status, found.message) == ("circuit", status, message)


def test_a_cut_whose_shortened_form_is_refused_is_skipped(solver, monkeypatch):
    monkeypatch.setattr(cutting, "prove_cut", refuse)
    assert told(repeated(10**9), "smt cut", smt=True) == flowed("""
        [circuit]
        skipped smt cut: the loops are too long to prove it
    """)


def test_a_limit_in_a_proof_leaves_the_circuit_undecided(solver, monkeypatch):
    monkeypatch.setattr(cutting, "prove_cut", refuse)
    assert told(repeated(2), "size", smt=True) == flowed("""
        [circuit]
        undecided size: the remaining checks were not made: too large
    """)


def test_nothing_is_added_to_a_circuit_that_fails(solver):
    circuit = as_circuit("MX 0\nDETECTOR rec[-1]")
    assert verify(circuit, spans=True, smt=True) == verify(circuit)


def test_a_time_limit_is_positive():
    message = refusal(InputError, lambda: verify(FLIP, smt=True, smt_seconds=0))
    assert message.startswith("the time limit must be a positive number")


def test_a_true_distance_says_how_it_was_shown():
    lower_by = edem_ref.distance(READ).lower_by
    assert told(READ.replace(distance=2), "distance") == (
        f"[gadget read] pass distance: at least 2, by {lower_by}"
    )


def test_a_false_distance_comes_with_the_faults_and_stops_no_other_check():
    calls = [Call(PREPARE.replace(realization="R 0 1"), [], ["a"])]
    calls += [Call(READ.replace(distance=3), ["a"])]
    of_gadget, of_program = verify(Program(calls, distance=3)).failures
    assert (of_gadget.subject, of_gadget.name) == ("gadget read", "distance")
    assert of_gadget.message == "3 is claimed, but there is a logical error of 2 faults"
    assert of_gadget.witness == {"faults": [*map(str, edem_ref.distance(READ).witness)]}
    assert of_program.witness["calls_of_faults"] == [1, 1]


def test_a_distance_without_a_meaning_is_no_pass():
    assert told(READ.replace(distance=2, outcomes=["m0 + 1"]), "distance") == flowed("""
        [gadget read]
        skipped distance: another check fails
    """)
    noiseless = READ.replace(realization="M 0 1", distance=2)
    assert told(noiseless, "distance") == (
        "[gadget read] warning distance: 2 is claimed, and that says nothing: "
        + edem_ref.distance(noiseless).summary
    )
    half = Program([Call(READ, ["a"])], inputs=["a"], distance=1)
    assert told(half, "distance").startswith(
        "[program program] undecided distance: program 'program' has open blocks"
    )


@pytest.mark.parametrize("target", [READ, memory()], ids=["gadget", "program"])
def test_a_search_that_runs_out_of_time_is_undecided_and_ctrl_c_ends_it(monkeypatch, target):
    found, asked = replace(edem_ref.distance(READ), lower=1), []
    name = f"{type(target).__name__.lower()}_distance"
    monkeypatch.setattr(questions, name, lambda _, clock, goal: asked.append(goal) or found)
    assert told(target.replace(distance=2), "distance").endswith(
        f"] undecided distance: {found.summary}; "
        "EDEM_REF_MAX_DISTANCE_SECONDS gives the search more time"
    )
    assert asked == [2]
    found = replace(found, interrupted=True)
    with pytest.raises(KeyboardInterrupt):
        verify(target.replace(distance=2))
