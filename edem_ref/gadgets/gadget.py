"""Gadgets (def:gadget): what was written down, and what is derived from it."""

from functools import cached_property

from edem_ref.gadgets.definition import Contract, Definition
from edem_ref.gadgets.derivation import derive_contract
from edem_ref.gadgets.frames import (
    FrameMap,
    derive_frame_map,
    frame_changes_signs,
    leaves_signs,
    reads_syndromes,
)


class Gadget(Definition):
    """A realization between code blocks, with its action, outcome map and contract.

    The arguments are the fields of a gadget in a library file. The constructor checks the
    notation; whether the claims are true is for `edem_ref.verify` to say. A gadget does not change
    once it is built, so that its analysis can be kept: `replace` makes a changed copy.

    >>> from edem_ref import Code, Port
    >>> pair = Code(2, ["ZZ"])
    >>> Gadget("read", "M 0 1", inputs=[Port(pair, [0, 1])], detectors=["m0 + m1 + v0.0"])
    <Gadget 'read': 1 in, 0 out>
    """

    @cached_property
    def contract(self) -> Contract:
        """The declared contract, or else a complete one that is derived around any partial one."""
        return self.declared_contract or derive_contract(self)

    @cached_property
    def frame_map(self) -> FrameMap:
        """The logical outcomes and the next frames, given the frames that the inputs carry."""
        return derive_frame_map(self)

    @cached_property
    def framed(self) -> bool:
        """Whether it can start a frame, by a byproduct or by signs that it leaves behind."""
        return bool(self.byproduct) or (self.action is not None and leaves_signs(self.contract))

    @cached_property
    def passes_frames(self) -> bool:
        """Whether `frame_map` accounts for all that a logical Pauli on the input does."""
        return reads_syndromes(self) or not frame_changes_signs(self)

    @property
    def num_detectors(self) -> int:
        """The number of detectors and success bits."""
        return len(self.contract.detectors) + len(self.success)
