"""From the raw outcomes of one call to its logical outcomes, detectors and virtual syndromes."""

from itertools import accumulate, pairwise

import numpy as np
from numpy.typing import ArrayLike

from edem_ref.arguments import kept
from edem_ref.core import gf2
from edem_ref.core.gf2 import Bits
from edem_ref.decoding.solver import are_bits
from edem_ref.errors import InputError, counted
from edem_ref.fast.jit import Array, tight_kernel
from edem_ref.fast.sparse import Columns
from edem_ref.gadgets.gadget import Gadget
from edem_ref.programs.nodes import Node


class Reader:
    """OM and DM as one affine map, from (m, v) to the outcomes, detectors and each block's v."""

    def __init__(self, gadget: Gadget) -> None:
        self.input_codes, self.output_codes = gadget.input_codes, gadget.output_codes
        for code in self.input_codes + self.output_codes:
            code.require_valid()
        contract, self._raw = gadget.contract, gadget.realization.num_outcomes
        groups = [gadget.outcomes, contract.checks, *contract.syndromes]
        parities = [parity for group in groups for parity in group]
        generators = (len(code.stabilizers) for code in self.input_codes)
        first = list(accumulate(generators, initial=self._raw))
        terms = [sorted([*p.outcomes, *(first[i] + g for i, g in p.syndromes)]) for p in parities]
        self._terms = Columns.of(terms)
        self._constants = gf2.bits([parity.constant for parity in parities])
        bounds = pairwise(accumulate(map(len, groups), initial=0))
        self._pieces = [slice(*piece) for piece in bounds]

    def raw_outcomes(self, outcomes: ArrayLike, node: Node) -> Bits:
        """The outcomes as bits, or an error that says what the call needs."""
        try:
            values = np.asarray(outcomes)
        except ValueError:
            raise self._refusal(node, "") from None
        if values.shape != (self._raw,):
            raise self._refusal(node, f", but these have the shape {values.shape}")
        if not are_bits(values):
            raise self._refusal(node, ", each 0 or 1")
        return values.astype(np.uint8)

    def _refusal(self, node: Node, detail: str) -> InputError:
        needed = counted(self._raw, "raw outcome")
        return InputError(
            f"call {node.number} ({node.gadget.name}) needs a list of {needed}{detail}"
        )

    def read(self, m: Bits, v: list[Bits]) -> list[Bits]:
        """The logical outcomes, the detectors with the success bits, and the v of each output."""
        values = self._constants.copy()
        _add_parities(*self._terms, np.concatenate([m, *v]), values)
        return [values[piece] for piece in self._pieces]


@tight_kernel
def _add_parities(starts: Array, terms: Array, bits: Array, values: Array) -> None:
    for parity in range(len(values)):
        for position in range(starts[parity], starts[parity + 1]):
            values[parity] ^= bits[terms[position]]


@kept
def reader_of(gadget: Gadget) -> Reader:
    return Reader(gadget)
