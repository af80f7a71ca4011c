"""The cutting lemma and the complete basis for all sizes, and their hypotheses on real circuits."""

from dataclasses import replace
from functools import reduce
from itertools import count
from operator import xor

import numpy as np
import pytest
import z3
from hypothesis import given

from edem_ref.circuits.lowering import lower
from edem_ref.circuits.stim_text import as_circuit
from edem_ref.core.parity import Parity
from edem_ref.core.span import Span
from edem_ref.cutting.compression import compressor
from edem_ref.verification.smt.claims import value_of
from edem_ref.verification.smt.runs import Operator
from proofs.cut_runs import Encoding
from proofs.cutting_lemma import LEMMA, OF_ANY_CIRCUITS, OF_THE_COMPRESSOR, stated
from proofs.enumeration import SHORT, short_circuits
from proofs.solving import prove_formula
from properties.budget import examples
from properties.small_circuits import all_paulis, choices, some_circuit

claim = pytest.mark.claim
HYPOTHESES = OF_THE_COMPRESSOR | OF_ANY_CIRCUITS


class AnySpaces:
    """Spaces over GF(2) of any dimension, with unknown relations and maps between them."""

    both, implies = staticmethod(z3.And), staticmethod(z3.Implies)

    def __init__(self):
        self._names = count()
        self.substituted = self.map("substituted", "recorded", "first")
        self.of_first = self.map("of_first", "first", None)
        self.of_second = self.map("of_second", "recorded", "second", None)
        self.of_both = self.map("of_both", "first", "second", None)
        self.of_all_four = self.map("of_all_four", "first", "second", None)
        self.prepares = self.map("prepares", "pauli", "recorded", "first", None)
        self.measures = self.map("measures", "pauli", "recorded", "second", None)

    def map(self, name, *spaces):
        return z3.Function(name, *(z3.DeclareSort(s) if s else z3.BoolSort() for s in spaces))

    def zero(self, space):
        return z3.Const(f"zero of {space}", z3.DeclareSort(space))

    def add(self, x, y):
        return z3.Function("add", *[x.sort()] * 3)(x, y)

    def _bound(self, quantifier, spaces, formula):
        members = [z3.Const(f"x{next(self._names)}", z3.DeclareSort(space)) for space in spaces]
        return quantifier(members, formula(*members))

    def every(self, spaces, formula):
        return self._bound(z3.ForAll, spaces, formula)

    def some(self, spaces, formula):
        return self._bound(z3.Exists, spaces, formula)

    def sums(self, *spaces):
        """The laws of a sum over GF(2) that the proofs use."""
        return z3.And(
            [
                self.every(
                    [space] * 2,
                    lambda x, y, space=space: z3.And(
                        self.add(self.add(x, y), y) == x,
                        (self.add(x, y) == self.zero(space)) == (x == y),
                    ),
                )
                for space in spaces
            ]
        )


@claim(
    "lem:cutting-detectors",
    kind="general",
    about="formula",
    scope="existence and uniqueness, in z3 over spaces of any dimension, from the laws that are "
    "checked of the shipped compressor and from thm:boundary-observable",
)
def test_the_laws_of_a_compressor_give_the_cutting_lemma():
    c = AnySpaces()
    laws, lemma = stated(c, HYPOTHESES), stated(c, LEMMA)
    free, closed = "the expander takes any s", "sums of detectors are detectors"
    unique = {name: laws.pop(name) for name in (free, closed)}
    prove_formula(laws, lemma["existence"], needing=list(laws))
    unique["sums"] = c.sums("recorded", "second")
    prove_formula(unique, lemma["uniqueness"], needing=[free, closed])


@claim(
    "cor:complete-basis",
    kind="general",
    about="formula",
    scope="in z3 over spaces of any dimension, from the cutting lemma",
)
def test_the_cutting_lemma_gives_a_complete_basis():
    # A basis is a map that takes coefficients one-to-one onto the detectors. B2 has two components.
    c = AnySpaces()
    B1, B2w, B2 = (
        c.map("B1", "c1", "first"),
        c.map("B2w", "c2", "recorded"),
        c.map("B2", "c2", "second"),
    )

    def composed_is(a1, a2, c1, c2):
        return z3.And(c.add(B1(c1), c.substituted(B2w(c2))) == a1, B2(c2) == a2)

    common = {
        "B1 has detectors": c.every(["c1"], lambda c1: c.of_first(B1(c1))),
        "B2 has detectors": c.every(["c2"], lambda c2: c.of_second(B2w(c2), B2(c2))),
        "sums": c.sums("first"),
    }
    lemma = stated(c, LEMMA)
    complete = {
        "existence": lemma["existence"],
        "B1 is complete": c.every(
            ["first"],
            lambda a1: z3.Implies(c.of_first(a1), c.some(["c1"], lambda c1: B1(c1) == a1)),
        ),
        "B2 is complete": c.every(
            ["recorded", "second"],
            lambda w, a2: z3.Implies(
                c.of_second(w, a2), c.some(["c2"], lambda c2: z3.And(B2w(c2) == w, B2(c2) == a2))
            ),
        ),
    }
    spans = c.every(
        ["first", "second"],
        lambda a1, a2: (
            c.of_both(a1, a2) == c.some(["c1", "c2"], lambda *both: composed_is(a1, a2, *both))
        ),
    )
    prove_formula(common | complete, spans, needing=list(complete))

    independent = {
        "uniqueness": lemma["uniqueness"],
        "B1 is independent": c.every(["c1"] * 2, lambda x, y: z3.Implies(B1(x) == B1(y), x == y)),
        "B2 is independent": c.every(
            ["c2"] * 2, lambda x, y: z3.Implies(z3.And(B2w(x) == B2w(y), B2(x) == B2(y)), x == y)
        ),
    }
    one_to_one = c.every(
        ["first", "second", "c1", "c2", "c1", "c2"],
        lambda a1, a2, x1, x2, y1, y2: z3.Implies(
            z3.And(composed_is(a1, a2, x1, x2), composed_is(a1, a2, y1, y2)),
            z3.And(x1 == y1, x2 == y2),
        ),
    )
    prove_formula(common | independent, one_to_one, needing=list(independent))


class RealSpaces:
    """The spaces at the cut of two circuits. A member is a number, and a relation is a table.

    The tables come from the runs of the circuits, which share nothing with `compressor`. Each
    quantifier takes a new axis of an array.
    """

    add, both = staticmethod(np.bitwise_xor), staticmethod(np.logical_and)

    def __init__(self, found, second):
        e, self._axes = Encoding(found, second), 0
        first, recorded, later = sums([1, *e.m1]), sums([1, *e.s]), sums(e.m2)
        paulis = all_paulis(len(found.circuit.outputs))
        self._sizes = {
            "first": len(first),
            "second": len(later),
            "recorded": len(recorded),
            "pauli": len(paulis),
        }
        CM = sums([1, *(value_of(parity, e.m1) for parity in found.outcome_map)])
        self.substituted = np.array([first.index(form) for form in CM]).__getitem__

        def signs(runs, sign, *spaces):
            """Where the sum of one member of each space equals `sign` in all the runs."""
            zero = Span(runs.equations)
            forms = reduce(np.bitwise_xor.outer, map(np.array, spaces))
            holds = [sign is not None and int(form) ^ sign in zero for form in forms.flat]
            return np.reshape(holds, forms.shape)

        def prepared(P):
            runs = e.runs("first", "compressor")
            return signs(runs, runs.value(Operator.of(P, runs.qubits)), recorded, first)

        def measured(P):
            return signs(e.runs("expander", "second", eigenstate=P), e.eigenvalue, recorded, later)

        self.of_first = table(signs(e.runs("first"), 0, first))
        self.of_second = table(signs(e.runs("expander", "second"), 0, recorded, later))
        self.of_both = table(signs(e.runs("first", "second"), 0, first, later))
        all_four = e.runs("first", "compressor", "expander", "second")
        self.of_all_four = table(signs(all_four, 0, first, later))
        self.prepares = table(np.array([prepared(P) for P in paulis]))
        self.measures = table(np.array([measured(P) for P in paulis]))

    def zero(self, space):
        return 0

    def implies(self, given, then):
        return ~given | then

    def _bound(self, quantifier, spaces, formula):
        outer = self._axes
        self._axes += len(spaces)
        members = [
            np.arange(self._sizes[space]).reshape(-1, *[1] * axis)
            for axis, space in enumerate(spaces, start=outer)
        ]
        result, self._axes = formula(*members), outer
        return quantifier(result, axis=tuple(range(len(spaces))))

    def every(self, spaces, formula):
        return self._bound(np.all, spaces, formula)

    def some(self, spaces, formula):
        return self._bound(np.any, spaces, formula)


def sums(forms):
    """Member number `i` is the sum of the forms at the ones of `i`."""
    return [
        reduce(xor, (form for j, form in enumerate(forms) if i >> j & 1), 0)
        for i in range(2 ** len(forms))
    ]


def table(values):
    return lambda *members: values[members]


def broken_laws(found, second):
    laws = stated(RealSpaces(found, second), HYPOTHESES | LEMMA)
    return [name for name, holds in laws.items() if not holds]


THE_HYPOTHESES = "the hypotheses of the general proof, as it states them, and its conclusions"


@claim("lem:compressor-exists", kind="sampled", scope=f"{THE_HYPOTHESES}; up to 3 qubits")
@claim("lem:cutting-detectors", kind="sampled", scope=f"{THE_HYPOTHESES}; up to 3 qubits")
@examples(400)
@given(choices)
def test_the_shipped_compressor_has_the_laws_on_random_circuits(c):
    first = some_circuit(c)
    second = some_circuit(c, inputs=len(first.outputs), classical=False)
    assert not broken_laws(compressor(first), second)


@claim(
    "lem:compressor-exists",
    kind="bounded",
    scope=f"{THE_HYPOTHESES}; {SHORT}, before a readout in each basis",
)
def test_the_shipped_compressor_has_the_laws_on_short_circuits():
    readouts = [lower(as_circuit(f"M{basis} 0 1"), [0, 1]) for basis in "XYZ"]
    for first in short_circuits([1], [0, 1]):
        assert not any(broken_laws(compressor(first), second) for second in readouts)


def test_a_wrong_compressor_breaks_the_law_that_it_should():
    found, second = compressor("MXX 0 1"), lower(as_circuit("MXX 0 1\nMZZ 0 1"), [0, 1])
    wrong_map = replace(found, outcome_map=(Parity.parse("m0 + 1"),))
    assert broken_laws(wrong_map, second) == ["its outcomes are CM(m1)", "existence"]
    too_few = replace(found, outcome_map=())
    assert broken_laws(too_few, second) == ["no stabilizer remains", "existence"]
    all_fixed = replace(found, num_fixed=2, outcome_map=())
    assert "expanding undoes it" in broken_laws(all_fixed, second)
