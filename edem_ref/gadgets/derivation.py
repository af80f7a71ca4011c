"""Deriving a complete, sparse contract (def:code-profile) from a realization.

With the relations of the input presentations, the success bits and the deterministic logical
outcomes, the detectors generate every deterministic parity of the outcomes and input syndromes.
That is more than the rank condition asks: no check is left implicit in the output syndromes.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from itertools import groupby
from typing import TYPE_CHECKING

from edem_ref.circuits.locality import LocalBasis, nearest_checks
from edem_ref.core.operation import Contract
from edem_ref.core.parity import Parity
from edem_ref.core.span import Span, dependencies, set_bits, vector_of
from edem_ref.errors import ClaimError
from edem_ref.gadgets.sandwich import Sandwich

if TYPE_CHECKING:
    from edem_ref.gadgets.gadget import Gadget


def derive_contract(gadget: Gadget) -> Contract:
    """A correct contract, in which each generator is compared with its next measurement.

    What a partial contract declares is kept as it is, true or not, and its detectors come first.

    >>> from edem_ref import Code, Gadget, Port
    >>> block = [Port(Code(3, ["ZZ_", "_ZZ"]), [0, 1, 2])]
    >>> contract = derive_contract(Gadget("twice", "MPP Z0*Z1 Z0*Z1", inputs=block, outputs=block))
    >>> contract.detectors
    (Parity('m0 + v0.0'), Parity('m0 + m1'))
    >>> contract.syndromes
    ((Parity('m1'), Parity('v0.1')),)
    """
    return Derivation(Sandwich(gadget)).contract()


def undetermined_syndromes(sandwich: Sandwich) -> list[int]:
    """The output syndromes that are not redundant given the outcomes and the input syndromes."""
    known = Span(sandwich.coins[: sandwich.after.start])
    return [bit for bit in sandwich.after if sandwich.coins[bit] not in known]


def why_undetermined(sandwich: Sandwich, bit: int) -> str:
    return (
        f"no parity of the outcomes and input syndromes gives the sign of "
        f"{sandwich.describe_output(bit)}, so the output is not in its code"
    )


class Derivation:
    """The local deterministic parities of a sandwich, as vectors."""

    def __init__(self, sandwich: Sandwich) -> None:
        self.sandwich = sandwich
        coins, regions = sandwich.coins, sandwich.regions
        self._equal: dict[int, list[int]] = {}
        for bit in range(sandwich.after.start):
            self._equal.setdefault(coins[bit], []).append(bit)
        first = sandwich.outcomes.start
        self._by_outcomes = Span.numbered((coins[bit] for bit in sandwich.outcomes), first)
        self._by_all = Span.numbered(coins[: sandwich.after.start])

        nearest = nearest_checks(coins, sandwich.outcomes)
        checks = [regions.paired(check, coins, sandwich.outcomes) for _, check in nearest]
        self._internal = LocalBasis(regions, checks)
        relations = LocalBasis(regions, sandwich.presentation_relations).parities
        fixed = relations + self._internal.parities
        self._harmless = LocalBasis(regions, fixed, len(fixed))
        self._comparisons = self._compared()
        fixed = fixed + self._comparisons
        span = Span(fixed)
        rest = [v for v in dependencies(coins[: sandwich.after.start]) if span.add(v) is None]
        # Where only a product of generators is measured.
        self._products = LocalBasis(regions, fixed + rest, len(fixed)).parities[len(fixed) :]

    def _measured(self, syndromes: range, latest: bool) -> dict[int, int]:
        """For each syndrome that the outcomes alone decide, its relation to them."""
        coins, outcomes = self.sandwich.coins, self.sandwich.outcomes
        found: dict[int, int] = {}
        taken: set[int] = set()
        copies = Counter(coins[bit] for bit in syndromes)
        for bit in reversed(syndromes) if latest else syndromes:
            equal = [m for m in self._equal.get(coins[bit], ()) if m in outcomes and coins[bit]]
            if equal:
                # A generator that is listed twice and measured twice gets both outcomes.
                free = [m for m in equal if m not in taken] or equal
                taken.add(outcome := free[-1 if latest else 0])
                found[bit] = vector_of((bit, outcome))
                if copies[coins[bit]] == 1:
                    found[bit] = self._internal.lightened(found[bit])
            elif (chosen := self._by_outcomes.solve(coins[bit])) is not None:
                found[bit] = self._internal.lightened(1 << bit | chosen)
        return found

    def _compared(self) -> list[int]:
        """A detector for each listed input generator that is measured, up to smaller ones."""
        sandwich = self.sandwich
        coins, found = sandwich.coins, self._measured(sandwich.before, latest=False)
        smaller = Span()
        known = Span.numbered((coins[bit] for bit in sandwich.outcomes), sandwich.outcomes.start)
        freedom = list(self._internal.parities)
        for _, group in groupby(sorted(sandwich.before, key=self._size), self._size):
            bits = list(group)
            wanted = [bit for bit in bits if bit not in found and coins[bit] not in smaller]
            if solved := {b: sum_ for b in wanted if (sum_ := known.solve(coins[b])) is not None}:
                basis = LocalBasis(sandwich.regions, freedom, len(self._internal.parities))
                found |= {bit: basis.lightened(1 << bit | sum_) for bit, sum_ in solved.items()}
            for bit in bits:
                smaller.add(coins[bit])
                freedom += filter(None, [known.add(coins[bit], 1 << bit)])

        # In an overcomplete list, some follow from the others. Matching needs those that are
        # like the rest, and is harmed by one that sums the outcomes of many others.
        span, longest, kept = Span(sandwich.presentation_relations), 0, []
        lengths = {bit: (v >> sandwich.outcomes.start).bit_count() for bit, v in found.items()}
        for bit in sorted(found, key=lengths.__getitem__):
            if span.add(found[bit]) is None:
                longest = lengths[bit]
            if 0 < lengths[bit] <= longest:
                kept.append(bit)
        return [found[bit] for bit in sorted(kept)]

    def detectors(self, declared: Iterable[int] = ()) -> list[int]:
        """The detectors that complete the `declared` vectors."""
        sandwich = self.sandwich
        span = Span(declared)
        chosen = [vector for vector in self._comparisons if span.add(vector) is None]
        for vector in sandwich.presentation_relations + sandwich.deterministic_outcomes:
            span.add(vector)
        others = sorted(self._internal.parities + self._products, key=sandwich.regions.weight)
        return chosen + sorted(vector for vector in others if span.add(vector) is None)

    def relations(self) -> dict[int, int]:
        """For each output syndrome that has one, its relation to the other bits."""
        found = self._measured(self.sandwich.after, latest=True)
        renewals = {self._largest(v): v for v in self._products + self._comparisons}
        for bit in self.sandwich.after:
            if bit not in found and (vector := self._carried(bit)) is not None:
                # What a detector has compared is replaced by its new value, or a fault would
                # show in every later detector too.
                for syndrome, detector in renewals.items():
                    vector ^= detector if vector >> syndrome & 1 else 0
                found[bit] = self._internal.lightened(vector)
        return found

    def _size(self, bit: int) -> int:
        """The number of qubits in an input generator."""
        port, number = self.sandwich.input_generators[bit]
        return len(self.sandwich.gadget.inputs[port].code.stabilizers[number].support)

    def _largest(self, vector: int) -> int:
        """The input syndrome of a vector whose generator has the most qubits."""
        return max((bit for bit in set_bits(vector) if bit in self.sandwich.before), key=self._size)

    def _carried(self, bit: int) -> int | None:
        """A relation for an output syndrome that needs input syndromes."""
        wanted, equal = self.sandwich.coins[bit], self._equal
        if (any_sum := self._by_all.solve(wanted)) is None:
            return None
        # An overcomplete list hides the short sums from elimination, so they are looked up.
        sums = [1 << single for single in equal.get(wanted, ())] or [
            vector_of((bits[-1], equal[coins ^ wanted][-1]))
            for coins, bits in equal.items()
            if coins ^ wanted in equal
        ]
        candidates = (1 << bit | chosen for chosen in sums or [any_sum])
        return self._harmless.lightened(min(candidates, key=self.sandwich.regions.weight))

    def contract(self) -> Contract:
        sandwich, gadget = self.sandwich, self.sandwich.gadget
        if undetermined := undetermined_syndromes(sandwich):
            reason = why_undetermined(sandwich, undetermined[0])
            raise ClaimError(f"gadget {gadget.name!r} has no contract: {reason}")
        relations, partial = self.relations(), gadget.partial_contract
        syndromes: list[list[Parity]] = [[] for _ in gadget.outputs]
        for bit, (port, g) in zip(sandwich.after, sandwich.output_generators, strict=True):
            given = partial.syndromes[port][g] if partial else "derive"
            syndromes[port].append(sandwich.parity(relations[bit]) if given == "derive" else given)
        declared = partial.detectors if partial else ()
        known = [sandwich.vector(p) for p in declared + gadget.success if sandwich.value(p) <= 1]
        detectors = declared + tuple(map(sandwich.parity, self.detectors(known)))
        return Contract(detectors, tuple(map(tuple, syndromes)), gadget.success)
