"""From Stim text to the detector error model, judged by the channel level."""

from collections import Counter

import pytest
from hypothesis import assume, given

import edem_ref
from edem_ref import strategies
from edem_ref.channels.interpretation import interpret
from edem_ref.channels.stim_circuits import flip_distribution, stim_instrument
from edem_ref.circuits.instructions import HERALDED, NOISE, Circuit, Instruction
from edem_ref.circuits.lowering import lower
from edem_ref.circuits.stim_text import as_circuit
from properties.budget import examples

claim = pytest.mark.claim
SMALL = {"max_qubits": 3, "max_steps": 5, "max_repeat": 3}


def predicted_flips(dem):
    """The distribution of flips when the mechanisms of a model happen independently."""
    chances = {frozenset(): 1.0}
    for j, p in enumerate(dem.priors):
        effect = {f"D{i}" for i in dem.check_matrix[:, j].indices}
        effect |= {f"L{i}" for i in dem.observable_matrix[:, j].indices}
        after = Counter()
        for flips, chance in chances.items():
            after[flips] += chance * (1 - p)
            after[flips ^ effect] += chance * p
        chances = after
    return chances


def assert_same_distribution(first, second):
    for flips in first.keys() | second.keys():
        assert first.get(flips, 0) == pytest.approx(second.get(flips, 0), abs=1e-12), sorted(flips)


@claim(
    "thm:edem-composition",
    kind="sampled",
    scope="the dense model of a cut circuit gives the exact flip distribution of its channel; "
    "up to 3 qubits, and 7 detectors and observables",
)
@claim(
    "eq:equivalent-fault-probability",
    kind="sampled",
    scope="merged models give the exact flip distribution of the channel; up to 3 qubits",
)
@claim(
    "depolarizing-as-independent-faults",
    kind="sampled",
    scope="against the channel with its disjoint cases; up to 3 qubits",
)
@examples(150)
@given(strategies.circuits(**SMALL))
def test_the_model_predicts_the_exact_flip_distribution(circuit):
    assume(circuit.num_detectors + circuit.num_observables <= 7)
    exact = flip_distribution(circuit)
    for at in ("rounds", "none"):
        dem = edem_ref.compose(edem_ref.cut(circuit, at=at, engine="dense"), engine="dense")
        assert_same_distribution(predicted_flips(dem), exact)


def without_noise(circuit):
    kept = (i for i in circuit.unrolled() if i.name not in NOISE - HERALDED)
    return Circuit(
        tuple(
            Instruction(i.name, i.targets, (0.0,) * len(i.arguments)) if i.num_outcomes else i
            for i in kept
        )
    )


@examples(150)
@given(strategies.circuits(**SMALL, disjoint=True, without=["pauli-observables"]))
def test_lowering_keeps_the_channel_with_all_its_signs(written):
    circuit = without_noise(as_circuit(written))
    assume(circuit.num_outcomes <= 8)
    qubits = sorted(circuit.qubits)
    assert interpret(lower(circuit, qubits, qubits)).equals(
        stim_instrument(circuit, qubits, qubits)
    )
