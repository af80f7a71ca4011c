from itertools import product

import numpy as np
import pytest
import stim

from edem_ref.circuits.lowering import clifford_of
from edem_ref.core import gf2, symplectic
from edem_ref.core.affine import AffineMap
from edem_ref.core.diagram import MapDiagram, contract, parallel, serial
from edem_ref.core.pauli import Pauli, labels, with_consistent_signs
from edem_ref.errors import InputError

UNITARIES = [
    name
    for name, gate in stim.gate_data().items()
    if gate.is_unitary and not gate.takes_pauli_targets
]


def span(rows):
    sums = (np.array(c, int) @ rows % 2 for c in product((0, 1), repeat=len(rows)))
    return {tuple(vector) for vector in sums}


@pytest.mark.parametrize("seed", range(40))
def test_elimination_agrees_with_enumeration(seed):
    rng = np.random.default_rng(seed)
    matrix = gf2.bits(rng.integers(2, size=rng.integers(0, [7, 11])))
    rows, columns = matrix.shape
    reduced, pivots = gf2.row_reduce(matrix)
    assert span(reduced) == span(matrix)
    assert np.array_equal(reduced[:, pivots], gf2.identity(len(pivots)))
    assert 2 ** gf2.rank(matrix) == len(span(matrix))
    zeros = {
        x for x in product((0, 1), repeat=columns) if not (matrix @ np.array(x, int) % 2).any()
    }
    assert span(gf2.kernel(matrix)) == zeros
    assert 2 ** len(gf2.kernel(matrix)) == len(zeros)
    assert gf2.independent_rows(matrix) == [
        row for row in range(rows) if tuple(matrix[row]) not in span(matrix[:row])
    ]
    reachable = span(matrix.T)
    for target in map(gf2.bits, product((0, 1), repeat=rows)):
        solution = gf2.solve(matrix, target)
        assert (solution is not None) == (tuple(target) in reachable)
        assert gf2.in_row_space(target, matrix.T) == (solution is not None)
        assert solution is None or np.array_equal(gf2.product(matrix, solution), target)


def test_a_product_counts_past_a_byte():
    ones = np.ones((1, 513), np.uint8)
    assert gf2.product(ones, ones.T).tolist() == [[1]]


def test_a_product_counts_past_single_precision():
    ones = np.broadcast_to(np.uint8(1), (1 << 24) + 1)
    assert gf2.product(ones, ones) == 1


def test_pivots_are_found_in_every_byte():
    assert gf2.row_reduce(gf2.identity(20)[::-1])[1] == list(range(20))


def test_a_direct_sum_of_blocks_that_are_not_square():
    blocks = [gf2.bits([[1, 1]]), gf2.bits([[1], [1]]), gf2.zeros(0, 1), gf2.identity(1)]
    assert gf2.direct_sum(blocks).tolist() == [
        [1, 1, 0, 0, 0],
        [0, 0, 1, 0, 0],
        [0, 0, 1, 0, 0],
        [0, 0, 0, 0, 1],
    ]


def test_dependent_rows_have_no_inverse():
    with pytest.raises(ValueError, match="not independent"):
        gf2.inverse(gf2.bits([[1, 1], [1, 1]]))


def test_pauli_products_agree_with_stim():
    words = [sign + "".join(w) for sign in "+-" for w in product("IXYZ", repeat=2)]
    for a, b in product(words, repeat=2):
        result, imaginary = Pauli.parse(a, 2).times(Pauli.parse(b, 2))
        expected = stim.PauliString(a) * stim.PauliString(b)
        assert imaginary == (not Pauli.parse(a, 2).commutes(Pauli.parse(b, 2)))
        assert Pauli.parse(str(expected / (1j if imaginary else 1)), 2) == result


@pytest.mark.parametrize("text", ["-X0*Z2", "- x0 * z2", "-X0 Z2", "-X_Z", "-xiz", "-Z2*I1*X0"])
def test_every_spelling_of_a_pauli(text):
    assert Pauli.parse(text, 3) == Pauli(x=1, z=4, negative=True)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("X0*X0", "twice"),
        ("X3", "qubit 3, of only 3"),
        ("XX", "2 letters"),
        ("iX0", "not a Pauli"),
        ("", "not a Pauli"),
        ("X" + "9" * 5000, "not a Pauli"),
    ],
)
def test_a_bad_pauli_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        Pauli.parse(text, 3)


def test_only_a_dependent_generator_changes_its_sign():
    paulis = [Pauli.parse(text, 2) for text in ("-XX", "XX", "ZZ", "-YY", "-I")]
    assert list(map(str, with_consistent_signs(paulis))) == [
        "-X0*X1",
        "-X0*X1",
        "Z0*Z1",
        "Y0*Y1",
        "I",
    ]


@pytest.mark.parametrize("name", UNITARIES)
def test_each_gate_conjugates_as_in_stim(name):
    clifford, tableau = clifford_of(name), stim.Tableau.from_named_gate(name)
    for word in map("".join, product("IXYZ", repeat=clifford.qubits)):
        pauli = Pauli.parse(word, len(word))
        assert clifford(pauli) == Pauli.parse(str(tableau(stim.PauliString(word))), len(word))
        assert clifford.inverse()(clifford(pauli)) == pauli


def test_the_five_qubit_code_gets_a_symplectic_basis():
    generators = labels([Pauli.parse(w, 5) for w in ("XZZXI", "IXZZX", "XIXZZ")], 5)
    xs, zs = symplectic.logical_pairs(generators)
    partners = symplectic.destabilizers(generators, np.vstack([xs, zs]))
    basis = np.vstack([xs, partners, zs, generators])
    assert np.array_equal(symplectic.commutation(basis, basis), symplectic.dual(gf2.identity(10)))


def random_map(rng, inputs, outputs):
    matrix = gf2.bits(rng.integers(2, size=(sum(outputs.values()), sum(inputs.values()))))
    return AffineMap.from_matrix(
        inputs, outputs, matrix, gf2.bits(rng.integers(2, size=len(matrix)))
    )


@pytest.mark.parametrize("seed", range(10))
def test_contraction_evaluates_like_the_boxes_in_turn(seed):
    rng = np.random.default_rng(seed)
    a = random_map(rng, {"x": 3}, {"left": 2, "right": 3, "y": 1})
    b = random_map(rng, {"in": 2, "x": 2}, {"out": 4})
    c = random_map(rng, {"p": 4, "q": 3}, {"y": 3})
    wires = {("a", "left"): ("b", "in"), ("b", "out"): ("c", "p"), ("a", "right"): ("c", "q")}
    whole = contract(MapDiagram({"c": c, "a": a, "b": b}, wires))
    for bits in map(gf2.bits, product((0, 1), repeat=5)):
        first = a({"x": bits[:3]})
        last = c({"p": b({"in": first["left"], "x": bits[3:]})["out"], "q": first["right"]})
        got = whole({("a", "x"): bits[:3], ("b", "x"): bits[3:]})
        assert {port: value.tolist() for port, value in got.items()} == {
            ("a", "y"): first["y"].tolist(),
            ("c", "y"): last["y"].tolist(),
        }


def test_serial_and_parallel_wiring():
    rng = np.random.default_rng(0)
    f, g = random_map(rng, {"x": 3}, {"y": 3}), random_map(rng, {"y": 3}, {"z": 2})
    x, y = gf2.bits([1, 0, 1]), gf2.bits([0, 1, 1])
    assert np.array_equal(serial(f, g)({"x": x})["z"], g(f({"x": x}))["z"])
    both = parallel(f, g)({"x": x, "y": y})
    assert np.array_equal(both["y"], f({"x": x})["y"])
    assert np.array_equal(both["z"], g({"y": y})["z"])
    assert np.array_equal(f.linear_part({"x": x ^ y})["y"], f({"x": x})["y"] ^ f({"x": y})["y"])
    with pytest.raises(ValueError, match="same name"):
        parallel(f, f)


@pytest.mark.parametrize(
    ("wires", "message"),
    [
        ({(0, "y"): (1, "x"), (1, "y"): (0, "x")}, "cycle"),
        ({(0, "y"): (1, "wide")}, "does not fit"),
        ({(0, "nothing"): (1, "x")}, "does not fit"),
        ({(0, "y"): (2, "x"), (1, "y"): (2, "x")}, "same input"),
    ],
)
def test_a_bad_diagram_is_refused(wires, message):
    box = AffineMap({"x": 1, "wide": 2}, {"y": 1}, {})
    with pytest.raises(ValueError, match=message):
        MapDiagram(dict.fromkeys(range(3), box), wires)
