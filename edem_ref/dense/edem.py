"""Extended detector error models of gadgets and programs, with their ten blocks."""

from collections.abc import Collection, Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from edem_ref.algebra import gf2
from edem_ref.algebra.affine import AffineMap
from edem_ref.algebra.gf2 import Bits
from edem_ref.algebra.pauli import labels
from edem_ref.circuits.operations import Fault, StabilizerCircuit
from edem_ref.dense.contraction import composite_edem, with_identities
from edem_ref.dense.fault_effects import with_gauge_faults
from edem_ref.dense.frames import framed_edem, known_error_map, with_rows_of
from edem_ref.dense.gadget_maps import compressed_edem, gadget_edem, with_blocks_of
from edem_ref.dense.size import require_dense_fit
from edem_ref.errors import ClaimError
from edem_ref.gadgets.code import Code
from edem_ref.gadgets.frames import reads_syndromes
from edem_ref.gadgets.gadget import Gadget
from edem_ref.programs.program import Program, as_program
from edem_ref.programs.refusals import require_composable
from edem_ref.programs.unrolling import Unrolled, unroll

BLOCK_NAMES = ("D_F", "D_B", "D_V", "O_F", "O_B", "V_F", "V_B", "V_V", "B_F", "B_B")
FRAME_BLOCK_NAMES = ("O_V", "O_L", "O_C", "L_F", "L_B", "L_V", "L_L", "L_C")

# Where frames are followed. If none arises inside a program, those that enter it are enough.
Frames = Literal["nowhere", "at the ports", "on every wire"]


class _Block:
    """The block from the ports of one letter to those of another, named like `D_F`."""

    def __set_name__(self, owner: type, name: str) -> None:
        self.rows, self.columns = name.split("_")

    def __get__(self, edem: "Edem | None", owner: type) -> Bits:
        if edem is None:
            raise AttributeError("a block belongs to one EDEM")
        return edem.between(self.rows, self.columns)


def _ports(ports: Collection[Hashable], letters: str) -> list[Hashable]:
    """For each letter in turn, the free port of that name or the port of each block."""
    found: list[Hashable] = []
    for letter in letters:
        found += [letter] if letter in ports else []
        found += sorted(port for port in ports if isinstance(port, tuple) and port[0] == letter)
    return found


@dataclass(frozen=True, eq=False, repr=False)
class Edem:
    """The linear map of eq:edem-blocks, and the probability of each fault.

        Δd     = D_F f + D_B b + D_V Δv
        Δo     = O_F f + O_B b + O_V Δv + O_L Δl + O_C Δc
        Δv_out = V_F f + V_B b + V_V Δv
        b_out  = B_F f + B_B b
        Δl_out = L_F f + L_B b + L_V Δv + L_L Δl + L_C Δc

    `b` and `Δv` list the code blocks in port order. For each block, `b` is (s, l) if the model
    is `compressed`, and otherwise the error's label (x, z). Success bits are rows of Δd.

    The paper has the ten `blocks`. The `frame_blocks` say how the Pauli frames correct the logical
    outcomes: `Δl` flips the logical X and then Z bits of each block's frame, and `Δc` flips the
    condition of each conditional Pauli.

    Random logical outcomes keep their rows, which depend on the choice of a representative;
    `deterministic` marks the others. Faults with one number in `channels`, other than -1, are
    the disjoint cases of one approximated channel.
    """

    map: AffineMap
    priors: NDArray[np.float64]
    channels: NDArray[np.int64]
    deterministic: NDArray[np.bool_]
    compressed: bool

    D_F, D_B, D_V = _Block(), _Block(), _Block()
    O_F, O_B = _Block(), _Block()
    V_F, V_B, V_V = _Block(), _Block(), _Block()
    B_F, B_B = _Block(), _Block()
    O_V, O_L, O_C = _Block(), _Block(), _Block()
    L_F, L_B, L_V, L_L, L_C = _Block(), _Block(), _Block(), _Block(), _Block()

    def between(self, rows: str, columns: str) -> Bits:
        """The blocks from the ports of some letters to those of others, as one matrix."""
        return self.map.matrix(_ports(self.map.outputs, rows), _ports(self.map.inputs, columns))

    @property
    def frame_blocks(self) -> dict[str, Bits]:
        return {name: getattr(self, name) for name in FRAME_BLOCK_NAMES}

    @property
    def blocks(self) -> dict[str, Bits]:
        return {name: getattr(self, name) for name in BLOCK_NAMES}

    def __repr__(self) -> str:
        shapes = ", ".join(f"{name} {b.shape[0]}x{b.shape[1]}" for name, b in self.blocks.items())
        return f"<Edem: {shapes}>"


def edem(
    target: Gadget | Program, *, compressed: bool = True, approximate_disjoint_errors: bool = False
) -> Edem:
    """The EDEM of a gadget, or of a program as the contraction of those of its calls.

    The contracts are taken as they are declared; `verify` says whether they are correct.

    >>> from edem_ref import Code, Gadget, Port
    >>> block = [Port(Code(2, ["ZZ"]), [0, 1])]
    >>> check = Gadget("check", "X_ERROR(0.1) 0\\nMZZ(0.2) 0 1", inputs=block, outputs=block,
    ...                detectors=["m0 + v0.0"], syndromes=[["m0"]])
    >>> model = edem(check)
    >>> model.D_F.tolist(), model.D_V.tolist(), model.priors.tolist()
    ([[1, 1]], [[1]], [0.1, 0.2])
    """
    program = as_program(target)
    require_composable(program, approximate_disjoint_errors)
    if not program.framed:
        return contracted_edem(program, "at the ports", compressed)
    framed = contracted_edem(program, "on every wire", compressed)
    if not program.rows.chosen:
        return framed
    chosen = np.isin(np.arange(program.num_outcomes), program.rows.chosen)
    rows = contracted_edem(program.rows.resolved, "at the ports", compressed)
    deterministic = np.where(chosen, rows.deterministic, framed.deterministic)
    return replace(
        framed, map=with_rows_of(framed.map, rows.map, chosen), deterministic=deterministic
    )


def contracted_edem(program: Program, frames: Frames, compressed: bool) -> Edem:
    """⟦EDEM[𝔊]⟧, for a program that is composable."""
    require_dense_fit(program)
    syndromes = all(map(reads_syndromes, (program.source or program).gadget_counts))
    program = with_identities(program)
    sites = unroll(program)
    circuits = {gadget: gadget.physical_circuit() for gadget in program.gadget_counts}
    on_wires = frames == "on every wire"
    deterministic = _deterministic(gauge_edem(sites, circuits, on_wires), program.input_codes)
    maps = {g: raw_gadget_edem(g, circuit, on_wires) for g, circuit in circuits.items()}
    raw = whole = composite_edem(sites, maps)
    if compressed:
        maps = {g: compressed_edem(own, g.input_codes, g.output_codes) for g, own in maps.items()}
        whole = composite_edem(sites, maps)
        if not np.array_equal(
            _unique_flips(raw, deterministic), _unique_flips(whole, deterministic)
        ):
            raise ClaimError(
                f"in program {program.name!r}, a stabilizer of the code between two calls flips a "
                "detector or an observable, so compressing the boundary errors would change the "
                "model; verify the gadgets, or pass compressed=False"
            )
    if frames == "at the ports":
        known = known_error_map(raw, program.input_codes, program.output_codes, syndromes)
        whole = with_blocks_of(whole, known)
    return Edem(whole, *fault_probabilities(sites, circuits), deterministic, compressed)


def raw_gadget_edem(gadget: Gadget, circuit: StabilizerCircuit, frames: bool) -> AffineMap:
    return (
        framed_edem(gadget, circuit) if frames else gadget_edem(gadget, circuit, compressed=False)
    )


def _unique_flips(model: AffineMap, deterministic: NDArray[np.bool_]) -> Bits:
    """The rows that no choice of a representative may change (rem:rfe-representatives)."""
    return np.vstack([model.matrix(["D"], ["F"]), model.matrix(["O"], ["F"])[deterministic]])


def _deterministic(gauge: AffineMap, input_codes: Sequence[Code]) -> NDArray[np.bool_]:
    # An outcome that reads the input state is flipped by an operator that preserves the code.
    from_input = gauge.matrix(["O"], _ports(gauge.inputs, "B"))
    preserving = gf2.direct_sum(map(_normalizer, input_codes))
    random = np.hstack([gauge.matrix(["O"], ["F"]), gf2.product(from_input, preserving)])
    return np.asarray(~random.any(axis=1))


def _normalizer(code: Code) -> Bits:
    return np.vstack([labels(code.stabilizers, code.qubits), code.logical_labels]).T


def gauge_edem(
    program: Unrolled, circuits: Mapping[Gadget, StabilizerCircuit], frames: bool = False
) -> AffineMap:
    """The raw EDEM whose faults are the gauge faults of `with_gauge_faults`, call by call."""
    maps = {g: raw_gadget_edem(g, with_gauge_faults(c), frames) for g, c in circuits.items()}
    return composite_edem(program, maps)


def fault_probabilities(
    program: Unrolled, circuits: Mapping[Gadget, StabilizerCircuit]
) -> tuple[NDArray[np.float64], NDArray[np.int64]]:
    """The priors and the channels of the disjoint union of the calls' faults."""
    faults: dict[Gadget, Sequence[Fault]] = {g: circuit.faults for g, circuit in circuits.items()}
    priors: list[float] = []
    channels: list[int] = []
    for site in program.sites:
        first = len(priors)
        priors += [fault.probability for fault in faults[site.gadget]]
        channels += [-1 if f.channel is None else first + f.channel for f in faults[site.gadget]]
    return np.array(priors, dtype=np.float64), np.array(channels, dtype=np.int64)
