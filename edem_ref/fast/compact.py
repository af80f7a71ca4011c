"""The compact model: a grid of references to shared blocks, found by symbolic contraction."""

from collections import OrderedDict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.sparse import csc_matrix, identity

from edem_ref import limits
from edem_ref.algebra.pauli import set_bits
from edem_ref.errors import ClaimError
from edem_ref.fast import probabilities, responses
from edem_ref.fast.analysis import analyse
from edem_ref.fast.column_set import ColumnSet
from edem_ref.fast.compressed import compressed_blocks
from edem_ref.fast.jit import Array
from edem_ref.fast.sparse import Columns, side_by_side
from edem_ref.gadgets.dem import Dem
from edem_ref.gadgets.gadget import Gadget
from edem_ref.gadgets.program import Program
from edem_ref.gadgets.refusals import require_composable
from edem_ref.gadgets.unrolling import Site, Unrolled, unroll
from edem_ref.symbolic.contraction import OBSERVABLES, Box, Expressions, PortName, contract
from edem_ref.symbolic.polynomial import IDENTITY, ZERO, Polynomial
from edem_ref.symbolic.values import Assignment, ValueCache
from edem_ref.symbolic.variables import Variables

Position = tuple[int | Literal["observables"], int]

_KEPT_DIAGRAMS = 16


@dataclass(frozen=True, eq=False, repr=False)
class BlockGrid:
    """A model by blocks: position `(t, s)` takes the faults of call `s` to the detectors of `t`.

    The row "observables" follows those of the calls. Each position with a non-zero block has its
    polynomial, and in `references` the number of its matrix in `blocks`. A call has one column for
    each distinct effect of its gadget's faults, and `priors[s]` has their probabilities.
    `variables` has the matrix of each variable, and `definitions` those that abbreviate others.
    """

    program: Program
    calls: Sequence[Site]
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
            found = effects.add_sums(*_stacked(stack, len(analysis.priors)))
            priors = probabilities.summed_within_channels(found, analysis.priors, analysis.channels)
            probabilities.add_faults(totals, found, priors)
        columns, totals = effects.columns, totals[: effects.count]
        kept = np.flatnonzero((np.diff(columns.starts) > 0) & (totals > 0))
        both = columns.pick(kept).to_scipy(detectors + self.program.num_outcomes)
        return Dem(both[:detectors], both[detectors:], totals[kept], self.program)


def _stacked(stack: Sequence[tuple[int, csc_matrix]], width: int) -> tuple[Columns, Array]:
    """Blocks below one another, each from its first row, as the arguments of `add_sums`."""
    parts = [Columns.of([()])]
    for first, block in stack:
        starts, rows = Columns.from_scipy(block)
        parts.append(Columns(starts, rows + np.int32(first)))
    terms = 1 + np.arange(width)[:, np.newaxis] + width * np.arange(len(stack))
    selection = Columns(len(stack) * np.arange(width + 1), terms.ravel().astype(np.int32))
    pairs = np.column_stack([1 + np.arange(width), np.zeros(width)]).astype(np.int32)
    return side_by_side([parts[0], side_by_side(parts) @ selection]), pairs


class BlockCache(ValueCache):
    """What programs share: values of polynomials, up to `max_bytes`, and contracted diagrams.

    `evaluations` counts the matrix sums and products, and `contractions` the diagrams, that
    could not be reused.
    """

    def __init__(self, max_bytes: int = 1 << 28) -> None:
        super().__init__(max_bytes)
        self.contractions = 0
        self._expressions: OrderedDict[tuple[Box, ...], Expressions] = OrderedDict()

    def prime(self, *programs: Program) -> None:
        """Evaluate the polynomials of some short programs, open or closed, ahead of their use."""
        for program in programs:
            block_grid(program, cache=self, approximate_disjoint_errors=True)

    def expressions(
        self, boxes: tuple[Box, ...], variables: Variables
    ) -> tuple[Expressions, Assignment]:
        known, values = self._expressions.pop(boxes, None), Assignment(variables.values, self)
        if known is None or not known.fit(values):
            values = Assignment(variables.values, self)
            known = contract(boxes, values)
            self.contractions += 1
        self._expressions[boxes] = known
        if len(self._expressions) > _KEPT_DIAGRAMS:
            self._expressions.popitem(last=False)
        return known, values


_SHARED = BlockCache()


def block_grid(
    program: Program, *, cache: BlockCache | None = None, approximate_disjoint_errors: bool = False
) -> BlockGrid:
    """Contract the compressed EDEMs as polynomials, and evaluate each distinct one once.

    The gadget that is repeated most has the plain names, and the others have theirs in brackets.

    >>> import edem_ref
    >>> grid = block_grid(edem_ref.load("surface:3").program("memory", rounds=5))
    >>> print(grid.polynomials[4, 4], "|", grid.polynomials[4, 3])
    D_F | D_F + S_F
    """
    require_composable(program, approximate_disjoint_errors)
    if program.closed:
        program = program.with_observables
    unrolled = unroll(program)
    if program.closed:
        _require_codes_hold(responses.contract(program).events)
    variables = Variables()
    expressions, values = (cache or _SHARED).expressions(
        _boxes(program, unrolled, variables), variables
    )

    polynomials: dict[Position, Polynomial] = {}
    references: dict[Position, int] = {}
    numbers: dict[tuple[str, tuple[int, int]], int] = {}
    blocks: list[csc_matrix] = []
    for (row, call), polynomial in sorted(expressions.grid.items()):
        if polynomial == IDENTITY:
            width = len(analyse(unrolled.sites[call].gadget).priors)
            digest, matrix = "I", identity(width, np.uint8, "csc")
        else:
            digest, matrix = values[polynomial]
        if digest != "0":
            position: Position = ("observables" if row == OBSERVABLES else row), call
            polynomials[position] = polynomial
            references[position] = numbers.setdefault((digest, matrix.shape), len(blocks))
            blocks += [matrix] * (len(numbers) - len(blocks))
    matrices = {name: value.matrix for name, value in values.variables.items()}
    return BlockGrid(
        program, unrolled.sites, polynomials, references, blocks, matrices, expressions.definitions
    )


def _boxes(program: Program, unrolled: Unrolled, variables: Variables) -> tuple[Box, ...]:
    counts = program.gadget_counts
    order = sorted(
        counts, key=lambda g: (not (g.inputs and g.outputs and g.num_detectors), -counts[g])
    )
    blocks = {}
    for gadget in order:
        named = (
            (o, i, variables.polynomial(block, _name(gadget, o, i, plain=gadget is order[0])))
            for (o, i), block in compressed_blocks(gadget).items()
        )
        blocks[gadget] = tuple(entry for entry in named if entry[2])

    def taps(site: Site) -> Polynomial:
        if not site.taps:
            return ZERO
        columns = [list(set_bits(site.taps.get(o, 0))) for o in range(site.gadget.num_outcomes)]
        matrix = Columns.of(columns).to_scipy(unrolled.num_observables)
        return variables.polynomial(matrix, f"T[{site.call.name or site.gadget.name}]")

    return tuple(Box(blocks[s.gadget], s.inputs, s.outputs, taps(s)) for s in unrolled.sites)


def _name(gadget: Gadget, output: PortName, input: PortName, plain: bool) -> str:
    letters = [
        letter + (str(number) if letter in "SLV" and len(ports) > 1 else "")
        for (letter, number), ports in ((output, gadget.outputs), (input, gadget.inputs))
    ]
    return "_".join(letters) + ("" if plain else f"[{gadget.name}]")


def _require_codes_hold(events: Sequence[responses.Event]) -> None:
    """Compression drops the stabilizers of each wire's code, so they must have no effect."""
    for event in events:
        if isinstance(event, responses.Fold):
            _require_codes_hold(event.events)
        elif isinstance(event, responses.Step):
            first = event.analysis.shape.detectors + event.analysis.shape.outcomes
            for code in event.call.gadget.output_codes:
                errors = [
                    list(set_bits((s.x | s.z << code.qubits) << first)) for s in code.stabilizers
                ]
                if len((event.response @ Columns.of(errors)).entries):
                    raise ClaimError(
                        f"gadget {event.call.gadget.name!r} does not leave its output in the code "
                        f"{code.name!r}, so its blocks cannot be compressed; run `edem-ref verify`"
                    )
                first += 2 * code.qubits + len(code.stabilizers)
