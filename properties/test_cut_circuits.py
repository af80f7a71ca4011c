"""Random circuits over Stim's whole instruction set: composed = flat = Stim, on both engines."""

from collections import Counter
from dataclasses import replace

import pytest
import stim
from hypothesis import given
from hypothesis import strategies as st

import edem_ref
from edem_ref import strategies
from edem_ref.circuits.instructions import Circuit, Repeat
from edem_ref.circuits.stim_text import as_circuit, circuit_text
from edem_ref.files.library_reader import parse_library
from edem_ref.files.library_writer import library_text
from properties.agreement import (
    APPROXIMATE,
    CUTS,
    ENGINES,
    agree_on_circuit,
    assert_fair_shares,
    assert_folds_to,
    composed_by_both,
    stims_model,
)
from properties.budget import examples
from tests.stim_judge import assert_identical, assert_same_dem


def texts(**options):
    return strategies.circuits(disjoint=True, **options).map(as_circuit).map(circuit_text)


@pytest.mark.claim(
    "thm:edem-composition",
    kind="sampled",
    scope="60 random circuits on up to 5 qubits, under all three cuts, both engines against Stim",
)
def test_composed_is_flat_is_stim_under_every_cut():
    tallies = {at: Counter() for at in CUTS}

    @examples(60)
    @given(texts())
    def holds(text):
        rounds, ticks, flat = (agree_on_circuit(text, at, tallies[at]) for at in CUTS)
        assert flat.program.num_calls == 1
        assert_identical(rounds, flat)
        assert_identical(ticks, flat)

    holds()
    for at in ("rounds", "ticks"):
        assert_fair_shares(
            tallies[at],
            with_crossing_detector=0.5,
            with_flipped_crossing_detector=0.4,
            with_flipped_observable=0.2,
        )


@examples(30)
@given(texts(), st.sampled_from(CUTS), st.sampled_from(["toml", "json"]))
def test_an_exported_circuit_loads_as_the_same_model(text, at, syntax):
    program = edem_ref.cut(text, at=at)
    loaded = parse_library(library_text(program, syntax), syntax).program("main")
    model, theirs = composed_by_both(loaded), stims_model(stim.Circuit(text))
    assert_identical(model, edem_ref.compose(program, **APPROXIMATE))
    assert_same_dem(model, theirs)
    assert_same_dem(stims_model(loaded.to_stim()), theirs)


def test_a_circuit_is_refused_exactly_when_stim_refuses_it():
    tally = Counter()

    @examples(100)
    @given(texts(deterministic=False, max_steps=5), st.sampled_from(CUTS))
    def holds(text, at):
        agree_on_circuit(text, at, tally)

    holds()
    assert min(tally["refused"], tally["models"]) >= 0.15 * (tally["refused"] + tally["models"])


def test_disjoint_noise_needs_consent_exactly_when_stim_asks_for_it():
    asked = []
    noise = "PAULI_CHANNEL_1 PAULI_CHANNEL_2 HERALDED_ERASE HERALDED_PAULI_CHANNEL_1 E"
    names = f"M H X_ERROR DEPOLARIZE1 ELSE_CORRELATED_ERROR {noise}"

    @examples(60)
    @given(texts(instructions=names, max_steps=2), st.sampled_from(ENGINES))
    def holds(text, engine):
        try:
            stim.Circuit(text).detector_error_model()
        except ValueError:
            asked.append(True)
            with pytest.raises(edem_ref.InputError, match="approximate"):
                edem_ref.compose(edem_ref.cut(text), engine=engine)
        else:
            asked.append(False)
            edem_ref.compose(edem_ref.cut(text), engine=engine)

    holds()
    assert set(asked) == {False, True}


def with_longer_loops(circuit, factor):
    """The outermost loops only. A detector that was deterministic may no longer be."""
    return Circuit(
        tuple(
            replace(item, count=item.count * factor) if isinstance(item, Repeat) else item
            for item in circuit.items
        )
    )


def test_long_loops_are_cut_composed_and_folded_alike():
    tally = Counter()
    circuits = strategies.circuits(max_qubits=3, max_steps=5, max_repeat=4, disjoint=True)

    @examples(30)
    @given(circuits.filter(lambda circuit: "REPEAT" in str(circuit)), st.sampled_from(CUTS[:2]))
    def holds(circuit, at):
        # Most of these have unbounded span, for which the cost is quadratic in the detectors.
        factor = min(13, 1 + 50 // max(circuit.num_detectors, 1))
        text = circuit_text(with_longer_loops(as_circuit(circuit), factor))
        if (model := agree_on_circuit(text, at, tally)) is not None:
            assert_folds_to(model, tally)

    holds()
    assert_fair_shares(tally, folded=0.15, with_flipped_crossing_detector=0.4)


@examples(15)
@given(texts(max_steps=3, max_repeat=8), st.integers(12, 30), st.sampled_from(CUTS[:2]))
def test_a_circuit_repeated_from_a_reset_is_periodic(body, count, at):
    qubits = " ".join(map(str, sorted(as_circuit(body).qubits)))
    text = f"REPEAT {count} {{\nR {qubits}\nM(0.125) {qubits}\nDETECTOR rec[-1]\n{body}\n}}"
    tally = Counter()
    model = agree_on_circuit(text, at, tally)
    assert_folds_to(model, tally)
    assert max(call.repeat for call in model.program.calls) >= count - 3
    assert tally["folded"]
