"""The generators reach what they promise, keep to their restrictions, and make correct things."""

from collections import Counter

import pytest
import stim
from hypothesis import given

import edem_ref
from edem_ref import strategies
from edem_ref.circuits.instructions import Repeat
from edem_ref.circuits.stim_text import as_circuit, circuit_text
from edem_ref.oracle.generators.choices import Choices
from edem_ref.oracle.generators.circuits import random_circuit
from edem_ref.oracle.generators.codes import random_code
from edem_ref.oracle.generators.programs import random_program
from edem_ref.oracle.generators.vocabulary import FEATURES, Vocabulary, words_used
from edem_ref.programs.unrolling import unroll
from properties.agreement import stims_model
from properties.budget import examples


def loop_features(circuit, depth=0):
    for item in circuit.items:
        if isinstance(item, Repeat):
            yield from loop_features(item.body, depth + 1)
        elif item.lookbacks:
            yield (
                item.name if item.name in ("DETECTOR", "OBSERVABLE_INCLUDE") else "feedback",
                depth,
            )


def test_circuits_cover_the_whole_language_and_are_deterministic():
    seen, in_loops, probabilities = set(), set(), set()
    for seed in range(400):
        circuit = random_circuit(Choices.seeded(seed), Vocabulary.of(disjoint=True))
        stims_model(stim.Circuit(circuit_text(circuit)))
        seen |= words_used(circuit)
        in_loops.update(loop_features(circuit))
        probabilities.update(*(i.arguments for i in circuit.instructions() if "ERROR" in i.name))
    assert seen == {*stim.gate_data(), *FEATURES}
    kinds = ("DETECTOR", "OBSERVABLE_INCLUDE", "feedback")
    assert in_loops >= {(kind, depth) for kind in kinds for depth in (0, 1, 2)}
    assert probabilities >= {0, 1e-20, 0.5, 0.75, 1}


@pytest.mark.parametrize("feature", FEATURES)
def test_a_feature_can_be_left_out(feature):
    vocabulary = Vocabulary.of(without=feature, disjoint=True)
    for seed in range(40):
        assert feature not in words_used(random_circuit(Choices.seeded(seed), vocabulary))


def test_any_set_of_instructions_is_kept_to():
    for seed in range(150):
        choices = Choices.seeded(seed)
        names = choices.some(sorted(stim.gate_data()), 30)
        vocabulary = Vocabulary.of(names, choices.some(FEATURES, 6), disjoint=True)
        circuit = random_circuit(choices, vocabulary)
        assert words_used(circuit) <= vocabulary.words
        stims_model(stim.Circuit(circuit_text(circuit)))


@examples(20)
@given(strategies.circuits(instructions=["cnot", "M", "DEPOLARIZE1"], without=["tags"]))
def test_the_public_strategy_takes_aliases(circuit):
    names = {instruction.name for instruction in as_circuit(circuit).instructions()}
    assert names <= {"CX", "M", "DEPOLARIZE1", "DETECTOR", "OBSERVABLE_INCLUDE"}
    circuit.detector_error_model()


def test_unusable_arguments_are_refused():
    with pytest.raises(edem_ref.InputError, match="did you mean 'feedback'"):
        strategies.circuits(without=["feedbak"])
    with pytest.raises(edem_ref.InputError, match="max_qubits"):
        strategies.programs(max_qubits=0)


def test_codes_of_every_kind_occur():
    kinds = Counter()
    for seed in range(200):
        code = random_code(Choices.seeded(seed), 5).code
        kinds["non-CSS"] += any(g.x and g.z for g in code.stabilizers)
        kinds["signed"] += any(g.negative for g in code.stabilizers)
        kinds["overcomplete"] += len(code.independent) < len(code.stabilizers)
        kinds["several logical qubits"] += code.num_logical > 1
        kinds["no logical qubit"] += code.num_logical == 0
    assert min(kinds.values()) >= 15, kinds


@examples(40)
@given(strategies.codes())
def test_codes_are_valid(code):
    assert not code.problems
    assert len(code.logicals) == code.num_logical


@examples(80)
@given(strategies.gadgets(disjoint=True))
def test_the_claims_of_gadgets_are_verified(gadget):
    result = edem_ref.verify(gadget)
    assert result.ok, str(result)


def test_programs_of_every_kind_occur():
    kinds = Counter()
    for seed in range(100):
        program = random_program(Choices.seeded(seed))
        gadgets, model = program.gadget_counts, edem_ref.compose(program, engine="fast")
        columns = [tuple(c) for c in model.check_matrix.toarray().T]
        kinds["success bits"] += any(gadget.success for gadget in gadgets)
        kinds["several outputs"] += any(len(gadget.outputs) > 1 for gadget in gadgets)
        kinds["differ in an observable only"] += len(set(columns)) < len(columns)
        kinds["flips an observable only"] += not all(map(any, columns))
        kinds["passes a syndrome on unread"] += any(
            call.repeat > 1
            and isinstance(call.gadget, edem_ref.Gadget)
            and any(p.syndromes for port in call.gadget.contract.syndromes for p in port)
            for call in program.calls
        )
    assert min(kinds.values()) >= 10, kinds


@examples(30)
@given(strategies.windows())
def test_no_path_leaves_a_window_and_comes_back(windowed):
    program, window = windowed
    from_window, from_outside = set(), set()
    for number, site in enumerate(unroll(program.lowered).sites):
        if number in window:
            assert from_outside.isdisjoint(site.inputs)
            from_window.update(site.outputs)
        elif not (from_window | from_outside).isdisjoint(site.inputs):
            from_outside.update(site.outputs)
    assert window
