"""What a small Stim circuit does, read straight from its instructions.

Noise channels act here as the mixtures that Stim's manual describes. Nothing is taken from the
lowering to elementary operations and independent faults, which these functions can then judge.
"""

from collections.abc import Sequence

import numpy as np
import stim

from edem_ref.channels.instrument import Instrument
from edem_ref.channels.interpretation import recorded
from edem_ref.channels.matrices import (
    Matrix,
    close,
    dagger,
    gate_matrix,
    identity,
    require_fit,
    word_matrix,
    words,
)
from edem_ref.channels.register import Register
from edem_ref.circuits.instructions import Circuit, Instruction, Target
from edem_ref.circuits.stim_text import as_circuit
from edem_ref.errors import ClaimError, InputError


def stim_instrument(
    circuit: "Circuit | stim.Circuit | str", inputs: Sequence[int] = (), outputs: Sequence[int] = ()
) -> Instrument:
    """The channel of Stim text, noise included, between the given qubits. Sweep bits are 0."""
    checked, instructions = _read(circuit)
    run = _Run(checked, [1 << i for i in range(checked.num_outcomes)], inputs, outputs)
    run.through(instructions, noisy=True)
    return recorded(run.register, [run.index[q] for q in outputs], checked.num_outcomes)


def flip_distribution(circuit: "Circuit | stim.Circuit | str") -> dict[frozenset[str], float]:
    """The chance of each set of flipped detectors and observables, exact up to rounding.

    A parity that is random without noise has no flips, and raises a `ClaimError`.

    The Pauli targets of an observable are not measured. Each is applied under the control of a
    further qubit in the state |+>, and an error that flips the observable turns that into |->.

    >>> found = flip_distribution("X_ERROR(0.25) 0\\nM 0\\nDETECTOR rec[-1]")
    >>> sorted((sorted(flips), round(p, 12)) for flips, p in found.items())
    [([], 0.75), (['D0'], 0.25)]
    """
    checked, instructions = _read(circuit)
    names = [f"D{i}" for i in range(checked.num_detectors)]
    names += [f"L{i}" for i in range(checked.num_observables)]
    enters = _parities_entered(instructions, checked.num_detectors)
    includes = (i for i in instructions if i.name == "OBSERVABLE_INCLUDE" and i.qubits)
    probed = sorted({int(instruction.arguments[0]) for instruction in includes})

    def run(probes: Sequence[int], noisy: bool, phases: Matrix | None = None) -> _Run:
        result = _Run(checked, enters, own_bits=len(names), probes=probes)
        result.through(instructions, noisy)
        result.read_probes(checked.num_detectors, phases)
        return result

    # The test of a random observable disturbs the other parities, so each is first tried alone.
    ideal = run((), noisy=False)
    _require_constant(
        ideal, [name for name in names if name not in [f"L{k}" for k in probed]], names
    )
    for k in probed:
        _require_constant(run([k], noisy=False), [f"L{k}"], names)
    ideal = run(probed, noisy=False) if probed else ideal
    (reference,), noisy = ideal.register.branches, run(probed, True, ideal.phases)

    def flipped(record: int) -> frozenset[str]:
        return frozenset(name for bit, name in enumerate(names) if (record ^ reference) >> bit & 1)

    branches = noisy.register.branches.items()
    return {flipped(record): float((abs(kraus) ** 2).sum()) for record, kraus in branches}


def _require_constant(run: "_Run", judged: Sequence[str], names: Sequence[str]) -> None:
    reference, *others = run.register.branches
    for bit, name in enumerate(names):
        if name in judged and any((reference ^ other) >> bit & 1 for other in others):
            raise ClaimError(f"{name} is not deterministic")


def _read(circuit: "Circuit | stim.Circuit | str") -> tuple[Circuit, list[Instruction]]:
    checked = as_circuit(circuit)
    # Each outcome has a mask over the record, which has a bit for each outcome and each parity.
    bits = checked.num_outcomes + checked.num_detectors + checked.num_observables
    require_fit(checked.size + checked.num_outcomes * bits // 128)
    return checked, checked.unrolled()


def _parities_entered(instructions: Sequence[Instruction], detectors: int) -> list[int]:
    """For each outcome, a bit for each detector and then each observable that it is a term of."""
    enters: list[int] = []
    detector = 0
    for instruction in instructions:
        enters += [0] * instruction.num_outcomes
        if instruction.name == "DETECTOR":
            bit, detector = detector, detector + 1
        elif instruction.name == "OBSERVABLE_INCLUDE":
            bit = detectors + int(instruction.arguments[0])
        else:
            continue
        for lookback in instruction.lookbacks:
            enters[-lookback] ^= 1 << bit
    return enters


class _Run:
    """Outcome `i` flips the bits `enters[i]` of the record.

    If `own_bits` is given, those do not tell the outcomes apart. An outcome that feedback reads
    then gets a further bit, from `own_bits` on, until its last use. Each observable in `probes`
    gets a further qubit, which controls its Pauli targets.
    """

    def __init__(
        self,
        circuit: Circuit,
        enters: Sequence[int],
        inputs: Sequence[int] = (),
        outputs: Sequence[int] = (),
        own_bits: int | None = None,
        probes: Sequence[int] = (),
    ) -> None:
        self.index = {q: i for i, q in enumerate(sorted(circuit.qubits.union(inputs, outputs)))}
        self.probes = {k: qubit for qubit, k in enumerate(probes, start=len(self.index))}
        self.register = Register(len(self.index) + len(probes), [self.index[q] for q in inputs])
        for qubit in self.probes.values():
            self.register.unitary(gate_matrix("H"), [qubit])
        self.enters, self.first = enters, own_bits or 0
        self.temporary = own_bits is not None
        # This bit of the record is 1 while no case of the current chain of errors has happened.
        self.waiting = 1 << (self.first + len(enters))
        self.outcomes = 0
        self.last_use: dict[int, int] = {}

    def through(self, instructions: Sequence[Instruction], noisy: bool) -> None:
        outcomes = 0
        for step, instruction in enumerate(instructions):
            outcomes += instruction.num_outcomes
            if self.temporary and stim.gate_data(instruction.name).is_unitary:
                self.last_use |= {outcomes - back: step for back in instruction.lookbacks}
        for step, instruction in enumerate(instructions):
            if instruction.name in ("E", "ELSE_CORRELATED_ERROR"):
                following = instructions[step + 1].name if step + 1 < len(instructions) else ""
                self._correlated(instruction, noisy, last=following != "ELSE_CORRELATED_ERROR")
                continue
            if instruction.name == "OBSERVABLE_INCLUDE":
                self._probe(int(instruction.arguments[0]), instruction.groups[0])
            for group in instruction.groups:
                self._apply(instruction.name, [p * noisy for p in instruction.arguments], group)
            if done := [outcome for outcome, last in self.last_use.items() if last == step]:
                self.register.forget(sum(map(self._own_bit, done)))

    def read_probes(self, first_bit: int, phases: Matrix | None) -> None:
        """Measure X on each, after taking out the `phases` that they have without noise.

        Those come from Pauli targets that anticommute, and are found here if they are not given.
        """
        qubits = list(self.probes.values())
        if phases is None:
            kraus = next(iter(self.register.branches.values())).reshape(-1, 2 ** len(qubits))
            phases = np.exp(1j * np.angle(kraus.T @ kraus[:, 0].conj()))
        self.phases = phases
        self.register.unitary(np.diag(phases.conj()), qubits)
        for k, qubit in self.probes.items():
            self.register.measure(word_matrix("X"), [qubit], 1 << first_bit + k)

    def _own_bit(self, outcome: int) -> int:
        return 1 << (self.first + outcome)

    def _next_outcome(self) -> int:
        outcome, self.outcomes = self.outcomes, self.outcomes + 1
        return self.enters[outcome] | self._own_bit(outcome) * (outcome in self.last_use)

    def _probe(self, observable: int, targets: Sequence[Target]) -> None:
        for target in targets if observable in self.probes else ():
            if target.on_qubit:
                qubits = [self.probes[observable], self.index[target.value]]
                self.register.unitary(gate_matrix(f"C{target.kind}"), qubits)

    def _correlated(self, instruction: Instruction, noisy: bool, last: bool) -> None:
        error, qubits = self._product(instruction.groups[0])
        p = instruction.arguments[0] * noisy
        if instruction.name == "E":
            self.register.apply([(identity(0), self.waiting)], [])
        cases = [((1 - p) ** 0.5 * identity(len(qubits)), 0), (p**0.5 * error, self.waiting)]
        self.register.apply(cases, qubits, control=self.waiting)
        if last:
            self.register.forget(self.waiting)

    def _apply(self, name: str, arguments: Sequence[float], group: Sequence[Target]) -> None:
        gate, register = stim.gate_data(name), self.register
        basis = name[-1] if name[-1] in "XY" else "Z"
        if name.startswith("HERALDED"):
            herald = self._next_outcome()
            chances = [arguments[0] / 4] * 4 if name == "HERALDED_ERASE" else arguments
            cases = [(p, word_matrix(w), herald) for p, w in zip(chances, "IXYZ", strict=True)]
            register.mix(cases, self._qubits(group))
        elif gate.produces_measurements:
            flips = self._next_outcome()
            if name == "MPAD":
                register.measure((-1) ** group[0].value * identity(0), [], flips)
            else:
                register.measure(*self._product(group, basis), flips)
            if any(arguments):
                register.mix([(arguments[0], identity(0), flips)], [])
        elif gate.is_noisy_gate:
            mixture = _mixture(name, arguments, len(group))
            register.mix([(p, word_matrix(w), 0) for w, p in mixture if p], self._qubits(group))
        elif name in ("SPP", "SPP_DAG"):
            axis, qubits = self._product(group)
            register.rotate(axis if name == "SPP" else -axis, qubits)
        elif gate.is_unitary and all(target.on_qubit for target in group):
            register.unitary(gate_matrix(name), self._qubits(group))
        elif gate.is_unitary:
            self._feedback(name, group)
        if gate.is_reset:
            register.reset(self._qubits(group)[0], basis)

    def _feedback(self, name: str, pair: Sequence[Target]) -> None:
        """The gate with the recorded bit in place of one of its qubits."""
        gate = gate_matrix(name).reshape(2, 2, 2, 2)
        when_one = gate[1, :, 1, :], gate[:, 1, :, 1]
        for control, target, matrix in zip(pair, reversed(pair), when_one, strict=True):
            if control.kind == "rec" and target.on_qubit:
                assert close(dagger(matrix) @ matrix, identity(1))  # The reader allows no other.
                bit = self._own_bit(self.outcomes - control.value)
                self.register.unitary(matrix, self._qubits([target]), control=bit)

    def _qubits(self, group: Sequence[Target]) -> list[int]:
        return [self.index[target.value] for target in group]

    def _product(self, group: Sequence[Target], basis: str = "") -> tuple[Matrix, list[int]]:
        qubits = sorted(set(self._qubits(group)))
        matrix = identity(len(qubits))
        for target, qubit in zip(group, self._qubits(group), strict=True):
            word = "".join(target.kind or basis if q == qubit else "I" for q in qubits)
            matrix = matrix @ word_matrix(word) * (-1) ** target.inverted
        return matrix, qubits


def _mixture(name: str, arguments: Sequence[float], qubits: int) -> list[tuple[str, float]]:
    """The disjoint cases of a Pauli channel, other than the identity."""
    errors = list(words(qubits))[1:]
    if name.startswith("DEPOLARIZE"):
        return [(word, arguments[0] / len(errors)) for word in errors]
    if name.startswith("PAULI_CHANNEL"):
        return list(zip(errors, arguments, strict=True))
    if name in ("X_ERROR", "Y_ERROR", "Z_ERROR"):
        return [(name[0], arguments[0])]
    if name in ("I_ERROR", "II_ERROR"):
        return []
    raise InputError(f"the channel level does not know the noise channel {name}")
