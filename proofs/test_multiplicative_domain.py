"""The identities behind the multiplicative domain, over the complex numbers and for all sizes.

The Kraus operators are stacked into one isometry V, so that Ψ(B) = V† B V, where B stands for
B ⊗ I on the larger space. What is not machine-checked is that R†R = 0 makes R = 0.
"""

import pytest

from proofs.identities import Equation, prove

claim = pytest.mark.claim


def setting(m):
    V, A = m("V", "big", "X"), m("A", "big", "big")

    def psi(operator):
        return m.dagger(V) @ operator @ V

    unital = m.dagger(V) @ V - m.identity("X")
    return V, A, psi, unital, A @ V - V @ psi(A)


@claim(
    "thm:multiplicative-domain",
    kind="general",
    about="formula",
    scope="the key identity R†R = Ψ(A†A) − Ψ(A)†Ψ(A) for R = AV − VΨ(A)",
)
@claim(
    "cor:dual-constraints",
    kind="general",
    about="formula",
    scope="the key identity that it rests on",
)
def test_the_defect_is_a_square():
    def statement(m, false):
        _, A, psi, unital, R = setting(m)
        defect = psi(m.dagger(A) @ A) - m.dagger(psi(A)) @ psi(A)
        given = () if false else ((m.dagger(psi(A)), unital, psi(A)),)
        return [Equation(m.dagger(R) @ R, defect, given)]

    prove(statement)


@claim(
    "thm:multiplicative-domain",
    kind="general",
    about="formula",
    scope="R = 0 gives Ψ(BA) = Ψ(B)Ψ(A) for every B, and its adjoint",
)
def test_no_defect_makes_the_map_multiplicative():
    def statement(m, false):
        V, A, psi, _, R = setting(m)
        B, one = m("B", "big", "big"), m.identity("X")
        product = psi(A) @ psi(B) if false else psi(B) @ psi(A)
        star = m.dagger(A)
        return [
            Equation(psi(B @ A), product, ((m.dagger(V) @ B, R, one),)),
            Equation(psi(star @ B), psi(star) @ psi(B), ((one, m.dagger(R), B @ V),)),
        ]

    prove(statement)


@claim(
    "cor:dual-constraints",
    kind="general",
    about="formula",
    scope="for Hermitian unitaries with Ψ(P) = Q, (PV − VQ)†(PV − VQ) = 0, so PKQ = K for each "
    "Kraus operator",
)
def test_a_dual_constraint_intertwines_the_kraus_operators():
    def statement(m, false):
        V, P, Q = m("V", "big", "X"), m("P", "big", "big"), m("Q", "X", "X")
        one, dagger = m.identity("X"), m.dagger
        dual = dagger(V) @ P @ V - Q
        given = (
            (dagger(V), dagger(P) @ P - m.identity("big"), V),
            (dagger(Q), dagger(V) @ V - one, Q),
            (one, dagger(V) @ V - one, one),
            (-one, dagger(Q) @ Q - one, one),
            (-dagger(Q), dual, one),
            (-one, dagger(dual), Q),
        )
        R = P @ V - V @ Q
        # Adding the identity lets the control tell an instance from an empty one.
        return [Equation(dagger(R) @ R + one, one, given[:4] if false else given)]

    prove(statement)
