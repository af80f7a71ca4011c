"""Programs (def:gadget-circuit): acyclic networks of calls on named blocks, as users write them."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

import stim

from edem_ref import limits
from edem_ref.arguments import Frozen, listed, require_kind
from edem_ref.errors import InputError, counted, located, unknown_name
from edem_ref.gadgets.code import Code
from edem_ref.gadgets.definition import claimed_distance
from edem_ref.gadgets.frames import reads_syndromes
from edem_ref.gadgets.gadget import Gadget
from edem_ref.programs.calls import Call, as_calls, call_numbers
from edem_ref.programs.conditions import ConditionalPauli, require_frames_pass
from edem_ref.programs.deterministic import with_default_observables
from edem_ref.programs.flat_circuit import stim_circuit
from edem_ref.programs.ideal import ideal_circuit
from edem_ref.programs.lost_frames import require_no_lost_frame
from edem_ref.programs.lowering import Lowered, lower
from edem_ref.programs.numbering import detector_moves
from edem_ref.programs.observable import Observable, Term
from edem_ref.programs.raising import raised
from edem_ref.programs.rows import Rows
from edem_ref.programs.walking import UnrolledCall, unrolled_calls
from edem_ref.programs.wiring import boundary_codes


class Program(Frozen):
    """Calls in causal order. A program without `inputs` and `outputs` is closed.

    A program can be called like a gadget. Its logical outcomes are then its `observables`, or,
    if it declares none, all outcomes of its calls in order.

    >>> from edem_ref import Code, Port
    >>> block = [Port(Code(1), [0])]
    >>> prepare = Gadget("prepare", "R 0", outputs=block, action="R 0", detectors=[])
    >>> read = Gadget("read", "M(0.1) 0", inputs=block, action="M 0", outcomes=["m0"], detectors=[])
    >>> print(Program([Call(prepare, [], ["a"]), Call(read, ["a"], name="z")]).to_stim())
    R 0
    M(0.1) 0
    OBSERVABLE_INCLUDE(0) rec[-1]
    """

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
        self.calls = as_calls(calls, self.inputs)
        inner = [call.gadget.depth for call in self.calls if isinstance(call.gadget, Program)]
        self.depth: int = 1 + max(inner, default=0)
        limits.NESTING.check(self.depth, f"program {name!r} reaches")
        limits.CALLS.check(self.folded_length, f"without its repetitions, {name!r} has")
        self.input_codes, self.output_codes = boundary_codes(self.calls, self.inputs, self.outputs)
        if min(self.fourth_shifts, default=0) < 0 and any(g.success for g in self.gadget_counts):
            message = "a negative shift of the fourth coordinate could unmark a success bit"
            raise InputError(message, "calls")
        self.call_numbers = call_numbers(self.calls)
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

    def __getstate__(self) -> dict[str, Any]:
        """A copy or a pickle starts without `rows`, which holds walks with their caches."""
        return {key: value for key, value in vars(self).items() if key != "rows"}

    def replace(self, **changes: Any) -> "Program":
        """A copy with some arguments of the constructor changed."""
        fields = ("calls", "inputs", "outputs", "observables", "name", "distance")
        return Program(**({field: getattr(self, field) for field in fields} | changes))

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
            * (call.gadget.unrolled_length or 1 if isinstance(call.gadget, Program) else 1)
            for call in self.calls
        )

    @cached_property
    def folded_length(self) -> int:
        """The same with each repeated call taken once, which no folding gets below."""
        callees = (call.gadget for call in self.calls if call.repeat)
        return sum(g.folded_length or 1 if isinstance(g, Program) else 1 for g in callees)

    @cached_property
    def fourth_shifts(self) -> frozenset[float]:
        """The values, other than zero, that calls at any depth add to the fourth coordinate."""
        inner = (c.gadget.fourth_shifts for c in self.calls if isinstance(c.gadget, Program))
        own = frozenset(value for call in self.calls for value in call.shift[3:4] if value)
        return own.union(*inner)

    @cached_property
    def num_detectors(self) -> int:
        """The number of detectors and success bits."""
        return sum(call.repeat * call.gadget.num_detectors for call in self.calls)

    @cached_property
    def moves(self) -> Mapping[int, tuple[int, ...]]:
        return detector_moves(self.calls)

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
            inner = call.gadget.gadget_counts if isinstance(call.gadget, Program) else None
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
            callee.declares_frames if isinstance(callee, Program) else callee.byproduct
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
        """Refuse frames that a gadget without an action could not pass on."""
        for gadget in self.gadget_counts if self.declares_frames else ():
            require_frames_pass(gadget)
        if any(gadget.action is None for gadget in self.gadget_counts) and self.framed:
            require_no_lost_frame(self.lowered)

    def require_closed(self) -> None:
        if not self.closed:
            raise InputError(
                f"program {self.name!r} has open blocks ({', '.join(self.inputs or self.outputs)}),"
                " and this needs a closed program, which prepares and measures them"
            )

    @cached_property
    def with_observables(self) -> "Program":
        """This program or, if it declares no observables, a copy with the default ones."""
        return with_default_observables(self)

    @cached_property
    def lowered(self) -> Lowered:
        """Its plan, whose observables are its own logical outcomes."""
        return lower(self)

    @cached_property
    def rows(self) -> Rows:
        return Rows(self)

    @property
    def frameless(self) -> Lowered:
        """The plan whose observables are the rows of a closed program's model."""
        return self.with_observables.rows.resolved

    @cached_property
    def resolved(self) -> "Program":
        """A closed program with the same model, its observables declared, and without frames."""
        whole = self.with_observables
        return whole if self.frameless is whole.lowered else raised(self.frameless)

    def unrolled_calls(self) -> list[UnrolledCall]:
        """Each call of a gadget in order, with repetitions and inner programs written out.

        >>> import edem_ref
        >>> calls = edem_ref.load("repetition:3").program(rounds=2).unrolled_calls()
        >>> [(call.gadget.name, call.inputs, call.outputs) for call in calls[:3]]
        [('prepare_z', (), (0,)), ('extract', (0,), (1,)), ('extract', (1,), (2,))]
        """
        return unrolled_calls((self.with_observables if self.closed else self).lowered)

    def to_stim(self) -> stim.Circuit:
        """The flat circuit of a closed program, with the induced detectors and observables."""
        return stim_circuit(self)

    def ideal(self) -> stim.Circuit:
        """What the program means: the actions of its gadgets, wired together on bare qubits.

        The measurements are the logical outcomes of the calls in order, and conditional Paulis are
        feedback. An observable with the constant 1 includes a last measurement, `MPAD 1`. An open
        program has its inputs on the first qubits, and leaves its outputs there.

        >>> import edem_ref
        >>> print(edem_ref.load("surface:3").program("memory", rounds=10**9).ideal())
        R 0
        I 0
        M 0
        OBSERVABLE_INCLUDE(0) rec[-1]
        """
        return ideal_circuit(self.with_observables if self.closed else self)


def as_program(target: Gadget | Program) -> Program:
    """A program as it is, and a gadget as the program that calls it once."""
    if isinstance(target, Program):
        return target
    if not isinstance(target, Gadget):
        raise InputError(f"expected a gadget or a program, not {type(target).__name__}")
    inputs = [f"in{block}" for block in range(len(target.inputs))]
    outputs = [f"out{block}" for block in range(len(target.outputs))]
    return Program(
        [Call(target, inputs, outputs)], inputs=inputs, outputs=outputs, name=target.name
    )


def require_program(program: Program) -> None:
    if not isinstance(program, Program):
        raise InputError(
            f"expected a program, not {type(program).__name__}; "
            "get one from library.program() or from cut(circuit)"
        )
