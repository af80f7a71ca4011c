"""Every entry that takes a matrix reads it as its dense form, modulo 2."""

import copy
import pickle
from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse

import edem_ref
from edem_ref import ClaimError, Code, Dem, InputError, check, compose, cut, distance
from edem_ref.oracle.vectors.contents import vectors_of
from edem_ref.windows import History, decode, decompose, sequential

CIRCUIT = """X_ERROR(0.125) 0 1 2
M 0 1 2
DETECTOR(5) rec[-3] rec[-2]
DETECTOR(6) rec[-2] rec[-1]
OBSERVABLE_INCLUDE(0) rec[-3]"""
CHECKS, FLIPS, PRIORS = np.array([[1, 1, 0], [0, 1, 1]]), np.array([[1, 0, 0]]), [0.125] * 3
TEXT = "".join(Dem(CHECKS, FLIPS, PRIORS).text())


def with_evens(bits, dtype):
    evens = np.random.default_rng(0).choice([-4, -2, 2, 254], bits.shape)
    return (bits + evens).astype(dtype)


def with_stored_zeros(bits):
    matrix = sparse.csc_matrix(bits + 2)
    matrix.data %= 2
    return matrix


def with_duplicates(bits, dtype, twice):
    """Every entry of the matrix in reverse order, after two more of those in `twice`."""
    rows, columns = (np.tile(index.ravel()[::-1], 3) for index in np.indices(bits.shape))
    values = np.concatenate([part.ravel()[::-1] for part in (twice, twice, bits)])
    return sparse.coo_array((values.astype(dtype), (rows, columns)), bits.shape)


def unsorted(bits, kind):
    """Compressed, with each line backwards and then with a pair of ones more."""
    lines = bits if kind is sparse.csr_array else bits.T
    indices = [[*np.flatnonzero(line)[::-1], 0, 0] for line in lines]
    starts = np.cumsum([0, *map(len, indices)])
    return kind((np.ones(starts[-1], np.int8), np.concatenate(indices), starts), bits.shape)


FORMS = {
    "lists": lambda bits: with_evens(bits, int).tolist(),
    "long integers": lambda bits: (bits.astype(object) + 2**70).tolist(),
    "texts": lambda bits: ["".join(map(str, row)) for row in bits],
    "bool": lambda bits: bits.astype(bool),
    "stored zeros": with_stored_zeros,
    "bool duplicates": lambda bits: with_duplicates(bits, bool, bits),
    "bytes that overflow": lambda bits: with_duplicates(bits, np.uint8, bits + 200),
    "halves that add up": lambda bits: with_duplicates(bits + 1.0, float, bits * 0 + 0.5),
    "unsorted rows": lambda bits: unsorted(bits, sparse.csr_array),
    "unsorted columns": lambda bits: unsorted(bits, sparse.csc_matrix),
    **{
        dtype: lambda bits, dtype=dtype: with_evens(bits, dtype)
        for dtype in ("int8", "uint8", "uint64", "float16", "float64")
    },
    **{
        name: lambda bits, name=name: getattr(sparse, name)(with_evens(bits, np.float32))
        for kind in ("bsr", "coo", "csc", "csr", "dia", "dok", "lil")
        for name in (f"{kind}_matrix", f"{kind}_array")
    },
}


@pytest.fixture(params=FORMS)
def form(request):
    """Writes bits in one form, and sees afterwards that nothing changed what it wrote."""
    made = []

    def written(bits):
        matrix = FORMS[request.param](np.asarray(bits, int))
        made.append((matrix, pickle.dumps(matrix)))
        return matrix

    yield written
    assert all(pickle.dumps(matrix) == before for matrix, before in made)


def test_a_model(form):
    dem = Dem(form(CHECKS), form(FLIPS), PRIORS)
    assert TEXT.startswith("error(0.125) D0 L0\nerror(0.125) D0 D1\nerror(0.125) D1\n")
    assert "".join(dem.text()) == "".join(decompose(dem)) == TEXT
    assert distance(dem).upper == 3
    assert check(CIRCUIT, dem).ok
    assert check(CIRCUIT, (form(CHECKS), form(FLIPS), PRIORS)).ok
    assert isinstance(dem.check_matrix, sparse.csc_matrix)
    assert (dem.check_matrix.toarray().tolist(), dem.check_matrix.nnz) == (CHECKS.tolist(), 4)


def test_a_code(form):
    right = Code(3, ["ZZ_", "_ZZ"])
    assert Code.from_css([], form(CHECKS)).stabilizers == right.stabilizers
    symplectic = form(np.hstack([0 * CHECKS, CHECKS]))
    assert Code.from_symplectic(symplectic).stabilizers == right.stabilizers


def test_coordinates():
    code = Code(3, ["ZZ_", "_ZZ"])
    for given in ([3, -2, 1.0, 4], sparse.csr_array([[3, -2, 1, 4]])):
        assert code.representative(given) == code.representative([1, 0, 1, 0])


def test_the_blocks_of_an_edem(form):
    vector = vectors_of("gadgets")["vectors"][0]
    blocks = vector["edem"]["raw"]["blocks"]
    bits = np.array([list(map(int, row)) for row in blocks["B_F"]])
    for given, count in ((bits, 0), (0 * bits, 3)):
        candidate = blocks | {"B_F": form(given)}
        assert len(edem_ref.edem_differences(vector, candidate, compressed=False)) == count


def lookup(form):
    def decoder(dem):
        every = np.indices([2] * dem.num_errors).reshape(dem.num_errors, -1).T
        table = {tuple(dem.check_matrix @ f % 2): f for f in sorted(every, key=sum, reverse=True)}
        # What it does to its model is its own affair.
        dem.check_matrix.data[:] = 0
        return lambda syndromes: form(np.array([table[tuple(s)] for s in syndromes]))

    return decoder


def test_corrections(form):
    found, right = (
        decode(cut(CIRCUIT), shots=400, seed=1, decoder=decoder)
        for decoder in (lookup(form), lookup(np.asarray))
    )
    assert 5 < found.errors == right.errors < 40


def test_a_correction_that_is_no_matrix_of_bits():
    with pytest.raises(ClaimError, match=r"0\.5 is not a whole number"):
        decode(cut(CIRCUIT), shots=400, seed=1, decoder=lookup(lambda bits: bits / 2))


def test_the_answer_of_a_builder_and_what_is_saved_of_it():
    def builder(library, shift):
        (gadget,) = library.gadgets.values()
        blocks = edem_ref.edem(gadget).blocks
        return {name: sparse.csr_array(b.astype(int) + shift) for name, b in blocks.items()}

    options = {"input": "gadgets", "examples": 0, "instructions": ["R", "M", "X_ERROR"]}
    assert edem_ref.conform(lambda library: builder(library, -2), **options).ok
    saved = edem_ref.conform(lambda library: builder(library, -3), **options).counterexample.output
    assert set(saved.decode()) & set("-0123456789") <= {"0", "1"}


@pytest.mark.parametrize("engine", ["dense", "fast"])
def test_changes_in_place_are_read(engine):
    dem = compose(cut(CIRCUIT), engine=engine)
    assert distance(dem).upper == 3
    dem.check_matrix.data[:] = [2, 3, 1, 1]
    dem.priors[2] = 0.25
    lines = ["error(0.125) L0", "error(0.125) D0 D1", "error(0.25) D1", "detector(5) D0"]
    assert str(dem.to_stim()).splitlines()[:4] == lines
    assert "".join(decompose(dem)).splitlines()[:4] == lines
    assert distance(dem).upper == 1
    assert not check(CIRCUIT, dem).ok
    assert dem.check_matrix.data.tolist() == [2, 3, 1, 1]


def test_indices_that_are_changed_in_place_are_read():
    dem = Dem(CHECKS, FLIPS, PRIORS)
    assert dem.check_matrix.has_canonical_format
    dem.check_matrix.indices[1:3] = 1
    assert str(dem.to_stim()[1]) == "error(0.125)"
    dem.check_matrix.indices[1] = 9
    with pytest.raises(InputError, match="check_matrix: the sparse matrix is malformed"):
        dem.to_stim()


def test_a_change_to_the_model_of_a_window_is_read():
    texts = []

    def decoder(dem):
        dem.priors[:] = 0.25
        texts.append("".join(decompose(dem)))
        return lookup(np.asarray)(dem)

    decode(cut(CIRCUIT), shots=1, decoder=decoder)
    assert texts[0].count("error(0.25)") == 3


@pytest.mark.parametrize("use", [Dem.to_stim, distance, decompose, lambda d: check(CIRCUIT, d)])
@pytest.mark.parametrize("prior", [-np.inf, -0.1, 1.5, np.nan])
def test_a_prior_that_is_spoilt_in_place(use, prior):
    dem = compose(cut(CIRCUIT))
    dem.priors[1] = prior
    with pytest.raises(InputError, match=r"priors\[1\]: .* is not a probability"):
        use(dem)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"check_matrix": CHECKS / 2}, r"check_matrix\[0\]\[0\]: 0.5 is not a whole"),
        ({"check_matrix": sparse.csr_array([[0, 0, 1], [0, np.inf, 0]])}, r"\[1\]\[1\]: inf"),
        ({"observable_matrix": [[0, 0, np.nan]]}, r"observable_matrix\[0\]\[2\]: nan"),
        ({"check_matrix": [[0, None, 1]]}, "None is not a whole"),
        ({"check_matrix": sparse.csc_array(CHECKS * 1j)}, "not complex numbers"),
        ({"check_matrix": [1, 0, 1]}, "expected a matrix"),
        ({"check_matrix": sparse.coo_array([1, 0, 1])}, "expected a matrix"),
        ({"check_matrix": np.zeros((2, 3, 1))}, "expected a matrix"),
        ({"check_matrix": [[1, 0, 1], [1]]}, "rows differ in length"),
        ({"check_matrix": CHECKS.T}, "2 columns for 3 priors"),
        ({"priors": [PRIORS]}, "one list of real numbers"),
        ({"priors": np.array(PRIORS) * 1j}, "one list of real numbers"),
        ({"priors": [0, 1, 2]}, "2.0 is not a probability"),
        ({"program": CIRCUIT}, "program: expected Program"),
    ],
)
def test_what_is_no_model_is_refused(changes, message):
    with pytest.raises(InputError, match=message):
        replace(compose(cut(CIRCUIT)), **changes)


def test_copies_of_a_model():
    dem = compose(cut(CIRCUIT))
    for other in (pickle.loads(pickle.dumps(dem)), copy.deepcopy(dem), replace(dem)):
        assert other.to_stim() == dem.to_stim()
    assert replace(dem, check_matrix=CHECKS[1:]).to_stim().num_detectors == 1
    with pytest.raises(AttributeError):
        dem.check_matrix = CHECKS


@pytest.mark.parametrize(
    "row", [[2**63 + 1, 1, 2], [2**53 + 1, 1.0, 2.0**60], [np.uint64(2**60 + 1), -1, 0]]
)
def test_a_list_of_mixed_numbers_keeps_their_parities(row):
    assert Dem([row], FLIPS, PRIORS).check_matrix.toarray().tolist() == [[1, 1, 0]]
    code = Code(3, ["Z__", "_Z_", "__Z"])
    assert code.representative(row) == code.representative([1, 1, 0])


@pytest.mark.parametrize("form", [sparse.csr_matrix, sparse.coo_array, np.array, np.ndarray.tolist])
def test_the_shots_of_a_schedule(form):
    compiled = sequential(History(cut(CIRCUIT)), commit=1, buffer=1).compile()
    flips, unexplained = compiled.decode(form(np.array([[3, 2], [2, 0], [1, -1]])))
    assert (flips.tolist(), unexplained.any()) == ([[1], [0], [0]], False)
