"""Models, streams and verdicts all follow one meaning: the actions, run on bare qubits."""

from collections import Counter

import numpy as np
import pytest

import edem_ref
from edem_ref.core import gf2
from properties.frame_judge import same_distribution
from properties.meaning_judge import (
    Meaning,
    assert_same_but_for_detectors,
    matrices,
    parities_of,
    sampled,
    value,
)
from properties.surgery_programs import assert_shares, example, seeds

EXCUSE = "adds a random sign itself"


def with_all_observables(name, seed):
    choices, program, doubtful = example(name, seed)
    return choices, program.replace(observables=[*program.observables, *doubtful])


def as_read(program):
    """The terms of each observable in `ideal()`, and what it is there: 0, 1 or random."""
    ideal = program.ideal()
    rows = parities_of(ideal)[1]
    return rows, [value(bits) for bits in gf2.product(rows, sampled(ideal).T)]


def names_its_signs(meaning, terms):
    """Whether the frames add just some of the terms, which are signs, and detectors."""
    added = gf2.product(terms, meaning.corrected ^ meaning.raw)
    named = meaning.corrected[terms & meaning.signs == 1]
    return gf2.in_row_space(added, np.vstack([named, parities_of(meaning.physical)[0]]))


def test_ideal_is_the_wired_actions_and_drops_only_a_random_sign():
    tally = Counter()
    for seed in seeds(50):
        _, program = with_all_observables("ideal", seed)
        meaning, runs = Meaning(program), sampled(program.ideal())
        size, (rows, values) = len(meaning.outcomes), as_read(program)
        assert same_distribution(runs[:, :size], meaning.runs), seed
        assert runs[:, size:].shape[1] <= 1 and runs[:, size:].all(), seed
        dropped = meaning.terms ^ rows[:, :size]
        for k, terms in enumerate(meaning.terms):
            written, raw = (value(meaning.sums(r)[:, k]) for r in (meaning.runs, meaning.raw_runs))
            excusable = written == "random" != raw
            if meaning.only_signs:
                assert dropped[k].any() == (excusable and names_its_signs(meaning, terms)), seed
            if dropped[k].any():
                assert excusable and np.all(dropped[k] <= terms & meaning.signs), seed
                # A byproduct or a conditional Pauli still corrects what is left.
                assert values[k] == raw or not meaning.only_signs, seed
            else:
                assert rows[k, size:].sum() == meaning.constants[k], seed
        tally.update(examples=1, excused=int(dropped.any()))
    assert_shares(tally, excused=0.1)


def observable_check(program):
    result = edem_ref.verify(program, spans=False)
    checks = {c.name: c for c in result.checks if c.subject == f"program {program.name}"}
    # A program that is too long to simulate has its completeness stopped by the limit.
    long = "limit" in checks["completeness"].witness
    assert (checks["observables"].status == "pass") == (result.verdict != "fail")
    return checks["observables"], long


@pytest.mark.parametrize("long", [False, True], ids=["simulated", "too-long-to-simulate"])
def test_an_observable_passes_exactly_if_it_is_0_in_ideal(long, monkeypatch):
    tally = Counter()
    for seed in seeds(24):
        _, program = with_all_observables(f"verdicts {long}", seed)
        meaning, (rows, values) = Meaning(program), as_read(program)
        excused = (meaning.terms != rows[:, : len(meaning.outcomes)]).any(axis=1)
        raw = [value(bits) for bits in meaning.sums(meaning.raw_runs).T]
        with monkeypatch.context() as patch:
            if long:
                # Enough for each gadget, and not for the program.
                patch.setenv("EDEM_REF_MAX_SIMULATED", "250")
            for k, observable in [*enumerate(program.observables)][-5:]:
                check, by_period = observable_check(program.replace(observables=[observable]))
                assert by_period == long, seed
                assert check.status == ("pass" if values[k] == 0 else "fail"), (seed, k)
                assert (EXCUSE in check.message) == (excused[k] and values[k] == 0), (seed, k)
                tally.update({"examples": 1, f"is_{values[k]}": 1, "excused": int(excused[k])})
                tally["random_only_when_corrected"] += values[k] == "random" != raw[k]
    assert_shares(
        tally, is_0=0.2, is_1=0.1, is_random=0.1, excused=0.02, random_only_when_corrected=0.02
    )


def merged(checks, observables, priors):
    """One mechanism for each effect, in the order of its first fault."""
    effects = {}
    for column, p in zip(np.vstack([checks, observables]).T, priors, strict=True):
        if column.any():
            q = effects.get(tuple(column), 0)
            effects[tuple(column)] = p + q - 2 * p * q
    columns = gf2.bits([*effects]).reshape(len(effects), len(checks) + len(observables)).T
    return *np.split(columns, [len(checks)]), [*effects.values()]


def test_undetected_faults_flip_in_the_model_what_a_stream_reads():
    tally = Counter()
    for seed in seeds(30):
        choices, program = with_all_observables("streams", seed)
        rows, values = as_read(program)
        kept = [k for k, own in enumerate(values) if own != "random"]
        program = program.replace(observables=[program.observables[k] for k in kept])
        meaning, model = Meaning(program), edem_ref.edem(program, compressed=False)
        for engine in ("dense", "fast"):
            composed = matrices(edem_ref.compose(program, engine=engine))
            assert_same_but_for_detectors(
                composed, merged(model.D_F, model.O_F, model.priors), seed
            )

        # A stream knows nothing of the excuse, so its outcomes are summed as in `ideal()`.
        terms, undetected = rows[kept, : len(meaning.outcomes)], gf2.kernel(model.D_F)
        faultless = gf2.product(terms, meaning.runs[0])
        flat, flips, corrections = parities_of(program.to_stim())[1], [], []
        reference = gf2.product(flat, meaning.record(gf2.zeros(len(model.priors)), seed))
        for run in range(5):
            faults = gf2.product(gf2.bits([choices.one_in(2) for _ in undetected]), undetected)
            record = meaning.record(faults, run)
            outcomes = meaning.streamed(record)
            flips.append(gf2.product(terms, outcomes) ^ faultless)
            assert np.array_equal(gf2.product(model.O_F, faults), flips[-1]), seed
            assert np.array_equal(gf2.product(flat, record) ^ reference, flips[-1]), seed
            corrections.append(gf2.product(terms, outcomes ^ gf2.product(meaning.raw, record)))

        # Without faults, these observables always get the same correction.
        steady = [value(bits) != "random" for bits in gf2.product(terms, meaning.raw_runs.T)]
        moved = np.any((np.ptp(corrections, axis=0) > 0) & steady)
        tally.update(
            examples=1, flipped=int(np.any(flips)), needed_sign=int(moved and meaning.only_signs)
        )
    assert_shares(tally, flipped=0.6, needed_sign=0.05)
