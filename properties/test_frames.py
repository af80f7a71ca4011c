"""Gadgets that pass `verify` make a correct program, once their Pauli frames are tracked."""

from collections import Counter
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import edem_ref
from edem_ref import Gadget, Stream
from edem_ref.channels.interpretation import interpret
from edem_ref.circuits.instructions import MEASUREMENTS, NOISE, Circuit, Repeat
from edem_ref.core import gf2
from edem_ref.core.folding import Handoff, fold
from edem_ref.decoding.sampling import Sliding
from edem_ref.dense.compose import dense_dem
from edem_ref.files.library_reader import parse_library
from edem_ref.files.library_writer import library_data, library_text
from edem_ref.oracle.generators.choices import Choices
from edem_ref.oracle.generators.frames import with_frames
from edem_ref.oracle.generators.programs import random_program, random_window
from edem_ref.programs.composite import composite_gadget, logical_program, wired_actions
from edem_ref.programs.raising import raised
from edem_ref.programs.rewriting import rewritten
from edem_ref.programs.unrolling import unroll
from edem_ref.windows import History, Window, decoding_problem
from properties.agreement import APPROXIMATE, agree_on_program, assert_folds_to
from properties.budget import SCALE
from properties.frame_judge import run_actions, same_distribution
from properties.test_streaming import as_mechanisms, sampled
from properties.test_windows import detector_rows, fault_columns, numbered, of_calls
from tests.decoding.streamed import first_solution, issue, streamed, streamed_outcomes
from tests.stim_judge import assert_identical

# So many more samples than bits span their space, but for a chance of one in a million.
SPARE = 20


def programs(name, count, **sizes):
    """A quarter have only the signs of generators in their frames."""
    for seed in range(max(1, round(count * SCALE))):
        choices = Choices.seeded(name, seed)
        plain = random_program(choices, **sizes)
        yield choices, with_frames(choices, plain, declared=seed % 4 > 0)


def with_all_outcomes(program):
    return Window(program, range(program.num_calls)).restriction


def no_faults(dem):
    return lambda syndromes: gf2.zeros(len(syndromes), dem.num_errors)


def value(parity, record, first=0):
    return (parity.constant + sum(int(record[first + m]) for m in parity.outcomes)) % 2


def uncorrected(sites, record):
    return [value(p, record, s.first_measurement) for s in sites for p in s.gadget.outcomes]


def from_a_stream(unrolled, record, **options):
    detectors, final = streamed_outcomes(unrolled, record, decoder=no_faults, **options)
    assert not detectors.any()
    return [int(bit) for t in sorted(final) for bit in final[t]]


@pytest.mark.claim(
    "frames-give-the-actions",
    kind="sampled",
    scope="the exact distribution of outcomes, on channels, for random programs of up to 7 qubits",
)
def test_corrected_outcomes_have_the_probabilities_of_the_wired_actions():
    tally = Counter()
    for _, program in programs("channel", 300, max_qubits=2, max_steps=1, max_repeat=2):
        flat = with_all_outcomes(program)
        whole, actions = composite_gadget(flat), wired_actions(logical_program(flat))
        sizes = [(len(g.qubits), g.realization.num_outcomes) for g in (whole, actions)]
        if not whole.outcomes or whole.realization.has_sweep_bits or np.max(sizes) > 7:
            continue
        assert edem_ref.verify(edem_ref.Library(gadgets=[*program.gadget_counts]), spans=False).ok
        unrolled, (corrected, raw, meant) = unroll(program.lowered), (Counter() for _ in range(3))
        for m, p in interpret(whole.physical_circuit()).probabilities(np.ones((1, 1))).items():
            outcomes = [value(parity, m) for parity in whole.outcomes]
            assert from_a_stream(unrolled, m, commit=1, buffer=0) == outcomes
            corrected[*outcomes,] += p
            raw[*uncorrected(unrolled.sites, m),] += p
        for m, p in interpret(actions.physical_circuit()).probabilities(np.ones((1, 1))).items():
            meant[m] += p
        assert dict(corrected) == pytest.approx(dict(meant), abs=1e-12)
        tally.update(programs=1, wrong_without_frames=dict(raw) != pytest.approx(dict(meant)))
    assert tally["programs"] >= 40 * SCALE, tally
    assert tally["wrong_without_frames"] >= 0.2 * tally["programs"], tally


@pytest.mark.claim(
    "frames-give-the-actions",
    kind="sampled",
    scope="streams of random programs, on outcomes that Stim samples",
)
def test_a_stream_gives_the_outcomes_of_the_wired_actions():
    tally = Counter()
    for choices, program in programs("stream", 50, max_qubits=4):
        unrolled = unroll(program.lowered)
        shots = SPARE + sum(site.gadget.num_outcomes for site in unrolled.sites)
        if shots == SPARE:
            continue
        assert edem_ref.verify(program, spans=False).ok
        records = program.to_stim().without_noise().compile_sampler(seed=1).sample(shots)
        sizes = {"commit": choices.between(1, 3), "buffer": choices.between(0, 2)}
        corrected = [from_a_stream(unrolled, record, **sizes) for record in records]
        meant = [run_actions(program, seed) for seed in range(shots)]
        assert same_distribution(corrected, meant)
        raw = [uncorrected(unrolled.sites, record) for record in records]
        tally.update(programs=1, wrong_without_frames=not same_distribution(raw, meant))
    assert tally["programs"] >= 35 * SCALE, tally
    assert tally["wrong_without_frames"] >= 0.4 * tally["programs"], tally


def test_dense_fast_and_stim_agree():
    tally = Counter()
    for number, (_, program) in enumerate(programs("engines", 60, max_repeat=12, disjoint=True)):
        model = agree_on_program(program, tally)
        assert_folds_to(model, tally)
        if number % 3 == 0:
            assert_identical(model, dense_dem(program, compressed=True))
            assert_identical(model, edem_ref.block_grid(program, **APPROXIMATE).to_dem())
        tally["corrected"] += program.resolved is not program.with_observables
        labels = (
            [s.label for s in unroll(p.lowered).sites]
            for p in (program.resolved, program.with_observables)
        )
        assert next(labels) == next(labels)
    assert tally["corrected"] >= 0.5 * tally["models"], tally
    assert tally["with_flipped_observable"] >= 0.3 * tally["models"], tally


def test_every_observable_of_the_resolved_program_is_zero():
    for _, program in programs("values", 60, max_repeat=8):
        resolved = raised(program.with_observables.rows.corrected)
        assert not resolved.framed
        records = resolved.to_stim().without_noise().compile_sampler(seed=1).sample(4)
        assert not any(value(p, m) for p in composite_gadget(resolved).outcomes for m in records)


def with_moderate_noise(program):
    """No fault is then impossible or certain, so every model lists the same faults."""

    def moderate(item):
        if isinstance(item, Repeat):
            return replace(item, body=Circuit(tuple(map(moderate, item.body.items))))
        noisy = item.name in NOISE | MEASUREMENTS and item.name not in ("I_ERROR", "II_ERROR")
        return replace(item, arguments=(0.05,) * len(item.arguments)) if noisy else item

    @cache
    def changed(gadget):
        return gadget.replace(realization=Circuit(tuple(map(moderate, gadget.realization.items))))

    return rewritten(
        program,
        lambda call, own: call.replace(gadget=changed(own) if isinstance(own, Gadget) else own),
    )


def test_one_window_decodes_as_the_whole_model_does():
    compared = 0
    for _, program in programs("decoding", 30):
        program = with_moderate_noise(program)
        effects, (records, detectors, flips) = (
            History(program).effects.toarray(),
            sampled(program, 4),
        )
        checks, observables = np.split(effects, [program.num_detectors])
        whole = gf2.product(observables, gf2.solve(checks, detectors.T)).T
        window = Sliding(unroll(program.resolved.lowered), 10**6, 0, first_solution)
        assert np.array_equal(window.decode(detectors)[0], whole)
        # A stream decodes a part that has ended by itself, which changes nothing.
        options = {"commit": 10**6, "buffer": 10**6, "decoder": first_solution}
        for record, expected in zip(records, flips ^ whole, strict=True):
            assert np.array_equal(streamed(program, record, **options)[1], expected)
        compared += bool(whole.any())
    assert compared >= 5 * SCALE


def test_the_problem_of_a_stream_is_the_dense_one():
    for _, program in programs("problem", 30):
        stream = Stream(commit=1, buffer=1)
        # A stream leaves the frames out until there is one, and the dense level never does.
        start = Gadget("start", "", outputs=[edem_ref.Port(edem_ref.Code(1), [0])])
        stream.issue(start, [], ["start"])
        stream.apply("X0", "start")
        list(issue(stream, unroll(program.lowered), {}))
        window = Window(program, range(program.num_calls))
        want, got = (
            as_mechanisms(d.priors, d.check_matrix.toarray(), d.observable_matrix.toarray())
            for d in (
                decoding_problem(window, Window(program, []), compressed=False).dem,
                stream.problem(),
            )
        )
        assert not program.framed or got == pytest.approx(want, abs=1e-12)


def test_a_commit_hands_on_its_frames_and_its_conditions():
    crossing = 0
    for choices, program in programs("handoff", 30, max_qubits=2, max_repeat=2):
        deciding = [
            s for control in unroll(program.lowered).controls.values() for s, _ in control.outcomes
        ]
        calls = [choices.pick(deciding)] if deciding else random_window(choices, program)
        commit = Window(program, calls)
        whole, handoff = Window(program, range(program.num_calls)).edem(), Handoff(commit)
        columns = of_calls(fault_columns(program), commit.calls)
        kappa = gf2.bits([choices.between(0, 1) for _ in columns])
        outcomes = gf2.product(handoff.producer.O_F, kappa)
        payloads = [
            handoff.from_faults(kappa),
            handoff.from_interface_data(fold(handoff.producer, kappa), outcomes),
            handoff.detector_delta(kappa),
        ]
        rows = detector_rows(program), numbered(program, lambda gadget: gadget.num_outcomes)
        for kind, matrix in enumerate([whole.D_F, whole.O_F]):
            block = matrix[of_calls(rows[kind], commit.future)][:, columns]
            assert all(np.array_equal(p[kind], gf2.product(block, kappa)) for p in payloads)
            elsewhere = set(range(program.num_calls)) - {*commit.calls, *commit.future}
            assert not matrix[of_calls(rows[kind], elsewhere)][:, columns].any()
        crossing += any(set(commit.controlling(t)) & set(commit.calls) for t in commit.future)
    assert crossing >= 4 * SCALE


def test_an_open_program_is_a_gadget_with_a_byproduct():
    for _, program in programs("open", 40, closed=False, max_repeat=2):
        gadget = composite_gadget(with_all_outcomes(program))
        assert edem_ref.verify(gadget, spans=False).ok


def test_a_framed_program_survives_its_file():
    for _, program in programs("files", 30):
        data, again = library_data(program), parse_library(library_text(program))
        assert library_data(again.program(program.name)) == data
        uses_new_keys = any(key in library_text(program) for key in ("byproduct", "pauli ="))
        assert data["format"] == 1 + uses_new_keys
