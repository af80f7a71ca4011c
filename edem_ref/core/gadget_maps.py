"""The maps that the paper gives to one gadget, with its port names.

Free ports are `F`, `M`, `D` and `O`, and `P` for the Pauli targets of observables. The interface
ports of code block `i` are `("V", i)` for its virtual syndromes and `("B", i)` for its boundary
error, which is the label (x, z) in a raw map and the coordinates (s, l) in a compressed one.
"""

from collections.abc import Sequence

from edem_ref.core import gf2
from edem_ref.core.affine import AffineMap, PortName, port_slices
from edem_ref.core.codes import Presentation
from edem_ref.core.diagram import parallel, serial
from edem_ref.core.fault_effects import reverse_fault_effects
from edem_ref.core.gf2 import Bits
from edem_ref.core.operation import Operation
from edem_ref.core.parity import Parity


def interface(letter: str, sizes: Sequence[int]) -> dict[PortName, int]:
    return {(letter, block): size for block, size in enumerate(sizes)}


def syndrome_ports(codes: Sequence[Presentation]) -> dict[PortName, int]:
    return interface("V", [len(code.stabilizers) for code in codes])


def detector_map(gadget: Operation) -> AffineMap:
    """DM: (M, V) to (D, V) (def:detector-map). Success bits follow the detectors in D."""
    contract = gadget.contract
    parities = [*contract.checks, *(parity for port in contract.syndromes for parity in port)]
    inputs = {"M": gadget.circuit.num_outcomes} | syndrome_ports(gadget.input_codes)
    outputs = {"D": len(contract.checks)} | syndrome_ports(gadget.output_codes)
    return AffineMap.from_matrix(inputs, outputs, *_parity_rows(parities, inputs))


def outcome_map(gadget: Operation) -> AffineMap:
    """OM: (M, P) to O (def:gadget)."""
    measured = {"M": gadget.circuit.num_outcomes}
    matrix, constant = _parity_rows(gadget.outcomes, measured)
    k = gadget.num_outcomes
    blocks = {("O", "M"): matrix, ("O", "P"): gf2.identity(k)}
    return AffineMap(measured | {"P": k}, {"O": k}, blocks, {"O": constant})


def _parity_rows(parities: Sequence[Parity], inputs: dict[PortName, int]) -> tuple[Bits, Bits]:
    place = port_slices(inputs)
    supports = [[*p.outcomes, *(place["V", i].start + g for i, g in p.syndromes)] for p in parities]
    matrix = gf2.from_supports(supports, sum(inputs.values()))
    return matrix, gf2.bits([parity.constant for parity in parities])


def raw_fault_effect_map(gadget: Operation) -> AffineMap:
    """RFE: (F, B) to (M, P, B) (def:raw-fault-effect-map)."""
    whole = reverse_fault_effects(gadget.circuit, gadget.num_outcomes)
    enter, leave = _by_block(gadget.input_codes), _by_block(gadget.output_codes)
    blocks: dict[tuple[PortName, PortName], Bits] = {}
    for free in ("M", "P"):
        blocks[free, "F"] = whole.blocks[free, "F"]
        blocks |= {(free, i): whole.blocks[free, "E"][:, columns] for i, columns in enter.items()}
    for o, rows in leave.items():
        blocks[o, "F"] = whole.blocks["E", "F"][rows]
        blocks |= {(o, i): whole.blocks["E", "E"][rows][:, columns] for i, columns in enter.items()}
    return AffineMap(
        {"F": whole.inputs["F"]} | {port: len(rows) for port, rows in enter.items()},
        {"M": whole.outputs["M"], "P": whole.outputs["P"]}
        | {port: len(rows) for port, rows in leave.items()},
        blocks,
    )


def _by_block(codes: Sequence[Presentation]) -> dict[PortName, list[int]]:
    """Where the label (x, z) of each block stands in the label of the whole boundary."""
    total, first = sum(code.qubits for code in codes), 0
    positions: dict[PortName, list[int]] = {}
    for block, code in enumerate(codes):
        xs = range(first, first + code.qubits)
        positions["B", block] = [*xs, *(total + x for x in xs)]
        first += code.qubits
    return positions


def raw_edem(rfe: AffineMap, dm: AffineMap, om: AffineMap) -> AffineMap:
    """The raw EDEM (def:raw-extended-detector-error-model): ΔDM and ΔOM both read RFE's flips."""
    return serial(rfe, with_blocks_of(dm, om))


def with_blocks_of(first: AffineMap, second: AffineMap) -> AffineMap:
    """The linear map with the ports and blocks of both. If both have a block, the second counts."""
    return AffineMap(
        {**first.inputs, **second.inputs},
        {**first.outputs, **second.outputs},
        {**first.blocks, **second.blocks},
    )


def compressed_edem(
    raw: AffineMap, inputs: Sequence[Presentation], outputs: Sequence[Presentation]
) -> AffineMap:
    """(id ⊕ CPM) ∘ raw ∘ (id ⊕ σ) (eq:edem-compression)."""
    sections = _on_boundary_errors([code.section for code in inputs])
    presentation_maps = _on_boundary_errors([code.presentation_map for code in outputs])
    return serial(serial(sections, raw), presentation_maps)


def _on_boundary_errors(matrices: Sequence[Bits]) -> AffineMap:
    return parallel(
        *(
            AffineMap.from_matrix({("B", block): m.shape[1]}, {("B", block): m.shape[0]}, m)
            for block, m in enumerate(matrices)
        )
    )


def gadget_edem(gadget: Operation, *, compressed: bool) -> AffineMap:
    """The EDEM of one gadget: (F, B, V) to (D, O, B, V)."""
    rfe = raw_fault_effect_map(gadget)
    raw = raw_edem(rfe, detector_map(gadget), outcome_map(gadget))
    return compressed_edem(raw, gadget.input_codes, gadget.output_codes) if compressed else raw
