"""A closed program as Stim runs it: its actions wired on bare qubits, and its realizations.

This writes the program out itself, and shares no code with `ideal` or the tracking of frames.
"""

from functools import cached_property
from itertools import count, islice

import numpy as np
import stim

from edem_ref import ConditionalPauli, Stream
from edem_ref.circuits.stim_text import circuit_text
from edem_ref.core import gf2
from properties.rewrites import steps_of, written_out

# So many more samples than bits span their space, but for a chance of one in a billion.
_SPARE = 30


def sampled(circuit):
    shots = circuit.num_measurements + _SPARE
    return circuit.compile_sampler(seed=1).sample(shots).astype(np.uint8)


def value(bits):
    """What a parity is, from its value in each run."""
    return "random" if bits.min() != bits.max() else int(bits[0])


def parities_of(circuit):
    """The detectors and the observables, as rows with a 1 for each measurement that they sum."""
    sizes, measured, numbers = (circuit.num_detectors, circuit.num_observables), 0, count()
    detectors, observables = (gf2.zeros(size, circuit.num_measurements) for size in sizes)
    for item in circuit.flattened():
        measured += item.num_measurements
        if item.name == "DETECTOR":
            row = detectors[next(numbers)]
        elif item.name == "OBSERVABLE_INCLUDE":
            row = observables[int(item.gate_args_copy()[0])]
        else:
            continue
        for target in item.targets_copy():
            row[measured + target.value] ^= 1
    return detectors, observables


class Meaning:
    """`terms` has a row for each observable as it is written, and a column for each outcome."""

    def __init__(self, program):
        self.flat = written_out(program)
        self.calls = [s for s in steps_of(self.flat) if not isinstance(s, ConditionalPauli)]
        self.outcomes = [(c.name, k) for c in self.calls for k in range(c.gadget.num_outcomes)]
        self.terms = gf2.bits([self._row(parity) for parity in self.flat.observables])
        self.constants = gf2.bits([parity.constant for parity in self.flat.observables])

    def _row(self, parity):
        named = [(name, outcome) for name, outcome, _ in parity.terms]
        return [named.count(outcome) % 2 for outcome in self.outcomes]

    def sums(self, runs):
        """The value of each observable in each run."""
        return gf2.product(runs, self.terms.T) ^ self.constants

    @cached_property
    def runs(self):
        """Samples of the logical outcomes."""
        return sampled(self.wiring())

    def wiring(self):
        """Every block has one logical qubit, and no action more than three."""
        circuit, fresh, live = stim.Circuit(), count(), {}
        for step in steps_of(self.flat):
            if isinstance(step, ConditionalPauli):
                letter, qubit = str(step.pauli)[0], live[step.block]
                for outcome in np.flatnonzero(self._row(step.when)):
                    earlier = stim.target_rec(outcome - circuit.num_measurements)
                    circuit.append(f"C{letter}", [earlier, qubit])
                circuit.append(letter, [qubit] * step.when.constant)
                continue
            qubits = [*map(live.pop, step.inputs), *islice(fresh, 3)]
            for gate in stim.Circuit(circuit_text(step.gadget.action)):
                targets = [qubits[t.value] if t.is_qubit_target else t for t in gate.targets_copy()]
                circuit.append(gate.name, targets)
            live.update(zip(step.outputs, qubits, strict=False))
        return circuit

    @cached_property
    def physical(self):
        return self.flat.replace(observables=[]).to_stim()

    def _by_call(self, measurements):
        sizes = [call.gadget.realization.num_outcomes for call in self.calls]
        return zip(self.calls, np.split(measurements, np.cumsum(sizes)[:-1]), strict=True)

    @cached_property
    def raw(self):
        """A row for each logical outcome, with a 1 for each measurement that its gadget names."""
        total = self.physical.num_measurements
        named = [
            own[sorted(parity.outcomes)]
            for call, own in self._by_call(np.arange(total))
            for parity in call.gadget.outcomes
        ]
        return gf2.from_supports(named, total)

    @cached_property
    def raw_runs(self):
        """Samples of the logical outcomes without faults, and without any correction."""
        return gf2.product(sampled(self.physical.without_noise()), self.raw.T)

    @cached_property
    def corrected(self):
        """As `raw`, with the measurements that the flat circuit adds for the frames."""
        each = self.flat.replace(observables=[f"{name}.{k}" for name, k in self.outcomes])
        return parities_of(each.to_stim())[1]

    @cached_property
    def only_signs(self):
        """Whether there is no byproduct and no conditional Pauli."""
        return not any(call.condition or call.gadget.byproduct for call in self.flat.calls)

    @cached_property
    def signs(self):
        """Marks the logical outcomes that their gadget also hands on in a virtual syndrome."""
        return gf2.bits(
            [
                any(s.outcomes & parity.outcomes for port in g.contract.syndromes for s in port)
                or _repeated_as_sign(g, parity)
                for g in (call.gadget for call in self.calls)
                for parity in g.outcomes
            ]
        )

    def record(self, faults, seed):
        """The measurements of a run in which just the marked faults happen."""
        simulator, happens = stim.TableauSimulator(seed=seed), iter(faults.tolist())
        for gate in self.physical:
            if gate.name in ("E", "MPP") and gate.gate_args_copy():
                for group in gate.target_groups():
                    targets = stim.target_combined_paulis(group) if gate.name == "MPP" else group
                    simulator.do(stim.CircuitInstruction(gate.name, targets, [next(happens)]))
            else:
                simulator.do(gate)
        assert next(happens, None) is None
        return gf2.bits(simulator.current_measurement_record())

    def streamed(self, record):
        """The logical outcomes that a `Stream` reads from a record that sets off no detector."""
        stream, numbers, final = Stream(commit=1000, buffer=1000, decoder=_no_faults), {}, {}
        measured = {call.name: own for call, own in self._by_call(record)}
        for step in steps_of(self.flat):
            if isinstance(step, ConditionalPauli):
                when = [(numbers[name], outcome) for name, outcome, _ in step.when.terms]
                stream.apply(step.pauli, step.block, when=when)
                if step.when.constant:
                    stream.apply(step.pauli, step.block)
                continue
            numbers[step.name] = stream.issue(step.gadget, step.inputs, step.outputs)
            update = stream.feed(numbers[step.name], measured[step.name])
            assert not update.detectors.any()
            final |= update.outcomes
        return gf2.bits([final[numbers[name]][outcome] for name, outcome in self.outcomes])


def _repeated_as_sign(gadget, parity):
    """The sign may be taken from a repetition of the measurement."""
    handed = {m for port in gadget.contract.syndromes for sign in port for m in sign.outcomes}
    return max(handed, default=-1) > max(parity.outcomes)


def _no_faults(dem):
    return lambda syndromes: gf2.zeros(len(syndromes), dem.num_errors)


def matrices(dem):
    return dem.check_matrix.toarray(), dem.observable_matrix.toarray(), dem.priors


def assert_same_but_for_detectors(first, second, seed):
    """Two models, as `matrices` gives them, whose observables differ by sums of detectors."""
    (checks, observables, priors), (other_checks, other_observables, other_priors) = first, second
    assert np.array_equal(checks, other_checks), seed
    assert np.allclose(priors, other_priors, rtol=1e-12, atol=0), seed
    assert gf2.in_row_space(gf2.bits(observables ^ other_observables), gf2.bits(checks)), seed
