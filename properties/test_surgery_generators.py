"""A fair share of the examples that the laws draw have each shape that a law is about."""

from collections import Counter

import numpy as np
import stim

import edem_ref
from edem_ref import ConditionalPauli, Program
from edem_ref.core import gf2
from edem_ref.windows import program_span
from properties.loop_circuits import loop_circuit
from properties.meaning_judge import Meaning, value
from properties.rewrites import steps_of
from properties.surgery_programs import assert_shares, example, seeds


def gadget_features(gadget):
    ports = len(gadget.inputs), len(gadget.outputs)
    handed = [sign for port in gadget.contract.syndromes for sign in port]
    paulis = [pauli for code in gadget.output_codes for pauli in code.stabilizers]
    yield from {(2, 1): ["merge"], (1, 2): ["split"]}.get(ports, [])
    yield from ["byproduct"] * bool(gadget.byproduct)
    yield from ["carried"] * (ports == (1, 1) and any(not sign.outcomes for sign in handed))
    yield from ["non_css"] * any(pauli.x and pauli.z for pauli in paulis)
    yield from ["overcomplete"] * any(
        len(code.stabilizers) >= code.qubits for code in gadget.output_codes
    )


def reference_features(program, parity, place):
    repeats = {call.name: call.repeat for call in program.calls}
    yield from ["cancelling"] * (len(set(parity.terms)) < len(parity.terms))
    for name, _, which in parity.terms:
        if which == "*":
            yield from ["summed"] * (repeats[name] > 1)
        elif which is not None and not -5 <= which < 5:
            yield from [f"deep_in_{place}", "deep_from_the_end" if which < 0 else "deep_from_start"]


def program_features(program, used):
    """`used` has the numbers of the observables that are read."""
    steps = steps_of(program)
    conditions = [step.when for step in steps if isinstance(step, ConditionalPauli)]
    yield from ["conditional_pauli"] * bool(conditions)
    for when in conditions:
        yield from reference_features(program, when, "condition")
    for k, observable in enumerate(program.observables or ()):
        yield from reference_features(program, observable, "observable" if k in used else "unused")
    read = [term for parity in [*conditions, *(program.observables or ())] for term in parity.terms]
    for call in program.calls:
        if isinstance(call.gadget, Program):
            yield from ["inner_observables"] * bool(call.gadget.observables)
            own = {term.outcome for term in read if term.call == call.name}
            yield from program_features(call.gadget, own)
        elif not call.condition:
            yield from gadget_features(call.gadget)
            yield from ["repeated_rounds"] * (call.repeat > 1 and call.gadget.num_detectors > 0)


def sign_features(program):
    """A sign that is an outcome, and that the frame adds to a later outcome."""
    meaning = Meaning(program)
    added = meaning.corrected ^ meaning.raw
    for sign in np.flatnonzero(meaning.signs & gf2.product(added, meaning.raw.T).any(axis=0)):
        yield "random_sign" if value(meaning.runs[:, sign]) == "random" else "constant_sign"


def test_the_programs_have_surgery_signs_and_deep_references():
    tally = Counter()
    for seed in seeds(50):
        _, program, doubtful = example("shapes", seed)
        every = Meaning(program.replace(observables=[*program.observables, *doubtful]))
        features = {f"is_{value(bits)}" for bits in every.sums(every.runs).T}
        features |= {*program_features(program, range(len(program.observables)))}
        features |= {*sign_features(program), *["span_2"] * (program_span(program).span >= 2)}
        features |= {*["distance_2"] * ((edem_ref.distance(program).lower or 0) >= 2)}
        tally.update(["examples", *features])
    common = "merge non_css overcomplete carried inner_observables span_2 is_0 is_1 is_random"
    fair = "split random_sign conditional_pauli repeated_rounds cancelling distance_2"
    rare = "byproduct constant_sign summed deep_from_start deep_from_the_end deep_in_observable"
    assert_shares(
        tally,
        **dict.fromkeys(common.split(), 0.3),
        **dict.fromkeys(fair.split(), 0.2),
        **dict.fromkeys(rare.split(), 0.08),
        deep_in_unused=0.03,
        deep_in_condition=0.03,
    )


def test_the_circuits_reach_far_back_and_have_terms_that_cancel():
    tally = Counter()
    for drawn in map(loop_circuit, seeds(100)):
        circuit = drawn.at(drawn.written)
        loops = [item for item in circuit if isinstance(item, stim.CircuitRepeatBlock)]
        each = loops[-1].body_copy().num_measurements
        last = [item for item in circuit[[*circuit].index(loops[-1]) :] if item not in loops]
        far = [
            (item.name, *item.gate_args_copy(), target.value)
            for item in last
            for target in item.targets_copy()
            if target.is_measurement_record_target and target.value < -5 * each
        ]
        tally.update(
            examples=1,
            two_loops=len(loops) == 2,
            far_back=bool(far),
            far_detector=any(term[0] == "DETECTOR" for term in far),
            cancelling=len(set(far)) < len(far),
            span_2=program_span(edem_ref.cut(circuit)).span >= 2,
        )
    assert_shares(
        tally, two_loops=0.15, far_back=0.5, far_detector=0.08, cancelling=0.3, span_2=0.1
    )
