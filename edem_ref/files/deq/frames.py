"""The Pauli frame that deq keeps through a gadget, as a byproduct.

For each logical qubit deq keeps two bits, which say if its X and its Z are to be applied. A *row*
gives one such bit of an output as a parity of the outcomes and of the bits on the inputs, which
are numbered as in `gadgets.frames`. deq derives the rows from the circuit, and VIRTUAL, CONDITIONAL
and PROPAGATE then change them. The part of a row in the outcomes is our byproduct. The rest we
derive ourselves, so it is only compared.
"""

from collections.abc import Iterable, Sequence
from typing import Any

from deqagram import (
    Condition,
    GadgetStatement,
    LogicalPauliTarget,
    PortKind,
    PropagateTerm,
    ReadoutTargetItem,
)

from edem_ref.core.parity import Parity
from edem_ref.core.pauli import Pauli
from edem_ref.core.span import Span, set_bits
from edem_ref.errors import ClaimError, InputError, counted
from edem_ref.files.deq.bodies import Body, Note
from edem_ref.files.deq.flows import Bit, columns_of, derived_rows, not_random
from edem_ref.files.deq.sources import letter
from edem_ref.gadgets.code import Code
from edem_ref.gadgets.frames import as_byproduct
from edem_ref.gadgets.gadget import Gadget
from edem_ref.origins import Place


class Frame:
    """deq's rows for a gadget, whose outcomes are its readouts. Its codes must be valid."""

    def __init__(self, gadget: Gadget) -> None:
        self._gadget = gadget
        self._rows = derived_rows(gadget)
        # For each row, the corrected readouts that are added to it.
        self._readouts: dict[Bit, set[int]] = {bit: set() for bit in self._rows}
        # For each readout, the input bits that are listed on top of those that flip it.
        self._listed = [Parity()] * gadget.num_outcomes
        # The statement, if any, that may have put a readout or a row at odds with the circuit.
        self._stated: dict[int | Bit, Note] = {}

    def apply(self, body: Body) -> None:
        """In deq's order, in which a PROPAGATE also overrules a VIRTUAL."""
        for number, note in enumerate(body.notes(GadgetStatement.Readout)):
            with note.place.blamed():
                self._listed[number] = self._input_bits(note.node.readout.targets)
            if self._listed[number].syndromes:
                self._stated[number] = note
        for note in body.notes(GadgetStatement.VirtualLogical):
            with note.place.blamed():
                for bit in self._output_bits(note.node.statement.targets):
                    self._rows[bit] += Parity(constant=1)
        for note in body.notes(GadgetStatement.Propagate):
            with note.place.blamed():
                self._propagate(note, body)
        for note in body.notes(GadgetStatement.Conditional):
            with note.place.blamed():
                self._condition(note, body)

    def _propagate(self, note: Note, body: Body) -> None:
        statement = note.node.propagate
        terms = statement.terms
        physical = PropagateTerm.MeasurementRecord | PropagateTerm.PhysicalMeasurement
        row = body.measured((t for t in terms if isinstance(t, physical)), note.recorded)
        row += self._input_bits(terms) + Parity(constant=int(statement.flip))
        for bit in self._output_bits([statement.target]):
            if bit in self._stated:
                raise InputError(f"line {self._stated[bit].place.line} has already set this row")
            self._rows[bit], self._stated[bit] = row, note
            for term in terms:
                if isinstance(term, PropagateTerm.Readout):
                    self._add_readout(bit, term.index)

    def _condition(self, note: Note, body: Body) -> None:
        condition = note.node.conditional.condition
        for bit in self._output_bits(note.node.conditional.targets):
            if isinstance(condition, Condition.Readout):
                self._add_readout(bit, condition.index)
            else:
                self._rows[bit] += body.measured([condition.measurement], note.recorded)
                self._stated[bit] = note

    def _add_readout(self, bit: Bit, number: int) -> None:
        if number >= self._gadget.num_outcomes:
            has = counted(self._gadget.num_outcomes, "READOUT")
            raise InputError(f"R{number} names nothing; the gadget has {has}")
        self._readouts[bit] ^= {number}

    def _output_bits(self, targets: Iterable[LogicalPauliTarget]) -> list[Bit]:
        codes = self._gadget.output_codes
        return [bit for target in targets for bit in _logical_bits(target, codes, "OUT")]

    def _input_bits(self, terms: Iterable[Any]) -> Parity:
        """The sum of the terms like IN0.LX0 and IN0.DS1."""
        codes, bits = self._gadget.input_codes, Parity()
        for term in terms:
            if isinstance(term, PropagateTerm.Logical | ReadoutTargetItem.Logical):
                bits += Parity.of((), _logical_bits(term.logical, codes, "IN"))
            elif isinstance(term, PropagateTerm.Destabilizer | ReadoutTargetItem.Destabilizer):
                bits += Parity.of((), _syndrome_bits(term.port, term.stabilizer, codes))
        return bits

    def _row(self, bit: Bit, readouts: Sequence[Parity]) -> Parity:
        return sum((readouts[number] for number in self._readouts[bit]), self._rows[bit])

    def byproduct(self) -> dict[Pauli, Parity]:
        outcomes = self._gadget.outcomes
        return as_byproduct(
            [
                self._row((port, len(code.stabilizers) + j), outcomes)
                for j in range(2 * code.num_logical)
            ]
            for port, code in enumerate(self._gadget.output_codes)
        )

    def require_followed(self, gadget: Gadget, place: Place) -> None:
        """Refuse unless `gadget`, which has the byproduct, passes frames on as deq does.

        Only sums of rows that are not random count, since no observable can read any other.
        """
        ours, after = gadget.frame_map, list(columns_of(gadget.output_codes, with_generators=False))
        readouts = [a + b for a, b in zip(ours.outcomes, self._listed, strict=True)]
        rows = readouts + [self._row(column.bit, readouts) for column in after]
        differences = list(self._listed)
        for row, (_, (port, bit)) in zip(rows[len(readouts) :], after, strict=True):
            generators = len(gadget.output_codes[port].stabilizers)
            differences.append(row + ours.frames[port][bit - generators])
        if not any(difference.syndromes for difference in differences):
            return
        keys: list[int | Bit] = [*range(len(readouts)), *(column.bit for column in after)]
        operators = [Pauli()] * len(readouts) + [column.operator for column in after]
        for chosen in not_random(gadget, operators, rows):
            if bits := sum((differences[n] for n in chosen), Parity()).syndromes:
                notes = (self._stated[keys[n]] for n in chosen if keys[n] in self._stated)
                terms = " ".join(_bit_text(bit, gadget.input_codes) for bit in sorted(bits))
                raise _refusal(next(notes, None), terms, place)


def _refusal(note: Note | None, terms: str, gadget: Place) -> Exception:
    if note is None:
        return gadget.error(
            f"deq loses the frame {terms} in this gadget, which relies on a qubit that it does "
            "not reset; reset that qubit"
        )
    if isinstance(note.node, GadgetStatement.Conditional):
        return note.place.error(
            f"a CONDITIONAL on a raw measurement is not supported where the frame ({terms}) flips "
            "that measurement; make it a READOUT, and condition on that"
        )
    message = f"this is not how the circuit passes a frame on; it is off by {terms}"
    return note.place.error(message, ClaimError)


def _logical_bits(target: LogicalPauliTarget, codes: Sequence[Code], side: str) -> list[Bit]:
    """Of OUT1.LX0, or of LX0, which counts the logical qubits through all ports of the side."""
    name, qubits = letter(target.pauli), _logical_qubits(codes)
    text = f"L{name}{target.index}"
    if port := target.port:
        written = "IN" if port.kind == PortKind.In else "OUT"
        text = f"{written}{port.index}.{text}"
        qubits = [q for q in qubits if (written, q[0]) == (side, port.index)]
    if target.index >= len(qubits):
        raise InputError(f"{text} names no logical qubit of an {side}PUT")
    number, qubit = qubits[target.index]
    x = len(codes[number].stabilizers) + qubit
    bits = {"X": x, "Z": x + codes[number].num_logical}
    return [(number, bit) for part, bit in bits.items() if name in (part, "Y")]


def _logical_qubits(codes: Sequence[Code]) -> list[tuple[int, int]]:
    return [(port, qubit) for port, code in enumerate(codes) for qubit in range(code.num_logical)]


def _syndrome_bits(port: int, generator: int, codes: Sequence[Code]) -> list[Bit]:
    """A generator that is a product of earlier ones stands for those."""
    if port >= len(codes) or generator >= len(codes[port].stabilizers):
        raise InputError(f"IN{port}.DS{generator} names no generator of an INPUT")
    vectors = [pauli.x << codes[port].qubits | pauli.z for pauli in codes[port].stabilizers]
    chosen = Span.numbered(vectors).solve(vectors[generator]) or 0
    return [(port, number) for number in set_bits(chosen)]


def _bit_text(bit: Bit, codes: Sequence[Code]) -> str:
    port, number = bit
    if (logical := number - len(codes[port].stabilizers)) < 0:
        return f"IN{port}.DS{number}"
    side, qubit = divmod(logical, codes[port].num_logical)
    return f"IN{port}.L{'XZ'[side]}{qubit}"
