"""Paulis, gates and states as complex matrices. Qubit 0 is the first Kronecker factor.

A `Pauli` or a `Clifford` is read here as data only: every product is a product of matrices.
"""

from collections.abc import Iterable, Iterator, Sequence
from functools import cache, reduce
from itertools import product

import numpy as np
import stim
from numpy.typing import NDArray

from edem_ref import limits
from edem_ref.core.clifford import Clifford
from edem_ref.core.pauli import Pauli

Matrix = NDArray[np.complex128]

# Unequal entries of the operators compared here differ by far more than this, rounding by far less.
TOLERANCE = 1e-9

_LETTERS = {
    "I": np.array([[1, 0], [0, 1]], dtype=np.complex128),
    "X": np.array([[0, 1], [1, 0]], dtype=np.complex128),
    "Y": np.array([[0, -1j], [1j, 0]], dtype=np.complex128),
    "Z": np.array([[1, 0], [0, -1]], dtype=np.complex128),
}
# The real and the imaginary part of each entry of a gate in Stim's table is one of these.
_PARTS = np.array([0, 0.5, -0.5, 0.5**0.5, -(0.5**0.5), 1, -1])


def require_fit(entries: int) -> None:
    limits.CHANNEL_BYTES.check(
        16 * entries, "the channel level needs", "use fewer qubits and outcomes"
    )


def close(first: Matrix, second: Matrix | float) -> bool:
    return bool(np.abs(first - second).max(initial=0) <= TOLERANCE)


def identity(qubits: int) -> Matrix:
    require_fit(4**qubits)
    return np.eye(2**qubits, dtype=np.complex128)


def dagger(matrix: Matrix) -> Matrix:
    return matrix.conj().swapaxes(-1, -2)


def kron(*factors: Matrix) -> Matrix:
    require_fit(reduce(lambda size, factor: size * factor.size, factors, 1))
    result = identity(0)
    for factor in factors:
        outer = result[:, None, :, None] * factor[None, :, None, :]
        result = outer.reshape(len(result) * len(factor), -1)
    return result


def ket(bits: Sequence[int]) -> Matrix:
    """A computational basis state, as a column."""
    return kron(*(_LETTERS["I"][:, [bit]] for bit in bits))


def word_matrix(word: str) -> Matrix:
    """The Pauli with one of the letters I, X, Y and Z for each qubit."""
    return kron(*(_LETTERS[letter] for letter in word))


def words(qubits: int) -> Iterator[str]:
    """All Paulis without their signs, the identity first."""
    return map("".join, product("IXYZ", repeat=qubits))


def pauli_matrix(pauli: Pauli, qubits: int) -> Matrix:
    letters = dict(pauli.factors)
    matrix = word_matrix("".join(letters.get(qubit, "I") for qubit in range(qubits)))
    return -matrix if pauli.negative else matrix


def as_pauli(matrix: Matrix) -> tuple[complex, str] | None:
    """The phase and the word of a matrix that is a Pauli up to a phase.

    >>> as_pauli(word_matrix("XZ") @ word_matrix("YZ"))
    (1j, 'ZI')
    """
    qubits = len(matrix).bit_length() - 1
    flipped = int(np.abs(matrix[:, 0]).argmax())
    word = ""
    for place in (1 << bit for bit in reversed(range(qubits))):
        signed = not close(matrix[flipped ^ place, place], matrix[flipped, 0])
        word += "IXZY"[bool(flipped & place) + 2 * signed]
    pauli = word_matrix(word)
    phase = complex(np.vdot(pauli, matrix) / len(matrix))
    return (
        (phase, word) if abs(abs(phase) - 1) < TOLERANCE and close(phase * pauli, matrix) else None
    )


@cache
def gate_matrix(name: str) -> Matrix:
    """The unitary of a Stim gate, with the single precision of Stim's table taken out."""
    rough = np.asarray(stim.gate_data(name).unitary_matrix)
    real, imaginary = (
        _PARTS[np.abs(part[..., None] - _PARTS).argmin(axis=-1)]
        for part in (rough.real, rough.imag)
    )
    # Stim's first qubit is the last Kronecker factor.
    order = [0, 2, 1, 3] if len(rough) == 4 else [0, 1]
    exact: Matrix = (real + 1j * imaginary)[order][:, order]
    exact.flags.writeable = False
    return exact


def eigenspace(observables: Iterable[Matrix], qubits: int) -> Matrix:
    """The projector onto the joint +1 eigenspace of commuting Pauli observables."""
    one = identity(qubits)
    return reduce(
        lambda projector, observable: projector @ (one + observable) / 2, observables, one
    )


def isometry_with(fixed: Sequence[Matrix], xs: Sequence[Matrix], qubits: int) -> Matrix | None:
    """The V for which `V|0>` is the state that `fixed` stabilizes, and `V X_q = xs[q] V`.

    There is none if the observables in `fixed` contradict each other.
    """
    projector = eigenspace(fixed, qubits)
    if close(projector, 0):
        return None
    columns = projector[:, [int(np.abs(projector.diagonal()).argmax())]]
    columns = columns / np.linalg.norm(columns)
    for x in reversed(xs):
        columns = np.hstack([columns, x @ columns])
    return columns


def clifford_matrix(clifford: Clifford) -> Matrix:
    """A unitary with the given images of each X and Z."""
    n = clifford.qubits
    xs, zs = ([pauli_matrix(image, n) for image in side] for side in (clifford.xs, clifford.zs))
    unitary = isometry_with(zs, xs, n)
    if unitary is None or not close(dagger(unitary) @ unitary, identity(n)):
        raise ValueError("no unitary has these images")
    return unitary


def vectorize(operator: Matrix) -> Matrix:
    """|Q⟩⟩ = (Q ⊗ I)|Ω⟩, so that |LQR⟩⟩ = (L ⊗ Rᵀ)|Q⟩⟩."""
    return operator.reshape(-1)


def is_stabilizer_operator(operator: Matrix) -> bool:
    """Whether |Q⟩⟩ is proportional to a stabilizer state.

    That is so if it is supported on an affine subspace, which Z-type Paulis then fix, and each
    translation of that subspace changes it only as a Z-type Pauli and a phase would.

    >>> is_stabilizer_operator(gate_matrix("H")), is_stabilizer_operator(np.diag([1, 1j**0.5]))
    (True, False)
    """
    vector = vectorize(operator)
    support = np.flatnonzero(np.abs(vector) > TOLERANCE * np.abs(vector).max())
    if len(support).bit_count() != 1:
        return False
    shifts = np.sort(support ^ support[0])
    points = np.arange(len(shifts))
    steps = [1 << bit for bit in range(len(shifts).bit_length() - 1)]
    # A subspace in increasing order counts in binary through its reduced basis.
    if not all(np.array_equal(shifts[points ^ step], shifts ^ shifts[step]) for step in steps):
        return False
    amplitudes = vector[support[0] ^ shifts]
    for step in steps:
        ratio = amplitudes[points ^ step] / amplitudes
        changes = (ratio[points ^ other] / ratio for other in steps)
        if not all(close(change, 1) or close(change, -1) for change in changes):
            return False
    return True
