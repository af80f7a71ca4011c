"""The noise presets, which turn layers of operations into noisy instructions."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Real

from edem_ref.arguments import require_choice
from edem_ref.circuits.instructions import MEASUREMENTS, Instruction
from edem_ref.errors import InputError

PRESETS = ("depolarizing", "xz", "xyz", "joint")

Channels = tuple[tuple[str, float], ...]


@dataclass(frozen=True)
class NoiseModel:
    """The channels after each kind of gate, those on a waiting qubit, and the readout flip."""

    after: Mapping[str, Channels]
    idle: Channels = ()
    readout: tuple[float, ...] = ()

    def layer(
        self, gates: Mapping[str, Sequence[int]], present: Sequence[int]
    ) -> list[Instruction]:
        """One time step, in which the qubits of `present` that no gate touches wait."""
        items = []
        for name, qubits in gates.items():
            if name in MEASUREMENTS:
                items.append(Instruction(name, tuple(qubits), self.readout))
            else:
                items += [Instruction(name, tuple(qubits)), *_applied(self.after[name], qubits)]
        if self.idle:
            items += _applied(self.idle, sorted(set(present).difference(*gates.values())))
        return [*(item for item in items if item.targets), Instruction("TICK")]


def _applied(channels: Channels, qubits: Sequence[int]) -> list[Instruction]:
    return [Instruction(name, tuple(qubits), (p,)) for name, p in channels]


def noise_model(preset: str, p: float) -> NoiseModel:
    """A preset at strength `p`. All but "depolarizing" are those of tab:edem-correctness.

    >>> noise_model("xz", 0.01).after["CX"]
    (('X_ERROR', 0.01), ('Z_ERROR', 0.01))
    """
    require_choice("noise", preset, PRESETS)
    # Past 3/4, no independent faults make up one-qubit depolarizing noise.
    largest = 0.75 if preset == "depolarizing" else 1
    if not isinstance(p, Real) or not 0 <= float(p) <= largest:
        raise InputError(f"for {preset} noise, p is a number from 0 to {largest}, not {p!r}")
    p = float(p)
    if preset == "depolarizing":
        one: Channels = (("DEPOLARIZE1", p),)
        flips = {"R": (("X_ERROR", p),), "RX": (("Z_ERROR", p),)}
        return NoiseModel({**flips, "H": one, "CX": (("DEPOLARIZE2", p),)}, one, (p,))
    if preset == "joint":
        after = dict.fromkeys(("R", "RX", "H"), _all_patterns(p, 1))
        return NoiseModel(after | {"CX": _all_patterns(p, 2)}, readout=(p,))
    each = tuple((f"{letter}_ERROR", p) for letter in preset.upper())
    return NoiseModel(dict.fromkeys(("R", "RX", "H", "CX"), each))


def _all_patterns(p: float, qubits: int) -> Channels:
    """The one channel that equals all non-identity Paulis, independent at `p / (4^n - 1)` each.

    This inverts `depolarizing_fault_probability`.
    """
    paulis = 4**qubits
    lost = abs(math.expm1(paulis / 2 * math.log1p(-2 * p / (paulis - 1))))
    return ((f"DEPOLARIZE{qubits}", lost * (paulis - 1) / paulis),)
