"""Telling the parities of a program that carry a logical qubit from those that are detectors.

Between two calls, a parity stands for a Pauli on each block: the one whose value its later outcomes
read. It *carries* a logical qubit if that Pauli has a logical part anywhere. A logical error then
flips it, so a decoder that took it for a detector would be told the answer.
"""

from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from itertools import groupby
from typing import Any, NamedTuple

from edem_ref.circuits.pullback import pull_back
from edem_ref.core.parity import Parity
from edem_ref.core.pauli import Pauli
from edem_ref.core.span import Span, set_bits, vector_of
from edem_ref.errors import counted
from edem_ref.gadgets.gadget import Gadget
from edem_ref.gadgets.sandwich import Sandwich
from edem_ref.programs.unrolling import NamedCalls, NamedSite
from edem_ref.verification.behaviour import file_lines, inference_of
from edem_ref.verification.closed_circuit import detectors_missing
from edem_ref.verification.results import Witness


class Gaps(NamedTuple):
    detectors: list[Parity]
    message: str
    witness: Witness


def gaps_among(
    program: NamedCalls, known: Sequence[Parity], missing: Sequence[Parity], count: int
) -> Gaps:
    """Some of the `count` deterministic parities that neither detectors nor the `known` give."""
    carried = Carried(program, [*known, *missing])
    detectors, logical = carried.separated(len(known))
    parts, witness = [], dict[str, Any]()
    if count > len(logical):
        parts.append(detectors_missing(count - len(logical), len(detectors)))
        witness["missing"] = [*map(carried.by_call, detectors)]
    if logical:
        remark, remedy = carried.undeclared(logical)
        parts.append(
            f"no observable accounts for {counted(len(logical), 'deterministic parity')} of "
            f"logical qubits, which must not be taken for a detector{remark}"
        )
        witness |= {"logical": [carried.by_call(carried.parities[j]) for j in logical], **remedy}
    return Gaps(detectors, ", and ".join(parts), witness)


class Carried:
    """Some parities of a program's outcomes, each followed back from the end.

    `logical[j]` has a bit for each logical Pauli, on each wire, that flips parity `j`.
    """

    def __init__(self, program: NamedCalls, parities: Sequence[Parity]) -> None:
        self.sites, self.parities = program.sites, parities
        self.logical = [0] * len(parities)
        self._starts = [site.first_measurement for site in self.sites]
        # For each gadget, the parities whose logical qubit it hands on, and those that it reads.
        self._passes: dict[Gadget, int] = {}
        self._reads: dict[Gadget, int] = {}
        self._places = 0
        own: list[dict[int, list[int]]] = [{} for _ in self.sites]
        for j, parity in enumerate(parities):
            for number, share in self._by_site(parity):
                own[number][j] = share
        circuit = cache(lambda gadget: gadget.physical_circuit(noisy=False))
        on_wires: dict[int, dict[int, Pauli]] = {}
        for site, outcomes in zip(reversed(self.sites), reversed(own), strict=True):
            after = self._joined(site, [on_wires.pop(wire, {}) for wire in site.outputs])
            if alive := sorted({*after, *outcomes}):
                paulis = [after.get(j, Pauli()) for j in alive]
                pulled = pull_back(
                    circuit(site.gadget), paulis, [outcomes.get(j, ()) for j in alive]
                )
                before = dict(zip(alive, pulled.paulis, strict=True))
                on_wires |= zip(site.inputs, _split(site.gadget, before), strict=True)
                if outcomes:
                    self._reads[site.gadget] = self._reads.get(site.gadget, 0) | vector_of(outcomes)

    def _by_site(self, parity: Parity) -> Iterator[tuple[int, list[int]]]:
        runs = groupby(sorted(parity.outcomes), lambda m: bisect_right(self._starts, m) - 1)
        return ((number, [m - self._starts[number] for m in run]) for number, run in runs)

    def _joined(self, site: NamedSite, blocks: Sequence[dict[int, Pauli]]) -> dict[int, Pauli]:
        """The Paulis on all outputs of a call. Their logical parts are noted."""
        joined: dict[int, Pauli] = {}
        first = 0
        for code, block in zip(site.gadget.output_codes, blocks, strict=True):
            logicals = (
                [pauli for pair in code.logicals for pauli in pair]
                if block and not site.gadget.piece
                else []
            )
            for j, pauli in block.items():
                joined[j] = joined.get(j, Pauli()) * Pauli(pauli.x << first, pauli.z << first)
                if part := vector_of(i for i, p in enumerate(logicals) if not p.commutes(pauli)):
                    self.logical[j] |= part << self._places
                    self._passes[site.gadget] = self._passes.get(site.gadget, 0) | 1 << j
            first, self._places = first + code.qubits, self._places + len(logicals)
        return joined

    def separated(self, known: int) -> tuple[list[Parity], list[int]]:
        """Detectors and the numbers of logical parities, which with the first `known` span all."""
        span, detectors, logical = Span.numbered(self.logical[:known]), [], []
        for j in range(known, len(self.parities)):
            if (chosen := span.add(self.logical[j], 1 << j)) is None:
                logical.append(j)
            else:
                detectors.append(sum((self.parities[i] for i in set_bits(chosen)), Parity()))
        return detectors, logical

    def by_call(self, parity: Parity) -> str:
        """In the outcomes of the calls, like `calls[0] (prepare): m0; z (read): m1`."""
        parts = [f"{self.sites[n].label}: {Parity.of(own)}" for n, own in self._by_site(parity)]
        parts += [f"inputs: {Parity.of((), parity.syndromes)}"] * bool(parity.syndromes)
        return "; ".join(parts) + " + 1" * parity.constant if parts else str(parity)

    def undeclared(self, numbers: Iterable[int]) -> tuple[str, Witness]:
        """A remark and a witness that name the gadgets which lose track of these parities."""
        chosen, causes, lines = vector_of(numbers), list[str](), list[str]()
        for gadget in reversed({**self._passes, **self._reads}):
            passes, reads = (of.get(gadget, 0) & chosen for of in (self._passes, self._reads))
            if not (passes or reads) or not (inference := inference_of(Sandwich(gadget))):
                continue
            so_far = len(causes)
            if forgets := bool(reads) and inference.lacks_outcomes(gadget.outcomes):
                causes.append(f"gadget {gadget.name!r} measures more than its outcomes declare")
            if passes and inference.lacks_byproduct(gadget.outcomes, gadget.byproduct):
                causes.append(f"gadget {gadget.name!r} leaves a byproduct that is not declared")
            if len(causes) > so_far:
                claims = inference.claims(None if forgets else gadget.outcomes, None)
                lines += [f"# in gadget {gadget.name}", *file_lines(claims.as_data())]
        return "".join(f"; {cause}" for cause in causes), {"to_paste": lines} if lines else {}


def _split(gadget: Gadget, paulis: dict[int, Pauli]) -> Iterator[dict[int, Pauli]]:
    """For each input block, the parts that are not the identity."""
    first = 0
    for code in gadget.input_codes:
        own = (1 << code.qubits) - 1
        parts = {j: Pauli(p.x >> first & own, p.z >> first & own) for j, p in paulis.items()}
        yield {j: part for j, part in parts.items() if part != Pauli()}
        first += code.qubits
