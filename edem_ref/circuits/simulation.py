"""Outcome-complete Clifford simulation: every fault-free run of a circuit at once, with signs.

Each input qubit is half of a Bell pair, so the final state is the channel's Choi state. Every
random choice is a coin (see `tableau`), and that includes the hidden ones of resets. A parity is
deterministic when its coins cancel, so a hidden coin never appears in a result.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from edem_ref import limits
from edem_ref.circuits.tableau import Tableau
from edem_ref.core import gf2
from edem_ref.core.circuits import (
    ClassicalInput,
    Feedback,
    Gate,
    Measure,
    Reset,
    Rotation,
    StabilizerCircuit,
)
from edem_ref.core.gf2 import Bits
from edem_ref.core.pauli import Pauli
from edem_ref.core.span import Span, dependencies, set_bits, total

_IDENTITY = Pauli()


@dataclass(frozen=True)
class BoundaryConstraint:
    """The tuple (P_in, P_out, a, b) of def:boundary-constraint.

    It says that `before` on the input has the value of `after` on the output, times -1 to the
    power of `constant` plus the `outcomes`. The Paulis number the circuit's inputs and outputs by
    their positions. With both Paulis trivial it is a detector (def:detector).
    """

    before: Pauli = _IDENTITY
    after: Pauli = _IDENTITY
    outcomes: frozenset[int] = frozenset()
    constant: int = 0


@dataclass(frozen=True, eq=False)
class GeneralForm:
    """The outcomes as `m = offset + random @ r + measured @ l + classical @ s` (prop:outcome-form).

    `r` is uniformly random, `l[j]` is the outcome of measuring `observables[j]` on the input, and
    `s` holds the classical inputs in their order. The columns are independent.
    """

    offset: Bits
    random: Bits
    measured: Bits
    classical: Bits
    observables: tuple[Pauli, ...]


class Simulation:
    """All that holds in the fault-free runs of a circuit. Faults and probes are passed over.

    `forms[i]` is outcome `i` as an affine function of the coins. Each list of constraints is
    independent, and has Paulis without signs: the sign is in the constant.

    >>> from edem_ref.circuits.lowering import lower
    >>> from edem_ref.circuits.stim_text import as_circuit
    >>> run = Simulation(lower(as_circuit("MPP Y0*Y1 !Y0*Y1"), inputs=[0, 1], outputs=[0, 1]))
    >>> [(sorted(check.outcomes), check.constant) for check in run.checks]
    [([0, 1], 1)]
    >>> [(c.before, sorted(c.outcomes), c.constant) for c in run.measured_group]
    [(Pauli('Y0*Y1'), [0], 0)]
    """

    def __init__(self, circuit: StabilizerCircuit) -> None:
        self.circuit = circuit
        qubits = circuit.num_qubits + len(circuit.inputs)
        limits.DENSE_BYTES.check(qubits * qubits // 2, "the simulation needs")
        self._references = range(circuit.num_qubits, qubits)
        self._state = state = Tableau(qubits)
        for reference, qubit in zip(self._references, circuit.inputs, strict=True):
            state.entangle(reference, qubit)
        self.forms: list[int] = []
        for position, operation in enumerate(circuit.operations):
            if position % 4096 == 0:
                size = (len(self.forms) + 2 * qubits) * state.coins // 4
                limits.DENSE_BYTES.check(size, "the simulation needs at least")
            match operation:
                case Gate():
                    state.apply(operation.clifford, operation.qubits)
                case Measure(pauli):
                    self.forms.append(state.measure(pauli))
                case Reset(qubit, basis):
                    state.reset(qubit, basis)
                case Feedback(outcome, pauli):
                    state.flip(pauli, self.forms[outcome])
                case Rotation(pauli):
                    state.rotate(pauli)
                case ClassicalInput():
                    self.forms.append(state.toss())

    def _on_choi_state(self, before: Pauli, after: Pauli) -> Pauli:
        # A Bell pair carries a Pauli over as its transpose, and the transpose of Y is -Y.
        transposed = -before if (before.x & before.z).bit_count() % 2 else before
        return transposed.moved(self._references) * after.moved(self.circuit.outputs)

    def form(self, before: Pauli, after: Pauli) -> int | None:
        """The sign that relates two Paulis, as a form, or None if no coins decide it."""
        return self._state.value(self._on_choi_state(before, after))

    def uncertainty(self, before: Pauli, after: Pauli) -> int:
        """A vector, linear in the Paulis, that is zero when the sign between them is constant.

        Where there is a `form`, this is the form without its constant.
        """
        generators, coins = self._state.uncertainty(self._on_choi_state(before, after))
        return generators << self._state.coins + 1 | coins

    def holds(self, constraint: BoundaryConstraint) -> bool:
        """Whether this is a boundary constraint of the circuit (def:boundary-constraint)."""
        parity = total(self.forms, constraint.outcomes) ^ constraint.constant
        return self.form(constraint.before, constraint.after) == parity

    @cached_property
    def _outcome_span(self) -> Span:
        return Span.numbered(form & ~1 for form in self.forms)

    def constraint(self, before: Pauli, after: Pauli) -> BoundaryConstraint | None:
        """A constraint with these Paulis, if there is one. It is unique up to `checks`."""
        form = self.form(before, after)
        if form is None or (chosen := self._outcome_span.solve(form & ~1)) is None:
            return None
        constant = form ^ total(self.forms, chosen)
        return BoundaryConstraint(before, after, frozenset(set_bits(chosen)), constant)

    def run_where(self, form: int) -> str:
        """The outcomes, as zeros and ones, of a run in which a form other than zero is 1.

        At most one coin shows 1, and it is the latest that will do.
        """
        shown = 1 if form & 1 else 1 | 1 << form.bit_length() - 1
        return "".join(str((outcome & shown).bit_count() % 2) for outcome in self.forms)

    @cached_property
    def redundant(self) -> list[int]:
        """The outcomes that are affine functions of earlier ones (def:circuit-equivalence)."""
        span = Span()
        return [i for i, form in enumerate(self.forms) if span.add(form & ~1) is not None]

    @cached_property
    def checks(self) -> list[BoundaryConstraint]:
        """The checks of the outcome code, a complete detector basis (def:detector).

        Check `j` holds the outcome `redundant[j]`, and otherwise only earlier ones that are not
        redundant.
        """
        return [
            BoundaryConstraint(outcomes=frozenset(set_bits(a)), constant=total(self.forms, a))
            for a in dependencies(form & ~1 for form in self.forms)
        ]

    def _generators(self, inputs: int, outputs: int) -> list[BoundaryConstraint]:
        """Generators, up to `checks`, of the constraints on the first inputs and outputs."""
        pairs = [(Pauli(), p) for p in one_qubit_paulis(outputs)]
        pairs += [(p, Pauli()) for p in one_qubit_paulis(inputs)]
        span = Span(form & ~1 for form in self.forms)
        sums = (span.add(self.uncertainty(*pair), 1 << i) for i, pair in enumerate(pairs))
        found = (
            self.constraint(pauli_of(chosen >> 2 * outputs, inputs), pauli_of(chosen, outputs))
            for chosen in sums
            if chosen is not None
        )
        return list(filter(None, found))

    @cached_property
    def measured_group(self) -> list[BoundaryConstraint]:
        """Generators of the input Paulis that the circuit measures, each with its outcome."""
        return self._generators(len(self.circuit.inputs), 0)

    @cached_property
    def output_stabilizers(self) -> list[BoundaryConstraint]:
        """Generators of the output stabilizer group, each with its sign."""
        return self._generators(0, len(self.circuit.outputs))

    @cached_property
    def constraints(self) -> list[BoundaryConstraint]:
        """Generators of the boundary-constraint group: `checks`, `output_stabilizers`, the rest."""
        return self.checks + self._generators(len(self.circuit.inputs), len(self.circuit.outputs))

    @cached_property
    def general_form(self) -> GeneralForm:
        """The general form of the outcomes (prop:outcome-form)."""
        count = len(self.forms)
        limits.DENSE_BYTES.check(4 * count * count, "the general form of the outcomes needs")
        given = [op.outcome for op in self.circuit.operations if isinstance(op, ClassicalInput)]
        known = [*self.checks, *self.measured_group]
        # The outcomes are uniform among those that give these parities their values.
        parities = gf2.from_supports([*(c.outcomes for c in known), *([i] for i in given)], count)
        section = gf2.inverse(parities)
        offset = gf2.product(section[:, : len(known)], gf2.bits([c.constant for c in known]))
        _, measured, classical = np.split(section, [len(self.checks), len(known)], axis=1)
        observables = tuple(c.before for c in self.measured_group)
        return GeneralForm(offset, gf2.kernel(parities).T, measured, classical, observables)


def one_qubit_paulis(qubits: int) -> Sequence[Pauli]:
    """Each X, then each Z."""
    return [Pauli.on(letter, qubit) for letter in "XZ" for qubit in range(qubits)]


def pauli_of(chosen: int, qubits: int) -> Pauli:
    """The product, without its phase, of those `one_qubit_paulis` that the lowest bits choose."""
    everywhere = (1 << qubits) - 1
    return Pauli(chosen & everywhere, chosen >> qubits & everywhere)
