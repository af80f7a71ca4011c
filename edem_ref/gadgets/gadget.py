"""Gadgets (def:gadget): what was written down, and what is derived from it."""

from functools import cached_property

from edem_ref.gadgets.definition import Contract, Definition
from edem_ref.gadgets.derivation import derive_contract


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
        """The declared contract, or else a complete one that is derived from the realization."""
        return self.declared_contract or derive_contract(self)

    @property
    def num_detectors(self) -> int:
        """The number of detectors and success bits."""
        return len(self.contract.detectors) + len(self.success)
