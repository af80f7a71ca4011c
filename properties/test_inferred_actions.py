"""Inferred actions, byproducts and suggested detectors, judged by Stim and by channels."""

import tomllib
from collections import Counter

import stim

import edem_ref
from edem_ref import Code, Gadget, Port
from edem_ref.circuits.instructions import Circuit
from edem_ref.core.parity import Parity
from edem_ref.core.pauli import Pauli
from edem_ref.oracle.generators.choices import Choices
from edem_ref.oracle.generators.codes import random_code
from edem_ref.oracle.generators.frames import framed_gadget, with_frames
from edem_ref.oracle.generators.gadgets import random_gadget
from edem_ref.oracle.generators.instructions import InstructionSource
from edem_ref.oracle.generators.programs import random_program
from edem_ref.oracle.generators.vocabulary import Vocabulary
from properties.budget import SCALE
from properties.channel_laws import realizes, sandwiched
from tests.checker.certificate_samples import accepted, data_of
from tests.verification.gadget_judge import (
    action_holds,
    with_byproduct_undone,
    with_only_logical_errors,
)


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
    every = range(gadget.realization.num_outcomes)
    if c.one_in(3):
        return "derive"
    return [Parity.of(c.some(every, 2), (), c.between(0, 1)) for _ in range(c.between(0, 4))]


def without_byproduct(gadget, **changes):
    return gadget.replace(action=gadget.action, byproduct=None, **changes)


def test_inferred_claims_are_true():
    seen, examples = Counter(), round(200 * SCALE)
    for seed in range(examples):
        c = Choices.seeded("inference", seed)
        gadget = random_measuring_circuit(c) if seed % 2 else random_realization(c, c.pick([2, 4]))
        gadget = gadget.replace(action="derive", outcomes=random_outcomes(c, gadget))
        checks = {check.name: check.status for check in edem_ref.verify(gadget).checks}
        assert checks["action"] == "pass", seed
        assert action_holds(gadget), seed
        if max(len(gadget.qubits), len(gadget.action.qubits), gadget.realization.num_outcomes) <= 5:
            exact = without_byproduct(gadget, realization=with_byproduct_undone(gadget))
            assert realizes(exact, sandwiched(exact), exact.logical_circuit()), seed
            seen["channels"] += 1
        if gadget.byproduct:
            assert not action_holds(without_byproduct(gadget)), seed
            seen["byproduct"] += 1
        seen["feedback"] += any(step.lookbacks for step in gadget.action.instructions())
    assert min(seen[kind] for kind in ("channels", "byproduct", "feedback")) > examples / 25


def random_gadget_with_a_byproduct(c):
    """It declares a byproduct that it cannot do without."""
    while True:
        if c.one_in(2):
            gadget = random_measuring_circuit(c).replace(action="derive", outcomes="derive")
        else:
            blocks = [random_code(c, 3)] * c.between(1, 2)
            gadget = framed_gadget(c, random_gadget(c, blocks, blocks))
        if gadget.byproduct and not action_holds(without_byproduct(gadget)):
            return gadget.replace(action=gadget.action)


def test_verify_z3_and_the_checker_judge_a_byproduct_as_stim_does():
    verdicts, examples = Counter(), round(24 * SCALE)
    for seed in range(examples):
        c = Choices.seeded("byproducts", seed)
        right = random_gadget_with_a_byproduct(c)
        changed = dict(right.byproduct[c.between(0, 1) :])
        if c.one_in(2):
            outcomes = c.some(range(right.realization.num_outcomes), 2)
            changed[Pauli.on(c.pick("XYZ"), 0)] = Parity.of(outcomes, (), c.between(0, 1))
        gadget = right.replace(byproduct=changed)
        true = action_holds(gadget)
        verdicts[true] += 1
        checks = {check.name: check for check in edem_ref.verify(gadget, smt=True).checks}
        for name in ("action", "smt action", "smt frames"):
            assert (checks[name].status == "pass") == true, seed
        witnesses = edem_ref.certify(gadget if true else right)
        assert accepted(data_of(gadget), witnesses) == true, seed
        if lines := checks["action"].witness.get("to_paste"):
            mended = gadget.replace(**tomllib.loads("\n".join(lines)))
            assert action_holds(mended), seed
            verdicts["mended"] += 1
    assert min(verdicts[kind] for kind in (True, False, "mended")) > examples / 10


def test_no_logical_error_flips_a_detector_that_verify_suggests():
    seen, examples = Counter(), round(40 * SCALE)
    for seed in range(examples):
        c = Choices.seeded("suggestions", seed)
        program = with_only_logical_errors(
            with_frames(c, random_program(c, max_steps=2), declared=False)
        )
        witness = edem_ref.verify(program).checks[-1].witness
        lines = stim.Circuit("\n".join(witness.get("at_end_of_circuit", ())))
        assert (program.to_stim() + lines).detector_error_model().num_errors == 0, seed
        seen.update(witness.keys())
    assert min(seen["missing"], seen["logical"]) > examples / 10
