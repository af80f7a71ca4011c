"""Compressors and cuts of some larger circuits, checked by z3 over all outcomes."""

from dataclasses import replace
from functools import cache

import pytest
import stim

from edem_ref.algebra.pauli import Pauli
from edem_ref.circuits.instructions import ANNOTATIONS, Circuit
from edem_ref.circuits.lowering import lower
from edem_ref.circuits.operations import ClassicalInput, Feedback
from edem_ref.circuits.stim_text import as_circuit
from edem_ref.cutting.compression import compressor
from edem_ref.gadgets.parity import Parity
from edem_ref.verification.smt.claims import value_of
from edem_ref.verification.smt.queries import Query, added
from edem_ref.verification.smt.runs import Operator, Runs, Unknowns, ones
from proofs.solving import coordinates, independence, named, prove

claim = pytest.mark.claim


def memory_cut_within_a_round():
    memory = stim.Circuit.generated("surface_code:rotated_memory_z", distance=3, rounds=4)
    steps = [i for i in as_circuit(memory).unrolled() if i.name not in ANNOTATIONS]
    layers = [number for number, step in enumerate(steps) if step.name in ("CX", "CZ")]
    middle = layers[len(layers) // 2 + 1]
    qubits = sorted(Circuit(tuple(steps)).qubits)
    first, second = Circuit(tuple(steps[:middle])), Circuit(tuple(steps[middle:]))
    return lower(first, (), qubits, noisy=False), lower(second, qubits, (), noisy=False)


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


INSTANCES = [
    memory_cut_within_a_round,
    open_five_qubit_code,
    discards_feedback_and_a_classical_input,
]
THREE = (
    "a surface code memory cut within a round, an open five-qubit code, and a circuit with "
    "discards, feedback and a classical input"
)
instances = pytest.mark.parametrize("build", INSTANCES)


@cache
def cut_of(build):
    first, second = build()
    return compressor(first), second


class Encoding:
    """The runs of the circuits around one cut, over shared unknowns."""

    def __init__(self, found, second):
        self.found, self.second, self.unknowns = found, second, Unknowns()
        self.m1 = self.unknowns.new("m", found.first.num_outcomes)
        self.m2 = self.unknowns.new("n", second.num_outcomes)
        self.zeros = self.unknowns.new("z", found.num_fixed)
        self.s = self.unknowns.new("s", len(found.outcome_map))
        self.map = added(self.s, [value_of(parity, self.m1) for parity in found.outcome_map])

    def runs(self, *parts, entangled=False):
        steps = {
            "first": (self.found.first, self.m1),
            "compressor": (self.found.circuit, self.zeros + self.s),
            "expander": (self.found.expander, self.s),
            "second": (self.second, self.m2),
        }
        runs = Runs(len(steps[parts[0]][0].inputs), entangled=entangled)
        for part in parts:
            runs.run(*steps[part])
        return runs

    def query(self, hypotheses, conclusions):
        return Query(self.unknowns, hypotheses, named("conclusion", conclusions))


def with_wrong_map(found):
    return replace(
        found, outcome_map=(found.outcome_map[0] + Parity.parse("1"), *found.outcome_map[1:])
    )


@claim(
    "lem:compressor-exists", kind="instance", scope=f"the outcomes are zeros and CM(m1); {THREE}"
)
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
    scope=f"no stabilizer is left on the kept qubits; {THREE}",
)
@instances
def test_no_stabilizer_remains(build):
    def query(found, second):
        # A product of generators that is trivial on the references is an output stabilizer.
        runs = Encoding(found, second).runs("first", "compressor", entangled=True)
        kept, unknowns = len(runs.qubits), Unknowns()
        paulis = [pauli for pauli, _ in runs.stabilizers()]
        chosen = unknowns.new("chosen", len(paulis))
        on_references = [(p.x >> kept) << len(runs.references) | p.z >> kept for p in paulis]
        on_outputs = [(p.x % 2**kept) << kept | p.z % 2**kept for p in paulis]
        # With no generator left there is nothing to choose, and the claim is the equation 0 = 0.
        trivial = named("triviality", coordinates(on_outputs, chosen) or [0])
        return Query(unknowns, coordinates(on_references, chosen), trivial)

    found, second = cut_of(build)
    prove(query(found, second), query(replace(found, outcome_map=found.outcome_map[:-1]), second))


@claim("lem:compressor-exists", kind="instance", scope=f"no detector is supported on s; {THREE}")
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
    scope=f"the equivalence: the same records occur, and leave the same Choi state; {THREE}",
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
    scope=f"existence: the code's cut of each of a spanning set of all detectors; {THREE}",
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
    scope=f"uniqueness, over all pairs of detectors of the two parts; {THREE}",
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
    scope=f"the composed basis is deterministic, complete and independent; {THREE}",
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
