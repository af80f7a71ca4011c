"""What an error on each qubit flips, followed back through one call as sets of rows."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from edem_ref.core.circuits import (
    Fault,
    Feedback,
    Gate,
    Measure,
    Probe,
    Reset,
    Rotation,
    StabilizerCircuit,
)
from edem_ref.core.clifford import Clifford
from edem_ref.core.pauli import Pauli
from edem_ref.core.plan import Taps
from edem_ref.core.span import set_bits
from edem_ref.gadgets.gadget import Gadget

# Detector `d` is the row `d`, and observable `k` is the row `-1 - k`.
_Flips = frozenset[int]
_NONE: _Flips = frozenset()


class Wire(NamedTuple):
    """What an X and a Z on each qubit of a block flip, and a flip of each virtual syndrome."""

    x: tuple[_Flips, ...]
    z: tuple[_Flips, ...]
    syndromes: tuple[_Flips, ...]


def carries(wires: Iterable[Wire], rows: set[int]) -> bool:
    return not all(rows.isdisjoint(flips) for wire in wires for part in wire for flips in part)


def moved(wire: Wire, end: int, move: Callable[[int], Any]) -> Wire:
    """With `move(d)` in place of each detector `d` below `end`."""

    def own(flips: _Flips) -> _Flips:
        return frozenset(move(row) if 0 <= row < end else row for row in flips)

    return Wire(*(tuple(map(own, part)) for part in wire))


class Walk:
    """Starts at the end of a call. `faults` takes it to the start, where `inputs` can be read."""

    def __init__(
        self,
        gadget: Gadget,
        circuit: StabilizerCircuit,
        detectors: Sequence[int],
        taps: Taps,
        outputs: Sequence[Wire],
    ) -> None:
        self.gadget, self.circuit = gadget, circuit
        self.index = {name: qubit for qubit, name in enumerate(circuit.names)}
        self.x, self.z = [_NONE] * len(self.index), [_NONE] * len(self.index)
        self.logical = [
            frozenset(-1 - k for k in set_bits(taps.get(outcome, 0)))
            for outcome in range(gadget.num_outcomes)
        ]
        checks = zip(detectors, gadget.contract.checks, strict=True)
        readers = [(parity, frozenset({number})) for number, parity in checks]
        readers += zip(gadget.outcomes, self.logical, strict=True)
        for wire, port, parities in zip(
            outputs, gadget.outputs, gadget.contract.syndromes, strict=True
        ):
            readers += zip(parities, wire.syndromes, strict=True)
            for name, of_x, of_z in zip(port.qubits, wire.x, wire.z, strict=True):
                self.x[self.index[name]], self.z[self.index[name]] = of_x, of_z
        self.of_outcome = [_NONE] * gadget.realization.num_outcomes
        self.of_syndrome = [[_NONE] * len(code.stabilizers) for code in gadget.input_codes]
        for parity, flips in readers:
            for outcome in parity.outcomes:
                self.of_outcome[outcome] ^= flips
            for block, generator in parity.syndromes:
                self.of_syndrome[block][generator] ^= flips

    def faults(self, watched: set[int]) -> Iterator[tuple[int, Fault, _Flips]]:
        """Each fault that flips a watched row, with its number from the end and all it flips."""
        x, z, of_outcome, logical = self.x, self.z, self.of_outcome, self.logical
        # Most calls of a long program are far from every watched row.
        near = not all(map(watched.isdisjoint, [*x, *z, *of_outcome, *logical]))
        later = 0
        for operation in reversed(self.circuit.operations):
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

    def inputs(self) -> list[Wire]:
        wires = []
        for port, syndromes in zip(self.gadget.inputs, self.of_syndrome, strict=True):
            carriers = [self.index[name] for name in port.qubits]
            x, z = (tuple(table[qubit] for qubit in carriers) for table in (self.x, self.z))
            wires.append(Wire(x, z, tuple(syndromes)))
        return wires

    def _flipped_by(self, pauli: Pauli, qubits: Sequence[int] = ()) -> _Flips:
        """If `qubits` are given, the Pauli numbers its own among those."""
        flips = _NONE
        for mask, table in ((pauli.x, self.x), (pauli.z, self.z)):
            for qubit in set_bits(mask):
                flips ^= table[qubits[qubit] if qubits else qubit]
        return flips

    def _add_where_anticommuting(self, pauli: Pauli, flips: _Flips) -> None:
        for mask, table in ((pauli.z, self.x), (pauli.x, self.z)):
            for qubit in set_bits(mask):
                table[qubit] ^= flips

    def _conjugate(self, clifford: Clifford, qubits: tuple[int, ...]) -> None:
        before = [self._flipped_by(image, qubits) for image in clifford.xs + clifford.zs]
        for position, qubit in enumerate(qubits):
            self.x[qubit], self.z[qubit] = before[position], before[len(qubits) + position]
