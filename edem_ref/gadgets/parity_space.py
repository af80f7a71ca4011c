"""The parities of one gadget as vectors, so that they can be reduced by its detectors."""

from collections.abc import Sequence
from itertools import accumulate, pairwise

from edem_ref.core.parity import Parity
from edem_ref.core.span import Span, dependencies, total, vector_of
from edem_ref.gadgets.gadget import Gadget


class ParitySpace:
    """Bit 0 is the constant. The bits on each input wire follow, and then the raw outcomes.

    A `Span` eliminates the highest bits first, so it trades late outcomes for earlier ones, and
    those for the bits on the wires.
    """

    def __init__(self, gadget: Gadget) -> None:
        self.gadget = gadget
        widths = (len(code.stabilizers) + 2 * code.num_logical for code in gadget.input_codes)
        self._starts = list(accumulate(widths, initial=1))

    def vector(self, parity: Parity) -> int:
        on_wires = vector_of(self._starts[port] + bit for port, bit in parity.syndromes)
        return vector_of(parity.outcomes) << self._starts[-1] | on_wires | parity.constant

    def outcomes(self, vector: int) -> int:
        return vector >> self._starts[-1]

    def on_inputs(self, vector: int) -> list[int]:
        return [vector % (1 << end) >> start for start, end in pairwise(self._starts)]

    def detectors(self, relations: Sequence[Sequence[int]]) -> tuple[Span, list[tuple[int, ...]]]:
        """The sums of detectors that take no outcome of a later call, and the inputs' relations.

        A *relation* of a wire is a sum of its virtual syndromes that equals a sum of later
        detectors. Codes with redundant generators have them. `relations` are those of the outputs.
        """
        contract = self.gadget.contract
        sums = [*map(self.vector, contract.checks)]
        for syndromes, own in zip(contract.syndromes, relations, strict=True):
            sums += [total([*map(self.vector, syndromes)], relation) for relation in own]
        before = []
        for port, (start, end) in enumerate(pairwise(self._starts)):
            elsewhere = ~((1 << end) - (1 << start) | 1)
            here = (total(sums, chosen) for chosen in dependencies(v & elsewhere for v in sums))
            before.append(Span(self.on_inputs(vector)[port] for vector in here).basis())
        return Span(sums), before
