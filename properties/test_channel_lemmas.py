"""The paper's statements about channels, on explicit matrices."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given

from edem_ref.channels.channel import (
    Channel,
    covariant_pauli,
    dilation,
    discarding,
    in_multiplicative_domain,
    is_classical_input,
    is_classical_output,
    is_stabilizer_channel,
    satisfies,
)
from edem_ref.channels.instrument import equivalent
from edem_ref.channels.interpretation import interpret, outcome_complete_refinement
from edem_ref.channels.matrices import (
    as_pauli,
    close,
    dagger,
    identity,
    is_stabilizer_operator,
    kron,
    vectorize,
    word_matrix,
    words,
)
from properties.budget import examples
from properties.small_circuits import (
    choices,
    some_channel,
    some_circuit,
    some_matrix,
    subsets,
)

claim = pytest.mark.claim


def stabilizer_channel(c):
    """The channel of a circuit, with its classical ports as qubits; six ports at most."""
    ends = {"inputs": c.between(0, 2), "outputs": c.between(0, 2)}
    return interpret(some_circuit(c, outcomes=1, **ends)).channel()


@examples(60)
@given(choices)
def test_vectorization_choi_operator_and_adjoint_meet_their_definitions(c):
    a, b = c.between(0, 2), c.between(0, 2)
    left, q, right = (some_matrix(c, 2**i, 2**j) for i, j in ((b, b), (b, a), (a, a)))
    assert close(vectorize(left @ q @ right), kron(left, right.T) @ vectorize(q))
    channel, omega = some_channel(c, a, b), vectorize(identity(a))
    assert close(channel.choi, channel.tensor(Channel.of(identity(a)))(np.outer(omega, omega)))
    assert np.isclose(np.vdot(channel(right), left), np.vdot(right, channel.adjoint(left)))


@claim(
    "def:stabilizer-circuit",
    kind="sampled",
    scope="its channel is a stabilizer channel with the declared classical ports; circuits of up "
    "to 3 qubits",
)
@examples(100)
@given(choices)
def test_a_circuit_is_a_stabilizer_channel_with_classical_ports(c):
    instrument = interpret(
        some_circuit(c, inputs=c.between(0, 1), outputs=c.between(0, 2), outcomes=2)
    )
    channel = instrument.channel()
    assert is_stabilizer_channel(channel)
    assert is_classical_input(channel, range(instrument.inputs, channel.inputs))
    assert is_classical_output(channel, range(instrument.outputs, channel.outputs))
    assert not is_stabilizer_channel(some_channel(c, channel.outputs, 1))


@claim(
    "lem:pauli-covariance",
    kind="sampled",
    scope="both statements, for every Pauli, on channels with up to 3 ports a side",
)
@examples(60)
@given(choices)
def test_paulis_pass_through_a_stabilizer_channel_both_ways(c):
    channel = stabilizer_channel(c)
    for word in words(channel.inputs):
        q = covariant_pauli(channel, word)
        before = Channel.of(word_matrix(word)).then(channel)
        assert close(before.choi, channel.then(Channel.of(word_matrix(q))).choi)
    for word in words(channel.outputs):
        pulled = channel.adjoint(word_matrix(word))
        assert close(pulled, 0) or as_pauli(pulled)[0] == pytest.approx(
            np.sign(as_pauli(pulled)[0].real)
        )

    generic = some_channel(c, 1, 1)
    assert covariant_pauli(generic, "X") is None
    assert as_pauli(generic.adjoint(word_matrix("X"))) is None


@claim(
    "prop:stabilizer-choi-dilation",
    kind="sampled",
    scope="the dilation is constructed for channels with up to 3 ports a side, and that of a "
    "generic channel is no stabilizer isometry",
)
@examples(80)
@given(choices)
def test_a_stabilizer_channel_has_a_stabilizer_dilation(c):
    for channel, expected in ((stabilizer_channel(c), True), (some_channel(c, 1, 2), False)):
        v = dilation(channel)
        assert close(dagger(v) @ v, identity(channel.inputs))
        assert discarding(v, channel.outputs).equals(channel)
        assert is_stabilizer_operator(v) == expected


@claim(
    "prop:stabilizer-choi-dilation",
    kind="sampled",
    scope="the converse: dilations of one-input channels, with any number of outputs discarded",
)
@examples(40)
@given(choices)
def test_discarding_part_of_a_stabilizer_isometry_leaves_a_stabilizer_channel(c):
    v = dilation(
        interpret(some_circuit(c, inputs=1, outputs=c.between(1, 2), outcomes=0)).channel()
    )
    for kept in range(len(v).bit_length()):
        assert is_stabilizer_channel(discarding(v, kept))


@claim(
    "cor:stabilizer-channel-pauli-covariance",
    kind="sampled",
    scope="Q is read off VR = WV for the constructed dilation V; up to 2 inputs and 1 output",
)
@examples(40)
@given(choices)
def test_the_dilation_gives_the_covariant_pauli(c):
    channel = interpret(some_circuit(c, inputs=c.between(1, 2), outputs=1, outcomes=0)).channel()
    v = dilation(channel)
    images = {word: word_matrix(word) @ v for word in words(len(v).bit_length() - 1)}
    for r in map(word_matrix, words(channel.inputs)):
        w = next(w for w, image in images.items() if close(image, v @ r) or close(-image, v @ r))
        assert Channel.of(r).then(channel).equals(channel.then(Channel.of(word_matrix(w[0]))))


def hiding_a_subsystem(c):
    """A generic channel that keeps one hidden qubit intact, and that qubit's frames."""
    rest = some_channel(c, 1, c.between(0, 1))
    before, after = (some_channel(c, n, n).kraus[0] for n in (2, 1 + rest.outputs))
    before, after = (np.linalg.qr(matrix)[0] for matrix in (before, after))
    channel = Channel(after @ Channel.of(identity(1)).tensor(rest).kraus @ dagger(before))
    return (
        channel,
        lambda a: before @ kron(a, identity(1)) @ dagger(before),
        lambda a: after @ kron(a, identity(rest.outputs)) @ dagger(after),
    )


@claim(
    "thm:multiplicative-domain",
    kind="sampled",
    scope="adjoints of non-stabilizer channels on 2 qubits, and of stabilizer channels",
)
@examples(100)
@given(choices)
def test_the_multiplicative_domain(c):
    generic, _, on_output = hiding_a_subsystem(c)
    stabilizer = stabilizer_channel(c)
    cases = [(generic.adjoint, on_output(some_matrix(c, 2, 2)))]
    assert in_multiplicative_domain(*cases[0])
    cases += [(stabilizer.adjoint, word_matrix(word)) for word in words(stabilizer.outputs)]
    cases += [(generic.adjoint, some_matrix(c, *[2**generic.outputs] * 2))]
    for psi, a in cases:
        others = [some_matrix(c, *a.shape), dagger(a)]
        multiplies = all(
            close(psi(a @ b), psi(a) @ psi(b)) and close(psi(b @ a), psi(b) @ psi(a))
            for b in others
        )
        assert multiplies == in_multiplicative_domain(psi, a)


def one_sided(channel, before, after):
    """The second statement of cor:dual-constraints, on a basis of the operators."""
    basis = map(word_matrix, words(channel.inputs))
    return all(close(after @ channel(before @ x), channel(x)) for x in basis)


@claim(
    "cor:dual-constraints",
    kind="sampled",
    scope="both directions, on non-stabilizer channels with reflections that are no Paulis, and "
    "on stabilizer channels",
)
@examples(80)
@given(choices)
def test_dual_constraints(c):
    generic, on_input, on_output = hiding_a_subsystem(c)
    z, x = word_matrix("Z"), word_matrix("X")
    assert close(generic.adjoint(on_output(z)), on_input(z))
    cases = [(generic, on_input(q), on_output(z)) for q in (z, -z, x)]
    stabilizer = stabilizer_channel(c)
    for p in map(word_matrix, c.sample(list(words(stabilizer.outputs)), 4)):
        pulled = stabilizer.adjoint(p)
        q = identity(stabilizer.inputs) if close(pulled, 0) else pulled
        cases += [(stabilizer, q, p), (stabilizer, -q, p)]
    for channel, q, p in cases:
        assert close(channel.adjoint(p), q) == one_sided(channel, q, p) == satisfies(channel, q, p)


def z_type(parity, size):
    return word_matrix("".join("Z" if bit in parity else "I" for bit in range(size)))


@claim(
    "thm:boundary-observable",
    kind="sampled",
    scope="every stabilized Z-type observable, for a non-stabilizer first channel and a circuit "
    "of up to 3 qubits as the second",
)
@examples(100)
@given(choices)
def test_a_stabilized_observable_factors_at_the_cut(c):
    b, out = c.between(1, 2), c.between(0, 1)
    second = interpret(some_circuit(c, inputs=b, outputs=out, outcomes=2, classical=False))
    phi2, m2 = second.channel(), second.num_outcomes
    pulled = {a: phi2.adjoint(kron(identity(out), z_type(a, m2))) for a in subsets(range(m2))}
    # The first channel is generic but for one relation, so that the hypothesis can hold at all.
    # Its register M1 is not even classical.
    chosen = [p for p in pulled.values() if not close(p, 0)][-1]
    relation = kron(word_matrix("Z"), chosen) * c.pick((1, -1))
    stacked = (identity(1 + b) + relation) @ some_matrix(c, 2 * 2 ** (1 + b), 2).reshape(2, -1, 2)
    phi1 = Channel(np.linalg.qr(stacked.reshape(-1, 2))[0].reshape(stacked.shape))
    assert phi1.trace_preserving
    phi = phi1.then(Channel.of(identity(1)).tensor(phi2))

    found = 0
    for a1, a2, sign in product(subsets([0]), pulled, (1, -1)):
        z1, z2, p = sign * z_type(a1, 1), kron(identity(out), z_type(a2, m2)), pulled[a2]
        if one_sided(phi, identity(1), kron(z1, z2)):
            found += 1
            assert as_pauli(p) and close(p, dagger(p))
            assert one_sided(phi1, identity(1), kron(z1, p))
            assert one_sided(phi2, p, z2)
    assert found >= 2


@claim(
    "def:circuit-equivalence",
    kind="sampled",
    scope="a circuit of up to 3 qubits is equivalent to its outcome-complete refinement",
)
@examples(80)
@given(choices)
def test_the_refinement_is_outcome_complete_and_equivalent(c):
    circuit = some_circuit(c, faults=2)
    refined, kept = outcome_complete_refinement(circuit)
    whole = interpret(refined, faults=[0, 1])
    assert whole.outcome_complete
    assert equivalent(interpret(circuit, faults=[0, 1]), whole, lambda m: [m[i] for i in kept])
