"""The examples that the paper works through in its text."""

import numpy as np
import pytest
import stim

import edem_ref
from edem_ref import Call, ClaimError, Program
from edem_ref.core import gf2
from edem_ref.core.parity import Parity
from edem_ref.programs.composite import composite_gadget
from edem_ref.programs.unrolling import unroll
from tests.composites import composite_detector_map
from tests.stim_judge import assert_matches_stim

REPETITION = edem_ref.load("repetition:3").gadgets


def parities(*texts):
    return tuple(map(Parity.parse, texts))


@pytest.mark.claim(
    "def:gadget-circuit",
    kind="example",
    scope="the repetition code measured twice and then read out",
)
def test_the_repetition_code_measured_twice():
    calls = [Call(REPETITION["extract"], ["a"], repeat=2), Call(REPETITION["measure_z"], ["a"])]
    whole = composite_gadget(Program(calls, inputs=["a"]))
    # On an arbitrary state, the first round has nothing to be compared with.
    closed = tuple(d for d in whole.contract.detectors if not d.syndromes)
    assert closed == parities("m0 + m2", "m1 + m3", "m2 + m4 + m5", "m3 + m5 + m6")
    assert whole.outcomes == parities("m4")

    # They are complete: the outcomes from all basis states span a space with just these checks.
    rounds = "R 3 4\nCX 0 3 1 4 1 3 2 4\nM 3 4\n" * 2
    runs = [stim.Circuit(f"X {qubit}\n{rounds}M 0 1 2").reference_sample() for qubit in range(3)]
    outcomes = np.array(runs, dtype=np.uint8)
    assert not any((outcomes[:, sorted(d.outcomes)].sum(axis=1) % 2).any() for d in closed)
    assert len(gf2.kernel(outcomes)) == len(closed)


@pytest.mark.claim(
    "def:detector-map", kind="example", scope="a CNOT between four rounds of the repetition code"
)
def test_the_cnot_between_four_rounds():
    blocks, cnot = ["control", "target"], REPETITION["cnot"]
    assert cnot.contract.syndromes == (
        parities("v0.0", "v0.1"),
        parities("v0.0 + v1.0", "v0.1 + v1.1"),
    )
    rounds = [Call(REPETITION["extract"], [block]) for block in blocks]
    program = Program([*rounds, Call(cnot, blocks), *rounds], inputs=blocks, outputs=blocks)
    detectors = composite_gadget(program).contract.detectors
    for j in range(2):
        a, b, c, d = (Parity.of([2 * call + j]) for call in range(4))
        assert detectors[4 + j] == c + a
        assert detectors[6 + j] == d + a + b
        assert detectors[4 + j] + detectors[6 + j] == b + c + d
    rows = composite_detector_map(program).matrix(["D"], ["M"])
    assert [set(np.flatnonzero(row)) for row in rows] == [parity.outcomes for parity in detectors]


def bell(spec, observables):
    gadgets = edem_ref.load(spec).gadgets
    rounds = [Call(gadgets["extract"], [block]) for block in "ab"]
    calls = [
        Call(gadgets["prepare_x"], [], ["a"]),
        Call(gadgets["prepare_z"], [], ["b"]),
        *rounds,
        Call(gadgets["cnot"], ["a", "b"]),
        *rounds,
        *(Call(gadgets["measure_z"], [block], name=block) for block in "ab"),
    ]
    return Program(calls, observables=observables)


@pytest.mark.claim(
    "thm:edem-composition", kind="example", scope="the Bell experiment on two codes of distance 3"
)
@pytest.mark.parametrize("spec", ["repetition:3", "surface:3"])
def test_the_bell_experiment(spec):
    model = edem_ref.edem(bell(spec, ["a.0", "b.0", "a.0 + b.0"]))
    assert model.deterministic.tolist() == [False, False, True]
    assert model.O_F.any(axis=1).all()
    assert np.array_equal(model.O_F[0] ^ model.O_F[1], model.O_F[2])

    found = bell(spec, None).with_observables
    assert list(map(str, found.observables)) == ["a.0 + b.0"]
    assert_matches_stim(found)

    random = bell(spec, ["a.0"])
    with pytest.raises(ClaimError):
        edem_ref.compose(random)
    with pytest.raises(ValueError, match="non-deterministic"):
        random.to_stim().detector_error_model()


@pytest.mark.parametrize("n", [2, 3, 5, 12])
def test_ghz_has_its_number_of_calls_and_a_narrow_band(n):
    program = edem_ref.load("surface:3", noise="xz").program(f"ghz:{n}", rounds=1)
    sites = unroll(program.lowered).sites
    assert program.num_calls == len(sites) == n**2 + 2 * n - 1
    assert assert_matches_stim(program, engine="fast").num_observables == n - 1

    faults = [len(site.gadget.physical_circuit().faults) for site in sites]
    fault_call = np.repeat(range(len(sites)), faults)
    detector_call = np.repeat(range(len(sites)), [site.gadget.num_detectors for site in sites])
    rows, columns = np.nonzero(edem_ref.edem(program).D_F)
    gaps = detector_call[rows] - fault_call[columns]
    # The paper has n + 1, in an order of the calls that it does not give.
    assert (gaps.min(), gaps.max()) == (0, n + 2)


def test_the_shared_ghz_readout_is_random():
    program = edem_ref.load("repetition:3").program("ghz:3", rounds=1)
    with_readout = program.replace(observables=[*program.observables, "read0.0"])
    assert edem_ref.edem(with_readout).deterministic.tolist() == [True, True, False]
