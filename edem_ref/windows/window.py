"""Windows of a program, with the programs and the gadget that stand for them."""

from collections.abc import Callable, Collection, Iterable
from functools import cached_property
from itertools import accumulate

from edem_ref.arguments import whole_numbers
from edem_ref.circuits.stim_text import circuit_text
from edem_ref.core import gf2
from edem_ref.core.edem import Edem, Frames, contracted_map
from edem_ref.core.gf2 import Bits
from edem_ref.core.windows import ConvexCalls, Wire
from edem_ref.dense.edem import named_edem
from edem_ref.dense.size import require_dense_fit
from edem_ref.errors import InputError, counted
from edem_ref.gadgets.frames import reads_syndromes
from edem_ref.gadgets.gadget import Gadget
from edem_ref.programs.calls import Call, PauliCall
from edem_ref.programs.composite import composite_gadget
from edem_ref.programs.conditions import ConditionalPauli
from edem_ref.programs.observable import Observable, Term
from edem_ref.programs.program import Program, as_program, require_program
from edem_ref.programs.refusals import require_composable
from edem_ref.programs.unrolling import NamedCalls, operations, unroll

# What stands for a logical outcome of a call.
Naming = Callable[[int, int], Term]


def _term(t: int, outcome: int) -> Term:
    return Term(f"call{t}", outcome)


def observables_of(calls: NamedCalls, named: Naming = _term) -> list[Observable]:
    return [
        Observable(tuple(named(*term) for term in terms), calls.constants >> k & 1)
        for k, terms in enumerate(calls.terms)
    ]


def _uncorrected_signs(program: Program) -> Bits:
    """What a known sign on an input, with the error behind it, does to the outcomes and frames."""
    require_dense_fit(program)
    model = contracted_map(operations(unroll(program.lowered)), frames=True, compressed=False)
    rows, codes = ["O", *(("L", j) for j in range(len(program.outputs)))], program.input_codes
    V, B = (model.matrix(rows, [(letter, i) for i in range(len(codes))]) for letter in "VB")
    sigma = gf2.direct_sum(code.section[:, : len(code.stabilizers)] for code in codes)
    return V ^ gf2.product(B, sigma)


class Window(ConvexCalls[Gadget]):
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
        self.program, self.unrolled = program, unroll(program.lowered)
        super().__init__(self.unrolled, self._existing(calls, "calls"))

    def __repr__(self) -> str:
        return f"<Window of {self.program.name!r}: {len(self.calls)} calls>"

    def _existing(self, calls: Iterable[int], name: str) -> set[int]:
        numbers, count = whole_numbers(calls, name), len(self.unrolled.sites)
        for call in numbers:
            if not 0 <= call < count:
                has = counted(count, "call")
                raise InputError(f"there is no call {call}: the program has {has}")
        return set(numbers)

    def other(self, calls: Iterable[int]) -> "Window":
        return Window(self.program, calls)

    def label(self, t: int) -> str:
        return self.unrolled.sites[t].label

    def wires(self, committed: Collection[int] = ()) -> list[Wire]:
        """Each wire that touches the window, given the calls that are already committed."""
        return super().wires(self._existing(committed, "committed"))

    @cached_property
    def restriction(self) -> Program:
        """𝔊|W, whose logical outcomes are all those of its calls, as a program."""
        inputs, outputs = self._blocks(self.inputs), self._blocks(self.outputs)
        inside = set(self.calls)
        calls = [self._call(t, _term, among=inside) for t in self.calls]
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
        self.program.require_trackable()
        whole = composite_gadget(self.restriction)
        readers = set(map(reads_syndromes, [whole, *self.restriction.gadget_counts]))
        if self.program.framed and len(readers) > 1:
            apart, together = map(_uncorrected_signs, [self.restriction, as_program(whole)])
            if (apart != together).any():
                raise InputError(
                    "some of these calls correct for the signs on their inputs, and those without "
                    "an action do not, which one gadget cannot do; give each an action, or "
                    'action = "derive"'
                )
        # Its faults are named by its own lines, and not by those that the calls had.
        return whole.replace(realization=circuit_text(whole.realization))

    def edem(self, *, compressed: bool = True, approximate_disjoint_errors: bool = False) -> Edem:
        """The window EDEM ⟦EDEM[𝔊|W]⟧. It has frames if the program has any."""
        require_composable(self.restriction, approximate_disjoint_errors)
        require_dense_fit(self.restriction)
        frames: Frames = "on every wire" if self.program.framed else "nowhere"
        return named_edem("window", operations(self.restricted), frames, compressed)

    def structure(self, compressed: bool) -> Edem:
        """Approximating disjoint noise changes no block."""
        return self.edem(compressed=compressed, approximate_disjoint_errors=True)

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
        sizes = (sites[t].gadget.num_outcomes for t in self.calls)
        first = dict(zip(self.calls, accumulate(sizes, initial=0), strict=False))

        def named(t: int, outcome: int) -> Term:
            return Term("window", first[t] + outcome) if t in first else _term(t, outcome)

        before, after = (
            [self._call(t, named, range(t)) for t in part] for part in (others, self.future)
        )
        return Program(
            [*before, merged, *after],
            inputs=self._blocks(self.unrolled.inputs),
            outputs=self._blocks(self.unrolled.outputs),
            observables=observables_of(self.unrolled, named),
            name=self.program.name,
        )

    def _call(self, t: int, named: Naming, among: Collection[int]) -> Call:
        """A condition keeps the outcomes of the calls `among`."""
        site = self.unrolled.sites[t]
        inputs, outputs = self._blocks(site.inputs), self._blocks(site.outputs)
        if not (site.control and site.call.condition):
            return Call(site.gadget, inputs, outputs, name=f"call{t}")
        pauli, (_, outcomes, constant) = site.call.condition.pauli, site.control
        when = Observable(tuple(named(s, k) for s, k in outcomes if s in among), constant)
        return PauliCall(ConditionalPauli(pauli, inputs[0], when=when), site.gadget)

    def _blocks(self, wires: Iterable[int]) -> list[str]:
        return [f"wire{self._named_after.get(wire, wire)}" for wire in wires]

    @cached_property
    def _named_after(self) -> dict[int, int]:
        """A conditional Pauli keeps its block's name, so its output is named as its input is."""
        earlier: dict[int, int] = {}
        for site in self.unrolled.sites:
            if site.control:
                earlier[site.outputs[0]] = earlier.get(site.inputs[0], site.inputs[0])
        return earlier
