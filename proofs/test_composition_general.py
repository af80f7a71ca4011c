"""Contraction, composition and causality: the shipped functions, on blocks of every size."""

from itertools import pairwise, permutations, product

import numpy as np
import pytest

from edem_ref import Call, Program
from edem_ref.core import gf2
from edem_ref.core.affine import AffineMap
from edem_ref.core.contraction import composite_edem, composite_map
from edem_ref.core.diagram import serial
from edem_ref.core.gadget_maps import raw_edem
from edem_ref.programs.unrolling import unroll
from edem_ref.windows import Window
from proofs import arbitrary
from proofs.arbitrary import GRAPHS, causal_graphs, edems, fault_blocks, run, same_maps, without
from proofs.blocks import prove, prove_all

claim = pytest.mark.claim


def contraction_against_run(m, false, program, calls, observables):
    """The contracted map gives what running `calls`, the program written out, gives."""
    maps = {g: arbitrary.affine_map(m, "X", g, "DOBV", "FBV", True) for g in program.gadget_counts}
    faults = [m.vector(f"f{t}", f"F:{call.gadget.name}") for t, call in enumerate(calls)]
    entering = arbitrary.spaces(program, "inputs", "BV")
    given = {port: m.vector(f"x{port}", space) for port, space in entering.items()}
    named = {(letter, program.inputs[block]): x for (letter, block), x in given.items()}
    results, left = run(calls, maps, [{"F": f} for f in faults], named)

    expected = {(letter, program.outputs.index(name)): x for (letter, name), x in left.items()}
    expected["D"] = np.concatenate([result["D"] for result in results])
    expected["O"] = np.concatenate(observables([result["O"] for result in results]))
    if false:
        maps = {g: without(box, "D", "V") for g, box in maps.items()}
    found = composite_map(unroll(program.lowered), maps)(given | {"F": np.concatenate(faults)})
    assert found.keys() == expected.keys()
    return [(found[port], expected[port]) for port in expected]


@claim(
    "def:map-diagram-of-gadget-circuit",
    kind="general",
    scope=f"the contraction gives what running the calls in order gives; {GRAPHS}",
)
def test_the_contraction_runs_the_calls_in_order():
    assert len(causal_graphs()) == 75
    prove_all(
        lambda m, false, program: contraction_against_run(m, false, program, program.calls, list),
        causal_graphs(),
    )


@claim(
    "def:map-diagram-of-gadget-circuit",
    kind="general",
    scope="blocks of any size, for every order of three wires between two calls, and of the "
    "program's own inputs and outputs",
)
def test_wires_follow_the_names_of_the_blocks():
    def statement(m, false, order):
        for parts, wire in enumerate("abc", start=1):
            m.split(f"B:{wire}", parts)
        program = arbitrary.network(("xyz", "abc"), (order, "uvw"))
        places = ["abc".index(wire) for wire in order]
        program = program.replace(
            inputs=["xyz"[i] for i in places], outputs=["uvw"[i] for i in places]
        )
        return contraction_against_run(m, false, program, program.calls, list)

    prove_all(statement, permutations("abc"))


@claim(
    "def:map-diagram-of-gadget-circuit",
    kind="general",
    scope="blocks of any size, for a program with a repeated inner program that exchanges its "
    "blocks, and observables at both depths",
)
def test_repetitions_inner_programs_and_observables_are_wired():
    start, step = arbitrary.gadget("start", "x", "aa"), arbitrary.gadget("step", "a", "a")
    inner = Program(
        [Call(step, ["p"], name="s", repeat=2), Call(step, ["q"])],
        inputs=["p", "q"],
        outputs=["q", "p"],
        observables=["s[*].0", "s[-1].0"],
    )
    program = Program(
        [Call(start, ["x"], ["a", "b"], name="z"), Call(inner, ["a", "b"], name="i", repeat=2)],
        inputs=["x"],
        outputs=["b", "a"],
        observables=["z.0 + i[1].0", "i[*].1"],
    )
    # The second repetition finds the blocks exchanged, and exchanges them back.
    written_out = [program.calls[0], *(Call(step, [block]) for block in "aabbba")]

    def observables(o):
        return [o[0] ^ o[4] ^ o[5], o[2] ^ o[5]]

    prove(lambda m, false: contraction_against_run(m, false, program, written_out, observables))


@claim(
    "def:map-diagram-of-gadget-circuit",
    kind="general",
    scope="leaving out zero terms changes nothing: two maps of any size in series, with every "
    "choice of zero blocks, and with two paths that cancel",
)
def test_zero_terms_may_be_left_out():
    def statement(m, false, kept):
        blocks = [
            m(name, *ends) for name, ends in zip("ABCD", ["wx", "wx", "yw", "yw"], strict=True)
        ]
        blocks += [m.vector("c", "w")]
        A, B, C, D, c = (b if k else b ^ b for b, k in zip(blocks, kept or [1] * 5, strict=True))
        B, D = (B, D) if kept else (A, C)
        x, w, y = (m.size(space) for space in "xwy")
        first = AffineMap({"x": x}, {"u": w, "v": w}, {("u", "x"): A, ("v", "x"): B}, {"u": c})
        second = AffineMap({"u": w, "v": w}, {"y": y}, {("y", "u"): C, ("y", "v"): D})
        matrix = C @ A % 2 if false else (C @ A + D @ B) % 2
        return same_maps(
            serial(first, second), AffineMap.from_matrix({"x": x}, {"y": y}, matrix, C @ c % 2)
        )

    prove_all(statement, [None, *product((0, 1), repeat=5)])


@claim(
    "def:raw-extended-detector-error-model",
    kind="general",
    scope="the raw EDEM gives the change of the detector map and the outcome map under the flips "
    "of the fault-effect map, for blocks of any size",
)
def test_the_raw_edem_is_the_change_that_the_faults_cause():
    def statement(m, false):
        g = arbitrary.gadget("g", "ab", "cd")
        spaces = arbitrary.spaces(g, "inputs", "FBVM") | {"P": "O"}
        rfe, dm, om = (
            make(m, g)
            for make in (arbitrary.fault_effect_map, arbitrary.detector_map, arbitrary.outcome_map)
        )
        ideal = {port: m.vector(f"ideal{port}", space) for port, space in spaces.items()}
        flips = {port: m.vector(f"flip{port}", space) for port, space in spaces.items()}
        effect = rfe(flips)
        faulty = {i: ideal[i] ^ effect[i] for i in ("M", "P")}
        faulty |= {i: ideal[i] ^ flips[i] for i in dm.inputs if i != "M"}
        expected = effect | {o: f(faulty)[o] ^ f(ideal)[o] for f in (dm, om) for o in f.outputs}
        found = raw_edem(rfe, without(dm, "V", "M") if false else dm, om)(flips)
        assert found.keys() == expected.keys() - {"M", "P"}
        return [(found[port], expected[port]) for port in found]

    prove(statement)


@claim("thm:edem-composition", kind="general", scope=f"raw EDEMs, with {GRAPHS}")
def test_the_edem_of_the_composite_is_the_contraction():
    def statement(m, false, program):
        sites, gadgets = unroll(program.lowered), program.gadget_counts
        rfe, dm, om = (
            composite_map(sites, {g: make(m, g) for g in gadgets})
            for make in (arbitrary.fault_effect_map, arbitrary.detector_map, arbitrary.outcome_map)
        )
        own = {g: arbitrary.gadget_edem(m, g) for g in gadgets}
        if false:
            own = {g: without(box, "V", "V") for g, box in own.items()}
        return same_maps(raw_edem(rfe, dm, om), composite_edem(sites, own))

    prove_all(statement, causal_graphs())


def paths(program, s, t):
    """Each directed path from call `s` to call `t`, as its wires (from, port, to, port)."""
    if s == t:
        yield []
    for out, wire in enumerate(program.calls[s].outputs):
        for u, call in enumerate(program.calls):
            if wire in call.inputs:
                yield from (
                    [(s, out, u, call.inputs.index(wire)), *p] for p in paths(program, u, t)
                )


def path_product(boxes, path):
    def wire(port):
        return [("B", port), ("V", port)]

    (s, first, _, _), (_, _, t, last) = path[0], path[-1]
    transfers = [boxes[a[2]].matrix(wire(b[1]), wire(a[3])) for a, b in pairwise(path)]
    return gf2.product(
        boxes[t].matrix(["D"], wire(last)), *transfers[::-1], boxes[s].matrix(wire(first), ["F"])
    )


@claim("path-sum", kind="general", scope=GRAPHS)
def test_each_block_is_the_sum_over_the_paths():
    def statement(m, false, program):
        maps = edems(m, program)
        boxes = [maps[call.gadget] for call in program.calls]
        blocks = fault_blocks(program, maps, composite_edem(unroll(program.lowered), maps))
        for t, s in product(range(len(boxes)), repeat=2):
            total = boxes[t].blocks["D", "F"] if s == t else gf2.zeros(*blocks[t][s].shape)
            for path in filter(None, paths(program, s, t)):
                total = total if false and len(path) > 2 else total ^ path_product(boxes, path)
            yield blocks[t][s], total

    prove_all(statement, causal_graphs())


@claim(
    "cor:causality",
    kind="general",
    scope=f"the contraction is zero from a call to all outside its `Window.future`; {GRAPHS}",
)
def test_a_fault_flips_only_its_causal_future():
    def statement(m, false, program):
        maps = edems(m, program)
        whole = composite_edem(unroll(program.lowered), maps)
        futures = [Window(program, [s]).future for s in range(len(program.calls))]
        for port in "DO":
            for t, row in enumerate(fault_blocks(program, maps, whole, port)):
                # The false variant forgets the last call of each future.
                for s, block in enumerate(row):
                    if s == t:
                        yield block, maps[program.calls[t].gadget].blocks[port, "F"]
                    elif t not in (futures[s][:-1] if false else futures[s]):
                        yield block, gf2.zeros(*block.shape)

    prove_all(statement, causal_graphs())
