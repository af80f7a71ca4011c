"""The Pauli frame that deq keeps through a gadget, as a byproduct.

For each logical qubit deq keeps two bits, which say if its X and its Z are to be applied. A *row*
gives one such bit of an output as a parity of the outcomes and of the bits on the inputs, which
are numbered as in `gadgets.frames`. deq derives the rows from the circuit, and VIRTUAL, CONDITIONAL
and PROPAGATE then change them. The part of a row in the outcomes is our byproduct. The rest we
derive ourselves, so it is only compared.
"""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from deqagram import (
    Condition,
    GadgetStatement,
    LogicalPauliTarget,
    PortKind,
    PropagateTerm,
    ReadoutTargetItem,
)

from edem_ref.algebra import gf2
from edem_ref.algebra.pauli import Pauli
from edem_ref.algebra.span import Span, set_bits, total, vector_of
from edem_ref.circuits.lowering import lower
from edem_ref.circuits.pullback import pull_back
from edem_ref.circuits.simulation import Simulation
from edem_ref.errors import ClaimError, InputError, counted
from edem_ref.files.deq.bodies import Body, Note
from edem_ref.files.deq.sources import letter
from edem_ref.gadgets.code import Code
from edem_ref.gadgets.gadget import Gadget
from edem_ref.gadgets.parity import Parity
from edem_ref.origins import Place

# A port, and the number of a bit on its wire.
_Bit = tuple[int, int]


class _Column(NamedTuple):
    """An operator on some blocks side by side, and the bit of the frame that flips it."""

    operator: Pauli
    bit: _Bit


def _columns(codes: Sequence[Code], with_generators: bool) -> Iterator[_Column]:
    """In deq's order, which decides what it picks where the circuit leaves a choice."""
    first = 0
    for port, code in enumerate(codes):
        generators, own = len(code.stabilizers), range(first, first + code.qubits)
        for qubit, (x, z) in enumerate(code.logicals):
            yield _Column(x.moved(own), (port, generators + code.num_logical + qubit))
            yield _Column(z.moved(own), (port, generators + qubit))
        for number in code.independent if with_generators else ():
            yield _Column(code.stabilizers[number].moved(own), (port, number))
        first += code.qubits


def _product(columns: Sequence[_Column], chosen: int) -> Pauli:
    """Without its sign."""
    product = Pauli()
    for number in set_bits(chosen):
        product = product.times(columns[number].operator)[0]
    return product.unsigned


def _derived_rows(gadget: Gadget) -> dict[_Bit, Parity]:
    """The rows with which each flow of the circuit holds, with the sign +.

    A flow takes a product of input columns to a product of output columns. Given a choice, deq
    takes the earliest inputs and the latest outcomes. Where only a product of outputs has a flow,
    the earliest of them gets the whole row. An output in no flow has an empty row.
    """
    before = list(_columns(gadget.input_codes, with_generators=True))
    after = list(_columns(gadget.output_codes, with_generators=False))
    rows = {column.bit: Parity() for column in after}
    if not after:
        return rows
    # For its flows, deq assumes nothing of a qubit that is not reset.
    unknown = [*gadget.input_qubits, *sorted(set(gadget.qubits) - set(gadget.input_qubits))]
    run = Simulation(lower(gadget.realization, unknown, gadget.output_qubits, noisy=False))
    span = Span(form & ~1 for form in run.forms)
    for number, column in enumerate(before, start=len(after)):
        span.add(run.uncertainty(column.operator, Pauli()), 1 << number)
    sums = (span.add(run.uncertainty(Pauli(), c.operator), 1 << n) for n, c in enumerate(after))
    flows = [divmod(chosen, 1 << len(after)) for chosen in sums if chosen is not None]

    occurs = Span.numbered(
        vector_of(number for number, (_, outputs) in enumerate(flows) if outputs >> position & 1)
        for position in range(len(after))
    )
    latest = Span()
    for outcome in reversed(range(len(run.forms))):
        latest.add(run.forms[outcome] & ~1, 1 << outcome)
    for number, (inputs, outputs) in enumerate(flows):
        sign = run.form(_product(before, inputs), _product(after, outputs))
        assert sign is not None
        outcomes, carriers = latest.solve(sign & ~1), occurs.solve(1 << number)
        assert outcomes is not None and carriers is not None
        bits = (before[position].bit for position in set_bits(inputs))
        row = Parity.of(set_bits(outcomes), bits, sign ^ total(run.forms, outcomes))
        for position in set_bits(carriers):
            rows[after[position].bit] += row
    return rows


class Frame:
    """deq's rows for a gadget, whose outcomes are its readouts. Its codes must be valid."""

    def __init__(self, gadget: Gadget) -> None:
        self._gadget = gadget
        self._rows = _derived_rows(gadget)
        # For each row, the corrected readouts that are added to it.
        self._readouts: dict[_Bit, set[int]] = {bit: set() for bit in self._rows}
        # For each readout, the input bits that are listed on top of those that flip it.
        self._listed = [Parity()] * gadget.num_outcomes
        # The statement, if any, that may have put a readout or a row at odds with the circuit.
        self._stated: dict[int | _Bit, Note] = {}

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

    def _add_readout(self, bit: _Bit, number: int) -> None:
        if number >= self._gadget.num_outcomes:
            has = counted(self._gadget.num_outcomes, "READOUT")
            raise InputError(f"R{number} names nothing; the gadget has {has}")
        self._readouts[bit] ^= {number}

    def _output_bits(self, targets: Iterable[LogicalPauliTarget]) -> list[_Bit]:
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

    def _row(self, bit: _Bit, readouts: Sequence[Parity]) -> Parity:
        return sum((readouts[number] for number in self._readouts[bit]), self._rows[bit])

    def byproduct(self) -> dict[Pauli, Parity]:
        byproduct, first = {}, 0
        for port, code in enumerate(self._gadget.output_codes):
            for number in range(2 * code.num_logical):
                row = self._row((port, len(code.stabilizers) + number), self._gadget.outcomes)
                if row.outcomes or row.constant:
                    side, qubit = divmod(number, code.num_logical)
                    byproduct[Pauli.on("XZ"[side], first + qubit)] = Parity.of(
                        row.outcomes, (), row.constant
                    )
            first += code.num_logical
        return byproduct

    def require_followed(self, gadget: Gadget, place: Place) -> None:
        """Refuse unless `gadget`, which has the byproduct, passes frames on as deq does.

        Only sums of rows that are not random count, since no observable can read any other.
        """
        ours, after = gadget.frame_map, list(_columns(gadget.output_codes, with_generators=False))
        readouts = [a + b for a, b in zip(ours.outcomes, self._listed, strict=True)]
        rows = readouts + [self._row(column.bit, readouts) for column in after]
        differences = list(self._listed)
        for row, (_, (port, bit)) in zip(rows[len(readouts) :], after, strict=True):
            generators = len(gadget.output_codes[port].stabilizers)
            differences.append(row + ours.frames[port][bit - generators])
        if not any(difference.syndromes for difference in differences):
            return
        keys: list[int | _Bit] = [*range(len(readouts)), *(column.bit for column in after)]
        operators = [Pauli()] * len(readouts) + [column.operator for column in after]
        for chosen in _not_random(gadget, operators, rows):
            if bits := sum((differences[n] for n in chosen), Parity()).syndromes:
                notes = (self._stated[keys[n]] for n in chosen if keys[n] in self._stated)
                terms = " ".join(_bit_text(bit, gadget.input_codes) for bit in sorted(bits))
                raise _refusal(next(notes, None), terms, place)


def _not_random(
    gadget: Gadget, operators: Sequence[Pauli], rows: Sequence[Parity]
) -> Iterator[list[int]]:
    """A basis of the sums of an output operator and outcomes that input columns determine."""
    circuit, width = gadget.physical_circuit(noisy=False), len(gadget.input_qubits)
    pulled = pull_back(circuit, operators, [row.outcomes for row in rows])
    columns = _columns(gadget.input_codes, with_generators=True)
    span = Span(column.operator.x << width | column.operator.z for column in columns)
    for number, (pauli, random) in enumerate(zip(pulled.paulis, pulled.randomised.T, strict=True)):
        vector = (vector_of(gf2.support(random)) << width | pauli.x) << width | pauli.z
        if (chosen := span.add(vector, 1 << number)) is not None:
            yield list(set_bits(chosen))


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


def _logical_bits(target: LogicalPauliTarget, codes: Sequence[Code], side: str) -> list[_Bit]:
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


def _syndrome_bits(port: int, generator: int, codes: Sequence[Code]) -> list[_Bit]:
    """A generator that is a product of earlier ones stands for those."""
    if port >= len(codes) or generator >= len(codes[port].stabilizers):
        raise InputError(f"IN{port}.DS{generator} names no generator of an INPUT")
    vectors = [pauli.x << codes[port].qubits | pauli.z for pauli in codes[port].stabilizers]
    chosen = Span.numbered(vectors).solve(vectors[generator]) or 0
    return [(port, number) for number in set_bits(chosen)]


def _bit_text(bit: _Bit, codes: Sequence[Code]) -> str:
    port, number = bit
    if (logical := number - len(codes[port].stabilizers)) < 0:
        return f"IN{port}.DS{number}"
    side, qubit = divmod(logical, codes[port].num_logical)
    return f"IN{port}.L{'XZ'[side]}{qubit}"
