"""What a gadget claims, and what the dense level computes for it, as queries.

The unknowns are named as in a library file: `m3` is an outcome and `v1.2` the syndrome of an input
generator. `w1.2` is that of an output generator, `o0` a logical outcome, `f7` a fault, and `e4` a
bit of the label (x, z) of the input error, taken over all input qubits. `t5` is the sign of a
generator of the final state, in which each input qubit has a partner that nothing touches.
"""

from collections.abc import Mapping, Sequence
from functools import partial
from itertools import accumulate, chain, pairwise
from math import inf

from edem_ref.core.affine import AffineMap
from edem_ref.core.circuits import StabilizerCircuit
from edem_ref.core.parity import Parity
from edem_ref.core.pauli import Pauli
from edem_ref.core.span import Span
from edem_ref.gadgets.code import Code
from edem_ref.gadgets.gadget import Gadget
from edem_ref.verification.smt.queries import Query, added, applied, sum_of
from edem_ref.verification.smt.runs import Form, Runs, Unknowns, ones

Syndromes = Sequence[Sequence[Form]]


def value_of(parity: Parity, outcomes: Sequence[Form], syndromes: Syndromes = ()) -> Form:
    terms = [outcomes[m] for m in parity.outcomes] + [syndromes[p][g] for p, g in parity.syndromes]
    return sum_of(terms) ^ parity.constant


def _syndromes(unknowns: Unknowns, letter: str, codes: Sequence[Code]) -> Syndromes:
    return [unknowns.new(f"{letter}{p}.", len(code.stabilizers)) for p, code in enumerate(codes)]


def new_frames(unknowns: Unknowns, letter: str, codes: Sequence[Code]) -> Syndromes:
    return [unknowns.new(f"{letter}{p}.", 2 * code.num_logical) for p, code in enumerate(codes)]


def _measure_generators(runs: Runs, codes: Sequence[Code], syndromes: Syndromes) -> None:
    first = 0
    for code, outcomes in zip(codes, syndromes, strict=True):
        runs.measure_each(code.stabilizers, first, outcomes)
        first += code.qubits


def _halves(label: Sequence[Form]) -> tuple[Sequence[Form], Sequence[Form]]:
    half = len(label) // 2
    return label[:half], label[half:]


def _by_block(label: Sequence[Form], codes: Sequence[Code]) -> list[list[Form]]:
    """The label (x, z) of each block, from that of all blocks."""
    x, z = _halves(label)
    bounds = accumulate((code.qubits for code in codes), initial=0)
    return [[*x[start:stop], *z[start:stop]] for start, stop in pairwise(bounds)]


def side_by_side(labels: Sequence[Sequence[Form]]) -> list[Form]:
    """The label (x, z) of all blocks, from that of each."""
    return [bit for side in (0, 1) for label in labels for bit in _halves(label)[side]]


class SandwichedRuns:
    """The runs of a realization between measurements of all its generators (def:gadget)."""

    def __init__(self, gadget: Gadget, deadline: float = inf) -> None:
        self.gadget, self.deadline = gadget, deadline
        self.circuit = gadget.physical_circuit()
        self.unknowns = unknowns = Unknowns()
        self.v = _syndromes(unknowns, "v", gadget.input_codes)
        self.o = unknowns.new("o", gadget.num_outcomes)
        self.m = unknowns.new("m", self.circuit.num_outcomes)
        self.w = _syndromes(unknowns, "w", gadget.output_codes)
        self.outcome_map = [o ^ value_of(p, self.m) for o, p in self._measured(gadget.outcomes)]
        self.attainable = self.run(entangled=False).equations

    def run(
        self, faults: Sequence[Form] = (), error: Sequence[Form] = (), entangled: bool = True
    ) -> Runs:
        """The error strikes the input after its generators are measured."""
        runs = Runs(len(self.circuit.inputs), entangled=entangled, deadline=self.deadline)
        _measure_generators(runs, self.gadget.input_codes, self.v)
        if error:
            runs.flip_each(error)
        runs.run(self.circuit, self.m, faults)
        _measure_generators(runs, self.gadget.output_codes, self.w)
        return runs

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
        hidden = sum(self.m) + sum(map(sum, self.w))
        outputs = Runs(len(self.circuit.outputs), deadline=self.deadline)
        _measure_generators(outputs, self.gadget.output_codes, self.w)
        return eliminated(hidden, self.attainable + self.outcome_map) + outputs.equations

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

    def flips(self, edem: AffineMap, compressed: bool, frames: bool = False) -> Query:
        """An EDEM gives all that faults do to a run, as far as the next gadget can tell.

        The input is in a syndrome sector, and then has any error and any flips `d` of its virtual
        syndromes. Each check has the predicted value, and an output relation is off by Δv_out
        plus the syndrome of the output error. And with the predicted flips and output error
        undone, the logical outcomes and the state satisfy every equation of the fault-free runs.

        With `frames`, the frames of the input have any flips `l` too, the logical outcomes are the
        corrected ones, and the equations also have the frames `n` of the output.
        """
        gadget, unknowns = self.gadget, self.unknowns
        f = unknowns.new("f", len(self.circuit.faults))
        e = unknowns.new("e", 2 * len(self.circuit.inputs))
        d = _syndromes(unknowns, "d", gadget.input_codes)
        l_in = new_frames(unknowns, "l", gadget.input_codes)
        given: dict[object, Sequence[Form]] = {"F": f}
        for p, error in enumerate(_by_block(e, gadget.input_codes)):
            coordinates = gadget.input_codes[p].presentation_map
            given["B", p] = applied(coordinates, error) if compressed else error
            given["V", p], given["L", p] = d[p], l_in[p]
        predicted = evaluated(edem, given)
        errors, conclusions = self._output_errors(predicted, compressed)
        codes = enumerate(gadget.output_codes)
        s = [commutations(code.stabilizers, errors[p]) for p, code in codes]

        v = [added(*pair) for pair in zip(self.v, d, strict=True)]
        checks, relations = self._declared(v)
        offsets = (bit for p, own in enumerate(s) for bit in added(predicted["V", p], own))
        values = added([*checks.values(), *relations.values()], [*predicted["D"], *offsets])
        names = (f"the model mispredicts {name}" for name in (*checks, *relations))
        conclusions |= zip(names, values, strict=True)

        # No step of a run looks at a sign, so all runs end with the same Paulis as generators.
        ideal, faulty = self.run(), self.run(f, e)
        t = unknowns.new("t", len(ideal.generators))
        n = new_frames(unknowns, "n", gadget.output_codes if frames else ())
        paulis = [pauli for pauli, _ in ideal.stabilizers()]
        flips = dict(zip(t, commutations(paulis, side_by_side(errors)), strict=True))
        flips |= zip(self.o, predicted["O"], strict=True)
        flips |= zip(chain(*self.w), chain(*s), strict=True)
        flips |= zip(chain(*n), chain(*(predicted["L", p] for p in range(len(n)))), strict=True)

        def equations(runs: Runs, syndromes: Syndromes, frame: Syndromes) -> list[Form]:
            signs = added(t, [sign for _, sign in runs.stabilizers()])
            wires = [[*a, *b] for a, b in zip(syndromes, frame, strict=True)]
            return (
                runs.equations + signs + (self._corrected(wires, n) if frames else self.outcome_map)
            )

        no_frame = [[0] * len(frame) for frame in l_in]
        for form in eliminated(sum(self.m), equations(ideal, self.v, no_frame)):
            flip = sum_of(flips.get(1 << bit, 0) for bit in ones(form))
            conclusions[f"the model mispredicts {unknowns.text(form)}"] = form ^ flip
        return Query(unknowns, equations(faulty, v, l_in), conclusions)

    def _corrected(self, wires: Syndromes, n: Syndromes) -> list[Form]:
        """`o` and `n` are what the frame map makes of the record and of the bits on the wires."""
        outcomes, frames = self.gadget.frame_map
        pairs = [*self._measured(outcomes), *zip(chain(*n), chain(*frames), strict=True)]
        return [unknown ^ value_of(parity, self.m, wires) for unknown, parity in pairs]

    def _measured(self, outcomes: Sequence[Parity]) -> list[tuple[Form, Parity]]:
        """A logical outcome with Pauli targets is not a parity of the record."""
        probed = self.circuit.probed
        return [(self.o[k], parity) for k, parity in enumerate(outcomes) if k not in probed]

    def _output_errors(
        self, predicted: Mapping[object, list[Form]], compressed: bool
    ) -> tuple[list[list[Form]], dict[str, Form]]:
        """The label of the error on each output, and the claim that it has the coordinates `b`."""
        errors, conclusions = [], {}
        for p, code in enumerate(self.gadget.output_codes):
            b = predicted["B", p]
            errors.append(applied(code.section, b) if compressed else b)
            if compressed:
                seeing = [*code.stabilizers]
                for pairs in (code.logicals, code.gauge_pairs):
                    seeing += [z for _, z in pairs] + [x for x, _ in pairs]
                for bit, gap in enumerate(added(commutations(seeing, errors[p]), b)):
                    conclusions[f"no error on output port {p} has the predicted bit {bit}"] = gap
        return errors, conclusions


def eliminated(hidden: Form, equations: Sequence[Form]) -> list[Form]:
    """Generators of the sums of the equations that have none of the `hidden` unknowns."""
    span = Span()
    return [*filter(None, (span.add(form & hidden, tag=form) for form in equations))]


def commutations(paulis: Sequence[Pauli], error: Sequence[Form]) -> list[Form]:
    """Whether the error (x, z) anticommutes with each Pauli, which may have further qubits."""
    x, z = _halves(error)
    inside = (1 << len(x)) - 1
    return [
        sum_of(x[q] for q in ones(pauli.z & inside)) ^ sum_of(z[q] for q in ones(pauli.x & inside))
        for pauli in paulis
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
