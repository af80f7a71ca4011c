"""What a realization does to its logical qubits, in the runs whose input syndromes are zero."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property

from edem_ref.circuits.simulation import BoundaryConstraint
from edem_ref.core.clifford import Clifford
from edem_ref.core.operation import Byproduct
from edem_ref.core.parity import Parity
from edem_ref.core.pauli import Pauli
from edem_ref.core.span import Span, dependencies, set_bits, total
from edem_ref.gadgets.code import Code
from edem_ref.gadgets.sandwich import Sandwich, gauge_paulis, logical_pairs


def vector_of_pauli(pauli: Pauli) -> int:
    """Bit `2q` says if it has an X part on qubit `q`, and bit `2q + 1` if it has a Z part."""
    return int(f"{pauli.x:b}", 4) | int(f"{pauli.z:b}", 4) << 1


def pauli_of_vector(vector: int) -> Pauli:
    return Pauli.from_factors((bit // 2, "XZ"[bit % 2]) for bit in set_bits(vector))


def sums_within(known: Iterable[int], vectors: Iterable[int]) -> list[int]:
    """A basis of the sums of `vectors` that lie in the span of `known`, in reduced form."""
    span = Span(known)
    sums = (span.add(vector, 1 << number) for number, vector in enumerate(vectors))
    return [chosen for chosen in sums if chosen is not None]


def _logical_operators(codes: Sequence[Code]) -> Clifford:
    """The map from a logical Pauli on some blocks to its representative."""
    pairs = list(logical_pairs(codes))
    return Clifford(tuple(x for x, _ in pairs), tuple(z for _, z in pairs))


class LogicalChannel:
    """A sandwich, seen through the logical operators and an outcome map, less a byproduct.

    `on_input` and `on_output` have the `Simulation.uncertainty` of X0, Z0, X1, Z1 and so on, and
    `coins` has that of each logical outcome. The constraints are the sums of these that are zero.
    """

    def __init__(
        self, sandwich: Sandwich, outcomes: Sequence[Parity] = (), byproduct: Byproduct = ()
    ) -> None:
        self.sandwich, self.outcomes = sandwich, outcomes
        self._enter = _logical_operators(sandwich.gadget.input_codes)
        self._leave = _logical_operators(sandwich.gadget.output_codes)
        self.inputs, self.outputs = self._enter.qubits, self._leave.qubits
        self._forms = [*map(sandwich.value, outcomes)]
        self._byproduct = [(pauli, sandwich.value(parity)) for pauli, parity in byproduct]
        self.coins = [sandwich.on_zero_syndromes(form) & ~1 for form in self._forms]

    def _flip(self, after: Pauli) -> int:
        """The form of the sign that the byproduct gives to a Pauli on the output."""
        flip = 0
        for pauli, form in self._byproduct:
            flip ^= 0 if pauli.commutes(after) else form
        return flip

    def uncertainty(self, before: Pauli, after: Pauli) -> int:
        vector = self.sandwich.simulation.uncertainty(self._enter(before), self._leave(after))
        return self.sandwich.on_zero_syndromes(vector ^ self._flip(after) & ~1)

    @cached_property
    def on_input(self) -> list[int]:
        paulis = (pauli_of_vector(1 << bit) for bit in range(2 * self.inputs))
        return [self.uncertainty(pauli, Pauli()) for pauli in paulis]

    @cached_property
    def on_output(self) -> list[int]:
        paulis = (pauli_of_vector(1 << bit) for bit in range(2 * self.outputs))
        return [self.uncertainty(Pauli(), pauli) for pauli in paulis]

    def form(self, claim: BoundaryConstraint) -> int | None:
        """The form by which a claim is off on any input syndromes, or None if there is none."""
        form = self.sandwich.simulation.form(self._enter(claim.before), self._leave(claim.after))
        if form is None:
            return None
        return form ^ self._flip(claim.after) ^ total(self._forms, claim.outcomes) ^ claim.constant

    def residue(self, claim: BoundaryConstraint) -> int | None:
        """The form by which a claim is off: zero if it holds, None if the Paulis are unrelated."""
        form = self.form(claim)
        return None if form is None else self.sandwich.on_zero_syndromes(form)

    def signed(self, before: Pauli, after: Pauli, outcomes: Iterable[int]) -> BoundaryConstraint:
        """The constraint with these parts, which must hold with one sign or the other."""
        parts = before, after, frozenset(outcomes)
        constant = self.residue(BoundaryConstraint(*parts))
        assert constant in (0, 1)
        return BoundaryConstraint(*parts, constant)

    def related(self, known: Iterable[int]) -> list[tuple[Pauli, Pauli]]:
        """Generators of the pairs of Paulis, before and after, whose sign these coins decide."""
        sums = sums_within(known, [*self.on_output, *self.on_input])
        split = (divmod(chosen, 1 << 2 * self.outputs) for chosen in sums)
        return [(pauli_of_vector(before), pauli_of_vector(after)) for before, after in split]

    def measured(self, known: Iterable[int]) -> list[Pauli]:
        """Generators of the Paulis on the input whose value these coins decide."""
        return [*map(pauli_of_vector, sums_within(known, self.on_input))]

    def revealed_gauge(self, by_outcomes: bool = True) -> Pauli | None:
        """A Pauli on the input's gauge qubits whose value matters, if there is one.

        All else here takes the gauge qubits to be maximally mixed. It is true of any state of
        theirs, unless they are part of a constraint too. The Pauli is on the realization's qubits.
        Without `by_outcomes`, one that logical outcomes merely measure does not count.
        """
        gadget, simulation = self.sandwich.gadget, self.sandwich.simulation
        if not (paulis := [*gauge_paulis(gadget.input_codes)]):
            return None
        on_zero = self.sandwich.on_zero_syndromes
        vectors = [on_zero(simulation.uncertainty(pauli, Pauli())) for pauli in paulis]
        harmless = Span(() if by_outcomes else sums_within(self.coins, vectors))
        found = sums_within([*self.coins, *self.on_output, *self.on_input], vectors)
        for chosen in (chosen for chosen in found if chosen not in harmless):
            product = pauli_of_vector(total([*map(vector_of_pauli, paulis)], chosen))
            return product.moved(gadget.input_qubits)
        return None

    def constraints(self) -> Iterator[BoundaryConstraint]:
        """Generators of the boundary constraints (def:boundary-constraint)."""
        for chosen in dependencies(self.coins):
            yield self.signed(Pauli(), Pauli(), set_bits(chosen))
        outcomes = Span.numbered(self.coins)
        for before, after in self.related(self.coins):
            chosen = outcomes.solve(self.uncertainty(before, after)) or 0
            yield self.signed(before, after, set_bits(chosen))
