"""Claims for every instance up to a size, by z3 or by enumeration."""

from dataclasses import replace
from functools import reduce
from itertools import combinations

import numpy as np
import pytest
import z3

from edem_ref.algebra import gf2
from edem_ref.channels.matrices import clifford_matrix, close, dagger, pauli_matrix
from edem_ref.circuits.lowering import lower
from edem_ref.circuits.stim_text import as_circuit
from edem_ref.cutting.compression import compressor
from edem_ref.gadgets.code import Code
from edem_ref.gadgets.parity import Parity
from proofs.enumeration import SHORT, short_circuits, stabilizer_groups
from proofs.solving import prove_formula
from properties.cutting_laws import broken_compressor_laws, broken_cutting_laws
from properties.small_circuits import all_paulis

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
