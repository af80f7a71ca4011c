"""Whether a program's calls fit together as a gadget circuit (def:gadget-circuit)."""

from collections.abc import Iterable, Sequence

from edem_ref.errors import InputError, unknown_name
from edem_ref.gadgets.code import Code
from edem_ref.programs.calls import Call


class _Blocks:
    """The blocks that are waiting for a consumer, while a program's wiring is checked."""

    def __init__(self, inputs: Sequence[str]) -> None:
        # The code of an input of the program is None until its first use.
        self.live: dict[str, tuple[Code | None, int]] = dict.fromkeys(inputs, (None, -1))
        self.consumed_by: dict[str, int] = {}
        self.input_codes: dict[str, Code] = {}

    def apply(self, call: Call, number: int) -> None:
        for block, code in call.takes:
            carried = self.take(block, "calls", number, "inputs")
            self.consumed_by[block] = number
            if carried is None:
                self.input_codes[block] = code
            elif reason := carried.mismatch(code):
                message = (
                    f"block {block!r} carries code {carried.name!r}, "
                    f"but {call.gadget.name!r} takes code {code.name!r}: {reason}"
                )
                raise InputError(message, "calls", number, "inputs")
        for block, code in call.gives:
            if block in self.live:
                message = f"block {block!r} is produced again before it is consumed"
                raise InputError(message, "calls", number, "outputs")
            self.live[block] = code, number

    def take(self, block: str, *path: str | int) -> Code | None:
        if block in self.live:
            return self.live.pop(block)[0]
        if block in self.consumed_by:
            message = f"block {block!r} is used twice: calls[{self.consumed_by[block]}] consumes it"
            raise InputError(message, *path)
        raise InputError(unknown_name("block", block, self.live), *path)


def boundary_codes(
    calls: Iterable[Call], inputs: Sequence[str], outputs: Sequence[str]
) -> tuple[tuple[Code, ...], tuple[Code, ...]]:
    """The codes of the inputs and of the outputs.

    Each block must be produced once and consumed once, in matching codes.
    """
    for side, names in (("inputs", inputs), ("outputs", outputs)):
        if len(set(names)) < len(names):
            raise InputError("a block is listed twice", side)
    blocks = _Blocks(inputs)
    for number, call in enumerate(calls):
        # Every repetition gives the same codes, so a second pass checks all the wires between them.
        for _ in range(1 if call.repeat == 1 else 2):
            blocks.apply(call, number)
    leaving = [blocks.take(block, "outputs") for block in outputs]
    for block, (_, number) in blocks.live.items():
        message = f"block {block!r} is never consumed; measure it, or list it in 'outputs'"
        raise InputError(message, *(("inputs",) if number < 0 else ("calls", number)))
    for block in inputs:
        if block not in blocks.input_codes:
            raise InputError(f"no call takes block {block!r}, so its code is unknown", "inputs")
    return tuple(blocks.input_codes[b] for b in inputs), tuple(filter(None, leaving))
