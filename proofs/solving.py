"""Proofs by z3, each with its two controls. An answer of `unknown` fails the test."""

import time
from itertools import product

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


def _answer(*formulas, logic=None):
    solver = z3.SolverFor(logic) if logic else z3.Solver()
    solver.set(timeout=1000 * SECONDS)
    solver.add(*formulas)
    return solver.check()


def prove_formula(hypotheses, conclusion, *, needing, logic=None):
    """The same for any formulas, which may quantify over sets of unknown size.

    `hypotheses` has them by name. A false variant drops one of those that the proof is `needing`.
    """
    assert needing
    assert _answer(*hypotheses.values(), z3.Not(conclusion), logic=logic) == z3.unsat
    # z3 seldom finds a model of a quantified formula, so the controls look for one in small sets.
    small = _SetsOfTwo()
    given = {name: small.written_out(formula) for name, formula in hypotheses.items()}
    denied = z3.Not(small.written_out(conclusion))
    assert _answer(*given.values(), *small.closed, logic=logic) == z3.sat
    for dropped in needing:
        rest = [formula for name, formula in given.items() if name != dropped]
        assert _answer(*rest, *small.closed, denied, logic=logic) == z3.sat, dropped


class _SetsOfTwo:
    """Each unknown set has two members. `closed` says that every term is one of them."""

    def __init__(self):
        self.closed, self._done = [], {}

    def written_out(self, term):
        if term not in self._done:
            self._done[term] = self._written_out(term)
        return self._done[term]

    def _written_out(self, term):
        if z3.is_quantifier(term):
            sets = [_members(term.var_sort(i)) for i in reversed(range(term.num_vars()))]
            cases = (z3.substitute_vars(term.body(), *chosen) for chosen in product(*sets))
            return (z3.And if term.is_forall() else z3.Or)([*map(self.written_out, cases)])
        if term.sort().kind() == z3.Z3_UNINTERPRETED_SORT:
            self.closed.append(z3.Or([term == member for member in _members(term.sort())]))
        parts = [self.written_out(part) for part in term.children()]
        return term.update(*parts) if parts else term


def _members(sort):
    assert sort.kind() == z3.Z3_UNINTERPRETED_SORT
    return z3.Consts(f"{sort}.0 {sort}.1", sort)
