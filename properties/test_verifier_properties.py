"""The simulation, the derived contracts and the verdicts, on random circuits and gadgets."""

import pytest
import stim
from hypothesis import given
from hypothesis import strategies as st

import edem_ref
from edem_ref import Code, Gadget, Pauli, Port
from edem_ref.circuits.lowering import lower
from edem_ref.circuits.pullback import pull_back
from edem_ref.circuits.simulation import Simulation, one_qubit_paulis
from edem_ref.circuits.stim_text import as_circuit
from edem_ref.core import gf2
from edem_ref.core.parity import Parity
from edem_ref.core.pauli import with_consistent_signs
from properties.budget import examples
from tests.verification.gadget_judge import (
    SandwichSamples,
    constant_sums,
    failed_checks,
    false_claims,
    samples,
)

QUBITS = 4
ONE = ["H", "S", "X", "Y", "SQRT_X", "C_XYZ", "R", "RX", "RY", "M", "MX", "MY", "MR", "MRY"]
TWO = ["CX", "CZ", "CY", "ISWAP", "SQRT_YY", "SWAP", "MXX", "MZZ"]


@st.composite
def circuit_lines(draw, longest=12):
    lines = []
    for _ in range(draw(st.integers(0, longest))):
        a, b, *_ = draw(st.permutations(range(QUBITS)))
        p, q = draw(st.sampled_from("XYZ")), draw(st.sampled_from("XYZ"))
        product = f"{draw(st.sampled_from(['', '!']))}{p}{a}*{q}{b}"
        options = [f"{draw(st.sampled_from(ONE))} {a}", f"{draw(st.sampled_from(TWO))} {a} {b}"]
        options += [f"MPP {product}", f"SPP {product}"]
        if outcomes := stim.Circuit("\n".join(lines)).num_measurements:
            options.append(f"C{p} rec[-{draw(st.integers(1, outcomes))}] {a}")
        lines.append(draw(st.sampled_from(options)))
    return lines


boundaries = st.lists(st.integers(0, QUBITS - 1), unique=True)


@st.composite
def ports(draw):
    """A block in a random code, often with an overcomplete list."""
    qubits = draw(boundaries)
    masks = st.integers(0, 2 ** len(qubits) - 1)
    generators = []
    for pauli in draw(st.lists(st.builds(Pauli, masks, masks, st.booleans()), max_size=5)):
        generators += [pauli] if all(map(pauli.commutes, generators)) else []
    if len(generators) > 1 and draw(st.booleans()):
        generators.append(generators[0] * generators[1])
    return Port(Code(len(qubits), with_consistent_signs(generators)), qubits)


def measuring(port):
    paulis = (pauli.moved(port.qubits) for pauli in port.code.stabilizers)
    return [f"MPP {pauli.unsigned}" for pauli in paulis if pauli.support]


@st.composite
def gadgets(draw):
    """Often with an output in its code, and sometimes with the input's generators measured."""
    enter, leave = draw(ports()), draw(ports())
    leave = enter if draw(st.booleans()) else leave
    lines = measuring(enter) * draw(st.integers(0, 1)) + draw(circuit_lines(5))
    lines += measuring(leave) * draw(st.integers(0, 2))
    return Gadget("random", "\n".join(lines), inputs=[enter], outputs=[leave])


@pytest.mark.claim(
    "def:boundary-constraint",
    kind="sampled",
    scope="300 circuits on 4 qubits: the simulated group equals that of the signed pull-back",
)
@examples(300)
@given(circuit_lines(), boundaries, boundaries)
def test_the_constraints_are_those_of_the_pull_back(lines, inputs, outputs):
    circuit = lower(as_circuit("\n".join(lines)), inputs, outputs)
    run = Simulation(circuit)
    found = run.constraints + run.measured_group + run.output_stabilizers
    pulled = pull_back(circuit, [c.after for c in found], [c.outcomes for c in found])
    assert not pulled.randomised.any()
    assert pulled.paulis == [-c.before if c.constant else c.before for c in found]
    paulis, count = one_qubit_paulis(len(outputs)), circuit.num_outcomes
    parities = [[]] * len(paulis) + [[m] for m in range(count)]
    every = pull_back(circuit, [*paulis, *[Pauli()] * count], parities)
    assert len(run.constraints) == len(parities) - gf2.rank(every.randomised)


@pytest.mark.claim(
    "def:detector",
    kind="sampled",
    scope="200 closed circuits on 4 qubits with random detectors, against samples from Stim",
)
@examples(200)
@given(circuit_lines(), st.lists(st.sets(st.integers(1, 6), max_size=2), max_size=3))
def test_a_circuit_gets_the_verdicts_of_its_samples(lines, detectors):
    circuit = stim.Circuit("\n".join(lines))
    count = circuit.num_measurements
    detectors = [[k for k in detector if k <= count] for detector in detectors]
    for detector in detectors:
        circuit.append("DETECTOR", [stim.target_rec(-k) for k in detector])
    if not count:
        assert edem_ref.verify(circuit).verdict == "undecided"
        return
    checks = constant_sums(samples(circuit))
    rows = gf2.from_supports([[count - k for k in detector] for detector in detectors], count)
    true = rows[[gf2.in_row_space(row, checks) for row in rows]]
    determinism, _, completeness = edem_ref.verify(circuit).checks
    assert (determinism.status == "pass") == (len(true) == len(rows))
    missing = completeness.witness.get("missing", [])
    assert len(missing) == len(checks) - gf2.rank(true)
    added = [[count + t.value for t in stim.Circuit(line)[0].targets_copy()] for line in missing]
    completed = gf2.bits([*true, *gf2.from_supports(added, count)]).reshape(
        len(true) + len(added), count
    )
    assert gf2.in_row_space(completed, checks) and gf2.in_row_space(checks, completed)


@pytest.mark.claim(
    "par:profile-correctness",
    kind="sampled",
    scope="300 gadgets on 4 qubits between random presentations: the derived contract is true and "
    "complete on samples from Stim, and is refused only where the output leaves its code",
)
@examples(300)
@given(gadgets())
def test_a_derived_contract_is_true_and_complete(gadget):
    shots = SandwichSamples(gadget)
    if not shots.syndromes_determined():
        with pytest.raises(edem_ref.ClaimError, match="has no contract"):
            _ = gadget.contract
        assert failed_checks(edem_ref.verify(gadget)) == {"syndromes"}
        return
    assert false_claims(gadget) == set()
    assert shots.num_missing(with_relations=False) == 0
    codes = gadget.input_codes + gadget.output_codes
    empty = not gadget.realization.num_outcomes and not any(code.stabilizers for code in codes)
    problems = edem_ref.verify(gadget, strict=True).problems
    assert [check.name for check in problems] == ["content"] * empty


@examples(200)
@given(gadgets(), st.data())
def test_a_random_contract_gets_stims_verdict_and_a_real_run_as_witness(gadget, data):
    generators = len(gadget.inputs[0].code.stabilizers)
    terms = ["0", "1", *(f"m{m}" for m in range(gadget.realization.num_outcomes))]
    terms += [f"v0.{g}" for g in range(generators)]
    parities = st.lists(st.sampled_from(terms), min_size=1, max_size=3).map(" + ".join)
    gadget = gadget.replace(
        detectors=data.draw(st.lists(parities, max_size=2)),
        syndromes=[[data.draw(parities) for _ in gadget.outputs[0].code.stabilizers]],
    )
    result, shots = edem_ref.verify(gadget), SandwichSamples(gadget)
    assert failed_checks(result) == false_claims(gadget)
    for witness in (check.witness for check in result.failures if "parity" in check.witness):
        text = witness.get("input_syndromes", "") + witness.get("outcomes", "")
        bits, parity = gf2.bits(list(map(int, text))), Parity.parse(witness["parity"])
        assert shots.can_occur(bits)
        value = gf2.product(shots.rows([parity])[0, : len(bits)], bits) ^ parity.constant
        assert value != witness.get("output_syndrome", 0)
        if "holds_as" in witness and "output_syndrome" not in witness:
            assert shots.vanish([Parity.parse(witness["holds_as"])])


@pytest.mark.claim(
    "def:gadget",
    kind="sampled",
    scope="300 pairs of nearly equal circuits on 4 bare qubits, against Choi states in Stim",
)
@examples(300)
@given(
    circuit_lines(8), circuit_lines(1), st.integers(0, QUBITS), st.integers(0, QUBITS), st.data()
)
def test_an_action_is_accepted_exactly_when_the_channels_are_equal(lines, extra, k, n, data):
    count = stim.Circuit("\n".join(lines)).num_measurements
    gadget = Gadget(
        "random",
        "\n".join(lines + extra),
        inputs=[Port(Code(k), range(k))],
        outputs=[Port(Code(n), range(n))],
        action="\n".join(lines),
        outcomes=[f"m{m}" for m in range(count)],
    )
    if count and data.draw(st.booleans()):
        term = data.draw(st.sampled_from(["1", "m0"]))
        gadget = gadget.replace(outcomes=[*gadget.outcomes[:-1], f"m{count - 1} + {term}"])
    assert failed_checks(edem_ref.verify(gadget)) == false_claims(gadget)
