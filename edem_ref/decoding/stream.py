"""Decoding a program while it is still being decided (sec:streaming-interpretation)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import count

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import vstack

from edem_ref.arguments import listed, whole_numbers
from edem_ref.core import gf2
from edem_ref.core.gf2 import Bits
from edem_ref.core.pauli import Pauli
from edem_ref.core.span import set_bits
from edem_ref.decoding.decoders import Decoder, as_decoder
from edem_ref.decoding.frames import Frames
from edem_ref.decoding.merging import merge_safely
from edem_ref.decoding.reading import reader_of
from edem_ref.decoding.recent import prepared, problem_of
from edem_ref.decoding.sliding import Frontier, Planner, Step
from edem_ref.errors import ClaimError, InputError, counted, unknown_name
from edem_ref.fast.sparse import Columns
from edem_ref.gadgets.code import Code
from edem_ref.gadgets.gadget import Gadget
from edem_ref.programs.calls import Call
from edem_ref.programs.conditions import ConditionalPauli
from edem_ref.programs.dem import Dem
from edem_ref.programs.lost_frames import Trace, traces_after
from edem_ref.programs.nodes import Node


@dataclass(frozen=True, eq=False)
class Update:
    """What one call's raw outcomes revealed.

    `detectors` has the call's detector values, and `violated` numbers its success bits that are
    not zero. `outcomes` has the corrected logical outcomes that have just become final, under the
    numbers of their calls, which may be earlier ones.
    """

    detectors: Bits
    violated: tuple[int, ...]
    outcomes: Mapping[int, Bits]


class Stream:
    """One run of an adaptive program, decoded in sliding windows.

    `commit` calls are committed at a time, once `buffer` more have completed along each of their
    wires. Committed calls are dropped. The device corrects nothing: the stream keeps the Pauli
    frames. `decoder` is "auto", "pymatching", "pymatching-correlated", "bp-lsd", "bp-osd" or a
    `Decoder`. Disjoint noise channels are approximated, which affects only the decoder's priors.

    >>> import edem_ref
    >>> gadgets = edem_ref.load("repetition:3", p=0.01).gadgets
    >>> stream = Stream(commit=1, buffer=1)
    >>> stream.feed(stream.issue(gadgets["prepare_z"], [], ["a"]), []).outcomes
    {}
    >>> update = stream.feed(stream.issue(gadgets["measure_z"], ["a"]), [1, 0, 0])
    >>> update.detectors.tolist(), update.outcomes[1].tolist()
    ([1, 0], [0])
    """

    def __init__(self, *, commit: int, buffer: int, decoder: str | Decoder = "auto") -> None:
        self._planner = Planner(commit, buffer)
        self._decoder = as_decoder(decoder)
        self._frontier = Frontier(shots=1)
        self._calls, self._wires = 0, count()
        self._blocks: dict[str, tuple[int, Code]] = {}
        self._uncommitted: dict[int, Node] = {}
        self._syndromes: dict[int, Bits] = {}
        self._raw_outcomes: dict[int, Bits] = {}
        self._detectors: dict[int, Bits] = {}
        self._frames = Frames()
        self._traces: dict[str, Trace] = {}
        self._stopped = False

    def __repr__(self) -> str:
        return f"<Stream: {self._calls} calls issued, {len(self._uncommitted)} uncommitted>"

    @property
    def uncommitted(self) -> tuple[int, ...]:
        """The numbers of the calls that are issued and not yet committed."""
        return tuple(self._uncommitted)

    def issue(
        self, gadget: Gadget, inputs: Sequence[str] = (), outputs: Sequence[str] | None = None
    ) -> int:
        """Append a call on named blocks, as in `Call`. Returns its number, counted from 0."""
        self._require_running()
        if not isinstance(gadget, Gadget):
            raise InputError(f"a stream takes one gadget at a time, not {type(gadget).__name__}")
        reader = reader_of(gadget)
        if outputs is None and len(reader.input_codes) == len(reader.output_codes):
            outputs = inputs
        # A `Call` takes longer than all the rest, so it is left to sort out what is unusual.
        if not (_names(inputs, reader.input_codes) and _names(outputs, reader.output_codes)):
            call = Call(gadget, inputs, outputs)
            inputs, outputs = call.inputs, call.outputs
        assert outputs is not None
        self._check_blocks(gadget, inputs, outputs)
        passage = self._frames.passage(gadget)
        entering = [self._traces[block] for block in inputs]
        traces = traces_after(gadget, entering, range(gadget.num_outcomes))
        taken = tuple([self._blocks.pop(block)[0] for block in inputs])
        for block in inputs:
            del self._traces[block]
        self._traces.update(zip(outputs, traces, strict=True))
        given = tuple([next(self._wires) for _ in outputs])
        for block, wire, code in zip(outputs, given, reader.output_codes, strict=True):
            self._blocks[block] = wire, code
        node = Node(self._calls, gadget, taken, given)
        self._uncommitted[node.number] = self._frames.add(node, passage)
        self._calls += 1
        return self._calls - 1

    def apply(
        self, pauli: Pauli | str, block: str, *, when: Sequence[Sequence[int]] | None = None
    ) -> None:
        """Note a Pauli on the logical qubits of a block in its frame. The device does nothing.

        `when` lists pairs (call, logical outcome), and the Pauli counts if their sum is 1. Those
        calls need only be issued. Later outcomes of the block become final after theirs.

        >>> import edem_ref
        >>> gadgets = edem_ref.load("repetition:3").gadgets
        >>> stream = Stream(commit=1, buffer=1)
        >>> _ = stream.feed(stream.issue(gadgets["prepare_z"], [], ["a"]), [])
        >>> stream.apply("X0", "a")
        >>> stream.feed(stream.issue(gadgets["measure_z"], ["a"]), [0, 0, 0]).outcomes[1].tolist()
        [1]
        """
        self._require_running()
        correction = ConditionalPauli(pauli, block)
        if block not in self._blocks:
            raise InputError(unknown_name("block", block, self._blocks), "block")
        wire, code = self._blocks[block]
        terms = enumerate(() if when is None else listed(when, object, "when"))
        outcomes = [self._logical_outcome(term, number) for number, term in terms]
        self._frames.add_pauli(wire, correction.bits(code), outcomes, int(when is None))
        self._traces[block] = self._traces[block].with_pauli(correction.on(code), code)

    def _logical_outcome(self, term: Sequence[int], number: int) -> tuple[int, int]:
        if not isinstance(term, tuple | list) or len(term) != 2:
            raise InputError(f"expected a pair (call, outcome), not {term!r:.60}", "when", number)
        call, outcome = whole_numbers(term, "when", number)
        if not 0 <= call < self._calls:
            message = f"call {call} was not issued, and a Pauli can depend only on earlier outcomes"
            raise InputError(message, "when", number)
        if not 0 <= outcome < (outcomes := self._frames.num_outcomes(call)):
            has = counted(outcomes, "logical outcome")
            raise InputError(f"call {call} has {has}, so no outcome {outcome}", "when", number)
        return call, outcome

    def _check_blocks(self, gadget: Gadget, inputs: Sequence[str], outputs: Sequence[str]) -> None:
        for side, blocks in (("inputs", inputs), ("outputs", outputs)):
            if len(set(blocks)) < len(blocks):
                raise InputError("a block is listed twice", side)
        for block, port in zip(inputs, gadget.inputs, strict=True):
            if block not in self._blocks:
                raise InputError(
                    unknown_name("block", str(block), map(str, self._blocks)), "inputs"
                )
            carried, code = self._blocks[block][1], port.code
            if reason := carried.mismatch(code):
                raise InputError(
                    f"block {block!r} carries code {carried.name!r}, "
                    f"but {gadget.name!r} takes code {code.name!r}: {reason}",
                    "inputs",
                )
        for block in outputs:
            if block in self._blocks and block not in inputs:
                raise InputError(f"block {block!r} is still in use", "outputs")

    def feed(self, call: int, outcomes: ArrayLike) -> Update:
        """Give the raw outcomes of a call's realization, after those of the calls that feed it."""
        self._require_running()
        node = self._awaited(call)
        reader = reader_of(node.gadget)
        m = reader.raw_outcomes(outcomes, node)
        logical, checks, *syndromes = reader.read(m, [self._syndromes.pop(w) for w in node.inputs])
        self._syndromes.update(zip(node.outputs, syndromes, strict=True))
        self._raw_outcomes[node.number], self._detectors[node.number] = logical, checks
        declared = len(node.gadget.contract.detectors)
        violated = tuple(gf2.support(checks[declared:])) if node.gadget.success else ()
        steps = self._planner.add(node)
        return Update(checks[:declared].copy(), violated, self._run(steps) if steps else {})

    def _awaited(self, call: int) -> Node:
        if not isinstance(call, (int, np.integer)) or not 0 <= call < self._calls:
            raise InputError(f"call {call!r} was not issued; pass the number that `issue` gave")
        if call not in self._uncommitted or call in self._raw_outcomes:
            raise InputError(f"call {call} already has its outcomes")
        node = self._uncommitted[call]
        for wire in node.inputs:
            if wire not in self._syndromes:
                earlier = next(n.number for n in self._uncommitted.values() if wire in n.outputs)
                raise InputError(f"call {call} takes a block from call {earlier}; feed that first")
        return node

    def flush(self) -> Mapping[int, Bits]:
        """Commit every call that has been fed, with no buffer. Returns what becomes final."""
        self._require_running()
        return self._run(self._planner.flush())

    def problem(self) -> Dem:
        """The decoding problem of the `uncommitted` calls, whether or not they have been fed.

        Its detectors are theirs, with their success bits, and its observables are their logical
        outcomes. The model is a copy, which may be changed.
        """
        dem = problem_of(self._whole().shape).dem.lent()
        return _with_sums(dem, self._frames.sums()) if self._frames.started else dem

    def syndrome(self) -> Bits:
        """The detector values for `problem()`, shifted by the corrections that are committed."""
        self._require_running()
        if waiting := [call for call in self._uncommitted if call not in self._raw_outcomes]:
            raise InputError(f"call {waiting[0]} has not been fed its outcomes")
        step = self._whole()
        return np.asarray(
            self._frontier.syndromes(step, problem_of(step.shape), self._observed(step))[0]
        )

    def _whole(self) -> Step:
        return Step([], list(self._uncommitted.values()))

    def _observed(self, step: Step) -> Bits:
        values = [self._detectors[node.number] for node in step.nodes]
        return np.concatenate([gf2.zeros(0), *values])[None]

    def _run(self, steps: Sequence[Step]) -> dict[int, Bits]:
        final: dict[int, Bits] = {}
        # The planner has moved on, so after a failure here there is no state to return to.
        self._stopped = True
        for step in steps:
            problem, solver = prepared(step.shape, self._decoder)
            flips, unexplained = self._frontier.commit(step, problem, solver, self._observed(step))
            if unexplained[0]:
                numbers = [node.number for node in step.nodes]
                raise ClaimError(
                    f"no faults of calls {min(numbers)} to {max(numbers)} explain their detector "
                    "values: the noise model lacks a fault that happened, a contract is wrong, or "
                    "an earlier commit needed a longer buffer"
                )
            for node, flip in zip(step.commit, flips, strict=True):
                del self._uncommitted[node.number], self._detectors[node.number]
                raw = self._raw_outcomes.pop(node.number)
                final |= self._frames.commit(node.number, raw ^ flip[0] if len(raw) else raw)
        self._stopped = False
        return final

    def _require_running(self) -> None:
        if self._stopped:
            raise InputError("the stream stopped at an error in decoding; start a new one")


def _names(blocks: object, codes: Sequence[Code]) -> bool:
    """Whether this is plainly a list with a name for each code."""
    if not isinstance(blocks, (list, tuple)) or len(blocks) != len(codes):
        return False
    return all(isinstance(block, str) for block in blocks)


def _with_sums(dem: Dem, sums: Sequence[int]) -> Dem:
    """The model whose observables are these sums of the given model's."""
    detectors = dem.num_detectors
    rows = [[d] for d in range(detectors)] + [[detectors + k for k in set_bits(s)] for s in sums]
    summing = Columns.of(rows).to_scipy(detectors + dem.num_observables).T.tocsc()
    both = vstack([dem.check_matrix, dem.observable_matrix], "csc")
    effects = Columns.from_scipy(summing) @ Columns.from_scipy(both)
    alone = np.full(dem.num_errors, -1)
    merged = merge_safely(effects, np.zeros(dem.num_errors, np.bool_), dem.priors, alone)
    matrix = effects.pick(merged.faults).to_scipy(len(rows))
    return Dem(matrix[:detectors], matrix[detectors:], merged.priors)
