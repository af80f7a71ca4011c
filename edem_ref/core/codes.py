"""Stabilizer codes with their presentations (def:code-profile), and the maps that those give."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from edem_ref.core import gf2, symplectic
from edem_ref.core.clifford import Clifford
from edem_ref.core.gf2 import Bits
from edem_ref.core.pauli import Pauli, labels
from edem_ref.core.span import Span

Pairs = tuple[tuple[Pauli, Pauli], ...]


class Presentation(Protocol):
    """A valid code: a fixed list of signed generators, which may be overcomplete.

    Each logical qubit and each gauge qubit has an X and a Z. The rest is what the functions below
    give for those. It is asked of the code, which may keep it.
    """

    qubits: int
    stabilizers: tuple[Pauli, ...]

    @property
    def logicals(self) -> Pairs: ...
    @property
    def gauge_pairs(self) -> Pairs: ...
    @property
    def num_logical(self) -> int: ...
    @property
    def logical_labels(self) -> Bits: ...
    @property
    def presentation_map(self) -> Bits: ...
    @property
    def section(self) -> Bits: ...


def independent(code: Presentation) -> list[int]:
    """The generators that are not products of earlier ones."""
    span, vectors = Span(), (s.x << code.qubits | s.z for s in code.stabilizers)
    return [number for number, vector in enumerate(vectors) if span.add(vector) is None]


def pairs_that_commute_with(fixed: Sequence[Pauli], qubits: int) -> Pairs:
    """An X and a Z for each qubit that some Paulis leave over."""
    xs, zs = symplectic.logical_pairs(labels(fixed, qubits))
    return tuple(zip(map(Pauli.from_label, xs), map(Pauli.from_label, zs), strict=True))


def pair_labels(pairs: Pairs, qubits: int) -> Bits:
    """The labels of each X, then of each Z."""
    return labels([pair[side] for side in (0, 1) for pair in pairs], qubits)


def destabilizers(code: Presentation) -> Bits:
    """One row for each independent generator. They leave logical and gauge qubits alone."""
    generators = labels([code.stabilizers[i] for i in independent(code)], code.qubits)
    return symplectic.destabilizers(generators, _encoded(code))


def _encoded(code: Presentation) -> Bits:
    return np.vstack([code.logical_labels, pair_labels(code.gauge_pairs, code.qubits)])


def encoder(code: Presentation) -> Clifford:
    """The encoding unitary E: the logical qubits, any gauge qubits, and the syndrome register.

    The syndrome register has one qubit for each independent generator.
    """
    pairs = code.logicals + code.gauge_pairs
    xs = [x for x, _ in pairs] + [*map(Pauli.from_label, destabilizers(code))]
    zs = [z for _, z in pairs] + [code.stabilizers[i] for i in independent(code)]
    return Clifford(tuple(xs), tuple(zs))


def presentation_map(code: Presentation) -> Bits:
    """The code-presentation map CPM, from a boundary error to (s, l) (def:code-profile-map).

    `s` has one bit for each listed generator. `l` is the label (x, z) of the logical Pauli, so its
    X part says which logical Z the error anticommutes with. For a subsystem code the label of the
    Pauli on the gauge qubits follows, since that can flip later outcomes.
    """
    xs, zs = np.split(code.logical_labels, 2)
    gauge_xs, gauge_zs = np.split(pair_labels(code.gauge_pairs, code.qubits), 2)
    generators = labels(code.stabilizers, code.qubits)
    return symplectic.dual(np.vstack([generators, zs, xs, gauge_zs, gauge_xs]))


def section(code: Presentation) -> Bits:
    """σ, a section of CPM. It has a meaning only on attainable coordinates."""
    from_syndrome = gf2.zeros(len(code.stabilizers), 2 * code.qubits)
    from_syndrome[independent(code)] = destabilizers(code)
    return np.vstack([from_syndrome, _encoded(code)]).T
