"""The noise presets, against the words of the paper's validation table taken literally."""

import math
from itertools import product

import pytest
import stim

import edem_ref
from edem_ref import InputError
from edem_ref.circuits.stim_text import circuit_text
from tests.stim_judge import assert_matches_stim, assert_same_dem


def table_faults(preset, p, survivors, bits):
    """The (Pauli word, readout flips, probability) of each independent fault on one operation."""
    if preset == "joint":
        patterns = list(product(product("IXYZ", repeat=survivors), product((0, 1), repeat=bits)))
        return [(word, flips, p / (4**survivors * 2**bits - 1)) for word, flips in patterns[1:]]
    return [
        ("I" * k + letter + "I" * (survivors - 1 - k), (0,) * bits, p)
        for k in range(survivors)
        for letter in preset.upper()
    ]


def with_table_noise(circuit, preset, p):
    """The circuit with one instruction for each fault, and the faults' probabilities."""
    lines, priors = [], []
    for instruction in circuit.without_noise().flattened():
        name = instruction.name
        if name in ("DETECTOR", "OBSERVABLE_INCLUDE", "TICK"):
            lines.append(str(instruction))
            continue
        for group in instruction.target_groups():
            text = str(stim.CircuitInstruction(name, group))
            if not all(target.is_qubit_target for target in group):
                lines.append(text)
            elif name in ("M", "MX"):
                flips = [chance for _, _, chance in table_faults(preset, p, 0, 1)]
                lines.append(f"{name}({sum(flips)!r}) {group[0].value}")
                priors += flips
            else:
                lines.append(text)
                for word, _, chance in table_faults(preset, p, len(group), 0):
                    factors = (
                        f"{a}{t.value}" for a, t in zip(word, group, strict=True) if a != "I"
                    )
                    lines.append(f"E({chance!r}) {' '.join(factors)}")
                    priors.append(chance)
    return stim.Circuit("\n".join(lines)), priors


@pytest.mark.parametrize("preset", ["xz", "xyz", "joint"])
@pytest.mark.parametrize("name", ["hadamard", "ghz:3"])
@pytest.mark.parametrize("spec", ["surface:3", "toric:2"])
def test_the_model_is_that_of_the_literal_faults(spec, name, preset):
    program = edem_ref.load(spec, noise=preset, p=0.01).program(name, rounds=1)
    literal, _ = with_table_noise(program.to_stim(), preset, 0.01)
    assert_same_dem(edem_ref.compose(program), literal.detector_error_model())


@pytest.mark.parametrize("p", [1e-18, 0.01, 0.5, 1])
@pytest.mark.parametrize("preset", ["xz", "xyz", "joint"])
def test_each_gadget_has_exactly_the_faults_of_the_table(preset, p):
    for gadget in edem_ref.load("surface:3", noise=preset, p=p).gadgets.values():
        _, expected = with_table_noise(stim.Circuit(circuit_text(gadget.realization)), preset, p)
        priors = sorted(fault.probability for fault in gadget.physical_circuit().faults)
        assert priors == pytest.approx(sorted(expected), rel=1e-13, abs=0)


def test_depolarizing_noise_follows_every_operation_and_every_wait():
    circuit = edem_ref.load("repetition:3", p=0.125).gadgets["extract"].realization
    assert stim.Circuit(circuit_text(circuit)) == stim.Circuit("""
        R 3 4
        X_ERROR(0.125) 3 4
        DEPOLARIZE1(0.125) 0 1 2
        TICK
        CX 0 3 1 4
        DEPOLARIZE2(0.125) 0 3 1 4
        DEPOLARIZE1(0.125) 2
        TICK
        CX 1 3 2 4
        DEPOLARIZE2(0.125) 1 3 2 4
        DEPOLARIZE1(0.125) 0
        TICK
        M(0.125) 3 4
        DEPOLARIZE1(0.125) 0 1 2
        TICK
    """)


@pytest.mark.parametrize(
    ("preset", "p"), [("depolarizing", 0.75), ("xz", 1), ("xyz", 0.75), ("joint", 1), ("joint", 0)]
)
def test_the_ends_of_the_range_agree_with_stim(preset, p):
    dem = assert_matches_stim(edem_ref.load("surface:3", noise=preset, p=p).program(rounds=1))
    assert (dem.num_errors == 0) == (p == 0)


@pytest.mark.parametrize(
    ("preset", "p"),
    [("depolarizing", 0.76), ("xz", 1.01), ("joint", -1e-9), ("xyz", math.nan), ("xz", "0.1")],
)
def test_an_impossible_p_is_refused(preset, p):
    with pytest.raises(InputError, match="p is a number from 0 to"):
        edem_ref.load("surface:3", noise=preset, p=p)


def test_a_misspelt_preset_gets_the_nearest():
    with pytest.raises(InputError, match="did you mean 'depolarizing'"):
        edem_ref.load("surface:3", noise="depolarising")
