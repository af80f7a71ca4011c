"""The windows of streams whose programs never repeat, against the dense level."""

import random
from collections import Counter

import pytest

from edem_ref import Call, Code, ConditionalPauli, Gadget, InputError, Port, Program, Stream, load
from edem_ref.decoding.sliding import plan
from edem_ref.programs.nodes import nodes_of
from edem_ref.programs.unrolling import unroll
from edem_ref.windows import Window, decoding_problem
from properties.budget import SCALE
from properties.test_frames import programs, with_moderate_noise
from properties.test_streaming import as_mechanisms, assert_dense_problem, sampled
from tests.decoding.streamed import first_solution, issue

SEEDS = range(max(1, round(3 * SCALE)))


def adaptive(seed, family, *, frames):
    """Gates, rounds and readouts on three blocks. A readout may decide a Pauli on another block."""
    rng, gadgets, blocks = random.Random(seed), load(family, p=0.002).gadgets, "abc"
    calls = [Call(gadgets["prepare_z"], [], [block]) for block in blocks]
    names = [name for name in ("cnot", "hadamard", "extract", "measure_z") if name in gadgets]
    for number in range(14):
        name, (first, second) = rng.choice([*names, "extract"]), rng.sample(blocks, 2)
        taken = [first, second] if name == "cnot" else [first]
        calls.append(Call(gadgets[name], taken, name=f"step{number}"))
        if name == "measure_z":
            calls.append(Call(gadgets[rng.choice(["prepare_x", "prepare_z"])], [], [first]))
            if frames:
                calls.append(ConditionalPauli("X0", second, when=f"step{number}.0"))
    calls += [Call(gadgets["measure_z"], [block]) for block in blocks]
    return Program(calls, observables=[])


@pytest.mark.parametrize("family", ["repetition:3", "surface:3"])
def test_every_window_of_an_adaptive_program_is_the_dense_one(family):
    for seed in SEEDS:
        program = adaptive(seed, family, frames=False)
        for step in plan(nodes_of(unroll(program.lowered)), 2, 2):
            assert_dense_problem(program, step)


def open_window(program, sites):
    """These calls, and the conditional Paulis that follow from them. None if that is not convex."""
    unrolled, inside, wires = unroll(program.lowered), set(), set()
    for t, site in enumerate(unrolled.sites[: max(sites) + 1]):
        deciding = {s for s, _ in unrolled.controls[t].outcomes} if site.call.condition else None
        if t in sites or (deciding is not None and (deciding & inside or wires & {*site.inputs})):
            inside.add(t)
            wires.update(site.outputs)
    try:
        return Window(program, inside)
    except InputError:
        return None


def rows(dem):
    return as_mechanisms(dem.priors, dem.check_matrix.toarray(), dem.observable_matrix.toarray())


def test_the_open_problem_of_a_running_stream_with_frames_is_the_dense_one():
    tally = Counter()
    chosen = [adaptive(seed, "repetition:3", frames=True) for seed in SEEDS]
    chosen += [with_moderate_noise(program) for _, program in programs("running", 12)]
    for program in (program for program in chosen if program.framed):
        stream, unrolled, numbers = (
            Stream(commit=2, buffer=2, decoder=first_solution),
            unroll(program.lowered),
            {},
        )
        # A stream leaves the frames out until there is one, and the dense level never does.
        stream.issue(Gadget("start", "", outputs=[Port(Code(1), [0])]), [], ["start"])
        stream.apply("X0", "start")
        record = sampled(Program(program.calls, observables=[]), 1)[0][0]
        for t in issue(stream, unrolled, numbers):
            site = unrolled.sites[t]
            sites = {s for s, number in numbers.items() if number in stream.uncommitted}
            if window := open_window(program, sites):
                dense = decoding_problem(window, Window(program, []), compressed=False).dem
                assert rows(stream.problem()) == pytest.approx(rows(dense), abs=1e-12)
                tally.update(
                    after_commits=len(sites) < len(numbers),
                    with_conditions=len(window.calls) > len(sites),
                )
            own = record[site.first_measurement :][: site.gadget.realization.num_outcomes]
            stream.feed(numbers[t], own)
    assert min(tally.values()) >= 10 * SCALE, tally
