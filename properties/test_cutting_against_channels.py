"""Compressors and the cut of a detector, judged by the channel level."""

import pytest
from hypothesis import given

from edem_ref.cutting.compression import compressor
from properties.budget import examples
from properties.cutting_laws import broken_compressor_laws, broken_cutting_laws
from properties.small_circuits import choices, some_circuit

claim = pytest.mark.claim


@claim(
    "lem:compressor-exists",
    kind="sampled",
    scope="the three properties and the equivalence, on channels; open and closed circuits of up "
    "to 3 qubits, with discards and classical inputs",
)
@examples(150)
@given(choices)
def test_every_circuit_has_a_compressor(c):
    assert not broken_compressor_laws(compressor(some_circuit(c, outputs=c.between(0, 3))))


@claim(
    "lem:cutting-detectors",
    kind="sampled",
    scope="existence and uniqueness for every detector, on channels; two circuits of up to 3 "
    "qubits and 3 outcomes each",
)
@claim(
    "cor:complete-basis",
    kind="sampled",
    scope="against all detectors of the channel; two circuits of up to 3 qubits and 3 outcomes "
    "each",
)
@examples(200)
@given(choices)
def test_every_detector_is_cut_in_one_way(c):
    wires = c.between(0, 3)
    first, second = some_circuit(c, outputs=wires), some_circuit(c, inputs=wires)
    assert not broken_cutting_laws(compressor(first), second)
