"""Random gadgets and programs that are right only if their Pauli frames are tracked.

Each starts from one that is right by construction, and is changed in a way whose effect is known.
"""

from collections.abc import Iterator, Sequence
from functools import cache

from edem_ref.circuits.instructions import Circuit, Instruction, Target
from edem_ref.core.parity import Parity
from edem_ref.core.pauli import Pauli
from edem_ref.gadgets.code import Code
from edem_ref.gadgets.gadget import Gadget
from edem_ref.gadgets.sandwich import generators_on, logical_pairs
from edem_ref.oracle.generators.choices import Choices
from edem_ref.oracle.generators.programs import terms_of, with_random_observables
from edem_ref.oracle.generators.vocabulary import EVERYTHING, Vocabulary
from edem_ref.programs.calls import Call
from edem_ref.programs.composite import feedback
from edem_ref.programs.conditions import ConditionalPauli
from edem_ref.programs.observable import Observable
from edem_ref.programs.program import Program


def with_frames(
    choices: Choices,
    program: Program,
    *,
    declared: bool = True,
    vocabulary: Vocabulary = EVERYTHING,
) -> Program:
    """The program over `framed_gadget`s. If `declared`, with byproducts and conditional Paulis.

    >>> from edem_ref.oracle.generators.programs import random_program
    >>> choices = Choices.seeded(3)
    >>> with_frames(choices, random_program(choices)).declares_frames
    True
    """

    @cache
    def changed(callee: Gadget | Program) -> Gadget | Program:
        if isinstance(callee, Gadget):
            return framed_gadget(choices, callee, byproduct=declared, vocabulary=vocabulary)
        calls = [call.replace(gadget=changed(call.gadget)) for call in callee.calls]
        conditional = declared and "conditional-paulis" in vocabulary
        return callee.replace(calls=[*_with_paulis(choices, calls)] if conditional else calls)

    framed = changed(program)
    assert isinstance(framed, Program)
    return with_random_observables(choices, framed, vocabulary) if framed.closed else framed


def _with_paulis(choices: Choices, calls: Sequence[Call]) -> Iterator[Call | ConditionalPauli]:
    live: dict[str, Code] = {}
    for number, call in enumerate(calls):
        yield call
        live = {block: code for block, code in live.items() if block not in call.inputs}
        live |= zip(call.outputs, call.gadget.output_codes, strict=True)
        blocks = [block for block, code in live.items() if code.num_logical]
        earlier = terms_of(calls[: number + 1])
        if blocks and choices.one_in(4) != bool(earlier):
            block, terms = choices.pick(blocks), choices.some(earlier, 2)
            when = Observable(tuple(terms), int(choices.one_in(3) or not terms))
            yield ConditionalPauli(_any_pauli(choices, live[block].num_logical), block, when=when)


def _any_pauli(choices: Choices, qubits: int) -> Pauli:
    return Pauli.from_factors((q, choices.pick("XYZ")) for q in choices.some(range(qubits), 2))


def framed_gadget(
    choices: Choices, gadget: Gadget, *, byproduct: bool = True, vocabulary: Vocabulary = EVERYTHING
) -> Gadget:
    """The same action on zero syndromes, up to a `byproduct` that is declared.

    Other syndromes now put a logical Pauli on the input, and change the logical outcomes.
    """
    contract, items = gadget.contract, list(gadget.realization.items)
    entering = _encoded(gadget.input_codes, gadget.input_qubits)
    generators = [g for g in generators_on(gadget.input_codes, gadget.input_qubits) if g.support]
    if entering and generators and vocabulary.allows("SPP", "SPP_DAG") and not choices.one_in(4):
        logical = _physical(_any_pauli(choices, len(entering)), entering)
        items[:0] = _controlled(choices.pick(generators), logical)

    # Without its syndromes, a detector is still zero when they are.
    zeros = [Parity(check.outcomes, constant=check.constant) for check in contract.checks]
    outcomes = [
        o + choices.pick(zeros) if zeros and choices.one_in(2) else o for o in gadget.outcomes
    ]

    left: dict[Pauli, Parity] = {}
    leaving = _encoded(gadget.output_codes, gadget.output_qubits)
    measured = gadget.realization.num_outcomes
    for _ in range(
        choices.between(0, 2) if byproduct and leaving and "byproducts" in vocabulary else 0
    ):
        pauli = _any_pauli(choices, len(leaving))
        when = Parity.of(choices.some(range(measured), 2), (), choices.one_in(3) or not measured)
        gates = tuple(feedback(_physical(pauli, leaving), when, measured))
        if vocabulary.admits(Circuit(gates)):
            left[pauli] = left.get(pauli, Parity()) + when
            items += gates
    return gadget.replace(realization=Circuit(tuple(items)), outcomes=outcomes, byproduct=left)


def _encoded(codes: Sequence[Code], qubits: Sequence[int]) -> list[tuple[Pauli, Pauli]]:
    return [(x.moved(qubits), z.moved(qubits)) for x, z in logical_pairs(codes)]


def _physical(logical: Pauli, pairs: Sequence[tuple[Pauli, Pauli]]) -> Pauli:
    """Without its sign."""
    chosen = [x for q, (x, _) in enumerate(pairs) if logical.x >> q & 1]
    chosen += [z for q, (_, z) in enumerate(pairs) if logical.z >> q & 1]
    return Pauli.from_factors(factor for pauli in chosen for factor in pauli.factors)


def _controlled(control: Pauli, target: Pauli) -> list[Instruction]:
    """Applies `target` where `control`, which commutes with it, has the value -1."""

    def rotation(pauli: Pauli) -> Instruction:
        factors = [Target(letter, qubit) for qubit, letter in pauli.factors]
        return Instruction("SPP_DAG" if pauli.negative else "SPP").with_groups([factors])

    return [rotation(control), rotation(target), rotation(-(control * target))]
