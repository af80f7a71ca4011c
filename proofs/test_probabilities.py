"""Merged and depolarizing probabilities, as identities in symbolic probabilities."""

from collections import defaultdict

import numpy as np
import pytest
import sympy
from sympy import Rational

from edem_ref.circuits.noise import depolarizing_fault_probability
from edem_ref.core.merging import odd_probabilities

claim = pytest.mark.claim
p, q = sympy.symbols("p q")


def prove(residual, false_residual, instance):
    """The residual is zero. At the instance it has a value, and the false one is not zero."""
    assert sympy.simplify(sympy.expand(residual)) == 0
    assert all(0 < value < 1 or symbol.is_integer for symbol, value in instance.items())
    assert abs(residual.subs(instance).evalf(50)) < 1e-40
    assert abs(false_residual.subs(instance).evalf(50)) > 1e-6


def p_odd(product):
    """eq:equivalent-fault-probability, from the product of the factors 1 - 2p."""
    return (1 - product) / 2


@claim(
    "eq:equivalent-fault-probability",
    kind="general",
    about="formula",
    scope="any number of faults, by induction",
)
def test_the_chance_of_an_odd_number_of_faults():
    assert p_odd(sympy.prod([])) == 0
    earlier = p_odd(product := sympy.Symbol("product"))
    with_one_more = earlier * (1 - p) + (1 - earlier) * p
    instance = {product: Rational(1, 2), p: Rational(1, 10)}
    prove(with_one_more - p_odd(product * (1 - 2 * p)), with_one_more - (earlier + p), instance)


def independent_faults(qubits):
    """The chance of each Pauli when every non-identity one happens independently with `q`."""
    chances = {0: sympy.Poly(1, q)}
    for fault in range(1, 4**qubits):
        after = defaultdict(lambda: sympy.Poly(0, q))
        for pauli, chance in chances.items():
            after[pauli] += chance * (1 - q)
            after[pauli ^ fault] += chance * q
        chances = after
    return [chances[pauli].as_expr() for pauli in range(4**qubits)]


def fault_probability(strength, paulis):
    return (1 - (1 - strength * paulis / (paulis - 1)) ** (2 / sympy.S(paulis))) / 2


@claim(
    "depolarizing-as-independent-faults",
    kind="general",
    about="formula",
    scope="every probability, on one and on two qubits, from the full convolution of the faults",
)
@pytest.mark.parametrize("qubits", [1, 2])
def test_independent_faults_depolarize(qubits):
    N = 4**qubits
    _, *errors = independent_faults(qubits)
    assert set(errors) == {errors[0]}
    in_q = (1 - (1 - 2 * q) ** (N // 2)) / N
    prove(errors[0] - in_q, errors[0] - q, {q: Rational(1, 10)})
    converted, naive = (in_q.subs(q, value) for value in (fault_probability(p, N), p / (N - 1)))
    prove(converted - p / (N - 1), naive - p / (N - 1), {p: Rational(1, 10)})


@claim(
    "depolarizing-as-independent-faults",
    kind="general",
    about="formula",
    scope="on any number of qubits, both channels scale a Pauli alike, given that half of all "
    "Paulis anticommute with it",
)
def test_both_channels_have_the_same_eigenvalue():
    N = sympy.Symbol("N", integer=True, positive=True)
    scale = sympy.Symbol("scale", positive=True)
    strength = (1 - scale) * (N - 1) / N
    disjoint = 1 - 2 * (N / 2) * strength / (N - 1)
    root = sympy.powdenest(sympy.simplify(1 - 2 * fault_probability(strength, N)), force=False)
    naive = 1 - 2 * strength / (N - 1)
    prove(root ** (N / 2) - disjoint, naive ** (N / 2) - disjoint, {N: 64, scale: Rational(1, 2)})


STRENGTHS = [1e-300, 1e-20, 1e-9, 1e-3, 0.1, 0.5, 0.75]


@claim(
    "depolarizing-as-independent-faults",
    kind="example",
    scope="the code equals the proved formula to 14 digits, from p = 1e-300 to 0.75",
)
@pytest.mark.parametrize("qubits", [1, 2])
def test_the_code_computes_the_depolarizing_formula(qubits):
    for strength in STRENGTHS:
        exact = fault_probability(sympy.Float(strength, 400), sympy.Integer(4**qubits))
        found = depolarizing_fault_probability(strength, qubits)
        assert found == pytest.approx(float(exact), rel=1e-14, abs=0)


@claim(
    "eq:equivalent-fault-probability",
    kind="example",
    scope="the code equals the proved formula to 14 digits, for tiny probabilities and for those "
    "over one half",
)
def test_the_code_computes_the_merging_formula():
    for priors in ([a, b, b] for a in [*STRENGTHS, 1.0] for b in [*STRENGTHS, 1.0]):
        exact = p_odd(sympy.prod([1 - 2 * Rational(prior) for prior in priors]))
        (found,) = odd_probabilities(np.array(priors), np.zeros(3, dtype=np.int64), 1)
        assert found == pytest.approx(float(exact), rel=1e-14, abs=0)
