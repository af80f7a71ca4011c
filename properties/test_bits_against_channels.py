"""The bit matrices and the Pauli algebra, judged by the channel level."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given

from edem_ref import strategies
from edem_ref.channels.encoding import encoder, sector_isometries, unencoder
from edem_ref.channels.instrument import equivalent
from edem_ref.channels.interpretation import interpret
from edem_ref.channels.matrices import (
    as_pauli,
    clifford_matrix,
    close,
    dagger,
    eigenspace,
    pauli_matrix,
)
from edem_ref.circuits.simulation import Simulation
from edem_ref.core import gf2
from edem_ref.core.circuits import Measure, StabilizerCircuit
from edem_ref.core.fault_effects import (
    forward_fault_effects,
    reverse_fault_effects,
)
from edem_ref.core.pauli import Pauli
from edem_ref.verification.smt.runs import Runs, Unknowns
from properties.budget import examples
from properties.channel_laws import (
    assert_gauge_faults_span_the_freedom,
    assert_has_its_general_form,
    assert_pulls_back_as_the_adjoint,
)
from properties.small_circuits import (
    all_paulis,
    choices,
    some_circuit,
    some_pauli,
    some_state,
    subsets,
)

claim = pytest.mark.claim


def small_ends(c):
    inputs = c.between(0, 2)
    return {"inputs": inputs, "outputs": c.between(0, 3 - inputs)}


@claim(
    "def:boundary-constraint",
    kind="sampled",
    scope="the simulation has exactly the channel's constraints, with their signs; up to 3 qubits",
)
@examples(100)
@given(choices)
def test_the_simulation_finds_exactly_the_boundary_constraints(c):
    circuit = some_circuit(c, outcomes=2, **small_ends(c))
    channel, simulation = interpret(circuit), Simulation(circuit)
    parities = list(product(subsets(range(circuit.num_outcomes)), (0, 1)))
    count = 0
    for before, after in product(all_paulis(channel.inputs), all_paulis(channel.outputs)):
        true = [(a, b) for a, b in parities if channel.has_constraint(before, after, a, b)]
        found = simulation.constraint(before, after)
        assert (tuple(sorted(found.outcomes)), found.constant) in true if found else not true
        count += len(true)
    assert count == 2 ** len(simulation.constraints)
    for g in simulation.constraints:
        assert channel.has_constraint(g.before, g.after, g.outcomes, g.constant)


@examples(100)
@given(choices)
def test_pulling_back_is_the_adjoint_channel(c):
    circuit = some_circuit(c, outcomes=2, outputs=c.between(0, 2))
    assert_pulls_back_as_the_adjoint(circuit, lambda: c.one_in(2))


@claim(
    "prop:outcome-form",
    kind="sampled",
    scope="the exact distribution on a generic input state, and the checks of the outcome code; "
    "up to 3 qubits and 4 outcomes",
)
@examples(200)
@given(choices)
def test_the_general_form_gives_the_exact_outcome_distribution(c):
    circuit = some_circuit(c, outcomes=4)
    assert_has_its_general_form(circuit, some_state(c, len(circuit.inputs)))


@claim(
    "def:raw-fault-effect-map",
    kind="sampled",
    scope="the compatibility equation on channels, for both propagations; up to 3 qubits and 4 "
    "faults",
)
@examples(200)
@given(choices)
def test_the_fault_effect_map_is_compatible_with_the_channel(c):
    circuit = some_circuit(c, faults=4)
    ideal = interpret(circuit)
    for propagate in (forward_fault_effects, reverse_fault_effects):
        faults = gf2.bits([c.between(0, 1) for _ in circuit.faults])
        error = some_pauli(c, ideal.inputs).unsigned
        effect = propagate(circuit)({"F": faults, "E": error.label(ideal.inputs)})
        faulty = interpret(circuit, gf2.support(faults)).after_error(error)
        predicted = ideal.with_effect(Pauli.from_label(effect["E"]), gf2.support(effect["M"]))
        assert faulty.equals(predicted)


@claim(
    "rem:rfe-representatives",
    kind="sampled",
    scope="the effects that leave a channel unchanged are exactly the sums of gauge effects; up "
    "to 3 qubits",
)
@examples(80)
@given(choices)
def test_gauge_faults_span_the_freedom_in_the_representative(c):
    circuit = some_circuit(c, outcomes=2, classical=False, outputs=c.between(0, 2))
    assert_gauge_faults_span_the_freedom(circuit)


@examples(150)
@given(choices)
def test_the_solvers_encoding_describes_the_channel(c):
    circuit = some_circuit(c, faults=3, **small_ends(c))
    faults = [c.between(0, 1) for _ in circuit.faults]
    channel = interpret(circuit, np.flatnonzero(faults).tolist())
    runs = Runs(channel.inputs, entangled=True)
    runs.run(circuit, Unknowns().new("m", circuit.num_outcomes), faults)
    qubits = channel.inputs + channel.outputs

    def value(form, m):
        return (form + sum(bit * (form >> 1 + i) for i, bit in enumerate(m))) % 2

    records = product((0, 1), repeat=circuit.num_outcomes)
    assert channel.outcome_code == {
        m for m in records if not any(value(e, m) for e in runs.equations)
    }
    for m, branch in channel.branches.items():
        signed = [
            (-1) ** value(sign, m) * pauli_matrix(p, qubits) for p, sign in runs.stabilizers()
        ]
        state = eigenspace(signed, qubits)
        assert close(branch.choi / np.trace(branch.choi), state / np.trace(state))


@claim(
    "lem:encoder-pullback",
    kind="sampled",
    scope="against the encoder's sector isometries, for signed and overcomplete codes on up to 4 "
    "qubits",
)
@claim(
    "def:code-profile-map",
    kind="sampled",
    scope="(s, l) is what an error does to the encoded states, on codes of up to 4 qubits",
)
@examples(80)
@given(strategies.codes(max_qubits=4), choices)
def test_an_error_moves_the_sector_and_acts_as_its_logical_label(code, c):
    n, k, listed = code.qubits, code.num_logical, len(code.stabilizers)
    sectors, unitary = sector_isometries(code), clifford_matrix(code.encoder)
    assert len(sectors) == 2 ** (n - k)
    for error in (some_pauli(c, n) for _ in range(4)):
        p = pauli_matrix(error, n)
        s, l = np.split(gf2.product(code.presentation_map, error.label(n)), [listed])
        _, logical = as_pauli(pauli_matrix(Pauli.from_label(l), k))
        for syndrome, isometry in sectors.items():
            moved = sectors[tuple((gf2.bits(syndrome) ^ s).tolist())]
            assert as_pauli(dagger(moved) @ p @ isometry)[1] == logical
        _, word = as_pauli(dagger(unitary) @ p @ unitary)
        assert word[:k] == logical
        assert [letter in "XY" for letter in word[k:]] == s[code.independent].tolist()


@examples(40)
@given(strategies.codes(max_qubits=3))
def test_an_unencoder_and_an_encoder_measure_the_generators(code):
    n, listed = code.qubits, len(code.stabilizers)
    qubits = tuple(range(n))
    measured = StabilizerCircuit(
        qubits, qubits, qubits, tuple(map(Measure, code.stabilizers, range(listed)))
    )
    pair = (
        unencoder(code)
        .then(encoder(code))
        .given(lambda m: {listed + i: m[i] for i in range(listed)})
    )
    assert equivalent(interpret(measured), pair, lambda m: m[:listed])
    for m, branch in encoder(code).then(unencoder(code)).branches.items():
        assert m[:listed] == m[listed:]
        assert as_pauli(branch.kraus[0])[1] == "I" * code.num_logical
