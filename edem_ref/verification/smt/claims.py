"""What a gadget claims, and what the dense level computes for it, as queries.

The unknowns are named as in a library file: `m3` is an outcome and `v1.2` the syndrome of an input
generator. `w1.2` is that of an output generator, `o0` a logical outcome, `f7` a fault, and `e4` a
bit of the label (x, z) of the input error, taken over all input qubits.
"""

from collections.abc import Sequence
from functools import partial
from math import inf

import numpy as np

from edem_ref.algebra.affine import AffineMap
from edem_ref.algebra.span import Span
from edem_ref.circuits.operations import StabilizerCircuit
from edem_ref.gadgets.code import Code
from edem_ref.gadgets.gadget import Gadget
from edem_ref.gadgets.parity import Parity
from edem_ref.verification.smt.queries import Query, added, applied, sum_of
from edem_ref.verification.smt.runs import Form, Runs, Unknowns

Syndromes = Sequence[Sequence[Form]]


def value_of(parity: Parity, outcomes: Sequence[Form], syndromes: Syndromes = ()) -> Form:
    terms = [outcomes[m] for m in parity.outcomes] + [syndromes[p][g] for p, g in parity.syndromes]
    return sum_of(terms) ^ parity.constant


def _syndromes(unknowns: Unknowns, letter: str, codes: Sequence[Code]) -> Syndromes:
    return [unknowns.new(f"{letter}{p}.", len(code.stabilizers)) for p, code in enumerate(codes)]


def _measure_generators(runs: Runs, codes: Sequence[Code], syndromes: Syndromes) -> None:
    first = 0
    for code, outcomes in zip(codes, syndromes, strict=True):
        runs.measure_each(code.stabilizers, first, outcomes)
        first += code.qubits


def by_block(label: Sequence[Form], codes: Sequence[Code]) -> list[list[Form]]:
    """The label (x, z) of each block, from that of all blocks."""
    half, starts = len(label) // 2, np.cumsum([0, *(code.qubits for code in codes)])
    return [
        [*label[start : start + code.qubits], *label[half + start : half + start + code.qubits]]
        for start, code in zip(starts, codes, strict=False)
    ]


class SandwichedRuns:
    """The runs of a realization between measurements of all its generators (def:gadget)."""

    def __init__(self, gadget: Gadget, deadline: float = inf) -> None:
        self.gadget, self.deadline = gadget, deadline
        self.circuit = gadget.physical_circuit()
        self.unknowns = unknowns = Unknowns()
        self.v = _syndromes(unknowns, "v", gadget.input_codes)
        self.o = unknowns.new("o", gadget.num_outcomes)
        self._logical = (1 << len(unknowns.names)) - 1
        self.m = unknowns.new("m", self.circuit.num_outcomes)
        self.w = _syndromes(unknowns, "w", gadget.output_codes)
        # A logical outcome with Pauli targets is not a parity of the record.
        probed = self.circuit.probed
        self.outcome_map = [
            o ^ value_of(parity, self.m)
            for number, (o, parity) in enumerate(zip(self.o, gadget.outcomes, strict=True))
            if number not in probed
        ]
        self.attainable = self._equations()

    def _equations(self, faults: Sequence[Form] = (), error: Sequence[Form] = ()) -> list[Form]:
        runs = Runs(len(self.circuit.inputs), deadline=self.deadline)
        _measure_generators(runs, self.gadget.input_codes, self.v)
        if error:
            runs.flip_each(error)
        runs.run(self.circuit, self.m, faults)
        _measure_generators(runs, self.gadget.output_codes, self.w)
        return runs.equations

    def _declared(self, v: Syndromes) -> tuple[dict[str, Form], dict[str, Form]]:
        """The checks and the output relations, when the input virtual syndromes are `v`."""
        contract, value = self.gadget.contract, partial(value_of, outcomes=self.m, syndromes=v)
        checks = {
            f"{kind} {number} ({parity})": value(parity)
            for kind, parities in (("detector", contract.detectors), ("success", contract.success))
            for number, parity in enumerate(parities)
        }
        relations = {
            f"syndrome {g} of output port {p} ({parity})": value(parity) ^ self.w[p][g]
            for p, parities in enumerate(contract.syndromes)
            for g, parity in enumerate(parities)
        }
        return checks, relations

    def _granted(self) -> list[Form]:
        """The relations of the presentations, and the deterministic logical outcomes.

        They are found by elimination, but `correctness` has the solver confirm each.
        """
        span = Span()
        sums = (span.add(f & ~self._logical, tag=f) for f in self.attainable + self.outcome_map)
        outputs = Runs(len(self.circuit.outputs), deadline=self.deadline)
        _measure_generators(outputs, self.gadget.output_codes, self.w)
        return [form for form in sums if form] + outputs.equations

    def correctness(self) -> Query:
        """Each declared parity is right in every fault-free run (par:profile-correctness)."""
        checks, relations = self._declared(self.v)
        conclusions = {f"{name} is 1": form for name, form in checks.items()}
        conclusions |= {f"{name} is wrong": form for name, form in relations.items()}
        conclusions |= {f"{self.unknowns.text(form)} is 1": form for form in self._granted()}
        return Query(self.unknowns, self.attainable + self.outcome_map, conclusions)

    def rank(self) -> Query:
        """The rank condition: every record that satisfies the declared parities can occur."""
        checks, relations = self._declared(self.v)
        declared = [*checks.values(), *relations.values(), *self._granted(), *self.outcome_map]
        missed = "is 0 in every run, but the declared parities allow it to be 1"
        return Query(
            self.unknowns,
            declared,
            {f"{self.unknowns.text(f)} {missed}": f for f in self.attainable},
        )

    def flips(self, edem: AffineMap, compressed: bool) -> Query:
        """An EDEM gives the value of each declared parity, in every run with any faults.

        The input is in a syndrome sector, and then has any error and any flips `d` of its virtual
        syndromes. An output relation is off by Δv_out plus the syndrome of the output error.
        """
        gadget, unknowns = self.gadget, self.unknowns
        f = unknowns.new("f", len(self.circuit.faults))
        e = unknowns.new("e", 2 * len(self.circuit.inputs))
        d = _syndromes(unknowns, "d", gadget.input_codes)
        given: dict[object, Sequence[Form]] = {"F": f}
        for p, error in enumerate(by_block(e, gadget.input_codes)):
            coordinates = gadget.input_codes[p].presentation_map
            given["B", p], given["V", p] = (
                applied(coordinates, error) if compressed else error,
                d[p],
            )
        predicted = evaluated(edem, given)

        checks, relations = self._declared([added(*pair) for pair in zip(self.v, d, strict=True)])
        offsets = []
        for p, code in enumerate(gadget.output_codes):
            b = predicted["B", p]
            s = b[: len(code.stabilizers)] if compressed else _commutations(code, b)
            offsets += added(predicted["V", p], s)
        values = added([*checks.values(), *relations.values()], [*predicted["D"], *offsets])
        names = (f"the model mispredicts {name}" for name in (*checks, *relations))
        conclusions = dict(zip(names, values, strict=True))
        for form in self._granted():
            flipped = (flip for o, flip in zip(self.o, predicted["O"], strict=True) if form & o)
            conclusions[f"the model mispredicts {self.unknowns.text(form)}"] = form ^ sum_of(
                flipped
            )
        return Query(unknowns, self._equations(f, e) + self.outcome_map, conclusions)


def _commutations(code: Code, error: Sequence[Form]) -> list[Form]:
    x, z = error[: code.qubits], error[code.qubits :]
    return [
        sum_of(x[q] * (letter != "X") ^ z[q] * (letter != "Z") for q, letter in generator.factors)
        for generator in code.stabilizers
    ]


def evaluated(linear: AffineMap, given: dict[object, Sequence[Form]]) -> dict[object, list[Form]]:
    """The linear part of a map, on unknown inputs."""
    result: dict[object, list[Form]] = {port: [0] * size for port, size in linear.outputs.items()}
    for (output, input), block in linear.blocks.items():
        result[output] = added(result[output], applied(block, given[input]))
    return result


def compatibility(circuit: StabilizerCircuit, rfe: AffineMap, deadline: float = inf) -> Query:
    """eq:raw-fault-effect-compatibility, for a map from (F, E) to (M, E) and all its inputs.

    With the faults and the record `m`, the channel is the fault-free one with the record
    `ideal = m + Δm`, followed by the output error `out`. The same Paulis generate both states, so
    the channels are equal if the signs are and the same records can occur.
    """
    unknowns = Unknowns()
    out = unknowns.new("out", 2 * len(circuit.outputs))
    ideal, m = (unknowns.new(name, circuit.num_outcomes) for name in ("ideal", "m"))
    f, e = unknowns.new("f", len(circuit.faults)), unknowns.new("e", 2 * len(circuit.inputs))
    effect = evaluated(rfe, {"F": f, "E": e})

    left, right = (Runs(len(circuit.inputs), entangled=True, deadline=deadline) for _ in range(2))
    left.flip_each(e)
    left.run(circuit, m, f)
    right.run(circuit, ideal)
    right.flip_each(out)
    conclusions = {
        f"the predicted outcome flips break check {number} of the outcomes": gap
        for number, gap in enumerate(added(left.equations, right.equations))
    }
    for (pauli, sign), (same, other) in zip(left.stabilizers(), right.stabilizers(), strict=True):
        assert pauli == same  # No step of a run looks at a sign.
        conclusions[f"the predicted effect has the wrong sign on {pauli}"] = sign ^ other
    return Query(unknowns, added(ideal, m, effect["M"]) + added(out, effect["E"]), conclusions)
