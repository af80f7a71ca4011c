"""Real programs whose calls have arbitrary maps, and the meaning of running them.

The gadgets are empty and serve only to be wired. Each has a code of its own on every wire, and its
maps are made by the `m` of a statement, so they stand for those of any gadget.
"""

from functools import cache
from itertools import combinations

import numpy as np

from edem_ref import Call, Code, Gadget, Port, Program
from edem_ref.core import gf2
from edem_ref.core.affine import AffineMap
from edem_ref.core.edem import Edem
from edem_ref.core.gadget_maps import raw_edem


@cache
def _code(name):
    return Code(1, name=name)


def gadget(name, inputs, outputs):
    """A gadget with one logical outcome, between the codes with these names."""
    ports = ([Port(_code(w), [q]) for q, w in enumerate(wires)] for wires in (inputs, outputs))
    return Gadget(
        name,
        "",
        inputs=next(ports),
        outputs=next(ports),
        outcomes=["0"],
        detectors=[],
        syndromes=[[] for _ in outputs],
    )


def network(*calls):
    """The program of calls given as (input wires, output wires). Loose wires are its boundary."""
    taken, given = ([wire for call in calls for wire in call[side]] for side in (0, 1))
    return Program(
        [Call(gadget(f"g{t}", *call), *map(list, call)) for t, call in enumerate(calls)],
        inputs=[wire for wire in taken if wire not in given],
        outputs=[wire for wire in given if wire not in taken],
    )


def chain(length):
    return network(*(([f"w{t}"], [f"w{t + 1}"]) for t in range(length)))


@cache
def causal_graphs(most=4):
    """A program for each set of wires s → t with s < t, among up to so many calls.

    Each call also has a wire from the program's input and one to its output. The last program has
    all the wires.
    """
    programs = []
    for count in range(1, most + 1):
        pairs = list(combinations(range(count), 2))
        for edges in (e for size in range(len(pairs) + 1) for e in combinations(pairs, size)):
            inputs = [[f"{s}to{t}" for s, t in edges if t == u] + [f"in{u}"] for u in range(count)]
            outputs = [
                [f"out{u}"] + [f"{s}to{t}" for s, t in edges if s == u] for u in range(count)
            ]
            programs.append(network(*zip(inputs, outputs, strict=True)))
    return programs


GRAPHS = "blocks of any size, on all 75 causal graphs of up to four calls"


def spaces(g, side, letters):
    """The space of each port. A capital of `letters` is a free port, and B, V or L one per wire."""
    codes = g.input_codes if side == "inputs" else g.output_codes
    found = {}
    for letter in letters:
        if letter in "BVL":
            found |= {(letter, block): f"{letter}:{code.name}" for block, code in enumerate(codes)}
        else:
            found[letter] = f"{letter}:{g.name}"
    return found


def affine_map(m, name, g, outputs, inputs, constant=False):
    """An arbitrary map of a gadget, between the ports with these letters."""
    # Observables are sums of single outcomes. All share one space, so that they can be added.
    m.split("O", 1)
    rows, columns = (
        {port: "O" if port in ("O", "P") else space for port, space in spaces(g, *side).items()}
        for side in (("outputs", outputs), ("inputs", inputs))
    )
    name = f"{name}:{g.name}"
    return AffineMap(
        {port: m.size(space) for port, space in columns.items()},
        {port: m.size(space) for port, space in rows.items()},
        {(o, i): m(f"{name}:{o}{i}", rows[o], columns[i]) for o in rows for i in columns},
        {o: m.vector(f"{name}:{o}", rows[o]) for o in rows if constant},
    )


def fault_effect_map(m, g):
    return affine_map(m, "RFE", g, "MPB", "FB")


def detector_map(m, g):
    return affine_map(m, "DM", g, "DV", "MV", constant=True)


def outcome_map(m, g):
    return affine_map(m, "OM", g, "O", "MP", constant=True)


def gadget_edem(m, g):
    return raw_edem(fault_effect_map(m, g), detector_map(m, g), outcome_map(m, g))


def ten_blocks(m, g):
    """An EDEM whose blocks are variables themselves, which keeps long products short."""
    whole = affine_map(m, "EDEM", g, "DOBV", "FBV")
    return without(without(whole, "B", "V"), "O", "V")


def edems(m, program):
    return {g: ten_blocks(m, g) for g in program.gadget_counts}


def without(affine, output, input):
    """A map with zero for its blocks between the ports of two letters."""
    kept = {(o, i): b for (o, i), b in affine.blocks.items() if (o[0], i[0]) != (output, input)}
    return AffineMap(affine.inputs, affine.outputs, kept, affine.constants)


def as_edem(affine):
    """With the names `D_F` and so on for its blocks. The probabilities mean nothing."""
    faults = affine.inputs["F"]
    return Edem(affine, np.zeros(faults), np.full(faults, -1), np.ones(0, bool), compressed=False)


def same_maps(first, second):
    """The equations that say that two maps are equal."""
    assert (first.inputs, first.outputs) == (second.inputs, second.outputs)
    outputs, inputs = list(first.outputs), list(first.inputs)
    return [
        (first.matrix(outputs, inputs), second.matrix(outputs, inputs)),
        (first.constant(outputs), second.constant(outputs)),
    ]


def run(calls, maps, free, wires):
    """Evaluate gadget calls one after the other. This is what a map diagram means.

    `free[t]` has the values at the free input ports of call `t`, and `wires[letter, block]` those
    on the open blocks. Returns each call's outputs, and the values on the blocks that are left.
    """
    wires, results = dict(wires), []
    for call, given in zip(calls, free, strict=True):
        box = maps[call.gadget]
        values = {
            i: wires.pop((i[0], call.inputs[i[1]])) if isinstance(i, tuple) else given[i]
            for i in box.inputs
        }
        result = {o: box.constants.get(o, gf2.zeros(size)) for o, size in box.outputs.items()}
        for (o, i), block in box.blocks.items():
            result[o] = result[o] ^ (block @ values[i] % 2)
        wires |= {(o[0], call.outputs[o[1]]): v for o, v in result.items() if isinstance(o, tuple)}
        results.append(result)
    return results, wires


def by_call(vectors, sizes, axis=0):
    """The parts of a joined port."""
    return np.split(vectors, np.cumsum(sizes)[:-1], axis=axis)


def fault_blocks(program, maps, whole, port="D"):
    """At [t][s], the block from the faults of call `s` to a free output port of call `t`."""
    boxes = [maps[call.gadget] for call in program.calls]
    rows = by_call(whole.matrix([port], ["F"]), [box.outputs[port] for box in boxes])
    return [by_call(row, [box.inputs["F"] for box in boxes], axis=1) for row in rows]
