"""The generators as Hypothesis strategies. `edem_ref.strategies` is their public home."""

from collections.abc import Callable, Iterable
from functools import cache
from typing import TypeVar

import stim
from hypothesis import strategies as st

from edem_ref.arguments import require_whole
from edem_ref.circuits.stim_text import circuit_text
from edem_ref.gadgets.code import Code
from edem_ref.gadgets.gadget import Gadget
from edem_ref.oracle.generators.choices import Choices
from edem_ref.oracle.generators.circuits import random_circuit
from edem_ref.oracle.generators.codes import code_words, random_code
from edem_ref.oracle.generators.frames import framed_gadget, with_frames
from edem_ref.oracle.generators.gadgets import any_gadget
from edem_ref.oracle.generators.programs import random_program, random_window
from edem_ref.oracle.generators.vocabulary import Vocabulary
from edem_ref.programs.program import Program

T = TypeVar("T")


@cache
def _below(count: int) -> st.SearchStrategy[int]:
    return st.integers(0, count - 1)


def driven(generator: Callable[[Choices], T]) -> st.SearchStrategy[T]:
    """The strategy in which Hypothesis makes, and shrinks, each choice of a generator."""

    @st.composite
    def drawn(draw: st.DrawFn) -> T:
        return generator(Choices(lambda count: draw(_below(count))))

    return drawn()


def _sizes(**sizes: int) -> dict[str, int]:
    return {name: require_whole(name, size, 1) for name, size in sizes.items()}


def circuits(
    *,
    instructions: Iterable[str] | None = None,
    without: Iterable[str] = (),
    disjoint: bool = False,
    deterministic: bool = True,
    max_qubits: int = 5,
    max_steps: int = 8,
    max_repeat: int = 12,
) -> st.SearchStrategy[stim.Circuit]:
    """Noisy Stim circuits with detectors and observables in a scrambled, non-local basis.

    They use the `instructions`, by default all, less the instructions and features in `without`.
    `disjoint` adds the noise that needs `approximate_disjoint_errors`. Unless `deterministic`,
    one detector or observable is arbitrary, and so may be random.

    >>> from hypothesis import find
    >>> find(circuits(instructions=["M", "X_ERROR"]), lambda c: c.num_detectors).num_qubits
    1
    """
    sizes = _sizes(max_qubits=max_qubits, max_steps=max_steps, max_repeat=max_repeat)
    vocabulary = Vocabulary.of(instructions, without, disjoint)

    def generator(choices: Choices) -> stim.Circuit:
        circuit = random_circuit(choices, vocabulary, deterministic=deterministic, **sizes)
        return stim.Circuit(circuit_text(circuit))

    return driven(generator)


def codes(
    *, max_qubits: int = 5, instructions: Iterable[str] | None = None, without: Iterable[str] = ()
) -> st.SearchStrategy[Code]:
    """Valid codes: CSS or not, signed, overcomplete, and with up to three logical qubits.

    The gates among the `instructions` can encode them, and they have no feature in `without`.

    >>> from hypothesis import find
    >>> find(codes(), lambda code: code.num_logical == 2).problems
    []
    """
    max_qubits = require_whole("max_qubits", max_qubits, 1)
    vocabulary = Vocabulary.of(instructions, without)

    def generator(choices: Choices) -> Code:
        code = random_code(choices, max_qubits, vocabulary=vocabulary).code
        derived = Code(code.qubits, code.stabilizers)
        return derived if choices.one_in(4) and code_words(derived) <= vocabulary.words else code

    return driven(generator)


def _for_gadgets(
    instructions: Iterable[str] | None, without: Iterable[str], disjoint: bool, framed: bool
) -> Vocabulary:
    vocabulary = Vocabulary.of(instructions, without, disjoint).less(["frames"] * (not framed))
    vocabulary.require_m()
    return vocabulary


def gadgets(
    *,
    max_qubits: int = 3,
    max_ports: int = 2,
    disjoint: bool = False,
    framed: bool = True,
    instructions: Iterable[str] | None = None,
    without: Iterable[str] = (),
    byproducts: bool = False,
) -> st.SearchStrategy[Gadget]:
    """Noisy gadgets with correct actions and contracts, on codes of `max_qubits` at most.

    Each side has up to `max_ports` ports. Unless `framed`, zero syndromes stay zero. With
    `byproducts`, a gadget may also leave a logical Pauli behind, which it declares.

    >>> from hypothesis import Phase, find, settings
    >>> find(gadgets(), lambda g: g.inputs, settings=settings(phases=[Phase.generate])).name
    'gadget'
    """
    sizes = _sizes(max_qubits=max_qubits, max_ports=max_ports)
    vocabulary = _for_gadgets(instructions, without, disjoint, framed)

    def generator(choices: Choices) -> Gadget:
        gadget = any_gadget(choices, vocabulary=vocabulary, **sizes)
        return framed_gadget(choices, gadget, vocabulary=vocabulary) if byproducts else gadget

    return driven(generator)


def programs(
    *,
    closed: bool = True,
    max_qubits: int = 3,
    max_steps: int = 4,
    max_repeat: int = 5,
    disjoint: bool = False,
    framed: bool = True,
    instructions: Iterable[str] | None = None,
    without: Iterable[str] = (),
    byproducts: bool = False,
) -> st.SearchStrategy[Program]:
    """Multi-port programs of `gadgets`, with repeated calls, inner programs and success bits.

    Their detector span need not be bounded. A closed program has deterministic observables.
    `byproducts` adds those, and conditional Paulis.

    >>> from hypothesis import find
    >>> find(programs(closed=False), lambda program: True).closed
    False
    """
    sizes = _sizes(max_qubits=max_qubits, max_steps=max_steps, max_repeat=max_repeat)
    vocabulary = _for_gadgets(instructions, without, disjoint, framed)

    def generator(choices: Choices) -> Program:
        program = random_program(
            choices, closed=closed, disjoint=disjoint, framed=framed, vocabulary=vocabulary, **sizes
        )
        return with_frames(choices, program, vocabulary=vocabulary) if byproducts else program

    return driven(generator)


def windows(
    of: st.SearchStrategy[Program] | None = None,
) -> st.SearchStrategy[tuple[Program, frozenset[int]]]:
    """A program from `of`, by default `programs()`, and a convex set of its calls (def:window).

    The calls are numbered from 0, with repetitions and inner programs unrolled.

    >>> from hypothesis import find
    >>> find(windows(), lambda pair: True)[1]
    frozenset({0})
    """
    return (programs() if of is None else of).flatmap(
        lambda program: driven(lambda choices: (program, random_window(choices, program)))
    )
