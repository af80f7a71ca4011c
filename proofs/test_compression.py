"""The compressed half of thm:edem-composition, from two facts that are local to a code or a gadget.

1. A code's section undoes its presentation map up to a stabilizer: σ CPM = 1 + G J, where the
   columns of G are the generators.
2. A gadget hands on its codes: each output generator is the whole effect of some gauge faults and
   some input stabilizers. It is the hypothesis that the paper leaves out.

The general proofs derive the theorem from these, and the others show them of the shipped code.
"""

from itertools import product
from types import SimpleNamespace

import numpy as np
import pytest

from edem_ref import ClaimError, Code, Gadget, Port
from edem_ref.core import gf2
from edem_ref.core.affine import AffineMap
from edem_ref.core.contraction import composite_edem
from edem_ref.core.fault_effects import with_gauge_faults
from edem_ref.core.gadget_maps import compressed_edem, raw_fault_effect_map
from edem_ref.core.operation import Contract, Operation
from edem_ref.programs.unrolling import unroll
from proofs import arbitrary
from proofs.arbitrary import GRAPHS, causal_graphs, edems, same_maps
from proofs.blocks import prove_all
from proofs.enumeration import SHORT, SHORT_TEXTS, stabilizer_groups
from proofs.shipped import SHIPPED, TARGETS, gadgets_of

claim = pytest.mark.claim


def compressed(raw, owner, presentation):
    """`presentation` gives the section and the presentation map of the wire with some name."""
    codes = (owner.input_codes, owner.output_codes)
    return compressed_edem(raw, *([presentation(code.name) for code in side] for side in codes))


def with_input_errors(box, matrices):
    """A map whose boundary errors first pass through these matrices, one for each input."""
    blocks = {
        (o, i): block @ matrices[i[1]] % 2 if i[0] == "B" else block
        for (o, i), block in box.blocks.items()
    }
    return AffineMap(box.inputs, box.outputs, blocks)


@claim(
    "thm:edem-composition",
    kind="general",
    scope=f"contracting compressed EDEMs puts σ CPM on each inner wire of the raw ones; {GRAPHS}",
)
def test_compression_puts_a_round_trip_on_each_wire():
    def statement(m, false, program):
        def presentation(wire):
            ends = f"B:{wire}", f"coordinates:{wire}"
            section, cpm = m(f"σ:{wire}", *ends), m(f"CPM:{wire}", *ends[::-1])
            return SimpleNamespace(section=section, presentation_map=cpm)

        def on_wire(wire):
            found = presentation(wire)
            outer = false or wire in program.inputs
            round_trip = found.section @ found.presentation_map % 2
            return gf2.identity(len(round_trip)) if outer else round_trip

        raw, sites = edems(m, program), unroll(program.lowered)
        small = {g: compressed(box, g, presentation) for g, box in raw.items()}
        changed = {
            g: with_input_errors(box, [on_wire(code.name) for code in g.input_codes])
            for g, box in raw.items()
        }
        whole = compressed(composite_edem(sites, changed), program, presentation)
        return same_maps(composite_edem(sites, small), whole)

    prove_all(statement, causal_graphs())


@claim(
    "thm:edem-composition",
    kind="general",
    scope="given the two local facts, the round trips change a model only by the effect of gauge "
    "faults and input stabilizers, so no deterministic row changes; blocks of any size, on all 11 "
    "causal graphs of up to three calls",
)
def test_the_round_trips_change_only_the_representative():
    def statement(m, false, program):
        def G(wire):
            return m(f"G:{wire}", f"B:{wire}", f"generators:{wire}")

        def J(wire):
            return m(f"J:{wire}", f"generators:{wire}", f"B:{wire}")

        def L(taken, given):
            """The input generators that take part in handing on each output generator."""
            return m(f"L:{taken}:{given}", f"generators:{taken}", f"generators:{given}")

        def gauge_edem(call):
            """By fact 2: the gauge faults that, with G L on the inputs, leave G on the outputs."""
            box, columns = raw[call.gadget], []
            for block, given in enumerate(call.outputs):
                zero = {i: gf2.zeros(n, G(given).shape[1]) for i, n in box.inputs.items()}
                errors = {("B", i): G(w) @ L(w, given) % 2 for i, w in enumerate(call.inputs)}
                entering = np.vstack([*(zero | errors).values()])
                effect = box.matrix(list(box.outputs), list(box.inputs)) @ entering % 2
                zero = {o: gf2.zeros(n, G(given).shape[1]) for o, n in box.outputs.items()}
                left = zero if false else zero | {("B", block): G(given)}
                columns.append(effect ^ np.vstack([*left.values()]))
            wires = {i: n for i, n in box.inputs.items() if i != "F"}
            matrix = np.hstack([*columns, box.matrix(list(box.outputs), list(wires))])
            faults = sum(column.shape[1] for column in columns)
            return AffineMap.from_matrix({"F": faults, **wires}, box.outputs, matrix)

        raw, sites, calls = edems(m, program), unroll(program.lowered), program.calls
        changed = {
            # By fact 1.
            call.gadget: with_input_errors(
                raw[call.gadget],
                [gf2.identity(len(G(w))) ^ (G(w) @ J(w) % 2) for w in call.inputs],
            )
            for call in calls
        }
        faults = [{"F": m.vector(f"f{t}", f"F:g{t}")} for t in range(len(calls))]
        spaces = arbitrary.spaces(program, "inputs", "BV")
        given = {port: m.vector(f"x{port}", space) for port, space in spaces.items()}

        # The witness: from the last call back, the generators that are owed to each wire.
        on_wire = {(letter, program.inputs[block]): x for (letter, block), x in given.items()}
        results, _ = arbitrary.run(calls, changed, faults, on_wire)
        for call, result in zip(calls, results, strict=True):
            on_wire |= {("B", w): result["B", block] for block, w in enumerate(call.outputs)}
        owed = {w: gf2.zeros(len(J(w))) for w in program.outputs}
        for call in reversed(calls):
            for w in call.inputs:
                owed[w] = sum((L(w, u) @ owed[u] for u in call.outputs), J(w) @ on_wire["B", w]) % 2
        gauge = {port: x ^ x for port, x in given.items()}
        gauge |= {("B", block): G(w) @ owed[w] % 2 for block, w in enumerate(program.inputs)}
        gauge["F"] = np.concatenate([owed[w] for call in calls for w in call.outputs])

        given["F"] = np.concatenate([free["F"] for free in faults])
        before, after = (composite_edem(sites, maps)(given) for maps in (raw, changed))
        freedom = composite_edem(sites, {call.gadget: gauge_edem(call) for call in calls})(gauge)
        return [(after[port], before[port] ^ freedom[port]) for port in before]

    prove_all(statement, causal_graphs(3))


def undoes_up_to_a_stabilizer(section, code):
    difference = gf2.product(section, code.presentation_map) ^ gf2.identity(2 * code.qubits)
    return gf2.in_row_space(difference.T, code.generator_labels)


@claim(
    "def:code-profile-map",
    kind="bounded",
    scope="σ CPM changes an error only by a stabilizer: every stabilizer group on up to 3 qubits, "
    "with a minimal and an overcomplete list of generators",
)
@pytest.mark.parametrize("n", [1, 2, 3])
def test_a_section_undoes_the_presentation_map_up_to_a_stabilizer(n):
    for generators in stabilizer_groups(n):
        redundant = [g * generators[0] for g in generators]
        for code in (Code(n, generators), Code(n, [*redundant, *generators])):
            assert undoes_up_to_a_stabilizer(code.section, code)
            # The false variant loses the first coordinate that is used.
            wrong = code.section.copy()
            wrong[:, np.argmax(wrong.any(axis=0))] = 0
            assert not undoes_up_to_a_stabilizer(wrong, code)


def hands_on_its_codes(gadget):
    # Fault effects do not depend on the contract, and the gadget may have none.
    circuit, codes = gadget.physical_circuit(), (gadget.input_codes, gadget.output_codes)
    gauge = raw_fault_effect_map(Operation(with_gauge_faults(circuit), *codes, Contract((), ())))
    taken, given = (
        [("B", block) for block in range(len(p))] for p in (gadget.inputs, gadget.outputs)
    )
    G_in, G_out = (
        gf2.direct_sum(code.generator_labels.T for code in codes)
        for codes in (gadget.input_codes, gadget.output_codes)
    )
    rows = ["M", "P", *given]
    of_stabilizers = gf2.product(gauge.matrix(rows, taken), G_in)
    effects = np.hstack([gauge.matrix(rows, ["F"]), of_stabilizers])
    wanted = np.vstack([gf2.zeros(len(effects) - len(G_out), G_out.shape[1]), G_out])
    return gf2.in_row_space(wanted.T, effects.T)


@claim(
    "rem:rfe-representatives",
    kind="bounded",
    scope="each output generator is the effect of gauge faults and input stabilizers, if the "
    f"gadget has a contract: {SHORT}, between any two of five codes",
)
def test_a_gadget_hands_on_its_codes_if_it_has_a_contract():
    codes = [Code(2, generators) for generators in ([], ["Z_"], ["_X"], ["XX"], ["XX", "ZZ"])]
    verdicts = set()
    for text, taken, given in product(SHORT_TEXTS, codes, codes):
        gadget = Gadget("g", text, inputs=[Port(taken, [0, 1])], outputs=[Port(given, [0, 1])])
        try:
            correct = bool(gadget.contract)
        except ClaimError:
            correct = False
        verdicts.add((correct, hands_on_its_codes(gadget)))
    # A mixture of syndrome sectors has no contract, and its stabilizers still act trivially.
    assert verdicts == {(True, True), (False, True), (False, False)}


@claim(
    "rem:rfe-representatives",
    kind="instance",
    scope=f"the two local facts that compression needs; {SHIPPED}",
)
@pytest.mark.parametrize("target", TARGETS)
def test_the_shipped_gadgets_have_both_facts(target):
    for gadget in gadgets_of(target).values():
        assert hands_on_its_codes(gadget), gadget.name
        for code in gadget.input_codes:
            assert undoes_up_to_a_stabilizer(code.section, code), gadget.name
