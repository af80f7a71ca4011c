"""`conform --input libraries`, `gadgets` and `windows`."""

import json
import sys
import tomllib
from functools import partial

import numpy as np
import pytest
from hypothesis import Phase, find, settings

import edem_ref
from edem_ref import conform
from edem_ref.files.library_reader import parse_library
from edem_ref.files.library_writer import library_data
from edem_ref.oracle.comparison import Tolerance
from edem_ref.oracle.conformance import INPUTS
from edem_ref.oracle.generators.choices import Choices
from edem_ref.oracle.generators.vocabulary import ALL_FEATURES, Vocabulary
from edem_ref.oracle.inputs.fixed_programs import fixed_programs
from edem_ref.oracle.inputs.libraries import Libraries, brief_text
from edem_ref.oracle.inputs.windows import WindowCase, Windows
from edem_ref.oracle.reference import Standard
from edem_ref.programs.raising import raised
from edem_ref.windows import decoding_problem
from tests.oracle.faulty_composers import FAULTS, WINDOW_BUILDERS, compose, window_blocks
from tests.samples import run


def gadget_blocks(library, compressed=True):
    model = edem_ref.edem(*library.gadgets.values(), compressed=compressed)
    return model.blocks | {"compressed": compressed}


def test_the_fixed_programs_claim_nothing_false():
    for name, program in fixed_programs().items():
        assert edem_ref.verify(program).ok, name
        assert tomllib.loads(brief_text(program)) == json.loads(json.dumps(library_data(program)))


@pytest.mark.parametrize(
    ("kind", "builder"),
    [
        ("libraries", compose),
        ("libraries", lambda library: library.program().to_stim().detector_error_model()),
        ("libraries", lambda library: edem_ref.compose(raised(library.program().rows.corrected))),
        ("gadgets", gadget_blocks),
        ("gadgets", lambda library: edem_ref.edem(*library.gadgets.values(), compressed=False)),
        ("windows", decoding_problem),
        ("windows", partial(decoding_problem, compressed=False)),
        ("windows", partial(window_blocks, compressed=False)),
    ],
)
def test_a_right_builder_passes(kind, builder):
    result = conform(builder, input=kind, examples=6)
    assert (result.ok, result.random) == (True, 6), str(result)


def assert_caught_and_shrunk(fault, **options):
    failure = conform(partial(compose, fault=fault), input="libraries", **options).counterexample
    library = parse_library(failure.input, "json")
    assert failure.kind == "wrong"
    assert library.program().num_calls <= 4
    assert edem_ref.verify(library).ok
    assert edem_ref.check(library.program(), compose(library)).ok
    assert not edem_ref.check(library.program(), compose(library, fault)).ok


@pytest.mark.parametrize("fault", FAULTS)
def test_a_faulty_composer_is_caught_and_shrunk(fault):
    assert_caught_and_shrunk(fault)


def test_the_random_programs_alone_catch_and_shrink_one(monkeypatch):
    monkeypatch.setattr(Libraries, "fixed", lambda self: iter(()))
    assert_caught_and_shrunk("boundary-errors-not-handed-on")


@pytest.mark.parametrize("builder", WINDOW_BUILDERS)
def test_a_faulty_window_builder_is_caught_and_shrunk(builder, monkeypatch):
    # Of the nine calls in this case, most lie outside the window.
    cases = [case for case in Windows(None).fixed() if case[0] == "inside-a-loop"]
    monkeypatch.setattr(Windows, "fixed", lambda self: iter(cases))
    failure = conform(builder, input="windows").counterexample
    assert failure.kind == "wrong"
    assert len(json.loads(failure.input)["calls"]) <= 4


@pytest.mark.parametrize("block", ["D_F", "D_B", "D_V", "O_B", "V_F", "V_V", "B_F", "B_B"])
def test_a_lost_block_of_a_gadget_is_caught(block):
    def builder(library):
        blocks = gadget_blocks(library)
        return blocks | {block: 0 * blocks[block]}

    assert block in conform(builder, input="gadgets").counterexample.explanation


def test_a_gadget_may_list_its_mechanisms_in_any_order_and_any_representative():
    changed = []

    def builder(library, scale=1):
        (gadget,) = library.gadgets.values()
        model = edem_ref.edem(gadget, compressed=False)
        blocks = {name: m[:, ::-1] if name[2] == "F" else m for name, m in model.blocks.items()}
        if len(gadget.outputs) == 1 and gadget.outputs[0].code.stabilizers:
            stabilizer = gadget.outputs[0].code.generator_labels[0]
            blocks["B_F"] = blocks["B_F"] ^ stabilizer[:, None]
            changed.append(gadget)
        return blocks | {"priors": scale * model.priors[::-1], "compressed": False}

    assert conform(builder, input="gadgets", examples=10).ok
    assert changed
    assert not conform(partial(builder, scale=0.9), input="gadgets", examples=0).ok


def test_a_window_may_be_given_in_another_representative():
    """A stabilizer of the commit's output may flip a random outcome of the buffer, or not."""
    code = edem_ref.Code(1, ["Z"])
    block = [edem_ref.Port(code, [0])]
    prepare = edem_ref.Gadget("prepare", "Z_ERROR(0.1) 0", outputs=block)
    read = edem_ref.Gadget("read", "MX 0", inputs=block, outcomes=["m0"])
    calls = [edem_ref.Call(prepare, [], ["a"]), edem_ref.Call(read, ["a"])]
    inputs = Windows(Standard(Tolerance()))
    case = WindowCase(edem_ref.Program(calls), (0, 1), (0,))
    question = inputs.question(inputs.text(case))
    right = window_blocks(*question.arguments, compressed=False)
    assert right["O_F"].tolist() == [[1]]
    assert not question.judge(right | {"O_F": [[0]]}).symptoms
    assert question.judge(right | {"B_F": [[1], [0]]}).symptoms


@pytest.mark.parametrize("compressed", [False, True])
def test_a_wrong_decoding_problem_is_judged_in_its_own_form(compressed):
    inputs = Windows(Standard(Tolerance()))
    question = inputs.question(inputs.text(dict(inputs.fixed())["error-is-handed-on"]))
    problem = decoding_problem(*question.arguments, compressed=compressed)
    problem.dem.priors[0] /= 2
    assert question.judge(problem).symptoms == {"wrong"}


@pytest.mark.parametrize("seed", range(12))
def test_the_generators_keep_to_their_vocabulary(seed):
    choices = Choices.seeded("vocabulary", seed)
    gates = choices.some(sorted(Vocabulary.of().words.difference(ALL_FEATURES)), 60)
    vocabulary = Vocabulary.of(["M", "X_ERROR", *gates], choices.some(ALL_FEATURES, 12))
    inputs = Libraries(None)
    for _ in range(3):
        assert inputs.words(inputs.random(choices, vocabulary, 0.5)) <= vocabulary.words


def test_the_strategies_take_a_vocabulary():
    quick = settings(phases=[Phase.generate], derandomize=True, max_examples=200)
    framed = edem_ref.strategies.programs(byproducts=True, max_steps=1)
    assert find(framed, lambda program: program.declares_frames, settings=quick)
    few = edem_ref.strategies.gadgets(instructions=["M", "CX", "X_ERROR"], without=["feedback"])
    gadget = find(few, lambda g: "CX" in str(g.to_stim()), settings=quick)
    assert {instruction.name for instruction in gadget.to_stim()} <= {"M", "CX", "X_ERROR"}
    with pytest.raises(edem_ref.InputError, match="must include M"):
        edem_ref.strategies.programs(without=["M"])


def test_a_command_gets_json_and_its_failure_is_saved(tmp_path):
    script = "import json, sys; assert json.load(sys.stdin)['programs']['main']; print('')"
    done = run("conform", "--input", "libraries", "--", sys.executable, "-c", script, cwd=tmp_path)
    assert (done.returncode, done.stdout[:13]) == (1, "FAILS (wrong)"), done.stderr
    program = edem_ref.load(tmp_path / "counterexample.json").program()
    assert edem_ref.check(program, tmp_path / "counterexample.expected.dem").ok


@pytest.mark.parametrize("kind", ["gadgets", "windows"])
def test_a_saved_answer_is_one_that_a_command_could_give(kind, tmp_path):
    failure = conform(lambda *given: {"D_F": np.zeros((1, 1))}, input=kind).counterexample
    assert (failure.kind, "is missing" in failure.explanation) == ("unreadable", True)
    _, expected, _ = failure.save(tmp_path / "c.json")
    inputs = INPUTS[kind]
    standard = Standard(Tolerance())
    assert not inputs(standard).question(failure.input).judge(expected.read_text()).symptoms
