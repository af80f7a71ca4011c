"""Clifford unitaries, given by what they do to Paulis."""

from dataclasses import dataclass

from edem_ref.core import symplectic
from edem_ref.core.gf2 import Bits
from edem_ref.core.pauli import Pauli, labels


@dataclass(frozen=True)
class Clifford:
    """The unitary U, up to a phase, with `U X_q U† = xs[q]` and `U Z_q U† = zs[q]`.

    >>> phase = Clifford(xs=(Pauli.on("Y", 0),), zs=(Pauli.on("Z", 0),))
    >>> phase(Pauli.on("Y", 0)), phase.inverse()(Pauli.on("Y", 0))
    (Pauli('-X0'), Pauli('X0'))
    """

    xs: tuple[Pauli, ...]
    zs: tuple[Pauli, ...]

    @property
    def qubits(self) -> int:
        return len(self.xs)

    def __call__(self, pauli: Pauli) -> Pauli:
        """`U P U†`."""
        image = Pauli(negative=pauli.negative)
        for qubit, letter in pauli.factors:
            if letter == "Y":
                # Y = iXZ, and the two images multiply to i times an observable.
                image *= -self.xs[qubit].times(self.zs[qubit])[0]
            else:
                image *= self.xs[qubit] if letter == "X" else self.zs[qubit]
        return image

    @property
    def matrix(self) -> Bits:
        """The action on labels: the label of `U P U†` is `matrix @ label(P)`."""
        return labels([*self.xs, *self.zs], self.qubits).T

    def inverse(self) -> "Clifford":
        # A symplectic matrix is inverted by transposing it and exchanging the halves.
        unsigned = symplectic.dual(symplectic.dual(self.matrix).T).T
        images = [Pauli.from_label(label) for label in unsigned]
        signed = [-image if self(image).negative else image for image in images]
        return Clifford(tuple(signed[: self.qubits]), tuple(signed[self.qubits :]))
