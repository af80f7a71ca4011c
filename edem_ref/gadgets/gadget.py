"""Gadgets (def:gadget): what was written down, and what is derived from it."""

from functools import cached_property
from typing import Any

from edem_ref.circuits.instructions import Circuit
from edem_ref.gadgets.definition import Contract, Definition
from edem_ref.gadgets.derivation import derive_contract
from edem_ref.gadgets.frames import (
    FrameMap,
    derive_frame_map,
    frame_changes_signs,
    leaves_signs,
    reads_syndromes,
)
from edem_ref.gadgets.inference import Claims, infer_claims, require_derivable
from edem_ref.gadgets.logical_channel import Byproduct
from edem_ref.gadgets.parity import Parity
from edem_ref.gadgets.sandwich import Sandwich


class Gadget(Definition):
    """A realization between code blocks, with its action, outcome map and contract.

    The arguments are the fields of a gadget in a library file. The constructor checks the
    notation; whether the claims are true is for `edem_ref.verify` to say. A gadget does not change
    once it is built, so that its analysis can be kept: `replace` makes a changed copy.

    >>> from edem_ref import Code, Port
    >>> pair = Code(2, ["ZZ"])
    >>> Gadget("read", "M 0 1", inputs=[Port(pair, [0, 1])], detectors=["m0 + m1 + v0.0"])
    <Gadget 'read': 1 in, 0 out>

    With `action="derive"`, the action is found from the realization. So is the byproduct, unless
    one is given, and so are the logical outcomes if `outcomes="derive"` too.

    >>> block = [Port(pair, [0, 1])]
    >>> Gadget("read", "M 0 1", inputs=block, action="derive", outcomes="derive").outcomes
    (Parity('m0'),)
    """

    @cached_property
    def _inferred(self) -> Claims:
        require_derivable(self.name, self.input_codes + self.output_codes, "declare its action")
        outcomes = None if "outcomes" in self.derived else self.outcomes
        byproduct = None if "byproduct" in self.derived else self.byproduct
        return infer_claims(Sandwich(self), outcomes, byproduct)

    # The constructor sets those of the next three that are declared.

    @cached_property
    def action(self) -> Circuit | None:  # type: ignore[override]
        return self._inferred.action

    @cached_property
    def outcomes(self) -> tuple[Parity, ...]:  # type: ignore[override]
        return self._inferred.outcomes

    @cached_property
    def byproduct(self) -> Byproduct:  # type: ignore[override]
        return self._inferred.byproduct

    @property
    def derived_fields(self) -> dict[str, Any]:
        """The values that were derived for the fields in `derived`, as a library file has them."""
        data = self._inferred.as_data() if self.derived else {}
        return {field: value for field, value in data.items() if field in self.derived}

    @cached_property
    def contract(self) -> Contract:
        """The declared contract, or else a complete one that is derived around any partial one."""
        return self.declared_contract or derive_contract(self)

    @cached_property
    def frame_map(self) -> FrameMap:
        """The logical outcomes and the next frames, given the frames that the inputs carry."""
        return derive_frame_map(self)

    @cached_property
    def leaves_signs(self) -> bool:
        """Whether the sign of a generator on its output can be -1 without any detector firing."""
        return leaves_signs(self.contract)

    @cached_property
    def framed(self) -> bool:
        """Whether what it claims holds only up to a frame: a byproduct, or signs that it leaves."""
        return bool(self.byproduct) or (self.action is not None and self.leaves_signs)

    @cached_property
    def passes_frames(self) -> bool:
        """Whether `frame_map` accounts for all that a logical Pauli on the input does."""
        return reads_syndromes(self) or not frame_changes_signs(self)

    @property
    def num_detectors(self) -> int:
        """The number of detectors and success bits."""
        return len(self.contract.detectors) + len(self.success)
