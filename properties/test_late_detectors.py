"""Where a circuit declares its detectors changes nothing but their numbers."""

from collections import Counter

import numpy as np
import stim
from hypothesis import given
from hypothesis import strategies as st

import edem_ref
from edem_ref import strategies
from edem_ref.decoding.sampling import SCHEDULES, Experiment, Method
from edem_ref.files.library_reader import parse_library
from edem_ref.files.library_writer import library_text
from edem_ref.windows import program_span
from properties.agreement import (
    CUTS,
    agree_on_circuit,
    assert_fair_shares,
    assert_folds_to,
    stims_model,
)
from properties.budget import examples
from tests.cutting.declarations import declared_later
from tests.decoding.streamed import first_solution
from tests.stim_judge import assert_identical, assert_same_dem

CIRCUITS = strategies.circuits(disjoint=True, max_qubits=4, max_steps=6, max_repeat=4)
AT = st.sampled_from(CUTS[:2])


def predictions(program, shots, method):
    return Experiment(program, method, lambda _: None).windows.decode(shots.view(np.uint8))


def test_later_declarations_keep_the_model_the_span_and_the_decoded_outcomes():
    tally = Counter()

    @examples(25)
    @given(CIRCUITS, AT, st.randoms(use_true_random=False), st.sampled_from(SCHEDULES), st.data())
    def holds(circuit, at, random, schedule, data):
        circuit = circuit.flattened()
        late, numbers = declared_later(circuit, random, shuffled=False)
        assert numbers == sorted(numbers)
        first, second = (agree_on_circuit(str(c), at, tally, ["dense"]) for c in (circuit, late))
        assert_identical(first, second)
        assert program_span(first.program) == program_span(second.program)
        method = Method(
            data.draw(st.integers(1, 2)), data.draw(st.integers(0, 2)), "auto", schedule
        )
        shots = circuit.compile_detector_sampler(seed=0).sample(16)
        for a, b in zip(
            *(predictions(m.program, shots, method) for m in (first, second)), strict=True
        ):
            assert np.array_equal(a, b)
        tally["moved"] += 2 * (late != str(circuit) and first.program.num_calls > 1)

    holds()
    assert_fair_shares(tally, moved=0.5)


def test_declarations_in_any_order_keep_their_numbers_everywhere():
    tally = Counter()

    @examples(25)
    @given(CIRCUITS, AT, st.randoms(use_true_random=False), st.sampled_from(SCHEDULES))
    def holds(circuit, at, random, schedule):
        circuit = circuit.flattened()
        late, numbers = declared_later(circuit, random, shuffled=True)
        model, early = agree_on_circuit(late, at, tally), edem_ref.cut(circuit, at=at)
        program, theirs = model.program, stims_model(stim.Circuit(late))
        assert_folds_to(model, tally)
        assert program_span(program) == program_span(early)
        loaded = parse_library(library_text(program)).program("main")
        assert_same_dem(stims_model(loaded.to_stim()), theirs)
        ours, plain = (edem_ref.edem(p, approximate_disjoint_errors=True) for p in (program, early))
        assert np.array_equal(ours.D_F[numbers], plain.D_F)
        # This decoder's answer does not depend on the order of the detectors.
        shots, method = (
            stim.Circuit(late).compile_detector_sampler(seed=0).sample(8),
            Method(1, 2, first_solution, schedule),
        )
        both = predictions(program, shots, method), predictions(early, shots[:, numbers], method)
        assert all(map(np.array_equal, *both))
        tally["reordered"] += any(call.order for call in program.calls)

    holds()
    assert_fair_shares(tally, reordered=0.3)


@examples(10)
@given(CIRCUITS, AT, st.randoms(use_true_random=False), st.integers(8, 12))
def test_a_loop_with_late_declarations_stays_a_loop(body, at, random, count):
    late, _ = declared_later(body.flattened(), random, shuffled=True)
    reset = stim.Circuit(
        f"R {' '.join(map(str, range(body.num_qubits)))}\nM(0.125) 0\nDETECTOR rec[-1]"
    )
    circuit, tally = (reset + stim.Circuit(late)) * count, Counter()
    model = agree_on_circuit(str(circuit), at, tally)
    assert_folds_to(model, tally)
    assert tally["folded"]
    assert_same_dem(stims_model(model.program.to_stim()), stims_model(circuit))
