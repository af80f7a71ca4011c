"""Proofs by z3, each with its two controls. An answer of `unknown` fails the test."""

import time

import z3

from edem_ref.verification.smt.queries import Query, decide, sum_of
from edem_ref.verification.smt.runs import Unknowns, ones

# Far more than any proof here takes, so that a busy machine does not change a result.
SECONDS = 120


def status(query):
    return decide(query, time.monotonic() + SECONDS).status


def prove(query, *false_variants):
    """`decide` itself checks that the hypotheses have a solution."""
    assert query.conclusions
    assert false_variants
    assert status(query) == "proved"
    assert [status(variant) for variant in false_variants] == ["refuted"] * len(false_variants)


def named(name, forms):
    return {f"{name} {number} fails": form for number, form in enumerate(forms)}


def coordinates(vectors, chosen):
    """Each coordinate of the sum of the vectors that the unknown bits `chosen` select."""
    terms = {}
    for vector, bit in zip(vectors, chosen, strict=True):
        for position in ones(vector):
            terms.setdefault(position, []).append(bit)
    return [sum_of(bits) for bits in terms.values()]


def independence(vectors):
    """The query that no sum of some of the vectors is zero, but for the empty one."""
    unknowns = Unknowns()
    chosen = unknowns.new("chosen", len(vectors))
    return Query(unknowns, coordinates(vectors, chosen), named("independence of", chosen))


def prove_formula(hypotheses, conclusion, false_hypotheses):
    """The same for Boolean formulas. The false variant has weaker hypotheses."""

    def check(*formulas):
        solver = z3.SolverFor("QF_FD")
        solver.set(timeout=1000 * SECONDS)
        solver.add(*formulas)
        return solver.check()

    assert check(*hypotheses, z3.Not(conclusion)) == z3.unsat
    assert check(*hypotheses) == z3.sat
    assert check(*false_hypotheses, z3.Not(conclusion)) == z3.sat
