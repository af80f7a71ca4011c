"""The choice among missing detectors, on small circuits whose usual detectors are known."""

import random
from itertools import product

import pytest
import stim

from edem_ref.circuits.locality import Regions
from edem_ref.circuits.lowering import lower
from edem_ref.circuits.stim_text import as_circuit
from edem_ref.core.span import Span, vector_of
from edem_ref.fault_distance.search import Search
from edem_ref.verification import suggestions
from tests.verification.transcripts import check


def chain(length, rounds, read=0, ancillas=False):
    """A repetition code, with its detectors and its observable as sets of outcomes."""
    checks, qubits = length - 1, " ".join(map(str, range(length)))
    pairs = " ".join(f"{q} {q + 1}" for q in range(checks))
    one_round = f"MZZ {pairs}\n"
    if ancillas:
        one_round = "".join(f"CX {q} 9 {q + 1} 9\nMR 9\n" for q in range(checks))
    text = f"R {qubits}\n{one_round * rounds}M {qubits}"
    end = checks * rounds
    detectors = [{m, m - checks} if m >= checks else {m} for m in range(end)]
    detectors += [{end + q, end + q + 1, end - checks + q} for q in range(checks)]
    return text, detectors, {end + read}


def ring(length, rounds):
    """A stability experiment: the observable is the product of a round of checks."""
    pairs = " ".join(f"{q} {(q + 1) % length}" for q in range(length))
    detectors = [{m, m - length} for m in range(length, length * rounds)]
    return f"MXX {pairs}\n" * rounds, detectors, set(range(length))


def suggested(text, detectors, observable):
    count = stim.Circuit(text).num_measurements
    for name, parity in [
        *(("DETECTOR", d) for d in detectors),
        ("OBSERVABLE_INCLUDE(0)", observable),
    ]:
        text += f"\n{name} " + " ".join(f"rec[{m - count}]" for m in parity)
    lines = check(stim.Circuit(text), "completeness").witness["missing"]
    return [{count + t.value for t in stim.Circuit(line)[0].targets_copy()} for line in lines]


@pytest.mark.parametrize(
    "experiment",
    [chain(3, 1), chain(3, 1, ancillas=True), chain(4, 1, read=3), chain(4, 2), ring(5, 3)],
)
def test_a_deleted_detector_comes_back(experiment):
    text, detectors, observable = experiment
    for deleted in detectors:
        kept = [detector for detector in detectors if detector != deleted]
        assert suggested(text, kept, observable) == [deleted]


@pytest.mark.parametrize("experiment", [chain(3, 1), chain(4, 2), ring(3, 3)])
def test_without_any_detectors_the_usual_ones_are_spanned(experiment):
    text, detectors, observable = experiment
    found = Span(map(vector_of, suggested(text, [], observable)))
    assert all(vector_of(detector) in found for detector in detectors)


def test_ctrl_c_during_the_search_for_a_distance_ends_the_check(monkeypatch):
    monkeypatch.setattr(Search, "run", lambda _, clock: setattr(clock, "interrupted", True))
    text, detectors, observable = chain(4, 1)
    with pytest.raises(KeyboardInterrupt):
        suggested(text, detectors[:4] + detectors[5:], observable)


def test_no_declared_detector_makes_a_suggestion_lighter():
    # Only its own flip changes an outcome here, so a parity weighs as much as it has terms.
    regions = Regions(lower(as_circuit("MPAD" + " 0" * 12)))
    for seed in range(40):
        parities = random.Random(seed).sample(range(1, 1 << 12), 6)
        found = suggestions.suggested(regions, parities[:3], [], parities[3:])
        span = Span([*parities[:3], *found])
        assert all(parity in span for parity in parities), seed
        for own, other in product(found, parities[:3]):
            assert own.bit_count() <= (own ^ other).bit_count(), seed
