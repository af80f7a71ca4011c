"""The inferred claims of random realizations are true, by verify, by Stim and by channels."""

from collections import Counter

import edem_ref
from edem_ref import Code, Gadget, Port
from edem_ref.channels.encoding import sandwich
from edem_ref.channels.instrument import equivalent
from edem_ref.channels.interpretation import interpret
from edem_ref.circuits.instructions import Circuit, Instruction, Target
from edem_ref.gadgets.inference import infer_claims
from edem_ref.gadgets.parity import Parity
from edem_ref.gadgets.sandwich import Sandwich, logical_pairs
from edem_ref.oracle.generators.choices import Choices
from edem_ref.oracle.generators.codes import random_code
from edem_ref.oracle.generators.gadgets import random_gadget
from edem_ref.oracle.generators.instructions import InstructionSource
from edem_ref.oracle.generators.vocabulary import Vocabulary
from properties.budget import SCALE
from tests.verification.gadget_judge import action_holds


def random_realization(c, max_qubits):
    """A gadget of the generator with more steps at both ends, so that it can do anything."""
    pool = [random_code(c, max_qubits, f"code{i}") for i in range(2)]
    inputs, outputs = ([c.pick(pool) for _ in range(c.between(0, 2))] for _ in range(2))
    gadget = random_gadget(c, inputs, outputs or pool[: not inputs])
    items = gadget.realization.items
    for at_end in (False, True):
        source = InstructionSource(c, Vocabulary.of(without=["SHIFT_COORDS"]), gadget.qubits)
        steps = tuple(source.steps(c.between(0, 5)))
        items = items + steps if at_end else steps + items
    ports = {"inputs": gadget.inputs, "outputs": gadget.outputs}
    return Gadget("g", Circuit(items), **ports)


def random_measuring_circuit(c):
    """On bare qubits, where nearly every step shows in the action."""
    qubits = range(c.between(2, 4))
    source = InstructionSource(c, Vocabulary.of(), qubits)
    kinds = [source.gate, source.gate, source.measurement, source.measurement, source.control]
    items = [item for _ in range(c.between(1, 7)) for item in c.pick([*kinds, source.reset])()]
    inputs, outputs = (
        [Port(Code(1), [qubit]) for qubit in c.sample(qubits, c.between(0, 4))] for _ in range(2)
    )
    return Gadget("g", Circuit(tuple(items)), inputs=inputs, outputs=outputs)


def random_outcomes(c, gadget):
    """None asks for them to be derived."""
    every = range(gadget.realization.num_outcomes)
    if c.one_in(3):
        return None
    return [Parity.of(c.some(every, 2), (), c.between(0, 1)) for _ in range(c.between(0, 4))]


def corrected(gadget, claims):
    """The gadget with its byproduct undone by feedback, so that the action must hold exactly."""
    pairs, count = list(logical_pairs(gadget.output_codes)), gadget.realization.num_outcomes
    feedback = [
        Instruction(f"C{letter}", (Target("rec", count - outcome), qubit))
        for pauli, parity in claims.byproduct
        for outcome in parity.outcomes
        for logical, kind in pauli.factors
        for side in {"X": [0], "Z": [1], "Y": [0, 1]}[kind]
        for qubit, letter in pairs[logical][side].moved(gadget.output_qubits).factors
    ]
    realization = Circuit((*gadget.realization.items, *feedback))
    return gadget.replace(realization=realization, action=claims.action, outcomes=claims.outcomes)


def is_its_action(gadget):
    whole = sandwich(gadget.input_codes, interpret(gadget.physical_circuit()), gadget.output_codes)
    first = len(whole.chosen)

    def outcome_map(m):
        return [(p.constant + sum(m[first + i] for i in p.outcomes)) % 2 for p in gadget.outcomes]

    on_zero = whole.given(lambda m: dict.fromkeys(whole.chosen, 0))
    return equivalent(interpret(gadget.logical_circuit()), on_zero, outcome_map)


def test_inferred_claims_are_true():
    seen, examples = Counter(), round(300 * SCALE)
    for seed in range(examples):
        c = Choices.seeded("inference", seed)
        gadget = random_measuring_circuit(c) if seed % 2 else random_realization(c, c.pick([2, 4]))
        claims = infer_claims(Sandwich(gadget), random_outcomes(c, gadget))
        exact = corrected(gadget, claims)
        checks = {check.name: check.status for check in edem_ref.verify(exact).checks}
        assert checks["action"] == "pass", seed
        assert action_holds(exact), seed
        sizes = len(gadget.qubits), len(claims.action.qubits), gadget.realization.num_outcomes
        if max(sizes) <= 5:
            assert is_its_action(exact), seed
            seen["channels"] += 1
        if claims.byproduct:
            assert not action_holds(corrected(gadget, claims._replace(byproduct=()))), seed
            seen["byproduct"] += 1
        seen["feedback"] += any(step.lookbacks for step in claims.action.instructions())
    assert min(seen.values()) > examples / 20
