"""Long sums of bits stay exact, and destabilizers commute with each other."""

import pytest

from edem_ref.core import gf2, symplectic
from edem_ref.core.pauli import Pauli, labels


@pytest.mark.parametrize("terms", [3, 2**24 - 1, 2**24 + 1, 2**31 + 1])
def test_the_counting_types_hold_a_sum_of_so_many_ones(terms):
    real, whole = gf2.counting_types(terms)
    assert int(real(terms)) == int(whole(terms)) == terms


@pytest.mark.parametrize(
    "generators", [["XZZX_", "_XZZX", "X_XZZ", "ZX_XZ"], ["XXX", "ZZ_", "_ZZ"], ["XYZ", "YX_"]]
)
def test_destabilizers_pair_with_the_generators_and_commute_with_the_rest(generators):
    n = len(generators[0])
    stabilizers = labels([Pauli.parse(text, n) for text in generators], n)
    xs, zs = symplectic.logical_pairs(stabilizers)
    logicals = gf2.bits([*xs, *zs]).reshape(-1, 2 * n)
    found = symplectic.destabilizers(stabilizers, logicals)
    assert symplectic.commutation(found, stabilizers).tolist() == gf2.identity(len(found)).tolist()
    assert not symplectic.commutation(found, found).any()
    assert not symplectic.commutation(found, logicals).any()
