"""A program without frames that has the same calls, faults, detectors and observables.

A frame shows only in which raw outcomes an observable sums. So each observable is followed back
from the end of the program. On every wire it *reads* some of the virtual syndromes and frame bits,
and each call turns those into a parity of its own outcomes and of the bits on its inputs. A gadget
then gets these parities as further logical outcomes, which the observables sum in the usual way.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache, partial
from typing import NamedTuple, cast
from weakref import WeakKeyDictionary

from edem_ref.algebra.span import Span, set_bits, vector_of
from edem_ref.gadgets.gadget import Gadget
from edem_ref.gadgets.parity import Parity
from edem_ref.gadgets.unframed import unframed
from edem_ref.programs.network import Call, Network, SomeNetwork
from edem_ref.programs.observable import Observable, Term
from edem_ref.programs.periods import Stretch, back_through
from edem_ref.programs.randomness import random_without_frames
from edem_ref.programs.unrolling import CallTaps, own_taps

# Sorted pairs of a number (of a bit on a wire, or of an outcome) and a mask of observables.
_Masks = tuple[tuple[int, int], ...]
# For each of some blocks, the observables that read each bit on its wire.
_Reads = tuple[_Masks, ...]

# Programs share the copies of a gadget, and with them its analysis.
_UNFRAMED: WeakKeyDictionary[Gadget, dict[tuple[int, ...], Gadget]] = WeakKeyDictionary()
_COPIES_KEPT = 16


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


def resolve(program: SomeNetwork) -> SomeNetwork:
    """With the rows that the model has, for a closed program that declares its observables.

    Without byproducts and conditional Paulis, the frames come only from the signs of generators.
    An observable that is deterministic without them needs no correction, and gets none.
    """
    if not program.framed:
        return program
    walk = _Walk(corrected=-1)
    plan = walk.whole(program)
    if walk.changed and not program.declares_frames:
        random = vector_of(random_without_frames(program, list(set_bits(walk.changed))))
        if random != walk.changed:
            walk = _Walk(corrected=random)
            plan = walk.whole(program)
    return walk.built(plan, program) if walk.changed or program.declares_frames else program


def resolve_all(program: SomeNetwork) -> SomeNetwork:
    """With every observable corrected, so that its value is right too, and not only its flips."""
    if not program.framed:
        return program
    walk = _Walk(corrected=-1)
    return walk.built(walk.whole(program), program)


def _masks(pairs: Iterable[tuple[int, int]]) -> _Masks:
    sums: dict[int, int] = {}
    for number, mask in pairs:
        sums[number] = sums.get(number, 0) ^ mask
    return tuple(sorted((number, mask) for number, mask in sums.items() if mask))


class _Walk:
    """Corrects the observables in the mask `corrected`. `changed` marks those that it alters."""

    def __init__(self, corrected: int) -> None:
        self._corrected, self.changed = corrected, 0
        # For each gadget, a basis of the further parities of its raw outcomes that are needed.
        self._further: dict[Gadget, list[int]] = {}
        self._spans: dict[Gadget, Span] = {}
        self._through = cache(self._through_callee)

    def whole(self, program: Network) -> _Plan:
        program.require_trackable()
        return self._program(program, (), _masks(own_taps(program).items()))[1]

    def _through_callee(
        self, callee: Gadget | Network, taps: _Masks, after: _Reads
    ) -> tuple[_Reads, _Sums | _Plan]:
        if isinstance(callee, Network):
            return self._program(callee, after, taps)
        return self._gadget(callee, after, taps)

    def _program(self, program: Network, after: _Reads, taps: _Masks) -> tuple[_Reads, _Plan]:
        live = dict(zip(program.outputs, after, strict=True))
        tapped, uses = CallTaps(program, dict(taps)), []
        for number in reversed(range(len(program.calls))):
            call = program.calls[number]
            if condition := call.condition:
                (code,), reads = call.gadget.input_codes, dict(live[call.inputs[0]])
                for bit in condition.bits(code):
                    tapped.add(condition.when, reads.get(len(code.stabilizers) + bit, 0))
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

    def _gadget(self, gadget: Gadget, after: _Reads, taps: _Masks) -> tuple[_Reads, _Sums]:
        terms: list[tuple[Parity, int]] = []
        for outcome, mask in taps:
            if mask := mask & self._corrected:
                terms.append((gadget.frame_map.outcomes[outcome] + gadget.outcomes[outcome], mask))
        for port, reads in enumerate(after):
            if reads:
                on_wire = gadget.contract.syndromes[port] + gadget.frame_map.frames[port]
                terms += [(on_wire[bit], mask) for bit, mask in reads]

        read: list[list[tuple[int, int]]] = [[] for _ in gadget.inputs]
        raw: dict[int, int] = {}
        constants = 0
        for parity, mask in terms:
            constants ^= mask * parity.constant
            for port, bit in parity.syndromes:
                read[port].append((bit, mask))
            for observable in set_bits(mask) if parity.outcomes else ():
                raw[observable] = raw.get(observable, 0) ^ vector_of(parity.outcomes)
        further = [
            (outcome, 1 << observable)
            for observable, vector in raw.items()
            for outcome in self._outcomes_summing_to(gadget, vector)
        ]
        self.changed |= vector_of(observable for observable, vector in raw.items() if vector)
        return tuple(map(_masks, read)), _Sums(gadget, _masks([*taps, *further]), constants)

    def _outcomes_summing_to(self, gadget: Gadget, vector: int) -> list[int]:
        span, basis = self._spans.setdefault(gadget, Span()), self._further.setdefault(gadget, [])
        if (chosen := span.solve(vector)) is None:
            span.add(vector, chosen := 1 << len(basis))
            basis.append(vector)
        return [gadget.num_outcomes + number for number in set_bits(chosen)]

    def _unframed(self, gadget: Gadget) -> Gadget:
        """It claims no action, so no frame is tracked through it a second time."""
        further = tuple(self._further.get(gadget, ()))
        if not further and not gadget.framed:
            return gadget
        copies = _UNFRAMED.setdefault(gadget, {})
        if further not in copies:
            if len(copies) == _COPIES_KEPT:
                copies.clear()
            copies[further] = unframed(gadget, (Parity.of(set_bits(v)) for v in further))
        return copies[further]

    def built(self, plan: _Plan, source: SomeNetwork) -> SomeNetwork:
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
            used = sorted({*terms, *set_bits(constants)})
            numbers = range(source.num_outcomes) if inner is plan else used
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
