"""The compact model: a grid of references to shared blocks."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.sparse import csc_matrix

from edem_ref import limits
from edem_ref.fast import probabilities
from edem_ref.fast.analysis import analyse
from edem_ref.fast.column_set import ColumnSet
from edem_ref.fast.jit import Array
from edem_ref.fast.sparse import Columns, side_by_side
from edem_ref.programs.dem import Dem
from edem_ref.programs.program import Program
from edem_ref.programs.unrolling import NamedSite
from edem_ref.symbolic.polynomial import Polynomial

Position = tuple[int | Literal["observables"], int]


@dataclass(frozen=True, eq=False, repr=False)
class BlockGrid:
    """A model by blocks: position `(t, s)` takes the faults of call `s` to the detectors of `t`.

    The row "observables" follows those of the calls. Each position with a non-zero block has its
    polynomial, and in `references` the number of its matrix in `blocks`. A call has one column for
    each distinct effect of its gadget's faults, and `priors[s]` has their probabilities.
    `variables` has the matrix of each variable, and `definitions` those that abbreviate others.
    """

    program: Program
    calls: Sequence[NamedSite]
    polynomials: Mapping[Position, Polynomial]
    references: Mapping[Position, int]
    blocks: Sequence[csc_matrix]
    variables: Mapping[str, csc_matrix]
    definitions: Mapping[str, Polynomial]

    @property
    def priors(self) -> list[Array]:
        return [analyse(site.gadget).priors for site in self.calls]

    def __repr__(self) -> str:
        return f"<BlockGrid: {len(self.references)} references to {len(self.blocks)} blocks>"

    def __str__(self) -> str:
        return "\n".join(self._lines())

    def _lines(self) -> Iterator[str]:
        terms: dict[int | str, list[str]] = {}
        for (row, call), polynomial in self.polynomials.items():
            factor = f"({polynomial})" if len(polynomial.words) > 1 else str(polynomial)
            terms.setdefault(row, []).append(f"{factor} f{call}")
        digits = len(str(len(self.calls)))
        width = max((len(site.gadget.name) for site in self.calls), default=0)
        for row, site in enumerate(self.calls):
            total = " + ".join(terms.get(row, "0"))
            equation = f"d{row} = {total}" if site.gadget.num_detectors else "no detectors"
            yield f"{row:>{digits}} {site.gadget.name:<{width}}  {equation}"
        yield f"{'':>{digits + width + 1}}  o = {' + '.join(terms.get('observables', '0'))}"
        yield from (f"where {name} = {polynomial}" for name, polynomial in self.definitions.items())

    def to_dem(self) -> Dem:
        """The blocks copied out and merged, which gives what `compose` gives."""
        self.program.require_closed()
        entries = sum(self.blocks[number].nnz for number in self.references.values())
        limits.FLAT_ENTRIES.check(entries, "the flat model has")
        detectors = self.program.num_detectors
        stacks: list[list[tuple[int, csc_matrix]]] = [[] for _ in self.calls]
        for (row, call), number in self.references.items():
            first = detectors if row == "observables" else self.calls[row].first_detector
            stacks[call].append((first, self.blocks[number]))
        effects, totals = ColumnSet(), np.zeros(sum(map(len, self.priors)))
        for site, stack in zip(self.calls, stacks, strict=True):
            analysis = analyse(site.gadget)
            found = effects.add(_stacked(stack, len(analysis.priors)))
            probabilities.add_faults(totals, found, analysis.signed_priors_given(found))
        columns, totals = effects.columns, probabilities.from_signed(totals[: effects.count])
        kept = np.flatnonzero((np.diff(columns.starts) > 0) & (totals > 0))
        both = columns.pick(kept).to_scipy(detectors + self.program.num_outcomes)
        places = np.argsort([number for site in self.calls for number in site.detectors])
        return Dem(both[places].sorted_indices(), both[detectors:], totals[kept], self.program)


def _stacked(stack: Sequence[tuple[int, csc_matrix]], width: int) -> Columns:
    """Blocks below one another, each from its first row."""
    parts = [Columns.of([])]
    for first, block in stack:
        starts, rows = Columns.from_scipy(block)
        parts.append(Columns(starts, rows + np.int32(first)))
    terms = np.arange(width)[:, np.newaxis] + width * np.arange(len(stack))
    selection = Columns(len(stack) * np.arange(width + 1), terms.ravel().astype(np.int32))
    return side_by_side(parts) @ selection
