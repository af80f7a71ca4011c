"""Codes from check matrices and from Stim's Pauli strings."""

import numpy as np
import pytest
import scipy.sparse
import stim

from edem_ref import Code, InputError, Pauli

HAMMING = np.array([[1, 0, 1, 0, 1, 0, 1], [0, 1, 1, 0, 0, 1, 1], [0, 0, 0, 1, 1, 1, 1]])


def texts(code):
    return [str(generator) for generator in code.stabilizers]


@pytest.mark.parametrize(
    "kind",
    [
        np.ndarray.tolist,
        np.asfortranarray,
        lambda m: m.astype(bool),
        lambda m: m.astype(np.float16),
        scipy.sparse.csr_matrix,
        scipy.sparse.coo_array,
        scipy.sparse.lil_matrix,
        lambda m: scipy.sparse.csc_array(m.astype(bool)),
    ],
)
def test_every_kind_of_matrix_gives_the_same_code(kind):
    code = Code.from_css(kind(HAMMING), kind(HAMMING[:1]))
    assert texts(code) == ["X0*X2*X4*X6", "X1*X2*X5*X6", "X3*X4*X5*X6", "Z0*Z2*Z4*Z6"]
    both = scipy.sparse.block_diag([HAMMING, HAMMING[:1]]).toarray()
    assert Code.from_symplectic(kind(both)).mismatch(code) is None


def test_columns_past_64_and_stored_zeros():
    matrix = scipy.sparse.csr_matrix(([1, 2, 1], ([0, 0, 0], [3, 70, 99])), shape=(1, 100))
    matrix.data %= 2
    assert texts(Code.from_css([], matrix)) == ["Z3*Z99"]
    assert matrix.nnz == 3


def test_dependent_rows_get_the_signs_that_stim_computes():
    random = np.random.default_rng(0)
    negative = 0
    for _ in range(30):
        gates = [
            f"{random.choice(['CX', 'CY', 'XCY'])} {a} {b}" for a, b in ((0, 1), (1, 2), (2, 0))
        ]
        tableau = stim.Circuit("\n".join(["H 0", *gates])).to_tableau()
        first, second = (tableau.z_output(q) * tableau.z_output(q).sign for q in (0, 1))
        product = first * second
        strings = [first, second, product * product.sign]
        matrix = [np.concatenate(string.to_numpy()) for string in strings]
        for code in (Code.from_symplectic(matrix), Code.from_stim(strings)):
            assert code.stabilizers == Code(3, [first, second, product]).stabilizers
            assert code.problems == []
        negative += product.sign == -1
    assert negative


def test_signed_strings_keep_their_signs_even_if_they_are_wrong():
    code = Code.from_stim([stim.PauliString(text) for text in ("-XX", "ZZ", "-YY")])
    assert texts(code) == ["-X0*X1", "Z0*Z1", "-Y0*Y1"]
    assert "wrong sign" in code.problems[0]


def test_a_string_may_be_shorter_than_the_code():
    code = Code(3, [stim.PauliString("Z0*Z1")], [[stim.PauliString("XX"), "Z0"], ["X2", "Z2"]])
    assert (code.logicals[0][0], code.problems) == (Pauli.on("X", 0, 1), [])


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Code.from_css([[1, 2.5]], []), r"x_checks\[0\]\[1\]: 2.5 is not a whole"),
        (lambda: Code.from_css([], [[1, np.nan]]), "nan is not a whole"),
        (lambda: Code.from_css([[1, 1]], [[1, 1, 0]]), "2 columns, but z_checks has 3"),
        (lambda: Code.from_css([1, 1], []), "expected a matrix"),
        (lambda: Code.from_css(["XX"], []), "a row of zeros and ones"),
        (lambda: Code.from_css(None, []), "expected a matrix"),
        (lambda: Code.from_css([[1, 1], [1]], []), "differ in length"),
        (lambda: Code.from_symplectic([[1, 0, 1]]), "not 3 columns"),
        (lambda: Code.from_stim(["XX"]), "expected PauliString"),
        (lambda: Code(2, [stim.PauliString("iXX")]), r"stabilizers\[0\]: .* imaginary"),
        (lambda: Code(2, [stim.PauliString("XXX")]), "names qubit 2"),
    ],
)
def test_bad_input_is_named(build, message):
    with pytest.raises(InputError, match=message):
        build()
