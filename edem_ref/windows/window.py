"""Windows (def:window), their EDEMs (cor:window-edem) and their wires, on dense blocks."""

from collections.abc import Callable, Collection, Iterable
from functools import cached_property
from itertools import accumulate
from typing import Literal, NamedTuple

from edem_ref.algebra.span import set_bits
from edem_ref.arguments import whole_numbers
from edem_ref.dense.edem import Edem, Frames, contracted_edem
from edem_ref.errors import InputError, counted
from edem_ref.gadgets.gadget import Gadget
from edem_ref.programs.composite import composite_gadget
from edem_ref.programs.conditions import ConditionalPauli
from edem_ref.programs.network import Call
from edem_ref.programs.nodes import entering, leaving, nodes_of
from edem_ref.programs.observable import Observable, Term
from edem_ref.programs.program import Program, require_program
from edem_ref.programs.refusals import require_composable
from edem_ref.programs.unrolling import unroll


class Wire(NamedTuple):
    """A wire that touches a window. A missing end is the boundary of the whole program."""

    source: int | None
    target: int | None
    disposition: Literal["stitched", "closed", "open"]


class Window:
    """A convex set of a program's calls, which are numbered from 0 with all repetitions unrolled.

    `inputs` and `outputs` number the wires that enter and leave it, in the order of its ports.
    A conditional Pauli is a call, and a path also leads to it from each call in its condition.

    >>> import edem_ref
    >>> memory = edem_ref.load("repetition:3").program(rounds=4)
    >>> Window(memory, [1, 2]).edem().D_B.shape, Window(memory, [1, 2]).quotient().num_calls
    ((4, 4), 5)
    >>> Window(memory, [1, 3])  # doctest: +ELLIPSIS
    Traceback (most recent call last):
    edem_ref.errors.InputError: these calls are not convex: ... 1 ... -> 2 ... -> 3 ...
    """

    def __init__(self, program: Program, calls: Iterable[int]) -> None:
        require_program(program)
        self.program, self.unrolled = program, unroll(program)
        nodes = nodes_of(self.unrolled)
        self.calls = tuple(sorted(self._existing(calls, "calls")))
        self._source = {wire: node.number for node in nodes for wire in node.outputs}
        self._target = {wire: node.number for node in nodes for wire in node.inputs}
        inside = [nodes[t] for t in self.calls]
        self.inputs, self.outputs = tuple(entering(inside)), tuple(leaving(inside))
        self.future = self._future()

    def __repr__(self) -> str:
        return f"<Window of {self.program.name!r}: {len(self.calls)} calls>"

    def _existing(self, calls: Iterable[int], name: str) -> set[int]:
        numbers, count = whole_numbers(calls, name), len(self.unrolled.sites)
        for call in numbers:
            if not 0 <= call < count:
                has = counted(count, "call")
                raise InputError(f"there is no call {call}: the program has {has}")
        return set(numbers)

    def controlling(self, t: int) -> list[int]:
        """The calls whose outcomes decide call `t`, if that is a conditional Pauli."""
        control = self.unrolled.controls.get(t)
        return sorted({s for s, _ in control.outcomes}) if control else []

    def _future(self) -> tuple[int, ...]:
        """The calls outside that a path from the window leads to. No such path may come back."""
        inside, came_from = set(self.calls), dict[int, int]()
        for t, site in enumerate(self.unrolled.sites):
            sources = [self._source[wire] for wire in site.inputs if wire in self._source]
            for s in (*sources, *self.controlling(t)):
                if t in inside and s in came_from:
                    path = [s, t]
                    while path[0] in came_from:
                        path.insert(0, came_from[path[0]])
                    shown = " -> ".join(f"{u} {self.unrolled.sites[u].label}" for u in path)
                    raise InputError(
                        f"these calls are not convex: the path {shown} leaves them and re-enters"
                    )
                if t not in inside and (s in inside or s in came_from):
                    came_from.setdefault(t, s)
        return tuple(came_from)

    def wires(self, committed: Collection[int] = ()) -> list[Wire]:
        """Each wire that touches the window, given the calls that are already committed."""
        committed = self._existing(committed, "committed")
        if both := committed.intersection(self.calls):
            raise InputError(f"call {min(both)} is in the window, so it is not yet committed")
        sites, wires = self.unrolled.sites, []
        for wire in sorted({w for t in self.calls for w in sites[t].inputs + sites[t].outputs}):
            source, target = self._source.get(wire), self._target.get(wire)
            if wire in self.inputs:
                wires.append(Wire(source, target, "closed" if source in committed else "open"))
            else:
                wires.append(Wire(source, target, "open" if wire in self.outputs else "stitched"))
        return wires

    @cached_property
    def restriction(self) -> Program:
        """𝔊|W, whose logical outcomes are all those of its calls.

        A condition keeps only its terms from inside. The others enter the EDEM at the port `C`.
        """
        inputs, outputs = self._blocks(self.inputs), self._blocks(self.outputs)
        inside = set(self.calls)
        calls = [
            self._call(t, lambda s, k: [Term(f"call{s}", k)] * (s in inside)) for t in self.calls
        ]
        return Program(calls, inputs=inputs, outputs=outputs, name="window")

    @cached_property
    def gadget(self) -> Gadget:
        """The composite gadget G_W. It lists all success bits after all detectors."""
        for t in self.calls:
            if outside := set(self.controlling(t)).difference(self.calls):
                raise InputError(
                    f"call {t} is a Pauli that depends on call {min(outside)}, outside the window, "
                    "and a gadget takes no classical input"
                )
        return composite_gadget(self.restriction)

    def edem(self, *, compressed: bool = True, approximate_disjoint_errors: bool = False) -> Edem:
        """The window EDEM ⟦EDEM[𝔊|W]⟧. It has frames if the program has any."""
        require_composable(self.restriction, approximate_disjoint_errors)
        frames: Frames = "on every wire" if self.program.framed else "nowhere"
        return contracted_edem(self.restriction, frames, compressed)

    def quotient(self) -> Program:
        """𝔊/W, with the same logical outcomes as the program.

        Its calls are those outside the window and its `future`, then one call of `gadget` that is
        named "window", and then the future. It declares each outcome as an observable, to keep
        their order; to compose or verify it, take the window of `program.with_observables`.
        """
        sites = self.unrolled.sites
        others = sorted(set(range(len(sites))).difference(self.calls, self.future))
        merged = Call(
            self.gadget, self._blocks(self.inputs), self._blocks(self.outputs), name="window"
        )
        terms: list[list[Term]] = [[] for _ in range(self.unrolled.num_observables)]
        sizes = (sites[t].gadget.num_outcomes for t in self.calls)
        first = dict(zip(self.calls, accumulate(sizes, initial=0), strict=False))

        def named(t: int, outcome: int) -> list[Term]:
            return [Term("window", first[t] + outcome) if t in first else Term(f"call{t}", outcome)]

        for t, site in enumerate(sites):
            for outcome, mask in site.taps.items():
                for k in set_bits(mask):
                    terms[k] += named(t, outcome)
        before, after = ([self._call(t, named) for t in part] for part in (others, self.future))
        constants = self.unrolled.constants
        return Program(
            [*before, merged, *after],
            inputs=self._blocks(self.unrolled.inputs),
            outputs=self._blocks(self.unrolled.outputs),
            observables=[Observable(tuple(own), constants >> k & 1) for k, own in enumerate(terms)],
            name=self.program.name,
        )

    def _call(self, t: int, named: Callable[[int, int], list[Term]]) -> Call:
        """`named` gives what stands for an outcome of a call in a condition."""
        site = self.unrolled.sites[t]
        inputs, outputs = self._blocks(site.inputs), self._blocks(site.outputs)
        if condition := site.call.condition:
            outcomes, constant = self.unrolled.controls[t]
            when = Observable(tuple(term for o in outcomes for term in named(*o)), constant)
            condition = ConditionalPauli(condition.pauli, inputs[0], when=when)
        return Call(site.gadget, inputs, outputs, name=f"call{t}", condition=condition)

    def _blocks(self, wires: Iterable[int]) -> list[str]:
        return [f"wire{self._named_after.get(wire, wire)}" for wire in wires]

    @cached_property
    def _named_after(self) -> dict[int, int]:
        """A conditional Pauli keeps its block's name, so its output is named as its input is."""
        earlier: dict[int, int] = {}
        for site in self.unrolled.sites:
            if site.call.condition:
                earlier[site.outputs[0]] = earlier.get(site.inputs[0], site.inputs[0])
        return earlier
