"""The distance of one gadget, against its definition on the dense EDEM."""

import math
from dataclasses import replace

import numpy as np

import edem_ref
from edem_ref import Code, Gadget, Port, distance
from edem_ref.core import gf2
from edem_ref.core.fault_effects import with_gauge_faults
from edem_ref.core.gadget_maps import gadget_edem
from edem_ref.oracle.generators.choices import Choices
from edem_ref.oracle.generators.programs import random_program
from tests.fault_distance.distance_judges import assert_exact, assert_replays, by_syndromes
from tests.samples import CODES, refusal


def seen_and_logical(gadget, circuit):
    """For each fault: the detectors with Δv_out + s_out, and the logical effect with its frame."""
    left = [parity for _, parity in gadget.byproduct]
    plain = gadget.replace(action=None, byproduct=None, outcomes=[*gadget.outcomes, *left])
    effects = gadget_edem(replace(plain.lowered(), circuit=circuit), compressed=True)
    outcomes, byproducts = np.split(effects.matrix(["O"], ["F"]), [gadget.num_outcomes])
    seen, logical, first = [effects.matrix(["D"], ["F"])], [outcomes], 0
    for port, code in enumerate(gadget.output_codes):
        r, k = len(code.stabilizers), code.num_logical
        s, l, _ = np.split(effects.matrix([("B", port)], ["F"]), [r, r + 2 * k])
        for (pauli, _), flips in zip(gadget.byproduct, byproducts, strict=True):
            label = [bits >> first + i & 1 for bits in (pauli.x, pauli.z) for i in range(k)]
            l = l ^ np.outer(label, flips).astype(np.uint8)
        seen.append(s ^ effects.matrix([("V", port)], ["F"]))
        logical.append(l)
        first += k
    return np.vstack(seen), np.vstack(logical)


def by_definition(gadget):
    circuit = gadget.physical_circuit()
    seen, logical = seen_and_logical(gadget, circuit)
    _, gauges = seen_and_logical(gadget, with_gauge_faults(circuit))
    logical = gf2.product(gf2.kernel(gauges.T), logical)
    if len(seen) + len(logical) > 15:
        return None
    possible = [i for i, fault in enumerate(circuit.faults) if fault.probability]
    distances = by_syndromes(seen[:, possible], logical[:, possible], [-1] * len(possible))
    return min(distances, default=math.inf)


def assert_as_defined(gadgets):
    seen = []
    for gadget in gadgets:
        if (expected := by_definition(gadget)) is not None:
            result = distance(gadget)
            assert (result.lower or math.inf, result.exact) == (expected, True), gadget
            for k, bounds in enumerate(result.observables):
                if bounds.witness:
                    assert_replays(bounds, k)
            seen.append(expected)
    return seen


def test_random_gadgets():
    programs = (random_program(Choices.seeded("gadget", seed), max_steps=1) for seed in range(20))
    seen = assert_as_defined(g for program in programs for g in program.gadget_counts)
    assert len(seen) > 40 and set(seen) >= {1, math.inf}


def test_framed_and_subsystem_gadgets_of_the_libraries():
    names = "bacon_shor", "surface_frames", "teleportation", "repetition"
    libraries = [edem_ref.load(CODES / f"{name}.toml") for name in names]
    seen = assert_as_defined(g for library in libraries for g in library.gadgets.values())
    assert len(seen) > 15 and set(seen) == {1, 2, 3}


REPEATED = Code(3, ["ZZ_", "_ZZ"], [["XXX", "Z__"]])
FIRST, SECOND = [Port(REPEATED, [0, 1, 2])], [Port(REPEATED, [3, 4, 5])]


def test_a_logical_effect_that_changes_no_state_is_no_error():
    noisy = "R 0 1 2\nDEPOLARIZE1(0.1) 0 1 2"
    assert_exact(distance(Gadget("zero", noisy, outputs=FIRST, action="R 0")), [3])
    idle = distance(Gadget("idle", noisy[8:], inputs=FIRST, outputs=FIRST, action="I 0"))
    assert [(b.name, b.lower) for b in idle.observables] == [
        ("L0 (output X0)", 1),
        ("L1 (output Z0)", 3),
    ]


def test_a_wrong_byproduct_is_a_logical_error_and_a_lost_qubit_is_refused():
    text = "R 3 4 5\nCX 0 3 1 4 2 5\nMX(0.1) 0 1 2"
    move = Gadget("move", text, inputs=FIRST, outputs=SECOND, action="I 0")
    assert "does not have its action" in refusal(edem_ref.ClaimError, distance, move)
    assert_exact(distance(move.replace(byproduct={"Z0": "m0 + m1 + m2"})), [1, math.inf])
    assert_exact(distance(move.replace(action="derive")), [1, math.inf])
    assert "claims no action" in refusal(edem_ref.InputError, distance, move.replace(action=None))
