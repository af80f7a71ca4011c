"""What a realization does to its logical qubits: an action, an outcome map and a byproduct.

The realization has flows, whose signs are parities of its outcomes. A sign that the logical
outcomes give is part of the action, and so is a constant. A byproduct supplies every other sign of
a Pauli on the output. What is measured and is no logical outcome, the action forgets.
"""

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import Any, NamedTuple

from edem_ref import limits
from edem_ref.circuits.instructions import Circuit
from edem_ref.circuits.locality import nearest_checks
from edem_ref.circuits.simulation import BoundaryConstraint, Simulation
from edem_ref.circuits.stim_text import circuit_text
from edem_ref.core.operation import Byproduct
from edem_ref.core.parity import Parity
from edem_ref.core.pauli import Pauli
from edem_ref.core.span import Span, set_bits, total
from edem_ref.gadgets.code import Code
from edem_ref.gadgets.logical_channel import LogicalChannel, vector_of_pauli
from edem_ref.gadgets.sandwich import Sandwich
from edem_ref.gadgets.synthesis import correcting_paulis, synthesise


class Claims(NamedTuple):
    """The fields of a gadget that say what it does."""

    action: Circuit
    outcomes: tuple[Parity, ...]
    byproduct: Byproduct

    def as_data(self) -> dict[str, Any]:
        """As a library file has them."""
        return {
            "action": circuit_text(self.action).strip(),
            "outcomes": [*map(str, self.outcomes)],
            "byproduct": {str(pauli): str(parity) for pauli, parity in self.byproduct},
        }


def require_derivable(name: str, codes: Sequence[Code], advice: str = "") -> None:
    """Refuse a gadget whose action is too large to derive, by the codes of its ports."""
    logical = sum(code.num_logical for code in codes)
    limits.DERIVED_QUBITS.check(logical, f"the ports of {name!r} have", advice)


def infer_claims(
    sandwich: Sandwich, outcomes: Sequence[Parity] | None = None, byproduct: Byproduct | None = None
) -> Claims:
    """Claims that are true of the realization. The gadget's own claims are not looked at.

    Without `outcomes`, there is one for each generator of what the realization measures. With a
    `byproduct`, the action is what is left when just that is undone.

    >>> from edem_ref import Code, Gadget, Port
    >>> here, there = [Port(Code(1), [0])], [Port(Code(1), [1])]
    >>> move = Gadget("move", "RX 1\\nCX 1 0\\nM 0\\nH 1", inputs=here, outputs=there)
    >>> infer_claims(Sandwich(move)).as_data()
    {'action': 'H 0', 'outcomes': [], 'byproduct': {'Z0': 'm0'}}
    """
    return Inference(sandwich).claims(outcomes, byproduct)


class Inference:
    """The flows of a realization on zero input syndromes, with signs in its own outcomes."""

    def __init__(self, sandwich: Sandwich) -> None:
        assert not sandwich.probed  # Nothing measures a Pauli target, so there is no channel.
        self.sandwich, self._bare = sandwich, LogicalChannel(sandwich)
        self._exact_forms = [sandwich.forms[bit] for bit in sandwich.outcomes]
        self._forms = [*map(sandwich.on_zero_syndromes, self._exact_forms)]
        self._coins = [form & ~1 for form in self._forms]
        self._outcomes = Span.numbered(self._coins)

    @cached_property
    def _exact_outcomes(self) -> Span:
        return Span.numbered(form & ~1 for form in self._exact_forms)

    @cached_property
    def _checks(self) -> list[int]:
        return [check for _, check in nearest_checks(self._coins, range(len(self._coins)))]

    def _chosen(self, form: int) -> int | None:
        return self._outcomes.solve(self.sandwich.on_zero_syndromes(form) & ~1)

    def parity(self, form: int) -> Parity | None:
        """A short parity that has this value on zero syndromes, if there is one.

        Among equally short ones, it is the one that has the value on all syndromes.
        """
        if (some := self._chosen(form)) is None:
            return None
        exact = self._exact_outcomes.solve(form & ~1) if some else None
        sums = (self._shortened(chosen) for chosen in (exact, some) if chosen is not None)
        chosen = min(sums, key=int.bit_count)
        return Parity.of(set_bits(chosen), (), (form ^ total(self._forms, chosen)) & 1)

    def _shortened(self, chosen: int) -> int:
        while chosen & chosen - 1:
            shorter = min((chosen ^ check for check in self._checks), key=int.bit_count, default=0)
            if not 0 < shorter.bit_count() < chosen.bit_count():
                break
            chosen = shorter
        return chosen

    def _sign(self, before: Pauli, after: Pauli) -> int:
        form = self._bare.form(BoundaryConstraint(before, after))
        assert form is not None
        return form

    @cached_property
    def measured(self) -> dict[Pauli, Parity]:
        """Generators of the logical Paulis that the realization measures, with their outcomes."""
        paulis = self._bare.measured(self._coins)
        return {pauli: self.parity(self._sign(pauli, Pauli())) or Parity() for pauli in paulis}

    def flows(self) -> Iterator[tuple[Pauli, Pauli, Parity]]:
        """With `measured`, these generate all that holds between the input and the output."""
        highest = {vector_of_pauli(pauli).bit_length() for pauli in self.measured}
        for before, after in self._bare.related(self._coins):
            if vector_of_pauli(before).bit_length() not in highest:
                yield before, after, self.parity(self._sign(before, after)) or Parity()

    def claims(self, outcomes: Sequence[Parity] | None, byproduct: Byproduct | None) -> Claims:
        outcomes = tuple(self.measured.values() if outcomes is None else outcomes)
        byproduct = self.byproduct(outcomes) if byproduct is None else byproduct
        action = synthesise(LogicalChannel(self.sandwich, outcomes, byproduct))
        return Claims(action, outcomes, byproduct)

    def lacks_outcomes(self, outcomes: Sequence[Parity]) -> bool:
        """Whether the realization measures a logical Pauli that these outcomes do not give."""
        known = LogicalChannel(self.sandwich, outcomes).coins
        return len(self._bare.measured(known)) < len(self._bare.measured(self._coins))

    def lacks_byproduct(self, outcomes: Sequence[Parity], byproduct: Byproduct) -> bool:
        """Whether these leave a sign on the output open that the realization's outcomes give."""
        channel = LogicalChannel(self.sandwich, outcomes, byproduct)
        kept, known = (
            Span(vector_of_pauli(after) for _, after in related)
            for related in (channel.related(channel.coins), self._bare.related(self._coins))
        )
        return len(kept) < len(known)

    def byproduct(self, outcomes: Sequence[Parity]) -> Byproduct:
        """The one that leaves an action all that the realization keeps. It has no constants."""
        known = LogicalChannel(self.sandwich, outcomes).coins
        errors = [(after, 0) for _, after in self._bare.related(known)]
        values = [self._sign(pauli, Pauli()) for pauli in self.measured]
        for before, after in self._bare.related(self._coins):
            # A flow holds with any measured Pauli on its input, and we take the shortest sign.
            form = self._sign(before, after)
            for value in values:
                form = min(form, form ^ value, key=lambda f: (self._chosen(f) or 0).bit_count())
            errors.append((after, form & ~1))
        parities = ((pauli, self.parity(form)) for pauli, form in correcting_paulis(errors))
        return _gathered((pauli, Parity(parity.outcomes)) for pauli, parity in parities if parity)

    def byproduct_for(self, action: Simulation, outcomes: Sequence[Parity]) -> Byproduct | None:
        """The byproduct with which the realization is this action, if there is one."""
        channel, errors = LogicalChannel(self.sandwich, outcomes), []
        for claim in action.constraints:
            if (form := channel.form(claim)) is None or self._chosen(form) is None:
                return None
            errors.append((claim.after, form))
        paulis = correcting_paulis(errors)
        byproduct = _gathered((pauli, self.parity(form) or Parity()) for pauli, form in paulis)
        channel = LogicalChannel(self.sandwich, outcomes, byproduct)
        if any(channel.residue(claim) for claim in action.constraints):
            return None
        return byproduct if all(map(action.holds, channel.constraints())) else None


def _gathered(pairs: Iterable[tuple[Pauli, Parity]]) -> Byproduct:
    """With one Pauli for each parity that is not zero, in the order of the qubits."""
    products: dict[Parity, Pauli] = {}
    for pauli, parity in sorted(pairs, key=lambda pair: vector_of_pauli(pair[0])):
        if parity != Parity():
            products[parity] = products.get(parity, Pauli()).times(pauli)[0].unsigned
    return tuple((pauli, parity) for parity, pauli in products.items())
