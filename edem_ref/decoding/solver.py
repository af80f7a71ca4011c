"""A decoder held to its word: every correction must reproduce its syndrome."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csc_matrix, csr_matrix, issparse

from edem_ref.core.gf2 import Bits
from edem_ref.core.span import dependencies, set_bits
from edem_ref.decoding.batches import Ones, distinct_rows, product
from edem_ref.decoding.decoders import DECODERS, Decoder
from edem_ref.decoding.decomposition.window_dem import WindowDem
from edem_ref.errors import ClaimError, InputError
from edem_ref.fast.jit import Array, inlined, kernel
from edem_ref.fast.sparse import Columns, row_vectors
from edem_ref.matrix_reader import as_matrix, bit_matrix, sparse_bit_matrix
from edem_ref.programs.dem import Dem

Flags = NDArray[np.bool_]


def conserved_parities(checks: csc_matrix) -> csc_matrix | None:
    """A basis, as rows, of the sums of detectors that no mechanism flips. None stands for none.

    A syndrome has a correction exactly if all of these are zero on it.

    >>> conserved_parities(csc_matrix([[1, 0], [1, 0], [0, 1]])).toarray().tolist()
    [[1, 1, 0]]
    """
    # Such a sum is constant along edges and zero at the boundary, which leaves few unknowns.
    count = checks.shape[0]
    roots = _components(checks.indptr, checks.indices, count)
    if not len(free := (roots < count).nonzero()[0]):
        return None
    labels = np.unique(roots[free], return_inverse=True)[1]
    members = csr_matrix((np.ones(len(free), np.int64), (labels, free)), (labels.max() + 1, count))
    vectors = row_vectors(members @ checks)
    sums = Columns.of([list(set_bits(chosen)) for chosen in dependencies(vectors)])
    return csc_matrix((Columns.from_scipy(members.T) @ sums).to_scipy(count).T)


@kernel
def _components(starts: Array, rows: Array, count: int) -> Array:
    """For each detector, the last that edges join it to. The boundary is detector `count`."""
    parents = np.arange(count + 1)
    # Listing the edges first spares a branch that could not be predicted.
    edges, found = np.empty(len(starts), np.int32), 0
    for column in range(len(starts) - 1):
        edges[found] = column
        found += int(np.uint64(starts[column + 1] - starts[column] - 1) < 2)
    for column in edges[:found]:
        first, last = rows[starts[column]], rows[starts[column + 1] - 1]
        a, b = _root(parents, first), _root(parents, count if first == last else last)
        parents[min(a, b)] = max(a, b)
    for detector in range(count - 1, -1, -1):
        parents[detector] = parents[parents[detector]]
    return parents[:count]


@inlined
def _root(parents: Array, member: int) -> int:
    while parents[member] != member:
        parents[member] = parents[parents[member]]
        member = parents[member]
    return member


def _nothing_happened(syndromes: Bits, /) -> Any:
    return syndromes[:, :0]


class Solver:
    """One decoding problem with its decoder. Without mechanisms it has none, and no `name`."""

    def __init__(self, dem: Dem, decoder: Decoder) -> None:
        self._checks, self._conserved = dem.check_matrix, conserved_parities(dem.check_matrix)
        self._decode, self.name = _nothing_happened, ""
        if dem.num_errors:
            foreign = decoder not in DECODERS.values()
            self._decode = decoder(dem.lent() if foreign and isinstance(dem, WindowDem) else dem)
            self.name = str(getattr(self._decode, "name", getattr(decoder, "__name__", "custom")))

    def solve(self, syndromes: Bits, effects: csc_matrix) -> tuple[Bits, Flags]:
        """`effects @ correction` for each shot, and which shots have no correction.

        Those are decoded as if their syndrome were zero.
        """
        syndromes, places = distinct_rows(syndromes)
        unexplained = np.zeros(len(syndromes), np.bool_)
        if self._conserved is not None:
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
        shape, name = (shots, self._checks.shape[1]), "corrections"
        try:
            answer = as_matrix(answer, name, shape[1])
            if answer.shape != shape:
                raise InputError(f"it gave the shape {answer.shape}")
            if issparse(answer):
                return Ones.of(sparse_bit_matrix(answer, None, name).tocsr())
            return Ones.of(bit_matrix(answer, None, name))
        except InputError as error:
            raise ClaimError(
                f"decoder {self.name!r} must give zeros and ones in the shape {shape}; {error}"
            ) from None


def are_bits(values: NDArray[Any]) -> bool:
    if values.dtype.kind in "bu":
        return values.dtype.kind == "b" or bool(values.max(initial=0) <= 1)
    return values.dtype.kind in "if" and bool(((values == 0) | (values == 1)).all())
