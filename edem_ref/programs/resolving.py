"""A plan without frames that has the same calls, faults, detectors and observables.

A frame shows only in which raw outcomes an observable sums. So each observable is followed back
from the end of the plan. On every wire it *reads* some of the virtual syndromes and frame bits,
and each call turns those into a parity of its own outcomes and of the bits on its inputs. A gadget
then gets these parities as further logical outcomes, which the observables sum in the usual way.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cache, cached_property, reduce
from operator import or_, xor
from typing import NamedTuple

from edem_ref.core.parity import Parity
from edem_ref.core.plan import AddPauli, Apply, Loop, Node, Serial, Step, Walk
from edem_ref.core.span import Span, set_bits, total, vector_of
from edem_ref.gadgets.frames import frame_bits
from edem_ref.gadgets.gadget import Gadget
from edem_ref.gadgets.parity_space import ParitySpace
from edem_ref.gadgets.unframed import unframed_copy
from edem_ref.programs.lowering import Lowered
from edem_ref.programs.periods import iterate

# Sorted pairs of a number (of a bit on a wire, or of an outcome) and a mask of observables.
_Masks = tuple[tuple[int, int], ...]


class _Wire(NamedTuple):
    """The observables that read each bit on a wire, and its relations as in `ParitySpace`."""

    reads: _Masks = ()
    relations: tuple[int, ...] = ()


_Wires = tuple[_Wire, ...]


class _Made(NamedTuple):
    """What stands for a node, and the observables to which it adds the constant 1."""

    node: Node[Gadget]
    constants: int


def _masks(pairs: Iterable[tuple[int, int]]) -> _Masks:
    sums: dict[int, int] = {}
    for number, mask in pairs:
        sums[number] = sums.get(number, 0) ^ mask
    return tuple(sorted((number, mask) for number, mask in sums.items() if mask))


class Resolution(Walk[Gadget, _Wire]):
    """The corrections of a program's observables. `changed` marks those that gain raw outcomes.

    The correction of a `shortened` observable is reduced by the detectors on its way back.

    An `excused` observable loses the terms that name a sign which its frame adds. To find them it
    has a *twin*, numbered after all observables, which reads only signs and is always reduced.
    Where the twin's correction equals a sum of its terms in one call, those are the terms.
    """

    backwards = True

    def __init__(self, source: Lowered, *, shortened: int = 0, excused: int = 0) -> None:
        source.program.require_trackable()
        self._source, self._sources = source, dict(source.sources)
        self._count, self._excused = source.plan.num_observables, excused
        self._twins = excused << self._count
        self._reduced = shortened | self._twins
        self._gaining = self._naming = 0
        # For each gadget, a basis of the further parities of its raw outcomes that are needed.
        self._further: dict[Gadget, list[int]] = {}
        self._spans: dict[Gadget, Span] = {}
        # For the register of each condition, the observables that its Pauli flips.
        self._readers: dict[int, int] = {}
        self._made: list[_Made] = []
        self._passed: dict[object, tuple[Sequence[_Wire], _Made]] = {}
        self._conditions, self._space = cache(self._open_conditions), cache(ParitySpace)
        self._gadget, self._detectors = cache(self._through_gadget), cache(ParitySpace.detectors)
        self.through(source.plan.body, [_Wire()] * len(source.plan.output_codes))
        self.changed = self._gaining % (1 << self._count)
        # Those that lose a term, and to which the signs then add nothing but detectors.
        self.naming_their_signs = (self._naming & ~self._gaining) >> self._count

    @cached_property
    def lowered(self) -> Lowered:
        return self._built(first=0)

    @cached_property
    def without_named_signs(self) -> Lowered:
        """The plan whose observables are the twins."""
        return self._built(first=self._count)

    def _reading(self, registers: int) -> int:
        """The observables and twins that some registers add to."""
        own = registers % (1 << self._count)
        return own ^ (own & self._excused) << self._count ^ total(self._readers, registers ^ own)

    def _open_conditions(self, node: Node[Gadget]) -> int:
        """The registers of the later Paulis that depend on this node."""
        if isinstance(node, Apply):
            return reduce(or_, node.taps.values(), 0) >> self._count << self._count
        if isinstance(node, Serial):
            inner = [step.node for step in node.steps]
            ended = vector_of(own.register for own in inner if isinstance(own, AddPauli))
            return reduce(or_, map(self._conditions, inner), 0) & ~ended
        return self._conditions(node.body) if isinstance(node, Loop) else 0

    def _note(self, node: Node[Gadget], made: Node[Gadget], constants: int) -> _Made:
        if node in self._sources:
            self._sources[made] = self._sources[node]
        return _Made(made, constants)

    def apply(self, node: Apply[Gadget], values: Sequence[_Wire]) -> Sequence[_Wire]:
        taps = _masks((outcome, self._reading(mask)) for outcome, mask in node.taps.items())
        before, taps, constants = self._gadget(self._space(node.operation), tuple(values), taps)
        self._made.append(self._note(node, Apply(node.operation, dict(taps)), constants))
        return before

    def add_pauli(self, node: AddPauli, value: _Wire) -> _Wire:
        reads, first = dict(value.reads), len(node.code.stabilizers)
        flipped = (reads.get(first + bit, 0) for bit in frame_bits(node.pauli, node.code))
        readers = self._readers[node.register] = reduce(xor, flipped, 0) & ~self._twins
        idle = Apply(self._source.idle(node), {})
        self._made.append(self._note(node, idle, readers * node.constant))
        return value

    def serial(self, node: Serial[Gadget], values: Sequence[_Wire]) -> Sequence[_Wire]:
        """Each result is kept, since loops inside each other come here again and again."""
        key = node, tuple(values), *map(self._readers.get, set_bits(self._conditions(node)))
        if key not in self._passed:
            before, steps, constants = super().serial(node, values), [], 0
            for step in node.steps:
                made = self._made.pop()
                steps.append(step._replace(node=made.node))
                constants ^= made.constants
            self._passed[key] = before, self._note(node, replace(node, steps=(*steps,)), constants)
        before, made = self._passed[key]
        self._made.append(made)
        return before

    def loop(self, node: Loop[Gadget], values: Sequence[_Wire]) -> Sequence[_Wire]:
        def step(after: _Wires) -> tuple[_Wires, _Made]:
            return tuple(self.through(node.body, after)), self._made.pop()

        before, stretches = iterate(step, tuple(values), node.count, self._source.loop_name(node))
        parts = [] if node.count else [_Made(node, 0)]
        for period, times in reversed(stretches):
            body, constants = _in_a_row(period[::-1], len(values))
            loop = self._note(node, Loop(body, times), constants * (times % 2))
            parts += period[::-1] if times == 1 else [loop]
        self._made.append(_in_a_row(parts, len(values)))
        return before

    def _through_gadget(
        self, space: ParitySpace, after: _Wires, taps: _Masks
    ) -> tuple[_Wires, _Masks, int]:
        gadget, corrections = space.gadget, self._corrections(space, after, taps)
        relations: Sequence[tuple[int, ...]] = [()] * len(gadget.inputs)
        if self._reduced:
            detectors, relations = self._detectors(space, tuple(wire.relations for wire in after))
            for twin in [k for k in corrections if k >= self._count]:
                taps = self._without_signs(space, detectors, twin, corrections, taps)
            for k, vector in corrections.items():
                corrections[k] = detectors.remainder(vector) if self._reduced >> k & 1 else vector

        reads: list[list[tuple[int, int]]] = [[] for _ in gadget.inputs]
        further, constants = list[tuple[int, int]](), 0
        for k, vector in corrections.items():
            constants |= (vector & 1) << k
            for own, bits in zip(reads, space.on_inputs(vector), strict=True):
                own += [(bit, 1 << k) for bit in set_bits(bits)]
            if raw := space.outcomes(vector):
                self._gaining |= 1 << k
                further += [(outcome, 1 << k) for outcome in self._outcomes_summing_to(gadget, raw)]
        # A term may name the opposite of a sign. The constant that made up for that goes with it.
        constants ^= constants >> self._count
        before = tuple(map(_Wire, map(_masks, reads), relations))
        return before, _masks([*taps, *further]), constants

    def _corrections(self, space: ParitySpace, after: _Wires, taps: _Masks) -> dict[int, int]:
        """For each observable, what its frames add to it from this call and from its inputs."""
        gadget = space.gadget
        terms = [(gadget.frame_map.outcomes[o] + gadget.outcomes[o], mask) for o, mask in taps]
        for port, wire in enumerate(after):
            syndromes = gadget.contract.syndromes[port]
            for bit, mask in wire.reads:
                if bit < len(syndromes):
                    terms.append((syndromes[bit], mask))
                else:
                    frame = gadget.frame_map.frames[port][bit - len(syndromes)]
                    terms.append((frame, mask & ~self._twins))
                    terms.append((Parity(syndromes=frame.syndromes), mask & self._twins))
        corrections: dict[int, int] = defaultdict(int)
        for parity, mask in terms:
            vector = space.vector(parity)
            for k in set_bits(mask):
                corrections[k] ^= vector
        return corrections

    def _without_signs(
        self,
        space: ParitySpace,
        detectors: Span,
        twin: int,
        corrections: dict[int, int],
        taps: _Masks,
    ) -> _Masks:
        """Take the terms that name a sign off the twin, and add them to its observable again."""
        gadget = space.gadget
        if gadget.realization.has_pauli_targets:  # Such an outcome is more than a parity.
            return taps
        terms = [outcome for outcome, mask in taps if mask >> twin & 1]
        vectors = [space.vector(gadget.frame_map.outcomes[outcome]) for outcome in terms]
        sign, *named = (
            space.outcomes(detectors.remainder(vector)) for vector in (corrections[twin], *vectors)
        )
        for chosen in set_bits(Span.numbered(named).solve(sign) or 0):
            self._naming |= 1 << twin
            corrections[twin] ^= vectors[chosen]
            corrections[twin - self._count] ^= vectors[chosen]
            taps = _masks([*taps, (terms[chosen], 1 << twin)])
        return taps

    def _outcomes_summing_to(self, gadget: Gadget, vector: int) -> list[int]:
        span, basis = self._spans.setdefault(gadget, Span()), self._further.setdefault(gadget, [])
        if (chosen := span.solve(vector)) is None:
            span.add(vector, chosen := 1 << len(basis))
            basis.append(vector)
        return [gadget.num_outcomes + number for number in set_bits(chosen)]

    def _built(self, first: int) -> Lowered:
        """With the observables from `first` on, and gadgets that have the further outcomes."""
        plan, sources = self._source.plan, dict(self._source.sources)

        def own(mask: int) -> int:
            return (mask >> first) % (1 << self._count)

        @cache
        def built(node: Node[Gadget]) -> Node[Gadget]:
            made = node
            if isinstance(node, Apply):
                gadget = unframed_copy(node.operation, tuple(self._further.get(node.operation, ())))
                made = Apply(gadget, {k: own(mask) for k, mask in node.taps.items() if own(mask)})
            elif isinstance(node, Serial):
                made = replace(
                    node, steps=tuple(s._replace(node=built(s.node)) for s in node.steps)
                )
            elif isinstance(node, Loop) and node.count:
                made = Loop(built(node.body), node.count)
            if node in self._sources:
                sources[made] = self._sources[node]
            return made

        (whole,) = self._made
        body, constants = built(whole.node), own(self._reading(plan.constants) ^ whole.constants)
        assert isinstance(body, Serial)
        return Lowered(self._source.program, replace(plan, body=body, constants=constants), sources)


def _in_a_row(parts: Sequence[_Made], blocks: int) -> _Made:
    if len(parts) == 1:
        return parts[0]
    places = tuple(range(blocks))
    steps = tuple(Step(part.node, places, places) for part in parts)
    return _Made(Serial(steps, places, places), reduce(xor, (part.constants for part in parts)))
