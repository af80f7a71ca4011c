"""Commit and fold (prop:commit-and-fold) on dense blocks, to be read beside the paper.

`Stream` does the same with sparse blocks.
"""

from collections.abc import Sequence
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from edem_ref.core import gf2
from edem_ref.core.edem import Edem
from edem_ref.core.gf2 import Bits
from edem_ref.core.merging import Floats, merge
from edem_ref.core.windows import ConvexCalls
from edem_ref.errors import InputError

Window = ConvexCalls[Any]


class InterfaceData(NamedTuple):
    """The boundary coordinates and the virtual-syndrome flips on some wires, in port order.

    Where there are frames, their flips follow those of all virtual syndromes in `v`.
    """

    b: Bits
    v: Bits


class Flips(NamedTuple):
    detectors: Bits
    outcomes: Bits


def fold(commit: Edem, kappa: Bits, incoming: InterfaceData | None = None) -> InterfaceData:
    """What the correction κ, and the earlier commits, leave on the wires out of a commit window.

    Here and in `offsets`, the earlier commits act through wires alone. What they do to the
    condition of a Pauli in the window adds to that, by the blocks `L_C` and `O_C`.
    """
    b, v = gf2.product(commit.B_F, kappa), gf2.product(commit.between("VL", "F"), kappa)
    if incoming is not None:
        V_B, V_V = commit.between("VL", "B"), commit.between("VL", "VL")
        b = b ^ gf2.product(commit.B_B, incoming.b)
        v = v ^ gf2.product(V_B, incoming.b) ^ gf2.product(V_V, incoming.v)
    return InterfaceData(b, v)


def offsets(window: Edem, incoming: InterfaceData) -> Flips:
    """What closed wires add to a window's detectors and outcomes (eq:window-decoding-problem)."""
    d = gf2.product(window.D_B, incoming.b) ^ gf2.product(window.between("D", "VL"), incoming.v)
    o = gf2.product(window.O_B, incoming.b) ^ gf2.product(window.between("O", "VL"), incoming.v)
    return Flips(d, o)


def detectors_fix_syndromes(commit: Edem) -> bool:
    """ker D_F ⊆ ker V_F: all corrections with the right detectors hand on the same Δv.

    The boundary error is then the only part of the handoff that the decoder chooses.

    >>> import edem_ref
    >>> gadgets = edem_ref.load("surface:3").gadgets
    >>> detectors_fix_syndromes(edem_ref.edem(gadgets["extract"]))
    True
    """
    return gf2.in_row_space(commit.V_F, commit.D_F)


def _positions(sizes: Sequence[int], chosen: Sequence[bool]) -> NDArray[np.intp]:
    """The positions that the chosen ones of some consecutive blocks take up."""
    return np.flatnonzero(np.repeat(np.array(chosen, np.bool_), np.array(sizes, np.int64)))


def _fault_columns(window: Window, calls: Sequence[int]) -> NDArray[np.intp]:
    sizes = [window.whole.sites[t].operation.num_faults for t in window.calls]
    return _positions(sizes, [t in calls for t in window.calls])


class Handoff:
    """The three payloads with which a commit window can tell its `future` of a correction κ.

    Each gives the same flips of the detectors and logical outcomes of the calls `commit.future`.

    >>> import edem_ref
    >>> memory = edem_ref.load("repetition:3").program(rounds=2)
    >>> handoff = Handoff(edem_ref.windows.Window(memory, [0]))
    >>> kappa = gf2.identity(len(handoff.producer.priors))[0]
    >>> handoff.from_faults(kappa).detectors.tolist()
    [1, 0, 0, 0, 0, 0]
    >>> handoff.from_interface_data(fold(handoff.producer, kappa)).detectors.tolist()
    [1, 0, 0, 0, 0, 0]
    """

    def __init__(self, commit: Window, *, compressed: bool = True) -> None:
        self._commit, self._future = commit, commit.other(commit.future)
        self.producer = commit.structure(compressed)
        self.consumer = self._future.structure(compressed)

    def from_faults(self, kappa: Bits) -> Flips:
        """Given the fault vector, the consumer needs the blocks of both sides."""
        commit = self._commit
        both = commit.other(commit.calls + commit.future)
        model = both.structure(self.producer.compressed)
        columns = _fault_columns(both, commit.calls)
        gadgets = [both.whole.sites[t].operation for t in both.calls]
        later = [t in commit.future for t in both.calls]
        d = model.D_F[_positions([g.num_detectors for g in gadgets], later)][:, columns]
        o = model.O_F[_positions([g.num_outcomes for g in gadgets], later)][:, columns]
        return Flips(gf2.product(d, kappa), gf2.product(o, kappa))

    def from_interface_data(self, data: InterfaceData, outcomes: Bits | None = None) -> Flips:
        """Given `fold(producer, κ)`, the consumer needs only its own blocks.

        If one of its Paulis depends on the commit window, it also needs the flips `O_F κ` of that
        window's logical `outcomes`.
        """
        if outcomes is None and self._conditions.any():
            raise InputError(
                "a later Pauli depends on the commit window's logical outcomes", "outcomes"
            )
        given = gf2.zeros(len(self.producer.O_F)) if outcomes is None else outcomes
        return self._consumed(data, given)

    def _consumed(self, data: InterfaceData, outcomes: Bits) -> Flips:
        v, l = np.split(data.v, [len(self.producer.V_F)])
        virtual = np.concatenate([self._rewired("V", v), self._rewired("L", l)])
        d, o = offsets(self.consumer, InterfaceData(self._rewired("B", data.b), virtual))
        return Flips(d, o ^ gf2.product(self.consumer.O_C, gf2.product(self._conditions, outcomes)))

    @property
    def _conditions(self) -> Bits:
        """From the commit window's logical outcomes to the conditions of the future's Paulis."""
        sites, controls = self._commit.whole.sites, self._commit.whole.controls
        own = [(s, k) for s in self._commit.calls for k in range(sites[s].operation.num_outcomes)]
        later = [controls[t].outcomes for t in self._future.calls if t in controls]
        supports = [[j for j, outcome in enumerate(own) if outcome in terms] for terms in later]
        return gf2.from_supports(supports, len(own))

    @property
    def blocks(self) -> Flips:
        """[D_B D_V] [B_F; V_F] (eq:handoff-factorization), and the same for the outcomes."""
        producer = self.producer
        return self._consumed(
            InterfaceData(producer.B_F, producer.between("VL", "F")), producer.O_F
        )

    def detector_delta(self, kappa: Bits) -> Flips:
        """The smallest payload, which is the flips themselves, and serves only this consumer."""
        return Flips(*(gf2.product(block, kappa) for block in self.blocks))

    def _rewired(self, letter: str, rows: Bits) -> Bits:
        """From the producer's output ports to the consumer's input ports, with zero elsewhere."""
        given, widths = self._commit.outputs, self.consumer.map.inputs
        sizes = [self.producer.map.outputs.get((letter, port), 0) for port in range(len(given))]
        on_wire = dict(zip(given, np.split(rows, list(accumulate(sizes))), strict=False))
        parts = [
            on_wire.get(wire, gf2.zeros(widths.get((letter, port), 0), *rows.shape[1:]))
            for port, wire in enumerate(self._future.inputs)
        ]
        return np.concatenate([rows[:0], *parts])


class Mechanisms(NamedTuple):
    """What each mechanism of a window flips, whether it is committed, and what it would hand on."""

    flips: Flips
    priors: Floats
    committed: NDArray[np.bool_]
    handed_on: InterfaceData
    frames: Bits


def window_mechanisms(window: Window, commit: Window, compressed: bool) -> Mechanisms:
    """The closed DEM of an inference window, for a commit window inside it.

    Faults merge only if they agree on detectors, outcomes, commit membership and the interface
    data that leave the commit window.
    """
    if not set(commit.calls) <= set(window.calls):
        raise InputError("the commit window must lie in the inference window")
    conditions = [(s, t) for t in commit.calls for s in commit.controlling(t)]
    for source, target in [wire[:2] for wire in commit.wires()] + conditions:
        if source in window.calls and source not in commit.calls:
            message = f"call {target} cannot be committed before call {source}, which feeds it"
            raise InputError(message)
    W, C = window.structure(compressed), commit.structure(compressed)
    columns = _fault_columns(window, commit.calls)
    leaving = C.between("BVL", "F")
    handed_on = gf2.zeros(len(leaving), len(W.priors))
    handed_on[:, columns] = leaving
    effects = np.vstack([W.D_F, W.O_F, handed_on])
    membership = gf2.zeros(1, len(W.priors))
    membership[0, columns] = effects[:, columns].any(axis=0)
    merged, priors = merge(np.vstack([effects, membership]), W.priors, W.channels)
    d, o, interface, committed = np.split(merged, np.cumsum([*map(len, (W.D_F, W.O_F, leaving))]))
    b, v, l = np.split(interface, np.cumsum([len(C.B_F), len(C.V_F)]))
    return Mechanisms(Flips(d, o), priors, committed[0] == 1, InterfaceData(b, v), l)
