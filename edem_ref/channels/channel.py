"""Completely positive maps between qubit registers, and what the paper defines on them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from edem_ref.channels.matrices import (
    TOLERANCE,
    Matrix,
    close,
    dagger,
    identity,
    is_stabilizer_operator,
    require_fit,
    word_matrix,
    words,
)

# An amplitude this much smaller than those it was computed from is rounding.
ROUNDING = 1e-13


@dataclass(frozen=True, eq=False)
class Channel:
    """The map ρ ↦ Σ K ρ K† over the matrices `kraus[j]`. It need not preserve the trace.

    >>> dephasing = twirl("Z", [0], 1)
    >>> dephasing(np.full((2, 2), 0.5)).real.round(9).tolist(), is_stabilizer_channel(dephasing)
    ([[0.5, 0.0], [0.0, 0.5]], True)
    """

    kraus: Matrix

    @staticmethod
    def of(*operators: Matrix) -> "Channel":
        """From Kraus operators. With a single Q this is the paper's Ad_Q."""
        return Channel(np.array(operators, dtype=np.complex128))

    @property
    def inputs(self) -> int:
        return int(self.kraus.shape[2]).bit_length() - 1

    @property
    def outputs(self) -> int:
        return int(self.kraus.shape[1]).bit_length() - 1

    def __call__(self, operator: Matrix) -> Matrix:
        require_fit(len(self.kraus) * 4**self.outputs)
        return np.asarray((self.kraus @ operator @ dagger(self.kraus)).sum(axis=0))

    @property
    def adjoint(self) -> "Channel":
        """Φ†, with tr(Φ(X)† Y) = tr(X† Φ†(Y))."""
        return Channel(dagger(self.kraus))

    @property
    def choi(self) -> Matrix:
        """J(Φ) = (Φ ⊗ id)(|Ω⟩⟨Ω|) = Σ |K⟩⟩⟨⟨K|, on the output and then the input's copy."""
        require_fit(4 ** (self.inputs + self.outputs))
        return _vectors(self.kraus).T @ _vectors(self.kraus).conj()

    @property
    def trace_preserving(self) -> bool:
        stacked = self.kraus.reshape(-1, 2**self.inputs)
        return close(dagger(stacked) @ stacked, identity(self.inputs))

    def then(self, later: "Channel") -> "Channel":
        """`later ∘ self`."""
        require_fit(len(self.kraus) * len(later.kraus) * 2 ** (self.inputs + later.outputs))
        products = later.kraus[:, None] @ self.kraus[None]
        return Channel(fewest(products.reshape(-1, *products.shape[2:])))

    def tensor(self, other: "Channel") -> "Channel":
        require_fit(self.kraus.size * other.kraus.size)
        return Channel(np.asarray(np.kron(self.kraus, other.kraus), dtype=np.complex128))

    def __add__(self, other: "Channel") -> "Channel":
        return Channel(fewest(np.concatenate([self.kraus, other.kraus])))

    def equals(self, other: "Channel") -> bool:
        """Whether the Choi operators are equal. They are compared on the span of both."""
        if self.kraus.shape[1:] != other.kraus.shape[1:]:
            return False
        both = np.linalg.qr(_vectors(np.concatenate([self.kraus, other.kraus])).T, mode="r")
        own, others = np.split(np.asarray(both), [len(self.kraus)], axis=1)
        return close(own @ dagger(own), others @ dagger(others))


def _vectors(kraus: Matrix) -> Matrix:
    return kraus.reshape(len(kraus), kraus.shape[1] * kraus.shape[2])


def fewest(kraus: Matrix) -> Matrix:
    """As few Kraus operators as give the same map."""
    if len(kraus) < 2:
        return kraus
    _, sizes, directions = np.linalg.svd(_vectors(kraus), full_matrices=False)
    kept = sizes > ROUNDING * sizes[0]
    return np.asarray(sizes[kept, None] * directions[kept]).reshape(-1, *kraus.shape[1:])


def is_stabilizer_channel(channel: Channel) -> bool:
    """Whether the map preserves the trace and its Choi operator is a stabilizer operator."""
    return channel.trace_preserving and is_stabilizer_operator(channel.choi)


def dilation(channel: Channel) -> Matrix:
    """An isometry V to the output and an environment, with Φ(ρ) = Tr_E(V ρ V†).

    |V⟩⟩ is the purification |√J⟩⟩. For a stabilizer channel, J is a multiple of a projector and
    so of √J, which makes V a stabilizer isometry (prop:stabilizer-choi-dilation).
    """
    require_fit(4 ** (channel.inputs + channel.outputs))
    orthogonal = _vectors(fewest(channel.kraus))
    root = orthogonal.T @ (orthogonal.conj() / np.linalg.norm(orthogonal, axis=1, keepdims=True))
    by_register = root.reshape(2**channel.outputs, 2**channel.inputs, -1)
    return np.asarray(by_register.transpose(0, 2, 1).reshape(-1, 2**channel.inputs))


def discarding(isometry: Matrix, outputs: int) -> Channel:
    """ρ ↦ Tr_E(V ρ V†), where the environment is all but the first `outputs` qubits."""
    return Channel(isometry.reshape(2**outputs, -1, isometry.shape[1]).transpose(1, 0, 2))


def covariant_pauli(channel: Channel, word: str) -> str | None:
    """A Pauli Q with Φ ∘ Ad_R = Ad_Q ∘ Φ for the Pauli R, if any (lem:pauli-covariance)."""
    before = Channel(channel.kraus @ word_matrix(word))
    candidates = words(channel.outputs)
    return next(
        (q for q in candidates if before.equals(Channel(word_matrix(q) @ channel.kraus))), None
    )


def twirl(letters: str, ports: Sequence[int], qubits: int) -> Channel:
    """The twirl over the group that the given letters generate on each of `ports`.

    "Z" is dephasing, and "XZ" is the fully depolarizing channel.
    """
    result = Channel.of(identity(qubits))
    for port in ports:
        for letter in letters:
            pauli = word_matrix("I" * port + letter + "I" * (qubits - port - 1))
            result = result.then(Channel.of(identity(qubits) / 2**0.5, pauli / 2**0.5))
    return result


def is_classical_input(channel: Channel, ports: Sequence[int]) -> bool:
    """Φ ∘ T_Z = Φ (eq:classical-interface)."""
    return twirl("Z", ports, channel.inputs).then(channel).equals(channel)


def is_classical_output(channel: Channel, ports: Sequence[int]) -> bool:
    """T_Z ∘ Φ = Φ (eq:classical-interface)."""
    return channel.then(twirl("Z", ports, channel.outputs)).equals(channel)


def is_irrelevant_input(channel: Channel, ports: Sequence[int]) -> bool:
    """Φ ∘ T_P = Φ (eq:depolarizing-interface)."""
    return twirl("XZ", ports, channel.inputs).then(channel).equals(channel)


def is_independently_random_output(channel: Channel, ports: Sequence[int]) -> bool:
    """T_P ∘ Φ = Φ (eq:depolarizing-interface)."""
    return channel.then(twirl("XZ", ports, channel.outputs)).equals(channel)


def in_multiplicative_domain(unital: Channel, operator: Matrix) -> bool:
    """The two hypotheses of thm:multiplicative-domain on the operator A."""
    a, image = operator, unital(operator)
    gaps = (
        unital(dagger(a) @ a) - dagger(image) @ image,
        unital(a @ dagger(a)) - image @ dagger(image),
    )
    return all(np.abs(gap).max() <= TOLERANCE for gap in gaps)


def satisfies(channel: Channel, before: Matrix, after: Matrix) -> bool:
    """Whether `after @ Φ(before @ ρ) = Φ(ρ)` for every ρ (cor:dual-constraints).

    The left side is Σ (after K before) ρ K†, and the K† are independent once they are fewest.
    """
    kraus = fewest(channel.kraus)
    return close(after @ kraus @ before, kraus)
