"""Extended detector error models of gadgets and programs, with their ten blocks."""

from collections.abc import Collection, Hashable, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from edem_ref.core import gf2
from edem_ref.core.affine import AffineMap
from edem_ref.core.codes import Presentation
from edem_ref.core.contraction import composite_edem
from edem_ref.core.fault_effects import with_gauge_faults
from edem_ref.core.frames import framed_edem, known_error_map
from edem_ref.core.gadget_maps import compressed_edem, gadget_edem, with_blocks_of
from edem_ref.core.gf2 import Bits
from edem_ref.core.operation import Operation, identity
from edem_ref.core.pauli import labels
from edem_ref.core.unrolled import Unrolled
from edem_ref.errors import ClaimError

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


def contracted_map(program: Unrolled[Operation], frames: bool, compressed: bool) -> AffineMap:
    """⟦EDEM[𝔊]⟧. Each distinct operation is analysed once."""
    return composite_edem(program, _edems(program, frames, compressed))


def _edems(
    program: Unrolled[Operation], frames: bool, compressed: bool
) -> dict[Operation, AffineMap]:
    raw = {
        g: framed_edem(g) if frames else gadget_edem(g, compressed=False)
        for g in program.operations
    }
    return _compressed(raw) if compressed else raw


def _compressed(raw: dict[Operation, AffineMap]) -> dict[Operation, AffineMap]:
    return {g: compressed_edem(own, g.input_codes, g.output_codes) for g, own in raw.items()}


def gauge_edem(program: Unrolled[Operation], frames: bool = False) -> AffineMap:
    """The raw EDEM whose faults are the gauge faults of `with_gauge_faults`, call by call."""
    gauged = {g: replace(g, circuit=with_gauge_faults(g.circuit)) for g in program.operations}
    return contracted_map(program.with_operations(gauged), frames, compressed=False)


def contracted_edem(program: Unrolled[Operation], frames: Frames, compressed: bool) -> Edem:
    """With the probabilities of its faults, and with which of its observables are deterministic."""
    program, on_wires = program.without_bare_wires(identity), frames == "on every wire"
    deterministic = _deterministic(gauge_edem(program, on_wires), program.input_codes)
    edems = _edems(program, on_wires, compressed=False)
    raw = whole = composite_edem(program, edems)
    if compressed:
        whole = composite_edem(program, _compressed(edems))
        if (_unique_flips(raw, deterministic) != _unique_flips(whole, deterministic)).any():
            raise ClaimError(
                "a stabilizer of the code between two calls flips a detector or an observable, so "
                "compressing the boundary errors would change the model"
            )
    if frames == "at the ports":
        syndromes = all(g.reads_syndromes for g in program.operations)
        known = known_error_map(raw, program.input_codes, program.output_codes, syndromes)
        whole = with_blocks_of(whole, known)
    return Edem(whole, *fault_probabilities(program), deterministic, compressed)


def _unique_flips(model: AffineMap, deterministic: NDArray[np.bool_]) -> Bits:
    """The rows that no choice of a representative may change (rem:rfe-representatives)."""
    return np.vstack([model.matrix(["D"], ["F"]), model.matrix(["O"], ["F"])[deterministic]])


def _deterministic(gauge: AffineMap, input_codes: Sequence[Presentation]) -> NDArray[np.bool_]:
    # An outcome that reads the input state is flipped by an operator that preserves the code.
    from_input = gauge.matrix(["O"], _ports(gauge.inputs, "B"))
    preserving = gf2.direct_sum(map(_normalizer, input_codes))
    random = np.hstack([gauge.matrix(["O"], ["F"]), gf2.product(from_input, preserving)])
    return np.asarray(~random.any(axis=1))


def _normalizer(code: Presentation) -> Bits:
    return labels([*code.stabilizers, *chain(*code.logicals, *code.gauge_pairs)], code.qubits).T


def fault_probabilities(
    program: Unrolled[Operation],
) -> tuple[NDArray[np.float64], NDArray[np.int64]]:
    """The priors and the channels of the disjoint union of the calls' faults."""
    faults = {g: g.circuit.faults for g in program.operations}
    priors: list[float] = []
    channels: list[int] = []
    for site in program.sites:
        first, own = len(priors), faults[site.operation]
        priors += [fault.probability for fault in own]
        channels += [-1 if fault.channel is None else first + fault.channel for fault in own]
    return np.array(priors, dtype=np.float64), np.array(channels, dtype=np.int64)
