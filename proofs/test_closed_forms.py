"""The closed forms for repeated syndrome extraction, by induction, for matrices of every size."""

from functools import reduce
from operator import matmul
from typing import NamedTuple

import pytest

from proofs.identities import Equation, prove

claim = pytest.mark.claim
BY_INDUCTION = {"kind": "general", "scope": "the base and the step of the induction, for all sizes"}


class Round(NamedTuple):
    l: object
    s: object
    v: object
    d: object = None


def simple_blocks(m):
    return m("D_F", "G", "F"), m("S_F", "G", "F"), m("L_F", "L", "F")


def simple_round(m, before, f):
    """eq:logical-effect-bpe to eq:detector-flip."""
    D_F, S_F, L_F = simple_blocks(m)
    v = D_F @ f + before.s
    return Round(L_F @ f + before.l, S_F @ f + before.s, v, v + before.v)


def simple_closed(m, earlier_sum, f):
    """The closed forms of a round with the faults `f`, after faults that sum to `earlier_sum`."""
    D_F, S_F, L_F = simple_blocks(m)
    l_0, s_0, total = m("l_0", "L"), m("s_0", "G"), earlier_sum + f
    return Round(l_0 + L_F @ total, s_0 + S_F @ total, D_F @ f + s_0 + S_F @ earlier_sum)


@claim("eq:syndrome-bpe-closed", **BY_INDUCTION)
@claim("eq:virtual-syndrome-flip-closed", **BY_INDUCTION)
@pytest.mark.parametrize("part", ["base", "step"])
def test_the_interface_of_repeated_extraction(part):
    def statement(m, false):
        f = m("f_k", "F")
        if part == "base":
            total, before = m.zero("F"), Round(m("l_0", "L"), m("s_0", "G"), m("v_0", "G"))
        else:
            earlier, last = m("sum", "F"), m("f_last", "F")
            total, before = earlier + last, simple_closed(m, earlier, last)
        closed = simple_closed(m, total + f if false else total, f)
        return map(Equation, simple_round(m, before, f)[:3], closed[:3])

    prove(statement)


@claim(
    "eq:detector-flip-closed",
    kind="general",
    scope="every k ≥ 2, from the interface's closed forms at k − 1",
)
def test_the_detectors_of_repeated_extraction():
    def statement(m, false):
        (D_F, S_F, _), f, last = simple_blocks(m), m("f_k", "F"), m("f_last", "F")
        d = simple_round(m, simple_closed(m, m("sum", "F"), last), f).d
        return [Equation(d, D_F @ f + (D_F if false else D_F + S_F) @ last)]

    prove(statement)


class Cycle(NamedTuple):
    """The blocks of one cycle of subsystem or Floquet extraction, in the paper's letters."""

    A: object
    B: object
    C: object
    D: object
    E: object
    P: object
    Q: object

    def run(self, xi, v, f):
        """eq:generalized-se-boundary-recurrence to eq:generalized-se-detector-recurrence."""
        u = self.Q @ xi + self.D @ f
        return self.A @ xi + self.B @ f, self.C @ xi + self.E @ f, u + self.P @ v


def cycle(m, t):
    """Each cycle has sizes of its own. The number `t` is only a name: no cycle is special."""
    xi, v, d, f, xi_in, v_in = (
        *(f"{x}{t}" for x in ("xi", "v", "d", "f")),
        f"xi{t - 1}",
        f"v{t - 1}",
    )
    shapes = (xi, xi_in), (xi, f), (v, xi_in), (d, f), (v, f), (d, v_in), (d, xi_in)
    return Cycle(*(m(f"{x}_{t}", *shape) for x, shape in zip("ABCDEPQ", shapes, strict=True)))


def vector(m, letter, t):
    return m(f"{letter}_{t}", f"{letter}{t}")


@claim(
    "eq:generalized-se-boundary-closed",
    kind="general",
    scope="the step of the induction, for all sizes",
)
@claim(
    "eq:generalized-se-virtual-closed",
    kind="general",
    scope="the step of the induction, for all sizes",
)
@claim(
    "eq:generalized-se-period-matrices",
    kind="general",
    scope="the step from p − 1 phases to p, for all sizes",
)
def test_a_further_cycle_extends_the_ordered_products():
    def statement(m, false):
        # The sum over j is the block row [A_(t-1:j+1) B_j] times all earlier faults, stacked.
        product, row = m("product", "xi1", "xi0"), m("row", "xi1", "earlier")
        xi_0, earlier, f, c = (
            vector(m, "xi", 0),
            m("faults", "earlier"),
            vector(m, "f", 2),
            cycle(m, 2),
        )
        xi, v, _ = c.run(product @ xi_0 + row @ earlier, vector(m, "v", 1), f)
        faults = m.block([[earlier], [f]])
        own = m.zero("v2", "f2") if false else c.E
        return [
            Equation(xi, (c.A @ product) @ xi_0 + m.block([[c.A @ row, c.B]]) @ faults),
            Equation(v, (c.C @ product) @ xi_0 + m.block([[c.C @ row, own]]) @ faults),
        ]

    prove(statement)


WRITTEN_OUT = {
    "kind": "general",
    "scope": "the base t = 1, and t = 2 to 4 written out, for all sizes",
}


@claim("eq:generalized-se-boundary-closed", **WRITTEN_OUT)
@claim("eq:generalized-se-virtual-closed", **WRITTEN_OUT)
@claim("eq:generalized-se-period-matrices", **WRITTEN_OUT)
@pytest.mark.parametrize("t", [1, 2, 3, 4])
def test_the_ordered_products_written_out(t):
    def statement(m, false):
        c, f = (
            {j: make(j) for j in range(1, t + 1)}
            for make in (lambda j: cycle(m, j), lambda j: vector(m, "f", j))
        )
        xi, v = xi_0, _ = vector(m, "xi", 0), vector(m, "v", 0)
        for j in c:
            xi, v, _ = c[j].run(xi, v, f[j])

        def A(last, first):
            return reduce(
                matmul, (c[j].A for j in range(last, first - 1, -1)), m.identity(f"xi{last}")
            )

        def boundary(k):
            terms = (A(k, j + 1) @ c[j].B @ f[j] for j in range(1 + false, k + 1))
            return sum(terms, A(k, 1) @ xi_0)

        return [Equation(xi, boundary(t)), Equation(v, c[t].C @ boundary(t - 1) + c[t].E @ f[t])]

    prove(statement)


def two_cycles(m):
    """d_t as the recurrences give it, its banded part, and the matrix of the locality condition."""
    earlier, now = cycle(m, 1), cycle(m, 2)
    last, f = vector(m, "f", 1), vector(m, "f", 2)
    xi, v, _ = earlier.run(vector(m, "xi", 0), vector(m, "v", 0), last)
    banded = now.D @ f + (now.Q @ earlier.B + now.P @ earlier.E) @ last
    return now.run(xi, v, f)[2], banded, now.Q @ earlier.A + now.P @ earlier.C


@claim("eq:generalized-se-detector-expanded", kind="general", scope="every t ≥ 2, for all sizes")
def test_the_detectors_of_two_cycles():
    def statement(m, false):
        d, banded, locality = two_cycles(m)
        return [Equation(d, banded if false else banded + locality @ vector(m, "xi", 0))]

    prove(statement)


@claim(
    "eq:generalized-se-detector-closed",
    kind="general",
    scope="every t ≥ 2 under the locality condition, for all sizes",
)
def test_local_cycles_give_two_block_diagonals():
    def statement(m, false):
        d, banded, locality = two_cycles(m)
        given = () if false else ((m.identity("d2"), locality, vector(m, "xi", 0)),)
        return [Equation(d, banded, given)]

    prove(statement)


@claim(
    "eq:generalized-se-special-detector-matrices",
    kind="general",
    scope="the recurrences, the locality condition and the closed form all reduce, for all sizes",
)
def test_the_generalized_cycle_reduces_to_the_simple_round():
    def statement(m, false):
        D_F, S_F, L_F = simple_blocks(m)
        one, zero, f = m.identity, m.zero, m("f", "F")
        A = m.block([[one("G"), zero("G", "L")], [zero("L", "G"), one("L")]])
        Q = m.block([[one("G"), zero("G", "L")]])
        P = zero("G", "G") if false else one("G")
        c = Cycle(A, m.block([[S_F], [L_F]]), Q, D_F, D_F, P, Q)
        before = Round(m("l", "L"), m("s", "G"), m("v", "G"))
        after = simple_round(m, before, f)
        general = c.run(m.block([[before.s], [before.l]]), before.v, f)
        return [
            *map(Equation, general, (m.block([[after.s], [after.l]]), after.v, after.d)),
            Equation(c.Q @ c.A + c.P @ c.C, m.block([[zero("G", "G"), zero("G", "L")]])),
            Equation(c.Q @ c.B + c.P @ c.E, D_F + S_F),
        ]

    prove(statement)
