"""A copy of a gadget that starts no Pauli frame, for callers who account for it themselves."""

from collections.abc import Iterable

from edem_ref.gadgets.gadget import Gadget
from edem_ref.gadgets.parity import Parity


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
