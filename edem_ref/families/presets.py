"""The noise presets: which channels follow each kind of operation, and act on waiting qubits."""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Real

from edem_ref.arguments import require_choice
from edem_ref.circuits.instructions import MEASUREMENTS, PAIRWISE, RESETS, Instruction
from edem_ref.errors import InputError

# The largest p of each. Past 3/4, no independent faults make up one-qubit depolarizing noise.
PRESETS = {"depolarizing": 0.75, "si1000": 0.2, "xz": 1, "xyz": 1, "joint": 1}

Channels = tuple[tuple[str, float], ...]
COLLAPSING = MEASUREMENTS | RESETS


@dataclass(frozen=True)
class NoiseModel:
    """The channels after each kind of operation, and the flip `readout` of each outcome.

    `idle` acts on each qubit that a time step does not touch. Where a step measures or resets
    some qubits, `waiting` acts on all the others.
    """

    one_qubit_gate: Channels
    two_qubit_gate: Channels
    reset: Channels
    reset_to_plus: Channels
    readout: tuple[float, ...] = ()
    one_measured: Channels = ()
    two_measured: Channels = ()
    idle: Channels = ()
    waiting: Channels = ()

    def after(self, name: str, width: int) -> Channels:
        """What follows an operation on `width` qubits."""
        if name in RESETS:
            return self.reset_to_plus if name.endswith("X") else self.reset
        if name in MEASUREMENTS:
            return self.two_measured if width == 2 else self.one_measured
        return self.two_qubit_gate if width == 2 else self.one_qubit_gate

    def end_of_step(
        self, present: Iterable[int], touched: Collection[int], collapsed: Collection[int]
    ) -> list[Instruction]:
        """The noise on those of the qubits that are `present` which had to wait."""
        items = []
        if self.idle:
            items += applied(self.idle, sorted(set(present).difference(touched)))
        if self.waiting and collapsed:
            items += applied(self.waiting, sorted(set(present).difference(collapsed)))
        return items

    def layer(
        self, gates: Mapping[str, Sequence[int]], present: Sequence[int]
    ) -> list[Instruction]:
        """One time step, in which the qubits of `present` that no gate touches wait."""
        items: list[Instruction] = []
        touched: list[int] = []
        collapsed: list[int] = []
        for name, qubits in gates.items():
            if qubits:
                flip = self.readout if name in MEASUREMENTS else ()
                items.append(Instruction(name, tuple(qubits), flip))
                items += applied(self.after(name, 1 + (name in PAIRWISE)), qubits)
                touched += qubits
                collapsed += qubits if name in COLLAPSING else ()
        return [*items, *self.end_of_step(present, touched, collapsed), Instruction("TICK")]


def applied(channels: Channels, qubits: Sequence[int]) -> list[Instruction]:
    return [Instruction(name, tuple(qubits), (p,)) for name, p in channels if qubits]


def noise_model(preset: str | None = None, p: float | None = None) -> NoiseModel:
    """A preset at strength `p`, by default "depolarizing" at 0.001.

    "xz", "xyz" and "joint" are those of tab:edem-correctness. "si1000" is from Gidney, Newman,
    Fowler and Broughton, "A Fault-Tolerant Honeycomb Memory", in its later form: a measurement
    has its result flipped, and not its qubit, and is followed by depolarizing noise.

    >>> noise_model("xz", 0.01).after("CX", 2)
    (('X_ERROR', 0.01), ('Z_ERROR', 0.01))
    """
    preset, p = "depolarizing" if preset is None else preset, 0.001 if p is None else p
    # The literature writes SI1000 in capitals.
    preset = "si1000" if preset == "SI1000" else preset
    require_choice("noise", preset, PRESETS)
    largest = PRESETS[preset]
    if not isinstance(p, Real) or not 0 <= float(p) <= largest:
        raise InputError(f"for {preset} noise, p is a number from 0 to {largest}, not {p!r}")
    p = float(p)
    one, two = (("DEPOLARIZE1", p),), (("DEPOLARIZE2", p),)
    if preset == "depolarizing":
        return NoiseModel(one, two, (("X_ERROR", p),), (("Z_ERROR", p),), (p,), idle=one)
    if preset == "si1000":
        return NoiseModel(
            one_qubit_gate=(("DEPOLARIZE1", p / 10),),
            two_qubit_gate=two,
            reset=(("X_ERROR", 2 * p),),
            reset_to_plus=(("Z_ERROR", 2 * p),),
            readout=(5 * p,),
            one_measured=one,
            two_measured=two,
            idle=(("DEPOLARIZE1", p / 10),),
            waiting=(("DEPOLARIZE1", 2 * p),),
        )
    if preset == "joint":
        each = _all_patterns(p, 1)
        return NoiseModel(each, _all_patterns(p, 2), each, each, readout=(p,))
    each = tuple((f"{letter}_ERROR", p) for letter in preset.upper())
    return NoiseModel(each, each, each, each)


def _all_patterns(p: float, qubits: int) -> Channels:
    """The one channel that equals all non-identity Paulis, independent at `p / (4^n - 1)` each.

    This inverts `depolarizing_fault_probability`.
    """
    paulis = 4**qubits
    lost = abs(math.expm1(paulis / 2 * math.log1p(-2 * p / (paulis - 1))))
    return ((f"DEPOLARIZE{qubits}", lost * (paulis - 1) / paulis),)
