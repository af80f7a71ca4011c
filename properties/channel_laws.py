"""What the bit level must share with the channel of a circuit, for sampled and bounded tests."""

from collections import Counter
from itertools import product

import numpy as np
import pytest

from edem_ref.channels.encoding import sandwich
from edem_ref.channels.instrument import equivalent
from edem_ref.channels.interpretation import interpret
from edem_ref.channels.matrices import (
    close,
    eigenspace,
    pauli_matrix,
)
from edem_ref.circuits.pullback import pull_back
from edem_ref.circuits.simulation import Simulation
from edem_ref.core import gf2
from edem_ref.core.fault_effects import (
    forward_fault_effects,
    with_gauge_faults,
)
from edem_ref.core.pauli import Pauli
from properties.small_circuits import (
    all_paulis,
    subsets,
)


def vectors(size):
    return [gf2.bits(bits) for bits in product((0, 1), repeat=size)]


def assert_pulls_back_as_the_adjoint(circuit, negated):
    """`negated()` says whether the next Pauli is taken with a minus sign."""
    instrument = interpret(circuit)
    adjoint, n = instrument.channel().adjoint, instrument.outputs
    signed = [-p if negated() else p for p in all_paulis(n)]
    paulis, parities = zip(*product(signed, subsets(range(circuit.num_outcomes))), strict=True)
    back = pull_back(circuit, paulis, parities)
    for j, (pauli, parity) in enumerate(zip(paulis, parities, strict=True)):
        observable = pauli * Pauli.on("Z", *(n + m for m in parity))
        pulled = adjoint(pauli_matrix(observable, adjoint.inputs))
        if back.randomised[:, j].any():
            assert close(pulled, 0)
        else:
            read = [instrument.chosen.index(m) for m in gf2.support(back.classical[:, j])]
            expected = back.paulis[j] * Pauli.on("Z", *(instrument.inputs + i for i in read))
            assert close(pulled, pauli_matrix(expected, adjoint.outputs))


def assert_has_its_general_form(circuit, state):
    channel, simulation = interpret(circuit), Simulation(circuit)
    form, n = simulation.general_form, channel.inputs
    predicted = Counter()
    for l in vectors(len(form.observables)):
        signed = [
            (-1) ** int(b) * pauli_matrix(p, n) for b, p in zip(l, form.observables, strict=True)
        ]
        chance = np.trace(eigenspace(signed, n) @ state).real / 2 ** form.random.shape[1]
        for r, s in product(vectors(form.random.shape[1]), vectors(form.classical.shape[1])):
            m = form.offset + form.random @ r + form.measured @ l + form.classical @ s
            predicted[tuple((m % 2).tolist())] += chance
    assert dict(predicted) == pytest.approx(channel.probabilities(state), abs=1e-12)
    assert all(channel.has_detector(k.outcomes, k.constant) for k in simulation.checks)
    assert len(channel.outcome_code) == 2 ** (circuit.num_outcomes - len(simulation.checks))
    assert simulation.redundant == [
        m for m in range(circuit.num_outcomes) if channel.is_redundant(m, range(m))
    ]


def assert_gauge_faults_span_the_freedom(circuit):
    channel = interpret(circuit)
    gauge = forward_fault_effects(with_gauge_faults(circuit)).matrix(["M", "E"], ["F"]).T
    for flips, error in product(vectors(circuit.num_outcomes), all_paulis(channel.outputs)):
        effect = np.concatenate([flips, error.label(channel.outputs)])
        unchanged = channel.with_effect(error, gf2.support(flips)).equals(channel)
        assert unchanged == gf2.in_row_space(effect, gauge)


def sandwiched(gadget):
    return sandwich(gadget.input_codes, interpret(gadget.physical_circuit()), gadget.output_codes)


def realizes(gadget, whole, action):
    """Whether `whole`, the gadget's sandwich, is the circuit `action` on zero input syndromes."""
    first = len(whole.chosen)

    def outcome_map(m):
        return [(p.constant + sum(m[first + i] for i in p.outcomes)) % 2 for p in gadget.outcomes]

    on_zero = whole.given(lambda m: dict.fromkeys(whole.chosen, 0))
    return equivalent(interpret(action), on_zero, outcome_map)
