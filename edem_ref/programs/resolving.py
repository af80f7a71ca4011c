"""A program without frames that has the same calls, faults, detectors and observables.

A frame shows only in which raw outcomes an observable sums. So each observable is followed back
from the end of the program. On every wire it *reads* some of the virtual syndromes and frame bits,
and each call turns those into a parity of its own outcomes and of the bits on its inputs. A gadget
then gets these parities as further logical outcomes, which the observables sum in the usual way.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache, cached_property, partial
from typing import Generic, NamedTuple, cast
from weakref import WeakKeyDictionary

from edem_ref.algebra.span import Span, set_bits
from edem_ref.gadgets.frames import reads_syndromes
from edem_ref.gadgets.gadget import Gadget
from edem_ref.gadgets.parity import Parity
from edem_ref.gadgets.parity_space import ParitySpace
from edem_ref.gadgets.unframed import unframed
from edem_ref.programs.network import Call, Network, SomeNetwork
from edem_ref.programs.observable import Observable, Term
from edem_ref.programs.periods import Stretch, back_through
from edem_ref.programs.unrolling import CallTaps, own_taps

# Sorted pairs of a number (of a bit on a wire, or of an outcome) and a mask of observables.
_Masks = tuple[tuple[int, int], ...]

# Programs share the copies of a gadget, and with them its analysis.
_UNFRAMED: WeakKeyDictionary[Gadget, dict[tuple[int, ...], Gadget]] = WeakKeyDictionary()
_COPIES_KEPT = 16


class _Wire(NamedTuple):
    """The observables that read each bit on a wire, and its relations as in `ParitySpace`."""

    reads: _Masks = ()
    relations: tuple[int, ...] = ()


_Wires = tuple[_Wire, ...]


class _Sums(NamedTuple):
    """What one call of a gadget adds to the observables: some of its outcomes, and constants."""

    gadget: Gadget
    taps: _Masks
    constants: int


class _Use(NamedTuple):
    """Consecutive repetitions of a call that all add the same to the observables.

    `adds` is None for a call that is repeated zero times.
    """

    call: Call
    adds: "_Sums | _Plan | None"
    repeat: int


@dataclass(frozen=True, eq=False)
class _Plan:
    """What one call of a program adds to the observables."""

    name: str
    inputs: tuple[str, ...]
    outputs: tuple[str, ...]
    uses: tuple[_Use, ...]
    constants: int


def _masks(pairs: Iterable[tuple[int, int]]) -> _Masks:
    sums: dict[int, int] = {}
    for number, mask in pairs:
        sums[number] = sums.get(number, 0) ^ mask
    return tuple(sorted((number, mask) for number, mask in sums.items() if mask))


class Resolution(Generic[SomeNetwork]):
    """The corrections of a program's observables. `changed` marks those that gain raw outcomes.

    The correction of a `shortened` observable is reduced by the detectors on its way back.

    An `excused` observable loses the terms that name a sign which its frame adds. To find them it
    has a *twin*, numbered after all observables, which reads only signs and is always reduced.
    Where the twin's correction equals a sum of its terms in one call, those are the terms.
    """

    def __init__(self, source: SomeNetwork, *, shortened: int = 0, excused: int = 0) -> None:
        source.require_trackable()
        self._source, self._count = source, source.num_outcomes
        self._twins = excused << self._count
        self._reduced = shortened | self._twins
        self._gaining = self._naming = 0
        # For each gadget, a basis of the further parities of its raw outcomes that are needed.
        self._further: dict[Gadget, list[int]] = {}
        self._spans: dict[Gadget, Span] = {}
        self._through = cache(self._through_callee)
        self._space = cache(ParitySpace)
        self._detectors = cache(ParitySpace.detectors)
        taps = ((k, own | (own & excused) << self._count) for k, own in own_taps(source).items())
        self._plan = self._program(source, (_Wire(),) * len(source.outputs), _masks(taps))[1]
        self.changed = self._gaining % (1 << self._count)
        # Those that lose a term, and to which the signs then add nothing but detectors.
        self.naming_their_signs = (self._naming & ~self._gaining) >> self._count

    @cached_property
    def program(self) -> SomeNetwork:
        return self._built(range(self._count))

    @cached_property
    def without_named_signs(self) -> SomeNetwork:
        """The program whose observables are the twins."""
        return self._built(range(self._count, 2 * self._count))

    def _through_callee(
        self, callee: Gadget | Network, taps: _Masks, after: _Wires
    ) -> tuple[_Wires, _Sums | _Plan]:
        if isinstance(callee, Network):
            return self._program(callee, after, taps)
        return self._gadget(self._space(callee), after, taps)

    def _program(self, program: Network, after: _Wires, taps: _Masks) -> tuple[_Wires, _Plan]:
        live = dict(zip(program.outputs, after, strict=True))
        tapped, uses = CallTaps(program, dict(taps)), []
        for number in reversed(range(len(program.calls))):
            call = program.calls[number]
            if condition := call.condition:
                (code,), reads = call.gadget.input_codes, dict(live[call.inputs[0]].reads)
                for bit in condition.bits(code):
                    readers = reads.get(len(code.stabilizers) + bit, 0)
                    tapped.add(condition.when, readers & ~self._twins)
            if not call.repeat:  # It may be all that tells the code of an input.
                uses.append(_Use(call, None, call.repeat))
            for run in reversed(tapped.runs_of(number)):
                step = partial(self._through, call.gadget, _masks(run.taps.items()))
                for stretch in back_through(run, live, step):
                    uses += _uses(call, stretch)
        plan = _Plan(
            program.name, program.inputs, program.outputs, (*uses[::-1],), tapped.constants
        )
        return tuple(live[block] for block in program.inputs), plan

    def _gadget(self, space: ParitySpace, after: _Wires, taps: _Masks) -> tuple[_Wires, _Sums]:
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
        return before, _Sums(gadget, _masks([*taps, *further]), constants)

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

    def _unframed(self, gadget: Gadget) -> Gadget:
        """It claims no action, so no frame is tracked through it a second time."""
        further = tuple(self._further.get(gadget, ()))
        if not further and not reads_syndromes(gadget):
            return gadget
        copies = _UNFRAMED.setdefault(gadget, {})
        if further not in copies:
            if len(copies) == _COPIES_KEPT:
                copies.clear()
            copies[further] = unframed(gadget, (Parity.of(set_bits(v)) for v in further))
        return copies[further]

    def _built(self, observables: range) -> SomeNetwork:
        plan, source = self._plan, self._source

        @cache
        def program(inner: _Plan) -> tuple[Network, Sequence[int]]:
            """The copy, and the observable that each of its outcomes adds to."""
            calls, terms, constants = [], dict[int, list[Term]](), inner.constants
            for number, (call, adds, repeat) in enumerate(inner.uses):
                callee: Gadget | Network
                if adds is None:
                    callee, taps = call.gadget, _masks(())
                elif isinstance(adds, _Sums):
                    callee, taps = self._unframed(adds.gadget), adds.taps
                    constants ^= adds.constants * (repeat % 2)
                else:
                    callee, numbers = program(adds)
                    taps = _masks((outcome, 1 << k) for outcome, k in enumerate(numbers))
                name = f"call{number}"
                changes = {"name": name, "condition": None, "written": call.written}
                calls.append(call.replace(gadget=callee, repeat=repeat, **changes))
                for outcome, mask in taps:
                    term = Term(name, outcome, None if repeat == 1 else "*")
                    for k in set_bits(mask):
                        terms.setdefault(k, []).append(term)
            used = sorted(k for k in {*terms, *set_bits(constants)} if k in observables)
            numbers = observables if inner is plan else used
            sums = [Observable(tuple(terms.get(k, ())), constants >> k & 1) for k in numbers]
            ends = {"inputs": inner.inputs, "outputs": inner.outputs, "name": inner.name}
            return source.replace(calls=calls, observables=sums, distance=None, **ends), numbers

        resolved = program(plan)[0]
        vars(resolved).update(source=source)
        return cast(SomeNetwork, resolved)


def _uses(call: Call, stretch: Stretch[_Sums | _Plan]) -> list[_Use]:
    """Last first, as the stretch is. A period of several repetitions becomes a program."""
    period, times = stretch
    if len(period) == 1 or times == 1:
        return [_Use(call, adds, times) for adds in period]
    body = tuple(_Use(call, adds, 1) for adds in reversed(period))
    plan = _Plan(call.gadget.name, call.inputs, call.inputs, body, 0)
    # The calls in the body keep what belongs to a single repetition.
    loop = call.replace(outputs=call.inputs, coordinates=None, shift=(), outcome_tags=())
    return [_Use(loop, plan, times)]
