"""Compressors and cuts of some larger circuits, checked by z3 over all outcomes."""

from dataclasses import replace
from functools import cache, partial

import pytest
import stim

from edem_ref.circuits.instructions import ANNOTATIONS, Circuit
from edem_ref.circuits.lowering import lower
from edem_ref.circuits.stim_text import as_circuit
from edem_ref.core.circuits import ClassicalInput, Feedback
from edem_ref.core.parity import Parity
from edem_ref.core.pauli import Pauli
from edem_ref.cutting.compression import compressor
from edem_ref.verification.smt.claims import value_of
from edem_ref.verification.smt.queries import Query, added
from edem_ref.verification.smt.runs import Operator, Unknowns, ones
from proofs.cut_runs import Encoding
from proofs.solving import coordinates, independence, named, prove

claim = pytest.mark.claim


def memory_cut(task, share, is_open):
    """A memory of Stim's, cut after some share of its gates. An open one lacks its first resets."""
    memory = stim.Circuit.generated(task, distance=3, rounds=6)
    steps = [i for i in as_circuit(memory).unrolled() if i.name not in ANNOTATIONS]
    layers = [number for number, step in enumerate(steps) if step.name == "CX"]
    middle, qubits = layers[int(share * len(layers))], sorted(Circuit(tuple(steps)).qubits)
    ancillas = next(step.qubits for step in steps if step.name == "MR")
    start, inputs = (1, sorted(set(qubits) - set(ancillas))) if is_open else (0, ())
    first, second = Circuit(tuple(steps[start:middle])), Circuit(tuple(steps[middle:]))
    return lower(first, inputs, qubits, noisy=False), lower(second, qubits, (), noisy=False)


def open_five_qubit_code():
    checks = "MPP X0*Z1*Z2*X3 !X1*Z2*Z3*X4 X0*X2*Z3*Z4 Z0*X1*X3*Z4\n"
    first = checks + "MPP X0*Y1*Y3*X4\nS 0\nC_XYZ 2\nRY 5"
    second = "S_DAG 0\nC_ZYX 2\n" + checks * 2 + "MY !5"
    return lower(as_circuit(first), range(5), range(6)), lower(
        as_circuit(second), range(6), range(5)
    )


def discards_feedback_and_a_classical_input():
    text = "RX 1 4\nCX 1 2 0 3 4 5\nMZZ 0 1\nMPP !Z3*Z2\nCY rec[-1] 6\nMX 1\nR 4\nMXX 7 8"
    first = lower(as_circuit(text), [0], [0, 2, 3, 5, 6, 7, 8])
    given = [ClassicalInput(first.num_outcomes), Feedback(first.num_outcomes, Pauli.on("X", 2))]
    second = "MZZ 0 2 0 3\nM 5 6 5\nMYY 7 8\nCX rec[-1] 6\nM 6\nMX 0"
    return (
        first.with_operations([*first.operations, *given]),
        lower(as_circuit(second), [0, 2, 3, 5, 6, 7, 8], [2]),
    )


INSTANCES = {
    "five qubits": open_five_qubit_code,
    "feedback": discards_feedback_and_a_classical_input,
    "closed surface": partial(memory_cut, "surface_code:rotated_memory_z", 0.58, False),
    **{
        f"open {task} {share}": partial(memory_cut, task, share, True)
        for task in ("surface_code:rotated_memory_z", "color_code:memory_xyz")
        for share in (0.6, 0.7, 0.8)
    },
}
CUTS = (
    "seven cuts of surface and colour code memories, an open five-qubit code, and a circuit with "
    "discards, feedback and a classical input"
)
instances = pytest.mark.parametrize("build", INSTANCES.values(), ids=INSTANCES)


@cache
def cut_of(build):
    first, second = build()
    return compressor(first), second


def with_wrong_map(found):
    return replace(
        found, outcome_map=(found.outcome_map[0] + Parity.parse("1"), *found.outcome_map[1:])
    )


@claim("lem:compressor-exists", kind="instance", scope=f"its outcomes are zeros and CM(m1); {CUTS}")
@instances
def test_the_compressors_outcomes_are_affine(build):
    def query(found, second):
        e = Encoding(found, second)
        return e.query(e.runs("first", "compressor").equations, e.zeros + e.map)

    found, second = cut_of(build)
    prove(query(found, second), query(with_wrong_map(found), second))


@claim(
    "lem:compressor-exists",
    kind="instance",
    scope=f"no stabilizer remains on the kept qubits; {CUTS}, but for the closed memory, whose "
    "compressor keeps none",
)
@pytest.mark.parametrize("name", [name for name in INSTANCES if name != "closed surface"])
def test_no_stabilizer_remains(name):
    def query(found, second):
        # A product of generators that is trivial on the references is an output stabilizer.
        runs = Encoding(found, second).runs("first", "compressor", entangled=True)
        kept, unknowns = len(runs.qubits), Unknowns()
        paulis = [pauli for pauli, _ in runs.stabilizers()]
        chosen = unknowns.new("chosen", len(paulis))
        on_references = [(p.x >> kept) << len(runs.references) | p.z >> kept for p in paulis]
        on_outputs = [(p.x % 2**kept) << kept | p.z % 2**kept for p in paulis]
        trivial = named("triviality", coordinates(on_outputs, chosen))
        return Query(unknowns, coordinates(on_references, chosen), trivial)

    found, second = cut_of(INSTANCES[name])
    prove(query(found, second), query(replace(found, outcome_map=found.outcome_map[:-1]), second))


@claim("lem:compressor-exists", kind="instance", scope=f"the expander takes any s; {CUTS}")
@instances
def test_no_detector_of_the_second_part_is_on_s_alone(build):
    e = Encoding(*cut_of(build))
    free = [1, *e.s]
    prove(
        independence(free + e.runs("expander", "second").equations),
        independence(free + e.runs("expander", "second").equations + [e.s[0] ^ 1]),
    )


@claim("lem:compressor-exists", kind="instance", scope=f"no detector is supported on s; {CUTS}")
@instances
def test_the_recorded_bits_are_independent(build):
    def query(found, second):
        # A detector on s would be a sum of the equations of the runs.
        e = Encoding(found, second)
        return independence([form & ~1 for form in e.s + e.runs("first", "compressor").equations])

    found, second = cut_of(build)
    like_an_unencoder = replace(
        found, num_fixed=0, outcome_map=(Parity(),) * found.num_fixed + found.outcome_map
    )
    prove(query(found, second), query(like_an_unencoder, second))


@claim(
    "lem:compressor-exists",
    kind="instance",
    scope=f"expanding undoes it: the same records occur, and leave the same Choi state; {CUTS}",
)
@instances
def test_compressing_and_expanding_changes_nothing(build):
    e = Encoding(*cut_of(build))
    plain = e.runs("first", entangled=True)

    def same_state(longer):
        assert len(longer.generators) == len(plain.generators)
        places = longer.qubits + longer.references
        signs = [sign ^ longer.value(Operator.of(p, places)) for p, sign in plain.stabilizers()]
        return e.query(longer.equations, plain.equations + signs)

    restored, forgetful = (e.runs("first", "compressor", entangled=True) for _ in range(2))
    restored.run(e.found.expander, e.s)
    forgetful.run(e.found.expander, [0] * len(e.s))
    prove(same_state(restored), same_state(forgetful))
    prove(
        e.query(plain.equations + e.zeros + e.map, restored.equations),
        e.query(e.zeros + e.map, restored.equations),
    )


@claim(
    "lem:cutting-detectors",
    kind="instance",
    scope=f"existence: the code's cut of each of a spanning set of all detectors; {CUTS}",
)
@instances
def test_every_detector_is_the_sum_of_its_parts(build):
    found, second = cut_of(build)
    e = Encoding(found, second)
    detectors = e.runs("first", "second").equations
    parities = [Parity.of((bit - 1 for bit in ones(d & ~1)), (), d & 1) for d in detectors]
    cuts = [found.cut(second, parity) for parity in parities]
    d1 = [value_of(part, e.m1) for part, _ in cuts]
    d2 = [value_of(part, e.m2, [e.s]) for _, part in cuts]
    without_s = [value_of(part, e.m2, [[0] * len(e.s)]) for _, part in cuts]
    later = e.runs("expander", "second").equations

    prove(e.query(e.runs("first").equations, d1), e.query([], d1))
    prove(e.query(later, d2), e.query(later, without_s))
    prove(e.query(e.map, added(detectors, d1, d2)), e.query(e.map, added(detectors, d1, without_s)))


@claim(
    "lem:cutting-detectors",
    kind="instance",
    scope=f"uniqueness, over all pairs of detectors of the two parts; {CUTS}",
)
@instances
def test_only_zero_and_zero_sum_to_zero(build):
    found, second = cut_of(build)
    e = Encoding(found, second)
    # A relation between the parts would hold once s = CM(m1) is substituted.
    parts = e.runs("first").equations + e.map
    prove(
        independence(parts + e.runs("expander", "second").equations),
        independence(parts + e.runs("first", "second").equations),
    )


@claim(
    "cor:complete-basis",
    kind="instance",
    scope=f"the composed basis is deterministic, complete and independent; {CUTS}",
)
@instances
def test_the_composed_basis_is_a_complete_basis(build):
    found, second = cut_of(build)
    e = Encoding(found, second)
    attainable = e.runs("first", "second").equations

    def basis_of(some):
        return [value_of(parity, e.m1 + e.m2) for parity in some.composed_basis(second)]

    basis = basis_of(found)
    prove(e.query(attainable, basis), e.query(attainable, basis_of(with_wrong_map(found))))
    prove(e.query(basis, attainable), e.query(basis[:-1], attainable))
    prove(independence(basis), independence([*basis, basis[0] ^ basis[-1]]))
