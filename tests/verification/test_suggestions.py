"""The missing detectors that `verify` suggests, pasted back, are as good as those deleted."""

import numpy as np
import pymatching
import pytest
import stim

import edem_ref
from edem_ref import distance
from tests.samples import memory_circuit


def suggestions(circuit):
    checks = {check.name: check for check in edem_ref.verify(circuit).checks}
    return [line.partition("  #")[0] for line in checks["completeness"].witness.get("missing", [])]


def without(circuit, deleted):
    """Unrolled, and without the detectors that have these numbers."""
    kept, number = stim.Circuit(), 0
    for instruction in circuit.flattened():
        if instruction.name != "DETECTOR" or number not in deleted:
            kept.append(instruction)
        number += instruction.name == "DETECTOR"
    return kept


def restored(circuit, deleted):
    short = without(circuit, deleted)
    return short + stim.Circuit("\n".join(suggestions(short)))


def mistakes(circuit, results):
    """How often matching fails on these measurement results."""
    events, flips = circuit.compile_m2d_converter().convert(
        measurements=results, separate_observables=True
    )
    model = circuit.detector_error_model(decompose_errors=True)
    return int((pymatching.Matching(model).decode_batch(events) != flips).any(axis=1).sum())


def test_a_bare_readout_of_the_logical_qubit_is_not_suggested():
    circuit = stim.Circuit("""
        R 0 1 2 3
        X_ERROR(0.02) 0 1 2 3
        MZZ(0.02) 0 1 1 2 2 3
        DETECTOR rec[-1]
        DETECTOR rec[-2]
        DETECTOR rec[-3]
        X_ERROR(0.02) 0 1 2 3
        M 0 1 2 3
        DETECTOR rec[-1] rec[-2] rec[-5]
        DETECTOR rec[-3] rec[-4] rec[-7]
        OBSERVABLE_INCLUDE(0) rec[-4]
    """)
    assert suggestions(circuit) == ["DETECTOR rec[-6] rec[-3] rec[-2]"]


MEMORIES = [
    ("repetition_code:memory", 3, 1),
    ("repetition_code:memory", 7, 2),
    ("repetition_code:memory", 5, 6),
    ("surface_code:rotated_memory_z", 3, 1),
    ("surface_code:rotated_memory_x", 3, 3),
    ("surface_code:unrotated_memory_z", 3, 2),
    ("surface_code:rotated_memory_z", 5, 2),
]


@pytest.mark.parametrize("task, size, rounds", MEMORIES)
def test_pasting_the_suggestions_restores_the_distance_and_the_decoding(task, size, rounds):
    circuit = memory_circuit(task, size, rounds)
    noisy = stim.Circuit(str(circuit).replace("(0.00", "(0.01"))
    results, count = noisy.compile_sampler(seed=1).sample(4000), circuit.num_detectors
    before, random = mistakes(noisy, results), np.random.default_rng(count)
    some = [set(random.choice(count, n, replace=False)) for n in (1, 2, count // 2)]
    for deleted in (*some, {count - 1}, set(range(count - size + 1, count)), set(range(count))):
        pasted = restored(noisy, deleted)
        assert pasted.num_detectors == count
        assert distance(pasted).lower == size
        assert mistakes(pasted, results) <= 1.1 * before + 5


def test_an_observable_that_lasts_less_long_than_a_detector_is_not_suggested():
    """A ring of checks whose product is known, as in a stability experiment."""
    ring = "MXX(0.01) 0 1 1 2 2 3 3 4 4 0\nZ_ERROR(0.01) 0 1 2 3 4\n"
    compared = "".join(f"DETECTOR rec[-{k}] rec[-{k + 5}]\n" for k in range(1, 6))
    product = "OBSERVABLE_INCLUDE(0) rec[-1] rec[-2] rec[-3] rec[-4] rec[-5]\n"
    circuit = stim.Circuit(f"R 0 1 2 3 4\n{ring}{product}REPEAT 3 {{\n{ring}{compared}}}")
    assert distance(circuit).lower == 4
    for deleted in range(0, 15, 2):
        assert distance(restored(circuit, {deleted})).lower == 4


def test_detectors_that_are_sums_of_others_are_counted():
    def facts(target):
        return [fact.value for fact in edem_ref.verify(target).facts if fact.name == "redundancy"]

    circuit = "M 0 1\nDETECTOR rec[-1]\nDETECTOR rec[-2]\nOBSERVABLE_INCLUDE(0) rec[-1]\n"
    assert facts(stim.Circuit(circuit)) == []
    circuit += "DETECTOR rec[-1] rec[-2]\n"
    assert facts(stim.Circuit(circuit)) == ["1 of 3 detectors is a sum of others"]
    assert facts(edem_ref.cut(circuit + "DETECTOR rec[-2]")) == [
        "2 of 4 detectors are sums of others"
    ]
