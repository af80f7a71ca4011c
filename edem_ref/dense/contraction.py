"""Map diagrams of programs (def:map-diagram-of-gadget-circuit), and their contraction."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from edem_ref.algebra import gf2
from edem_ref.algebra.affine import AffineMap, PortName
from edem_ref.algebra.diagram import End, MapDiagram, contract
from edem_ref.algebra.span import set_bits
from edem_ref.dense.frames import with_conditions
from edem_ref.dense.gadget_maps import detector_map, outcome_map, raw_fault_effect_map
from edem_ref.gadgets.gadget import Gadget
from edem_ref.programs.conditions import identity_gadget
from edem_ref.programs.network import Call
from edem_ref.programs.program import Program
from edem_ref.programs.unrolling import Unrolled, unroll

# The box that sums logical outcomes into the program's observables.
_OBSERVABLES = "observables"


def map_diagram(program: Unrolled, maps: Mapping[Gadget, AffineMap]) -> MapDiagram:
    """X[𝔊]: box `t` is the map of call `t`, and interface ports are wired along the blocks.

    Maps that have frames are also wired through the conditions of the conditional Paulis.
    """
    boxes = {t: maps[site.gadget] for t, site in enumerate(program.sites)}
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


def _ends(program: Unrolled, side: str) -> dict[int, tuple[int, int]]:
    """For each wire, the call that has it among its inputs or outputs, and the port's number."""
    sites = enumerate(program.sites)
    return {wire: (t, block) for t, s in sites for block, wire in enumerate(getattr(s, side))}


def composite_map(program: Unrolled, maps: Mapping[Gadget, AffineMap]) -> AffineMap:
    """The contraction ⟦X[𝔊]⟧, with the same kinds of ports as the map of one gadget.

    Each free port joins those of all calls in order, except that `O` carries the program's own
    logical outcomes, and `D` has the program's numbers for the detectors. The interface ports are
    numbered as the program lists its blocks.
    """
    whole = contract(_with_observables(map_diagram(program, maps), program))
    inputs = _joined(whole.inputs, _ends(program, "inputs"), program.inputs)
    outputs = _joined(whole.outputs, _ends(program, "outputs"), program.outputs)
    return _renumbered(whole.regrouped(inputs, outputs), program.detector_numbers)


def _renumbered(whole: AffineMap, numbers: list[int]) -> AffineMap:
    """With row `i` of the port `D` moved to `numbers[i]`."""
    if "D" not in whole.outputs or numbers == sorted(numbers):
        return whole
    rows = np.argsort(numbers)
    blocks = {ports: b[rows] if ports[0] == "D" else b for ports, b in whole.blocks.items()}
    constants = {**whole.constants, "D": whole.constant(["D"])[rows]}
    return replace(whole, blocks=blocks, constants=constants)


def _with_observables(diagram: MapDiagram, program: Unrolled) -> MapDiagram:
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


def with_identities(program: Program) -> Program:
    """With an identity call on each block that only calls of no repetitions take.

    Such a block runs straight through the program, and a map diagram has no wire without a box.
    """
    wires = unroll(program)
    blocks = zip(wires.inputs, program.inputs, program.input_codes, strict=True)
    idle = [Call(identity_gadget(c), [name]) for wire, name, c in blocks if wire in wires.outputs]
    return program.replace(calls=[*idle, *program.calls]) if idle else program


def _composite(program: Program, map_of: Callable[[Gadget], AffineMap]) -> AffineMap:
    program = with_identities(program)
    return composite_map(unroll(program), {g: map_of(g) for g in program.gadget_counts})


def composite_detector_map(program: Program) -> AffineMap:
    """DM_G = ⟦DM[𝔊]⟧, which substitutes the virtual syndromes along the wires."""
    return _composite(program, detector_map)


def composite_outcome_map(program: Program) -> AffineMap:
    """OM_G = ⊕ OM_g (eq:composite-outcome-map), followed by the program's observables, if any."""
    return _composite(program, outcome_map)


def composite_fault_effect_map(program: Program) -> AffineMap:
    """RFE_G = ⟦RFE[𝔊]⟧ (eq:rfe-composition)."""
    return _composite(program, raw_fault_effect_map)


def composite_edem(program: Unrolled, edems: Mapping[Gadget, AffineMap]) -> AffineMap:
    """EDEM_G = ⟦EDEM[𝔊]⟧ (thm:edem-composition)."""
    whole = composite_map(program, edems).linear_part
    # A program without calls still has the free ports.
    return replace(whole, inputs={"F": 0, **whole.inputs}, outputs={"D": 0, **whole.outputs})
