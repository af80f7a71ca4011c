"""Compressors and expanders (def:compressor), and cutting detectors (lem:cutting-detectors)."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from operator import mul
from typing import TypeAlias

import numpy as np
import stim

from edem_ref import limits
from edem_ref.arguments import require_kind
from edem_ref.circuits.instructions import Circuit
from edem_ref.circuits.lowering import lower
from edem_ref.circuits.pullback import pull_back
from edem_ref.circuits.simulation import BoundaryConstraint, Simulation
from edem_ref.circuits.stim_text import as_circuit
from edem_ref.core import gf2
from edem_ref.core.circuits import (
    ClassicalInput,
    Elementary,
    Feedback,
    Gate,
    Measure,
    StabilizerCircuit,
)
from edem_ref.core.clifford import Clifford
from edem_ref.core.parity import Parity
from edem_ref.core.pauli import Pauli
from edem_ref.cutting.serial import in_series
from edem_ref.errors import ClaimError, InputError
from edem_ref.gadgets.code import Code

AnyCircuit: TypeAlias = StabilizerCircuit | Circuit | stim.Circuit | str


@dataclass(frozen=True, eq=False, repr=False)
class Compressor:
    """A compressor of the circuit `first`, with its expander and its map (def:compressor).

    `unitary` is E, on the outputs of `first` by their positions. E† takes the stabilizers `fixed`
    to the first n_p qubits and `recorded` to the next n_s. `outcome_map[i]` is the sign `s[i]` of
    `recorded[i]` as a parity of the outcomes of `first`, so the whole tuple is CM.
    """

    first: StabilizerCircuit
    unitary: Clifford
    num_fixed: int
    outcome_map: tuple[Parity, ...]

    def __repr__(self) -> str:
        sizes = f"{self.num_fixed} fixed, {len(self.recorded)} recorded, {len(self._kept)} kept"
        return f"<Compressor: {sizes}>"

    @property
    def fixed(self) -> tuple[Pauli, ...]:
        """Generators of the output stabilizers whose signs are constant, with those signs."""
        return self.unitary.zs[: self.num_fixed]

    @property
    def recorded(self) -> tuple[Pauli, ...]:
        """The further generators, whose signs are independent parities of the outcomes."""
        return self.unitary.zs[self.num_fixed : self._kept.start]

    @property
    def _kept(self) -> range:
        return range(self.num_fixed + len(self.outcome_map), self.unitary.qubits)

    @cached_property
    def circuit(self) -> StabilizerCircuit:
        """E†, then destructive Z measurements. Its outcomes are n_p zeros and then `s`."""
        qubits = tuple(range(self.unitary.qubits))
        measurements = (Measure(Pauli.on("Z", q), q) for q in range(self._kept.start))
        operations = (*_on_all(self.unitary.inverse()), *measurements)
        return StabilizerCircuit(self._names, qubits, tuple(self._kept), operations)

    @cached_property
    def expander(self) -> StabilizerCircuit:
        """The compressor in reverse. Its classical inputs `s` are recorded as its outcomes."""
        qubits = tuple(range(self.unitary.qubits))
        operations: list[Elementary] = []
        for bit in range(len(self.outcome_map)):
            operations += [ClassicalInput(bit), Feedback(bit, Pauli.on("X", self.num_fixed + bit))]
        operations += _on_all(self.unitary)
        return StabilizerCircuit(self._names, tuple(self._kept), qubits, tuple(operations))

    @property
    def _names(self) -> tuple[int, ...]:
        return tuple(self.first.names[qubit] for qubit in self.first.outputs)

    def _expanded(self, second: AnyCircuit) -> StabilizerCircuit:
        """The expander followed by the second circuit."""
        return in_series(self.expander, _lowered(second, self._names, ()))

    @cached_property
    def _simulation(self) -> Simulation:
        return Simulation(self.first)

    def cut(self, second: AnyCircuit, detector: Parity | str) -> tuple[Parity, Parity]:
        """The parts (d1, d2) of a detector of `first` followed by `second`.

        The detector numbers the outcomes of both circuits in order. In d1 they are those of
        `first`. In d2 they are those of `second`, from 0, and `v0.i` is the bit `s[i]`. The parts
        are unique for this `outcome_map` (lem:cutting-detectors).

        >>> compressor("MXX 0 1 0 1").cut("MPP Y0*Y1", "m1 + m2 + 1")
        (Parity('m0 + m1'), Parity('m0 + v0.0 + 1'))
        """
        whole = Parity.parse(detector) if isinstance(detector, str) else detector
        if not isinstance(whole, Parity):
            raise InputError(f"expected a parity like 'm0 + m3', not {type(whole).__name__}")
        later = self._expanded(second)
        before, bits = self.first.num_outcomes, len(self.outcome_map)
        outcomes = before + later.num_outcomes - bits
        if whole.syndromes or not all(0 <= m < outcomes for m in whole.outcomes):
            raise InputError(f"{whole} is not a parity of the {outcomes} outcomes of the circuits")
        a2 = [m - before for m in whole.outcomes if m >= before]

        # The boundary observable of thm:boundary-observable must be ±Z_S^w.
        back = pull_back(later, [Pauli()], [[bits + m for m in a2]])
        P, w = back.paulis[0], gf2.support(back.classical[:, 0])
        if back.randomised.any() or P.support or any(bit >= bits for bit in w):
            raise ClaimError(f"{whole} is not a detector: it is not deterministic")
        d2 = Parity.of(a2, [(0, bit) for bit in w], P.negative)
        d1 = whole + self.substituted(d2)
        if not self._vanishes(d1):
            reason = "always 1" if self._vanishes(d1 + Parity(constant=1)) else "not deterministic"
            raise ClaimError(f"{whole} is not a detector: it is {reason}")
        return d1, d2

    def _vanishes(self, parity: Parity) -> bool:
        constraint = BoundaryConstraint(outcomes=parity.outcomes, constant=parity.constant)
        return self._simulation.holds(constraint)

    def substituted(self, part: Parity) -> Parity:
        """A second part d2 as a parity of the outcomes of both circuits, with CM(m1) for `s`."""
        return part.substituted(self.first.num_outcomes, [self.outcome_map])

    def bases(self, second: AnyCircuit) -> tuple[list[Parity], list[Parity]]:
        """Complete detector bases B1 of `first`, and B2 of the expander followed by `second`.

        >>> compressor("MXX 0 1 0 1").bases("MX 0 1")
        ([Parity('m0 + m1')], [Parity('m0 + m1 + v0.0')])
        """
        bits = len(self.outcome_map)
        later = [
            Parity.of(
                (m - bits for m in check.outcomes if m >= bits),
                ((0, m) for m in check.outcomes if m < bits),
                check.constant,
            )
            for check in Simulation(self._expanded(second)).checks
        ]
        return [_parity(check) for check in self._simulation.checks], later

    def composed_basis(self, second: AnyCircuit) -> list[Parity]:
        """B1 ∪ B2′: a complete detector basis of both circuits in series (cor:complete-basis).

        >>> compressor("MXX 0 1 0 1").composed_basis("MX 0 1")
        [Parity('m0 + m1'), Parity('m0 + m2 + m3')]
        """
        earlier, later = self.bases(second)
        return earlier + [self.substituted(part) for part in later]


def compressor(
    circuit: AnyCircuit,
    *,
    inputs: Sequence[int] | None = None,
    outputs: Sequence[int] | None = None,
) -> Compressor:
    """A compressor of a circuit, built as in the proof of lem:compressor-exists.

    In Stim text, the qubits `inputs` hold any state and the others start at zero. The qubits
    `outputs`, by default all, reach the cut and the others are discarded. Noise is passed over.

    >>> found = compressor("MXX 0 1", inputs=[2])
    >>> found
    <Compressor: 1 fixed, 1 recorded, 1 kept>
    >>> found.fixed, found.recorded, found.outcome_map
    ((Pauli('Z0*Z1'),), (Pauli('X0*X1'),), (Parity('m0'),))
    """
    if isinstance(circuit, StabilizerCircuit) and (inputs is not None or outputs is not None):
        raise InputError("a StabilizerCircuit has its own inputs and outputs")
    first = _lowered(circuit, () if inputs is None else inputs, outputs)
    n = len(first.outputs)

    # Generators of the output stabilizer group. Their signs are `A @ m + b`.
    simulation = Simulation(first)
    G = [g.after for g in simulation.output_stabilizers]
    signs = [_parity(g) for g in simulation.output_stabilizers]
    A = gf2.from_supports([sign.outcomes for sign in signs], first.num_outcomes)
    b = gf2.bits([sign.constant for sign in signs])

    # G_0 is the subgroup with constant signs. `A` holds no redundant outcome, so the sign of a
    # product is constant exactly if its rows of `A` cancel.
    products = gf2.kernel(A.T)
    fixed_signs = gf2.product(products, b)
    G_0 = [
        reduce(mul, (G[i] for i in gf2.support(chosen)), Pauli(negative=bool(sign)))
        for chosen, sign in zip(products, fixed_signs, strict=True)
    ]

    # The cosets of the P_i are a basis of G / G_0, and their signs are CM.
    cosets = gf2.independent_rows(A)
    P = [G[i] for i in cosets]
    CM = tuple(signs[i] for i in cosets)

    # E† takes G_0 to the first n_p of the Z_i, and the P_i to the next n_s.
    E = _taking_first_zs_to(G_0 + P, n)
    return Compressor(first, E, len(G_0), CM)


def _taking_first_zs_to(stabilizers: list[Pauli], qubits: int) -> Clifford:
    """The encoder of the stabilizers, with its logical qubits moved from the front to the back."""
    encoder = Code(qubits, stabilizers).encoder
    logical = qubits - len(stabilizers)
    return Clifford(
        xs=encoder.xs[logical:] + encoder.xs[:logical],
        zs=encoder.zs[logical:] + encoder.zs[:logical],
    )


def _on_all(unitary: Clifford) -> list[Elementary]:
    return [Gate(unitary, tuple(range(unitary.qubits)))] if unitary.qubits else []


def _parity(constraint: BoundaryConstraint) -> Parity:
    return Parity.of(constraint.outcomes, (), constraint.constant)


def _lowered(
    circuit: AnyCircuit, inputs: Sequence[int], outputs: Sequence[int] | None
) -> StabilizerCircuit:
    if isinstance(circuit, StabilizerCircuit):
        return circuit
    checked = as_circuit(circuit)
    entering = _qubit_list(inputs, "inputs")
    leaving = sorted(checked.qubits.union(entering)) if outputs is None else outputs
    limits.QUBITS.check(len(checked.qubits), "the circuit has")
    limits.SIMULATED.check(checked.size, "the circuit has")
    return lower(checked, entering, _qubit_list(leaving, "outputs"), noisy=False)


def _qubit_list(qubits: Sequence[int], side: str) -> list[int]:
    require_kind(qubits, Collection, side)
    limits.QUBITS.check(len(qubits), f"the {side} are")
    numbers = [int(qubit) for qubit in qubits if isinstance(qubit, int | np.integer) and qubit >= 0]
    if len(set(numbers)) < len(qubits):
        raise InputError("list each qubit once, by its number from 0", side)
    return numbers
