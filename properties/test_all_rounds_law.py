"""A bound for all rounds holds at each length, as Stim's model and a plain search judge it."""

from collections import Counter
from functools import cache, partial, reduce
from itertools import product
from operator import xor

import edem_ref
from edem_ref import InputError, Program
from edem_ref.oracle.generators.choices import Choices
from properties.loop_circuits import loop_circuit, stim_model
from properties.surgery_programs import assert_shares, example, loop_counts, seeds
from tests.stim_judge import effects

# No loop is written with more than 10 repetitions, so no two references are further apart than 20.
LENGTHS = (*range(1, 13), 17, 24, 25)


def lighter_error(errors, observable, weight):
    """Whether fewer than `weight` of these effects sum to the observable and no detector."""

    def completes(total, left):
        fired = [target for target in total if target[0] == "D"]
        if not fired:
            return observable in total
        return left and any(completes(total ^ e, left - 1) for e in errors if min(fired) in e)

    return weight > 1 and any(completes(e, weight - 2) for e in errors if observable in e)


def assert_holds_at_each_length(result, circuit_at, written, choices, tally, seed):
    @cache
    def errors_at(counts):
        model = (circuit := circuit_at(counts)) and stim_model(circuit)
        return None if model is None else effects(model)

    lengths = [*product(LENGTHS, repeat=len(written))]
    lengths = {written, (1,) * len(written), *choices.sample(lengths, len(LENGTHS))}
    assert errors_at(written) is not None, seed
    for k, bounds in enumerate(result.observables):
        for counts in lengths:
            # To say that there is no logical error is to say that there is no light one.
            lower = 5 if bounds.lower is None else bounds.lower
            assert not lighter_error(errors_at(counts) or {}, f"L{k}", lower), (seed, k, counts)
        if bounds.witness:
            errors = errors_at(tuple(bounds.repetitions.values()))
            faults = [
                frozenset([*(f"D{d}" for d in f.detectors), *(f"L{o}" for o in f.observables)])
                for f in bounds.witness
            ]
            assert errors is not None and all(fault in errors for fault in faults), (seed, k)
            total = reduce(xor, faults)
            assert f"L{k}" in total and all(target[0] == "L" for target in total), (seed, k)
            assert bounds.lower <= len(faults), (seed, k)
    if result.witness:
        fired, flipped = (
            result.to_stim().compile_detector_sampler().sample(1, separate_observables=True)
        )
        assert flipped.any() and not fired.any(), seed
    tally.update(
        examples=1,
        two_loops=len(written) == 2,
        bound_above_1=any((bounds.lower or 0) > 1 for bounds in result.observables),
        witness=bool(result.witness),
        no_model_up_to_4=errors_at((4,) * len(written)) is None,
    )


def goal(choices, written):
    """Two loops have too many lengths to go far in the time."""
    return choices.pick([None, 2, 3] if len(written) == 1 else [2])


def recounted(program, counts):
    def walk(inner, rest):
        calls = []
        for call in inner.calls:
            if call.repeat > 1:
                call = call.replace(repeat=next(rest))
            elif isinstance(call.gadget, Program):
                call = call.replace(gadget=walk(call.gadget, rest))
            calls.append(call)
        return inner.replace(calls=calls)

    return walk(program, iter(counts))


def program_at(program, counts):
    try:
        return recounted(program, counts).to_stim()
    except InputError:
        return None  # A term names a repetition that there is not.


def test_a_bound_for_all_rounds_of_a_program_holds_at_each_length():
    tally = Counter()
    for seed in seeds(30):
        choices, program, _ = example("all rounds", seed, loops=(1, 1, 1, 2))
        # One light error of any observable ends the search, with no bound on the others.
        program = program.replace(observables=choices.some(program.observables, 2))
        written = loop_counts(program)
        result = edem_ref.distance(program, all_rounds=True, at_least=goal(choices, written))
        at = partial(program_at, program)
        assert_holds_at_each_length(result, at, written, choices, tally, seed)
    assert_shares(tally, two_loops=0.1, bound_above_1=0.15, witness=0.4, no_model_up_to_4=0.2)


def test_a_bound_for_all_rounds_of_a_circuit_holds_at_each_length():
    tally = Counter()
    for seed in seeds(24):
        drawn, choices = loop_circuit(seed), Choices.seeded("lengths", seed)
        at_least = goal(choices, drawn.written)
        result = edem_ref.distance(drawn.at(drawn.written), all_rounds=True, at_least=at_least)
        assert_holds_at_each_length(result, drawn.at, drawn.written, choices, tally, seed)
    assert_shares(tally, two_loops=0.1, bound_above_1=0.15, witness=0.4, no_model_up_to_4=0.2)
