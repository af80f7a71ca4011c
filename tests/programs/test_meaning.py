"""A program means its actions on bare qubits, whichever part of the product is asked."""

import pytest
import stim

from edem_ref import (
    Call,
    ClaimError,
    Code,
    ConditionalPauli,
    Gadget,
    InputError,
    Port,
    Program,
    Stream,
    block_grid,
    compose,
    distance,
    edem,
    verify,
)
from edem_ref.windows import decode
from tests.frame_samples import BARE, CNOT, END, ENGINES, HOP, START, TWO_BLOCKS, observable_records

JOINED = [Port(Code(2, ["XX"], [["X_", "ZZ"]]), [0, 1])]
PLUS = Gadget("plus", "RX 0", outputs=BARE, action="RX 0")
NOISY = PLUS.replace(name="noisy", realization="RX 0\nZ_ERROR(0.125) 0")
# The sign of the joined code's generator is the logical outcome, and `READ` depends on it.
JOIN = Gadget(
    "join", "MXX 0 1", inputs=TWO_BLOCKS, outputs=JOINED, action="CX 1 0\nMX 1", outcomes=["m0"]
)
HOLD = Gadget("hold", "MXX(0.25) 0 1", inputs=JOINED, outputs=JOINED, action="I 0")
READ = Gadget("read", "MX 0 1", inputs=JOINED, action="MX 0", outcomes=["m1"])
NEVER = ConditionalPauli("Z0", "c", when="0")


def surgery(first, second, *between, observables=("x.0",), join=JOIN, **options):
    calls = [Call(first, [], ["a"]), Call(second, [], ["b"])]
    calls += [Call(join, ["a", "b"], ["c"], name="xx"), *between, Call(READ, ["c"], name="x")]
    return Program(calls, observables=observables, **options)


def values(circuit):
    """The values that each observable takes, with its constant."""
    shots = circuit.compile_sampler(seed=1).sample(64)
    sums = [0 * shots[:, 0]] * circuit.num_observables
    for line in (line for line in circuit if line.name == "OBSERVABLE_INCLUDE"):
        k = int(line.gate_args_copy()[0])
        sums[k] = sum((shots[:, target.value] for target in line.targets_copy()), sums[k])
    return [set((own % 2).tolist()) for own in sums]


@ENGINES
@pytest.mark.parametrize("between", [[], [NEVER]])
def test_a_sign_that_is_a_logical_outcome_corrects_a_deterministic_readout(engine, between):
    program = surgery(NOISY, PLUS, *between, observables=["xx.0", "x.0"])
    assert str(compose(program, engine=engine).to_stim()).startswith("error(0.125) L0 L1\n")


def test_every_form_of_the_model_has_that_correction():
    program = surgery(NOISY, PLUS)
    assert observable_records(program) == [0, 2]
    assert edem(program).O_F.tolist() == [[1]]
    assert block_grid(program).to_dem().observable_matrix.toarray().tolist() == [[1]]
    assert 0.1 < decode(program, shots=4000, seed=1).errors / 4000 < 0.15


def test_a_distance_that_rests_on_the_uncorrected_readout_is_refuted():
    program = surgery(NOISY, PLUS, distance=2)
    assert distance(program).upper == 1
    assert [check.name for check in verify(program).failures] == ["distance"]


@ENGINES
def test_the_part_of_a_correction_that_is_a_sum_of_detectors_stays_out_of_the_row(engine):
    program = surgery(PLUS, PLUS, Call(HOLD, ["c"], repeat=40))
    assert observable_records(program) == [0, 42]
    assert not compose(program, engine=engine).observable_matrix.count_nonzero()


def test_a_check_that_only_a_later_call_declares_counts_as_such_a_sum():
    block = [Port(Code(2, ["ZZ", "ZZ"], [["XX", "Z_"]]), [0, 1])]
    start = Gadget(
        "start",
        "R 0 1\nMZZ(0.125) 0 1 0 1\nRX 2\nM 2",
        outputs=[*block, Port(Code(1, ["Z"]), [2])],
        action="R 0",
        detectors=["m1"],
        syndromes=[["m0", "m1"], ["m2"]],
    )
    read = Gadget(
        "read",
        "M 0 1 2",
        inputs=start.outputs,
        action="M 0",
        outcomes=["m1"],
        detectors=["m0 + m1 + v0.0", "m0 + m1 + v0.1", "m2 + v1.0"],
    )
    calls = [Call(start, [], ["a", "b"]), Call(read, ["a", "b"], name="z")]
    program = Program(calls, observables=["z.0"])
    assert verify(program, strict=True).ok
    assert observable_records(program) == [4]


def test_signs_count_whether_or_not_the_gadget_that_leaves_them_has_an_action():
    join = JOIN.replace(action=None)
    assert observable_records(surgery(NOISY, PLUS, join=join)) == [0, 2]
    stream = Stream(commit=1, buffer=0)
    for block in "ab":
        stream.feed(stream.issue(PLUS, [], [block]), [])
    stream.feed(stream.issue(join, ["a", "b"], ["c"]), [1])
    assert stream.feed(stream.issue(READ, ["c"]), [1, 0]).outcomes[3].tolist() == [1]


@pytest.fixture(params=["unrolled", "by its period"])
def rounds(request, monkeypatch):
    if request.param != "unrolled":
        monkeypatch.setenv("EDEM_REF_MAX_SIMULATED", "1000")
    return Call(HOLD, ["c"], repeat=30)


def verdict(program):
    return next(check for check in verify(program).checks if check.name == "observables")


def test_a_fair_coin_fails_although_its_raw_outcome_is_constant(rounds):
    program = surgery(START, PLUS, rounds)
    assert values(program.ideal()) == [{0, 1}]
    assert verdict(program).status == "fail"
    for engine in ("dense", "fast"):
        with pytest.raises(ClaimError, match=r"observable L0 .* is not deterministic"):
            compose(program, engine=engine)


@pytest.mark.parametrize("between", [[], [NEVER], [ConditionalPauli("X0", "c")]])
def test_an_observable_that_names_a_random_sign_is_read_without_it(rounds, between):
    program = surgery(PLUS, START, rounds, *between, observables=["x.0 + xx.0"])
    assert verdict(program).status == "pass"
    assert "adds a random sign itself" in verdict(program).message
    assert str(program.ideal()).endswith("OBSERVABLE_INCLUDE(0) rec[-1]")


def test_an_inner_program_may_name_the_sign(rounds):
    inner = surgery(PLUS, START, rounds, observables=["x.0 + xx.0"], name="inner")
    outer = Program([Call(inner, repeat=3, name="runs")], observables=["runs[1].0"])
    assert verify(outer).ok
    assert observable_records(outer) == [33, 65]
    assert values(outer.ideal()) == [{0}]


def test_an_observable_that_names_a_byproduct_is_not_excused():
    hop = HOP.replace(action="H 0\nRX 1\nM 1", outcomes=["m0"], byproduct={"X0": "m0"})
    calls = [Call(PLUS, [], ["a"]), Call(hop, ["a"], name="hop"), Call(END, ["a"], name="z")]
    assert verdict(Program(calls, observables=["z.0"])).status == "pass"
    assert verdict(Program(calls, observables=["z.0 + hop.0"])).status == "fail"


def test_the_ideal_circuit_has_conditional_paulis_and_constants():
    calls = [Call(PLUS, [], ["a"]), Call(START, [], ["b"]), Call(END, ["a"], name="a")]
    calls += [ConditionalPauli("X0", "b", when="a.0 + 1"), Call(END, ["b"], name="b")]
    program = Program(calls, observables=["a.0 + b.0", "a.0 + b.0 + 1", "b.0", "0"])
    assert values(program.ideal()) == [{1}, {0}, {0, 1}, {0}]
    assert values(program.replace(observables=None).ideal()) == [{0}]


def test_the_ideal_circuit_of_an_open_program_is_its_action():
    program = Program(
        [Call(CNOT, ["b", "a"]), Call(HOP, ["a"])], inputs=["a", "b"], outputs=["b", "a"]
    )
    assert program.ideal().to_tableau() == stim.Circuit("CX 1 0\nH 0\nSWAP 0 1").to_tableau()


def test_a_program_has_no_ideal_circuit_unless_every_gadget_has_an_action():
    with pytest.raises(InputError, match="gadget 'join' claims no action"):
        surgery(PLUS, PLUS, join=JOIN.replace(action=None)).ideal()
