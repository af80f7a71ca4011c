"""`decide`: its verdicts and its words, and that no failure of the solver becomes a proof."""

import time
from itertools import pairwise

import pytest
import z3

from edem_ref.core import gf2
from edem_ref.verification.smt import queries
from edem_ref.verification.smt.queries import Answer, Query, added, applied, decide
from edem_ref.verification.smt.runs import Unknowns

UNKNOWNS = Unknowns()
A, B, C, D = UNKNOWNS.new("m", 4)
NO_SOLUTION = Answer("undecided", "the hypotheses have no solution, so nothing is shown")
NO_COUNTEREXAMPLE = Answer("undecided", "the solver's counterexample is not one")


def query(hypotheses, *conclusions):
    return Query(UNKNOWNS, hypotheses, {f"claim {i} fails": c for i, c in enumerate(conclusions)})


@pytest.mark.parametrize(
    ("hypotheses", "conclusions", "equations", "given"),
    [
        ([], [], "0 equations hold", "0 hypotheses"),
        ([A ^ 1], [A ^ 1], "1 equation holds", "1 hypothesis"),
        ([A ^ B ^ C, C ^ D, B ^ 1], [A ^ D ^ 1, 0], "2 equations hold", "3 hypotheses"),
        ([A ^ B ^ C, B ^ 1, C], [A ^ 1], "1 equation holds", "3 hypotheses"),
    ],
)
def test_a_proof_says_how_much_was_shown(hypotheses, conclusions, equations, given):
    message = f"{equations} for all values of 4 bits that satisfy {given}"
    assert decide(query(hypotheses, *conclusions)) == Answer("proved", message)


@pytest.mark.parametrize(
    ("hypotheses", "conclusions", "message"),
    [
        ([], [1], "claim 0 fails, for example when all bits are 0"),
        ([A], [A, B, B], "claim 1 fails, for example when only m1 is 1"),
        (
            [A ^ B, B ^ C ^ 1],
            [B ^ C ^ 1, C ^ 1],
            "claim 1 fails, for example when only m0, m1 are 1",
        ),
        ([A ^ B ^ C, B ^ 1], [A], "claim 0 fails, for example when only m0, m1 are 1"),
    ],
)
def test_a_refutation_names_the_claim_and_the_counterexample(hypotheses, conclusions, message):
    assert decide(query(hypotheses, *conclusions)) == Answer("refuted", message)


def test_one_false_conclusion_among_several_is_found():
    assert decide(query([], A, A ^ B, B)).status == "refuted"
    assert decide(query([A ^ 1, B ^ 1, C ^ 1], A ^ B ^ C)).status == "refuted"


@pytest.mark.parametrize(("count", "end"), [(12, "f10, f11 are 1"), (13, "f10, f11, ... are 1")])
def test_a_long_counterexample_is_cut_short(count, end):
    unknowns = Unknowns()
    ones = [bit ^ 1 for bit in unknowns.new("f", count)]
    assert decide(Query(unknowns, ones, {"no": 1})).message.endswith(end)


@pytest.mark.parametrize("conclusions", [[], [A], [1]])
@pytest.mark.parametrize("hypotheses", [[1], [A ^ B, B ^ C, A ^ C ^ 1]])
def test_nothing_follows_from_a_contradiction(hypotheses, conclusions):
    assert decide(query(hypotheses, *conclusions)) == NO_SOLUTION


@pytest.mark.parametrize("conclusions", [[], [A]])
def test_hypotheses_that_leave_only_zeros_are_no_contradiction(conclusions):
    assert decide(query([A, B, C, D], *conclusions)).status == "proved"


@pytest.mark.parametrize(
    ("solutions", "answer"),
    [
        ([1], NO_COUNTEREXAMPLE),  # The conclusion holds there.
        ([1 | A | B], NO_COUNTEREXAMPLE),  # The hypothesis does not.
        ([None, None], NO_SOLUTION),
        ([None, 1 | A], NO_SOLUTION),
    ],
)
def test_a_wrong_solution_is_not_believed(solutions, answer, monkeypatch):
    given = iter(solutions)
    monkeypatch.setattr(queries, "_solution", lambda *_: next(given))
    assert decide(query([A], B)) == answer


def test_a_solver_that_cannot_see_the_conclusions_proves_nothing(monkeypatch):
    read = z3.Solver.from_string

    def blind(solver, text):
        read(solver, text)
        solver.add(z3.BoolVal("x2" not in text))

    monkeypatch.setattr(z3.Solver, "from_string", blind)
    assert decide(query([A], B)) == NO_SOLUTION


def giving_up(reason, monkeypatch):
    monkeypatch.setattr(z3.Solver, "check", lambda _: z3.unknown)
    monkeypatch.setattr(z3.Solver, "reason_unknown", lambda _: reason)
    return decide(query([A], A))


@pytest.mark.parametrize(
    ("reason", "message"),
    [
        ("timeout", "the time ran out"),
        ("canceled", "the time ran out"),
        ("out of memory", "z3 gave up: out of memory"),
    ],
)
def test_unknown_is_never_a_pass(reason, message, monkeypatch):
    assert giving_up(reason, monkeypatch) == Answer("undecided", message)


def test_ctrl_c_in_the_solver_ends_the_run(monkeypatch):
    with pytest.raises(KeyboardInterrupt):
        giving_up("interrupted from keyboard", monkeypatch)


@pytest.mark.parametrize(("seconds", "milliseconds"), [(2, 2001), (2**-20, 1), (1e9, 2**32 - 2)])
def test_the_solver_gets_the_time_that_is_left(seconds, milliseconds, monkeypatch):
    """To z3, a limit of 0 or of 2^32 - 1 is no limit."""
    settings = []
    monkeypatch.setattr(time, "monotonic", lambda: 100)
    monkeypatch.setattr(z3.Solver, "set", lambda _, **given: settings.append(given))
    assert decide(query([A], A), 100 + seconds).status == "proved"
    assert settings == [{"timeout": milliseconds}] * 2


def test_parities_are_solved_without_search(monkeypatch):
    check, counts = z3.Solver.check, []

    def counting(solver):
        result = check(solver)
        counts.append(dict(list(solver.statistics())).get("conflicts", 0))
        return result

    monkeypatch.setattr(z3.Solver, "check", counting)
    unknowns = Unknowns()
    m = unknowns.new("m", 16)
    # The first has every unknown, so that z3 must solve the others itself.
    sums = [sum(m), *(a ^ b ^ m[(5 * i + 3) % 16] for i, (a, b) in enumerate(pairwise(m[4:])))]
    total = queries.sum_of(sums)
    assert decide(Query(unknowns, sums, {"no": total})).status == "proved"
    assert max(counts) <= 1


def test_a_matrix_or_a_sum_of_the_wrong_size_is_refused():
    with pytest.raises(ValueError, match=r"^a \(1, 2\) matrix does not take 3 bits$"):
        applied(gf2.bits([[1, 1]]), [A, B, C])
    with pytest.raises(ValueError, match="zip"):
        added([A, B], [C])
