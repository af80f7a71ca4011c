"""Pauli frames on examples that can be followed by hand, and the refusals around them."""

import numpy as np
import pytest
import stim

import edem_ref
from edem_ref import Call, Code, ConditionalPauli, Gadget, InputError, Port, Program, Stream
from edem_ref.engines import folded_model
from edem_ref.files.library_reader import parse_library
from edem_ref.files.library_writer import library_text
from edem_ref.windows import Window, decode, decoding_problem, program_span
from edem_ref.windows.folding import Handoff, fold
from tests.samples import CODES
from tests.stim_judge import assert_matches_stim, effects

ENGINES = pytest.mark.parametrize("engine", ["dense", "fast"])
TRIPLE = [Port(Code(3, ["ZZ_", "_ZZ"], [["XXX", "Z__"]]), [0, 1, 2])]
ZERO = Gadget("zero", "R 0 1 2", outputs=TRIPLE, action="R 0")
PLUS = Gadget("plus", "RX 0\nR 1 2\nCX 0 1 0 2", outputs=TRIPLE, action="RX 0")
SIGNED = Gadget("signed", "R 0 1\nRX 2\nMZZ(0.125) 1 2", outputs=TRIPLE, action="R 0")
NEGATE = Gadget("negate", "X 2", inputs=TRIPLE, outputs=TRIPLE, action="I 0")
IDLE = Gadget("idle", "MZZ(0.125) 0 1 1 2", inputs=TRIPLE, outputs=TRIPLE, action="I 0")
# The last qubit differs from the logical Z by both generators.
READ = Gadget("read", "M(0.25) 0 1 2", inputs=TRIPLE, action="M 0", outcomes=["m2"])
PEEK = Gadget("peek", "M(0.25) 0", inputs=TRIPLE, outputs=TRIPLE, action="M 0", outcomes=["m0"])

BARE = [Port(Code(1), [0])]
START = Gadget("start", "R 0", outputs=BARE, action="R 0")
END = Gadget("end", "M(0.25) 0", inputs=BARE, action="M 0", outcomes=["m0"])
# Teleports with a Hadamard, so what an observable reads of the frame changes with every call.
HOP = Gadget(
    "hop",
    "RX 1\nCZ 0 1\nMX(0.125) 0",
    inputs=BARE,
    outputs=[Port(BARE[0].code, [1])],
    action="H 0",
    byproduct={"X0": "m0"},
)


def line(*gadgets, observables=("z.0",)):
    first, *middle, last = gadgets
    calls = [g if isinstance(g, Call | ConditionalPauli) else Call(g, ["a"]) for g in middle]
    return Program(
        [Call(first, [], ["a"]), *calls, Call(last, ["a"], name="z")], observables=observables
    )


def observable_records(program, k=0):
    """The raw outcomes that an observable sums."""
    circuit, found, so_far = program.to_stim().flattened(), set(), 0
    for instruction in circuit:
        so_far += instruction.num_measurements
        if instruction.name == "OBSERVABLE_INCLUDE" and instruction.gate_args_copy() == [k]:
            found ^= {so_far + target.value for target in instruction.targets_copy()}
    return sorted(found)


def run(stream, gadget, inputs, outputs, outcomes):
    call = stream.issue(gadget, inputs, outputs)
    return {n: bits.tolist() for n, bits in stream.feed(call, outcomes).outcomes.items()}


def test_a_stream_corrects_for_a_sign_that_is_always_negative():
    stream = Stream(commit=1, buffer=0)
    run(stream, ZERO, [], ["a"], [])
    run(stream, NEGATE, ["a"], None, [])
    assert run(stream, READ, ["a"], None, [0, 0, 1]) == {2: [0]}


@ENGINES
def test_an_observable_takes_in_a_random_sign(engine):
    program = line(SIGNED, READ)
    assert observable_records(program) == [0, 3]
    assert_matches_stim(program, engine)
    assert edem_ref.verify(program, strict=True).ok


@ENGINES
def test_an_observable_that_is_right_without_its_frame_keeps_its_row(engine):
    program = line(ZERO, NEGATE, IDLE, READ)
    assert program.framed
    assert observable_records(program) == [4]
    model = assert_matches_stim(program, engine)
    assert model.observable_matrix.nnz == edem_ref.edem(program).O_F.sum() == 1


@ENGINES
def test_only_the_observables_that_need_it_are_corrected(engine):
    calls = [Call(ZERO, [], ["a"]), Call(IDLE, ["a"]), Call(READ, ["a"], name="kept")]
    calls += [Call(SIGNED, [], ["a"]), Call(READ, ["a"], name="corrected")]
    program = Program(calls, observables=["kept.0", "corrected.0"])
    assert [observable_records(program, k) for k in (0, 1)] == [[4], [5, 8]]
    assert_matches_stim(program, engine)


@ENGINES
def test_a_partial_contract_keeps_its_coordinates_in_a_framed_program(engine):
    signed = SIGNED.replace(
        realization="R 0 1\nRX 2\nMZZ 0 1 1 2 0 1",
        detectors=["m0"],
        coordinates=[[7]],
        partial=True,
    )
    model = assert_matches_stim(line(signed, READ), engine).to_stim()
    assert model.get_detector_coordinates([0, 1]) == {0: [7], 1: []}


def test_the_frame_blocks_of_a_gadget():
    read, hop = edem_ref.edem(READ), edem_ref.edem(HOP)
    assert (read.O_V.tolist(), read.O_L.tolist()) == ([[1, 1]], [[1, 0]])
    assert (hop.L_F.tolist(), hop.L_L.tolist()) == ([[1], [0]], [[0, 1], [1, 0]])
    assert len(read.blocks) == 10
    for gadget in edem_ref.load("surface:3").gadgets.values():
        assert not gadget.framed
        assert not edem_ref.edem(gadget).O_V.any()


@ENGINES
def test_every_second_byproduct_of_a_chain_reaches_the_observable(engine):
    program = line(START, Call(HOP, ["a"], repeat=6), END)
    assert observable_records(program) == [1, 3, 5, 6]
    assert_matches_stim(program, engine)


def test_a_long_loop_with_frames_stays_folded():
    program = line(START, Call(HOP, ["a"], repeat=10**12), END)
    assert len(str(program.to_stim())) < 1000
    assert effects(stim.DetectorErrorModel("".join(folded_model(program)))) == {
        frozenset({"L0"}): pytest.approx(0.5)
    }


@ENGINES
def test_a_random_observable_is_refused_in_the_users_terms(engine):
    program = line(START, Call(HOP, ["a"], repeat=7, name="hops"), END)
    message = r"observable L0 \(z.0\) is not deterministic: .* in calls\[0\] \(start\)"
    with pytest.raises(edem_ref.ClaimError, match=message):
        edem_ref.compose(program, engine=engine)
    erase = Gadget("erase", "RX 0", inputs=BARE, outputs=BARE, action="RX 0")
    program = line(START, Call(HOP, ["a"], repeat=8), erase, Call(HOP, ["a"], repeat=8), END)
    with pytest.raises(edem_ref.ClaimError, match=r"in calls\[2\] \(erase\)"):
        edem_ref.compose(program, engine=engine)


def copying(when="za.0"):
    """Block b is made to read what block a read."""
    return Program(
        [
            Call(PLUS, [], ["a"]),
            Call(ZERO, [], ["b"]),
            Call(READ, ["a"], name="za"),
            ConditionalPauli("X0", "b", when=when),
            Call(READ, ["b"], name="zb"),
        ]
    )


def test_the_default_observables_follow_the_conditional_paulis():
    assert [*map(str, copying().with_observables.observables)] == ["za.0 + zb.0"]
    assert [*map(str, copying("za.0 + 1").with_observables.observables)] == ["za.0 + zb.0 + 1"]
    assert "rec" not in str(copying().to_stim()).split("DETECTOR")[0]


def test_a_repeated_constant_pauli_is_not_taken_for_an_identity():
    flip = Program([ConditionalPauli("X0", "a"), Call(IDLE, ["a"])], inputs=["a"], outputs=["a"])
    for repeat, expected in ((2, "z.0"), (3, "z.0 + 1")):
        program = line(ZERO, Call(flip, ["a"], repeat=repeat), READ, observables=None)
        assert str(*program.with_observables.observables) == expected


def test_a_condition_is_a_path_between_windows():
    program = copying()
    assert Window(program, [2]).future == (3, 4)
    with pytest.raises(InputError, match="not convex"):
        Window(program, [0, 3])
    with pytest.raises(InputError, match="call 3 cannot be committed before call 2"):
        decoding_problem(Window(program, range(5)), Window(program, [1, 3]))
    with pytest.raises(InputError, match="depends on call 2, outside the window"):
        Window(program, [3, 4]).quotient()
    assert Window(program, [3, 4]).edem().O_C.tolist() == [[1]]
    handoff = Handoff(Window(program, [0, 2]))
    with pytest.raises(InputError, match="depends on the commit window's logical outcomes"):
        handoff.from_interface_data(fold(handoff.producer, [0, 0, 1]))


def test_a_decoding_problem_hands_on_the_frames_beside_the_syndromes():
    program = line(START, HOP, HOP, END)
    problem = decoding_problem(Window(program, [1, 2]), Window(program, [1]))
    _, committed, (b, v) = problem
    assert (committed.tolist(), b.any(), len(v)) == ([True], False, 0)
    assert problem.frames.tolist() == [[1], [0]]


def test_a_quotient_keeps_the_conditions():
    program = copying().replace(observables=["zb.0"])
    for calls in ([0, 2], [0, 1, 2, 3], [1]):
        quotient = Window(program, calls).quotient()
        assert edem_ref.edem(quotient).O_F.sum() == edem_ref.edem(program).O_F.sum() > 1


@ENGINES
@pytest.mark.parametrize("calls", [[0, 2], [0, 1, 2, 3], [1], [4]])
def test_a_quotient_with_a_condition_has_the_same_model_also_when_saved(calls, engine):
    program = copying().with_observables
    quotient = Window(program, calls).quotient()
    want = edem_ref.compose(program)
    for same in (quotient, parse_library(library_text(quotient)).program()):
        assert effects(assert_matches_stim(same, engine).to_stim()) == effects(want.to_stim())


@ENGINES
def test_a_loop_whose_frame_has_a_period_keeps_its_outcome_tags(engine):
    telling = HOP.replace(action="H 0\nMPAD 0", outcomes=["0"])
    loop = Call(telling, ["a"], repeat=20, name="r", outcome_tags=["mine"])
    program = line(START, loop, END, observables=["z.0 + r[*].0"])
    assert_matches_stim(program, engine)
    assert str(program.to_stim().flattened()).count("OBSERVABLE_INCLUDE[mine]") == 20


@ENGINES
def test_a_condition_leaves_the_order_of_detectors_alone(engine):
    late, early = Call(IDLE, ["a"], order=[2, 3]), Call(IDLE, ["a"], order=[0, 1])
    paulis = [ConditionalPauli("Z0", "a")] * 2
    want = line(ZERO, late, early, READ, observables=()).to_stim().detector_error_model()
    program = line(ZERO, late, *paulis, early, READ, observables=())
    for same in (program, parse_library(library_text(program)).program()):
        assert effects(assert_matches_stim(same, engine).to_stim()) == effects(want)


def test_a_condition_does_not_shorten_a_span():
    calls = [Call(PEEK, ["a"], name="p"), *[Call(NEGATE, ["a"])] * 2]
    noisy = ZERO.replace(realization="R 0 1 2\nX_ERROR(0.1) 2")
    assert program_span(line(noisy, *calls, READ)).span == 4
    assert (
        program_span(line(noisy, *calls, ConditionalPauli("X0", "a", when="p.0"), READ)).span == 5
    )


def test_an_outcome_is_final_only_after_those_that_its_frame_depends_on():
    stream = Stream(commit=1, buffer=2)
    run(stream, PLUS, [], ["a"], [])
    run(stream, ZERO, [], ["b"], [])
    assert run(stream, PEEK, ["a"], None, [1]) == {}
    stream.apply("X0", "b", when=[(2, 0)])
    assert run(stream, READ, ["b"], None, [0, 0, 0]) == {}
    assert 3 not in stream.uncommitted
    assert run(stream, READ, ["a"], None, [1, 1, 1]) == {2: [1], 3: [1], 4: [1]}


def test_a_pauli_may_depend_on_an_outcome_that_is_long_final_or_not_yet_fed():
    stream = Stream(commit=1, buffer=0)
    run(stream, PLUS, [], ["a"], [])
    assert run(stream, READ, ["a"], None, [1, 1, 1]) == {1: [1]}
    run(stream, PLUS, [], ["a"], [])
    late = stream.issue(READ, ["a"])
    run(stream, ZERO, [], ["b"], [])
    stream.apply("Y0", "b", when=[(1, 0), (late, 0)])
    assert run(stream, READ, ["b"], None, [0, 0, 0]) == {}
    assert stream.flush() == {}
    final = stream.feed(late, [0, 0, 0]).outcomes
    assert {n: bits.tolist() for n, bits in final.items()} == {late: [0], 5: [1]}


def test_a_pauli_follows_the_corrected_outcome_and_not_the_raw_one():
    stream = Stream(commit=1, buffer=0)
    run(stream, ZERO, [], ["a"], [])
    run(stream, ZERO, [], ["b"], [])
    assert run(stream, READ, ["a"], None, [0, 0, 1]) == {2: [0]}
    stream.apply("X0", "b", when=[(2, 0)])
    assert run(stream, READ, ["b"], None, [0, 0, 0]) == {3: [0]}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("X0", "c", None), "block: unknown block 'c'"),
        (("X1", "a", None), "pauli: 'X1' names qubit 1, of only 1 qubit .*logical"),
        (("X0", "a", [(1, 0)]), r"when\[0\]: call 1 was not issued"),
        (("X0", "a", [(0, 0)]), r"when\[0\]: call 0 has 0 logical outcomes"),
        (("X0", "a", (0, 0)), r"when\[0\]: expected a pair"),
        (("X0", "a", "z.0"), "when: expected a list"),
    ],
)
def test_a_stream_refuses_a_bad_pauli_and_goes_on(arguments, message):
    stream = Stream(commit=1, buffer=0)
    run(stream, ZERO, [], ["a"], [])
    with pytest.raises(InputError, match=message):
        stream.apply(*arguments[:2], when=arguments[2])
    assert run(stream, READ, ["a"], None, [0, 0, 0]) == {1: [0]}


@ENGINES
def test_a_frame_passes_a_gadget_without_an_action(engine):
    program = line(START, HOP, HOP, END.replace(action=None))
    assert observable_records(program) == [1, 2]
    assert_matches_stim(program, engine)


def test_a_frame_that_would_be_lost_in_a_gadget_without_an_action_is_refused():
    fixed = [Port(Code(1, ["Z"]), [0])]
    collapse = Gadget("collapse", "M 0", inputs=BARE, outputs=fixed)
    program = line(START, HOP, collapse, Gadget("end", "M 0", inputs=fixed, outcomes=["m0"]))
    for use in (edem_ref.compose, edem_ref.edem, Program.to_stim):
        with pytest.raises(InputError, match="gadget 'collapse' has no action"):
            use(program)
    stream = Stream(commit=1, buffer=0)
    stream.issue(START, [], ["a"])
    stream.apply("X0", "a")
    with pytest.raises(InputError, match="gadget 'collapse' has no action"):
        stream.issue(collapse, ["a"])


@pytest.mark.parametrize("schedule", ["sequential", "edge-vertex"])
def test_decoding_with_frames_is_as_good_as_without(schedule):
    rates = [
        decode(
            edem_ref.load(CODES / f"{name}.toml").program("bell"),
            shots=10_000,
            commit=4,
            buffer=4,
            schedule=schedule,
            seed=1,
        ).rate
        for name in ("surface", "surface_frames")
    ]
    assert 0 < rates[1] < 1.5 * rates[0] < 0.03


TELEPORTATION = (CODES / "teleportation.toml").read_text(encoding="utf-8")
PAULI = '{ pauli = "X0", block = "c", when = "z.0" }'
PLACE = r"line \d+, programs.teleport.calls\[6\]"


@pytest.mark.parametrize(
    ("new", "message"),
    [
        ('{ pauli = "X0", block = "b", when = "z.0" }', ".inputs: block 'b' is used twice"),
        ('{ pauli = "X0", block = "d" }', ".block: unknown block 'd'"),
        ('{ pauli = "X2", block = "c" }', ".pauli: 'X2' names qubit 2, of only 2 qubits"),
        ('{ pauli = "X0", block = "c", when = "z.2" }', ".when: .*'measure_z' has 2 outcomes"),
        ('{ pauli = "X0", block = "c", when = "y.0" }', ".when: .*unknown call 'y'"),
        ('{ pauli = "X0", block = "c", when = "z" }', ".when: bad term 'z'"),
        ('{ pauli = "X0" }', ": the key 'block' is missing"),
        ('{ pauli = "X0", block = "c", repeat = 2 }', ".repeat: a conditional Pauli has only"),
        ('{ gadget = "extract", inputs = ["c"], when = "z.0" }', ".when: only a 'pauli' has"),
        ('{ inputs = ["c"] }', ": the key 'gadget' is missing"),
    ],
)
def test_a_bad_conditional_pauli_is_refused_with_its_place(new, message):
    with pytest.raises(InputError, match=PLACE + message):
        parse_library(TELEPORTATION.replace(PAULI, new))


def test_a_condition_on_a_later_call_is_refused_with_its_place():
    measure = '{ gadget = "measure_z", inputs = ["b"], name = "z" }'
    text = TELEPORTATION.replace(f"{measure},\n  {PAULI}", f"{PAULI},\n  {measure}")
    line_number = text[: text.index(PAULI)].count("\n") + 1
    message = rf"line {line_number}, .*calls\[5\].when: .*'z' is calls\[6\], which comes later"
    with pytest.raises(InputError, match=message):
        parse_library(text)


@pytest.mark.parametrize(
    ("byproduct", "message"),
    [
        ({"X1": "m0"}, "byproduct.X1: 'X1' names qubit 1, of only 1 qubit"),
        ({"X0": "m2"}, "byproduct.X0: bad term 'm2'"),
        ({"X0": "v0.0"}, "byproduct.X0: a byproduct takes only outcomes"),
        ({"X0": "m0", "X": "m1"}, "listed twice"),
        (["X0"], "byproduct: expected Mapping"),
    ],
)
def test_a_bad_byproduct_is_refused(byproduct, message):
    with pytest.raises(InputError, match=message):
        IDLE.replace(byproduct=byproduct)


@pytest.mark.parametrize("suffix", [".toml", ".json", ".edem"])
def test_frames_are_saved(suffix, tmp_path):
    program = line(START, HOP, ConditionalPauli("Z0", "a"), HOP, END, observables=["z.0 + 1"])
    edem_ref.save(program, path := tmp_path / f"hops{suffix}")
    again = edem_ref.load(path)
    assert library_text(again) == library_text(program)
    assert library_text(again).startswith("format = 2")
    assert sorted(again.gadgets) == ["end", "hop", "start"]
    assert np.array_equal(*(edem_ref.compose(p).priors for p in (program, again.program())))
    assert library_text(line(SIGNED, READ)).startswith("format = 1")


def test_a_program_that_could_not_be_loaded_again_is_not_saved(tmp_path):
    with pytest.raises(InputError, match="only conditional Paulis touch block"):
        edem_ref.save(Window(copying(), [3]).restriction, tmp_path / "pauli.toml")
    assert not list(tmp_path.iterdir())
