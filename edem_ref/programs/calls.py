"""The calls of a program, as users write them."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, cast

from edem_ref.arguments import Frozen, listed, require_kind, whole, whole_numbers
from edem_ref.circuits.instructions import Circuit
from edem_ref.errors import InputError, counted, unknown_name
from edem_ref.gadgets.code import Code
from edem_ref.gadgets.definition import Coordinates, as_coordinates, as_places
from edem_ref.gadgets.gadget import Gadget
from edem_ref.programs.conditions import ConditionalPauli, identity_gadget
from edem_ref.programs.observable import CALL_NAME

if TYPE_CHECKING:
    from edem_ref.programs.program import Program


@dataclass(frozen=True, init=False, eq=False)
class Call:
    """One use of a gadget, or of another program, `repeat` times in a row.

    The call consumes the blocks `inputs` and produces the blocks `outputs`, which default to the
    same names. `coordinates` replaces the gadget's detector coordinates, and `shift` is added to
    those of all later detectors after each repetition. `written` is this call's own copy of the
    realization, with its line numbers, where several places in one file share a gadget.

    Detectors are numbered call by call. Consecutive calls that have an `order`, with a whole number
    for each detector, number theirs by those values instead. `tags` and `outcome_tags` are the
    Stim tags that the flat circuit gives to the detectors, and to the logical outcomes.
    """

    gadget: "Gadget | Program"
    inputs: tuple[str, ...]
    outputs: tuple[str, ...]
    name: str | None
    repeat: int
    coordinates: tuple[Coordinates, ...] | None
    shift: Coordinates
    written: Circuit | None = field(repr=False)
    order: tuple[int, ...] | None
    tags: tuple[str, ...]
    outcome_tags: tuple[str, ...]

    def __init__(
        self,
        gadget: "Gadget | Program",
        inputs: Sequence[str] = (),
        outputs: Sequence[str] | None = None,
        *,
        name: str | None = None,
        repeat: int = 1,
        coordinates: Sequence[Sequence[float]] | None = None,
        shift: Sequence[float] = (),
        written: Circuit | None = None,
        order: Sequence[int] | None = None,
        tags: Sequence[str] = (),
        outcome_tags: Sequence[str] = (),
    ) -> None:
        if not (isinstance(gadget, Frozen) and hasattr(gadget, "input_codes")):
            raise InputError(f"expected Gadget or Program, not {gadget!r:.60}", "gadget")
        require_kind(name, str | None, "name")
        repeat = whole(repeat, "repeat")
        takes, gives = len(gadget.input_codes), len(gadget.output_codes)
        if outputs is None:
            outputs = inputs if takes == gives else ()
        for side, blocks, count in (("inputs", inputs, takes), ("outputs", outputs, gives)):
            if len(listed(blocks, str, side)) != count:
                has = counted(count, side.removesuffix("s"))
                message = f"{gadget.name!r} has {has}, but the call names {len(blocks)}"
                raise InputError(message, side)
        if name is not None and not CALL_NAME.fullmatch(name):
            raise InputError("a call's name has no spaces, '.', '+' or brackets", "name")
        if not 0 <= repeat < 1 << 63:
            raise InputError("a call is repeated from 0 to 2^63 - 1 times", "repeat")
        if repeat != 1 and sorted(inputs) != sorted(outputs):
            raise InputError("a repeated call must give back the blocks that it takes", "repeat")
        if coordinates is not None:
            coordinates = listed(coordinates, object, "coordinates")
            if not isinstance(gadget, Gadget) or len(coordinates) != len(gadget.contract.detectors):
                raise InputError("give one list for each detector of the gadget", "coordinates")
            coordinates = as_places(coordinates, "coordinates")
        if order is not None:
            order = tuple(whole_numbers(order, "order"))
            if not isinstance(gadget, Gadget) or repeat != 1:
                raise InputError("only a single call of a gadget has an order", "order")
            if len(order) != gadget.num_detectors:
                raise InputError("give one number for each detector and success bit", "order")
        vars(self).update(
            gadget=gadget,
            inputs=tuple(inputs),
            outputs=tuple(outputs),
            name=name,
            repeat=repeat,
            coordinates=coordinates,
            shift=as_coordinates(shift, "shift"),
            written=written,
            order=order,
            tags=_as_tags(tags, gadget, lambda: gadget.num_detectors, "tags"),
            outcome_tags=_as_tags(
                outcome_tags, gadget, lambda: gadget.num_outcomes, "outcome_tags"
            ),
        )

    @property
    def takes(self) -> Iterator[tuple[str, Code]]:
        return zip(self.inputs, self.gadget.input_codes, strict=True)

    @property
    def gives(self) -> Iterator[tuple[str, Code]]:
        return zip(self.outputs, self.gadget.output_codes, strict=True)

    @property
    def condition(self) -> ConditionalPauli | None:
        """None, unless this stands for a conditional Pauli."""
        return None

    def replace(self, **changes: Any) -> "Call":
        if (gadget := changes.get("gadget", self.gadget)) is not self.gadget:
            changes.setdefault("written", None)
            numbered = self.order is not None or self.tags
            if numbered and getattr(gadget, "num_detectors", None) != self.gadget.num_detectors:
                changes = {"order": None, "tags": ()} | changes
            if self.outcome_tags and getattr(gadget, "num_outcomes", 0) < len(self.outcome_tags):
                changes.setdefault("outcome_tags", ())
        if changes.get("repeat", 1) != 1:
            changes.setdefault("order", None)
        return Call(**(vars(self) | changes))


def _as_tags(
    given: Sequence[str], callee: "Gadget | Program", room: Callable[[], int], key: str
) -> tuple[str, ...]:
    """Those at the end may be left out. Asking for the `room` may derive a gadget's claims."""
    tags = listed(given, str, key)
    if tags and not isinstance(callee, Gadget):
        raise InputError("only a call of a gadget has tags", key)
    if tags and len(tags) > (most := room()):
        raise InputError(f"{callee.name!r} has room for {counted(most, 'tag')}", key)
    if any("\0" in tag for tag in tags):
        raise InputError("Stim cannot read a tag with a zero byte", key)
    return tags


class PauliCall(Call):
    """A conditional Pauli, as a program's `calls` show it: a call of a gadget that does nothing."""

    def __init__(self, condition: ConditionalPauli, idle: Gadget, ordered: bool = False) -> None:
        """With `ordered`, it does not part the calls that number their detectors together."""
        super().__init__(idle, [condition.block], order=() if ordered else None)
        vars(self)["_condition"] = condition

    @property
    def condition(self) -> ConditionalPauli:
        return cast(ConditionalPauli, vars(self)["_condition"])

    def replace(self, **changes: Any) -> "PauliCall":
        if changes.get("repeat", 1) != 1:
            raise InputError("a conditional Pauli is not repeated", "repeat")
        (block,), own = changes.get("inputs", self.inputs), self.condition
        moved = ConditionalPauli(own.pauli, block, when=own.when)
        return PauliCall(moved, changes.get("gadget", self.gadget), self.order is not None)


def as_calls(given: Sequence[Call | ConditionalPauli], inputs: Sequence[str]) -> tuple[Call, ...]:
    """With a `PauliCall`, on the block's code, for each conditional Pauli."""
    steps = listed(given, object, "calls")
    for number, step in enumerate(steps):
        if not isinstance(step, ConditionalPauli):
            require_kind(step, Call, "calls", number)
    calls = [step for step in steps if isinstance(step, Call)]
    if len(calls) == len(steps):
        return tuple(calls)
    # Until a call produces it, a block is an input, in the code of the first call that takes it.
    codes = {block: code for call in reversed(calls) for block, code in call.takes}
    calls = []
    for number, step in enumerate(steps):
        if isinstance(step, ConditionalPauli):
            if step.block not in codes:
                message = unknown_name("block", step.block, codes)
                if step.block in inputs:
                    message = f"no call takes the input {step.block!r}, so its code is not known"
                raise InputError(message, "calls", number, "block")
            ordered = bool(calls) and calls[-1].order is not None
            step = PauliCall(step, identity_gadget(codes[step.block], "pauli"), ordered)
        codes.update(step.gives)
        calls.append(step)
    return tuple(calls)


def call_numbers(calls: Sequence[Call]) -> dict[str, int]:
    numbers: dict[str, int] = {}
    for number, call in enumerate(calls):
        if call.name is not None and numbers.setdefault(call.name, number) != number:
            message = f"calls[{numbers[call.name]}] is already named {call.name!r}"
            raise InputError(message, "calls", number, "name")
    return numbers
