"""The plain data of a program: an acyclic network of calls on blocks (def:gadget-circuit)."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import groupby, islice
from typing import Any, Self, TypeVar

import numpy as np

from edem_ref import limits
from edem_ref.arguments import Frozen, listed, require_kind, whole, whole_numbers
from edem_ref.circuits.instructions import Circuit
from edem_ref.errors import InputError, counted, located, unknown_name
from edem_ref.gadgets.code import Code
from edem_ref.gadgets.definition import Coordinates, as_coordinates, as_places, claimed_distance
from edem_ref.gadgets.frames import reads_syndromes
from edem_ref.gadgets.gadget import Gadget
from edem_ref.programs.conditions import ConditionalPauli, identity_gadget, require_frames_pass
from edem_ref.programs.observable import CALL_NAME, Observable, Term
from edem_ref.programs.wiring import Ends, boundary_codes

Item = TypeVar("Item")


@dataclass(frozen=True, init=False, eq=False)
class Call:
    """One use of a gadget, or of another program, `repeat` times in a row.

    The call consumes the blocks `inputs` and produces the blocks `outputs`, which default to the
    same names. `coordinates` replaces the gadget's detector coordinates, and `shift` is added to
    those of all later detectors after each repetition. `written` is this call's own copy of the
    realization, with its line numbers, where several places in one file share a gadget.
    A program holds a `ConditionalPauli` as the `condition` of a call that does nothing else.

    Detectors are numbered call by call. Consecutive calls that have an `order`, with a whole number
    for each detector, number theirs by those values instead. `tags` and `outcome_tags` are the
    Stim tags that the flat circuit gives to the detectors, and to the logical outcomes.
    """

    gadget: "Gadget | Network"
    inputs: tuple[str, ...]
    outputs: tuple[str, ...]
    name: str | None
    repeat: int
    coordinates: tuple[Coordinates, ...] | None
    shift: Coordinates
    written: Circuit | None = field(repr=False)
    condition: ConditionalPauli | None
    order: tuple[int, ...] | None
    tags: tuple[str, ...]
    outcome_tags: tuple[str, ...]

    def __init__(
        self,
        gadget: "Gadget | Network",
        inputs: Sequence[str] = (),
        outputs: Sequence[str] | None = None,
        *,
        name: str | None = None,
        repeat: int = 1,
        coordinates: Sequence[Sequence[float]] | None = None,
        shift: Sequence[float] = (),
        written: Circuit | None = None,
        condition: ConditionalPauli | None = None,
        order: Sequence[int] | None = None,
        tags: Sequence[str] = (),
        outcome_tags: Sequence[str] = (),
    ) -> None:
        if not isinstance(gadget, Gadget | Network):
            raise InputError(f"expected Gadget or Program, not {gadget!r:.60}", "gadget")
        require_kind(name, str | None, "name")
        require_kind(condition, ConditionalPauli | None, "condition")
        if condition is not None and repeat != 1:
            raise InputError("a conditional Pauli is not repeated", "repeat")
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
            if isinstance(gadget, Network) or len(coordinates) != len(gadget.contract.detectors):
                raise InputError("give one list for each detector of the gadget", "coordinates")
            coordinates = as_places(coordinates, "coordinates")
        if order is not None:
            order = tuple(whole_numbers(order, "order"))
            if isinstance(gadget, Network) or repeat != 1:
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
            condition=condition,
            order=order,
            tags=_as_tags(tags, gadget, lambda: gadget.num_detectors, "tags"),
            outcome_tags=_as_tags(
                outcome_tags, gadget, lambda: gadget.num_outcomes, "outcome_tags"
            ),
        )

    @property
    def entering(self) -> tuple[str, ...]:
        """The blocks that it takes. If it is repeated, in the order in which it gives them back."""
        return self.inputs if self.repeat == 1 else self.outputs

    def on_entering(self, on_inputs: Sequence[Item]) -> tuple[Item, ...]:
        """Values on the input ports, in the order of `entering`."""
        by_block = dict(zip(self.inputs, on_inputs, strict=True))
        return tuple(by_block[block] for block in self.entering)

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
    given: Sequence[str], callee: "Gadget | Network", room: Callable[[], int], key: str
) -> tuple[str, ...]:
    """Those at the end may be left out. Asking for the `room` may derive a gadget's claims."""
    tags = listed(given, str, key)
    if tags and isinstance(callee, Network):
        raise InputError("only a call of a gadget has tags", key)
    if tags and len(tags) > (most := room()):
        raise InputError(f"{callee.name!r} has room for {counted(most, 'tag')}", key)
    if any("\0" in tag for tag in tags):
        raise InputError("Stim cannot read a tag with a zero byte", key)
    return tags


class Network(Frozen):
    """A program's calls, wires and observables, checked and counted. `Program` computes more."""

    # For a program that we derived call for call, the one that the user knows.
    source: "Network | None" = None

    def __init__(
        self,
        calls: Sequence[Call | ConditionalPauli],
        *,
        inputs: Sequence[str] = (),
        outputs: Sequence[str] = (),
        observables: Sequence[Observable | str] | None = None,
        name: str = "program",
        distance: int | None = None,
    ) -> None:
        require_kind(name, str, "name")
        self.name, self.distance = name, claimed_distance(distance)
        self.inputs, self.outputs = listed(inputs, str, "inputs"), listed(outputs, str, "outputs")
        self.calls = _as_calls(calls, self.inputs)
        inner = [call.gadget.depth for call in self.calls if isinstance(call.gadget, Network)]
        self.depth: int = 1 + max(inner, default=0)
        limits.NESTING.check(self.depth, f"program {name!r} reaches")
        limits.CALLS.check(self.folded_length, f"without its repetitions, {name!r} has")
        ends = map(_ends, self.calls)
        self.input_codes, self.output_codes = boundary_codes(ends, self.inputs, self.outputs)
        if min(self.fourth_shifts, default=0) < 0 and any(g.success for g in self.gadget_counts):
            message = "a negative shift of the fourth coordinate could unmark a success bit"
            raise InputError(message, "calls")
        self.call_numbers = _call_numbers(self.calls)
        self.conditions = {n: c.condition for n, c in enumerate(self.calls) if c.condition}
        for number, condition in self.conditions.items():
            with located("calls", number):
                self._check_condition(number, condition)
        self.observables = None
        if observables is not None:
            observables = listed(observables, Observable | str, "observables")
            limits.OBSERVABLES.check(len(observables), f"program {name!r} has")
            self.observables = tuple(self._observable(o, i) for i, o in enumerate(observables))
        self._freeze()

    def _observable(self, given: Observable | str, number: int) -> Observable:
        with located("observables", number):
            observable = Observable.parse(given) if isinstance(given, str) else given
            for term in observable.terms:
                self._check_term(term)
        return observable

    def _check_condition(self, number: int, condition: ConditionalPauli) -> None:
        condition.on(self.calls[number].gadget.input_codes[0])
        with located("when"):
            for term in condition.when.terms:
                self._check_term(term)
                if (source := self.number_of(term)) > number:
                    raise InputError(
                        f"bad term '{term}': {term.call!r} is calls[{source}], which comes later, "
                        "and a Pauli can depend only on earlier outcomes"
                    )

    def number_of(self, term: Term) -> int:
        """The position of the call whose outcome the term is."""
        return self.call_numbers[term.call]

    def _check_term(self, term: Term) -> None:
        bad = f"bad term '{term}'"
        if term.call not in self.call_numbers:
            raise InputError(f"{bad}: {unknown_name('call', term.call, self.call_numbers)}")
        call = self.calls[self.number_of(term)]
        if not 0 <= term.outcome < call.gadget.num_outcomes:
            has = counted(call.gadget.num_outcomes, "outcome")
            raise InputError(f"{bad}: {call.gadget.name!r} has {has}")
        if term.repetition is None and call.repeat != 1:
            raise InputError(
                f"{bad}: the call is repeated; write {term._replace(repetition=-1)} for the last "
                f"repetition, or {term._replace(repetition='*')} for the sum over all"
            )
        if isinstance(term.repetition, int) and not -call.repeat <= term.repetition < call.repeat:
            raise InputError(f"{bad}: the call has {counted(call.repeat, 'repetition')}")

    def __repr__(self) -> str:
        return f"<Program {self.name!r}: {self.num_calls} calls>"

    def replace(self, **changes: Any) -> Self:
        """A copy with some arguments of the constructor changed."""
        fields = ("calls", "inputs", "outputs", "observables", "name", "distance")
        return type(self)(**({field: getattr(self, field) for field in fields} | changes))

    @property
    def closed(self) -> bool:
        return not self.inputs and not self.outputs

    @property
    def num_calls(self) -> int:
        """The number of gadget calls, with repetitions and inner programs unrolled."""
        return sum(self.gadget_counts.values())

    @cached_property
    def unrolled_length(self) -> int:
        """Like `num_calls`, with a call of an empty program as one, so that it bounds any walk."""
        return sum(
            call.repeat
            * (call.gadget.unrolled_length or 1 if isinstance(call.gadget, Network) else 1)
            for call in self.calls
        )

    @cached_property
    def folded_length(self) -> int:
        """The same with each repeated call taken once, which no folding gets below."""
        callees = (call.gadget for call in self.calls if call.repeat)
        return sum(g.folded_length or 1 if isinstance(g, Network) else 1 for g in callees)

    @cached_property
    def fourth_shifts(self) -> frozenset[float]:
        """The values, other than zero, that calls at any depth add to the fourth coordinate."""
        inner = (c.gadget.fourth_shifts for c in self.calls if isinstance(c.gadget, Network))
        own = frozenset(value for call in self.calls for value in call.shift[3:4] if value)
        return own.union(*inner)

    @cached_property
    def num_detectors(self) -> int:
        """The number of detectors and success bits."""
        return sum(call.repeat * call.gadget.num_detectors for call in self.calls)

    @cached_property
    def moves(self) -> Mapping[int, tuple[int, ...]]:
        """For each call with an `order`: its detectors' numbers, less those they have without."""
        moves: dict[int, tuple[int, ...]] = {}
        for ordered, group in groupby(enumerate(self.calls), lambda c: c[1].order is not None):
            orders = {index: call.order or () for index, call in group} if ordered else {}
            keys = [key for order in orders.values() for key in order]
            numbers = np.argsort(sorted(range(len(keys)), key=keys.__getitem__))
            found = iter((numbers - np.arange(len(keys))).tolist())
            moves |= {index: tuple(islice(found, len(order))) for index, order in orders.items()}
        return moves

    def numbers_of(self, index: int, first: int) -> Sequence[int]:
        """The numbers of a gadget call's detectors, if the calls before it have `first` in all."""
        if index in self.moves:
            return [place + move for place, move in enumerate(self.moves[index], start=first)]
        return range(first, first + self.calls[index].gadget.num_detectors)

    @cached_property
    def num_outcomes(self) -> int:
        """The number of logical outcomes that the program has when it is called."""
        if self.observables is not None:
            return len(self.observables)
        return sum(call.repeat * call.gadget.num_outcomes for call in self.calls)

    @cached_property
    def gadget_counts(self) -> Mapping[Gadget, int]:
        """How often each gadget type is called, in the order of first use."""
        counts: dict[Gadget, int] = {}
        for call in self.calls:
            inner = call.gadget.gadget_counts if isinstance(call.gadget, Network) else None
            for gadget, count in ({call.gadget: 1} if inner is None else inner).items():
                assert isinstance(gadget, Gadget)
                if call.repeat:
                    counts[gadget] = counts.get(gadget, 0) + count * call.repeat
        return counts

    @cached_property
    def declares_frames(self) -> bool:
        """Whether it has a conditional Pauli or a gadget with a byproduct, at any depth."""
        callees = dict.fromkeys(call.gadget for call in self.calls if call.repeat)
        return bool(self.conditions) or any(
            callee.declares_frames if isinstance(callee, Network) else callee.byproduct
            for callee in callees
        )

    @cached_property
    def framed(self) -> bool:
        """Whether a frame can be more than a sum of detectors. The paper's gadgets start none."""
        gadgets = self.gadget_counts
        signs = any(map(reads_syndromes, gadgets)) and any(g.leaves_signs for g in gadgets)
        return signs or self.declares_frames

    def codes(self) -> Iterator[Code]:
        """Each code object at a port of a gadget that is called."""
        ports = (port for gadget in self.gadget_counts for port in gadget.inputs + gadget.outputs)
        return iter(dict.fromkeys(port.code for port in ports))

    def require_trackable(self) -> None:
        """Refuse byproducts and conditional Paulis that some gadget could not pass on."""
        for gadget in self.gadget_counts if self.declares_frames else ():
            require_frames_pass(gadget)

    def require_closed(self) -> None:
        if not self.closed:
            raise InputError(
                f"program {self.name!r} has open blocks ({', '.join(self.inputs or self.outputs)}),"
                " and this needs a closed program, which prepares and measures them"
            )


# A function that copies a network gives back the class that it was given.
SomeNetwork = TypeVar("SomeNetwork", bound=Network)


def _as_calls(given: Sequence[Call | ConditionalPauli], inputs: Sequence[str]) -> tuple[Call, ...]:
    """With a call of the identity, on the block's code, for each conditional Pauli."""
    steps = listed(given, object, "calls")
    for number, step in enumerate(steps):
        if not isinstance(step, ConditionalPauli):
            require_kind(step, Call, "calls", number)
    calls = [step for step in steps if isinstance(step, Call)]
    if len(calls) == len(steps):
        return tuple(calls)
    # Until a call produces it, a block is an input, in the code of the first call that takes it.
    codes = {block: code for call in reversed(calls) for block, code in _ends(call).inputs}
    calls = []
    for number, step in enumerate(steps):
        if isinstance(step, ConditionalPauli):
            if step.block not in codes:
                message = unknown_name("block", step.block, codes)
                if step.block in inputs:
                    message = f"no call takes the input {step.block!r}, so its code is not known"
                raise InputError(message, "calls", number, "block")
            # It must not part the calls that number their detectors together.
            order = () if calls and calls[-1].order is not None else None
            idle = identity_gadget(codes[step.block], "pauli")
            step = Call(idle, [step.block], condition=step, order=order)
        codes.update(_ends(step).outputs)
        calls.append(step)
    return tuple(calls)


def _ends(call: Call) -> Ends:
    inputs = list(zip(call.inputs, call.gadget.input_codes, strict=True))
    outputs = list(zip(call.outputs, call.gadget.output_codes, strict=True))
    return Ends(call.gadget.name, inputs, outputs, call.repeat != 1)


def _call_numbers(calls: Sequence[Call]) -> dict[str, int]:
    numbers: dict[str, int] = {}
    for number, call in enumerate(calls):
        if call.name is not None and numbers.setdefault(call.name, number) != number:
            message = f"calls[{numbers[call.name]}] is already named {call.name!r}"
            raise InputError(message, "calls", number, "name")
    return numbers
