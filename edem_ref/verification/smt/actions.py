"""The action of a gadget, with its byproduct and with frames, as queries.

Both circuits run on halves of Bell pairs. `l0.1` is a bit of the logical frame of an input block,
and `coin0` is the value of any Pauli that a state leaves open.
"""

from collections.abc import Sequence
from functools import partial, reduce
from math import inf
from operator import mul

from edem_ref.core.clifford import Clifford
from edem_ref.core.pauli import Pauli
from edem_ref.gadgets.code import Code
from edem_ref.gadgets.gadget import Gadget
from edem_ref.gadgets.sandwich import gauge_paulis, logical_pairs
from edem_ref.verification.smt.claims import (
    SandwichedRuns,
    eliminated,
    new_frames,
    side_by_side,
    value_of,
)
from edem_ref.verification.smt.queries import Query, added, applied
from edem_ref.verification.smt.runs import Form, Operator, Runs


def _logical_error(codes: Sequence[Code], frames: Sequence[Sequence[Form]]) -> list[Form]:
    """The label (x, z) of the logical Paulis that the frames of some blocks name."""
    blocks = zip(codes, frames, strict=True)
    return side_by_side([applied(code.logical_labels.T, frame) for code, frame in blocks])


class ActionRuns:
    """For a gadget that claims an action. Paulis list the output qubits, then the partners."""

    def __init__(self, gadget: Gadget, deadline: float = inf) -> None:
        action = gadget.logical_circuit()
        assert action is not None
        self.gadget, self._action, self._deadline = gadget, action, deadline
        self.sandwich = SandwichedRuns(gadget, deadline)
        self.unknowns = self.sandwich.unknowns
        (self._coin,) = self.unknowns.new("coin", 1)
        first = len(gadget.output_qubits)
        self._partners = range(first, first + len(gadget.input_qubits))
        # The partners of the gauge qubits come last. The action says nothing about those.
        gauges = [*gauge_paulis(gadget.input_codes)]
        entering = [
            *logical_pairs(gadget.input_codes),
            *zip(gauges[::2], gauges[1::2], strict=True),
        ]
        pairs = [*logical_pairs(gadget.output_codes)]
        pairs += [(self._partner(x), self._partner(z)) for x, z in entering]
        self._encoded = Clifford(tuple(x for x, _ in pairs), tuple(z for _, z in pairs))

    def _partner(self, pauli: Pauli) -> Pauli:
        """A Bell pair carries a Pauli over as its transpose, and the transpose of Y is -Y."""
        return (-pauli if (pauli.x & pauli.z).bit_count() % 2 else pauli).moved(self._partners)

    def _claimed(self, outcomes: Sequence[Form]) -> Runs:
        runs = Runs(len(self._action.inputs), entangled=True, deadline=self._deadline)
        runs.run(self._action, outcomes)
        return runs

    def _value(self, runs: Runs, pauli: Pauli) -> Form:
        places = runs.qubits + runs.references
        outside = (pauli.x | pauli.z) >> len(places)
        if not outside and (value := runs.value(Operator.of(pauli, places))) is not None:
            return value
        return self._coin

    def _follows_action(self, realized: Runs, outcomes: Sequence[Form]) -> dict[str, Form]:
        claimed = self._claimed(outcomes)
        conclusions = {
            f"the logical outcomes break check {number} of the action": form
            for number, form in enumerate(claimed.equations)
        }
        for pauli, sign in claimed.stabilizers():
            value = self._value(realized, self._encoded(pauli))
            conclusions[f"the realization breaks the action's {self._flow(pauli)}"] = value ^ sign
        return conclusions

    def _flow(self, pauli: Pauli) -> str:
        outputs = len(self._action.outputs)
        before = Pauli(pauli.x >> outputs, pauli.z >> outputs)
        return f"flow {before} -> {Pauli(pauli.x % (1 << outputs), pauli.z % (1 << outputs))}"

    def equality(self) -> Query:
        """On zero syndromes and less its byproduct, the realization is the action (def:gadget)."""
        gadget, sandwich = self.gadget, self.sandwich
        realized = sandwich.run()
        for pauli, parity in gadget.byproduct:
            left = Operator.of(self._encoded(pauli), realized.qubits)
            realized.flip(left, value_of(parity, sandwich.m))
        runs = realized.equations + [bit for port in sandwich.v for bit in port]
        outcomes = [value_of(parity, sandwich.m) for parity in gadget.outcomes]
        conclusions = self._follows_action(realized, outcomes)
        # For the converse, `o` is any record of the action. The two halves share no unknown.
        claimed = self._claimed(sandwich.o)
        conclusions |= self._follows_realization(claimed, realized, runs)
        return Query(self.unknowns, runs + claimed.equations, conclusions)

    def _follows_realization(
        self, claimed: Runs, realized: Runs, runs: Sequence[Form]
    ) -> dict[str, Form]:
        """Each equation of the realization in its logical outcomes and logical Paulis alone."""
        sandwich = self.sandwich
        for gauge in gauge_paulis(self.gadget.output_codes):
            realized.keep_commuting(Operator.of(gauge, realized.qubits))
        paulis = [self._decoded(pauli) for pauli, _ in realized.stabilizers()]
        t = self.unknowns.new("t", len(paulis))
        signs = added(t, [self._value(realized, self._encoded(pauli)) for pauli in paulis])
        hidden = sum(sandwich.m) + sum(map(sum, [*sandwich.v, *sandwich.w]))
        conclusions = {}
        for number, form in enumerate(eliminated(hidden, [*runs, *sandwich.outcome_map, *signs])):
            product = reduce(
                mul, (p for p, bit in zip(paulis, t, strict=True) if form & bit), Pauli()
            )
            what = self._flow(product) if product.factors else "check of its outcomes"
            name = f"the action lacks equation {number} of the realization, a {what}"
            conclusions[name] = form & ~sum(t) ^ self._value(claimed, product)
        return conclusions

    def _decoded(self, pauli: Pauli) -> Pauli:
        """A Pauli that commutes with the generators of the codes, without those."""
        x, z = (
            sum(1 << qubit for qubit, other in enumerate(others) if not pauli.commutes(other))
            for others in (self._encoded.zs, self._encoded.xs)
        )
        return Pauli(x, z)

    def frames(self) -> Query:
        """With any syndromes and frames on the input, the frame map makes it the action again."""
        gadget, sandwich = self.gadget, self.sandwich
        frames = new_frames(self.unknowns, "l", gadget.input_codes)
        wires = [[*v, *frame] for v, frame in zip(sandwich.v, frames, strict=True)]
        value = partial(value_of, outcomes=sandwich.m, syndromes=wires)
        realized = sandwich.run(error=_logical_error(gadget.input_codes, frames))
        left = [[*map(value, frame)] for frame in gadget.frame_map.frames]
        realized.flip_each(_logical_error(gadget.output_codes, left))
        conclusions = self._follows_action(realized, [*map(value, gadget.frame_map.outcomes)])
        return Query(self.unknowns, realized.equations, conclusions)
