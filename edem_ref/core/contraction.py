"""Map diagrams of programs (def:map-diagram-of-gadget-circuit), and their contraction."""

from collections.abc import Mapping
from dataclasses import replace

from edem_ref.core import gf2
from edem_ref.core.affine import AffineMap, PortName
from edem_ref.core.diagram import End, MapDiagram, contract
from edem_ref.core.frames import with_conditions
from edem_ref.core.span import set_bits
from edem_ref.core.unrolled import Op, Unrolled

# The box that sums logical outcomes into the program's observables.
_OBSERVABLES = "observables"


def map_diagram(program: Unrolled[Op], maps: Mapping[Op, AffineMap]) -> MapDiagram:
    """X[𝔊]: box `t` is the map of call `t`, and interface ports are wired along the blocks.

    Maps that have frames are also wired through the conditions of the conditional Paulis.
    """
    boxes = {t: maps[site.operation] for t, site in enumerate(program.sites)}
    consumers = _ends(program, "inputs")
    wires: dict[End, End] = {}
    for t, site in enumerate(program.sites):
        for port in boxes[t].outputs:
            if isinstance(port, tuple) and site.outputs[port[1]] in consumers:
                consumer, block = consumers[site.outputs[port[1]]]
                wires[t, port] = consumer, (port[0], block)
    diagram = MapDiagram(boxes, wires)
    framed = all(("L", 0) in boxes[t].outputs for t in program.controls)
    return with_conditions(diagram, program) if program.controls and framed else diagram


def _ends(program: Unrolled[Op], side: str) -> dict[int, tuple[int, int]]:
    """For each wire, the call that has it among its inputs or outputs, and the port's number."""
    sites = enumerate(program.sites)
    return {wire: (t, block) for t, s in sites for block, wire in enumerate(getattr(s, side))}


def composite_map(program: Unrolled[Op], maps: Mapping[Op, AffineMap]) -> AffineMap:
    """The contraction ⟦X[𝔊]⟧, with the same kinds of ports as the map of one gadget.

    Of the detector maps, the outcome maps (eq:composite-outcome-map) or the fault-effect maps
    (eq:rfe-composition) of the calls, it is that map of the composite gadget.

    Each free port joins those of all calls in order, except that `O` carries the program's own
    observables. The interface ports are numbered as the program lists its blocks.
    """
    whole = contract(_with_observables(map_diagram(program, maps), program))
    inputs = _joined(whole.inputs, _ends(program, "inputs"), program.inputs)
    outputs = _joined(whole.outputs, _ends(program, "outputs"), program.outputs)
    return whole.regrouped(inputs, outputs)


def _with_observables(diagram: MapDiagram, program: Unrolled[Op]) -> MapDiagram:
    sizes = {t: box.outputs["O"] for t, box in diagram.boxes.items() if "O" in box.outputs}
    if not sizes and program.sites:
        return diagram
    count = program.num_observables
    blocks = {}
    for t, size in sizes.items():
        taps = program.sites[t].taps
        supports = [list(set_bits(taps.get(outcome, 0))) for outcome in range(size)]
        blocks["O", t] = gf2.from_supports(supports, count).T
    constant = gf2.from_supports([list(set_bits(program.constants))], count)[0]
    box = AffineMap(sizes, {"O": count}, blocks, {"O": constant})
    wires = {(t, "O"): (_OBSERVABLES, t) for t in sizes}
    return MapDiagram({**diagram.boxes, _OBSERVABLES: box}, {**diagram.wires, **wires})


def _joined(
    ports: Mapping[End, int], ends: Mapping[int, tuple[int, int]], boundary: tuple[int, ...]
) -> dict[PortName, list[End]]:
    positions = {ends[wire]: position for position, wire in enumerate(boundary)}
    groups: dict[PortName, list[End]] = {}
    for box, port in ports:
        name = (port[0], positions[box, port[1]]) if isinstance(port, tuple) else port
        groups.setdefault(name, []).append((box, port))
    return groups


def composite_edem(program: Unrolled[Op], edems: Mapping[Op, AffineMap]) -> AffineMap:
    """EDEM_G = ⟦EDEM[𝔊]⟧ (thm:edem-composition)."""
    whole = composite_map(program, edems).linear_part
    # A program without calls still has the free ports.
    return replace(whole, inputs={"F": 0, **whole.inputs}, outputs={"D": 0, **whole.outputs})
