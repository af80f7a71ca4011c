"""The cut that `dem` uses: its pieces compose to the circuit's own parities, by z3."""

from itertools import product

import pytest
import stim
from hypothesis import given

from edem_ref import cut, strategies
from edem_ref.circuits.stim_text import as_circuit
from edem_ref.verification.smt.cutting import prove_cut
from proofs.enumeration import STEPS
from proofs.solving import SECONDS
from properties.budget import examples
from properties.small_circuits import subsets

claim = pytest.mark.claim
TASKS = ["repetition_code:memory", "surface_code:rotated_memory_x", "color_code:memory_xyz"]


@claim(
    "cut-keeps-the-detectors",
    kind="instance",
    scope="Stim's repetition, surface and colour code memories at distance 3 with 9 rounds, cut "
    "into rounds and at every tick",
)
@pytest.mark.parametrize("at", ["rounds", "ticks"])
@pytest.mark.parametrize("task", TASKS)
def test_the_pieces_of_a_memory_compose_to_its_detectors(task, at):
    memory = stim.Circuit.generated(task, distance=3, rounds=9)
    program = cut(memory, at=at)
    assert prove_cut(as_circuit(memory), program, SECONDS).status == "proved"
    # The false variants: another outcome in the observable, and another basis of the detectors.
    other = as_circuit(f"{memory}\nOBSERVABLE_INCLUDE(0) rec[-1]")
    assert prove_cut(other, program, SECONDS).message.startswith(
        "the pieces give another parity for L0"
    )
    *head, last, observable = str(memory).splitlines()
    other = as_circuit("\n".join([*head, f"{last} {head[-1].partition(') ')[2]}", observable]))
    assert prove_cut(other, program, SECONDS).status == "refuted"


def with_all_parities(text):
    """Each deterministic sum of outcomes as a detector, and the last of them as the observable."""
    circuit = stim.Circuit(text)
    sums = [
        " ".join(f"rec[{m}]" for m in chosen)
        for chosen in subsets(range(-circuit.num_measurements, 0))
        if circuit.has_flow(stim.Flow(measurements=chosen), unsigned=True)
    ]
    lines = [
        text,
        *(f"DETECTOR {targets}" for targets in sums),
        f"OBSERVABLE_INCLUDE(0) {sums[-1]}",
    ]
    return as_circuit("\n".join(lines))


@claim(
    "cut-keeps-the-detectors",
    kind="bounded",
    scope="z3, with every deterministic parity as a detector: all 125 two-qubit circuits of three "
    "steps from MXX, MYY, M, CX and RX, after a readout of both qubits, cut before each step",
)
def test_the_pieces_of_every_short_circuit_compose_to_its_detectors():
    for steps in product(STEPS, repeat=3):
        circuit = with_all_parities("\nTICK\n".join(["R 0 1\nM 0 1", *steps]))
        assert prove_cut(circuit, cut(circuit, at="ticks"), SECONDS).status == "proved", steps


@claim(
    "cut-keeps-the-detectors",
    kind="sampled",
    scope="z3 over all outcomes, for random circuits on Stim's whole instruction set, cut into "
    "rounds and at every tick",
)
@examples(60)
@given(strategies.circuits())
def test_the_pieces_of_any_circuit_compose_to_its_detectors(circuit):
    for at in ("rounds", "ticks"):
        assert prove_cut(as_circuit(circuit), cut(circuit, at=at), SECONDS).status == "proved"


def test_the_pieces_of_another_circuit_are_refuted_by_their_counts():
    answer = prove_cut(as_circuit("M 0 0\nDETECTOR rec[-1]"), cut("M 0 0"))
    assert answer.status == "refuted"
    assert answer.message == "the number of detectors is 1 in the circuit, and 0 in its pieces"
