"""The phase-free Pauli group as a symplectic space. Each row of a matrix is a label (x, z)."""

import numpy as np
from numpy.typing import NDArray

from edem_ref.core import gf2
from edem_ref.core.gf2 import Bits


def dual(labels: Bits) -> Bits:
    """Labels with their halves exchanged: `dual(a) @ b` is 1 where `a` and `b` anticommute."""
    return np.roll(labels, labels.shape[-1] // 2, axis=-1)


def commutation(first: Bits, second: Bits) -> Bits:
    """The matrix that is 1 at (i, j) where `first[i]` anticommutes with `second[j]`."""
    return gf2.product(dual(first), second.T)


def logical_pairs(stabilizers: Bits) -> tuple[Bits, Bits]:
    """Logical X and Z labels for commuting generators, by symplectic Gram-Schmidt.

    For a CSS code the X labels have only X factors, and the Z labels only Z factors.
    """
    commutant = gf2.kernel(dual(stabilizers))
    rest = commutant[gf2.extend_basis(stabilizers, commutant)]
    xs, zs = (gf2.zeros(len(rest) // 2, stabilizers.shape[1]) for _ in "xz")
    for x, z in zip(xs, zs, strict=True):
        x[:] = rest[0]
        against_x = _anticommuting(rest, x)
        partner = int(np.argmax(against_x))
        z[:] = rest[partner]
        against_z = _anticommuting(rest, z)
        rest[against_x] ^= z
        rest[against_z] ^= x
        rest = np.delete(rest, [0, partner], axis=0)
    return xs, zs


def _anticommuting(labels: Bits, label: Bits) -> NDArray[np.bool_]:
    return np.asarray(labels[:, dual(label) == 1].sum(axis=1) % 2 == 1)


def destabilizers(stabilizers: Bits, logicals: Bits) -> Bits:
    """For each independent generator, a label that anticommutes with it alone.

    The labels commute with each other and with `logicals`.
    """
    found = gf2.inverse(dual(np.vstack([stabilizers, logicals]))).T[: len(stabilizers)]
    return found ^ gf2.product(np.tril(commutation(found, found)), stabilizers)
