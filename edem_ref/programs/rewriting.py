"""Copying a program with its calls changed at every depth."""

from collections.abc import Callable
from functools import cache
from typing import Any, cast

from edem_ref.gadgets.gadget import Gadget
from edem_ref.programs.network import Call, Network, SomeNetwork


def rewritten(
    program: SomeNetwork, change: Callable[[Call, Gadget | Network], Call], **changes: Any
) -> SomeNetwork:
    """With `change(call, callee)` for each call, and with `changes` to each program.

    `callee` is the call's gadget, or the copy of its program. Shared programs stay shared.

    >>> import edem_ref
    >>> cnot = edem_ref.load("repetition:3").program("cnot", rounds=1000)
    >>> rewritten(cnot, lambda call, callee: call.replace(gadget=callee, repeat=1)).num_calls
    9
    """

    @cache
    def copy(inner: Network) -> Network:
        calls = [
            change(call, copy(call.gadget) if isinstance(call.gadget, Network) else call.gadget)
            for call in inner.calls
        ]
        return inner.replace(calls=calls, **changes)

    return cast(SomeNetwork, copy(program))
