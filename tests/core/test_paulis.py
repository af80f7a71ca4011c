"""Paulis, the bases of codes, and the words in which a bad Pauli is refused."""

import numpy as np
import pytest

from edem_ref import InputError, Pauli
from edem_ref.core import gf2, symplectic
from edem_ref.core.clifford import Clifford
from edem_ref.core.pauli import labels, with_consistent_signs
from edem_ref.oracle.generators.choices import Choices
from tests.samples import refusal


def test_numpy_integers_name_qubits_past_a_machine_word():
    qubits = np.array([1, 70])
    assert str(Pauli.on("Y", *qubits)) == str(Pauli.on("Y", 0, 1).moved(qubits)) == "Y1*Y70"


def test_the_parts_of_a_pauli():
    pauli = Pauli.parse("-XYZ", 3)
    assert pauli.label(5).tolist() == [1, 1, 0, 0, 0, 0, 1, 1, 0, 0]
    assert Pauli.from_label(pauli.label(9), True) == pauli
    assert (str(pauli.unsigned), str(pauli.moved([4, 0, 2]))) == ("X0*Y1*Z2", "-Y0*Z2*X4")
    assert Pauli.from_factors([(0, "X"), (0, "Y"), (1, "Z"), (1, "Z")]) == Pauli.on("Z", 0)
    assert (Pauli.parse("1", 2), Pauli.parse("-I", 2)) == (Pauli(), -Pauli())


def test_signs_are_made_consistent_for_z_and_for_x():
    paulis = [Pauli.parse(text, 3) for text in ("-ZZI", "IZZ", "ZIZ", "XXX")]
    assert with_consistent_signs(paulis) == [*paulis[:2], -paulis[2], paulis[3]]
    assert with_consistent_signs([Pauli(x=1), -Pauli(x=1)]) == [Pauli(x=1)] * 2


@pytest.mark.parametrize("seed", range(4))
def test_a_random_code_gets_a_symplectic_basis(seed):
    choices = Choices.seeded(seed)
    xs, zs = ([Pauli.on(letter, q) for q in range(9)] for letter in "XZ")
    for _ in range(30):
        axis = Pauli(choices.between(0, 511), choices.between(0, 511))
        xs, zs = ([p if p.commutes(axis) else p.times(axis)[0] for p in ps] for ps in (xs, zs))
    unitary = Clifford(tuple(xs), tuple(zs))
    assert [unitary.inverse()(z) for z in zs] == [Pauli.on("Z", q) for q in range(9)]
    generators = labels(zs[: seed + 3], 9)
    logical_xs, logical_zs = symplectic.logical_pairs(generators)
    partners = symplectic.destabilizers(generators, np.vstack([logical_xs, logical_zs]))
    basis = np.vstack([logical_xs, partners, logical_zs, generators])
    assert np.array_equal(symplectic.commutation(basis, basis), symplectic.dual(gf2.identity(18)))


def test_a_css_code_gets_css_logicals():
    xs, zs = symplectic.logical_pairs(labels([Pauli.parse(w, 4) for w in ("ZZZZ", "XXXX")], 4))
    assert (len(xs), xs[:, 4:].any(), zs[:, :4].any()) == (2, False, False)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Pauli.on("X", 2, 2), "(2, 2) names a qubit twice"),
        (lambda: Pauli.on("x", 2), "'x' on qubit 2 is not a factor of a Pauli"),
        (lambda: Pauli.on("X", -1), "'X' on qubit -1 is not a factor of a Pauli"),
        (lambda: Pauli.on("X", 2).label(2), "X2 does not fit on 2 qubits"),
        (lambda: Pauli.on("Z", 2).label(2), "Z2 does not fit on 2 qubits"),
    ],
)
def test_a_pauli_that_cannot_be_is_refused(call, message):
    assert refusal(InputError, call) == message


@pytest.mark.parametrize(
    ("text", "qubits", "message"),
    [
        (3, 2, "text: expected str, not 3"),
        ("X0", 1.5, "qubits: expected a whole number, not 1.5"),
        ("XX", 1, "'XX' has 2 letters, for 1 qubit"),
        ("X1", 1, "'X1' names qubit 1, of only 1 qubit"),
    ],
)
def test_what_parse_says_of_a_wrong_argument(text, qubits, message):
    assert refusal(InputError, Pauli.parse, text, qubits) == message


def test_the_product_of_paulis_that_anticommute_is_refused():
    said = refusal(ValueError, lambda: Pauli.on("X", 0) * Pauli.on("Z", 0))
    assert said == "X0 and Z0 anticommute, so their product is no observable"
