"""Copying a program with its calls changed at every depth."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import TYPE_CHECKING, Any

from edem_ref.gadgets.gadget import Gadget
from edem_ref.programs.calls import Call

if TYPE_CHECKING:
    from edem_ref.programs.program import Program


def rewritten(
    program: Program, change: Callable[[Call, Gadget | Program], Call], **changes: Any
) -> Program:
    """With `change(call, callee)` for each call, and with `changes` to each program.

    `callee` is the call's gadget, or the copy of its program. Shared programs stay shared.

    >>> import edem_ref
    >>> cnot = edem_ref.load("repetition:3").program("cnot", rounds=1000)
    >>> rewritten(cnot, lambda call, callee: call.replace(gadget=callee, repeat=1)).num_calls
    9
    """

    @cache
    def copy(inner: Program) -> Program:
        calls = [
            change(call, copy(call.gadget) if not isinstance(call.gadget, Gadget) else call.gadget)
            for call in inner.calls
        ]
        return inner.replace(calls=calls, **changes)

    return copy(program)


def with_repeats_up_to(program: Program, most: int) -> Program:
    """Observables and conditions may name a repetition that is cut, and change no detector."""

    def cut(call: Call, callee: Gadget | Program) -> Call:
        if call.condition:
            return Call(callee, call.inputs, order=call.order)
        return call.replace(gadget=callee, repeat=min(call.repeat, most))

    return rewritten(program, cut, observables=())
