"""The physical faults behind a mechanism.

One walk back through the calls keeps, for each qubit, the set of detectors and observables that
an error there flips. It holds no matrix, so it also serves jobs that only the fast engine takes.
"""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from functools import lru_cache

from edem_ref.algebra.clifford import Clifford
from edem_ref.algebra.pauli import Pauli
from edem_ref.algebra.span import set_bits
from edem_ref.circuits.instructions import Circuit, Instruction
from edem_ref.circuits.noise import count_faults
from edem_ref.circuits.operations import (
    Fault,
    Feedback,
    Gate,
    Measure,
    Probe,
    Reset,
    Rotation,
    StabilizerCircuit,
)
from edem_ref.circuits.stim_text import tag_text
from edem_ref.oracle.comparison import Effect
from edem_ref.programs.program import Program
from edem_ref.programs.unrolling import Site, unroll

# Detector `d` is the number `d`, and observable `k` is `-1 - k`.
_Flips = frozenset[int]
_NONE: _Flips = frozenset()


@dataclass(frozen=True)
class PhysicalFault:
    """An elementary fault in one call.

    In a Stim circuit, `line`, `qubits` and `outcome` are the circuit's own. In a library, they
    count within the gadget's realization. `line` is 0 where it is not known. `pauli` has one
    letter for each of `qubits`, and `outcome` is the measurement result that the fault flips.
    `tag` is that of the instruction.
    """

    call: str
    line: int
    instruction: str
    pauli: str
    qubits: tuple[int, ...]
    outcome: int | None
    probability: float
    effect: Effect
    tag: str = ""

    def __str__(self) -> str:
        parts = ["*".join(f"{p}{q}" for p, q in zip(self.pauli, self.qubits, strict=True))]
        parts += [] if self.outcome is None else [f"a flip of outcome {self.outcome}"]
        line = f" on line {self.line}" if self.line else ""
        what = " and ".join(filter(None, parts))
        source = self.instruction + tag_text(self.tag)
        return f"{what} from {source}{line} in {self.call}, p = {self.probability:.6g}"


@dataclass
class Causes:
    """How many faults have one effect, and the last few of them in causal order."""

    count: int
    faults: list[PhysicalFault]


def trace_faults(program: Program, effects: Collection[Effect], most: int) -> dict[Effect, Causes]:
    """The causes of these effects, and of those that differ from one only in the observables.

    Faults that never happen are left out.

    >>> from edem_ref import cut
    >>> program = cut("H 3\\nZ_ERROR(0.25) 3\\nMX 3\\nDETECTOR rec[-1]")
    >>> print(trace_faults(program, [Effect((0,), ())], 1)[(0,), ()].faults[0])
    Z3 from Z_ERROR on line 2 in calls[0] (piece0), p = 0.25
    """
    wanted = {effect.detectors for effect in effects}
    watched = {d for effect in effects for d in effect.detectors}
    watched |= {-1 - k for effect in effects if not effect.detectors for k in effect.observables}
    found: dict[Effect, Causes] = {}
    if not watched:
        return found
    program = program.resolved
    circuits = {gadget: gadget.physical_circuit() for gadget in program.gadget_counts}
    walk, unseen = _Walk(), set(watched)
    for site in reversed(unroll(program).sites):
        circuit = circuits[site.gadget]
        for number, fault, flips in walk.back_through(site, circuit, watched):
            detectors = tuple(sorted(row for row in flips if row >= 0))
            if detectors in wanted:
                effect = Effect(detectors, tuple(sorted(-1 - row for row in flips if row < 0)))
                causes = found.setdefault(effect, Causes(0, []))
                causes.count += 1
                if len(causes.faults) < most:
                    causes.faults.insert(0, _described(site, circuit, number, fault, effect))
        unseen.difference_update(site.detectors)
        if not unseen and not walk.carries(watched):
            break
    return found


class _Walk:
    """For each open wire, what an X and a Z on each qubit flip, and each virtual syndrome."""

    def __init__(self) -> None:
        self.wires: dict[int, tuple[list[_Flips], list[_Flips], list[_Flips]]] = {}
        self.x: list[_Flips] = []
        self.z: list[_Flips] = []

    def carries(self, rows: set[int]) -> bool:
        on_wires = (flips for wire in self.wires.values() for part in wire for flips in part)
        return not all(map(rows.isdisjoint, on_wires))

    def back_through(
        self, site: Site, circuit: StabilizerCircuit, watched: set[int]
    ) -> Iterator[tuple[int, Fault, _Flips]]:
        """Each fault of the call that flips a watched row, with its number and all it flips."""
        gadget = site.gadget
        index = {name: qubit for qubit, name in enumerate(circuit.names)}
        x, z = self.x, self.z = [_NONE] * len(index), [_NONE] * len(index)
        logical = [
            frozenset(-1 - k for k in set_bits(site.taps.get(outcome, 0)))
            for outcome in range(gadget.num_outcomes)
        ]
        checks = zip(site.detectors, gadget.contract.checks, strict=True)
        readers = [(parity, frozenset({number})) for number, parity in checks]
        readers += zip(gadget.outcomes, logical, strict=True)
        for wire, port, parities in zip(
            site.outputs, gadget.outputs, gadget.contract.syndromes, strict=True
        ):
            xs, zs, syndromes = self.wires.pop(wire)
            readers += zip(parities, syndromes, strict=True)
            for name, of_x, of_z in zip(port.qubits, xs, zs, strict=True):
                x[index[name]], z[index[name]] = of_x, of_z
        of_outcome = [_NONE] * gadget.realization.num_outcomes
        of_syndrome = [[_NONE] * len(code.stabilizers) for code in gadget.input_codes]
        for parity, flips in readers:
            for outcome in parity.outcomes:
                of_outcome[outcome] ^= flips
            for block, generator in parity.syndromes:
                of_syndrome[block][generator] ^= flips

        # Most calls of a long program are far from every watched row.
        near = not all(map(watched.isdisjoint, [*x, *z, *of_outcome, *logical]))
        later = 0
        for operation in reversed(circuit.operations):
            if isinstance(operation, Fault):
                later += 1
                if near and operation.probability:
                    flips = self._flipped_by(operation.pauli)
                    flips ^= _NONE if operation.outcome is None else of_outcome[operation.outcome]
                    if not watched.isdisjoint(flips):
                        yield -later, operation, flips
                continue
            match operation:
                case Gate(clifford, qubits):
                    self._conjugate(clifford, qubits)
                case Rotation(pauli):
                    self._add_where_anticommuting(pauli, self._flipped_by(pauli))
                case Reset(qubit):
                    x[qubit] = z[qubit] = _NONE
                case Measure(pauli, outcome):
                    self._add_where_anticommuting(pauli, of_outcome[outcome])
                case Probe(pauli, observable):
                    self._add_where_anticommuting(pauli, logical[observable])
                case Feedback(outcome, pauli):
                    of_outcome[outcome] ^= self._flipped_by(pauli)

        for wire, port, syndromes in zip(site.inputs, gadget.inputs, of_syndrome, strict=True):
            carriers = [index[name] for name in port.qubits]
            self.wires[wire] = [x[q] for q in carriers], [z[q] for q in carriers], syndromes

    def _flipped_by(self, pauli: Pauli) -> _Flips:
        flips = _NONE
        for mask, table in ((pauli.x, self.x), (pauli.z, self.z)):
            for qubit in set_bits(mask):
                flips ^= table[qubit]
        return flips

    def _add_where_anticommuting(self, pauli: Pauli, flips: _Flips) -> None:
        for mask, table in ((pauli.z, self.x), (pauli.x, self.z)):
            for qubit in set_bits(mask):
                table[qubit] ^= flips

    def _conjugate(self, clifford: Clifford, qubits: tuple[int, ...]) -> None:
        before = [self._flipped_by(image) for image in _images(clifford, qubits)]
        for position, qubit in enumerate(qubits):
            self.x[qubit], self.z[qubit] = before[position], before[len(qubits) + position]


@lru_cache(maxsize=1 << 16)
def _images(clifford: Clifford, qubits: tuple[int, ...]) -> list[Pauli]:
    return [image.moved(qubits) for image in clifford.xs + clifford.zs]


def _described(
    site: Site, circuit: StabilizerCircuit, number: int, fault: Fault, effect: Effect
) -> PhysicalFault:
    written = site.call.written
    instruction = _source_of(written or site.gadget.realization, number)
    factors = fault.pauli.factors
    first_outcome = site.first_measurement if written else 0
    return PhysicalFault(
        site.label,
        instruction.line,
        instruction.name,
        "".join(letter for _, letter in factors),
        tuple(circuit.names[qubit] for qubit, _ in factors),
        None if fault.outcome is None else first_outcome + fault.outcome,
        fault.probability,
        effect,
        instruction.tag,
    )


def _source_of(circuit: Circuit, number: int) -> Instruction:
    """The instruction with that fault, counted from -1 for the last."""
    for instruction in reversed(circuit.unrolled()):
        number += count_faults(Circuit((instruction,)))
        if number >= 0:
            return instruction
    raise IndexError("the circuit has fewer faults")
