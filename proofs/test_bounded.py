"""Claims for every instance up to a size, by z3 or by enumeration."""

from dataclasses import replace
from functools import reduce
from itertools import combinations, cycle, product

import numpy as np
import pytest
import z3

from edem_ref import Gadget, Port, verify
from edem_ref.channels.matrices import clifford_matrix, close, dagger, eigenspace, pauli_matrix
from edem_ref.circuits.lowering import lower
from edem_ref.circuits.stim_text import as_circuit
from edem_ref.core import gf2
from edem_ref.core.circuits import Fault, Measure
from edem_ref.core.fault_effects import reverse_fault_effects
from edem_ref.core.parity import Parity
from edem_ref.core.pauli import Pauli
from edem_ref.core.span import Span
from edem_ref.cutting.compression import compressor
from edem_ref.gadgets.code import Code
from edem_ref.verification.smt.claims import SandwichedRuns, compatibility, value_of
from proofs.enumeration import SHORT, SHORT_TEXTS, short_circuits, stabilizer_groups
from proofs.solving import prove_formula, status
from properties.channel_laws import (
    assert_gauge_faults_span_the_freedom,
    assert_has_its_general_form,
    assert_pulls_back_as_the_adjoint,
)
from properties.cutting_laws import broken_compressor_laws, broken_cutting_laws
from properties.small_circuits import all_paulis, subsets

claim = pytest.mark.claim


def dot(first, second):
    return reduce(z3.Xor, (z3.And(a, b) for a, b in zip(first, second, strict=True)))


def times(matrix, vector):
    return [dot(row, vector) for row in matrix]


def square(name, size):
    return [z3.BoolVector(f"{name}{row}", size) for row in range(size)]


def anticommute(first, second):
    half = len(first) // 2
    return dot(first, second[half:] + second[:half])


@claim(
    "lem:encoder-pullback",
    kind="bounded",
    about="formula",
    scope="z3 on labels: every encoding Clifford and every Pauli on up to 2 qubits, for any "
    "number of logical qubits",
)
@pytest.mark.parametrize("n", [1, 2])
def test_the_pulled_back_pauli_is_read_off_by_commutation(n):
    # Row j is the image under E of X_j, and row n + j that of Z_j: a generator, or a logical Z.
    images = square("E", 2 * n)
    symplectic = [
        anticommute(images[i], images[j]) == (j == i + n) for i, j in combinations(range(2 * n), 2)
    ]
    pulled = z3.BoolVector("pulled", 2 * n)
    P = times(zip(*images, strict=True), pulled)
    # Multiplying P by a generator changes no commutation with a generator or a logical operator,
    # so the syndrome and the logical label depend only on the coset.
    read_off = [pulled[j] == anticommute(P, images[(j + n) % (2 * n)]) for j in range(2 * n)]
    hypotheses = dict(enumerate(symplectic))
    prove_formula(hypotheses, z3.And(read_off), needing=[0], logic="QF_FD")


@claim(
    "lem:encoder-pullback",
    kind="bounded",
    scope="the code's encoder and coordinates, as matrices: one presentation of every stabilizer "
    "group on up to 3 qubits, and every Pauli",
)
@pytest.mark.parametrize(("n", "groups"), [(1, 4), (2, 31), (3, 514)])
def test_every_small_encoder_pulls_every_pauli_back(n, groups):
    paulis = all_paulis(n)
    matrices = np.array([pauli_matrix(pauli, n) for pauli in paulis])
    labels = np.array([pauli.label(n) for pauli in paulis])
    presentations = stabilizer_groups(n)
    assert len(presentations) == groups
    for generators in presentations:
        code = Code(n, generators)
        k, E = code.num_logical, clifford_matrix(code.encoder)
        pulled = dagger(E) @ matrices @ E
        overlaps = np.abs(np.einsum("pij,qij->pq", pulled, matrices.conj())) / 2**n
        assert close(overlaps.max(axis=1), 1)
        x, z = np.split(labels[overlaps.argmax(axis=1)], 2, axis=1)
        coordinates = gf2.product(labels, code.presentation_map.T)
        assert np.array_equal(coordinates, np.hstack([x[:, k:], x[:, :k], z[:, :k]]))
        for i, generator in enumerate(generators):
            s = pauli_matrix(generator, n)
            assert np.array_equal(x[:, k + i], [not close(s @ p, p @ s) for p in matrices])
        # The false variant reads the syndrome from the Z part.
        assert not generators or not np.array_equal(x[:, k:], z[:, k:])


PAIRS = "all 961 pairs of two-qubit circuits of up to two steps each, from MXX, MYY, M, CX and RX"


@claim(
    "lem:cutting-detectors",
    kind="bounded",
    scope=f"existence and uniqueness on channels, for every parity; {PAIRS}",
)
@claim("cor:complete-basis", kind="bounded", scope=PAIRS)
@claim(
    "thm:boundary-observable",
    kind="bounded",
    scope=f"pulling a parity back to the cut finds its parts exactly if it is a detector; {PAIRS}",
)
@claim(
    "lem:compressor-exists",
    kind="bounded",
    scope=SHORT,
)
def test_every_short_circuit_is_cut_in_one_way():
    # Two qubits cross the cut. A first circuit takes qubit 1 as an input, and starts 0 at zero.
    compressors = [compressor(first) for first in short_circuits([1], [0, 1])]
    seconds = short_circuits([0, 1], [])
    assert len(compressors) * len(seconds) == 961
    for found in compressors:
        assert not broken_compressor_laws(found)
        for second in seconds:
            assert not broken_cutting_laws(found, second)

    # The controls: there are detectors across the cut, and a wrong map CM is caught.
    found, second = compressor("MXX 0 1"), lower(as_circuit("MXX 0 1"), [0, 1])
    assert found.composed_basis(second) == [Parity.parse("m0 + m1")]
    wrong = replace(found, outcome_map=(Parity.parse("m0 + 1"),))
    assert broken_compressor_laws(wrong) == ["affine"]
    assert {"existence", "basis"} <= set(broken_cutting_laws(wrong, second))


ONE_INPUT = f"{SHORT}, with one input"


@claim("lem:pauli-covariance", kind="bounded", scope=f"every Pauli and parity; {ONE_INPUT}")
def test_every_short_circuit_pulls_every_pauli_back():
    for circuit in short_circuits([1], [0, 1]):
        assert_pulls_back_as_the_adjoint(circuit, cycle([False, True, True]).__next__)


@claim("prop:outcome-form", kind="bounded", scope=f"every input state; {ONE_INPUT}")
def test_every_short_circuit_has_its_general_form():
    # Both distributions are linear in the state, and these four span all states of a qubit.
    states = [np.eye(2) / 2, *(eigenspace([pauli_matrix(p, 1)], 1) for p in all_paulis(1)[1:])]
    for circuit, state in product(short_circuits([1], [0, 1]), states):
        assert_has_its_general_form(circuit, state)


@claim(
    "rem:rfe-representatives",
    kind="bounded",
    scope=f"the effects that change nothing are exactly the sums of gauge effects; {ONE_INPUT}",
)
def test_gauge_faults_span_the_freedom_of_every_short_circuit():
    for circuit in short_circuits([1], [0, 1]):
        assert_gauge_faults_span_the_freedom(circuit)


@claim(
    "def:raw-fault-effect-map",
    kind="bounded",
    scope=f"z3, for every set of Pauli faults and outcome flips, anywhere in {SHORT}",
)
def test_the_fault_effects_of_every_short_circuit_are_compatible():
    paulis = [
        Fault(0.1, pauli) for pauli in all_paulis(2) if (pauli.x << 2 | pauli.z).bit_count() == 1
    ]
    for circuit in short_circuits([0, 1], [0, 1]):
        operations = [*paulis]
        for step in circuit.operations:
            flips = [Fault(0.1, Pauli(), step.outcome)] if isinstance(step, Measure) else []
            operations += [step, *flips, *paulis]
        noisy = circuit.with_operations(operations)
        effects = reverse_fault_effects(noisy)
        assert status(compatibility(noisy, effects)) == "proved"
        # The false variant forgets the faults' errors on the output.
        kept = {ports: block for ports, block in effects.blocks.items() if ports != ("E", "F")}
        wrong = replace(effects, blocks=kept)
        assert status(compatibility(noisy, wrong)) == "refuted"


@claim(
    "par:profile-correctness",
    kind="bounded",
    scope=f"the verdicts of `verify` on every contract of one detector: {SHORT}, as the readout of "
    "the code XX",
)
def test_every_detector_of_every_short_readout_gets_the_right_verdict():
    verdicts = set()
    for text in SHORT_TEXTS:
        bare = Gadget("read", text, inputs=[Port(Code(2, ["XX"]), [0, 1])], detectors=[])
        runs = SandwichedRuns(bare)
        deterministic = Span(runs.attainable)
        for outcomes, v, constant in product(subsets(range(len(runs.m))), [[], [(0, 0)]], (0, 1)):
            parity = Parity.of(outcomes, v, constant)
            found = {c.name: c.status for c in verify(bare.replace(detectors=[parity])).checks}
            form = value_of(parity, runs.m, runs.v)
            assert (found["detectors"] != "fail") == (form in deterministic), (text, parity)
            if form in deterministic:
                complete = len(Span([form])) == len(deterministic)
                assert (found["rank"] == "pass") == complete, (text, parity)
                verdicts.add(complete)
    assert verdicts == {False, True}
