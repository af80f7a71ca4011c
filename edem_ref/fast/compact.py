"""The grid of blocks of a program, by symbolic contraction, and what programs share of it."""

from collections import Counter, OrderedDict
from collections.abc import Sequence

import numpy as np
from scipy.sparse import csc_matrix, identity

from edem_ref.arguments import require_kind, require_whole
from edem_ref.core.span import set_bits
from edem_ref.errors import ClaimError
from edem_ref.fast import responses
from edem_ref.fast.analysis import analyse
from edem_ref.fast.compressed import compressed_blocks
from edem_ref.fast.grid import BlockGrid, Position
from edem_ref.fast.sparse import Columns
from edem_ref.gadgets.gadget import Gadget
from edem_ref.programs.program import Program, require_program
from edem_ref.programs.refusals import require_composable
from edem_ref.programs.unrolling import NamedCalls, NamedSite, unroll
from edem_ref.symbolic.contraction import OBSERVABLES, Box, Expressions, PortName, contract
from edem_ref.symbolic.polynomial import IDENTITY, ZERO, Polynomial
from edem_ref.symbolic.values import Assignment, ValueCache
from edem_ref.symbolic.variables import Variables

_KEPT_DIAGRAMS = 16


class BlockCache(ValueCache):
    """What programs share: values of polynomials, up to `max_bytes`, and contracted diagrams.

    `evaluations` counts the matrix sums and products, and `contractions` the diagrams, that
    could not be reused.
    """

    def __init__(self, max_bytes: int = 1 << 28) -> None:
        require_whole("max_bytes", max_bytes, 0)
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
    require_program(program)
    require_kind(cache, BlockCache | None, "cache")
    require_composable(program, approximate_disjoint_errors)
    program = program.with_observables if program.closed else program
    lowered = program.frameless if program.closed else program.lowered
    unrolled = unroll(lowered)
    if program.closed:
        _require_codes_hold(responses.contract(lowered).events)
    variables = Variables()
    expressions, values = (cache or _SHARED).expressions(_boxes(unrolled, variables), variables)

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


def _boxes(unrolled: NamedCalls, variables: Variables) -> tuple[Box, ...]:
    counts = Counter(site.gadget for site in unrolled.sites)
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

    def taps(site: NamedSite) -> Polynomial:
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
            for code in event.gadget.output_codes:
                errors = [
                    list(set_bits((s.x | s.z << code.qubits) << first)) for s in code.stabilizers
                ]
                if len((event.response @ Columns.of(errors)).entries):
                    raise ClaimError(
                        f"gadget {event.gadget.name!r} does not leave its output in the code "
                        f"{code.name!r}, so its blocks cannot be compressed; run `edem-ref verify`"
                    )
                first += code.interface_bits
