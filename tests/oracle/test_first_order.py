"""`--compare first-order` takes honest builders, and allows only for an effect's own faults."""

import random
from collections import defaultdict
from itertools import product

import pytest
import stim

import edem_ref
from edem_ref import check, conform
from edem_ref.oracle.inputs.windows import problem_data

PAIRS = ["".join(pair) for pair in product("IXYZ", repeat=2)][1:]
ONE_FLIP = "X_ERROR(0.001) 0\nM 0\nDETECTOR rec[-1]"


def judged(circuit, model, **options):
    return check(circuit, model, compare="first-order", approximate_disjoint_errors=True, **options)


def cases(name, arguments):
    """The Pauli and the written probability of each."""
    if name.startswith("DEPOLARIZE"):
        words = "XYZ" if name == "DEPOLARIZE1" else PAIRS
        return [(word, arguments[0] / len(words)) for word in words]
    if name == "HERALDED_ERASE":
        return [(word, arguments[0] / 4) for word in "IXYZ"]
    words = {"PAULI_CHANNEL_1": "XYZ", "PAULI_CHANNEL_2": PAIRS, "HERALDED_PAULI_CHANNEL_1": "IXYZ"}
    return list(zip(words.get(name, name[0]), arguments, strict=True))


def random_circuit(rng, strength):
    """Its text, and each case of its noise with its effect, which is followed by hand."""
    lines, faults, heralds = [], [], 0
    sizes = {"PAULI_CHANNEL_1": 3, "PAULI_CHANNEL_2": 15, "HERALDED_PAULI_CHANNEL_1": 4}
    for _ in range(rng.randint(2, 8)):
        name = rng.choice([*sizes, "X_ERROR", "DEPOLARIZE1", "DEPOLARIZE2", "HERALDED_ERASE", "E"])
        qubits = rng.sample(range(4), 2 if name.endswith("2") else 1)
        if name == "E":
            for link in range(rng.randint(1, 12)):
                p, letter, qubit = strength * rng.random(), rng.choice("XYZ"), rng.randrange(4)
                lines.append(f"{'ELSE_CORRELATED_ERROR' if link else 'E'}({p}) {letter}{qubit}")
                faults.append((p, {qubit} if letter in "XY" else set(), []))
        else:
            arguments = [strength * rng.random() ** 3 for _ in range(sizes.get(name, 1))]
            lines.append(f"{name}({str(arguments)[1:-1]}) {' '.join(map(str, qubits))}")
            herald = [heralds] if name.startswith("HERALDED") else []
            lines += ["DETECTOR rec[-1]"] * len(herald)
            heralds += len(herald)
            for word, p in cases(name, arguments):
                flipped = {q for q, letter in zip(qubits, word, strict=True) if letter in "XY"}
                faults.append((p, flipped, herald))
        control, target = rng.sample(range(4), 2)
        lines.append(f"CX {control} {target}")
        for _, flipped, _ in faults:
            flipped ^= {target} if control in flipped else set()
    lines += ["M 0 1 2 3", *(f"DETECTOR rec[{q - 4}]" for q in range(4))]
    effects = [((*herald, *(heralds + q for q in sorted(x))), p) for p, x, herald in faults]
    return "\n".join(lines), [(effect, p) for effect, p in effects if effect]


def summed(faults):
    sums = defaultdict(float)
    for effect, p in faults:
        sums[effect] += p
    return sums


def text(faults, rename=lambda d: d):
    return "\n".join(f"error({p}) " + " ".join(f"D{rename(d)}" for d in e) for e, p in faults)


@pytest.mark.parametrize("seed", range(30))
def test_random_circuits_against_sums_by_hand(seed):
    rng = random.Random(seed)
    circuit, faults = random_circuit(rng, 0.001)
    circuit = "I_ERROR(0.5) 0\nZ_ERROR(0.4) 0 1\nX_ERROR(0.4) 9\nDEPOLARIZE1(0.7)\n" + circuit
    engine, sums = ("dense", "fast")[seed % 2], summed(faults)
    stims = stim.Circuit(circuit).detector_error_model(approximate_disjoint_errors=True)
    for honest in (text(sums.items()), text(faults), stims):
        assert judged(circuit, honest, engine=engine, atol=1e-15).ok
    last = stims.num_detectors - 1
    assert judged(circuit, text(sums.items(), lambda d: last - d), any_order=True).ok
    wrong = [(effect, p * rng.choice([0.95, 1.05])) for effect, p in sums.items()]
    assert judged(circuit, text(wrong), engine=engine, atol=0).counts["wrong"] == len(sums)


@pytest.mark.parametrize("seed", range(10))
def test_the_sums_of_the_written_probabilities_pass_under_strong_noise(seed):
    circuit, faults = random_circuit(random.Random(seed), 0.05)
    assert judged(circuit, text(summed(faults).items())).ok


@pytest.mark.parametrize("length", [8, 200])
def test_a_long_chain(length):
    circuit = "E(0.001) X0\n"
    circuit += "".join(f"ELSE_CORRELATED_ERROR(0.001) X{q}\n" for q in range(1, length))
    circuit += "".join(f"M {q}\nDETECTOR rec[-1]\n" for q in range(length))
    assert judged(circuit, text(((d,), 0.001) for d in range(length))).verdict == "AGREES"
    assert judged(circuit, text(((d,), 0.00101) for d in range(length))).counts["wrong"] == length


@pytest.mark.parametrize(
    "noise",
    [
        "I_ERROR(0.5) 0",
        "II_ERROR(0.3, 0.4) 0 1",
        "X_ERROR(0.5)",
        "E(0.5)",
        "Z_ERROR(0.5) 0",
        "DEPOLARIZE2(0.5) 1 2",
        "M(0.5) 1",
        "PAULI_CHANNEL_1(0, 0, 0.5) 0",
        "PAULI_CHANNEL_1(6e-7, 4e-7, 0.3) 0",
        "E(1e-6) X0\nELSE_CORRELATED_ERROR(0.9) Z0",
    ],
)
def test_noise_without_the_effect_allows_nothing(noise):
    assert judged(f"{noise}\n{ONE_FLIP}", "error(0.001) D0").ok
    assert not judged(f"{noise}\n{ONE_FLIP}", "error(0.00101) D0").ok


def test_a_likely_case_without_effect_allows_nothing_to_the_others_of_its_channel():
    circuit = "PAULI_CHANNEL_1(0.0006, 0.0004, 0.3) 0\nM 0\nDETECTOR rec[-1]"
    assert [judged(circuit, f"error({p}) D0").ok for p in (0.00099, 0.001, 0.00101)] == [0, 1, 0]


def test_a_likely_mechanism_allows_nothing_to_another():
    circuit = ONE_FLIP + "\nM(0.4) 1\nDETECTOR rec[-1]"
    assert not judged(circuit, "error(0.00101) D0\nerror(0.4) D1").ok


def test_a_gadget_that_is_never_called_allows_nothing():
    program = edem_ref.cut(ONE_FLIP)
    never = edem_ref.Call(edem_ref.Gadget("loud", "R 0\nM(0.5) 0"), repeat=0)
    program = program.replace(calls=[*program.calls, never])
    assert [judged(program, f"error({p}) D0").ok for p in (0.001, 0.00101)] == [True, False]


def test_a_written_case_that_is_the_product_of_two_faults():
    channel = "PAULI_CHANNEL_1(0.0196, 0.0004, 0.0196) 0"
    circuit = f"MPP X0*X1 Z0*Z1\n{channel}\nMPP X0*X1 Z0*Z1\nDETECTOR rec[-1] rec[-3]"
    circuit += "\nDETECTOR rec[-2] rec[-4]"
    written = [((0,), 0.0196), ((0, 1), 0.0004), ((1,), 0.0196)]
    assert edem_ref.compose(edem_ref.cut(circuit)).num_errors == 2
    assert judged(circuit, text(written)).ok
    assert judged(circuit, "error(0.02) D0\nerror(0.02) D1").ok
    more = circuit + "\nM(0.01) 2\nDETECTOR rec[-1]"
    assert judged(more, text([*written, ((2,), 0.01)], lambda d: 2 - d), any_order=True).ok


def test_a_builder_may_convert_one_kind_of_channel_and_not_another():
    circuit = "E(0.02) Z0\nELSE_CORRELATED_ERROR(1e-5) X0\nDEPOLARIZE2(1e-5) 0 1\n"
    converted = 8 * (1 - (1 - 16e-5 / 15) ** (1 / 8)) / 2
    for chain, pair in product((1e-5, 0.98e-5), (8e-5 / 15, converted)):
        assert judged(circuit + "M 0\nDETECTOR rec[-1]", f"error({chain + pair}) D0").ok


def test_a_long_loop_stays_folded():
    circuit = "REPEAT 1000000000 {\nDEPOLARIZE1(0.003) 0\nMR 0\nDETECTOR rec[-1]\n}\nI_ERROR(0.5) 0"
    model = "repeat 1000000000 {{\nerror({}) D0\nerror(0.001) D0\nshift_detectors 1\n}}"
    assert judged(circuit, model.format(0.001)).ok
    assert judged(circuit, model.format(0.00105)).counts["wrong"] == 10**9


BUILDERS = {
    "circuits": lambda circuit: edem_ref.compose(edem_ref.cut(circuit)),
    "libraries": lambda library: edem_ref.compose(library.program()),
    "gadgets": lambda library: edem_ref.edem(*library.gadgets.values()),
    "windows": lambda *both: problem_data(edem_ref.windows.decoding_problem(*both)),
}


@pytest.mark.parametrize("kind", BUILDERS)
def test_conform_allows_products_and_no_more(kind):
    def run(change):
        def builder(*given):
            answer = BUILDERS[kind](*given)
            priors = answer["priors"] if kind == "windows" else answer.priors
            priors[:] = change(priors.copy())
            return answer

        words = ["R", "M", "H", "CX", "DEPOLARIZE1", "X_ERROR", "I_ERROR"]
        return conform(builder, input=kind, compare="first-order", examples=8, instructions=words)

    assert run(lambda p: p - p**2).ok
    assert not run(lambda p: p - 100 * p**2).ok
