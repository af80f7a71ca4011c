"""A copy of a gadget that starts no Pauli frame, for callers who account for it themselves."""

from collections.abc import Iterable

from edem_ref.arguments import kept
from edem_ref.core.parity import Parity
from edem_ref.core.span import set_bits
from edem_ref.gadgets.frames import reads_syndromes
from edem_ref.gadgets.gadget import Gadget

_COPIES_KEPT = 16


@kept
def _copies(gadget: Gadget) -> dict[tuple[int, ...], Gadget]:
    """Programs share the copies of a gadget, and with them its analysis."""
    return {}


def unframed_copy(gadget: Gadget, further: tuple[int, ...]) -> Gadget:
    """With these sums of raw outcomes as further outcomes. No frame is tracked through it again."""
    if not further and not reads_syndromes(gadget):
        return gadget
    copies = _copies(gadget)
    if further not in copies:
        if len(copies) == _COPIES_KEPT:
            copies.clear()
        copies[further] = unframed(gadget, (Parity.of(set_bits(v)) for v in further))
    return copies[further]


def unframed(gadget: Gadget, further: Iterable[Parity]) -> Gadget:
    """It has the same contract, no action and no byproduct, and the `further` outcomes at the end.

    >>> from edem_ref import Code, Port
    >>> block = [Port(Code(1), [0])]
    >>> zero = Gadget("zero", "RX 0\\nM 0", outputs=block, action="R 0", byproduct={"X0": "m0"})
    >>> copy = unframed(zero, [Parity.parse("m0")])
    >>> zero.framed, copy.framed, copy.outcomes
    (True, False, (Parity('m0'),))
    """
    contract, given = gadget.contract, gadget.coordinates
    # The detectors that complete a partial contract have no coordinates.
    located = [*given, *[()] * (len(contract.detectors) - len(given))] if given else None
    return gadget.replace(
        action=None,
        byproduct=None,
        outcomes=[*gadget.outcomes, *further],
        detectors=contract.detectors,
        syndromes=contract.syndromes,
        coordinates=located,
        partial=False,
    )
