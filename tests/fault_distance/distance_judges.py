"""Other ways to the distance, and random inputs on which it is not trivial."""

import math
from dataclasses import replace

import numpy as np
import stim
import z3
from scipy.sparse import csc_matrix

from edem_ref.fast.sparse import Columns
from edem_ref.fault_distance.effects import FREE
from edem_ref.fault_distance.faults import sorted_faults


def random_matrices(seed, faults, detectors, widest, observables=2):
    """D_F and O_F. Few faults flip no detector, so that the distance is seldom 1."""
    random = np.random.default_rng([seed, faults, widest])
    D_F = np.zeros((detectors, faults), np.uint8)
    for column in D_F.T:
        weight = 0 if random.random() < 0.01 else max(random.integers(1, widest + 1, 2))
        column[random.choice(detectors, min(weight, detectors), replace=False)] = 1
    return D_F, (random.random((observables, faults)) < 0.25).astype(np.uint8)


def random_channels(seed, faults):
    """Neighbours that exclude each other, under the number of the first of them."""
    random, channels = np.random.default_rng([seed, faults]), []
    while len(channels) < faults:
        size = random.integers(1, 4)
        channels += [len(channels) if size > 1 else FREE] * size
    return np.array(channels[:faults])


def as_faults(D_F, O_F, channels):
    columns = Columns.from_scipy(csc_matrix(np.vstack([D_F, O_F])))
    return sorted_faults(columns, np.arange(len(D_F)), len(O_F), np.arange(len(channels)), channels)


def by_syndromes(D_F, O_F, channels):
    """Each observable's distance, from the fewest faults for every syndrome, channel by channel."""
    cases = {}
    for column, channel in zip(np.vstack([O_F, D_F]).T, channels, strict=True):
        effect = sum(1 << int(row) for row in np.flatnonzero(column))
        cases.setdefault(("free", effect) if channel == FREE else channel, set()).add(effect)
    states = np.arange(1 << len(D_F) + len(O_F))
    fewest = np.where(states, math.inf, 0)
    for effects in cases.values():
        fewest = np.min([fewest, *(fewest[states ^ effect] + 1 for effect in effects)], axis=0)
    undetected = states[: 1 << len(O_F)]
    return [fewest[undetected[undetected >> k & 1 == 1]].min() for k in range(len(O_F))]


def z3_finds_an_error(D_F, observable, channels, weight):
    faults = z3.BoolVector("f", len(channels))
    solver = z3.SolverFor("QF_FD")

    def parity(row):
        total = z3.BoolVal(False)
        for fault in np.flatnonzero(row):
            total = z3.Xor(total, faults[fault])
        return total

    solver.add(*(z3.Not(parity(row)) for row in D_F), parity(observable))
    solver.add(z3.AtMost(*faults, weight))
    for channel in set(channels.tolist()) - {FREE}:
        solver.add(z3.AtMost(*(faults[i] for i in np.flatnonzero(channels == channel)), 1))
    answer = solver.check()
    assert answer != z3.unknown
    return answer == z3.sat


def assert_replays(bounds, observable=None):
    """In Stim, the witness fires no detector and flips what its faults say."""
    witness = bounds.to_stim()
    if isinstance(witness, stim.Circuit):
        sampler = witness.compile_detector_sampler(seed=0)
        detectors, observables = sampler.sample(16, separate_observables=True)
    else:
        detectors, observables, _ = witness.compile_sampler(seed=0).sample(16)
    flipped = set()
    for fault in bounds.witness:
        flipped ^= set(fault.observables)
    assert not detectors.any()
    assert flipped
    assert all(set(np.flatnonzero(shot)) == flipped for shot in observables)
    assert observable is None or observable in flipped


def assert_each_fault_flips_what_it_says(bounds):
    for fault in bounds.witness:
        sampler = replace(bounds, witness=(fault,)).to_stim().compile_detector_sampler()
        flips = sampler.sample(1, separate_observables=True)
        assert [tuple(np.flatnonzero(part)) for part in flips] == [
            fault.detectors,
            fault.observables,
        ]


def assert_exact(result, distances):
    expected = [None if distance == math.inf else distance for distance in distances]
    assert [(b.lower, b.upper) for b in result.observables] == [(d, d) for d in expected]
    assert result.lower == result.upper == min(filter(None, expected), default=None)
    for k, bounds in enumerate(result.observables):
        if bounds.witness:
            assert_replays(bounds, k)


def random_loops(seed, loops):
    """Stim text with a `{}` for each loop's count. Its faults reach up to three iterations.

    Every result is 0 without faults, so any parity is a detector. Errors wait on qubits 1 and 2
    before qubit 0 shows them, and qubits 3 and 4 trade places, which gives a period of 2.
    With several loops, whose lengths multiply, the reach is one iteration.
    """
    random, far = np.random.default_rng([seed, loops]), loops == 1

    def some(count, reach):
        return " ".join(f"rec[-{k}]" for k in 1 + random.choice(reach, count, replace=False))

    def stretch(noise):
        lines = [f"X_ERROR({noise}) {q}" for q in range(3) if random.random() < 0.5]
        lines += ["SWAP 3 4"] * (far and random.random() < 0.4)
        lines += [f"CX {random.integers(3)} {random.integers(3, 5)}"] * (random.random() < 0.5)
        lines += ["MR 0", "SWAP 0 1 1 2" if far else "R 1 2", f"MPAD({noise}) 0 0"]
        lines += [
            f"DETECTOR {some(random.integers(2, 4), 7 if far else 5)}"
            for _ in range(random.integers(2, 4))
        ]
        return lines + [f"OBSERVABLE_INCLUDE(0) {some(1, 3)}"] * (random.random() < 0.4)

    lines = ["MPAD 0 0 0 0", *stretch(0.1 * random.integers(2))]
    for _ in range(loops):
        lines += ["REPEAT {} {{", *stretch(0.1), "}}", *stretch(0.1 * random.integers(2))]
    lines += ["M 0 1 3", *(f"DETECTOR {some(1, 8)}" for _ in range(random.integers(4)))]
    return "\n".join([*lines, "OBSERVABLE_INCLUDE(0) rec[-1]"])
