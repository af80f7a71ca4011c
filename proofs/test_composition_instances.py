"""Contracted EDEMs of programs, checked by z3 against the flat circuit under all faults."""

from dataclasses import replace

import numpy as np
import pytest

import edem_ref
from edem_ref import Call, Program
from edem_ref.oracle.generators.programs import causal_futures
from edem_ref.programs.composite import composite_gadget
from edem_ref.programs.unrolling import unroll
from edem_ref.verification.smt.claims import SandwichedRuns
from proofs.solving import prove

claim = pytest.mark.claim
FAMILIES = ["repetition:3", "surface:3", "toric:2"]
WHERE = "repetition:3, surface:3 and toric:2"


def bell_calls(family):
    """The paper's running example."""
    g = edem_ref.load(family).gadgets
    return [
        Call(g["prepare_x"], [], ["a"]),
        Call(g["prepare_z"], [], ["b"]),
        Call(g["extract"], ["b"]),
        Call(g["cnot"], ["a", "b"]),
        Call(g["extract"], ["a"]),
        Call(g["extract"], ["b"]),
        Call(g["measure_z"], ["a"]),
        Call(g["measure_z"], ["b"]),
    ]


def middle(calls):
    return Program(calls[2:6], inputs=["a", "b"], outputs=["a", "b"])


def against_flat_circuit(program, model, compressed):
    return SandwichedRuns(composite_gadget(program)).flips(model, compressed)


def with_detector_rows(model, kept):
    return replace(model, blocks={**model.blocks, ("D", "F"): model.matrix(["D"], ["F"]) * kept})


def owners(program):
    """The call of each detector, as a column, and the call of each fault, as a row."""
    gadgets = [site.gadget for site in unroll(program.lowered).sites]
    calls = np.arange(len(gadgets))
    return (
        np.repeat(calls, [g.num_detectors for g in gadgets])[:, None],
        np.repeat(calls, [len(g.physical_circuit().faults) for g in gadgets])[None, :],
    )


def prove_model(program, model, compressed):
    """The false variant has lost what crosses the wires: a fault flips only its own call."""
    local = with_detector_rows(model, np.equal(*owners(program)))
    prove(*(against_flat_circuit(program, m, compressed) for m in (model, local)))


@claim(
    "thm:edem-composition",
    kind="instance",
    scope=f"the Bell experiment and its open middle, raw and compressed, on {WHERE}",
)
@pytest.mark.parametrize("compressed", [False, True])
@pytest.mark.parametrize("family", FAMILIES)
def test_the_contraction_is_the_edem_of_the_flat_circuit(family, compressed):
    calls = bell_calls(family)
    for program in (Program(calls), middle(calls)):
        prove_model(program, edem_ref.edem(program, compressed=compressed).map, compressed)


@claim(
    "cor:window-edem",
    kind="instance",
    scope=f"the Bell experiment with four calls as one window, raw and compressed, on {WHERE}",
)
@pytest.mark.parametrize("compressed", [False, True])
@pytest.mark.parametrize("family", FAMILIES)
def test_a_window_as_one_call_gives_the_same_edem(family, compressed):
    calls = bell_calls(family)
    window = Call(composite_gadget(middle(calls)), ["a", "b"])
    coarse = Program([*calls[:2], window, *calls[6:]])
    prove_model(Program(calls), edem_ref.edem(coarse, compressed=compressed).map, compressed)


@claim(
    "cor:causality",
    kind="instance",
    scope="the detectors of the Bell experiment's flat circuit depend only on faults in their "
    f"causal past, on {WHERE}",
)
@pytest.mark.parametrize("family", FAMILIES)
def test_detectors_depend_only_on_their_causal_past(family):
    program = Program(bell_calls(family))
    futures = causal_futures(program)
    reaches = np.array(
        [[t == s or t in futures[s] for s in range(len(futures))] for t in range(len(futures))]
    )
    causal = with_detector_rows(
        edem_ref.edem(program, compressed=False).map, reaches[owners(program)]
    )
    prove_model(program, causal, compressed=False)
