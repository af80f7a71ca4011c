"""Channels with declared classical ports, held as one map for each value of those ports."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from edem_ref.channels.channel import Channel, satisfies
from edem_ref.channels.matrices import (
    TOLERANCE,
    Matrix,
    close,
    dagger,
    ket,
    pauli_matrix,
    require_fit,
)
from edem_ref.core.pauli import Pauli

Outcomes = tuple[int, ...]


@dataclass(frozen=True, eq=False)
class Instrument:
    """Φ(ρ) = Σ_m branches[m](ρ) ⊗ |m⟩⟨m|, over the outcome vectors that can occur.

    The positions `chosen` of `m` are classical inputs, which are recorded among the outcomes. The
    branches that share one value of them add up to a channel.
    """

    branches: Mapping[Outcomes, Channel]
    chosen: tuple[int, ...] = ()

    @staticmethod
    def summing(
        branches: Iterable[tuple[Outcomes, Channel]], chosen: Sequence[int] = ()
    ) -> "Instrument":
        """Add the maps that have the same outcomes, and leave out those that are zero."""
        total: dict[Outcomes, Channel] = {}
        entries = 0
        for outcomes, branch in branches:
            if not close(branch.kraus, 0):
                require_fit(entries := entries + branch.kraus.size)
                total[outcomes] = total[outcomes] + branch if outcomes in total else branch
        return Instrument(total, tuple(chosen))

    @property
    def inputs(self) -> int:
        return next(iter(self.branches.values())).inputs

    @property
    def outputs(self) -> int:
        return next(iter(self.branches.values())).outputs

    @property
    def num_outcomes(self) -> int:
        return len(next(iter(self.branches)))

    @property
    def outcome_code(self) -> set[Outcomes]:
        """The outcome vectors that some input can give (prop:outcome-form)."""
        return set(self.branches)

    @property
    def outcome_complete(self) -> bool:
        """Whether each branch has one Kraus operator (eq:outcome-complete-stabilizer-channel)."""
        flat = (b.kraus.reshape(len(b.kraus), -1) for b in self.branches.values())
        return all(np.linalg.matrix_rank(kraus, tol=TOLERANCE) == 1 for kraus in flat)

    def channel(self) -> Channel:
        """The paper's form, in which the classical ports are qubits after the quantum ones."""
        ports = self.inputs + self.outputs + self.num_outcomes + len(self.chosen)
        require_fit(sum(len(branch.kraus) for branch in self.branches.values()) * 2**ports)
        parts = [
            branch.tensor(Channel.of(ket(m) @ dagger(ket([m[i] for i in self.chosen])))).kraus
            for m, branch in self.branches.items()
        ]
        return Channel(np.concatenate(parts))

    def probabilities(self, state: Matrix) -> dict[Outcomes, float]:
        """The chance of each outcome vector, given its classical inputs, for a density matrix."""
        return {m: float(np.trace(branch(state)).real) for m, branch in self.branches.items()}

    def then(self, later: "Instrument") -> "Instrument":
        """The serial composition along the quantum wires. The outcomes are joined."""
        return Instrument.summing(
            (
                (m1 + m2, first.then(second))
                for m1, first in self.branches.items()
                for m2, second in later.branches.items()
            ),
            self.chosen + tuple(self.num_outcomes + i for i in later.chosen),
        )

    def given(self, values: Callable[[Outcomes], Mapping[int, int]]) -> "Instrument":
        """With some classical inputs set. `values(m)` may read the outcomes before each."""
        fixed = values(next(iter(self.branches)))
        if not set(fixed) <= set(self.chosen):
            raise ValueError("only a classical input can be given a value")
        kept = (m for m in self.branches if all(m[i] == bit for i, bit in values(m).items()))
        return Instrument(
            {m: self.branches[m] for m in kept}, tuple(i for i in self.chosen if i not in fixed)
        )

    def mapped(self, outcome_map: Callable[[Outcomes], Sequence[int]]) -> "Instrument":
        """(id ⊗ Φ_f) ∘ Φ. It is a channel only if f keeps any classical inputs."""
        return Instrument.summing((tuple(outcome_map(m)), b) for m, b in self.branches.items())

    def equals(self, other: "Instrument") -> bool:
        return self.outcome_code == other.outcome_code and all(
            branch.equals(other.branches[m]) for m, branch in self.branches.items()
        )

    def after_error(self, error: Pauli) -> "Instrument":
        """Φ ∘ Ad_P."""
        matrix = pauli_matrix(error, self.inputs)
        return Instrument(
            {m: Channel(b.kraus @ matrix) for m, b in self.branches.items()}, self.chosen
        )

    def with_effect(self, error: Pauli, flipped: Collection[int]) -> "Instrument":
        """Ad_(P ⊗ X^Δm) ∘ Φ, the right side of eq:raw-fault-effect-compatibility."""
        matrix = pauli_matrix(error, self.outputs)
        branches = {
            tuple(bit ^ (i in flipped) for i, bit in enumerate(m)): Channel(matrix @ branch.kraus)
            for m, branch in self.branches.items()
        }
        return Instrument(branches, self.chosen)

    def has_constraint(
        self, before: Pauli, after: Pauli, parity: Collection[int] = (), constant: int = 0
    ) -> bool:
        """(P_out ⊗ Z(a, b)) Φ(P_in ρ) = Φ(ρ) for every ρ (def:boundary-constraint)."""
        p_in, p_out = pauli_matrix(before, self.inputs), pauli_matrix(after, self.outputs)
        return all(
            satisfies(branch, p_in, (-1) ** (sum(m[i] for i in parity) + constant) * p_out)
            for m, branch in self.branches.items()
        )

    def has_detector(self, parity: Collection[int], constant: int = 0) -> bool:
        """Whether ⟨a, m⟩ + b is 0 on every outcome vector (def:detector)."""
        return all((sum(m[i] for i in parity) + constant) % 2 == 0 for m in self.branches)

    def is_redundant(self, outcome: int, others: Sequence[int]) -> bool:
        """Whether one outcome is a function of some others (def:circuit-equivalence)."""
        seen = {tuple(m[i] for i in others): m[outcome] for m in self.branches}
        return all(seen[tuple(m[i] for i in others)] == m[outcome] for m in self.branches)


def equivalent(
    first: Instrument, second: Instrument, outcome_map: Callable[[Outcomes], Sequence[int]]
) -> bool:
    """⟦C⟧ = (id ⊗ Φ_f) ∘ ⟦C′⟧, for f from the second's outcomes (def:circuit-equivalence)."""
    return first.equals(second.mapped(outcome_map))
