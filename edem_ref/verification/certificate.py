"""Certificates: witnesses from which `edem_ref.checker` confirms a library without any search.

The orders of terms, rows and obstacles are part of the format; docs/certificates.md gives them.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from edem_ref.circuits.pullback import pull_back
from edem_ref.core.circuits import StabilizerCircuit
from edem_ref.core.operation import Byproduct
from edem_ref.core.parity import Parity
from edem_ref.core.pauli import Pauli
from edem_ref.core.span import Span, dependencies, set_bits, total, vector_of
from edem_ref.errors import ClaimError, InputError, LimitError
from edem_ref.gadgets.code import Code
from edem_ref.gadgets.gadget import Gadget
from edem_ref.gadgets.logical_channel import vector_of_pauli
from edem_ref.gadgets.sandwich import gauge_paulis, generator_numbers, generators_on, logical_pairs
from edem_ref.programs.library import Library
from edem_ref.programs.program import Program
from edem_ref.verification.code_checks import generator_relations
from edem_ref.verification.emptiness import NOTHING_TO_CHECK
from edem_ref.verification.verifier import as_library, verify


def certify(target: Library | Program | Gadget | Code) -> dict[str, Any]:
    """Witnesses for every code and gadget of a target, as JSON data. Programs are not covered.

    Raises ClaimError if a claim of a code or of a gadget is false, and InputError if there is none.

    >>> certify(Gadget("coin", "MX 0 0", action="MX 0", outcomes=["m0"]))["gadgets"]["coin"]["rank"]
    {'logical': [], 'basis': [[0]], 'random': ['m0']}
    """
    whole = as_library(target)
    library = Library(codes=whole.codes.values(), gadgets=whole.gadgets.values())
    for check in verify(library).checks:
        if check.status == "fail":
            raise ClaimError(f"no certificate for {check.subject}: {check.message}")
        if check.name == "size":
            raise LimitError(f"no certificate for {check.subject}: {check.message}")
        if check.name == NOTHING_TO_CHECK:
            raise InputError(f"no certificate, since {check.message}")
    # Format 2 adds frames and gauge qubits, so a library that can have neither keeps format 1.
    frames = any(gadget.framed or gadget.derived for gadget in library.gadgets.values())
    frames |= any(program.declares_frames for program in whole.programs.values())
    frames |= any(code.gauge_qubits for code in library.codes.values())
    return {
        "format": 2 if frames else 1,
        "codes": {name: _code(code) for name, code in library.codes.items()},
        "gadgets": {name: _gadget(gadget, frames) for name, gadget in library.gadgets.items()},
    }


def _triangular(vectors: Iterable[int]) -> list[int]:
    """Which vectors to sum for a basis of their span, each sum with its own highest bit."""
    return [chosen for _, chosen in Span.numbered(vectors).rows]


def _lists(sums: Iterable[int]) -> list[list[int]]:
    return [list(set_bits(chosen)) for chosen in sums]


def _texts(sums: Iterable[int], names: Sequence[str]) -> list[str]:
    return [" + ".join(names[term] for term in set_bits(chosen)) for chosen in sums]


def _code(code: Code) -> dict[str, Any]:
    witnesses: dict[str, Any] = {}
    if code.declared_logicals is None:
        witnesses["logicals"] = [[str(x), str(z)] for x, z in code.logicals]
    if code.gauge_qubits:
        witnesses["gauge"] = [[str(x), str(z)] for x, z in code.gauge_pairs]
    basis = _triangular(map(vector_of_pauli, code.stabilizers))
    return witnesses | {"basis": _lists(basis), "relations": _lists(generator_relations(code))}


def _gadget(gadget: Gadget, frames: bool) -> dict[str, Any]:
    witnesses: dict[str, Any] = {}
    if gadget.derived:
        witnesses["derived"] = gadget.derived_fields
    if gadget.declared_contract is None:
        witnesses["contract"] = {
            "detectors": [str(parity) for parity in gadget.contract.detectors],
            "syndromes": [[str(parity) for parity in port] for port in gadget.contract.syndromes],
        }
    circuit = gadget.physical_circuit(noisy=False)
    probed = circuit.probed
    if rank := _rank(gadget, circuit, probed):
        witnesses["rank"] = rank
    if (action := gadget.logical_circuit()) is not None and not probed:
        witnesses["action"] = _action(gadget, circuit, action)
        if frames:
            witnesses["frames"] = _frames(gadget)
    return witnesses


def _frames(gadget: Gadget) -> dict[str, list[str]]:
    """The terms of the frame map in the input syndromes and in the input frames."""
    names, first = dict[tuple[int, int], str](), 0
    for port, code in enumerate(gadget.input_codes):
        qubits = range(first, first := first + code.num_logical)
        own = [f"v{port}.{generator}" for generator in range(len(code.stabilizers))]
        own += [f"l{letter}{qubit}" for letter in "xz" for qubit in qubits]
        names |= {(port, bit): name for bit, name in enumerate(own)}

    def text(parity: Parity) -> str:
        return " + ".join(names[term] for term in sorted(parity.syndromes)) or "0"

    outcomes, frames = gadget.frame_map
    outputs = [
        text(bit)
        for bits in frames
        for q in range(len(bits) // 2)
        for bit in bits[q :: len(bits) // 2]
    ]
    return {"outcomes": [*map(text, outcomes)], "outputs": outputs}


class _Obstacles:
    """For each term, what it anticommutes with on its way back, and what is left on the input.

    A term is a Pauli on the input, some outcomes and a Pauli on the output. The lowest bits of
    its vector are for the `symmetries` of the input, and the others for the circuit's collapses.
    """

    def __init__(
        self,
        circuit: StabilizerCircuit,
        terms: Sequence[tuple[Pauli, frozenset[int], Pauli]],
        symmetries: Sequence[Pauli],
    ) -> None:
        pulled = pull_back(circuit, [term[2] for term in terms], [term[1] for term in terms])
        self.left = [
            vector_of_pauli(p) ^ vector_of_pauli(t[0])
            for p, t in zip(pulled.paulis, terms, strict=True)
        ]
        against = [0] * (2 * len(circuit.inputs))
        for number, symmetry in enumerate(symmetries):
            for bit in set_bits(vector_of_pauli(symmetry)):
                against[bit ^ 1] |= 1 << number
        packed = np.packbits(pulled.randomised.T, axis=1, bitorder="little")
        self.vectors = [
            int.from_bytes(collapses.tobytes(), "little") << len(symmetries) | total(against, left)
            for collapses, left in zip(packed, self.left, strict=True)
        ]


def _bare(qubits: int) -> list[Pauli]:
    return [Pauli.on(letter, qubit) for qubit in range(qubits) for letter in "XZ"]


def _input_generators(gadget: Gadget) -> dict[tuple[int, int], Pauli]:
    generators = generators_on(gadget.input_codes, range(len(gadget.input_qubits)))
    return dict(zip(generator_numbers(gadget.input_codes), generators, strict=True))


def _names(generators: Mapping[tuple[int, int], Pauli]) -> list[str]:
    return [f"v{port}.{number}" for port, number in generators]


def _rank(gadget: Gadget, circuit: StabilizerCircuit, probed: set[int]) -> dict[str, Any] | None:
    """None if the rank condition fails, which a gadget without an action is free to do."""
    generators = _input_generators(gadget)
    places = {term: place for place, term in enumerate(generators)}
    first, last = len(generators), len(generators) + circuit.num_outcomes
    terms = [(pauli, frozenset[int](), Pauli()) for pauli in generators.values()]
    terms += [(Pauli(), frozenset([m]), Pauli()) for m in range(circuit.num_outcomes)]
    obstacles = _Obstacles(circuit, terms, _bare(len(circuit.inputs))).vectors

    def vector(parity: Parity) -> int:
        return vector_of(parity.outcomes) << first | vector_of(
            map(places.__getitem__, parity.syndromes)
        )

    measured = {f"o{k}": vector(p) for k, p in enumerate(gadget.outcomes) if k not in probed}
    visible = [*(1 << bit for bit in range(first)), *measured.values()]
    logical = [sum_ for sum_ in dependencies(total(obstacles, v) for v in visible) if sum_ >> first]
    syndromes = [parity for port in gadget.contract.syndromes for parity in port]
    rows = [vector(parity) for parity in gadget.contract.checks]
    rows += [vector(parity) | 1 << bit for bit, parity in enumerate(syndromes, last)]
    for codes, start in ((gadget.input_codes, 0), (gadget.output_codes, last)):
        for code in codes:
            rows += [relation << start for relation in generator_relations(code)]
            start += len(code.stabilizers)
    basis = _triangular(rows + [total(visible, sum_) for sum_ in logical])
    random = _triangular(obstacles)
    if len(basis) + len(random) < last + len(syndromes):
        return None
    names = _names(generators)
    return {
        "logical": _texts(logical, [*names, *measured]),
        "basis": _lists(basis),
        "random": _texts(random, [*names, *(f"m{m}" for m in range(circuit.num_outcomes))]),
    }


def _logicals(codes: Sequence[Code]) -> list[Pauli]:
    return [pauli for pair in logical_pairs(codes) for pauli in pair]


def _logical_obstacles(
    circuit: StabilizerCircuit,
    outcomes: Iterable[frozenset[int]],
    enter: Sequence[Pauli],
    leave: Sequence[Pauli],
    generators: Iterable[Pauli] = (),
    byproduct: Byproduct = (),
    gauge: Sequence[Pauli] = (),
) -> _Obstacles:
    terms = [(Pauli(), parity, Pauli()) for parity in outcomes]
    terms += [(pauli, frozenset(), Pauli()) for pauli in enter]
    for bare, pauli in zip(_bare(len(leave) // 2), leave, strict=True):
        sign = sum((parity for left, parity in byproduct if not left.commutes(bare)), Parity())
        terms.append((Pauli(), sign.outcomes, pauli))
    terms += [(pauli, frozenset(), Pauli()) for pauli in gauge]
    return _Obstacles(circuit, terms, [*generators, *enter, *gauge])


def _action(
    gadget: Gadget, circuit: StabilizerCircuit, action: StabilizerCircuit
) -> dict[str, Any]:
    generators, count = _input_generators(gadget), gadget.num_outcomes
    enter, leave = _logicals(gadget.input_codes), _logicals(gadget.output_codes)
    parities = [parity.outcomes for parity in gadget.outcomes]
    gauge = [*gauge_paulis(gadget.input_codes)]
    realized = _logical_obstacles(
        circuit, parities, enter, leave, generators.values(), gadget.byproduct, gauge
    )
    singles = [frozenset([k]) for k in range(count)]
    bare = _bare(len(action.inputs)), _bare(len(action.outputs))
    claimed = _logical_obstacles(action, singles, *bare)

    names = [f"o{k}" for k in range(count)]
    for qubits, mark in ((len(action.inputs), ""), (len(action.outputs), "'")):
        names += [f"{letter}{qubit}{mark}" for qubit in range(qubits) for letter in "xz"]
    gauge_names = [f"g{letter}{qubit}" for qubit in range(len(gauge) // 2) for letter in "xz"]
    stabilizers, flows = Span.numbered(map(vector_of_pauli, generators.values()), len(names)), []
    for flow in dependencies(claimed.vectors):
        taken_in = stabilizers.solve(total(realized.left, flow))
        assert taken_in is not None  # The action is verified, so the realization has this flow.
        flows.append(flow | taken_in)
    return {
        "flows": _texts(flows, names + _names(generators)),
        "random_in_realization": _texts(_triangular(realized.vectors), names + gauge_names),
        "random_in_action": _texts(_triangular(claimed.vectors), names),
    }
