"""How a gadget passes on a Pauli frame, as parities.

A frame is a boundary error that we know. A block with the virtual syndromes `v` and the logical
frame `l` is in its ideal state with the error σ(v, l) applied, where σ is the code's section. The
bits of `l` say which logical X, and then which logical Z, are applied. They ride on the wire after
the virtual syndromes: with r generators, the term `v0.(r + j)` is bit `j` of the frame of port 0.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import islice
from typing import TYPE_CHECKING, Literal, NamedTuple

import numpy as np

from edem_ref.circuits.pullback import pull_back
from edem_ref.core import gf2, symplectic
from edem_ref.core.codes import Presentation
from edem_ref.core.operation import Contract
from edem_ref.core.parity import Parity
from edem_ref.core.pauli import Pauli, labels
from edem_ref.core.span import Span, set_bits, vector_of
from edem_ref.gadgets.code import Code
from edem_ref.gadgets.sandwich import gauge_paulis, generators_on, logical_pairs

if TYPE_CHECKING:
    from edem_ref.gadgets.gadget import Gadget


# Which errors on an input count. The bits for its gauge qubits follow those of the frame.
Errors = Literal["logical", "with signs", "all"]


class FrameMap(NamedTuple):
    """The corrected logical outcomes, and the frame of each output block, from (m, v, l)."""

    outcomes: tuple[Parity, ...]
    frames: tuple[tuple[Parity, ...], ...]


def frame_bits(pauli: Pauli, code: Presentation) -> list[int]:
    """The bits of a block's frame that a Pauli on its logical qubits sets."""
    return list(set_bits(pauli.x | pauli.z << code.num_logical))


def reads_syndromes(gadget: Gadget) -> bool:
    """Whether the signs of the generators count as an error on the gadget's input.

    They do not where nothing is claimed: a piece of a cut circuit carries its observables itself.
    """
    return gadget.action is not None or bool(gadget.byproduct)


def leaves_signs(contract: Contract) -> bool:
    """Whether zero input syndromes can give other output syndromes, going by the contract."""

    def on_zero_syndromes(parity: Parity) -> int:
        return vector_of(parity.outcomes) << 1 | parity.constant

    zero = Span(map(on_zero_syndromes, contract.checks))
    return any(on_zero_syndromes(p) not in zero for port in contract.syndromes for p in port)


def byproduct_bits(gadget: Gadget) -> list[list[Parity]]:
    """For each output block, the byproduct's share of each bit of its frame."""
    blocks, first = [], 0
    for code in gadget.output_codes:
        bits, own = [Parity()] * (2 * code.num_logical), (1 << code.num_logical) - 1
        for pauli, parity in gadget.byproduct:
            for bit in frame_bits(Pauli(pauli.x >> first & own, pauli.z >> first & own), code):
                bits[bit] += parity
        blocks.append(bits)
        first += code.num_logical
    return blocks


def as_byproduct(frames: Iterable[Sequence[Parity]]) -> dict[Pauli, Parity]:
    """The reverse, from the bits of each block's frame. Their terms in the inputs are dropped."""
    byproduct, first = {}, 0
    for bits in frames:
        for bit, parity in enumerate(bits):
            if parity.outcomes or parity.constant:
                side, qubit = divmod(bit, len(bits) // 2)
                when = Parity(parity.outcomes, constant=parity.constant)
                byproduct[Pauli.on("XZ"[side], first + qubit)] = when
        first += len(bits) // 2
    return byproduct


def derive_frame_map(gadget: Gadget, errors: Errors) -> FrameMap:
    """Add to each outcome, and to each bit of the byproduct, the flip that the known error causes.

    A bit of the next frame also takes in the known error itself, as far as that gets through.

    >>> from edem_ref import Code, Gadget, Port
    >>> block = [Port(Code(2, ["ZZ"], [["XX", "Z_"]]), [0, 1])]
    >>> read = Gadget("read", "M 0 1", inputs=block, action="M 0", outcomes=["m1"])
    >>> read.frame_map.outcomes  # v0.0 is the syndrome, and v0.1 the frame's logical X.
    (Parity('m1 + v0.0 + v0.1'),)
    """
    byproduct, pairs = byproduct_bits(gadget), logical_pairs(gadget.output_codes)
    parities = [*gadget.outcomes, *(bit for block in byproduct for bit in block)]
    # A logical X on the output is seen by the logical Z, and the other way round.
    witnesses = [Pauli()] * gadget.num_outcomes
    for code in gadget.output_codes:
        own = list(islice(pairs, code.num_logical))
        witnesses += [z for _, z in own] + [x for x, _ in own]
    pulled = pull_back(
        gadget.physical_circuit(noisy=False),
        witnesses,
        [parity.outcomes for parity in parities],
        {outcome: [outcome] for outcome in range(gadget.num_outcomes)},
    )
    flips = _flips_by_known_error(pulled.paulis, gadget.input_codes, errors)
    rows = (parity + flip for parity, flip in zip(parities, flips, strict=True))
    outcomes = tuple(islice(rows, gadget.num_outcomes))
    return FrameMap(outcomes, tuple(tuple(islice(rows, len(block))) for block in byproduct))


def output_flips(gadget: Gadget, errors: Errors) -> tuple[list[Parity], list[Parity]]:
    """What flips the sign of each generator on the output, and each X and Z of its gauge qubits."""
    codes, circuit = gadget.output_codes, gadget.physical_circuit(noisy=False)
    generators = list(generators_on(codes, range(len(gadget.output_qubits))))
    paulis = [*generators, *gauge_paulis(codes)]
    pulled = pull_back(circuit, paulis, [()] * len(paulis))
    flips = _flips_by_known_error(pulled.paulis, gadget.input_codes, errors)
    return flips[: len(generators)], flips[len(generators) :]


def _flips_by_known_error(
    paulis: Sequence[Pauli], codes: Sequence[Code], which: Errors
) -> list[Parity]:
    """For each Pauli on some blocks, the parity of (v, l) that says if σ(v, l) anticommutes."""
    xs, zs = np.hsplit(labels(paulis, sum(code.qubits for code in codes)), 2)
    terms: list[list[tuple[int, int]]] = [[] for _ in paulis]
    first = 0
    for port, code in enumerate(codes):
        qubits = slice(first, first := first + code.qubits)
        on_block, generators = np.hstack([xs[:, qubits], zs[:, qubits]]), len(code.stabilizers)
        errors = code.logical_labels
        bits = list(range(generators, generators + len(errors)))
        if which != "logical":
            gauge = range(generators + len(errors), code.section.shape[1]) if which == "all" else ()
            bits = [*code.independent, *bits, *gauge]
            errors = code.section.T[bits]
        for own, row in zip(terms, symplectic.commutation(on_block, errors), strict=True):
            own += [(port, bits[error]) for error in gf2.support(row)]
    return [Parity.of((), own) for own in terms]
