"""Repeated syndrome extraction in closed form (sec:symbolic-memory and its appendix).

Each function gives what contracting a chain of calls gives, without contracting it.
"""

from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from edem_ref.core import gf2
from edem_ref.core.edem import Edem
from edem_ref.core.gf2 import Bits


class Cycle(NamedTuple):
    """The blocks of a cycle under their names in app:generalized-syndrome-extraction.

    With the boundary error ξ, the flips v of the virtual syndromes and the faults f:

        ξ' = A ξ + B f,    v' = C ξ + E f,    d = D f + Q ξ + P v
    """

    A: Bits
    B: Bits
    C: Bits
    D: Bits
    E: Bits
    P: Bits
    Q: Bits

    @staticmethod
    def of(g: Edem) -> "Cycle | None":
        """None if an output syndrome uses an input one, which the recurrences have no term for."""
        return None if g.V_V.any() else Cycle(g.B_B, g.B_F, g.V_B, g.D_F, g.V_F, g.D_V, g.D_B)


class Round(NamedTuple):
    """A round that measures the generators of its code, and leaves the code as it is.

    Its faults flip the detectors by `D_F`, and add to the syndrome `s` and the logical effect `l`
    of the boundary error by `S_F` and `L_F`.

    >>> import edem_ref
    >>> extract = Round.of(edem_ref.edem(edem_ref.load("repetition:3").gadgets["extract"]))
    >>> fault = gf2.identity(extract.D_F.shape[1])[0]
    >>> extract.detectors(fault, fault).tolist() == extract.S_F[:, 0].tolist()
    True
    """

    D_F: Bits
    S_F: Bits
    L_F: Bits

    @staticmethod
    def of(g: Edem) -> "Round | None":
        """From the compressed EDEM of a gadget on one block. None if it is no such round."""
        generators, cycle = len(g.V_F), Cycle.of(g)
        found = Round(g.D_F, g.B_F[:generators], g.B_F[generators:])
        return found if cycle and all(map(np.array_equal, cycle, found.cycle)) else None

    @property
    def cycle(self) -> Cycle:
        """The round as a general cycle (eq:generalized-se-special-detector-matrices)."""
        A, P = gf2.identity(len(self.S_F) + len(self.L_F)), gf2.identity(len(self.S_F))
        C = Q = A[: len(self.S_F)]
        return Cycle(A, np.vstack([self.S_F, self.L_F]), C, self.D_F, self.D_F, P, Q)

    def boundary_error(self, s_0: Bits, l_0: Bits, all_faults: Bits) -> tuple[Bits, Bits]:
        """(s_k, l_k), from the sum of the faults of rounds 1 to k (eq:syndrome-bpe-closed)."""
        return s_0 ^ gf2.product(self.S_F, all_faults), l_0 ^ gf2.product(self.L_F, all_faults)

    def virtual_syndromes(self, s_0: Bits, earlier_faults: Bits, f: Bits) -> Bits:
        """v_k, from the sum of the faults before round k (eq:virtual-syndrome-flip-closed)."""
        return gf2.product(self.D_F, f) ^ s_0 ^ gf2.product(self.S_F, earlier_faults)

    def detectors(self, f_before: Bits, f: Bits) -> Bits:
        """d_k for k ≥ 2, from the faults of rounds k − 1 and k (eq:detector-flip-closed)."""
        return gf2.product(self.D_F, f) ^ gf2.product(self.D_F ^ self.S_F, f_before)


class Period(NamedTuple):
    """The boundary blocks of some phases in a row: ξ' = A ξ + B f, with all their faults in f."""

    A: Bits
    B: Bits

    @staticmethod
    def empty(size: int) -> "Period":
        return Period(gf2.identity(size), gf2.zeros(size, 0))

    def then(self, phase: "Period | Cycle") -> "Period":
        A, B = (gf2.product(phase.A, block) for block in self)
        return Period(A, np.hstack([B, phase.B]))


def period_matrices(size: int, phases: Sequence[Period | Cycle]) -> Period:
    """A_p ⋯ A_1 and [A_p ⋯ A_2 B_1, …, B_p] (eq:generalized-se-period-matrices).

    `size` is that of the boundary error before the first phase.
    """
    return reduce(Period.then, phases, Period.empty(size))


def boundary_error(cycles: Sequence[Period | Cycle], xi_0: Bits, faults: Sequence[Bits]) -> Bits:
    """ξ_t = A_(t:1) ξ_0 + Σ_j A_(t:j+1) B_j f_j (eq:generalized-se-boundary-closed)."""
    A, B = period_matrices(len(xi_0), cycles)
    return gf2.product(np.hstack([A, B]), np.concatenate([xi_0, *faults]))


def virtual_syndromes(
    earlier: Sequence[Period | Cycle], last: Cycle, xi_0: Bits, faults: Sequence[Bits]
) -> Bits:
    """v_t = C_t ξ_(t−1) + E_t f_t, with ξ in closed form (eq:generalized-se-virtual-closed)."""
    xi = boundary_error(earlier, xi_0, faults[:-1])
    return gf2.product(last.C, xi) ^ gf2.product(last.E, faults[-1])


def local_detectors(before: Cycle, last: Cycle, f_before: Bits, f: Bits) -> Bits:
    """d_t for t ≥ 2, if `is_local` holds of the two cycles (eq:generalized-se-detector-closed)."""
    below_diagonal = gf2.product(last.Q, before.B) ^ gf2.product(last.P, before.E)
    return gf2.product(last.D, f) ^ gf2.product(below_diagonal, f_before)


def detectors(before: Cycle, last: Cycle, xi: Bits, f_before: Bits, f: Bits) -> Bits:
    """d_t for t ≥ 2, with the error ξ before both cycles (eq:generalized-se-detector-expanded)."""
    memory = gf2.product(last.Q, before.A) ^ gf2.product(last.P, before.C)
    return local_detectors(before, last, f_before, f) ^ gf2.product(memory, xi)
