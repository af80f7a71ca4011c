"""A decoder held to its word: every correction must reproduce its syndrome."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csc_matrix, csr_matrix, issparse
from scipy.sparse.csgraph import connected_components

from edem_ref.algebra.gf2 import Bits
from edem_ref.algebra.span import dependencies, set_bits
from edem_ref.arguments import as_array
from edem_ref.decoding.batches import Ones, distinct_rows, product
from edem_ref.decoding.decoders import Decoder
from edem_ref.errors import ClaimError
from edem_ref.fast.sparse import Columns, row_vectors
from edem_ref.programs.dem import Dem

Flags = NDArray[np.bool_]


def conserved_parities(checks: csc_matrix) -> csc_matrix:
    """A basis, as rows, of the sums of detectors that no mechanism flips.

    A syndrome has a correction exactly if all of these are zero on it.

    >>> conserved_parities(csc_matrix([[1, 0], [1, 0], [0, 1]])).toarray().tolist()
    [[1, 1, 0]]
    """
    count, weights = checks.shape[0], np.diff(checks.indptr)
    # Such a sum is constant along edges and zero at the boundary, which leaves few unknowns.
    edges = np.flatnonzero((weights == 1) | (weights == 2))
    first, last = checks.indices[checks.indptr[edges]], checks.indices[checks.indptr[edges + 1] - 1]
    ends = first, np.where(first == last, count, last)
    graph = csr_matrix((np.ones(len(edges)), ends), shape=(count + 1, count + 1))
    total, labels = connected_components(graph, directed=False)
    members = csr_matrix(
        (np.ones(count, np.int64), (labels[:-1], np.arange(count))), (total, count)
    )
    members = members[np.arange(total) != labels[-1]]
    vectors = row_vectors(members @ checks)
    sums = Columns.of([list(set_bits(chosen)) for chosen in dependencies(vectors)])
    return csc_matrix((Columns.from_scipy(members.T) @ sums).to_scipy(count).T)


def _nothing_happened(syndromes: Bits, /) -> Any:
    return syndromes[:, :0]


class Solver:
    """One decoding problem with its decoder. Without mechanisms it has none, and no `name`."""

    def __init__(self, dem: Dem, decoder: Decoder) -> None:
        self._checks, self._conserved = dem.check_matrix, conserved_parities(dem.check_matrix)
        self._decode, self.name = _nothing_happened, ""
        if dem.num_errors:
            self._decode = decoder(dem)
            self.name = str(getattr(self._decode, "name", getattr(decoder, "__name__", "custom")))

    def solve(self, syndromes: Bits, effects: csc_matrix) -> tuple[Bits, Flags]:
        """`effects @ correction` for each shot, and which shots have no correction.

        Those are decoded as if their syndrome were zero.
        """
        syndromes, places = distinct_rows(syndromes)
        unexplained = np.zeros(len(syndromes), np.bool_)
        if self._conserved.shape[0]:
            unexplained = np.asarray(product(self._conserved, syndromes).any(axis=1))
            syndromes[unexplained] = 0
        # The decoder may write to its argument.
        residual = syndromes.copy()
        corrections = self._checked(self._decode(syndromes), len(syndromes))
        if corrections.add_product(self._checks, residual).any():
            wrong = np.flatnonzero(residual[np.argmax(residual.any(axis=1))])
            raise ClaimError(
                f"decoder {self.name!r} gave a correction that does not reproduce its syndrome: "
                f"it is wrong at {len(wrong)} of the window's detectors, first at D{wrong[0]}"
            )
        flips = corrections.product(effects, len(syndromes))
        return flips.take(places, axis=0), unexplained[places]

    def _checked(self, answer: Any, shots: int) -> Ones:
        if isinstance(answer, Ones):
            return answer
        answer = answer.tocsr() if issparse(answer) else as_array(answer, "the corrections")
        values, shape = answer.data if issparse(answer) else answer, (shots, self._checks.shape[1])
        if answer.shape != shape or not are_bits(values):
            raise ClaimError(
                f"decoder {self.name!r} must give zeros and ones in the shape {shape}, "
                f"but it gave {answer.dtype} values in the shape {answer.shape}"
            )
        return Ones.of(answer.astype(np.uint8, copy=False))


def are_bits(values: NDArray[Any]) -> bool:
    if values.dtype.kind in "bu":
        return bool(values.max(initial=0) <= 1)
    return values.dtype.kind in "if" and bool(((values == 0) | (values == 1)).all())
