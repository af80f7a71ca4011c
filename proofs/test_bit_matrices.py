"""What the proofs on symbolic blocks take for granted: bit products, and the slices of ports."""

from itertools import pairwise, product

import numpy as np
import pytest
import z3

from edem_ref.core import gf2
from edem_ref.core.affine import port_slices
from proofs.solving import prove_formula

claim = pytest.mark.claim


def held_exactly(count, real):
    """The number is the same after a conversion to the floating-point type, and back."""
    limits = np.finfo(real)
    converted = z3.fpUnsignedToFP(z3.RNE(), count, z3.FPSort(limits.nexp, limits.nmant + 1))
    return z3.fpToUBV(z3.RTZ(), converted, count.sort()) == count


@claim(
    "bit-matrix-product",
    kind="general",
    scope="the types that are chosen for sums of up to 2^48 bits hold every partial sum, so IEEE "
    "arithmetic rounds nothing in any order of summation",
)
def test_no_count_is_rounded():
    count = z3.BitVec("count", 64)
    # The choice changes once, at a power of two, so these are the longest sums of each type.
    lengths = [2**exponent - less for exponent in range(49) for less in (1, 0)]
    longest = {gf2.counting_types(terms): terms for terms in lengths}
    assert len(longest) == 2
    for (real, whole), terms in longest.items():
        exact = z3.And(held_exactly(count, real), z3.ULE(count, int(np.iinfo(whole).max)))
        prove_formula(
            {"at most all terms": z3.ULE(count, terms)}, exact, needing=["at most all terms"]
        )


def all_matrices(rows, columns):
    return [gf2.bits(e).reshape(rows, columns) for e in product((0, 1), repeat=rows * columns)]


@claim(
    "bit-matrix-product",
    kind="bounded",
    scope="every row and column of up to 8 bits, and every pair of matrices of up to 2 by 2",
)
def test_the_product_is_the_sum_of_the_products_of_the_bits():
    pairs = [
        pair
        for rows, inner, columns in product(range(3), repeat=3)
        for pair in product(all_matrices(rows, inner), all_matrices(inner, columns))
    ]
    for inner in range(9):
        every_row = np.vstack(all_matrices(1, inner))
        pairs.append((every_row, every_row.T))
    for left, right in pairs:
        expected = np.bitwise_xor.reduce(left[:, :, None] & right[None], axis=1)
        found = gf2.product(left, right)
        assert found.dtype == np.uint8 and np.array_equal(found, expected)
        # The symbolic branch, on the same bits.
        assert np.array_equal(gf2.product(left.astype(object), right), expected)


@claim(
    "port-slices",
    kind="general",
    scope="z3 runs the function on up to 8 ports of unknown sizes",
)
@pytest.mark.parametrize("count", range(1, 9))
def test_the_slices_of_the_ports_tile_the_vector_in_order(count):
    sizes, position = {f"port{i}": z3.Int(f"size{i}") for i in range(count)}, z3.Int("position")
    slices = port_slices(sizes)
    assert list(slices) == list(sizes) and all(part.step is None for part in slices.values())
    holding = [z3.And(part.start <= position, position < part.stop) for part in slices.values()]
    tiling = z3.And(
        z3.PbEq([(holds, 1) for holds in holding], 1),
        *(slices[port].stop - slices[port].start == size for port, size in sizes.items()),
        *(first.stop <= second.start for first, second in pairwise(slices.values())),
    )
    hypotheses = {
        "sizes": z3.And([size >= 0 for size in sizes.values()]),
        "inside": z3.And(position >= 0, position < sum(sizes.values())),
    }
    prove_formula(hypotheses, tiling, needing=["inside"])
