"""Logical Paulis between calls, which are noted in a block's frame and never applied."""

from dataclasses import dataclass

from edem_ref.arguments import kept, require_kind
from edem_ref.core.pauli import Pauli
from edem_ref.errors import InputError, located
from edem_ref.gadgets.code import Code
from edem_ref.gadgets.definition import Port, logical_pauli
from edem_ref.gadgets.frames import frame_bits
from edem_ref.gadgets.gadget import Gadget
from edem_ref.programs.observable import Observable


@dataclass(frozen=True, init=False)
class ConditionalPauli:
    """A Pauli on the logical qubits of `block`, if the parity `when` of earlier outcomes is 1.

    It stands among the calls of a program. `when` is written like an observable, and without it
    the Pauli is unconditional. Nothing is done to the qubits: later outcomes are corrected instead.

    >>> import edem_ref
    >>> from edem_ref import Call, Program
    >>> gadgets = edem_ref.load("repetition:3").gadgets
    >>> prepare, measure = gadgets["prepare_z"], gadgets["measure_z"]
    >>> copy = Program([
    ...     Call(prepare, [], ["a"]), Call(prepare, [], ["b"]), Call(measure, ["a"], name="za"),
    ...     ConditionalPauli("X0", "b", when="za.0"), Call(measure, ["b"], name="zb"),
    ... ], observables=["zb.0"])
    >>> str(copy.to_stim()).count("OBSERVABLE_INCLUDE(0)")  # The outcomes of both blocks.
    2
    """

    pauli: Pauli | str
    block: str
    when: Observable

    def __init__(self, pauli: Pauli | str, block: str, *, when: Observable | str = "1") -> None:
        require_kind(pauli, Pauli | str, "pauli")
        require_kind(block, str, "block")
        require_kind(when, Observable | str, "when")
        with located("when"):
            when = Observable.parse(when) if isinstance(when, str) else when
        vars(self).update(pauli=pauli, block=block, when=when)

    def on(self, code: Code) -> Pauli:
        with located("pauli"):
            return logical_pauli(self.pauli, code.num_logical)

    def bits(self, code: Code) -> list[int]:
        """The bits that it toggles in the frame of a block in this code."""
        return frame_bits(self.on(code), code)


@kept
def identity_gadget(code: Code, name: str = "identity") -> Gadget:
    """Does nothing to a block."""
    block = [Port(code, range(code.qubits))]
    syndromes = [f"v0.{generator}" for generator in range(len(code.stabilizers))]
    return Gadget(name, "", inputs=block, outputs=block, action="", syndromes=[syndromes])


def require_frames_pass(gadget: Gadget) -> None:
    """For a gadget that a byproduct or a conditional Pauli may reach."""
    if not gadget.passes_frames:
        raise InputError(
            f"gadget {gadget.name!r} has no action, and a logical Pauli on its input changes the "
            "signs of its output's generators, so a byproduct or a conditional Pauli cannot be "
            'followed through it; give it an action, or action = "derive"'
        )
