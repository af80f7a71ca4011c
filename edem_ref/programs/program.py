"""Programs (def:gadget-circuit): a network of calls, and what is computed from it."""

from functools import cached_property

import stim

from edem_ref.errors import InputError
from edem_ref.gadgets.gadget import Gadget
from edem_ref.programs.deterministic import with_default_observables
from edem_ref.programs.flat_circuit import stim_circuit
from edem_ref.programs.ideal import ideal_circuit
from edem_ref.programs.network import Call, Network
from edem_ref.programs.rows import Rows
from edem_ref.programs.walking import UnrolledCall, unrolled_calls


class Program(Network):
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

    @cached_property
    def with_observables(self) -> "Program":
        """This program or, if it declares no observables, a copy with the default ones."""
        return with_default_observables(self)

    @cached_property
    def rows(self) -> "Rows[Program]":
        return Rows(self)

    @property
    def resolved(self) -> "Program":
        """A closed program as the engines take it: with its observables, and without frames."""
        return self.with_observables.rows.resolved

    def unrolled_calls(self) -> list[UnrolledCall]:
        """Each call of a gadget in order, with repetitions and inner programs written out.

        >>> import edem_ref
        >>> calls = edem_ref.load("repetition:3").program(rounds=2).unrolled_calls()
        >>> [(call.gadget.name, call.inputs, call.outputs) for call in calls[:3]]
        [('prepare_z', (), (0,)), ('extract', (0,), (1,)), ('extract', (1,), (2,))]
        """
        return unrolled_calls(self.with_observables if self.closed else self)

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
        program = self.with_observables if self.closed else self
        return ideal_circuit(program, program.rows)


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
