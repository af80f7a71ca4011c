"""A realization between the encoders and the unencoders of its codes (def:gadget).

Encoding with a uniformly random syndrome is the same as measuring every generator on half of a
set of Bell pairs. So the sandwich is the realization with each listed generator measured before
and after it, and the logical qubits are reached through the codes' logical operators.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import islice
from typing import TYPE_CHECKING

from edem_ref import limits
from edem_ref.circuits.locality import Regions, require_regions_fit
from edem_ref.circuits.simulation import Simulation
from edem_ref.core.circuits import Feedback, Measure
from edem_ref.core.parity import Parity
from edem_ref.core.pauli import Pauli
from edem_ref.core.span import dependencies, set_bits, total, vector_of
from edem_ref.gadgets.code import Code

if TYPE_CHECKING:
    from edem_ref.gadgets.gadget import Gadget


def generators_on(codes: Sequence[Code], qubits: Sequence[int]) -> Iterator[Pauli]:
    """The generators of some blocks, which take the qubits in their order."""
    rest = iter(qubits)
    for code in codes:
        own = list(islice(rest, code.qubits))
        yield from (generator.moved(own) for generator in code.stabilizers)


def logical_pairs(codes: Sequence[Code]) -> Iterator[tuple[Pauli, Pauli]]:
    """The logical X and Z of some blocks, which lie side by side from qubit 0."""
    first = 0
    for code in codes:
        own = range(first, first + code.qubits)
        yield from ((x.moved(own), z.moved(own)) for x, z in code.logicals)
        first += code.qubits


def gauge_paulis(codes: Sequence[Code]) -> Iterator[Pauli]:
    """X and Z of each gauge qubit of some blocks, which lie side by side from qubit 0."""
    first = 0
    for code in codes:
        own = range(first, first := first + code.qubits)
        yield from (pauli.moved(own) for pair in code.gauge_pairs for pauli in pair)


def generator_numbers(codes: Sequence[Code]) -> list[tuple[int, int]]:
    """The (port, generator) of each of `generators_on`."""
    return [(port, g) for port, code in enumerate(codes) for g in range(len(code.stabilizers))]


def require_few_outcomes(name: str, count: int) -> None:
    """To derive a gadget's action, a sum of earlier outcomes is kept for each outcome."""
    limits.DENSE_BYTES.check(count**2 // 16, f"relating the outcomes of {name!r} needs")


class Sandwich:
    """The simulation of a sandwiched realization.

    Its *bits* are the input syndromes, the realization's outcomes and the output syndromes, at
    the places `before`, `outcomes` and `after`. A *vector* is a sum of bits, held as an integer.
    """

    def __init__(self, gadget: Gadget) -> None:
        for code in (*gadget.input_codes, *gadget.output_codes):
            code.require_valid()
        limits.SIMULATED.check(gadget.realization.size, f"gadget {gadget.name!r} has")
        count = gadget.realization.num_outcomes
        if gadget.declared_contract is None:
            require_regions_fit(count, count, f"the detectors of {gadget.name!r}")
        elif gadget.derived:
            require_few_outcomes(gadget.name, count)
        self.gadget = gadget
        self.input_generators = generator_numbers(gadget.input_codes)
        self.output_generators = generator_numbers(gadget.output_codes)
        self._places = {term: place for place, term in enumerate(self.input_generators)}
        self.realization = bare = gadget.physical_circuit(noisy=False)
        first = len(self.input_generators)
        last = first + bare.num_outcomes
        self.before, self.outcomes = range(first), range(first, last)
        self.after = range(last, last + len(self.output_generators))
        self.probed = bare.probed
        self._inside = range(first, first + len(bare.operations) + 1)
        self.circuit = bare.with_operations(
            [
                *map(Measure, generators_on(gadget.input_codes, bare.inputs), self.before),
                *(
                    replace(op, outcome=first + op.outcome)
                    if isinstance(op, Measure | Feedback)
                    else op
                    for op in bare.operations
                ),
                *map(Measure, generators_on(gadget.output_codes, bare.outputs), self.after),
            ]
        )
        self.simulation = Simulation(self.circuit)
        self.forms = self.simulation.forms
        self.coins = [form & ~1 for form in self.forms]
        # The input syndromes come first, so the independent ones are themselves the first coins.
        self._syndrome_coins = max((f.bit_length() for f in self.coins[:first]), default=0)

    @cached_property
    def regions(self) -> Regions:
        return Regions(self.circuit, self._inside)

    def vector(self, parity: Parity) -> int:
        """The bits of a parity, without its constant."""
        outcomes = vector_of(parity.outcomes) << self.outcomes.start
        return outcomes | vector_of(self._places[term] for term in parity.syndromes)

    def value(self, parity: Parity) -> int:
        """The form that a parity takes in fault-free runs."""
        return total(self.forms, self.vector(parity)) ^ parity.constant

    def parity(self, vector: int, constant: int | None = None) -> Parity:
        """The terms of a vector, less its output syndromes.

        By default the constant is the one with which a deterministic vector is zero.
        """
        bits = list(set_bits(vector))
        return Parity.of(
            (bit - self.outcomes.start for bit in bits if bit in self.outcomes),
            (self.input_generators[bit] for bit in bits if bit in self.before),
            total(self.forms, bits) & 1 if constant is None else constant,
        )

    def on_zero_syndromes(self, form: int) -> int:
        """A form, or an `uncertainty`, in the runs whose input syndromes are all zero."""
        return form >> self._syndrome_coins << self._syndrome_coins | form & 1

    @cached_property
    def presentation_relations(self) -> list[int]:
        """The sums of input syndromes that are zero because the list is overcomplete."""
        return dependencies(self.coins[: len(self.before)])

    @cached_property
    def deterministic_outcomes(self) -> list[int]:
        """The sums of logical outcomes that the input syndromes decide, with those syndromes."""
        measured = [p for k, p in enumerate(self.gadget.outcomes) if k not in self.probed]
        vectors = [*(1 << bit for bit in self.before), *map(self.vector, measured)]
        sums = dependencies(total(self.coins, vector) for vector in vectors)
        return [total(vectors, chosen) for chosen in sums if chosen >> len(self.before)]

    def describe_output(self, bit: int) -> str:
        """One of `after`, with its generator on the realization's own qubits."""
        port, number = self.output_generators[bit - self.after.start]
        block = self.gadget.outputs[port]
        pauli = block.code.stabilizers[number].moved(block.qubits)
        return f"generator {number} of output port {port} ({pauli})"
